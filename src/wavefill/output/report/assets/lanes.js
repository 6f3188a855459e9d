// A report of several fields shows one in full: the one whose number ends the address.

const laneButtons = [...document.querySelectorAll("[data-lane]")];
const lane = Math.max(laneButtons.findIndex((button) => `#${button.dataset.lane}` === location.hash), 0);
if (lane) document.getElementById("lane").replaceChildren(document.querySelectorAll("main > template")[lane - 1].content);
for (const button of laneButtons) {
  button.setAttribute("aria-pressed", button === laneButtons[lane]);
  button.closest("tr").onclick = () => (location.hash = button.dataset.lane);
}
if (laneButtons.length) addEventListener("hashchange", () => location.reload());

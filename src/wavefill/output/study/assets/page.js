// What the controls do, and the start of the page. Without a corridor there are no data, and no charts.

const days = [...document.querySelectorAll(".month button")];
const state = {
  layer: "speed",
  typical: byId("typical-chart")?.dataset.group,
  trips: byId("trips-chart")?.dataset.group,
  day: Number(document.querySelector(".months").dataset.worst),
};

function showTypical() {
  drawKey(byId("typical-key"), state.layer === "speed");
  return drawDiagram(byId("typical-chart"), data.cells[state.layer][state.typical], state.layer === "speed");
}

function showPeriods() {
  if (!byId("change-key")) return null;
  drawKey(byId("change-key"), true);
  return Promise.all(["before", "after"].map((period) => drawDiagram(byId(`${period}-chart`), data.cells.speed[period], true)));
}

const showTrips = () => state.trips && drawTrips(byId("trips-chart"), state.trips);

/** Only the chosen day takes the Tab key, so that a year is one stop. */
function showDay(index = state.day) {
  state.day = index;
  days.forEach((day, other) => {
    day.tabIndex = other === index ? 0 : -1;
    day.setAttribute("aria-pressed", other === index);
  });
  byId("day-name").textContent = days[index].dataset.name;
  byId("day-figures").textContent = days[index].dataset.figures;
  if (!data) return null;
  drawKey(byId("day-key"), true);
  return drawDiagram(byId("day-chart"), data.cells.days[index], true);
}

const showAll = () => Promise.all(data ? [showTypical(), showPeriods(), showDay(), showTrips()] : [showDay()]);

function wireSwitch(name, show) {
  const buttons = document.querySelectorAll(`button[data-${name}]`);
  for (const button of buttons) {
    button.onclick = () => {
      state[name] = button.dataset[name];
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      show();
    };
  }
}

/** Left and right go to the next day that was studied; up and down to the next of the same name. */
function dayAfterKey(key, index) {
  const weekday = (day) => day.dataset.name.split(" ")[0];
  const alike = (day) => weekday(day) === weekday(days[index]);
  return {
    ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: days.length - 1,
    ArrowUp: days.findLastIndex((day, other) => other < index && alike(day)),
    ArrowDown: days.findIndex((day, other) => other > index && alike(day)),
  }[key];
}

days.forEach((day, index) => {
  day.onclick = () => showDay(index);
  day.onkeydown = (press) => {
    const next = dayAfterKey(press.key, index);
    if (next === undefined) return;
    press.preventDefault();
    if (!days[next]) return;
    showDay(next);
    days[next].focus({ preventScroll: true });
  };
});

if (data) {
  wireSwitch("layer", showTypical);
  wireSwitch("typical", showTypical);
  wireSwitch("trips", showTrips);
  const ends = [byId("scale-low"), byId("scale-high")];
  ends.forEach((input, end) => {
    input.value = data.scale[end];
    input.onchange = () => {
      const [low, high] = ends.map((own) => own.valueAsNumber);
      if (low < high) data.scale = [low, high];
      showAll();
    };
  });
}

document.body.classList.add("scripted");
await showAll();
let width = document.body.clientWidth;
new ResizeObserver(() => width !== (width = document.body.clientWidth) && showAll()).observe(document.body);
matchMedia("print").addEventListener("change", showAll);
document.body.classList.add("ready");

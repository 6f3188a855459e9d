// What the controls do, and the start of the page.

const FIRST_EVENTS = touch ? 5 : 10;

function chooseColumn(column) {
  state.column = column;
  placeCursor();
  drawProfile();
}

function showView(times, positions) {
  state.view = viewOf(times, positions);
  drawDiagram();
  drawProfile();
}

/** Zoom about the chosen time, if it is in view, and the middle of the road that is. */
function zoom(factor) {
  const { times, positions } = state.view, chosen = timeOf(state.column);
  const scaled = (range, centre) => range.map((end) => centre + (end - centre) * factor);
  showView(scaled(times, within(times, chosen) ? chosen : between(times, 0.5)), scaled(positions, between(positions, 0.5)));
}

function reset() {
  state.event = null;
  showView(WHOLE.times, WHOLE.positions);
}

function showEvent(event) {
  const roomy = (range) => [between(range, -0.4), between(range, 1.4)];
  Object.assign(state, { event, column: columnAt(event.lowest_time) });
  showView(roomy([event.start, event.end]), roomy([event.tail, event.head]));
  byId("field").scrollIntoView();
}

function wireButtons() {
  const switches = document.querySelectorAll("[data-layer]");
  for (const button of switches) {
    button.onclick = () => {
      state.layer = button.dataset.layer;
      for (const other of switches) other.setAttribute("aria-pressed", other === button);
      drawKey();
      drawDiagram();
    };
  }
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("zoom-reset").onclick = reset;
  byId("time").oninput = (input) => chooseColumn(Number(input.target.value));
  byId("show-events")?.addEventListener("change", drawDiagram);
}

function wireDiagram() {
  let press = null;
  diagram.addEventListener("pointerdown", (pointer) => (press = pointer.button === 0 ? pointer : null));
  diagram.addEventListener("pointermove", (pointer) => showTip(pointer.buttons ? null : cellUnder(pointer)));
  diagram.addEventListener("pointerleave", (pointer) => pointer.pointerType === "mouse" && showTip(null));
  // Plotly covers the page during a press, so its end is heard on the document.
  document.addEventListener("pointerup", (pointer) => {
    const still = press && Math.hypot(pointer.clientX - press.clientX, pointer.clientY - press.clientY) < 8;
    const cell = still ? cellUnder(pointer) : null;
    press = null;
    showTip(cell);
    if (cell) chooseColumn(cell.column);
  });
  diagram.addEventListener("click", (click) => click.detail === 2 && !touch && reset());
  // A tap also ends in this event, with nothing changed. Drawing again would hide its values.
  diagram.on("plotly_relayout", (changes) => {
    if (Object.keys(changes).length) showView(diagram.layout.xaxis.range, diagram.layout.yaxis.range);
  });
}

function wireTable() {
  const lines = [...document.querySelectorAll("#events tbody tr")];
  lines.forEach((line, i) => {
    line.hidden = i >= FIRST_EVENTS;
    line.onclick = () => showEvent(data.events[i]);
  });
  if (lines.length <= FIRST_EVENTS) return;
  byId("more").hidden = false;
  byId("more").onclick = () => {
    for (const line of lines) line.hidden = false;
    byId("more").hidden = true;
  };
}

const drawAll = () => Promise.all([drawDiagram(), drawProfile(), drawTrips()]);

await loadLayers();
document.body.classList.add("scripted");
drawKey();
wireTable();
await drawAll();
wireButtons();
wireDiagram();
new ResizeObserver(() => diagram.clientWidth !== diagram.layout.width && drawAll()).observe(diagram);
matchMedia("print").addEventListener("change", drawAll);
document.body.classList.add("ready");

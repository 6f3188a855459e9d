// The time-space diagram. Only what is in view is drawn, and no finer than the screen.

const diagram = byId("diagram");
const touch = matchMedia("(pointer: coarse)").matches;
const WHOLE = { times: [0, data.clock.span], positions: data.road.ends };
const state = { layer: "estimate", view: WHOLE, column: columnAt(data.chosen), event: null };

const between = ([from, to], share) => from + (to - from) * share;
const shareOf = ([from, to], value) => (value - from) / (to - from);
const within = (range, value) => Math.abs(shareOf(range, value) - 0.5) <= 0.5;

/** A range moved to lie inside the whole, and widened to a few cells at least. */
function fitted(range, whole, cells) {
  const [from, to] = range.map((value) => shareOf(whole, value));
  const width = clamp(Math.abs(to - from), Math.min(4 / cells, 1), 1);
  const first = clamp((from + to - width) / 2, 0, 1 - width);
  return width > 0.999 ? whole : [between(whole, first), between(whole, first + width)];
}

function viewOf(times, positions) {
  const view = { times: fitted(times, WHOLE.times, columns), positions: fitted(positions, WHOLE.positions, rows) };
  return view.times === WHOLE.times && view.positions === WHOLE.positions ? WHOLE : view;
}

/** Numbers on the most severe events in view, as many as there is room for. */
function eventLabels() {
  const { times, positions } = state.view, placed = [];
  if (!byId("show-events")?.checked) return [];
  for (const event of [state.event, ...data.events]) {
    if (!event || !within(times, event.label_time) || !within(positions, event.label_position)) continue;
    const x = clamp(shareOf(times, event.label_time) * plotWidth(diagram), 12, plotWidth(diagram) - 12);
    const y = clamp(shareOf(positions, event.label_position) * plotHeight(diagram), 12, plotHeight(diagram) - 12);
    if (placed.every((other) => Math.hypot(other.x - x, other.y - y) > 26)) placed.push({ x, y, event });
  }
  return placed.slice(0, Math.round(plotWidth(diagram) / 70)).map(({ x, y, event }) => ({
    xref: "paper", yref: "paper", xanchor: "center", yanchor: "middle", showarrow: false, borderpad: 2,
    x: x / plotWidth(diagram), y: y / plotHeight(diagram), text: String(event.rank),
    bgcolor: event.little_data ? "#fdf1d6" : "#fff", bordercolor: "#0004",
    font: { size: 11, color: INK, weight: event.inner ? 400 : 700 },
  }));
}

/** The names of the places in view, as many as there is room for. */
function placeLabels() {
  let taken = -Infinity;
  return data.places.flatMap(([position, name]) => {
    const share = shareOf(state.view.positions, position), y = share * plotHeight(diagram);
    if (!namesWidth || !within([0, 1], share) || y - taken < 16) return [];
    taken = y;
    const anchor = { xref: "paper", yref: "paper", x: 1, y: share, xanchor: "left", yanchor: "middle" };
    return [{ ...anchor, text: `– ${plainText(name)}`, showarrow: false, borderpad: 0, font: { size: 11 } }];
  });
}

/** A box round the chosen event, and the line where a forecast begins. */
function outlines() {
  const { event } = state, { forecast } = data.clock, line = { color: INK, width: 1.5, dash: "dot" }, shapes = [];
  if (event) shapes.push({ type: "rect", x0: event.start, x1: event.end, y0: event.tail, y1: event.head, line });
  if (forecast !== null) {
    const label = { text: "forecast", textposition: "end", yanchor: "top", font: { color: INK } };
    shapes.push({ type: "line", x0: forecast, x1: forecast, yref: "paper", y0: 0, y1: 1, line, label });
  }
  return shapes;
}

function drawDiagram() {
  const { layer, view } = state, scale = data.scales[layer];
  const grain = layer === "observed" ? 2 : 1; // Larger marks, so that a lone observation shows.
  const heatmap = {
    type: "heatmap", hoverinfo: "skip", showscale: false, colorscale: scale.colours, zmin: scale.bottom, zmax: scale.top,
    ...visibleCells(layer, view, plotWidth(diagram) / grain, plotHeight(diagram) / grain),
  };
  const free = { fixedrange: false, mirror: true };
  // A finger scrolls the page, until the diagram is zoomed in and there is somewhere to move to.
  const dragmode = touch ? view !== WHOLE && "pan" : "zoom";
  byId("tip").hidden = true;
  byId("zoom-out").disabled = byId("zoom-reset").disabled = view === WHOLE;
  placeCursor();
  return Plotly.react(diagram, [heatmap], layout(diagram, {
    xaxis: timeAxis("Time", view.times, plotWidth(diagram), free),
    yaxis: axis(`Position (${data.road.unit})  →`, view.positions, free),
    plot_bgcolor: "#f4f4f2", hovermode: false, dragmode, annotations: [...eventLabels(), ...placeLabels()], shapes: outlines(),
  }), CONFIG);
}

function drawKey() {
  const { name, bottom, top, colours } = data.scales[state.layer], step = roundStep((top - bottom) / 7), ticks = [];
  for (let value = Math.ceil(bottom / step) * step; value <= top; value += step) {
    const tick = document.createElement("span");
    tick.textContent = number(value, 0, 6);
    tick.style.left = `${100 * shareOf([bottom, top], value)}%`;
    ticks.push(tick);
  }
  byId("key-name").textContent = name;
  byId("key-colours").style.background = `linear-gradient(to right, ${colours.map(([, colour]) => colour)})`;
  byId("key-ticks").replaceChildren(...ticks);
}

function placeCursor() {
  const time = timeOf(state.column), left = MARGIN.l + shareOf(state.view.times, time) * plotWidth(diagram);
  byId("cursor").hidden = !within(state.view.times, time);
  Object.assign(byId("cursor").style, { left: `${left}px`, top: `${MARGIN.t}px`, height: `${plotHeight(diagram)}px` });
}

/** The cell under a pointer, with the pointer's place in the chart; null outside the axes. */
function cellUnder(pointer) {
  const box = diagram.getBoundingClientRect(), x = pointer.clientX - box.left, y = pointer.clientY - box.top;
  const across = (x - MARGIN.l) / plotWidth(diagram), up = 1 - (y - MARGIN.t) / plotHeight(diagram);
  if (!within([0, 1], across) || !within([0, 1], up)) return null;
  return { x, y, row: rowAt(between(state.view.positions, up)), column: columnAt(between(state.view.times, across)) };
}

function showTip(cell) {
  const tip = byId("tip");
  tip.hidden = !cell;
  if (!cell) return;
  const names = { estimate: "Estimate", uncertainty: "Standard deviation", observed: "Observed", ...data.others };
  const lines = Object.keys(names).filter((name) => name in layers).map((name) => {
    const value = valueAt(name, cell.row, cell.column);
    if (value === null) return `${names[name]}: none`;
    const spread = valueAt(`${name}_std`, cell.row, cell.column);
    const doubt = spread === null ? "" : ` ± ${valueText(spread, name)}`;
    return `${names[name]}: ${valueText(value, name)}${doubt} ${data.scales[name].unit}`.trim();
  });
  tip.textContent = [`${timeText(timeOf(cell.column))} · ${positionText(positionOf(cell.row))}`, ...lines].join("\n");
  const left = cell.x + 14 + tip.offsetWidth > diagram.clientWidth ? cell.x - 14 - tip.offsetWidth : cell.x + 14;
  const top = cell.y < tip.offsetHeight + 14 ? cell.y + 14 : cell.y - 14 - tip.offsetHeight;
  Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${top}px` });
}

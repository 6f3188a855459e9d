// The charts: time-space diagrams and travel times. A time is hours from midnight.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const INK = "#1d2430", FAINT = "#5b6572", ACCENT = "#1f4e8c", EDGE = "#b9c0c9";
const OFTEN = [[0, "#f6f8fa"], [0.15, "#fddc9f"], [0.4, "#f58a47"], [0.7, "#d6372a"], [1, "#6d0a1d"]];
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset", showAxisDragHandles: false };
const touch = matchMedia("(pointer: coarse)").matches;

/** Plotly reads some tags in any text, so users' names are escaped. */
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Undo `_pack` of charts.py, into rows of values. */
async function unpack(text, step) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const changes = new Uint8Array(await new Response(stream).arrayBuffer());
  const [rows, slots] = data.cells.shape;
  let code = 0;
  return Array.from({ length: rows }, (_, row) => Array.from({ length: slots }, (_, slot) => {
    code = (code + changes[row * slots + slot]) & 255;
    return code ? (code - 1) * step : null;
  }));
}

/** Lay a chart out over the hours of the day. The axis holds dates, so it shows times at any zoom. */
function plot(chart, traces, more) {
  const font = { family: getComputedStyle(chart).fontFamily, size: 12, color: FAINT };
  const line = { zeroline: false, showgrid: false, ticks: "outside", ticklen: 4, tickcolor: EDGE, showline: true, linecolor: EDGE };
  const xaxis = { ...line, type: "date", range: data.hours.map(stamp), tickformat: "%H:%M", nticks: Math.round(chart.clientWidth / 80) };
  return Plotly.react(chart, traces, {
    width: chart.clientWidth, height: chart.clientHeight, font, showlegend: false, dragmode: !touch && "zoom",
    hoverlabel: { bgcolor: INK, bordercolor: INK, align: "left", font: { ...font, size: 13, color: "#fff" } },
    margin: { l: 56, r: 16, t: 8, b: 28 }, ...more, xaxis, yaxis: { ...line, exponentformat: "none", ...more.yaxis },
  }, CONFIG);
}

const stamp = (hours) => new Date(Math.round(hours * 3.6e6)).toISOString().slice(0, 23);

/** Those of the [position, text] pairs that have room, the earlier first. */
function spaced(marks, chart, pixels) {
  const least = (Math.abs(data.ends[1] - data.ends[0]) * pixels) / (chart.clientHeight - 36), kept = [];
  const onRoad = ([position]) => (position - data.ends[0]) * (position - data.ends[1]) <= 0;
  for (const mark of marks.filter(onRoad)) if (kept.every(([other]) => Math.abs(other - mark[0]) >= least)) kept.push(mark);
  return kept;
}

/** A diagram of packed cells: speeds, or else shares of days. */
async function drawDiagram(chart, packed, isSpeed) {
  const ticket = (chart.ticket = Symbol()), z = await unpack(packed, isSpeed ? data.cells.step : 1);
  if (chart.ticket !== ticket) return;
  const [rows, slots] = data.cells.shape, [zmin, zmax] = isSpeed ? data.scale : [0, 100];
  const dy = (data.ends[1] - data.ends[0]) / rows, hours = (data.hours[1] - data.hours[0]) / slots;
  const value = isSpeed ? `%{z} ${data.unit}` : "congested on %{z}% of days";
  const heatmap = {
    type: "heatmap", z, zmin, zmax, x0: stamp(data.hours[0] + hours / 2), dx: hours * 3.6e6, y0: data.ends[0] + dy / 2, dy,
    colorscale: isSpeed ? data.colours : OFTEN, showscale: false, hoverongaps: false,
    hovertemplate: `%{x|%H:%M} · %{y:,.2~f} ${data.positionUnit}<br>${value}<extra></extra>`,
  };
  const short = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);
  const names = chart.clientWidth < 640 ? [] : spaced(data.names, chart, 15).map(([y, name]) => [y, short(name)]);
  const ranks = spaced(data.bottlenecks.slice(0, 9).map((y, index) => [y, index + 1]), chart, 19);
  const beside = { xref: "paper", showarrow: false, xanchor: "left" };
  await plot(chart, [heatmap], {
    plot_bgcolor: "#f4f4f2",
    margin: { l: 56, r: 20 + 6.4 * Math.max(0, ...names.map(([, name]) => name.length)), t: 8, b: 28 },
    yaxis: { range: [...data.ends], title: { text: `Position (${data.positionUnit})  →`, standoff: 6 } },
    annotations: [
      ...names.map(([y, name]) => ({ ...beside, x: 1, y, text: `– ${plain(name)}`, font: { size: 11 } })),
      ...ranks.map(([y, rank]) => ({ ...beside, x: 0, xshift: 3, y, text: ` ${rank} `, bgcolor: "#16283f", font: { size: 11, color: "#fff" } })),
    ],
  });
}

/** The colours of a diagram, with round numbers under them. */
function drawKey(key, isSpeed) {
  const [low, high] = isSpeed ? data.scale : [0, 100], power = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((size) => size >= (high - low) / 7), ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    const tick = document.createElement("span");
    tick.textContent = Number((count * step).toPrecision(6));
    tick.style.left = `${(100 * (count * step - low)) / (high - low)}%`;
    ticks.push(tick);
  }
  const stops = (isSpeed ? data.colours : OFTEN).map(([share, colour]) => `${colour} ${100 * share}%`);
  key.firstChild.textContent = isSpeed ? `Speed (${data.unit})` : "Days congested (%)";
  key.querySelector(".colours").style.background = `linear-gradient(to right, ${stops})`;
  key.querySelector(".ticks").replaceChildren(...ticks);
}

/** One group's percentiles. The two periods share an axis, and each shows the other's median. */
function drawTrips(chart, group) {
  const own = data.trips[group], other = { before: "after", after: "before" }[group];
  const top = Math.max(data.freeFlow, ...own.p95, ...(data.trips[other]?.p95 ?? []));
  const [unit, seconds] = top > 180 ? ["min", 60] : ["s", 1];
  const trace = (trips, column, name, more) => ({
    name, x: trips.departure.map((time) => stamp(time / 3600)), y: trips[column].map((value) => value / seconds),
    mode: "lines", line: { width: 0 }, hovertemplate: `${name}: %{y:.1f} ${unit}<extra></extra>`, ...more,
  });
  const traces = [
    trace(own, "median", "Median", { line: { color: ACCENT, width: 2.2 } }),
    trace(own, "p80", "80th percentile", { fill: "tonexty", fillcolor: "#1f4e8c55" }),
    trace(own, "p95", "95th percentile", { fill: "tonexty", fillcolor: "#1f4e8c26" }),
  ];
  byId("other-period").hidden = !data.trips[other];
  byId("other-period").textContent = `Median ${other}`;
  if (data.trips[other]) traces.push(trace(data.trips[other], "median", `Median ${other}`, { line: { color: "#e08a3c", width: 2 } }));
  const free = data.freeFlow / seconds;
  return plot(chart, traces, {
    hovermode: "x unified",
    yaxis: { range: [0, (1.05 * top) / seconds], title: { text: `Travel time (${unit})`, standoff: 6 }, showgrid: true, gridcolor: "#e9ecf0" },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: free, y1: free, line: { color: FAINT, width: 1, dash: "dash" } }],
  });
}

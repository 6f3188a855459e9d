// Numbers as text, and the look that the charts share. A time is seconds from the field's start.

const INK = "#1d2430", FAINT = "#5b6572", ACCENT = "#1f4e8c", RULE = "#e9ecf0";
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false };
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY = 86400;
const byId = (id) => document.getElementById(id);
const dated = data.clock.offsets !== null;

const number = (value, least, most = least) =>
  (value + 0).toLocaleString("en", { minimumFractionDigits: least, maximumFractionDigits: most });
const withUnit = (name) => (data.unit ? `${name} (${data.unit})` : name);
const positionText = (position) => `${number(position, 0, data.road.decimals)} ${data.road.unit}`;

/** A value of a layer, with as many decimals as the layer was packed with. */
const valueText = (value, name) => number(value, Math.max(0, -Math.round(Math.log10(stepOf(name)))));
/** Plotly reads tags in text, so users' names are escaped. */
const plainText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function durationText(seconds) {
  const whole = Math.round(seconds);
  return whole < 60 ? `${number(seconds, 0, 1)} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

/** Seconds since 1970 on the road's own clock, wherever the reader is. */
function wallClock(time) {
  const [, ahead] = data.clock.offsets.findLast(([from]) => from <= time + 1e-3) ?? data.clock.offsets[0];
  return data.clock.start + time + ahead;
}

const dateOf = (time) => new Date(Math.round(wallClock(time) * 1000));
const dayText = (time) => dateOf(time).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const clockText = (time, seconds) => dateOf(time).toISOString().slice(11, seconds ? 19 : 16);
const severalDays = dated && dayText(0) !== dayText(data.clock.span - 1);

function timeText(time) {
  if (!dated) return `${number(data.clock.start + time, 0, 2)} s`;
  const clock = clockText(time, Math.round(wallClock(time)) % 60 !== 0 || data.clock.cell % 60 !== 0);
  return severalDays ? `${dayText(time)} ${clock}` : clock;
}

/** The smallest of 1, 2, 5, 10, 20... that is at least this. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => step >= least);
}

/** Ticks on round times. The axis is elapsed time, so it runs evenly through a change of clocks. */
function timeTicks([from, to], pixels) {
  const least = ((to - from) * (dated ? 64 : 8 * timeText(to).length + 16)) / pixels;
  const step = !dated ? roundStep(least) : (CLOCK_STEPS.find((s) => s >= least) ?? DAY * roundStep(Math.max(least / DAY, 1)));
  const spells = data.clock.offsets ?? [[0, 0]], tickvals = [];
  spells.forEach(([begins, ahead], i) => {
    const shift = data.clock.start + ahead, ends = spells[i + 1]?.[0] ?? Infinity;
    let time = Math.ceil((Math.max(from, begins) + shift) / step) * step - shift;
    for (; time <= to && time < ends; time += step) tickvals.push(time);
  });
  const label = (time) => {
    if (!dated) return number(data.clock.start + time, 0, 2);
    return severalDays && Math.round(wallClock(time)) % DAY === 0 ? dayText(time) : clockText(time, step < 60);
  };
  return { tickvals, ticktext: tickvals.map(label) };
}

function axis(title, range, more) {
  return {
    title: { text: title, standoff: 8 }, range: [...range], fixedrange: true, zeroline: false, showgrid: false,
    gridcolor: RULE, ticks: "outside", ticklen: 4, tickcolor: "#b9c0c9", showline: true, linecolor: "#b9c0c9",
    exponentformat: "none", separatethousands: true, ...more,
  };
}

function timeAxis(name, range, pixels, more) {
  const unit = dated ? data.clock.zone : "s";
  return axis(unit ? `${name} (${unit})` : name, range, { ...timeTicks(range, pixels), ...more });
}

const widestPosition = Math.max(...data.road.ends.map((end) => number(end, 0, data.road.decimals - 1).length));
// The names of places stand to the right of the diagram, unless the screen is narrow.
const namesWidth = innerWidth < 700 ? 0 : Math.max(0, ...data.places.map(([, name]) => 6.5 * name.length));
const MARGIN = { l: 32 + 7 * Math.max(widestPosition, 4), r: 14 + namesWidth, t: 8, b: 44 };
const plotWidth = (chart) => Math.max(chart.clientWidth - MARGIN.l - MARGIN.r, 10);
const plotHeight = (chart) => Math.max(chart.clientHeight - MARGIN.t - MARGIN.b, 10);

function layout(chart, more) {
  const font = { family: getComputedStyle(chart).fontFamily, size: 12, color: FAINT };
  return {
    width: chart.clientWidth, height: chart.clientHeight, margin: { ...MARGIN, autoexpand: false }, font,
    showlegend: false, dragmode: false, paper_bgcolor: "#fff", plot_bgcolor: "#fff",
    hoverlabel: { bgcolor: INK, bordercolor: INK, align: "left", font: { ...font, size: 13, color: "#fff" } },
    ...more,
  };
}

/** A dashed line across a chart. */
const level = (y, color) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dash" } });

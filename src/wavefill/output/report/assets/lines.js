// The line charts: values along the road at the chosen time, and travel times.

const Z_90 = 1.645;

function drawProfile() {
  const chart = byId("profile"), [low, high] = state.view.positions.map(rowAt);
  const first = Math.max(low - 1, 0), count = Math.min(high + 2, rows) - first;
  const along = (value) => Array.from({ length: count }, (_, i) => value(first + i));
  const layer = (name) => along((row) => valueAt(name, row, state.column));
  const x = along(positionOf), y = layer("estimate"), spread = layer("uncertainty"), seen = layer("observed");
  const bound = (sign) => y.map((value, i) => (value === null || spread[i] === null ? null : Math.max(value + sign * Z_90 * spread[i], 0)));
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const traces = [
    { ...edge, y: bound(-1) },
    { ...edge, y: bound(1), fill: "tonexty", fillcolor: "#1f4e8c26" },
    {
      name: "estimate", x, y, mode: count > 1 ? "lines" : "markers", line: { color: ACCENT, width: 2 },
      hovertemplate: `%{x:,.${data.road.decimals}~f} ${data.road.unit}<br>%{y:,.3~r} ${data.unit}<extra></extra>`,
    },
    {
      x: x.filter((_, i) => seen[i] !== null), y: seen.filter((value) => value !== null),
      mode: "markers", marker: { color: INK, size: 5 }, hoverinfo: "skip",
    },
  ];
  const top = [...y, ...seen].reduce((most, value) => Math.max(most, 1.05 * value), 1.2 * data.scales.estimate.top);
  byId("chosen").textContent = timeText(timeOf(state.column));
  byId("time").value = state.column;
  byId("time").setAttribute("aria-valuetext", byId("chosen").textContent);
  return Plotly.react(chart, traces, layout(chart, {
    xaxis: axis(`Position (${data.road.unit})  →`, state.view.positions),
    yaxis: axis(withUnit(data.quantity), [0, top], { showgrid: true, showline: false, ticks: "" }),
    hovermode: "x", shapes: data.threshold ? [level(data.threshold, "#c0392b")] : [],
  }), CONFIG);
}

function drawTrips() {
  const chart = byId("trips"), { trips } = data;
  if (!trips) return null;
  const [unit, seconds] = trips.top > 180 ? ["min", 60] : ["s", 1];
  // Where traffic stands the instantaneous time is endless, so its line leaves by the top.
  const frozen = trips.instantaneous.map((value, i) => (trips.stands[i] ? 10 * trips.top : value));
  const line = (name, values, color, width) => ({
    name, x: trips.departure, y: values.map((value) => (value === null ? null : value / seconds)),
    mode: trips.departure.length < 30 ? "lines+markers" : "lines", line: { color, width }, hoverinfo: "skip",
  });
  const text = trips.departure.map((time, i) => [
    `Leaving at ${timeText(time)}`,
    `Experienced: ${trips.experienced[i] === null ? "arrives after the period" : durationText(trips.experienced[i])}`,
    ...(trips.range[0]?.[i] ? [`90% range: ${trips.range.map((end) => durationText(end[i])).join(" to ")}`] : []),
    `Instantaneous: ${trips.stands[i] ? "traffic stands" : frozen[i] === null ? "none" : durationText(frozen[i])}`,
    ...(trips.littleData[i] ? ["Rests on little data"] : []),
  ].join("<br>"));
  // An unseen line carries the one label for both, also where a trip is not complete.
  const y = trips.experienced.map((value, i) => Math.min(value ?? frozen[i] ?? trips.freeFlow, trips.top) / seconds);
  const labels = { x: trips.departure, y, text, mode: "lines", line: { width: 0 }, hoverinfo: "text" };
  const lines = [line("instantaneous", frozen, "#e08a3c", 1.2), line("experienced", trips.experienced, ACCENT, 2.2)];
  const band = trips.range.map((end, i) => ({ ...line("range", end, ACCENT, 0), mode: "lines", fill: i ? "tonexty" : "none", fillcolor: "#1f4e8c26" }));
  const dots = !trips.measured ? [] : [{
    name: "measured", x: trips.measured[0], y: trips.measured[1].map((value) => value / seconds),
    mode: "markers", marker: { color: INK, size: 5 }, hoverinfo: "skip",
  }];
  const shades = trips.littleData.flatMap((marked, i) => {
    if (!marked || trips.littleData[i - 1]) return [];
    const next = trips.littleData.indexOf(0, i), x1 = trips.departure.at(next < 0 ? -1 : next - 1);
    return [{ type: "rect", x0: trips.departure[i], x1, yref: "paper", y0: 0, y1: 1, fillcolor: "#e6e8eb", line: { color: "#e6e8eb" }, layer: "below" }];
  });
  return Plotly.react(chart, [...lines, labels, ...band, ...dots], layout(chart, {
    xaxis: timeAxis("Departure", WHOLE.times, plotWidth(chart)),
    yaxis: axis(`Travel time (${unit})`, [0, trips.top / seconds], { showgrid: true, showline: false, ticks: "" }),
    hovermode: "x", shapes: [level(trips.freeFlow / seconds, FAINT), ...shades],
  }), CONFIG);
}

// The field's cells: unpacking them, finding one, and averaging them down to the screen.

const data = JSON.parse(document.getElementById("data").textContent);
const [rows, columns] = data.cells.shape;
const rowSize = data.road.cell * data.cells.block[0];
const columnSize = data.clock.cell * data.cells.block[1];
const layers = {};

const stepOf = (name) => data.cells.steps[name] ?? data.cells.step;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rowAt = (position) => clamp(Math.floor((position - data.road.ends[0]) / rowSize), 0, rows - 1);
const columnAt = (time) => clamp(Math.floor(time / columnSize), 0, columns - 1);
const positionOf = (row) => data.road.ends[0] + (row + 0.5) * rowSize;
const timeOf = (column) => Math.min((column + 0.5) * columnSize, data.clock.span);

/** Undo `_pack` of packing.py: each code is a number of steps plus one, or 0 for no value. */
async function unpack(text) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const codes = new Uint16Array(rows * columns);
  for (let i = 0, code = 0; i < codes.length; i++) {
    codes[i] = code = (code + bytes[i] + (bytes[codes.length + i] << 8)) & 0xffff;
  }
  return codes;
}

async function loadLayers() {
  for (const [name, text] of Object.entries(data.cells.layers)) layers[name] = await unpack(text);
}

/** The value in one cell, or null if the layer or the value is missing. */
function valueAt(name, row, column) {
  const code = layers[name]?.[row * columns + column];
  return code ? (code - 1) * stepOf(name) : null;
}

/** The part of a layer that is in view, as at most so many block means, for a Plotly heatmap. */
function visibleCells(name, view, across, down) {
  const left = columnAt(view.times[0]), right = columnAt(view.times[1]) + 1;
  const low = rowAt(view.positions[0]), high = rowAt(view.positions[1]) + 1;
  const wide = Math.ceil((right - left) / across), tall = Math.ceil((high - low) / down);
  const width = Math.ceil((right - left) / wide), codes = layers[name], z = [];
  for (let first = low; first < high; first += tall) {
    const total = new Float64Array(width), count = new Uint32Array(width);
    for (let row = first; row < Math.min(first + tall, high); row++) {
      for (let column = left; column < right; column++) {
        const code = codes[row * columns + column];
        if (!code) continue;
        const block = ((column - left) / wide) | 0;
        total[block] += code - 1;
        count[block]++;
      }
    }
    for (let block = 0; block < width; block++) total[block] *= stepOf(name) / count[block];
    z.push(total);
  }
  return {
    z,
    x0: (left + wide / 2) * columnSize,
    dx: wide * columnSize,
    y0: data.road.ends[0] + (low + tall / 2) * rowSize,
    dy: tall * rowSize,
  };
}

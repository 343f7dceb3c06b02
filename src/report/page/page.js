"use strict";

// What the coverage and the layout share: the page's data, a square plot with a colour bar, and the
// lists beside it. Users' names reach the page only through textContent and Option, so they stay text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// The plotted square within a canvas, in its pixels.
const PLOT = { left: 130, top: 24, side: 1200 };
const RED = "#e41a1c";

// Even samples of the colour scale.
const VIRIDIS = [
  [68, 1, 84],
  [71, 45, 123],
  [59, 82, 139],
  [44, 114, 142],
  [33, 145, 140],
  [40, 174, 128],
  [94, 201, 98],
  [173, 220, 48],
  [253, 231, 37],
];

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// How far a value is along a range: 0 at its start and 1 at its end.
function shareOf(value, [from, to]) {
  return (value - from) / (to - from);
}

// Red, green and blue at a share of the colour scale.
function colour(share) {
  const place = clamp(share, 0, 1) * (VIRIDIS.length - 1);
  const index = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const next = VIRIDIS[index + 1];
  return VIRIDIS[index].map((low, part) => Math.round(low + (next[part] - low) * (place - index)));
}

// Round values within a range, at most nine steps of 1, 2 or 5 times a power of ten.
function ticks(range) {
  const low = Math.min(...range);
  const high = Math.max(...range);
  const power = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 9);

  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    values.push(Number((n * step).toPrecision(10)));
  }
  return values;
}

function toPixelX(x, range) {
  return PLOT.left + shareOf(x, range) * PLOT.side;
}

// A canvas counts its rows downward.
function toPixelY(y, [bottom, top]) {
  return PLOT.top + shareOf(y, [top, bottom]) * PLOT.side;
}

// The coordinates at shares of a plot's side, from its top left corner.
function fromShares(across, down, [[left, right], [bottom, top]]) {
  return [left + across * (right - left), top - down * (top - bottom)];
}

// The coordinates under the pointer, or null outside the plot.
function pointedAt(event, ranges) {
  const box = event.target.getBoundingClientRect();
  const scale = event.target.width / box.width;
  const across = ((event.clientX - box.left) * scale - PLOT.left) / PLOT.side;
  const down = ((event.clientY - box.top) * scale - PLOT.top) / PLOT.side;

  if (across < 0 || across > 1 || down < 0 || down > 1) return null;
  return fromShares(across, down, ranges);
}

function writeText(pen, text, x, y, align, rotation = 0) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(rotation);
  pen.textAlign = align;
  pen.fillText(text, 0, 0);
  pen.restore();
}

function drawAxes(pen, [xRange, yRange], [xLabel, yLabel]) {
  const { left, top, side } = PLOT;
  const bottom = top + side;
  Object.assign(pen, { fillStyle: "#000", strokeStyle: "#000", lineWidth: 2 });
  pen.strokeRect(left, top, side, side);

  for (const value of ticks(xRange)) {
    const x = toPixelX(value, xRange);
    pen.fillRect(x - 1, bottom, 2, 10);
    writeText(pen, value, x, bottom + 32, "center");
  }
  for (const value of ticks(yRange)) {
    const y = toPixelY(value, yRange);
    pen.fillRect(left - 10, y - 1, 10, 2);
    writeText(pen, value, left - 16, y, "right");
  }

  writeText(pen, xLabel, left + side / 2, bottom + 76, "center");
  writeText(pen, yLabel, 18, top + side / 2, "center", -Math.PI / 2);
}

function drawColourBar(pen, { label, range }) {
  const { left, top, side } = PLOT;
  const right = left + side;
  for (let y = 0; y < side; y += 2) {
    pen.fillStyle = `rgb(${colour(1 - y / side)})`;
    pen.fillRect(right + 24, top + y, 36, 2);
  }

  pen.fillStyle = "#000";
  for (const value of ticks(range)) {
    writeText(pen, value, right + 68, toPixelY(value, range), "left");
  }
  writeText(pen, label, right + 166, top + side / 2, "center", -Math.PI / 2);
}

// Draws axes and a colour bar, and calls `drawContent` to fill the square.
function plot(canvas, { ranges, labels, scale, fontPx = 26 }, drawContent) {
  const pen = canvas.getContext("2d");
  pen.clearRect(0, 0, canvas.width, canvas.height);

  pen.save();
  pen.beginPath();
  pen.rect(PLOT.left, PLOT.top, PLOT.side, PLOT.side);
  pen.clip();
  drawContent(pen);
  pen.restore();

  Object.assign(pen, { font: `${fontPx}px system-ui, sans-serif`, textBaseline: "middle" });
  drawAxes(pen, ranges, labels);
  drawColourBar(pen, scale);
}

function textElement(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// Fills a description list with pairs of a name and a value.
function showReadout(list, pairs) {
  const items = pairs.flatMap(([name, value]) => [textElement("dt", name), textElement("dd", value)]);
  list.replaceChildren(...items);
}

// Fills a selector with pairs of a value and a label, each value once. It keeps its choice if that is
// still there.
function setOptions(select, pairs) {
  const chosen = select.value;
  const option = ([value, label]) => new Option(label, value, false, String(value) === chosen);
  select.replaceChildren(...[...new Map(pairs)].map(option));
}

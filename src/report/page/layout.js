
// The layout: the metal of one layer or the values of one parameter, to be zoomed and dragged.

// The unit of the data's outlines.
const METAL_UNIT_MM = 1e-4;
// The half-widths of the widest view, which just holds the panel, and of the closest, which is a cell.
const WHOLE_PANEL_MM = 0.51 * Math.max(...data.size);
const ONE_CELL_MM = Math.max(...data.period) / 2;
// How wide a cell must be in pixels to show its border, and to show its values.
const BORDER_FROM_PX = 40;
const VALUES_FROM_PX = 150;
const WHEEL_ZOOM = 1.3;
const NO_CELL = -1;

// The middle and the half-width of what is shown, in mm.
const view = { x: 0, y: 0, halfWidth: WHOLE_PANEL_MM };
let pointedCell = NO_CELL;
// The point of the panel that a drag holds under the pointer.
let heldPoint = null;
let isRedrawPending = false;

function panelRanges() {
  return [view.x, view.y].map((middle) => [middle - view.halfWidth, middle + view.halfWidth]);
}

function pixelsPerMm() {
  return PLOT.side / (2 * view.halfWidth);
}

// A shape's rings, each as x, y, x, y and so on. The data give a centred rectangle as its two sides.
function ringsOf(shape) {
  if (Array.isArray(shape[0])) return shape;

  const [x, y] = shape.map((side) => side / 2);
  return [[-x, -y, x, -y, x, y, -x, y]];
}

// The side of the smallest centred square that holds a shape.
function longerSideMm(shape) {
  const [outer] = ringsOf(shape);
  const farthest = outer.reduce((most, coordinate) => Math.max(most, Math.abs(coordinate)), 0);
  return 2 * METAL_UNIT_MM * farthest;
}

// Adds a shape to the pen's path, about the middle of a cell's box.
function traceShape(pen, shape, box) {
  const scale = pixelsPerMm();
  for (const ring of ringsOf(shape)) {
    for (let i = 0; i < ring.length; i += 2) {
      const x = box.x + ring[i] * METAL_UNIT_MM * scale;
      const y = box.y - ring[i + 1] * METAL_UNIT_MM * scale;
      if (i === 0) pen.moveTo(x, y);
      else pen.lineTo(x, y);
    }
    pen.closePath();
  }
}

// What can be shown has a label, a value that colours each cell, and a way to trace what is coloured.
function metalContent(layer) {
  const pieces = [...data.layers.keys()].filter((piece) => data.layers[piece] === layer);
  return {
    label: "Longer side (mm)",
    values: data.metal.map((shapes) => longerSideMm(shapes[pieces[0]])),
    trace(pen, cell, box) {
      for (const piece of pieces) traceShape(pen, data.metal[cell][piece], box);
    },
  };
}

function parameterContent(index) {
  return {
    label: data.parameters[index],
    values: data.values.map((values) => values[index]),
    trace: (pen, _cell, box) => pen.rect(box.left, box.top, box.width, box.height),
  };
}

function chosenContent() {
  const [kind, number] = byId("level").value.split(" ");
  return kind === "layer" ? metalContent(Number(number)) : parameterContent(Number(number));
}

// The least and the greatest of some values, widened if they are the same.
function colourRange(values) {
  // A large panel has more values than Math.min can take as arguments.
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  return most - least > 1e-9 ? [least, most] : [least - 0.5, most + 0.5];
}

// A cell's middle, corner and size in pixels, or null if it is out of view.
function cellBox(cell) {
  const [xMm, yMm] = data.centres[cell];
  if (Math.abs(xMm - view.x) > view.halfWidth + data.period[0]) return null;
  if (Math.abs(yMm - view.y) > view.halfWidth + data.period[1]) return null;

  const [xRange, yRange] = panelRanges();
  const x = toPixelX(xMm, xRange);
  const y = toPixelY(yMm, yRange);
  const [width, height] = data.period.map((period) => period * pixelsPerMm());
  return { x, y, left: x - width / 2, top: y - height / 2, width, height };
}

function drawBorder(pen, cell, box) {
  if (cell === pointedCell) Object.assign(pen, { strokeStyle: RED, lineWidth: 4 });
  else if (box.width > BORDER_FROM_PX) Object.assign(pen, { strokeStyle: "#ddd", lineWidth: 1 });
  else return;

  pen.strokeRect(box.left, box.top, box.width, box.height);
}

// Writes a cell's values over it if they fit, edged in white so that they read on any colour.
function writeValues(pen, cell, box) {
  const count = data.parameters.length;
  if (box.width <= VALUES_FROM_PX || box.height <= 26 * count) return;

  Object.assign(pen, { fillStyle: "#000", strokeStyle: "#fff", lineWidth: 5 });
  for (const [index, name] of data.parameters.entries()) {
    const [withoutUnit] = name.split("_");
    const text = `${withoutUnit} ${data.values[cell][index].toFixed(3)}`;
    const y = box.y + 25 * (index - (count - 1) / 2);
    pen.strokeText(text, box.x, y);
    pen.fillText(text, box.x, y);
  }
}

function drawCells(pen, content, range) {
  Object.assign(pen, { font: "22px system-ui, sans-serif", lineJoin: "round" });
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });

  for (const cell of data.centres.keys()) {
    const box = cellBox(cell);
    if (!box) continue;

    pen.beginPath();
    content.trace(pen, cell, box);
    pen.fillStyle = `rgb(${colour(shareOf(content.values[cell], range))})`;
    pen.fill("evenodd");

    drawBorder(pen, cell, box);
    writeValues(pen, cell, box);
  }
}

function drawPanel() {
  const content = chosenContent();
  const scale = { label: content.label, range: colourRange(content.values) };
  const axes = { ranges: panelRanges(), labels: ["x (mm)", "y (mm)"], scale };
  plot(byId("panel"), axes, (pen) => drawCells(pen, content, scale.range));
}

// Draws at the next frame, once however many events come before it.
function redrawPanel() {
  if (isRedrawPending) return;

  isRedrawPending = true;
  requestAnimationFrame(() => {
    isRedrawPending = false;
    drawPanel();
  });
}

function showWholePanel() {
  Object.assign(view, { x: 0, y: 0, halfWidth: WHOLE_PANEL_MM });
  redrawPanel();
}

// Magnifies by a factor, about a point that stays where it is.
function zoom(factor, [x, y] = [view.x, view.y]) {
  const halfWidth = Math.max(view.halfWidth / factor, ONE_CELL_MM);
  if (halfWidth >= WHOLE_PANEL_MM) {
    showWholePanel();
    return;
  }

  const ratio = halfWidth / view.halfWidth;
  Object.assign(view, { x: x + (view.x - x) * ratio, y: y + (view.y - y) * ratio, halfWidth });
  redrawPanel();
}

function dragTo([x, y]) {
  Object.assign(view, { x: view.x + heldPoint[0] - x, y: view.y + heldPoint[1] - y });
  redrawPanel();
}

function cellReadout(cell) {
  const names = ["x_mm", "y_mm", ...data.parameters];
  const values = [...data.centres[cell], ...data.values[cell]];
  return names.map((name, index) => [name, values[index]]);
}

function pointAtCell(at) {
  const isNear = (middle, axis) => Math.abs(middle - at[axis]) <= data.period[axis] / 2;
  const cell = data.centres.findIndex((centre) => centre.every(isNear));
  if (cell === pointedCell) return;

  pointedCell = cell;
  showReadout(byId("cell"), cell === NO_CELL ? [] : cellReadout(cell));
  redrawPanel();
}

byId("panel").addEventListener("pointerdown", (event) => {
  heldPoint = pointedAt(event, panelRanges());
});
byId("panel").addEventListener("pointermove", (event) => {
  const at = pointedAt(event, panelRanges());
  if (!at) return;

  if (heldPoint && event.buttons) dragTo(at);
  else pointAtCell(at);
});
byId("panel").addEventListener("wheel", (event) => {
  const at = pointedAt(event, panelRanges());
  if (!at) return;

  event.preventDefault();
  zoom(event.deltaY < 0 ? WHEEL_ZOOM : 1 / WHEEL_ZOOM, at);
});
byId("zoom-in").addEventListener("click", () => zoom(2));
byId("zoom-out").addEventListener("click", () => zoom(0.5));
byId("zoom-all").addEventListener("click", showWholePanel);
byId("level").addEventListener("change", drawPanel);

setOptions(byId("level"), [
  ...data.layers.map((layer) => [`layer ${layer}`, `Metal on layer ${layer}`]),
  ...data.parameters.map((name, index) => [`parameter ${index}`, name]),
]);

// A cell with neither metal nor parameters has nothing to draw.
if (byId("level").value) drawPanel();

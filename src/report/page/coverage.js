
// The coverage: one channel's gain over the beam frame, under its zones and the coasts.

// The unit of the data's paths, in direction cosines.
const SKY_UNIT = 1e-6;
// The pixels along a side of the image of gain, which is stretched over the plot.
const IMAGE_SIDE = 600;
const GAIN_RANGE_DB = 30;
const XPD_SCALE_DB = [10, 60];
// The most floors that have a contour.
const MAX_FLOORS = 3;
const BLACK = [0, 0, 0];
const OTHER_MODEL_BLUE = [0, 70, 255];
// Without a floor, the models are compared at about this far under the peak.
const COMPARED_BELOW_PEAK_DB = 3;
const DASHES = [12, 8];
// The radius of the geostationary orbit, in radii of the Earth.
const ORBIT_RADIUS = 42164.17 / 6378.137;

const QUANTITY_LABELS = {
  co: "Co-polar gain (dBi)",
  cross: "Cross-polar gain (dBi)",
  xpd: "XPD (dB)",
};

// The channel on show, its gains on the chosen model, and those on the other model if there are two.
let channel;
let gains;
let otherGains;

// East is on the right when there is an Earth to see.
function skyRanges() {
  const [uRange, vRange] = gains.ranges;
  return [data.satellite ? [...uRange].reverse() : uRange, vRange];
}

// A grid's "co", "cross" or "total" amplitudes, made once from its hundredths of a decibel.
function amplitudes(grid, quantity) {
  const toAmplitude = (hundredths) => (hundredths === null ? NaN : 10 ** (hundredths / 2000));
  grid.amplitudes ??= {};
  grid.amplitudes[quantity] ??= Float64Array.from(grid[quantity], toAmplitude);
  return grid.amplitudes[quantity];
}

// A grid's level in dB, or NaN where there is no direction. It is interpolated in amplitude, which stays
// finite in a null.
function interpolated(grid, quantity, u, v) {
  const { ranges, side } = grid;
  const x = shareOf(u, ranges[0]) * (side - 1);
  const y = shareOf(v, ranges[1]) * (side - 1);
  const column = clamp(Math.floor(x), 0, side - 2);
  const row = clamp(Math.floor(y), 0, side - 2);

  const values = amplitudes(grid, quantity);
  const alongRow = (node) => values[node] + (values[node + 1] - values[node]) * (x - column);
  const below = alongRow(row * side + column);
  const above = alongRow((row + 1) * side + column);
  return 20 * Math.log10(below + (above - below) * (y - row));
}

// The same for "co", "cross" or "xpd".
function levelAt(grid, quantity, u, v) {
  if (quantity !== "xpd") return interpolated(grid, quantity, u, v);
  return interpolated(grid, "co", u, v) - interpolated(grid, "cross", u, v);
}

// The levels at the two ends of the colour bar, which are the same for both models.
function skyScale(quantity) {
  if (quantity === "xpd") return XPD_SCALE_DB;

  // Starting from −300 dBi gives a scale even to a field that is nowhere.
  const levels = channel.gains.flatMap((grid) => grid[quantity]);
  const greatest = levels.reduce((most, level) => Math.max(most, level ?? most), -30000);
  const top = Math.ceil(greatest / 100);
  return [top - GAIN_RANGE_DB, top];
}

// The level at the middle of each pixel of the image, row by row from the top.
function imageLevels(ranges, level) {
  return Float64Array.from({ length: IMAGE_SIDE * IMAGE_SIDE }, (_, pixel) => {
    const across = ((pixel % IMAGE_SIDE) + 0.5) / IMAGE_SIDE;
    const down = (Math.floor(pixel / IMAGE_SIDE) + 0.5) / IMAGE_SIDE;
    return level(...fromShares(across, down, ranges));
  });
}

// Whether a floor lies between a pixel's level and that of the pixel to its right or below it.
function isOnContour(levels, pixel, floor) {
  const crosses = (other) => (levels[pixel] - floor) * (levels[other] - floor) < 0;
  const endsRow = pixel % IMAGE_SIDE === IMAGE_SIDE - 1;
  return (!endsRow && crosses(pixel + 1)) || crosses(pixel + IMAGE_SIDE);
}

// A canvas with some levels in colour, under contours. Each of those has levels, floors and a colour.
function skyImage(levels, range, contours) {
  const image = new ImageData(IMAGE_SIDE, IMAGE_SIDE);
  for (let pixel = 0; pixel < levels.length; pixel++) {
    if (Number.isNaN(levels[pixel])) continue;

    const contour = contours.find((own) => own.floors.some((at) => isOnContour(own.levels, pixel, at)));
    const rgb = contour?.rgb ?? colour(shareOf(levels[pixel], range));
    image.data.set([...rgb, 255], 4 * pixel);
  }

  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: IMAGE_SIDE, height: IMAGE_SIDE });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Each path is u, v, u, v and so on. A single point is drawn as a small square.
function drawPaths(pen, paths, strokeStyle, lineWidth, dashes = []) {
  const [uRange, vRange] = skyRanges();
  pen.beginPath();
  for (const path of paths) {
    for (let i = 0; i < path.length; i += 2) {
      const x = toPixelX(path[i] * SKY_UNIT, uRange);
      const y = toPixelY(path[i + 1] * SKY_UNIT, vRange);
      if (path.length === 2) pen.rect(x - 3, y - 3, 6, 6);
      else if (i === 0) pen.moveTo(x, y);
      else pen.lineTo(x, y);
    }
  }

  Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function drawOutlines(pen, beam) {
  drawPaths(pen, beam.coasts, "#fff", 1.5);
  drawPaths(pen, data.satellite?.limb ?? [], "#bbb", 3, DASHES);

  for (const zone of beam.zones) {
    const hasOnlyCeiling = zone.floor === null && zone.ceiling !== null;
    if (hasOnlyCeiling) drawPaths(pen, zone.paths, "#ff7fff", 4, DASHES);
    else drawPaths(pen, zone.paths, RED, 4);
  }
}

function describeZone({ name, floor, ceiling }) {
  let text = name;
  if (floor !== null) text += ` ≥ ${floor} dBi`;
  if (ceiling !== null) text += ` ≤ ${ceiling} dBi`;
  return text;
}

function listZones(beam, floors) {
  const lines = beam.zones.map(describeZone);
  if (floors.length > 0) {
    lines.push(`Black: ${floors.join(", ")} dBi, ${gains.model}`);
    if (otherGains) lines.push(`Blue: the same, ${otherGains.model}`);
  }
  byId("zones").replaceChildren(...lines.map((line) => textElement("li", line)));
}

// Offers the chosen beam's frequencies and polarizations, and gives the channel that is then chosen.
function chooseChannel() {
  const ofBeam = data.channels.filter(({ beam }) => beam === Number(byId("beam").value));
  setOptions(byId("frequency"), ofBeam.map(({ ghz }) => [ghz, `${ghz} GHz`]));
  setOptions(byId("polarization"), ofBeam.map(({ polarization }) => [polarization, polarization]));

  const ghz = Number(byId("frequency").value);
  const polarization = byId("polarization").value;
  return ofBeam.find((other) => other.ghz === ghz && other.polarization === polarization);
}

// The gains that have a contour: the beam's floors, or else one at which to compare the models.
function contourLevels(beam) {
  const floors = beam.zones.map((zone) => zone.floor).filter((floor) => floor !== null);
  if (floors.length === 0 && otherGains) return [Math.round(channel.gains[0].peak - COMPARED_BELOW_PEAK_DB)];
  return [...new Set(floors)].slice(0, MAX_FLOORS);
}

function drawSky() {
  channel = chooseChannel();
  gains = channel.gains.find(({ model }) => model === byId("model").value);
  otherGains = channel.gains.find((grid) => grid !== gains);

  const beam = data.beams[channel.beam];
  const quantity = byId("quantity").value;
  const floors = quantity === "co" ? contourLevels(beam) : [];

  const levelsOf = (grid) => imageLevels(skyRanges(), (u, v) => levelAt(grid, quantity, u, v));
  const levels = levelsOf(gains);
  const contours = [{ levels, floors, rgb: BLACK }];
  if (otherGains && floors.length > 0) {
    contours.push({ levels: levelsOf(otherGains), floors, rgb: OTHER_MODEL_BLUE });
  }

  const scale = { label: `${QUANTITY_LABELS[quantity]}, ${gains.model}`, range: skyScale(quantity) };
  const labels = data.satellite
    ? ["u (west positive)", "v (north positive)"]
    : ["u in the beam frame", "v in the beam frame"];
  const image = skyImage(levels, scale.range, contours);
  plot(byId("sky"), { ranges: skyRanges(), labels, scale }, (pen) => {
    pen.drawImage(image, PLOT.left, PLOT.top, PLOT.side, PLOT.side);
    drawOutlines(pen, beam);
  });

  listZones(beam, floors);
  showReadout(byId("gain"), channel.gains.map(({ model, peak }) => [`Peak, ${model}`, `${peak.toFixed(2)} dBi`]));
}

// The longitude and latitude in degrees that are seen at (u, v), or null if that is not the Earth.
// The Earth is a unit sphere at the origin, with z north and the satellite on the x axis.
function groundAt(u, v) {
  const [uAxis, vAxis, wAxis] = data.satellite.axes;
  const w = Math.sqrt(1 - u * u - v * v);
  const [x, y, z] = [0, 1, 2].map((i) => u * uAxis[i] + v * vAxis[i] + w * wAxis[i]);

  // The nearer root of |satellite + distance · (x, y, z)| = 1.
  const along = x * ORBIT_RADIUS;
  const distance = -along - Math.sqrt(along ** 2 - ORBIT_RADIUS ** 2 + 1);
  if (Number.isNaN(distance)) return null;

  const degrees = (radians) => (radians * 180) / Math.PI;
  const eastOfSatellite = degrees(Math.atan2(y * distance, ORBIT_RADIUS + x * distance));
  // 900° is 180° and two turns, which keep the remainder positive.
  const longitude = ((data.satellite.longitude + eastOfSatellite + 900) % 360) - 180;
  return { longitude, latitude: degrees(Math.asin(z * distance)) };
}

// The names and values to show for a point of the beam frame. There are none without a direction.
function skyReadout(u, v) {
  if (Number.isNaN(levelAt(gains, "co", u, v))) return [];

  const pairs = [
    ["Co-polar", `${levelAt(gains, "co", u, v).toFixed(2)} dBi`],
    ["Cross-polar", `${levelAt(gains, "cross", u, v).toFixed(1)} dBi`],
    ["XPD", `${levelAt(gains, "xpd", u, v).toFixed(1)} dB`],
    ["u", u.toFixed(5)],
    ["v", v.toFixed(5)],
  ];

  if (otherGains) {
    pairs.push([`Co-polar, ${otherGains.model}`, `${levelAt(otherGains, "co", u, v).toFixed(2)} dBi`]);
  }

  const ground = data.satellite && groundAt(u, v);
  if (ground) {
    pairs.push(["Longitude", `${ground.longitude.toFixed(2)}°`]);
    pairs.push(["Latitude", `${ground.latitude.toFixed(2)}°`]);
  }
  return pairs;
}

byId("sky").addEventListener("pointermove", (event) => {
  const at = pointedAt(event, skyRanges());
  showReadout(byId("gain"), at ? skyReadout(...at) : []);
});
for (const id of ["beam", "frequency", "polarization", "model", "quantity"]) {
  byId(id).addEventListener("change", drawSky);
}

setOptions(byId("beam"), data.beams.map((beam, index) => [index, beam.name]));
setOptions(byId("model"), data.channels[0].gains.map(({ model }) => [model, model]));
drawSky();


// What mutual coupling changes in the chosen channel: both models' lobes over the front half space, and
// each cell's departure from its periodic behaviour.

const HALF_SPACE = [[-1, 1], [-1, 1]];
// The unit of the data's departures.
const DEPARTURE_UNIT = 1e-3;
// These plots are shown smaller than the others, so their text is drawn larger.
const SMALL_PLOT_FONT_PX = 36;

function drawLobes(canvas, grid, range) {
  const levels = imageLevels(HALF_SPACE, (u, v) => interpolated(grid, "total", u, v));
  const axes = {
    ranges: HALF_SPACE,
    labels: ["u in the panel's frame", "v in the panel's frame"],
    scale: { label: "Gain in both polarizations (dBi)", range },
    fontPx: SMALL_PLOT_FONT_PX,
  };
  plot(canvas, axes, (pen) => {
    pen.drawImage(skyImage(levels, range, []), PLOT.left, PLOT.top, PLOT.side, PLOT.side);
  });
}

function drawDepartures({ departures, departureRange }) {
  const ranges = [[-WHOLE_PANEL_MM, WHOLE_PANEL_MM], [-WHOLE_PANEL_MM, WHOLE_PANEL_MM]];
  const range = colourRange(departureRange);
  const scale = { label: "Change in the reflected field, over the incident", range };
  const [width, height] = data.period.map((period) => (period * PLOT.side) / (2 * WHOLE_PANEL_MM));

  const axes = { ranges, labels: ["x (mm)", "y (mm)"], scale, fontPx: SMALL_PLOT_FONT_PX };
  plot(byId("departure"), axes, (pen) => {
    for (const [cell, [xMm, yMm]] of data.centres.entries()) {
      if (departures[cell] === null) continue;

      // A pixel more than the cell leaves no seam between it and the next.
      const left = toPixelX(xMm, ranges[0]) - width / 2;
      const top = toPixelY(yMm, ranges[1]) - height / 2;
      pen.fillStyle = `rgb(${colour(shareOf(departures[cell] * DEPARTURE_UNIT, range))})`;
      pen.fillRect(left, top, width + 1, height + 1);
    }
  });
}

function drawCoupling() {
  const { coupling, beam, ghz, polarization } = channel;
  byId("coupled").textContent = `${data.beams[beam].name}, ${ghz} GHz, ${polarization} polarization`;

  drawLobes(byId("local-lobes"), coupling.local, coupling.gainRange);
  drawLobes(byId("panel-lobes"), coupling.panel, coupling.gainRange);
  drawDepartures(coupling);
}

if (channel.coupling) {
  for (const id of ["beam", "frequency", "polarization"]) {
    byId(id).addEventListener("change", drawCoupling);
  }
  byId("coupling").hidden = false;
  drawCoupling();
}

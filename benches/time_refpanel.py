"""Times refpanel.py, a numpy statement of the whole-panel method, for `reflectarray benchmark`.

    python3 time_refpanel.py FOLDER PANEL.json

FOLDER holds refpanel.py and refcell.py. The panel is solved as that program offers: on 32 functions a patch, by GMRES with
the inverse of each cell alone. One line of JSON is printed, with the times and with the field's spectrum toward each probe.
"""

import importlib
import json
import sys
import time
from typing import Any

import numpy as np

FUNCTIONS = 32
RESIDUAL = 2e-3
MOST_STEPS = 300


def solve(folder: str, panel: dict[str, Any]) -> dict[str, Any]:
    """Fills and solves a panel under each of its incident fields."""
    sys.path.insert(0, folder)
    refcell, refpanel = (importlib.import_module(name) for name in ("refcell", "refpanel"))

    period = tuple(panel["period_mm"])
    cell = refcell.Cell(period, tuple(map(tuple, panel["layers"])), tuple(panel["levels"]))
    sizes = np.array(panel["sizes_mm"]).reshape(-1, len(cell.levels), 2)
    wavevectors = np.array(panel["wavevectors"])
    probes = np.array(panel["probes"]).T

    start = time.perf_counter()
    medium = refpanel.Medium(cell, panel["frequency_ghz"], period[0] - sizes.max())
    basis = refpanel.train(medium, sizes, FUNCTIONS, np.random.default_rng(1))
    system = refpanel.Panel(basis, np.array(panel["centres_mm"]), sizes)
    inverse = np.linalg.inv(system.alone())
    filled = time.perf_counter()

    steps, spectra = [], []
    for incident in np.array(panel["fields"]) @ [1, 1j]:
        on_levels = medium.bare_fields(wavevectors, incident)[:-1].swapaxes(0, 1)
        tested = [basis.tested(*of_cell) for of_cell in zip(sizes, wavevectors, on_levels)]
        excitation = np.array(tested, np.complex64)[..., None]
        currents, residuals = refpanel.gmres(
            system.apply, lambda vector: inverse @ vector, excitation, np.zeros_like(excitation), RESIDUAL, MOST_STEPS
        )
        steps.append(len(residuals) - 1)
        spectra += system.aperture_spectrum(currents[..., 0], *probes).ravel().tolist()

    return {
        "fill_s": filled - start,
        "solve_s": time.perf_counter() - filled,
        "steps": max(steps),
        "spectra": [[value.real, value.imag] for value in spectra],
    }


if __name__ == "__main__":
    with open(sys.argv[2], encoding="utf-8") as file:
        print(json.dumps(solve(sys.argv[1], json.load(file))))

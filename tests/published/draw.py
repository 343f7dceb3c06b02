"""Draws the comparisons in curves.py.

`python draw.py docs/published.png` makes the picture of the validation page. It needs matplotlib.
"""

import sys
from typing import NamedTuple

import curves
from curves import Comparison
from matplotlib import pyplot
from matplotlib.axes import Axes

# More circles than this on one curve would merge into a band.
MOST_CIRCLES = 130


class Panel(NamedTuple):
    """One plot, with a comparison for each entry of its legend."""

    title: str
    x_label: str
    y_label: str
    comparisons: dict[str, Comparison]


def dipole_tm_reflection() -> dict[str, Comparison]:
    """The two parts of one entry of the QUPES dipole."""
    dipole = curves.qupes_dipole("split")
    entry = list(curves.TEP_ENTRIES).index("s_tm_tm")
    published = dipole.published[:, entry]
    ours = dipole.ours[:, entry]
    return {
        "real": Comparison(dipole.x, published.real, ours.real),
        "imaginary": Comparison(dipole.x, published.imag, ours.imag),
    }


def solve_panels() -> list[Panel]:
    """Solves every published cell."""
    patches = {f"{ohm} Ω": curves.barlevy_patch(ohm) for ohm in (0, 30, 100)}
    crosses = {f"ε = {eps_r}": curves.barlevy_cross(eps_r) for eps_r in (1, 2, 4)}
    rings = {solver: curves.li_ring_and_patch(solver) for solver in ("HFSS", "CST")}
    absorbers = {kind: curves.costa_absorber(kind) for kind in curves.COSTA_LOOPS}
    screens = curves.maybell_screens()
    dipole = dipole_tm_reflection()

    return [
        Panel("Resistive patches (Barlevy and Rahmat-Samii)", "GHz", "|R|", patches),
        Panel("Crosses on a slab (Barlevy)", "GHz", "|R|", crosses),
        Panel("Ring round a patch (Li, Jiao and Zhao)", "Side (mm)", "Phase (°)", rings),
        Panel("Absorbers (Costa and Monorchio)", "GHz", "|R|", absorbers),
        Panel("Two screens of slots (Maybell, CST)", "GHz", "Magnitude", screens),
        Panel("Dipole (QUPES)", "Incidence, in the file's order", "R of the TM wave", dipole),
    ]


def plot(axes: Axes, panel: Panel) -> None:
    """Draws the published results as circles, and ours as lines."""
    for index, (name, comparison) in enumerate(panel.comparisons.items()):
        step = 1 + len(comparison.x) // MOST_CIRCLES
        style = {"color": f"C{index}", "markersize": 3.5, "fillstyle": "none"}
        axes.plot(comparison.x[::step], comparison.published[::step], "o", label=name, **style)
        axes.plot(comparison.x, comparison.ours, color="black", linewidth=0.9)

    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.legend()


def draw(path: str) -> None:
    """Saves a picture of all six comparisons."""
    figure, grid = pyplot.subplots(3, 2, figsize=(11, 11), layout="constrained")
    for axes, panel in zip(grid.flat, solve_panels(), strict=True):
        plot(axes, panel)

    figure.suptitle("Lines: reflectarray. Circles: published results, as collected by PSSFSS.jl")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(sys.argv[1])

"""Other people's results for periodic cells, each beside the program's own.

REFLECTARRAY names the program, and REFLECTARRAY_OUTSIDE a folder whose pssfss/ holds the data files
of PSSFSS.jl. Lattices are square, and incidence is normal unless a function says otherwise.
"""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

PROGRAM = Path(os.environ.get("REFLECTARRAY", "target/debug/reflectarray")).resolve()
DATA = Path(os.environ["REFLECTARRAY_OUTSIDE"]) / "pssfss"

# A screen must lie on a layer, so a free-standing one gets a vanishing layer of air.
FREE_STANDING = "ground = false\nlayers = [{ thickness_mm = 1e-6, eps_r = 1 }]"

# Each complex entry of S and T by its name, such as "sxx", with a value for each case.
Entries = dict[str, np.ndarray]


class Comparison(NamedTuple):
    """A published curve, and ours at the same abscissae."""

    x: np.ndarray
    published: np.ndarray
    ours: np.ndarray

    def differences(self) -> np.ndarray:
        """How far apart the two are at each point."""
        return abs(self.ours - self.published)


def solve(cell: str, parameters: list[str], cases: list[list[float]], *options: str) -> Entries:
    """Runs `cell`. Each case is a frequency, θ, φ and a value for each of the `parameters`."""
    header = ",".join(["frequency_ghz", "theta_deg", "phi_deg", *parameters])
    command = [PROGRAM, "cell", "cell.toml", "--cases", "cases.csv", "--no-cache", "--quiet"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cell.toml").write_text(f"name = 'published'\n[cell]\n{cell}\n")
        np.savetxt(Path(folder, "cases.csv"), cases, delimiter=",", header=header, comments="")
        done = subprocess.run([*command, *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    # Grating lobes are expected here, but a missed accuracy bears on the comparison.
    for line in done.stderr.splitlines():
        if "accuracy" in line:
            print(line, file=sys.stderr)

    table = np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True)
    names = [column.removesuffix("_re") for column in table.dtype.names if column.endswith("_re")]
    return {name: table[f"{name}_re"] + 1j * table[f"{name}_im"] for name in names}


def sweep(
    cell: str, sizes_mm: dict[str, float], frequencies_ghz: np.ndarray, *options: str
) -> Entries:
    """A fast sweep of one geometry at normal incidence."""
    cases = [[frequency, 0, 0, *sizes_mm.values()] for frequency in frequencies_ghz]
    return solve(cell, list(sizes_mm), cases, "--fast-sweep", *options)


def read_columns(name: str, header_lines: int = 0) -> np.ndarray:
    """The columns of a CSV file of PSSFSS.jl."""
    return np.loadtxt(DATA / name, delimiter=",", encoding="utf-8-sig", skiprows=header_lines).T


def magnitude(decibels: np.ndarray) -> np.ndarray:
    """The magnitude of a field from its level."""
    return 10 ** (decibels / 20)


def barlevy_patch(sheet_ohm: int) -> Comparison:
    """|R| of free-standing resistive squares against frequency (Barlevy and Rahmat-Samii 1997)."""
    frequencies_ghz, published = read_columns(f"barlevy_patch_digitized_{sheet_ohm}ohm.csv")
    resistance = f", sheet_ohm = {sheet_ohm}" if sheet_ohm else ""
    cell = f"""
        period_mm = [10, 10]
        {FREE_STANDING}
        patches = [{{ on_layer = 1, size_mm = [5, 5]{resistance} }}]
    """

    ours = sweep(cell, {"a1_mm": 5, "b1_mm": 5}, frequencies_ghz)
    return Comparison(frequencies_ghz, published, abs(ours["sxx"]))


def barlevy_cross(eps_r: int) -> Comparison:
    """|R| of crosses on a slab against frequency (Barlevy's dissertation).

    The published curve is interpolated onto steps that are fine enough to place its resonance.
    """
    digitized_ghz, digitized = read_columns(f"barlevy_diss_eps{eps_r}.csv")
    ascending = np.argsort(digitized_ghz)
    frequencies_ghz = np.arange(1, digitized_ghz.max(), 0.02)
    published = np.interp(frequencies_ghz, digitized_ghz[ascending], digitized[ascending])

    cell = f"""
        period_mm = [10, 10]
        ground = false
        layers = [{{ thickness_mm = 3, eps_r = {eps_r} }}]
        patches = [{{ on_layer = 1, shape = "cross", width_mm = 0.625, size_mm = [6.875, 6.875] }}]
    """
    ours = sweep(cell, {"a1_mm": 6.875, "b1_mm": 6.875}, frequencies_ghz)
    return Comparison(frequencies_ghz, published, abs(ours["sxx"]))


def li_ring_and_patch(solver: str) -> Comparison:
    """The phase in degrees of a ring round a patch against its side (Li, Jiao and Zhao 2009).

    The paper has a curve from each `solver`, "HFSS" and "CST".
    """
    file = {"HFSS": "li2009_ansoft_digitized.csv", "CST": "li2009_cst_digitized.csv"}[solver]
    sides_mm, published = read_columns(file)
    cell = """
        period_mm = [17, 17]
        layers = [{ thickness_mm = 6, eps_r = 1.07 }, { thickness_mm = 1, eps_r = 2.65 }]

        [[cell.patches]]
        on_layer = 2
        shape = "ring_patch"
        width_ratio = 0.125
        inner_ratio = 0.5
        size_mm = [2, 16.6]
    """

    # The published phase refers to the ground plane, 7 mm under the top face.
    cases = [[10, 0, 0, side] for side in sides_mm]
    ours = solve(cell, ["a1_mm"], cases, "--reference", "-7")
    return Comparison(sides_mm, published, np.degrees(np.unwrap(np.angle(ours["sxx"]))))


class Loop(NamedTuple):
    """A resistive square loop."""

    side_mm: float
    width_mm: float
    sheet_ohm: float


COSTA_LOOPS = {"thin": Loop(6.875, 0.6875, 15), "thick": Loop(9.625, 2.0625, 70)}


def costa_absorber(kind: str) -> Comparison:
    """|R| of resistive loops over a ground against frequency (Costa and Monorchio 2012)."""
    frequencies_ghz, published_db = read_columns(f"costa_2014_{kind}_reflection.csv")
    loop = COSTA_LOOPS[kind]
    cell = f"""
        period_mm = [11, 11]
        layers = [{{ thickness_mm = 5, eps_r = 1 }}]

        [[cell.patches]]
        on_layer = 1
        shape = "square_ring"
        width_mm = {loop.width_mm}
        size_mm = [{loop.side_mm}, {loop.side_mm}]
        sheet_ohm = {loop.sheet_ohm}
    """

    ours = sweep(cell, {"a1_mm": loop.side_mm}, frequencies_ghz)
    return Comparison(frequencies_ghz, magnitude(published_db), abs(ours["sxx"]))


def cross_outline(span_mm: float, arm_mm: float) -> list[list[float]]:
    """The twelve corners of a cross, anticlockwise."""
    tip = span_mm / 2
    edge = arm_mm / 2
    arm = [[tip, -edge], [tip, edge], [edge, edge]]

    corners = []
    for _ in range(4):
        corners += arm
        arm = [[-y, x] for x, y in arm]
    return corners


def maybell_screens(step: int = 1, accuracy: str = "standard") -> dict[str, Comparison]:
    """|R| and |T| of two screens with loaded-cross slots against frequency (Maybell, by CST).

    It takes one of the file's frequencies in every `step`.
    """
    columns = read_columns("MaybellLoadedCrossResults.csv", header_lines=1)
    frequencies_ghz, reflected_db, _, transmitted_db, _ = columns[:, ::step]
    outlines = f"corners_mm = {cross_outline(8, 1.4)}, holes_mm = [{cross_outline(7.54, 0.94)}]"
    cell = f"""
        period_mm = [8.61, 8.61]
        ground = false
        layers = [
          {{ thickness_mm = 11, eps_r = 1.3 }},
          {{ thickness_mm = 6, eps_r = 1.9 }},
          {{ thickness_mm = 11, eps_r = 1.3 }},
        ]
        patches = [
          {{ on_layer = 1, shape = "polygon", slot = true, {outlines} }},
          {{ on_layer = 2, shape = "polygon", slot = true, {outlines} }},
        ]
    """

    ours = sweep(cell, {"a1_mm": 8, "a2_mm": 8}, frequencies_ghz, "--accuracy", accuracy)
    return {
        "R": Comparison(frequencies_ghz, magnitude(reflected_db), abs(ours["sxx"])),
        "T": Comparison(frequencies_ghz, magnitude(transmitted_db), abs(ours["txx"])),
    }


# The entries of a line of a .tep file, by the names that `cell --basis te-tm` gives them, and the
# sign that each needs because that format's TE wave is the opposite of ours.
TEP_ENTRIES = {
    "s_te_te": 1,
    "s_tm_te": -1,
    "s_te_tm": -1,
    "s_tm_tm": 1,
    "t_te_te": 1,
    "t_tm_te": -1,
    "t_te_tm": -1,
    "t_tm_tm": 1,
}


def qupes_dipole(solver: str) -> Comparison:
    """Complex R and T of a free-standing dipole at 3 GHz (TICRA's QUPES).

    There is a row for each of 18 incidences, and a column for each of TEP_ENTRIES.
    """
    lines = (DATA / "ticra_tools_dipole.tep").read_text().splitlines()
    fronts = [line.split()[1:] for line in lines if line.startswith("[SFront]")]
    published = np.array(fronts, float).view(complex)

    cell = f"""
        period_mm = [50, 50]
        {FREE_STANDING}
        patches = [{{ on_layer = 1, size_mm = [2, 40] }}]
    """
    cases = [[3, theta, phi, 40, 2] for phi in range(0, 360, 60) for theta in (0, 30, 60)]
    options = ["--basis", "te-tm", "--accuracy", "fine", "--solver", solver]
    solved = solve(cell, ["a1_mm", "b1_mm"], cases, *options)

    ours = np.column_stack([sign * solved[name] for name, sign in TEP_ENTRIES.items()])
    return Comparison(np.arange(len(cases)), published, ours)

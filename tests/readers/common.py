"""One small design that the checks here share, made by the program that REFLECTARRAY names."""

import atexit
import csv
import functools
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

PROJECT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("REFLECTARRAY", PROJECT / "target/debug/reflectarray")).resolve()
FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, FOLDER)

# A row of a CSV file by its columns' names, with None for an empty field.
Row = dict[str, float | None]

# Names with characters that mean something in Gerber, XML, HTML or the page's template.
NAME = "Pacific *%, </title> é"
ZONE = (
    "<script>document.title='ran'</script></script>"
    "<img src=x onerror=\"document.title='ran'\">@@data@@"
)

PERIOD_MM = [14, 13]
SATELLITE_LONGITUDE_DEG = 172
AIM_LONLAT_DEG = [175, -5]

# Nothing in it is symmetric, so a mirrored or transposed file cannot pass. Its zone crosses the
# 180° meridian.
SPECIFICATION = f"""
name = '{NAME}'

[cell]
period_mm = {PERIOD_MM}
layers = [
  {{ thickness_mm = 3, material = "Rohacell 51" }},
  {{ thickness_mm = "10 mil", material = "RO3003" }},
  {{ thickness_mm = 3, material = "Rohacell 51" }},
  {{ thickness_mm = "10 mil", material = "RO3003" }},
]
patches = [
  {{ on_layer = 2, size_mm = [2, 12.5] }},
  {{ on_layer = 4, ratio = 0.75, size_mm = [1.5, 12.5] }},
]

[aperture]
shape = "ellipse"
cells = [26, 24]

[feed]
position_mm = [-100, 30, 330]
pattern = '{PROJECT / "feeds/corrugated-ku.cut"}'

[satellite]
longitude_deg = {SATELLITE_LONGITUDE_DEG}
aim_lonlat_deg = {AIM_LONLAT_DEG}
tilt_deg = 17

[[beams]]
polarizations = ["x", "y", "lhcp"]
frequencies_ghz = [11.9, 12.1]

[[beams.zones]]
name = '''{ZONE}'''
min_gain_dbi = 25
polygon_lonlat_deg = [[165, -30], [-165, -25], [-170, 5], [170, 0]]
"""


def run(*arguments: str | Path) -> str:
    """Runs the program in the shared folder, and returns what it printed."""
    command = [PROGRAM, *arguments, "--cache", "cache", "--quiet"]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_within(what: str, errors: ArrayLike, bound: float) -> None:
    """Asserts that there are errors, and that each is smaller in magnitude than a bound.

    It prints the largest, which is the figure that the docs quote.
    """
    largest = np.abs(errors).max()
    print(f"{what}: {largest:.2e}, of {bound:.1e} allowed")
    assert largest < bound, f"{what}: {largest} is not within {bound}"


def parse_rows(text: str) -> list[Row]:
    """The rows of a CSV text."""
    return [
        {column: float(field) if field else None for column, field in row.items()}
        for row in csv.DictReader(text.splitlines())
    ]


@functools.cache
def design() -> Path:
    """The folder of results of SPECIFICATION, which is saved as spec.toml."""
    (FOLDER / "spec.toml").write_text(SPECIFICATION)
    run("design", "spec.toml", "--out", "design", "--iterations", "0")
    return FOLDER / "design"


def summary() -> dict[str, Any]:
    """The design's summary."""
    return json.loads((design() / "summary.json").read_text())


def cells() -> list[Row]:
    """The design's layout."""
    return parse_rows((design() / "cells.csv").read_text())


def far_field(frequency_ghz: float, polarization: str) -> list[Row]:
    """The design's far field on its grid of (u, v)."""
    return parse_rows((design() / f"farfield-{frequency_ghz}GHz-{polarization}.csv").read_text())

"""The solid and the depth map of an all-metal panel, read by other people's programs."""

import re
import unittest

import numpy as np
import trimesh
from common import FOLDER, assert_within, run
from PIL import Image

PERIOD_MM = np.array([15, 12])
CELL_COUNTS = np.array([6, 8])
PANEL_MM = PERIOD_MM * CELL_COUNTS

# The profile is even in x and odd in y, so that a mirrored or transposed file cannot pass.
SPECIFICATION = f"""
name = "metal"
aperture = {{ shape = "ellipse", cells = {CELL_COUNTS.tolist()} }}
feed = {{ position_mm = [-60, 0, 300], cos_q = 15 }}
beams = [{{ frequencies_ghz = [12], direction_deg = [12, 0] }}]

[cell]
period_mm = {PERIOD_MM.tolist()}

[cell.surface]
profile = "fourier"
terms = [{{ m = 1, cos = 1 }}, {{ n = 1, sin = 1 }}]
depth_mm = [0, 23]
anchor = "crests"
"""

WHITE = 65535
MM_PER_INCH = 25.4


def cell_centres() -> np.ndarray:
    """The (x, y) of each cell of the grid that lies within the inscribed ellipse."""
    indices = np.indices(CELL_COUNTS).reshape(2, -1).T
    centres = (indices + 0.5) * PERIOD_MM - PANEL_MM / 2
    return centres[np.linalg.norm(centres / (PANEL_MM / 2), axis=1) <= 1]


def depths(centres: np.ndarray) -> np.ndarray:
    """The depth of the cell at each centre, in a layout with no symmetry."""
    return 9 + centres @ [0.11, 0.05]


def surface_heights(points: np.ndarray) -> np.ndarray:
    """The z of the true surface over each (x, y)."""
    centres = (np.floor(points / PERIOD_MM) + 0.5) * PERIOD_MM
    x_phase, y_phase = (2 * np.pi * (points - centres) / PERIOD_MM).T

    # Scaled to run from −1 in a trough to 0 on a crest.
    profile = (np.cos(x_phase) + np.sin(y_phase) - 2) / 4
    return depths(centres) * profile


class Machining(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        (FOLDER / "metal.toml").write_text(SPECIFICATION)
        layout = np.c_[cell_centres(), depths(cell_centres())]
        header = "x_mm,y_mm,depth_mm"
        np.savetxt(FOLDER / "metal.csv", layout, delimiter=",", header=header, comments="")

        cls.folder = FOLDER / "metal"
        run("export", "metal.toml", "--cells", "metal.csv", "--out", cls.folder)

    def test_the_solid_is_one_closed_piece_with_the_designed_top(self) -> None:
        solid = trimesh.load_mesh(self.folder / "surface-ground.stl")
        self.assertTrue(solid.is_watertight)
        self.assertTrue(solid.is_winding_consistent)
        self.assertEqual(solid.euler_number, 2)

        floor_z = solid.bounds[0, 2]
        top = solid.vertices[solid.vertices[:, 2] > floor_z + 1]
        assert_within("the solid's top, mm", top[:, 2] - surface_heights(top[:, :2]), 1e-5)

        # A cell's mean level is half its depth under the crests.
        mean_thicknesses = -floor_z - depths(cell_centres()) / 2
        volume = PERIOD_MM.prod() * mean_thicknesses.sum()
        assert_within("the solid's volume", solid.volume / volume - 1, 1.5e-3)

    def test_the_depth_map_has_those_heights_on_the_scale_that_the_sheet_gives(self) -> None:
        sheet = (self.folder / "stackup.txt").read_text()
        scale = re.search(r"z from (\S+) mm \(black\) to (\S+) mm", sheet)
        black_z, white_z = map(float, scale.groups())
        with Image.open(self.folder / "surface-ground.png") as image:
            shades = np.array(image, float)
            pixel_counts = np.array(image.size)
            pitch_mm = MM_PER_INCH / np.array(image.info["dpi"])

        assert_within("the depth map's size", pitch_mm * pixel_counts / PANEL_MM - 1, 3e-4)
        self.assertEqual(shades[0, 0], WHITE, "the corner has no cell")

        # Rows run from the top down.
        rows, columns = np.indices(shades.shape).reshape(2, -1)
        points = ((np.c_[columns, rows] + 0.5) / pixel_counts - 0.5) * PANEL_MM * [1, -1]

        # Every pixel within 30 mm of the centre is on a cell.
        central = np.linalg.norm(points, axis=1) < 30
        heights = black_z + (white_z - black_z) * shades.ravel() / WHITE
        assert_within("the depth map, mm", (heights - surface_heights(points))[central], 2.5e-4)

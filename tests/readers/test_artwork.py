"""Fabrication files, read by other people's programs, against cells.csv."""

import functools
import re
import unittest
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import ezdxf
import gdstk
import gerbonara
import numpy as np
import shapely
from common import FOLDER, NAME, PERIOD_MM, assert_within, cells, design, run
from gerbonara.graphic_objects import Flash, Region
from numpy.typing import ArrayLike

# Artwork is on a grid of 1 nm, so a corner is at most 0.71 nm from its place.
TOLERANCE_MM = 1e-6

# The number of the patch that lies on each layer of the shared design.
PATCH_ON_LAYER = {2: 1, 4: 2}

RINGS = """
name = "rings"
aperture = { shape = "rectangle", cells = [1, 1] }
feed = { position_mm = [0, 0, 100], cos_q = 5 }
beams = [{ frequencies_ghz = [10], direction_deg = [0, 0] }]

[cell]
period_mm = [12, 12]
layers = [{ thickness_mm = 2, eps_r = 2 }, { thickness_mm = 2, eps_r = 2 }]

[[cell.patches]]
on_layer = 1
shape = "ring_patch"
size_mm = [7, 10]
width_mm = 1
inner_mm = 4

[[cell.patches]]
on_layer = 2
shape = "split_ring"
size_mm = [8, 8]
width_mm = 1
gaps = 1
gap_deg = 20
rotation_deg = [0, 180]
"""


class Copper(NamedTuple):
    """The copper of one level, in millimetres."""

    polygons: list[shapely.Polygon]
    fiducials: list[ArrayLike]


# Reads the copper on a layer from the artwork in a folder.
Reader = Callable[[Path, int], Copper]


def open_gerber(folder: Path, name: str) -> gerbonara.GerberFile:
    """A Gerber file, in whose syntax the reader must find nothing to warn of."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", SyntaxWarning)
        return gerbonara.GerberFile.open(folder / f"{name}.gbr")


def read_gerber(folder: Path, layer: int) -> Copper:
    objects = open_gerber(folder, f"copper-layer{layer}").objects
    assert all(each.polarity_dark and str(each.unit) == "mm" for each in objects)

    return Copper(
        polygons=[shapely.Polygon(each.outline) for each in objects if isinstance(each, Region)],
        fiducials=[(each.x, each.y) for each in objects if isinstance(each, Flash)],
    )


def read_dxf(folder: Path, layer: int) -> Copper:
    drawing = ezdxf.readfile(folder / "panel.dxf")
    assert drawing.units == ezdxf.units.MM
    assert not drawing.audit().has_errors

    polylines = drawing.modelspace().query(f'LWPOLYLINE[layer=="COPPER_LAYER{layer}"]')
    circles = drawing.modelspace().query(f'CIRCLE[layer=="COPPER_LAYER{layer}"]')
    assert all(polyline.closed for polyline in polylines)

    return Copper(
        polygons=[shapely.Polygon(polyline.get_points("xy")) for polyline in polylines],
        fiducials=[(circle.dxf.center.x, circle.dxf.center.y) for circle in circles],
    )


def gds_corners(folder: Path, layer: int) -> list[np.ndarray]:
    """The corners of each polygon on a layer of the GDSII file."""
    (cell,) = gdstk.read_gds(folder / "panel.gds", unit=1e-3).top_level()
    return [polygon.points for polygon in cell.polygons if polygon.layer == layer]


def read_gds_rectangles(folder: Path, layer: int) -> Copper:
    """GDSII has no circles, so a polygon that is not a rectangle is taken for a fiducial."""
    shapes = gds_corners(folder, layer)
    return Copper(
        polygons=[shapely.Polygon(corners) for corners in shapes if len(corners) == 4],
        fiducials=[corners.mean(axis=0) for corners in shapes if len(corners) > 4],
    )


def read_svg(folder: Path, layer: int) -> Copper:
    root = ElementTree.parse(folder / f"copper-layer{layer}.svg").getroot()
    view_width = root.get("viewBox").split()[2]
    assert root.get("width") == f"{view_width}mm", "the drawing is not at true size"
    assert root[0].text.startswith(NAME)

    # In SVG, y runs downward.
    group = root.find("{*}g")
    polygons = []
    for path in group.findall("{*}path"):
        numbers = np.array(re.findall(r"-?[\d.]+", path.get("d")), float)
        polygons.append(shapely.Polygon(numbers.reshape(-1, 2) * [1, -1]))

    circles = group.findall("{*}circle")
    return Copper(polygons, [(float(each.get("cx")), -float(each.get("cy"))) for each in circles])


def board_outline(folder: Path) -> shapely.Polygon:
    """The edge of the board, from the Gerber profile."""
    return shapely.Polygon([(line.x1, line.y1) for line in open_gerber(folder, "outline").objects])


def rectangle(x: float, y: float, width: float, height: float) -> shapely.Polygon:
    """A rectangle about (x, y)."""
    return shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def disc(radius: float) -> shapely.Polygon:
    """A disc about the origin, with far finer chords than any artwork."""
    return shapely.Point(0, 0).buffer(radius, quad_segs=1000)


def designed_patches(layer: int, compensation_mm: float, x_sign: int) -> list[shapely.Polygon]:
    """The patches that cells.csv puts on a layer. `x_sign` is −1 if the layer is mirrored."""
    patch = PATCH_ON_LAYER[layer]
    return [
        rectangle(
            x_sign * cell["x_mm"],
            cell["y_mm"],
            cell[f"a{patch}_mm"] + compensation_mm,
            cell[f"b{patch}_mm"] + compensation_mm,
        )
        for cell in cells()
    ]


class Artwork(unittest.TestCase):
    def check_copper(
        self,
        folder: Path,
        readers: list[Reader],
        compensation_mm: float = 0,
        mirrored_layers: Collection[int] = (),
    ) -> np.ndarray:
        """Asserts that each reader finds every patch where cells.csv has it.

        Returns the fiducials as seen from the feed, which must be the same on every level.
        """
        fiducials = []
        for read in readers:
            for layer in PATCH_ON_LAYER:
                copper = read(folder, layer)
                x_sign = -1 if layer in mirrored_layers else 1
                expected = designed_patches(layer, compensation_mm, x_sign)

                self.assertEqual(len(copper.polygons), len(expected))
                distances = shapely.hausdorff_distance(copper.polygons, expected)
                assert_within(f"{read.__name__}, layer {layer}, mm", distances, TOLERANCE_MM)
                fiducials.append(np.reshape(copper.fiducials, (-1, 2)) * [x_sign, 1])

        for others in fiducials[1:]:
            np.testing.assert_allclose(others, fiducials[0], rtol=0, atol=TOLERANCE_MM, strict=True)
        return fiducials[0]

    def test_design_writes_the_finished_sizes_and_no_fiducials(self) -> None:
        fiducials = self.check_copper(design(), [read_gerber, read_dxf])
        self.assertEqual(len(fiducials), 0)

    def test_gerber_numbers_the_levels_from_the_top(self) -> None:
        for name, function in [
            ("copper-layer4", ("Copper", "L1", "Top")),
            ("copper-layer2", ("Copper", "L2", "Inr")),
            ("copper-ground", ("Copper", "L3", "Bot")),
            ("outline", ("Profile", "NP")),
        ]:
            self.assertEqual(open_gerber(design(), name).file_attrs[".FileFunction"], function)

    def test_the_ground_and_the_outline_are_the_hull_of_the_cells(self) -> None:
        boxes = [rectangle(cell["x_mm"], cell["y_mm"], *PERIOD_MM) for cell in cells()]
        hull = shapely.union_all(boxes).convex_hull
        ground = shapely.Polygon(open_gerber(design(), "copper-ground").objects[0].outline)

        distances = shapely.hausdorff_distance(hull, [ground, board_outline(design())])
        assert_within("the ground and the outline, mm", distances, TOLERANCE_MM)

    def test_rings_keep_their_holes_and_arcs_are_true_to_half_a_micrometre(self) -> None:
        (FOLDER / "rings.toml").write_text(RINGS)
        (FOLDER / "rings.csv").write_text("x_mm,y_mm,a1_mm,a2_mm,rotation2_deg\n0,0,9,8,30\n")
        folder = FOLDER / "rings"
        options = ["--out", folder, "--format", "gerber,dxf,gds"]
        run("export", "rings.toml", "--cells", "rings.csv", *options)

        # The split ring's gap of 20° is centred on its rotation of 30°.
        gap_edges = np.radians([20, 40])
        gap = shapely.Polygon([(0, 0), *(9 * np.c_[np.cos(gap_edges), np.sin(gap_edges)])])
        ring_and_patch = (rectangle(0, 0, 9, 9) - rectangle(0, 0, 7, 7)) | rectangle(0, 0, 4, 4)
        split_ring = disc(4) - disc(3) - gap

        for layer, expected in [(1, ring_and_patch), (2, split_ring)]:
            # Gerber and GDSII cut a piece in two through each hole. DXF draws the hole's outline.
            metals = [
                shapely.union_all(read_gerber(folder, layer).polygons),
                shapely.union_all([shapely.Polygon(each) for each in gds_corners(folder, layer)]),
                functools.reduce(shapely.symmetric_difference, read_dxf(folder, layer).polygons),
            ]
            distances = shapely.hausdorff_distance(shapely.boundary(metals), expected.boundary)
            assert_within(f"rings on layer {layer}, mm", distances, 5e-4)

    def test_export_compensates_mirrors_and_adds_fiducials_alike_in_every_format(self) -> None:
        folder = FOLDER / "export"
        options = ["--out", folder, "--format", "gerber,dxf,gds,svg"]
        options += ["--compensation", "35 um", "--mirror=2", "--fiducials"]
        run("export", "spec.toml", "--cells", design() / "cells.csv", *options)

        readers = [read_gerber, read_dxf, read_gds_rectangles, read_svg]
        fiducials = self.check_copper(folder, readers, compensation_mm=0.035, mirrored_layers=[2])

        # The fiducials lie well inside the border, and a flipped film cannot match them.
        self.assertEqual(len(fiducials), 3)
        border = board_outline(folder) - board_outline(design())
        for centre in fiducials:
            self.assertTrue(border.contains(shapely.Point(centre).buffer(2)), centre)
        flipped = shapely.MultiPoint(fiducials * [-1, 1])
        self.assertGreater(flipped.hausdorff_distance(shapely.MultiPoint(fiducials)), 1)

        self.assertRegex(
            (folder / "stackup.txt").read_text(),
            r"(?s)copper-layer4[^\n]*pieces\n.*RO3003.*copper-layer2[^\n]*MIRRORED.*solid ground",
        )

"""Far fields and contours, read by other people's programs."""

import configparser
import contextlib
import io
import json
import unittest
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from common import (
    AIM_LONLAT_DEG,
    NAME,
    SATELLITE_LONGITUDE_DEG,
    assert_within,
    design,
    far_field,
    summary,
)
from numpy.typing import ArrayLike
from pycra_tools.fields import cutfile, gridfile
from scipy.interpolate import RectBivariateSpline
from xarray import DataArray

FREQUENCY_GHZ = 12.1

# For each polarization, which of a TICRA file's two components is co-polar. They are x and y for a
# linear beam, and the right and the left hand for a circular one.
CO_POLAR = {"x": 0, "y": 1, "lhcp": 1}

# Cuts are compared with the grid within this angle of the axis, where the grid covers them.
NEAR_AXIS_RAD = 0.12

# About twice the largest error measured on any contour.
CONTOUR_TOLERANCE_DB = 0.025

# From docs/conventions.md.
EARTH_RADIUS_KM = 6378.137
ORBIT_RADIUS_KM = 42164.17


def read_ticra(read: Callable[..., DataArray], name: str, class_name: str) -> DataArray:
    """A TICRA file of the design, with the reader's chatter hidden."""
    description = {"class_name": class_name, "field_name": "e_field", "field_type": "e_field"}
    with contextlib.redirect_stdout(io.StringIO()):
        return read(str(design() / name), userdict=description)


def decibels(field: ArrayLike) -> np.ndarray:
    return 20 * np.log10(np.abs(field))


class Grid:
    """The .grd file of one polarization. `fields` is indexed by v, u and component."""

    def __init__(self, polarization: str) -> None:
        name = f"farfield-{FREQUENCY_GHZ}GHz-{polarization}.grd"
        grid = read_ticra(gridfile.readgrid, name, "spherical_grid")
        v_axis, u_axis, _, frequency_axis = grid.dims
        grid = grid.sortby([v_axis, u_axis])

        self.frequency_hz = float(grid[frequency_axis][0])
        self.u = grid[u_axis].values
        self.v = grid[v_axis].values
        self.fields = grid.values[..., 0]

    def interpolate(self, component: int, u: ArrayLike, v: ArrayLike) -> np.ndarray:
        """One component between the grid's points, by quintic splines."""
        field = self.fields[..., component]
        real = RectBivariateSpline(self.v, self.u, field.real, kx=5, ky=5)
        imaginary = RectBivariateSpline(self.v, self.u, field.imag, kx=5, ky=5)
        return real(v, u, grid=False) + 1j * imaginary(v, u, grid=False)


class FarFields(unittest.TestCase):
    def test_the_grid_and_the_table_hold_one_field(self) -> None:
        for polarization, co_polar in CO_POLAR.items():
            grid = Grid(polarization)
            table = far_field(FREQUENCY_GHZ, polarization)
            self.assertAlmostEqual(grid.frequency_hz, FREQUENCY_GHZ * 1e9, delta=1)

            directions = np.array([[row["u"], row["v"]] for row in table])
            grid_directions = [[u, v] for v in grid.v for u in grid.u]
            assert_within("directions of the grid", directions - grid_directions, 1e-9)

            for name, component in [("co", co_polar), ("cross", 1 - co_polar)]:
                listed = np.array([complex(row[f"{name}_re"], row[f"{name}_im"]) for row in table])
                gains_dbi = [row[f"{name}_dbi"] for row in table]
                ratios = grid.fields[..., component].ravel() / listed
                assert_within(f"{name}-polar grid against the table", ratios - 1, 1e-7)
                assert_within(f"{name}-polar gain and field", decibels(listed) - gains_dbi, 1e-4)

    def test_the_grid_has_the_summary_s_peak(self) -> None:
        budgets = {
            budget["polarization"]: budget
            for budget in summary()["budgets"]
            if budget["frequency_ghz"] == FREQUENCY_GHZ
        }

        for polarization, co_polar in CO_POLAR.items():
            budget = budgets[polarization]
            peak = Grid(polarization).interpolate(co_polar, *budget["peak_uv"])
            assert_within("the grid's peak, dB", decibels(peak) - budget["peak_gain_dbi"], 1e-6)

    def test_the_cuts_lie_on_the_grid(self) -> None:
        for polarization, co_polar in CO_POLAR.items():
            name = f"farfield-{FREQUENCY_GHZ}GHz-{polarization}.cut"
            cuts = read_ticra(cutfile.readcut, name, "spherical_cut")

            # Of the two angles, φ is the one with fewer values.
            phi_axis, theta_axis = sorted(cuts.dims[:2], key=lambda axis: cuts.sizes[axis])
            cuts = cuts.transpose(phi_axis, theta_axis, ...)
            self.assertEqual(cuts[phi_axis].values.tolist(), [0, 45, 90, 135])

            angles_deg = np.meshgrid(cuts[phi_axis].values, cuts[theta_axis].values, indexing="ij")
            phi, theta = np.radians(angles_deg)
            near = abs(theta) < NEAR_AXIS_RAD
            self.assertGreater(near.sum(), 40)

            u = np.sin(theta) * np.cos(phi)
            v = np.sin(theta) * np.sin(phi)
            expected = Grid(polarization).interpolate(co_polar, u[near], v[near])
            found = cuts.values[:, :, co_polar, 0][near]
            assert_within("cuts against the grid", found - expected, 1.5e-4)


def unit_position(places: ArrayLike) -> np.ndarray:
    """Each (longitude, latitude) on the unit sphere, with x toward the satellite and z north."""
    longitude, latitude = np.radians(np.subtract(places, [SATELLITE_LONGITUDE_DEG, 0])).T
    off_axis = np.cos(latitude)
    return np.c_[off_axis * np.cos(longitude), off_axis * np.sin(longitude), np.sin(latitude)]


def well_in_sight(places: ArrayLike) -> np.ndarray:
    """Which places are clear of the limb, where the contours are cut off. It is at x = 0.15."""
    return unit_position(places)[:, 0] > 0.2


def beam_directions(places: ArrayLike) -> np.ndarray:
    """The (u, v) of each (longitude, latitude), in the beam frame of docs/conventions.md."""
    rays = EARTH_RADIUS_KM * unit_position([AIM_LONLAT_DEG, *places]) - [ORBIT_RADIUS_KM, 0, 0]
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)

    z = rays[0]
    west = np.cross([0, 0, 1], z)
    x = west / np.linalg.norm(west)
    return rays[1:] @ np.column_stack([x, np.cross(z, x)])


def geojson_features() -> list[dict[str, Any]]:
    """The area above each level of gain."""
    return json.loads((design() / f"contours-{FREQUENCY_GHZ}GHz-x.geojson").read_text())["features"]


def gxt_area(relative_db: float) -> shapely.Geometry:
    """The area that the ITU contours of one level enclose, in longitudes from 0 to 360°."""
    gxt = configparser.ConfigParser()
    gxt.read(design() / f"contours-{FREQUENCY_GHZ}GHz-x.gxt")

    area = shapely.Polygon()
    for number in range(1, gxt.getint("COHeader", "n_cont") + 1):
        contour = gxt[f"C{number}"]

        # The file gives a level to two decimals.
        if abs(contour.getfloat("gain") - relative_db) < 0.006:
            points = [contour[f"p{n}"].split(";") for n in range(1, contour.getint("n_point") + 1)]
            longitudes, latitudes = np.array(points, float).T
            area ^= shapely.Polygon(np.c_[longitudes % 360, latitudes])
    return area


class Contours(unittest.TestCase):
    def setUp(self) -> None:
        # Five levels under the peak, and the zone's floor.
        self.features = geojson_features()
        self.assertEqual(len(self.features), 6)

    def test_they_are_valid_geojson_cut_at_the_180th_meridian(self) -> None:
        for feature in self.features:
            area = shapely.geometry.shape(feature["geometry"])
            west, _, east, _ = area.bounds

            self.assertEqual(feature["properties"]["design"], NAME)
            self.assertTrue(area.is_valid)
            self.assertEqual((west, east), (-180, 180))
            self.assertTrue(all(part.exterior.is_ccw for part in area.geoms))

    def test_they_part_the_places_above_their_level_from_those_below(self) -> None:
        rows = [row for row in far_field(FREQUENCY_GHZ, "x") if row["lon_deg"] is not None]
        places = np.array([(row["lon_deg"], row["lat_deg"]) for row in rows])
        seen = well_in_sight(places)
        self.assertGreater(seen.sum(), 200)
        gains_dbi = np.array([row["co_dbi"] for row in rows])

        for feature in self.features:
            inside = shapely.intersects_xy(shapely.geometry.shape(feature["geometry"]), places)
            excess_db = gains_dbi - feature["properties"]["gain_dbi"]
            misplaced = seen & (inside != (excess_db > 0))
            assert_within(
                "places on the wrong side, dB", excess_db * misplaced, CONTOUR_TOLERANCE_DB
            )

    def test_the_gain_at_their_corners_is_their_level(self) -> None:
        grid = Grid("x")
        for feature in self.features:
            corners = shapely.get_coordinates(shapely.geometry.shape(feature["geometry"]))

            # The cut at the 180th meridian is part of an outline, but not of the contour.
            corners = corners[well_in_sight(corners) & (abs(corners[:, 0]) < 180)]
            gains_dbi = decibels(grid.interpolate(CO_POLAR["x"], *beam_directions(corners).T))
            errors_db = gains_dbi - feature["properties"]["gain_dbi"]
            assert_within("the gain on a contour, dB", errors_db, CONTOUR_TOLERANCE_DB)

    def test_the_itu_file_encloses_the_same_areas(self) -> None:
        for feature in self.features:
            area = shapely.geometry.shape(feature["geometry"]).area
            ratio = gxt_area(feature["properties"]["relative_db"]).area / area
            assert_within("areas in the ITU file", ratio - 1, 1e-6)

"""report.html in a browser with no network. SCREENSHOTS names a folder to keep pictures in."""

import os
import shutil
import unittest
from pathlib import Path

from common import (
    FOLDER,
    NAME,
    SPECIFICATION,
    ZONE,
    assert_within,
    cells,
    design,
    far_field,
    summary,
)
from playwright.sync_api import sync_playwright

# Where the square plot lies in each of the page's canvases, in the canvas's own pixels.
CANVAS_WIDTH = 1520
PLOT_LEFT = 130
PLOT_TOP = 24
PLOT_SIDE = 1200

SECTIONS = ["margins", "coverage", "layout", "budget", "curves", "warnings", "origin"]


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        # Alone in a folder, as when it is sent to someone.
        (FOLDER / "alone").mkdir()
        cls.address = Path(shutil.copy(design() / "report.html", FOLDER / "alone")).as_uri()

        playwright = sync_playwright().start()
        cls.addClassCleanup(playwright.stop)
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        cls.browser = playwright.chromium.launch(executable_path=chromium)
        cls.addClassCleanup(cls.browser.close)

    def setUp(self) -> None:
        self.events: list[str] = []
        self.page = self.browser.new_page(offline=True, viewport={"width": 1200, "height": 900})
        self.page.on("request", lambda request: self.events.append(request.url))
        self.page.on("pageerror", lambda error: self.events.append(str(error)))
        self.page.on("console", lambda message: self.events.append(message.text))
        self.page.goto(self.address)

    def tearDown(self) -> None:
        if folder := os.environ.get("SCREENSHOTS"):
            self.page.screenshot(path=Path(folder) / f"{self._testMethodName}.png", full_page=True)

        # The page asked for nothing but itself, and logged nothing.
        self.assertEqual(self.events, [self.address])

    def point_at(self, canvas: str, across: float, up: float) -> None:
        """Moves the pointer to shares of a plot's width and height, from its lower left corner."""
        self.page.locator(canvas).scroll_into_view_if_needed()
        box = self.page.locator(canvas).bounding_box()
        scale = box["width"] / CANVAS_WIDTH

        x = box["x"] + (PLOT_LEFT + PLOT_SIDE * across) * scale
        y = box["y"] + (PLOT_TOP + PLOT_SIDE * (1 - up)) * scale
        self.page.mouse.move(x, y)

    def readout(self, selector: str) -> dict[str, float]:
        """The numbers in a list of terms and values, without their units."""
        terms = self.page.locator(f"{selector} dt").all_inner_texts()
        values = self.page.locator(f"{selector} dd").all_inner_texts()
        numbers = [float(value.split()[0].rstrip("°")) for value in values]
        return dict(zip(terms, numbers, strict=True))

    def test_the_verdict_comes_first(self) -> None:
        verdict = self.page.inner_text("main > h1 + p")
        self.assertIn(f"met, with {summary()['margin_db']:.2f} dB", verdict)
        self.assertIn(f"{summary()['panel']['margin_db']:.2f} dB on the whole panel", verdict)

        sections = self.page.locator("section").evaluate_all("all => all.map(each => each.id)")
        self.assertEqual(sections, SECTIONS)
        self.assertEqual(self.page.locator("#curves svg").count(), 2)

    def test_names_stay_text(self) -> None:
        self.assertEqual(self.page.title(), f"{NAME}: design review")
        self.assertEqual(self.page.inner_text("pre").strip(), SPECIFICATION.strip())

        # The zone has a row for each of two frequencies and three polarizations.
        self.assertEqual(self.page.locator("#margins td:first-child").all_inner_texts(), [ZONE] * 6)
        self.assertIn(ZONE, self.page.inner_text("#zones"))
        self.assertIn(ZONE, self.page.locator("#coverage svg").first.text_content())

        # The two scripts are the page's own.
        self.assertEqual(self.page.locator("script").count(), 2)
        self.assertEqual(self.page.locator("img").count(), 0)

    def test_the_pointer_reads_the_gain_of_the_chosen_frequency_and_polarization(self) -> None:
        gain_errors_db = []
        place_errors_deg = []
        for frequency_ghz, polarization in [(11.9, "x"), (12.1, "lhcp")]:
            self.page.select_option("#frequency", str(frequency_ghz))
            self.page.select_option("#polarization", polarization)
            table = far_field(frequency_ghz, polarization)
            first = table[0]
            last = table[-1]

            # Eight directions in the main beam. For a satellite, u runs from right to left.
            strongest = sorted(table, key=lambda row: row["co_dbi"], reverse=True)[:120]
            for row in strongest[::17]:
                across = (last["u"] - row["u"]) / (last["u"] - first["u"])
                up = (row["v"] - first["v"]) / (last["v"] - first["v"])
                self.point_at("#sky", across, up)

                shown = self.readout("#gain")
                gain_errors_db.append(shown["Co-polar"] - row["co_dbi"])
                place_errors_deg.append(shown["Longitude"] - row["lon_deg"])
                place_errors_deg.append(shown["Latitude"] - row["lat_deg"])

        assert_within("the gain under the pointer, dB", gain_errors_db, 0.03)
        assert_within("the place under the pointer, degrees", place_errors_deg, 0.01)

    def test_the_whole_panel_can_be_chosen_and_is_drawn_beside_local_periodicity(self) -> None:
        self.point_at("#sky", 0.5, 0.5)
        local = self.readout("#gain")

        self.page.select_option("#model", "whole panel")
        self.page.select_option("#polarization", "x")
        self.assertAlmostEqual(
            self.readout("#gain")["Peak, whole panel"],
            summary()["panel"]["budgets"][0]["peak_gain_dbi"],
            delta=0.005,
        )

        self.point_at("#sky", 0.4, 0.4)
        self.point_at("#sky", 0.5, 0.5)
        panel = self.readout("#gain")
        self.assertEqual(panel["Co-polar"], local["Co-polar, whole panel"])
        self.assertEqual(panel["Co-polar, local periodicity"], local["Co-polar"])
        self.assertNotEqual(panel["Co-polar"], local["Co-polar"])

        # The maps of coupling follow the chosen channel.
        def pictures() -> list[str]:
            canvases = self.page.locator("#coupling canvas")
            return canvases.evaluate_all("all => all.map(each => each.toDataURL())")

        first = pictures()
        self.page.select_option("#polarization", "lhcp")
        self.assertTrue(self.page.is_visible("#departure"))
        self.assertIn("lhcp", self.page.inner_text("#coupled"))
        self.assertEqual(len(set(first + pictures())), 6)

    def test_the_layout_zooms_and_tells_each_cell_s_sizes(self) -> None:
        # With the whole panel in view, this is (111, 74) mm, to within half a cell.
        self.point_at("#panel", 0.8, 0.7)
        cell = self.readout("#cell")
        self.assertIn(cell, cells())
        self.assertAlmostEqual(cell["x_mm"], 111, delta=7)
        self.assertAlmostEqual(cell["y_mm"], 74, delta=7)

        for _ in range(3):
            self.page.click("#zoom-in")

        self.point_at("#panel", 0.9, 0.3)
        cell = self.readout("#cell")
        self.assertIn(cell, cells())
        self.assertEqual((cell["x_mm"], cell["y_mm"]), (21, -6.5))

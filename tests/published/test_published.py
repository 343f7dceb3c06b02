"""Holds the program to the curves in curves.py.

Each curve has one bound on the largest difference, which every one of its points must meet. The
worst point is often on a steep slope, where a small shift along the curve counts for much, so each
curve has a bound on the mean difference too. The bounds are a little above the measured figures,
which the tests print.
"""

import unittest

import curves
import numpy as np
from curves import Comparison

# The level of |R| at which the width of a resonance is taken.
PEAK_LEVEL = 0.9


def resonance(frequencies: np.ndarray, magnitudes: np.ndarray) -> float:
    """The middle of the first peak, between its two flanks. Its top is too flat to digitize."""
    above = magnitudes > PEAK_LEVEL
    assert above.any(), "there is no resonance"

    first = np.argmax(above)
    last = first + np.argmin(above[first:]) - 1
    return (frequencies[first] + frequencies[last]) / 2


class Published(unittest.TestCase):
    def assert_agrees(self, name: str, comparison: Comparison, largest: float, mean: float) -> None:
        """Asserts bounds on the largest and on the mean difference, over every point."""
        differences = comparison.differences()
        print(f"{name}: largest {differences.max():.3g}, mean {differences.mean():.3g}")

        with self.subTest(name):
            self.assertLess(differences.max(), largest)
            self.assertLess(differences.mean(), mean)

    def test_the_resistive_patches_agree(self) -> None:
        # Perfect metal is worst in the cusp at the grating lobe's onset, 30 GHz. The digitized
        # points scatter there: 0.32, 0.20, 0.27 and 0.17 follow each other within 0.13 GHz.
        self.assert_agrees("0 Ω", curves.barlevy_patch(0), largest=0.17, mean=0.026)
        self.assert_agrees("30 Ω", curves.barlevy_patch(30), largest=0.04, mean=0.013)
        self.assert_agrees("100 Ω", curves.barlevy_patch(100), largest=0.025, mean=0.008)

    def test_the_crosses_agree_and_resonate_where_they_should(self) -> None:
        for eps_r, largest, mean in [(1, 0.08, 0.02), (2, 0.08, 0.016), (4, 0.05, 0.012)]:
            cross = curves.barlevy_cross(eps_r)
            self.assert_agrees(f"crosses on ε = {eps_r}", cross, largest, mean)

            shift = resonance(cross.x, cross.ours) / resonance(cross.x, cross.published) - 1
            print(f"crosses on ε = {eps_r}: the resonance is {shift:+.2%} away")
            self.assertLess(abs(shift), 0.01, eps_r)

    def test_the_ring_and_patch_follows_hfss_and_is_about_as_far_from_cst_as_hfss_is(self) -> None:
        # In degrees. The paper's own two curves are up to 17° apart.
        self.assert_agrees("HFSS", curves.li_ring_and_patch("HFSS"), largest=6, mean=2.6)
        self.assert_agrees("CST", curves.li_ring_and_patch("CST"), largest=20, mean=13)

    def test_the_absorbers_agree(self) -> None:
        self.assert_agrees("thin", curves.costa_absorber("thin"), largest=0.045, mean=0.016)
        self.assert_agrees("thick", curves.costa_absorber("thick"), largest=0.04, mean=0.02)

    def test_the_slot_screens_agree(self) -> None:
        # Fewer frequencies and draft accuracy save time. The frequencies span the whole file. The
        # worst is on the spike at 17.7 GHz, where the program warns of an error of up to 0.12.
        screens = curves.maybell_screens(step=20, accuracy="draft")
        self.assert_agrees("|R| of the screens", screens["R"], largest=0.2, mean=0.024)
        self.assert_agrees("|T| of the screens", screens["T"], largest=0.2, mean=0.021)

    def test_the_dipole_has_every_entry_of_qupes(self) -> None:
        # The worst entries are at θ = 60°, outside the principal planes.
        for solver in ("split", "rooftop"):
            dipole = curves.qupes_dipole(solver)
            self.assert_agrees(f"the dipole by {solver}", dipole, largest=0.015, mean=0.005)

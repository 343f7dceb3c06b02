//! The integrals of a side's profiles against smooth functions.

use super::Tests;
use super::footprint::SideIntegrals;
use crate::cell::mom::{CHARGE, CURRENT, Profiles};
use crate::math::single::{Factor, add_product, padded};
use std::f64::consts::PI;

/// The points of the rule across a side, beyond one for each two degrees of the profiles. They follow a
/// test of twice as high a degree, or more, and the grid's Gaussians need about 26.
const SPARE_POINTS: usize = 12;

/// A Gauss-Chebyshev rule across a side of half length 1.
pub struct SideRule {
    places: Vec<f64>,
    /// For charges and for currents: the weight of each place, in a row for each profile.
    weights: [Vec<f32>; 2],
}

impl SideRule {
    /// With x = cos θ, the polynomial T_r has the charge cos rθ dθ/π and the current −sin rθ/πr.
    pub fn new(profiles: &Profiles, radians_across: f64) -> Self {
        let points = profiles.degrees() / 2 + SPARE_POINTS.max((radians_across / 2.0) as usize);
        let angles: Vec<f64> = (0..points).map(|i| (i as f64 + 0.5) * PI / points as f64).collect();

        let mut weights = [Vec::new(), Vec::new()];
        for profile in 0..profiles.count() {
            for angle in &angles {
                let mut sums = [0.0; 2];
                for (degree, coefficient) in profiles.terms(profile) {
                    // This sign is what is left of the phasor (−j)^r in a real profile.
                    let signed = if degree % 4 < 2 { coefficient } else { -coefficient };
                    let (sin, cos) = (degree as f64 * angle).sin_cos();
                    sums[CHARGE] += signed * cos;
                    sums[CURRENT] -= signed * sin * angle.sin() / degree.max(1) as f64;
                }
                for (weights, sum) in weights.iter_mut().zip(sums) {
                    weights.push((sum / points as f64) as f32);
                }
            }
        }
        Self { places: angles.iter().map(|angle| angle.cos()).collect(), weights }
    }

    /// Against some `tests`, across a side with this centre and length.
    pub fn integrate(&self, tests: &dyn Tests, centre_mm: f64, side_mm: f64) -> SideIntegrals {
        let points = self.places.len();
        let width = padded(tests.count());
        let mut sampled = vec![0.0; points * width];
        let mut values = vec![0.0; tests.count()];
        for (row, place) in sampled.chunks_exact_mut(width).zip(&self.places) {
            tests.at(centre_mm + place * side_mm / 2.0, &mut values);
            for (out, &value) in row.iter_mut().zip(&values) {
                *out = value as f32;
            }
        }

        let order = self.weights[CHARGE].len() / points;
        let mut by_profile = self.weights.each_ref().map(|weights| {
            let mut integrals = vec![0.0; order * width];
            add_product(
                &mut integrals,
                Factor::new(weights, [order, points], points),
                &sampled,
                width,
            );
            integrals
        });
        for integral in &mut by_profile[CURRENT] {
            *integral *= side_mm as f32 / 2.0;
        }
        SideIntegrals { by_profile }
    }
}

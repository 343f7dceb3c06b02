//! The impedance of a patch's own metal.
//!
//! Along a sharp edge the square of the current has no finite integral. In real metal it levels off
//! within about the thickness, so the integral stops at a short distance from the edge (Lewin, and
//! Vainshtein and Zhurav).

use super::{Moments, Pairs, Profiles, of_currents};
use crate::math::C64;
use crate::media::{FREE_SPACE_OHM, Frequency, Lattice, Stack};
use std::f64::consts::PI;

/// A square edge stops its loss at this share of the thickness: 1/(4π exp π).
const STOPPING: f64 = 1.0 / 290.8;

/// A resistive sheet stops its loss at this share of its levelling length: exp(−1 − γ)/4, from the
/// Wiener-Hopf solution for a half plane.
const RESISTIVE_STOPPING: f64 = 0.05164;
/// The finest profiles resolve about this share of the period.
const RESOLVED: f64 = 3e-4;

/// A patch's metal at one frequency.
#[derive(Clone, Copy)]
pub struct Sheet {
    /// From its current to the field along it, relative to the impedance of free space.
    pub impedance: C64,
    /// The distance from an edge at which its loss stops.
    pub stopping_mm: f64,
    /// For a resistive sheet, 2Z/(jωμ): within about this of an edge, its current levels off by itself.
    pub levelling_mm: Option<C64>,
}

impl Sheet {
    /// That of a patch on a `level`, with any resistance of its own. `None` for a perfect conductor.
    pub fn new(
        (lattice, stack): (Lattice, &Stack),
        frequency: Frequency,
        level: usize,
        sheet_ohm: f64,
    ) -> Option<Self> {
        let period_mm = lattice.period_mm[0].min(lattice.period_mm[1]);
        if sheet_ohm > 0.0 {
            let impedance = C64::from(sheet_ohm / FREE_SPACE_OHM);
            let levelling_mm = 2.0 * impedance / (crate::math::J * frequency.wavenumber());
            // Where a basis can follow the levelling itself, a rim without loss would short the sheet.
            let rim_mm = RESISTIVE_STOPPING * levelling_mm.norm()
                / (1.0 + levelling_mm.norm_sqr() / (RESOLVED * period_mm).powi(2));
            return Some(Self {
                impedance,
                stopping_mm: rim_mm.max(1e-8 * period_mm),
                levelling_mm: Some(levelling_mm),
            });
        }
        let metal = stack.metal?;
        let (impedance, stopping_mm) = if stack.is_grounded() {
            // The current keeps to the underside, but nearer to an edge than to the ground both faces share it.
            (
                metal.impedance(frequency),
                (STOPPING * metal.thickness_mm * stack.separation_mm(0, level)).sqrt(),
            )
        } else {
            let half = crate::media::Conductor { thickness_mm: metal.thickness_mm / 2.0, ..metal };
            (half.impedance(frequency) / 2.0, STOPPING * metal.thickness_mm)
        };
        Some(Self {
            impedance,
            stopping_mm: stopping_mm.clamp(1e-8 * period_mm, 1e-3 * period_mm),
            levelling_mm: None,
        })
    }

    /// What it loses along an edge, within `width_mm` of it, over what a uniform current would.
    pub fn crowding(levelling_mm: C64, width_mm: f64) -> C64 {
        1.0 + (1.0 + width_mm * (-4.0_f64).exp() / (RESISTIVE_STOPPING * levelling_mm)).ln() / 4.0
    }

    /// The width t of the Gaussian exp(−t kρ²) that stops the loss at the same distance.
    pub fn gaussian_width(&self) -> f64 {
        (4.0 * self.stopping_mm).powi(2) * 0.577_215_665_f64.exp()
    }

    /// Adds it to the moments of a patch with itself.
    pub fn add_to(
        &self,
        lattice: Lattice,
        profiles: &Profiles,
        sides_mm: [f64; 2],
        moments: &mut Moments,
    ) {
        let pairs = Pairs::new(profiles.count(), true);
        let [x, y] = [0, 1].map(|axis| {
            let half = sides_mm[axis] / 2.0;
            // ∫ cos 2nθ / sin θ dθ between the two stops, which is what two Chebyshev profiles give.
            let stop = (1.0 - (self.stopping_mm / half).min(0.1)).acos();
            let mut integrals = vec![-2.0 * (stop / 2.0).tan().ln()];
            (1..=profiles.degrees()).for_each(|n| {
                integrals.push(
                    integrals[n - 1] - 4.0 * ((2 * n - 1) as f64 * stop).cos() / (2 * n - 1) as f64,
                )
            });
            let scale = lattice.period_mm[axis] / (2.0 * PI * PI * half);
            let charges = |r: usize, p: usize| match r.abs_diff(p) % 4 {
                1 | 3 => 0.0,
                turn => {
                    (1.0 - turn as f64)
                        * scale
                        * (integrals[(r + p) / 2] + integrals[r.abs_diff(p) / 2])
                }
            };
            let currents = |r: usize, p: usize| of_currents(&charges, r, p) * half * half;
            [profiles.combine(&pairs, &charges), profiles.combine(&pairs, &currents)]
        });
        for (index, part) in super::PARTS.iter().enumerate().skip(1) {
            moments.add_weighted(
                index,
                &[self.impedance.re, self.impedance.im],
                [&x[part.kinds[0]], &y[part.kinds[1]]],
            );
        }
    }
}

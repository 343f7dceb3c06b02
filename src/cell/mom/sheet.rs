//! The impedance of an element's own metal.
//!
//! On a sheet of impedance Zs the tangential field is Zs J, so an entry of the matrix gains
//! Zs ∫ fᵢ*·fⱼ over the cell's area. Along a sharp edge the current grows as 1/√x, and that integral
//! diverges. In real metal the current levels off within about the thickness, so the integral stops
//! a short distance δ from the edge, which is known as Lewin's stopping distance.
//!
//! Across a side of half length h in a period a, put x = h cos θ and let θ₀ be the angle at the stop.
//! Two polynomials r and p of like parity then overlap by
//!
//! ```text
//! (−1)^((r − p)/2) · a/(2π²h) · (I_{(r+p)/2} + I_{|r−p|/2})      Iₙ = ∫ cos 2nθ / sin θ dθ
//! ```
//!
//! from θ₀ to π − θ₀. See eqs. (29) to (32) of the theory note.

use super::{Moments, PARTS, Pairs, Profiles, current_form};
use crate::math::{C64, J};
use crate::media::{Conductor, FREE_SPACE_OHM, Frequency, Lattice, Stack};
use std::f64::consts::PI;

/// A square edge stops its loss at this share of the thickness: 1/(4π exp π).
const METAL_STOPPING: f64 = 1.0 / 290.8;

/// A resistive sheet stops its loss at this share of its levelling length: exp(−1 − γ)/4, from the
/// Wiener-Hopf solution for a half plane.
const RESISTIVE_STOPPING: f64 = 0.05164;

/// The finest profiles resolve about this share of the period.
const RESOLVED: f64 = 3e-4;

/// The least stopping distance, as a share of the period. It keeps 1 − δ/h clear of rounding.
const LEAST_STOPPING: f64 = 1e-8;
/// The greatest for metal, as a share of the period. The model holds only near the edge.
const GREATEST_STOPPING: f64 = 1e-3;
/// The greatest on any patch, as a share of half its side, so that a tiny patch keeps its loss.
const GREATEST_RIM: f64 = 0.1;

/// Euler's constant γ.
const EULER_GAMMA: f64 = 0.577_215_665;

/// An element's metal at one frequency.
#[derive(Clone, Copy)]
pub struct Sheet {
    /// From its current to the field along it, relative to the impedance of free space.
    pub impedance: C64,
    /// The distance from an edge at which its loss stops.
    pub stopping_mm: f64,
    /// For a resistive sheet, 2Zs/(jωμ). Within about this of an edge, its current levels off.
    pub levelling_mm: Option<C64>,
}

impl Sheet {
    /// That of an element on a `level`: a resistive sheet if `sheet_ohm` is positive, or else the
    /// stack's metal. `None` for a perfect conductor.
    pub fn of_element(
        lattice: Lattice,
        stack: &Stack,
        frequency: Frequency,
        level: usize,
        sheet_ohm: f64,
    ) -> Option<Self> {
        let period_mm = lattice.period_mm[0].min(lattice.period_mm[1]);
        if sheet_ohm > 0.0 {
            return Some(Self::resistive(sheet_ohm, frequency, period_mm));
        }

        let metal = stack.metal?;
        let sheet = if stack.is_grounded() {
            Self::over_ground(metal, frequency, stack.separation_mm(0, level))
        } else {
            Self::without_ground(metal, frequency)
        };
        let stopping_mm =
            sheet.stopping_mm.clamp(LEAST_STOPPING * period_mm, GREATEST_STOPPING * period_mm);
        Some(Self { stopping_mm, ..sheet })
    }

    fn resistive(sheet_ohm: f64, frequency: Frequency, period_mm: f64) -> Self {
        let impedance = C64::from(sheet_ohm / FREE_SPACE_OHM);
        let levelling_mm = 2.0 * impedance / (J * frequency.wavenumber());

        // Where a basis can follow the levelling itself, a rim without loss would short the sheet.
        // So the rim fades away once the levelling length is long enough to be resolved.
        let fading = 1.0 + levelling_mm.norm_sqr() / (RESOLVED * period_mm).powi(2);
        let rim_mm = RESISTIVE_STOPPING * levelling_mm.norm() / fading;

        let stopping_mm = rim_mm.max(LEAST_STOPPING * period_mm);
        Self { impedance, stopping_mm, levelling_mm: Some(levelling_mm) }
    }

    /// The current keeps to the underside, but nearer to an edge than to the ground both faces share
    /// it. That halves the logarithmic loss there, as does a stop at the geometric mean.
    fn over_ground(metal: Conductor, frequency: Frequency, height_mm: f64) -> Self {
        Self {
            impedance: metal.impedance(frequency),
            stopping_mm: (METAL_STOPPING * metal.thickness_mm * height_mm).sqrt(),
            levelling_mm: None,
        }
    }

    /// The two faces carry the current in parallel, each in half of the thickness.
    fn without_ground(metal: Conductor, frequency: Frequency) -> Self {
        let one_face = Conductor { thickness_mm: metal.thickness_mm / 2.0, ..metal };
        Self {
            impedance: one_face.impedance(frequency) / 2.0,
            stopping_mm: METAL_STOPPING * metal.thickness_mm,
            levelling_mm: None,
        }
    }

    /// What a resistive sheet loses within `width_mm` of an edge, over what a uniform current would.
    ///
    /// In a narrow strip that is 1. In a wide one it is ln(width/δ)/4, as for a current that grows
    /// as 1/√x up to the stop.
    pub fn crowding(levelling_mm: C64, width_mm: f64) -> C64 {
        let stopping_mm = RESISTIVE_STOPPING * levelling_mm;
        1.0 + (1.0 + width_mm * (-4.0_f64).exp() / stopping_mm).ln() / 4.0
    }

    /// The width t, in mm², of the Gaussian exp(−t kρ²) that stops the loss at the same distance.
    pub fn gaussian_width(&self) -> f64 {
        (4.0 * self.stopping_mm).powi(2) * EULER_GAMMA.exp()
    }

    /// Adds it to the moments of a patch with itself.
    pub fn add_to(
        &self,
        lattice: Lattice,
        profiles: &Profiles,
        sides_mm: [f64; 2],
        moments: &mut Moments,
    ) {
        let pairs = Pairs::on_one_patch(profiles.count());
        let [along_x, along_y] = [0, 1]
            .map(|axis| self.overlaps(profiles, &pairs, sides_mm[axis], lattice.period_mm[axis]));

        // The first part is that of the charges, on which an impedance does not act.
        let weight = [self.impedance.re, self.impedance.im];
        for (index, part) in PARTS.iter().enumerate().skip(1) {
            let [x_kind, y_kind] = part.kinds;
            moments.add_weighted(index, &weight, [&along_x[x_kind], &along_y[y_kind]]);
        }
    }

    /// The overlap of each pair of profiles across one side: of their charges, then their currents.
    fn overlaps(
        &self,
        profiles: &Profiles,
        pairs: &Pairs,
        side_mm: f64,
        period_mm: f64,
    ) -> [Vec<f64>; 2] {
        let half_mm = side_mm / 2.0;
        let stop_angle = (1.0 - (self.stopping_mm / half_mm).min(GREATEST_RIM)).acos();
        let integrals = stopped_integrals(stop_angle, profiles.degrees());

        let scale = period_mm / (2.0 * PI * PI * half_mm);
        let charges = |r: usize, p: usize| {
            let sign = match r.abs_diff(p) % 4 {
                0 => 1.0,
                2 => -1.0,
                _ => return 0.0,
            };
            sign * scale * (integrals[(r + p) / 2] + integrals[r.abs_diff(p) / 2])
        };
        let currents = |r: usize, p: usize| current_form(&charges, r, p) * half_mm * half_mm;
        [profiles.combine(pairs, &charges), profiles.combine(pairs, &currents)]
    }
}

/// Iₙ = ∫ cos 2nθ / sin θ dθ from `stop_angle` to π less that, for n up to `highest`.
fn stopped_integrals(stop_angle: f64, highest: usize) -> Vec<f64> {
    let mut integrals = vec![-2.0 * (stop_angle / 2.0).tan().ln()];

    // cos 2nθ − cos 2(n − 1)θ = −2 sin (2n − 1)θ sin θ, which cancels the denominator.
    for n in 1..=highest {
        let odd = (2 * n - 1) as f64;
        integrals.push(integrals[n - 1] - 4.0 * (odd * stop_angle).cos() / odd);
    }
    integrals
}

//! A table of a kernel that depends only on the distance ρ from a source.

use crate::math::interpolation::Cubic;
use crate::media::Kernel;

/// The step in ln(ρ + offset) for a static field. A cubic's error goes as its fourth power, and the
/// table's length as its inverse. The tests of the layered sums hold it.
const STATIC_STEP: f64 = 0.025;
/// For each so many radians of phase across the table, the nodes grow by their static number again.
/// That keeps the widest step, at the far end, to about 0.2 radians.
const RADIANS_PER_REFINEMENT: f64 = 8.0;
/// The nodes beyond those that span the range: what a cubic needs at both ends, and one for
/// rounding.
const EXTRA_NODES: usize = 5;

/// Values at even steps of ln(ρ + offset), so that they crowd toward the source. Node 1 is at
/// ρ = 0.
pub struct RadialTable {
    offset_mm: f64,
    step: f64,
    values: Vec<Kernel>,
}

impl RadialTable {
    /// Tabulates `function` out to `radius_mm`. It may have features as small as `finest_mm` near
    /// the source, and wavenumbers up to `k`. It must be smooth through ρ = 0, since node 0 lies
    /// before that.
    pub fn new(finest_mm: f64, radius_mm: f64, k: f64, function: impl Fn(f64) -> Kernel) -> Self {
        let offset_mm = finest_mm / 2.0;
        let step = STATIC_STEP / (1.0 + k * radius_mm / RADIANS_PER_REFINEMENT);
        let count = ((radius_mm / offset_mm).ln_1p() / step) as usize + EXTRA_NODES;

        let distances = (0..count).map(|node| offset_mm * (step * (node as f64 - 1.0)).exp_m1());
        Self { offset_mm, step, values: distances.map(function).collect() }
    }

    /// The value at `rho_mm`, by cubic interpolation.
    #[inline]
    pub fn at(&self, rho_mm: f64) -> Kernel {
        let position = 1.0 + (1.0 + rho_mm / self.offset_mm).ln() / self.step;
        let Cubic { first, weights } = Cubic::uniform(position);
        Kernel::weighted_sum(&self.values[first..first + 4], &weights)
    }
}

//! The Gaussians between two different rectangles on one level.
//!
//! The phasor of a displacement separates in x and y as a Gaussian does. So along each axis
//!
//! ```text
//! L = Σ_m X(k_m) exp(−t k_m²) exp(j (k_m d − κ0 s))        eq. (23)
//! ```
//!
//! where X is the product of the two profiles' spectra, κ0 is the specular wavenumber, and d and s are
//! as in [`Displacement`]. It depends on two sides and a shift, which are too many for a table, so it
//! is summed directly. Only the Gaussians that reach across the gap count, and those end after few
//! harmonics.

use super::line_sums::LARGEST_EXPONENT;
use super::problem::Problem;
use crate::cell::mom::gaussians::{SPATIAL_REACH, TERMS, width};
use crate::cell::mom::{CHARGE, CURRENT, Moments, PARTS, Pairs, Part, Profiles, Spectra};
use crate::cell::patches::PatchPair;
use crate::math::C64;
use crate::math::dense::{product, rows, rows_mut};
use crate::media::Kernel;
use faer::Mat;

/// A gap counts as at least this share of the period, which bounds the sums across it.
const NARROWEST_GAP: f64 = 5e-4;

/// The sums end at this over √t of the narrowest Gaussian, which is down to exp(−20) there.
const SPECTRAL_END: f64 = 4.5;

/// Which of the two blocks of a pair of patches is meant. With an offset they are not transposes.
#[derive(Clone, Copy, PartialEq)]
pub enum Transfer {
    /// The source's field on the tested patch.
    Forward,
    /// The tested patch's field on the source.
    Reverse,
}

impl Transfer {
    /// The sign of the phase of a displacement.
    pub fn sign(self) -> f64 {
        match self {
            Self::Forward => 1.0,
            Self::Reverse => -1.0,
        }
    }
}

/// Where one copy of a source patch is.
#[derive(Clone, Copy)]
pub struct Displacement {
    /// d: from the centre of the tested patch to that of this copy.
    pub shift_mm: [f64; 2],
    /// s: from the source's first copy to this one. Its current lags by the incident wave's phase there.
    pub copy_mm: [f64; 2],
}

impl Displacement {
    /// The distance from the tested rectangle to the nearest image of this copy.
    pub fn gap_mm(&self, problem: Problem, PatchPair { tested, source }: PatchPair) -> f64 {
        let [x, y] = [0, 1].map(|axis| {
            let period = problem.cell.lattice.period_mm[axis];
            let shift = self.shift_mm[axis];
            let between_centres = (shift - period * (shift / period).round()).abs();
            let sides = problem.sides_mm[2 * tested + axis] + problem.sides_mm[2 * source + axis];
            between_centres - sides / 2.0
        });
        x.max(0.0).hypot(y.max(0.0))
    }
}

/// Adds the Gaussians between the tested patch and one copy of the source to the pair's `moments`.
pub fn add_gaussians_between(
    problem: Problem,
    profiles: &Profiles,
    pair: PatchPair,
    displacement: Displacement,
    transfer: Transfer,
    moments: &mut Moments,
) {
    let Problem { cell, kernels, .. } = problem;
    let gap_mm = displacement.gap_mm(problem, pair).max(NARROWEST_GAP * cell.lattice.period_mm[0]);
    let widths: Vec<f64> = (0..TERMS)
        .map(|term| width(&cell.lattice, kernels.first_term + term))
        .take_while(|t| SPATIAL_REACH * t > gap_mm * gap_mm)
        .collect();
    if widths.is_empty() {
        return;
    }

    let [along_x, along_y] = [0, 1]
        .map(|axis| line_sums(problem, profiles, pair, displacement, transfer, &widths, axis));

    let weights = &kernels.tails[pair.tested].weights[..widths.len()];
    for (index, part) in PARTS.iter().enumerate() {
        let [x_kind, y_kind] = part.kinds;
        let sums = [&along_x[x_kind][..], &along_y[y_kind][..]];
        moments.add_weighted(index, &row_weights(part, weights), sums);
    }
}

/// Eq. (23) along one axis, for charge and for current. Each has a row of all pairs of profiles for
/// each Gaussian's real part, and then a row for each one's imaginary part.
fn line_sums(
    problem: Problem,
    profiles: &Profiles,
    pair: PatchPair,
    displacement: Displacement,
    transfer: Transfer,
    widths: &[f64],
    axis: usize,
) -> [Vec<f64>; 2] {
    let terms = widths.len();
    let specular = problem.specular()[axis];
    let reach = SPECTRAL_END / widths[terms - 1].sqrt();
    let harmonics = problem.cell.lattice.harmonics_along(axis, specular, reach);
    let wavenumbers: Vec<f64> = harmonics.map(|harmonic| harmonic.wavenumber).collect();

    let factors = Mat::from_fn(2 * terms, wavenumbers.len(), |row, m| {
        let k = wavenumbers[m];
        let phase = k * displacement.shift_mm[axis] - specular * displacement.copy_mm[axis];
        let gaussian = (-widths[row % terms] * k.powi(2)).max(-LARGEST_EXPONENT).exp();
        let factor = C64::cis(transfer.sign() * phase) * gaussian;
        if row < terms { factor.re } else { factor.im }
    });

    let pairs = Pairs::between(pair, profiles.count());
    let count = pairs.count();
    let [tested, source] = [pair.tested, pair.source].map(|patch| {
        let mut spectra = Spectra::default();
        let side_mm = problem.sides_mm[2 * patch + axis];
        profiles.spectra(side_mm, wavenumbers.iter().copied(), &mut spectra);
        spectra
    });

    let mut sums = [vec![0.0; 2 * terms * count], vec![0.0; 2 * terms * count]];
    for kind in [CHARGE, CURRENT] {
        let products: Vec<f64> = (0..wavenumbers.len())
            .flat_map(|m| pairs.products(tested.at(m, kind), source.at(m, kind)))
            .collect();
        product(
            rows_mut(&mut sums[kind], 2 * terms, count, count),
            factors.as_ref(),
            rows(&products, wavenumbers.len(), count, count),
        );
    }
    sums
}

/// The weight of each row of [`line_sums`] along x with each along y, as [`Moments::add_weighted`] takes
/// them. A row meets only those of its own Gaussian, with a factor j for each imaginary part.
fn row_weights(part: &Part, gaussians: &[Kernel]) -> Vec<f64> {
    let terms = gaussians.len();
    let rows = 2 * terms;

    let mut weights = vec![0.0; 2 * rows * rows];
    for (term, kernel) in gaussians.iter().enumerate() {
        for [x_imaginary, y_imaginary] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let factor = C64::I.powu((x_imaginary + y_imaginary) as u32);
            let weight = part.weight(kernel) * factor;
            let x_row = x_imaginary * terms + term;
            let y_row = y_imaginary * terms + term;
            weights[2 * x_row * rows + y_row] = weight.re;
            weights[(2 * x_row + 1) * rows + y_row] = weight.im;
        }
    }
    weights
}

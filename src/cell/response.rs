//! What a solve of one cell gives.

use super::SolverAtFrequency;
use crate::math::C64;
use crate::media::{Incidence, Stack};

/// A difference's step is a share of the cell's largest value, but of no more than this many times
/// the value that is stepped. A small value beside a large one then still gets a small step.
const LARGEST_STEP_SCALE: f64 = 100.0;
/// Nor is it a share of less than this, so that a value of zero gets a step too.
const LEAST_STEP_SCALE: f64 = 1e-3;

/// From the incident tangential field (Ex, Ey) at the top face to a tangential field that leaves.
pub type Matrix = nalgebra::Matrix2<C64>;

/// The largest magnitude of any entry, which is how accuracy is defined. NaN counts as infinite.
pub fn largest_entry(matrix: &Matrix) -> f64 {
    matrix.iter().map(|z| if z.is_nan() { f64::INFINITY } else { z.norm() }).fold(0.0, f64::max)
}

/// S between the TE and the TM wave, in that order, each scaled to its own power.
/// TE is along (−sin φ, cos φ), and TM along (cos φ, sin φ).
pub fn in_modes(s: &Matrix, theta_deg: f64, phi_deg: f64) -> Matrix {
    let (sin, cos) = phi_deg.to_radians().sin_cos();
    let scaled_rows =
        |te: f64| Matrix::from_row_slice(&[-sin * te, cos * te, cos / te, sin / te].map(C64::from));

    // A wave's amplitude is its field times the root of its admittance: cos θ for TE, 1/cos θ for TM.
    let root_admittance = theta_deg.to_radians().cos().sqrt();
    scaled_rows(root_admittance) * s * scaled_rows(1.0 / root_admittance).transpose()
}

/// Which of the waves that leave a cell an answer must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WantedOrders {
    /// The specular reflection.
    Specular,
    /// Every Floquet order that propagates, above and below.
    All,
}

impl WantedOrders {
    /// What it takes to give T as well as S, on a stack that has a T.
    pub fn for_transmission(stack: &Stack) -> Self {
        if stack.is_grounded() { Self::Specular } else { Self::All }
    }
}

/// Whether a solve estimates its own error, and is refined until that meets the accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checking {
    /// For a result that is reported.
    On,
    /// For a search whose result is analysed later.
    Off,
}

/// A solved cell.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// The reflection matrix S, to the specular wave at the top face.
    pub s: Matrix,
    /// The transmission matrix T, to the specular wave at the bottom face. It is there if it was
    /// [asked for](SolverAtFrequency::respond), the cell has no ground, and the solver can tell.
    pub t: Option<Matrix>,
    /// An estimate, meant to be high, of the largest error of any entry of either.
    pub error: f64,
}

impl Response {
    /// A reflection alone. An answer that is not finite gets an infinite error, so that it can never
    /// pass as good.
    pub fn new(s: Matrix, error: f64) -> Self {
        let finite = largest_entry(&s).is_finite() && !error.is_nan();
        Self { s, t: None, error: if finite { error } else { f64::INFINITY } }
    }

    /// The same with a transmission, which must be finite too.
    pub fn with_transmission(self, t: Matrix) -> Self {
        let error = if largest_entry(&t).is_finite() { self.error } else { f64::INFINITY };
        Self { t: Some(t), error, ..self }
    }
}

/// S and how it changes with each parameter.
#[derive(Clone)]
pub struct Linearized {
    /// The reflection matrix.
    pub s: Matrix,
    /// Its derivative with respect to each parameter, per millimetre or degree.
    pub slopes: Vec<Matrix>,
}

impl Linearized {
    /// By backward differences, from one more solve for each parameter. Stepping down keeps a patch
    /// clear of its neighbours. The step is a `share` of the largest value.
    pub(super) fn by_differences(
        solver: &(impl SolverAtFrequency + ?Sized),
        incidence: Incidence,
        values: &[f64],
        share: f64,
    ) -> Self {
        let s = solver.reflect_unchecked(incidence, values);
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));

        let mut slopes = Vec::with_capacity(values.len());
        for (i, &value) in values.iter().enumerate() {
            let scale = largest.min(LARGEST_STEP_SCALE * value.abs()).max(LEAST_STEP_SCALE);
            let mut smaller = values.to_vec();
            smaller[i] -= share * scale;
            let change = s - solver.reflect_unchecked(incidence, &smaller);
            slopes.push(change.unscale(value - smaller[i]));
        }
        Self { s, slopes }
    }
}

//! The solvers for rectangular patches against references, closed forms, each other and the laws of
//! physics. This file holds what those tests share.

mod accuracy;
mod derivatives;
mod physics;
mod references;

use super::examples::{one_patch_x, three_patch_ku, two_patch_ka};
use super::{
    Accuracy, CellModel, Matrix, Method, NoStore, PatchCell, Settings, Solver, Workload,
    largest_entry,
};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use nalgebra::Vector2;
use rayon::prelude::*;

const TEN_GHZ: Frequency = Frequency::from_ghz(10.0);

/// The three solvers for centred rectangles.
const METHODS: [Method; 3] = [Method::Split, Method::Spectral, Method::Hybrid];

/// The most oblique incidence that a basis is trained for, and that a random case has.
const MAX_THETA_DEG: f64 = 50.0;

/// The error of the converged references, as tests/data/cells/README.md states it.
pub(super) const CONVERGED_REFERENCE_ERROR: f64 = 6e-4;

/// As many rows as a reference file has.
pub(super) const ALL_ROWS: usize = usize::MAX;

fn solver(
    cell: &PatchCell,
    method: Method,
    accuracy: Accuracy,
    workload: Workload,
) -> Box<dyn Solver> {
    let settings = Settings { method: Some(method), accuracy, basis_order: None };
    cell.prepare(settings, workload, &NoStore, &Silent)
}

/// `split` at its best accuracy, without training.
fn fine(cell: &PatchCell) -> Box<dyn Solver> {
    solver(cell, Method::Split, Accuracy::Fine, Workload::Few)
}

/// A workload for which `split` trains a reduced basis.
fn band(low_ghz: f64, high_ghz: f64) -> Workload {
    let band = [low_ghz, high_ghz].map(Frequency::from_ghz);
    Workload::Many { band, max_theta_deg: MAX_THETA_DEG }
}

/// An incidence, and the sides of a cell's patches.
struct RandomCase {
    incidence: Incidence,
    sides_mm: Vec<f64>,
}

/// Seeded cases whose sides are unrelated, and anywhere within their bounds.
fn random_cases(cell: &PatchCell, count: usize) -> Vec<RandomCase> {
    let mut rng = fastrand::Rng::with_seed(2);
    let parameters = cell.parameters();

    let mut cases = Vec::new();
    for _ in 0..count {
        let bounds = parameters.iter().map(|parameter| parameter.bounds);
        let sides_mm = bounds.map(|[low, high]| low + rng.f64() * (high - low)).collect();
        let incidence = Incidence::from_degrees(MAX_THETA_DEG * rng.f64(), 360.0 * rng.f64());
        cases.push(RandomCase { incidence, sides_mm });
    }
    cases
}

/// A cell that has files of reference answers in `tests/data/cells`.
pub(super) struct ReferenceCell {
    /// The stem of those files' names.
    pub name: &'static str,
    pub cell: PatchCell,
    /// A workload that spans their rows.
    pub workload: Workload,
}

impl ReferenceCell {
    /// The cells of one, two and three patches.
    pub fn all() -> [Self; 3] {
        [
            Self { name: "one-patch-x", cell: one_patch_x(), workload: band(9.0, 11.0) },
            Self { name: "two-patch-ka", cell: two_patch_ka(), workload: band(26.0, 31.0) },
            Self { name: "three-patch-ku", cell: three_patch_ku(), workload: band(11.45, 12.75) },
        ]
    }
}

/// A solver's answer for one row of a reference file.
#[derive(Debug)]
pub(super) struct RowError {
    /// The file and the line, for messages.
    pub row: String,
    /// The largest difference from the reference in any entry of S.
    pub actual: f64,
    /// The solver's estimate of its own error.
    pub estimated: f64,
}

/// Solves the last `rows` of a reference file.
pub(super) fn reference_errors(solver: &dyn Solver, file: &str, rows: usize) -> Vec<RowError> {
    let text = std::fs::read_to_string(format!("tests/data/cells/{file}.csv")).unwrap();
    let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).skip(1).collect();

    let last_lines = lines.par_iter().rev().take(rows);
    last_lines.map(|(number, line)| row_error(solver, format!("{file}:{number}"), line)).collect()
}

/// A line holds the frequency, θ, φ, the sides, and the real and imaginary parts of S by rows.
fn row_error(solver: &dyn Solver, row: String, line: &str) -> RowError {
    let numbers: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
    let (case, s) = numbers.split_at(numbers.len() - 8);
    let (&[ghz, theta_deg, phi_deg], sides_mm) = case.split_first_chunk().unwrap();
    let expected = Matrix::from_fn(|i, j| C64::new(s[4 * i + 2 * j], s[4 * i + 2 * j + 1]));

    let incidence = Incidence::from_degrees(theta_deg, phi_deg);
    let response = solver.at_frequency(Frequency::from_ghz(ghz)).reflect(incidence, sides_mm);
    RowError { row, actual: largest_entry(&(response.s - expected)), estimated: response.error }
}

/// S between waves of unit power, from S between tangential fields.
pub(super) fn in_power_waves(s: Matrix, incidence: Incidence) -> Matrix {
    let along = Vector2::new(incidence.u, incidence.v).normalize();
    let tm = (along * along.transpose()).map(C64::from);
    let te = Matrix::identity() - tm;
    let root = C64::from(incidence.cos_theta().sqrt());

    (tm / root + te * root) * s * (tm * root + te / root)
}

//! The reference solver: Floquet sums taken harmonic by harmonic, on the plain Chebyshev basis.
//!
//! A same-level sum cut at N harmonics is off by (A ln N + B)/N. Three smooth windows of different
//! widths fix A and B, and their combination is one weight on each harmonic. N doubles, and the
//! order of the basis rises, until neither moves the answer by more than the accuracy allows.

use super::mom::{Excitation, Factored, Family, Orders, Profiles, TensorSystem, sum_harmonics};
use super::{
    Key, Matrix, PatchCell, Response, Scattering, Settings, Solver, SolverAtFrequency,
    largest_entry,
};
use crate::media::{Frequency, Incidence, Kernel, SpectralGreen, Stack};
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::TAU;

/// The fewest and the most harmonics on each side of the specular one.
const HARMONICS: [usize; 2] = [128, 2048];
/// Coupling between two levels is dropped once it has fallen by this many nepers.
const NEGLIGIBLE_COUPLING: f64 = 20.0;

/// The solver.
pub struct Spectral {
    cell: PatchCell,
    settings: Settings,
}

impl Spectral {
    /// Nothing is prepared ahead.
    pub fn new(cell: PatchCell, settings: Settings) -> Self {
        Self { cell, settings }
    }
}

impl Solver for Spectral {
    fn name(&self) -> &'static str {
        "spectral"
    }

    fn key(&self) -> Key {
        Key::of("spectral", &(&self.cell, self.settings))
    }

    fn perturbed(&self, stack: Stack) -> Option<Box<dyn Solver>> {
        Some(Box::new(Self::new(PatchCell { stack, ..self.cell.clone() }, self.settings)))
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(Tuned { cell: &self.cell, settings: self.settings, frequency })
    }
}

struct Tuned<'a> {
    cell: &'a PatchCell,
    settings: Settings,
    frequency: Frequency,
}

impl SolverAtFrequency for Tuned<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        self.converge(incidence, sides_mm).1
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let (system, response) = self.converge(incidence, sides_mm);
        Some(system.scattering(self.cell, (self.frequency, incidence), response.error))
    }
}

impl Tuned<'_> {
    fn converge(&self, incidence: Incidence, sides_mm: &[f64]) -> (TensorSystem, Response) {
        let tolerance = self.settings.accuracy.tolerance();
        // A forced basis is there to be compared with other solvers, so its sums are tight.
        let sum_tolerance = if self.settings.basis_order.is_some() { 1e-3 } else { tolerance };
        let (mut orders, mut harmonics) = (
            Orders::new(self.cell, self.frequency, sides_mm, self.settings.basis_order),
            HARMONICS[0],
        );
        loop {
            let solve = |harmonics| {
                solve(
                    self.cell,
                    (self.frequency, incidence),
                    sides_mm,
                    [orders.current(), harmonics],
                    true,
                )
            };
            // The sums settle first: until they have, the basis cannot be judged.
            let mut coarse = solve(harmonics / 2).reflection();
            let (system, change) = loop {
                let fine = solve(harmonics);
                let change = largest_entry(&(fine.reflection() - coarse));
                if change <= sum_tolerance || harmonics == HARMONICS[1] {
                    break (fine, change);
                }
                (coarse, harmonics) = (fine.reflection(), 2 * harmonics);
            };
            let response = system.response();
            // Once the extrapolation holds, a doubling removes at least three quarters of the error.
            let error =
                response.error + if change <= sum_tolerance { change / 3.0 } else { change };
            if change > sum_tolerance || !orders.rise(error / tolerance) {
                return (system, Response::new(response.s, error));
            }
        }
    }
}

/// S on the plain basis of one order, from sums that simply stop at so many harmonics on each side.
/// This is the textbook method, which others are measured against.
pub fn bare_sum(
    cell: &PatchCell,
    wave: (Frequency, Incidence),
    sides_mm: &[f64],
    order_and_harmonics: [usize; 2],
) -> Matrix {
    solve(cell, wave, sides_mm, order_and_harmonics, false).reflection()
}

fn solve(
    cell: &PatchCell,
    (frequency, incidence): (Frequency, Incidence),
    sides_mm: &[f64],
    [order, n]: [usize; 2],
    extrapolated: bool,
) -> TensorSystem {
    let (k0, specular) = (frequency.wavenumber(), incidence.wavevector(frequency));
    let orders = || (0..=2 * n).map(|i| i as f64 - n as f64);
    let wavenumbers = [0, 1].map(|axis| {
        let spacing = TAU / cell.lattice.period_mm[axis];
        orders().map(|m| specular[axis] + m * spacing).collect::<Vec<_>>()
    });
    let widths = Vector3::new(0.5, 0.7, 1.0) * n as f64;
    let windows: Vec<Vector3<f64>> =
        orders().map(|m| widths.map(|width| (-16.0 * (m / width).powi(8)).exp())).collect();
    let model = Matrix3::from_columns(
        &[0, 1, 2].map(|i| Vector3::new(1.0, widths[i].ln() / widths[i], 1.0 / widths[i])),
    );
    let mix = model.lu().solve(&Vector3::x()).expect("three distinct widths are independent");
    let reach: Vec<f64> =
        cell.pairs().map(|pair| cell.coupling_reach(pair, k0, NEGLIGIBLE_COUPLING)).collect();
    let levels: Vec<_> = cell.pairs().map(|pair| cell.levels(pair)).collect();
    let mut green = SpectralGreen::new(&cell.stack, frequency);
    let profiles = Profiles::new(Family::Plain, order);
    let mut moments =
        sum_harmonics(cell, &profiles, sides_mm, &wavenumbers, &reach, |m, n, out| {
            let k_squared = wavenumbers[0][m].powi(2) + wavenumbers[1][n].powi(2);
            let weight =
                if extrapolated { mix.dot(&windows[m].component_mul(&windows[n])) } else { 1.0 };
            green.at_frequency(k_squared);
            for ((kernel, &(tested, source)), reach) in out.iter_mut().zip(&levels).zip(&reach) {
                *kernel = if tested == source {
                    green.kernel(tested, source) * weight
                } else if k_squared < reach * reach {
                    green.kernel(tested, source)
                } else {
                    Kernel::default()
                };
            }
        });
    cell.add_sheets(frequency, &profiles, sides_mm, &mut moments);
    let excitation = Excitation::new(cell, &mut green, frequency, incidence);
    TensorSystem::solve(cell, &profiles, sides_mm, &moments, specular, excitation)
}

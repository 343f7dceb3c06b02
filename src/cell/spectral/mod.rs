//! The reference solver: Floquet sums taken harmonic by harmonic, on the plain Chebyshev basis.
//!
//! Each entry of Z is the double sum of Florencio et al. 2015, eq. (7). Between two levels its terms
//! decay exponentially. On one level they decay so slowly that a sum cut at N harmonics on each side
//! is off by (A ln N + B)/N, with A and B unknown.
//!
//! The cure is an extrapolation of our own. The sum is taken under three smooth windows of widths Nᵢ,
//! and the three are mixed so that A and B cancel. That is one weight on each harmonic (m, n):
//!
//! ```text
//! w(m, n) = Σ αᵢ exp(−16 (m/Nᵢ)⁸) exp(−16 (n/Nᵢ)⁸)
//! Σ αᵢ = 1        Σ αᵢ ln Nᵢ / Nᵢ = 0        Σ αᵢ / Nᵢ = 0
//! ```
//!
//! N doubles, and the order of the basis rises, until neither moves the answer by more than the
//! accuracy allows. See eqs. (16) and (17) of `docs/method/moment-method.md`.

use super::mom::{
    BasisOrder, Excitation, Factored, Family, Moments, ProductSystem, Profiles, sum_harmonics,
};
use super::{
    Key, Matrix, PatchCell, Response, Scattering, Settings, Solver, SolverAtFrequency,
    largest_entry,
};
use crate::media::{Frequency, Incidence, Kernel, SpectralGreen, Stack};
use nalgebra::{Matrix3, Vector3};

/// The first N. It is judged against a sum of half as many.
const FEWEST_HARMONICS: usize = 128;
/// The last N, at which a sum has 17 million terms.
const MOST_HARMONICS: usize = 2048;

/// Coupling between two levels is dropped once it has fallen by this many nepers, to 2e-9.
const NEGLIGIBLE_COUPLING: f64 = 20.0;

/// A forced basis is there to be compared with other solvers, so its sums settle to this whatever
/// the accuracy. The test against the exact answer of the order-4 basis holds it.
const FORCED_BASIS_TOLERANCE: f64 = 1e-3;

/// The widths Nᵢ of the windows, over N. Closer widths need larger αᵢ, which magnify the error that
/// the model leaves out, and a narrower window has more of that error.
const WINDOW_WIDTHS: [f64; 3] = [0.5, 0.7, 1.0];
/// A window has fallen by this many nepers at its width, to 1e-7.
const WINDOW_DEPTH: f64 = 16.0;
/// The power in a window's exponent, which keeps it flat over the harmonics that matter most.
const WINDOW_POWER: i32 = 8;

/// The reference solver for a cell of centred rectangles.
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
        Box::new(SpectralAtFrequency { solver: self, frequency })
    }
}

struct SpectralAtFrequency<'a> {
    solver: &'a Spectral,
    frequency: Frequency,
}

impl SolverAtFrequency for SpectralAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, sides_mm: &[f64]) -> Response {
        let (_, response) = self.converge(incidence, sides_mm);
        response
    }

    fn scatter(&self, incidence: Incidence, sides_mm: &[f64]) -> Option<Scattering> {
        let (system, response) = self.converge(incidence, sides_mm);
        Some(system.all_orders(&self.solver.cell, self.frequency, incidence, response.error))
    }
}

impl SpectralAtFrequency<'_> {
    /// Lengthens the sums and raises the order until the accuracy is met or out of reach.
    fn converge(&self, incidence: Incidence, sides_mm: &[f64]) -> (ProductSystem, Response) {
        let Spectral { cell, settings } = self.solver;
        let problem = Problem { cell, frequency: self.frequency, incidence, sides_mm };
        let tolerance = settings.accuracy.tolerance();
        let sum_tolerance =
            if settings.basis_order.is_some() { FORCED_BASIS_TOLERANCE } else { tolerance };

        let mut order = BasisOrder::new(cell, self.frequency, sides_mm, settings.basis_order);
        let mut harmonics = FEWEST_HARMONICS;
        loop {
            // The sums settle first: until they have, the basis cannot be judged.
            let first = Truncation { order: order.current(), harmonics };
            let sums = problem.lengthen_sums(first, sum_tolerance);
            harmonics = sums.harmonics;

            // Once the extrapolation holds, a doubling removes at least three quarters of the
            // error, so what is left is at most a third of the change.
            let settled = sums.change <= sum_tolerance;
            let sum_error = if settled { sums.change / 3.0 } else { sums.change };
            let response = sums.system.response();
            let error = response.error + sum_error;

            if !settled || !order.rise(error / tolerance) {
                return (sums.system, Response::new(response.s, error));
            }
        }
    }
}

/// Where the basis and the Floquet sums are cut off.
#[derive(Clone, Copy, Debug)]
pub struct Truncation {
    /// The profiles along a side.
    pub order: usize,
    /// N, the harmonics on each side of the specular one.
    pub harmonics: usize,
}

/// S on the plain basis, from sums that simply stop. This is the textbook method, which others are
/// measured against.
pub fn truncated_sum(
    cell: &PatchCell,
    frequency: Frequency,
    incidence: Incidence,
    sides_mm: &[f64],
    truncation: Truncation,
) -> Matrix {
    Problem { cell, frequency, incidence, sides_mm }.solve(truncation, |_, _| 1.0).reflection()
}

/// One cell under one wave.
struct Problem<'a> {
    cell: &'a PatchCell,
    frequency: Frequency,
    incidence: Incidence,
    sides_mm: &'a [f64],
}

/// A solve whose sums have been lengthened.
struct Lengthened {
    system: ProductSystem,
    /// The N that it took.
    harmonics: usize,
    /// How far S moved in the last doubling.
    change: f64,
}

impl Problem<'_> {
    /// Doubles N from that of `truncation` until S moves by no more than `tolerance`, or N is the last.
    fn lengthen_sums(&self, truncation: Truncation, tolerance: f64) -> Lengthened {
        let solve = |harmonics: usize| {
            let windows = Windows::new(harmonics);
            self.solve(Truncation { harmonics, ..truncation }, |m, n| windows.weight(m, n))
        };

        let mut harmonics = truncation.harmonics;
        let mut shorter = solve(harmonics / 2).reflection();
        loop {
            let system = solve(harmonics);
            let s = system.reflection();
            let change = largest_entry(&(s - shorter));
            if change <= tolerance || harmonics == MOST_HARMONICS {
                return Lengthened { system, harmonics, change };
            }

            shorter = s;
            harmonics *= 2;
        }
    }

    /// Solves with the harmonics of each level's own sums times a `weight`. Its arguments count the
    /// harmonics along x and y from the most negative.
    fn solve(&self, truncation: Truncation, weight: impl Fn(usize, usize) -> f64) -> ProductSystem {
        let Self { cell, frequency, incidence, sides_mm } = *self;
        let profiles = Profiles::new(Family::Plain, truncation.order);
        let mut green = SpectralGreen::new(&cell.stack, frequency);

        let mut moments = self.moments(&mut green, &profiles, truncation.harmonics, weight);
        cell.add_sheets(frequency, &profiles, sides_mm, &mut moments);

        let specular = incidence.wavevector(frequency);
        let excitation = Excitation::new(cell, &mut green, frequency, incidence);
        ProductSystem::solve(cell, &profiles, sides_mm, &moments, specular, excitation)
    }

    fn moments(
        &self,
        green: &mut SpectralGreen,
        profiles: &Profiles,
        harmonics: usize,
        weight: impl Fn(usize, usize) -> f64,
    ) -> Vec<Moments> {
        let Self { cell, frequency, incidence, sides_mm } = *self;
        let specular = incidence.wavevector(frequency);
        let wavenumbers: [Vec<f64>; 2] = [0, 1].map(|axis| {
            let spacing = cell.lattice.spacing(axis);
            floquet_indices(harmonics).map(|m| specular[axis] + m * spacing).collect()
        });

        let levels: Vec<_> = cell.patch_pairs().map(|pair| cell.pair_levels(pair)).collect();
        let cutoffs: Vec<f64> = cell
            .patch_pairs()
            .map(|pair| cell.coupling_cutoff(pair, frequency.wavenumber(), NEGLIGIBLE_COUPLING))
            .collect();

        sum_harmonics(cell, profiles, sides_mm, &wavenumbers, &cutoffs, |m, n, kernels| {
            let k_squared = wavenumbers[0][m].powi(2) + wavenumbers[1][n].powi(2);
            let weight = weight(m, n);
            green.set_k_rho_squared(k_squared);

            for ((kernel, &[tested, source]), cutoff) in
                kernels.iter_mut().zip(&levels).zip(&cutoffs)
            {
                *kernel = if tested == source {
                    green.kernel(tested, source) * weight
                } else if k_squared < cutoff * cutoff {
                    green.kernel(tested, source)
                } else {
                    Kernel::default()
                };
            }
        })
    }
}

/// The whole numbers from −`harmonics` to `harmonics`.
fn floquet_indices(harmonics: usize) -> impl Iterator<Item = f64> {
    (0..=2 * harmonics).map(move |i| i as f64 - harmonics as f64)
}

/// The three windows, and the mixture of them that extrapolates a sum.
struct Windows {
    /// The three windows' values at each of the [`floquet_indices`].
    values: Vec<Vector3<f64>>,
    /// αᵢ.
    mixture: Vector3<f64>,
}

impl Windows {
    fn new(harmonics: usize) -> Self {
        let widths = Vector3::from(WINDOW_WIDTHS) * harmonics as f64;
        let window = |m: f64, width: f64| (-WINDOW_DEPTH * (m / width).powi(WINDOW_POWER)).exp();
        let values =
            floquet_indices(harmonics).map(|m| widths.map(|width| window(m, width))).collect();

        // A column holds what one window's sum has of the true value, of A and of B.
        let columns = [0, 1, 2].map(|i| widths[i]).map(|n| Vector3::new(1.0, n.ln() / n, 1.0 / n));
        let mixture = Matrix3::from_columns(&columns)
            .lu()
            .solve(&Vector3::x())
            .expect("three distinct widths are independent");
        Self { values, mixture }
    }

    /// w(m, n), with both counted from the most negative harmonic.
    #[inline]
    fn weight(&self, m: usize, n: usize) -> f64 {
        self.mixture.dot(&self.values[m].component_mul(&self.values[n]))
    }
}

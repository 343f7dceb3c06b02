//! Fitting every size of each chosen cell to its targets, on the solver and at its own incidence.
//!
//! This is Levenberg and Marquardt's method. For target t, let rₜ be the unit phasor that the cell
//! should reflect less the Sₜ that it does, and jₜ the column of the derivatives of Sₜ with respect
//! to the sizes. With ⟨·⟩ the mean over the targets, the step δ solves (eq. 21)
//!
//! ```text
//! (⟨Re conj(j) jᵀ⟩ + μI) δ = ⟨Re conj(j) r⟩.
//! ```

use super::targets::Target;
use crate::cell::{Parameter, SolverAtFrequency};
use crate::math::{C64, distinct};
use crate::media::Incidence;
use crate::panel::Layout;
use crate::progress::map_counted;
use crate::synthesis::DesignProblem;
use nalgebra::{DMatrix, DVector};

/// The most steps that one cell tries. Each costs a solve for every carrier, and direct optimization
/// follows, so the fit need not converge.
const MAX_STEPS: usize = 3;
/// A mean square residual that is not worth another solve: about 6° of phase.
const TOLERANCE: f64 = 0.01;
/// A step that leaves more than this share of the mean square residual is the last.
const STALLED_SHARE: f64 = 0.9;
/// The first μ, times the square of the period. It holds back a size that changes the phase by
/// under about 4.5 radians a period, for which the undamped step would be far too long.
const FIRST_DAMPING: f64 = 20.0;
/// μ falls by this factor after a step that helps, and rises by the next after one that does not.
/// The rise is steep because there are so few steps.
const DAMPING_FALL: f64 = 2.0;
const DAMPING_RISE: f64 = 8.0;

/// The fitted layout. The `targets` must include their reference phasors.
pub fn fit(problem: DesignProblem, layout: &Layout, targets: &[Target]) -> Layout {
    let DesignProblem { antenna, solver, progress, .. } = problem;

    let carriers = distinct(targets.iter().map(|target| target.carrier));
    let solvers: Vec<_> =
        carriers.iter().map(|carrier| solver.at_frequency(carrier.frequency)).collect();
    let by_carrier = carriers.iter().zip(&solvers).map(|(&carrier, solver)| CarrierTargets {
        solver: &**solver,
        incidences: antenna.incidences(carrier.feed),
        targets: targets.iter().filter(|target| target.carrier == carrier).collect(),
    });

    let period_mm = problem.period_mm();
    let fit = Fit {
        carriers: by_carrier.collect(),
        target_weight: 1.0 / targets.len() as f64,
        parameters: antenna.cell.parameters(),
        first_damping: FIRST_DAMPING / (period_mm * period_mm),
    };
    progress.stage("Fitting the cells", layout.len());
    map_counted(progress, layout, |cell, start| fit.cell(cell, start))
}

/// The targets that share one solve.
struct CarrierTargets<'a> {
    solver: &'a dyn SolverAtFrequency,
    incidences: Vec<Incidence>,
    targets: Vec<&'a Target>,
}

/// What the fits of all cells share.
struct Fit<'a> {
    carriers: Vec<CarrierTargets<'a>>,
    target_weight: f64,
    parameters: Vec<Parameter>,
    first_damping: f64,
}

/// The terms of eq. (21) at one point.
struct NormalEquations {
    mean_square_residual: f64,
    matrix: DMatrix<f64>,
    right_side: DVector<f64>,
}

impl NormalEquations {
    /// δ for μ = `damping`, or `None` if no step is worth a solve or none can be found.
    fn step(&self, damping: f64) -> Option<DVector<f64>> {
        if self.mean_square_residual > TOLERANCE {
            let count = self.right_side.len();
            let damped = &self.matrix + DMatrix::identity(count, count) * damping;
            Some(damped.cholesky()?.solve(&self.right_side))
        } else {
            None
        }
    }
}

impl Fit<'_> {
    /// One cell's fitted values, which are never worse than its `start`.
    fn cell(&self, cell: usize, start: &[f64]) -> Vec<f64> {
        let mut values = start.to_vec();
        let mut current = self.normal_equations(cell, start);
        let mut damping = self.first_damping;

        for _ in 0..MAX_STEPS {
            let Some(step) = current.step(damping) else { break };
            let mut moved = values.clone();
            for ((value, step), parameter) in moved.iter_mut().zip(&step).zip(&self.parameters) {
                *value = (*value + step).clamp(parameter.bounds[0], parameter.bounds[1]);
            }

            let trial = self.normal_equations(cell, &moved);
            if trial.mean_square_residual < current.mean_square_residual {
                values = moved;
                if trial.mean_square_residual > STALLED_SHARE * current.mean_square_residual {
                    break;
                }
                current = trial;
                damping /= DAMPING_FALL;
            } else {
                damping *= DAMPING_RISE;
            }
        }
        values
    }

    /// Solves one cell at some `values` for every carrier.
    fn normal_equations(&self, cell: usize, values: &[f64]) -> NormalEquations {
        let count = values.len();
        let weight = self.target_weight;
        let mut sums = NormalEquations {
            mean_square_residual: 0.0,
            matrix: DMatrix::zeros(count, count),
            right_side: DVector::zeros(count),
        };

        for carrier in &self.carriers {
            let solved = carrier.solver.linearize(carrier.incidences[cell], values);
            for target in &carrier.targets {
                let entry = (target.axis, target.axis);
                let residual = C64::cis(target.responses[cell].arg()) - solved.s[entry];
                let slopes = DVector::from_fn(count, |size, _| solved.slopes[size][entry]);

                sums.mean_square_residual += weight * residual.norm_sqr();
                sums.matrix += (slopes.conjugate() * slopes.transpose()).map(|z| weight * z.re);
                sums.right_side += slopes.map(|slope| weight * (slope.conj() * residual).re);
            }
        }
        sums
    }
}

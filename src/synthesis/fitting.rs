//! The wideband start's last step: fitting every side of each chosen cell to what it should
//! reflect, at its own incidence, by Levenberg and Marquardt's method on the full-wave solver.

use super::DesignProblem;
use super::choice::Want;
use crate::math::{C64, distinct};
use crate::panel::Layout;
use crate::progress::map_counted;
use nalgebra::{DMatrix, DVector};

/// The most points at which one cell is solved.
const MAX_POINTS: usize = 4;
/// A mean square miss that is not worth another solve.
const CLOSE_ENOUGH: f64 = 0.01;

/// The weighted square miss at one point, with its normal equations.
struct Misfit {
    square: f64,
    normal: DMatrix<f64>,
    descent: DVector<f64>,
}

/// The fitted layout.
pub fn fit(
    DesignProblem { antenna, solver, progress, .. }: DesignProblem,
    layout: &Layout,
    wants: &[Want],
) -> Layout {
    let carriers = distinct(wants.iter().map(|want| want.carrier));
    let tuned: Vec<_> = carriers
        .iter()
        .map(|carrier| (solver.at_frequency(carrier.frequency), antenna.incidences(carrier.feed)))
        .collect();
    let (parameters, period) =
        (antenna.cell.parameters(), antenna.aperture.lattice.cell_area_mm2().sqrt());
    let count = parameters.len();
    let misfit = |cell: usize, values: &[f64]| {
        let mut misfit = Misfit {
            square: 0.0,
            normal: DMatrix::zeros(count, count),
            descent: DVector::zeros(count),
        };
        for (&carrier, (solver, incidences)) in carriers.iter().zip(&tuned) {
            let solved = solver.linearize(incidences[cell], values);
            for want in wants.iter().filter(|want| want.carrier == carrier) {
                let (entry, weight) = ((want.axis, want.axis), 1.0 / wants.len() as f64);
                let miss = C64::cis(want.responses[cell].arg()) - solved.s[entry];
                let slopes = DVector::from_fn(count, |i, _| solved.slopes[i][entry]);
                misfit.square += weight * miss.norm_sqr();
                misfit.normal += (slopes.conjugate() * slopes.transpose()).map(|z| weight * z.re);
                misfit.descent += slopes.map(|slope| weight * (slope.conj() * miss).re);
            }
        }
        misfit
    };
    progress.stage("Fitting the cells", layout.len());
    map_counted(progress, layout, |cell, start| {
        let (mut values, mut here, mut damping) =
            (start.clone(), misfit(cell, start), 20.0 / (period * period));
        for _ in 1..MAX_POINTS {
            let damped = &here.normal + DMatrix::identity(count, count) * damping;
            let Some(step) = damped
                .cholesky()
                .filter(|_| here.square > CLOSE_ENOUGH)
                .map(|root| root.solve(&here.descent))
            else {
                break;
            };
            let moved: Vec<f64> = (0..count)
                .map(|i| {
                    (values[i] + step[i]).clamp(parameters[i].bounds[0], parameters[i].bounds[1])
                })
                .collect();
            let there = misfit(cell, &moved);
            if there.square < here.square {
                let stalled = there.square > 0.9 * here.square;
                (values, here, damping) = (moved, there, damping / 2.0);
                if stalled {
                    break;
                }
            } else {
                damping *= 8.0;
            }
        }
        values
    })
}

//! The integrals ∫ J·J dS over a facet, which a surface impedance multiplies.
//!
//! At a distance d from a free edge, the rooftops that run along it grow as 1/√d, so the integral
//! diverges. Real metal cuts that off, in one of two ways that [`Sheet`] describes:
//!
//! - In a good conductor, the integral stops at a small distance from the edge.
//! - A resistive sheet levels its own current. The facet gets the loss of a uniform current with
//!   the same flux, times a factor for the crowding that remains.

use super::basis::{BasisFacet, Sample};
use super::matrix::HalfCouplings;
use crate::cell::mom::Sheet;
use crate::geometry::mesh::Side;
use crate::math::C64;
use crate::math::quadrature::unit_gauss;

/// Gauss points along an axis that does not end on a free edge, where the integrand is close to a
/// quadratic.
const INNER_POINTS: usize = 3;

/// Gauss points in ln u toward a free edge, over the few decades down to the stop.
const EDGE_POINTS: usize = 12;

/// The integral never stops farther from the edge than this in u, so that a facet that is hardly
/// wider than the stopping distance still has a loss.
const MAX_STOP: f64 = 0.3;

/// ∫ J·J dS for each two half rooftops of a facet that is made of some `sheet`.
pub fn overlaps(facet: &BasisFacet, sheet: Sheet) -> HalfCouplings {
    let [along_u, along_v] = [0, 1].map(|axis| rule(facet, axis, sheet));

    let mut integrals = [[0.0; 4]; 4];
    for &(u, u_weight) in &along_u {
        for &(v, v_weight) in &along_v {
            let currents = Sample::new(&facet.geometry, [u, v], 1.0).currents;
            // The differences of opposite halves are r_u and r_v, whose cross product is dS/du dv.
            let jacobian = (currents[1] - currents[0]).perp(&(currents[3] - currents[2])).abs();

            for (row, test) in integrals.iter_mut().zip(&currents) {
                for (sum, source) in row.iter_mut().zip(&currents) {
                    *sum += u_weight * v_weight * test.dot(source) / jacobian;
                }
            }
        }
    }

    // Only currents that both run along an edge crowd toward it.
    let overlap = |test: Side, source: Side| {
        let parallel = test.axis == source.axis;
        let factor = if parallel { crowding(facet, test.parallel_axis(), sheet) } else { C64::ONE };
        integrals[test.index()][source.index()] * factor
    };
    Side::ALL.map(|test| Side::ALL.map(|source| overlap(test, source)))
}

/// The end of an axis, 0 or 1, at which a facet has a singular current along a free edge.
fn free_edge(facet: &BasisFacet, axis: usize) -> Option<usize> {
    let end = facet.geometry.steps[axis].singular_end()?;
    facet.halves[Side { axis, end }.index()].is_none().then_some(end)
}

/// The nodes and weights along one axis of a facet.
fn rule(facet: &BasisFacet, axis: usize, sheet: Sheet) -> Vec<(f64, f64)> {
    let Some(end) = free_edge(facet, axis) else {
        return unit_gauss(INNER_POINTS).to_vec();
    };
    if sheet.levelling_mm.is_some() {
        // The middle alone gives the loss of a uniform current with the same flux.
        return unit_gauss(1).to_vec();
    }

    // The distance from the edge goes as u², and the integrand as 1/u. With u = stopˣ, it is
    // smooth in x.
    let stop = (sheet.stopping_mm / facet.geometry.lengths_mm[axis]).sqrt().min(MAX_STOP);
    let mut nodes = Vec::with_capacity(EDGE_POINTS);
    for &(x, weight) in unit_gauss(EDGE_POINTS) {
        let from_edge = stop.powf(x);
        let node = if end == 0 { from_edge } else { 1.0 - from_edge };
        nodes.push((node, -weight * from_edge * stop.ln()));
    }
    nodes
}

/// How much more a resistive sheet loses than a uniform current would, if an `axis` of the facet
/// ends on a free edge.
fn crowding(facet: &BasisFacet, axis: usize, sheet: Sheet) -> C64 {
    match sheet.levelling_mm {
        Some(levelling_mm) if free_edge(facet, axis).is_some() => {
            Sheet::crowding(levelling_mm, facet.geometry.lengths_mm[axis])
        }
        _ => C64::ONE,
    }
}

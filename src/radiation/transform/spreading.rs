//! Replacing each cell by point sources on a uniform grid, along one axis.
//!
//! Write a direction cosine as u = u₀ + δ, where u₀ is the window's centre. In a cell's radiation
//! integral only exp(jkδx) depends on δ. The cell is cut into parts so short that this is close to a
//! polynomial on each, through the nearest points xₘ of the grid:
//!
//! ```text
//! exp(jkδx) ≈ Σₘ Lₘ(x) exp(jkδxₘ),
//! ```
//!
//! with Lₘ for Lagrange's polynomials. The cell then radiates as point sources at the xₘ, whose
//! strengths are the integrals of the Lₘ against all that is left. See docs/method/far-field.md,
//! eqs. (21) and (22).

use crate::math::interpolation::lagrange;
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, ZERO};
use crate::media::Incidence;
use crate::panel::Aperture;

/// The most phase, in radians, between two point sources at the window's edge. A finer grid needs a
/// larger FFT, and a coarser one a polynomial of higher degree.
const MAX_PHASE_STEP: f64 = 0.9;
/// A bound on the polynomial's error at the end of a part and the edge of the window. Its mean over
/// the part is some times less, as the test against the direct sum shows.
const SPREADING_ERROR: f64 = 5e-4;
/// The most points that a polynomial may pass through. The two limits above need no more than nine.
const MOST_NODES: usize = 13;
/// The fewest Gauss points on a part. One is added for every two degrees of the polynomial, and one
/// for each radian of the part's electrical length.
const LEAST_GAUSS_POINTS: usize = 4;

/// The point sources along x or y, and how each cell is spread onto them.
pub struct Spreading {
    /// u₀, the direction cosine at the window's centre.
    pub centre: f64,
    /// The distance between point sources.
    pub step_mm: f64,
    /// k δ times that, at the window's edge.
    pub phase_step: f64,
    /// The parts that a cell is cut into, each with a point source at its middle.
    pub sources_per_cell: usize,
    /// The point sources that a cell is spread onto: its own, and some on each side.
    pub stencil_length: usize,
    /// All the point sources along this axis. They are centred on the aperture.
    pub source_count: usize,
    /// The weights of each cell, one cell after another.
    stencils: Vec<C64>,
}

/// A point of the integral over one part of a cell.
struct GaussPoint {
    /// Its distance from the part's middle.
    offset_mm: f64,
    /// Its weight, times each Lagrange polynomial there.
    weights_mm: Vec<f64>,
}

/// Lagrange's remainder for exp(jkδx), half a step from the middle of an odd number of nodes.
fn remainder(node_count: usize, phase_step: f64) -> f64 {
    let mut product = 1.0;
    for node in 1..=node_count {
        let distance = (node as f64 - 0.5 - (node_count / 2) as f64).abs();
        product *= distance * phase_step / node as f64;
    }
    product
}

/// The fewest nodes that meet [`SPREADING_ERROR`]. The count is odd, so that they centre on a part.
fn nodes_needed(phase_step: f64) -> usize {
    let mut counts = (1..MOST_NODES).step_by(2);
    counts.find(|&count| remainder(count, phase_step) <= SPREADING_ERROR).unwrap_or(MOST_NODES)
}

/// The rule that integrates a plane wave against each Lagrange polynomial, over one part.
fn gauss_points(node_count: usize, k: f64, step_mm: f64) -> Vec<GaussPoint> {
    let nodes: Vec<f64> =
        (0..node_count).map(|node| node as f64 - (node_count / 2) as f64).collect();
    let point_count = LEAST_GAUSS_POINTS + node_count / 2 + (k * step_mm).ceil() as usize;

    let mut points = Vec::with_capacity(point_count);
    for (x, weight) in gauss_legendre(point_count) {
        let mut polynomials = vec![0.0; node_count];
        lagrange(&nodes, x / 2.0, &mut polynomials);
        points.push(GaussPoint {
            offset_mm: x / 2.0 * step_mm,
            weights_mm: polynomials.iter().map(|value| value * weight / 2.0 * step_mm).collect(),
        });
    }
    points
}

/// The integral over one part of each Lagrange polynomial times exp(j `phase_slope` x).
fn part_integrals(points: &[GaussPoint], phase_slope: f64) -> [C64; MOST_NODES] {
    let mut integrals = [ZERO; MOST_NODES];
    for point in points {
        let phasor = C64::cis(phase_slope * point.offset_mm);
        for (integral, weight) in integrals.iter_mut().zip(&point.weights_mm) {
            *integral += phasor * weight;
        }
    }
    integrals
}

impl Spreading {
    /// Along `axis`, which is 0 for x and 1 for y, for direction cosines from `low` to `high`.
    pub fn new(
        aperture: &Aperture,
        incidences: &[Incidence],
        axis: usize,
        k: f64,
        [low, high]: [f64; 2],
    ) -> Self {
        let period_mm = aperture.lattice.period_mm[axis];
        let centre = (low + high) / 2.0;
        let phase_per_cell = k * (high - low) / 2.0 * period_mm;

        // Alternate rows of a triangular lattice are shifted by half a cell, and must share the grid.
        let mut sources_per_cell = ((phase_per_cell / MAX_PHASE_STEP).ceil() as usize).max(1);
        let mut row_shift = 0;
        if axis == 0 && aperture.lattice.staggered {
            sources_per_cell = sources_per_cell.next_multiple_of(2);
            row_shift = sources_per_cell / 2;
        }
        let step_mm = period_mm / sources_per_cell as f64;
        let phase_step = phase_per_cell / sources_per_cell as f64;

        let node_count = nodes_needed(phase_step);
        let points = gauss_points(node_count, k, step_mm);
        let stencil_length = sources_per_cell + node_count - 1;

        let mut stencils = vec![ZERO; stencil_length * aperture.sites.len()];
        let cells = aperture.sites.iter().zip(incidences);
        for (stencil, (site, incidence)) in stencils.chunks_exact_mut(stencil_length).zip(cells) {
            let cosine = if axis == 0 { incidence.u } else { incidence.v };
            let phase_slope = k * (centre - cosine);

            // The parts of a cell differ only by the phase at their middles.
            let integrals = part_integrals(&points, phase_slope);
            for part in 0..sources_per_cell {
                let offset_mm = (part as f64 + 0.5) * step_mm - period_mm / 2.0;
                let phasor = C64::cis(k * centre * site.centre_mm[axis] + phase_slope * offset_mm);
                for (weight, integral) in stencil[part..].iter_mut().zip(&integrals[..node_count]) {
                    *weight += phasor * integral;
                }
            }
        }

        let source_count = aperture.counts[axis] * sources_per_cell + row_shift + node_count - 1;
        Self {
            centre,
            step_mm,
            phase_step,
            sources_per_cell,
            stencil_length,
            source_count,
            stencils,
        }
    }

    /// A cell's weight on each of the point sources that it is spread onto.
    #[inline(always)]
    pub fn stencil(&self, cell: usize) -> &[C64] {
        &self.stencils[cell * self.stencil_length..][..self.stencil_length]
    }
}

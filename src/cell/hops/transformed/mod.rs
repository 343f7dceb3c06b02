//! Transformed Field Expansions, for Maxwell's equations in any stack.
//!
//! In a slab on each side of a ripple, the change of coordinates
//!
//! ```text
//! z = s + h·θ(s)·f(x, y)                                            hops.md (11)
//! ```
//!
//! flattens it, where θ falls linearly from 1 at the ripple to 0 at the slab's far face. This is
//! the transformation of Nicholls and Reitich 2004, eq. (3.1), who apply it to a scalar field over
//! a conductor. The vector form here is our own: one recursion serves grooves in TE or TM, doubly
//! periodic surfaces, and any number of interfaces.
//!
//! For F = E and F = H, the components F_t + hθ∇f F_z along the bent coordinates are continuous.
//! At each order they obey the equations of the flat stack, with sources spread through the slabs
//! that are made of the order before alone, hops.md (12) and (13). No order is differentiated
//! along z, which is what costs Field Expansions their digits. Across a slab, each field is a
//! series of Legendre polynomials.

mod legendre;
mod slab;

use super::expansion::Expansion;
use super::flat::{Harmonic, Junction, Leaving, LineState, TE, TM};
use super::problem::{Coupling, HarmonicSet, Problem};
use crate::math::{C64, ZERO};
use legendre::{Travel, WaveEquation};
use slab::{Fields, SlabSolution, SlicedStack};
use std::collections::HashMap;

/// A slab's thickness, in periods. A thinner one is stretched more, and a thicker one needs more
/// polynomials. The test of the rough profile holds this, and the four constants below.
const SLAB_PERIODS: f64 = 0.4;

/// The polynomials that a slab has whatever its fields.
const BASE_POLYNOMIALS: f64 = 12.0;

/// Those added for each √(γL) of the fastest-decaying harmonic. The polynomials resolve finer
/// detail near the ends, where that harmonic lives, so the square root suffices.
const POLYNOMIALS_PER_ROOT_NEPER: f64 = 4.5;

/// Those added for each radian of phase across a slab of the densest medium.
const POLYNOMIALS_PER_RADIAN: f64 = 0.7;

/// The most polynomials, which bounds the work. Too few end an expansion early.
const MAX_POLYNOMIALS: usize = 96;

/// An order whose last two polynomials weigh more than this share of its largest coefficient is
/// not resolved, and is the last. It trades the orders that are kept against their digits.
const UNRESOLVED: f64 = 1e-9;

/// The coefficients up to `order`, or as far as the polynomials resolve the fields.
pub fn expand(problem: &Problem, k0: f64, order: usize) -> Expansion<C64> {
    let mut recursion = Recursion::new(problem, k0, order);
    let sets = problem.harmonic_sets(order);
    let mut expansion = Expansion::zeros(problem, order);
    let mut prepared = HashMap::new();

    // The fields of the order before, by harmonic, then driven line, then slab.
    let mut previous_fields = Vec::new();

    for (n, set) in sets.iter().enumerate() {
        let previous_set = sets[..n].last();
        let mut fields = Vec::with_capacity(set.harmonics.len() * 2 * recursion.solutions.len());

        for &indices in &set.harmonics {
            let prepared = &*prepared.entry(indices).or_insert_with(|| recursion.prepare(indices));

            for driven in [TM, TE] {
                recursion.multiply_by_profiles(indices, driven, previous_set, &previous_fields);
                recursion.make_sources(&prepared.harmonic);

                for line in [TM, TE] {
                    let is_incident = n == 0 && line == driven;
                    let incident = if is_incident { prepared.shift_above } else { ZERO };
                    let leaving = recursion.solve_line(prepared, line, incident);
                    if let Some(series) = expansion.harmonic_mut(indices) {
                        series.record(n, line, driven, leaving);
                    }
                }
                fields.extend(recursion.fields(&prepared.harmonic));
            }
        }

        if is_unresolved(&fields, recursion.polynomials) {
            expansion.truncate(n);
            break;
        }
        previous_fields = fields;
    }
    expansion
}

/// The thickness of a slab that has the room, from the shortest period along which anything varies.
fn slab_thickness_mm(problem: &Problem) -> f64 {
    let periods_mm = problem.lattice.period_mm;

    // The sum of the periods stands in where every surface is flat.
    let mut shortest_mm = periods_mm[0] + periods_mm[1];
    for (period_mm, highest_index) in periods_mm.into_iter().zip(problem.bandwidth()) {
        if highest_index > 0 {
            shortest_mm = shortest_mm.min(period_mm);
        }
    }
    SLAB_PERIODS * shortest_mm
}

/// The length of the Legendre series in a slab, for an expansion to `order`.
fn polynomial_count(problem: &Problem, k0: f64, order: usize, thickness_mm: f64) -> usize {
    // The harmonics reach furthest at half the order, and the furthest has γ ≈ κ.
    let bandwidth = problem.bandwidth();
    let fastest_decay = (0..2)
        .map(|axis| problem.lattice.spacing(axis) * f64::from(bandwidth[axis]) * order as f64 / 2.0)
        .fold(0.0, f64::hypot);
    let highest_index =
        problem.media.list.iter().map(|m| m.permittivity.norm().sqrt()).fold(1.0, f64::max);

    let count = BASE_POLYNOMIALS
        + POLYNOMIALS_PER_ROOT_NEPER * (fastest_decay * thickness_mm).sqrt()
        + POLYNOMIALS_PER_RADIAN * k0 * highest_index * thickness_mm;
    (count as usize).min(MAX_POLYNOMIALS)
}

/// Whether the fields of one order need more than so many `polynomials`.
fn is_unresolved(fields: &[Fields], polynomials: usize) -> bool {
    let largest_from = |degree: usize| {
        let coefficients = fields.iter().flat_map(Fields::components).flat_map(|c| &c[degree..]);
        coefficients.map(C64::l1_norm).fold(0.0, f64::max)
    };
    largest_from(polynomials - 2) > UNRESOLVED * largest_from(0)
}

/// What all orders share of one harmonic.
struct PreparedHarmonic {
    harmonic: Harmonic<C64>,
    /// One for each slab.
    equations: Vec<WaveEquation>,
    /// exp(γd) over the thickness d that a slab adds on top. Amplitudes are referred to the
    /// problem's own flat interfaces, so that thickness is taken off again.
    shift_above: C64,
    /// The same at the bottom.
    shift_below: C64,
}

/// The sliced stack, and the memory in which one harmonic at a time is solved on it.
struct Recursion<'a> {
    problem: &'a Problem,
    k0: f64,
    stack: SlicedStack,
    polynomials: usize,
    /// One for each slab.
    solutions: Vec<SlabSolution>,
    junctions: Vec<Junction<C64>>,
    scratch: Vec<C64>,
}

impl<'a> Recursion<'a> {
    fn new(problem: &'a Problem, k0: f64, order: usize) -> Self {
        let thickness_mm = slab_thickness_mm(problem);
        let polynomials = polynomial_count(problem, k0, order, thickness_mm);
        let stack = SlicedStack::new(problem, thickness_mm);
        let solutions = vec![SlabSolution::new(polynomials); stack.slabs.len()];
        let junctions = Junction::all_of(&stack.media);

        Self { problem, k0, stack, polynomials, solutions, junctions, scratch: Vec::new() }
    }

    fn prepare(&self, indices: [i32; 2]) -> PreparedHarmonic {
        let SlicedStack { media, slabs, added_above_mm, added_below_mm } = &self.stack;
        let harmonic = self.problem.harmonic(media, C64::from(self.k0), indices);
        let gamma = |medium: usize| harmonic.constants(medium).gamma;

        let equations = (slabs.iter())
            .map(|slab| gamma(slab.medium) * slab.thickness_mm / 2.0)
            .map(|rate| WaveEquation::new(rate, self.polynomials))
            .collect();
        let shift_above = (gamma(media.list.len() - 1) * added_above_mm).exp();
        let shift_below = (gamma(0) * added_below_mm).exp();

        PreparedHarmonic { harmonic, equations, shift_above, shift_below }
    }

    /// Forms, in each slab, one harmonic of the products of its profile with the order before.
    fn multiply_by_profiles(
        &mut self,
        indices: [i32; 2],
        driven: usize,
        previous_set: Option<&HarmonicSet>,
        previous_fields: &[Fields],
    ) {
        let slabs = &self.stack.slabs;
        let spacing = [0, 1].map(|axis| self.problem.lattice.spacing(axis));

        for (index, (slab, solution)) in slabs.iter().zip(&mut self.solutions).enumerate() {
            solution.clear();
            let Some(previous_set) = previous_set else { continue };

            let ripple = &self.problem.ripples[slab.ripple];
            for Coupling { source, term } in previous_set.couplings(ripple, indices) {
                let fields = &previous_fields[(2 * source + driven) * slabs.len() + index];
                let g = [0, 1].map(|axis| spacing[axis] * f64::from(term.indices[axis]));
                solution.add_product(fields, term.amplitude_mm, g);
            }
        }
    }

    fn make_sources(&mut self, harmonic: &Harmonic<C64>) {
        for (slab, solution) in self.stack.slabs.iter().zip(&mut self.solutions) {
            solution.make_sources(slab, harmonic, self.k0);
        }
    }

    /// Solves one line through the whole stack, and replaces its sources in each slab by its waves.
    fn solve_line(
        &mut self,
        prepared: &PreparedHarmonic,
        line: usize,
        incident: C64,
    ) -> Leaving<C64> {
        self.replace_sources_by_jumps(prepared, line);
        let leaving = prepared.harmonic.solve(line, incident, &mut self.junctions);
        self.solve_within_slabs(prepared, line);

        Leaving {
            reflected: leaving.reflected * prepared.shift_above,
            transmitted: leaving.transmitted * prepared.shift_below,
        }
    }

    /// Seen from outside, a slab's sources are jumps at its faces that launch the same waves.
    fn replace_sources_by_jumps(&mut self, prepared: &PreparedHarmonic, line: usize) {
        for junction in &mut self.junctions {
            junction.jump = LineState::zero();
        }

        for (index, slab) in self.stack.slabs.iter().enumerate() {
            let equation = &prepared.equations[index];
            let sources = &self.solutions[index].waves[line];
            let admittance = prepared.harmonic.constants(slab.medium).admittances[line];

            self.scratch.clone_from(&sources.upward);
            let launched_up = equation.solve(&mut self.scratch, ZERO, Travel::Up);
            let top = &mut self.junctions[slab.medium].jump;
            top.voltage += launched_up;
            top.current += launched_up * admittance;

            self.scratch.clone_from(&sources.downward);
            let launched_down = equation.solve(&mut self.scratch, ZERO, Travel::Down);
            let bottom = &mut self.junctions[slab.medium - 1].jump;
            bottom.voltage -= launched_down;
            bottom.current += launched_down * admittance;
        }
    }

    /// Solves each slab again, with the waves that the rest of the stack sends into it.
    fn solve_within_slabs(&mut self, prepared: &PreparedHarmonic, line: usize) {
        for (index, slab) in self.stack.slabs.iter().enumerate() {
            let equation = &prepared.equations[index];
            let waves = &mut self.solutions[index].waves[line];
            let admittance = prepared.harmonic.constants(slab.medium).admittances[line];

            let bottom = self.junctions[slab.medium - 1].above;
            let entering_up = (bottom.voltage + bottom.current / admittance) / 2.0;
            equation.solve(&mut waves.upward, entering_up, Travel::Up);

            let top = self.junctions[slab.medium].below;
            let entering_down = (top.voltage - top.current / admittance) / 2.0;
            equation.solve(&mut waves.downward, entering_down, Travel::Down);
        }
    }

    /// The fields in each slab, once both lines are solved.
    fn fields(&self, harmonic: &Harmonic<C64>) -> impl Iterator<Item = Fields> {
        let slabs = self.stack.slabs.iter().zip(&self.solutions);
        slabs.map(move |(slab, solution)| solution.fields(slab, harmonic, self.k0))
    }
}

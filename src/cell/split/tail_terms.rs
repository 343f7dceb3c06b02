//! The Gaussians' share of a patch's moments in double precision, for a solve in full: eq. (5).

use super::line_sums::{IsolatedStencil, LINEAR_BELOW, LineSums, Placement, Reading};
use crate::cell::mom::gaussians::Tail;
use crate::cell::mom::{CHARGE, CURRENT, Moments, PARTS, Pairs};
use crate::math::dense::{rows, zeroed};
use crate::media::Kernel;
use std::ops::Range;

/// One patch's Gaussians, each as a weight and its line sums along x and y.
#[derive(Default)]
pub struct TailTerms {
    weights: Vec<Kernel>,
    /// How many of the first terms reach the neighbours. In the rest, unlike parities do not couple.
    wide_terms: usize,
    /// The number of pairs of profiles.
    pairs: usize,
    /// Along x and y: for each term, all pairs of charges and then of currents.
    sums: [Vec<f64>; 2],
    /// Memory for the sums along y times their complex weights.
    weighted: Vec<[f64; 2]>,
}

impl TailTerms {
    /// Reads the terms of a patch in the lattice.
    pub fn load(&mut self, tables: &LineSums, tail: &Tail, at: Placement) {
        self.load_isolated(tables, tail, at, tables.wide_terms(at));
        for axis in 0..2 {
            self.add_neighbours(tables, axis, at);
        }
    }

    /// Reads them as if it were alone, keeping apart so many `wide_terms` for neighbours to be added to.
    pub fn load_isolated(
        &mut self,
        tables: &LineSums,
        tail: &Tail,
        at: Placement,
        wide_terms: usize,
    ) {
        let terms = tables.terms_needed(at, wide_terms, LINEAR_BELOW);
        let pairs = tables.pairs.count();
        let alike = tables.pairs.alike;
        self.wide_terms = wide_terms;
        self.pairs = pairs;
        tail.folded(terms, &mut self.weights);

        for (axis, sums) in self.sums.iter_mut().enumerate() {
            zeroed(sums, terms * 2 * pairs);
            let stencils = tables.isolated_stencils(Reading::Value, axis, at, terms);

            for (sums, stencil) in sums.chunks_exact_mut(2 * pairs).zip(stencils) {
                let IsolatedStencil { nodes, weights } = stencil;
                let nodes = nodes.map(|node| tables.isolated(node));
                add_interpolated(&mut sums[..alike], nodes, 0, weights[CHARGE]);
                add_interpolated(&mut sums[pairs..][..alike], nodes, alike, weights[CURRENT]);
            }
        }
    }

    /// Adds eq. (8) along one axis.
    fn add_neighbours(&mut self, tables: &LineSums, axis: usize, at: Placement) {
        let cubic = tables.neighbour_stencil(Reading::Value, axis, at);
        let phasor = at.cell_phasors[axis];
        let like_weights = cubic.weights.map(|weight| weight * phasor.re);
        let unlike_weights = cubic.weights.map(|weight| weight * phasor.im);

        // A row is one kind of one Gaussian. The table starts at the widest there is, in use or not.
        let alike = tables.pairs.alike;
        let wide_rows = 2 * tables.wide_terms_along(axis, at);
        let rows = self.sums[axis].chunks_exact_mut(self.pairs).take(wide_rows);
        for (row, sums) in (2 * at.first_term..).zip(rows) {
            let nodes = [0, 1, 2, 3].map(|node| tables.neighbours(axis, cubic.first + node));
            let start = row * self.pairs;
            add_interpolated(&mut sums[..alike], nodes, start, like_weights);
            add_interpolated(&mut sums[alike..], nodes, start + alike, unlike_weights);
        }
    }

    /// Adds the terms to the moments of the patch with itself.
    pub fn add_to(&mut self, pairs: &Pairs, moments: &mut Moments) {
        for part in 0..PARTS.len() {
            self.add_terms(part, 0..self.wide_terms, self.pairs, moments);
            self.add_terms(part, self.wide_terms..self.weights.len(), pairs.alike, moments);
        }
    }

    /// Adds some `terms` to one part, for the first `used` pairs, as one matrix product.
    fn add_terms(&mut self, part: usize, terms: Range<usize>, used: usize, moments: &mut Moments) {
        if terms.is_empty() {
            return;
        }
        let [x_kind, y_kind] = PARTS[part].kinds;
        let [along_x, along_y] = &self.sums;

        self.weighted.clear();
        for term in terms.clone() {
            let weight = PARTS[part].weight(&self.weights[term]);
            let sums = &along_y[(2 * term + y_kind) * self.pairs..][..used];
            self.weighted.extend(sums.iter().map(|sum| [weight.re * sum, weight.im * sum]));
        }

        let along_x = &along_x[(2 * terms.start + x_kind) * self.pairs..];
        moments.add(
            part,
            rows(along_x, terms.len(), used, 2 * self.pairs),
            rows(self.weighted.as_flattened(), terms.len(), 2 * used, 2 * used),
        );
    }
}

/// Adds the weighted sum of four nodes' values from `start` on.
#[inline(always)]
fn add_interpolated(sums: &mut [f64], [a, b, c, d]: [&[f64]; 4], start: usize, weights: [f64; 4]) {
    let nodes = a[start..].iter().zip(&b[start..]).zip(c[start..].iter().zip(&d[start..]));
    for (sum, ((a, b), (c, d))) in sums.iter_mut().zip(nodes) {
        *sum += a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3];
    }
}

//! Adaptive Gauss quadrature of Sommerfeld integrals along a path.
//!
//! A segment's error is the difference between its rule and the rules of its two halves, at a few
//! distances. The segments with more than their share of the tolerance are halved until the sum of
//! all errors is within it.

use super::path::Segment;
use crate::math::C64;
use crate::math::cylinder::j0;
use crate::math::quadrature::unit_gauss;
use crate::media::{Frequency, Kernel, SpectralGreen, Stack};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The Gauss nodes on each segment.
const NODES: usize = 16;
/// The error of a rule over its difference from the rules of the halves. That is 1 for a smooth
/// integrand, but 3.4 beside a branch point where it goes as an inverse square root.
const ERROR_PER_DIFFERENCE: f64 = 4.0;
/// The most times that a segment is halved, by when it is as short as rounding allows.
const MOST_HALVINGS: usize = 44;
/// The most segments that halving may add. Each pole beside the path takes about ten, so this is
/// reached only when the tolerance is below the noise of the spectrum.
const MOST_ADDED_SEGMENTS: usize = 2000;

/// A magnitude for each kind of kernel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    pub scalar: f64,
    pub vector: f64,
}

impl Sizes {
    /// The largest of each kind. What is not a number counts as infinite.
    pub fn largest(kernels: impl IntoIterator<Item = Kernel>) -> Self {
        let size = |value: C64| if value.is_finite() { value.norm() } else { f64::INFINITY };
        kernels.into_iter().fold(Self::default(), |most, kernel| Self {
            scalar: most.scalar.max(size(kernel.scalar)),
            vector: most.vector.max(size(kernel.vector)),
        })
    }

    pub fn plus(self, other: Self) -> Self {
        Self { scalar: self.scalar + other.scalar, vector: self.vector + other.vector }
    }

    /// The greater of the two ratios to a `scale`. No error is none even on a scale of zero.
    pub fn relative_to(self, scale: Self) -> f64 {
        let ratio = |size: f64, scale: f64| match size {
            0.0 => 0.0,
            _ if scale.is_finite() => size / scale,
            _ => f64::INFINITY,
        };
        ratio(self.scalar, scale.scalar).max(ratio(self.vector, scale.vector))
    }
}

/// Some spectra of one stack, and the distances at which their integrals are checked.
pub struct Integrand<'a> {
    pub stack: &'a Stack,
    pub frequency: Frequency,
    /// The number of spectra.
    pub count: usize,
    /// Fills them in, from the Green's function and the kρ² that it is set to.
    pub spectrum: &'a (dyn Fn(&SpectralGreen, C64, &mut [Kernel]) + Sync),
    pub distances_mm: &'a [f64],
}

/// A rule with the spectra at its nodes, so that an integral is Σ `weighted` · J0(`nodes` · ρ).
#[derive(Default)]
pub struct Rule {
    pub nodes: Vec<C64>,
    /// S kρ dkρ/2π, by node and then by spectrum.
    pub weighted: Vec<Kernel>,
    /// By distance and then by spectrum.
    pub integrals: Vec<Kernel>,
    /// A bound on the error of any of those.
    pub error: Sizes,
}

/// The rule of one segment.
struct Piece {
    segment: Segment,
    rule: Rule,
}

impl Integrand<'_> {
    /// A rule along the `path` whose error is within `tolerance` of the largest integral of each
    /// kind, or else the best that was reached. `known` is a part of each integral that comes from
    /// elsewhere, and may cancel much of this one.
    pub fn rule(&self, path: &[Segment], tolerance: f64, known: Kernel) -> Rule {
        let mut pieces: Vec<Piece> = path.par_iter().map(|&segment| self.piece(segment)).collect();

        for _ in 0..MOST_HALVINGS {
            let total = self.total(&pieces);
            let scale = Sizes::largest(total.integrals.iter().map(|&part| part + known));
            let error = total.error.relative_to(scale);
            let exhausted = pieces.len() > path.len() + MOST_ADDED_SEGMENTS;
            if error <= tolerance || error.is_infinite() || exhausted {
                break;
            }

            let share = tolerance / pieces.len() as f64;
            let refine = |piece: Piece| {
                if piece.rule.error.relative_to(scale) > share {
                    piece.segment.halves().map(|half| self.piece(half)).into()
                } else {
                    vec![piece]
                }
            };
            pieces = pieces.into_par_iter().flat_map_iter(refine).collect();
        }

        let mut rule = self.total(&pieces);
        for piece in pieces {
            rule.nodes.extend(piece.rule.nodes);
            rule.weighted.extend(piece.rule.weighted);
        }
        rule
    }

    /// The sums of the integrals and of the errors, without the nodes.
    fn total(&self, pieces: &[Piece]) -> Rule {
        let mut total = self.empty_rule();
        for piece in pieces {
            total.error = total.error.plus(piece.rule.error);
            for (sum, &part) in total.integrals.iter_mut().zip(&piece.rule.integrals) {
                *sum += part;
            }
        }
        total
    }

    fn empty_rule(&self) -> Rule {
        let integrals = vec![Kernel::default(); self.distances_mm.len() * self.count];
        Rule { integrals, ..Rule::default() }
    }

    fn piece(&self, segment: Segment) -> Piece {
        Piece { segment, rule: self.rule_of_segment(segment) }
    }

    /// The rule of one segment as it is, with its error.
    pub fn rule_of_segment(&self, segment: Segment) -> Rule {
        let mut green = SpectralGreen::new(self.stack, self.frequency);
        let mut rule = self.gauss(&mut green, segment);
        let [first, second] = segment.halves().map(|half| self.gauss(&mut green, half).integrals);

        let differences = (0..first.len()).map(|i| first[i] + second[i] - rule.integrals[i]);
        rule.error = Sizes::largest(differences.map(|part| part * ERROR_PER_DIFFERENCE));
        rule
    }

    fn gauss(&self, green: &mut SpectralGreen, segment: Segment) -> Rule {
        let mut rule = self.empty_rule();
        rule.weighted.resize(NODES * self.count, Kernel::default());

        let rows = rule.weighted.chunks_exact_mut(self.count);
        for (&(fraction, weight), row) in unit_gauss(NODES).iter().zip(rows) {
            let k_rho = segment.at(fraction);
            rule.nodes.push(k_rho);

            green.set_complex_k_rho_squared(k_rho * k_rho);
            (self.spectrum)(green, k_rho * k_rho, row);
            let measure = k_rho * (segment.end - segment.start) * (weight / TAU);
            for value in row.iter_mut() {
                *value = *value * measure;
            }

            let sums = rule.integrals.chunks_exact_mut(self.count);
            for (distance_mm, sums) in self.distances_mm.iter().zip(sums) {
                let bessel = j0(k_rho * distance_mm);
                for (sum, &value) in sums.iter_mut().zip(row.iter()) {
                    *sum += value * bessel;
                }
            }
        }
        rule
    }
}

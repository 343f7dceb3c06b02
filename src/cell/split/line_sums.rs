//! The Floquet sums of one Gaussian along one axis.
//!
//! A Gaussian exp(−t kρ²) separates in kx and ky. Its *line sum* for two profiles, whose spectra have
//! the product X(k), is L = Σ_m X(k_m) exp(−t k_m²). With the period p and the specular
//! wavenumber κ0, Poisson's formula gives
//!
//! ```text
//! L = p/2π ∫ X exp(−t k²) dk + p/π ∫ X exp(−t k²) cos((k − κ0) p) dk        eq. (6)
//! ```
//!
//! The first term is that of an isolated patch, and depends on τ = 4t/side² alone, eq. (7). The second
//! is that of its two nearest neighbours, eq. (8), and is zero unless the Gaussian is *wide*: unless it
//! reaches across the gap. Neither integral depends on stack, frequency or incidence, so both are
//! tabulated, each node when it is first needed.
//!
//! Finer tables cost memory and the time to make their nodes. With these, the test
//! `every_solver_gives_the_exact_answer_of_the_order_four_basis` holds S to 1.2e-5.

use super::tail_terms::TailTerms;
use crate::cell::mom::gaussians::{SPARSE, SPATIAL_REACH, STEP, TERMS, Tail, width};
use crate::cell::mom::{CHARGE, CURRENT, Moments, Pairs, Profiles, Spectra};
use crate::math::C64;
use crate::math::dense::{add_product, rows, rows_mut};
use crate::math::interpolation::Cubic;
use crate::media::Lattice;
use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

/// The ln τ below which the isolated integrals are taken as linear in ln τ. The table starts there.
pub const LINEAR_BELOW: f64 = -15.0;

/// Nodes of the isolated table between two Gaussians. Being whole, it lets all share one cubic.
const NODES_PER_TERM: usize = 8;

/// The nodes of that table. They reach ln τ = 22; the least side, 1e-4 of the period, has 16.
pub const ISOLATED_NODES: usize = 400;

/// A neighbour table's step and half range in ln(side/gap). A side and a gap are each at least 1e-4 of
/// the period, which is a range of 9.2.
const NEIGHBOUR_STEP: f64 = 0.08;
const NEIGHBOUR_RANGE: f64 = 9.6;

/// The nodes of such a table.
pub const NEIGHBOUR_NODES: usize = (2.0 * NEIGHBOUR_RANGE / NEIGHBOUR_STEP) as usize + 1;

/// The last Gaussians that are kept also stand for all narrower ones, by a quadratic through so many.
const EXTRAPOLATING_TERMS: usize = 3;

/// The side for which k·side/2 is k itself, and τ is t.
pub const UNIT_SIDE: f64 = 2.0;

/// In space a Gaussian is exp(−x²/4t), which at so many √t is down to exp(−36): rounding.
const SPATIAL_END: f64 = 12.0;

/// A margin on the distance within which an isolated integrand's transform ends.
const SUPPORT_MARGIN: f64 = 1.02;

/// A neighbour's integrand has its transform within so many periods: one for the shift, one for the
/// side, and 1.5 for the widest Gaussian, which is down to exp(−27) there.
const NEIGHBOUR_SUPPORT: f64 = 3.5;

/// An integral over k ends at this over √t, where its Gaussian is down to exp(−25).
const SPECTRAL_END: f64 = 5.0;

/// A Gaussian is held at exp(−this) or more, which keeps its products clear of slow subnormal numbers.
pub const LARGEST_EXPONENT: f64 = 60.0;

/// Points of an integral that go into one matrix product.
const POINTS_AT_ONCE: usize = 128;

/// What is read from a table.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    /// The quantity.
    Value,
    /// Its derivative with respect to the side that it belongs to.
    Slope,
}

/// One patch under one incident wave.
#[derive(Clone, Copy)]
pub struct Placement {
    /// Its sides.
    pub sides_mm: [f64; 2],
    /// Along x and y, exp(j κ0 p): the phasor of the incident wave's change from cell to cell.
    pub cell_phasors: [C64; 2],
    /// The widest Gaussian in use.
    pub first_term: usize,
}

/// How to read one Gaussian's line sums from the isolated table.
pub struct IsolatedStencil {
    /// The nodes to read.
    pub nodes: [usize; 4],
    /// Their weights, for [`CHARGE`] and for [`CURRENT`].
    pub weights: [[f64; 4]; 2],
}

/// The factors of eq. (7), from the isolated table to the line sums of one side.
#[derive(Clone, Copy)]
struct IsolatedScale {
    reading: Reading,
    side_mm: f64,
    /// For [`CHARGE`] and for [`CURRENT`].
    factors: [f64; 2],
}

impl IsolatedScale {
    #[inline(always)]
    fn new(reading: Reading, side_mm: f64, period_mm: f64) -> Self {
        let for_charge = period_mm / (PI * side_mm);
        Self { reading, side_mm, factors: [for_charge, for_charge * side_mm * side_mm / 4.0] }
    }

    /// The weights of four nodes for each kind, from those that give the table's value and those that
    /// give its slope for each [`STEP`] of ln τ.
    #[inline(always)]
    fn weights(&self, values: [f64; 4], slopes: [f64; 4]) -> [[f64; 4]; 2] {
        // The two factors go as these powers of the side, and τ as its power −2.
        const POWERS: [f64; 2] = [-1.0, 1.0];

        let mut weights = [[0.0; 4]; 2];
        for kind in [CHARGE, CURRENT] {
            let factor = self.factors[kind];
            for node in 0..4 {
                weights[kind][node] = match self.reading {
                    Reading::Value => values[node] * factor,
                    Reading::Slope => {
                        let by_log_side = values[node] * POWERS[kind] - 2.0 * slopes[node] / STEP;
                        factor * by_log_side / self.side_mm
                    }
                };
            }
        }
        weights
    }
}

/// A table's node: for each Gaussian that it covers, the pairs of charges and then of currents.
type Node = OnceLock<Vec<f64>>;

/// The tables of one basis on one lattice.
pub struct LineSums {
    /// The basis.
    pub profiles: Profiles,
    /// Its pairs on one patch.
    pub pairs: Pairs,
    lattice: Lattice,
    isolated: Vec<Node>,
    /// Along x and along y.
    neighbours: [Vec<Node>; 2],
}

impl LineSums {
    /// Empty tables.
    pub fn new(profiles: Profiles, lattice: Lattice) -> Self {
        let empty = |count| vec![Node::new(); count];
        Self {
            pairs: Pairs::on_one_patch(profiles.count()),
            profiles,
            lattice,
            isolated: empty(ISOLATED_NODES),
            neighbours: [empty(NEIGHBOUR_NODES), empty(NEIGHBOUR_NODES)],
        }
    }

    /// The moments that `tail` gives a patch that has no neighbours.
    pub fn isolated_moments(&self, tail: &Tail, sides_mm: [f64; 2]) -> Moments {
        let at = Placement { sides_mm, cell_phasors: [C64::ONE; 2], first_term: 0 };
        let mut terms = TailTerms::default();
        terms.load_isolated(self, tail, at, 0);

        let mut moments = Moments::default();
        moments.reset(&self.pairs);
        terms.add_to(&self.pairs, &mut moments);
        moments
    }

    /// How many of the Gaussians in use reach a neighbour along either axis.
    pub fn wide_terms(&self, at: Placement) -> usize {
        let [gap_x, gap_y] = [0, 1].map(|axis| self.lattice.period_mm[axis] - at.sides_mm[axis]);
        self.terms_reaching(gap_x.min(gap_y)).saturating_sub(at.first_term)
    }

    /// How many of them reach a neighbour along one axis.
    #[inline(always)]
    pub fn wide_terms_along(&self, axis: usize, at: Placement) -> usize {
        let gap_mm = self.lattice.period_mm[axis] - at.sides_mm[axis];
        self.terms_reaching(gap_mm).saturating_sub(at.first_term)
    }

    /// How many Gaussians, counted from the widest there is, reach across a gap.
    fn terms_reaching(&self, gap_mm: f64) -> usize {
        let ratio = SPATIAL_REACH * width(&self.lattice, 0) / (gap_mm * gap_mm);
        (ratio.ln() / STEP).ceil().max(0.0) as usize
    }

    /// How many Gaussians a patch needs: those whose ln τ is above `floor`, but at least `least`, and
    /// then the few that stand for the rest.
    pub fn terms_needed(&self, at: Placement, least: usize, floor: f64) -> usize {
        let log_tau = self.log_tau(at.sides_mm[0].min(at.sides_mm[1]), at.first_term);
        let above_floor = ((log_tau - floor) / STEP) as usize;
        above_floor.max(least).min(TERMS - EXTRAPOLATING_TERMS) + EXTRAPOLATING_TERMS
    }

    fn log_tau(&self, side_mm: f64, term: usize) -> f64 {
        (4.0 * width(&self.lattice, term) / (side_mm * side_mm)).ln()
    }

    /// The stencils of so many `consecutive` Gaussians in use, and then of the [`SPARSE`] ones.
    #[inline(always)]
    pub fn isolated_stencils(
        &self,
        reading: Reading,
        axis: usize,
        at: Placement,
        consecutive: usize,
    ) -> impl Iterator<Item = IsolatedStencil> {
        let side_mm = at.sides_mm[axis];
        let scale = IsolatedScale::new(reading, side_mm, self.lattice.period_mm[axis]);

        // How many Gaussians the widest is above the table's start, which is its node 1.
        let widest = (self.log_tau(side_mm, at.first_term) - LINEAR_BELOW) / STEP;
        let position = 1.0 + widest.max(0.0) * NODES_PER_TERM as f64;
        let cubic = Cubic::uniform(position);
        let slopes = Cubic::uniform_slopes(position).map(|slope| slope * NODES_PER_TERM as f64);
        let weights = scale.weights(cubic.weights, slopes);

        let terms = (0..consecutive).chain(SPARSE.map(|place| consecutive - 1 + place));
        terms.map(move |term| {
            let height = widest - term as f64;
            match cubic.first.checked_sub(term * NODES_PER_TERM) {
                Some(first) if height >= 0.0 => {
                    IsolatedStencil { nodes: [first, first + 1, first + 2, first + 3], weights }
                }
                _ => stencil_below_table(&scale, height),
            }
        })
    }

    /// The nodes of the neighbour table along one axis, with their weights.
    #[inline(always)]
    pub fn neighbour_stencil(&self, reading: Reading, axis: usize, at: Placement) -> Cubic {
        let side_mm = at.sides_mm[axis];
        let gap_mm = self.lattice.period_mm[axis] - side_mm;
        let position = ((side_mm / gap_mm).ln() + NEIGHBOUR_RANGE) / NEIGHBOUR_STEP;

        let mut cubic = Cubic::uniform(position);
        if reading == Reading::Slope {
            let nodes_per_mm = (side_mm.recip() + gap_mm.recip()) / NEIGHBOUR_STEP;
            cubic.weights = Cubic::uniform_slopes(position).map(|slope| slope * nodes_per_mm);
        }
        cubic
    }

    /// A node of the isolated table. It has only the pairs of like parity, since the others are zero.
    pub fn isolated(&self, node: usize) -> &[f64] {
        self.isolated[node].get_or_init(|| self.make_isolated(node))
    }

    /// A node of a neighbour table. Pairs of like parity are still to be multiplied by cos(κ0 p), and
    /// the others by sin(κ0 p).
    pub fn neighbours(&self, axis: usize, node: usize) -> &[f64] {
        self.neighbours[axis][node].get_or_init(|| self.make_neighbours(axis, node))
    }

    fn make_isolated(&self, node: usize) -> Vec<f64> {
        let tau = (LINEAR_BELOW + STEP * (node as f64 - 1.0) / NODES_PER_TERM as f64).exp();
        let support = (UNIT_SIDE + SPATIAL_END * tau.sqrt()) * SUPPORT_MARGIN;
        self.integrals(UNIT_SIDE, &[tau], support, self.pairs.alike, |_| [1.0, 0.0])
    }

    fn make_neighbours(&self, axis: usize, node: usize) -> Vec<f64> {
        let period = self.lattice.period_mm[axis];
        let gap = period / (1.0 + (node as f64 * NEIGHBOUR_STEP - NEIGHBOUR_RANGE).exp());

        // One term more than this gap needs, for the narrower gaps that the node helps to span.
        let widths: Vec<f64> =
            (0..=self.terms_reaching(gap)).map(|term| width(&self.lattice, term)).collect();
        let support = NEIGHBOUR_SUPPORT * period;

        self.integrals(period - gap, &widths, support, self.pairs.count(), |k| {
            let (sin, cos) = (k * period).sin_cos();
            [cos * period / PI, sin * period / PI]
        })
    }

    /// ∫ X(k) exp(−t k²) factor(k) dk over all k, for each of the `widths` t and the first `used` pairs.
    /// `factor` gives one value for pairs of like parity and one for the others. The integrand must be
    /// even.
    ///
    /// The midpoint rule is exact for an integrand whose transform ends within `support_mm`.
    fn integrals(
        &self,
        side_mm: f64,
        widths: &[f64],
        support_mm: f64,
        used: usize,
        factor: impl Fn(f64) -> [f64; 2],
    ) -> Vec<f64> {
        let step = TAU / support_mm;
        let narrowest = widths[widths.len() - 1];
        let points = (SPECTRAL_END / narrowest.sqrt() / step) as usize + 1;

        let mut result = vec![0.0; widths.len() * 2 * used];
        let mut spectra = Spectra::default();
        let mut products = Vec::new();
        let mut weights = Vec::new();
        for first in (0..points).step_by(POINTS_AT_ONCE) {
            let count = POINTS_AT_ONCE.min(points - first);
            let wavenumbers = (first..first + count).map(|i| (i as f64 + 0.5) * step);
            self.profiles.spectra(side_mm, wavenumbers.clone(), &mut spectra);

            products.clear();
            weights.clear();
            for (point, k) in wavenumbers.enumerate() {
                let [like, unlike] = factor(k);
                let factor_of = |pair: usize| if pair < self.pairs.alike { like } else { unlike };
                for values in [CHARGE, CURRENT].map(|kind| spectra.at(point, kind)) {
                    let pairs = self.pairs.products(values, values).take(used).enumerate();
                    products.extend(pairs.map(|(pair, product)| product * factor_of(pair)));
                }

                let gaussian = |t: f64| (-(t * k * k).min(LARGEST_EXPONENT)).exp();
                weights.extend(widths.iter().map(|&t| 2.0 * step * gaussian(t)));
            }

            add_product(
                rows_mut(&mut result, widths.len(), 2 * used, 2 * used),
                rows(&weights, count, widths.len(), widths.len()).transpose(),
                rows(&products, count, 2 * used, 2 * used),
            );
        }
        result
    }
}

/// Extrapolates along a straight line, to a `height` in Gaussians above the table's start.
#[inline(always)]
fn stencil_below_table(scale: &IsolatedScale, height: f64) -> IsolatedStencil {
    IsolatedStencil {
        nodes: [1, 1 + NODES_PER_TERM, 1, 1],
        weights: scale.weights([1.0 - height, height, 0.0, 0.0], [-1.0, 1.0, 0.0, 0.0]),
    }
}

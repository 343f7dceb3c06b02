//! The whole matrix from the Gaussian split, for rectangles that have no symmetry to use: off centre,
//! several on a level, on a triangular lattice, or in surroundings that are not flat and isotropic.
//!
//! A source that is displaced by d from the tested patch only multiplies each harmonic k by a phasor,
//!
//! ```text
//! Σ exp(j (k·d − κ0·s))                           eq. (22)
//! ```
//!
//! The sum is over its copies in the cell, at the places s, and κ0 is the specular harmonic. A
//! triangular lattice is a rectangular one of twice the height, with a second copy of each patch.
//! Between two rectangles on one level, the Gaussians that reach across their gap
//! [still separate](super::same_level) in x and y.

use super::Split;
use super::at_frequency::SplitAtFrequency;
use super::problem::Problem;
use super::refinement::gap_error;
use super::same_level::{Displacement, Transfer, add_gaussians_between};
use crate::cell::general::{Discretization, DiscretizationAtFrequency, Filled};
use crate::cell::mom::{Basis, ProductBasis, affordable_order};
use crate::cell::patches::PatchPair;
use crate::cell::{NoStore, PatchCell, Settings, Workload};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Stack};
use crate::progress::Silent;
use faer::Mat;

/// However many patches there are, orders up to this may be used.
const LEAST_HIGHEST_ORDER: usize = 8;

/// The profiles that each further level of refinement adds: two of each parity.
const ORDER_STEP: usize = 4;

/// How the rows of cells lie.
#[derive(Clone, Copy, PartialEq)]
pub enum Rows {
    /// One above another, in a rectangular lattice.
    Aligned,
    /// Every other one moved by half a period, in a triangular lattice.
    Staggered,
}

/// Rectangles anywhere in the cell.
pub struct OffsetRectangles {
    /// The solver for the same patches centred, on the rectangular lattice that holds the copies.
    split: Split,
    offsets_mm: Vec<[f64; 2]>,
    /// Where each copy of a patch is, from the first.
    copies_mm: Vec<[f64; 2]>,
}

impl OffsetRectangles {
    /// The patches of `cell` at their offsets from its centre.
    pub fn in_rows(
        mut cell: PatchCell,
        offsets_mm: Vec<[f64; 2]>,
        rows: Rows,
        settings: Settings,
    ) -> Self {
        let mut copies_mm = vec![[0.0; 2]];
        if rows == Rows::Staggered {
            let [period_x, period_y] = cell.lattice.period_mm;
            copies_mm.push([period_x / 2.0, period_y]);
            cell.lattice.period_mm[1] *= 2.0;
        }

        let split = Split::new(cell, settings, Workload::Few, &NoStore, &Silent);
        Self { split, offsets_mm, copies_mm }
    }

    /// Whether all patches share one centre. The matrix is then symmetric.
    fn are_concentric(&self) -> bool {
        self.copies_mm.len() == 1 && self.offsets_mm.iter().all(|&at| at == self.offsets_mm[0])
    }

    /// Where each copy of the source patch is.
    fn displacements(&self, pair: PatchPair) -> impl Iterator<Item = Displacement> {
        let from = self.offsets_mm[pair.tested];
        let to = self.offsets_mm[pair.source];

        self.copies_mm.iter().map(move |&copy_mm| Displacement {
            shift_mm: [0, 1].map(|axis| to[axis] - from[axis] + copy_mm[axis]),
            copy_mm,
        })
    }

    /// Those of them that are other rectangles on the tested patch's level.
    fn on_same_level(&self, pair: PatchPair) -> Vec<Displacement> {
        let [tested_level, source_level] = self.split.cell.pair_levels(pair);
        if tested_level != source_level {
            return Vec::new();
        }

        // The first copy of a patch is that patch itself.
        let skipped = if pair.is_one_patch() { 1 } else { 0 };
        self.displacements(pair).skip(skipped).collect()
    }

    /// The sum of eq. (22), at the harmonic (kx, ky).
    fn phase_factor(
        &self,
        pair: PatchPair,
        [kx, ky]: [f64; 2],
        specular: [f64; 2],
        transfer: Transfer,
    ) -> C64 {
        let phasor = |Displacement { shift_mm: [x, y], copy_mm }| {
            let phase = kx * x + ky * y - specular[0] * copy_mm[0] - specular[1] * copy_mm[1];
            C64::cis(transfer.sign() * phase)
        };
        self.displacements(pair).map(phasor).sum()
    }

    /// Z among the `products` of the first `order` profiles.
    fn matrix(&self, problem: Problem, order: usize, products: &ProductBasis) -> Mat<C64> {
        let profiles = &self.split.tables(order).sums.profiles;
        let specular = problem.specular();
        let concentric = self.are_concentric();
        let transfers: &[Transfer] =
            if concentric { &[Transfer::Forward] } else { &[Transfer::Forward, Transfer::Reverse] };

        let mut z = Mat::zeros(products.size(), products.size());
        for &transfer in transfers {
            let all_moments = self.split.moments(problem, order, |pair, k| {
                if concentric { C64::ONE } else { self.phase_factor(pair, k, specular, transfer) }
            });

            for (pair, mut moments) in problem.cell.patch_pairs().zip(all_moments) {
                // A patch's own block is symmetric wherever it lies, so the first pass has filled it.
                if transfer == Transfer::Reverse && pair.is_one_patch() {
                    continue;
                }

                for other in self.on_same_level(pair) {
                    add_gaussians_between(problem, profiles, pair, other, transfer, &mut moments);
                }
                products.for_each_entry(pair, &moments, |i, j, entry| {
                    let entry = entry / self.copies_mm.len() as f64;
                    z[(j, i)] = entry;
                    if transfer == Transfer::Forward {
                        z[(i, j)] = entry;
                    }
                });
            }
        }
        z
    }

    /// The greatest ratio of a side to a gap, whether within the cell or to the next one.
    fn side_over_gap(&self, problem: Problem) -> f64 {
        let mut narrowest_mm = f64::INFINITY;
        for pair in problem.cell.patch_pairs() {
            for other in self.on_same_level(pair) {
                narrowest_mm = narrowest_mm.min(other.gap_mm(problem, pair));
            }
        }

        let longest_mm = problem.sides_mm.iter().copied().fold(0.0, f64::max);
        (longest_mm / narrowest_mm).max(problem.cell.side_to_gap(problem.sides_mm))
    }
}

impl Discretization for OffsetRectangles {
    fn in_stack(&self, stack: Stack) -> Box<dyn Discretization> {
        Box::new(Self {
            split: self.split.in_stack(stack),
            offsets_mm: self.offsets_mm.clone(),
            copies_mm: self.copies_mm.clone(),
        })
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn DiscretizationAtFrequency + '_> {
        let split = SplitAtFrequency::new(&self.split, frequency);
        Box::new(RectanglesAtFrequency { rectangles: self, split })
    }
}

/// [`OffsetRectangles`] with the kernels of one frequency.
struct RectanglesAtFrequency<'a> {
    rectangles: &'a OffsetRectangles,
    split: SplitAtFrequency<'a>,
}

impl DiscretizationAtFrequency for RectanglesAtFrequency<'_> {
    fn fill(&self, incidence: Incidence, sides_mm: &[f64], refinement: usize) -> Option<Filled> {
        let Self { rectangles, split } = self;
        let problem = split.tightened(split.problem(incidence, sides_mm));
        let order = order_at(problem, rectangles.split.settings.basis_order, refinement)?;

        let profiles = &rectangles.split.tables(order).sums.profiles;
        let products = ProductBasis::new(problem.cell, profiles, sides_mm);
        let z = rectangles.matrix(problem, order, &products);

        let offsets_mm =
            products.patches().into_iter().map(|patch| rectangles.offsets_mm[patch]).collect();
        Some(Filled {
            z,
            basis: Box::new(OffsetProducts { products, offsets_mm }),
            inverse_step: None,
            error_estimate: gap_error(rectangles.side_over_gap(problem)),
        })
    }
}

/// The order at a level of `refinement`, or `None` past the last. Level 1 is the first that can be the
/// answer, and level 0 is a lower order to judge it by.
fn order_at(problem: Problem, forced: Option<usize>, refinement: usize) -> Option<usize> {
    if let Some(forced) = forced {
        return match refinement {
            0 => Some(forced.saturating_sub(2).max(2)),
            1 => Some(forced.max(2)),
            _ => None,
        };
    }

    // A dense solve costs twice what a symmetric one does.
    let highest = affordable_order(2 * problem.cell.patches.len()).max(LEAST_HIGHEST_ORDER);
    let resolving = (problem.resolving_order() as usize).next_multiple_of(2);
    let first = resolving.max(problem.coarse_order()).min(highest);

    if refinement == 0 {
        // Three quarters of it, rounded down to an even order.
        return Some(2 * (3 * first / 8));
    }
    let order = first + ORDER_STEP * (refinement - 1);
    (order <= highest).then_some(order)
}

/// The products of profiles, each patch's at its offset.
struct OffsetProducts {
    products: ProductBasis,
    /// For each unknown.
    offsets_mm: Vec<[f64; 2]>,
}

impl Basis for OffsetProducts {
    fn levels(&self) -> Vec<usize> {
        self.products.levels()
    }

    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]> {
        let mut spectra = self.products.spectra(kappa);
        for (spectrum, &[x, y]) in spectra.iter_mut().zip(&self.offsets_mm) {
            if [x, y] != [0.0; 2] {
                let phasor = C64::cis(kappa[0] * x + kappa[1] * y);
                *spectrum = spectrum.map(|component| component * phasor);
            }
        }
        spectra
    }
}

//! The whole matrix from the Gaussian split, for rectangles that have no symmetry to use: off centre,
//! several on a level, on a triangular lattice, or in surroundings that are not flat and isotropic.
//!
//! An offset only turns each harmonic. Between two rectangles on one level, the Gaussians that reach
//! across their gap still separate in x and y. A triangular lattice is a rectangular one of twice the
//! height, with a second copy of each patch.

use super::{Problem, Split, Tuned};
use crate::cell::general::{Discretization, DiscretizationAtFrequency, Filled};
use crate::cell::mom::gaussians::{SPATIAL_REACH, TERMS, width};
use crate::cell::mom::{
    Basis, CHARGE, CURRENT, Moments, PARTS, Pairs, Products, Profiles, Spectra, affordable_order,
};
use crate::cell::{NoStore, PatchCell, Settings, Workload};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Stack};
use crate::progress::Silent;
use faer::Mat;

/// A gap counts as at least this share of the period, which bounds the sums across it.
const NARROWEST: f64 = 5e-4;

/// Rectangles anywhere in the cell.
pub struct Scattered {
    split: Split,
    offsets_mm: Vec<[f64; 2]>,
    /// Where each copy of a patch is, in the lattice that `split` has.
    copies: Vec<[f64; 2]>,
}

impl Scattered {
    /// The patches of `cell` at their offsets, with every other row moved by half a period if `staggered`.
    pub fn new(
        mut cell: PatchCell,
        offsets_mm: Vec<[f64; 2]>,
        staggered: bool,
        settings: Settings,
    ) -> Self {
        let ([a, b], mut copies) = (cell.lattice.period_mm, vec![[0.0; 2]]);
        if staggered {
            cell.lattice.period_mm[1] *= 2.0;
            copies.push([a / 2.0, b]);
        }
        Self {
            split: Split::new(cell, settings, Workload::Few, &NoStore, &Silent),
            offsets_mm,
            copies,
        }
    }

    /// From the centre of one patch to that of each copy of another.
    fn shifts(
        &self,
        (tested, source): (usize, usize),
    ) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        self.copies.iter().map(move |&copy| {
            (
                [0, 1].map(|axis| {
                    self.offsets_mm[source][axis] - self.offsets_mm[tested][axis] + copy[axis]
                }),
                copy,
            )
        })
    }

    /// The distance between two rectangles on one level, the second at a `shift`.
    fn gap_mm(&self, sides_mm: &[f64], (tested, source): (usize, usize), shift: [f64; 2]) -> f64 {
        let period = self.split.cell.lattice.period_mm;
        let apart = |axis: usize| {
            (shift[axis] - period[axis] * (shift[axis] / period[axis]).round()).abs()
                - (sides_mm[2 * tested + axis] + sides_mm[2 * source + axis]) / 2.0
        };
        apart(0).max(0.0).hypot(apart(1).max(0.0))
    }

    /// Each other rectangle on a patch's level, with its shift, its copy's place and its gap.
    fn beside<'a>(
        &'a self,
        sides_mm: &'a [f64],
        pair: (usize, usize),
    ) -> impl Iterator<Item = ([f64; 2], [f64; 2], f64)> {
        let (first, second) = self.split.cell.levels(pair);
        let others =
            self.shifts(pair).skip(usize::from(pair.0 == pair.1)).filter(move |_| first == second);
        others.map(move |(shift, copy)| (shift, copy, self.gap_mm(sides_mm, pair, shift)))
    }

    /// Adds the Gaussians between a patch and the others on its level. `sense` −1 exchanges their roles.
    fn add_across(
        &self,
        problem: Problem,
        profiles: &Profiles,
        pair: (usize, usize),
        sense: f64,
        moments: &mut Moments,
    ) {
        let (Problem { cell, kernels, sides_mm, .. }, specular) = (problem, problem.specular());
        let pairs = Pairs::new(profiles.count(), pair.0 == pair.1);
        for (shift, copy, gap_mm) in self.beside(sides_mm, pair) {
            let gap_mm = gap_mm.max(NARROWEST * cell.lattice.period_mm[0]);
            let widths = (0..TERMS).map(|q| width(&cell.lattice, kernels.first_term + q));
            let widths: Vec<f64> =
                widths.take_while(|t| SPATIAL_REACH * t > gap_mm * gap_mm).collect();
            let Some(reach) = widths.last().map(|t| 4.5 / t.sqrt()) else { continue };
            // For each axis and kind: a row of the real parts for each Gaussian, then of the imaginary parts.
            let sums = [0, 1].map(|axis| {
                let wavenumbers: Vec<f64> = cell
                    .lattice
                    .harmonics(axis, specular[axis], reach)
                    .map(|harmonic| harmonic.1)
                    .collect();
                let [tested, source] = [pair.0, pair.1].map(|patch| {
                    let mut spectra = Spectra::default();
                    profiles.spectra(
                        sides_mm[2 * patch + axis],
                        wavenumbers.iter().copied(),
                        &mut spectra,
                    );
                    spectra
                });
                let turn =
                    |k: f64| C64::cis(sense * (k * shift[axis] - specular[axis] * copy[axis]));
                let weights = Mat::from_fn(2 * widths.len(), wavenumbers.len(), |row, m| {
                    let weight = turn(wavenumbers[m])
                        * (-widths[row % widths.len()] * wavenumbers[m].powi(2)).max(-60.0).exp();
                    if row < widths.len() { weight.re } else { weight.im }
                });
                [CHARGE, CURRENT].map(|kind| {
                    let products: Vec<f64> = (0..wavenumbers.len())
                        .flat_map(|m| pairs.products(tested.at(m, kind), source.at(m, kind)))
                        .collect();
                    let mut sums = vec![0.0; weights.nrows() * pairs.count()];
                    let (count, rows) = (
                        pairs.count(),
                        crate::math::dense::rows(
                            &products,
                            wavenumbers.len(),
                            pairs.count(),
                            pairs.count(),
                        ),
                    );
                    crate::math::dense::product(
                        crate::math::dense::rows_mut(&mut sums, weights.nrows(), count, count),
                        weights.as_ref(),
                        rows,
                    );
                    sums
                })
            });
            for (index, part) in PARTS.iter().enumerate() {
                let (terms, mut weights) = (widths.len(), vec![0.0; 8 * widths.len().pow(2)]);
                for (q, x_part, y_part) in (0..4 * terms).map(|k| (k / 4, k % 2, k / 2 % 2)) {
                    let weight = part.weight(&kernels.tails[pair.0].weights[q])
                        * C64::I.powu((x_part + y_part) as u32);
                    let place = 2 * (x_part * terms + q) * 2 * terms + y_part * terms + q;
                    (weights[place], weights[place + 2 * terms]) = (weight.re, weight.im);
                }
                moments.add_weighted(
                    index,
                    &weights,
                    [&sums[0][part.kinds[0]], &sums[1][part.kinds[1]]],
                );
            }
        }
    }
}

impl Discretization for Scattered {
    fn in_stack(&self, stack: Stack) -> Box<dyn Discretization> {
        Box::new(Self {
            split: self.split.moved_to(stack),
            offsets_mm: self.offsets_mm.clone(),
            copies: self.copies.clone(),
        })
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn DiscretizationAtFrequency + '_> {
        Box::new((self, self.split.tuned(frequency)))
    }
}

/// The products of profiles, each patch's at its offset.
struct Offset {
    products: Products,
    /// For each unknown.
    offsets_mm: Vec<[f64; 2]>,
}

impl Basis for Offset {
    fn levels(&self) -> Vec<usize> {
        self.products.levels()
    }

    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]> {
        let mut spectra = self.products.spectra(kappa);
        for (spectrum, [x, y]) in
            spectra.iter_mut().zip(&self.offsets_mm).filter(|(_, offset)| **offset != [0.0; 2])
        {
            let turn = C64::cis(kappa[0] * x + kappa[1] * y);
            *spectrum = spectrum.map(|part| part * turn);
        }
        spectra
    }
}

impl DiscretizationAtFrequency for (&Scattered, Tuned<'_>) {
    fn fill(&self, incidence: Incidence, sides_mm: &[f64], effort: usize) -> Option<Filled> {
        let (scattered, tuned) = self;
        let (solver, problem) = (tuned.solver, tuned.tightened(tuned.problem(incidence, sides_mm)));
        // A dense solve costs twice what a symmetric one does.
        let (cell, specular, highest) = (
            problem.cell,
            problem.specular(),
            affordable_order(2 * problem.cell.patches.len()).max(8),
        );
        let resolving = (problem.resolving_order() as usize)
            .next_multiple_of(2)
            .max(problem.coarse_order())
            .min(highest);
        let order = match (solver.settings.basis_order, effort) {
            (Some(forced), 0 | 1) => (forced + 2 * effort).saturating_sub(2).max(2),
            (Some(_), _) => return None,
            (None, 0) => 2 * (3 * resolving / 8),
            (None, _) => Some(resolving + 4 * (effort - 1)).filter(|&order| order <= highest)?,
        };
        let profiles = &solver.tables(order).sums.profiles;
        let products = Products::new(cell, profiles, sides_mm);
        let (mut z, moved) = (
            Mat::zeros(products.size(), products.size()),
            scattered.copies.len() > 1
                || scattered.offsets_mm.iter().any(|&offset| offset != scattered.offsets_mm[0]),
        );
        // A source's harmonics on a tested patch, and then the other way round.
        for sense in [1.0, -1.0].into_iter().take(1 + usize::from(moved)) {
            let turn = |pair: (usize, usize), [kx, ky]: [f64; 2]| {
                let phase = |([x, y], copy): ([f64; 2], [f64; 2])| {
                    C64::cis(
                        sense * (kx * x + ky * y - specular[0] * copy[0] - specular[1] * copy[1]),
                    )
                };
                if moved { scattered.shifts(pair).map(phase).sum() } else { C64::ONE }
            };
            for (pair, mut moments) in cell
                .pairs()
                .zip(solver.moments(problem, order, turn))
                .filter(|(pair, _)| sense > 0.0 || pair.0 != pair.1)
            {
                scattered.add_across(problem, profiles, pair, sense, &mut moments);
                products.entries(pair, &moments, |i, j, entry| {
                    let entry = entry / scattered.copies.len() as f64;
                    z[(j, i)] = entry;
                    if sense > 0.0 {
                        z[(i, j)] = entry;
                    }
                });
            }
        }
        let offsets_mm =
            products.patches().into_iter().map(|patch| scattered.offsets_mm[patch]).collect();
        let gaps =
            cell.pairs().flat_map(|pair| scattered.beside(sides_mm, pair)).map(|beside| beside.2);
        let tightness =
            sides_mm.iter().copied().fold(0.0, f64::max) / gaps.fold(f64::INFINITY, f64::min);
        Some(Filled {
            z,
            basis: Box::new(Offset { products, offsets_mm }),
            fineness: None,
            error_estimate: super::gap_error(tightness.max(cell.tightness(sides_mm))),
        })
    }
}

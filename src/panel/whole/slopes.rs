//! The slopes of a whole panel's far field with respect to every size, by the adjoint method.
//!
//! A weighted sum of far fields is F = rᵀc. Z is symmetric, so with Z u = r,
//!
//! ```text
//! dF = drᵀc + uᵀdb − uᵀ dZ c        eq. (18)
//! ```
//!
//! One size moves the functions of one piece. Its share of uᵀ dZ c is then that piece's part of u, with
//! its functions moved, in the field of c, and the same with u and c exchanged. No block of dZ is formed.
//! The equation is that of docs/method/whole-panel.md.

use super::Unsolved;
use super::grid::Spreading;
use super::pieces::Expansion;
use super::spectrum::{SpectralWeight, received};
use super::system::System;
use super::waves::SourceWaves;
use crate::cell::currents::{Functions, Placed, Resizable};
use crate::math::gmres::Vector;
use crate::math::single::{C32, widened};
use crate::math::{C64, J};
use crate::panel::{Illumination, Layout};
use crate::progress::Progress;
use faer::Mat;
use rayon::prelude::*;
use std::sync::Arc;

/// The step of the central differences in smooth integrals, as a share of the grid's. Their error goes as
/// its square, and their rounding as its inverse: both are about 1e-4 here.
const DIFFERENCE_STEP: f64 = 0.01;

/// The slopes of some weighted sums of far fields, each under some illuminations.
pub struct Slopes {
    illuminations: usize,
    /// By sum, then illumination, then cell, then parameter.
    values: Vec<Vec<C64>>,
}

impl Slopes {
    /// Those of one sum under one illumination, for each millimetre of every size, one cell after another.
    pub fn of(&self, sum: usize, illumination: usize) -> &[C64] {
        &self.values[sum * self.illuminations + illumination]
    }
}

/// The slopes of a tested vector's entries, as each piece stretches along x and as it does along y.
type Stretched = [Vector; 2];

/// The panel with every piece longer and shorter along x, and then along y.
struct Resized {
    step_mm: f64,
    spreadings: Vec<Spreading>,
    /// db under each illumination.
    excitations: Vec<Stretched>,
}

impl Resized {
    fn new(
        system: &System,
        illuminations: &[Illumination],
        progress: &dyn Progress,
    ) -> Result<Self, Unsolved> {
        let grid = system.spreading.grid;
        let step_mm = DIFFERENCE_STEP * grid.step_mm;
        let mut resized = Self { step_mm, spreadings: Vec::new(), excitations: Vec::new() };

        let mut excitations = vec![Vec::new(); illuminations.len()];
        for axis in 0..2 {
            for change_mm in [step_mm, -step_mm] {
                let mut layout: Layout = system.expansion.metal.layout.clone();
                for side_mm in layout.iter_mut().flatten().skip(axis).step_by(2) {
                    *side_mm += change_mm;
                }

                let expansion = system.expansion.on_layout(&layout)?;
                resized.spreadings.push(Spreading::new(&expansion, grid, progress));
                let moved = SourceWaves::new(&expansion, illuminations)
                    .excitations(&expansion, illuminations);
                for (all, own) in excitations.iter_mut().zip(moved) {
                    all.push(own);
                }
            }
        }
        resized.excitations = excitations.iter().map(|all| resized.slopes(all)).collect();
        Ok(resized)
    }

    fn testers(&self) -> Vec<&Spreading> {
        self.spreadings.iter().collect()
    }

    /// From a vector as each of the four panels tests it.
    fn slopes(&self, tested: &[Vector]) -> Stretched {
        let per_mm = (0.5 / self.step_mm) as f32;
        [0, 1].map(|axis| {
            let both = tested[2 * axis].iter().zip(&tested[2 * axis + 1]);
            both.map(|(longer, shorter)| (longer - shorter) * per_mm).collect()
        })
    }

    /// The slopes of a tested field that `drives` some `currents`, less those of the remainder's field that
    /// the currents make.
    fn net_field(&self, system: &System, mut drives: Stretched, currents: &[C32]) -> Stretched {
        let mut tested = vec![vec![C32::ZERO; currents.len()]; self.spreadings.len()];
        system.convolution.add_tested(
            &system.expansion,
            &system.spreading,
            currents,
            &self.testers(),
            &mut tested,
        );

        for (drive, own) in drives.iter_mut().flatten().zip(self.slopes(&tested).iter().flatten()) {
            *drive -= own;
        }
        drives
    }
}

/// The real and the imaginary part of each of some `vectors` on every piece, as that piece's functions.
fn as_functions(expansion: &Expansion, vectors: &[&Vector]) -> Vec<Arc<Functions>> {
    let of_piece = |piece: usize| {
        let mut amplitudes = Vec::new();
        for vector in vectors {
            let own = &vector[expansion.of_piece(piece)];
            amplitudes.extend(own.iter().map(|amplitude| amplitude.re));
            amplitudes.extend(own.iter().map(|amplitude| amplitude.im));
        }
        Arc::new(expansion.functions(piece).combined(2 * vectors.len(), &amplitudes))
    };
    expansion.pieces().into_par_iter().map(of_piece).collect()
}

/// From a block on those functions, the form between two of the vectors, taken both ways round.
fn both_ways(block: &Mat<C64>, first: usize, second: usize) -> C64 {
    let form = |test: usize, source: usize| {
        let entry = |row: usize, column: usize| block[(2 * test + row, 2 * source + column)];
        entry(0, 0) - entry(1, 1) + J * (entry(0, 1) + entry(1, 0))
    };
    form(first, second) + form(second, first)
}

/// A system's solutions, of which slopes are wanted.
pub struct Solutions<'a> {
    /// The system.
    pub system: &'a System<'a>,
    /// What lights it.
    pub illuminations: &'a [Illumination],
    /// c under each of those.
    pub currents: &'a [Vector],
    /// The weighted sums.
    pub sums: &'a [Vec<SpectralWeight>],
    /// u for each of those.
    pub adjoints: &'a [Vector],
}

impl Solutions<'_> {
    /// Eq. (18), on a `basis` that must be the system's own.
    pub fn slopes(
        &self,
        basis: &dyn Resizable,
        progress: &dyn Progress,
    ) -> Result<Slopes, Unsolved> {
        let Self { system, illuminations, currents, sums, adjoints } = *self;
        let expansion = &system.expansion;
        let metal = &*expansion.metal;

        let resized = Resized::new(system, illuminations, progress)?;
        let of_currents =
            |(drives, own): (&Stretched, &Vector)| resized.net_field(system, drives.clone(), own);
        let forward: Vec<Stretched> =
            resized.excitations.iter().zip(currents).map(of_currents).collect();
        let of_adjoint = |(sum, own): (&Vec<SpectralWeight>, &Vector)| {
            progress.stop_if_cancelled();
            let drives = resized.slopes(&received(system, sum, &resized.testers()));
            resized.net_field(system, drives, own)
        };
        let backward: Vec<Stretched> = sums.iter().zip(adjoints).map(of_adjoint).collect();
        drop(resized);

        let vectors: Vec<&Vector> = currents.iter().chain(adjoints).collect();
        let functions = as_functions(expansion, &vectors);
        let carrying =
            |piece: usize| Placed { functions: Some(&functions[piece]), ..expansion.placed(piece) };

        let of_piece = |piece: usize| {
            progress.stop_if_cancelled();
            let sources: Vec<_> = metal
                .neighbours(piece)
                .iter()
                .map(|other| (carrying(other.piece), other.shift_mm))
                .collect();
            let near = basis.near_slopes(&metal.split, carrying(piece), &sources);

            let form = |amplitudes: &Vector, field: &Vector| {
                let terms =
                    expansion.of_piece(piece).map(|unknown| amplitudes[unknown] * field[unknown]);
                widened(terms.sum())
            };
            let mut slopes = Vec::with_capacity(sums.len() * currents.len());
            for (sum, adjoint) in adjoints.iter().enumerate() {
                slopes.extend(currents.iter().enumerate().map(|(lit, own)| {
                    [0, 1].map(|axis| {
                        form(own, &backward[sum][axis]) + form(adjoint, &forward[lit][axis])
                            - both_ways(&near[axis], lit, currents.len() + sum)
                    })
                }));
            }
            slopes
        };
        let by_piece: Vec<Vec<[C64; 2]>> =
            expansion.pieces().into_par_iter().map(of_piece).collect();

        let of_pair = |pair: usize| by_piece.iter().flat_map(|slopes| slopes[pair]).collect();
        let values = (0..sums.len() * currents.len()).map(of_pair).collect();
        Ok(Slopes { illuminations: currents.len(), values })
    }
}

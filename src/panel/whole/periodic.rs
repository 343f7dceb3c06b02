//! One of the panel's cells in an infinite array of its like, on the panel's own basis.
//!
//! The near blocks take the Floquet phases of a Bloch wave, and the remainder of the kernel is summed
//! over its harmonics: eq. (9) of docs/method/whole-panel.md. Such solves train the basis, and then
//! hold it against the cell solver.

use super::pieces::{FamilyFunctions, Metal, Neighbour};
use super::waves::{Spectra, StackResponse};
use crate::cell::Matrix;
use crate::cell::currents::{KernelSplit, Part};
use crate::math::{C64, J, distinct};
use crate::media::{Incidence, Kernel, SpectralGreen};
use crate::panel::Tangential;
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, Mat, Par, Scale};
use std::ops::Range;

/// The near part between a tested and a source element, the second in a cell that is shifted.
struct NearBlock {
    elements: [usize; 2],
    shift_mm: [f64; 2],
    block: Mat<C64>,
}

/// A cell with the part of its matrix that no Bloch wave changes.
pub struct PeriodicCell<'a> {
    metal: &'a Metal<'a>,
    functions: Option<&'a FamilyFunctions>,
    first_piece: usize,
    /// The unknowns of each element.
    pub unknowns: Vec<Range<usize>>,
    /// Of each two blocks that are each other's transposes, only one.
    near: Vec<NearBlock>,
}

/// A cell under one Bloch wave.
pub struct BlochSystem {
    /// Z.
    pub matrix: Mat<C64>,
    /// The spectrum of each function's current at the wave's own wavevector.
    pub spectra: Vec<Tangential>,
}

/// A cell's reflection on some functions.
#[derive(Clone, Copy)]
pub struct Reflection {
    /// S.
    pub s: Matrix,
    /// Its slope as the same reactance is added to every function. Each function stores unit energy, so that
    /// moves all the cell's resonances alike, much as too coarse a basis does.
    pub detuned: Matrix,
}

impl<'a> PeriodicCell<'a> {
    /// One `cell`, on some `functions` or else on its parent functions.
    pub fn new(metal: &'a Metal<'a>, cell: usize, functions: Option<&'a FamilyFunctions>) -> Self {
        let pieces = metal.of_cell(cell);
        let mut unknowns: Vec<Range<usize>> = Vec::new();
        let mut near = Vec::new();
        for test in pieces.clone() {
            let placed = metal.placed(test, functions);
            let count = placed.functions.map_or(metal.pieces[test].parent_count, |own| own.count());
            let start = unknowns.last().map_or(0, |before| before.end);
            unknowns.push(start..start + count);

            for piece in pieces.start..=test {
                for &shift_mm in &metal.shifts_mm {
                    let is_transpose = piece == test && shift_mm < [0.0; 2];
                    let distance_mm = metal.distance_mm(test, Neighbour { piece, shift_mm });
                    if !is_transpose && distance_mm < metal.split.reach_mm() {
                        let source = metal.placed(piece, functions);
                        let block = metal.parent.near(&metal.split, placed, source, shift_mm);
                        near.push(NearBlock {
                            elements: [placed.element, source.element],
                            shift_mm,
                            block,
                        });
                    }
                }
            }
        }
        Self { metal, functions, first_piece: pieces.start, unknowns, near }
    }

    /// The system for currents that repeat as exp(−jκ·R), with κ this `wavevector`.
    pub fn under(&self, wavevector: [f64; 2]) -> BlochSystem {
        let size = self.unknowns.last().map_or(0, |last| last.end);
        let mut matrix = Mat::zeros(size, size);
        for NearBlock { elements, shift_mm, block } in &self.near {
            let [rows, columns] = elements.map(|element| self.unknowns[element].clone());
            let phasor = C64::cis(-wavevector[0] * shift_mm[0] - wavevector[1] * shift_mm[1]);

            let mut forward = matrix.get_mut(rows.clone(), columns.clone());
            forward += block * Scale(phasor);
            if rows != columns || *shift_mm != [0.0; 2] {
                let mut backward = matrix.get_mut(columns, rows);
                backward += block.transpose() * Scale(phasor.conj());
            }
        }

        let spectra = self.add_harmonics(wavevector, &mut matrix);
        BlochSystem { matrix, spectra }
    }

    /// Adds the remainder of the kernels, and gives the spectra at the `wavevector` itself.
    fn add_harmonics(&self, wavevector: [f64; 2], matrix: &mut Mat<C64>) -> Vec<Tangential> {
        let split = &*self.metal.split;
        let harmonics = Harmonics::new(split, wavevector);
        let remainders = harmonics.remainders(split);

        let mut specular = Vec::new();
        let mut by_element = Vec::new();
        for element in 0..self.unknowns.len() {
            let placed = self.metal.placed(self.first_piece + element, self.functions);
            let spectra = Spectra::new(&*self.metal.parent, placed, [&harmonics.kx, &harmonics.ky]);
            specular.extend(spectra.currents([0, 0]));

            // A column for each part of each harmonic.
            let mut columns = Mat::zeros(self.unknowns[element].len(), 3 * harmonics.indices.len());
            for (column, (part, &indices)) in harmonics.columns().enumerate() {
                for (out, value) in
                    columns.col_as_slice_mut(column).iter_mut().zip(spectra.at(part, indices))
                {
                    *out = value;
                }
            }
            by_element.push(columns);
        }

        let per_area = C64::from(split.lattice.cell_area_mm2().recip());
        for (test, tested) in by_element.iter().enumerate() {
            for (source, sources) in by_element.iter().enumerate() {
                let pair = KernelSplit::pair(split.level(test), split.level(source));
                let weighted = Mat::from_fn(tested.nrows(), tested.ncols(), |row, column| {
                    let kernel = &remainders[column / 3][pair];
                    tested[(row, column)].conj() * Part::ALL[column % 3].of(kernel)
                });
                let block =
                    matrix.get_mut(self.unknowns[test].clone(), self.unknowns[source].clone());
                matmul(block, Accum::Add, &weighted, sources.transpose(), per_area, Par::Seq);
            }
        }
        specular
    }

    /// The reflection on the first so many functions of each element, for each of some `counts`.
    pub fn reflections(&self, incidence: Incidence, counts: &[usize]) -> Vec<Reflection> {
        let split = &*self.metal.split;
        let system = self.under(incidence.wavevector(split.frequency));
        let mut green = SpectralGreen::new(&split.stack, split.frequency);
        let stack = StackResponse::new(split, &mut green, incidence);

        let on_first = |&count: &usize| {
            // Each unknown that is kept, with its level.
            let mut kept = Vec::new();
            for (element, unknowns) in self.unknowns.iter().enumerate() {
                kept.extend(unknowns.clone().take(count).map(|own| [own, split.level(element)]));
            }

            let matrix = Mat::from_fn(kept.len(), kept.len(), |i, j| {
                system.matrix[(kept[i][0], kept[j][0])]
            });
            let excitation = Mat::from_fn(kept.len(), 2, |row, wave| {
                let [unknown, level] = kept[row];
                system.spectra[unknown]
                    .dotc(&stack.field_on(level, &Tangential::ith(wave, C64::ONE)))
            });
            let factors = matrix.partial_piv_lu();
            let currents = factors.solve(excitation);

            let radiated = |currents: &Mat<C64>| {
                let mut sum = Matrix::zeros();
                for (row, &[unknown, level]) in kept.iter().enumerate() {
                    let wave = stack.radiated_by(level, &system.spectra[unknown]);
                    sum += Matrix::from_fn(|axis, incident| wave[axis] * currents[(row, incident)]);
                }
                sum.unscale(split.lattice.cell_area_mm2())
            };
            Reflection {
                s: stack.bare + radiated(&currents),
                detuned: radiated(&factors.solve(&currents)) * -J,
            }
        };
        counts.iter().map(on_first).collect()
    }
}

/// The harmonics of a Bloch wave within the remainder's band, on a grid of wavenumbers that begins with
/// the wave's own.
struct Harmonics {
    kx: Vec<f64>,
    ky: Vec<f64>,
    indices: Vec<[usize; 2]>,
}

impl Harmonics {
    fn new(split: &KernelSplit, wavevector: [f64; 2]) -> Self {
        let lattice = split.lattice;

        // On a triangular lattice ky goes in half steps.
        let half_steps = |[m, n]: [i32; 2]| [2 * m, 2 * n - if lattice.staggered { m } else { 0 }];
        let harmonics = lattice.harmonics_within(wavevector, split.max_wavenumber());
        let steps: Vec<[i32; 2]> = harmonics.map(|harmonic| half_steps(harmonic.orders)).collect();
        let grid =
            [0, 1].map(|axis| distinct([0].into_iter().chain(steps.iter().map(|own| own[axis]))));

        let index =
            |axis: usize, step: i32| grid[axis].iter().take_while(|&&own| own != step).count();
        let [kx, ky] = [0, 1].map(|axis| {
            let wavenumber =
                |&step: &i32| wavevector[axis] + f64::from(step) * lattice.spacing(axis) / 2.0;
            grid[axis].iter().map(wavenumber).collect()
        });
        Self { kx, ky, indices: steps.iter().map(|&[x, y]| [index(0, x), index(1, y)]).collect() }
    }

    /// Each part of each harmonic, by harmonic.
    fn columns(&self) -> impl Iterator<Item = (Part, &[usize; 2])> {
        self.indices.iter().flat_map(|indices| Part::ALL.map(|part| (part, indices)))
    }

    /// For each harmonic, the remainder between each pair of levels.
    fn remainders(&self, split: &KernelSplit) -> Vec<Vec<Kernel>> {
        let mut green = SpectralGreen::new(&split.stack, split.frequency);
        let at = |&[x, y]: &[usize; 2]| {
            let k_squared = self.kx[x].powi(2) + self.ky[y].powi(2);
            green.set_k_rho_squared(k_squared);

            let mut kernels = vec![Kernel::default(); split.pair_count()];
            split.remainders(&green, k_squared.into(), &mut kernels);
            kernels
        };
        self.indices.iter().map(at).collect()
    }
}

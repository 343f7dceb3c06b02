//! The smooth part of the matrix by direct quadrature, which the FFT is checked and timed against.

use super::kernels::Kernels;
use super::mesh::Mesh;
use crate::geometry::plane::{Point, bounds};
use crate::math::C64;
use crate::media::{Kernel, Lattice, SpectralGreen};
use faer::Mat;

/// Nodes of the table of the kernels, for each radian of their highest wavenumber.
const NODES_PER_RADIAN: f64 = 4.0;

/// Does what [`Grid::add`](super::smooth::Grid::add) does, for each two points of each two facets.
pub fn add(
    mesh: &Mesh,
    kernels: &Kernels,
    lattice: Lattice,
    (green, bloch): (&mut SpectralGreen, [f64; 2]),
    z: &mut Mat<C64>,
    charges: &mut Mat<C64>,
) {
    let (step, levels) = (1.0 / (NODES_PER_RADIAN * kernels.reach), kernels.levels.len());
    let points =
        vec![mesh.facets.iter().flat_map(|facet| &facet.fine).map(|sample| sample.at).collect()];
    let halves = bounds(&points).map(|[low, high]| ((high - low) / step) as usize + 2);
    let [xs, ys] = halves
        .map(|half| (0..=2 * half).map(|i| (i as f64 - half as f64) * step).collect::<Vec<_>>());
    let mut tables = vec![vec![Kernel::default(); xs.len() * ys.len()]; levels * levels];
    let harmonics: Vec<_> =
        lattice.within(bloch, kernels.reach).map(|harmonic| harmonic.1).collect();
    for row in harmonics.chunk_by(|a, b| a[0] == b[0]) {
        let mut lines = vec![vec![Kernel::default(); ys.len()]; levels * levels];
        for &[kx, ky] in row {
            for (line, kernel) in lines.iter_mut().zip(kernels.smooth(green, kx * kx + ky * ky)) {
                line.iter_mut().zip(&ys).for_each(|(sum, y)| *sum += kernel * C64::cis(-ky * y));
            }
        }
        for (table, line) in tables.iter_mut().zip(&lines) {
            for (sums, turn) in
                table.chunks_exact_mut(ys.len()).zip(xs.iter().map(|x| C64::cis(-row[0][0] * x)))
            {
                sums.iter_mut().zip(line).for_each(|(sum, &kernel)| *sum += kernel * turn);
            }
        }
    }
    let read = |table: &[Kernel], apart: Point| {
        let [x, y] = [0, 1].map(|axis| apart[axis] / step + halves[axis] as f64);
        let (i, j) = (x as usize, y as usize);
        let row = |i: usize| {
            table[i * ys.len() + j] * (1.0 + j as f64 - y)
                + table[i * ys.len() + j + 1] * (y - j as f64)
        };
        row(i) * (1.0 + i as f64 - x) + row(i + 1) * (x - i as f64)
    };
    for ((i, tested), (j, source)) in mesh
        .facets
        .iter()
        .enumerate()
        .flat_map(|tested| mesh.facets.iter().enumerate().map(move |source| (tested, source)))
    {
        let (table, mut entries) = (
            &tables[kernels.place(tested.level) * levels + kernels.place(source.level)],
            [C64::ZERO; 16],
        );
        for test in &tested.fine {
            let (mut scalar, mut vector) = (C64::ZERO, [C64::ZERO; 8]);
            for sample in &source.fine {
                let kernel = read(table, test.at - sample.at);
                scalar += kernel.scalar * sample.weight;
                (0..8).for_each(|k| vector[k] += kernel.vector * sample.halves[k / 2][k % 2]);
            }
            charges[(i, j)] += scalar * test.weight;
            (0..16).for_each(|k| {
                entries[k] += vector[k % 4 * 2] * test.halves[k / 4].x
                    + vector[k % 4 * 2 + 1] * test.halves[k / 4].y
            });
        }
        for (k, (test, owner)) in
            (0..16).filter_map(|k| Some((k, tested.owners[k / 4].zip(source.owners[k % 4])?)))
        {
            z[(test.unknown, owner.unknown)] += test.flux.conj() * owner.flux * entries[k];
        }
    }
}

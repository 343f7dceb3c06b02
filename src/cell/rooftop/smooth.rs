//! The smooth part of the matrix, by FFT convolution (after Florencio, Somolinos, González and Cátedra).
//!
//! Each charge and each component of a current is spread onto a grid over the cell, convolved with the
//! periodic Green's functions, and read back by every other. That gives a whole column at once.

use super::kernels::Kernels;
use super::mesh::Mesh;
use crate::geometry::plane::Point;
use crate::math::C64;
use crate::math::dense::vectorized;
use crate::math::gridding::{TAPS, kernel, smooth_size, transform};
use crate::media::{Lattice, SpectralGreen};
use faer::Mat;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// Sources whose fields are read together.
const BATCH: usize = 8;

/// The grid, along the lattice's two vectors.
pub struct Grid {
    lattice: Lattice,
    counts: [usize; 2],
    /// For each axis, the transform to the harmonics and that back.
    ffts: [[Arc<dyn Fft<f64>>; 2]; 2],
}

/// A function on a box of the grid, which may run past the cell.
#[derive(Clone)]
struct Stencil {
    corner: [i32; 2],
    size: [usize; 2],
    weights: Vec<f64>,
}

impl Stencil {
    /// Zeros on the least box that holds these places of the grid.
    fn covering(places: impl Iterator<Item = [i32; 2]> + Clone) -> Self {
        let corner = [0, 1].map(|axis| places.clone().map(|at| at[axis]).min().unwrap_or(0));
        let size = [0, 1].map(|axis| {
            places.clone().map(|at| (at[axis] - corner[axis]) as usize + 1).max().unwrap_or(1)
        });
        Self { corner, size, weights: vec![0.0; size[0] * size[1]] }
    }

    fn ends(&self, shift: [i32; 2]) -> [[i32; 2]; 2] {
        [0, 1].map(|end| {
            [0, 1].map(|axis| self.corner[axis] + shift[axis] + end * (self.size[axis] as i32 - 1))
        })
    }

    fn place(&self, [i, j]: [i32; 2]) -> usize {
        (i - self.corner[0]) as usize * self.size[1] + (j - self.corner[1]) as usize
    }

    /// Each row's first place in the grid, and its weights.
    fn rows(&self) -> impl Iterator<Item = ([i32; 2], &[f64])> {
        (self.corner[0]..)
            .zip(self.weights.chunks_exact(self.size[1]))
            .map(|(i, row)| ([i, self.corner[1]], row))
    }

    fn add(&mut self, at: [i32; 2], values: &[f64], factor: f64) {
        let place = self.place(at);
        self.weights[place..]
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += factor * value);
    }
}

/// Stencils with the row or column that each belongs to, and its place among the levels.
type Family = Vec<(usize, usize, Stencil)>;

impl Grid {
    /// One that samples the wavenumber `reach` twice as finely as it must.
    pub fn new(lattice: Lattice, reach: f64) -> Self {
        let (counts, mut planner) = (
            lattice.bravais().vectors.map(|[x, y]| {
                smooth_size(((2.0 * reach * x.hypot(y) / PI) as usize).max(2 * TAPS), 4)
            }),
            FftPlanner::new(),
        );
        Self {
            lattice,
            counts,
            ffts: counts
                .map(|count| [planner.plan_fft_inverse(count), planner.plan_fft_forward(count)]),
        }
    }

    /// The facets' charges, and the rooftops' currents along x and along y.
    fn spread(&self, mesh: &Mesh, kernels: &Kernels) -> [Family; 3] {
        let across = self.lattice.bravais().reciprocal().vectors;
        let in_steps = |point: Point| {
            [0, 1]
                .map(|axis| point.dot(&Point::from(across[axis])) / TAU * self.counts[axis] as f64)
        };
        let first_tap =
            |point: Point| in_steps(point).map(|place| place.floor() as i32 + 1 - TAPS as i32 / 2);
        let (mut families, mut halves) = ([const { Vec::new() }; 3], Vec::new());
        for (index, facet) in mesh.facets.iter().enumerate() {
            let corners = facet
                .fine
                .iter()
                .map(|sample| first_tap(sample.at))
                .flat_map(|first| [first, first.map(|first| first + TAPS as i32 - 1)]);
            let mut stencils = vec![Stencil::covering(corners); 9];
            for sample in &facet.fine {
                let (first, place) = (first_tap(sample.at), in_steps(sample.at));
                let [down, along] = [0, 1].map(|axis| {
                    std::array::from_fn::<_, TAPS, _>(|tap| {
                        kernel(place[axis] - f64::from(first[axis]) - tap as f64)
                    })
                });
                let values =
                    sample.halves.iter().flat_map(|half| [half.x, half.y]).chain([sample.weight]);
                for (stencil, value) in stencils
                    .iter_mut()
                    .zip(values)
                    .filter(|(_, value)| value.abs() > 1e-12 * sample.weight * facet.girth)
                {
                    (first[0]..)
                        .zip(down)
                        .for_each(|(i, down)| stencil.add([i, first[1]], &along, value * down));
                }
            }
            families[0]
                .extend(stencils.pop().map(|charge| (index, kernels.place(facet.level), charge)));
            halves.push(stencils);
        }
        for (axis, (unknown, rooftop)) in (0..2)
            .flat_map(|axis| mesh.rooftops.iter().enumerate().map(move |rooftop| (axis, rooftop)))
        {
            let parts = rooftop.map(|half| {
                (
                    &halves[half.facet][2 * half.side + axis],
                    in_steps(half.shift).map(|steps| steps.round() as i32),
                )
            });
            let mut whole =
                Stencil::covering(parts.iter().flat_map(|(part, shift)| part.ends(*shift)));
            for ((part, shift), sign) in parts.into_iter().zip([1.0, -1.0]) {
                part.rows()
                    .for_each(|([i, j], row)| whole.add([i + shift[0], j + shift[1]], row, sign));
            }
            if whole.weights.iter().any(|&weight| weight != 0.0) {
                families[1 + axis].push((
                    unknown,
                    kernels.place(mesh.facets[rooftop[0].facet].level),
                    whole,
                ));
            }
        }
        families
    }

    /// Adds the smooth part: that of the currents to `z`, and that of each two facets' charges to `charges`.
    pub fn add(
        &self,
        mesh: &Mesh,
        kernels: &Kernels,
        (green, bloch): (&mut SpectralGreen, [f64; 2]),
        z: &mut Mat<C64>,
        charges: &mut Mat<C64>,
    ) {
        let (vectors, [rows, columns], levels) =
            (self.lattice.bravais().vectors, self.counts, kernels.levels.len());
        let step_phases = [0, 1].map(|axis| {
            (bloch[0] * vectors[axis][0] + bloch[1] * vectors[axis][1]) / self.counts[axis] as f64
        });
        let harmonics: Vec<_> = self.lattice.within(bloch, kernels.reach).collect();
        // Only these orders along the second vector have any field, and so need transforming along the first.
        let orders = [0, 1].map(|axis| {
            harmonics
                .iter()
                .map(|harmonic| harmonic.0[axis])
                .fold([0, 0], |[low, high], order| [low.min(order), high.max(order)])
        });
        let used = (orders[1][1] - orders[1][0] + 1) as usize;
        let [sharpen_x, sharpen_y] = [0, 1].map(|axis| {
            (orders[axis][0]..=orders[axis][1])
                .map(|order| {
                    transform(step_phases[axis] + TAU * f64::from(order) / self.counts[axis] as f64)
                        .powi(-2)
                })
                .collect::<Vec<_>>()
        });
        let mut spectra = vec![vec![C64::ZERO; used * rows]; 2 * levels * levels];
        for ([m, n], [kx, ky]) in harmonics {
            let (column, sharpen) =
                ((n - orders[1][0]) as usize, sharpen_x[(m - orders[0][0]) as usize]);
            for (spectrum, part) in spectra.iter_mut().zip(
                kernels
                    .smooth(green, kx * kx + ky * ky)
                    .into_iter()
                    .flat_map(|kernel| kernel.parts()),
            ) {
                spectrum[column * rows + m.rem_euclid(rows as i32) as usize] =
                    part * sharpen * sharpen_y[column];
            }
        }
        let bins: Vec<usize> =
            (orders[1][0]..=orders[1][1]).map(|n| n.rem_euclid(columns as i32) as usize).collect();
        let mut scratch = vec![
            C64::ZERO;
            self.ffts
                .as_flattened()
                .iter()
                .map(|fft| fft.get_inplace_scratch_len())
                .max()
                .unwrap_or(0)
        ];
        for (kind, family) in self.spread(mesh, kernels).iter().enumerate() {
            let (out, region) = (
                if kind == 0 { &mut *charges } else { &mut *z },
                Stencil::covering(family.iter().flat_map(|member| member.2.ends([0; 2]))),
            );
            // For each place of that region along each axis: its place in the cell, and the incident phase there.
            let [down, along] = [0, 1].map(|axis| {
                let wrapped = |i: i32| {
                    (
                        i.rem_euclid(self.counts[axis] as i32) as usize,
                        C64::cis(step_phases[axis] * f64::from(i)),
                    )
                };
                (region.corner[axis]..).take(region.size[axis]).map(wrapped).collect::<Vec<_>>()
            });
            let mut fields = vec![vec![[C64::ZERO; BATCH]; region.weights.len()]; levels];
            let (mut lines, mut source, mut product) =
                (Vec::new(), vec![C64::ZERO; used * rows], Vec::new());
            for batch in family.chunks(BATCH) {
                for (lane, (_, from, stencil)) in batch.iter().enumerate() {
                    let [top, left] =
                        [0, 1].map(|axis| (stencil.corner[axis] - region.corner[axis]) as usize);
                    crate::math::dense::zeroed(&mut lines, stencil.size[0] * columns);
                    for (line, (_, row)) in lines.chunks_exact_mut(columns).zip(stencil.rows()) {
                        row.iter()
                            .zip(&along[left..])
                            .for_each(|(weight, (j, turn))| line[*j] += turn * weight);
                    }
                    self.ffts[1][0].process_with_scratch(&mut lines, &mut scratch);
                    source.fill(C64::ZERO);
                    for (line, (i, turn)) in lines.chunks_exact(columns).zip(&down[top..]) {
                        source[*i..]
                            .iter_mut()
                            .step_by(rows)
                            .zip(&bins)
                            .for_each(|(sum, &bin)| *sum += line[bin] * turn);
                    }
                    self.ffts[0][0].process_with_scratch(&mut source, &mut scratch);
                    for (to, field) in fields.iter_mut().enumerate() {
                        product.clear();
                        product.extend(
                            source
                                .iter()
                                .zip(&spectra[2 * (to * levels + from) + kind.min(1)])
                                .map(|(source, kernel)| source * kernel),
                        );
                        self.ffts[0][1].process_with_scratch(&mut product, &mut scratch);
                        crate::math::dense::zeroed(&mut lines, down.len() * columns);
                        for (line, (i, turn)) in lines.chunks_exact_mut(columns).zip(&down) {
                            product[*i..]
                                .iter()
                                .step_by(rows)
                                .zip(&bins)
                                .for_each(|(value, &bin)| line[bin] = value * turn.conj());
                        }
                        self.ffts[1][1].process_with_scratch(&mut lines, &mut scratch);
                        for (row, line) in
                            field.chunks_exact_mut(along.len()).zip(lines.chunks_exact(columns))
                        {
                            row.iter_mut().zip(&along).for_each(|(lanes, (j, turn))| {
                                lanes[lane] = line[*j] * turn.conj()
                            });
                        }
                    }
                }
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, to, stencil) in family {
                            let mut sums = [C64::ZERO; BATCH];
                            for (start, weights) in stencil.rows() {
                                for (lanes, weight) in
                                    fields[*to][region.place(start)..].iter().zip(weights)
                                {
                                    (0..BATCH).for_each(|lane| sums[lane] += lanes[lane] * weight);
                                }
                            }
                            batch
                                .iter()
                                .zip(sums)
                                .for_each(|(member, sum)| out[(*row, member.0)] += sum);
                        }
                    },
                );
            }
        }
    }
}

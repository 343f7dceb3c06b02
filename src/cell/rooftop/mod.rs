//! Rooftops on curved quadrilaterals, for metal of any shape.
//!
//! A mesh has the same facets at every size, and stretches with the shape, so S is smooth in the sizes.
//! Its error falls as the cube of the step, which two meshes extrapolate away.

mod blocks;
mod direct;
mod kernels;
mod mesh;
mod near;
mod quad;
mod smooth;
#[cfg(test)]
mod tests;
mod topology;

use super::CellModel;
use super::elements::{ElementCell, Placed};
use super::general::{Discretization, DiscretizationAtFrequency, Filled};
use super::mom::Sheet;
use crate::geometry::plane::bounds;
use crate::math::C64;
use crate::media::{Frequency, Incidence, SpectralGreen, Stack};
use faer::Mat;
use kernels::Kernels;
use mesh::Mesh;
use smooth::Grid;
use topology::Topology;

/// At each effort, the steps across the whole of an element.
const DENSITIES: [f64; 7] = [4.0, 6.0, 9.0, 13.0, 18.0, 25.0, 34.0];
/// A shorter strip gets fewer steps, by this power of its share of the element.
const SHORTER: f64 = 0.5;
/// The most rooftops, which take some seconds and 700 MB to solve.
pub const MAX_ROOFTOPS: usize = 4400;

/// The discretization.
pub struct Rooftop {
    cell: ElementCell,
    /// Whether its elements stand for slots of those shapes.
    magnetic: bool,
    /// For each element at its largest: its extent, and the length of each of its strips.
    largest: Vec<(f64, Vec<f64>)>,
}

fn topology(cell: &ElementCell, placed: &Placed) -> Option<Topology> {
    Topology::new(blocks::blocks(placed, cell.lattice())?, cell.lattice())
}

fn lengths(cell: &ElementCell, placed: &Placed, topology: &Topology) -> (f64, Vec<f64>) {
    let extents = bounds(&placed.metal(cell.lattice())).map(|[low, high]| high - low);
    (extents[0].max(extents[1]), topology.strips.iter().map(|strip| strip.length_mm).collect())
}

impl Rooftop {
    /// For a cell with some metal.
    pub fn new(mut cell: ElementCell) -> Self {
        let magnetic = cell.is_perfect_screens();
        cell.elements.iter_mut().for_each(|element| element.slot &= !magnetic);
        let values: Vec<f64> = cell
            .parameters()
            .iter()
            .map(|parameter| parameter.bounds[usize::from(!parameter.is_rotation())])
            .collect();
        let largest = cell
            .placed(&values)
            .iter()
            .map(|placed| {
                topology(&cell, placed)
                    .map(|topology| lengths(&cell, placed, &topology))
                    .unwrap_or_default()
            })
            .collect();
        Self { cell, magnetic, largest }
    }

    /// The steps in each strip of one element.
    fn counts(
        &self,
        index: usize,
        placed: &Placed,
        topology: &Topology,
        k0: f64,
        effort: usize,
    ) -> Vec<usize> {
        let own = lengths(&self.cell, placed, topology);
        let (extent_mm, lengths_mm) = Some(&self.largest[index])
            .filter(|largest| largest.1.len() == own.1.len())
            .unwrap_or(&own);
        let wavenumber = k0 * self.cell.stack().permittivity_at(placed.element.on_layer).sqrt();
        let count = |(length_mm, strip): (&f64, &topology::Strip)| {
            let (share, least) = (
                (length_mm / extent_mm).powf(SHORTER).max(length_mm * wavenumber / 5.0),
                usize::from(strip.has_two_edges()),
            );
            // Every strip gains at every effort, or two meshes could agree where neither is right.
            DENSITIES[..=effort]
                .iter()
                .fold(least, |before, density| ((share * density).round() as usize).max(before + 1))
        };
        lengths_mm.iter().zip(&topology.strips).map(count).collect()
    }

    /// Why the cell cannot be meshed at these values, if it cannot.
    pub fn refusal(&self, values: &[f64]) -> Option<String> {
        let mut facets = 0;
        for (index, placed) in self.cell.placed(values).iter().enumerate() {
            let Some(topology) = topology(&self.cell, placed) else {
                return Some(format!(
                    "patch {} cannot be meshed: it meets the next cell's metal along part of a side only",
                    index + 1
                ));
            };
            let counts = self.counts(index, placed, &topology, 0.0, 1);
            facets += topology.facets(&counts);
        }
        (2 * facets > MAX_ROOFTOPS).then(|| format!("the metal is too intricate to mesh: it needs about {} rooftops, and the most is {MAX_ROOFTOPS}", 2 * facets))
    }

    fn tuned(&self, frequency: Frequency) -> Tuned<'_> {
        let kernels = Kernels::new(
            self.cell.lattice(),
            self.cell.stack(),
            (self.cell.metal_layers(), self.magnetic),
            frequency,
        );
        Tuned {
            solver: self,
            frequency,
            grid: Grid::new(self.cell.lattice(), kernels.reach),
            kernels,
        }
    }

    /// Gives `run` the rooftops of a mesh, and a way to fill its smooth part: by FFT, or with `true` directly.
    pub fn compare_fills(
        &self,
        (frequency, incidence): (Frequency, Incidence),
        values: &[f64],
        effort: usize,
        run: impl FnOnce(usize, &dyn Fn(bool) -> Mat<C64>),
    ) {
        let tuned = self.tuned(frequency);
        if let Some(mesh) = tuned.mesh(incidence, values, effort) {
            run(mesh.rooftops.len(), &|directly| tuned.matrix(&mesh, incidence, Some(directly)));
        }
    }
}

impl Discretization for Rooftop {
    fn in_stack(&self, stack: Stack) -> Box<dyn Discretization> {
        let mut cell = self.cell.clone();
        cell.background.stack = stack;
        Box::new(Self { cell, magnetic: self.magnetic, largest: self.largest.clone() })
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn DiscretizationAtFrequency + '_> {
        Box::new(self.tuned(frequency))
    }
}

struct Tuned<'a> {
    solver: &'a Rooftop,
    frequency: Frequency,
    kernels: Kernels,
    grid: Grid,
}

impl Tuned<'_> {
    fn mesh(&self, incidence: Incidence, values: &[f64], effort: usize) -> Option<Mesh> {
        let (cell, mut mesh) = (&self.solver.cell, Mesh::default());
        DENSITIES.get(effort)?;
        for (index, placed) in cell.placed(values).iter().enumerate() {
            let (topology, element) = (topology(cell, placed)?, placed.element);
            let counts =
                self.solver.counts(index, placed, &topology, self.frequency.wavenumber(), effort);
            let facets = topology.facets(&counts);
            if mesh.rooftops.len() + 2 * facets > MAX_ROOFTOPS * 11 / 10 {
                return None;
            }
            let sheet = Sheet::new(
                (cell.lattice(), cell.stack()),
                self.frequency,
                element.on_layer,
                element.sheet_ohm,
            );
            mesh.add(
                &topology,
                &counts,
                (element.on_layer, sheet),
                (incidence.wavevector(self.frequency), self.kernels.reach),
            );
        }
        Some(mesh)
    }

    /// The whole matrix, or only its smooth part: by FFT, or with `true` by direct quadrature.
    fn matrix(&self, mesh: &Mesh, incidence: Incidence, only_smooth: Option<bool>) -> Mat<C64> {
        let (cell, bloch) = (&self.solver.cell, incidence.wavevector(self.frequency));
        let ([mut z, mut charges], mut green) = (
            [mesh.rooftops.len(), mesh.facets.len()].map(|size| Mat::zeros(size, size)),
            SpectralGreen::new(cell.stack(), self.frequency),
        );
        match only_smooth {
            Some(true) => direct::add(
                mesh,
                &self.kernels,
                cell.lattice(),
                (&mut green, bloch),
                &mut z,
                &mut charges,
            ),
            _ => self.grid.add(mesh, &self.kernels, (&mut green, bloch), &mut z, &mut charges),
        }
        if only_smooth.is_none() {
            near::add(mesh, &self.kernels, (cell.lattice(), bloch), &mut z, &mut charges);
        }
        let fluxes: Vec<[(usize, C64); 2]> = mesh
            .rooftops
            .iter()
            .map(|halves| {
                halves.map(|half| {
                    (
                        half.facet,
                        mesh.facets[half.facet].owners[half.side]
                            .map_or(C64::ZERO, |owner| owner.flux),
                    )
                })
            })
            .collect();
        for (j, [first, second]) in fluxes.iter().enumerate() {
            let potentials: Vec<C64> = charges
                .col_as_slice(first.0)
                .iter()
                .zip(charges.col_as_slice(second.0))
                .map(|(a, b)| a * first.1 + b * second.1)
                .collect();
            z.col_as_slice_mut(j).iter_mut().zip(&fluxes).for_each(|(entry, [a, b])| {
                *entry += a.1.conj() * potentials[a.0] + b.1.conj() * potentials[b.0]
            });
        }
        z
    }
}

impl DiscretizationAtFrequency for Tuned<'_> {
    fn fill(&self, incidence: Incidence, values: &[f64], effort: usize) -> Option<Filled> {
        let mesh = self.mesh(incidence, values, effort)?;
        Some(Filled {
            z: self.matrix(&mesh, incidence, None),
            fineness: Some((mesh.facets.len() as f64).sqrt()),
            error_estimate: 0.0,
            basis: Box::new(mesh),
        })
    }
}

//! The method of moments on rooftop functions, for metal of any shape.
//!
//! The current is a sum of rooftops on curved quadrilaterals, J = Σ cₙ Jₙ (Florencio et al. 2020,
//! eq. (3)), and satisfies the mixed-potential integral equation (their eq. (1)). That paper tests
//! the equation along lines. We test it with the rooftops themselves, so that
//!
//! ```text
//! Z_mn = ∬ [ J_m*(r)·Jₙ(r′) G_A(r − r′) + ∇·J_m*(r) ∇′·Jₙ(r′) G_φ(r − r′) ] dS′ dS
//!        + A ∫ Z_s J_m*·Jₙ dS.
//! ```
//!
//! G_A and G_φ are the periodic Green's functions of the stack for the vector and the scalar
//! potential, A is the area of the cell, and Z_s is the metal's surface impedance. In slots the
//! same holds for magnetic currents.
//!
//! | Module | Its part |
//! |---|---|
//! | [`refinement`] | How finely each element is meshed |
//! | [`basis`] | The rooftops on those meshes |
//! | [`kernels`] | Each Green's function as a smooth part and a near part |
//! | [`smooth`], [`stencil`] | The smooth part of Z, by FFT; [`direct`] checks it |
//! | [`near`], [`potentials`] | The near part of Z, by quadrature |
//! | [`impedance`] | The term in Z_s |
//! | [`aperiodic`] | The same rooftops without periodicity, for the whole panel |
//!
//! This module gives Z at each refinement level. `cell::general` solves it, and extrapolates from
//! each two levels. docs/method/rooftop.md derives all of it.

mod aperiodic;
mod basis;
mod direct;
mod impedance;
mod kernels;
mod matrix;
mod near;
mod potentials;
mod refinement;
mod smooth;
mod stencil;
#[cfg(test)]
mod tests;

use super::general::{Discretization, DiscretizationAtFrequency, Filled};
use super::mom::Sheet;
use crate::geometry::mesh::{Mesh, Topology};
use crate::geometry::{ParametricShape, PlacedShape};
use crate::math::{C64, distinct};
use crate::media::{Frequency, Incidence, Lattice, SpectralGreen, Stack};
use basis::{Rooftops, Surface};
use faer::Mat;
use kernels::Kernels;
pub use kernels::{NearKernel, tabulate_near_kernels};
use matrix::MomentMatrix;
use refinement::{Proportions, REFINEMENT_LEVELS};
use smooth::FftGrid;

/// The most rooftops in a mesh, which take some seconds and 700 MB to solve.
const MAX_ROOFTOPS: usize = 4400;

/// The count at which refinement stops. The extra tenth leaves room for a cell that was accepted
/// with nearly [`MAX_ROOFTOPS`], and then needs more steps for its wavelength.
const REFINEMENT_LIMIT: usize = MAX_ROOFTOPS * 11 / 10;

/// A facet has four sides and shares each with another, so a mesh has at most so many rooftops to
/// a facet.
const ROOFTOPS_PER_FACET: usize = 2;

/// What the unknowns are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Current {
    /// Electric currents, on metal.
    Electric,
    /// Magnetic currents, in slots of perfect screens.
    Magnetic,
}

/// A part of a cell on which current flows.
#[derive(Clone)]
pub struct Region {
    /// What is meshed: the metal for electric currents, and the opening for magnetic ones.
    pub shape: ParametricShape,
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its resistance for each square, or zero for the stack's metal.
    pub sheet_ohm: f64,
}

/// A way to fill the smooth part of the matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SmoothFill {
    /// By FFT convolution, as the solver does.
    Fft,
    /// By direct quadrature, which is slower.
    Direct,
}

/// A cell's metal, discretized by rooftops.
#[derive(Clone)]
pub struct Rooftop {
    lattice: Lattice,
    stack: Stack,
    regions: Vec<Region>,
    current: Current,
    /// Each region at its largest, if it can be meshed there. Its numbers of steps are chosen at
    /// that size and kept at every other, so that S is smooth in the sizes.
    largest: Vec<Option<Proportions>>,
    /// The parameters' values there.
    largest_values: Vec<f64>,
}

impl Rooftop {
    /// For one or more `regions`. `largest_values` are their parameters at their largest sizes.
    pub fn for_regions(
        lattice: Lattice,
        stack: Stack,
        regions: Vec<Region>,
        current: Current,
        largest_values: &[f64],
    ) -> Self {
        let mut rooftop = Self {
            lattice,
            stack,
            regions,
            current,
            largest: Vec::new(),
            largest_values: largest_values.to_vec(),
        };
        for placed in rooftop.placed(largest_values) {
            let topology = Topology::new(&placed, lattice);
            rooftop.largest.push(topology.map(|found| Proportions::new(&placed, &found, lattice)));
        }
        rooftop
    }

    /// Why the cell cannot be meshed at these values, if it cannot.
    pub fn refusal(&self, values: &[f64]) -> Option<String> {
        let mut rooftops = 0;
        for (index, placed) in self.placed(values).iter().enumerate() {
            let Some(topology) = Topology::new(placed, self.lattice) else {
                return Some(format!(
                    "patch {} cannot be meshed: it meets the next cell's metal along part of a \
                     side only",
                    index + 1
                ));
            };

            // An answer needs levels 0 and 1. No frequency is known yet, so take the lowest.
            let step_counts = self.step_counts(index, placed, &topology, 0.0, 1);
            rooftops += ROOFTOPS_PER_FACET * topology.facet_count(&step_counts);
        }

        if rooftops <= MAX_ROOFTOPS {
            return None;
        }
        Some(format!(
            "the metal is too intricate to mesh: it needs about {rooftops} rooftops, and the most \
             is {MAX_ROOFTOPS}"
        ))
    }

    /// One mesh, ready to have the smooth part of its matrix filled in either way. `None` if there
    /// is no mesh at that `refinement` level.
    pub fn smooth_part(
        &self,
        frequency: Frequency,
        incidence: Incidence,
        values: &[f64],
        refinement: usize,
    ) -> Option<SmoothPart<'_>> {
        let solver = RooftopAtFrequency::new(self, frequency);
        let basis = solver.basis(incidence, values, refinement)?;
        Some(SmoothPart { solver, basis })
    }

    /// Each region at its own share of some values.
    fn placed(&self, values: &[f64]) -> Vec<PlacedShape> {
        let mut values = values.iter().copied();
        let place = |region: &Region| region.shape.place(&mut values, self.lattice.period_mm);
        self.regions.iter().map(place).collect()
    }

    /// The number of steps in each chain of one region, at the free-space wavenumber `k0`.
    fn step_counts(
        &self,
        region: usize,
        placed: &PlacedShape,
        topology: &Topology,
        k0: f64,
        refinement: usize,
    ) -> Vec<usize> {
        let wavenumber = k0 * self.stack.permittivity_at(self.regions[region].on_layer).sqrt();
        let counts = |size: &Proportions| size.step_counts(topology, wavenumber, refinement);

        // A shape may be cut into other blocks at another size, as where it reaches the wall.
        match &self.largest[region] {
            Some(largest) if largest.fits(topology) => counts(largest),
            _ => counts(&Proportions::new(placed, topology, self.lattice)),
        }
    }
}

impl Discretization for Rooftop {
    fn in_stack(&self, stack: Stack) -> Box<dyn Discretization> {
        Box::new(Self { stack, ..self.clone() })
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn DiscretizationAtFrequency + '_> {
        Box::new(RooftopAtFrequency::new(self, frequency))
    }
}

/// The discretization, with all that depends on frequency alone.
struct RooftopAtFrequency<'a> {
    cell: &'a Rooftop,
    frequency: Frequency,
    kernels: Kernels,
    grid: FftGrid,
}

impl<'a> RooftopAtFrequency<'a> {
    fn new(cell: &'a Rooftop, frequency: Frequency) -> Self {
        let levels = distinct(cell.regions.iter().map(|region| region.on_layer));
        let kernels = Kernels::new(cell.lattice, &cell.stack, levels, cell.current, frequency);
        let grid = FftGrid::new(cell.lattice, kernels.max_wavenumber);
        Self { cell, frequency, kernels, grid }
    }

    /// The rooftops at a `refinement` level. `None` past the last level, if there would be too
    /// many, or if a region cannot be meshed.
    fn basis(&self, incidence: Incidence, values: &[f64], refinement: usize) -> Option<Rooftops> {
        if refinement >= REFINEMENT_LEVELS {
            return None;
        }

        let Rooftop { lattice, ref stack, ref regions, .. } = *self.cell;
        let k0 = self.frequency.wavenumber();
        let mut basis = Rooftops::new(incidence.wavevector(self.frequency));
        for (index, placed) in self.cell.placed(values).iter().enumerate() {
            let topology = Topology::new(placed, lattice)?;
            let step_counts = self.cell.step_counts(index, placed, &topology, k0, refinement);
            let added = ROOFTOPS_PER_FACET * topology.facet_count(&step_counts);
            if basis.edges.len() + added > REFINEMENT_LIMIT {
                return None;
            }

            let Region { on_layer, sheet_ohm, .. } = regions[index];
            let sheet = Sheet::of_element(lattice, stack, self.frequency, on_layer, sheet_ohm);
            basis.add_mesh(
                Mesh::new(&topology, &step_counts),
                Surface { level: on_layer, sheet },
                self.kernels.max_wavenumber,
            );
        }
        Some(basis)
    }

    /// A matrix that holds the smooth part alone.
    fn smooth_matrix(&self, basis: &Rooftops, fill: SmoothFill) -> MomentMatrix {
        let mut matrix = MomentMatrix::zeros(basis);
        let mut green = SpectralGreen::new(&self.cell.stack, self.frequency);
        match fill {
            SmoothFill::Fft => self.grid.add_to(&mut matrix, basis, &self.kernels, &mut green),
            SmoothFill::Direct => {
                direct::add_to(&mut matrix, basis, &self.kernels, self.cell.lattice, &mut green);
            }
        }
        matrix
    }
}

impl DiscretizationAtFrequency for RooftopAtFrequency<'_> {
    fn fill(&self, incidence: Incidence, values: &[f64], refinement: usize) -> Option<Filled> {
        let basis = self.basis(incidence, values, refinement)?;
        let mut matrix = self.smooth_matrix(&basis, SmoothFill::Fft);
        near::add_to(&mut matrix, &basis, &self.kernels, self.cell.lattice);

        Some(Filled {
            z: matrix.assemble(&basis),
            // The mean step is inversely proportional to this.
            inverse_step: Some((basis.facets.len() as f64).sqrt()),
            error_estimate: 0.0,
            basis: Box::new(basis),
        })
    }
}

/// The smooth part of one mesh's matrix, for checking and timing one fill against the other.
pub struct SmoothPart<'a> {
    solver: RooftopAtFrequency<'a>,
    basis: Rooftops,
}

impl SmoothPart<'_> {
    /// The number of rooftops.
    pub fn unknowns(&self) -> usize {
        self.basis.edges.len()
    }

    /// Fills it.
    pub fn fill(&self, fill: SmoothFill) -> Mat<C64> {
        self.solver.smooth_matrix(&self.basis, fill).assemble(&self.basis)
    }
}

//! How many steps each chain of a mesh gets at each refinement level.
//!
//! At level r, a chain of length ℓ in an element of extent L gets
//!
//! ```text
//! n_r = max( round(D_r · max(√(ℓ/L), kℓ/5)), n_{r−1} + 1 ),
//! ```
//!
//! where k is the wavenumber around the metal and D_r is a fixed density. The rule is our own: see
//! eq. (15) of docs/method/rooftop.md. Its constants trade time against the error of each mesh.
//! They do not set the accuracy, since refinement goes on until that is met, and the test
//! `rooftop_meets_the_references_within_its_estimate` holds the result.

use crate::geometry::PlacedShape;
use crate::geometry::mesh::Topology;
use crate::geometry::plane::bounds;
use crate::media::Lattice;

/// D_r: the steps across the whole of an element at each level. Each is 1.4 to 1.5 times the last,
/// which about doubles the number of rooftops.
const DENSITIES: [f64; 7] = [4.0, 6.0, 9.0, 13.0, 18.0, 25.0, 34.0];

/// The number of refinement levels.
pub const REFINEMENT_LEVELS: usize = DENSITIES.len();

/// A chain that is shorter than its element gets fewer steps, by this power of its share. In plain
/// proportion a narrow bar would get too few to follow the current across it.
const LENGTH_EXPONENT: f64 = 0.5;

/// A chain gets at least D_r steps for each so many radians of its electrical length. That is five
/// steps to a wavelength at level 0.
const RADIANS_PER_DENSITY: f64 = 5.0;

/// The lengths of an element that set its numbers of steps.
#[derive(Clone)]
pub struct Proportions {
    /// The larger of its extents along x and y.
    extent_mm: f64,
    chain_lengths_mm: Vec<f64>,
}

impl Proportions {
    /// Those of a shape, whose blocks are joined in `topology`.
    pub fn new(placed: &PlacedShape, topology: &Topology, lattice: Lattice) -> Self {
        let [width, height] =
            bounds(&placed.metal(lattice.period_mm)).map(|[low, high]| high - low);
        Self {
            extent_mm: width.max(height),
            chain_lengths_mm: topology.chains.iter().map(|chain| chain.length_mm).collect(),
        }
    }

    /// Whether it has a length for each chain of a topology.
    pub fn fits(&self, topology: &Topology) -> bool {
        self.chain_lengths_mm.len() == topology.chains.len()
    }

    /// The number of steps in each chain at a `refinement` level. `wavenumber` is in rad/mm.
    pub fn step_counts(
        &self,
        topology: &Topology,
        wavenumber: f64,
        refinement: usize,
    ) -> Vec<usize> {
        let mut counts = Vec::new();
        for (length_mm, chain) in self.chain_lengths_mm.iter().zip(&topology.chains) {
            let for_shape = (length_mm / self.extent_mm).powf(LENGTH_EXPONENT);
            let for_wavelength = length_mm * wavenumber / RADIANS_PER_DENSITY;
            let share = for_shape.max(for_wavelength);

            // Every chain gains at every level, or two meshes could agree where neither is right.
            // So level 0 has at least one step, and at least two between two free edges.
            let mut count = if chain.has_two_edges() { 1 } else { 0 };
            for density in &DENSITIES[..=refinement] {
                count = ((share * density).round() as usize).max(count + 1);
            }
            counts.push(count);
        }
        counts
    }
}

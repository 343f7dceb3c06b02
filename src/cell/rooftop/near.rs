//! The near part of the matrix, and the metal's own impedance.
//!
//! Each pair of facets that come within the near part's range, in this cell or across its walls,
//! is integrated directly. The potentials of every source are found closely, and all sources are
//! tested at the same few points of a facet. So the errors of the test cancel wherever the whole
//! field is smooth, though the field of each source is not.

use super::basis::{BasisFacet, Rooftops};
use super::impedance::overlaps;
use super::kernels::{Kernels, NearKernel};
use super::matrix::{HalfCouplings, MomentMatrix};
use super::potentials::Potentials;
use crate::geometry::mesh::Facet;
use crate::geometry::plane::Point;
use crate::math::C64;
use crate::math::dense::vectorized;
use crate::media::Lattice;

/// A circle that holds a facet.
pub struct BoundingCircle {
    centre: Point,
    radius_mm: f64,
}

impl BoundingCircle {
    pub fn around(facet: &Facet) -> Self {
        let [from, to] = facet.centre_line;
        Self {
            centre: (from + to) / 2.0,
            radius_mm: (to - from).norm() / 2.0 + facet.half_width_mm,
        }
    }

    /// Whether it comes within a range of an `other` that is moved by `shift`.
    #[inline]
    pub fn comes_within(&self, other: &Self, shift: Point, range_mm: f64) -> bool {
        let reach_mm = self.radius_mm + other.radius_mm + range_mm;
        (self.centre - other.centre - shift).norm_squared() < reach_mm * reach_mm
    }
}

/// A copy of the cell.
struct Image {
    /// The lattice vector to it.
    shift: Point,
    /// Its currents, relative to those of the cell itself.
    phasor: C64,
}

/// The coupling of two facets.
#[derive(Default)]
pub struct Coupling {
    /// That of their charges.
    pub charges: C64,
    /// That of their halves' currents.
    pub currents: HalfCouplings,
}

/// Adds the near part of the kernels, and the surface impedance, to a matrix.
pub fn add_to(matrix: &mut MomentMatrix, basis: &Rooftops, kernels: &Kernels, lattice: Lattice) {
    let range_mm = kernels.near_range_mm;
    let circles: Vec<BoundingCircle> =
        basis.facets.iter().map(|facet| BoundingCircle::around(&facet.geometry)).collect();
    let images = images_in_range(&circles, range_mm, lattice, basis.incident);

    for (i, test) in basis.facets.iter().enumerate() {
        add_impedance(matrix, test, lattice);

        for (j, source) in basis.facets.iter().enumerate() {
            let in_range =
                |image: &&Image| circles[i].comes_within(&circles[j], image.shift, range_mm);

            for &Image { shift, phasor } in images.iter().filter(in_range) {
                let kernel = kernels.near(test.surface.level, source.surface.level);
                let Coupling { charges, currents } = vectorized(
                    #[inline(always)]
                    || coupling(test, source, shift, kernel, range_mm),
                );

                // As for the currents, each entry is the mean of the two ways round.
                matrix.add_symmetrized(test, source, phasor, &currents);
                matrix.charges[(i, j)] += charges * phasor / 2.0;
                matrix.charges[(j, i)] += charges * phasor.conj() / 2.0;
            }
        }
    }
}

/// The cell itself, and each copy whose facets may come within `range_mm` of its own.
fn images_in_range(
    circles: &[BoundingCircle],
    range_mm: f64,
    lattice: Lattice,
    incident: [f64; 2],
) -> Vec<Image> {
    let metal_radius_mm =
        circles.iter().map(|circle| circle.centre.norm() + circle.radius_mm).fold(0.0, f64::max);
    let shifts = lattice.bravais().within([0.0; 2], 2.0 * metal_radius_mm + range_mm);
    let image =
        |shift: Point| Image { shift, phasor: C64::cis(-shift.dot(&Point::from(incident))) };
    shifts.map(Point::from).map(image).collect()
}

/// Adds A ∫ Z_s J·J dS over one facet, unless it is a perfect conductor.
fn add_impedance(matrix: &mut MomentMatrix, facet: &BasisFacet, lattice: Lattice) {
    let Some(sheet) = facet.surface.sheet else {
        return;
    };
    let scaled = |overlap: C64| sheet.impedance * overlap * lattice.cell_area_mm2();
    let couplings = overlaps(facet, sheet).map(|row| row.map(scaled));
    matrix.add_symmetrized(facet, facet, C64::ONE, &couplings);
}

/// The coupling between a `test` facet and a `source` that is moved by `shift`.
#[inline(always)]
pub fn coupling(
    test: &BasisFacet,
    source: &BasisFacet,
    shift: Point,
    kernel: &NearKernel,
    range_mm: f64,
) -> Coupling {
    let mut coupling = Coupling::default();
    for sample in &test.coarse_rule {
        let point = sample.position - shift;
        let Some(potentials) = Potentials::of_facet(source, kernel, point, range_mm) else {
            continue;
        };

        coupling.charges += potentials.scalar * sample.weight;
        for (row, &current) in coupling.currents.iter_mut().zip(&sample.currents) {
            for (source_side, sum) in row.iter_mut().enumerate() {
                *sum += potentials.vector_along(source_side, current);
            }
        }
    }
    coupling
}

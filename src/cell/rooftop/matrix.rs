//! The moment matrix while it is being filled, in its inductive and its capacitive part
//! (Florencio et al. 2020, eq. (6)).
//!
//! The half rooftops of a facet share one charge. So the capacitive part is filled once for each
//! two facets, as a matrix Φ, and not sixteen times. With D_fn the flux of rooftop n out of facet
//! f, Z = Z_A + Dᴴ Φ D, which is eq. (10) of docs/method/rooftop.md.

use super::basis::{BasisFacet, Rooftops};
use crate::math::C64;
use faer::Mat;

/// A value for each half rooftop of a test facet (the row) and each of a source facet (the column).
pub type HalfCouplings = [[C64; 4]; 4];

/// The two parts of the matrix.
pub struct MomentMatrix {
    /// Z_A: the coupling of each two rooftops' currents.
    pub currents: Mat<C64>,
    /// Φ: the coupling of each two facets' charges.
    pub charges: Mat<C64>,
}

/// The charge that a rooftop has on one of its facets.
struct FacetCharge {
    facet: usize,
    flux: C64,
}

impl MomentMatrix {
    /// An empty one for a basis.
    pub fn zeros(basis: &Rooftops) -> Self {
        let square = |size: usize| Mat::zeros(size, size);
        Self { currents: square(basis.edges.len()), charges: square(basis.facets.len()) }
    }

    /// Adds half of the coupling between two facets' currents at its own place, and half at the
    /// place where test and source are exchanged. `phasor` is the source's Floquet phasor.
    ///
    /// Quadrature treats test and source differently. When both orders have been added, each entry
    /// is the mean of the two, which keeps reciprocity.
    pub fn add_symmetrized(
        &mut self,
        test: &BasisFacet,
        source: &BasisFacet,
        phasor: C64,
        couplings: &HalfCouplings,
    ) {
        for (test_side, row) in test.present_halves() {
            for (source_side, column) in source.present_halves() {
                let coupling = couplings[test_side][source_side];
                let factor = row.flux.conj() * column.flux * phasor / 2.0;
                self.currents[(row.unknown, column.unknown)] += coupling * factor;
                self.currents[(column.unknown, row.unknown)] += coupling * factor.conj();
            }
        }
    }

    /// The whole matrix Z.
    pub fn assemble(self, basis: &Rooftops) -> Mat<C64> {
        let Self { currents: mut z, charges } = self;
        let rooftops: Vec<[FacetCharge; 2]> = basis
            .edges
            .iter()
            .map(|edge| edge.map(|side| FacetCharge { facet: side.facet, flux: basis.flux(side) }))
            .collect();

        for (column, [first, second]) in rooftops.iter().enumerate() {
            // The potential of this rooftop's two charges on each facet: a column of Φ D.
            let potentials: Vec<C64> = charges
                .col_as_slice(first.facet)
                .iter()
                .zip(charges.col_as_slice(second.facet))
                .map(|(of_first, of_second)| of_first * first.flux + of_second * second.flux)
                .collect();

            let tested = |test: &FacetCharge| test.flux.conj() * potentials[test.facet];
            for (entry, [from, to]) in z.col_as_slice_mut(column).iter_mut().zip(&rooftops) {
                *entry += tested(from) + tested(to);
            }
        }
        z
    }
}

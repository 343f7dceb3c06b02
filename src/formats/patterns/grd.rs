//! TICRA's .grd: a far field on a grid, which here is always one of (u, v).
//!
//! ```text
//! FREQUENCIES [GHz]:
//!   1.2100000000E+01
//! ++++                      the end of the free text
//!  1                        KTYPE, always 1
//!  1 3 2 1                  one set, ICOMP as in a cut, two components, a grid of (u, v)
//!  0 0                      the offset of its centre
//!  -0.1 -0.1 0.1 0.1        the least u and v, then the greatest
//!  41 41 0                  the counts of u and v, and that every row is whole
//!   6.51E+00 -1.20E-01 0.00E+00 0.00E+00
//! ```
//!
//! The manual of TICRA's GRASP is the specification; the parent module says what stood in for it.
//! The grid is square because python-graspfile reads no other.

use super::{Basis, ticra_row};
use crate::formats::records::scientific;
use crate::math::C64;
use crate::media::Frequency;

/// The text of a square grid of `fields`, with u changing fastest, over `ranges` of u and v.
pub fn grd_text(
    frequency: Frequency,
    ranges: [[f64; 2]; 2],
    basis: Basis,
    fields: &[[C64; 2]],
) -> String {
    let [[u_min, u_max], [v_min, v_max]] = ranges;
    let limits = [u_min, v_min, u_max, v_max].map(scientific).concat();
    let side = fields.len().isqrt();
    let ghz = scientific(frequency.ghz());
    let icomp = basis as u8;

    let mut text = format!(
        "VERSION: TICRA-EM-FIELD-V0.1\n\
         Field data in grid\n\
         SOURCE_FIELD_NAME: reflectarray\n\
         FREQUENCY_NAME: frequency\n\
         FREQUENCIES [GHz]:\n\
         {ghz}\n\
         ++++\n 1\n 1 {icomp} 2 1\n 0 0\n\
         {limits}\n {side} {side} 0\n"
    );
    text.extend(fields.iter().map(|&field| ticra_row(field)));
    text
}

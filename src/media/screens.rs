//! A stack with perfectly conducting screens, as the field in their apertures sees it.
//!
//! The field on each screen is given, and the currents follow from it. So the Green's function is
//! the inverse of the matrix of voltages between those interfaces (note, eq. (9)).

use super::{Kernel, SpectralGreen};
use crate::math::C64;
use nalgebra::DMatrix;
use std::array;

impl SpectralGreen {
    /// For the TM and the TE line: the current on each of the interfaces `screens`, for a unit
    /// voltage on one of them and none on the others. It is NaN at a resonance between two screens.
    pub fn admittances(&self, screens: &[usize]) -> [DMatrix<C64>; 2] {
        let count = screens.len();
        array::from_fn(|line| {
            let voltages =
                DMatrix::from_fn(count, count, |i, j| self.voltages(screens[i], screens[j])[line]);

            let inverse = voltages.lu().try_inverse();
            inverse.unwrap_or_else(|| DMatrix::repeat(count, count, C64::new(f64::NAN, f64::NAN)))
        })
    }

    /// The kernel of magnetic currents between each pair of `screens`, as a matrix by columns.
    pub fn aperture_kernels(&self, screens: &[usize]) -> Vec<Kernel> {
        // A magnetic current is the electric field rotated by a right angle, which exchanges the
        // lines.
        let [tm, te] = self.admittances(screens);
        te.iter().zip(&tm).map(|(&along, &across)| self.mixed_potentials([along, across])).collect()
    }
}

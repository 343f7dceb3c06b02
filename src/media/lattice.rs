//! The rectangular lattice and its Floquet harmonics.

use serde::Serialize;
use std::f64::consts::TAU;

/// A rectangular lattice.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lattice {
    /// The periods along x and y.
    pub period_mm: [f64; 2],
}

impl Lattice {
    /// The area of one cell.
    pub fn cell_area_mm2(&self) -> f64 {
        self.period_mm[0] * self.period_mm[1]
    }

    /// Order and wavenumber of each harmonic of `incident` along `axis`, within ±`reach`.
    pub fn harmonics(
        &self,
        axis: usize,
        incident: f64,
        reach: f64,
    ) -> impl Iterator<Item = (i32, f64)> + Clone + use<> {
        let spacing = TAU / self.period_mm[axis];
        let first = ((-reach - incident) / spacing).ceil() as i32;
        let last = ((reach - incident) / spacing).floor() as i32;
        (first..=last).map(move |order| (order, incident + f64::from(order) * spacing))
    }
}

//! The lattice of cells, its Floquet harmonics, and the incidences at which those begin to
//! propagate.
//!
//! With the periods a and b, and each row moved by s·a from the one before, the harmonic of orders
//! (m, n) of the incident wavevector (kx, ky) is (note, eq. (15))
//!
//! ```text
//! κ_mn = (kx + 2π m/a,  ky + 2π (n − s m)/b).
//! ```

use super::Frequency;
use super::periodic::Bravais;
use serde::Serialize;
use std::f64::consts::TAU;

/// Rows of rectangular cells.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lattice {
    /// The periods along x and y.
    pub period_mm: [f64; 2],
    /// Whether every other row is moved along x by half a period, which makes the lattice
    /// triangular.
    pub staggered: bool,
}

/// One Floquet harmonic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Harmonic {
    /// Its orders m and n.
    pub orders: [i32; 2],
    /// Its transverse wavevector κ_mn, in radians per millimetre.
    pub wavevector: [f64; 2],
}

/// What the harmonics of one order along one axis share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisHarmonic {
    /// That order.
    pub order: i32,
    /// The wavenumber along the axis, in radians per millimetre.
    pub wavenumber: f64,
}

/// The incidence nearest to the normal at which some harmonic has a given kρ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Onset {
    /// θ.
    pub theta_deg: f64,
    /// φ, from 0 to 90°. Its mirror images in the axes do the same.
    pub phi_deg: f64,
    /// The harmonic's orders m and n.
    pub orders: [i32; 2],
}

impl Lattice {
    /// A lattice whose rows are in line.
    pub fn rectangular(period_mm: [f64; 2]) -> Self {
        Self { period_mm, staggered: false }
    }

    /// How far along x each row is from the one before, in periods.
    pub fn stagger(&self) -> f64 {
        if self.staggered { 0.5 } else { 0.0 }
    }

    /// The same lattice as two vectors.
    pub fn bravais(&self) -> Bravais {
        let [a, b] = self.period_mm;
        Bravais { vectors: [[a, 0.0], [a * self.stagger(), b]] }
    }

    /// The area of one cell.
    pub fn cell_area_mm2(&self) -> f64 {
        self.period_mm[0] * self.period_mm[1]
    }

    /// The step in wavenumber from one order to the next along an `axis`, which is 0 for x or 1 for
    /// y.
    pub fn spacing(&self, axis: usize) -> f64 {
        TAU / self.period_mm[axis]
    }

    /// The harmonics of the `incident` wavevector whose kρ is at most `radius`, by m and then by n.
    pub fn harmonics_within(
        &self,
        incident: [f64; 2],
        radius: f64,
    ) -> impl Iterator<Item = Harmonic> + Clone + use<> {
        let lattice = *self;
        self.harmonics_along(0, incident[0], radius).flat_map(move |x| {
            let ky = incident[1] - f64::from(x.order) * lattice.stagger() * lattice.spacing(1);
            let half_chord = (radius * radius - x.wavenumber * x.wavenumber).max(0.0).sqrt();

            lattice.harmonics_along(1, ky, half_chord).map(move |y| Harmonic {
                orders: [x.order, y.order],
                wavevector: [x.wavenumber, y.wavenumber],
            })
        })
    }

    /// The harmonics of the `incident` wavenumber along an `axis` that lie within ±`limit`.
    ///
    /// Only if the rows are in line are the lattice's harmonics all the pairs of these.
    pub fn harmonics_along(
        &self,
        axis: usize,
        incident: f64,
        limit: f64,
    ) -> impl Iterator<Item = AxisHarmonic> + Clone + use<> {
        let spacing = self.spacing(axis);
        let first = ((-limit - incident) / spacing).ceil() as i32;
        let last = ((limit - incident) / spacing).floor() as i32;

        (first..=last).map(move |order| AxisHarmonic {
            order,
            wavenumber: incident + f64::from(order) * spacing,
        })
    }

    /// Where a harmonic first has kρ = `index` · k0, if any does short of grazing incidence.
    ///
    /// An index of 1 gives the onset of a grating lobe, and a surface wave's that of scan
    /// blindness.
    pub fn onset(&self, frequency: Frequency, index: f64) -> Option<Onset> {
        let k0 = frequency.wavenumber();

        // The harmonics of normal incidence are the reciprocal lattice. The incident wave moves
        // them by at most k0, and by symmetry one quadrant is enough.
        let reciprocal = self.harmonics_within([0.0; 2], (index + 1.0) * k0);
        let in_first_quadrant = reciprocal.filter(|harmonic| {
            let [gx, gy] = harmonic.wavevector;
            harmonic.orders != [0, 0] && gx >= 0.0 && gy >= 0.0
        });

        in_first_quadrant.filter_map(|harmonic| Onset::along(harmonic, k0, index)).min_by(|a, b| {
            a.theta_deg.total_cmp(&b.theta_deg).then(a.phi_deg.total_cmp(&b.phi_deg))
        })
    }
}

impl Onset {
    /// For incidence along the reciprocal lattice vector g of a `harmonic`, which is the shortest
    /// way to the circle kρ = `index` · k0 (note, eq. (16)).
    fn along(harmonic: Harmonic, k0: f64, index: f64) -> Option<Self> {
        let [m, n] = harmonic.orders;
        let [gx, gy] = harmonic.wavevector;
        let excess = gx.hypot(gy) / k0 - index;
        let sin_theta = excess.abs();

        // If g lies outside the circle, the wave brings −g in to it. Otherwise it takes g out.
        let orders = if excess > 0.0 { [-m, -n] } else { [m, n] };

        (sin_theta < 1.0).then(|| Self {
            theta_deg: sin_theta.asin().to_degrees(),
            phi_deg: gy.atan2(gx).to_degrees(),
            orders,
        })
    }
}

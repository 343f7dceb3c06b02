//! The plane waves that leave a cell.
//!
//! A Floquet harmonic with the wavevector κ along the panel is two waves, each on a transmission
//! line of its own. The TM wave has its tangential field along κ, and the TE wave across it. In a
//! medium of permittivity ε, both vary along the normal as exp(−γ k0 |z|), and
//!
//! ```text
//! γ = √(|κ/k0|² − ε)        Y_TM = jε/γ        Y_TE = γ/j
//! ```
//!
//! A harmonic that propagates above or below the stack is an *order*. It carries the power
//! Re Y · |E|² on each line. See eq. (15) of `docs/method/moment-method.md`.

use super::{Matrix, Response, largest_entry};
use crate::math::{C64, J, decaying_root};
use crate::media::{Frequency, Incidence, Lattice, Stack};
use nalgebra::{Matrix2, Vector2};

/// A wavevector shorter than this is taken to be at normal incidence.
const NORMAL_INCIDENCE: f64 = 1e-12;

/// One reflected or transmitted Floquet order.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// Its indices m and n, along x and y.
    pub indices: [i32; 2],
    /// Whether it leaves downward.
    pub transmitted: bool,
    /// Its wavevector along the panel, over k0.
    pub direction: [f64; 2],
    /// The relative permittivity of the medium that it leaves in.
    pub permittivity: C64,
    /// From incident (Ex, Ey) at the top face to its own at the face that it leaves.
    pub fields: Matrix,
}

/// Every order that leaves a cell.
pub struct Scattering {
    /// The specular reflection, and then the others, as [`Order::leaving`] lists them.
    pub orders: Vec<Order>,
    /// An estimate, meant to be high, of the largest error in any of their fields.
    pub error: f64,
}

impl Scattering {
    /// The specular reflection alone.
    pub fn specular(&self) -> Response {
        Response::new(self.orders[0].fields, self.error)
    }

    /// The same with the specular transmission, if the cell has no ground.
    pub fn reflection_and_transmission(&self) -> Response {
        match self.orders.iter().find(|order| order.transmitted && order.is_specular()) {
            Some(order) => self.specular().with_transmission(order.fields),
            None => self.specular(),
        }
    }
}

impl Order {
    /// The specular reflection, the specular transmission if there is no ground, and then every other
    /// order that propagates, all with no field yet.
    pub fn leaving(
        lattice: Lattice,
        stack: &Stack,
        frequency: Frequency,
        incidence: Incidence,
    ) -> Vec<Self> {
        let k0 = frequency.wavenumber();
        let specular = incidence.wavevector(frequency);

        let mut orders = Vec::new();
        for transmitted in [false, true] {
            let medium = if transmitted { stack.half_space() } else { Some(C64::ONE) };
            let Some(permittivity) = medium else { continue };

            // The specular transmission is listed even where it is evanescent, so the search
            // reaches at least as far as it does in air.
            let reach = k0 * permittivity.re.max(1.0).sqrt();
            for harmonic in lattice.harmonics_within(specular, reach) {
                let indices = harmonic.orders;
                let direction = harmonic.wavevector.map(|k| k / k0);
                let fields = Matrix::zeros();
                let order = Self { indices, transmitted, direction, permittivity, fields };
                if order.is_specular() || order.propagates() {
                    orders.push(order);
                }
            }
        }

        orders.sort_by_key(|order| (!order.is_specular(), order.transmitted, order.indices));
        orders
    }

    /// Whether it has the incident wave's own wavevector along the panel.
    pub fn is_specular(&self) -> bool {
        self.indices == [0, 0]
    }

    /// Whether it travels away from the cell. Only the specular transmission is listed if it does not.
    pub fn propagates(&self) -> bool {
        self.direction_squared() < self.permittivity.re
    }

    /// Its wavevector along the panel, at the free-space wavenumber `k0`.
    pub fn wavevector(&self, k0: f64) -> [f64; 2] {
        self.direction.map(|cosine| cosine * k0)
    }

    fn direction_squared(&self) -> f64 {
        self.direction[0].powi(2) + self.direction[1].powi(2)
    }

    /// γ: its propagation constant along the normal, over k0.
    pub fn propagation_constant(&self) -> C64 {
        decaying_root(self.direction_squared() - self.permittivity)
    }

    /// The same order, with a transmitted one referred to a plane further down. `k0_distance` is
    /// the distance times k0.
    pub fn lowered(self, k0_distance: f64) -> Self {
        let distance = if self.transmitted { k0_distance } else { 0.0 };
        Self { fields: self.fields * (-self.propagation_constant() * distance).exp(), ..self }
    }

    /// The TM and TE admittances of its medium, relative to that of free space.
    pub fn admittances(&self) -> [C64; 2] {
        let gamma = self.propagation_constant();
        [J * self.permittivity / gamma, gamma / J]
    }

    /// The share of the power of an incident TE wave, and of a TM wave, that it carries. The angles
    /// are those of the incident wave.
    pub fn efficiencies(&self, theta_deg: f64, phi_deg: f64) -> [f64; 2] {
        let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
        let cos_theta = theta_deg.to_radians().cos();

        // A unit tangential field brings a power equal to its wave's admittance in air.
        [
            self.power(Vector2::new(-sin_phi, cos_phi).map(C64::from)) / cos_theta,
            self.power(Vector2::new(cos_phi, sin_phi).map(C64::from)) / cos_theta.recip(),
        ]
    }

    /// The power that it carries along the normal, for an `incident` tangential field.
    pub fn power(&self, incident: Vector2<C64>) -> f64 {
        let [tm_admittance, te_admittance] = self.admittances();
        let on_lines = to_lines(self.direction) * self.fields * incident;
        tm_admittance.re * on_lines.x.norm_sqr() + te_admittance.re * on_lines.y.norm_sqr()
    }
}

/// The largest difference between the fields of two lists of the same orders. If one list is
/// shorter, only its orders count.
pub fn largest_difference(first: &[Order], second: &[Order]) -> f64 {
    let differences = first.iter().zip(second).map(|(a, b)| largest_entry(&(a.fields - b.fields)));
    differences.fold(0.0, f64::max)
}

fn unit_vector(direction: [f64; 2]) -> Vector2<f64> {
    // At normal incidence the two lines agree, so any direction serves.
    Vector2::from(direction).try_normalize(NORMAL_INCIDENCE).unwrap_or(Vector2::x())
}

/// From values on the TM and the TE line of a wave along the panel to their dyadic in x and y.
pub fn dyadic_along(direction: [f64; 2]) -> impl Fn([C64; 2]) -> Matrix {
    let unit = unit_vector(direction);
    let along = (unit * unit.transpose()).map(C64::from);
    let across = Matrix::identity() - along;
    move |[tm, te]| along * tm + across * te
}

/// The rotation that takes (Ex, Ey) to the TM and the TE field of a wave along the panel.
pub fn to_lines(direction: [f64; 2]) -> Matrix {
    let unit = unit_vector(direction);
    Matrix2::new(unit.x, unit.y, -unit.y, unit.x).map(C64::from)
}

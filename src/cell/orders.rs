//! The plane waves that leave a cell.

use super::{Matrix, Response, largest_entry};
use crate::math::{C64, J, decaying_root};
use crate::media::{Frequency, Incidence, Lattice, Stack};
use nalgebra::Vector2;

/// One reflected or transmitted Floquet order.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// Its orders along x and y.
    pub indices: [i32; 2],
    /// Whether it leaves downward.
    pub transmitted: bool,
    /// Its wavevector along the panel, over k0.
    pub direction: [f64; 2],
    /// That of the medium that it leaves in.
    pub permittivity: C64,
    /// From incident (Ex, Ey) at the top face to its own at the face that it leaves.
    pub fields: Matrix,
}

/// Every order that leaves a cell.
pub struct Scattering {
    /// The specular reflection, and then the others.
    pub orders: Vec<Order>,
    /// An estimate, meant to be high, of the largest error in any of their fields.
    pub error: f64,
}

impl Scattering {
    /// The specular reflection alone.
    pub fn specular(&self) -> Response {
        Response::new(self.orders[0].fields, self.error)
    }
}

fn unit(direction: [f64; 2]) -> Vector2<f64> {
    // At normal incidence the two lines agree, so any direction serves.
    Vector2::from(direction).try_normalize(1e-12).unwrap_or(Vector2::x())
}

/// From values on the TM and the TE line of a wave along the panel to their dyadic in x and y.
pub fn dyadic_along(direction: [f64; 2]) -> impl Fn([C64; 2]) -> Matrix {
    let unit = unit(direction);
    let tm = (unit * unit.transpose()).map(C64::from);
    let te = Matrix::identity() - tm;
    move |[on_tm, on_te]| tm * on_tm + te * on_te
}

/// The rows that take (Ex, Ey) to the TM and the TE field of a wave along the panel.
pub fn to_lines(direction: [f64; 2]) -> Matrix {
    let unit = unit(direction);
    nalgebra::Matrix2::new(unit.x, unit.y, -unit.y, unit.x).map(C64::from)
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
        let (k0, mut orders) = (frequency.wavenumber(), Vec::new());
        for (transmitted, permittivity) in
            [(false, C64::ONE)].into_iter().chain(stack.half_space().map(|below| (true, below)))
        {
            let reach = k0 * permittivity.re.max(1.0).sqrt();
            for (indices, k) in lattice.within(incidence.wavevector(frequency), reach) {
                let direction = k.map(|k| k / k0);
                if indices == [0, 0]
                    || direction[0].powi(2) + direction[1].powi(2) < permittivity.re
                {
                    orders.push(Self {
                        indices,
                        transmitted,
                        direction,
                        permittivity,
                        fields: Matrix::zeros(),
                    });
                }
            }
        }
        orders.sort_by_key(|order| (order.indices != [0, 0], order.transmitted, order.indices));
        orders
    }

    /// Its γ along the normal, over k0.
    pub fn rate(&self) -> C64 {
        decaying_root(self.direction[0].powi(2) + self.direction[1].powi(2) - self.permittivity)
    }

    /// The same order, with a transmitted one taken further down by `k0_distance`.
    pub fn lowered(self, k0_distance: f64) -> Self {
        let distance = if self.transmitted { k0_distance } else { 0.0 };
        Self { fields: self.fields * (-self.rate() * distance).exp(), ..self }
    }

    /// The TM and TE admittances of its medium, relative to that of free space.
    pub fn admittances(&self) -> [C64; 2] {
        let rate = self.rate();
        [J * self.permittivity / rate, rate / J]
    }

    /// The share of the power of an incident TE wave, and of a TM wave, that it carries.
    pub fn efficiencies(&self, theta_deg: f64, phi_deg: f64) -> [f64; 2] {
        let ((sin, cos), cosine) = (phi_deg.to_radians().sin_cos(), theta_deg.to_radians().cos());
        let ([on_tm, on_te], lines) = (self.admittances(), to_lines(self.direction) * self.fields);
        [([-sin, cos], cosine), ([cos, sin], cosine.recip())].map(|(field, power)| {
            let leaving = lines * Vector2::from(field).map(C64::from);
            (on_tm.re * leaving.x.norm_sqr() + on_te.re * leaving.y.norm_sqr()) / power
        })
    }
}

/// The largest difference between the fields of two lists of the same orders.
pub fn largest_difference(first: &[Order], second: &[Order]) -> f64 {
    first.iter().zip(second).map(|(a, b)| largest_entry(&(a.fields - b.fields))).fold(0.0, f64::max)
}

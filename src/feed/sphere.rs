//! A far field at one frequency that can be read in any direction.
//!
//! A pattern whose phase centre lies at d from its origin carries the factor exp(jk d·r̂), which may
//! change far faster than the samples can follow. That factor is fitted and divided out, and only
//! the smooth remainder is interpolated. Equation numbers refer to the note docs/method/far-field.md.

use super::far_field::{FarField, Triad};
use crate::geometry::Direction;
use crate::math::interpolation::Cubic;
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, ZERO};
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::TAU;

/// A complex field in Cartesian components, which are smooth through both poles.
pub type Field = Vector3<C64>;

/// The phase centre is fitted down to this share of the peak power. That is −12 dB, about the level
/// at which a feed lights a panel's edge.
const MAIN_BEAM: f64 = 0.063;
/// Added to the diagonal of that fit's equations, as a share of their trace and outright, so that
/// they can be solved even if the main beam holds too few samples to fix the centre.
const RELATIVE_DAMPING: f64 = 1e-12;
const ABSOLUTE_DAMPING: f64 = 1e-30;

/// A sample must be stronger by this share to be the new peak, so that rounding cannot choose among
/// equal ones.
const PEAK_TIE: f64 = 1e-9;
/// A direction that rounding puts this far beyond the last ring still counts as on it.
const ROUNDING_DEG: f64 = 1e-9;
/// Gauss points between two rings. They are exact for the cubic through the rings' powers times any
/// parabola, which stands in for sin θ.
const POINTS_BETWEEN_RINGS: usize = 3;
/// The powers in a correlation start from this, so that an empty pattern gives 0 and not NaN.
const INITIAL_POWER: f64 = 1e-150;

/// A field on rings of constant θ, with the phase of its displaced centre divided out.
pub struct Sphere {
    /// The θ of each ring, rising from 0.
    theta_deg: Vec<f64>,
    /// The samples in each ring, which are evenly spaced from φ = 0.
    per_ring: usize,
    /// Ring by ring.
    fields: Vec<Field>,
    /// k d. The whole field in the direction r̂ is the stored one times exp(j `phase_slope`·r̂).
    pub phase_slope: Vector3<f64>,
}

/// One sample of a [`Sphere`].
pub struct Node {
    /// Its direction.
    pub direction: Direction,
    /// The stored field there.
    pub field: Field,
    /// The share of the whole sphere that is nearer to it than to the next samples in θ and φ.
    pub area_share: f64,
}

/// The strongest sample of a [`Sphere`].
pub struct Peak {
    /// Its direction.
    pub direction: Direction,
    /// Its squared field.
    pub power: f64,
}

impl Sphere {
    /// From a field whose half planes are evenly spaced from φ = 0.
    pub fn new(field: &FarField) -> Self {
        let mut fields = Vec::with_capacity(field.theta_deg.len() * field.planes.len());
        for (ring, &theta_deg) in field.theta_deg.iter().enumerate() {
            for plane in &field.planes {
                let triad = Triad::new(theta_deg, plane.phi_deg);
                let [x, y] = plane.fields[ring];
                fields.push(Field::from_fn(|axis, _| x * triad.x[axis] + y * triad.y[axis]));
            }
        }
        let mut sphere = Self {
            theta_deg: field.theta_deg.clone(),
            per_ring: field.planes.len(),
            fields,
            phase_slope: Vector3::zeros(),
        };

        let directions: Vec<Direction> = sphere.nodes().map(|node| node.direction).collect();
        sphere.phase_slope = sphere.fit_phase_slope(&directions);
        for (field, direction) in sphere.fields.iter_mut().zip(&directions) {
            *field *= C64::cis(-sphere.phase_slope.dot(direction));
        }
        sphere
    }

    /// Fits k d to the changes of phase from each ring to the next, which unlike the phases
    /// themselves need no unwrapping: note, eq. (11).
    fn fit_phase_slope(&self, directions: &[Direction]) -> Vector3<f64> {
        let peak_power = self.peak().power;

        let mut normal_matrix = Matrix3::zeros();
        let mut right_side = Vector3::zeros();
        for outer in self.per_ring..self.fields.len() {
            let inner = outer - self.per_ring;
            let product = self.fields[inner].dotc(&self.fields[outer]);
            if product.norm() > MAIN_BEAM * peak_power {
                // Power times sin θ over the step makes the sum an integral over solid angle.
                let step = directions[outer] - directions[inner];
                let twice_sine = (directions[outer] + directions[inner]).xy().norm();
                let weight = product.norm() / peak_power * twice_sine / step.norm();

                normal_matrix += step * step.transpose() * weight;
                right_side += step * product.arg() * weight;
            }
        }

        let damping = RELATIVE_DAMPING * normal_matrix.trace() + ABSOLUTE_DAMPING;
        match (normal_matrix + Matrix3::identity() * damping).try_inverse() {
            Some(inverse) => inverse * right_side,
            None => Vector3::zeros(),
        }
    }

    fn node(&self, index: usize) -> Node {
        let ring = index / self.per_ring;
        let theta_deg = self.theta_deg[ring];
        let phi_deg = 360.0 * (index % self.per_ring) as f64 / self.per_ring as f64;

        let halfway_to = |other: usize| (theta_deg + self.theta_deg[other]).to_radians() / 2.0;
        let inner_edge = halfway_to(ring.saturating_sub(1));
        let outer_edge = halfway_to((ring + 1).min(self.theta_deg.len() - 1));

        Node {
            direction: Triad::new(theta_deg, phi_deg).direction,
            field: self.fields[index],
            area_share: (inner_edge.cos() - outer_edge.cos()) / (2 * self.per_ring) as f64,
        }
    }

    /// Every sample, ring by ring.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.fields.len()).map(|index| self.node(index))
    }

    /// The strongest sample, or of equal ones that nearest the axis.
    pub fn peak(&self) -> Peak {
        let mut peak = Peak { direction: Direction::z(), power: 0.0 };
        for node in self.nodes() {
            let power = node.field.norm_squared();
            if power > peak.power * (1.0 + PEAK_TIE) {
                peak = Peak { direction: node.direction, power };
            }
        }
        peak
    }

    /// The θ of its last ring.
    pub fn last_theta_deg(&self) -> f64 {
        self.theta_deg[self.theta_deg.len() - 1]
    }

    /// The mean power on each ring.
    pub fn ring_powers(&self) -> Vec<f64> {
        let total = |ring: &[Field]| ring.iter().map(Field::norm_squared).sum::<f64>();
        let rings = self.fields.chunks_exact(self.per_ring);
        rings.map(|ring| total(ring) / self.per_ring as f64).collect()
    }

    /// The mean power over the whole sphere, with none beyond the last ring: note, eq. (12).
    pub fn mean_power(&self) -> f64 {
        let ring_powers = self.ring_powers();
        let rule = gauss_legendre(POINTS_BETWEEN_RINGS);

        let mut mean = 0.0;
        for pair in self.theta_deg.windows(2) {
            let half_step_deg = (pair[1] - pair[0]) / 2.0;
            let mut band = 0.0;
            for &(node, weight) in &rule {
                let theta_deg = pair[0] + half_step_deg * (1.0 + node);
                let terms = Cubic::on(&self.theta_deg, theta_deg).terms();
                let power: f64 = terms.map(|(ring, share)| share * ring_powers[ring]).sum();

                // The cubic can dip below zero beside a null.
                let integrand = power.max(0.0) * theta_deg.to_radians().sin();
                band += integrand * weight * half_step_deg.to_radians() / 2.0;
            }
            mean += band;
        }
        mean
    }

    /// The stored field in a direction, by cubics in θ and φ. It is zero beyond the last ring.
    pub fn at(&self, direction: Direction) -> Field {
        let theta_deg = direction.xy().norm().atan2(direction.z).to_degrees();

        let mut sum = Field::zeros();
        if theta_deg <= self.last_theta_deg() + ROUNDING_DEG {
            // One more circle keeps every index positive.
            let circles = direction.y.atan2(direction.x) / TAU + 1.0;
            let in_phi = Cubic::uniform(circles * self.per_ring as f64);
            for (ring, ring_weight) in Cubic::on(&self.theta_deg, theta_deg).terms() {
                for (plane, plane_weight) in in_phi.terms() {
                    let field = self.fields[ring * self.per_ring + plane % self.per_ring];
                    sum += field.scale(ring_weight * plane_weight);
                }
            }
        }
        sum
    }

    /// Its correlation with another, whose magnitude is 1 if they differ only by a constant factor:
    /// note, eq. (13).
    pub fn correlation(&self, other: &Self) -> C64 {
        let mut product = ZERO;
        let mut own_power = INITIAL_POWER;
        let mut other_power = INITIAL_POWER;
        for node in self.nodes() {
            let other_field = other.at(node.direction);
            product += node.field.dotc(&other_field) * node.area_share;
            own_power += node.field.norm_squared() * node.area_share;
            other_power += other_field.norm_squared() * node.area_share;
        }
        product / (own_power.sqrt() * other_power.sqrt())
    }
}

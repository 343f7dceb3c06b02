//! A far field that can be read in any direction.

use super::far_field::{FarField, triad};
use crate::geometry::Direction;
use crate::math::C64;
use crate::math::interpolation::Cubic;
use crate::math::quadrature::gauss_legendre;
use nalgebra::{Matrix3, Vector3};

/// A complex field in Cartesian components, which are smooth through both poles.
pub type Field = Vector3<C64>;

/// The phase centre is fitted down to this share of the peak power: 12 dB.
const MAIN_BEAM: f64 = 0.063;

/// A field on even half planes, with the phase of its own displacement taken out.
pub struct Sphere {
    theta_deg: Vec<f64>,
    around: usize,
    /// Ring by ring.
    fields: Vec<Field>,
    /// That displacement times the wavenumber: the whole field is this one times exp(j slope·r).
    pub slope: Vector3<f64>,
}

impl Sphere {
    /// From a field whose half planes are even and start at φ = 0.
    pub fn new(field: &FarField) -> Self {
        let vector = |ring: usize, plane: &super::far_field::HalfPlane| {
            let ([_, x, y], [along_x, along_y]) =
                (triad(field.theta_deg[ring], plane.phi_deg), plane.fields[ring]);
            Field::from_fn(|i, _| along_x * x[i] + along_y * y[i])
        };
        let rings = 0..field.theta_deg.len();
        let fields = rings
            .flat_map(|ring| field.planes.iter().map(move |plane| vector(ring, plane)))
            .collect();
        let mut sphere = Self {
            theta_deg: field.theta_deg.clone(),
            around: field.planes.len(),
            fields,
            slope: Vector3::zeros(),
        };
        let directions: Vec<Direction> = sphere.nodes().map(|node| node.0).collect();
        sphere.slope = sphere.fitted_slope(&directions);
        for (field, direction) in sphere.fields.iter_mut().zip(&directions) {
            *field *= C64::cis(-sphere.slope.dot(direction));
        }
        sphere
    }

    /// Least squares on the steps in phase between neighbours, which need no unwrapping.
    fn fitted_slope(&self, directions: &[Direction]) -> Vector3<f64> {
        let (mut normal, mut right, peak) = (Matrix3::zeros(), Vector3::zeros(), self.peak().1);
        for (outer, inner) in (self.around..self.fields.len()).zip(0..) {
            let (product, step) = (
                self.fields[inner].dotc(&self.fields[outer]),
                directions[outer] - directions[inner],
            );
            if product.norm() > MAIN_BEAM * peak {
                let weight = product.norm() / peak
                    * (directions[outer] + directions[inner]).xy().norm()
                    / step.norm();
                normal += step * step.transpose() * weight;
                right += step * product.arg() * weight;
            }
        }
        let damped = normal + Matrix3::identity() * (1e-12 * normal.trace() + 1e-30);
        damped.try_inverse().map_or(Vector3::zeros(), |inverse| inverse * right)
    }

    /// Each sample's direction and field, and roughly the share of the sphere that it stands for.
    pub fn nodes(&self) -> impl Iterator<Item = (Direction, Field, f64)> {
        self.fields.iter().enumerate().map(|(i, &field)| {
            let (ring, phi_deg) =
                (i / self.around, 360.0 * (i % self.around) as f64 / self.around as f64);
            let edge =
                |other: usize| (self.theta_deg[ring] + self.theta_deg[other]).to_radians() / 2.0;
            let band = edge(ring.saturating_sub(1)).cos()
                - edge((ring + 1).min(self.theta_deg.len() - 1)).cos();
            (triad(self.theta_deg[ring], phi_deg)[0], field, band / (2 * self.around) as f64)
        })
    }

    /// The direction and the power of the strongest sample.
    pub fn peak(&self) -> (Direction, f64) {
        let powers = self.nodes().map(|(direction, field, _)| (direction, field.norm_squared()));
        powers.fold(
            (Direction::z(), 0.0),
            |best, this| if this.1 > best.1 * (1.0 + 1e-9) { this } else { best },
        )
    }

    /// The greatest θ that it has.
    pub fn reach_deg(&self) -> f64 {
        self.theta_deg[self.theta_deg.len() - 1]
    }

    /// The mean power of each ring.
    pub fn ring_powers(&self) -> Vec<f64> {
        let mean =
            |ring: &[Field]| ring.iter().map(Field::norm_squared).sum::<f64>() / self.around as f64;
        self.fields.chunks_exact(self.around).map(mean).collect()
    }

    /// The mean power over the whole sphere, with none beyond its reach.
    pub fn mean_power(&self) -> f64 {
        let (rings, rule) = (self.ring_powers(), gauss_legendre(3));
        let band = |pair: &[f64]| {
            let half = (pair[1] - pair[0]) / 2.0;
            let part = |&(x, weight): &(f64, f64)| {
                let theta = pair[0] + half * (1.0 + x);
                let power: f64 =
                    Cubic::on(&self.theta_deg, theta).terms().map(|(i, w)| w * rings[i]).sum();
                power.max(0.0) * theta.to_radians().sin() * weight * half.to_radians() / 2.0
            };
            rule.iter().map(part).sum::<f64>()
        };
        self.theta_deg.windows(2).map(band).sum()
    }

    /// The field in a direction, which is zero beyond its reach.
    pub fn at(&self, direction: Direction) -> Field {
        let theta = direction.xy().norm().atan2(direction.z).to_degrees();
        let mut sum = Field::zeros();
        if theta <= self.reach_deg() + 1e-9 {
            let turns = direction.y.atan2(direction.x) / std::f64::consts::TAU + 1.0;
            let across = Cubic::uniform(turns * self.around as f64);
            for (ring, outer) in Cubic::on(&self.theta_deg, theta).terms() {
                for (plane, inner) in across.terms() {
                    sum +=
                        self.fields[ring * self.around + plane % self.around].scale(outer * inner);
                }
            }
        }
        sum
    }

    /// ∫ conj(own) · other, as a share of the most that it could be.
    pub fn likeness(&self, other: &Self) -> C64 {
        let (mut product, mut powers) = (C64::from(0.0), [1e-150; 2]);
        for (direction, own, share) in self.nodes() {
            let other = other.at(direction);
            product += own.dotc(&other) * share;
            powers =
                [powers[0] + own.norm_squared() * share, powers[1] + other.norm_squared() * share];
        }
        product / (powers[0].sqrt() * powers[1].sqrt())
    }
}

//! Filling in the half planes that a file leaves out.

use super::far_field::{FarField, HalfPlane, SAME_DEG, azimuth, blend};
use crate::feed::Polarization;
use crate::math::interpolation::Cubic;
use crate::math::{C64, ZERO};
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::TAU;

/// Half planes this close follow a horn's pattern without any symmetry.
const WIDEST_GAP_DEG: f64 = 45.0;
/// The fewest half planes that a finished pattern has.
const LEAST_PLANES: usize = 72;

/// Stokes's parameters of a main beam.
#[derive(Default)]
pub struct Stokes([f64; 4]);

impl Stokes {
    /// Adds one direction. The strong ones count for most.
    pub fn add(&mut self, [x, y]: [C64; 2], weight: f64) {
        let (power, mixed) = (x.norm_sqr() + y.norm_sqr(), 2.0 * x * y.conj());
        let parts = [power, x.norm_sqr() - y.norm_sqr(), mixed.re, mixed.im];
        self.0.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * power * weight);
    }

    /// The nearest plain polarization, and the share of the power that has it.
    pub fn nearest(&self) -> (Polarization, f64) {
        let [power, along, _, right] = self.0;
        let candidates = [
            (Polarization::Lhcp, -right),
            (Polarization::Rhcp, right),
            (Polarization::Y, -along),
            (Polarization::X, along),
        ];
        let best =
            candidates.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or(candidates[3]);
        (best.0, 0.5 + 0.5 * best.1 / power.max(1e-300))
    }
}

/// What had to be assumed of a pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    /// Nothing.
    None,
    /// That it is its own image in the planes φ = 0 and 90°, or for a circular wave after a quarter turn.
    Images,
    /// That it comes from a body of revolution.
    Revolution,
}

fn widest_gap(planes: &[HalfPlane]) -> f64 {
    let around = 360.0 + planes[0].phi_deg - planes[planes.len() - 1].phi_deg;
    planes.windows(2).map(|pair| pair[1].phi_deg - pair[0].phi_deg).fold(around, f64::max)
}

/// Adds the images of the half planes wherever the file has none of its own.
fn add_images(planes: &mut Vec<HalfPlane>, polarization: Polarization) {
    let [x, y] = polarization.co_and_cross()[0];
    let [zero, one] = [0.0, 1.0].map(C64::from);
    // Each symmetry takes φ to offset + sign·φ, and the field by a matrix.
    let symmetries = if polarization.is_circular() {
        let quarter_turn = Matrix2::new(zero, -one, one, zero) * (-x / y);
        [(90.0, 1.0, quarter_turn), (180.0, 1.0, Matrix2::identity())]
    } else {
        let mirror = Matrix2::new(x - y, zero, zero, y - x);
        [(0.0, -1.0, mirror), (180.0, -1.0, mirror)]
    };
    for (offset, sign, matrix) in symmetries {
        for i in 0..planes.len() {
            let phi_deg = azimuth(offset + sign * planes[i].phi_deg);
            if planes.iter().all(|plane| (plane.phi_deg - phi_deg).abs() > SAME_DEG) {
                let fields =
                    planes[i].fields.iter().map(|&field| (matrix * Vector2::from(field)).into());
                planes.push(HalfPlane { phi_deg, fields: fields.collect() });
            }
        }
    }
    planes.sort_by(|a, b| a.phi_deg.total_cmp(&b.phi_deg));
}

/// The part of a body of revolution's field that is half the difference of its E and H planes.
fn astigmatism(polarization: Polarization, phi_deg: f64) -> Vector2<C64> {
    let ([x, y], (sin, cos)) =
        (polarization.co_and_cross()[0], (2.0 * phi_deg).to_radians().sin_cos());
    Vector2::new(x * cos + y * sin, x * sin - y * cos)
}

/// That part's size at each θ, by least squares. One principal plane alone shows none.
fn astigmatisms(planes: &[HalfPlane], polarization: Polarization) -> Vec<C64> {
    let shapes: Vec<_> =
        planes.iter().map(|plane| astigmatism(polarization, plane.phi_deg)).collect();
    let mean = shapes.iter().sum::<Vector2<C64>>().unscale(planes.len() as f64);
    let wanted = Vector2::from(polarization.co_and_cross()[0]);
    let shapes: Vec<_> = shapes.iter().map(|shape| shape - wanted * wanted.dotc(&mean)).collect();
    let norm: f64 = shapes.iter().map(Vector2::norm_squared).sum();
    let size = |ring: usize| {
        let parts = planes
            .iter()
            .zip(&shapes)
            .map(|(plane, shape)| shape.dotc(&Vector2::from(plane.fields[ring])));
        if norm > 0.1 * planes.len() as f64 { parts.sum::<C64>() / norm } else { ZERO }
    };
    (0..planes[0].fields.len()).map(size).collect()
}

/// The weights of the half planes at any φ: trigonometric if they are few and even, or else cubic.
fn weights(planes: &[HalfPlane], phi_deg: f64) -> Vec<(usize, f64)> {
    let count = planes.len();
    if count < LEAST_PLANES && widest_gap(planes) < 360.0 / count as f64 + SAME_DEG {
        let weight = |plane: &HalfPlane| {
            let angle = (phi_deg - plane.phi_deg) / 360.0 * TAU;
            let harmonic =
                |m: usize| if 2 * m == count { 1.0 } else { 2.0 } * (m as f64 * angle).cos();
            (1.0 + (1..=count / 2).map(harmonic).sum::<f64>()) / count as f64
        };
        return planes.iter().map(weight).enumerate().collect();
    }
    let turns = [-360.0, 0.0, 360.0].into_iter();
    let nodes: Vec<f64> =
        turns.flat_map(|turn| planes.iter().map(move |plane| plane.phi_deg + turn)).collect();
    Cubic::on(&nodes, phi_deg).terms().map(|(node, weight)| (node % count, weight)).collect()
}

/// The same field on many even half planes from φ = 0, and what had to be assumed.
/// The given half planes keep their values.
pub fn complete(mut field: FarField) -> (FarField, Symmetry) {
    let (mut stokes, mut symmetry) = (Stokes::default(), Symmetry::None);
    field.planes.iter().flat_map(|plane| &plane.fields).for_each(|&parts| stokes.add(parts, 1.0));
    let (polarization, planes) = (stokes.nearest().0, &mut field.planes);
    let mut sizes = vec![ZERO; field.theta_deg.len()];
    if widest_gap(planes) > WIDEST_GAP_DEG + SAME_DEG {
        add_images(planes, polarization);
        symmetry = Symmetry::Images;
    }
    if widest_gap(planes) > WIDEST_GAP_DEG + SAME_DEG {
        (sizes, symmetry) = (astigmatisms(planes, polarization), Symmetry::Revolution);
    }
    let count = planes.len().max(LEAST_PLANES);
    let plane = |i: usize| {
        let phi_deg = 360.0 * i as f64 / count as f64;
        let weights = weights(planes, phi_deg);
        // What the interpolation misses of the body of revolution is put back.
        let missed = astigmatism(polarization, phi_deg)
            - weights
                .iter()
                .map(|&(j, w)| astigmatism(polarization, planes[j].phi_deg).scale(w))
                .sum::<Vector2<C64>>();
        let at = |(ring, size): (usize, &C64)| {
            let between = blend(weights.iter().copied(), |j| planes[j].fields[ring]);
            [0, 1].map(|axis| between[axis] + size * missed[axis])
        };
        HalfPlane { phi_deg, fields: sizes.iter().enumerate().map(at).collect() }
    };
    field.planes = (0..count).map(plane).collect();
    (field, symmetry)
}

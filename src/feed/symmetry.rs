//! Filling in the half planes that a file leaves out.
//!
//! As little is assumed as the gaps allow: first nothing, then the symmetry of a rectangular horn,
//! and last that of a body of revolution. Driven for the field (p₁, p₂) on its axis, such a body has
//! the Ludwig-3 field
//!
//! ```text
//! F(θ, φ) = C(θ) (p₁, p₂) + B(θ) (p₁ cos 2φ + p₂ sin 2φ, p₁ sin 2φ − p₂ cos 2φ),
//! ```
//!
//! where C is the mean of its E- and H-plane patterns and B is half their difference. The vector
//! that B multiplies is called the second harmonic here. The method is our own, and is derived in
//! docs/method/far-field.md, eqs. (8) to (10).

use super::Polarization;
use super::far_field::{FarField, HalfPlane, SAME_DEG, azimuth, weighted_sum};
use super::stokes::Stokes;
use crate::math::interpolation::Cubic;
use crate::math::{C64, ZERO};
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::TAU;

/// Half planes this close need no symmetry: eight of them fix every harmonic of φ up to the third,
/// and a round horn has none beyond the second.
const WIDEST_GAP_DEG: f64 = 45.0;
/// The fewest half planes of a completed pattern. Cubics between them follow the second harmonic to
/// 2e-5 of its size.
const LEAST_PLANES: usize = 72;
/// B is fitted only if the half planes show the second harmonic with at least this mean square, of a
/// possible 1. The fit would magnify the file's noise by one over its root.
const LEAST_MEAN_SQUARE: f64 = 0.1;

/// What had to be assumed of a pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    /// Nothing.
    None,
    /// That it is its own image in the planes φ = 0 and 90°, or for a circular wave that it repeats
    /// every 90° in φ.
    Images,
    /// That it comes from a body of revolution.
    Revolution,
}

/// Puts a field on many evenly spaced half planes from φ = 0, and says what had to be assumed. The
/// result passes through the values of the given half planes.
pub fn complete(field: &mut FarField) -> Symmetry {
    let mut stokes = Stokes::default();
    for &parts in field.planes.iter().flat_map(|plane| &plane.fields) {
        stokes.add(parts, 1.0);
    }
    let polarization = stokes.dominant().polarization;

    let mut symmetry = Symmetry::None;
    let mut half_differences = vec![ZERO; field.theta_deg.len()];
    if has_wide_gap(&field.planes) {
        symmetry = Symmetry::Images;
        add_images(&mut field.planes, polarization);
    }
    if has_wide_gap(&field.planes) {
        symmetry = Symmetry::Revolution;
        half_differences = fit_half_differences(&field.planes, polarization);
    }

    let count = field.planes.len().max(LEAST_PLANES);
    field.planes = (0..count)
        .map(|plane| 360.0 * plane as f64 / count as f64)
        .map(|phi_deg| interpolated_plane(&field.planes, phi_deg, polarization, &half_differences))
        .collect();
    symmetry
}

fn widest_gap_deg(planes: &[HalfPlane]) -> f64 {
    let last_to_first = 360.0 + planes[0].phi_deg - planes[planes.len() - 1].phi_deg;
    planes.windows(2).map(|pair| pair[1].phi_deg - pair[0].phi_deg).fold(last_to_first, f64::max)
}

fn has_wide_gap(planes: &[HalfPlane]) -> bool {
    widest_gap_deg(planes) > WIDEST_GAP_DEG + SAME_DEG
}

/// A rotation or reflection that leaves a pattern as it was.
struct Image {
    /// It takes φ to `offset_deg + sign * φ`.
    offset_deg: f64,
    sign: f64,
    /// What it does to the Ludwig-3 components.
    matrix: Matrix2<C64>,
}

impl Image {
    /// Two that, applied one after the other, carry one quadrant into all four.
    fn generators(polarization: Polarization) -> [Self; 2] {
        let [x, y] = polarization.unit_vector();
        if polarization.is_circular() {
            // Rotating a circular wave changes its phase, and the factor changes it back.
            let one = C64::from(1.0);
            let rotation = Matrix2::new(ZERO, -one, one, ZERO) * (-x / y);
            [
                Self { offset_deg: 90.0, sign: 1.0, matrix: rotation },
                Self { offset_deg: 180.0, sign: 1.0, matrix: Matrix2::identity() },
            ]
        } else {
            // The co-polar part is even about each principal plane, and the cross-polar part is odd.
            let matrix = Matrix2::new(x - y, ZERO, ZERO, y - x);
            [0.0, 180.0].map(|offset_deg| Self { offset_deg, sign: -1.0, matrix })
        }
    }

    fn of(&self, plane: &HalfPlane) -> HalfPlane {
        let mapped = |&field: &[C64; 2]| (self.matrix * Vector2::from(field)).into();
        HalfPlane {
            phi_deg: azimuth(self.offset_deg + self.sign * plane.phi_deg),
            fields: plane.fields.iter().map(mapped).collect(),
        }
    }
}

/// Adds the images of the half planes wherever the file has none of its own.
fn add_images(planes: &mut Vec<HalfPlane>, polarization: Polarization) {
    for image in Image::generators(polarization) {
        for original in 0..planes.len() {
            let new = image.of(&planes[original]);
            if planes.iter().all(|plane| (plane.phi_deg - new.phi_deg).abs() > SAME_DEG) {
                planes.push(new);
            }
        }
    }
    planes.sort_by(|a, b| a.phi_deg.total_cmp(&b.phi_deg));
}

/// The vector that B multiplies.
fn second_harmonic(polarization: Polarization, phi_deg: f64) -> Vector2<C64> {
    let [x, y] = polarization.unit_vector();
    let (sin, cos) = (2.0 * phi_deg).to_radians().sin_cos();
    Vector2::new(x * cos + y * sin, x * sin - y * cos)
}

/// B at each θ, by least squares. It is zero if the half planes cannot tell it from C, as when a
/// linear feed is given in one principal plane.
fn fit_half_differences(planes: &[HalfPlane], polarization: Polarization) -> Vec<C64> {
    let mut harmonics: Vec<Vector2<C64>> =
        planes.iter().map(|plane| second_harmonic(polarization, plane.phi_deg)).collect();

    // Their mean co-polar part looks just like C. Without it, B can be fitted on its own.
    let mean = harmonics.iter().sum::<Vector2<C64>>().unscale(planes.len() as f64);
    let co_polar = Vector2::from(polarization.unit_vector());
    for harmonic in &mut harmonics {
        *harmonic -= co_polar * co_polar.dotc(&mean);
    }

    let mut half_differences = vec![ZERO; planes[0].fields.len()];
    let sum_of_squares: f64 = harmonics.iter().map(Vector2::norm_squared).sum();
    if sum_of_squares > LEAST_MEAN_SQUARE * planes.len() as f64 {
        for (ring, half_difference) in half_differences.iter_mut().enumerate() {
            let fields = planes.iter().map(|plane| Vector2::from(plane.fields[ring]));
            let projection: C64 =
                harmonics.iter().zip(fields).map(|(harmonic, field)| harmonic.dotc(&field)).sum();
            *half_difference = projection / sum_of_squares;
        }
    }
    half_differences
}

/// The weight of one of `count` evenly spaced samples, at an angle from it, in the trigonometric
/// polynomial through them all.
fn trigonometric_weight(count: usize, radians: f64) -> f64 {
    let harmonic = |order: usize| {
        // The samples cannot tell the orders +count/2 and −count/2 apart, so those count once.
        let multiplicity = if 2 * order == count { 1.0 } else { 2.0 };
        multiplicity * (order as f64 * radians).cos()
    };
    (1.0 + (1..=count / 2).map(harmonic).sum::<f64>()) / count as f64
}

/// The half planes that count at a φ, each with its weight. The interpolation is trigonometric if
/// they are few and evenly spaced, and cubic otherwise.
fn interpolation_weights(planes: &[HalfPlane], phi_deg: f64) -> Vec<(usize, f64)> {
    let count = planes.len();
    let evenly_spaced = widest_gap_deg(planes) < 360.0 / count as f64 + SAME_DEG;
    if evenly_spaced && count < LEAST_PLANES {
        let angles = planes.iter().map(|plane| (phi_deg - plane.phi_deg) / 360.0 * TAU);
        return angles.map(|radians| trigonometric_weight(count, radians)).enumerate().collect();
    }

    // A copy of the half planes on each side lets the cubic pass through φ = 0.
    let mut nodes = Vec::with_capacity(3 * count);
    for shift_deg in [-360.0, 0.0, 360.0] {
        nodes.extend(planes.iter().map(|plane| plane.phi_deg + shift_deg));
    }
    Cubic::on(&nodes, phi_deg).terms().map(|(node, weight)| (node % count, weight)).collect()
}

/// The half plane at any φ, given B at each θ.
fn interpolated_plane(
    planes: &[HalfPlane],
    phi_deg: f64,
    polarization: Polarization,
    half_differences: &[C64],
) -> HalfPlane {
    let weights = interpolation_weights(planes, phi_deg);

    // What interpolation misses of the second harmonic is added back. That is nothing on a given
    // half plane, and makes a body of revolution exact between them.
    let interpolated: Vector2<C64> = weights
        .iter()
        .map(|&(plane, weight)| second_harmonic(polarization, planes[plane].phi_deg).scale(weight))
        .sum();
    let missed = second_harmonic(polarization, phi_deg) - interpolated;

    let mut fields = Vec::with_capacity(half_differences.len());
    for (ring, half_difference) in half_differences.iter().enumerate() {
        let [x, y] = weighted_sum(weights.iter().copied(), |plane| planes[plane].fields[ring]);
        fields.push([x + half_difference * missed.x, y + half_difference * missed.y]);
    }
    HalfPlane { phi_deg, fields }
}

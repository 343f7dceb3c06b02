//! A far field as files give it, sorted into half planes.

use crate::math::interpolation::Cubic;
use crate::math::{C64, ZERO};
use crate::media::Frequency;
use nalgebra::Vector3;

/// Angles closer than this are the same. Files round them.
pub const SAME_DEG: f64 = 1e-3;
/// The widest step in θ that can follow a feed's pattern.
const WIDEST_STEP_DEG: f64 = 30.0;

/// The field in one direction. θ and φ may have any range.
#[derive(Clone, Copy)]
pub struct Sample {
    /// The angle from the axis.
    pub theta_deg: f64,
    /// The angle around it.
    pub phi_deg: f64,
    /// The Ludwig-3 components along x and y, which are the same however a direction is named.
    pub field: [C64; 2],
}

/// The field along one half plane.
#[derive(Clone)]
pub struct HalfPlane {
    /// Its φ, from 0 to under 360°.
    pub phi_deg: f64,
    /// The field at each θ.
    pub fields: Vec<[C64; 2]>,
}

/// A far field at one frequency.
#[derive(Clone)]
pub struct FarField {
    /// Its frequency, if that is known.
    pub frequency: Option<Frequency>,
    /// The angles from the axis, rising from 0.
    pub(super) theta_deg: Vec<f64>,
    /// The half planes, by rising φ.
    pub(super) planes: Vec<HalfPlane>,
}

/// The direction with these angles, and its Ludwig-3 unit vectors.
pub fn triad(theta_deg: f64, phi_deg: f64) -> [Vector3<f64>; 3] {
    let ((sin, cos), (s, c)) = (theta_deg.to_radians().sin_cos(), phi_deg.to_radians().sin_cos());
    let (theta, phi) = (Vector3::new(cos * c, cos * s, -sin), Vector3::new(-s, c, 0.0));
    [Vector3::new(sin * c, sin * s, cos), theta * c - phi * s, theta * s + phi * c]
}

/// An angle from 0 to under 360°.
pub fn azimuth(phi_deg: f64) -> f64 {
    ((phi_deg + SAME_DEG).rem_euclid(360.0) - SAME_DEG).max(0.0)
}

impl FarField {
    /// Sorts samples, of which any may repeat a direction, or says why they make no pattern.
    pub fn new(frequency: Option<Frequency>, samples: Vec<Sample>) -> Result<Self, String> {
        let mut folded = Vec::with_capacity(samples.len());
        for sample in samples {
            if !(sample.theta_deg.abs() <= 720.0 && sample.phi_deg.abs() <= 720.0) {
                return Err(format!(
                    "it has the angles θ = {}, φ = {}",
                    sample.theta_deg, sample.phi_deg
                ));
            }
            if !sample.field.iter().all(|part| part.re.abs() < 1e30 && part.im.abs() < 1e30) {
                return Err(format!("its field is over 1e30 at θ = {}°", sample.theta_deg));
            }
            let theta = sample.theta_deg - 360.0 * (sample.theta_deg / 360.0).round();
            // A pole belongs to both halves of its plane.
            let at_pole = theta.abs() < SAME_DEG || theta.abs() > 180.0 - SAME_DEG;
            for turn in
                [0.0, 180.0].into_iter().filter(|&turn| at_pole || (turn > 0.0) == (theta < 0.0))
            {
                let theta_deg = if theta.abs() < SAME_DEG { 0.0 } else { theta.abs() };
                folded.push(Sample {
                    theta_deg,
                    phi_deg: azimuth(sample.phi_deg + turn),
                    ..sample
                });
            }
        }
        folded.sort_by(|a, b| a.phi_deg.total_cmp(&b.phi_deg));
        let mut halves = Vec::new();
        for half in folded.chunk_by(|a, b| b.phi_deg - a.phi_deg < SAME_DEG) {
            let mut half = half.to_vec();
            half.sort_by(|a, b| a.theta_deg.total_cmp(&b.theta_deg));
            half.dedup_by(|later, earlier| later.theta_deg - earlier.theta_deg < SAME_DEG);
            if half.iter().any(|s| s.theta_deg > 0.0 && s.theta_deg < 180.0 - SAME_DEG) {
                // The far pole may be all that this half has of the back.
                if let [.., before, last] = half[..]
                    && last.theta_deg - before.theta_deg > WIDEST_STEP_DEG
                {
                    half.pop();
                }
                halves.push(half);
            }
        }
        let angles =
            |half: &[Sample]| half.iter().map(|sample| sample.theta_deg).collect::<Vec<_>>();
        for thetas in halves.iter().map(|half| angles(half)) {
            let widest = thetas.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            if thetas.len() < 4
                || widest > WIDEST_STEP_DEG + SAME_DEG
                || thetas[0] > thetas[1] - thetas[0] + SAME_DEG
            {
                return Err(format!(
                    "a half plane of it has {} samples from θ = {}°, where at least 4 are needed, from the axis, in steps of at most {WIDEST_STEP_DEG}°",
                    thetas.len(),
                    thetas[0]
                ));
            }
        }
        let shortest = halves
            .iter()
            .min_by(|a, b| a[a.len() - 1].theta_deg.total_cmp(&b[b.len() - 1].theta_deg));
        let mut theta_deg = angles(shortest.ok_or("it has no samples off its axis")?);
        if theta_deg[0] > 0.0 {
            theta_deg.insert(0, 0.0);
        }
        let plane = |half: &Vec<Sample>| {
            let nodes = angles(half);
            let at =
                |&theta: &f64| blend(Cubic::on(&nodes, theta).terms(), |node| half[node].field);
            HalfPlane { phi_deg: half[0].phi_deg, fields: theta_deg.iter().map(at).collect() }
        };
        let planes: Vec<HalfPlane> = halves.iter().map(plane).collect();
        if planes
            .iter()
            .flat_map(|plane| plane.fields.as_flattened())
            .all(|part| part.norm() < 1e-30)
        {
            return Err("its field is zero everywhere".into());
        }
        Ok(Self { frequency, theta_deg, planes })
    }

    /// Takes away the phase of a source that is displaced by `slope` radians.
    pub(super) fn recentre(&mut self, slope: Vector3<f64>) {
        for plane in &mut self.planes {
            for (field, &theta) in plane.fields.iter_mut().zip(&self.theta_deg) {
                let turn = C64::cis(-slope.dot(&triad(theta, plane.phi_deg)[0]));
                *field = field.map(|part| part * turn);
            }
        }
    }
}

/// A weighted sum of fields.
pub fn blend(
    weights: impl Iterator<Item = (usize, f64)>,
    field: impl Fn(usize) -> [C64; 2],
) -> [C64; 2] {
    weights.fold([ZERO; 2], |[x, y], (node, weight)| {
        let [along_x, along_y] = field(node);
        [x + along_x * weight, y + along_y * weight]
    })
}

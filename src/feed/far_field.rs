//! A far field as files give it, sorted into half planes of constant φ.
//!
//! Files name directions in many ways: θ may be negative or run past the back, φ may have any
//! range, and a direction may appear twice. Here they all become half planes that share one list of
//! θ. Equation numbers refer to the note docs/method/far-field.md.

use crate::geometry::Direction;
use crate::math::interpolation::Cubic;
use crate::math::{C64, ZERO};
use crate::media::Frequency;
use nalgebra::Vector3;

/// Angles closer than this are the same, since files round them.
pub const SAME_DEG: f64 = 1e-3;
/// The widest step in θ that can follow a feed's pattern.
const WIDEST_STEP_DEG: f64 = 30.0;
/// A cubic needs this many samples in each half plane.
const LEAST_SAMPLES: usize = 4;
/// A number beyond two full circles is not an angle in degrees.
const GREATEST_ANGLE_DEG: f64 = 720.0;
/// Between these, the fourth power of a field neither overflows nor underflows.
const GREATEST_FIELD: f64 = 1e30;
const LEAST_FIELD: f64 = 1e-30;
/// The least power to divide by, which keeps the figures of an empty pattern finite.
pub const LEAST_POWER: f64 = 1e-300;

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
    /// The Ludwig-3 components at each θ.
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

/// A direction and its two Ludwig-3 unit vectors: note, eq. (1).
///
/// They are built from θ and φ, so unlike those of a `Frame` they are defined straight behind too.
pub struct Triad {
    /// The direction.
    pub direction: Direction,
    /// The unit vector of x polarization.
    pub x: Vector3<f64>,
    /// The unit vector of y polarization.
    pub y: Vector3<f64>,
}

impl Triad {
    /// The triad at these angles.
    pub fn new(theta_deg: f64, phi_deg: f64) -> Self {
        let (sin_theta, cos_theta) = theta_deg.to_radians().sin_cos();
        let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
        let along_theta = Vector3::new(cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta);
        let along_phi = Vector3::new(-sin_phi, cos_phi, 0.0);

        Self {
            direction: Vector3::new(sin_theta * cos_phi, sin_theta * sin_phi, cos_theta),
            x: along_theta * cos_phi - along_phi * sin_phi,
            y: along_theta * sin_phi + along_phi * cos_phi,
        }
    }
}

/// The same φ from 0 to under 360°. One that rounding has left just short of 360° becomes 0.
pub fn azimuth(phi_deg: f64) -> f64 {
    ((phi_deg + SAME_DEG).rem_euclid(360.0) - SAME_DEG).max(0.0)
}

/// The sum of `field(node)` times its weight, over the nodes of an interpolation.
pub fn weighted_sum(
    weights: impl Iterator<Item = (usize, f64)>,
    field: impl Fn(usize) -> [C64; 2],
) -> [C64; 2] {
    let mut sum = [ZERO; 2];
    for (node, weight) in weights {
        let [x, y] = field(node);
        sum[0] += x * weight;
        sum[1] += y * weight;
    }
    sum
}

impl Sample {
    /// Refuses numbers that cannot be a pattern's. NaN fails both comparisons.
    fn check(&self) -> Result<(), String> {
        let Self { theta_deg, phi_deg, field } = self;
        if !(theta_deg.abs() <= GREATEST_ANGLE_DEG && phi_deg.abs() <= GREATEST_ANGLE_DEG) {
            return Err(format!("it has the angles θ = {theta_deg}, φ = {phi_deg}"));
        }

        let in_range =
            |part: &C64| part.re.abs() < GREATEST_FIELD && part.im.abs() < GREATEST_FIELD;
        if !field.iter().all(in_range) {
            return Err(format!("its field is over 1e30 at θ = {theta_deg}°"));
        }
        Ok(())
    }

    /// Adds itself to `folded`, with θ from 0 to 180° and φ from 0 to under 360°.
    fn fold_into(self, folded: &mut Vec<Self>) {
        let signed_deg = self.theta_deg - 360.0 * (self.theta_deg / 360.0).round();
        let on_axis = signed_deg.abs() < SAME_DEG;
        let theta_deg = if on_axis { 0.0 } else { signed_deg.abs() };

        // A negative θ lies in the opposite half plane, and a pole lies in both.
        let at_pole = on_axis || theta_deg > 180.0 - SAME_DEG;
        if at_pole || signed_deg >= 0.0 {
            folded.push(Self { theta_deg, phi_deg: azimuth(self.phi_deg), ..self });
        }
        if at_pole || signed_deg < 0.0 {
            folded.push(Self { theta_deg, phi_deg: azimuth(self.phi_deg + 180.0), ..self });
        }
    }
}

/// The samples of one half plane, at the file's own θ, rising.
struct HalfCut {
    samples: Vec<Sample>,
}

impl HalfCut {
    /// From folded samples that share a φ. `None` if they are only the poles of the opposite half.
    fn new(samples: &[Sample]) -> Option<Self> {
        let mut samples = samples.to_vec();
        samples.sort_by(|a, b| a.theta_deg.total_cmp(&b.theta_deg));
        samples.dedup_by(|later, earlier| later.theta_deg - earlier.theta_deg < SAME_DEG);

        let off_poles = |at: &Sample| at.theta_deg > 0.0 && at.theta_deg < 180.0 - SAME_DEG;
        if !samples.iter().any(off_poles) {
            return None;
        }

        // The far pole may be all that this half has of the back.
        if let [.., before, last] = samples[..]
            && last.theta_deg - before.theta_deg > WIDEST_STEP_DEG
        {
            samples.pop();
        }
        Some(Self { samples })
    }

    fn theta_deg(&self) -> Vec<f64> {
        self.samples.iter().map(|sample| sample.theta_deg).collect()
    }

    fn last_theta_deg(&self) -> f64 {
        self.samples[self.samples.len() - 1].theta_deg
    }

    /// Refuses a cut that is too coarse to interpolate, or starts over a step from the axis.
    fn check(&self) -> Result<(), String> {
        let theta_deg = self.theta_deg();
        let widest_deg = theta_deg.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);

        if theta_deg.len() < LEAST_SAMPLES
            || widest_deg > WIDEST_STEP_DEG + SAME_DEG
            || theta_deg[0] > theta_deg[1] - theta_deg[0] + SAME_DEG
        {
            return Err(format!(
                "a half plane of it has {} samples from θ = {}°, where at least {LEAST_SAMPLES} \
                 are needed, from the axis, in steps of at most {WIDEST_STEP_DEG}°",
                theta_deg.len(),
                theta_deg[0]
            ));
        }
        Ok(())
    }

    /// Its field at other θ, by local cubics.
    fn resampled(&self, theta_deg: &[f64]) -> HalfPlane {
        let nodes = self.theta_deg();
        let field_at = |&theta: &f64| {
            weighted_sum(Cubic::on(&nodes, theta).terms(), |node| self.samples[node].field)
        };
        HalfPlane {
            phi_deg: self.samples[0].phi_deg,
            fields: theta_deg.iter().map(field_at).collect(),
        }
    }
}

impl FarField {
    /// Sorts samples, of which any may repeat a direction, or says why they make no pattern.
    pub fn new(frequency: Option<Frequency>, samples: Vec<Sample>) -> Result<Self, String> {
        let mut folded = Vec::with_capacity(samples.len());
        for sample in samples {
            sample.check()?;
            sample.fold_into(&mut folded);
        }

        folded.sort_by(|a, b| a.phi_deg.total_cmp(&b.phi_deg));
        let by_phi = folded.chunk_by(|a, b| b.phi_deg - a.phi_deg < SAME_DEG);
        let cuts: Vec<HalfCut> = by_phi.filter_map(HalfCut::new).collect();
        for cut in &cuts {
            cut.check()?;
        }

        // Every half plane takes the angles of the shortest, so that none is extended backward.
        let shortest = cuts.iter().min_by(|a, b| a.last_theta_deg().total_cmp(&b.last_theta_deg()));
        let mut theta_deg = shortest.ok_or("it has no samples off its axis")?.theta_deg();
        if theta_deg[0] > 0.0 {
            theta_deg.insert(0, 0.0);
        }
        let planes: Vec<HalfPlane> = cuts.iter().map(|cut| cut.resampled(&theta_deg)).collect();

        let mut parts = planes.iter().flat_map(|plane| plane.fields.as_flattened());
        if parts.all(|part| part.norm() < LEAST_FIELD) {
            return Err("its field is zero everywhere".into());
        }
        Ok(Self { frequency, theta_deg, planes })
    }

    /// Refers its phase to another point. `offset_radians` is that point times the wavenumber.
    pub(super) fn move_origin(&mut self, offset_radians: Vector3<f64>) {
        for plane in &mut self.planes {
            for (field, &theta_deg) in plane.fields.iter_mut().zip(&self.theta_deg) {
                let direction = Triad::new(theta_deg, plane.phi_deg).direction;
                let phasor = C64::cis(-offset_radians.dot(&direction));
                *field = field.map(|part| part * phasor);
            }
        }
    }
}

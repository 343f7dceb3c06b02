//! A feed from its far fields at some frequencies, in one polarization.
//!
//! The other polarization is that of the same feed rotated by 90°, or for a circular wave that of its
//! mirror image. Both are exact for a round horn with two ports. Between frequencies, the phase centre
//! and the pattern about it are each interpolated linearly. Equation numbers refer to the note
//! docs/method/far-field.md.

use super::Polarization;
use super::far_field::{FarField, LEAST_POWER};
use super::sphere::{Field, Sphere};
use super::stokes::{Dominant, Stokes};
use super::symmetry::{Symmetry, complete};
use crate::geometry::{Direction, Frame};
use crate::math::{C64, ZERO};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use serde::Deserialize;

/// A weight, or a difference of cosines, that is no more than rounding.
const ROUNDING: f64 = 1e-12;

/// The point of a pattern that is put at the feed's position.
#[derive(Clone, Copy)]
pub enum PhaseCentre {
    /// The one that its phase refers to.
    Origin,
    /// So many millimetres from that, along its own axes. Its frequencies must be known.
    Offset(Vector3<f64>),
    /// The one that best flattens the phase of its main beam, at its middle frequency.
    Fitted,
}

/// The power that gain refers to.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Power {
    /// What the pattern radiates, by integration. The feed's own loss is left out.
    Radiated,
    /// What the file's scale refers to. The feed's own loss counts.
    File,
}

/// How a pattern sits in the feed's frame.
#[derive(Clone, Copy)]
pub struct Mounting {
    /// Takes a vector from the pattern's own axes to the feed's.
    pub rotation: Matrix3<f64>,
    /// What is put at the feed's position.
    pub centre: PhaseCentre,
}

/// What a pattern shows at one frequency.
pub struct PatternSummary {
    /// The frequency, if it is known.
    pub frequency: Option<Frequency>,
    /// The peak of the power, as the file scales it.
    pub peak: f64,
    /// The mean of that power over the sphere, which is the share of the input that is radiated.
    pub radiated: f64,
    /// The peak over the mean.
    pub directivity: f64,
    /// The angle from the feed's axis to the peak.
    pub squint_deg: f64,
    /// The greatest θ that has a value.
    pub last_theta_deg: f64,
    /// The mean power at that θ, as a share of the peak.
    pub edge_share: f64,
    /// The fitted phase centre, from the pattern's origin and along its own axes, if the frequency is
    /// known.
    pub centre_mm: Option<Vector3<f64>>,
}

/// A feed whose pattern is known at samples of direction and frequency.
pub struct Sampled {
    /// The pattern at each frequency, rising.
    spheres: Vec<Sphere>,
    /// What each of those is multiplied by, to set its power and to match its phase to the last.
    scales: Vec<C64>,
    /// The port that the pattern was given for, and the orthogonal one.
    ports: [Port; 2],
    /// What was assumed at the middle frequency.
    symmetry: Symmetry,
    /// For each frequency, rising.
    pub summaries: Vec<PatternSummary>,
    /// The magnitude of the correlation between the patterns at each two neighbouring frequencies.
    pub correlations: Vec<f64>,
    /// The pattern's own polarization, and the share of its main beam's power that has it.
    pub dominant: Dominant,
}

/// One of a feed's two inputs: note, eq. (15).
struct Port {
    /// Takes a vector from the pattern's axes to the feed's.
    to_feed: Matrix3<f64>,
    /// The x and y parts of the polarization that it radiates.
    polarization: [C64; 2],
}

impl Port {
    /// The port of a pattern that is mounted with this `rotation`, and the orthogonal port.
    fn pair(rotation: Matrix3<f64>, polarization: Polarization) -> [Self; 2] {
        let [x, y] = polarization.unit_vector();
        let orthogonal = if polarization.is_circular() {
            let mirror_in_y = Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, 1.0));
            Self { to_feed: mirror_in_y * rotation, polarization: [x, -y] }
        } else {
            let x_to_y = Matrix3::new(0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0);
            Self { to_feed: x_to_y * rotation, polarization: [-y, x] }
        };
        [Self { to_feed: rotation, polarization: [x, y] }, orthogonal]
    }

    /// Its input when the feed is driven for a field of these x and y `parts`.
    fn excitation(&self, parts: [C64; 2]) -> C64 {
        let [x, y] = self.polarization;
        x.conj() * parts[0] + y.conj() * parts[1]
    }
}

/// One of the two patterns on either side of a frequency.
#[derive(Clone, Copy)]
struct Neighbour {
    index: usize,
    weight: f64,
}

/// The pattern at one frequency, completed and measured.
struct Completed {
    sphere: Sphere,
    summary: PatternSummary,
    symmetry: Symmetry,
}

impl Completed {
    fn new(mut field: FarField, mounting: Mounting) -> Self {
        // A stated centre is applied first, so that its phase is never interpolated in φ.
        let frequency = field.frequency;
        let mut offset_mm = Vector3::zeros();
        if let PhaseCentre::Offset(stated_mm) = mounting.centre
            && let Some(frequency) = frequency
        {
            offset_mm = stated_mm;
            field.move_origin(stated_mm * frequency.wavenumber());
        }

        let symmetry = complete(&mut field);
        let sphere = Sphere::new(&field);

        let peak = sphere.peak();
        let radiated = sphere.mean_power().max(LEAST_POWER);
        let cos_squint = (mounting.rotation * peak.direction).z.clamp(-1.0, 1.0);
        let summary = PatternSummary {
            frequency,
            peak: peak.power,
            radiated,
            directivity: peak.power / radiated,
            squint_deg: cos_squint.acos().to_degrees(),
            last_theta_deg: sphere.last_theta_deg(),
            edge_share: sphere.ring_powers().last().map_or(0.0, |edge| edge / peak.power),
            centre_mm: frequency
                .map(|frequency| offset_mm + sphere.phase_slope / frequency.wavenumber()),
        };
        Self { sphere, summary, symmetry }
    }

    /// The polarization of what it radiates into the front half of the feed's frame.
    fn polarization(&self, rotation: &Matrix3<f64>) -> Dominant {
        let mut stokes = Stokes::default();
        for node in self.sphere.nodes() {
            let direction = rotation * node.direction;
            if direction.z > 0.0 {
                let field = transformed(rotation, node.field).unscale(self.summary.peak.sqrt());
                stokes.add(ludwig3(direction, field), node.area_share);
            }
        }
        stokes.dominant()
    }

    /// A pattern without a frequency is the only one, so any value serves for its wavenumber.
    fn wavenumber(&self) -> f64 {
        self.summary.frequency.map_or(1.0, Frequency::wavenumber)
    }
}

/// The Ludwig-3 components of a field, in the frame that it and its direction are given in.
fn ludwig3(direction: Direction, field: Field) -> [C64; 2] {
    Frame::PANEL.ludwig3(direction).map(|unit| (0..3).map(|axis| field[axis] * unit[axis]).sum())
}

/// A real matrix times a complex field.
fn transformed(matrix: &Matrix3<f64>, field: Field) -> Field {
    Field::from_fn(|row, _| (0..3).map(|column| field[column] * matrix[(row, column)]).sum())
}

/// The factors that give each pattern unit power, and the phase of the one before it.
///
/// A phase that a whole pattern shares does nothing to the antenna, but a length of waveguide can
/// change it so much between two frequencies that their patterns would cancel when interpolated.
fn matching_scales(patterns: &[Completed], correlations: &[C64]) -> Vec<C64> {
    let mut phase = 0.0;
    let mut scales = Vec::with_capacity(patterns.len());
    for (index, pattern) in patterns.iter().enumerate() {
        if index > 0 {
            phase -= correlations[index - 1].arg();
        }
        scales.push(C64::from_polar(pattern.summary.radiated.powf(-0.5), phase));
    }
    scales
}

impl Sampled {
    /// From fields at rising frequencies, or one at none. Gain refers to the power that they radiate.
    pub fn new(fields: Vec<FarField>, mounting: Mounting) -> Self {
        let mut patterns: Vec<Completed> =
            fields.into_par_iter().map(|field| Completed::new(field, mounting)).collect();
        let middle = patterns.len() / 2;

        // The feed is mounted once, so its centre still moves with frequency about that place.
        if let PhaseCentre::Fitted = mounting.centre {
            let centre_mm = patterns[middle].sphere.phase_slope / patterns[middle].wavenumber();
            for pattern in &mut patterns {
                pattern.sphere.phase_slope -= centre_mm * pattern.wavenumber();
            }
        }

        let correlations: Vec<C64> = patterns
            .par_windows(2)
            .map(|pair| pair[0].sphere.correlation(&pair[1].sphere))
            .collect();
        let scales = matching_scales(&patterns, &correlations);

        let dominant = patterns[middle].polarization(&mounting.rotation);
        let symmetry = patterns[middle].symmetry;
        let (spheres, summaries) =
            patterns.into_iter().map(|pattern| (pattern.sphere, pattern.summary)).unzip();
        Self {
            spheres,
            scales,
            ports: Port::pair(mounting.rotation, dominant.polarization),
            symmetry,
            summaries,
            correlations: correlations.iter().map(|correlation| correlation.norm()).collect(),
            dominant,
        }
    }

    /// Makes gain refer to the power that the fields' own scale does.
    pub fn keep_scale(&mut self) {
        for scale in &mut self.scales {
            *scale /= scale.norm();
        }
    }

    /// What had to be assumed between its half planes, if anything.
    pub fn assumed_symmetry(&self) -> Option<&'static str> {
        let polarization = self.dominant.polarization;
        match self.symmetry {
            Symmetry::None => None,
            Symmetry::Images if polarization.is_circular() => {
                Some("the same after a rotation by 90°")
            }
            Symmetry::Images => Some("symmetric about the planes φ = 0 and 90°"),
            Symmetry::Revolution => Some("a body of revolution"),
        }
    }

    /// Whether it has values in a direction of the feed's frame, in both polarizations.
    pub fn covers(&self, direction: Direction) -> bool {
        let reach_deg =
            self.summaries.iter().map(|summary| summary.last_theta_deg).fold(180.0, f64::min);
        let least_cosine = reach_deg.to_radians().cos() - ROUNDING;
        self.ports.iter().all(|port| port.to_feed.tr_mul(&direction).z >= least_cosine)
    }

    /// The patterns below and above a frequency. Outside their range, both are the nearest.
    fn neighbours(&self, frequency: Frequency) -> [Neighbour; 2] {
        let count_below =
            self.summaries.partition_point(|summary| summary.frequency <= Some(frequency));
        let low = count_below.saturating_sub(1);
        let high = count_below.min(self.summaries.len() - 1);

        let ghz = |index: usize| self.summaries[index].frequency.map_or(0.0, Frequency::ghz);
        let share =
            if low == high { 0.0 } else { (frequency.ghz() - ghz(low)) / (ghz(high) - ghz(low)) };
        [Neighbour { index: low, weight: 1.0 - share }, Neighbour { index: high, weight: share }]
    }

    /// The same as [`Self::phase_slope`], along the pattern's own axes.
    fn own_phase_slope(&self, [low, high]: [Neighbour; 2]) -> Vector3<f64> {
        self.spheres[low.index].phase_slope * low.weight
            + self.spheres[high.index].phase_slope * high.weight
    }

    /// The vector from the feed's position to its true phase centre, times the wavenumber, in the
    /// feed's frame.
    pub fn phase_slope(&self, frequency: Frequency) -> Vector3<f64> {
        self.ports[0].to_feed * self.own_phase_slope(self.neighbours(frequency))
    }

    /// A weighted mean of unlike patterns has less power than either. This factor restores it.
    fn power_correction(&self, [low, high]: [Neighbour; 2]) -> f64 {
        let correlation = self.correlations.get(low.index).unwrap_or(&1.0);
        let power = low.weight * low.weight
            + high.weight * high.weight
            + 2.0 * low.weight * high.weight * correlation;
        power.powf(-0.5)
    }

    /// See [`Radiation::field`](super::Radiation::field), and the note's eqs. (14) and (15).
    pub fn field(&self, direction: Direction, frequency: Frequency, parts: [C64; 2]) -> [C64; 2] {
        let neighbours = self.neighbours(frequency);
        let phase_slope = self.own_phase_slope(neighbours);
        let correction = self.power_correction(neighbours);

        let mut sum = Field::zeros();
        for port in &self.ports {
            let excitation = port.excitation(parts);
            let own_direction = port.to_feed.tr_mul(&direction);
            for Neighbour { index, weight } in neighbours {
                if weight * excitation.norm() > ROUNDING {
                    let factor = excitation
                        * self.scales[index]
                        * C64::from_polar(weight * correction, phase_slope.dot(&own_direction));
                    let field = self.spheres[index].at(own_direction);
                    sum += transformed(&port.to_feed, field) * factor;
                }
            }
        }

        // Ludwig's components are undefined straight behind the feed.
        if direction.z > -1.0 + ROUNDING { ludwig3(direction, sum) } else { [ZERO; 2] }
    }
}

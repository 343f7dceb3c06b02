//! A feed from its far fields at some frequencies, in one polarization.
//!
//! The other polarization is that of the same feed turned by a quarter, or for a circular wave that
//! of its mirror image. Both are exact for a round horn with two ports.

use super::far_field::FarField;
use super::sphere::{Field, Sphere};
use super::symmetry::{Stokes, Symmetry, complete};
use crate::feed::Polarization;
use crate::geometry::{Direction, Frame};
use crate::math::{C64, ZERO};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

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
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, schemars::JsonSchema)]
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
    /// Turns the pattern's own axes into the feed's.
    pub rotation: Matrix3<f64>,
    /// What is put at the feed's position.
    pub centre: PhaseCentre,
}

/// What a pattern shows at one frequency.
pub struct Facts {
    /// The frequency, if it is known.
    pub frequency: Option<Frequency>,
    /// The peak of the power as the file scales it.
    pub peak: f64,
    /// Its mean over the sphere: the share of the drive that is radiated.
    pub radiated: f64,
    /// The one over the other.
    pub directivity: f64,
    /// The angle from the feed's axis to the peak.
    pub squint_deg: f64,
    /// The greatest θ that has a value.
    pub reach_deg: f64,
    /// The power there, as a share of the peak.
    pub edge: f64,
    /// The fitted phase centre, from the pattern's origin and along its own axes, if the frequency is known.
    pub centre_mm: Option<Vector3<f64>>,
}

/// The feed.
pub struct Sampled {
    spheres: Vec<Sphere>,
    /// What each is multiplied by.
    scales: Vec<C64>,
    /// For each polarization: the matrix from the pattern's axes, and its field on the axis.
    ports: [(Matrix3<f64>, [C64; 2]); 2],
    symmetry: Symmetry,
    /// For each frequency, rising.
    pub facts: Vec<Facts>,
    /// How alike the patterns at each two neighbouring frequencies are: 1 at most.
    pub likenesses: Vec<f64>,
    /// The pattern's own polarization, and the share of its main beam's power that has it.
    pub polarization: (Polarization, f64),
}

fn ludwig3(direction: Direction, field: Field) -> [C64; 2] {
    Frame::PANEL.ludwig3(direction).map(|unit| (0..3).map(|i| field[i] * unit[i]).sum())
}

fn turned(matrix: &Matrix3<f64>, field: Field) -> Field {
    Field::from_fn(|i, _| (0..3).map(|j| field[j] * matrix[(i, j)]).sum())
}

impl Sampled {
    /// From fields at rising frequencies, or one at none. Gain refers to the power that they radiate.
    pub fn new(fields: Vec<FarField>, Mounting { rotation, centre }: Mounting) -> Self {
        let build = |mut field: FarField| {
            let (frequency, mut offset) = (field.frequency, Vector3::zeros());
            if let (PhaseCentre::Offset(stated), Some(frequency)) = (centre, frequency) {
                offset = stated;
                field.recentre(stated * frequency.wavenumber());
            }
            let (field, symmetry) = complete(field);
            let sphere = Sphere::new(&field);
            let ((toward, peak), radiated) = (sphere.peak(), sphere.mean_power().max(1e-300));
            let facts = Facts {
                frequency,
                peak,
                radiated,
                directivity: peak / radiated,
                squint_deg: (rotation * toward).z.clamp(-1.0, 1.0).acos().to_degrees(),
                reach_deg: sphere.reach_deg(),
                edge: sphere.ring_powers().last().map_or(0.0, |edge| edge / peak),
                centre_mm: frequency
                    .map(|frequency| offset + sphere.slope / frequency.wavenumber()),
            };
            (sphere, (facts, symmetry))
        };
        let (mut spheres, (facts, symmetries)): (Vec<_>, (Vec<_>, Vec<_>)) =
            fields.into_par_iter().map(build).unzip();
        let (middle, k) =
            (facts.len() / 2, |i: usize| facts[i].frequency.map_or(1.0, Frequency::wavenumber));
        if let PhaseCentre::Fitted = centre {
            let offset = spheres[middle].slope / k(middle);
            spheres.iter_mut().enumerate().for_each(|(i, sphere)| sphere.slope -= offset * k(i));
        }
        // A phase that a whole pattern shares does nothing, so each is turned to match the one before.
        let likenesses: Vec<C64> =
            spheres.par_windows(2).map(|pair| pair[0].likeness(&pair[1])).collect();
        let turns = likenesses.iter().scan(0.0, |turn, likeness| {
            *turn -= likeness.arg();
            Some(*turn)
        });
        let scales = [0.0].into_iter().chain(turns).zip(&facts);
        let scales =
            scales.map(|(turn, facts)| C64::from_polar(facts.radiated.powf(-0.5), turn)).collect();
        let mut stokes = Stokes::default();
        for (direction, field, share) in
            spheres[middle].nodes().filter(|node| (rotation * node.0).z > 0.0)
        {
            let field = turned(&rotation, field).unscale(facts[middle].peak.sqrt());
            stokes.add(ludwig3(rotation * direction, field), share);
        }
        let polarization = stokes.nearest();
        let [x, y] = polarization.0.co_and_cross()[0];
        let (twin, on_axis) = if polarization.0.is_circular() {
            (Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, 1.0)), [x, -y])
        } else {
            (Matrix3::new(0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0), [-y, x])
        };
        Self {
            spheres,
            scales,
            ports: [(rotation, [x, y]), (twin * rotation, on_axis)],
            symmetry: symmetries[middle],
            facts,
            likenesses: likenesses.iter().map(|likeness| likeness.norm()).collect(),
            polarization,
        }
    }

    /// Makes gain refer to the power that the fields' own scale does.
    pub fn keep_scale(&mut self) {
        self.scales.iter_mut().for_each(|scale| *scale /= scale.norm());
    }

    /// What had to be assumed between its half planes, if anything.
    pub fn assumed_symmetry(&self) -> Option<&'static str> {
        match self.symmetry {
            Symmetry::None => None,
            Symmetry::Images if self.polarization.0.is_circular() => {
                Some("the same after a quarter turn")
            }
            Symmetry::Images => Some("symmetric about the planes φ = 0 and 90°"),
            Symmetry::Revolution => Some("a body of revolution"),
        }
    }

    /// Whether it has values in a direction of the feed's frame, in both polarizations.
    pub fn covers(&self, direction: Direction) -> bool {
        let reach = self.facts.iter().map(|facts| facts.reach_deg).fold(180.0, f64::min);
        self.ports
            .iter()
            .all(|port| port.0.tr_mul(&direction).z >= reach.to_radians().cos() - 1e-12)
    }

    /// The two patterns on either side of a frequency, with their weights. Outside them, the nearest.
    fn neighbours(&self, frequency: Frequency) -> [(usize, f64); 2] {
        let above = self.facts.partition_point(|facts| facts.frequency <= Some(frequency));
        let [low, high] = [above.saturating_sub(1), above.min(self.facts.len() - 1)];
        let ghz = |i: usize| self.facts[i].frequency.map_or(0.0, Frequency::ghz);
        let share =
            if low == high { 0.0 } else { (frequency.ghz() - ghz(low)) / (ghz(high) - ghz(low)) };
        [(low, 1.0 - share), (high, share)]
    }

    fn own_slope(&self, frequency: Frequency) -> Vector3<f64> {
        self.neighbours(frequency).iter().map(|&(i, weight)| self.spheres[i].slope * weight).sum()
    }

    /// How far the true phase centre is from the feed's position, in radians, in the feed's frame.
    pub fn phase_slope(&self, frequency: Frequency) -> Vector3<f64> {
        self.ports[0].0 * self.own_slope(frequency)
    }

    /// See [`super::Radiation::field`].
    pub fn field(&self, direction: Direction, frequency: Frequency, parts: [C64; 2]) -> [C64; 2] {
        let (neighbours, slope, mut sum) =
            (self.neighbours(frequency), self.own_slope(frequency), Field::zeros());
        let [(low, a), (_, b)] = neighbours;
        // A blend of unlike patterns has less power than either.
        let restored =
            (a * a + b * b + 2.0 * a * b * self.likenesses.get(low).unwrap_or(&1.0)).powf(-0.5);
        for (matrix, [x, y]) in &self.ports {
            let (drive, own) =
                (x.conj() * parts[0] + y.conj() * parts[1], matrix.tr_mul(&direction));
            for &(i, weight) in
                neighbours.iter().filter(|neighbour| neighbour.1 * drive.norm() > 1e-12)
            {
                let factor =
                    drive * self.scales[i] * C64::from_polar(weight * restored, slope.dot(&own));
                sum += turned(matrix, self.spheres[i].at(own)) * factor;
            }
        }
        if direction.z > -1.0 + 1e-12 { ludwig3(direction, sum) } else { [ZERO; 2] }
    }
}

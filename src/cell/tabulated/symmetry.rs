//! What a table tells of the incidences and the polarization that it does not list.
//!
//! A symmetry is used only where the table allows it, and whatever is then still assumed is said.

use super::{Entry, Key, NEAR_DEG, Response, Tabulated};
use crate::media::{Frequency, Incidence};
use serde::Serialize;

/// A cross term above this, where a mirror symmetry would make it vanish, shows that there is none. It is the
/// loosest accuracy, and above the noise of a measurement.
const ASYMMETRY: f64 = 0.05;

/// Two lengths within this share of each other are the same.
const SAME_LENGTH: f64 = 1e-6;

/// What is known of the quadrants of φ that a table lacks.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub enum Quadrants {
    /// It goes beyond the first, and stands for no other.
    AsListed,
    /// It lies in the first, and is of a cell that is symmetric about x and y.
    Mirrored,
    /// The same, though it has cross terms and no incidence at which they would show an asymmetry.
    MirroredOnTrust,
    /// It lies in the first, and shows that its cell has no such symmetry.
    Asymmetric,
}

impl Quadrants {
    /// Those of some `entries`, whose φ has a range.
    pub fn of(entries: &[Entry], [low_deg, high_deg]: [f64; 2]) -> Self {
        if low_deg < 0.0 || high_deg > 90.0 {
            return Self::AsListed;
        }

        // A wave in a plane of symmetry cannot be depolarized.
        let in_plane = |own: &&Entry| own.theta_deg == 0.0 || own.phi_deg % 90.0 == 0.0;
        let depolarizes = |own: &Entry| own.s.m12.norm().max(own.s.m21.norm()) > ASYMMETRY;
        let mut telling = entries.iter().filter(in_plane).peekable();
        if telling.peek().is_none() && entries.iter().any(depolarizes) {
            Self::MirroredOnTrust
        } else if telling.any(depolarizes) {
            Self::Asymmetric
        } else {
            Self::Mirrored
        }
    }
}

/// On a square lattice, mirroring a cell in the line x = y exchanges its sides, and gives
/// Syy(a, b; u, v) = Sxx(b, a; v, u).
#[derive(Clone, Serialize)]
pub struct Exchange {
    /// The axis whose reflection the table gives.
    given: usize,
    mirror_images: Vec<usize>,
}

impl Exchange {
    /// A `response` of the table, with the reflection that it lacks.
    pub fn completed(
        &self,
        cell: &Tabulated,
        response: Response,
        frequency: Frequency,
        Incidence { u, v }: Incidence,
        values: &[f64],
    ) -> Response {
        let exchanged: Vec<f64> = self.mirror_images.iter().map(|&image| values[image]).collect();
        let image = cell.look_up(frequency, Incidence { u: v, v: u }, &exchanged);

        let mut s = response.s;
        let lacking = 1 - self.given;
        s[(lacking, lacking)] = image.s[(self.given, self.given)];
        Response::new(s, response.error.max(image.error))
    }
}

impl Tabulated {
    /// What must be said of how the table stands for other quadrants of φ.
    pub fn quadrant_warning(&self) -> Option<&'static str> {
        match self.quadrants {
            Quadrants::AsListed | Quadrants::Mirrored => None,
            Quadrants::MirroredOnTrust => Some(
                "it is mirrored into the other quadrants of φ, which is right only for a cell that is symmetric \
                 about x and y. Rows at φ = 0 would show that",
            ),
            // At normal incidence there is no other quadrant.
            Quadrants::Asymmetric => (self.theta_range_deg[1] > 0.0).then_some(
                "its cross terms show that the cell has no mirror symmetry, so it is not mirrored into the other \
                 quadrants of φ. Give φ over all 360°",
            ),
        }
    }

    /// Whether one reflection can serve for x and y: the cell has one size, and is lit from its normal.
    pub fn may_be_isotropic(&self) -> bool {
        let is_own_image = self.mirror_images.as_deref() == Some(&[0]);
        is_own_image && self.theta_range_deg[1] <= NEAR_DEG
    }

    /// Takes the table to give the reflection along one axis alone, and finds the other by symmetry if it can.
    /// It returns what must then be said, if anything.
    pub fn complete_from(&mut self, given: usize) -> Option<String> {
        let [own, lacking] = [given, 1 - given].map(|axis| ["Sxx", "Syy"][axis]);
        let is_same = |a: f64, b: f64| (a - b).abs() <= SAME_LENGTH * a.max(b);
        let [along_x, along_y] = self.lattice.period_mm;
        let has_same_range = |(index, &image): (usize, &usize)| {
            let [own, image] = [index, image].map(|own| self.parameters[own].limits);
            is_same(own[0], image[0]) && is_same(own[1], image[1])
        };

        let is_square = is_same(along_x, along_y) && !self.lattice.staggered;
        let mirror_images = self.mirror_images.clone().filter(|images| {
            is_square
                && self.quadrants != Quadrants::Asymmetric
                && images.iter().enumerate().all(has_same_range)
        });
        let Some(mirror_images) = mirror_images else {
            return Some(format!(
                "it does not give {lacking}, and no symmetry does, so {own} stands in for it. Results in that \
                 polarization, and in circular ones, may be far off. Give {lacking} too"
            ));
        };

        let has_two_sides = mirror_images.iter().enumerate().any(|(index, &image)| index != image);
        self.exchange = Some(Exchange { given, mirror_images });
        self.key = Key::of("completed", &(self.key, &self.exchange));

        let [low_deg, high_deg] = self.phi_range_deg;
        let is_own_image =
            (low_deg + high_deg - 90.0).abs() <= NEAR_DEG || high_deg - low_deg >= 360.0;
        let lacks_planes = self.theta_range_deg[1] > NEAR_DEG && !is_own_image;
        let doubts = [
            (!has_two_sides, "the element is taken to be alike along x and y"),
            (lacks_planes, "the nearest φ stands in for 90° − φ"),
        ];
        let doubts: Vec<&str> =
            doubts.into_iter().filter(|&(holds, _)| holds).map(|(_, own)| own).collect();
        (!doubts.is_empty()).then(|| {
            format!(
                "it does not give {lacking}, which is found from {own} by symmetry: {}",
                doubts.join(", and ")
            )
        })
    }
}

//! Horns from their dimensions, by integrating the field over the aperture.
//!
//! The aperture has the feeding mode's amplitude and the phase of a wave from the flare's apex, and
//! radiates as a Huygens source. With Δ(ρ) for that wave's extra path at a distance ρ from the axis,
//! a for a round aperture's radius, and W for a rectangular one's width along y, the far field is
//!
//! ```text
//! corrugated:  (1 + cos θ) ∫ J₀(2.405 ρ/a) J₀(kρ sin θ) exp(−jkΔ(ρ)) ρ dρ,
//! pyramidal:   (1 + cos θ) ∫ cos(kx sin θ cos φ) exp(−jkΔ(x)) dx
//!                          ∫ cos(πy/W) cos(ky sin θ sin φ) exp(−jkΔ(y)) dy,
//! ```
//!
//! all of it x-polarized: see docs/method/far-field.md, eqs. (4) to (6). Constant factors are left
//! out, since the pattern is later scaled by its own power. Nothing diffracts at the rim, so this is
//! good only for the main beam.

use super::far_field::{FarField, HalfPlane};
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, ZERO, extent, linspace};
use crate::media::Frequency;
use std::f64::consts::PI;

/// The first zero of J₀, at which a corrugated wall stands in the HE11 mode.
const FIRST_ZERO_OF_J0: f64 = 2.404_825_557_695_773;

/// The sides that an aperture may have. The rim, which the model leaves out, shapes the main beam of
/// a smaller one, and the work grows as the square of the side.
const LEAST_WAVELENGTHS: f64 = 0.75;
const MOST_WAVELENGTHS: f64 = 40.0;

/// The aperture is integrated in intervals no longer than this, as k times their length, each by
/// Gauss's rule of so many points. That is over sixteen points to a wavelength.
const RADIANS_PER_INTERVAL: f64 = 3.0;
const POINTS_PER_INTERVAL: usize = 8;

/// The pattern gets one more sample in each degree of θ for each such step in k times the widest
/// side. That keeps at least nine samples to a sidelobe, for the cubics that interpolate them.
const RADIANS_PER_SAMPLE_IN_A_DEGREE: f64 = 40.0;

/// A pyramidal horn is computed every 5° over one quadrant, which its two mirror planes make into
/// the 72 half planes of a completed pattern.
const PLANES_IN_QUADRANT: usize = 19;

/// A horn. Each length is along its axis, from the waveguide to the aperture.
#[derive(Clone, Copy, Debug)]
pub enum Horn {
    /// A conical horn in the balanced HE11 mode.
    Corrugated {
        /// The diameter of the aperture.
        aperture_mm: f64,
        /// The diameter of the waveguide.
        waveguide_mm: f64,
        /// The flare's length.
        length_mm: f64,
    },
    /// A rectangular horn in the TE10 mode, with its field along x.
    Pyramidal {
        /// The aperture's width in the H plane and its height in the E plane.
        aperture_mm: [f64; 2],
        /// The same of the waveguide.
        waveguide_mm: [f64; 2],
        /// The flare's length.
        length_mm: f64,
    },
}

/// A horn's section in one plane through its axis.
#[derive(Clone, Copy)]
struct Flare {
    aperture_mm: f64,
    waveguide_mm: f64,
    length_mm: f64,
}

/// A point of the integral from the axis to the rim.
struct AperturePoint {
    /// Its distance from the axis, as a share of the rim's.
    share: f64,
    /// Its weight in the integral, times the aperture's field there.
    weight: C64,
}

impl Flare {
    /// The points from the axis to the rim, for a mode whose amplitude is `taper(share)`.
    fn points(self, k: f64, taper: impl Fn(f64) -> f64) -> Vec<AperturePoint> {
        let rim_mm = self.aperture_mm / 2.0;
        // One over the distance to the apex, which is zero for a tube.
        let curvature = (1.0 - self.waveguide_mm / self.aperture_mm) / self.length_mm;

        let intervals = 1 + (k * rim_mm / RADIANS_PER_INTERVAL) as usize;
        let rule = gauss_legendre(POINTS_PER_INTERVAL);
        let mut points = Vec::new();
        for interval in 0..intervals {
            for &(node, weight) in &rule {
                let share = (interval as f64 + (1.0 + node) / 2.0) / intervals as f64;
                let extra_path_mm = curvature * (share * rim_mm).powi(2)
                    / (1.0 + (curvature * share * rim_mm).hypot(1.0));
                let delayed = C64::from_polar(weight / intervals as f64, -k * extra_path_mm);
                points.push(AperturePoint { share, weight: delayed * taper(share) });
            }
        }
        points
    }
}

/// The transform of a field that is even about the axis, for a wave with this phase at the rim.
fn cosine_transform(points: &[AperturePoint], rim_radians: f64) -> C64 {
    points.iter().map(|point| point.weight * (rim_radians * point.share).cos()).sum()
}

/// One half plane of a Huygens source, whose aperture has the `transform` of sin θ.
fn huygens_plane(phi_deg: f64, theta_deg: &[f64], transform: impl Fn(f64) -> C64) -> HalfPlane {
    let field_at = |theta: &f64| {
        let (sin, cos) = theta.to_radians().sin_cos();
        [transform(sin) * (1.0 + cos), ZERO]
    };
    HalfPlane { phi_deg, fields: theta_deg.iter().map(field_at).collect() }
}

/// The balanced HE11 mode radiates alike at every φ, so one half plane is enough.
fn corrugated_plane(flare: Flare, k: f64, theta_deg: &[f64]) -> HalfPlane {
    // The first factor is the ρ of ρ dρ.
    let rings = flare.points(k, |share| share * libm::j0(FIRST_ZERO_OF_J0 * share));
    let radius_mm = flare.aperture_mm / 2.0;

    huygens_plane(0.0, theta_deg, |sin_theta| {
        let rim_radians = k * sin_theta * radius_mm;
        rings.iter().map(|ring| ring.weight * libm::j0(rim_radians * ring.share)).sum()
    })
}

/// The TE10 mode is a cosine across the H plane and uniform across the E plane.
fn pyramidal_planes(h_plane: Flare, e_plane: Flare, k: f64, theta_deg: &[f64]) -> Vec<HalfPlane> {
    let along_x = e_plane.points(k, |_| 1.0);
    let along_y = h_plane.points(k, |share| (PI / 2.0 * share).cos());

    let mut planes = Vec::new();
    for phi_deg in linspace(0.0, 90.0, PLANES_IN_QUADRANT) {
        let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
        planes.push(huygens_plane(phi_deg, theta_deg, |sin_theta| {
            cosine_transform(&along_x, k * sin_theta * cos_phi * e_plane.aperture_mm / 2.0)
                * cosine_transform(&along_y, k * sin_theta * sin_phi * h_plane.aperture_mm / 2.0)
        }));
    }
    planes
}

impl Horn {
    /// Its sections in the H plane and in the E plane.
    fn flares(&self) -> [Flare; 2] {
        match *self {
            Self::Corrugated { aperture_mm, waveguide_mm, length_mm } => {
                [Flare { aperture_mm, waveguide_mm, length_mm }; 2]
            }
            Self::Pyramidal { aperture_mm, waveguide_mm, length_mm } => [0, 1].map(|plane| Flare {
                aperture_mm: aperture_mm[plane],
                waveguide_mm: waveguide_mm[plane],
                length_mm,
            }),
        }
    }

    /// Why this model does not hold at a frequency, if it does not.
    pub fn refusal(&self, frequency: Frequency) -> Option<String> {
        let wavelength_mm = frequency.wavelength_mm();
        if let Self::Pyramidal { waveguide_mm: [width_mm, _], .. } = *self
            && width_mm < wavelength_mm / 2.0
        {
            return Some(format!("the waveguide is cut off at {frequency}"));
        }

        let [least, most] = extent(self.flares().map(|flare| flare.aperture_mm / wavelength_mm));
        if least < LEAST_WAVELENGTHS || most > MOST_WAVELENGTHS {
            return Some(format!(
                "the aperture is {least:.2} to {most:.2} wavelengths across at {frequency}, and \
                 this model holds from {LEAST_WAVELENGTHS} to {MOST_WAVELENGTHS}"
            ));
        }
        None
    }

    /// Its far field, with the phase taken at the aperture's centre.
    pub fn far_field(&self, frequency: Frequency) -> FarField {
        let k = frequency.wavenumber();
        let [h_plane, e_plane] = self.flares();

        let widest_mm = h_plane.aperture_mm.max(e_plane.aperture_mm);
        let per_degree = 1 + (k * widest_mm / RADIANS_PER_SAMPLE_IN_A_DEGREE) as usize;
        let theta_deg: Vec<f64> = linspace(0.0, 180.0, 180 * per_degree + 1).collect();

        let planes = match self {
            Self::Corrugated { .. } => vec![corrugated_plane(h_plane, k, &theta_deg)],
            Self::Pyramidal { .. } => pyramidal_planes(h_plane, e_plane, k, &theta_deg),
        };
        FarField { frequency: Some(frequency), theta_deg, planes }
    }
}

//! Horns from their dimensions, by integrating the field over the aperture.
//!
//! The aperture has the feeding mode's amplitude and the phase of a wave from the flare's apex, and
//! radiates as a Huygens source. Nothing diffracts at its rim, so this is good for the main beam.

use super::far_field::{FarField, HalfPlane};
use crate::math::quadrature::gauss_legendre;
use crate::math::{C64, ZERO, linspace};
use crate::media::Frequency;
use std::f64::consts::PI;

/// The first zero of J0, at which a corrugated wall stands in the HE11 mode.
const WALL: f64 = 2.404_825_557_695_773;

/// A horn. Each length is along its axis, from the waveguide to the aperture.
#[derive(Clone, Copy, Debug)]
pub enum Horn {
    /// A conical horn in the balanced HE11 mode.
    Corrugated {
        /// The diameters of the aperture and of the waveguide.
        diameters_mm: [f64; 2],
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

/// Points from the axis to the rim of a flare, each with its weight times its phase.
fn half_aperture([aperture, waveguide]: [f64; 2], length_mm: f64, k: f64) -> Vec<(f64, C64)> {
    let (half, curvature) = (aperture / 2.0, (1.0 - waveguide / aperture) / length_mm);
    let (panels, rule) = (1 + (k * half / 3.0) as usize, gauss_legendre(8));
    let point = |panel: usize, (x, weight): (f64, f64)| {
        let share = (panel as f64 + (1.0 + x) / 2.0) / panels as f64;
        // The path from the apex, less that along the axis, in a form that holds without any flare.
        let lag =
            curvature * (share * half).powi(2) / (1.0 + (curvature * share * half).hypot(1.0));
        (share, C64::from_polar(weight / panels as f64, -k * lag))
    };
    (0..panels).flat_map(|panel| rule.iter().map(move |&node| point(panel, node))).collect()
}

impl Horn {
    /// Why this model does not hold at a frequency, if it does not.
    pub fn refusal(&self, frequency: Frequency) -> Option<String> {
        let (sides, guide) = match *self {
            Self::Corrugated { diameters_mm, .. } => ([diameters_mm[0]; 2], f64::INFINITY),
            Self::Pyramidal { aperture_mm, waveguide_mm, .. } => (aperture_mm, waveguide_mm[0]),
        };
        let [least, most] = crate::math::extent(sides.map(|side| side / frequency.wavelength_mm()));
        if guide < frequency.wavelength_mm() / 2.0 {
            return Some(format!("the waveguide is cut off at {frequency}"));
        }
        (least < 0.75 || most > 40.0).then(|| {
            format!("the aperture is {least:.2} to {most:.2} wavelengths across at {frequency}, and this model holds from 0.75 to 40")
        })
    }

    /// Its far field, with the phase taken at the aperture's centre.
    pub fn far_field(&self, frequency: Frequency) -> FarField {
        let k = frequency.wavenumber();
        let widest = match *self {
            Self::Corrugated { diameters_mm, .. } => diameters_mm[0],
            Self::Pyramidal { aperture_mm, .. } => aperture_mm[0].max(aperture_mm[1]),
        };
        let theta_deg: Vec<f64> =
            linspace(0.0, 180.0, 180 * (1 + (k * widest / 40.0) as usize) + 1).collect();
        let plane = |phi_deg: f64, integral: &dyn Fn(f64) -> C64| {
            let field = |theta: &f64| {
                let (sin, cos) = theta.to_radians().sin_cos();
                [integral(k * sin) * (1.0 + cos), ZERO]
            };
            HalfPlane { phi_deg, fields: theta_deg.iter().map(field).collect() }
        };
        let planes = match *self {
            Self::Corrugated { diameters_mm, length_mm } => {
                let mut rings = half_aperture(diameters_mm, length_mm, k);
                rings
                    .iter_mut()
                    .for_each(|(share, weight)| *weight *= *share * libm::j0(WALL * *share));
                let radius = diameters_mm[0] / 2.0;
                vec![plane(0.0, &|kt| {
                    rings.iter().map(|&(share, w)| w * libm::j0(kt * radius * share)).sum()
                })]
            }
            Self::Pyramidal { aperture_mm, waveguide_mm, length_mm } => {
                let [mut wide, high] =
                    [0, 1].map(|i| half_aperture([aperture_mm[i], waveguide_mm[i]], length_mm, k));
                wide.iter_mut().for_each(|(share, weight)| *weight *= (PI / 2.0 * *share).cos());
                let line = |points: &[(f64, C64)], phase: f64| {
                    points
                        .iter()
                        .map(|&(share, weight)| weight * (phase * share).cos())
                        .sum::<C64>()
                };
                let quadrant = linspace(0.0, 90.0, 19).map(|phi_deg| {
                    let (sin, cos) = phi_deg.to_radians().sin_cos();
                    plane(phi_deg, &|kt| {
                        line(&high, kt * cos * aperture_mm[1] / 2.0)
                            * line(&wide, kt * sin * aperture_mm[0] / 2.0)
                    })
                });
                quadrant.collect()
            }
        };
        FarField { frequency: Some(frequency), theta_deg, planes }
    }
}

//! Masks that no choice of cells can meet.

use crate::antenna::Antenna;
use crate::coverage::Zone;
use crate::math::{decibels, from_decibels};
use std::f64::consts::PI;

/// A zone whose gain floor physics rules out.
pub struct Impossible {
    /// Index of the beam.
    pub beam: usize,
    /// Index of the zone in it.
    pub zone: usize,
    /// Why.
    pub cause: String,
    /// What to change.
    pub remedy: &'static str,
}

impl Antenna {
    /// The greatest gain that a zone can have throughout at its beam's lowest frequency, as power
    /// ratios: that of all power spread evenly over it, and that of the aperture seen from it.
    pub fn gain_bounds(&self, beam: usize, zone: &Zone) -> [f64; 2] {
        let cosines = zone.region.corners().map(|at| self.beam_frame.direction(at).z);
        let aperture = self.aperture.ideal_directivity(self.beams[beam].frequencies[0]);
        [4.0 * PI / zone.region.solid_angle(), aperture * cosines.fold(1.0, f64::min)]
    }

    /// The first floor that is out of reach, if there is one.
    pub fn impossible(&self) -> Option<Impossible> {
        for (b, beam) in self.beams.iter().enumerate() {
            let mut needed = 0.0;
            for (z, zone) in beam.zones.iter().enumerate() {
                let Some(floor) = zone.limits.min_gain_dbi else { continue };
                let [spread, aperture] = self.gain_bounds(b, zone).map(decibels);
                let found = |reason: String, remedy| {
                    let cause = format!(
                        "zone \"{}\" asks for {floor} dBi, which physics rules out: {reason}",
                        zone.name
                    );
                    Some(Impossible { beam: b, zone: z, cause, remedy })
                };
                if floor > spread {
                    let angle = zone.region.solid_angle();
                    let reason =
                        format!("4π over its solid angle of {angle:.3e} sr is {spread:.2} dBi");
                    return found(reason, "lower min_gain_dbi or shrink the zone");
                }
                if floor > aperture {
                    let reason = format!(
                        "the aperture gives at most {aperture:.2} dBi there at {}",
                        beam.frequencies[0]
                    );
                    return found(
                        reason,
                        "lower min_gain_dbi, add cells, or keep the zone nearer the panel's normal",
                    );
                }
                let meets = |a: &Zone, b: &Zone| a.region.corners().any(|at| b.region.contains(at));
                let caps = |other: &&Zone| {
                    other.limits.max_gain_dbi.is_some_and(|ceiling| ceiling < floor)
                        && (meets(other, zone) || meets(zone, other))
                };
                if let Some(other) = beam.zones.iter().find(caps) {
                    let reason =
                        format!("it overlaps zone \"{}\", whose ceiling is lower", other.name);
                    return found(reason, "move the zones apart, with room for the gain to fall");
                }
                // Zones that overlap share their power, so only those that stand apart add up.
                if !beam.zones[..z].iter().any(|other| {
                    meets(other, zone)
                        || meets(zone, other)
                        || other.region.paths == zone.region.paths
                }) {
                    needed += from_decibels(floor - spread);
                }
                if needed > 1.0 {
                    let reason = format!(
                        "with the zones before it, it needs {:.0}% of the feed's power",
                        100.0 * needed
                    );
                    return found(reason, "lower min_gain_dbi in some of the beam's zones");
                }
            }
        }
        None
    }
}

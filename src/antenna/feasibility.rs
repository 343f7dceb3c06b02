//! Masks that no choice of cells can meet.
//!
//! The bounds ignore spillover, loss and the room that gain needs to fall at a zone's edge. So a mask
//! that passes them may still be out of reach. See docs/method/far-field.md, eqs. (31) to (33).

use super::Antenna;
use crate::coverage::Zone;
use crate::math::{decibels, from_decibels};
use std::f64::consts::PI;

/// The greatest gain that a zone can have throughout, for two separate reasons, as power ratios.
#[derive(Clone, Copy, Debug)]
pub struct GainBounds {
    /// 4π/Ω, which it would have with all the feed's power spread evenly over its solid angle Ω.
    /// That is infinite for a zone of points.
    pub solid_angle: f64,
    /// 4πA cos θ/λ², where the zone is furthest from the panel's normal and at its beam's lowest
    /// frequency.
    pub aperture: f64,
}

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

/// Why a floor cannot be met, and what to change.
struct Obstacle {
    reason: String,
    remedy: &'static str,
}

impl Antenna {
    /// The bounds on the gain of a zone of the beam with this index.
    pub fn bounds_on_gain(&self, beam: usize, zone: &Zone) -> GainBounds {
        let cosines = zone.region.corners().map(|at| self.beam_frame.direction(at).z);
        let broadside = self.aperture.ideal_directivity(self.beams[beam].frequencies[0]);
        GainBounds {
            solid_angle: 4.0 * PI / zone.region.solid_angle(),
            aperture: broadside * cosines.fold(1.0, f64::min),
        }
    }

    /// The first floor that is out of reach, if there is one.
    pub fn impossible_floor(&self) -> Option<Impossible> {
        (0..self.beams.len()).find_map(|beam| self.impossible_in(beam))
    }

    fn impossible_in(&self, beam: usize) -> Option<Impossible> {
        let zones = &self.beams[beam].zones;

        let mut power_needed = 0.0;
        for (index, zone) in zones.iter().enumerate() {
            let Some(floor_dbi) = zone.limits.min_gain_dbi else { continue };
            let bounds = self.bounds_on_gain(beam, zone);

            // Zones that overlap share their power, so only those that stand apart add up.
            if stands_apart(zone, &zones[..index]) {
                power_needed += from_decibels(floor_dbi - decibels(bounds.solid_angle));
            }

            let obstacle = self
                .exceeded_bound(beam, zone, floor_dbi, bounds)
                .or_else(|| lower_ceiling(zone, floor_dbi, zones))
                .or_else(|| lack_of_power(power_needed));
            if let Some(Obstacle { reason, remedy }) = obstacle {
                let cause = format!(
                    "zone \"{}\" asks for {floor_dbi} dBi, which physics rules out: {reason}",
                    zone.name
                );
                return Some(Impossible { beam, zone: index, cause, remedy });
            }
        }
        None
    }

    fn exceeded_bound(
        &self,
        beam: usize,
        zone: &Zone,
        floor_dbi: f64,
        bounds: GainBounds,
    ) -> Option<Obstacle> {
        let bound_dbi = decibels(bounds.solid_angle);
        if floor_dbi > bound_dbi {
            let angle = zone.region.solid_angle();
            return Some(Obstacle {
                reason: format!("4π over its solid angle of {angle:.3e} sr is {bound_dbi:.2} dBi"),
                remedy: "lower min_gain_dbi or shrink the zone",
            });
        }

        let bound_dbi = decibels(bounds.aperture);
        if floor_dbi > bound_dbi {
            let lowest = self.beams[beam].frequencies[0];
            return Some(Obstacle {
                reason: format!("the aperture gives at most {bound_dbi:.2} dBi there at {lowest}"),
                remedy: "lower min_gain_dbi, add cells, or keep the zone nearer the panel's normal",
            });
        }
        None
    }
}

/// Whether a zone shares no direction with any of the `others`. Two with the same outline do not
/// count as overlapping, since neither has a corner strictly inside the other.
fn stands_apart(zone: &Zone, others: &[Zone]) -> bool {
    let mut regions = others.iter().map(|other| &other.region);
    !regions.any(|other| other.overlaps(&zone.region) || other.paths == zone.region.paths)
}

fn lower_ceiling(zone: &Zone, floor_dbi: f64, zones: &[Zone]) -> Option<Obstacle> {
    let other = zones.iter().find(|other| {
        other.limits.max_gain_dbi.is_some_and(|ceiling_dbi| ceiling_dbi < floor_dbi)
            && (other.region.overlaps(&zone.region) || other.region.paths == zone.region.paths)
    })?;
    Some(Obstacle {
        reason: format!("it overlaps zone \"{}\", whose ceiling is lower", other.name),
        remedy: "move the zones apart, with room for the gain to fall",
    })
}

fn lack_of_power(share_needed: f64) -> Option<Obstacle> {
    let percent = 100.0 * share_needed;
    (share_needed > 1.0).then(|| Obstacle {
        reason: format!("with the zones before it, it needs {percent:.0}% of the feed's power"),
        remedy: "lower min_gain_dbi in some of the beam's zones",
    })
}

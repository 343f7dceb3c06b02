//! What a specification asks for that its antenna will not do, though the numbers may not show it.

use super::Antenna;
use crate::cell::SizeSweep;
use crate::coverage::{Beam, Zone};
use crate::feed::Polarization;
use crate::geometry::Direction;
use crate::math::extent;

/// A feed's shadow counts if it falls on a cell that has at least this share of the brightest one's power.
const LIT_SHARE: f64 = 0.1;

/// A cell cannot give unrelated phases at two frequencies that are within this share of each other.
const SAME_FREQUENCY: f64 = 0.01;

impl Antenna {
    /// A sentence for each conflict.
    pub fn conflicts(&self) -> Vec<String> {
        let mut conflicts = Vec::new();
        for (index, beam) in self.beams.iter().enumerate() {
            conflicts.extend(self.feed_in_the_way(index));
            let earlier = self.beams[..index].iter();
            conflicts.extend(earlier.filter_map(|other| self.unparted(other, beam)));
        }
        conflicts
    }

    /// The direction of the middle of a zone.
    fn middle_of(&self, zone: &Zone) -> Direction {
        let middle = [0, 1].map(|axis| {
            let [low, high] = extent(zone.region.corners().map(|at| at[axis]));
            (low + high) / 2.0
        });
        self.beam_frame.direction(middle)
    }

    /// If any feed stands between a well-lit part of the panel and a zone that the beam with this index aims at.
    fn feed_in_the_way(&self, index: usize) -> Option<String> {
        let beam = &self.beams[index];
        let mut shadowed = Vec::new();
        for zone in beam.zones.iter().filter(|zone| beam.aims_at(zone)) {
            let toward = self.middle_of(zone);
            for place_mm in self.feeds.iter().filter_map(|feed| feed.place_mm()) {
                let on_panel_mm = place_mm - toward * (place_mm.z / toward.z);
                shadowed.extend(self.aperture.site_containing([on_panel_mm.x, on_panel_mm.y]));
            }
        }
        if shadowed.is_empty() {
            return None;
        }

        let lit = self.illumination(beam.channels(index, &beam.frequencies)[0]);
        let brightest = lit.cell_powers().fold(0.0, f64::max);
        let cell =
            shadowed.into_iter().find(|&cell| lit.cell_power(cell) > LIT_SHARE * brightest)?;
        Some(format!(
            "a feed sits in beam \"{}\", and shadows the panel around {:?} mm. Its blockage is not in the gain \
             or the sidelobes. Offset the feed, or aim the beam past it",
            beam.name, self.aperture.sites[cell].centre_mm
        ))
    }

    /// If two beams go different ways from one feed at one frequency, in polarizations to which the cell cannot
    /// give phases of their own.
    fn unparted(&self, first: &Beam, second: &Beam) -> Option<String> {
        let aims = |beam: &Beam| -> Vec<Vec<[f64; 2]>> {
            let aimed = beam.zones.iter().filter(|zone| beam.aims_at(zone));
            aimed.flat_map(|zone| zone.region.paths.clone()).collect()
        };
        if first.feed != second.feed || !share_a_frequency(first, second) {
            return None;
        }

        // A circular wave gets (Sxx + Syy)/2 whatever its hand. Only a size along each axis parts x from y.
        let has_two_sizes =
            SizeSweep::new(self.cell.parameters()).is_some_and(|sweep| sweep.has_two_sizes());
        let are_unparted = |own: Polarization, other: Polarization| {
            own != other && (own.is_circular() || other.is_circular() || !has_two_sizes)
        };
        let [own, other] = first.polarizations.iter().find_map(|&own| {
            let other = second.polarizations.iter().find(|&&other| are_unparted(own, other))?;
            Some([own, *other])
        })?;

        (aims(first) != aims(second)).then(|| {
            format!(
                "this cell cannot give {own} and {other} phases of their own, so each polarization will radiate \
                 both beams, \"{}\" and \"{}\", and their power is shared. Give each beam a feed of its own, or \
                 use x and y with a cell that has a size along each",
                first.name, second.name
            )
        })
    }
}

fn share_a_frequency(first: &Beam, second: &Beam) -> bool {
    let others = second.swept_frequencies();
    first.swept_frequencies().iter().any(|own| {
        others.iter().any(|other| (own.ghz() / other.ghz() - 1.0).abs() < SAME_FREQUENCY)
    })
}

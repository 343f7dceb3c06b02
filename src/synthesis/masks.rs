//! One channel's masks, sampled at probes, and the margin against each limit there.
//!
//! With G the co-polar and X the cross-polar gain in dBi, the margins are (eq. 1)
//!
//! ```text
//! G − floor,    ceiling − G,    G − X − least XPD.
//! ```
//!
//! The objective counts two kinds for less than they are: the margin over a floor that the user did
//! not give (eq. 3), and the margin of a null at a sample of a band (eq. 4).

use crate::antenna::Antenna;
use crate::coverage::{Channel, Limits, Zone};
use crate::math::decibels;
use crate::media::Frequency;
use crate::panel::Illumination;
use crate::radiation::{CoAndCross, FarFieldProbes, Propagator};

/// Probes for each λ/D inside a zone that has a floor, and inside any other. More leave the pattern
/// less room to break a limit between them, and make each evaluation dearer.
const DENSITY_WITH_FLOOR: f64 = 4.0;
const DENSITY_WITHOUT_FLOOR: f64 = 3.5;
/// How many times denser they are on the outline, where the gain falls most steeply.
const EDGE_REFINEMENT: f64 = 2.0;

/// An allowance for spillover, taper and loss, between the ideal gain and an implied floor.
const USUAL_LOSS_DB: f64 = 2.0;
/// Beside given limits, an implied floor counts as this margin and a small share of its own. It
/// then leads only once the given limits hold with about that much to spare.
const IMPLIED_FLOOR_MARGIN_DB: f64 = 0.6;
const IMPLIED_FLOOR_WEIGHT: f64 = 0.05;

/// How much of a null's margin is held in reserve at the samples of a band. XPD was seen to fall by
/// over a decibel between them.
const GUARD_DB: f64 = 1.8;
/// The reserve is taken by a logistic step, of this steepness and offset. A steepness under 4 keeps
/// the counted margin rising with the true one. The offset leaves a broken limit almost as it is.
const GUARD_STEEPNESS: f64 = 3.2;
const GUARD_OFFSET: f64 = 2.0;

/// On the whole panel, what a decibel of a null's margin counts for. Coupling costs a null ten decibels
/// where it costs the beam half of one, and counted in full they would be bought with the beam's gain.
const NULL_WEIGHT: f64 = 0.15;

/// A zone's limits, with an implied floor if it is aimed at and has none of its own.
pub fn design_limits(antenna: &Antenna, beam: usize, zone: &Zone) -> Limits {
    let mut limits = zone.limits;
    if limits.min_gain_dbi.is_none() && antenna.beams[beam].aims_at(zone) {
        limits.min_gain_dbi = Some(implied_floor_dbi(antenna, beam, zone));
    }
    limits
}

/// The best gain that the aperture and the zone's size allow, shared among the zones that the beam
/// aims at, less the usual losses: eq. (2).
fn implied_floor_dbi(antenna: &Antenna, beam: usize, zone: &Zone) -> f64 {
    let zones = antenna.beams[beam].zones.iter();
    let aimed_count = zones.filter(|zone| antenna.beams[beam].aims_at(zone)).count();

    let bounds = antenna.bounds_on_gain(beam, zone);
    let ideal_gain = 1.0 / (bounds.solid_angle.recip() + bounds.aperture.recip());
    decibels(ideal_gain / aimed_count as f64) - USUAL_LOSS_DB
}

/// The limits at one probe.
#[derive(Clone, Copy)]
struct ProbeLimits {
    limits: Limits,
    /// Whether the floor is an implied one, in an antenna whose given limits come first.
    floor_is_secondary: bool,
}

/// The margin against one limit at one probe.
pub struct Margin {
    /// The index of the probe.
    pub probe: usize,
    /// The distance to the limit, which is negative if the limit is broken.
    pub true_db: f64,
    /// What the objective counts of it.
    pub counted_db: f64,
    /// The derivative of that with respect to the co-polar gain in dB.
    pub co_slope: f64,
    /// The same for the cross-polar gain.
    pub cross_slope: f64,
}

impl Margin {
    /// A margin that counts in full, and depends on the co-polar gain alone.
    fn co_polar(probe: usize, margin_db: f64, co_slope: f64) -> Self {
        Self { probe, true_db: margin_db, counted_db: margin_db, co_slope, cross_slope: 0.0 }
    }

    /// The same margin with [`GUARD_DB`] held in reserve once the limit is met: eq. (4).
    fn guarded(self) -> Self {
        let share = 1.0 / (1.0 + (GUARD_OFFSET - GUARD_STEEPNESS * self.true_db / GUARD_DB).exp());
        let slope = 1.0 - GUARD_STEEPNESS * share * (1.0 - share);
        Self {
            counted_db: self.true_db - GUARD_DB * share,
            co_slope: self.co_slope * slope,
            cross_slope: self.cross_slope * slope,
            ..self
        }
    }
}

/// One channel's masks, sampled.
pub struct ChannelMask {
    /// The channel.
    pub channel: Channel,
    /// The feed's wave at each cell.
    pub illumination: Illumination,
    /// From the panel's field to the field at the probes.
    pub propagator: Box<dyn Propagator>,
    /// Where each probe is, as (u, v) in the beam frame.
    pub points: Vec<[f64; 2]>,
    /// The limits at each probe.
    probes: Vec<ProbeLimits>,
    nulls: Nulls,
}

/// How the objective counts a margin that rests on a null: that of XPD, or of a ceiling with no floor.
#[derive(Clone, Copy, PartialEq)]
enum Nulls {
    InFull,
    /// The optimizer makes nulls just at a band's samples, and they fill in between them.
    Guarded,
    /// For [`NULL_WEIGHT`] of itself.
    Weighted,
}

impl ChannelMask {
    /// Places probes on the outline and the inside of every zone that has a limit.
    pub fn new(antenna: &Antenna, channel: Channel) -> Self {
        let frequency = channel.carrier.frequency;
        let in_band = antenna.beams[channel.beam].spans(frequency, frequency);
        Self::with_probes_for(
            antenna,
            channel,
            frequency,
            if in_band { Nulls::Guarded } else { Nulls::InFull },
        )
    }

    /// The same for the whole panel. All frequencies of a band have the probes of its highest, so that
    /// the field at each can be followed across it.
    pub fn on_whole_panel(antenna: &Antenna, channel: Channel) -> Self {
        // Bands may touch or overlap, and are then one.
        let bands = &antenna.beams[channel.beam].bands;
        let mut highest = channel.carrier.frequency;
        while let Some(&[_, high]) =
            bands.iter().find(|&&[low, high]| (low..high).contains(&highest))
        {
            highest = high;
        }
        Self::with_probes_for(antenna, channel, highest, Nulls::Weighted)
    }

    /// With the probes as dense as they must be at some `frequency`.
    fn with_probes_for(
        antenna: &Antenna,
        channel: Channel,
        frequency: Frequency,
        nulls: Nulls,
    ) -> Self {
        let beam = &antenna.beams[channel.beam];
        let mut points = Vec::new();
        let mut probes = Vec::new();
        for zone in &beam.zones {
            let limits = design_limits(antenna, channel.beam, zone);
            if limits == Limits::default() {
                continue;
            }
            let floor_is_secondary =
                antenna.has_limits() && limits.min_gain_dbi != zone.limits.min_gain_dbi;

            let density = match limits.min_gain_dbi {
                Some(_) => DENSITY_WITH_FLOOR,
                None => DENSITY_WITHOUT_FLOOR,
            };
            let spacing = antenna.aperture.resolution(frequency) / density;
            let on_edge = zone.region.edge_samples(spacing / EDGE_REFINEMENT);
            for point in on_edge.into_iter().chain(zone.region.inner_samples(spacing)) {
                points.push(point);
                probes.push(ProbeLimits { limits, floor_is_secondary });
            }
        }

        let directions: Vec<_> =
            points.iter().map(|&at| antenna.beam_frame.direction(at)).collect();
        let illumination = antenna.illumination(channel);
        let receiver = antenna.receiver(channel);
        let propagator =
            Box::new(FarFieldProbes::new(&antenna.aperture, &illumination, receiver, &directions));
        Self { channel, illumination, propagator, points, probes, nulls }
    }

    /// The probes that have a floor, or all if none has.
    pub fn beam_points(&self) -> Vec<[f64; 2]> {
        let probes = self.points.iter().zip(&self.probes);
        let in_beam = probes.filter(|(_, probe)| probe.limits.min_gain_dbi.is_some());
        let points: Vec<[f64; 2]> = in_beam.map(|(&point, _)| point).collect();
        if points.is_empty() { self.points.clone() } else { points }
    }

    /// Drops the limits on XPD.
    pub fn ignore_xpd(&mut self) {
        for probe in &mut self.probes {
            probe.limits.min_xpd_db = None;
        }
    }

    /// The margin against every limit, in the order of the probes, from the `fields` at them.
    pub fn margins(&self, fields: &[CoAndCross]) -> Vec<Margin> {
        let mut margins = Vec::with_capacity(fields.len());
        for (probe, (at_probe, field)) in self.probes.iter().zip(fields).enumerate() {
            let Limits { min_gain_dbi, max_gain_dbi, min_xpd_db } = at_probe.limits;
            let co_dbi = decibels(field.co.norm_sqr());

            if let Some(floor_dbi) = min_gain_dbi {
                let excess_db = co_dbi - floor_dbi;
                margins.push(if at_probe.floor_is_secondary {
                    let margin_db = IMPLIED_FLOOR_MARGIN_DB + IMPLIED_FLOOR_WEIGHT * excess_db;
                    Margin::co_polar(probe, margin_db, IMPLIED_FLOOR_WEIGHT)
                } else {
                    Margin::co_polar(probe, excess_db, 1.0)
                });
            }

            // A ceiling over a floor limits the main beam's ripple. One alone limits sidelobes.
            if let Some(ceiling_dbi) = max_gain_dbi {
                let margin = Margin::co_polar(probe, ceiling_dbi - co_dbi, -1.0);
                margins.push(if min_gain_dbi.is_some() { margin } else { self.of_null(margin) });
            }

            if let Some(least_xpd_db) = min_xpd_db {
                let margin_db = co_dbi - decibels(field.cross.norm_sqr()) - least_xpd_db;
                let margin =
                    Margin { cross_slope: -1.0, ..Margin::co_polar(probe, margin_db, 1.0) };
                margins.push(self.of_null(margin));
            }
        }
        margins
    }

    /// A margin that rests on a null, as it counts.
    fn of_null(&self, margin: Margin) -> Margin {
        match self.nulls {
            Nulls::InFull => margin,
            Nulls::Guarded => margin.guarded(),
            Nulls::Weighted => Margin {
                counted_db: margin.true_db * NULL_WEIGHT,
                co_slope: margin.co_slope * NULL_WEIGHT,
                cross_slope: margin.cross_slope * NULL_WEIGHT,
                ..margin
            },
        }
    }
}

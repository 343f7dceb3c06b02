//! The margin of an antenna against its masks, as a smooth function of the cells' fields.

use crate::antenna::Antenna;
use crate::coverage::{Channel, Limits, Zone};
use crate::math::{ZERO, decibels};
use crate::panel::{FieldGradient, Illumination, PanelField};
use crate::radiation::{CoAndCross, FarFieldProbes, Propagator};
use rayon::prelude::*;

/// Samples for each λ/D inside a zone that has a floor, and inside any other. Outlines get twice
/// as many.
const DENSITY: [f64; 2] = [4.0, 3.5];
/// What a null is given to spare at the samples of a band.
const GUARD_DB: f64 = 1.8;
/// A wish counts as this margin and a small share of its gain. It then leads only once the real
/// limits hold with about that much to spare.
const WISH_DB: f64 = 0.6;
const WISH_RATE: f64 = 0.05;
/// Decibels for each neper of field.
const DB_PER_NEPER: f64 = 20.0 / std::f64::consts::LN_10;

/// The limits at one point.
#[derive(Clone, Copy)]
struct Mask {
    limits: Limits,
    /// Whether the floor is only a wish for more gain, beside real limits that come first.
    wish: bool,
}

/// One channel's masks, sampled.
pub struct Target {
    /// The channel.
    pub channel: Channel,
    /// The feed's wave at each cell.
    pub illumination: Illumination,
    propagator: Box<dyn Propagator>,
    /// The limits at each of the propagator's probes.
    masks: Vec<Mask>,
    /// Whether it is a sample of a band.
    in_band: bool,
}

/// The masks of some channels.
pub struct Objective {
    /// One for each channel.
    pub targets: Vec<Target>,
}

/// The objective at one set of fields.
pub struct Evaluation {
    /// A smooth lower bound on the worst margin, in dB.
    pub soft_db: f64,
    /// The worst margin at any sample, in dB.
    pub worst_db: f64,
    /// For each target and cell, the g for which the bound changes by Re(g · dE).
    pub gradients: Vec<FieldGradient>,
}

/// A zone's limits, with a floor to reach for if it is aimed at and has none: the best that the
/// aperture and the zone's size allow, shared among the zones, less usual losses.
pub fn aims(antenna: &Antenna, beam: usize, zone: &Zone) -> Limits {
    let aimed =
        antenna.beams[beam].zones.iter().filter(|zone| antenna.beams[beam].aims_at(zone)).count();
    let reachable = || {
        decibels(
            1.0 / antenna.gain_bounds(beam, zone).map(f64::recip).iter().sum::<f64>()
                / aimed as f64,
        ) - 2.0
    };
    let floor =
        zone.limits.min_gain_dbi.or_else(|| antenna.beams[beam].aims_at(zone).then(reachable));
    Limits { min_gain_dbi: floor, ..zone.limits }
}

impl Target {
    fn new(antenna: &Antenna, channel: Channel) -> Self {
        let frequency = channel.carrier.frequency;
        let has_limits = antenna.has_limits();
        let mut samples = Vec::new();
        for zone in &antenna.beams[channel.beam].zones {
            let limits = aims(antenna, channel.beam, zone);
            let mask = Mask {
                limits,
                wish: has_limits && limits.min_gain_dbi != zone.limits.min_gain_dbi,
            };
            if limits != Limits::default() {
                let spacing = antenna.aperture.resolution(frequency)
                    / DENSITY[usize::from(limits.min_gain_dbi.is_none())];
                let points =
                    [zone.region.edge_samples(spacing / 2.0), zone.region.inner_samples(spacing)]
                        .concat();
                samples
                    .extend(points.into_iter().map(|at| (antenna.beam_frame.direction(at), mask)));
            }
        }
        let illumination = antenna.illumination(channel);
        let (directions, masks): (Vec<_>, Vec<Mask>) = samples.into_iter().unzip();
        let propagator = Box::new(FarFieldProbes::new(
            &antenna.aperture,
            &illumination,
            antenna.receiver(channel),
            &directions,
        ));
        let in_band = antenna.beams[channel.beam].spans(frequency, frequency);
        Self { channel, illumination, propagator, masks, in_band }
    }
}

/// One limit at one point.
struct Margin {
    /// The distance to the limit.
    true_db: f64,
    /// What counts toward the objective, after any guard.
    counted_db: f64,
    /// How that rises with the co- and the cross-polar level.
    rises: [f64; 2],
}

impl Target {
    fn margins(
        &self,
        &Mask { limits, wish }: &Mask,
        CoAndCross { co, cross }: CoAndCross,
    ) -> impl Iterator<Item = Margin> {
        let co_db = decibels(co.norm_sqr());
        let plain = |margin: f64, rises| Margin { true_db: margin, counted_db: margin, rises };
        // Low levels are nulls, which fill in between a band's samples. So once such a limit is
        // met, the first decibels to spare hardly count.
        let guarded = |margin: f64, rises: [f64; 2]| {
            let share = 1.0 / (1.0 + (2.0 - 3.2 * margin / GUARD_DB).exp());
            let rate = 1.0 - 3.2 * share * (1.0 - share);
            if self.in_band {
                Margin {
                    true_db: margin,
                    counted_db: margin - GUARD_DB * share,
                    rises: rises.map(|rise| rise * rate),
                }
            } else {
                plain(margin, rises)
            }
        };
        let floor = limits.min_gain_dbi.map(|floor| {
            if wish {
                plain(WISH_DB + WISH_RATE * (co_db - floor), [WISH_RATE, 0.0])
            } else {
                plain(co_db - floor, [1.0, 0.0])
            }
        });
        let ceiling = limits.max_gain_dbi.map(|ceiling| {
            if floor.is_some() {
                plain(ceiling - co_db, [-1.0, 0.0])
            } else {
                guarded(ceiling - co_db, [-1.0, 0.0])
            }
        });
        let purity = limits
            .min_xpd_db
            .map(|floor| guarded(co_db - decibels(cross.norm_sqr()) - floor, [1.0, -1.0]));
        [floor, ceiling, purity].into_iter().flatten()
    }
}

impl Objective {
    /// Samples the masks of `channels`.
    pub fn new(antenna: &Antenna, channels: &[Channel]) -> Self {
        Self {
            targets: channels.par_iter().map(|&channel| Target::new(antenna, channel)).collect(),
        }
    }

    /// Each cell's share of the amplitude of all the illuminations.
    pub fn cell_weights(&self) -> Vec<f64> {
        let field = |cell: usize| {
            self.targets.iter().map(|target| target.illumination.fields[cell].norm()).sum::<f64>()
        };
        let fields: Vec<f64> = (0..self.targets[0].illumination.fields.len()).map(field).collect();
        let total: f64 = fields.iter().sum();
        fields.iter().map(|field| field / total).collect()
    }

    /// The same without its limits on XPD, which phase alone cannot serve.
    pub fn without_xpd(mut self) -> Self {
        self.targets
            .iter_mut()
            .flat_map(|target| &mut target.masks)
            .for_each(|mask| mask.limits.min_xpd_db = None);
        self
    }

    /// −ln Σ exp(−sharpness · margin) / sharpness over all samples, with its gradient by the
    /// adjoint. `reflected` holds the cells' fields for each target.
    pub fn evaluate(&self, sharpness: f64, reflected: &[PanelField]) -> Evaluation {
        let assess = |(target, fields): (&Target, &PanelField)| {
            let far = target.propagator.fields(fields);
            let margins =
                target.masks.iter().zip(&far).enumerate().flat_map(|(i, (mask, &fields))| {
                    target.margins(mask, fields).map(move |margin| (i, margin))
                });
            (margins.collect::<Vec<_>>(), far)
        };
        let assessed: Vec<_> = self.targets.par_iter().zip(reflected).map(assess).collect();
        let margins = || assessed.iter().flat_map(|(margins, _)| margins).map(|(_, margin)| margin);
        let worst_db = margins().map(|margin| margin.true_db).fold(f64::INFINITY, f64::min);
        let least = margins().map(|margin| margin.counted_db).fold(f64::INFINITY, f64::min);
        let weight =
            |margin: &Margin| (-(sharpness * (margin.counted_db - least)).min(100.0)).exp();
        let total: f64 = margins().map(weight).sum();
        let gradient = |t: usize| {
            let (target, (margins, far)) = (&self.targets[t], &assessed[t]);
            let mut on_probes = vec![CoAndCross::default(); far.len()];
            for at_point in margins.chunk_by(|a, b| a.0 == b.0) {
                let probe = at_point[0].0;
                let fields = [far[probe].co, far[probe].cross];
                let mut pulls = [0.0; 2];
                for (_, margin) in at_point {
                    let share = weight(margin) / total;
                    pulls = [0, 1].map(|i| pulls[i] + margin.rises[i] * share);
                }
                if pulls[0].abs() + pulls[1].abs() > 1e-12 {
                    let seed = |i: usize| {
                        if fields[i].norm_sqr() > 1e-30 {
                            DB_PER_NEPER * pulls[i] / fields[i]
                        } else {
                            ZERO
                        }
                    };
                    on_probes[probe] = CoAndCross { co: seed(0), cross: seed(1) };
                }
            }
            target.propagator.adjoint(&on_probes)
        };
        let gradients = (0..self.targets.len()).into_par_iter().map(gradient).collect();
        Evaluation { soft_db: least - total.ln() / sharpness, worst_db, gradients }
    }
}

//! Finding the frequencies at which the whole panel is worse than at a band's samples.
//!
//! The fields at all probes share the panel's resonances, so one rational function with common poles
//! follows them between the samples. The panel is then solved where that function has its least margin,
//! and in the widest gap. Each solve tests the fit before it, and joins the next.

use crate::math::rational::{Rational, VectorSample};
use crate::math::{C64, linspace};
use crate::radiation::CoAndCross;

/// The step of a sweep, as a share of the frequency: a quarter of a verdict's.
const FINE_STEP: f64 = 0.0025;

/// The share of the largest field to which a fit follows its samples, which is about a search's own error.
const FIT_SHARE: f64 = 1e-3;

/// A fit has passed once it has predicted so many solves in a row.
const PREDICTED_IN_A_ROW: usize = 2;
/// A prediction must be right to this, in every margin that is within [`CRITICAL_DB`] of the least.
const TOLERANCE_DB: f64 = 0.1;
const CRITICAL_DB: f64 = 0.15;

/// The fields of one beam across one band, at probes that are the same at every frequency.
pub struct Band<'a> {
    /// The frequencies in GHz that have been solved, with the fields there.
    pub solved: Vec<(f64, Vec<CoAndCross>)>,
    /// The phase that all fields lose for each gigahertz, by the way from the feed.
    pub radians_per_ghz: f64,
    /// Every margin of some fields, as it counts.
    pub margins_db: &'a dyn Fn(&[CoAndCross]) -> Vec<f64>,
}

/// How far a sweep goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Rigour {
    /// Until its fit has predicted its solves.
    Checked,
    /// The same, but with no more solves than there are samples.
    Steering,
}

/// The least margin at one frequency.
#[derive(Clone, Copy)]
pub struct Level {
    /// The frequency.
    pub ghz: f64,
    /// The margin.
    pub margin_db: f64,
}

fn least(margins_db: &[f64]) -> f64 {
    margins_db.iter().copied().fold(f64::INFINITY, f64::min)
}

impl Band<'_> {
    /// For each gap between the samples, where the margin is least. `solve` gives the fields at any frequency.
    pub fn minima<F>(
        mut self,
        rigour: Rigour,
        mut solve: impl FnMut(f64) -> Result<Vec<CoAndCross>, F>,
    ) -> Result<Vec<Level>, F> {
        let gaps: Vec<Vec<f64>> =
            self.solved.windows(2).map(|pair| between(pair[0].0, pair[1].0)).collect();
        let mut unsolved = gaps.concat();

        let most_samples =
            if rigour == Rigour::Steering { 2 * self.solved.len() } else { usize::MAX };
        let mut predicted = 0;
        let mut seeks_dip = true;
        let mut fit = self.fit();
        while predicted < PREDICTED_IN_A_ROW
            && !unsolved.is_empty()
            && self.solved.len() < most_samples
        {
            // The solves alternate between where the fit has its least margin and where it knows least.
            let rank = |&ghz: &f64| {
                let distances = self.solved.iter().map(|(own, _)| (own - ghz).abs());
                if seeks_dip {
                    least(&self.margins_by(&fit, ghz))
                } else {
                    -distances.fold(f64::INFINITY, f64::min)
                }
            };
            let ranks = unsolved.iter().map(rank).enumerate();
            let ghz = unsolved
                .remove(ranks.min_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default().0);

            let fields = solve(ghz)?;
            let is_predicted = agree(&self.margins_by(&fit, ghz), &(self.margins_db)(&fields));
            predicted = if is_predicted { predicted + 1 } else { 0 };
            self.solved.push((ghz, fields));
            fit = self.fit();
            seeks_dip = !seeks_dip;
        }

        let level = |&ghz: &f64| {
            let solved = self.solved.iter().find(|(own, _)| *own == ghz);
            let margins_db = solved.map_or_else(
                || self.margins_by(&fit, ghz),
                |(_, fields)| (self.margins_db)(fields),
            );
            Level { ghz, margin_db: least(&margins_db) }
        };
        let minimum = |gap: &Vec<f64>| {
            gap.iter().map(level).min_by(|a, b| a.margin_db.total_cmp(&b.margin_db))
        };
        Ok(gaps.iter().filter_map(minimum).collect())
    }

    fn fit(&self) -> Rational {
        let sample = |(ghz, fields): &(f64, Vec<CoAndCross>)| {
            let advance = C64::cis(self.radians_per_ghz * ghz);
            let values: Vec<C64> =
                fields.iter().flat_map(|own| [own.co * advance, own.cross * advance]).collect();
            VectorSample { x: *ghz, values: values.into() }
        };
        let samples: Vec<VectorSample> = self.solved.iter().map(sample).collect();
        let largest = samples
            .iter()
            .flat_map(|own| &own.values)
            .map(|field| field.norm())
            .fold(0.0, f64::max);
        Rational::approximate(&samples, FIT_SHARE * largest)
    }

    /// The margins that a `fit` gives. They do not depend on the phase that it leaves out.
    fn margins_by(&self, fit: &Rational, ghz: f64) -> Vec<f64> {
        let values = fit.at(ghz);
        let fields: Vec<CoAndCross> = values
            .as_slice()
            .as_chunks()
            .0
            .iter()
            .map(|&[co, cross]| CoAndCross { co, cross })
            .collect();
        (self.margins_db)(&fields)
    }
}

/// The frequencies of a sweep between two samples. They are whole megahertz where the step allows, so that
/// they print as a person would write them.
fn between(low_ghz: f64, high_ghz: f64) -> Vec<f64> {
    let steps = ((high_ghz / low_ghz).ln() / FINE_STEP).round().max(1.0) as usize;
    let per_ghz = if low_ghz > 1.0 { 1e3 } else { 1e9 };
    linspace(low_ghz, high_ghz, steps + 1)
        .take(steps)
        .skip(1)
        .map(|ghz| (ghz * per_ghz).round() / per_ghz)
        .collect()
}

/// Whether the margins that decide were predicted.
fn agree(predicted_db: &[f64], solved_db: &[f64]) -> bool {
    let cap_db = least(solved_db) + CRITICAL_DB;
    let capped = |margin_db: f64| if margin_db > cap_db { cap_db } else { margin_db };
    predicted_db
        .iter()
        .zip(solved_db)
        .all(|(&first, &second)| (capped(first) - capped(second)).abs() <= TOLERANCE_DB)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{assert_errors_below, decibels};
    use std::convert::Infallible;

    /// Forty probes on a slow trend, behind a long delay, with a notch of some width at 11.83 GHz.
    fn fields(ghz: f64, width_ghz: f64) -> Vec<CoAndCross> {
        let resonance = width_ghz / C64::new(width_ghz, ghz - 11.83);
        let of_probe = |probe: u8| {
            let share = f64::from(probe) / 39.0;
            let co = C64::cis(share * (ghz - 12.0)) * (1.0 - 0.2 * share * resonance);
            CoAndCross { co: co * C64::cis(-20.0 * ghz), cross: C64::ZERO }
        };
        (0..40).map(of_probe).collect()
    }

    #[test]
    fn a_notch_between_the_samples_is_found_with_few_solves() {
        let margins_db =
            |fields: &[CoAndCross]| fields.iter().map(|own| decibels(own.co.norm_sqr())).collect();
        for width_ghz in [0.1, 0.02] {
            let solved = linspace(11.4, 12.8, 5).map(|ghz| (ghz, fields(ghz, width_ghz))).collect();
            let mut solves = 0;
            let Ok(minima) = Band { solved, radians_per_ghz: 20.0, margins_db: &margins_db }
                .minima(Rigour::Checked, |ghz| {
                    solves += 1;
                    Ok::<_, Infallible>(fields(ghz, width_ghz))
                });

            let deepest = minima[1];
            assert_errors_below("its place", [(deepest.ghz - 11.83).abs()], 0.016);
            let true_db = least(&margins_db(&fields(deepest.ghz, width_ghz)));
            assert_errors_below("its depth", [(deepest.margin_db - true_db).abs()], 0.05);
            assert!(true_db < -1.0 && solves <= 10, "{true_db} dB after {solves} solves, of 44");
        }
    }
}

//! A second solver's answer for the cells that matter most, and what it does to the margin.

use crate::antenna::Antenna;
use crate::cell::{Matrix, Response, Solver, largest_entry};
use crate::coverage::{Carrier, carriers};
use crate::math::C64;
use crate::panel::{Illumination, Layout};
use crate::progress::{Progress, map_counted};

/// One cell, solved twice at the frequency at which it is most sensitive.
pub struct Comparison {
    /// Its place in the layout.
    pub cell: usize,
    /// That frequency, and the feed.
    pub carrier: Carrier,
    /// The steepest slope of S with respect to any size, per millimetre.
    pub slope: f64,
    /// The answers of the design's solver and of the second.
    pub responses: [Response; 2],
}

impl Comparison {
    /// The largest difference in any entry of S.
    pub fn disagreement(&self) -> f64 {
        largest_entry(&(self.responses[0].s - self.responses[1].s))
    }
}

/// The comparisons, and the least margins at the beams' frequencies. Without limits there are none.
pub struct Verification {
    /// The most sensitive first.
    pub comparisons: Vec<Comparison>,
    /// From the design's solver.
    pub margin_db: Option<f64>,
    /// With the second solver's answers in their place.
    pub verified_margin_db: Option<f64>,
    /// If every cell's phases were off by the largest disagreement, each in a random sense.
    pub stressed_margin_db: Option<f64>,
}

impl Antenna {
    /// Solves again the `count` cells whose reflected field changes fastest with their sizes.
    pub fn verify(
        &self,
        [first, second]: [&dyn Solver; 2],
        layout: &Layout,
        count: usize,
        progress: &dyn Progress,
    ) -> Verification {
        let (channels, mut responses) = (self.channels(), Vec::new());
        let carriers = carriers(&channels);
        progress.stage("Ranking the cells", 2 * carriers.len() * layout.len());
        // For each cell: its greatest sensitivity, and that carrier and slope.
        let mut ranked: Vec<_> = (0..layout.len()).map(|cell| (cell, -1.0, 0, 0.0)).collect();
        for (index, &carrier) in carriers.iter().enumerate() {
            responses.push(self.solve(first, carrier, layout, progress));
            let lit: Vec<_> = channels
                .iter()
                .filter(|channel| channel.carrier == carrier)
                .map(|&channel| Illumination::new(self, channel))
                .collect();
            let tuned = first.at_frequency(carrier.frequency);
            let slopes = map_counted(progress, layout, |cell, values| {
                tuned
                    .linearize(lit[0].incidences[cell], values)
                    .slopes
                    .iter()
                    .map(largest_entry)
                    .fold(0.0, f64::max)
            });
            for (cell, slope) in slopes.into_iter().enumerate() {
                let sensitivity =
                    slope * lit.iter().map(|lit| lit.fields[cell].norm()).fold(0.0, f64::max);
                if sensitivity > ranked[cell].1 {
                    ranked[cell] = (cell, sensitivity, index, slope);
                }
            }
        }
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked.truncate(count);
        progress.stage("Solving them again", ranked.len());
        let comparisons = map_counted(progress, &ranked, |_, &(cell, _, index, slope)| {
            let carrier = carriers[index];
            let incidence = self.feeds[carrier.feed].incidence(self.aperture.sites[cell].centre_mm);
            let again = second.at_frequency(carrier.frequency).reflect(incidence, &layout[cell]);
            Comparison { cell, carrier, slope, responses: [responses[index][cell], again] }
        });
        let margin_db = |altered: &mut dyn FnMut(Carrier, usize, Matrix) -> Matrix| {
            let mut margins = Vec::new();
            for (&carrier, responses) in carriers.iter().zip(&responses) {
                let matrices: Vec<_> = responses
                    .iter()
                    .enumerate()
                    .map(|(cell, response)| altered(carrier, cell, response.s))
                    .collect();
                let lit = channels.iter().filter(|channel| channel.carrier == carrier);
                margins.extend(
                    lit.filter_map(|&channel| self.margin_db(&self.coverage(channel, &matrices))),
                );
            }
            margins.into_iter().reduce(f64::min)
        };
        let second_answer = |carrier, cell| {
            comparisons.iter().find(|again| (again.carrier, again.cell) == (carrier, cell))
        };
        let (largest, mut rng) = (
            comparisons.iter().map(Comparison::disagreement).fold(0.0, f64::max),
            fastrand::Rng::with_seed(1),
        );
        Verification {
            margin_db: margin_db(&mut |_, _, s| s),
            verified_margin_db: margin_db(&mut |carrier, cell, s| {
                second_answer(carrier, cell).map_or(s, |again| again.responses[1].s)
            }),
            stressed_margin_db: margin_db(&mut |_, _, s| {
                s * C64::cis(if rng.bool() { largest } else { -largest })
            }),
            comparisons,
        }
    }
}

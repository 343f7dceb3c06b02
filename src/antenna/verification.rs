//! A second cell solver's answer for the cells that matter most, and what it does to the margin.
//!
//! This compares single cells, so unlike the other studies it belongs to local periodicity.

use super::{Antenna, SolverErrors};
use crate::cell::{Matrix, Response, Solver, largest_entry};
use crate::coverage::{Carrier, Channel, carriers};
use crate::math::C64;
use crate::panel::{Illumination, Layout, LocalPeriodicity};
use crate::progress::{Progress, map_counted};

/// One cell, solved twice on the carrier on which it is most sensitive.
pub struct Comparison {
    /// Its place in the layout.
    pub cell: usize,
    /// That feed and frequency.
    pub carrier: Carrier,
    /// The steepest slope of S with respect to any size, per millimetre.
    pub slope: f64,
    /// The answer of the design's solver.
    pub first: Response,
    /// The answer of the second solver.
    pub second: Response,
}

impl Comparison {
    /// The largest difference in any entry of S.
    pub fn disagreement(&self) -> f64 {
        largest_entry(&(self.first.s - self.second.s))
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
    /// The errors of the design's solver, for every cell.
    pub solver_errors: Vec<SolverErrors>,
}

/// Every cell of a layout on one carrier, by the design's solver.
struct SolvedCarrier {
    carrier: Carrier,
    channels: Vec<Channel>,
    /// One for each of those channels.
    illuminations: Vec<Illumination>,
    responses: Vec<Response>,
    /// Each cell's steepest slope of S.
    slopes: Vec<f64>,
}

impl SolvedCarrier {
    fn errors(&self) -> SolverErrors {
        let by_cell = self.responses.iter().map(|response| response.error).collect();
        SolverErrors { carrier: self.carrier, by_cell }
    }

    /// How fast a cell's reflected field changes with its sizes.
    fn sensitivity(&self, cell: usize) -> f64 {
        let fields = self.illuminations.iter().map(|lit| lit.fields[cell].norm());
        self.slopes[cell] * fields.fold(0.0, f64::max)
    }
}

/// The `count` most sensitive cells, each with the carrier on which it is so.
fn most_sensitive(solved: &[SolvedCarrier], count: usize) -> Vec<(usize, &SolvedCarrier)> {
    let with_carrier = |cell: usize| {
        let mut most = &solved[0];
        for other in &solved[1..] {
            if other.sensitivity(cell) > most.sensitivity(cell) {
                most = other;
            }
        }
        (cell, most)
    };
    let mut ranked: Vec<_> = (0..solved[0].slopes.len()).map(with_carrier).collect();
    ranked.sort_by(|&(a, on_a), &(b, on_b)| on_b.sensitivity(b).total_cmp(&on_a.sensitivity(a)));
    ranked.truncate(count);
    ranked
}

impl Antenna {
    /// Solves again, by the `second` solver, the `count` cells whose reflected field changes fastest
    /// with their sizes.
    pub fn verify(
        &self,
        first: &dyn Solver,
        second: &dyn Solver,
        layout: &Layout,
        count: usize,
        progress: &dyn Progress,
    ) -> Verification {
        let carriers = carriers(&self.channels());
        progress.stage("Ranking the cells", 2 * carriers.len() * layout.len());
        let solved: Vec<SolvedCarrier> = carriers
            .into_iter()
            .map(|carrier| self.solve_with_slopes(first, layout, carrier, progress))
            .collect();
        let ranked = most_sensitive(&solved, count);

        progress.stage("Solving them again", ranked.len());
        let comparisons = map_counted(progress, &ranked, |_, &(cell, solved)| {
            let incidence = solved.illuminations[0].incidences[cell];
            Comparison {
                cell,
                carrier: solved.carrier,
                slope: solved.slopes[cell],
                first: solved.responses[cell],
                second: second
                    .at_frequency(solved.carrier.frequency)
                    .reflect(incidence, &layout[cell]),
            }
        });

        let margin_db = self.altered_margin_db(&solved, |_, _, s| s);
        let verified_margin_db = self.altered_margin_db(&solved, |carrier, cell, s| {
            let again =
                comparisons.iter().find(|again| again.carrier == carrier && again.cell == cell);
            again.map_or(s, |again| again.second.s)
        });

        // For a cell that reflects fully, a small difference in S is as many radians of phase.
        let radians = comparisons.iter().map(Comparison::disagreement).fold(0.0, f64::max);
        let mut rng = fastrand::Rng::with_seed(1);
        let stressed_margin_db = self.altered_margin_db(&solved, |_, _, s| {
            s * C64::cis(if rng.bool() { radians } else { -radians })
        });

        let solver_errors = solved.iter().map(SolvedCarrier::errors).collect();
        Verification {
            comparisons,
            margin_db,
            verified_margin_db,
            stressed_margin_db,
            solver_errors,
        }
    }

    /// Counts two steps for each cell.
    fn solve_with_slopes(
        &self,
        solver: &dyn Solver,
        layout: &Layout,
        carrier: Carrier,
        progress: &dyn Progress,
    ) -> SolvedCarrier {
        let mut channels = self.channels();
        channels.retain(|channel| channel.carrier == carrier);
        let illuminations: Vec<_> =
            channels.iter().map(|&channel| self.illumination(channel)).collect();
        let incidences = &illuminations[0].incidences;

        let responses = LocalPeriodicity::new(&*self.cell, solver).solve_cells(
            layout,
            carrier.frequency,
            incidences,
            progress,
        );

        let solver = solver.at_frequency(carrier.frequency);
        let slopes = map_counted(progress, layout, |cell, values| {
            let slopes = solver.linearize(incidences[cell], values).slopes;
            slopes.iter().map(largest_entry).fold(0.0, f64::max)
        });
        SolvedCarrier { carrier, channels, illuminations, responses, slopes }
    }

    /// The least margin if `alter(carrier, cell, s)` stands for each cell's reflection matrix.
    fn altered_margin_db(
        &self,
        solved: &[SolvedCarrier],
        mut alter: impl FnMut(Carrier, usize, Matrix) -> Matrix,
    ) -> Option<f64> {
        let mut margins = Vec::new();
        for solved in solved {
            let cells = solved.responses.iter().enumerate();
            let matrices: Vec<Matrix> =
                cells.map(|(cell, response)| alter(solved.carrier, cell, response.s)).collect();

            for (&channel, illumination) in solved.channels.iter().zip(&solved.illuminations) {
                let field = illumination.reflected_by(|cell| matrices[cell]);
                margins.extend(self.margin_db(&self.coverage(channel, &field)));
            }
        }
        margins.into_iter().reduce(f64::min)
    }
}

//! The search for the best sizes of one cell, among its true neighbours.

use super::cases::{Cases, Route, Solved};
use crate::cell::Parameter;
use crate::math::{C64, linspace};
use crate::panel::{CellWindow, Tangential, Trial, Unsolved};
use crate::radiation::CoAndCross;
use crate::synthesis::DesignProblem;
use crate::synthesis::lbfgs::{ValueAndGradient, maximize};
use crate::synthesis::objective::AtProbes;
use rayon::prelude::*;
use std::cell::RefCell;

/// The sizes that a scan tries along each axis. They are there to find the right side of a resonance.
const SCANNED: usize = 8;

/// The evaluations of L-BFGS in one search. Later rounds go on from where it ends.
const EVALUATIONS: usize = 10;

/// The first step of L-BFGS, and that of a difference, as shares of the period. The second leaves errors of
/// about 1% from a resonance's curvature, and 0.1% from single precision.
const FIRST_STEP: f64 = 0.02;
const DIFFERENCE_STEP: f64 = 3e-4;

/// Whether a cell has been searched before.
#[derive(Clone, Copy, PartialEq)]
pub enum Visit {
    /// It has not, and may change by much.
    First,
    /// It has, and is near its best.
    Later,
}

impl Visit {
    /// The rings of cells in its window. On triangle-wideband of tests/data/panels, two foresee the rise from
    /// first visits to 2% and one to 36%. One takes a fifth of the time, and foresees later visits to 6%.
    fn rings(self) -> i32 {
        if self == Self::First { 2 } else { 1 }
    }
}

/// What makes one set of fields better than another.
#[derive(Clone, Copy)]
pub struct Goal {
    /// That of the soft minimum, for each dB.
    pub sharpness: f64,
    /// The worst margin must not fall under this. The score counts nulls for less, and so could let it.
    pub floor_db: f64,
}

/// New sizes for one cell.
pub struct Move {
    /// The cell.
    pub cell: usize,
    /// Its sizes, on the grid.
    pub values: Vec<f64>,
    /// The other cells of its window.
    pub neighbours: Vec<usize>,
    /// The fields that are foreseen at the probes of each mask.
    pub fields: Vec<Vec<CoAndCross>>,
    /// The score of those.
    pub score_db: f64,
}

/// The cell with some sizes, in every case.
struct Tried {
    values: Vec<f64>,
    trials: Vec<Trial>,
}

/// One cell in its window of every case.
pub struct CellSearch<'a> {
    problem: DesignProblem<'a>,
    cases: &'a Cases<'a>,
    parameters: Vec<Parameter>,
    goal: Goal,
    cell: usize,
    visit: Visit,
    windows: Vec<CellWindow<'a>>,
    /// The cell as it was solved.
    present: Tried,
    /// The fields at the probes of each mask, with the cell as it was solved.
    fields: &'a [Vec<CoAndCross>],
    /// For each route, its share of the fields of a unit wave along x over the cell, and of one along y.
    patterns: Vec<[Vec<CoAndCross>; 2]>,
}

impl<'a> CellSearch<'a> {
    /// For a cell of a `solved` layout. Changes outside its window may since have made the `fields` others.
    pub fn new(
        problem: DesignProblem<'a>,
        cases: &'a Cases,
        solved: &'a Solved,
        fields: &'a [Vec<CoAndCross>],
        cell: usize,
        visit: Visit,
        goal: Goal,
    ) -> Result<Self, Unsolved> {
        let windows =
            solved.snapshots.par_iter().map(|own| CellWindow::new(own, cell, visit.rings()));
        let pattern = |route: &Route, axis: usize| {
            let mask = &cases.masks[route.mask];
            let mut waves = vec![Tangential::zeros(); solved.layout.len()];
            waves[cell][axis] = C64::ONE;
            let fields = mask.propagator.fields(&mask.illumination.leaving(waves));
            fields.iter().zip(&route.shares).map(|(own, &share)| own.scaled(share.into())).collect()
        };

        let mut search = Self {
            problem,
            cases,
            parameters: problem.antenna.cell.parameters(),
            goal,
            cell,
            visit,
            windows: windows.collect::<Result<_, _>>()?,
            present: Tried { values: Vec::new(), trials: Vec::new() },
            fields,
            patterns: cases
                .routes
                .par_iter()
                .map(|route| [0, 1].map(|axis| pattern(route, axis)))
                .collect(),
        };
        search.present = search.tried(solved.layout[cell].clone(), &search.present)?;
        Ok(search)
    }

    /// The cell with some `values`. What it shares with an `earlier` try is not filled again.
    fn tried(&self, values: Vec<f64>, earlier: &Tried) -> Result<Tried, Unsolved> {
        let DesignProblem { antenna, progress, .. } = self.problem;
        progress.stop_if_cancelled();

        let drawn = vec![values.clone()];
        let in_case = |(case, window): (usize, &CellWindow)| {
            let etched = antenna.etched(&drawn, || self.cases.all[case].etch_mm);
            window.trial(&etched[0], earlier.trials.get(case))
        };
        let trials = self.windows.par_iter().enumerate().map(in_case).collect::<Result<_, _>>()?;
        Ok(Tried { values, trials })
    }

    /// For each route, the plane wave that stands for the change from one try to another.
    fn waves(&self, [from, to]: [&Tried; 2]) -> impl Iterator<Item = Tangential> {
        self.cases.routes.iter().map(move |route| {
            let [from, to] = [from, to].map(|tried| &tried.trials[route.case]);
            route.plane_wave(self.cell, |sum, lit| to.change_from(from, sum, lit))
        })
    }

    /// The fields at the probes of each mask: eq. (3) of docs/retune.md.
    fn fields(&self, tried: &Tried) -> Vec<Vec<CoAndCross>> {
        let mut fields = self.fields.to_vec();
        let routes = self.cases.routes.iter().zip(&self.patterns);
        for ((route, patterns), wave) in routes.zip(self.waves([&self.present, tried])) {
            for (pattern, &amplitude) in patterns.iter().zip(&wave) {
                fields[route.mask]
                    .iter_mut()
                    .zip(pattern)
                    .for_each(|(field, &own)| field.add(amplitude, own));
            }
        }
        fields
    }

    fn at_probes(&self, tried: &Tried) -> AtProbes {
        AtProbes::new(self.goal.sharpness, &self.cases.masks, &self.fields(tried))
    }

    /// The score of some `values`, or minus infinity if they may not be used.
    fn score_db(&self, values: &[f64], at_probes: &AtProbes) -> f64 {
        let cell = &self.problem.antenna.cell;
        let can_be_made =
            cell.geometry_refusal(values).is_none() && cell.narrow_gap(values).is_none();
        let is_allowed = can_be_made && at_probes.worst_margin_db >= self.goal.floor_db;
        if is_allowed && at_probes.soft_margin_db.is_finite() {
            at_probes.soft_margin_db
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The best of some lists of values, and the first if none may be used.
    fn best_of(&self, first: Vec<f64>, others: Vec<Vec<f64>>) -> Result<Tried, Unsolved> {
        let score_db = |tried: &Tried| self.score_db(&tried.values, &self.at_probes(tried));
        let mut best = self.tried(first, &self.present)?;
        let mut best_db = score_db(&best);
        for values in others {
            let tried = self.tried(values, &best)?;
            let own_db = score_db(&tried);
            if own_db > best_db {
                best = tried;
                best_db = own_db;
            }
        }
        Ok(best)
    }

    fn within_bounds(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let clamp = |(value, Parameter { bounds, .. }): (f64, &Parameter)| {
            value.clamp(bounds[0], bounds[1])
        };
        values.into_iter().zip(&self.parameters).map(clamp).collect()
    }

    /// Some `values`, or better ones from a scan of the sizes along x and then of those along y.
    fn scanned(&self, mut values: Vec<f64>) -> Result<Vec<f64>, Unsolved> {
        let sweep = self.problem.sweep;
        for axis in 0..2 {
            let with_size = |size_mm: f64| {
                let choices =
                    sweep.values([size_mm; 2]).into_iter().zip(&values).zip(&self.parameters);
                choices
                    .map(
                        |((swept, &own), parameter)| {
                            if parameter.axis == Some(axis) { swept } else { own }
                        },
                    )
                    .collect()
            };
            let others =
                linspace(sweep.range_mm[0], sweep.range_mm[1], SCANNED).map(with_size).collect();
            values = self.best_of(values, others)?.values;
        }
        Ok(values)
    }

    /// The slope of the score in each size, from its `gradients` at the probes.
    fn slopes(&self, tried: &Tried, gradients: &[Vec<CoAndCross>]) -> Result<Vec<f64>, Unsolved> {
        let of_route = |(route, patterns): (&Route, &[Vec<CoAndCross>; 2])| {
            let probes = |axis: usize| gradients[route.mask].iter().zip(&patterns[axis]);
            Tangential::from_fn(|axis, _| {
                probes(axis).map(|(gradient, &own)| gradient.dot(own)).sum()
            })
        };
        let by_route: Vec<Tangential> =
            self.cases.routes.iter().zip(&self.patterns).map(of_route).collect();

        let of_size = |(size, parameter): (usize, &Parameter)| {
            // The difference is taken toward the middle, so that it keeps within the bounds.
            let [low, high] = parameter.bounds;
            let length_mm = (DIFFERENCE_STEP * self.problem.period_mm()).min((high - low) / 2.0);
            if length_mm == 0.0 {
                return Ok(0.0);
            }
            let step_mm = length_mm.copysign((low + high) / 2.0 - tried.values[size]);

            let mut values = tried.values.clone();
            values[size] += step_mm;
            let stepped = self.tried(values, tried)?;
            let rises = by_route
                .iter()
                .zip(self.waves([tried, &stepped]))
                .map(|(own, wave)| own.dot(&wave).re);
            Ok(rises.sum::<f64>() / step_mm)
        };
        self.parameters.par_iter().enumerate().map(of_size).collect()
    }

    /// The best sizes that L-BFGS finds from a `start` within the bounds.
    fn climbed(&self, start: Vec<f64>) -> Result<Vec<f64>, Unsolved> {
        let best = RefCell::new((f64::NEG_INFINITY, start.clone()));
        let evaluate = |unbounded: Vec<f64>| -> Result<ValueAndGradient, Unsolved> {
            let tried = self.tried(self.within_bounds(unbounded.clone()), &self.present)?;
            let at_probes = self.at_probes(&tried);
            let mut gradient = self.slopes(&tried, &at_probes.gradients)?;

            // A size on a bound, or past it, can only come back.
            for ((slope, value), Parameter { bounds, .. }) in
                gradient.iter_mut().zip(unbounded).zip(&self.parameters)
            {
                if (value <= bounds[0] && *slope < 0.0) || (value >= bounds[1] && *slope > 0.0) {
                    *slope = 0.0;
                }
            }

            let score_db = self.score_db(&tried.values, &at_probes);
            if score_db > best.borrow().0 {
                best.replace((score_db, tried.values));
            }
            Ok(ValueAndGradient {
                value_db: at_probes.soft_margin_db,
                gradient,
                worst_margin_db: at_probes.worst_margin_db,
            })
        };

        // L-BFGS begins with a step of its gradient, which the variables' scale makes the length that is wanted.
        let first = evaluate(start.clone())?;
        let steepness = first.gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        let scale = (FIRST_STEP * self.problem.period_mm() / steepness).sqrt();

        let known = RefCell::new(Some(first));
        let in_variables = |variables: &[f64]| {
            let values = start.iter().zip(variables).map(|(own, variable)| own + scale * variable);
            let mut result = known.take().or_else(|| evaluate(values.collect()).ok()).unwrap_or(
                ValueAndGradient {
                    value_db: f64::NAN,
                    gradient: vec![f64::NAN; variables.len()],
                    worst_margin_db: f64::NAN,
                },
            );
            result.gradient.iter_mut().for_each(|slope| *slope *= scale);
            result
        };
        if scale.is_normal() {
            maximize(vec![0.0; start.len()], EVALUATIONS, self.problem.progress, in_variables);
        }
        Ok(best.into_inner().1)
    }

    /// Some `exact` sizes on the grid. Each goes to its nearest, or the other way if that scores better.
    fn rounded(&self, exact: &[f64]) -> Result<Tried, Unsolved> {
        let fabrication = self.problem.fabrication;
        let nearest = fabrication.nearest(&self.parameters, &vec![exact.to_vec()]).concat();
        let mut best = self.tried(nearest, &self.present)?;

        for (size, parameter) in
            self.parameters.iter().enumerate().filter(|_| fabrication.grid_mm.is_some())
        {
            if let Some([_, other]) = fabrication.on_grid(parameter, exact[size]) {
                let mut values = best.values.clone();
                values[size] = other;
                best = self.best_of(best.values, vec![values])?;
            }
        }
        Ok(best)
    }

    /// The best move that is found.
    pub fn best_move(&self) -> Result<Move, Unsolved> {
        let mut start = self.within_bounds(self.present.values.clone());
        if self.visit == Visit::First {
            start = self.scanned(start)?;
        }

        let tried = self.rounded(&self.climbed(start)?)?;
        Ok(Move {
            cell: self.cell,
            neighbours: self.windows[0].others().to_vec(),
            fields: self.fields(&tried),
            score_db: self.score_db(&tried.values, &self.at_probes(&tried)),
            values: tried.values,
        })
    }
}

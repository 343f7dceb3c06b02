//! The solves of the whole panel that correct the local model.

use super::correction::MaskCorrection;
use super::references::{Reference, components, references};
use super::state::{Correction, Fidelity};
use crate::coverage::Channel;
use crate::math::distinct;
use crate::media::Frequency;
use crate::panel::{
    Illumination, Layout, PanelField, PanelModel, SearchPanel, SearchSolution, Starts, Tangential,
    Unsolved, WholePanel,
};
use crate::progress::Uncounted;
use crate::radiation::CoAndCross;
use crate::synthesis::DesignProblem;
use crate::synthesis::direct::{Expansions, Surrogate};
use crate::synthesis::masks::ChannelMask;
use crate::synthesis::objective::AtProbes;
use rayon::prelude::*;
use std::slice;
use std::time::{Duration, Instant};

/// The sharpness of the soft margin whose gradient is exact. It is blunt, so that the gradient stays of
/// use while a step moves the worst probe. It is fixed, so that a model depends on its layout alone.
pub const EXACT_SHARPNESS: f64 = 5.0;

/// A verdict's solve at one frequency takes about so many times as long as a coarse one, with its error
/// and its patterns. It is meant to be high, since it decides when a limit on time ends the steps.
const FULL_OVER_COARSE: f64 = 4.5;
const VERDICT_OVER_FULL: f64 = 1.2;

/// The whole panel's solvers.
#[derive(Clone, Copy)]
pub struct Solvers<'a> {
    /// That of a verdict.
    pub whole: &'a WholePanel<'a>,
    /// That of a search, if the cell has one. It alone has slopes.
    pub search: Option<&'a SearchPanel<'a>>,
    /// Which of them gives the fields.
    pub fidelity: Fidelity,
}

/// A layout under some illuminations at one frequency.
pub struct Solved<'a> {
    /// The field that leaves it under each.
    pub fields: Vec<PanelField>,
    /// The search's own solve, if it gave those.
    coarse: Option<SearchSolution<'a>>,
}

impl<'a> Solvers<'a> {
    /// Solves at one frequency, counting one step for each cell.
    pub fn solve(
        self,
        problem: DesignProblem,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        starts: &mut Starts,
    ) -> Result<Solved<'a>, Unsolved> {
        let each = (0..illuminations.len()).into_par_iter();
        if let (Some(search), Fidelity::Coarse) = (self.search, self.fidelity) {
            let solution = search.solve(layout, illuminations, starts, problem.progress)?;
            return Ok(Solved {
                fields: each.map(|index| solution.field(index)).collect(),
                coarse: Some(solution),
            });
        }

        let response = self.whole.solve(layout, illuminations, problem.progress)?.response;
        Ok(Solved { fields: each.map(|index| response.field(index)).collect(), coarse: None })
    }

    /// About the time of a verdict at one frequency, from that of one of its own solves.
    pub fn verdict_time(self, solve: Duration) -> Duration {
        let is_coarse = self.search.is_some() && self.fidelity == Fidelity::Coarse;
        solve.mul_f64(if is_coarse { FULL_OVER_COARSE } else { VERDICT_OVER_FULL })
    }
}

/// What the whole panel makes of one layout, for each mask of a surrogate.
pub struct Coupled {
    /// The field at its probes.
    pub fields: Vec<Vec<CoAndCross>>,
    /// What the local model lacks.
    pub by_mask: Vec<MaskCorrection>,
    /// The mean time of one solve, without its slopes.
    pub solve_time: Duration,
    /// The share of its solves that were made for it, and not known already.
    pub solved_share: f64,
}

/// What the solves of a layout gave on fewer samples, by the etching error and the channel of each mask.
#[derive(Default)]
pub struct Known(Vec<((f64, Channel), MaskInHand)>);

/// What tells a surrogate's `mask` from those of any other samples.
fn key_of(surrogate: &Surrogate, mask: usize) -> (f64, Channel) {
    (surrogate.cases[surrogate.case_of_mask[mask]].etch_mm, surrogate.objective.masks[mask].channel)
}

impl Known {
    /// From what the whole panel gave for a `surrogate`.
    pub fn new(surrogate: &Surrogate, coupled: Coupled) -> Self {
        let of_mask = |(mask, (fields, correction))| {
            (key_of(surrogate, mask), MaskInHand { mask, fields, correction })
        };
        Self(coupled.fields.into_iter().zip(coupled.by_mask).enumerate().map(of_mask).collect())
    }

    fn has_all(&self, surrogate: &Surrogate, masks: &[usize]) -> bool {
        masks.iter().all(|&mask| self.0.iter().any(|(key, _)| *key == key_of(surrogate, mask)))
    }

    fn take(&mut self, surrogate: &Surrogate, mask: usize) -> Option<MaskInHand> {
        let index = self.0.iter().position(|(key, _)| *key == key_of(surrogate, mask))?;
        Some(MaskInHand { mask, ..self.0.swap_remove(index).1 })
    }
}

/// A layout with its local model, which is to be corrected.
#[derive(Clone, Copy)]
pub struct Uncorrected<'a> {
    /// What it is a layout for.
    pub problem: DesignProblem<'a>,
    /// The cases and the masks.
    pub surrogate: &'a Surrogate,
    /// The layout.
    pub layout: &'a Layout,
    /// Its cells under local periodicity.
    pub expansions: &'a Expansions,
}

/// One mask while it is being corrected.
struct MaskInHand {
    mask: usize,
    fields: Vec<CoAndCross>,
    correction: MaskCorrection,
}

/// The solves of a layout with one etching error.
pub struct EtchedSolves {
    /// The change in every side.
    pub etch_mm: f64,
    /// For each solve, by rising frequency, the masks that share it.
    pub by_frequency: Vec<Vec<usize>>,
}

/// All solves of the whole panel that a surrogate's masks need.
pub fn solves_of(surrogate: &Surrogate) -> Vec<EtchedSolves> {
    let frequencies = Frequency::rising(surrogate.cases.iter().map(|case| case.carrier.frequency));
    let masks_at = |etch_mm: f64, frequency: Frequency| {
        let shares = |&mask: &usize| {
            let case = surrogate.cases[surrogate.case_of_mask[mask]];
            case.etch_mm == etch_mm && case.carrier.frequency == frequency
        };
        (0..surrogate.case_of_mask.len()).filter(shares).collect()
    };

    let etches_mm = distinct(surrogate.cases.iter().map(|case| case.etch_mm));
    let of_etch = |etch_mm: f64| EtchedSolves {
        etch_mm,
        by_frequency: frequencies.iter().map(|&own| masks_at(etch_mm, own)).collect(),
    };
    etches_mm.into_iter().map(of_etch).collect()
}

impl Uncorrected<'_> {
    /// Makes those solves that are not `known`, counting one step for each cell in each.
    ///
    /// The solves at a band's regular samples start from each other, and one at an added sample starts from
    /// nothing. So adding a sample changes no other, and what was known is what a resume would find.
    pub fn correct(
        self,
        solvers: Solvers,
        correction: Correction,
        mut known: Known,
    ) -> Result<Coupled, Unsolved> {
        let Self { problem, surrogate, .. } = self;
        let regular = problem.antenna.sampled_channels_with(&[]);
        let is_regular =
            |masks: &[usize]| masks.iter().any(|&mask| regular.contains(&self.mask(mask).channel));

        // One beam's added sample may be another's regular one, whose solve it then changes.
        let solves = solves_of(surrogate);
        let all = || solves.iter().flat_map(|own| &own.by_frequency);
        if all().any(|masks| is_regular(masks) && !known.has_all(surrogate, masks)) {
            known = Known::default();
        }

        let mut corrected: Vec<MaskInHand> = Vec::new();
        let mut times: Vec<Duration> = Vec::new();
        for EtchedSolves { etch_mm, by_frequency } in &solves {
            let etched = problem.antenna.etched(self.layout, || *etch_mm);
            let mut shared = Starts::default();
            for masks in by_frequency {
                if known.has_all(surrogate, masks) {
                    corrected.extend(masks.iter().filter_map(|&mask| known.take(surrogate, mask)));
                    problem.progress.advance(etched.len());
                    continue;
                }

                let starts = if is_regular(masks) { &mut shared } else { &mut Starts::default() };
                let (mut own, time) = self.solve(solvers, correction, &etched, masks, starts)?;
                corrected.append(&mut own);
                times.push(time);
            }
        }

        corrected.sort_by_key(|own| own.mask);
        let (fields, by_mask) =
            corrected.into_iter().map(|own| (own.fields, own.correction)).unzip();
        let solved = times.len().max(1);
        Ok(Coupled {
            fields,
            by_mask,
            solve_time: times.iter().sum::<Duration>() / solved as u32,
            solved_share: solved as f64 / all().count() as f64,
        })
    }

    /// Corrects the `masks` of one frequency by a solve of the `etched` layout, whose time it gives too.
    fn solve(
        &self,
        solvers: Solvers,
        correction: Correction,
        etched: &Layout,
        masks: &[usize],
        starts: &mut Starts,
    ) -> Result<(Vec<MaskInHand>, Duration), Unsolved> {
        let problem = self.problem;
        let light = |&mask: &usize| problem.antenna.illumination(self.mask(mask).channel);
        let illuminations: Vec<Illumination> = masks.par_iter().map(light).collect();

        let started = Instant::now();
        let solved = solvers.solve(problem, etched, &illuminations, starts)?;
        let time = started.elapsed();
        let with_defect = |(&mask, field): (&usize, &PanelField)| self.with_defect(mask, field);
        let mut corrected: Vec<MaskInHand> =
            masks.par_iter().zip(&solved.fields).map(with_defect).collect();

        if let (Some(search), Correction::Gradient) = (solvers.search, correction) {
            let coarse = match solved.coarse {
                Some(coarse) => coarse,
                None => {
                    search.solve(etched, &illuminations, starts, &Uncounted(problem.progress))?
                }
            };
            self.add_slopes(&coarse, starts, &mut corrected)?;
        }
        Ok((corrected, time))
    }

    fn mask(&self, index: usize) -> &ChannelMask {
        &self.surrogate.objective.masks[index]
    }

    /// A mask with the defect of the local model, from the field that leaves the `whole` panel.
    fn with_defect(&self, index: usize, whole: &PanelField) -> MaskInHand {
        let mask = self.mask(index);
        let case = self.surrogate.case_of_mask[index];
        let local = mask.illumination.reflected_by(|cell| self.expansions[cell][case].s);

        let fields = mask.propagator.fields(whole);
        let correction = MaskCorrection::of_defect(fields.clone(), &mask.propagator.fields(&local));
        MaskInHand { mask: index, fields, correction }
    }

    /// Adds the slopes of one `solution` to the masks that share it. That takes two adjoint solves for
    /// each reference direction, and one for each mask.
    fn add_slopes(
        &self,
        solution: &SearchSolution,
        starts: &mut Starts,
        corrected: &mut [MaskInHand],
    ) -> Result<(), Unsolved> {
        let of_mask = |own: &MaskInHand| {
            let mask = self.mask(own.mask);
            let alone =
                AtProbes::new(EXACT_SHARPNESS, slice::from_ref(mask), slice::from_ref(&own.fields));
            (references(self.problem.antenna, mask), alone.gradients.concat())
        };
        let (references, weights): (Vec<Vec<Reference>>, Vec<Vec<CoAndCross>>) =
            corrected.par_iter().map(of_mask).unzip();

        let directions = distinct(references.iter().flatten().map(|own| own.direction));
        let mut sums: Vec<_> =
            directions.iter().flat_map(|&direction| components(direction)).collect();
        let first_exact = sums.len();
        for (own, weights) in corrected.iter().zip(&weights) {
            sums.push(self.mask(own.mask).propagator.adjoint_of_currents(weights));
        }
        let slopes = solution.slopes(&sums, starts, self.problem.progress)?;

        corrected.par_iter_mut().zip(references).enumerate().for_each(
            |(lit, (own, references))| {
                let local = self.local_slopes(own.mask);
                for reference in references {
                    let number = directions
                        .iter()
                        .take_while(|&&other| other != reference.direction)
                        .count();
                    own.correction.add_reference(
                        reference,
                        [0, 1].map(|axis| slopes.of(2 * number + axis, lit)),
                        &local,
                    );
                }
                own.correction.add_exact(
                    self.mask(own.mask),
                    &weights[lit],
                    slopes.of(first_exact + lit, lit),
                    &local,
                );
            },
        );
        Ok(())
    }

    /// For each size, the slope of its cell's local field under one mask.
    fn local_slopes(&self, mask: usize) -> Vec<Tangential> {
        let case = self.surrogate.case_of_mask[mask];
        let sizes = 0..self.layout[0].len();
        let cells = self.expansions.iter().zip(&self.mask(mask).illumination.fields);
        cells
            .flat_map(|(cell, field)| sizes.clone().map(move |size| cell[case].slope(size) * field))
            .collect()
    }
}

//! The solves that judge a retuning: one for each sampled frequency and each error of etching.

use crate::antenna::Antenna;
use crate::cell::{Matrix, Parameter};
use crate::coverage::Channel;
use crate::math::{C64, distinct};
use crate::media::Frequency;
use crate::panel::{
    DrivenPanel, LastSolve, Layout, SearchPanel, Slopes, Snapshot, Tangential, Unsolved, WithSlopes,
};
use crate::progress::Progress;
use crate::radiation::CoAndCross;
use crate::synthesis::coupled::references::{components, references};
use crate::synthesis::masks::ChannelMask;
use rayon::prelude::*;

/// One frequency, with one change in every side.
pub struct Case<'a> {
    /// That change.
    pub etch_mm: f64,
    panel: DrivenPanel<'a>,
    /// The numbers of its masks, in the order of its illuminations.
    masks: Vec<usize>,
}

/// How a change of one cell reaches the probes of one mask, through one reference direction: eq. (3) of
/// docs/retune.md.
pub struct Route {
    /// The number of the case.
    pub case: usize,
    /// That of the mask.
    pub mask: usize,
    /// The direction's share at each of the mask's probes.
    pub shares: Vec<f64>,
    /// The mask's place among the case's illuminations.
    illumination: usize,
    /// The direction's place among the case's.
    direction: usize,
    as_plane_waves: Vec<Matrix>,
}

impl Route {
    /// The plane wave over one `cell` that stands for a change. `change` gives that of one sum under one
    /// illumination.
    pub fn plane_wave(&self, cell: usize, change: impl Fn(usize, usize) -> C64) -> Tangential {
        let spectrum =
            Tangential::from_fn(|axis, _| change(2 * self.direction + axis, self.illumination));
        self.as_plane_waves[cell] * spectrum
    }
}

/// All cases, with their masks.
pub struct Cases<'a> {
    /// The cases.
    pub all: Vec<Case<'a>>,
    /// The masks of one case after another.
    pub masks: Vec<ChannelMask>,
    /// The routes of one mask after another.
    pub routes: Vec<Route>,
}

/// A layout that is solved in every case.
pub struct Solved<'a> {
    /// The layout, as it is drawn.
    pub layout: Layout,
    /// For each mask, the field at its probes.
    pub fields: Vec<Vec<CoAndCross>>,
    /// For each case, its currents.
    pub snapshots: Vec<Snapshot<'a>>,
    /// For each case, the slopes of every size. It is empty unless they were asked for.
    pub slopes: Vec<Slopes>,
}

/// The greatest that each value can be, in a `layout` or within its bounds, once it has grown by etching.
fn largest_values(parameters: &[Parameter], layout: &Layout, etch_mm: f64) -> Vec<f64> {
    let largest = |(index, parameter): (usize, &Parameter)| {
        let drawn = layout.iter().map(|values| values[index]).fold(parameter.bounds[1], f64::max);
        (drawn + etch_mm.max(0.0)).min(parameter.limits[1])
    };
    parameters.iter().enumerate().map(largest).collect()
}

impl<'a> Cases<'a> {
    /// For changes to a `layout`, judged in some `channels` at both ends of an etching allowance.
    pub fn new(
        antenna: &Antenna,
        search: &'a SearchPanel<'a>,
        layout: &Layout,
        channels: &[Channel],
        allowance_mm: f64,
    ) -> Result<Self, Unsolved> {
        let mut cases = Self { all: Vec::new(), masks: Vec::new(), routes: Vec::new() };
        for etch_mm in distinct([-allowance_mm, allowance_mm]) {
            let largest = largest_values(&antenna.cell.parameters(), layout, etch_mm);
            for frequency in Frequency::rising(channels.iter().map(|own| own.carrier.frequency)) {
                let own = channels.par_iter().filter(|own| own.carrier.frequency == frequency);
                let masks: Vec<_> =
                    own.map(|&own| ChannelMask::on_whole_panel(antenna, own)).collect();
                let illuminations =
                    masks.iter().map(|mask| antenna.illumination(mask.channel)).collect();

                let first_mask = cases.masks.len();
                let sums =
                    cases.add_masks(antenna, masks).into_iter().flat_map(components).collect();
                let panel = DrivenPanel::new(search, largest.clone(), illuminations, sums)?;
                cases.all.push(Case {
                    etch_mm,
                    panel,
                    masks: (first_mask..cases.masks.len()).collect(),
                });
            }
        }
        Ok(cases)
    }

    /// Adds the `masks` of the next case with their routes, and gives the directions of those.
    fn add_masks(&mut self, antenna: &Antenna, masks: Vec<ChannelMask>) -> Vec<[f64; 2]> {
        let by_mask: Vec<_> = masks.par_iter().map(|mask| references(antenna, mask)).collect();
        let directions = distinct(by_mask.iter().flatten().map(|own| own.direction));

        for (illumination, references) in by_mask.iter().enumerate() {
            // The shares fade far from the beam, but a cell radiates there too. So what they leave is
            // parted evenly.
            let left_at =
                |probe: usize| 1.0 - references.iter().map(|own| own.shares[probe]).sum::<f64>();
            let share =
                |(probe, own): (usize, &f64)| own + left_at(probe) / references.len() as f64;
            self.routes.extend(references.iter().map(|reference| Route {
                case: self.all.len(),
                mask: self.masks.len() + illumination,
                shares: reference.shares.iter().enumerate().map(share).collect(),
                illumination,
                direction: directions.iter().take_while(|&&own| own != reference.direction).count(),
                as_plane_waves: reference.as_plane_waves.clone(),
            }));
        }
        self.masks.extend(masks);
        directions
    }

    /// Solves a layout in every case, each from its `last` solve.
    pub fn solve(
        &self,
        antenna: &Antenna,
        layout: Layout,
        last: &mut [LastSolve],
        with_slopes: WithSlopes,
        progress: &dyn Progress,
    ) -> Result<Solved<'_>, Unsolved> {
        progress.stage("Solving the panel coarsely", self.all.len() * layout.len());
        let mut solved =
            Solved { layout, fields: Vec::new(), snapshots: Vec::new(), slopes: Vec::new() };
        for (number, (case, last)) in self.all.iter().zip(last).enumerate() {
            let etched = antenna.etched(&solved.layout, || case.etch_mm);
            let solution = case.panel.solve(&etched, last, with_slopes, progress)?;
            if number >= case.panel.fills_that_fit() {
                last.drop_fill();
            }

            let leaving = case.masks.par_iter().zip(&solution.fields);
            solved.fields.par_extend(
                leaving.map(|(&mask, field)| self.masks[mask].propagator.fields(field)),
            );
            solved.snapshots.push(solution.snapshot);
            solved.slopes.extend(solution.slopes);
        }
        Ok(solved)
    }
}

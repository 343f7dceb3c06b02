//! A cell of stacked, centred, rectangular patches.

use super::mom::{Moments, Profiles, Sheet, pair_place};
use super::spectral::Spectral;
use super::split::Split;
use super::{CellModel, Method, Parameter, Settings, Solver, Store, Workload};
use crate::geometry::Outline;
use crate::media::{Frequency, Lattice, Stack};
use crate::progress::Progress;
use serde::Serialize;

/// The most patches in one cell.
pub const MAX_PATCHES: usize = 8;

/// The sides that can be solved in a period: patch and gap each need a ten-thousandth of it.
pub fn size_limits_mm(period_mm: f64) -> [f64; 2] {
    [1e-4 * period_mm, (1.0 - 1e-4) * period_mm]
}

/// One patch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Patch {
    /// The layer that it lies on, counted from 1. Centred patches cannot share one.
    pub on_layer: usize,
    /// Its size relative to the others, where one parameter drives the stack.
    pub ratio: f64,
    /// Bounds on both of its sides.
    pub size_mm: [f64; 2],
    /// Its resistance for each square, or zero for the stack's metal.
    pub sheet_ohm: f64,
}

/// Patches in a stack. The parameters are each patch's sides along x and y.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct PatchCell {
    /// The lattice.
    pub lattice: Lattice,
    /// The layers.
    pub stack: Stack,
    /// The patches, in the user's order.
    pub patches: Vec<Patch>,
    /// The least gap that a design may leave between the patches of neighbouring cells.
    pub min_gap_mm: f64,
}

impl PatchCell {
    /// Every pair of patches, each with itself too, the later one first.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        (0..self.patches.len()).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }

    /// The interfaces that a pair lies on.
    pub(super) fn levels(&self, (first, second): (usize, usize)) -> (usize, usize) {
        (self.patches[first].on_layer, self.patches[second].on_layer)
    }

    /// A patch's metal, unless that is perfect.
    pub(super) fn sheet(&self, patch: usize, frequency: Frequency) -> Option<Sheet> {
        Sheet::new(
            (self.lattice, &self.stack),
            frequency,
            self.patches[patch].on_layer,
            self.patches[patch].sheet_ohm,
        )
    }

    /// Adds each patch's metal to `moments`, which follow [`Self::pairs`].
    pub(super) fn add_sheets(
        &self,
        frequency: Frequency,
        profiles: &Profiles,
        sides_mm: &[f64],
        moments: &mut [Moments],
    ) {
        for (patch, &sides) in sides_mm.as_chunks().0.iter().enumerate() {
            self.sheet(patch, frequency).iter().for_each(|sheet| {
                sheet.add_to(self.lattice, profiles, sides, &mut moments[pair_place(patch, patch)])
            });
        }
    }

    /// The most radians that a current may turn through across any patch.
    pub(super) fn phase_across(&self, frequency: Frequency, sides_mm: &[f64]) -> f64 {
        let turn = |(i, side): (usize, &f64)| {
            side * frequency.wavenumber()
                * self.stack.permittivity_at(self.patches[i / 2].on_layer).sqrt()
        };
        sides_mm.iter().enumerate().map(turn).fold(0.0, f64::max)
    }

    /// The greatest ratio of a side to the distance from its patch to another. The edge of one
    /// patch leaves a mark that fine on the current of the other.
    pub(super) fn crowding(&self, sides_mm: &[f64]) -> f64 {
        let ratio = |pair: (usize, usize)| {
            let (first, second) = self.levels(pair);
            let sides =
                [pair.0, pair.1].into_iter().flat_map(|patch| &sides_mm[2 * patch..2 * patch + 2]);
            sides.copied().fold(0.0, f64::max) / self.stack.separation_mm(first, second)
        };
        self.pairs()
            .filter(|&pair| self.levels(pair).0 != self.levels(pair).1)
            .map(ratio)
            .fold(0.0, f64::max)
    }

    /// The greatest ratio of a side to the gap between it and the next cell's patch.
    pub(super) fn tightness(&self, sides_mm: &[f64]) -> f64 {
        let ratio = |(i, side): (usize, &f64)| side / (self.lattice.period_mm[i % 2] - side);
        sides_mm.iter().enumerate().map(ratio).fold(0.0, f64::max)
    }

    /// The kρ at which the coupling between two levels has fallen by `nepers`.
    pub(super) fn coupling_reach(&self, pair: (usize, usize), k0: f64, nepers: f64) -> f64 {
        let (first, second) = self.levels(pair);
        (nepers / self.stack.separation_mm(first, second)).hypot(k0 * self.stack.densest().sqrt())
    }
}

impl CellModel for PatchCell {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn stack(&self) -> &Stack {
        &self.stack
    }

    fn parameters(&self) -> Vec<Parameter> {
        let side = |i: usize, axis: usize| Parameter {
            name: format!("{}{}_mm", ["a", "b"][axis], i + 1),
            bounds: [
                self.patches[i].size_mm[0],
                self.patches[i].size_mm[1].min(self.lattice.period_mm[axis] - self.min_gap_mm),
            ],
            limits: size_limits_mm(self.lattice.period_mm[axis]),
            axis: Some(axis),
            piece: i,
            kind: crate::cell::ParameterKind::Length,
            ratio: self.patches[i].ratio,
        };
        (0..self.patches.len()).flat_map(|i| [side(i, 0), side(i, 1)]).collect()
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let outline = |(patch, sides): (&Patch, &[f64])| {
            Outline::rectangle(patch.on_layer, [sides[0], sides[1]])
        };
        self.patches.iter().zip(values.chunks_exact(2)).map(outline).collect()
    }

    fn prepare(
        &self,
        settings: Settings,
        workload: Workload,
        store: &dyn Store,
        progress: &dyn Progress,
    ) -> Box<dyn Solver> {
        match settings.method.unwrap_or_default() {
            Method::Split | Method::Hops | Method::Rooftop => {
                Box::new(Split::new(self.clone(), settings, workload, store, progress))
            }
            Method::Hybrid => Box::new(super::Hybrid::new(self.clone(), settings, None)),
            Method::Spectral => Box::new(Spectral::new(self.clone(), settings)),
        }
    }
}

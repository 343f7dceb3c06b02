//! A cell of stacked, centred, rectangular patches.
//!
//! Wherever a function takes `sides_mm`, they are the cell's parameters: the sides along x and y of
//! the first patch, then those of the second, and so on.

use super::currents::{MetalBasis, Rectangles};
use super::hybrid::Hybrid;
use super::mom::{Moments, Profiles, Sheet, pair_index};
use super::spectral::Spectral;
use super::split::Split;
use super::{CellModel, Method, Parameter, ParameterKind, Settings, Solver, Store, Workload};
use crate::geometry::Outline;
use crate::media::{Frequency, Lattice, Stack};
use crate::progress::Progress;
use serde::Serialize;

/// The most patches in one cell.
pub const MAX_PATCHES: usize = 8;

/// A patch, and the gap between it and the next cell's, each need this share of the period.
const LEAST_FEATURE: f64 = 1e-4;

/// The least and the greatest side that can be solved in a period.
pub fn size_limits_mm(period_mm: f64) -> [f64; 2] {
    [LEAST_FEATURE * period_mm, (1.0 - LEAST_FEATURE) * period_mm]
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

/// The two patches of one block of the Galerkin matrix, as indices into [`PatchCell::patches`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatchPair {
    /// The patch on which the field is tested.
    pub tested: usize,
    /// The patch whose current makes the field.
    pub source: usize,
}

impl PatchPair {
    /// Whether it pairs a patch with itself.
    #[inline(always)]
    pub fn is_one_patch(self) -> bool {
        self.tested == self.source
    }
}

impl PatchCell {
    /// The blocks of the matrix's lower triangle, row by row: each patch with every earlier one, and
    /// then with itself.
    pub(super) fn patch_pairs(&self) -> impl Iterator<Item = PatchPair> + Clone + use<> {
        (0..self.patches.len())
            .flat_map(|tested| (0..=tested).map(move |source| PatchPair { tested, source }))
    }

    /// The interfaces that the tested and the source patch lie on.
    pub(super) fn pair_levels(&self, pair: PatchPair) -> [usize; 2] {
        [self.patches[pair.tested].on_layer, self.patches[pair.source].on_layer]
    }

    /// The distance between the levels of two patches.
    fn separation_mm(&self, pair: PatchPair) -> f64 {
        let [tested, source] = self.pair_levels(pair);
        self.stack.separation_mm(tested, source)
    }

    /// The kρ at which the coupling between two patches has fallen by `nepers`. On one level that is
    /// infinite.
    pub(super) fn coupling_cutoff(&self, pair: PatchPair, k0: f64, nepers: f64) -> f64 {
        // A harmonic decays as √(kρ² − εk0²), most slowly in the densest layer.
        let decay_per_mm = nepers / self.separation_mm(pair);
        decay_per_mm.hypot(k0 * self.stack.largest_permittivity().sqrt())
    }

    /// A patch's metal, unless that is perfect.
    pub(super) fn sheet(&self, patch: usize, frequency: Frequency) -> Option<Sheet> {
        let Patch { on_layer, sheet_ohm, .. } = self.patches[patch];
        Sheet::of_element(self.lattice, &self.stack, frequency, on_layer, sheet_ohm)
    }

    /// Adds each patch's metal to `moments`, which follow [`Self::patch_pairs`].
    pub(super) fn add_sheets(
        &self,
        frequency: Frequency,
        profiles: &Profiles,
        sides_mm: &[f64],
        moments: &mut [Moments],
    ) {
        let (by_patch, _) = sides_mm.as_chunks();
        for (patch, &sides_mm) in by_patch.iter().enumerate() {
            if let Some(sheet) = self.sheet(patch, frequency) {
                let own = &mut moments[pair_index(patch, patch)];
                sheet.add_to(self.lattice, profiles, sides_mm, own);
            }
        }
    }

    /// The greatest electrical length of any side, in radians, in the mean of the media beside it.
    pub(super) fn phase_across(&self, frequency: Frequency, sides_mm: &[f64]) -> f64 {
        let mut greatest = 0.0_f64;
        for (i, side_mm) in sides_mm.iter().enumerate() {
            let permittivity = self.stack.permittivity_at(self.patches[i / 2].on_layer);
            greatest = greatest.max(side_mm * frequency.wavenumber() * permittivity.sqrt());
        }
        greatest
    }

    /// The greatest ratio of a side to the distance from its patch to one on another level. Under
    /// the edge of one patch, the current of the other varies over about that distance.
    pub(super) fn side_to_separation(&self, sides_mm: &[f64]) -> f64 {
        let longer_side = |patch: usize| sides_mm[2 * patch].max(sides_mm[2 * patch + 1]);

        let mut greatest = 0.0_f64;
        for pair in self.patch_pairs() {
            let [tested_level, source_level] = self.pair_levels(pair);
            if tested_level != source_level {
                let side_mm = longer_side(pair.tested).max(longer_side(pair.source));
                greatest = greatest.max(side_mm / self.separation_mm(pair));
            }
        }
        greatest
    }

    /// The greatest ratio of a side to the gap between it and the next cell's patch.
    pub(super) fn side_to_gap(&self, sides_mm: &[f64]) -> f64 {
        let sides = sides_mm.iter().zip(self.lattice.period_mm.iter().cycle());
        sides.map(|(side, period)| side / (period - side)).fold(0.0, f64::max)
    }

    /// The parameter that is one patch's side along an axis.
    fn side_parameter(&self, index: usize, axis: usize) -> Parameter {
        let patch = &self.patches[index];
        let period_mm = self.lattice.period_mm[axis];
        let [least_mm, greatest_mm] = patch.size_mm;

        Parameter {
            name: format!("{}{}_mm", ["a", "b"][axis], index + 1),
            bounds: [least_mm, greatest_mm.min(period_mm - self.min_gap_mm)],
            limits: size_limits_mm(period_mm),
            axis: Some(axis),
            piece: index,
            kind: ParameterKind::Length,
            ratio: patch.ratio,
        }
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
        (0..self.patches.len())
            .flat_map(|patch| [0, 1].map(|axis| self.side_parameter(patch, axis)))
            .collect()
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let (sides_mm, _) = values.as_chunks();
        let patches = self.patches.iter().zip(sides_mm);
        patches.map(|(patch, &sides_mm)| Outline::rectangle(patch.on_layer, sides_mm)).collect()
    }

    fn metal_basis(&self, settings: Settings) -> Result<Box<dyn MetalBasis>, String> {
        let offsets_mm = vec![[0.0; 2]; self.patches.len()];
        Ok(Box::new(Rectangles {
            cell: self.clone(),
            offsets_mm,
            is_centred: true,
            basis_order: settings.basis_order,
        }))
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
            Method::Hybrid => Box::new(Hybrid::new(self.clone(), settings, None)),
            Method::Spectral => Box::new(Spectral::new(self.clone(), settings)),
        }
    }
}

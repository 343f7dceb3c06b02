//! The whole panel as an optimizer solves it: many times, cheaply, and with slopes.
//!
//! A search needs less than a verdict does. It has fewer functions on each piece and a coarser grid,
//! leaves a larger residual, and measures no error. One basis serves every frequency and every layout, so
//! a solve can start from the last, and the difference between two layouts owes nothing to their bases.

use super::pieces::{Expansion, FamilyFunctions, Metal};
use super::schwarz::Strength;
use super::slopes::{Slopes, Solutions};
use super::spectrum::{CurrentSpectrum, SpectralWeight, received};
use super::system::{Iterated, System};
use super::training::Trained;
use super::waves::SourceWaves;
use super::{CoupledField, MOST_STEPS, PanelSetup, Unsolved};
use crate::cell::currents::ParentBasis;
use crate::math::C64;
use crate::math::gmres::{self, Limits, Vector, dot};
use crate::math::single::narrowed;
use crate::media::Frequency;
use crate::panel::{Illumination, Layout, PanelField};
use crate::progress::Progress;
use std::collections::VecDeque;
use std::sync::Arc;

// On triangle-wideband of tests/data/panels, these leave the far field within 0.1% of a verdict's. With 12
// functions, an oversampling of 1.6 and a residual of 0.03, the error slows the last steps.
const FUNCTIONS: usize = 16;
const OVERSAMPLING: f64 = 1.8;
/// At four times this, XPD near 30 dB scatters by half a decibel from one frequency to the next.
const RESIDUAL: f64 = 0.0025;
/// What a residual radiates is spread over as many beams as there are cells. So a panel of fewer than these
/// gets a smaller one, for the same error in its own beam.
const CELLS_AT_RESIDUAL: f64 = 250.0;
/// The slopes of a step are good to no more than this anyway, since they change along it.
const ADJOINT_RESIDUAL: f64 = 0.1;

/// The solves that the next starts from. Two give the trend in frequency, and each costs a product.
const KEPT_SOLVES: usize = 2;

/// The longest space that GMRES builds. It does not depend on the memory that is free, or a design would.
const RESTART: usize = 120;
/// That space, the starts and the slopes hold up to so many times the vectors that a verdict allows for.
const VECTORS_OVER_VERDICT: usize = 3;

/// How finely a search solves.
#[derive(Clone, Copy)]
pub struct Fineness {
    /// The functions on each piece.
    pub functions: usize,
    /// That of the grid.
    pub oversampling: f64,
    /// The residual that the currents are left with.
    pub residual: f64,
    /// That of an adjoint, which only steers.
    pub adjoint_residual: f64,
}

impl Fineness {
    /// The usual one for a panel of so many `cells`.
    pub fn for_cells(cells: usize) -> Self {
        Self {
            functions: FUNCTIONS,
            oversampling: OVERSAMPLING,
            residual: RESIDUAL * (cells as f64 / CELLS_AT_RESIDUAL).sqrt().min(1.0),
            adjoint_residual: ADJOINT_RESIDUAL,
        }
    }
}

#[cfg(test)]
impl Fineness {
    /// The usual basis and grid, with residuals so small that finite differences can be taken.
    pub const CONVERGED: Self = Self {
        functions: FUNCTIONS,
        oversampling: OVERSAMPLING,
        residual: 5e-6,
        adjoint_residual: 1e-5,
    };
}

/// A whole panel on a fixed basis.
pub struct SearchPanel<'a> {
    pub(super) setup: PanelSetup<'a>,
    pub(super) fineness: Fineness,
    pub(super) parent: Arc<dyn ParentBasis>,
    pub(super) functions: FamilyFunctions,
}

/// Right-hand sides with their solutions, from the latest solves.
#[derive(Default)]
struct Latest(VecDeque<Vec<[Vector; 2]>>);

/// What the solves of a sweep in frequency start from.
#[derive(Default)]
pub struct Starts {
    currents: Latest,
    adjoints: Latest,
}

impl Latest {
    /// Guesses at the solution for the right-hand `side` of some number. From one frequency to the next, a
    /// cell's currents change most by the phase of the wave that drives them, so each follows that.
    fn guesses(&self, expansion: &Expansion, number: usize, side: &Vector) -> Vec<Vector> {
        let follow = |[earlier, solution]: &[Vector; 2]| {
            let mut guess = solution.clone();
            for cell in 0..expansion.metal.layout.len() {
                let own = expansion.of_cell(cell);
                let phase = dot(&earlier[own.clone()], &side[own.clone()]).arg();
                let phasor = narrowed(C64::cis(phase));
                guess[own].iter_mut().for_each(|current| *current *= phasor);
            }
            guess
        };
        self.0.iter().filter_map(|solve| solve.get(number)).map(follow).collect()
    }

    fn keep(&mut self, sides: Vec<Vector>, solutions: &[Vector]) {
        let solve = sides.into_iter().zip(solutions).map(|(side, own)| [side, own.clone()]);
        self.0.push_front(solve.collect());
        self.0.truncate(KEPT_SOLVES);
    }
}

impl<'a> SearchPanel<'a> {
    /// Trains a basis on a `layout`, for frequencies up to the `highest`. It gives `None` for a cell whose
    /// basis has no slopes.
    pub fn new(
        setup: &PanelSetup<'a>,
        fineness: Fineness,
        layout: &Layout,
        highest: Frequency,
        progress: &dyn Progress,
    ) -> Result<Option<Self>, Unsolved> {
        let split = Arc::new(setup.kernels(highest));
        let parent = setup.basis.parent(&split, 0).ok_or_else(Unsolved::breakdown)?;
        if parent.resizable().is_none() {
            return Ok(None);
        }

        let metal = Metal::new(setup.aperture, layout, split, Arc::clone(&parent))?;
        let trained = Trained::new(&metal, progress).ok_or_else(Unsolved::breakdown)?;
        let functions = trained.first(&metal, fineness.functions);
        Ok(Some(Self { setup: setup.clone(), fineness, parent, functions }))
    }

    /// Solves a layout under some `illuminations` at one frequency, counting one step for each cell.
    pub fn solve<'s>(
        &'s self,
        layout: &'s Layout,
        illuminations: &'s [Illumination],
        starts: &mut Starts,
        progress: &dyn Progress,
    ) -> Result<SearchSolution<'s>, Unsolved> {
        let split = Arc::new(self.setup.kernels(illuminations[0].frequency));
        let metal = Metal::new(self.setup.aperture, layout, split, Arc::clone(&self.parent))?;
        metal.refuse_contacts(self.setup.cell)?;
        let expansion = Expansion::new(Arc::new(metal), self.functions.clone());
        let strength = Strength::suited_to(&expansion.metal);
        let system = System::new(expansion, self.fineness.oversampling, strength, progress)?;

        let waves = SourceWaves::new(&system.expansion, illuminations);
        let excitations = waves.excitations(&system.expansion, illuminations);
        let currents = self.iterate(
            &system,
            excitations,
            self.fineness.residual,
            &mut starts.currents,
            progress,
        )?;
        Ok(SearchSolution { panel: self, system, illuminations, waves, currents })
    }

    /// Solves for some right-hand `sides` to a `residual`, from the `latest` solves, which it then joins.
    fn iterate(
        &self,
        system: &System,
        sides: Vec<Vector>,
        residual: f64,
        latest: &mut Latest,
        progress: &dyn Progress,
    ) -> Result<Vec<Vector>, Unsolved> {
        let expansion = &system.expansion;
        self.setup.check_memory(
            &expansion.metal,
            self.fineness.functions,
            VECTORS_OVER_VERDICT * sides.len(),
        )?;
        let limits = Limits { tolerance: residual, steps: MOST_STEPS, restart: RESTART };

        let guesses = sides
            .iter()
            .enumerate()
            .map(|(number, side)| latest.guesses(expansion, number, side))
            .collect();
        let solutions = gmres::solve_from(&Iterated { system, progress }, &sides, guesses, limits);
        Unsolved::unless_converged(expansion.metal.split.frequency, &solutions, limits)?;

        let solutions: Vec<Vector> = solutions.into_iter().map(|own| own.unknowns).collect();
        latest.keep(sides, &solutions);
        Ok(solutions)
    }
}

/// A layout that a search has solved at one frequency.
pub struct SearchSolution<'a> {
    pub(super) panel: &'a SearchPanel<'a>,
    pub(super) system: System<'a>,
    pub(super) illuminations: &'a [Illumination],
    pub(super) waves: SourceWaves,
    pub(super) currents: Vec<Vector>,
}

impl SearchSolution<'_> {
    /// The field that leaves the panel under the illumination with this index.
    pub fn field(&self, illumination: usize) -> PanelField {
        let lit = &self.illuminations[illumination];
        let currents = &self.currents[illumination];
        let waves = self.waves.of(illumination);

        let coupled = CoupledField {
            bare: waves.bare_reflection(&lit.fields),
            currents: CurrentSpectrum::new(&self.system, currents, lit.frequency.wavenumber()),
            quality: None,
        };
        waves.leaving(&self.system.expansion, lit, currents, Arc::new(coupled))
    }

    /// The slopes of some weighted `sums` of the currents' far field, by one more solve for each.
    pub fn slopes(
        &self,
        sums: &[Vec<SpectralWeight>],
        starts: &mut Starts,
        progress: &dyn Progress,
    ) -> Result<Slopes, Unsolved> {
        let Self { panel, system, illuminations, currents, .. } = self;
        let sides =
            sums.iter().flat_map(|sum| received(system, sum, &[&system.spreading])).collect();
        let adjoints = &panel.iterate(
            system,
            sides,
            panel.fineness.adjoint_residual,
            &mut starts.adjoints,
            progress,
        )?;

        let basis = panel.parent.resizable().ok_or_else(Unsolved::breakdown)?;
        Solutions { system, illuminations, currents, sums, adjoints }.slopes(basis, progress)
    }
}

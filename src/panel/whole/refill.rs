//! A panel that is solved again and again, with a few cells changed each time.
//!
//! The grid is laid out for the largest cells that can come, so its kernels serve every layout. Of the near
//! part and the preconditioner, only what a changed cell touches is filled again. Each solve starts from
//! the last.

use super::convolution::Convolution;
use super::grid::{Grid, Plane, Spreading};
use super::near::NearPart;
use super::pieces::{Expansion, Metal, common_bounds, pieces_of, shifts_in_reach};
use super::schwarz::{Preconditioner, Strength};
use super::search::SearchSolution;
use super::slopes::Solutions;
use super::spectrum::received;
use super::system::{Iterated, System};
use super::waves::SourceWaves;
use super::{MOST_STEPS, SearchPanel, Slopes, SpectralWeight, Unsolved};
use crate::cell::currents::{KernelSplit, Part};
use crate::math::gmres::{self, Limits, Vector};
use crate::panel::{Illumination, Layout, PanelField};
use crate::progress::Progress;
use rayon::prelude::*;
use std::sync::Arc;

/// The residual that is left, as a share of a mean cell's excitation. It is that and not the panel's, since
/// what a change leaves to be solved for lies in a few cells.
const RESIDUAL_OF_A_CELL: f64 = 0.03;

/// A search's panel at one frequency, with what lights it and what is read of it.
pub struct DrivenPanel<'a> {
    panel: &'a SearchPanel<'a>,
    split: Arc<KernelSplit>,
    /// Those of the metal of any cell.
    bounds_mm: [[f64; 2]; 2],
    pub(super) illuminations: Vec<Illumination>,
    pub(super) sums: Vec<Vec<SpectralWeight>>,
    bytes: usize,
}

/// The costly parts of the system of one layout.
struct Fill {
    layout: Layout,
    grid: Grid,
    near: NearPart,
    convolution: Convolution,
    preconditioner: Preconditioner,
}

/// What one solve leaves to the next. Results do not depend on whether its fill is kept.
#[derive(Default)]
pub struct LastSolve {
    fill: Option<Fill>,
    vectors: Vec<Vector>,
}

impl LastSolve {
    /// Frees the memory of the fill, so that the next solve makes all of it again.
    pub fn drop_fill(&mut self) {
        self.fill = None;
    }
}

/// A solved layout, with all that a [`CellWindow`](super::CellWindow) needs of it and without its matrix.
pub struct Snapshot<'a> {
    pub(super) driven: &'a DrivenPanel<'a>,
    pub(super) layout: Layout,
    pub(super) grid: Grid,
    /// c under each illumination, and then u for each sum.
    pub(super) vectors: Vec<Vector>,
    /// The remainder's field of each of those: by part, then level.
    pub(super) planes: Vec<[Vec<Plane>; 3]>,
}

/// What a solve finds.
pub struct DrivenSolution<'a> {
    /// The field that leaves the panel under each illumination.
    pub fields: Vec<PanelField>,
    /// The slopes of the sums, if they were asked for.
    pub slopes: Option<Slopes>,
    /// Its currents.
    pub snapshot: Snapshot<'a>,
}

/// Whether a solve is to find the slopes of every size, which cost more than it does.
#[derive(Clone, Copy, PartialEq)]
pub enum WithSlopes {
    /// It is.
    Yes,
    /// It is not.
    No,
}

impl<'a> DrivenPanel<'a> {
    /// For layouts with no value above the `largest`, under some `illuminations` at one frequency. The
    /// `sums` are those of the currents' far field whose changes will be asked for.
    pub fn new(
        panel: &'a SearchPanel<'a>,
        largest: Vec<f64>,
        illuminations: Vec<Illumination>,
        sums: Vec<Vec<SpectralWeight>>,
    ) -> Result<Self, Unsolved> {
        let frequency = illuminations[0].frequency;
        let largest = [largest];
        let bounds_mm = common_bounds(&pieces_of(&*panel.parent, &largest)?);
        let bytes = panel.setup.bytes(&largest, frequency, illuminations.len() + sums.len())?;

        let split = Arc::new(panel.setup.kernels(frequency));
        Ok(Self { panel, split, bounds_mm, illuminations, sums, bytes })
    }

    /// So many fills like its own can be kept, with memory left for one more solve. Each counts as a
    /// verdict's solve does, which has twice the functions, and that leaves room for the snapshots.
    pub fn fills_that_fit(&self) -> usize {
        (self.panel.setup.free_bytes / self.bytes).saturating_sub(1)
    }

    /// The unknowns of a layout.
    pub(super) fn expansion<'s>(&'s self, layout: &'s Layout) -> Result<Expansion<'s>, Unsolved> {
        let SearchPanel { setup, parent, functions, .. } = self.panel;
        let metal = Metal {
            bounds_mm: self.bounds_mm,
            shifts_mm: shifts_in_reach(&self.split, self.bounds_mm),
            ..Metal::new(setup.aperture, layout, Arc::clone(&self.split), Arc::clone(parent))?
        };
        Ok(Expansion::new(Arc::new(metal), functions.clone()))
    }

    /// The system of a layout, from what the `last` solve has kept. It counts one step for each cell.
    pub(super) fn system<'s>(
        &'s self,
        layout: &'s Layout,
        last: &mut LastSolve,
        progress: &dyn Progress,
    ) -> Result<System<'s>, Unsolved> {
        let expansion = self.expansion(layout)?;
        expansion.metal.refuse_contacts(self.panel.setup.cell)?;
        let Some(Fill { layout: earlier, grid, mut near, convolution, mut preconditioner }) =
            last.fill.take()
        else {
            // It serves many solves to a small residual, and must be the same whether or not a fill was kept.
            let strength = Strength::thorough(self.split.element_count());
            return System::new(expansion, self.panel.fineness.oversampling, strength, progress);
        };

        let moved: Vec<usize> =
            (0..layout.len()).filter(|&cell| layout[cell] != earlier[cell]).collect();
        near.refill(&expansion, &moved, progress);
        preconditioner.refactor(&expansion, &near, &moved, progress)?;
        let spreading = Spreading::new(&expansion, grid, progress);

        progress.advance(layout.len());
        Ok(System { expansion, near, spreading, convolution, preconditioner })
    }

    /// Solves a layout for the currents and the adjoints, from the `last` solve, whose place it takes. It
    /// counts one step for each cell.
    pub fn solve(
        &self,
        layout: &Layout,
        last: &mut LastSolve,
        with_slopes: WithSlopes,
        progress: &dyn Progress,
    ) -> Result<DrivenSolution<'_>, Unsolved> {
        let Self { panel, illuminations, sums, .. } = self;
        let system = self.system(layout, last, progress)?;
        let waves = SourceWaves::new(&system.expansion, illuminations);

        let mut sides = waves.excitations(&system.expansion, illuminations);
        sides.extend(sums.iter().flat_map(|sum| received(&system, sum, &[&system.spreading])));
        let vectors = self.iterate(&system, &sides, &last.vectors, progress)?;
        let planes = vectors.iter().map(|vector| remainder_planes(&system, vector)).collect();

        let (currents, adjoints) = vectors.split_at(illuminations.len());
        let basis = panel.parent.resizable().filter(|_| with_slopes == WithSlopes::Yes);
        let solutions = Solutions { system: &system, illuminations, currents, sums, adjoints };
        let slopes = basis.map(|basis| solutions.slopes(basis, progress)).transpose()?;

        let solution =
            SearchSolution { panel, system, illuminations, waves, currents: currents.to_vec() };
        let fields =
            (0..illuminations.len()).into_par_iter().map(|index| solution.field(index)).collect();

        let System { near, spreading: Spreading { grid, .. }, convolution, preconditioner, .. } =
            solution.system;
        last.fill = Some(Fill { layout: layout.clone(), grid, near, convolution, preconditioner });
        last.vectors = vectors.clone();

        let snapshot = Snapshot { driven: self, layout: layout.clone(), grid, vectors, planes };
        Ok(DrivenSolution { fields, slopes, snapshot })
    }

    /// Solves for some right-hand `sides`, each from its `earlier` solution if there is one.
    fn iterate(
        &self,
        system: &System,
        sides: &[Vector],
        earlier: &[Vector],
        progress: &dyn Progress,
    ) -> Result<Vec<Vector>, Unsolved> {
        let SearchPanel { setup, fineness, .. } = self.panel;
        let metal = &system.expansion.metal;

        // GMRES keeps within the memory that a fill is counted as, since other fills may have the rest.
        let limits = Limits {
            tolerance: RESIDUAL_OF_A_CELL / (metal.layout.len() as f64).sqrt(),
            steps: MOST_STEPS,
            restart: setup.dimensions(metal, fineness.functions, sides.len()).restart(self.bytes),
        };

        let guesses = (0..sides.len()).map(|side| earlier.get(side).cloned().into_iter().collect());
        let solutions =
            gmres::solve_from(&Iterated { system, progress }, sides, guesses.collect(), limits);
        Unsolved::unless_converged(self.split.frequency, &solutions, limits)?;
        Ok(solutions.into_iter().map(|own| own.unknowns).collect())
    }
}

/// The remainder's field of one `vector` on the grid: by part, then level.
fn remainder_planes(system: &System, vector: &Vector) -> [Vec<Plane>; 3] {
    let System { expansion, spreading, convolution, .. } = system;
    let copy = |_level: usize, plane: &Plane| Plane(plane.0.clone());
    Part::ALL.map(|part| convolution.read_field(expansion, spreading, vector, part, copy))
}

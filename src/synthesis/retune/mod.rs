//! Raising the whole panel's margin by changing only a few cells.
//!
//! The work goes in rounds, each from a coarse solve of the whole panel:
//!
//! 1. The adjoint slopes [choose](choice) the cell that promises most.
//! 2. That [`cell`] is searched among its true neighbours, where a trial is a Schur complement and holds for
//!    a large change. The far field takes the change, and the next cell follows.
//! 3. The whole panel is solved again, with only what moved filled anew. The moves are kept if that bears
//!    them out.
//!
//! docs/retune.md has the equations.

mod cases;
mod cell;
mod choice;

use super::DesignProblem;
use super::objective::AtProbes;
use crate::media::Frequency;
use crate::panel::{LastSolve, Layout, Obstacle, PanelSetup, SearchPanel, Unsolved, WithSlopes};
use crate::radiation::CoAndCross;
use cases::{Cases, Solved};
use cell::{CellSearch, Goal, Move, Visit};
use choice::promises_db;

/// The sharpness of the soft minimum in each round, for each dB. The first rounds lift all that is low, and
/// the last ones the very worst.
const SHARPNESSES: [f64; 4] = [20.0, 35.0, 60.0, 100.0];

/// The cells are taken on over so many rounds, so that the later ones are chosen by fresh slopes.
const ROUNDS_OF_CHOICE: usize = 2;

/// A cell is not worth changing for less than this rise in the score.
const LEAST_RISE_DB: f64 = 1e-3;

/// A round gives up its choice after so many cells that were not worth changing.
const MOST_IN_VAIN: usize = 3;

/// What a retuning may do.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The most cells that it may change.
    pub most_cells: usize,
    /// The cells that it must leave alone.
    pub fixed: &'a [usize],
    /// The beam and the frequency at which the layout is weakest, which is then sampled too.
    pub weakest: Option<(usize, Frequency)>,
}

/// What retunes the layouts of one antenna.
pub struct Retuner<'a> {
    problem: DesignProblem<'a>,
    search: SearchPanel<'a>,
}

impl<'a> Retuner<'a> {
    /// Trains a basis on a `layout`. It gives `None` for a cell whose basis has no slopes.
    pub fn new(
        problem: DesignProblem<'a>,
        setup: &PanelSetup<'a>,
        layout: &Layout,
    ) -> Result<Option<Self>, Unsolved> {
        Ok(problem.search_panel(setup, layout)?.map(|search| Self { problem, search }))
    }

    /// The best layout that is found within a `scope`, by coarse solves. It may be the `given` one.
    pub fn retune(&self, given: &Layout, scope: Scope) -> Result<Layout, Unsolved> {
        let DesignProblem { antenna, fabrication, progress, .. } = self.problem;
        let channels = antenna.sampled_channels_with(scope.weakest.as_slice());
        let cases = &Cases::new(antenna, &self.search, given, &channels, fabrication.etch_mm)?;

        let mut last: Vec<LastSolve> = cases.all.iter().map(|_| LastSolve::default()).collect();
        let solved = cases.solve(antenna, given.clone(), &mut last, WithSlopes::Yes, progress)?;
        let barred = scope.fixed.to_vec();
        let mut rounds = Rounds {
            problem: self.problem,
            cases,
            given,
            most_cells: scope.most_cells,
            barred,
            last,
            solved,
        };

        // The worst margins are the same at any sharpness.
        let start = AtProbes::new(1.0, &cases.masks, &rounds.solved.fields);
        let mut best = given.clone();
        let mut best_db = start.least_counted_db;
        for (number, sharpness) in SHARPNESSES.into_iter().enumerate() {
            let goal = Goal { sharpness, floor_db: start.worst_margin_db };
            let moves = rounds.moves(number, goal)?;
            rounds.confirm(moves, goal)?;

            let counted_db =
                AtProbes::new(1.0, &cases.masks, &rounds.solved.fields).least_counted_db;
            if counted_db > best_db {
                best.clone_from(&rounds.solved.layout);
                best_db = counted_db;
            }
        }
        Ok(best)
    }
}

/// A retuning under way.
struct Rounds<'a> {
    problem: DesignProblem<'a>,
    cases: &'a Cases<'a>,
    given: &'a Layout,
    most_cells: usize,
    /// The cells that are fixed, and those that were searched in vain or whose moves were not borne out.
    barred: Vec<usize>,
    last: Vec<LastSolve>,
    /// The latest layout that was accepted.
    solved: Solved<'a>,
}

impl Rounds<'_> {
    /// The cells of a `layout` that are not as they were given.
    fn changed(&self, layout: &Layout) -> Vec<usize> {
        (0..layout.len()).filter(|&cell| layout[cell] != self.given[cell]).collect()
    }

    /// The fields at the probes that are foreseen after some `moves`.
    fn fields_after<'s>(&'s self, moves: &'s [Move]) -> &'s [Vec<CoAndCross>] {
        moves.last().map_or(&self.solved.fields, |last| &last.fields)
    }

    /// Whether a cell can be searched after some `moves`, which would outdate its window if they lay in it.
    fn is_open(&self, cell: usize, moves: &[Move]) -> bool {
        let is_outdated =
            moves.iter().any(|own| own.cell == cell || own.neighbours.contains(&cell));
        !is_outdated && !self.barred.contains(&cell)
    }

    /// The unchanged cell that promises most after some `moves`.
    fn next_cell(&self, moves: &[Move], goal: Goal) -> Option<usize> {
        let Solved { layout, slopes, .. } = &self.solved;
        let gradients =
            AtProbes::new(goal.sharpness, &self.cases.masks, self.fields_after(moves)).gradients;
        let promises_db = promises_db(self.problem.antenna, self.cases, layout, slopes, &gradients);

        let open = (0..layout.len())
            .filter(|&cell| layout[cell] == self.given[cell] && self.is_open(cell, moves));
        open.max_by(|&a, &b| promises_db[a].total_cmp(&promises_db[b]))
    }

    /// The best move of one cell after some `moves`, if it is worth making.
    fn search(&self, cell: usize, moves: &[Move], goal: Goal) -> Result<Option<Move>, Unsolved> {
        let fields = self.fields_after(moves);
        let is_new = self.solved.layout[cell] == self.given[cell];
        let visit = if is_new { Visit::First } else { Visit::Later };
        let search =
            CellSearch::new(self.problem, self.cases, &self.solved, fields, cell, visit, goal)?;
        let found = search.best_move()?;
        self.problem.progress.advance(1);

        let before_db = AtProbes::new(goal.sharpness, &self.cases.masks, fields).soft_margin_db;
        Ok((found.score_db > before_db + LEAST_RISE_DB).then_some(found))
    }

    /// The moves of the round with some `number`: of new cells, and then of those that have changed before.
    fn moves(&mut self, number: usize, goal: Goal) -> Result<Vec<Move>, Unsolved> {
        let mut changed = self.changed(&self.solved.layout);
        let new_count =
            self.most_cells.div_ceil(ROUNDS_OF_CHOICE).min(self.most_cells - changed.len());
        self.problem
            .progress
            .stage(&format!("Retuning cells, round {}", number + 1), new_count + changed.len());

        let mut moves = Vec::new();
        let mut in_vain = 0;
        while moves.len() < new_count
            && in_vain < MOST_IN_VAIN
            && let Some(cell) = self.next_cell(&moves, goal)
        {
            match self.search(cell, &moves, goal)? {
                Some(found) => moves.push(found),
                None => {
                    self.barred.push(cell);
                    in_vain += 1;
                }
            }
        }

        // Of two neighbours only the first can move, so the order alternates.
        if number % 2 == 1 {
            changed.reverse();
        }
        for cell in changed {
            if self.is_open(cell, &moves) {
                moves.extend(self.search(cell, &moves, goal)?);
            }
        }
        Ok(moves)
    }

    /// Solves the panel with some `moves`, and accepts them if it is better. If not, it tries the first half.
    fn confirm(&mut self, mut moves: Vec<Move>, goal: Goal) -> Result<(), Unsolved> {
        let DesignProblem { antenna, progress, .. } = self.problem;
        let cases = self.cases;
        let before_db =
            AtProbes::new(goal.sharpness, &cases.masks, &self.solved.fields).soft_margin_db;

        while !moves.is_empty() {
            let mut layout = self.solved.layout.clone();
            for own in &moves {
                layout[own.cell].clone_from(&own.values);
            }

            let has_choice = self.changed(&layout).len() < self.most_cells;
            let with_slopes = if has_choice { WithSlopes::Yes } else { WithSlopes::No };
            match cases.solve(antenna, layout, &mut self.last, with_slopes, progress) {
                Ok(solved) => {
                    let after = AtProbes::new(goal.sharpness, &cases.masks, &solved.fields);
                    if after.soft_margin_db > before_db && after.worst_margin_db >= goal.floor_db {
                        self.solved = solved;
                        return Ok(());
                    }
                }
                // A cell that has grown into its neighbour is only a bad move.
                Err(unsolved) if unsolved.obstacle == Obstacle::Layout => {}
                Err(unsolved) => return Err(unsolved),
            }

            if let [only] = &moves[..] {
                self.barred.push(only.cell);
            }
            moves.truncate(moves.len() / 2);
        }
        Ok(())
    }
}

//! Solves that must end in an error, and never in an answer.

use super::{oblique, offset_rectangles, one_patch, solve_rough_panel};
use crate::cell::{Accuracy, Settings};
use crate::math::C64;
use crate::math::gmres::Limits;
use crate::panel::testing::{Panel, PlaneWave, TEN_GHZ, at_accuracy, random_layout, rectangles};
use crate::panel::{Obstacle, PanelModel, PanelSetup};
use crate::progress::{Progress, Silent};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Counts the steps of a fill, of which each cell has one.
#[derive(Default)]
pub struct Steps(AtomicUsize);

impl Steps {
    pub fn count(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Progress for Steps {
    fn stage(&self, _: &str, _: usize) {}

    fn advance(&self, steps: usize) {
        self.0.fetch_add(steps, Ordering::Relaxed);
    }
}

#[test]
fn an_iteration_that_runs_out_of_steps_or_stalls_is_an_error() {
    // Single precision cannot reach the second.
    for (tolerance, steps) in [(1e-4, 2), (1e-12, 600)] {
        let limits = Limits { tolerance, steps, restart: 80 };
        let unsolved = solve_rough_panel(|request| request.limits = limits).err().unwrap();
        assert_eq!(unsolved.obstacle, Obstacle::Breakdown);
        assert!(unsolved.cause.contains("did not converge at 10 GHz"), "{}", unsolved.cause);
    }
}

#[test]
fn an_estimate_of_the_error_whose_own_iteration_stops_short_is_an_error() {
    let solved = solve_rough_panel(|request| {
        // One step meets this tolerance, but not the tighter one of the estimate.
        request.limits = Limits { tolerance: 0.9, steps: 1, restart: 80 };
        request.reflection_errors.detuning = Some(1e-3);
    });

    let unsolved = solved.err().unwrap();
    assert_eq!(unsolved.obstacle, Obstacle::Breakdown);
    let words = "in estimating its error, its iteration did not converge at 10 GHz";
    assert!(unsolved.cause.contains(words), "{}", unsolved.cause);
}

#[test]
fn a_field_that_is_not_a_number_is_an_error_and_no_field_is_no_current() {
    let panel = Panel::new(one_patch(), [3, 3], Settings::default());
    let layout = panel.uniform(&[8.0, 7.0]);
    let model = panel.model();
    let mut lit = panel.lit_by(&PlaneWave::even(oblique()));

    for field in &mut lit[1].fields {
        field.fill(C64::ZERO);
    }
    let dark = model.solve(&layout, &lit, &Silent).unwrap().response.field(1);
    assert_eq!(dark.power(), 0.0);

    lit[1].fields[4].x = f64::NAN.into();
    let unsolved = model.solve(&layout, &lit, &Silent).err().unwrap();
    assert_eq!(unsolved.obstacle, Obstacle::Breakdown);
}

#[test]
fn too_little_memory_is_refused_before_the_fill() {
    let panel = Panel::new(one_patch(), [6, 6], Settings::default());
    let values = [8.0, 7.0];
    let layout = panel.uniform(&values);
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let setup =
        |bytes| PanelSetup::new(&panel.cell, &panel.aperture, panel.settings, bytes).unwrap();
    let needed = setup(0).bytes(&[values.to_vec()], TEN_GHZ, lit.len()).unwrap();

    let short = setup(needed - 1);
    assert_eq!(
        short.check(&[values.to_vec()], TEN_GHZ, lit.len()).unwrap_err().obstacle,
        Obstacle::Memory
    );
    let steps = Steps::default();
    let unsolved = short.with_solver(&*panel.solver).solve(&layout, &lit, &steps).err().unwrap();
    assert_eq!(unsolved.obstacle, Obstacle::Memory);
    assert_eq!(steps.count(), 0);

    assert!(setup(needed).with_solver(&*panel.solver).solve(&layout, &lit, &Silent).is_ok());
}

#[test]
fn a_finer_parent_basis_that_does_not_fit_is_done_without() {
    // The narrow gaps ask for a finer parent basis, whose footprints are larger.
    let cell = rectangles([12.0; 2], &[(1.0, 9.0, 0.0)], &[1]);
    let panel = Panel::new(cell, [3, 3], at_accuracy(Accuracy::Fine));
    let layout = random_layout(&panel.aperture, &[[11.0, 11.95]; 2], 8);
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let setup =
        |bytes| PanelSetup::new(&panel.cell, &panel.aperture, panel.settings, bytes).unwrap();
    let needed = setup(0).bytes(&[[11.95; 2].to_vec()], TEN_GHZ, lit.len()).unwrap();

    let [ample, tight] = [usize::MAX, needed].map(|bytes| {
        let model = setup(bytes).with_solver(&*panel.solver);
        let field = model.solve(&layout, &lit, &Silent).unwrap().response.field(0);
        field.coupled.unwrap().measured().effort.basis.refinement
    });
    assert!(ample > tight, "{ample} {tight}");
}

#[test]
fn metal_of_unlike_cells_that_meets_is_refused_with_its_place() {
    let mut cell = offset_rectangles();
    cell.background.lattice.staggered = false;
    cell.elements[1].on_layer = 1;
    cell.elements[0].offset_mm = [-3.5, 0.0];
    cell.elements[1].offset_mm = [3.5, 0.0];
    let panel = Panel::new(cell, [2, 1], Settings::default());

    // Each cell clears its own like, but the two long rectangles reach across the wall between them.
    let layout = vec![vec![2.0, 5.0, 7.0, 5.0], vec![7.0, 5.0, 2.0, 5.0]];
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let unsolved = panel.model().solve(&layout, &lit, &Silent).err().unwrap();
    assert_eq!(unsolved.obstacle, Obstacle::Layout);
    assert!(unsolved.cause.contains("[-6.5, 0.0] mm"), "{}", unsolved.cause);
}

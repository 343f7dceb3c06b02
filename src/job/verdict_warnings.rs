//! What must be said of a layout's verdicts: where the two panel models disagree, where a solve of the
//! whole panel is in doubt, and where a power budget does not close.

use super::warnings::worst_solve;
use super::{Job, WarningKind};
use crate::antenna::{
    Analysis, Antenna, ChannelResult, SolverErrors, Verdict, Verdicts, WholeVerdict,
};
use crate::cell::Solver;
use crate::report::CellTables;

/// A budget under local periodicity may leave this share of the feed's power unaccounted without a
/// warning. It is about 0.5 dB of gain. An ordinary design leaves 0.06 to 0.09, so a lower limit would
/// warn of most.
const LARGE_UNACCOUNTED: f64 = 0.1;
/// The same on the whole panel, which conserves power but for the cut at its rim and the plane wave at
/// each cell: eq. (17) of docs/method/whole-panel.md.
const LARGE_ON_WHOLE_PANEL: f64 = 0.02;
/// A share of the feed's power under this prints as 0.0%, and is not worth a word.
const NEGLIGIBLE_SHARE: f64 = 5e-4;

/// A cell whose phase covers less than this is warned of. With the phases that a beam needs spread evenly,
/// that range costs 0.25 dB, and 180° costs 1.7 dB. One patch on a thick laminate covers about 300°.
const SHORT_PHASE_RANGE_DEG: f64 = 250.0;

impl Job<'_> {
    /// Warns if any of the cell's `curves` covers too little phase, in a polarization that is used at its frequency.
    pub(super) fn warn_of_phase_range(&self, antenna: &Antenna, curves: &[CellTables]) {
        let channels = antenna.channels();
        let mut ranges = Vec::new();
        for CellTables { frequency, curve, .. } in curves {
            let own = channels.iter().filter(|own| own.carrier.frequency == *frequency);
            let used = (0..2).filter(|&axis| own.clone().any(|own| own.polarization.uses(axis)));
            ranges.extend(used.map(|axis| (curve.phase_range_deg(axis), *frequency, axis)));
        }

        let least = ranges.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((range_deg, frequency, axis)) = least
            && range_deg < SHORT_PHASE_RANGE_DEG
        {
            let field = if antenna.cell.rotates() { "" } else { [" for x", " for y"][axis] };
            let message = format!(
                "within its bounds the cell's phase covers only {range_deg:.0}°{field} at {frequency}, well short of \
                 360°, so many cells cannot have the phase that they need. Widen the bounds past the resonance, or \
                 stack another patch"
            );
            self.warn(WarningKind::Specification, message);
        }
    }

    /// All that there is to say once both verdicts are in.
    pub(super) fn warn_of_verdicts(
        &self,
        antenna: &Antenna,
        solver: &dyn Solver,
        verdicts: &Verdicts,
    ) {
        if let (Some(local_db), WholeVerdict::Checking(whole)) =
            (verdicts.local.margin_db, &verdicts.whole)
            && let Some(whole_db) = whole.margin_db
            && local_db >= 0.0
            && whole_db < 0.0
        {
            let message = format!(
                "the mask is met only under local periodicity. With all its mutual coupling, the panel \
                 misses it by {:.2} dB. Design with --model panel to meet it there",
                -whole_db
            );
            self.warn(WarningKind::Coupling, message);
        }

        if let Some(whole) = verdicts.whole() {
            self.warn_of_panel_accuracy(&whole.analysis.solver_errors);
            for etched in &whole.etched {
                self.warn_of_panel_accuracy(&etched.solver_errors);
            }
            self.warn_of_close_call(antenna, whole);
            if let Some((_, message)) = open_budget(antenna, &whole.analysis, LARGE_ON_WHOLE_PANEL)
            {
                let cause = "The currents are solved as if the bare stack reflected beyond the rim, but its \
                             reflection is radiated over the cells alone, and each cell is lit by one plane \
                             wave. That is poor where the rim is brightly lit or resonates, or where the \
                             panel's width or the feed's distance is few wavelengths. Weak fields, such as \
                             the cross-polar one, are then uncertain";
                self.warn(
                    WarningKind::Approximation,
                    format!("on the whole panel, {message}. {cause}"),
                );
            }
        }
        if !matches!(verdicts.whole, WholeVerdict::Deciding(_)) {
            self.warn_of_local_budgets(antenna, solver, verdicts);
        }
    }

    /// Warns if any solve of the whole panel missed the accuracy.
    pub(super) fn warn_of_panel_accuracy(&self, solves: &[SolverErrors]) {
        let errors: Vec<f64> = solves.iter().flat_map(|solve| &solve.by_cell).copied().collect();
        self.warn_of_panel_errors(&errors, |solve| solves[solve].carrier.frequency.to_string());
    }

    /// The same for a list of errors. `place` words where the solve with a given index was.
    pub(super) fn warn_of_panel_errors(&self, errors: &[f64], place: impl Fn(usize) -> String) {
        let tolerance = self.options.accuracy.tolerance();
        let missed = errors.iter().filter(|&&error| error > tolerance).count();
        if missed > 0 {
            let worst = worst_solve(errors);
            let message = format!(
                "the accuracy of {tolerance} was not reached in {missed} of {} solves of the whole panel: the \
                 error of its reflected field may be up to {:.2e}, at {}. The summary's panel_solver tells \
                 the cause, and what that is in decibels",
                errors.len(),
                errors[worst],
                place(worst)
            );
            self.warn(WarningKind::Accuracy, message);
        }
    }

    /// Warns if the whole panel meets the mask by less than its solver's error.
    fn warn_of_close_call(&self, antenna: &Antenna, whole: &Verdict) {
        let at_worst = whole
            .analysis
            .sweep
            .iter()
            .filter_map(|coverage| antenna.margin_db(&coverage.at_worst()));
        if let (Some(margin_db), Some(worst_db)) = (whole.margin_db, at_worst.reduce(f64::min))
            && margin_db >= 0.0
            && worst_db < 0.0
        {
            let message = format!(
                "the whole panel meets the mask by {margin_db:.2} dB, but within its solver's error it may \
                 miss by {:.2} dB. A tighter --accuracy narrows that",
                -worst_db
            );
            self.warn(WarningKind::Accuracy, message);
        }
    }

    /// Where the power budgets under local periodicity do not close, or rest on a guess.
    fn warn_of_local_budgets(&self, antenna: &Antenna, solver: &dyn Solver, verdicts: &Verdicts) {
        let analysis = &verdicts.local.analysis;
        let is_table = solver.perturbed(antenna.cell.stack().clone()).is_none();
        let absorbs = |result: &ChannelResult| result.budget.power.dielectric > NEGLIGIBLE_SHARE;
        if is_table && analysis.channels.iter().any(absorbs) {
            self.warn(
                WarningKind::Approximation,
                "a table does not tell where the power goes that a cell does not reflect, so the \
                 budget counts it as dielectric loss. If the cell has no ground, give ground = false",
            );
        }

        let Some((worst, mut message)) = open_budget(antenna, analysis, LARGE_UNACCOUNTED) else {
            return;
        };
        if let Some(stray) = worst.budget.stray_share {
            message += &local_causes(worst.budget.power.unaccounted, stray, is_table);
        }
        if verdicts.whole().is_some() {
            message += ". The whole panel's budget shows where it goes";
        } else if self
            .settings(&*antenna.cell)
            .is_ok_and(|own| antenna.cell.metal_basis(own).is_ok())
        {
            message += ". Use --model panel to see where it goes";
        }
        self.warn(WarningKind::Approximation, message);
    }
}

/// The channel that leaves most power unaccounted, and a clause that says so, if that is over a `limit`.
fn open_budget<'a>(
    antenna: &Antenna,
    analysis: &'a Analysis,
    limit: f64,
) -> Option<(&'a ChannelResult, String)> {
    let gap = |result: &ChannelResult| result.budget.power.unaccounted.abs();
    let worst = analysis.channels.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let worst = worst.filter(|worst| gap(worst) > limit)?;

    let ChannelResult { channel, budget, .. } = worst;
    let message = format!(
        "the power budget leaves {:.1}% of the feed's power unaccounted (beam {}, {}, {})",
        100.0 * budget.power.unaccounted,
        antenna.beams[channel.beam].name,
        channel.carrier.frequency,
        channel.polarization
    );
    Some((worst, message))
}

/// Why local periodicity leaves a share of the feed's power `unaccounted`, of which a `stray` share
/// is in no cell's specular wave, and what to do.
fn local_causes(unaccounted: f64, stray: f64, is_table: bool) -> String {
    let mut causes = String::new();
    if stray > NEGLIGIBLE_SHARE {
        let place = if is_table {
            "is not reflected, and a table cannot tell loss from transmission or grating lobes"
        } else {
            "goes into grating lobes, which the pattern leaves out"
        };
        causes += &format!(". {:.1}% {place}", 100.0 * stray);
    }
    if (unaccounted - stray).abs() > LARGE_UNACCOUNTED / 4.0 {
        causes += ". Local periodicity does not conserve power where neighbouring cells differ much, \
                   so the gain is uncertain";
    }
    causes
}

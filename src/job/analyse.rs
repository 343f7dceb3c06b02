//! The verdict on a given layout, with which a design also ends.

use super::inputs::{OpenAntenna, Purpose};
use super::models::refusal;
use super::outcome::Origin;
use super::warnings::OnRefusal;
use super::{Cells, DataTable, Job, Options, Outcome, Specification, WarningKind};
use crate::antenna::{Analysis, Antenna, Etched, SolverErrors, Verdict, Verdicts, WholeVerdict};
use crate::cell::{Checking, Key, SizeSweep, Solver, cached};
use crate::error::Error;
use crate::formats::{layout_columns, layout_rows};
use crate::media::Frequency;
use crate::panel::{Layout, LocalPeriodicity, Site};
use crate::report::{CellTables, Findings, Optimization, Summary};
use crate::table::{Curve, SweptCell};

/// The error allowed between the nodes of the review page's S-curves: about a degree, which a plot
/// over a whole turn cannot show.
const DRAWN_CURVE_TOLERANCE: f64 = 0.02;

/// Analyses a given layout, as the `pattern` command does. [`Options::model`] tells on which models.
pub fn analyse(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<Outcome, Error> {
    let cells = cells.into();
    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let layout = job.open_layout(&open, &cells)?;
        let setup = job.deciding_setup(&open, &layout)?;
        let solver = job.solver_for(&open.antenna)?;

        let analysis = open.antenna.analyse_locally(&*solver, &layout, job);
        let origin = Origin::Given(cells);
        let local = local_verdict(job, &open, &*solver, &layout, analysis, &origin)?;
        let decided = setup
            .map(|setup| job.decide(&open, &setup.with_solver(&*solver), &layout))
            .transpose()
            .map_err(|own| refusal(&open, own))?;
        conclude(job, open, &*solver, Judged { layout, local, decided, origin })
    })
}

/// A layout with the verdicts that are made so far.
pub(super) struct Judged {
    pub layout: Layout,
    /// That of local periodicity.
    pub local: Verdict,
    /// That of the whole panel, if it decides.
    pub decided: Option<Verdict>,
    pub origin: Origin,
}

/// Checks an `analysis` under local periodicity, and adds the margins under etching.
pub(super) fn local_verdict(
    job: &Job,
    open: &OpenAntenna,
    solver: &dyn Solver,
    layout: &Layout,
    analysis: Analysis,
    origin: &Origin,
) -> Result<Verdict, Error> {
    let antenna = &open.antenna;
    let on_refusal = OnRefusal::Fail { origin: origin.place() };
    job.check_layout_solves(antenna, solver, layout, &analysis.solver_errors, on_refusal)?;

    let model = LocalPeriodicity::new(&*antenna.cell, solver);
    let Ok(etched) = antenna.etched_margins(
        &model,
        layout,
        &antenna.swept_channels(),
        open.fabrication.etch_mm,
        job,
    );
    for Etched { etch_mm, solver_errors, .. } in &etched {
        if let Some(contact) = antenna.contact_once_etched(layout, *etch_mm) {
            let message = format!(
                "with every side changed by {etch_mm:+} mm, {contact}. The margin under etching does not count that"
            );
            job.warn(WarningKind::Layout, message);
        }

        let errors = [SolverErrors::largest(solver_errors)];
        job.check_accuracy(solver, job.settings(&*antenna.cell)?, &errors, |_| {
            format!("a cell changed by {etch_mm:+} mm")
        })?;
    }
    Ok(antenna.verdict_from(analysis, etched))
}

/// Adds the whole panel's check where that has not decided, and gathers all into an outcome.
pub(super) fn conclude(
    job: &Job,
    open: OpenAntenna,
    solver: &dyn Solver,
    judged: Judged,
) -> Result<Outcome, Error> {
    let Judged { layout, local, decided, origin } = judged;
    let antenna = &open.antenna;
    let whole = match decided {
        Some(verdict) => WholeVerdict::Deciding(verdict),
        None => job.whole_check(&open, solver, &layout)?,
    };

    let verdicts = Verdicts { local, whole };
    job.warn_of_verdicts(antenna, solver, &verdicts);
    let curves = central_curves(job, antenna, solver);
    if origin.design().is_some() {
        job.warn_of_phase_range(antenna, &curves);
    }

    let warnings = job.warnings();
    let of_result = warnings.iter().filter(|warning| warning.kind() != WarningKind::Run);
    let findings = Findings {
        name: &open.specification.name,
        layout_file: origin.place(),
        layout: &layout,
        verdicts: &verdicts,
        optimization: origin
            .design()
            .and_then(|record| Some(Optimization::new(&record.design, record.stop?))),
        refinement: origin.design().and_then(|record| record.refinement.clone()),
        retuning: origin.retuning().map(|record| record.line.clone()),
        solver_name: solver.name(),
        settings: job.settings(&*antenna.cell)?,
        warnings: of_result.map(ToString::to_string).collect(),
    };
    let summary = Summary::new(antenna, findings);
    let cells = DataTable::from_rows(layout_columns(antenna), &layout_rows(antenna, &layout));

    let threads = job.options.threads;
    Ok(Outcome { open, layout, origin, verdicts, summary, cells, curves, warnings, threads })
}

/// The S-curves at the centre of the panel, at the ends and the middle of the frequencies.
fn central_curves(job: &Job, antenna: &Antenna, solver: &dyn Solver) -> Vec<CellTables> {
    let Some(sweep) = SizeSweep::new(antenna.cell.parameters()) else { return Vec::new() };
    let incidence = Site::flat([0, 0], [0.0, 0.0]).incidence(&*antenna.feeds[0]);
    let angles_deg =
        [incidence.theta_deg(), incidence.phi_deg()].map(|deg| (deg * 10.0).round() / 10.0 + 0.0);

    let all = Frequency::rising(antenna.beams.iter().flat_map(|beam| beam.frequencies.clone()));
    let shown = Frequency::rising([all[0], all[all.len() / 2], all[all.len() - 1]]);

    let mut curves = Vec::new();
    for frequency in shown {
        let inputs = (solver.key(), &sweep, frequency, incidence, DRAWN_CURVE_TOLERANCE);
        let curve = cached(job.store(), Key::of("curve", &inputs), || {
            let solver = &*solver.at_frequency(frequency);
            let cell = SweptCell { solver, sweep: &sweep, incidence, checking: Checking::Off };
            Curve::new(cell, DRAWN_CURVE_TOLERANCE)
        });
        curves.push(CellTables { frequency, angles_deg, curve, map: None });
    }
    curves
}

//! The verdict on a given layout, with which a design also ends.

use super::inputs::{OpenAntenna, Purpose};
use super::models::{etched_margins, verdict};
use super::outcome::Origin;
use super::warnings::OnRefusal;
use super::{Cells, DataTable, Job, Options, Outcome, Specification, WarningKind};
use crate::antenna::{Analysis, Antenna, Etched, SolverErrors, Verdicts};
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
        job.deciding_setup(&open, &layout)?;
        let solver = job.solver_for(&open.antenna)?;

        let analysis = open.antenna.analyse_locally(&*solver, &layout, job);
        conclude(job, open, &*solver, Analysed { layout, analysis, origin: Origin::Given(cells) })
    })
}

/// A layout with its analysis under local periodicity.
pub(super) struct Analysed {
    pub layout: Layout,
    pub analysis: Analysis,
    pub origin: Origin,
}

/// Checks an analysis, adds the margins under etching and the whole panel's verdict, and gathers all
/// into an outcome.
pub(super) fn conclude(
    job: &Job,
    open: OpenAntenna,
    solver: &dyn Solver,
    analysed: Analysed,
) -> Result<Outcome, Error> {
    let Analysed { layout, analysis, origin } = analysed;
    let antenna = &open.antenna;
    let on_refusal = OnRefusal::Fail { origin: origin.place() };
    job.check_layout_solves(antenna, solver, &layout, &analysis.solver_errors, on_refusal)?;
    let etched = locally_etched(job, &open, solver, &layout)?;

    let local = verdict(antenna, analysis, etched);
    let verdicts = Verdicts { local, whole: job.whole_verdict(&open, solver, &layout)? };
    job.warn_of_verdicts(antenna, solver, &verdicts);
    let curves = central_curves(job, antenna, solver);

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
        solver_name: solver.name(),
        settings: job.settings(&*antenna.cell)?,
        warnings: of_result.map(ToString::to_string).collect(),
    };
    let summary = Summary::new(antenna, findings);
    let cells = DataTable::from_rows(layout_columns(antenna), &layout_rows(antenna, &layout));

    let threads = job.options.threads;
    Ok(Outcome { open, layout, origin, verdicts, summary, cells, curves, warnings, threads })
}

/// The margins under etching and local periodicity, with their solves checked.
fn locally_etched(
    job: &Job,
    open: &OpenAntenna,
    solver: &dyn Solver,
    layout: &Layout,
) -> Result<Vec<Etched>, Error> {
    let cell = &*open.antenna.cell;
    let mut errors = Vec::new();
    let keep_error = |etch_mm: f64, solves: &[SolverErrors]| {
        errors.push((etch_mm, SolverErrors::largest(solves)))
    };
    let Ok(etched) =
        etched_margins(job, open, &LocalPeriodicity::new(cell, solver), layout, keep_error);

    for (etch_mm, error) in errors {
        job.check_accuracy(solver, job.settings(cell)?, &[error], |_| {
            format!("a cell changed by {etch_mm:+} mm")
        })?;
    }
    Ok(etched)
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

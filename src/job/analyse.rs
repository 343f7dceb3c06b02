//! The verdict on a given layout, with which a design also ends.

use super::inputs::{OpenAntenna, Purpose};
use super::outcome::Origin;
use super::warnings::OnRefusal;
use super::{Cells, DataTable, Job, Options, Outcome, Specification, WarningKind};
use crate::antenna::{Analysis, Antenna, SolverErrors};
use crate::cell::{Checking, Key, SizeSweep, Solver, cached};
use crate::coverage::carriers;
use crate::error::Error;
use crate::formats::{layout_columns, layout_rows};
use crate::media::Frequency;
use crate::panel::{Layout, LocalPeriodicity, Site};
use crate::progress::Progress;
use crate::report::{CellTables, Etched, Findings, Optimization, Summary};
use crate::table::{Curve, SweptCell};

/// The error allowed between the nodes of the review page's S-curves: about a degree, which a plot
/// over a whole turn cannot show.
const DRAWN_CURVE_TOLERANCE: f64 = 0.02;

/// Analyses a given layout under local periodicity, as the `pattern` command does.
pub fn analyse(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<Outcome, Error> {
    let cells = cells.into();
    Job::run(options, |job| {
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        let layout = job.open_layout(&open, &cells)?;
        let solver = job.solver_for(&open.antenna)?;

        let analysis = open.antenna.analyse_locally(&*solver, &layout, job);
        conclude(job, open, &*solver, Analysed { layout, analysis, origin: Origin::Given(cells) })
    })
}

/// A layout with its analysis.
pub(super) struct Analysed {
    pub layout: Layout,
    pub analysis: Analysis,
    pub origin: Origin,
}

/// Checks an analysis, adds the margins under etching, and gathers all into an outcome.
pub(super) fn conclude(
    job: &Job,
    open: OpenAntenna,
    solver: &dyn Solver,
    analysed: Analysed,
) -> Result<Outcome, Error> {
    let Analysed { layout, analysis, origin } = &analysed;
    let antenna = &open.antenna;
    let on_refusal = OnRefusal::Fail { origin: origin.place() };
    job.check_layout_solves(antenna, solver, layout, &analysis.solver_errors, on_refusal)?;
    job.warn_of_budgets(antenna, solver, analysis);
    let etched = etched_margins(job, &open, solver, layout)?;
    let curves = central_curves(job, antenna, solver);

    let warnings = job.warnings();
    let of_result = warnings.iter().filter(|warning| warning.kind() != WarningKind::Run);
    let findings = Findings {
        name: &open.specification.name,
        layout_file: origin.place(),
        layout,
        analysis,
        optimization: origin
            .design()
            .and_then(|record| Some(Optimization::new(&record.design, record.stop?))),
        etched,
        solver_name: solver.name(),
        settings: job.settings(&*antenna.cell)?,
        warnings: of_result.map(ToString::to_string).collect(),
    };
    let summary = Summary::new(antenna, findings);
    let cells = DataTable::from_rows(layout_columns(antenna), &layout_rows(antenna, layout));

    Ok(Outcome { open, analysed, summary, cells, curves, warnings, threads: job.options.threads })
}

/// The margins across the bands with every side shorter and longer by the etching allowance.
fn etched_margins(
    job: &Job,
    open: &OpenAntenna,
    solver: &dyn Solver,
    layout: &Layout,
) -> Result<Vec<Etched>, Error> {
    let antenna = &open.antenna;
    let allowance_mm = open.fabrication.etch_mm;
    if allowance_mm == 0.0 {
        return Ok(Vec::new());
    }

    let model = LocalPeriodicity::new(&*antenna.cell, solver);
    let channels = antenna.swept_channels();
    let mut etched = Vec::new();
    for etch_mm in [-allowance_mm, allowance_mm] {
        job.stage("Analysing the etched panel", layout.len() * carriers(&channels).len());
        let changed = antenna.etched(layout, || etch_mm);
        let Ok(margins) = antenna.margins(&model, &changed, &channels, job);

        let error = SolverErrors::largest(&margins.solver_errors);
        job.check_accuracy(solver, job.settings(&*antenna.cell)?, &[error], |_| {
            format!("a cell changed by {etch_mm:+} mm")
        })?;
        etched.push(Etched { etch_mm, margin_db: margins.least_db() });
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

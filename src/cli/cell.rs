//! `cell`.

use super::Console;
use super::options::one_of;
use super::{Failure, Invocation};
use crate::cell::{
    Case, CellModel, Hazards, Matrix, Order, Response, Scattering, Solver, TwoPort, Workload,
    fast_sweep, map_cases, solve_cases,
};
use crate::error::Error;
use crate::error::{InputError, OutputError};
use crate::formats::{
    Columns, Row, Solved, check_values, count_sweeps, s_fields, tep_refusal, tep_texts,
    touchstone_texts, write_bytes,
};
use crate::job::Job;
use crate::job::{LESS_DEPTH, WAVE_COLUMNS, worst_solve};
use crate::media::{Frequency, Incidence};
use crate::progress::Progress;
use crate::spec::{frequency_refusal, theta_refusal};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    file: PathBuf,
    /// CSV with frequency_ghz, theta_deg, phi_deg, a1_mm, b1_mm, a2_mm, ... or depth_mm
    #[arg(long, value_name = "CASES.csv")]
    cases: PathBuf,
    /// Also write the sweeps in the folder of results, a file for each geometry; formats with commas between
    #[arg(long, value_name = "F", value_delimiter = ',', ignore_case = true,
        value_parser = one_of(&[("touchstone", SweepFormat::Touchstone), ("tep", SweepFormat::Tep)]))]
    write: Vec<SweepFormat>,
    /// Print a row for each reflected and transmitted order, with its share of the power, in place of S
    #[arg(long, conflicts_with = "write")]
    orders: bool,
    /// Solve a few frequencies of each geometry and incidence, and interpolate the others to the accuracy
    #[arg(long, conflicts_with = "orders")]
    fast_sweep: bool,
    #[command(flatten)]
    presentation: super::matrices::Presentation,
}

#[derive(Clone, Copy, PartialEq)]
enum SweepFormat {
    Touchstone,
    Tep,
}

/// What `--orders` prints of each.
const ORDER_COLUMNS: [&str; 7] =
    ["side", "m", "n", "kx_k0", "ky_k0", "efficiency_te", "efficiency_tm"];

/// The most files of sweeps in one run.
const MAX_SWEEPS: usize = 10_000;

fn case(row: &Row, s: Matrix) -> Solved<'_> {
    Solved { wave: [row.values[0], row.values[1], row.values[2]], values: &row.values[3..], s }
}

/// Refuses cases that cannot be written as they are asked for, before any is solved.
fn check_sweeps(
    arguments: &Arguments,
    cell: &dyn CellModel,
    rows: &[Row],
) -> Result<(), InputError> {
    let cases: Vec<Solved> = rows
        .iter()
        .filter(|_| !arguments.write.is_empty())
        .map(|row| case(row, Matrix::zeros()))
        .collect();
    let fail =
        |cause: String, remedy| Err(InputError::new(arguments.cases.display(), cause, remedy));
    if arguments.write.contains(&SweepFormat::Tep) {
        if !cell.stack().is_grounded() {
            return fail(
                "a .tep file needs the transmitted wave of a cell with no ground".into(),
                "use touchstone",
            );
        }
        if let Some(cause) = tep_refusal(&cases) {
            return fail(cause, "for .tep, give every combination of frequency, θ and φ");
        }
    }
    if count_sweeps(&cases) > MAX_SWEEPS {
        return fail(
            format!("these cases are over {MAX_SWEEPS} sweeps"),
            "give fewer geometries and angles at a time",
        );
    }
    Ok(())
}

fn write_sweeps(
    folder: &Path,
    formats: &[SweepFormat],
    names: &[&str],
    cases: &[Solved],
) -> Result<(), OutputError> {
    for format in formats {
        let (texts, extension) = match format {
            SweepFormat::Touchstone => (touchstone_texts(names, cases), "s2p"),
            SweepFormat::Tep => (tep_texts(names, cases), "tep"),
        };
        let path = |number: usize| folder.join(format!("sweep-{number}.{extension}"));
        (1..).zip(&texts).try_for_each(|(number, text)| write_bytes(&path(number), text))?;
        // Those of an earlier, longer run would pass for part of this one.
        (texts.len() + 1..).find(|&number| std::fs::remove_file(path(number)).is_err());
    }
    Ok(())
}

fn frequency(row: &Row) -> Frequency {
    Frequency::from_ghz(row.values[0])
}

fn incidence(row: &Row) -> Incidence {
    Incidence::from_degrees(row.values[1], row.values[2])
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    Ok(Job::run(&invocation.options, |job| work(&arguments, invocation, job))?)
}

fn work(arguments: &Arguments, invocation: &Invocation, job: &Job) -> Result<(), Error> {
    let console = &*invocation.console;
    let file = crate::job::Specification::open(&arguments.file)?;
    let crate::job::OpenCell { cell, .. } = job.open_cell(&file)?;
    let settings = job.settings(&*cell)?;
    let parameters = cell.parameters();
    let names: Vec<&str> =
        WAVE_COLUMNS.into_iter().chain(parameters.iter().map(|p| p.name.as_str())).collect();
    // A value that the specification fixes needs no column.
    let defaults = [None; 3]
        .into_iter()
        .chain(parameters.iter().map(|p| (!p.is_free()).then_some(p.bounds[0])));
    let cases = Columns::read_or(
        &arguments.cases,
        &names.iter().copied().zip(defaults).collect::<Vec<_>>(),
    )?;
    crate::formats::refuse_foreign_rotations(&arguments.cases, &cases, &names)?;
    arguments.presentation.check(cell.stack())?;
    let rows = &cases.rows;
    for row in rows {
        if let Some(cause) =
            frequency_refusal(row.values[0], &*cell).or_else(|| theta_refusal(row.values[1]))
        {
            return Err(cases
                .error(
                    row,
                    cause,
                    "give the frequency in GHz, and θ in degrees from the panel's normal",
                )
                .into());
        }
        check_values(&cases, row, &*cell, &parameters)?;
    }
    check_sweeps(arguments, &*cell, rows)?;
    let folder = arguments.write.first().map(|_| invocation.folder(&file)).transpose()?;
    let transmitting = !cell.stack().is_grounded();
    let few = arguments.orders
        || arguments.fast_sweep
        || transmitting
        || rows.len() < Workload::WORTH_TRAINING;
    let workload = if few {
        Workload::Few
    } else {
        Workload::many(rows.iter().map(frequency), rows.iter().map(incidence))
    };
    let solver = job.prepare(&*cell, settings, workload);

    let waves: Vec<Case> = rows
        .iter()
        .map(|row| Case {
            frequency: frequency(row),
            incidence: incidence(row),
            values: &row.values[3..],
        })
        .collect();
    job.stage("Solving the cells", rows.len());
    let scattered = arguments
        .orders
        .then(|| {
            let found: Option<Vec<Scattering>> = map_cases(&*solver, &waves, job, |tuned, case| {
                tuned.scatter(case.incidence, case.values)
            })
            .into_iter()
            .collect();
            found.ok_or_else(|| {
                InputError::new(
                    "--orders",
                    "a table holds the specular reflection only",
                    "leave it out",
                )
            })
        })
        .transpose()?;
    let solved: Vec<TwoPort> = match &scattered {
        Some(scattered) => scattered
            .iter()
            .map(|scattering| TwoPort { response: scattering.specular(), transmitted: None })
            .collect(),
        None if arguments.fast_sweep => {
            swept(&*solver, &waves, transmitting, settings.accuracy.tolerance(), job, console)
        }
        None if transmitting => {
            map_cases(&*solver, &waves, job, |tuned, case| TwoPort::solve(tuned, case, true))
        }
        None => solve_cases(&*solver, &waves, job)
            .into_iter()
            .map(|response| TwoPort { response, transmitted: None })
            .collect(),
    };
    let responses: Vec<Response> = solved.iter().map(|solved| solved.response).collect();
    let (mut hazards, mut sorted) = (Hazards::default(), waves.clone());
    sorted.sort_by(|a, b| a.frequency.ghz().total_cmp(&b.frequency.ghz()));
    for group in sorted.chunk_by(|a, b| a.frequency == b.frequency) {
        hazards.inspect(&*cell, group[0].frequency, group.iter().map(|case| case.incidence));
    }
    if arguments.orders {
        hazards.expect_grating_lobes();
    }
    let errors: Vec<f64> = responses.iter().map(|response| response.error).collect();
    let hardest = worst_solve(&errors);
    let Case { frequency, incidence, values } = waves[hardest];
    if errors[hardest] > settings.accuracy.tolerance()
        && let Some(cause) = solver.at_frequency(frequency).refusal(
            incidence,
            values,
            if arguments.orders || transmitting {
                crate::cell::WantedOrders::All
            } else {
                crate::cell::WantedOrders::Specular
            },
        )
    {
        return Err(cases
            .error(&rows[hardest], cause, LESS_DEPTH)
            .of_kind(crate::error::ErrorKind::Unsolvable)
            .into());
    }
    job.warn_of_hazards(&hazards);
    job.check_accuracy(&*solver, settings, &errors, |row| {
        format!("case {} of {}", row + 1, arguments.cases.display())
    })?;

    if let Some(folder) = folder {
        let solved: Vec<Solved> =
            rows.iter().zip(&responses).map(|(row, response)| case(row, response.s)).collect();
        crate::job::make_folder(&folder)?;
        write_sweeps(&folder, &arguments.write, &names[3..], &solved)?;
    }
    let line = |row: &Row, fields: Vec<String>| {
        row.values.iter().map(f64::to_string).chain(fields).collect::<Vec<_>>().join(",") + "\n"
    };
    let (columns, lines): (Vec<String>, String) = match scattered {
        Some(scattered) => {
            // Above the troughs, a wave that dies away in a lossy half space carries no true power.
            let trough = cell.relief().map_or(0.0, |relief| relief.trough());
            let orders = rows.iter().zip(&scattered).flat_map(|(row, scattering)| {
                let k0_depth =
                    self::frequency(row).wavenumber() * crate::cell::Relief::depth_of(&row.values);
                scattering.orders.iter().map(move |order| (row, order.lowered(trough * k0_depth)))
            });
            (
                ORDER_COLUMNS.map(String::from).into(),
                orders.map(|(row, order)| line(row, order_fields(row, &order))).collect(),
            )
        }
        None => {
            let (shown, columns) = (
                &arguments.presentation,
                arguments.presentation.columns(solved[0].transmitted.is_some()),
            );
            let fields = |row: &Row, solved: TwoPort| {
                shown.matrices(
                    &shown.moved(solved, self::frequency(row), row.values[1]),
                    row.values[1],
                    row.values[2],
                )
            };
            (
                columns,
                rows.iter()
                    .zip(solved)
                    .map(|(row, solved)| {
                        line(
                            row,
                            fields(row, solved).iter().flat_map(s_fields).map(printed).collect(),
                        )
                    })
                    .collect(),
            )
        }
    };
    console.print(&format!("{},{}\n{lines}", names.join(","), columns.join(",")))
}

/// Solves the cases that differ in nothing but frequency as one sweep.
fn swept(
    solver: &dyn Solver,
    cases: &[Case],
    transmitting: bool,
    tolerance: f64,
    job: &Job,
    console: &Console,
) -> Vec<TwoPort> {
    let key = |case: &Case| {
        (
            case.values.iter().map(|value| value.to_bits()).collect::<Vec<_>>(),
            case.incidence.bits(Frequency::from_ghz(0.0)),
            case.frequency.ghz().to_bits(),
        )
    };
    let mut sorted = cases.to_vec();
    sorted.sort_by_cached_key(key);
    sorted.dedup_by_key(|case| key(case));
    let sweeps: Vec<&[Case]> =
        sorted.chunk_by(|a, b| (a.values, a.incidence) == (b.values, b.incidence)).collect();
    let sweep = |cases: &&[Case]| {
        (fast_sweep(solver, cases, transmitting, tolerance), job.advance(cases.len())).0
    };
    let (answers, solves): (Vec<Vec<TwoPort>>, Vec<usize>) = sweeps.par_iter().map(sweep).unzip();
    console.note(&format!(
        "{} cases were interpolated from {} solves",
        cases.len(),
        solves.iter().sum::<usize>()
    ));
    let answers = answers.concat();
    cases
        .iter()
        .map(|case| answers[sorted.partition_point(|other| key(other) < key(case))])
        .collect()
}

fn printed(value: f64) -> String {
    format!("{:.9}", (value * 1e9).round() / 1e9 + 0.0)
}

/// The values for [`ORDER_COLUMNS`].
fn order_fields(row: &Row, order: &Order) -> Vec<String> {
    let side = if order.transmitted { "transmitted" } else { "reflected" };
    let numbers =
        order.direction.into_iter().chain(order.efficiencies(row.values[1], row.values[2]));
    [side.into()]
        .into_iter()
        .chain(order.indices.map(|index| index.to_string()))
        .chain(numbers.map(printed))
        .collect()
}

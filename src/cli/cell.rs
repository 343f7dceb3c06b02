//! `cell`.

use super::{Console, Failure, Options};
use crate::cell::{Hazards, Response, Workload};
use crate::formats::{Columns, Row, S_COLUMNS, check_value, s_fields};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use crate::spec::{Specification, frequency_refusal, theta_refusal};
use rayon::prelude::*;
use std::path::PathBuf;

/// The columns that say which wave a case is for.
pub const WAVE_COLUMNS: [&str; 3] = ["frequency_ghz", "theta_deg", "phi_deg"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    file: PathBuf,
    /// CSV with frequency_ghz, theta_deg, phi_deg, a1_mm, b1_mm, a2_mm, ...
    #[arg(long, value_name = "CASES.csv")]
    cases: PathBuf,
}

fn frequency(row: &Row) -> Frequency {
    Frequency::from_ghz(row.values[0])
}

fn incidence(row: &Row) -> Incidence {
    Incidence::from_degrees(row.values[1], row.values[2])
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let cell = Specification::read(&arguments.file)?.cell()?;
    let parameters = cell.parameters();
    let names: Vec<&str> =
        WAVE_COLUMNS.into_iter().chain(parameters.iter().map(|p| p.name.as_str())).collect();
    let cases = Columns::read(&arguments.cases, &names)?;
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
        for (parameter, &value) in parameters.iter().zip(&row.values[3..]) {
            check_value(&cases, row, parameter, value)?;
        }
    }
    let few = rows.len() < Workload::WORTH_TRAINING;
    let workload = if few {
        Workload::Few
    } else {
        Workload::many(rows.iter().map(frequency), rows.iter().map(incidence))
    };
    let cache = options.cache();
    let solver = cell.prepare(options.settings(), workload, &cache, console);

    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by(|&a, &b| rows[a].values[0].total_cmp(&rows[b].values[0]));
    let groups: Vec<&[usize]> =
        order.chunk_by(|&a, &b| frequency(&rows[a]) == frequency(&rows[b])).collect();
    console.stage("Solving the cells", rows.len());
    let solve = |group: &&[usize]| {
        let tuned = solver.tune(frequency(&rows[group[0]]));
        map_counted(console, group, |_, &row| {
            (row, tuned.reflect(incidence(&rows[row]), &rows[row].values[3..]))
        })
    };
    let mut responses: Vec<(usize, Response)> = groups.par_iter().flat_map_iter(solve).collect();
    responses.sort_by_key(|response| response.0);

    let mut hazards = Hazards::default();
    for group in groups {
        hazards.inspect(
            &*cell,
            frequency(&rows[group[0]]),
            group.iter().map(|&row| incidence(&rows[row])),
        );
    }
    let errors: Vec<f64> = responses.iter().map(|(_, response)| response.error).collect();
    let missed = options
        .judge(&errors, |row| format!("case {} of {}", row + 1, arguments.cases.display()))?;
    console.warn(
        &hazards.warnings().into_iter().chain(missed).chain(cache.warning()).collect::<Vec<_>>(),
    );

    let mut lines = vec![[&names[..], &S_COLUMNS].concat().join(",")];
    for (row, (_, response)) in rows.iter().zip(&responses) {
        let s =
            s_fields(&response.s).map(|value| format!("{:.9}", (value * 1e9).round() / 1e9 + 0.0));
        lines.push(row.values.iter().map(f64::to_string).chain(s).collect::<Vec<_>>().join(","));
    }
    console.print(&(lines.join("\n") + "\n"))
}

//! Solved cases as CSV, and as files of sweeps.

use super::list::{CaseList, angles_deg, case};
use super::{CasesOptions, SweepFormat};
use crate::cell::{CellModel, Matrix, Order, Relief, Response, Scattering};
use crate::error::{Error, InputError};
use crate::formats::{
    Row, SolvedCase, count_sweeps, s_fields, tep_refusal, tep_texts, touchstone_texts, write_bytes,
};
use crate::job::{WAVE_COLUMNS, make_folder};
use std::path::Path;

/// What is given of each order.
const ORDER_COLUMNS: &str = "side,m,n,kx_k0,ky_k0,efficiency_te,efficiency_tm";

/// The most files of sweeps in one job.
const MAX_SWEEPS: usize = 10_000;

/// The answers to a list of cases.
pub struct CasesOutcome {
    /// The cases, each with its matrices or its orders.
    pub csv: String,
    /// How the answers were reached, if they were not all solved.
    pub note: Option<String>,
    pub(super) sweeps: Vec<SweepFiles>,
}

/// The files of one format, a file for each sweep.
pub(super) struct SweepFiles {
    extension: &'static str,
    texts: Vec<String>,
}

impl CasesOutcome {
    /// Writes the files of sweeps that were asked for into `folder`, which is made if need be.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        make_folder(folder)?;
        for SweepFiles { extension, texts } in &self.sweeps {
            let path = |number: usize| folder.join(format!("sweep-{number}.{extension}"));
            for (number, text) in (1..).zip(texts) {
                write_bytes(&path(number), text)?;
            }

            // Those of an earlier, longer run would pass for part of this one.
            let mut stale = texts.len() + 1;
            while std::fs::remove_file(path(stale)).is_ok() {
                stale += 1;
            }
        }
        Ok(())
    }
}

fn solved_case(row: &Row, s: Matrix) -> SolvedCase<'_> {
    let [theta_deg, phi_deg] = angles_deg(row);
    SolvedCase { frequency_ghz: row.values[0], theta_deg, phi_deg, values: case(row).values, s }
}

/// Refuses cases that cannot be written in the `formats`, before any is solved.
pub(super) fn check_sweeps(
    path: &Path,
    formats: &[SweepFormat],
    cell: &dyn CellModel,
    list: &CaseList,
) -> Result<(), InputError> {
    if formats.is_empty() {
        return Ok(());
    }
    let cases: Vec<_> = list.rows().iter().map(|row| solved_case(row, Matrix::zeros())).collect();
    let refuse = |cause: &str, remedy| Err(InputError::new(path.display(), cause, remedy));

    if formats.contains(&SweepFormat::Tep) {
        if !cell.stack().is_grounded() {
            let cause = "a .tep file needs the transmitted wave of a cell with no ground";
            return refuse(cause, "use touchstone");
        }
        if let Some(cause) = tep_refusal(&cases) {
            return refuse(&cause, "for .tep, give every combination of frequency, θ and φ");
        }
    }
    if count_sweeps(&cases) > MAX_SWEEPS {
        let cause = format!("these cases are over {MAX_SWEEPS} sweeps");
        return refuse(&cause, "give fewer geometries and angles at a time");
    }
    Ok(())
}

pub(super) fn sweep_files(
    format: SweepFormat,
    list: &CaseList,
    responses: &[Response],
) -> SweepFiles {
    let names: Vec<&str> = list.names[WAVE_COLUMNS.len()..].iter().map(String::as_str).collect();
    let solved = list.rows().iter().zip(responses);
    let cases: Vec<_> = solved.map(|(row, response)| solved_case(row, response.s)).collect();
    match format {
        SweepFormat::Touchstone => {
            SweepFiles { extension: "s2p", texts: touchstone_texts(&names, &cases) }
        }
        SweepFormat::Tep => SweepFiles { extension: "tep", texts: tep_texts(&names, &cases) },
    }
}

/// A result to nine decimals, and never as a negative zero.
fn printed(value: f64) -> String {
    format!("{:.9}", (value * 1e9).round() / 1e9 + 0.0)
}

/// A case with every digit, and then some `fields`.
fn line(row: &Row, fields: impl Iterator<Item = String>) -> String {
    row.values.iter().map(f64::to_string).chain(fields).collect::<Vec<_>>().join(",") + "\n"
}

/// A row for each case, with its S and any T.
pub(super) fn matrices_csv(
    cell: &dyn CellModel,
    options: &CasesOptions,
    list: &CaseList,
    responses: &[Response],
) -> String {
    let presentation = options.presentation;
    let mut columns = [list.names.clone(), presentation.basis.columns('s')].concat();
    if responses[0].t.is_some() {
        columns.extend(presentation.basis.columns('t'));
    }

    let mut csv = columns.join(",") + "\n";
    for (row, response) in list.rows().iter().zip(responses) {
        let matrices = presentation.matrices(cell, &case(row), angles_deg(row), response);
        csv += &line(row, matrices.iter().flat_map(s_fields).map(printed));
    }
    csv
}

/// A row for each order of each case.
pub(super) fn orders_csv(
    cell: &dyn CellModel,
    list: &CaseList,
    scattered: &[Scattering],
) -> String {
    // Above the troughs, a wave that dies away in a lossy half space carries no true power.
    let trough_for_unit_depth = cell.relief().map_or(0.0, Relief::trough);

    let mut csv = format!("{},{ORDER_COLUMNS}\n", list.names.join(","));
    for (row, scattering) in list.rows().iter().zip(scattered) {
        let k0_depth = case(row).frequency.wavenumber() * Relief::depth_of(&row.values);
        for order in &scattering.orders {
            let order = order.lowered(trough_for_unit_depth * k0_depth);
            csv += &line(row, order_fields(&order, angles_deg(row)));
        }
    }
    csv
}

/// The values for [`ORDER_COLUMNS`].
fn order_fields(order: &Order, [theta_deg, phi_deg]: [f64; 2]) -> impl Iterator<Item = String> {
    let side = if order.transmitted { "transmitted" } else { "reflected" };
    let indices = order.indices.map(|index| index.to_string());
    let numbers = order.direction.into_iter().chain(order.efficiencies(theta_deg, phi_deg));
    [side.into()].into_iter().chain(indices).chain(numbers.map(printed))
}

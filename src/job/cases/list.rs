//! A user's list of cases, read and checked.

use crate::cell::{Case, CellModel, Hazards};
use crate::error::InputError;
use crate::formats::{ColumnRequest, Columns, Row, check_values, refuse_foreign_rotations};
use crate::job::WAVE_COLUMNS;
use crate::media::{Frequency, Incidence};
use crate::spec::{frequency_refusal, theta_refusal};
use std::path::Path;

/// The cases of a file, each a wave and then the cell's values.
pub(super) struct CaseList {
    /// The names of the columns that were read.
    pub names: Vec<String>,
    pub columns: Columns,
}

/// The case in a row.
pub(super) fn case(row: &Row) -> Case<'_> {
    let [theta, phi] = angles_deg(row);
    Case {
        frequency: Frequency::from_ghz(row.values[0]),
        incidence: Incidence::from_degrees(theta, phi),
        values: &row.values[WAVE_COLUMNS.len()..],
    }
}

/// A row's θ and φ, as they were given.
pub(super) fn angles_deg(row: &Row) -> [f64; 2] {
    [row.values[1], row.values[2]]
}

impl CaseList {
    pub fn read(path: &Path, cell: &dyn CellModel) -> Result<Self, InputError> {
        let parameters = cell.parameters();
        let mut requests =
            Vec::from(WAVE_COLUMNS.map(|name| ColumnRequest { name, default: None }));
        for parameter in &parameters {
            // A value that the specification fixes needs no column.
            let default = (!parameter.is_free()).then_some(parameter.bounds[0]);
            requests.push(ColumnRequest { name: &parameter.name, default });
        }
        let names: Vec<&str> = requests.iter().map(|request| request.name).collect();

        let columns = Columns::read_with_defaults(path, &requests)?;
        refuse_foreign_rotations(path, &columns, &names)?;
        for row in &columns.rows {
            let [theta_deg, _] = angles_deg(row);
            let refusal =
                frequency_refusal(row.values[0], cell).or_else(|| theta_refusal(theta_deg));
            if let Some(cause) = refusal {
                let remedy = "give the frequency in GHz, and θ in degrees from the panel's normal";
                return Err(columns.error(row, cause, remedy));
            }
            check_values(&columns, row, cell, &parameters)?;
        }
        Ok(Self { names: names.into_iter().map(String::from).collect(), columns })
    }

    pub fn rows(&self) -> &[Row] {
        &self.columns.rows
    }

    pub fn cases(&self) -> Vec<Case<'_>> {
        self.rows().iter().map(case).collect()
    }

    /// The grating lobes and surface waves that the cases meet.
    pub fn hazards(&self, cell: &dyn CellModel) -> Hazards {
        // The surface waves are sought once for each frequency.
        let mut cases = self.cases();
        cases.sort_by(|a, b| a.frequency.ghz().total_cmp(&b.frequency.ghz()));

        let mut hazards = Hazards::default();
        for group in cases.chunk_by(|a, b| a.frequency == b.frequency) {
            hazards.inspect(cell, group[0].frequency, group.iter().map(|case| case.incidence));
        }
        hazards
    }
}

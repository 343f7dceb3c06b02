//! A cell's reflection against its sizes, as this program, CST, HFSS or a laboratory writes it.
//!
//! ```text
//! "L [mm]","Freq [GHz]","dB(S(1,1)) []","ang_deg(S(1,1)) [deg]"
//! 5,10,-0.05,120
//! 8,10,-0.40,-90
//! ```
//!
//! No standard covers these tables, so docs/inputs.md is their specification. `curves` and
//! `touchstone` gather a solver's runs into one table. `headings` and `sizes` judge what each column
//! holds, and `reflection` makes a matrix of each row. A guess that is nearly
//! certain is made and reported as an assumption. Any other is refused.

mod curves;
mod headings;
mod reflection;
mod sizes;
#[cfg(test)]
mod tests;
mod touchstone;

pub use sizes::is_side;

use super::heading::Heading;
use super::sheet::{LIMIT_MB, Sheet};
use super::{Columns, Row, Text, extension, number};
use crate::cell::Entry;
use crate::error::InputError;
use crate::math::{distinct, extent};
use curves::Curves;
use headings::{Part, Quantity, Term, names_s_parameter};
use reflection::{ReflectionColumn, Reflections};
use sizes::{Order, size_columns};
use std::ops::RangeInclusive;
use std::path::Path;

/// The most matrices in a table, which bounds its memory.
const MAX_ENTRIES: usize = 2_000_000;

/// The most columns of sizes, counting those that are multiples of others.
const MAX_SIZES: usize = 16;

/// The most columns of reflection, since the time to compare them grows as their square.
const MAX_REFLECTION_COLUMNS: usize = 10_000;

/// Sizes without a unit are millimetres if the largest is then such a share of the period. The
/// range is narrower than a factor of ten, so sizes that fit it would not fit in centimetres.
const PLAUSIBLE_SHARE_OF_PERIOD: RangeInclusive<f64> = 0.2..=1.0;

/// A part of the reflection that reaches this is a phase.
const LEAST_SURE_PHASE: f64 = 2.0;

const RENAME_COLUMNS: &str =
    "name the columns like size_mm, frequency_ghz, phase_deg and magnitude_db";

/// Which of Sxx and Syy a table gives. Where it gives one, each entry has that for both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CoPolar {
    /// Each has a column of its own.
    Both,
    /// Sxx for 0, or Syy for 1.
    Only(usize),
    /// One that its headings do not name.
    Unnamed,
}

/// What a table is read for.
#[derive(Clone, Copy)]
pub struct TableUse<'a> {
    /// The cell's longer period, which tells whether bare sizes can be millimetres.
    pub period_mm: f64,
    /// The columns that the user has named as the sizes, if any.
    pub sizes: &'a [String],
}

/// What a table's file holds.
pub struct CellTable {
    /// The names of its sizes.
    pub names: Vec<String>,
    /// Its values. A frequency that it does not give is NaN.
    pub entries: Vec<Entry>,
    /// What had to be assumed to read it.
    pub assumptions: Vec<String>,
    /// Which co-polar reflections it gives.
    pub co_polar: CoPolar,
    /// What else must be said of it.
    pub warnings: Vec<String>,
}

impl CellTable {
    /// The text of a table.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        Text::read(path, LIMIT_MB)
    }

    /// Reads a table that is one file.
    pub fn parse(text: Text, table_use: TableUse) -> Result<Self, InputError> {
        if touchstone::ports_of(&text.path).is_some() {
            let cause = "a Touchstone file holds one geometry, and no sweep of size";
            let remedy =
                "name the whole set with a *, as in table = \"run*.s1p\", or give one table as CSV";
            return Err(text.file_error(cause, remedy));
        }
        if extension(&text.path) == "tep" {
            let cause = "a TICRA .tep file is read as one geometry, with no sweep of size";
            return Err(text.file_error(cause, "give a CSV table of the reflection against size"));
        }

        let path = text.path.clone();
        if let Some(curves) = curves::in_blocks(&text, table_use.sizes)? {
            return Self::of_curves(curves, &path, table_use);
        }
        let sheet = Sheet::by_numbers(text)?;
        match curves::in_columns(&sheet, table_use.sizes)? {
            Some(curves) => Self::of_curves(curves, &path, table_use),
            None => Self::of_sheet(sheet, table_use, Order::AsTyped),
        }
    }

    /// Reads a set of Touchstone files, which a `pattern` has named.
    pub fn of_touchstone(
        texts: &[Text],
        pattern: &Path,
        table_use: TableUse,
    ) -> Result<Self, InputError> {
        let Some(ports) = touchstone::ports_of(pattern) else {
            let cause = "only Touchstone files can be named as a set";
            return Err(InputError::new(
                pattern.display(),
                cause,
                "end the name in .s1p or .s2p, or name one file",
            ));
        };
        let curves = touchstone::runs(texts, ports, table_use.sizes)?;
        let mut table = Self::of_curves(curves, pattern, table_use)?;
        if ports > 1 {
            table
                .assumptions
                .push(format!("S11 of its {ports} ports to be the co-polar reflection"));
        }
        Ok(table)
    }

    fn of_curves(curves: Curves, path: &Path, table_use: TableUse) -> Result<Self, InputError> {
        Self::of_sheet(Sheet::by_numbers(curves.into_text(path))?, table_use, Order::Arbitrary)
    }

    fn of_sheet(
        mut sheet: Sheet,
        TableUse { period_mm, sizes }: TableUse,
        order: Order,
    ) -> Result<Self, InputError> {
        if sheet.header.iter().all(|heading| heading.text.is_empty()) {
            if sheet.header.len() != 2 {
                let cause =
                    "the columns have no names, so no column gives the phase of the reflection";
                let remedy = format!(
                    "give each size and incidence a row of its own, and {RENAME_COLUMNS}, with any theta_deg"
                );
                return Err(sheet.error(cause, remedy));
            }
            sheet.header = ["size", "phase"].map(Heading::new).into();
        }

        let mut assumptions = Vec::new();
        let roles = ColumnRoles::find(&sheet, sizes, order, &mut assumptions)?;
        let table = Columns::of_runs(sheet, &roles.indices(), roles.reflections.len())?;

        let reflections = Reflections::new(&table, &roles.reflections, &mut assumptions)?;
        let names = size_names(&table, &roles, period_mm, &mut assumptions)?;
        let entries = entries(&table, &roles, &reflections)?;
        reflections.check_sign_of_loss()?;
        assumptions.extend(reflections.implied_assumptions(&entries));

        Ok(Self {
            names,
            entries,
            assumptions: distinct(assumptions),
            co_polar: reflections.co_polar(),
            warnings: table.failed_runs().into_iter().collect(),
        })
    }
}

/// Which columns of a sheet are which. The values of a row are read in the order of these fields.
struct ColumnRoles {
    reflections: Vec<ReflectionColumn>,
    /// The indices of the frequency, θ and φ, where the table has them.
    wave: [Option<usize>; 3],
    /// The indices of the sizes.
    sizes: Vec<usize>,
}

impl ColumnRoles {
    fn find(
        sheet: &Sheet,
        named_sizes: &[String],
        order: Order,
        assumptions: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let wave = [sheet.find("frequency_ghz")?, sheet.find("theta_deg")?, sheet.find("phi_deg")?];

        let mut reflections = Vec::new();
        for (index, heading) in sheet.header.iter().enumerate() {
            if let Some(quantity) = Quantity::named_in(heading) {
                reflections.push(ReflectionColumn { index, quantity });
            }
        }
        if reflections.is_empty() {
            reflections.extend(unnamed_phase(sheet, assumptions)?);
        }
        let quantities = reflections.iter().map(|column| column.quantity);
        if distinct(quantities.take(MAX_REFLECTION_COLUMNS)).len() < reflections.len() {
            let remedy = "keep one curve, or name them phase_x_deg and phase_y_deg";
            return Err(sheet.error("two columns give the same part of the reflection", remedy));
        }

        let mut roles = Self { reflections, wave, sizes: Vec::new() };
        let wave: Vec<usize> = wave.into_iter().flatten().collect();
        roles.sizes = size_columns(sheet, &roles.indices(), &wave, named_sizes, order)?;
        if roles.sizes.len() > MAX_SIZES {
            let cause = format!("there are over {MAX_SIZES} columns of sizes");
            return Err(sheet.error(cause, RENAME_COLUMNS));
        }
        Ok(roles)
    }

    /// The indices of all these columns.
    fn indices(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = self.reflections.iter().map(|column| column.index).collect();
        indices.extend(self.wave.iter().flatten());
        indices.extend(&self.sizes);
        indices
    }

    /// The position of the first size among the values of a row.
    fn first_size(&self) -> usize {
        self.reflections.len() + self.wave.iter().flatten().count()
    }

    /// The frequency, θ and φ of a row, where the table has them.
    fn wave_in(&self, row: &Row) -> [Option<f64>; 3] {
        let mut values = row.values[self.reflections.len()..].iter().copied();
        self.wave.map(|column| column.and_then(|_| values.next()))
    }
}

/// The one S-parameter of a table whose heading does not say which part of it is given, if that can only be a phase.
fn unnamed_phase(
    sheet: &Sheet,
    assumptions: &mut Vec<String>,
) -> Result<Option<ReflectionColumn>, InputError> {
    let [index] = sheet.indices_where(names_s_parameter)[..] else { return Ok(None) };
    let name = &sheet.header[index].text;

    // No other part of a passive cell's reflection goes much above 1.
    let [_, most] = extent(sheet.fields(&[index]).iter().filter_map(|row| number(&row[0])));
    if most < LEAST_SURE_PHASE {
        let cause = format!("column `{name}` does not say which part of the reflection it gives");
        return Err(sheet.error(cause, "rename it, as phase_deg or magnitude_db"));
    }
    assumptions.push(format!("`{name}` to be a phase"));
    let quantity = Quantity { part: Part::Phase, term: Term::CoPolar, frequency_ghz: None };
    Ok(Some(ReflectionColumn { index, quantity }))
}

/// The names of the sizes, once each is found to be plausible as a length in millimetres.
fn size_names(
    table: &Columns,
    roles: &ColumnRoles,
    period_mm: f64,
    assumptions: &mut Vec<String>,
) -> Result<Vec<String>, InputError> {
    let mut names = Vec::new();
    for (position, &index) in (roles.first_size()..).zip(&roles.sizes) {
        let heading = &table.sheet.header[index];
        let [least, most] = extent(table.values(position));

        let unit_is_known =
            heading.unit.is_some() || PLAUSIBLE_SHARE_OF_PERIOD.contains(&(most / period_mm));
        if least < 0.0 || !unit_is_known {
            let cause = format!(
                "column `{}` runs from {least} to {most}, which cannot be taken for millimetres \
                 in a cell of {period_mm} mm",
                heading.text
            );
            let remedy = "put its unit in its heading, as in size_mm or L [mil]";
            return Err(table.sheet.error(cause, remedy));
        }

        if heading.unit.is_none() {
            assumptions.push(format!("`{}` to be a size in millimetres", heading.text));
        }
        names.push(heading.stem.clone());
    }
    Ok(names)
}

/// An entry for each row, or for each frequency of each row if the headings give frequencies.
fn entries(
    table: &Columns,
    roles: &ColumnRoles,
    reflections: &Reflections,
) -> Result<Vec<Entry>, InputError> {
    let heading_frequencies = reflections.frequencies_ghz();
    if table.rows.len().saturating_mul(heading_frequencies.len()) > MAX_ENTRIES {
        let cause = format!("this table has over {MAX_ENTRIES} values");
        return Err(table.sheet.error(cause, "thin it out"));
    }

    let mut entries = Vec::new();
    for row in &table.rows {
        let [row_ghz, theta_deg, phi_deg] = roles.wave_in(row);
        let theta_deg = theta_deg.unwrap_or(0.0);
        let phi_deg = phi_deg.unwrap_or(0.0);
        if row_ghz.is_some_and(|ghz| ghz <= 0.0) || !(0.0..90.0).contains(&theta_deg) {
            let remedy = "give a positive frequency, and θ from 0 to under 90°";
            return Err(table.error(row, "this frequency or θ is out of range", remedy));
        }

        for &heading_ghz in &heading_frequencies {
            entries.push(Entry {
                frequency_ghz: heading_ghz.or(row_ghz).unwrap_or(f64::NAN),
                theta_deg,
                phi_deg,
                sizes_mm: row.values[roles.first_size()..].into(),
                s: reflections.matrix(row, heading_ghz)?,
            });
        }
    }
    Ok(entries)
}

//! cells.csv, and the columns that it shares with other tables of cells.
//!
//! A layout has one row for each cell of the aperture, in any order:
//!
//! ```text
//! x_mm,y_mm,a1_mm,b1_mm
//! -7.5,-7.5,8.21,8.19
//! ```

use super::cell_table::is_side;
use super::heading::Heading;
use super::{Columns, Dimension, Row, write_bytes};
use crate::antenna::Antenna;
use crate::cell::{CellModel, Matrix, Parameter, values_refusal};
use crate::error::{InputError, OutputError};
use crate::panel::{Aperture, Layout};
use std::path::Path;

/// The columns of a reflection matrix.
pub const S_COLUMNS: [&str; 8] =
    ["sxx_re", "sxx_im", "sxy_re", "sxy_im", "syx_re", "syx_im", "syy_re", "syy_im"];

/// A position may be this share of the period off its cell's centre. That lets through a spreadsheet's
/// rounding, and stops a layout made for another period or grid.
const POSITION_TOLERANCE: f64 = 0.02;

const VALUE_REMEDY: &str = "correct the value, or the period in the specification";
const POSITION_REMEDY: &str =
    "give one row for each cell of the specification's aperture, at that cell's centre";

/// The values for [`S_COLUMNS`].
pub fn s_fields(s: &Matrix) -> impl Iterator<Item = f64> + use<> {
    [s.m11, s.m12, s.m21, s.m22].into_iter().flat_map(|z| [z.re, z.im])
}

/// Refuses the values at the end of a `row` if a cell with those `parameters` cannot have them.
pub fn check_values(
    columns: &Columns,
    row: &Row,
    cell: &dyn CellModel,
    parameters: &[Parameter],
) -> Result<(), InputError> {
    let values = &row.values[row.values.len() - parameters.len()..];
    match values_refusal(cell, parameters, values) {
        Some(cause) => Err(columns.error(row, cause, VALUE_REMEDY)),
        None => Ok(()),
    }
}

/// Whether a column is among those `wanted`, once it has this unit.
fn is_wanted(heading: &Heading, unit: &str, wanted: &[&str]) -> bool {
    wanted.contains(&format!("{}_{unit}", heading.stem).as_str())
}

/// Refuses a column of rotations that is not among those `wanted`, and so would be passed over.
pub fn refuse_foreign_rotations(
    path: &Path,
    columns: &Columns,
    wanted: &[&str],
) -> Result<(), InputError> {
    for heading in &columns.sheet.header {
        let number = heading.stem.strip_prefix("rotation");
        let is_rotation = number.is_some_and(|number| number.parse::<u8>().is_ok());
        if is_rotation && !is_wanted(heading, "deg", wanted) {
            return Err(InputError::new(
                path.display(),
                format!(
                    "it has a column `{}`, for a patch whose rotation the specification fixes",
                    heading.text
                ),
                "give that patch a range of rotation_deg, or remove the column",
            ));
        }
    }
    Ok(())
}

/// The same for a column of sizes.
fn refuse_foreign_sizes(path: &Path, columns: &Columns, wanted: &[&str]) -> Result<(), InputError> {
    for heading in &columns.sheet.header {
        let is_size = is_side(&heading.stem) && heading.dimension() == Dimension::Length;
        if is_size && !is_wanted(heading, "mm", wanted) {
            return Err(InputError::new(
                path.display(),
                format!(
                    "it has a column `{}`, for a patch that the specification lacks",
                    heading.text
                ),
                "use the specification that this layout is for, or remove the column",
            ));
        }
    }
    Ok(())
}

/// The names of a layout's columns: the position, and then the cell's parameters.
pub fn layout_columns(antenna: &Antenna) -> Vec<String> {
    let parameters = antenna.cell.parameters().into_iter().map(|parameter| parameter.name);
    ["x_mm".into(), "y_mm".into()].into_iter().chain(parameters).collect()
}

/// Reads a layout that has each of the antenna's cells once, in any order.
pub fn read_layout(path: &Path, antenna: &Antenna) -> Result<Layout, InputError> {
    let names = layout_columns(antenna);
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let columns = Columns::read(path, &names)?;
    refuse_foreign_rotations(path, &columns, &names)?;
    refuse_foreign_sizes(path, &columns, &names)?;

    let rows: Vec<&[f64]> = columns.rows.iter().map(|row| row.values.as_slice()).collect();
    arrange_layout(antenna, &rows).map_err(|fault| match fault.row {
        Some(row) => columns.error(&columns.rows[row], fault.cause, fault.remedy),
        None => InputError::new(path.display(), fault.cause, fault.remedy),
    })
}

/// Why some rows are not a layout.
pub struct LayoutFault {
    /// The index of the row at fault, unless the fault is that one is missing.
    pub row: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do.
    pub remedy: &'static str,
}

/// Checks rows with the values of [`layout_columns`], and puts them in the order of the sites.
pub fn arrange_layout(
    antenna: &Antenna,
    rows: &[impl AsRef<[f64]>],
) -> Result<Layout, LayoutFault> {
    let sites = &antenna.aperture.sites;
    let parameters = antenna.cell.parameters();

    let mut layout = vec![None; sites.len()];
    for (index, row) in rows.iter().map(AsRef::as_ref).enumerate() {
        let fault = |cause, remedy| Err(LayoutFault { row: Some(index), cause, remedy });
        let at = [row[0], row[1]];
        let values = &row[2..];

        let Some(site) = site_centred_at(&antenna.aperture, at) else {
            return fault(
                format!("no cell of the aperture is centred at {at:?} mm"),
                POSITION_REMEDY,
            );
        };
        if let Some(cause) = values_refusal(&*antenna.cell, &parameters, values) {
            return fault(cause, VALUE_REMEDY);
        }
        if layout[site].replace(values.to_vec()).is_some() {
            return fault(format!("the cell at {at:?} mm appears twice"), POSITION_REMEDY);
        }
    }

    if let Some(missing) = layout.iter().position(Option::is_none) {
        let cause = format!(
            "it has {} of the aperture's {} cells; the first one missing is at {:?} mm",
            rows.len(),
            sites.len(),
            sites[missing].centre_mm
        );
        return Err(LayoutFault { row: None, cause, remedy: POSITION_REMEDY });
    }
    Ok(layout.into_iter().flatten().collect())
}

fn site_centred_at(aperture: &Aperture, at_mm: [f64; 2]) -> Option<usize> {
    let site = aperture.site_containing(at_mm)?;
    let is_near = |axis: usize| {
        let offset_mm = aperture.sites[site].centre_mm[axis] - at_mm[axis];
        offset_mm.abs() <= POSITION_TOLERANCE * aperture.lattice.period_mm[axis]
    };
    (is_near(0) && is_near(1)).then_some(site)
}

/// A layout's rows, with the values of [`layout_columns`].
pub fn layout_rows(antenna: &Antenna, layout: &Layout) -> Vec<Vec<f64>> {
    let mut rows = Vec::new();
    for (site, values) in antenna.aperture.sites.iter().zip(layout) {
        // A multiple of the period is rounded so that it prints as it would be typed.
        let centre_mm = site.centre_mm.map(|position| (position * 1e9).round() / 1e9);
        rows.push([&centre_mm[..], values].concat());
    }
    rows
}

/// A layout as CSV, with every digit of its values.
pub fn layout_text(antenna: &Antenna, layout: &Layout) -> String {
    let mut text = layout_columns(antenna).join(",") + "\n";
    for row in layout_rows(antenna, layout) {
        text += &row.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        text.push('\n');
    }
    text
}

/// Writes that to a file.
pub fn write_layout(path: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    write_bytes(path, layout_text(antenna, layout))
}

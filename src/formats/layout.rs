//! cells.csv, and the columns that it shares with other tables of cells.

use super::cell_table::is_side;
use super::heading::Heading;
use super::{Columns, Dimension, InputError, OutputError, Row, write_bytes};
use crate::antenna::Antenna;
use crate::cell::{CellModel, Matrix, Parameter};
use crate::panel::Layout;
use std::path::Path;

/// The columns of a reflection matrix.
pub const S_COLUMNS: [&str; 8] =
    ["sxx_re", "sxx_im", "sxy_re", "sxy_im", "syx_re", "syx_im", "syy_re", "syy_im"];

/// A position may be this share of the period off its cell's centre, for rounding.
const POSITION_TOLERANCE: f64 = 0.02;

/// The values for [`S_COLUMNS`].
pub fn s_fields(s: &Matrix) -> impl Iterator<Item = f64> + use<> {
    [s[(0, 0)], s[(0, 1)], s[(1, 0)], s[(1, 1)]].into_iter().flat_map(|z| [z.re, z.im])
}

/// Refuses the values at the end of a `row` if a cell with those `parameters` cannot have them.
pub fn check_values(
    columns: &Columns,
    row: &Row,
    cell: &dyn CellModel,
    parameters: &[Parameter],
) -> Result<(), InputError> {
    let values = &row.values[row.values.len() - parameters.len()..];
    let cause = parameters
        .iter()
        .zip(values)
        .find_map(|(parameter, &value)| parameter.refusal(value))
        .or_else(|| cell.geometry_refusal(values));
    cause.map_or(Ok(()), |cause| {
        Err(columns.error(row, cause, "correct the value, or the period in the specification"))
    })
}

/// Refuses a column of turns that is not among those `wanted`, and would be passed over.
pub fn refuse_foreign_rotations(
    path: &Path,
    columns: &Columns,
    wanted: &[&str],
) -> Result<(), InputError> {
    let is_turn = |stem: &str| {
        stem.strip_prefix("rotation").is_some_and(|number| number.parse::<u8>().is_ok())
    };
    let foreign = columns.sheet.header.iter().find(|heading| {
        is_turn(&heading.stem) && !wanted.contains(&&format!("{}_deg", heading.stem)[..])
    });
    foreign.map_or(Ok(()), |Heading { text, .. }| {
        Err(InputError::new(
            path.display(),
            format!("it has a column `{text}`, for a patch whose turn the specification fixes"),
            "give that patch a range of rotation_deg, or remove the column",
        ))
    })
}

/// Reads a layout that has each of the antenna's cells once, in any order.
pub fn read_layout(path: &Path, antenna: &Antenna) -> Result<Layout, InputError> {
    let (aperture, parameters) = (&antenna.aperture, antenna.cell.parameters());
    let names: Vec<&str> =
        ["x_mm", "y_mm"].into_iter().chain(parameters.iter().map(|p| p.name.as_str())).collect();
    let columns = Columns::read(path, &names)?;
    refuse_foreign_rotations(path, &columns, &names)?;
    let is_foreign = |heading: &&Heading| {
        is_side(&heading.stem)
            && heading.dimension() == Dimension::Length
            && !names.contains(&&format!("{}_mm", heading.stem)[..])
    };
    if let Some(Heading { text: extra, .. }) = columns.sheet.header.iter().find(is_foreign) {
        let cause = format!("it has a column `{extra}`, for a patch that the specification lacks");
        return Err(InputError::new(
            path.display(),
            cause,
            "use the specification that this layout is for, or remove the column",
        ));
    }
    let remedy =
        "give one row for each cell of the specification's aperture, at that cell's centre";
    let mut layout = vec![None; aperture.sites.len()];
    for row in &columns.rows {
        let (at, values) = ([row.values[0], row.values[1]], &row.values[2..]);
        let centred = |&site: &usize| {
            (0..2).all(|axis| {
                (aperture.sites[site].centre_mm[axis] - at[axis]).abs()
                    <= POSITION_TOLERANCE * aperture.lattice.period_mm[axis]
            })
        };
        let Some(site) = aperture.site_containing(at).filter(centred) else {
            return Err(columns.error(
                row,
                format!("no cell of the aperture is centred at {at:?} mm"),
                remedy,
            ));
        };
        check_values(&columns, row, &*antenna.cell, &parameters)?;
        if layout[site].replace(values.to_vec()).is_some() {
            return Err(columns.error(row, format!("the cell at {at:?} mm appears twice"), remedy));
        }
    }
    let missing = |site: usize| {
        let (found, at) = (columns.rows.len(), aperture.sites[site].centre_mm);
        let cause = format!(
            "it has {found} of the aperture's {} cells; the first one missing is at {at:?} mm",
            aperture.sites.len()
        );
        InputError::new(path.display(), cause, remedy)
    };
    layout
        .into_iter()
        .enumerate()
        .map(|(site, values)| values.ok_or_else(|| missing(site)))
        .collect()
}

/// Writes a layout, with every digit of its values.
pub fn write_layout(path: &Path, antenna: &Antenna, layout: &Layout) -> Result<(), OutputError> {
    let names = antenna.cell.parameters().into_iter().map(|parameter| parameter.name);
    let mut lines =
        vec![["x_mm".into(), "y_mm".into()].into_iter().chain(names).collect::<Vec<_>>().join(",")];
    for (site, values) in antenna.aperture.sites.iter().zip(layout) {
        let centre = site.centre_mm.map(|position| (position * 1e9).round() / 1e9);
        lines.push(centre.iter().chain(values).map(f64::to_string).collect::<Vec<_>>().join(","));
    }
    write_bytes(path, lines.join("\n") + "\n")
}

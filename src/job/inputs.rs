//! A job's inputs: the cell or the antenna of a specification, and a layout for it.

use super::{DataTable, Job, Specification, WarningKind};
use crate::antenna::Antenna;
use crate::cell::{CellModel, Solver};
use crate::error::{Error, InputError};
use crate::formats::{arrange_layout, layout_columns, read_layout};
use crate::panel::Layout;
use crate::spec;
use crate::synthesis::Fabrication;
use std::path::{Path, PathBuf};

/// What stands for the file's name in errors, when a layout comes from memory.
const NO_FILE: &str = "<cells>";

/// A layout to work on: each cell's position and parameters, in any order. A path or a
/// [`DataTable`] converts to one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cells {
    /// A file such as a design's `cells.csv`.
    File(PathBuf),
    /// A table with the same columns and no others, such as [`Outcome::cells`](super::Outcome::cells).
    Table(DataTable),
}

impl<P: AsRef<Path>> From<P> for Cells {
    fn from(path: P) -> Self {
        Self::File(path.as_ref().into())
    }
}

impl From<DataTable> for Cells {
    fn from(table: DataTable) -> Self {
        Self::Table(table)
    }
}

impl From<&DataTable> for Cells {
    fn from(table: &DataTable) -> Self {
        Self::Table(table.clone())
    }
}

impl From<&Cells> for Cells {
    fn from(cells: &Cells) -> Self {
        cells.clone()
    }
}

impl Cells {
    /// Its values, in the order of an antenna's sites.
    pub(super) fn read(&self, antenna: &Antenna) -> Result<Layout, InputError> {
        match self {
            Self::File(path) => read_layout(path, antenna),
            Self::Table(table) => layout_from_table(table, antenna),
        }
    }

    /// Its name in errors.
    pub(super) fn place(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Table(_) => NO_FILE.into(),
        }
    }
}

/// A specification's cell, built and checked.
pub struct OpenCell {
    /// The specification.
    pub specification: spec::Specification,
    /// Its cell.
    pub cell: Box<dyn CellModel>,
}

/// A specification's antenna, built and checked.
pub(super) struct OpenAntenna {
    pub specification: spec::Specification,
    pub antenna: Antenna,
    pub fabrication: Fabrication,
}

/// What a job will do with an antenna.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// Find a layout, so the beams must be within the cells' and physics' reach.
    Design {
        /// An allowance for etching, in place of the specification's.
        etch_mm: Option<f64>,
    },
    /// Work on a given layout, which can be held against any mask.
    GivenLayout,
}

impl Job<'_> {
    /// Builds the cell alone, and gives its warnings.
    pub fn open_cell(&self, specification: &Specification) -> Result<OpenCell, Error> {
        let specification = specification.parse()?;
        let cell = specification.cell()?;
        self.warn_of_specification(&specification);
        Ok(OpenCell { specification, cell })
    }

    /// Builds the whole antenna, and gives its warnings.
    pub(super) fn open_antenna(
        &self,
        specification: &Specification,
        purpose: Purpose,
    ) -> Result<OpenAntenna, Error> {
        let specification = specification.parse()?;
        let antenna = specification.antenna()?;
        if let Purpose::Design { .. } = purpose {
            specification.check_masks(&antenna)?;
            specification.check_rotations(&antenna)?;
            specification.sweep(&*antenna.cell)?;
        }

        let mut fabrication = specification.fabrication(&*antenna.cell)?;
        if let Purpose::Design { etch_mm: Some(etch_mm) } = purpose {
            if let Some(cause) = spec::etch_refusal(etch_mm, &*antenna.cell) {
                let remedy = "give the change in a side's length, in mm";
                return Err(Error::argument("--etch", cause, remedy));
            }
            fabrication.etch_mm = etch_mm;
        }

        let open = OpenAntenna { specification, antenna, fabrication };
        self.warn_of_antenna(&open);
        Ok(open)
    }

    /// Reads a layout into the order of the antenna's sites, and gives its warnings.
    pub(super) fn open_layout(&self, open: &OpenAntenna, cells: &Cells) -> Result<Layout, Error> {
        let layout = cells.read(&open.antenna)?;
        if let Some(contact) = open.antenna.aperture.contact_in(&*open.antenna.cell, &layout) {
            let remedy = "make one of the two smaller";
            return Err(InputError::new(cells.place(), contact, remedy).into());
        }
        self.warn_of_layout(WarningKind::Layout, open, &layout);
        Ok(layout)
    }

    /// The solver that the options choose, prepared for all of an antenna's cells.
    pub(super) fn solver_for(&self, antenna: &Antenna) -> Result<Box<dyn Solver>, Error> {
        let settings = self.settings(&*antenna.cell)?;
        Ok(self.prepare(&*antenna.cell, settings, antenna.workload()))
    }
}

fn layout_from_table(table: &DataTable, antenna: &Antenna) -> Result<Layout, InputError> {
    let names = layout_columns(antenna);
    let misnamed = |cause: String| {
        InputError::new(NO_FILE, cause, format!("give the columns {}", names.join(", ")))
    };
    if let Some(extra) = table.names().iter().find(|name| !names.contains(name)) {
        return Err(misnamed(format!("it has a column `{extra}`, which the cell does not")));
    }
    let column = |name: &String| {
        table.column(name).ok_or_else(|| misnamed(format!("it has no column `{name}`")))
    };
    let columns: Vec<&[f64]> = names.iter().map(column).collect::<Result<_, _>>()?;

    let rows: Vec<Vec<f64>> =
        (0..table.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect();
    arrange_layout(antenna, &rows).map_err(|fault| {
        let place = match fault.row {
            Some(row) => format!("{NO_FILE}, index {row}"),
            None => NO_FILE.into(),
        };
        InputError::new(place, fault.cause, fault.remedy)
    })
}

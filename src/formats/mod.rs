//! The files that the program reads and writes, with a module for each format.
//!
//! Readers are built in layers, so that every format tolerates the same habits of spreadsheets and
//! Fortran programs, and reports an error in the same way:
//!
//! | Module | Gives |
//! |---|---|
//! | `text` | A decoded file, and errors that point at a line of it |
//! | `units` | A number or a quantity from one field |
//! | `records` | Lines of numbers in a fixed order, as TICRA, HFSS, CST and the ITU have them |
//! | `heading`, `sheet`, `columns` | Named columns with units, for every kind of CSV |
//!
//! Most readers have two steps: `text` loads the file and `parse` interprets it. Between them the
//! caller can record a hash of what was read. A reader accepts any spelling that has one meaning,
//! and refuses whatever has two. It never allocates by a count that the file states: it checks the
//! count against a limit, and then reads that many lines.
//!
//! Writers replace a file atomically, through `atomic`.

mod artwork;
mod atomic;
mod cell_table;
mod checkpoint;
mod columns;
mod coverage;
mod dataframe;
mod drawing;
mod heading;
mod height_map;
mod layout;
mod patterns;
mod polygons;
mod records;
mod sheet;
mod sweeps;
#[cfg(test)]
mod testing;
mod text;
mod units;

pub use artwork::{
    Artwork, ArtworkFiles, ArtworkOptions, FIDUCIAL_BORDER_MM, Format, remove_artwork,
};
pub use atomic::{write_atomically, write_bytes};
pub use cell_table::{CellTable, CoPolar, TableUse};
pub use checkpoint::{read_checkpoint, write_checkpoint};
pub use columns::{ColumnRequest, Columns, Row};
pub use coverage::{
    Contour, Feature, FeatureSource, Features, Footprint, GainLimits, Ring, WORLD_CREDIT,
    countries, geojson_text, gxt_text, world_lines,
};
pub use dataframe::write_table;
pub use drawing::Drawing;
pub use height_map::HeightMap;
pub use layout::{
    S_COLUMNS, arrange_layout, check_values, layout_columns, layout_rows, layout_text, read_layout,
    refuse_foreign_rotations, s_fields, write_layout,
};
pub use patterns::{Basis, Cuts, PatternFile, cut_text, grd_text};
pub use sweeps::{SolvedCase, count_sweeps, tep_refusal, tep_texts, touchstone_texts};
pub use text::{Text, extension};
pub use units::{Dimension, number};

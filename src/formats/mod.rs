//! Files that come in and go out, one module for each kind.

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
mod records;
mod sweeps;
#[cfg(test)]
mod testing;
mod text;
mod units;

use crate::error::{InputError, OutputError};

pub use artwork::{Artwork, ArtworkOptions, FIDUCIAL_BORDER_MM, Format, remove_artwork};
pub use atomic::{write_atomically, write_bytes};
pub use cell_table::CellTable;
pub use checkpoint::{read_checkpoint, write_checkpoint};
pub use columns::{Columns, Row};
pub use coverage::{
    Contour, Feature, Features, Footprint, Ring, Source, WORLD_CREDIT, countries, geojson_text,
    gxt_text, world_lines,
};
pub use dataframe::write_table;
pub use drawing::Drawing;
pub use height_map::HeightMap;
pub use layout::{
    S_COLUMNS, arrange_layout, check_values, layout_columns, layout_rows, layout_text, read_layout,
    refuse_foreign_rotations, s_fields, write_layout,
};
pub use patterns::{Basis, Cuts, PatternFile, cut_text, grd_text};
pub use sweeps::{Solved, count_sweeps, tep_refusal, tep_texts, touchstone_texts};
pub use text::{Text, extension};
pub use units::{Dimension, number};

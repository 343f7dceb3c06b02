//! Files that come in and go out, one module for each kind.

mod atomic;
mod checkpoint;
mod columns;
mod dataframe;
mod layout;
mod text;

pub use atomic::{OutputError, write_atomically, write_bytes};
pub use checkpoint::{read_checkpoint, write_checkpoint};
pub use columns::{Columns, Row};
pub use dataframe::write_table;
pub use layout::{S_COLUMNS, check_value, read_layout, s_fields, write_layout};
pub use text::{InputError, Text};

//! The jobs of the library: values in, an owned outcome out, and saving apart.
//!
//! Every job runs inside a [`Job`], which holds its threads, its cache, its observer and its
//! warnings. It reads its inputs through that too, so each input is checked and warned of in one way
//! whichever job reads it. Nothing here prints.

mod analyse;
mod cancel;
mod cases;
mod check;
mod claim;
mod context;
mod data_table;
mod design;
mod design_options;
mod export;
mod feed;
mod folder;
mod green;
mod handles;
mod inputs;
mod memory;
mod models;
mod options;
mod outcome;
#[cfg(test)]
mod reference_panels;
mod retune;
mod specification;
mod table;
mod tolerance;
mod verdict_warnings;
mod verify;
mod warnings;

pub use analyse::analyse;
pub use cancel::CancelToken;
pub use cases::{Answer, Basis, CasesOptions, Presentation, SweepFormat, cases};
pub use check::check;
pub(crate) use claim::{Claim, Use};
pub use context::{Job, Observer};
pub use data_table::DataTable;
pub use design::design;
pub use design_options::DesignOptions;
pub use export::{ExportOptions, ExportOutcome, Mirror, export};
pub use feed::feed;
pub use folder::{LAYOUT_FILE, check_writable, make_folder};
pub use green::{GreenKernel, GreenRequest, Summation, green};
pub use handles::{Cell, CellAtFrequency, CellParameter, CellSolver, Reflection};
pub use inputs::Cells;
pub use memory::free_bytes;
pub use options::{Cache, Options};
pub use outcome::Outcome;
pub use retune::{RetuneOptions, refuse_overwriting, retune};
pub use specification::Specification;
pub use table::{TableOptions, TableOutcome, WAVE_COLUMNS, table};
pub use tolerance::{ToleranceOptions, ToleranceOutcome, tolerance};
pub use verify::{VerifyOptions, VerifyOutcome, verify};
pub use warnings::{Warning, WarningKind};

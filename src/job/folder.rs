//! The folder of results: its files' names, and keeping it true of one layout.

use crate::error::OutputError;
use crate::formats::{remove_artwork, write_bytes};
use crate::report::{PAGE_FILE, TOLERANCE_FILES, VERIFY_FILE};
use std::path::Path;

/// The layout.
pub const LAYOUT_FILE: &str = "cells.csv";
/// The layout that the folder held before.
pub(super) const PREVIOUS_LAYOUT_FILE: &str = "cells.previous.csv";
/// The state of a design.
pub(super) const CHECKPOINT_FILE: &str = "checkpoint.json";
/// The verdict.
pub(super) const SUMMARY_FILE: &str = "summary.json";

fn unwritable(folder: &Path, error: std::io::Error) -> OutputError {
    OutputError { path: folder.into(), cause: error.into() }
}

/// Makes a folder, with any that it lies in.
pub fn make_folder(folder: &Path) -> Result<(), OutputError> {
    std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))
}

/// Shows that a folder can be made and written, before any work is done and without making it.
pub fn check_writable(folder: &Path) -> Result<(), OutputError> {
    let nearest = folder.ancestors().find(|path| path.symlink_metadata().is_ok());
    match tempfile::tempfile_in(nearest.unwrap_or(Path::new("."))) {
        Ok(_) => Ok(()),
        Err(error) => Err(unwritable(folder, error)),
    }
}

/// Whether the folder's layout is just this `text`.
pub(super) fn holds_layout(folder: &Path, text: &str) -> bool {
    std::fs::read(folder.join(LAYOUT_FILE)).is_ok_and(|stored| stored == text.as_bytes())
}

/// Keeps a copy of the folder's layout, if it has one.
pub(super) fn keep_previous_layout(folder: &Path) -> Result<(), OutputError> {
    match std::fs::read(folder.join(LAYOUT_FILE)) {
        Ok(earlier) => write_bytes(&folder.join(PREVIOUS_LAYOUT_FILE), earlier),
        Err(_) => Ok(()),
    }
}

/// Removes artwork and verdicts, so that none is left to stand for a new layout.
pub(super) fn remove_verdicts(folder: &Path) {
    remove_artwork(folder);
    for name in [SUMMARY_FILE, PAGE_FILE, VERIFY_FILE].into_iter().chain(TOLERANCE_FILES) {
        // Most of them are not there.
        std::fs::remove_file(folder.join(name)).ok();
    }
}

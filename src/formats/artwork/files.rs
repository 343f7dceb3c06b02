//! Fabrication files in memory, and putting them in a folder in place of older ones.

use super::{dxf, gds, gerber, stackup};
use crate::error::OutputError;
use crate::formats::write_bytes;
use std::fs;
use std::path::Path;

/// A file that is made but not yet written.
pub(super) struct OutputFile {
    name: String,
    bytes: Vec<u8>,
}

impl OutputFile {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into() }
    }
}

/// All the files of one artwork. They are made before anything is removed, so a format that fails
/// does no harm.
pub struct ArtworkFiles {
    stackup: OutputFile,
    others: Vec<OutputFile>,
}

impl ArtworkFiles {
    pub(super) fn new(stackup_text: String, others: impl Iterator<Item = OutputFile>) -> Self {
        Self {
            stackup: OutputFile::new(stackup::FILE_NAME, stackup_text),
            others: others.collect(),
        }
    }

    /// Each file's name and bytes, with the stack-up sheet first.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let files = [&self.stackup].into_iter().chain(&self.others);
        files.map(|file| (file.name.as_str(), file.bytes.as_slice()))
    }

    /// Writes them into a folder.
    pub fn write(&self, folder: &Path) -> Result<(), OutputError> {
        // The sheet must be true of every file beside it. If it is unchanged, those files are other
        // formats of this same artwork, and may stay.
        let stored_sheet = fs::read(folder.join(stackup::FILE_NAME)).ok();
        if stored_sheet.as_ref() != Some(&self.stackup.bytes) {
            remove_artwork(folder);
        }
        self.iter().try_for_each(|(name, bytes)| write_bytes(&folder.join(name), bytes))
    }
}

/// Removes the fabrication files in a folder, so that none is left to stand for another layout.
pub fn remove_artwork(folder: &Path) {
    let Ok(entries) = fs::read_dir(folder) else { return };
    for entry in entries.flatten() {
        if is_artwork_file(&entry.file_name().to_string_lossy()) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// Whether a file's name is one that [`ArtworkFiles::write`] gives. A user's own files are left alone.
fn is_artwork_file(name: &str) -> bool {
    if [stackup::FILE_NAME, gerber::OUTLINE_FILE_NAME, dxf::FILE_NAME, gds::FILE_NAME]
        .contains(&name)
    {
        return true;
    }

    let Some((stem, "gbr" | "svg" | "stl" | "png")) = name.rsplit_once('.') else { return false };
    let Some(("copper" | "surface", interface)) = stem.split_once('-') else { return false };
    interface == "ground"
        || interface.strip_prefix("layer").is_some_and(|number| number.parse::<u8>().is_ok())
}

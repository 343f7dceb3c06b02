//! Writing a file so that it is either whole or untouched.
//!
//! The contents go to a temporary file in the same folder, which is then renamed. An interrupted
//! run therefore never leaves half a Gerber file that could pass for a whole one.

use crate::error::OutputError;
use std::error::Error;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use tempfile::NamedTempFile;

/// Whatever stopped a file from being made or written.
pub type WriteFailure = Box<dyn Error + Send + Sync>;

/// Lets `write` fill a temporary file with the same extension, which then replaces `path`.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), WriteFailure>,
) -> Result<(), OutputError> {
    write_and_rename(path, write).map_err(|cause| OutputError { path: path.into(), cause })
}

/// Replaces `path` by `bytes`, atomically.
pub fn write_bytes(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), OutputError> {
    write_atomically(path, |temporary| Ok(std::fs::write(temporary, bytes)?))
}

fn write_and_rename(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), WriteFailure>,
) -> Result<(), WriteFailure> {
    let temporary = temporary_beside(path)?;
    write(temporary.path())?;

    // The data must reach the disk before the name does, or a crash could leave an empty file.
    temporary.as_file().sync_data()?;
    temporary.persist(path)?;
    Ok(())
}

/// An empty file in the folder of `path`, since a rename is atomic only within one file system.
fn temporary_beside(path: &Path) -> std::io::Result<NamedTempFile> {
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };

    // Image encoders choose their format by the extension.
    let suffix = format!(".{}", path.extension().unwrap_or_default().display());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".partial-").suffix(&suffix);

    // A temporary file is private by default, and a result should follow the umask.
    #[cfg(unix)]
    builder.permissions(PermissionsExt::from_mode(0o666));

    builder.tempfile_in(folder)
}

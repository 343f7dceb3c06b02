//! Writing a file so that it is either whole or untouched.

use crate::error::OutputError;
use std::error::Error;
use std::path::Path;

/// Lets `write` fill a temporary file with the same extension, which then replaces `path`.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), Box<dyn Error + Send + Sync>>,
) -> Result<(), OutputError> {
    let attempt = || -> Result<(), Box<dyn Error + Send + Sync>> {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let suffix = format!(".{}", path.extension().unwrap_or_default().display());
        let mut builder = tempfile::Builder::new();
        builder.prefix(".partial-").suffix(&suffix);
        // A temporary file is private by default, and a result should follow the umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder.tempfile_in(folder)?;
        write(file.path())?;
        file.as_file().sync_data()?;
        file.persist(path)?;
        Ok(())
    };
    attempt().map_err(|cause| OutputError { path: path.into(), cause })
}

/// Replaces `path` by `bytes`, atomically.
pub fn write_bytes(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), OutputError> {
    write_atomically(path, |temporary| Ok(std::fs::write(temporary, bytes)?))
}

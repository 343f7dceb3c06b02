//! Keeping two runs from writing two designs into one folder.
//!
//! The claim is the system's lock on the folder itself. So it leaves no file, and ends with its process
//! however that ends.

use super::make_folder;
use crate::error::{Error, ErrorKind};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

/// What is locked where a folder cannot be, as on Windows and on some network drives.
const LOCK_FILE: &str = ".lock";

/// What a run does in its folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// It replaces the layout or its verdict, so no other run may be there.
    Alone,
    /// It only adds files of its own, beside any other run that does.
    Shared,
}

/// A folder that is in use until this is dropped.
pub struct Claim {
    /// `None` if the file system has no locks.
    _lock: Option<File>,
    /// The folders that were made for it, the innermost first. They go again if they are left empty.
    made: Vec<PathBuf>,
}

impl Claim {
    /// Claims a `folder`, which is made if need be. It fails at once if another run is in the way.
    pub fn new(folder: &Path, purpose: Use) -> Result<Self, Error> {
        let is_missing = |path: &&Path| path.symlink_metadata().is_err();
        let made = folder.ancestors().take_while(is_missing).map(Path::to_path_buf).collect();
        make_folder(folder)?;

        let lock = |file: std::io::Result<File>| {
            let file = file.map_err(TryLockError::Error)?;
            if purpose == Use::Alone { file.try_lock() } else { file.try_lock_shared() }?;
            Ok(file)
        };
        let lock_file = || {
            let mut options = File::options();
            options.read(true).write(true).create(true).truncate(false).open(folder.join(LOCK_FILE))
        };
        let locked = match lock(File::open(folder)) {
            Err(TryLockError::Error(_)) => lock(lock_file()),
            other => other,
        };

        if let Err(TryLockError::WouldBlock) = locked {
            let cause = "this folder is in use by another run";
            let remedy = "wait for that to end, or give another --out";
            return Err(Error::new(ErrorKind::Output, folder.display(), cause, remedy));
        }
        Ok(Self { _lock: locked.ok(), made })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        for folder in &self.made {
            // This fails for a folder that holds results, as it should.
            fs::remove_dir(folder).ok();
        }
    }
}

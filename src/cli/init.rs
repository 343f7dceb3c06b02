//! `init`.

use super::Console;
use crate::error::Error;
use crate::error::InputError;
use crate::formats::write_bytes;
use crate::spec::STARTER;
use std::path::Path;

pub fn run(file: &Path, console: &Console) -> Result<(), Error> {
    if file.symlink_metadata().is_ok() {
        return Err(InputError::new(
            file.display(),
            "this already exists",
            "give another name, as in `reflectarray init other.toml`",
        )
        .into());
    }
    write_bytes(file, STARTER)?;
    console.print(&format!(
        "Wrote {0}. Edit it, or design it as it is:\n  reflectarray design {0}\n",
        file.display()
    ))
}

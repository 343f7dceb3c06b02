//! `init`.

use super::Console;
use crate::error::{Error, InputError};
use crate::formats::write_bytes;
use crate::spec::STARTER;
use std::path::Path;

pub fn run(file: &Path, console: &Console) -> Result<(), Error> {
    let name = file.display();

    // Unlike `exists`, this also sees a link that leads nowhere.
    if file.symlink_metadata().is_ok() {
        let remedy = "give another name, as in `reflectarray init other.toml`";
        return Err(InputError::new(name, "this already exists", remedy).into());
    }

    write_bytes(file, STARTER)?;
    console.print(&format!(
        "Wrote {name}. Edit it, or design it as it is:\n  reflectarray design {name}\n"
    ))
}

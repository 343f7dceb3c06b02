//! `design`.

use super::pattern::{Run, SUMMARY_FILE};
use super::{Console, DEFAULT_FILE, Failure, Options};
use crate::formats::write_layout;
use crate::spec::Specification;
use crate::synthesis::{Workshop, design};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    specification.check_masks(&antenna)?;
    let sweep = specification.sweep(&*antenna.cell)?;
    let run = Run::new(specification, antenna, options, console)?;
    let design = design(Workshop {
        antenna: &run.antenna,
        solver: &*run.solver,
        sweep: &sweep,
        store: &run.cache,
        progress: console,
    });
    // An earlier summary must not be left to vouch for the new layout.
    std::fs::remove_file(run.folder.join(SUMMARY_FILE)).ok();
    let cells = run.folder.join("cells.csv");
    write_layout(&cells, &run.antenna, &design.layout)?;
    run.report(&design.layout, &cells, Some(&design), arguments.strict)
}

//! `retune`.

use super::options::{MODELS, count_within, one_of};
use super::pattern::report;
use super::{Failure, Invocation};
use crate::formats::Dimension;
use crate::job::{Cells, Options, RetuneOptions, Specification, Use, refuse_overwriting, retune};
use crate::panel::Model;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout. It is not changed: the results go to output/NAME-retuned, or to --out
    #[arg(long, value_name = "CELLS.csv")]
    cells: PathBuf,
    /// The most cells to change, up to 64
    #[arg(long, value_name = "N", default_value_t = RetuneOptions::default().count)]
    #[arg(value_parser = count_within(0..=RetuneOptions::MAX_CELLS))]
    count: usize,
    /// A point in a cell that must stay as the layout has it, in mm. Give it once for each such cell
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = point_mm)]
    hold: Vec<[f64; 2]>,
    /// A point in a cell whose metal is gone, in mm. Give it once for each such cell
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = point_mm)]
    lost: Vec<[f64; 2]>,
    /// Only the whole panel will do, so give `panel` if the specification has `local`
    #[arg(long, value_parser = one_of(MODELS))]
    model: Option<Model>,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
}

/// Two lengths with a comma between them.
fn point_mm(text: &str) -> Result<[f64; 2], String> {
    let parts: Vec<&str> = text.split(',').map(str::trim).collect();
    let [x, y] = parts[..] else {
        return Err("give x and y with a comma between them, as in -21,7.5".into());
    };
    Ok([Dimension::Length.parse(x)?, Dimension::Length.parse(y)?])
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;

    // The design's own folder has the layout that is most likely to be given.
    let folder =
        invocation.folder_named(&format!("{}-retuned", specification.folder_name()), Use::Alone)?;
    let cells = Cells::File(arguments.cells);
    refuse_overwriting(&cells, &folder)?;

    let options = Options {
        model: arguments.model,
        retune: RetuneOptions {
            count: arguments.count,
            hold_mm: arguments.hold,
            lost_mm: arguments.lost,
        },
        ..invocation.options.clone()
    };
    let outcome = retune(&specification, cells, &options)?;
    report(&outcome, &folder, invocation)?;
    if arguments.strict && !outcome.passed() { Err(Failure::MaskNotMet) } else { Ok(()) }
}

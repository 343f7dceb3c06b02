//! The flags that all commands share, and parsers for the values of any flag.

use super::Console;
use crate::cell::{Accuracy, MAX_BASIS_ORDER, Method};
use crate::error::Error;
use crate::formats::Dimension;
use crate::job::{Cache, Cells, Claim, LAYOUT_FILE, Options, Specification, Use, check_writable};
use crate::panel::Model;
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The solvers' names.
pub const SOLVERS: &[(&str, Method)] = &[
    ("split", Method::Split),
    ("spectral", Method::Spectral),
    ("hybrid", Method::Hybrid),
    ("hops", Method::Hops),
    ("rooftop", Method::Rooftop),
];

const ACCURACIES: &[(&str, Accuracy)] =
    &[("draft", Accuracy::Draft), ("standard", Accuracy::Standard), ("fine", Accuracy::Fine)];

/// The panel models' names.
pub const MODELS: &[(&str, Model)] = &[("local", Model::Local), ("panel", Model::Panel)];

/// A parser for one of a few words.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(word, _)| word)).try_map(|typed| {
        let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&typed));
        chosen.map(|&(_, value)| value).ok_or("not a choice")
    })
}

/// A parser for a number, with or without a unit.
pub fn quantity(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| dimension.parse(text)
}

/// A parser for a whole number within a range.
pub fn count_within(range: RangeInclusive<usize>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(*range.start() as u64..=*range.end() as u64)
}

/// The flag of the commands that judge a layout.
#[derive(clap::Args)]
pub struct ModelFlag {
    /// The verdict's panel model: local periodicity, or the whole panel with all its mutual coupling
    /// [default: model in the specification, or else local; `design` and `pattern` then check the whole panel too]
    #[arg(long, value_parser = one_of(MODELS))]
    pub model: Option<Model>,
}

/// Flags for any command.
#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct CommonFlags {
    /// Where results go [default: output/NAME]
    #[arg(long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The cell solver [default: the fastest that fits the cell]
    #[arg(long, global = true, value_parser = one_of(SOLVERS))]
    solver: Option<Method>,
    /// The largest error of any entry of S: 0.05, 0.01 or 0.002
    #[arg(long, global = true, default_value = "standard", value_parser = one_of(ACCURACIES))]
    accuracy: Accuracy,
    /// Force the plain Chebyshev basis with Mx = My = M
    #[arg(long, global = true, value_name = "M", value_parser = count_within(2..=MAX_BASIS_ORDER))]
    basis_order: Option<usize>,
    /// Worker threads [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = count_within(1..=Options::MAX_THREADS))]
    threads: Option<usize>,
    /// Where trained bases and tables are kept [default: the user's cache folder]
    #[arg(long, global = true, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Neither read nor write the cache
    #[arg(long, global = true)]
    no_cache: bool,
    /// Show no progress; results and warnings still appear
    #[arg(long, short, global = true)]
    quiet: bool,
}

/// What every command is run with.
pub struct Invocation {
    /// The library's options, with the console as their observer.
    pub options: Options,
    /// Where to print.
    pub console: Arc<Console>,
    out: Option<PathBuf>,
    /// That on the folder of results, which lasts as long as the command.
    claim: RefCell<Option<Claim>>,
}

impl Invocation {
    /// From the flags that were typed.
    pub fn new(flags: CommonFlags) -> Self {
        let console = Arc::new(Console::new(flags.quiet));
        let cache = match flags.cache {
            _ if flags.no_cache => Cache::Off,
            Some(folder) => Cache::Folder(folder),
            None => Cache::UserFolder,
        };
        let options = Options {
            solver: flags.solver,
            accuracy: flags.accuracy,
            basis_order: flags.basis_order,
            threads: flags.threads,
            cache,
            observer: Some(console.clone()),
            ..Options::default()
        };
        Self { options, console, out: flags.out, claim: RefCell::default() }
    }

    /// The folder for a specification's results. It is known to be writable, and is claimed for some `purpose`.
    pub fn folder(&self, specification: &Specification, purpose: Use) -> Result<PathBuf, Error> {
        self.folder_named(&specification.folder_name(), purpose)
    }

    /// The same, for results that no specification names.
    pub fn folder_named(&self, name: &str, purpose: Use) -> Result<PathBuf, Error> {
        let folder = self.out.clone().unwrap_or_else(|| Path::new("output").join(name));
        check_writable(&folder)?;
        self.claim.replace(Some(Claim::new(&folder, purpose)?));
        Ok(folder)
    }
}

/// The layout that is `named`, or else the one in the `folder` of results.
pub fn cells_or_default(named: Option<PathBuf>, folder: &Path) -> Cells {
    Cells::File(named.unwrap_or_else(|| folder.join(LAYOUT_FILE)))
}

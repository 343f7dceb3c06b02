//! The command line: a module for each command, and the only code that prints.

mod benchmark;
mod cell;
mod check;
mod console;
mod design;
mod export;
mod feed;
mod green;
mod init;
mod matrices;
mod options;
mod pattern;
mod table;
mod tolerance;
mod verify;

use crate::error::{InputError, OutputError};
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use options::Options;
use std::path::PathBuf;
use std::process::ExitCode;

/// The specification that `init` writes and the other commands read, unless told another.
const DEFAULT_FILE: &str = "antenna.toml";

/// Design reflectarray antennas, from a coverage requirement to the files for etching.
#[derive(Parser)]
#[command(
    name = "reflectarray",
    version,
    after_help = "Exit status: 0 finished, 2 bad input, 3 mask not met under --strict, 1 anything else."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Specification in, finished antenna out: sizes, full-wave analysis, plots and artwork
    Design(design::Arguments),
    /// Tabulate phase and loss against size, frequency and incidence
    Table(table::Arguments),
    /// Analyse and plot a given layout in full wave
    Pattern(pattern::Arguments),
    /// Find the yield of a layout under errors of etching, thickness and permittivity
    Tolerance(tolerance::Arguments),
    /// Solve a layout's most sensitive cells again with a second solver
    Verify(verify::Arguments),
    /// Print the reflection matrices of single cells as CSV
    Cell(cell::Arguments),
    /// Write fabrication files for a layout
    Export(export::Arguments),
    /// Describe a feed's pattern, and write it as TICRA cuts
    Feed(feed::Arguments),
    /// Validate and describe a specification without solving
    Check(check::Arguments),
    /// Tabulate and plot a periodic Green's function
    Green(green::Arguments),
    /// Time the solvers against each other on this machine
    Benchmark(benchmark::Arguments),
    /// Write a commented specification to start from
    Init {
        /// The file to create
        #[arg(default_value = DEFAULT_FILE)]
        file: PathBuf,
    },
    /// Print the JSON Schema of a specification, for completion in an editor
    Schema,
    /// Print a script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Why a command did not finish well.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("the mask is not met")]
    MaskNotMet,
    #[error("the second solver does not bear the design out")]
    NotVerified,
    #[error("{0}")]
    Other(String),
}

/// Runs the program on the process's arguments, and returns its exit status.
pub fn run() -> ExitCode {
    let Arguments { command, options } = Arguments::parse();
    let console = Console::new(options.quiet);
    let outcome = options.start_threads().and_then(|()| match command {
        Command::Design(arguments) => design::run(&arguments, &options, &console),
        Command::Table(arguments) => table::run(&arguments, &options, &console),
        Command::Pattern(arguments) => pattern::run(&arguments, &options, &console),
        Command::Tolerance(arguments) => tolerance::run(&arguments, &options, &console),
        Command::Cell(arguments) => cell::run(&arguments, &options, &console),
        Command::Export(arguments) => export::run(&arguments, &options, &console),
        Command::Feed(arguments) => feed::run(&arguments, &console),
        Command::Schema => console.print(&crate::spec::schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "reflectarray", &mut script);
            console.print(&String::from_utf8_lossy(&script))
        }
        Command::Check(arguments) => check::run(&arguments, &console),
        Command::Verify(arguments) => verify::run(&arguments, &options, &console),
        Command::Green(arguments) => green::run(&arguments, &options, &console),
        Command::Benchmark(arguments) => benchmark::run(&arguments, &options, &console),
        Command::Init { file } => init::run(&file, &console),
    });
    console.end_stage();
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    console.fail(&failure);
    ExitCode::from(match failure {
        Failure::Input(_) => 2,
        Failure::MaskNotMet | Failure::NotVerified => 3,
        Failure::Output(_) | Failure::Other(_) => 1,
    })
}

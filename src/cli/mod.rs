//! The command line: it parses flags, calls a job and prints its outcome. No other code prints.

mod benchmark;
mod cell;
mod check;
mod console;
mod design;
mod export;
mod feed;
mod green;
mod init;
mod options;
mod pattern;
mod retune;
mod table;
mod tolerance;
mod verify;

use crate::error::{Error, ErrorKind};
use crate::spec::schema;
use clap::{CommandFactory, Parser, Subcommand};
use console::{Console, tell};
use options::{CommonFlags, Invocation};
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
    flags: CommonFlags,
}

#[derive(Subcommand)]
enum Command {
    /// Specification in, finished antenna out: sizes, analysis, plots and artwork
    Design(design::Arguments),
    /// Tabulate phase and loss against size, frequency and incidence
    Table(table::Arguments),
    /// Analyse and plot a given layout, under local periodicity
    Pattern(pattern::Arguments),
    /// Change a few cells of a layout to raise its margin, around any that are lost or must stay
    Retune(retune::Arguments),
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
    /// Tabulate and plot a Green's function, of a lattice or of one source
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
enum Failure {
    Error(Error),
    /// Under `--strict`.
    MaskNotMet,
    /// Under `--strict`.
    NotVerified,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Runs the program on the process's arguments, and returns its exit status.
pub fn run() -> ExitCode {
    let Arguments { command, flags } = Arguments::parse();
    let invocation = Invocation::new(flags);
    let result = dispatch(command, &invocation);
    invocation.console.end_stage();

    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Error(error)) => {
            let status = exit_status(error.kind());
            invocation.console.fail(error);
            status
        }
        Err(Failure::MaskNotMet) => fail_strictly("the mask is not met"),
        Err(Failure::NotVerified) => {
            fail_strictly("the second solver does not bear the design out")
        }
    }
}

fn dispatch(command: Command, invocation: &Invocation) -> Result<(), Failure> {
    let console = &invocation.console;
    match command {
        Command::Design(arguments) => design::run(arguments, invocation),
        Command::Table(arguments) => table::run(arguments, invocation),
        Command::Pattern(arguments) => pattern::run(arguments, invocation),
        Command::Retune(arguments) => retune::run(arguments, invocation),
        Command::Tolerance(arguments) => tolerance::run(arguments, invocation),
        Command::Verify(arguments) => verify::run(arguments, invocation),
        Command::Cell(arguments) => cell::run(arguments, invocation),
        Command::Export(arguments) => export::run(arguments, invocation),
        Command::Feed(arguments) => feed::run(arguments, invocation),
        Command::Check(arguments) => check::run(arguments, invocation),
        Command::Green(arguments) => green::run(arguments, invocation),
        Command::Benchmark(arguments) => benchmark::run(arguments, invocation),
        Command::Init { file } => Ok(init::run(&file, console)?),
        Command::Schema => Ok(console.print(&schema())?),
        Command::Completions { shell } => Ok(console.print(&completions(shell))?),
    }
}

fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "reflectarray", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// 2 for what the user can mend in the input, and 1 for anything else.
fn exit_status(kind: ErrorKind) -> ExitCode {
    ExitCode::from(match kind {
        ErrorKind::Unreadable
        | ErrorKind::InvalidInput
        | ErrorKind::InvalidArgument
        | ErrorKind::ImpossibleMask
        | ErrorKind::Unsolvable => 2,
        ErrorKind::SolverBreakdown
        | ErrorKind::Output
        | ErrorKind::Resources
        | ErrorKind::Cancelled => 1,
    })
}

fn fail_strictly(reason: &str) -> ExitCode {
    tell(&format!("error: {reason}"));
    ExitCode::from(3)
}

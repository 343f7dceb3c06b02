//! `cell`.

use super::options::{one_of, quantity};
use super::{Failure, Invocation};
use crate::formats::Dimension;
use crate::job::{
    Answer, Basis, CasesOptions, Presentation, Specification, SweepFormat, Use, cases,
};
use std::path::PathBuf;

const SWEEP_FORMATS: &[(&str, SweepFormat)] =
    &[("touchstone", SweepFormat::Touchstone), ("tep", SweepFormat::Tep)];
const BASES: &[(&str, Basis)] =
    &[("xy", Basis::Fields), ("te-tm", Basis::Modes), ("circular", Basis::Circular)];

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    file: PathBuf,
    /// CSV with frequency_ghz, theta_deg, phi_deg, a1_mm, b1_mm, a2_mm, ... or depth_mm
    #[arg(long, value_name = "CASES.csv")]
    cases: PathBuf,
    /// Also write the sweeps in the folder of results, a file for each geometry; formats with commas between
    #[arg(long, value_name = "F", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = one_of(SWEEP_FORMATS))]
    write: Vec<SweepFormat>,
    /// Print a row for each reflected and transmitted order, with its share of the power, in place of S
    #[arg(long, conflicts_with = "write")]
    orders: bool,
    /// Solve a few frequencies of each geometry and incidence, and interpolate the others to the accuracy
    #[arg(long, conflicts_with = "orders")]
    fast_sweep: bool,
    /// Between tangential fields, TE and TM waves, or right- and left-hand waves. Waves are scaled to their power
    #[arg(long, default_value = "xy", conflicts_with = "orders", value_parser = one_of(BASES))]
    basis: Basis,
    /// Refer the incident and reflected wave to a plane so far above the top face, through air
    #[arg(long, value_name = "MM", default_value_t = 0.0, conflicts_with_all = ["write", "orders"])]
    #[arg(allow_hyphen_values = true, value_parser = quantity(Dimension::Length))]
    reference: f64,
    /// Refer the transmitted wave to a plane so far under the bottom face
    #[arg(long, value_name = "MM", default_value_t = 0.0, conflicts_with_all = ["write", "orders"])]
    #[arg(allow_hyphen_values = true, value_parser = quantity(Dimension::Length))]
    back_reference: f64,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = if arguments.write.is_empty() {
        None
    } else {
        Some(invocation.folder(&specification, Use::Shared)?)
    };
    let answer = if arguments.orders {
        Answer::Orders
    } else if arguments.fast_sweep {
        Answer::FastSweep
    } else {
        Answer::Matrices
    };
    let presentation = Presentation {
        basis: arguments.basis,
        reference_mm: arguments.reference,
        back_reference_mm: arguments.back_reference,
    };
    let asked = CasesOptions { answer, presentation, sweep_formats: arguments.write };

    let outcome = cases(&specification, &arguments.cases, &asked, &invocation.options)?;
    if let Some(note) = &outcome.note {
        invocation.console.note(note);
    }
    if let Some(folder) = folder {
        outcome.save(&folder)?;
    }
    Ok(invocation.console.print(&outcome.csv)?)
}

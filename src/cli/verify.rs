//! `verify`.

use super::options::{SOLVERS, one_of};
use super::pattern::Run;
use super::{Console, Failure, Options};
use crate::cell::{Accuracy, Method, Settings, Workload};
use crate::error::InputError;
use crate::formats::read_layout;
use crate::report::Verdict;
use crate::spec::Specification;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    /// How many cells to solve again
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// The second solver [default: one that shares least with the first]
    #[arg(long, value_name = "SOLVER", value_parser = one_of(SOLVERS))]
    against: Option<Method>,
    /// Exit with status 3 if the solvers disagree, or the second breaks the mask
    #[arg(long)]
    strict: bool,
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    let layout = read_layout(&options.cells_path(&arguments.cells, &specification), &antenna)?;
    let first = options.settings();
    let Some(method) = arguments.against.or(antenna.cell.second_opinion(first)) else {
        let remedy = "check a few cells in another program, with the sizes in cells.csv";
        return Err(InputError::new(
            arguments.file.display(),
            "no second solver fits this cell",
            remedy,
        )
        .into());
    };
    let settings = Settings { method: Some(method), accuracy: Accuracy::Fine, basis_order: None };
    if let Some(cause) = antenna.cell.refusal(settings) {
        return Err(InputError::new("--against", cause, "leave it out").into());
    }
    let Run { specification, antenna, solver, cache, folder, .. } =
        Run::new(specification, antenna, options, console)?;
    let second = antenna.cell.prepare(settings, Workload::Few, &cache, console);
    let found = antenna.verify([&*solver, &*second], &layout, arguments.count as usize, console);
    let mut warnings = specification.ledger.warnings();
    for (side, (solver, accuracy)) in
        [(&solver, first.accuracy), (&second, settings.accuracy)].into_iter().enumerate()
    {
        let errors: Vec<f64> =
            found.comparisons.iter().map(|compared| compared.responses[side].error).collect();
        let place = |i: usize| {
            format!(
                "the cell at {:?} mm, by {}",
                antenna.aperture.sites[found.comparisons[i].cell].centre_mm,
                solver.name()
            )
        };
        warnings.extend(options.judge_at(accuracy, &**solver, &errors, place)?);
    }
    console.warn(&[&warnings, cache.warning().as_slice()].concat());
    let allowed =
        ((first.accuracy.tolerance() + settings.accuracy.tolerance()) * 1e6).round() / 1e6;
    let verdict = Verdict::new(
        &specification.name,
        (&antenna, &layout),
        [solver.name(), second.name()],
        allowed,
        &found,
    );
    verdict.write(&folder)?;
    console.print(&format!("{verdict}{}", console.done(&folder)))?;
    let sound = verdict.agreed && verdict.verified_margin_db.is_none_or(|margin| margin >= 0.0);
    if arguments.strict && !sound { Err(Failure::NotVerified) } else { Ok(()) }
}

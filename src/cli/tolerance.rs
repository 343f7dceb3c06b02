//! `tolerance`.

use super::pattern::Run;
use super::{Console, Failure, Options};
use crate::antenna::{Study, Tolerances};
use crate::coverage::carriers;
use crate::error::InputError;
use crate::formats::{Dimension, read_layout};
use crate::progress::Progress;
use crate::report::Yield;
use crate::spec::Specification;
use std::path::PathBuf;

/// A parser for a standard deviation of at most `most`.
fn deviation(dimension: Dimension, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        dimension
            .parse(text)
            .ok()
            .filter(|value| (0.0..=most).contains(value))
            .ok_or(format!("give a number from 0 to {most}"))
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout [default: cells.csv in the folder of results]
    #[arg(long, value_name = "CELLS.csv")]
    cells: Option<PathBuf>,
    /// Panels to draw. Each is a full-wave analysis
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    trials: u32,
    /// The same seed draws the same panels
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Standard deviation of the change in length that all sides share
    #[arg(long, value_name = "MM", default_value_t = 0.01, value_parser = deviation(Dimension::Length, 10.0))]
    etch_common: f64,
    /// Standard deviation of each patch's own change in length
    #[arg(long, value_name = "MM", default_value_t = 0.005, value_parser = deviation(Dimension::Length, 10.0))]
    etch_patch: f64,
    /// Standard deviation of each layer's thickness
    #[arg(long, value_name = "PERCENT", default_value_t = 1.0, value_parser = deviation(Dimension::Plain, 20.0))]
    thickness: f64,
    /// Standard deviation of each layer's permittivity
    #[arg(long, value_name = "PERCENT", default_value_t = 0.5, value_parser = deviation(Dimension::Plain, 20.0))]
    permittivity: f64,
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    if antenna
        .beams
        .iter()
        .flat_map(|beam| &beam.zones)
        .all(|zone| zone.limits == Default::default())
    {
        return Err(InputError::new(
            arguments.file.display(),
            "no zone has a limit, so there is no yield to find",
            "give a zone min_gain_dbi",
        )
        .into());
    }
    let layout = read_layout(&options.cells_path(&arguments.cells, &specification), &antenna)?;
    let Run { specification, antenna, solver, cache, folder, .. } =
        Run::new(specification, antenna, options, console)?;
    let mut tolerances = Tolerances {
        etch_common_mm: arguments.etch_common,
        etch_patch_mm: arguments.etch_patch,
        thickness_percent: arguments.thickness,
        permittivity_percent: arguments.permittivity,
    };
    console.warn(&specification.ledger.warnings());
    console.warn(Specification::etching_warning(&*antenna.cell).as_slice());
    if solver.perturbed(antenna.cell.stack().clone()).is_none() {
        (tolerances.thickness_percent, tolerances.permittivity_percent) = (0.0, 0.0);
        console.warn(&[
            "a table does not tell how thickness and permittivity matter, so only etching is drawn"
                .into(),
        ]);
    }
    let swept = antenna.swept_channels();
    console.stage("Analysing in full wave", layout.len() * carriers(&swept).len());
    let nominal = antenna.margins(&*solver, &layout, &swept, console);
    let study = Study {
        solver: &*solver,
        layout: &layout,
        tolerances,
        channels: &antenna.telling_channels(&nominal),
    };
    console.stage(
        "Analysing random panels",
        arguments.trials as usize * layout.len() * carriers(study.channels).len(),
    );
    let mut rng = fastrand::Rng::with_seed(arguments.seed);
    let trials: Vec<_> =
        (0..arguments.trials).map(|_| antenna.trial(study, &mut rng, console)).collect();
    let errors: Vec<f64> = trials.iter().map(|trial| trial.solver_error).collect();
    let missed =
        options.judge(&*solver, &errors, |trial| format!("a cell of panel {}", trial + 1))?;
    console.warn(&missed.into_iter().chain(cache.warning()).collect::<Vec<_>>());
    let result = Yield::new(
        &specification.name,
        tolerances,
        arguments.seed,
        nominal.least().unwrap_or_default(),
        &trials,
    );
    result.write(&folder)?;
    console.print(&format!("{result}{}", console.done(&folder)))
}

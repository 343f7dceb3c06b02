//! `benchmark`.

use super::options::{count_within, one_of};
use super::{Console, Failure, Invocation};
use crate::benchmark::{
    Example, Reference, SOUTH_AMERICA_CELLS, floor, panel, paper, race, shapes, sums, surfaces,
};
use crate::error::Error;
use crate::formats::write_bytes;
use crate::job::{Job, Use, free_bytes, make_folder};
use crate::report::plot_race;
use clap::value_parser;
use std::path::{Path, PathBuf};

/// A benchmark that can be run alone.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Floor,
    Race,
    Paper,
    Sums,
    Shapes,
    Surfaces,
    Panel,
}

const PARTS: &[(&str, Part)] = &[
    ("floor", Part::Floor),
    ("race", Part::Race),
    ("paper", Part::Paper),
    ("sums", Part::Sums),
    ("shapes", Part::Shapes),
    ("surfaces", Part::Surfaces),
    ("panel", Part::Panel),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The parts to run, with commas between: split against one LU and on all cores, the solvers
    /// against each other, the findings of the hybrid method's paper, the periodic sums, smooth
    /// surfaces, other shapes, and the whole panel
    #[arg(long, value_name = "PARTS", value_delimiter = ',', value_parser = one_of(PARTS))]
    #[arg(default_value = "floor,race,paper,sums,surfaces,shapes,panel")]
    only: Vec<Part>,
    /// Random cells in the race. Each takes about ten seconds
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = value_parser!(u16).range(1..=1000))]
    cases: u16,
    /// About how many cells each whole panel has, with commas between. Each thousand take 0.7 GB
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = count_within(20..=300_000))]
    #[arg(default_values_t = [500, SOUTH_AMERICA_CELLS, 16_000])]
    panel_cells: Vec<usize>,
    /// A folder with refpanel.py, to race on the whole panel of 4068 cells
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// The Python that runs it, with numpy and scipy
    #[arg(long, value_name = "PROGRAM", default_value = "python3", requires = "reference")]
    python: PathBuf,
}

impl Arguments {
    fn reference(&self) -> Option<Reference> {
        Some(Reference { folder: self.reference.clone()?, python: self.python.clone() })
    }
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    if let Some(reference) = arguments.reference() {
        if !arguments.only.contains(&Part::Panel)
            || !arguments.panel_cells.contains(&SOUTH_AMERICA_CELLS)
        {
            let cause = format!("no whole panel of {SOUTH_AMERICA_CELLS} cells is to be timed");
            return Err(Error::argument(
                "--reference",
                cause,
                "add it to --only and --panel-cells",
            )
            .into());
        }
        reference.check()?;
    }

    let folder = invocation.folder_named("benchmark", Use::Shared)?;
    let mut log = Log { console: &invocation.console, folder: &folder, text: String::new() };

    Job::run(&invocation.options, |job| {
        make_folder(&folder)?;
        for &part in &arguments.only {
            run_part(part, &arguments, job, &mut log)?;
        }
        Ok(())
    })?;
    Ok(invocation.console.finish("", &folder)?)
}

fn run_part(part: Part, arguments: &Arguments, job: &Job, log: &mut Log) -> Result<(), Error> {
    match part {
        Part::Floor => log.add(&floor()),
        Part::Paper => log.add(&paper()),
        Part::Sums => log.add(&sums()),
        Part::Surfaces => log.add(&surfaces()),
        Part::Shapes => log.add(&shapes()),
        Part::Panel => {
            let free_bytes = free_bytes();
            for &cells in &arguments.panel_cells {
                log.add(&panel(cells, free_bytes, arguments.reference().as_ref(), job)?)?;
            }
            Ok(())
        }
        Part::Race => {
            for example in Example::all() {
                let race = race(&example, arguments.cases.into(), job);
                plot_race(log.folder, &race)?;
                log.add(&race.lines())?;
            }
            Ok(())
        }
    }
}

/// The results so far. A whole run is long, so each is printed and saved as soon as it is known.
struct Log<'a> {
    console: &'a Console,
    folder: &'a Path,
    text: String,
}

impl Log<'_> {
    fn add(&mut self, lines: &[String]) -> Result<(), Error> {
        let paragraph = lines.join("\n") + "\n\n";
        self.text += &paragraph;

        write_bytes(&self.folder.join("benchmark.txt"), &self.text)?;
        self.console.print(&paragraph)
    }
}

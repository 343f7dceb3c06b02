//! `benchmark`.

use super::options::one_of;
use super::{Console, Failure, Invocation};
use crate::benchmark::{Example, floor, paper, race, shapes, sums, surfaces};
use crate::error::Error;
use crate::formats::write_bytes;
use crate::job::{Job, make_folder};
use crate::report::plot_race;
use clap::value_parser;
use std::path::Path;

/// A benchmark that can be run alone.
#[derive(Clone, Copy)]
enum Part {
    Floor,
    Race,
    Paper,
    Sums,
    Shapes,
    Surfaces,
}

const PARTS: &[(&str, Part)] = &[
    ("floor", Part::Floor),
    ("race", Part::Race),
    ("paper", Part::Paper),
    ("sums", Part::Sums),
    ("shapes", Part::Shapes),
    ("surfaces", Part::Surfaces),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The parts to run, with commas between: split against one LU and on all cores, the solvers
    /// against each other, the findings of the hybrid method's paper, the periodic sums, smooth
    /// surfaces, and other shapes
    #[arg(long, value_name = "PARTS", value_delimiter = ',', value_parser = one_of(PARTS))]
    #[arg(default_value = "floor,race,paper,sums,surfaces,shapes")]
    only: Vec<Part>,
    /// Random cells in the race. Each takes about ten seconds
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = value_parser!(u16).range(1..=1000))]
    cases: u16,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let folder = invocation.folder_named("benchmark")?;
    let mut log = Log { console: &invocation.console, folder: &folder, text: String::new() };

    Job::run(&invocation.options, |job| {
        make_folder(&folder)?;
        for &part in &arguments.only {
            run_part(part, arguments.cases.into(), job, &mut log)?;
        }
        Ok(())
    })?;
    Ok(invocation.console.finish("", &folder)?)
}

fn run_part(part: Part, cases: usize, job: &Job, log: &mut Log) -> Result<(), Error> {
    match part {
        Part::Floor => log.add(&floor()),
        Part::Paper => log.add(&paper()),
        Part::Sums => log.add(&sums()),
        Part::Surfaces => log.add(&surfaces()),
        Part::Shapes => log.add(&shapes()),
        Part::Race => {
            for example in Example::all() {
                let race = race(&example, cases, job);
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

//! `benchmark`.

use super::options::one_of;
use super::{Failure, Invocation};
use crate::benchmark::{floor, paper, race, shapes, sums, surfaces};
use crate::error::Error;
use crate::formats::write_bytes;
use crate::job::Job;
use crate::report::plot_race;

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Floor,
    Race,
    Paper,
    Sums,
    Shapes,
    Surfaces,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The parts to run, with commas between: split against one LU and on all cores, the solvers against
    /// each other, the findings of the hybrid method's paper, the periodic sums, smooth surfaces, and other shapes
    #[arg(long, value_name = "PARTS", value_delimiter = ',', default_value = "floor,race,paper,sums,surfaces,shapes",
        value_parser = one_of(&[("floor", Part::Floor), ("race", Part::Race), ("paper", Part::Paper), ("sums", Part::Sums), ("shapes", Part::Shapes), ("surfaces", Part::Surfaces)]))]
    only: Vec<Part>,
    /// Random cells in the race. Each takes about ten seconds
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=1000))]
    cases: u16,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    Ok(Job::run(&invocation.options, |job| work(&arguments, invocation, job))?)
}

fn work(arguments: &Arguments, invocation: &Invocation, job: &Job) -> Result<(), Error> {
    let console = &*invocation.console;
    let (folder, mut all) = (invocation.folder_named("benchmark")?, String::new());
    crate::job::make_folder(&folder)?;
    let mut tell = |lines: Vec<String>| {
        let text = lines.join("\n") + "\n\n";
        all += &text;
        write_bytes(&folder.join("benchmark.txt"), &all)?;
        console.print(&text)
    };
    for part in &arguments.only {
        match part {
            Part::Floor => tell(floor())?,
            Part::Paper => tell(paper())?,
            Part::Sums => tell(sums())?,
            Part::Surfaces => tell(surfaces())?,
            Part::Shapes => tell(shapes())?,
            Part::Race => {
                for patches in 1..=3 {
                    let (name, curves, lines) = race(patches, arguments.cases.into(), job);
                    plot_race(&folder, name, &curves)?;
                    tell(lines)?;
                }
            }
        }
    }
    console.finish("", &folder)
}

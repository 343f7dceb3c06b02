//! `feed`.

use super::options::quantity;
use super::{Failure, Invocation};
use crate::error::Error;
use crate::error::InputError;
use crate::feed::{Polarization, Radiation};
use crate::formats::{Basis, Cuts, Dimension, cut_text, write_bytes};
use crate::geometry::Direction;
use crate::job::Job;
use crate::math::linspace;
use crate::media::Frequency;
use crate::spec::{Described, read_feed};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .cut, .ffd or .ffs pattern, or a .toml feed description
    file: PathBuf,
    /// The frequencies to compute a description at, or those of a pattern's sets, with commas between
    #[arg(long, value_name = "GHZ", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    frequencies: Vec<f64>,
    /// Also write the pattern as TICRA cuts, about its phase centre
    #[arg(long, value_name = "FILE.cut")]
    write: Option<PathBuf>,
    /// The half planes to write, evenly from φ = 0 to under 360°. 3 gives φ = 0, 45 and 90°
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(3..=720))]
    planes: u16,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    Ok(Job::run(&invocation.options, |job| work(&arguments, invocation, job))?)
}

fn work(arguments: &Arguments, invocation: &Invocation, job: &Job) -> Result<(), Error> {
    let console = &*invocation.console;
    if let Some(ghz) = arguments.frequencies.iter().find(|ghz| !(1e-4..=1e6).contains(*ghz)) {
        return Err(InputError::new(
            "--frequencies",
            format!("{ghz} GHz is out of range"),
            "give frequencies in GHz",
        )
        .into());
    }
    let given: Vec<Frequency> =
        arguments.frequencies.iter().map(|&ghz| Frequency::from_ghz(ghz)).collect();
    let (Described { radiation, lines }, warnings) = read_feed(&arguments.file, &given)?;
    for warning in warnings {
        job.warn(crate::job::WarningKind::Specification, warning);
    }
    if let Some(path) = &arguments.write {
        let (own, polarization, reach) = match &radiation {
            Radiation::Cosine(_) => (vec![None], Polarization::X, 180.0),
            Radiation::Sampled(sampled) => {
                let reach = sampled.facts.iter().map(|facts| facts.reach_deg).fold(180.0, f64::min);
                (
                    sampled.facts.iter().map(|facts| facts.frequency).collect(),
                    sampled.polarization.0,
                    reach,
                )
            }
        };
        let frequencies = if given.is_empty() {
            own
        } else {
            Frequency::rising(given).into_iter().map(Some).collect()
        };
        let planes = usize::from(arguments.planes);
        let phi_deg: Vec<f64> = linspace(0.0, if planes == 3 { 135.0 } else { 360.0 }, planes + 1)
            .take(planes)
            .collect();
        // A dozen samples across the main beam, in steps that divide a degree.
        let count = (reach * (radiation.sharpness().sqrt() / 12.0).ceil().max(1.0)).ceil().max(90.0)
            as usize
            + 1;
        let set = |&frequency: &Option<Frequency>| {
            let cuts = Cuts {
                frequency,
                theta_deg: [0.0, reach],
                count,
                phi_deg: &phi_deg,
                basis: Basis::Linear,
            };
            cut_text(&cuts, |theta, phi| {
                let ((sin, cos), (s, c)) =
                    (theta.to_radians().sin_cos(), phi.to_radians().sin_cos());
                // A pattern without a frequency is the same at any.
                let frequency = frequency.unwrap_or(Frequency::from_ghz(1.0));
                radiation.field(
                    Direction::new(sin * c, sin * s, cos),
                    frequency,
                    polarization.co_and_cross()[0],
                )
            })
        };
        write_bytes(path, frequencies.iter().map(set).collect::<String>())?;
    }
    console.print(&(lines.join("\n") + "\n"))
}

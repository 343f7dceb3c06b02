//! `table`.

use super::options::quantity;
use super::{DEFAULT_FILE, Failure, Invocation};
use crate::error::Error;
use crate::formats::Dimension;
use crate::job::{Options, Specification, TableOptions, Use, table};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Frequencies in GHz, with commas between [default: from [table], or the beams]
    #[arg(long, value_name = "GHZ", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    frequencies: Vec<f64>,
    /// Polar angles of incidence in degrees [default: from [table], or 0]
    #[arg(long, value_name = "DEG", value_delimiter = ',', allow_hyphen_values = true, value_parser = quantity(Dimension::Angle))]
    theta: Vec<f64>,
    /// Azimuths of incidence in degrees [default: from [table], or 0]
    #[arg(long, value_name = "DEG", value_delimiter = ',', allow_hyphen_values = true, value_parser = quantity(Dimension::Angle))]
    phi: Vec<f64>,
    /// Also map reflectivity and phase over size and this band, in GHz
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    band: Vec<f64>,
    /// The frequencies in that map
    #[arg(long, value_name = "N", default_value_t = TableOptions::default().band_points, requires = "band")]
    band_points: usize,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Shared)?;
    let band_ghz = match arguments.band[..] {
        [] => None,
        [low, high] => Some([low, high]),
        _ => {
            let cause = "it is not a lowest and then a highest frequency";
            return Err(Error::argument("--band", cause, "give two, with a comma between").into());
        }
    };
    let options = Options {
        table: TableOptions {
            frequencies_ghz: arguments.frequencies,
            theta_deg: arguments.theta,
            phi_deg: arguments.phi,
            band_ghz,
            band_points: arguments.band_points,
        },
        ..invocation.options.clone()
    };

    let outcome = table(&specification, &options)?;
    outcome.save_with(&folder, &options)?;
    Ok(invocation.console.finish(outcome, &folder)?)
}

//! `green`.

use super::options::{one_of, quantity};
use super::{Failure, Invocation};
use crate::formats::Dimension;
use crate::job::{GreenKernel, GreenRequest, Specification, Summation, Use, green};
use clap::value_parser;
use std::path::PathBuf;

const KERNELS: &[(&str, GreenKernel)] = &[
    ("layered", GreenKernel::Layered),
    ("points", GreenKernel::Points),
    ("lines", GreenKernel::Lines),
    ("row", GreenKernel::Row),
    ("source", GreenKernel::Source),
];

const METHODS: &[(&str, Summation)] = &[
    ("ewald", Summation::Ewald),
    ("kummer", Summation::Kummer),
    ("windowed", Summation::Windowed),
    ("poles", Summation::Poles),
    ("detour", Summation::Detour),
];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    file: PathBuf,
    /// The potentials of a lattice on a level of the stack; in free space a lattice of points, a
    /// lattice of lines or a row of lines; or the potentials of one source in the stack
    #[arg(long, default_value = "layered", value_parser = one_of(KERNELS))]
    kernel: GreenKernel,
    /// How it is summed: kummer is for lines and rows, windowed for points, and poles and detour
    /// for one source [default: ewald, or poles for one source]
    #[arg(long, value_parser = one_of(METHODS))]
    method: Option<Summation>,
    /// The frequency [default: the lowest in the specification]
    #[arg(long, value_name = "GHZ", value_parser = quantity(Dimension::Frequency))]
    frequency: Option<f64>,
    /// The polar angle of the incidence that phases the sources
    #[arg(long, value_name = "DEG", default_value_t = 0.0)]
    #[arg(value_parser = quantity(Dimension::Angle))]
    theta: f64,
    /// Its azimuth
    #[arg(long, value_name = "DEG", default_value_t = 0.0)]
    #[arg(value_parser = quantity(Dimension::Angle))]
    phi: f64,
    /// The error allowed [default: 1e-6, or 1e-2 for windowed]
    #[arg(long, value_name = "T", value_parser = quantity(Dimension::Plain))]
    tolerance: Option<f64>,
    /// The layer that the sources lie on [default: that of the last patch]
    #[arg(long, value_name = "N")]
    layer: Option<usize>,
    /// The layer on which one source's potentials are taken [default: its own]
    #[arg(long, value_name = "N")]
    field_layer: Option<usize>,
    /// The least distance from one source [default: 0.01 wavelengths]
    #[arg(long, value_name = "MM", value_parser = quantity(Dimension::Length))]
    nearest: Option<f64>,
    /// The greatest [default: 10 wavelengths]
    #[arg(long, value_name = "MM", value_parser = quantity(Dimension::Length))]
    farthest: Option<f64>,
    /// How far above points, or beside a row, the field is taken
    #[arg(long, value_name = "MM", default_value_t = 0.0)]
    #[arg(value_parser = quantity(Dimension::Length))]
    height: f64,
    /// How far along x each row of a lattice in free space is moved from the one before
    #[arg(long, value_name = "MM", default_value_t = 0.0)]
    #[arg(value_parser = quantity(Dimension::Length))]
    skew: f64,
    /// Copies of each point, 0.4 wavelengths apart, that make a windowed sum converge at a Wood
    /// anomaly
    #[arg(long, value_name = "P", default_value_t = 0)]
    #[arg(value_parser = value_parser!(u32).range(0..=8))]
    shifts: u32,
    /// Places along the cell's diagonal, along a row, or away from one source
    #[arg(long, value_name = "N", default_value_t = 200)]
    #[arg(value_parser = value_parser!(u32).range(2..=100_000))]
    samples: u32,
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    let specification = Specification::open(&arguments.file)?;
    let folder = invocation.folder(&specification, Use::Shared)?;
    let request = GreenRequest {
        kernel: arguments.kernel,
        method: arguments.method,
        frequency_ghz: arguments.frequency,
        theta_deg: arguments.theta,
        phi_deg: arguments.phi,
        tolerance: arguments.tolerance,
        layer: arguments.layer,
        field_layer: arguments.field_layer,
        nearest_mm: arguments.nearest,
        farthest_mm: arguments.farthest,
        height_mm: arguments.height,
        skew_mm: arguments.skew,
        shifts: arguments.shifts,
        samples: arguments.samples,
    };

    let outcome = green(&specification, &request, &invocation.options)?;
    outcome.save(&folder)?;
    Ok(invocation.console.finish(outcome, &folder)?)
}

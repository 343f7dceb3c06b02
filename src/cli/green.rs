//! `green`.

use super::options::{one_of, quantity};
use super::{Failure, Invocation};
use crate::cell::CellModel;
use crate::error::Error;
use crate::error::InputError;
use crate::formats::{Dimension, write_table};
use crate::job::Job;
use crate::math::{C64, J};
use crate::media::periodic::{Bravais, Layered, Lines, Points, Row, Shifts};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use crate::report::plot_kernels;
use crate::spec::{frequency_refusal, theta_refusal};
use std::path::PathBuf;

/// A harmonic of a stack's kernel that is so many times the usual lies on a singularity, to rounding.
const LARGEST_HARMONIC: f64 = 1e5;

#[derive(Clone, Copy, PartialEq)]
enum Kernel {
    Layered,
    Points,
    Lines,
    Row,
}

#[derive(Clone, Copy, PartialEq)]
enum Sum {
    Ewald,
    Kummer,
    Windowed,
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    file: PathBuf,
    /// The potentials of a level of the stack, or in free space a lattice of points, a lattice of lines or a row of lines
    #[arg(long, default_value = "layered",
        value_parser = one_of(&[("layered", Kernel::Layered), ("points", Kernel::Points), ("lines", Kernel::Lines), ("row", Kernel::Row)]))]
    kernel: Kernel,
    /// How it is summed: kummer is for lines and rows, and windowed for points
    #[arg(long, default_value = "ewald", value_parser = one_of(&[("ewald", Sum::Ewald), ("kummer", Sum::Kummer), ("windowed", Sum::Windowed)]))]
    method: Sum,
    /// The frequency [default: the lowest in the specification]
    #[arg(long, value_name = "GHZ", value_parser = quantity(Dimension::Frequency))]
    frequency: Option<f64>,
    /// The polar angle of the incidence that phases the sources
    #[arg(long, value_name = "DEG", default_value_t = 0.0, value_parser = quantity(Dimension::Angle))]
    theta: f64,
    /// Its azimuth
    #[arg(long, value_name = "DEG", default_value_t = 0.0, value_parser = quantity(Dimension::Angle))]
    phi: f64,
    /// The error allowed [default: 1e-6, or 1e-2 for windowed]
    #[arg(long, value_name = "T", value_parser = quantity(Dimension::Plain))]
    tolerance: Option<f64>,
    /// The layer that the sources lie on [default: that of the last patch]
    #[arg(long, value_name = "N")]
    layer: Option<usize>,
    /// How far above points, or beside a row, the field is taken
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = quantity(Dimension::Length))]
    height: f64,
    /// How far along x each row of a lattice in free space is moved from the one before
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = quantity(Dimension::Length))]
    skew: f64,
    /// Copies of each point, 0.4 wavelengths apart, that make a windowed sum converge at a Wood anomaly
    #[arg(long, value_name = "P", default_value_t = 0, value_parser = clap::value_parser!(u32).range(0..=8))]
    shifts: u32,
    /// Places along the cell's diagonal, or along a row
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(2..=100_000))]
    samples: u32,
}

impl Arguments {
    /// The first option that does not suit the others or the cell, with why and what to do.
    fn refusal(&self, cell: &dyn CellModel, ghz: f64, tolerance: f64) -> Option<InputError> {
        let (kernel, method, layers) = (self.kernel, self.method, cell.stack().layers.len());
        let suits = matches!(
            (kernel, method),
            (_, Sum::Ewald)
                | (Kernel::Lines | Kernel::Row, Sum::Kummer)
                | (Kernel::Points, Sum::Windowed)
        );
        let least = if kernel == Kernel::Layered { 1e-7 } else { 1e-12 };
        let period = cell.lattice().period_mm[0];
        let when = |wrong: bool, cause: &str| wrong.then(|| cause.to_owned());
        let faults = [
            ("--frequency", frequency_refusal(ghz, cell), "give it in GHz"),
            (
                "--kernel",
                when(
                    kernel == Kernel::Layered
                        && (cell.lattice().staggered || !cell.stack().films.is_empty()),
                    "layered needs a rectangular lattice and no films",
                ),
                "choose another",
            ),
            ("--theta", theta_refusal(self.theta), "measure θ from the panel's normal"),
            (
                "--method",
                when(!suits, "it does not sum this kernel"),
                "use ewald, or choose another --kernel",
            ),
            (
                "--tolerance",
                when(
                    !(least..=0.1).contains(&tolerance),
                    &format!("it must be from {least:e} to 0.1"),
                ),
                "give one in that range",
            ),
            (
                "--layer",
                when(kernel != Kernel::Layered && self.layer.is_some(), "free space has no layers"),
                "leave it out",
            ),
            (
                "--layer",
                when(
                    kernel == Kernel::Layered && !(1..=layers).contains(&self.layer.unwrap_or(1)),
                    &format!("the stack has {layers} layers"),
                ),
                "count them from 1",
            ),
            (
                "--height",
                when(
                    self.height != 0.0 && matches!(kernel, Kernel::Layered | Kernel::Lines),
                    "this kernel has no height",
                ),
                "leave it out",
            ),
            (
                "--height",
                when(self.height.abs() > 1e3 * period, "it is over 1000 periods"),
                "give it in mm",
            ),
            (
                "--skew",
                when(
                    self.skew != 0.0 && matches!(kernel, Kernel::Layered | Kernel::Row),
                    "only a lattice in free space can be skew",
                ),
                "leave it out",
            ),
            (
                "--skew",
                when(self.skew.abs() > period, "it is more than the period along x"),
                "take whole periods off it",
            ),
            (
                "--shifts",
                when(
                    self.shifts > 0 && method != Sum::Windowed,
                    "only the windowed sum is shifted",
                ),
                "add --kernel points --method windowed",
            ),
        ];
        faults
            .into_iter()
            .find_map(|(option, cause, remedy)| Some(InputError::new(option, cause?, remedy)))
    }
}

fn on_a_singularity() -> InputError {
    InputError::new(
        "--frequency",
        "a harmonic grazes or is guided here, where this kernel is infinite",
        "move off it, or take the shifted kernel with --kernel points --method windowed --shifts 5",
    )
}

pub fn run(arguments: Arguments, invocation: &Invocation) -> Result<(), Failure> {
    Ok(Job::run(&invocation.options, |job| work(&arguments, invocation, job))?)
}

fn work(arguments: &Arguments, invocation: &Invocation, job: &Job) -> Result<(), Error> {
    let console = &*invocation.console;
    let file = crate::job::Specification::open(&arguments.file)?;
    let crate::job::OpenCell { specification, cell } = job.open_cell(&file)?;
    let listed = specification.table(&*cell)?.frequencies.first().map(|frequency| frequency.ghz());
    let ghz = arguments.frequency.or(listed).ok_or_else(|| {
        InputError::new(arguments.file.display(), "it names no frequency", "give --frequency")
    })?;
    let tolerance =
        arguments.tolerance.unwrap_or(if arguments.method == Sum::Windowed { 1e-2 } else { 1e-6 });
    arguments.refusal(&*cell, ghz, tolerance).map_or(Ok(()), Err)?;
    let folder = invocation.folder(&file)?;
    crate::job::make_folder(&folder)?;
    let (frequency, incidence, lattice) = (
        Frequency::from_ghz(ghz),
        Incidence::from_degrees(arguments.theta, arguments.phi),
        cell.lattice(),
    );
    let (k, bloch, [a, b]) =
        (frequency.wavenumber(), incidence.wavevector(frequency), lattice.period_mm);
    let points = Points {
        lattice: Bravais { vectors: [[a, 0.0], [arguments.skew + a * lattice.stagger(), b]] },
        k,
        bloch,
    };
    let level = arguments
        .layer
        .or(cell.metal_layers().last().copied())
        .unwrap_or(cell.stack().layers.len());
    let layered = (arguments.kernel == Kernel::Layered)
        .then(|| Layered::new(cell.stack(), lattice, frequency, level, tolerance));
    let unbounded = std::cell::Cell::new(false);
    let watch = |kernel: &crate::media::Kernel| {
        unbounded.set(unbounded.get() || kernel.size(k) > LARGEST_HARMONIC);
        false
    };
    let sum =
        layered.as_ref().map(|layered| (layered.sum(incidence, watch), layered.geometry_refusal()));
    let (row, height) = (Row { period_mm: a, k, bloch: bloch[0] }, arguments.height);
    let infinite = match arguments.kernel {
        Kernel::Layered => unbounded.get(),
        Kernel::Row => row.grazes(),
        Kernel::Points | Kernel::Lines => arguments.shifts == 0 && points.graze(),
    };
    if infinite {
        return Err(on_a_singularity().into());
    }
    let shifts = Shifts { count: arguments.shifts, depth_mm: 0.4 * frequency.wavelength_mm() };
    let place = |i: u32| {
        let share = (f64::from(i) + 0.5) / f64::from(arguments.samples);
        if arguments.kernel == Kernel::Row {
            [share * a, height]
        } else {
            points.lattice.point([share; 2])
        }
    };
    let places: Vec<[f64; 2]> = (0..arguments.samples).map(place).collect();
    job.stage("Summing", places.len());
    let values: Vec<(Vec<C64>, f64)> = map_counted(job, &places, |_, &[x, y]| {
        let (value, error) = match (&sum, arguments.kernel, arguments.method) {
            (Some((sum, misfit)), ..) => {
                let kernel = sum.along(x, &[y])[0] * lattice.cell_area_mm2().recip();
                return (vec![kernel.scalar * J * k, kernel.vector / (J * k)], *misfit);
            }
            (_, Kernel::Row, Sum::Kummer) => (row.kummer([x, y], tolerance), 0.0),
            (_, Kernel::Row, _) => (row.ewald([x, y], tolerance), 0.0),
            (_, Kernel::Lines, Sum::Kummer) => (Lines(points).kummer([x, y], tolerance), 0.0),
            (_, Kernel::Lines, _) => (Lines(points).ewald([x, y], tolerance), 0.0),
            (.., Sum::Windowed) => points.windowed([x, y, height], shifts, tolerance),
            _ => (points.ewald([x, y, height], tolerance), 0.0),
        };
        (vec![value], error)
    });
    if values.iter().flat_map(|value| &value.0).any(|value| !value.is_finite()) {
        return Err(on_a_singularity().into());
    }
    let error = values.iter().map(|value| value.1).fold(0.0, f64::max);
    let advice = if arguments.method == Sum::Windowed {
        ". Near a Wood anomaly, give more --shifts"
    } else {
        ""
    };
    if error > tolerance {
        job.warn(crate::job::WarningKind::Accuracy, format!("the tolerance of {tolerance:e} was not reached: the error may be {error:.1e}{advice}"));
    }
    let stems: &[&str] = if sum.is_some() { &["scalar", "vector"] } else { &["g"] };
    let names = ["x_mm".into(), "y_mm".into()]
        .into_iter()
        .chain(stems.iter().flat_map(|stem| [format!("{stem}_re"), format!("{stem}_im")]));
    let row = |(place, (values, _)): (&[f64; 2], &(Vec<C64>, f64))| {
        place.iter().copied().chain(values.iter().flat_map(|z| [z.re, z.im])).collect()
    };
    let rows: Vec<Vec<f64>> = places.iter().zip(&values).map(row).collect();
    write_table(&folder, "green", &names.collect::<Vec<_>>(), &rows)?;
    let (subject, unit) = match arguments.kernel {
        Kernel::Layered => (format!("Potentials on layer {level}"), " (1/mm)"),
        Kernel::Points if arguments.shifts > 0 => {
            (format!("Points and {} shifted copies", arguments.shifts), " (1/mm)")
        }
        Kernel::Points => ("A lattice of points".into(), " (1/mm)"),
        Kernel::Lines => ("A lattice of lines".into(), ""),
        Kernel::Row => ("A row of lines".into(), ""),
    };
    let title = format!("{subject}, {frequency}, θ = {}°, φ = {}°", arguments.theta, arguments.phi);
    plot_kernels(&folder, &title, (stems, unit), &rows)?;
    console.finish(format!("{title}: {} values in green.csv\n", rows.len()), &folder)
}

//! Tabulating a Green's function: a periodic one across a cell, or that of one source.
//!
//! docs/method/greens-functions.md derives them.

mod periodic;
mod request;
mod source;

pub use request::{GreenKernel, GreenRequest, Summation};

use super::{Job, Options, Specification, WarningKind, make_folder};
use crate::error::Error;
use crate::formats::write_table;
use crate::math::J;
use crate::media::{Frequency, Kernel};
use crate::report::{KernelAxis, KernelCurve, plot_kernels};
use std::fmt;
use std::path::Path;

/// A Green's function along a line. It displays as the command line prints it.
pub struct GreenOutcome {
    title: String,
    unit: Option<&'static str>,
    places: Places,
    curves: Vec<KernelCurve>,
    /// The largest estimate of any value's error.
    error_estimate: f64,
}

/// Where the values are taken.
enum Places {
    /// At x and y, in millimetres.
    InCell(Vec<[f64; 2]>),
    /// At distances from one source, each with the estimate of its values' relative error.
    FromSource { frequency: Frequency, distances_mm: Vec<f64>, errors: Vec<f64> },
}

/// Finds a Green's function of the lattice or the stack of a specification's cell.
pub fn green(
    specification: &Specification,
    request: &GreenRequest,
    options: &Options,
) -> Result<GreenOutcome, Error> {
    Job::run(options, |job| {
        let open = job.open_cell(specification)?;
        let cell = &*open.cell;
        let ghz = request.frequency_ghz(&open)?;
        request.check(cell, ghz)?;

        let frequency = Frequency::from_ghz(ghz);
        let outcome = match request.kernel {
            GreenKernel::Source => source::tabulate(request, cell, frequency, job)?,
            _ => periodic::tabulate(request, cell, frequency, job)?,
        };
        if outcome.error_estimate > request.tolerance() {
            job.warn(WarningKind::Accuracy, request.shortfall(outcome.error_estimate));
        }
        Ok(outcome)
    })
}

/// The solvers' kernels carry the factors of jk that an impedance needs. Without them each potential
/// is scaled as the Green's function of free space is.
fn potential_curves(kernels: &[Kernel], frequency: Frequency) -> Vec<KernelCurve> {
    let k = frequency.wavenumber();
    let scalar = kernels.iter().map(|kernel| kernel.scalar * J * k).collect();
    let vector = kernels.iter().map(|kernel| kernel.vector / (J * k)).collect();
    vec![
        KernelCurve { name: "scalar", values: scalar },
        KernelCurve { name: "vector", values: vector },
    ]
}

impl GreenOutcome {
    /// Writes the table and its plots, making the folder if need be.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let mut columns: Vec<(String, Vec<f64>)> = match &self.places {
            Places::InCell(places_mm) => {
                let along = |axis: usize| places_mm.iter().map(|place| place[axis]).collect();
                vec![("x_mm".into(), along(0)), ("y_mm".into(), along(1))]
            }
            Places::FromSource { distances_mm, .. } => {
                vec![("distance_mm".into(), distances_mm.clone())]
            }
        };
        for KernelCurve { name, values } in &self.curves {
            columns.push((format!("{name}_re"), values.iter().map(|value| value.re).collect()));
            columns.push((format!("{name}_im"), values.iter().map(|value| value.im).collect()));
        }
        if let Places::FromSource { errors, .. } = &self.places {
            columns.push(("error".into(), errors.clone()));
        }

        let (names, columns): (Vec<String>, Vec<Vec<f64>>) = columns.into_iter().unzip();
        let row = |index: usize| columns.iter().map(|column| column[index]).collect();
        let rows: Vec<Vec<f64>> = (0..columns[0].len()).map(row).collect();
        make_folder(folder)?;
        write_table(folder, "green", &names, &rows)?;

        let axis = match self.places {
            Places::InCell(_) => KernelAxis::X,
            Places::FromSource { frequency, .. } => {
                KernelAxis::Distance { k0: frequency.wavenumber() }
            }
        };
        Ok(plot_kernels(folder, &self.title, self.unit, axis, &columns[0], &self.curves)?)
    }
}

impl fmt::Display for GreenOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} values in green.csv", self.title, self.curves[0].values.len())?;
        if let Places::FromSource { .. } = self.places {
            write!(f, ", with a relative error of up to {:.1e}", self.error_estimate)?;
        }
        writeln!(f)
    }
}

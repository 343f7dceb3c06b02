//! The cell solver for other Rust programs, with every argument checked.

use crate::cell::{
    Accuracy, CellModel, Matrix, Method, NoStore, Parameter, Settings, Solver, SolverAtFrequency,
    Workload,
};
use crate::error::InputError;
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use crate::spec::{Specification, frequency_refusal, theta_refusal};
use num_complex::Complex64;
use std::path::Path;

/// A bad file or argument. Its text names the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

fn refuse(cause: Option<String>) -> Result<(), Error> {
    cause.map_or(Ok(()), |cause| Err(Error(cause)))
}

/// The periodic cell of a specification.
///
/// ```
/// use reflectarray::{Accuracy, Cell, Method};
///
/// let cell = Cell::open("designs/pencil.toml")?;
/// let solver = cell.solver(Method::Split, Accuracy::Standard);
/// let reflection = solver.at_frequency(10.0)?.reflect(20.0, 0.0, &[8.0, 8.0])?;
/// assert!(reflection.error < 0.01 && reflection.s[0][0].norm() > 0.9);
/// # Ok::<(), reflectarray::Error>(())
/// ```
pub struct Cell(Box<dyn CellModel>);

/// A solver for one [`Cell`].
pub struct CellSolver<'a> {
    cell: &'a dyn CellModel,
    solver: Box<dyn Solver>,
}

/// A [`CellSolver`] at one frequency. Any number of threads may share it.
pub struct CellAtFrequency<'a> {
    cell: &'a dyn CellModel,
    parameters: Vec<Parameter>,
    solver: Box<dyn SolverAtFrequency + 'a>,
}

/// A solved cell.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reflection {
    /// S by rows: `s[0][1]` is Ex out for Ey in.
    pub s: [[Complex64; 2]; 2],
    /// An estimate, meant to be high, of the largest error of any entry. It exceeds the accuracy
    /// that was asked for only where that is out of reach.
    pub error: f64,
}

impl Cell {
    /// Reads the `[cell]` of a specification file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let cell =
            Specification::read(path.as_ref()).and_then(|specification| specification.cell());
        cell.map(Self).map_err(|error: InputError| Error(format!("{error} ({})", error.remedy())))
    }

    /// A solver that is ready at once, for up to a few hundred solves. A method that does not fit the
    /// cell gives way to one that does.
    pub fn solver(&self, method: Method, accuracy: Accuracy) -> CellSolver<'_> {
        self.prepare(method, accuracy, Workload::Few)
    }

    /// A solver that trains first, to be faster within a band and a cone of incidence.
    /// It is as accurate outside them.
    pub fn trained_solver(
        &self,
        method: Method,
        accuracy: Accuracy,
        band_ghz: [f64; 2],
        max_theta_deg: f64,
    ) -> Result<CellSolver<'_>, Error> {
        refuse(
            band_ghz
                .iter()
                .find_map(|&ghz| frequency_refusal(ghz, &*self.0))
                .or_else(|| theta_refusal(max_theta_deg)),
        )?;
        let workload = Workload::many(
            band_ghz.map(Frequency::from_ghz),
            [Incidence::from_degrees(max_theta_deg, 0.0)],
        );
        Ok(self.prepare(method, accuracy, workload))
    }

    fn prepare(&self, method: Method, accuracy: Accuracy, workload: Workload) -> CellSolver<'_> {
        let settings = Settings { method: Some(method), accuracy, basis_order: None };
        CellSolver { cell: &*self.0, solver: self.0.prepare(settings, workload, &NoStore, &Silent) }
    }
}

impl CellSolver<'_> {
    /// Does the work that depends on frequency alone.
    pub fn at_frequency(&self, frequency_ghz: f64) -> Result<CellAtFrequency<'_>, Error> {
        refuse(frequency_refusal(frequency_ghz, self.cell))?;
        Ok(CellAtFrequency {
            cell: self.cell,
            parameters: self.cell.parameters(),
            solver: self.solver.at_frequency(Frequency::from_ghz(frequency_ghz)),
        })
    }
}

impl CellAtFrequency<'_> {
    /// The incidence, once the arguments are known to be good.
    fn accept(&self, theta_deg: f64, phi_deg: f64, sizes_mm: &[f64]) -> Result<Incidence, Error> {
        let (given, needed) = (sizes_mm.len(), self.parameters.len());
        refuse(
            (given != needed)
                .then(|| format!("the cell has {needed} sizes, and {given} are given")),
        )?;
        refuse(
            theta_refusal(theta_deg)
                .or_else(|| (!phi_deg.is_finite()).then(|| format!("φ is {phi_deg}"))),
        )?;
        refuse(
            self.parameters
                .iter()
                .zip(sizes_mm)
                .find_map(|(parameter, &size)| parameter.refusal(size)),
        )?;
        refuse(self.cell.geometry_refusal(sizes_mm))?;
        Ok(Incidence::from_degrees(theta_deg, phi_deg))
    }

    /// Solves the cell for one incidence. `sizes_mm` are its parameters, in the order of their columns.
    pub fn reflect(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
    ) -> Result<Reflection, Error> {
        let incidence = self.accept(theta_deg, phi_deg, sizes_mm)?;
        refuse(self.solver.refusal(incidence, sizes_mm, crate::cell::WantedOrders::Specular))?;
        let response = self.solver.reflect(incidence, sizes_mm);
        refuse(
            response
                .error
                .is_infinite()
                .then(|| "the solver broke down; try another method".into()),
        )?;
        Ok(Reflection { s: by_rows(&response.s), error: response.error })
    }

    /// The derivative of S with respect to each size, per millimetre, by rows like [`Reflection::s`].
    /// It comes from a solve of its own whose error is not checked.
    pub fn slopes(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
    ) -> Result<Vec<[[Complex64; 2]; 2]>, Error> {
        let solved = self.solver.linearize(self.accept(theta_deg, phi_deg, sizes_mm)?, sizes_mm);
        Ok(solved.slopes.iter().map(by_rows).collect())
    }
}

fn by_rows(matrix: &Matrix) -> [[Complex64; 2]; 2] {
    [0, 1].map(|row| [0, 1].map(|column| matrix[(row, column)]))
}

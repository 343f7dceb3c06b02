//! The cell solver for other programs, with every argument checked.
//!
//! Each handle shares what it was made from, so it can outlive that and go to another thread.

use super::warnings::LESS_DEPTH;
use super::{Specification, Warning, WarningKind};
use crate::cell::{
    Accuracy, CellModel, Hazards, Matrix, Method, NoStore, Parameter, ParameterKind, Response,
    Settings, Solver, SolverAtFrequency, WantedOrders, Workload, largest_entry, values_refusal,
};
use crate::error::{Error, ErrorKind};
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use crate::spec::{frequency_refusal, theta_refusal};
use num_complex::Complex64;
use std::fmt;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

/// The periodic cell of a specification.
///
/// ```
/// use reflectarray::{Accuracy, Cell, Method};
///
/// let cell = Cell::open("designs/pencil.toml")?;
/// let at_10_ghz = cell.solver(Method::Split, Accuracy::Standard).at_frequency(10.0)?;
///
/// let solving = std::thread::spawn(move || at_10_ghz.reflect(20.0, 0.0, &[8.0, 8.0]));
/// let reflection = solving.join().unwrap()?;
/// assert!(reflection.error < 0.01 && reflection.s[0][0].norm() > 0.9);
/// # Ok::<(), reflectarray::Error>(())
/// ```
#[derive(Clone)]
pub struct Cell {
    model: Arc<dyn CellModel>,
    warnings: Arc<[Warning]>,
}

/// One of the values that differ from cell to cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellParameter {
    /// Its column in layouts and tables, such as `a1_mm`.
    pub name: String,
    /// What its values are.
    pub kind: ParameterKind,
    /// The least and the greatest value that a design may use.
    pub bounds: [f64; 2],
}

/// A solver for one [`Cell`].
///
/// It borrows nothing: the lifetime is there for programs that name it, and `'static` always fits.
#[derive(Clone)]
pub struct CellSolver<'a> {
    cell: Cell,
    solver: Arc<dyn Solver>,
    lifetime: PhantomData<&'a ()>,
}

/// A [`CellSolver`] at one frequency. Any number of threads may share it.
///
/// It borrows nothing: the lifetime is there for programs that name it, and `'static` always fits.
pub struct CellAtFrequency<'a> {
    cell: Cell,
    frequency: Frequency,
    parameters: Vec<Parameter>,
    solver: OwnedAtFrequency,
    lifetime: PhantomData<&'a ()>,
}

type BorrowedAtFrequency<'a> = Box<dyn SolverAtFrequency + 'a>;

self_cell::self_cell! {
    /// A solver at one frequency, together with the solver that it borrows from.
    struct OwnedAtFrequency {
        owner: Arc<dyn Solver>,
        #[covariant]
        dependent: BorrowedAtFrequency,
    }
}

/// A solved cell.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reflection {
    /// S by rows: `s[0][1]` is Ex out for Ey in.
    pub s: [[Complex64; 2]; 2],
    /// T by rows, from the top face to the bottom one. Only
    /// [`CellAtFrequency::reflect_and_transmit`] gives it.
    pub t: Option<[[Complex64; 2]; 2]>,
    /// An estimate, meant to be high, of the largest error of any entry. It exceeds the accuracy
    /// that was asked for only where that is out of reach.
    pub error: f64,
}

/// Refuses the argument called `name`, if there is a cause to.
fn refuse(name: &str, cause: Option<String>, remedy: &str) -> Result<(), Error> {
    cause.map_or(Ok(()), |cause| Err(Error::argument(name, cause, remedy).brief()))
}

impl Cell {
    /// Reads the `[cell]` of a specification file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(&Specification::open(path)?)
    }

    /// The `[cell]` of a specification.
    pub fn new(specification: &Specification) -> Result<Self, Error> {
        let parsed = specification.parse()?;
        let model = parsed.cell()?.into();
        let warnings = Warning::all(WarningKind::Specification, parsed.notes.warnings());
        Ok(Self { model, warnings: warnings.into() })
    }

    /// What was assumed in reading it, or looks like a mistake. The `cell` command prints the same.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Its parameters, in the order in which their values are given.
    pub fn parameters(&self) -> Vec<CellParameter> {
        let public = |Parameter { name, kind, bounds, .. }| CellParameter { name, kind, bounds };
        self.model.parameters().into_iter().map(public).collect()
    }

    /// A solver that is ready at once, for up to a few hundred solves. A method that does not fit the
    /// cell gives way to one that does.
    pub fn solver(&self, method: Method, accuracy: Accuracy) -> CellSolver<'static> {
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
    ) -> Result<CellSolver<'static>, Error> {
        for ghz in band_ghz {
            self.check_frequency("band_ghz", ghz)?;
        }
        check_theta("max_theta_deg", max_theta_deg)?;

        let steepest = Incidence::from_degrees(max_theta_deg, 0.0);
        let workload = Workload::many(band_ghz.map(Frequency::from_ghz), [steepest]);
        Ok(self.prepare(method, accuracy, workload))
    }

    fn prepare(
        &self,
        method: Method,
        accuracy: Accuracy,
        workload: Workload,
    ) -> CellSolver<'static> {
        let settings = Settings { method: Some(method), accuracy, basis_order: None };
        let solver = self.model.prepare(settings, workload, &NoStore, &Silent).into();
        CellSolver { cell: self.clone(), solver, lifetime: PhantomData }
    }

    fn check_frequency(&self, name: &str, ghz: f64) -> Result<(), Error> {
        refuse(name, frequency_refusal(ghz, &*self.model), "give the frequency in GHz")
    }
}

fn check_theta(name: &str, theta_deg: f64) -> Result<(), Error> {
    refuse(name, theta_refusal(theta_deg), "give θ in degrees from the panel's normal")
}

fn incidence(theta_deg: f64, phi_deg: f64) -> Result<Incidence, Error> {
    check_theta("theta_deg", theta_deg)?;
    if !phi_deg.is_finite() {
        return Err(
            Error::argument("phi_deg", format!("φ is {phi_deg}"), "give φ in degrees").brief()
        );
    }
    Ok(Incidence::from_degrees(theta_deg, phi_deg))
}

impl CellSolver<'_> {
    /// Does the work that depends on frequency alone.
    pub fn at_frequency(&self, frequency_ghz: f64) -> Result<CellAtFrequency<'static>, Error> {
        self.cell.check_frequency("frequency_ghz", frequency_ghz)?;
        let frequency = Frequency::from_ghz(frequency_ghz);
        Ok(CellAtFrequency {
            cell: self.cell.clone(),
            frequency,
            parameters: self.cell.model.parameters(),
            solver: OwnedAtFrequency::new(self.solver.clone(), |solver| {
                solver.at_frequency(frequency)
            }),
            lifetime: PhantomData,
        })
    }
}

impl CellAtFrequency<'_> {
    /// Solves the cell for one incidence. `sizes_mm` are its parameters, in the order of their columns.
    pub fn reflect(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
    ) -> Result<Reflection, Error> {
        self.respond(theta_deg, phi_deg, sizes_mm, WantedOrders::Specular)
    }

    /// The same with the transmission matrix T, which costs more. There is none if the cell has a
    /// ground, or is known only by a table of S.
    pub fn reflect_and_transmit(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
    ) -> Result<Reflection, Error> {
        let wanted = WantedOrders::for_transmission(self.cell.model.stack());
        self.respond(theta_deg, phi_deg, sizes_mm, wanted)
    }

    fn respond(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
        wanted: WantedOrders,
    ) -> Result<Reflection, Error> {
        let incidence = self.accept(theta_deg, phi_deg, sizes_mm, wanted)?;
        let Response { s, t, error } =
            self.solver.borrow_dependent().respond(incidence, sizes_mm, wanted);
        if !error.is_finite() {
            return Err(breakdown());
        }
        Ok(Reflection { s: by_rows(&s), t: t.as_ref().map(by_rows), error })
    }

    /// The derivative of S with respect to each size, per millimetre, by rows like [`Reflection::s`].
    ///
    /// It refuses what [`Self::reflect`] does. It comes from a solve of its own, whose error is not
    /// estimated.
    pub fn slopes(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
    ) -> Result<Vec<[[Complex64; 2]; 2]>, Error> {
        let incidence = self.accept(theta_deg, phi_deg, sizes_mm, WantedOrders::Specular)?;
        let solved = self.solver.borrow_dependent().linearize(incidence, sizes_mm);
        let mut matrices = solved.slopes.iter().chain([&solved.s]);
        if !matrices.all(|matrix| largest_entry(matrix).is_finite()) {
            return Err(breakdown());
        }
        Ok(solved.slopes.iter().map(by_rows).collect())
    }

    /// What the `cell` command would warn of at an incidence: a grating lobe, a surface wave, or a
    /// table that has no values there and answers for its nearest incidence.
    pub fn warnings(&self, theta_deg: f64, phi_deg: f64) -> Result<Vec<Warning>, Error> {
        let mut hazards = Hazards::default();
        hazards.inspect(&*self.cell.model, self.frequency, [incidence(theta_deg, phi_deg)?]);
        Ok(Warning::all(WarningKind::Incidence, hazards.warnings()))
    }

    /// The incidence, once the arguments are known to be good and the solver able to answer. Every
    /// solve comes through here, so that none can skip a refusal that another makes.
    fn accept(
        &self,
        theta_deg: f64,
        phi_deg: f64,
        sizes_mm: &[f64],
        wanted: WantedOrders,
    ) -> Result<Incidence, Error> {
        let remedy = "give a value within its limits for each of Cell::parameters, in that order";
        if sizes_mm.len() != self.parameters.len() {
            let cause = format!(
                "the cell has {} sizes, and {} are given",
                self.parameters.len(),
                sizes_mm.len()
            );
            return Err(Error::argument("sizes_mm", cause, remedy).brief());
        }
        let incidence = incidence(theta_deg, phi_deg)?;
        refuse("sizes_mm", values_refusal(&*self.cell.model, &self.parameters, sizes_mm), remedy)?;

        match self.solver.borrow_dependent().refusal(incidence, sizes_mm, wanted) {
            Some(cause) => {
                Err(Error::new(ErrorKind::Unsolvable, "sizes_mm", cause, LESS_DEPTH).brief())
            }
            None => Ok(incidence),
        }
    }
}

fn breakdown() -> Error {
    let cause = "the solver broke down; try another method";
    Error::new(ErrorKind::SolverBreakdown, "sizes_mm", cause, "give another Method").brief()
}

fn by_rows(matrix: &Matrix) -> [[Complex64; 2]; 2] {
    [[matrix.m11, matrix.m12], [matrix.m21, matrix.m22]]
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cell").field("parameters", &self.parameters()).finish_non_exhaustive()
    }
}

impl fmt::Debug for CellSolver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellSolver").field("name", &self.solver.name()).finish_non_exhaustive()
    }
}

impl fmt::Debug for CellAtFrequency<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellAtFrequency")
            .field("ghz", &self.frequency.ghz())
            .finish_non_exhaustive()
    }
}

//! Tabulating a periodic Green's function across one cell.
//!
//! The sums themselves are in `media::periodic`, and docs/method/greens-functions.md derives them.

use super::inputs::OpenCell;
use super::{Job, Options, Specification, WarningKind, make_folder};
use crate::cell::CellModel;
use crate::error::{Error, InputError};
use crate::formats::write_table;
use crate::math::{C64, J};
use crate::media::periodic::{Bravais, Layered, Lines, Points, Row, Shifts};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use crate::report::{KernelCurve, plot_kernels};
use crate::spec::{frequency_refusal, theta_refusal};
use std::cell::Cell;
use std::fmt;
use std::path::Path;

/// A harmonic of a stack's kernel that is so many times the usual lies on a singularity, to rounding.
const LARGEST_HARMONIC: f64 = 1e5;
/// The distance between the shifted copies of a point, in wavelengths.
const SHIFT_WAVELENGTHS: f64 = 0.4;

/// Which Green's function.
#[derive(Clone, Copy, PartialEq)]
pub enum GreenKernel {
    /// The scalar and vector potentials of a lattice of points on a level of the cell's stack.
    Layered,
    /// A lattice of points in free space.
    Points,
    /// A lattice of parallel lines in free space.
    Lines,
    /// One row of parallel lines in free space.
    Row,
}

/// How the sum over the sources is made to converge.
#[derive(Clone, Copy, PartialEq)]
pub enum Summation {
    /// Ewald's splitting, for any kernel.
    Ewald,
    /// The Kummer-Poisson sum, for lines and rows.
    Kummer,
    /// A direct sum under a smooth window, for points.
    Windowed,
}

/// What to tabulate. Errors name each field by its flag.
pub struct GreenRequest {
    /// `--kernel`.
    pub kernel: GreenKernel,
    /// `--method`.
    pub method: Summation,
    /// `--frequency`, or `None` for the lowest in the specification.
    pub frequency_ghz: Option<f64>,
    /// `--theta`: the polar angle of the incidence that phases the sources.
    pub theta_deg: f64,
    /// `--phi`: its azimuth.
    pub phi_deg: f64,
    /// `--tolerance`, or `None` for one that suits the method.
    pub tolerance: Option<f64>,
    /// `--layer`: the one that the sources lie on, or `None` for that of the last patch.
    pub layer: Option<usize>,
    /// `--height`: how far above points, or beside a row, the field is taken.
    pub height_mm: f64,
    /// `--skew`: how far along x each row of a lattice in free space is moved from the one before.
    pub skew_mm: f64,
    /// `--shifts`: the copies of each point that make a windowed sum converge at a Wood anomaly.
    pub shifts: u32,
    /// `--samples`: the places along the cell's diagonal, or along a row.
    pub samples: u32,
}

/// A Green's function along a line. It displays as the command line prints it.
pub struct GreenOutcome {
    title: String,
    unit: Option<&'static str>,
    places_mm: Vec<[f64; 2]>,
    curves: Vec<KernelCurve>,
}

/// Sums a Green's function on the lattice of a specification's cell.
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

        let problem = Problem::new(request, cell, Frequency::from_ghz(ghz));
        let places_mm = problem.places_mm();
        let Sums { curves, error_estimate } = match request.kernel {
            GreenKernel::Layered => problem.sum_in_stack(&places_mm, job)?,
            _ => problem.sum_in_free_space(&places_mm, job)?,
        };

        if curves.iter().flat_map(|curve| &curve.values).any(|value| !value.is_finite()) {
            return Err(on_a_singularity());
        }
        if error_estimate > request.tolerance() {
            job.warn(WarningKind::Accuracy, request.shortfall(error_estimate));
        }

        let unit = match request.kernel {
            GreenKernel::Layered | GreenKernel::Points => Some("1/mm"),
            GreenKernel::Lines | GreenKernel::Row => None,
        };
        Ok(GreenOutcome { title: problem.title(), unit, places_mm, curves })
    })
}

impl GreenRequest {
    fn frequency_ghz(&self, open: &OpenCell) -> Result<f64, Error> {
        let listed = open.specification.table(&*open.cell)?.frequencies;
        let lowest = listed.first().map(|frequency| frequency.ghz());

        self.frequency_ghz.or(lowest).ok_or_else(|| {
            let file = open.specification.path().display();
            InputError::new(file, "it names no frequency", "give --frequency").into()
        })
    }

    /// By default a windowed sum is asked for less, as it converges much more slowly.
    fn tolerance(&self) -> f64 {
        let default = if self.method == Summation::Windowed { 1e-2 } else { 1e-6 };
        self.tolerance.unwrap_or(default)
    }

    /// Refuses the first flag that does not suit the others or the cell.
    fn check(&self, cell: &dyn CellModel, ghz: f64) -> Result<(), Error> {
        if let Some(cause) = frequency_refusal(ghz, cell) {
            return refuse("--frequency", &cause, "give it in GHz");
        }

        let is_plain = !cell.lattice().staggered && cell.stack().films.is_empty();
        if self.kernel == GreenKernel::Layered && !is_plain {
            let cause = "layered needs a rectangular lattice and no films";
            return refuse("--kernel", cause, "choose another");
        }

        if let Some(cause) = theta_refusal(self.theta_deg) {
            return refuse("--theta", &cause, "measure θ from the panel's normal");
        }

        self.check_method()?;
        self.check_layer(cell.stack().layers.len())?;
        self.check_offsets(cell.lattice().period_mm[0])?;

        if self.shifts > 0 && self.method != Summation::Windowed {
            let remedy = "add --kernel points --method windowed";
            return refuse("--shifts", "only the windowed sum is shifted", remedy);
        }
        Ok(())
    }

    fn check_method(&self) -> Result<(), Error> {
        let suits_kernel = match self.method {
            Summation::Ewald => true,
            Summation::Kummer => matches!(self.kernel, GreenKernel::Lines | GreenKernel::Row),
            Summation::Windowed => self.kernel == GreenKernel::Points,
        };
        if !suits_kernel {
            let remedy = "use ewald, or choose another --kernel";
            return refuse("--method", "it does not sum this kernel", remedy);
        }

        // A stack's sum rests on fitted images and tables, and so stops well short of rounding.
        let least = if self.kernel == GreenKernel::Layered { 1e-7 } else { 1e-12 };
        if !(least..=0.1).contains(&self.tolerance()) {
            let cause = format!("it must be from {least:e} to 0.1");
            return refuse("--tolerance", &cause, "give one in that range");
        }
        Ok(())
    }

    fn check_layer(&self, layers: usize) -> Result<(), Error> {
        let is_layered = self.kernel == GreenKernel::Layered;
        if !is_layered && self.layer.is_some() {
            return refuse("--layer", "free space has no layers", "leave it out");
        }

        // With no layer named, the stack must still have one.
        if is_layered && !(1..=layers).contains(&self.layer.unwrap_or(1)) {
            let cause = format!("the stack has {layers} layers");
            return refuse("--layer", &cause, "count them from 1");
        }
        Ok(())
    }

    fn check_offsets(&self, period_x_mm: f64) -> Result<(), Error> {
        let has_height = matches!(self.kernel, GreenKernel::Points | GreenKernel::Row);
        if self.height_mm != 0.0 && !has_height {
            return refuse("--height", "this kernel has no height", "leave it out");
        }
        if self.height_mm.abs() > 1e3 * period_x_mm {
            return refuse("--height", "it is over 1000 periods", "give it in mm");
        }

        let can_be_skew = matches!(self.kernel, GreenKernel::Points | GreenKernel::Lines);
        if self.skew_mm != 0.0 && !can_be_skew {
            return refuse("--skew", "only a lattice in free space can be skew", "leave it out");
        }
        if self.skew_mm.abs() > period_x_mm {
            let cause = "it is more than the period along x";
            return refuse("--skew", cause, "take whole periods off it");
        }
        Ok(())
    }

    /// The warning for a sum whose error may be above the tolerance.
    fn shortfall(&self, error_estimate: f64) -> String {
        let mut message = format!(
            "the tolerance of {:e} was not reached: the error may be {error_estimate:.1e}",
            self.tolerance()
        );
        if self.method == Summation::Windowed {
            message += ". Near a Wood anomaly, give more --shifts";
        }
        message
    }
}

fn refuse(flag: &str, cause: &str, remedy: &str) -> Result<(), Error> {
    Err(Error::argument(flag, cause, remedy))
}

fn on_a_singularity() -> Error {
    Error::argument(
        "--frequency",
        "a harmonic grazes or is guided here, where this kernel is infinite",
        "move off it, or take the shifted kernel with --kernel points --method windowed --shifts 5",
    )
}

/// A checked request, with the sources that it describes.
struct Problem<'a> {
    request: &'a GreenRequest,
    cell: &'a dyn CellModel,
    frequency: Frequency,
    incidence: Incidence,
    points: Points,
    row: Row,
}

/// The values at all places.
struct Sums {
    curves: Vec<KernelCurve>,
    /// The largest estimate of any value's error.
    error_estimate: f64,
}

/// The value at one place in free space.
struct Sample {
    value: C64,
    /// Zero for the methods that always meet their tolerance.
    error_estimate: f64,
}

impl<'a> Problem<'a> {
    fn new(request: &'a GreenRequest, cell: &'a dyn CellModel, frequency: Frequency) -> Self {
        let incidence = Incidence::from_degrees(request.theta_deg, request.phi_deg);
        let k = frequency.wavenumber();
        let bloch = incidence.wavevector(frequency);

        let [period_x, period_y] = cell.lattice().period_mm;
        let row_offset = request.skew_mm + period_x * cell.lattice().stagger();
        let lattice = Bravais { vectors: [[period_x, 0.0], [row_offset, period_y]] };

        let points = Points { lattice, k, bloch };
        let row = Row { period_mm: period_x, k, bloch: bloch[0] };
        Self { request, cell, frequency, incidence, points, row }
    }

    /// The layer that the sources lie on in a stack: as asked, or the last with metal, or the top.
    fn layer(&self) -> usize {
        let last_with_metal = self.cell.metal_layers().last().copied();
        self.request.layer.or(last_with_metal).unwrap_or(self.cell.stack().layers.len())
    }

    /// The middles of equal steps from one source to the next, so that none is on a source.
    fn places_mm(&self) -> Vec<[f64; 2]> {
        let GreenRequest { kernel, samples, height_mm, .. } = *self.request;
        let shares = (0..samples).map(|index| (f64::from(index) + 0.5) / f64::from(samples));

        match kernel {
            GreenKernel::Row => {
                shares.map(|share| [share * self.row.period_mm, height_mm]).collect()
            }
            _ => shares.map(|share| self.points.lattice.point([share; 2])).collect(),
        }
    }

    fn sum_in_stack(&self, places_mm: &[[f64; 2]], job: &Job) -> Result<Sums, Error> {
        let lattice = self.cell.lattice();
        let k = self.frequency.wavenumber();
        let tolerance = self.request.tolerance();
        let layered =
            Layered::new(self.cell.stack(), lattice, self.frequency, self.layer(), tolerance);

        // No harmonic is excluded: each is only looked at as it passes.
        let is_singular = Cell::new(false);
        let sum = layered.sum(self.incidence, |harmonic| {
            if harmonic.size(k) > LARGEST_HARMONIC {
                is_singular.set(true);
            }
            false
        });
        if is_singular.get() {
            return Err(on_a_singularity());
        }

        job.stage("Summing", places_mm.len());
        let per_area = lattice.cell_area_mm2().recip();
        let kernels = map_counted(job, places_mm, |_, &[x, y]| sum.along(x, &[y])[0] * per_area);

        // The solvers' kernels carry the factors of jk that an impedance needs. Without them each
        // potential is scaled as the Green's function of free space is.
        let scalar = kernels.iter().map(|kernel| kernel.scalar * J * k).collect();
        let vector = kernels.iter().map(|kernel| kernel.vector / (J * k)).collect();
        let curves = vec![
            KernelCurve { name: "scalar", values: scalar },
            KernelCurve { name: "vector", values: vector },
        ];
        Ok(Sums { curves, error_estimate: layered.misfit() })
    }

    fn sum_in_free_space(&self, places_mm: &[[f64; 2]], job: &Job) -> Result<Sums, Error> {
        // Shifted copies cancel the grazing harmonic, so their sum is finite at a Wood anomaly.
        let is_singular = match self.request.kernel {
            GreenKernel::Row => self.row.at_wood_anomaly(),
            _ => self.request.shifts == 0 && self.points.at_wood_anomaly(),
        };
        if is_singular {
            return Err(on_a_singularity());
        }

        job.stage("Summing", places_mm.len());
        let samples = map_counted(job, places_mm, |_, &place| self.free_space_sample(place));

        let values = samples.iter().map(|sample| sample.value).collect();
        let error_estimate = samples.iter().map(|sample| sample.error_estimate).fold(0.0, f64::max);
        Ok(Sums { curves: vec![KernelCurve { name: "g", values }], error_estimate })
    }

    fn free_space_sample(&self, place: [f64; 2]) -> Sample {
        let Self { request, points, .. } = *self;
        let tolerance = request.tolerance();
        let above = [place[0], place[1], request.height_mm];

        let value = match (request.kernel, request.method) {
            (GreenKernel::Row, Summation::Kummer) => self.row.kummer(place, tolerance),
            (GreenKernel::Row, _) => self.row.ewald(place, tolerance),
            (GreenKernel::Lines, Summation::Kummer) => Lines(points).kummer(place, tolerance),
            (GreenKernel::Lines, _) => Lines(points).ewald(place, tolerance),
            (_, Summation::Windowed) => {
                let depth_mm = SHIFT_WAVELENGTHS * self.frequency.wavelength_mm();
                let shifts = Shifts { count: request.shifts, depth_mm };
                let sum = points.windowed_sum(above, shifts, tolerance);
                return Sample { value: sum.value, error_estimate: sum.error_estimate };
            }
            _ => points.ewald(above, tolerance),
        };
        Sample { value, error_estimate: 0.0 }
    }

    fn title(&self) -> String {
        let GreenRequest { kernel, shifts, theta_deg, phi_deg, .. } = *self.request;
        let subject = match kernel {
            GreenKernel::Layered => format!("Potentials on layer {}", self.layer()),
            GreenKernel::Points if shifts > 0 => format!("Points and {shifts} shifted copies"),
            GreenKernel::Points => "A lattice of points".into(),
            GreenKernel::Lines => "A lattice of lines".into(),
            GreenKernel::Row => "A row of lines".into(),
        };
        format!("{subject}, {}, θ = {theta_deg}°, φ = {phi_deg}°", self.frequency)
    }
}

impl GreenOutcome {
    /// Writes the table and its plots, making the folder if need be.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let mut names = vec!["x_mm".to_owned(), "y_mm".to_owned()];
        let mut rows: Vec<Vec<f64>> = self.places_mm.iter().map(|place| place.to_vec()).collect();
        for KernelCurve { name, values } in &self.curves {
            names.extend([format!("{name}_re"), format!("{name}_im")]);
            for (row, value) in rows.iter_mut().zip(values) {
                row.extend([value.re, value.im]);
            }
        }

        make_folder(folder)?;
        write_table(folder, "green", &names, &rows)?;

        let x_mm: Vec<f64> = self.places_mm.iter().map(|&[x, _]| x).collect();
        Ok(plot_kernels(folder, &self.title, self.unit, &x_mm, &self.curves)?)
    }
}

impl fmt::Display for GreenOutcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {} values in green.csv", self.title, self.places_mm.len())
    }
}

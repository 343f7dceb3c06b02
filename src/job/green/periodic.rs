//! A periodic Green's function across one cell. The sums themselves are in `media::periodic`.

use super::request::{GreenKernel, GreenRequest, Summation};
use super::{GreenOutcome, Places, potential_curves};
use crate::cell::CellModel;
use crate::error::Error;
use crate::job::Job;
use crate::math::C64;
use crate::media::periodic::{Bravais, Layered, Lines, Points, Row, Shifts};
use crate::media::{Frequency, Incidence};
use crate::progress::{Progress, map_counted};
use crate::report::KernelCurve;
use std::cell::Cell;

/// A harmonic of a stack's kernel that is so many times the usual lies on a singularity, to rounding.
const LARGEST_HARMONIC: f64 = 1e5;
/// The distance between the shifted copies of a point, in wavelengths.
const SHIFT_WAVELENGTHS: f64 = 0.4;

/// Sums the function that a checked `request` names.
pub fn tabulate(
    request: &GreenRequest,
    cell: &dyn CellModel,
    frequency: Frequency,
    job: &Job,
) -> Result<GreenOutcome, Error> {
    let problem = Problem::new(request, cell, frequency);
    let places_mm = problem.places_mm();
    let Sums { curves, error_estimate } = match request.kernel {
        GreenKernel::Layered => problem.sum_in_stack(&places_mm, job)?,
        _ => problem.sum_in_free_space(&places_mm, job)?,
    };

    if curves.iter().flat_map(|curve| &curve.values).any(|value| !value.is_finite()) {
        return Err(on_a_singularity());
    }

    let unit = match request.kernel {
        GreenKernel::Lines | GreenKernel::Row => None,
        _ => Some("1/mm"),
    };
    let places = Places::InCell(places_mm);
    Ok(GreenOutcome { title: problem.title(), unit, places, curves, error_estimate })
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
        let layer = self.request.source_layer(self.cell);
        let layered = Layered::new(self.cell.stack(), lattice, self.frequency, layer, tolerance);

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

        let curves = potential_curves(&kernels, self.frequency);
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

        let value = match (request.kernel, request.method()) {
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
            GreenKernel::Points if shifts > 0 => format!("Points and {shifts} shifted copies"),
            GreenKernel::Points => "A lattice of points".into(),
            GreenKernel::Lines => "A lattice of lines".into(),
            GreenKernel::Row => "A row of lines".into(),
            _ => format!("Potentials on layer {}", self.request.source_layer(self.cell)),
        };
        format!("{subject}, {}, θ = {theta_deg}°, φ = {phi_deg}°", self.frequency)
    }
}

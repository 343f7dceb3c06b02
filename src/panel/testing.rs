//! Cells, waves and solves that the tests of the whole panel share.

use super::{Aperture, ApertureShape, Illumination, Layout, PanelSetup, Tangential, WholePanel};
use crate::cell::examples::{cell, shaped};
use crate::cell::{Accuracy, CellModel, ElementCell, NoStore, Settings, Solver, Workload};
use crate::feed::{Polarization, Source};
use crate::geometry::{Direction, Shape};
use crate::math::C64;
use crate::media::{Conductor, FREE_SPACE_OHM, Film, Frequency, Incidence};
use crate::progress::Silent;
use nalgebra::{Matrix2, Vector3};

/// The frequency of the tests, at which a wavelength is 30 mm.
pub const TEN_GHZ: Frequency = Frequency::from_ghz(10.0);

/// A metal so poor that its loss is plain to see.
pub const NICHROME: Conductor =
    Conductor { siemens_per_m: 1e6, roughness_mm: 0.0, thickness_mm: 0.035, dissipates: true };

/// A grounded cell with a centred rectangle on each of some `levels`. See [`cell`] for the `layers`.
pub fn rectangles(
    period_mm: [f64; 2],
    layers: &[(f64, f64, f64)],
    levels: &[usize],
) -> ElementCell {
    shaped(cell(period_mm, layers, levels), &Shape::Rectangle)
}

/// A resistive film on an `interface`.
pub fn film(interface: usize, sheet_ohm: f64) -> Film {
    Film { interface, admittance: Matrix2::identity() * C64::from(FREE_SPACE_OHM / sheet_ohm) }
}

/// The default solver, at some accuracy.
pub fn at_accuracy(accuracy: Accuracy) -> Settings {
    Settings { accuracy, ..Settings::default() }
}

/// Values that are spread evenly within some bounds on each parameter.
pub fn random_layout(aperture: &Aperture, bounds: &[[f64; 2]], seed: u64) -> Layout {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut values = || bounds.iter().map(|[low, high]| low + (high - low) * rng.f64()).collect();
    aperture.sites.iter().map(|_| values()).collect()
}

/// The root mean square of the difference of two fields, over that of the `incident` one.
pub fn difference(first: &[Tangential], second: &[Tangential], incident: &Illumination) -> f64 {
    let squares: f64 = first.iter().zip(second).map(|(a, b)| (a - b).norm_squared()).sum();
    (squares / incident.fields.iter().map(Tangential::norm_squared).sum::<f64>()).sqrt()
}

/// A plane wave whose tangential field at the origin is 1 along the polarization.
#[derive(Clone, Copy)]
pub struct PlaneWave {
    /// Its direction.
    pub incidence: Incidence,
    /// Its amplitude is a Gaussian, which falls to 1/e at these distances along x and y.
    pub waists_mm: [f64; 2],
}

impl PlaneWave {
    /// One that is as strong everywhere.
    pub fn even(incidence: Incidence) -> Self {
        Self { incidence, waists_mm: [f64::INFINITY; 2] }
    }

    /// One that has fallen to exp(−6.25) at the rim of an aperture.
    pub fn tapered(incidence: Incidence, aperture: &Aperture) -> Self {
        Self { incidence, waists_mm: aperture.size_mm().map(|size_mm| size_mm / 5.0) }
    }

    /// Its amplitude at a place on the panel.
    pub fn taper(&self, [x, y]: [f64; 2]) -> f64 {
        (-(x / self.waists_mm[0]).powi(2) - (y / self.waists_mm[1]).powi(2)).exp()
    }
}

impl Source for PlaneWave {
    fn ray(&self, _: Vector3<f64>) -> Direction {
        Direction::new(self.incidence.u, self.incidence.v, -self.incidence.cos_theta())
    }

    fn path_mm(&self, point_mm: Vector3<f64>, _: Frequency) -> f64 {
        self.ray(point_mm).dot(&point_mm)
    }

    fn field(
        &self,
        point_mm: Vector3<f64>,
        frequency: Frequency,
        polarization: Polarization,
    ) -> Vector3<C64> {
        let [x, y] = polarization.of_feed();
        let normal = (x * self.incidence.u + y * self.incidence.v) / self.incidence.cos_theta();
        let phase = -frequency.wavenumber() * self.path_mm(point_mm, frequency);
        Vector3::new(x, y, normal) * C64::from_polar(self.taper([point_mm.x, point_mm.y]), phase)
    }
}

/// A cell on an aperture, with the cell solver that a whole panel is held against.
pub struct Panel {
    /// The cell.
    pub cell: ElementCell,
    /// The aperture.
    pub aperture: Aperture,
    /// The settings of the cell solver and of the whole panel.
    pub settings: Settings,
    /// The cell solver.
    pub solver: Box<dyn Solver>,
}

impl Panel {
    /// A whole grid of so many columns and rows.
    pub fn new(cell: ElementCell, counts: [usize; 2], settings: Settings) -> Self {
        Self {
            aperture: Aperture::new(cell.lattice(), ApertureShape::Rectangle, counts),
            solver: cell.prepare(settings, Workload::Few, &NoStore, &Silent),
            cell,
            settings,
        }
    }

    /// Its whole-panel model, with no limit on memory.
    pub fn model(&self) -> WholePanel<'_> {
        let setup = PanelSetup::new(&self.cell, &self.aperture, self.settings, usize::MAX);
        setup.unwrap().with_solver(&*self.solver)
    }

    /// The same values in every cell.
    pub fn uniform(&self, values: &[f64]) -> Layout {
        vec![values.to_vec(); self.aperture.sites.len()]
    }

    /// A source's wave in x and in y polarization.
    pub fn lit_by(&self, source: &dyn Source) -> Vec<Illumination> {
        let lit = |polarization| Illumination::new(&self.aperture, source, TEN_GHZ, polarization);
        vec![lit(Polarization::X), lit(Polarization::Y)]
    }
}

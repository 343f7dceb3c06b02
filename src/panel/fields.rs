//! The waves that meet a panel and leave it, as one plane wave at each cell.

use super::{Aperture, BySource, CoupledField};
use crate::cell::{Matrix, Order};
use crate::feed::{Polarization, Source};
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use std::f64::consts::PI;
use std::sync::Arc;

/// (Ex, Ey) at the panel's top face, over a cell's centre and in that cell's own frame.
pub type Tangential = nalgebra::Vector2<C64>;

/// The plane wave that each cell sees from one source, at one frequency and polarization.
pub struct Illumination {
    /// The frequency.
    pub frequency: Frequency,
    /// The wave's direction at each site.
    pub incidences: Arc<[Incidence]>,
    /// Its field at each site.
    pub fields: Vec<Tangential>,
    cell_area_mm2: f64,
}

/// The field that leaves a panel. Each cell sends out a plane wave in the mirror direction of its
/// incidence, which has the same phase slope along the panel. Under local periodicity that is all.
#[derive(Clone)]
pub struct PanelField {
    /// The frequency.
    pub frequency: Frequency,
    /// The incidence at each site.
    pub incidences: Arc<[Incidence]>,
    /// The reflected field at each site.
    pub reflected: Vec<Tangential>,
    /// The currents of a whole panel, of whose field `reflected` is only a summary.
    pub coupled: Option<Arc<CoupledField>>,
    cell_area_mm2: f64,
}

/// The share of the source's power that a plane wave carries through one cell.
fn power_through_cell(field: &Tangential, incidence: &Incidence, cell_area_mm2: f64) -> f64 {
    // The field is square to the ray, which fixes its normal part.
    let cos_theta = incidence.cos_theta();
    let normal = (field.x * incidence.u + field.y * incidence.v) / cos_theta;
    (field.norm_squared() + normal.norm_sqr()) * cos_theta * cell_area_mm2 / (4.0 * PI)
}

impl Illumination {
    /// Samples a source at the centre of every cell. See [`Source::field`] for the `polarization`.
    pub fn new(
        aperture: &Aperture,
        source: &dyn Source,
        frequency: Frequency,
        polarization: Polarization,
    ) -> Self {
        let fields = aperture
            .sites
            .iter()
            .map(|site| site.tangential(source.field(site.position_mm, frequency, polarization)))
            .collect();
        Self {
            frequency,
            incidences: aperture.incidences(source).into(),
            fields,
            cell_area_mm2: aperture.lattice.cell_area_mm2(),
        }
    }

    /// The share of the source's power that meets each cell.
    pub fn cell_powers(&self) -> impl Iterator<Item = f64> {
        (0..self.fields.len()).map(|cell| self.cell_power(cell))
    }

    /// The share of the source's power that meets one cell.
    pub fn cell_power(&self, cell: usize) -> f64 {
        power_through_cell(&self.fields[cell], &self.incidences[cell], self.cell_area_mm2)
    }

    /// The share of the source's power that one cell reflects, if its reflection matrix is `s`.
    pub fn reflected_power(&self, cell: usize, s: &Matrix) -> f64 {
        power_through_cell(&(s * self.fields[cell]), &self.incidences[cell], self.cell_area_mm2)
    }

    /// The share of the source's power that leaves one cell in one of its Floquet orders.
    pub fn order_power(&self, cell: usize, order: &Order) -> f64 {
        order.power(self.fields[cell]) * self.cell_area_mm2 / (4.0 * PI)
    }

    /// The share of the source's power that meets the panel.
    pub fn power(&self) -> f64 {
        self.cell_powers().sum()
    }

    /// The field that leaves the panel if each cell has the reflection matrix `s(cell)`.
    pub fn reflected_by(&self, s: impl Fn(usize) -> Matrix) -> PanelField {
        self.leaving(self.fields.iter().enumerate().map(|(cell, field)| s(cell) * field).collect())
    }

    /// The field that leaves the panel if this wave comes back as `reflected`, site by site.
    pub fn leaving(&self, reflected: Vec<Tangential>) -> PanelField {
        PanelField {
            frequency: self.frequency,
            incidences: Arc::clone(&self.incidences),
            reflected,
            coupled: None,
            cell_area_mm2: self.cell_area_mm2,
        }
    }
}

impl PanelField {
    /// The plane waves that radiate, beside any currents.
    pub fn plane_waves(&self) -> &[Tangential] {
        self.coupled.as_ref().map_or(&self.reflected, |coupled| &coupled.bare)
    }

    /// Fields that stand for the errors of a whole panel's solve, if it comes from one.
    pub fn errors(&self) -> Option<BySource<Self>> {
        let of_error = |error: &Vec<Tangential>| Self {
            reflected: error.clone(),
            coupled: None,
            ..self.clone()
        };
        Some(self.coupled.as_ref()?.quality.as_ref()?.errors.map(of_error))
    }

    /// The share of the source's power that the cells reflect.
    pub fn power(&self) -> f64 {
        let waves = self.reflected.iter().zip(self.incidences.iter());
        waves
            .map(|(field, incidence)| power_through_cell(field, incidence, self.cell_area_mm2))
            .sum()
    }
}

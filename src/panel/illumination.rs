//! The feed's wave at each cell.

use crate::antenna::Antenna;
use crate::cell::Matrix;
use crate::coverage::Channel;
use crate::feed::Polarization;
use crate::math::C64;
use crate::media::Incidence;

/// (Ex, Ey) at the panel's top face, over a cell's centre.
pub type Tangential = nalgebra::Vector2<C64>;

/// The plane wave that each cell sees.
pub struct Illumination {
    /// Its direction.
    pub incidences: Vec<Incidence>,
    /// Its field.
    pub fields: Vec<Tangential>,
    cell_area_mm2: f64,
}

impl Antenna {
    /// The beam that a plate would make of the feed's wave for this one. Turned elements keep the hand that it reverses.
    pub fn as_off_a_plate(&self, polarization: Polarization) -> Polarization {
        match polarization {
            Polarization::Rhcp if self.cell.rotates() => Polarization::Lhcp,
            Polarization::Lhcp if self.cell.rotates() => Polarization::Rhcp,
            other => other,
        }
    }
}

impl Illumination {
    /// The illumination for one channel.
    pub fn new(antenna: &Antenna, channel: Channel) -> Self {
        Self::of_plate(
            antenna,
            Channel { polarization: antenna.as_off_a_plate(channel.polarization), ..channel },
        )
    }

    /// The same for cells that reverse a circular wave's hand, as a plate does.
    pub fn of_plate(antenna: &Antenna, channel: Channel) -> Self {
        let feed = &antenna.feeds[channel.carrier.feed];
        let field = |centre_mm| {
            feed.field(centre_mm, channel.carrier.frequency, channel.polarization).into()
        };
        Self {
            incidences: antenna.incidences(channel.carrier.feed),
            fields: antenna.aperture.sites.iter().map(|site| field(site.centre_mm)).collect(),
            cell_area_mm2: antenna.aperture.lattice.cell_area_mm2(),
        }
    }

    /// The fields that cells with these matrices reflect.
    pub fn reflected(&self, matrices: &[Matrix]) -> Vec<Tangential> {
        matrices.iter().zip(&self.fields).map(|(s, field)| s * field).collect()
    }

    /// The share of the feed's power that plane waves with these `fields` carry through each cell.
    pub fn powers<'a>(&'a self, fields: &'a [Tangential]) -> impl Iterator<Item = f64> {
        fields.iter().zip(&self.incidences).map(|(field, incidence)| {
            let cosine = incidence.cos_theta();
            let normal = (field.x * incidence.u + field.y * incidence.v) / cosine;
            (field.norm_squared() + normal.norm_sqr()) * cosine * self.cell_area_mm2
                / (4.0 * std::f64::consts::PI)
        })
    }
}

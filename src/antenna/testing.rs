//! Antennas that tests share.

use super::Antenna;
use crate::cell::examples::one_patch_x;
use crate::coverage::{Beam, Limits, Region, Zone};
use crate::feed::{PointFeed, Polarization};
use crate::geometry::Frame;
use crate::media::Frequency;
use crate::panel::{Aperture, ApertureShape};

/// The frequency of [`antenna`], at which its period is about half a wavelength.
pub const FREQUENCY: Frequency = Frequency::from_ghz(10.0);

/// A zone that is square in the beam frame's (u, v).
pub fn square_zone(centre: [f64; 2], half_width: f64, limits: Limits) -> Zone {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]];
    let outline = corners.map(|[u, v]| [centre[0] + u * half_width, centre[1] + v * half_width]);
    Zone { name: "square".into(), region: Region::polygon(outline.into()), entry: Some(0), limits }
}

/// An antenna of single patches, with one beam in x and y polarization. The beam has a square zone
/// around its frame's axis, which asks for 15 dBi.
pub fn antenna(
    shape: ApertureShape,
    counts: [usize; 2],
    feed: PointFeed,
    tilt_deg: f64,
    zone_half_width: f64,
) -> Antenna {
    let limits = Limits { min_gain_dbi: Some(15.0), ..Limits::default() };
    let beam = Beam {
        name: "beam".into(),
        feed: 0,
        polarizations: vec![Polarization::X, Polarization::Y],
        frequencies: vec![FREQUENCY],
        bands: Vec::new(),
        zones: vec![square_zone([0.0; 2], zone_half_width, limits)],
    };

    let cell = one_patch_x();
    Antenna {
        aperture: Aperture::new(cell.lattice, shape, counts),
        cell: Box::new(cell),
        feeds: vec![Box::new(feed)],
        beam_frame: Frame::tilted(tilt_deg),
        satellite: None,
        beams: vec![beam],
    }
}

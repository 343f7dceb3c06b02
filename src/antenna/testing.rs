//! Antennas that tests share.

use crate::antenna::Antenna;
use crate::cell::examples::one_patch_x;
use crate::coverage::{Beam, Limits, Region, Zone};
use crate::feed::{PointFeed, Polarization};
use crate::geometry::Frame;
use crate::media::Frequency;
use crate::panel::{Aperture, ApertureShape};

/// The frequency of [`antenna`], at which its period is about half a wavelength.
pub const FREQUENCY: Frequency = Frequency::from_ghz(10.0);

/// An antenna in x and y, with a square zone of that half width around its beam frame's axis.
pub fn antenna(
    shape: ApertureShape,
    counts: [usize; 2],
    feed: PointFeed,
    tilt_deg: f64,
    half_width: f64,
) -> Antenna {
    let cell = one_patch_x();
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]];
    let region = Region::polygon(
        corners.iter().map(|corner| corner.map(|side| side * half_width)).collect(),
    );
    let zone = Zone {
        name: "square".into(),
        region,
        entry: Some(0),
        limits: Limits { min_gain_dbi: Some(15.0), ..Limits::default() },
    };
    let polarizations = vec![Polarization::X, Polarization::Y];
    Antenna {
        aperture: Aperture::new(cell.lattice, shape, counts),
        cell: Box::new(cell),
        feeds: vec![Box::new(feed)],
        beam_frame: Frame::tilted(tilt_deg),
        satellite: None,
        beams: vec![Beam {
            name: "beam".into(),
            feed: 0,
            polarizations,
            frequencies: vec![FREQUENCY],
            bands: Vec::new(),
            zones: vec![zone],
        }],
    }
}

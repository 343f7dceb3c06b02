//! A rippled surface for the machine shop: a solid as STL, and its top as a depth map.
//!
//! Every cell has the same profile h(x, y), scaled by that cell's own depth d. So the surface is
//! z = z₀ + d h(x, y), where z₀ is the plane of the flat interface and the panel's top face is z =
//! 0. Both formats sample it on a grid that has the same points in every cell.

mod depth_map;
mod stl;

use super::{Artwork, OutputFile, interface_name};
use crate::cell::{Profile, Surface};
use crate::formats::atomic::WriteFailure;
use crate::math::extent;
use crate::panel::Aperture;
use std::f64::consts::PI;

/// The thickness of the solid under a surface's lowest point.
pub const BACKING_MM: f64 = 3.0;

/// The samples of a panel. Each makes two facets of 50 bytes, so an STL file stays near 200 MB.
const MAX_SAMPLES: f64 = 2e6;

/// The steps in each period of a profile's highest harmonic, where there is room. They keep the
/// facets of a sinusoid within (π/32)²/2, or 0.5%, of its amplitude.
const STEPS_PER_PERIOD: i32 = 32;

/// Above this order a profile gets no more steps, until they fall to the least in a period.
/// That trades the accuracy of its finest ripples for the size of the file.
const MAX_FINELY_SAMPLED_ORDER: i32 = 4;
const MIN_STEPS_PER_PERIOD: i32 = 8;

/// A solid for each surface.
pub fn solids(artwork: &Artwork) -> Result<Vec<OutputFile>, WriteFailure> {
    let mut files = Vec::new();
    for carving in Carving::all(artwork) {
        files.push(OutputFile::new(format!("{}.stl", carving.name()), stl::encode(&carving)?));
    }
    Ok(files)
}

/// A depth map for each surface.
pub fn depth_maps(artwork: &Artwork) -> Result<Vec<OutputFile>, WriteFailure> {
    let mut files = Vec::new();
    for carving in Carving::all(artwork) {
        files
            .push(OutputFile::new(format!("{}.png", carving.name()), depth_map::encode(&carving)?));
    }
    Ok(files)
}

/// One surface over the whole panel.
pub struct Carving<'a> {
    /// The layer whose top it is. 0 is the ground.
    pub interface: usize,
    /// Its least and greatest z.
    pub z_range_mm: [f64; 2],
    aperture: &'a Aperture,
    profile: &'a Profile,
    /// The depth of each cell.
    depths_mm: &'a [f64],
    /// The z of its flat plane.
    plane_mm: f64,
    /// The steps across a cell, along x and y.
    steps: [usize; 2],
}

impl<'a> Carving<'a> {
    /// Every surface of a panel.
    pub fn all(artwork: &'a Artwork) -> Vec<Self> {
        let Some(relief) = artwork.antenna.cell.relief() else { return Vec::new() };
        relief.surfaces.iter().map(|surface| Self::new(artwork, surface)).collect()
    }

    fn new(artwork: &'a Artwork, surface: &'a Surface) -> Self {
        let Surface { interface, profile } = surface;
        let aperture = &artwork.antenna.aperture;
        let stack = artwork.antenna.cell.stack();
        let plane_mm = -stack.separation_mm(*interface, stack.layers.len());

        // z is linear in both the depth and the profile's height, so its extremes are at theirs.
        let heights = profile.extremes();
        let depths_mm = extent(artwork.depths_mm.iter().copied());
        let candidates_mm = depths_mm.map(|depth| heights.map(|height| plane_mm + height * depth));

        Self {
            interface: *interface,
            z_range_mm: extent(candidates_mm.into_iter().flatten()),
            aperture,
            profile,
            depths_mm: &artwork.depths_mm,
            plane_mm,
            steps: steps_across_cell(profile, aperture),
        }
    }

    /// The stem of the names of its files.
    pub fn name(&self) -> String {
        format!("surface-{}", interface_name(self.interface))
    }

    /// A bound on how far a facet is from the true surface.
    pub fn facet_error_mm(&self) -> f64 {
        // A chord over a phase step 2δ departs from a unit sinusoid by at most δ²/2. A facet's
        // longest chord is its diagonal, along which the steps in x and y add.
        let harmonic_errors = self.profile.harmonics.iter().map(|(orders, coefficient)| {
            let [along_x, along_y] =
                [0, 1].map(|axis| PI * f64::from(orders[axis].abs()) / self.steps[axis] as f64);
            coefficient.norm() * (along_x + along_y).powi(2) / 2.0
        });

        let [_, greatest_depth_mm] = extent(self.depths_mm.iter().copied());
        harmonic_errors.sum::<f64>() * greatest_depth_mm
    }
}

/// The steps along x and y that follow a profile well, or as many as the panel has room for.
fn steps_across_cell(profile: &Profile, aperture: &Aperture) -> [usize; 2] {
    let ideal = profile.orders().map(|order| {
        let fine = STEPS_PER_PERIOD * order.min(MAX_FINELY_SAMPLED_ORDER);
        f64::from(fine.max(MIN_STEPS_PER_PERIOD * order).max(2))
    });

    let [columns, rows] = aperture.counts;
    let samples_per_cell = MAX_SAMPLES / (columns * rows) as f64;
    let affordable_share = (samples_per_cell / (ideal[0] * ideal[1])).sqrt().min(1.0);

    // An even count puts a sample at the cell's centre, where a cosine has its crest.
    ideal.map(|steps| (steps * affordable_share / 2.0).ceil() as usize * 2)
}

/// A surface on a grid over the whole panel, which has the same points in every cell.
struct SurfaceGrid<'a> {
    carving: &'a Carving<'a>,
    /// The x and the y of those points, in shares of the periods from a cell's centre.
    shares: [Vec<f64>; 2],
    /// The profile's height at each of them for a depth of 1, with y changing fastest.
    unit_heights: Vec<f64>,
}

impl<'a> SurfaceGrid<'a> {
    fn new(carving: &'a Carving, shares: [Vec<f64>; 2]) -> Self {
        let unit_heights = carving.profile.heights([&shares[0], &shares[1]]);
        Self { carving, shares, unit_heights }
    }

    /// How many columns and rows of points it has.
    fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.carving.aperture.counts[axis] * self.shares[axis].len())
    }

    /// The x, y and z of the point in a column and row, if the panel has a cell there.
    fn point_mm(&self, index: [usize; 2]) -> Option<[f64; 3]> {
        let Carving { aperture, plane_mm, depths_mm, .. } = *self.carving;
        let site = aperture.site_at([0, 1].map(|axis| index[axis] / self.shares[axis].len()))?;
        let within = [0, 1].map(|axis| index[axis] % self.shares[axis].len());

        let centre_mm = aperture.sites[site].centre_mm;
        let period_mm = aperture.lattice.period_mm;
        let [x, y] =
            [0, 1].map(|axis| centre_mm[axis] + self.shares[axis][within[axis]] * period_mm[axis]);

        let height = self.unit_heights[within[0] * self.shares[1].len() + within[1]];
        Some([x, y, plane_mm + height * depths_mm[site]])
    }
}

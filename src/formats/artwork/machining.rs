//! A rippled interface for the machine shop: a solid as STL, and its top as a depth map.

use super::{Artwork, Made, interface_name};
use crate::cell::{Profile, Surface};
use crate::math::{extent, linspace};
use crate::panel::Aperture;
use std::f64::consts::PI;
use stl_io::{Normal, Triangle, Vertex};

/// The solid under a surface's lowest point.
pub const BACKING_MM: f64 = 3.0;
/// The samples of a panel, which keep an STL file under about 200 MB.
const MAX_SAMPLES: f64 = 2e6;
/// Steps for each turn of a profile's highest harmonic, where there is room.
const STEPS: i32 = 32;
/// Two cells meet in a wall that leans by this share of the period, so that the solid is one piece.
const LEAN: f64 = 1e-3;

/// One surface over the whole panel.
pub struct Carving<'a> {
    aperture: &'a Aperture,
    profile: &'a Profile,
    depths_mm: &'a [f64],
    /// Its name in files.
    pub name: String,
    /// Steps across a cell, along x and y.
    steps: [usize; 2],
    /// The z of its flat plane, and its least and greatest z. The top face is z = 0.
    plane_mm: f64,
    pub range_mm: [f64; 2],
}

impl<'a> Carving<'a> {
    /// Every surface of a panel.
    pub fn all(artwork: &'a Artwork) -> impl Iterator<Item = Self> {
        let (aperture, stack, depths_mm) =
            (&artwork.antenna.aperture, artwork.antenna.cell.stack(), &artwork.depths_mm[..]);
        let room = MAX_SAMPLES / (aperture.counts[0] * aperture.counts[1]) as f64;
        artwork.antenna.cell.relief().into_iter().flat_map(|relief| &relief.surfaces).map(
            move |Surface { interface, profile }| {
                let wanted = profile
                    .orders()
                    .map(|order| (STEPS * order.min(4)).max(8 * order).max(2) as f64);
                let share = (room / (wanted[0] * wanted[1])).sqrt().min(1.0);
                let plane_mm = -stack.separation_mm(*interface, stack.layers.len());
                let (unit, depths) = (profile.extremes(), extent(depths_mm.iter().copied()));
                let range_mm = extent(
                    depths.iter().flat_map(|depth| unit.map(|height| plane_mm + height * depth)),
                );
                let steps = wanted.map(|steps| (steps * share / 2.0).ceil() as usize * 2);
                Self {
                    aperture,
                    profile,
                    depths_mm,
                    name: format!("surface-{}", interface_name(*interface)),
                    steps,
                    plane_mm,
                    range_mm,
                }
            },
        )
    }

    /// A bound on how far a facet is from the true surface.
    pub fn facet_error_mm(&self) -> f64 {
        let bend = |&(orders, c): &([i32; 2], crate::math::C64)| {
            c.norm()
                * (0..2)
                    .map(|axis| PI * f64::from(orders[axis].abs()) / self.steps[axis] as f64)
                    .sum::<f64>()
                    .powi(2)
                / 2.0
        };
        self.profile.harmonics.iter().map(bend).sum::<f64>()
            * extent(self.depths_mm.iter().copied())[1]
    }

    /// The place and height of each sample of a grid with the same `shares` of every cell, if its cell is kept.
    fn sampler(&self, shares: [Vec<f64>; 2]) -> impl Fn([usize; 2]) -> Option<[f64; 3]> {
        let unit = self.profile.heights([&shares[0], &shares[1]]);
        move |at| {
            let site = self.aperture.site_at([0, 1].map(|axis| at[axis] / shares[axis].len()))?;
            let within = [0, 1].map(|axis| at[axis] % shares[axis].len());
            let [x, y] = [0, 1].map(|axis| {
                self.aperture.sites[site].centre_mm[axis]
                    + shares[axis][within[axis]] * self.aperture.lattice.period_mm[axis]
            });
            Some([
                x,
                y,
                self.plane_mm
                    + unit[within[0] * shares[1].len() + within[1]] * self.depths_mm[site],
            ])
        }
    }

    fn stl(&self) -> std::io::Result<Vec<u8>> {
        let sample = self.sampler(self.steps.map(|steps| {
            linspace(-0.5, 0.5, steps + 1)
                .map(|share| share.clamp(LEAN - 0.5, 0.5 - LEAN))
                .collect()
        }));
        let quad = |[i, j]: [usize; 2]| {
            Some([
                sample([i, j])?,
                sample([i.wrapping_add(1), j])?,
                sample([i.wrapping_add(1), j.wrapping_add(1)])?,
                sample([i, j.wrapping_add(1)])?,
            ])
        };
        let (floor, mut triangles) = (self.range_mm[0] - BACKING_MM, Vec::new());
        let mut add = |corners: [[f64; 3]; 3]| {
            let [a, b, c] = corners.map(nalgebra::Vector3::from);
            let normal = (b - a).cross(&(c - a)).try_normalize(0.0).unwrap_or_default();
            triangles.push(Triangle {
                normal: Normal::new([0, 1, 2].map(|axis| normal[axis] as f32)),
                vertices: corners.map(|at| Vertex::new(at.map(|mm| mm as f32))),
            });
        };
        let [columns, rows] =
            [0, 1].map(|axis| self.aperture.counts[axis] * (self.steps[axis] + 1));
        for (i, j) in (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j))) {
            let Some(top) = quad([i, j]) else { continue };
            add([top[0], top[1], top[2]]);
            add([top[0], top[2], top[3]]);
            for (side, beyond) in
                [[i, j.wrapping_sub(1)], [i + 1, j], [i, j + 1], [i.wrapping_sub(1), j]]
                    .into_iter()
                    .enumerate()
            {
                if quad(beyond).is_none() {
                    // The whole rim can be seen from the centre, so the floor is a fan.
                    let [from, to] = [top[side], top[(side + 1) % 4]];
                    let [under_from, under_to] = [from, to].map(|[x, y, _]| [x, y, floor]);
                    [
                        [from, under_from, under_to],
                        [from, under_to, to],
                        [[0.0, 0.0, floor], under_to, under_from],
                    ]
                    .into_iter()
                    .for_each(&mut add);
                }
            }
        }
        let mut bytes = Vec::new();
        stl_io::write_stl(&mut bytes, triangles.iter()).map(|()| bytes)
    }

    fn depth_map(&self) -> Result<Vec<u8>, png::EncodingError> {
        // Programs for carving expect square pixels.
        let period = self.aperture.lattice.period_mm;
        let pitch_mm = (period[0] / self.steps[0] as f64)
            .min(period[1] / self.steps[1] as f64)
            .max((self.aperture.area_mm2() / (10.0 * MAX_SAMPLES)).sqrt());
        let steps = period.map(|period| (period / pitch_mm).round().max(1.0) as usize);
        let sample = self.sampler(
            steps.map(|steps| (0..steps).map(|i| (i as f64 + 0.5) / steps as f64 - 0.5).collect()),
        );
        let ([columns, rows], [low, high]) =
            ([0, 1].map(|axis| self.aperture.counts[axis] * steps[axis]), self.range_mm);
        let grey = |at: [usize; 2]| {
            sample(at).filter(|_| high > low).map_or(u16::MAX, |[.., z]| {
                ((z - low) / (high - low) * f64::from(u16::MAX)).round() as u16
            })
        };
        let pixels: Vec<u8> = (0..rows)
            .rev()
            .flat_map(|j| (0..columns).map(move |i| [i, j]))
            .flat_map(|at| grey(at).to_be_bytes())
            .collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
        let [xppu, yppu] =
            [0, 1].map(|axis| (1e3 * steps[axis] as f64 / period[axis]).round() as u32);
        encoder.set_depth(png::BitDepth::Sixteen);
        encoder.set_pixel_dims(Some(png::PixelDimensions { xppu, yppu, unit: png::Unit::Meter }));
        encoder.add_text_chunk(
            "Description".into(),
            format!("Black is z = {low} mm and white is z = {high} mm"),
        )?;
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(bytes)
    }
}

/// A solid for each surface.
pub fn solids(artwork: &Artwork) -> Made {
    Carving::all(artwork)
        .map(|carving| Ok((format!("{}.stl", carving.name), carving.stl()?)))
        .collect()
}

/// A depth map for each surface.
pub fn depth_maps(artwork: &Artwork) -> Made {
    Carving::all(artwork)
        .map(|carving| Ok((format!("{}.png", carving.name), carving.depth_map()?)))
        .collect()
}

//! GDSII: one cell of boundaries, with a micrometre as the user's unit.
//!
//! It takes a dozen kinds of record, each a big-endian length, a kind and its data.

use super::{Artwork, FIDUCIAL_MM, Made};
use crate::math::linspace;
use std::f64::consts::TAU;

/// The layers of the ground and the outline. Other copper has the number of the layer it lies on.
pub const GROUND_LAYER: i16 = 100;
pub const OUTLINE_LAYER: i16 = 101;
/// The most points that one record holds.
const MAX_POINTS: usize = 8190;

const HEADER: u16 = 0x0002;
const BEGIN_LIBRARY: u16 = 0x0102;
const LIBRARY_NAME: u16 = 0x0206;
const UNITS: u16 = 0x0305;
const END_LIBRARY: u16 = 0x0400;
const BEGIN_CELL: u16 = 0x0502;
const CELL_NAME: u16 = 0x0606;
const END_CELL: u16 = 0x0700;
const BOUNDARY: u16 = 0x0800;
const LAYER: u16 = 0x0d02;
const DATA_TYPE: u16 = 0x0e02;
const POINTS: u16 = 0x1003;
const END_ELEMENT: u16 = 0x1100;

/// A positive number in the format's own form: a power of 16 in excess 64, and 56 bits of fraction.
fn real(value: f64) -> [u8; 8] {
    let exponent = (value.log2() / 4.0).floor() as i32 + 1;
    let fraction = (value * 2_f64.powi(56 - 4 * exponent)) as u64;
    (((exponent + 64) as u64) << 56 | fraction).to_be_bytes()
}

fn record(bytes: &mut Vec<u8>, kind: u16, data: &[u8]) {
    bytes.extend([data.len() as u16 + 4, kind].map(u16::to_be_bytes).as_flattened());
    bytes.extend(data);
}

pub fn files(artwork: &Artwork) -> Made {
    // Coordinates are 32-bit, so a panel over 4 m across needs a coarser step than a nanometre.
    let reach_mm = artwork.reach_mm().into_iter().fold(0.0, f64::max);
    let steps_per_mm = [1e6, 1e5, 1e4, 1e3].into_iter().find(|steps| reach_mm * steps < 2e9);
    let steps_per_mm = steps_per_mm.ok_or("the panel is too large for GDSII")?;
    // A fixed date makes the same layout give the same bytes.
    let dates = [[2000_i16, 1, 1, 0, 0, 0].map(i16::to_be_bytes); 2];
    let (mut bytes, dates) = (Vec::new(), dates.as_flattened().as_flattened());
    record(&mut bytes, HEADER, &600_i16.to_be_bytes());
    record(&mut bytes, BEGIN_LIBRARY, dates);
    record(&mut bytes, LIBRARY_NAME, b"REFLECTARRAY");
    record(&mut bytes, UNITS, [1e3 / steps_per_mm, 1e-3 / steps_per_mm].map(real).as_flattened());
    record(&mut bytes, BEGIN_CELL, dates);
    record(&mut bytes, CELL_NAME, b"PANEL\0");
    let mut boundary = |layer: i16, ring: &mut dyn Iterator<Item = [f64; 2]>| {
        let points: Vec<_> =
            ring.flatten().map(|mm| ((mm * steps_per_mm).round() as i32).to_be_bytes()).collect();
        if points.len() > 2 * MAX_POINTS {
            return Err(format!("GDSII holds at most {MAX_POINTS} corners in an outline"));
        }
        record(&mut bytes, BOUNDARY, &[]);
        record(&mut bytes, LAYER, &layer.to_be_bytes());
        record(&mut bytes, DATA_TYPE, &[0; 2]);
        record(&mut bytes, POINTS, points.as_flattened());
        record(&mut bytes, END_ELEMENT, &[]);
        Ok(())
    };
    for level in &artwork.levels {
        let layer = if level.layer == 0 { GROUND_LAYER } else { level.layer as i16 };
        for ring in level.metal.iter().flat_map(super::pieces::solid_rings) {
            boundary(layer, &mut ring.coords().map(|at| [at.x, at.y]))?;
        }
        for &[x, y] in &level.fiducials {
            let rim = |angle: f64| {
                [
                    x + FIDUCIAL_MM / 2.0 * (angle % TAU).cos(),
                    y + FIDUCIAL_MM / 2.0 * (angle % TAU).sin(),
                ]
            };
            boundary(layer, &mut linspace(0.0, TAU, 65).map(rim))?;
        }
    }
    boundary(OUTLINE_LAYER, &mut artwork.outline.coords().map(|at| [at.x, at.y]))?;
    record(&mut bytes, END_CELL, &[]);
    record(&mut bytes, END_LIBRARY, &[]);
    Ok(vec![("panel.gds".into(), bytes)])
}

//! The fill of the matrix. The solver as a whole is tested with the cells that it solves, in
//! `cell::elements`.

use super::{Current, Region, Rooftop, SmoothFill};
use crate::cell::examples::cell;
use crate::geometry::{Measure, ParametricShape, Rotation, Shape};
use crate::media::{Frequency, Incidence, Lattice};

fn centred(shape: Shape, on_layer: usize) -> Region {
    let rotation = Rotation::Fixed { angle_deg: 0.0 };
    let shape = ParametricShape { shape, offset_mm: [0.0; 2], rotation, slot: false };
    Region { shape, on_layer, sheet_ohm: 0.0 }
}

#[test]
fn the_fft_fills_what_direct_quadrature_does() {
    // Two levels on a skew grid, with curved facets and with rooftops that cross the cell's wall.
    let lattice = Lattice { period_mm: [12.0, 10.0], staggered: true };
    let stack = cell(lattice.period_mm, &[(2.0, 2.2, 0.01); 2], &[]).stack;
    let split_ring = Shape::RoundRing { width: Measure::Share(0.2), gaps: 1, gap_deg: 30.0 };
    let regions = vec![centred(Shape::strip(0), 1), centred(split_ring, 2)];
    let rooftop = Rooftop::for_regions(lattice, stack, regions, Current::Electric, &[9.8; 2]);

    let incidence = Incidence::from_degrees(30.0, 35.0);
    let part = rooftop.smooth_part(Frequency::from_ghz(10.0), incidence, &[3.0, 8.0], 0).unwrap();
    let direct = part.fill(SmoothFill::Direct);
    let difference = (part.fill(SmoothFill::Fft) - &direct).norm_max() / direct.norm_max();

    println!("FFT against direct quadrature: {difference:.2e}");
    assert!(difference < 7e-4, "{difference}");
}

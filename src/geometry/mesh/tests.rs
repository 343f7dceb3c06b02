//! Meshes cover their shapes exactly, and their facets meet side to side.

use super::{Facet, FacetSide, Mesh, Topology};
use crate::geometry::plane::Point;
use crate::geometry::{Measure, ParametricShape, Rotation, Shape};
use crate::math::quadrature::unit_gauss;
use crate::media::Lattice;
use std::f64::consts::PI;

const PERIOD_MM: [f64; 2] = [12.0, 11.0];

fn patch(shape: Shape, angle_deg: f64) -> ParametricShape {
    let rotation = Rotation::Fixed { angle_deg };
    ParametricShape { shape, offset_mm: [0.0; 2], rotation, slot: false }
}

fn slot(shape: Shape) -> ParametricShape {
    ParametricShape { slot: true, ..patch(shape, 0.0) }
}

/// A mesh of a shape that is 8 mm by 6 mm, or 8 mm if it has one size.
fn mesh_of(shape: &ParametricShape) -> Mesh {
    let placed = shape.place(&mut [8.0, 6.0].into_iter(), PERIOD_MM);

    let topology = Topology::new(&placed, Lattice::rectangular(PERIOD_MM)).unwrap();
    // Unequal counts show up a block that is in the wrong chain.
    let step_counts: Vec<usize> = (0..topology.chains.len()).map(|chain| 3 + chain % 3).collect();
    let mesh = Mesh::new(&topology, &step_counts);
    assert_eq!(mesh.facets.len(), topology.facet_count(&step_counts));
    mesh
}

fn area_mm2(facet: &Facet) -> f64 {
    let [along_u, along_v] = facet.steps;
    let mut area = 0.0;
    for &(u, u_weight) in unit_gauss(12) {
        for &(v, v_weight) in unit_gauss(12) {
            let [r_s, r_t] = facet.block.at([along_u.at(u), along_v.at(v)]).tangents;
            let jacobian = r_s.perp(&r_t).abs() * along_u.slope(u) * along_v.slope(v);
            area += u_weight * v_weight * jacobian;
        }
    }
    area
}

fn middle_of(mesh: &Mesh, side: FacetSide) -> Point {
    let facet = &mesh.facets[side.facet];
    let [u, v] = side.side.coordinates(0.5);
    facet.block.at([facet.steps[0].at(u), facet.steps[1].at(v)]).position + side.shift
}

#[test]
fn every_mesh_has_the_area_of_its_shape_and_no_cracks() {
    let width = Measure::Fixed(1.0);
    let triangle = Shape::polygon(vec![vec![[-0.5, -0.25], [0.5, -0.25], [0.1, 0.25]]]);
    let split_ring = Shape::RoundRing { width, gaps: 2, gap_deg: 18.0 };
    let cell_mm2 = PERIOD_MM[0] * PERIOD_MM[1];
    let shapes_and_areas = [
        (patch(Shape::cross(width), 20.0), 13.0),
        (slot(Shape::cross(width)), cell_mm2 - 13.0),
        (patch(Shape::square_ring(width), 0.0), 28.0),
        (patch(Shape::Ellipse, 20.0), 12.0 * PI),
        (slot(Shape::ring(width)), cell_mm2 - 7.0 * PI),
        (patch(split_ring, 20.0), 0.9 * 7.0 * PI),
        (patch(Shape::strip(0), 0.0), 8.0 * PERIOD_MM[0]),
        (patch(triangle, 0.0), 16.0),
    ];

    for (shape, expected_mm2) in shapes_and_areas {
        let mesh = mesh_of(&shape);
        let found_mm2: f64 = mesh.facets.iter().map(area_mm2).sum();
        assert!((found_mm2 / expected_mm2 - 1.0).abs() < 1e-12, "{found_mm2} {expected_mm2}");

        for &[first, second] in &mesh.inner_edges {
            let crack_mm = (middle_of(&mesh, first) - middle_of(&mesh, second)).norm();
            assert!(crack_mm < 1e-12, "{crack_mm} mm in the shape of {expected_mm2} mm²");
        }
    }
}

//! Drawings whose areas are known.

use super::curves::CHORD_RADIANS;
use super::*;
use crate::formats::testing::{assert_refused, damaged, file};
use crate::geometry::plane::sides;
use crate::seeded;
use proptest::prelude::*;

/// In inches: a square whose top bulges into a half circle, and a triangle of loose lines.
fn sample() -> String {
    let triangle = [[1, 1, 2, 1], [1, 2, 2, 1], [1, 2, 1, 1]]
        .map(|[x1, y1, x2, y2]| format!("0 LINE 10 {x1} 20 {y1} 11 {x2} 21 {y2} "))
        .concat();
    let square = "0 LWPOLYLINE 90 4 70 1 10 0 20 0 10 4 20 0 10 4 20 4 42 1 10 0 20 4";

    let pairs = format!(
        "0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC \
         0 SECTION 2 ENTITIES {square} {triangle}0 ENDSEC 0 EOF "
    );
    pairs.replace(' ', "\n")
}

fn parse(text: &str) -> Result<Drawing, InputError> {
    Drawing::parse(&file("d.dxf", text))
}

fn square_inches(ring: &Ring) -> f64 {
    let twice_area: f64 = sides(ring).map(|[from, to]| from.perp(&to)).sum();
    twice_area.abs() / 2.0 / 25.4_f64.powi(2)
}

#[test]
fn lines_are_joined_and_bulges_followed() {
    let Drawing { rings, assumptions } = parse(&sample()).unwrap();
    assert_eq!(rings.len(), 2);
    assert_eq!(assumptions.len(), 1);

    // The half circle is twelve triangles with two sides of 2.
    let half_circle = 24.0 * CHORD_RADIANS.sin();
    assert!((square_inches(&rings[0]) - 0.5).abs() < 1e-12);
    assert!((square_inches(&rings[1]) - 16.0 - half_circle).abs() < 1e-12);
}

#[test]
fn an_open_outline_is_refused() {
    let open = sample().replace("90\n4\n70\n1", "90\n4\n70\n0");
    assert_refused(parse(&open), "left open");
}

/// A drawing in inches with the block `B`, a unit square about (1, 1), and some `entities`.
fn with_block(entities: &str) -> String {
    let pairs = format!(
        "0 SECTION 2 HEADER 9 $INSUNITS 70 1 0 ENDSEC 0 SECTION 2 BLOCKS 0 BLOCK 2 B 10 1 20 1 \
         0 LWPOLYLINE 90 4 70 1 10 0.5 20 0.5 10 1.5 20 0.5 10 1.5 20 1.5 10 0.5 20 1.5 0 ENDBLK 0 ENDSEC \
         0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF "
    );
    pairs.replace(' ', "\n")
}

const PLACED_TWICE: &str = "0 INSERT 2 B 10 5 20 0 41 2 42 3 50 90 70 2 44 4";
const ELLIPSE: &str = "0 ELLIPSE 10 1 20 2 11 0 21 3 40 0.5 41 0 42 6.283185307179586";
/// A quarter of the unit circle, and the two radii that close it.
const SPLINE: &str = "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 0.7071067811865476 41 1 \
    10 1 20 0 30 0 10 1 20 1 30 0 10 0 20 1 30 0 0 LWPOLYLINE 90 3 70 0 10 0 20 1 10 0 20 0 10 1 20 0";
/// An L of length 5 and width 0.5.
const WIDE_LINE: &str = "0 LWPOLYLINE 90 3 70 0 43 0.5 10 0 20 0 10 3 20 0 10 3 20 2";

#[test]
fn blocks_ellipses_splines_and_wide_lines_have_their_own_areas() {
    let pi = std::f64::consts::PI;

    // Chords of 15° leave out 1.14% of a circle.
    for (entities, area, share) in [
        (PLACED_TWICE, 12.0, 1e-12),
        (ELLIPSE, 4.5 * pi, 0.012),
        (SPLINE, pi / 4.0, 0.014),
        (WIDE_LINE, 2.5, 1e-7),
    ] {
        let rings = parse(&with_block(entities)).unwrap().rings;
        let found: f64 = rings.iter().map(square_inches).sum();
        assert!((found / area - 1.0).abs() < share, "{found} for {entities}");
    }

    let placed = bounds(&parse(&with_block(PLACED_TWICE)).unwrap().rings);
    let expected = [[3.5, 6.5], [-1.0, 5.0]];
    assert!(
        placed
            .as_flattened()
            .iter()
            .zip(expected.as_flattened())
            .all(|(a, b)| (a / 25.4 - b).abs() < 1e-12)
    );
}

#[test]
fn a_taper_and_a_block_within_itself_are_refused() {
    assert_refused(
        parse(&with_block(&WIDE_LINE.replace("10 3 20 0", "10 3 20 0 40 1 41 2"))),
        "width",
    );
    let endless = with_block(PLACED_TWICE).replace("0\nENDBLK", "0\nINSERT\n2\nB\n0\nENDBLK");
    assert_refused(parse(&endless), "within itself");
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn no_damage_panics_or_yields_a_corner_that_is_no_number(text in prop_oneof![damaged(sample()), damaged(with_block(&[PLACED_TWICE, ELLIPSE, SPLINE, WIDE_LINE].join(" ")))]) {
        if let Ok(Drawing { rings, .. }) = parse(&text) {
            prop_assert!(rings.iter().flatten().all(|corner| corner.norm().is_finite()));
        }
    }
}

//! The outline of one piece of metal, as it is drawn.

use super::plane::{Ring, encloses};

/// One connected piece of metal, with any holes in it.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its corners, relative to the cell's centre.
    pub corners_mm: Vec<[f64; 2]>,
    /// The corners of each of its holes.
    pub holes_mm: Vec<Vec<[f64; 2]>>,
}

impl Outline {
    /// A centred rectangle.
    pub fn rectangle(on_layer: usize, sides_mm: [f64; 2]) -> Self {
        let [x, y] = sides_mm.map(|side| side / 2.0);
        Self {
            on_layer,
            corners_mm: vec![[-x, -y], [x, -y], [x, y], [-x, y]],
            holes_mm: Vec::new(),
        }
    }

    /// The pieces of the metal that lies inside an odd number of `rings`, which must not cross.
    pub fn from_rings(on_layer: usize, rings: &[Ring]) -> Vec<Self> {
        let all = || 0..rings.len();
        let corners = |ring: usize| rings[ring].iter().map(|&point| point.into()).collect();
        // Rings do not cross, so one corner speaks for the whole of a ring.
        let is_inside = |inner: usize, outer: usize| {
            inner != outer && encloses(&rings[outer..=outer], rings[inner][0])
        };
        let depths: Vec<usize> =
            all().map(|inner| all().filter(|&outer| is_inside(inner, outer)).count()).collect();

        // A ring at an even depth bounds metal, and those directly inside it are its holes.
        let mut outlines = Vec::new();
        for outer in all().filter(|&ring| depths[ring].is_multiple_of(2)) {
            let holes =
                all().filter(|&hole| depths[hole] == depths[outer] + 1 && is_inside(hole, outer));
            outlines.push(Self {
                on_layer,
                corners_mm: corners(outer),
                holes_mm: holes.map(corners).collect(),
            });
        }
        outlines
    }

    /// The same as a polygon of the `geo` crate.
    pub fn polygon(&self) -> geo::Polygon {
        let holes = self.holes_mm.iter().map(|hole| hole.clone().into()).collect();
        geo::Polygon::new(self.corners_mm.clone().into(), holes)
    }
}

//! The outline of one piece of metal, as it is drawn.

/// One piece of metal.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its corners, relative to the cell's centre.
    pub corners_mm: Vec<[f64; 2]>,
    /// Those of each of its holes.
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

    /// The same as a polygon.
    pub fn polygon(&self) -> geo::Polygon {
        geo::Polygon::new(
            self.corners_mm.clone().into(),
            self.holes_mm.iter().map(|hole| hole.clone().into()).collect(),
        )
    }
}

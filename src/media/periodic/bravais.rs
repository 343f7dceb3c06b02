//! A lattice in the plane, of any shape.

use std::f64::consts::TAU;

/// The points m·a₁ + n·a₂, for all integers m and n.
#[derive(Clone, Copy, Debug)]
pub struct Bravais {
    /// a₁ and a₂.
    pub vectors: [[f64; 2]; 2],
}

impl Bravais {
    /// The area of one cell.
    pub fn area(&self) -> f64 {
        self.signed_area().abs()
    }

    fn signed_area(&self) -> f64 {
        let [a1, a2] = self.vectors;
        a1[0] * a2[1] - a1[1] * a2[0]
    }

    /// The lattice of its Floquet harmonics, whose vectors b_i have a_i·b_j = 2π δ_ij.
    pub fn reciprocal(&self) -> Self {
        let [a1, a2] = self.vectors;
        let scale = TAU / self.signed_area();
        Self { vectors: [[a2[1] * scale, -a2[0] * scale], [-a1[1] * scale, a1[0] * scale]] }
    }

    /// The point m·a₁ + n·a₂, where m and n need not be integers.
    pub fn point(&self, [m, n]: [f64; 2]) -> [f64; 2] {
        let [a1, a2] = self.vectors;
        [m * a1[0] + n * a2[0], m * a1[1] + n * a2[1]]
    }

    /// The points within `radius` of `centre`, by m and then by n.
    pub fn within(self, centre: [f64; 2], radius: f64) -> impl Iterator<Item = [f64; 2]> + Clone {
        let [a1, a2] = self.vectors;
        let a2_length = dot(a2, a2).sqrt();

        // The points of one m lie on a line along a₂, and b₁/2π is the gradient of m across those
        // lines.
        let m_gradient = self.reciprocal().vectors[0].map(|component| component / TAU);
        let lines_per_length = dot(m_gradient, m_gradient).sqrt();
        let m_at_centre = dot(centre, m_gradient);

        multiples(1.0, m_at_centre, radius * lines_per_length).flat_map(move |m| {
            // The line cuts a chord from the circle, about the foot of the perpendicular from the
            // centre.
            let distance = (m - m_at_centre) / lines_per_length;
            let half_chord = (radius * radius - distance.powi(2)).max(0.0).sqrt();
            let to_centre = [centre[0] - m * a1[0], centre[1] - m * a1[1]];
            let n_at_foot = dot(to_centre, a2) / (a2_length * a2_length);

            multiples(1.0, n_at_foot, half_chord / a2_length).map(move |n| self.point([m, n]))
        })
    }
}

/// The scalar product of two vectors in the plane.
pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The multiples of `step` within `radius` of `centre`: a lattice in one dimension.
pub(super) fn multiples(step: f64, centre: f64, radius: f64) -> impl Iterator<Item = f64> + Clone {
    let first = ((centre - radius) / step).ceil() as i32;
    let last = ((centre + radius) / step).floor() as i32;
    (first..=last).map(move |n| f64::from(n) * step)
}

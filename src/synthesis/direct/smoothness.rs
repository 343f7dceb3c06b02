//! A penalty on differences between neighbouring cells.
//!
//! Local periodicity rests on their likeness, and without a penalty the sizes that hardly matter
//! drift apart for the least gain. With d the difference in one size between two neighbours, L the
//! period and κ the knee, it is a multiple of the mean over all sizes and pairs of (eq. 27)
//!
//! ```text
//! (√(d² + κ²) − κ) / L.
//! ```

use crate::synthesis::DesignProblem;

/// The penalty if every size differed from its neighbours' by the period. It trades margin under
/// local periodicity against how far that model can be trusted.
const PENALTY_DB: f64 = 2.0;
/// κ as a share of the period. Below it the penalty is quadratic, and so smooth. Above it is linear,
/// and so lets the jump stand where the phase wraps.
const KNEE_SHARE: f64 = 0.03;

/// The pairs of neighbours of one aperture.
pub struct Smoothness {
    pairs: Vec<[usize; 2]>,
    cell_count: usize,
    period_mm: f64,
}

/// The penalty on one layout.
pub struct Roughness {
    /// Its value.
    pub penalty_db: f64,
    /// Its gradient with respect to the sizes.
    pub gradient: Vec<f64>,
}

impl Smoothness {
    /// Lists each pair once.
    pub fn new(problem: DesignProblem) -> Self {
        let aperture = &problem.antenna.aperture;
        let cell_count = aperture.sites.len();

        // Rotated elements are all of one size, and their angles must differ as the phase does.
        let sized_cells = if problem.antenna.cell.rotates() { 0 } else { cell_count };
        let mut pairs = Vec::new();
        for cell in 0..sized_cells {
            let later = aperture.neighbours(cell).filter(|&other| other > cell);
            pairs.extend(later.map(|other| [cell, other]));
        }
        Self { pairs, cell_count, period_mm: problem.period_mm() }
    }

    /// The penalty on these `sizes`, which hold one cell after another.
    pub fn roughness(&self, sizes: &[f64]) -> Roughness {
        let sizes_per_cell = sizes.len() / self.cell_count;
        let term_count = (self.pairs.len() * sizes_per_cell).max(1);
        let db_per_mm = PENALTY_DB / self.period_mm / term_count as f64;
        let knee_mm = KNEE_SHARE * self.period_mm;

        let mut penalty_db = 0.0;
        let mut gradient = vec![0.0; sizes.len()];
        for pair in &self.pairs {
            for index in 0..sizes_per_cell {
                let [first, second] = pair.map(|cell| cell * sizes_per_cell + index);
                let difference_mm = sizes[first] - sizes[second];
                let rounded_mm = (difference_mm * difference_mm + knee_mm * knee_mm).sqrt();
                penalty_db += db_per_mm * (rounded_mm - knee_mm);

                let slope = db_per_mm * difference_mm / rounded_mm;
                gradient[first] += slope;
                gradient[second] -= slope;
            }
        }
        Roughness { penalty_db, gradient }
    }
}

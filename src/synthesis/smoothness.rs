//! A price on differences between neighbouring cells, since local periodicity rests on their
//! likeness. Without it, sizes that hardly matter drift apart for the least gain.

use crate::panel::Aperture;

/// The price in dB if every size differed from its neighbours' by the period.
const PRICE_DB: f64 = 2.0;
/// Below this share of the period the price is quadratic. Above, it is linear, and so lets the
/// jump stand where the phase wraps.
const KNEE: f64 = 0.03;

/// The pairs of neighbours of one aperture.
pub struct Smoothness {
    pairs: Vec<[usize; 2]>,
    cells: usize,
    period_mm: f64,
}

impl Smoothness {
    /// Lists the pairs.
    pub fn new(aperture: &Aperture) -> Self {
        let later = |site: usize| {
            aperture
                .neighbours(site)
                .filter(move |&other| other > site)
                .map(move |other| [site, other])
        };
        let cells = aperture.sites.len();
        Self {
            pairs: (0..cells).flat_map(later).collect(),
            cells,
            period_mm: aperture.lattice.cell_area_mm2().sqrt(),
        }
    }

    /// The price in dB of all cells' `sizes`, one cell after another, and its gradient.
    pub fn price(&self, sizes: &[f64]) -> (f64, Vec<f64>) {
        let count = sizes.len() / self.cells;
        let rate = PRICE_DB / self.period_mm / (self.pairs.len() * count).max(1) as f64;
        let (mut price, mut gradient, knee) = (0.0, vec![0.0; sizes.len()], KNEE * self.period_mm);
        for [first, second] in
            self.pairs.iter().flat_map(|pair| (0..count).map(|i| pair.map(|cell| cell * count + i)))
        {
            let step = sizes[first] - sizes[second];
            let length = (step * step + knee * knee).sqrt();
            price += rate * (length - knee);
            gradient[first] += rate * step / length;
            gradient[second] -= rate * step / length;
        }
        (price, gradient)
    }
}

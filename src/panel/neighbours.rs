//! How much neighbouring cells differ, which is how far local periodicity is from true.

use super::{Aperture, Layout};
use crate::math::quantile;
use serde::Serialize;

/// A difference of more than this share of the period counts as abrupt. It is a convention of the
/// summary's, not a threshold of the physics.
const ABRUPT_SHARE_OF_PERIOD: f64 = 0.2;

/// Over all pairs of cells that share an edge: the largest difference in any of their sizes.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Contrast {
    /// Its median.
    pub median_mm: f64,
    /// Its 95th percentile.
    pub percentile_95_mm: f64,
    /// Its greatest value.
    pub largest_mm: f64,
    /// The share of pairs in which it exceeds a fifth of the period.
    pub abrupt_share: f64,
}

fn largest_difference(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

impl Aperture {
    /// The cells that share an edge with one.
    pub fn neighbours(&self, site: usize) -> impl Iterator<Item = usize> {
        // An index before the first wraps round to one that no site has.
        let [column, row] = self.sites[site].index;
        let below = row.wrapping_sub(1);
        let above = row + 1;
        let around =
            [[column.wrapping_sub(1), row], [column + 1, row], [column, below], [column, above]];

        // On a triangular lattice a cell also touches a second one in each of the next rows, on the
        // side to which its own row is shifted.
        let beside = if row % 2 == 1 { column + 1 } else { column.wrapping_sub(1) };
        let diagonal = self.lattice.staggered.then_some([[beside, below], [beside, above]]);

        around
            .into_iter()
            .chain(diagonal.into_iter().flatten())
            .filter_map(|index| self.site_at(index))
    }

    /// The largest difference in any size between a cell and each of its neighbours.
    pub fn steps_mm<'a>(&'a self, layout: &'a Layout, site: usize) -> impl Iterator<Item = f64> {
        self.neighbours(site).map(move |other| largest_difference(&layout[site], &layout[other]))
    }

    /// Those differences over the whole aperture.
    pub fn contrast(&self, layout: &Layout) -> Contrast {
        let steps: Vec<f64> =
            (0..layout.len()).flat_map(|site| self.steps_mm(layout, site)).collect();
        if steps.is_empty() {
            return Contrast::default();
        }

        let abrupt_mm = ABRUPT_SHARE_OF_PERIOD * self.lattice.cell_area_mm2().sqrt();
        let abrupt = steps.iter().filter(|&&step| step > abrupt_mm).count();
        Contrast {
            median_mm: quantile(steps.iter().copied(), 0.5),
            percentile_95_mm: quantile(steps.iter().copied(), 0.95),
            largest_mm: quantile(steps.iter().copied(), 1.0),
            abrupt_share: abrupt as f64 / steps.len() as f64,
        }
    }
}

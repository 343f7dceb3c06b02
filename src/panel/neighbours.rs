//! How much neighbouring cells differ, which is how far local periodicity is from true.

use crate::math::quantile;
use crate::panel::{Aperture, Layout};
use serde::Serialize;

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

impl crate::antenna::Antenna {
    /// A warning, if any cell of a layout breaks the least gap.
    pub fn narrow_gaps(&self, layout: &Layout) -> Option<String> {
        let narrow: Vec<_> = layout
            .iter()
            .zip(&self.aperture.sites)
            .filter_map(|(values, site)| Some((site.centre_mm, self.cell.narrow_gap(values)?)))
            .collect();
        narrow.first().map(|(at, cause)| format!("{} cells break min_gap_mm. In that at {at:?} mm, {cause}. Lower the bounds in size_mm", narrow.len()))
    }

    /// A layout without its turns.
    pub fn lengths(&self, layout: &Layout) -> Layout {
        let parameters = self.cell.parameters();
        layout
            .iter()
            .map(|values| {
                values
                    .iter()
                    .zip(&parameters)
                    .filter(|(_, parameter)| !parameter.is_rotation())
                    .map(|(&value, _)| value)
                    .collect()
            })
            .collect()
    }
}

impl Aperture {
    /// The cells that share an edge with one.
    pub fn neighbours(&self, site: usize) -> impl Iterator<Item = usize> {
        let [column, row] = self.sites[site].index;
        let around = [
            [column.wrapping_sub(1), row],
            [column + 1, row],
            [column, row.wrapping_sub(1)],
            [column, row + 1],
        ];
        let diagonal = (column + 2 * (row % 2)).wrapping_sub(1);
        let staggered = [[diagonal, row.wrapping_sub(1)], [diagonal, row + 1]]
            .into_iter()
            .filter(|_| self.lattice.staggered);
        around.into_iter().chain(staggered).filter_map(|index| self.site_at(index))
    }

    /// The largest difference in any size between a cell and each of its neighbours.
    pub fn steps_mm<'a>(&'a self, layout: &'a Layout, site: usize) -> impl Iterator<Item = f64> {
        let step = move |other: usize| {
            layout[site].iter().zip(&layout[other]).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        };
        self.neighbours(site).map(step)
    }

    /// Those differences over the whole aperture.
    pub fn contrast(&self, layout: &Layout) -> Contrast {
        let steps: Vec<f64> =
            (0..layout.len()).flat_map(|site| self.steps_mm(layout, site)).collect();
        if steps.is_empty() {
            return Contrast::default();
        }
        let [median_mm, percentile_95_mm, largest_mm] =
            [0.5, 0.95, 1.0].map(|share| quantile(steps.iter().copied(), share));
        let abrupt =
            steps.iter().filter(|&&step| step > 0.2 * self.lattice.cell_area_mm2().sqrt()).count();
        Contrast {
            median_mm,
            percentile_95_mm,
            largest_mm,
            abrupt_share: abrupt as f64 / steps.len() as f64,
        }
    }
}

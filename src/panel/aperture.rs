//! The grid of cells.

use crate::media::{Frequency, Lattice};
use serde::Deserialize;

/// The panel's outline.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "Shape")]
pub enum ApertureShape {
    /// The cells whose centres lie inside the ellipse inscribed in the grid.
    Ellipse,
    /// The whole grid.
    Rectangle,
}

/// The place of one cell.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// Its column and row in the grid.
    pub index: [usize; 2],
    /// Its centre.
    pub centre_mm: [f64; 2],
}

/// A grid of cells centred on the origin.
#[derive(Clone, Debug)]
pub struct Aperture {
    /// The lattice.
    pub lattice: Lattice,
    /// Columns and rows of the whole grid.
    pub counts: [usize; 2],
    /// The cells that are kept, row by row from −y, each row from −x.
    pub sites: Vec<Site>,
}

/// How far along x a row is moved, in periods: back for the lowest and every other one.
fn row_shift(lattice: Lattice, row: usize) -> f64 {
    lattice.stagger() * ((row % 2) as f64 - 0.5)
}

impl Aperture {
    /// Lays the cells out.
    pub fn new(lattice: Lattice, shape: ApertureShape, counts: [usize; 2]) -> Self {
        let site = |index: [usize; 2]| {
            let mut offset =
                [0, 1].map(|axis| index[axis] as f64 - (counts[axis] - 1) as f64 / 2.0);
            offset[0] += row_shift(lattice, index[1]);
            let radius =
                (2.0 * offset[0] / counts[0] as f64).hypot(2.0 * offset[1] / counts[1] as f64);
            let centre_mm = [0, 1].map(|axis| offset[axis] * lattice.period_mm[axis]);
            (shape == ApertureShape::Rectangle || radius <= 1.0)
                .then_some(Site { index, centre_mm })
        };
        let grid = (0..counts[1]).flat_map(|row| (0..counts[0]).map(move |column| [column, row]));
        Self { lattice, counts, sites: grid.filter_map(site).collect() }
    }

    /// The grid's width and height.
    pub fn size_mm(&self) -> [f64; 2] {
        [0, 1].map(|axis| {
            (self.counts[axis] as f64 + [self.lattice.stagger(), 0.0][axis])
                * self.lattice.period_mm[axis]
        })
    }

    /// The area of all cells.
    pub fn area_mm2(&self) -> f64 {
        self.sites.len() as f64 * self.lattice.cell_area_mm2()
    }

    /// 4πA/λ², the directivity of this area when uniformly lit.
    pub fn ideal_directivity(&self, frequency: Frequency) -> f64 {
        4.0 * std::f64::consts::PI * self.area_mm2() / frequency.wavelength_mm().powi(2)
    }

    /// λ/D, the finest detail of any pattern, in direction cosines. At most 1/4, so that a sampling
    /// based on it also follows the cells' own pattern.
    pub fn resolution(&self, frequency: Frequency) -> f64 {
        (frequency.wavelength_mm() / self.size_mm()[0].max(self.size_mm()[1])).min(0.25)
    }

    /// The number of the cell in a column and row, if it is kept.
    pub fn site_at(&self, index: [usize; 2]) -> Option<usize> {
        self.sites
            .binary_search_by_key(&[index[1], index[0]], |site| [site.index[1], site.index[0]])
            .ok()
    }

    /// The number of the cell that holds a point, if one does.
    pub fn site_containing(&self, point_mm: [f64; 2]) -> Option<usize> {
        self.site_at(self.index_of(point_mm)?)
    }

    /// The column and row of a point, if it is on the grid.
    pub fn index_of(&self, point_mm: [f64; 2]) -> Option<[usize; 2]> {
        let [x, y] = [0, 1].map(|axis| {
            point_mm[axis] / self.lattice.period_mm[axis] + self.counts[axis] as f64 / 2.0
        });
        let x = x - row_shift(self.lattice, y as usize);
        ((0.0..self.counts[0] as f64).contains(&x) && (0.0..self.counts[1] as f64).contains(&y))
            .then_some([x as usize, y as usize])
    }
}

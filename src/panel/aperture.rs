//! The grid of cells.

use super::Tangential;
use crate::feed::Source;
use crate::geometry::{Direction, Frame};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice};
use nalgebra::Vector3;
use serde::Deserialize;
use std::f64::consts::PI;

/// The coarsest [`Aperture::resolution`]. A panel of a few cells has little detail of its own, but
/// a sampling must still follow the pattern of a single cell.
const COARSEST_RESOLUTION: f64 = 0.25;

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
    /// Its centre on the panel, as layouts and artwork give it.
    pub centre_mm: [f64; 2],
    /// The centre of its top face in the antenna's frame, where a source lights it.
    pub position_mm: Vector3<f64>,
    /// The direction that its top face looks in.
    pub normal: Direction,
}

impl Site {
    /// A site of a panel that lies in the plane z = 0 and looks along +z.
    pub fn flat(index: [usize; 2], centre_mm: [f64; 2]) -> Self {
        let [x, y] = centre_mm;
        Self { index, centre_mm, position_mm: Vector3::new(x, y, 0.0), normal: Vector3::z() }
    }

    /// The frame in which its cell is solved: z along the normal, and y the part of the antenna's y
    /// that lies in the cell's face.
    fn frame(&self) -> Frame {
        Frame::new(self.normal, Vector3::y())
    }

    /// The incidence of a source's wave on it.
    pub fn incidence(&self, source: &dyn Source) -> Incidence {
        let ray = self.frame().local(source.ray(self.position_mm));
        Incidence { u: ray.x, v: ray.y }
    }

    /// The part of a field that lies in its face.
    pub fn tangential(&self, field: Vector3<C64>) -> Tangential {
        let frame = self.frame();
        let real = frame.local(field.map(|part| part.re));
        let imaginary = frame.local(field.map(|part| part.im));
        Tangential::from_fn(|axis, _| C64::new(real[axis], imaginary[axis]))
    }
}

/// A flat grid of cells, centred on the origin in the plane z = 0.
#[derive(Clone, Debug)]
pub struct Aperture {
    /// The lattice.
    pub lattice: Lattice,
    /// Columns and rows of the whole grid.
    pub counts: [usize; 2],
    /// The cells that are kept, row by row from −y, each row from −x.
    pub sites: Vec<Site>,
}

/// How far along x a row is moved, in periods. On a triangular lattice the even rows go back a
/// quarter period and the odd ones forward, which keeps the grid centred.
fn row_shift(lattice: Lattice, row: usize) -> f64 {
    lattice.stagger() * ((row % 2) as f64 - 0.5)
}

impl Aperture {
    /// Lays out a grid of so many columns and rows, and keeps the cells within the `shape`.
    pub fn new(lattice: Lattice, shape: ApertureShape, counts: [usize; 2]) -> Self {
        let [columns, rows] = counts;
        let mut sites = Vec::new();
        for row in 0..rows {
            for column in 0..columns {
                // In periods from the centre.
                let x = column as f64 - (columns - 1) as f64 / 2.0 + row_shift(lattice, row);
                let y = row as f64 - (rows - 1) as f64 / 2.0;

                let in_ellipse = (2.0 * x / columns as f64).hypot(2.0 * y / rows as f64) <= 1.0;
                if shape == ApertureShape::Rectangle || in_ellipse {
                    let centre_mm = [x * lattice.period_mm[0], y * lattice.period_mm[1]];
                    sites.push(Site::flat([column, row], centre_mm));
                }
            }
        }
        Self { lattice, counts, sites }
    }

    /// The incidence of a source's wave on each cell.
    pub fn incidences(&self, source: &dyn Source) -> Vec<Incidence> {
        self.sites.iter().map(|site| site.incidence(source)).collect()
    }

    /// The grid's width and height.
    pub fn size_mm(&self) -> [f64; 2] {
        let [columns, rows] = self.counts.map(|count| count as f64);
        let [along_x, along_y] = self.lattice.period_mm;
        [(columns + self.lattice.stagger()) * along_x, rows * along_y]
    }

    /// The area of all cells.
    pub fn area_mm2(&self) -> f64 {
        self.sites.len() as f64 * self.lattice.cell_area_mm2()
    }

    /// 4πA/λ², the directivity of this area when uniformly lit.
    pub fn ideal_directivity(&self, frequency: Frequency) -> f64 {
        4.0 * PI * self.area_mm2() / frequency.wavelength_mm().powi(2)
    }

    /// λ/D, the finest detail of any pattern, in direction cosines.
    pub fn resolution(&self, frequency: Frequency) -> f64 {
        let [width, height] = self.size_mm();
        (frequency.wavelength_mm() / width.max(height)).min(COARSEST_RESOLUTION)
    }

    /// The number of the cell in a column and row, if it is kept.
    pub fn site_at(&self, [column, row]: [usize; 2]) -> Option<usize> {
        self.sites.binary_search_by_key(&[row, column], |site| [site.index[1], site.index[0]]).ok()
    }

    /// The number of the cell that holds a point, if one does.
    pub fn site_containing(&self, point_mm: [f64; 2]) -> Option<usize> {
        self.site_at(self.index_of(point_mm)?)
    }

    /// The column and row of a point, if it is on the grid.
    pub fn index_of(&self, point_mm: [f64; 2]) -> Option<[usize; 2]> {
        let [columns, rows] = self.counts.map(|count| count as f64);
        let row = point_mm[1] / self.lattice.period_mm[1] + rows / 2.0;
        let column = point_mm[0] / self.lattice.period_mm[0] + columns / 2.0
            - row_shift(self.lattice, row as usize);

        let on_grid = (0.0..columns).contains(&column) && (0.0..rows).contains(&row);
        on_grid.then_some([column as usize, row as usize])
    }
}

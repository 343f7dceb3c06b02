//! The heights of a surface over one cell, as CSV with a row for each sample.
//!
//! ```text
//! x_mm,y_mm,z_mm
//! 0,0,0.1
//! 1.5,0,0.2
//! 0,2,0.5
//! 1.5,2,0.6
//! ```
//!
//! The format is this program's own, and docs/surfaces.md specifies it. The samples cover one
//! period in even steps, in any order. Without a column of y the surface is a set of grooves.

use super::sheet::{LIMIT_MB, Sheet};
use super::{Columns, Row, Text};
use crate::error::InputError;
use std::path::Path;

/// The most samples along a side: 1024 steps, and the far edge.
const MAX_SAMPLES: usize = 1025;

/// A sample may be this share of a step off its place, since coordinates are rounded when saved.
const STEP_TOLERANCE: f64 = 0.05;

/// Coordinates closer than this share of the period are the same. It is a tenth of the finest step.
const SAME_COORDINATE: f64 = 0.1 / MAX_SAMPLES as f64;

/// A greater height than this kilometre is a damaged value.
const MAX_HEIGHT_MM: f64 = 1e6;

const SAMPLE_EVENLY: &str = "sample one whole period in even steps, with each place once";

/// Heights on an even grid that covers one period.
pub struct HeightMap {
    /// The coordinates of the grid along x and y, in shares of the periods from the cell's centre.
    pub coordinates: [Vec<f64>; 2],
    /// The height at each point of the grid, with y changing fastest.
    pub heights_mm: Vec<f64>,
}

impl HeightMap {
    /// A file's text.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        Text::read(path, LIMIT_MB)
    }

    /// Reads the columns x, z and perhaps y. The far edge may repeat the near one, and is dropped.
    pub fn parse(text: Text, period_mm: [f64; 2]) -> Result<Self, InputError> {
        let columns = read_columns(text)?;
        let x_axis = GridAxis::fit(&columns, 0, period_mm[0])?;
        let y_axis = GridAxis::fit(&columns, 1, period_mm[1])?;

        // The grid has room for the far edges, so that a place given twice is found there too.
        let mut grid = vec![vec![None; y_axis.steps + 1]; x_axis.steps + 1];
        for row in &columns.rows {
            let height_mm = row.values[0];
            let earlier = grid[x_axis.index_of(row)][y_axis.index_of(row)].replace(height_mm);
            if height_mm.abs() > MAX_HEIGHT_MM || earlier.is_some() {
                let cause = "this place appears twice, or is over a kilometre high";
                return Err(columns.error(row, cause, SAMPLE_EVENLY));
            }
        }

        let one_period = grid[..x_axis.steps].iter().flat_map(|line| &line[..y_axis.steps]);
        let Some(heights_mm) = one_period.copied().collect() else {
            return Err(columns.sheet.error("some places of its grid have no row", SAMPLE_EVENLY));
        };
        Ok(Self { coordinates: [x_axis.coordinates(), y_axis.coordinates()], heights_mm })
    }
}

/// The columns z, x and, if there is one, y, in that order.
fn read_columns(text: Text) -> Result<Columns, InputError> {
    let sheet = Sheet::by_names(text, &["x_mm", "y_mm", "z_mm", "height_mm"])?;
    let x = sheet.find("x_mm")?;
    let z = sheet.find("z_mm")?.or(sheet.find("height_mm")?);
    let (Some(x), Some(z)) = (x, z) else {
        return Err(sheet.error(
            "there are no columns x_mm and z_mm",
            "give a row for each sample, under the header x_mm,y_mm,z_mm",
        ));
    };

    let mut indices = vec![z, x];
    indices.extend(sheet.find("y_mm")?);
    Columns::by_indices(sheet, &indices)
}

/// A row's coordinate along x (0) or y (1), as a share of the period. A missing y is zero.
fn share_of_period(row: &Row, axis: usize, period_mm: f64) -> f64 {
    row.values.get(axis + 1).map_or(0.0, |mm| mm / period_mm)
}

/// The even steps along one side of the cell.
struct GridAxis {
    /// 0 for x and 1 for y.
    axis: usize,
    period_mm: f64,
    /// The lowest coordinate, as a share of the period.
    first: f64,
    /// The steps in one period.
    steps: usize,
}

impl GridAxis {
    /// The steps that the rows take along an axis, which must be even and cover the period.
    fn fit(columns: &Columns, axis: usize, period_mm: f64) -> Result<Self, InputError> {
        let mut shares: Vec<f64> =
            columns.rows.iter().map(|row| share_of_period(row, axis, period_mm)).collect();
        shares.sort_by(f64::total_cmp);
        shares.dedup_by(|later, earlier| *later - *earlier < SAME_COORDINATE);

        let count = shares.len();
        let first = shares[0];
        let has_far_edge = shares[count - 1] - first > 1.0 - STEP_TOLERANCE / count as f64;
        let steps = if has_far_edge { count - 1 } else { count };

        let is_in_place = |(index, share): (usize, &f64)| {
            ((share - first) * steps as f64 - index as f64).abs() <= STEP_TOLERANCE
        };
        if count > MAX_SAMPLES || !shares.iter().enumerate().all(is_in_place) {
            let cause = format!(
                "its {count} values of {} are not up to {MAX_SAMPLES} even steps over the period \
                 of {period_mm} mm",
                ["x", "y"][axis]
            );
            return Err(columns.sheet.error(cause, SAMPLE_EVENLY));
        }
        Ok(Self { axis, period_mm, first, steps })
    }

    /// The step at which a row lies. That of the far edge is `steps`.
    fn index_of(&self, row: &Row) -> usize {
        let share = share_of_period(row, self.axis, self.period_mm);
        ((share - self.first) * self.steps as f64).round() as usize
    }

    /// The exact coordinates of one period's samples, as shares of the period.
    fn coordinates(&self) -> Vec<f64> {
        (0..self.steps).map(|index| self.first + index as f64 / self.steps as f64).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_refused, file};
    use crate::seeded;
    use proptest::prelude::*;

    fn parse(text: &str) -> Result<HeightMap, InputError> {
        HeightMap::parse(file("m.csv", text), [3.0, 4.0])
    }

    #[test]
    fn a_repeated_edge_is_dropped() {
        let text = "Z (um);y_mm;x_mm\n5;2;0\n1;0;0\n2;0;1,5\n6;2;1,5\n1;0;3\n5;2;3\n";
        let map = parse(text).unwrap();

        assert_eq!(map.coordinates, [vec![0.0, 0.5], vec![0.0, 0.5]]);
        assert_eq!(map.heights_mm, [0.001, 0.005, 0.002, 0.006]);
    }

    #[test]
    fn uneven_steps_a_gap_and_a_repeat_are_refused() {
        assert_refused(parse("x_mm,z_mm\n0,1\n1,2\n"), "even steps");
        assert_refused(parse("x_mm,y_mm,z_mm\n0,0,1\n1.5,2,1\n"), "no row");
        assert_refused(parse("x_mm,z_mm\n0,1\n0,2\n"), "twice");
    }

    #[test]
    fn a_coordinate_that_overflows_as_a_share_of_the_period_is_refused() {
        let text = file("m.csv", "x_mm,z_mm\n1e308,1\n");
        assert_refused(HeightMap::parse(text, [0.1, 0.1]), "even steps");
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn no_text_panics_or_yields_a_ragged_grid(
            rows in "((0|1|1\\.5|2|3|-3|1e308|-1e308),(0|2|4|1e300),(1|-2|x)\n){0,7}",
        ) {
            if let Ok(map) = parse(&format!("x_mm,y_mm,z_mm\n{rows}")) {
                prop_assert_eq!(map.heights_mm.len(), map.coordinates[0].len() * map.coordinates[1].len());
            }
        }
    }
}

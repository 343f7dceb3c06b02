//! TICRA's .tep, "tabulated electrical properties", in the style of QUPES: the reflection R and
//! transmission T of one geometry, on a grid of frequency, φ and θ.
//!
//! ```text
//! [Title] Electrical Properties of Periodic Unit Cell
//! [Version] 1.0.0
//! [Name] cell a1_mm=7 b1_mm=7
//! [Class] periodic_unit_cell
//! [Frequencies] 1
//! [ParameterSweeps] 0
//! [IncidenceAngles]      0.000    30.000   4      0.000    90.000   3 [deg]
//!
//! [Frequency]  1   10.00000000 [GHz]
//! [SFront] R11 R21 R12 R22 T11 T21 T12 T22, each as a real and an imaginary part
//! [SRear]  the same for incidence from behind
//! ```
//!
//! The last two lines repeat for each direction, with θ changing fastest. 1 is TE and 2 is TM.
//!
//! TICRA's manual is the specification, and was not at hand. The layout follows public samples and
//! the reader in TicraUtilities.jl. They do not confirm which index is that of the incident wave,
//! nor show a sweep of parameters, so each geometry has a file of its own.

use super::{SolvedCase, group_by, matrix_text};
use crate::cell::Matrix;
use crate::math::{C64, linspace};
use std::cmp::Ordering;

/// An angle may be so far off an even step. It is the last digit that the header has for one.
const ANGLE_TOLERANCE_DEG: f64 = 1e-3;

/// Why the cases cannot be written as .tep, if they cannot.
pub fn tep_refusal(cases: &[SolvedCase]) -> Option<String> {
    let geometries = by_geometry(cases);
    let irregular = geometries.iter().find(|cases| !is_whole_grid(cases))?;

    Some(format!(
        "the cases of the geometry {:?} are not a whole grid with even steps in θ and φ",
        irregular[0].values
    ))
}

/// A file for each geometry of a cell on a ground plane, given the `names` of its parameters.
pub fn tep_texts(names: &[&str], cases: &[SolvedCase]) -> Vec<String> {
    by_geometry(cases).into_iter().map(|cases| file_text(names, cases)).collect()
}

fn by_geometry<'a>(cases: &[SolvedCase<'a>]) -> Vec<Vec<SolvedCase<'a>>> {
    group_by(cases, |case| case.values.to_vec())
}

/// The values that the cases of one geometry take, each rising.
struct Grid {
    frequencies_ghz: Vec<f64>,
    thetas_deg: Vec<f64>,
    phis_deg: Vec<f64>,
}

impl Grid {
    fn of(cases: &[SolvedCase]) -> Self {
        Self {
            frequencies_ghz: sorted_distinct(cases.iter().map(|case| case.frequency_ghz)),
            thetas_deg: sorted_distinct(cases.iter().map(|case| case.theta_deg)),
            phis_deg: sorted_distinct(cases.iter().map(|case| case.phi_deg)),
        }
    }

    /// How many points it has, unless they are too many to count.
    fn point_count(&self) -> Option<usize> {
        let directions = self.thetas_deg.len().checked_mul(self.phis_deg.len())?;
        directions.checked_mul(self.frequencies_ghz.len())
    }
}

fn sorted_distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Whether the cases fill a grid that the header can describe.
fn is_whole_grid(cases: &[SolvedCase]) -> bool {
    let grid = Grid::of(cases);
    let distinct_cases = group_by(cases, |case| case.wave().to_vec()).len();

    grid.point_count() == Some(distinct_cases)
        && has_even_steps(&grid.thetas_deg)
        && has_even_steps(&grid.phis_deg)
}

fn has_even_steps(angles_deg: &[f64]) -> bool {
    let count = angles_deg.len();
    let even = linspace(angles_deg[0], angles_deg[count - 1], count);
    even.zip(angles_deg).all(|(even, angle)| (even - angle).abs() < ANGLE_TOLERANCE_DEG)
}

fn file_text(names: &[&str], mut cases: Vec<SolvedCase>) -> String {
    let order = |case: &SolvedCase| [case.frequency_ghz, case.phi_deg, case.theta_deg];
    cases.sort_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(Ordering::Equal));
    cases.dedup_by_key(|case| case.wave());

    let grid = Grid::of(&cases);
    let mut text = format!(
        "[Title] Electrical Properties of Periodic Unit Cell\n\
         [Version] 1.0.0\n\
         [Name] cell {geometry}\n\
         [Class] periodic_unit_cell\n\
         [Frequencies] {frequencies}\n\
         [ParameterSweeps] 0\n\
         [IncidenceAngles]{thetas}{phis} [deg]\n",
        geometry = cases[0].geometry_text(names),
        frequencies = grid.frequencies_ghz.len(),
        thetas = range_text(&grid.thetas_deg),
        phis = range_text(&grid.phis_deg),
    );

    // This format's TE points the other way, which negates the cross terms.
    let reverse_te = Matrix::from_diagonal(&[-1.0, 1.0].map(C64::from).into());

    // A ground plane transmits nothing, and from behind it is a bare metal plate.
    let transmission = matrix_text(&Matrix::zeros());
    let rear = matrix_text(&-Matrix::identity());

    let blocks = cases.chunk_by(|a, b| a.frequency_ghz == b.frequency_ghz);
    for (number, block) in (1_usize..).zip(blocks) {
        text += &format!(" \n[Frequency] {number:2} {:13.8} [GHz]\n", block[0].frequency_ghz);
        for case in block {
            let front = matrix_text(&(reverse_te * case.s_te_tm() * reverse_te));
            text += &format!("[SFront]{front}{transmission}\n[SRear]{rear}{transmission}\n");
        }
    }
    text
}

/// The first angle, the last, and their count.
fn range_text(angles_deg: &[f64]) -> String {
    let count = angles_deg.len();
    format!(" {:10.3} {:9.3} {count:3}", angles_deg[0], angles_deg[count - 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_with_too_many_points_to_count_has_no_count() {
        // So many cases that differ in every value fit within the limit on a file's size.
        let values = vec![0.0; 3_000_000];
        let grid =
            Grid { frequencies_ghz: values.clone(), thetas_deg: values.clone(), phis_deg: values };

        assert_eq!(grid.point_count(), None);
    }
}

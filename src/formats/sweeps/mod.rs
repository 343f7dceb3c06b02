//! A cell's reflection against frequency and incidence, in the formats of other programs.
//!
//! A *case* is one geometry at one frequency and one incidence. A *sweep* is the cases that differ
//! only in frequency.

mod tep;
mod touchstone;

pub use tep::{tep_refusal, tep_texts};
pub use touchstone::touchstone_texts;

use crate::cell::{Matrix, in_modes};
use std::collections::BTreeMap;

/// One solved case.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    /// The frequency in GHz, then θ and φ in degrees.
    pub wave: [f64; 3],
    /// The values of the cell's parameters.
    pub values: &'a [f64],
    /// Its reflection matrix, between tangential fields along x and y.
    pub s: Matrix,
}

impl Solved<'_> {
    fn frequency_ghz(&self) -> f64 {
        self.wave[0]
    }

    fn theta_deg(&self) -> f64 {
        self.wave[1]
    }

    fn phi_deg(&self) -> f64 {
        self.wave[2]
    }

    /// Its reflection matrix between TE and TM waves of unit power.
    fn s_te_tm(&self) -> Matrix {
        in_modes(&self.s, self.theta_deg(), self.phi_deg())
    }

    /// Its geometry, as `a1_mm=5 b1_mm=6`, given the `names` of the parameters.
    fn geometry_text(&self, names: &[&str]) -> String {
        let pairs = names.iter().zip(self.values).map(|(name, value)| format!("{name}={value}"));
        pairs.collect::<Vec<_>>().join(" ")
    }
}

/// How many combinations of geometry and incidence there are.
pub fn count_sweeps(cases: &[Solved]) -> usize {
    sweeps(cases).len()
}

/// The cases of each combination of geometry and incidence.
fn sweeps<'a>(cases: &[Solved<'a>]) -> Vec<Vec<Solved<'a>>> {
    group_by(cases, |case| [&[case.theta_deg(), case.phi_deg()], case.values].concat())
}

/// The groups of cases with the same `key`, in order of first appearance, each sorted by frequency.
fn group_by<'a>(cases: &[Solved<'a>], key: impl Fn(&Solved) -> Vec<f64>) -> Vec<Vec<Solved<'a>>> {
    let mut groups: Vec<Vec<Solved>> = Vec::new();
    let mut group_of_key = BTreeMap::new();

    for case in cases {
        // Adding zero gives −0 the same bits as 0.
        let bits: Vec<u64> = key(case).iter().map(|value| (value + 0.0).to_bits()).collect();
        let group = *group_of_key.entry(bits).or_insert(groups.len());
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(*case);
    }

    for group in &mut groups {
        group.sort_by(|a, b| a.frequency_ghz().total_cmp(&b.frequency_ghz()));
    }
    groups
}

/// The real and imaginary parts of entries 11, 21, 12 and 22, which is the order of both formats.
fn matrix_text(matrix: &Matrix) -> String {
    // Adding zero keeps −0 from being printed with its sign.
    matrix.iter().map(|entry| format!(" {:13.9} {:13.9}", entry.re + 0.0, entry.im + 0.0)).collect()
}

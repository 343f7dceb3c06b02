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
pub struct SolvedCase<'a> {
    /// The frequency.
    pub frequency_ghz: f64,
    /// The polar angle of incidence.
    pub theta_deg: f64,
    /// Its azimuth.
    pub phi_deg: f64,
    /// The values of the cell's parameters.
    pub values: &'a [f64],
    /// Its reflection matrix, between tangential fields along x and y.
    pub s: Matrix,
}

impl SolvedCase<'_> {
    /// What tells its wave from any other.
    fn wave(&self) -> [f64; 3] {
        [self.frequency_ghz, self.theta_deg, self.phi_deg]
    }

    /// Its reflection matrix between TE and TM waves of unit power.
    fn s_te_tm(&self) -> Matrix {
        in_modes(&self.s, self.theta_deg, self.phi_deg)
    }

    /// Its geometry, as `a1_mm=5 b1_mm=6`, given the `names` of the parameters.
    fn geometry_text(&self, names: &[&str]) -> String {
        let pairs = names.iter().zip(self.values).map(|(name, value)| format!("{name}={value}"));
        pairs.collect::<Vec<_>>().join(" ")
    }
}

/// How many combinations of geometry and incidence there are.
pub fn count_sweeps(cases: &[SolvedCase]) -> usize {
    sweeps(cases).len()
}

/// The cases of each combination of geometry and incidence.
fn sweeps<'a>(cases: &[SolvedCase<'a>]) -> Vec<Vec<SolvedCase<'a>>> {
    group_by(cases, |case| [&[case.theta_deg, case.phi_deg], case.values].concat())
}

/// The groups of cases with the same `key`, in order of first appearance, each sorted by frequency.
fn group_by<'a>(
    cases: &[SolvedCase<'a>],
    key: impl Fn(&SolvedCase) -> Vec<f64>,
) -> Vec<Vec<SolvedCase<'a>>> {
    let mut groups: Vec<Vec<SolvedCase>> = Vec::new();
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
        group.sort_by(|a, b| a.frequency_ghz.total_cmp(&b.frequency_ghz));
    }
    groups
}

/// The real and imaginary parts of entries 11, 21, 12 and 22, which is the order of both formats.
fn matrix_text(matrix: &Matrix) -> String {
    // Adding zero keeps −0 from being printed with its sign.
    matrix.iter().map(|entry| format!(" {:13.9} {:13.9}", entry.re + 0.0, entry.im + 0.0)).collect()
}

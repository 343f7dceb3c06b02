//! Touchstone's .s2p: the scattering matrix of a two-port, with a line for each frequency.
//!
//! ```text
//! ! theta_deg=20 phi_deg=0 a1_mm=7 b1_mm=7
//! # GHz S RI R 50
//! 10   0.600000000  -0.800000000   0.000000000   0.000000000   ...
//! ```
//!
//! The syntax is that of version 1 of the IBIS Open Forum's Touchstone specification, and scikit-rf
//! reads the files in tests/readers. Both ports are on the cell's top face: 1 is TE and 2 is TM.

use super::{SolvedCase, matrix_text, sweeps};

/// A file for each geometry and incidence, given the `names` of the cell's parameters.
pub fn touchstone_texts(names: &[&str], cases: &[SolvedCase]) -> Vec<String> {
    sweeps(cases).into_iter().map(|sweep| file_text(names, sweep)).collect()
}

fn file_text(names: &[&str], mut sweep: Vec<SolvedCase>) -> String {
    // The format's frequencies must rise strictly.
    sweep.dedup_by_key(|case| case.frequency_ghz);

    let first = sweep[0];
    let mut text = format!(
        "! reflectarray {version}: reflection of a periodic cell at its top face\n\
         ! theta_deg={theta} phi_deg={phi} {geometry}\n\
         ! Port 1 is TE, along (-sin phi, cos phi). Port 2 is TM, along (cos phi, sin phi).\n\
         ! Each wave is normalized to its own power, so the 50 ohm below is only nominal.\n\
         # GHz S RI R 50\n",
        version = env!("CARGO_PKG_VERSION"),
        theta = first.theta_deg,
        phi = first.phi_deg,
        geometry = first.geometry_text(names),
    );

    for case in &sweep {
        text += &format!("{}{}\n", case.frequency_ghz, matrix_text(&case.s_te_tm()));
    }
    text
}

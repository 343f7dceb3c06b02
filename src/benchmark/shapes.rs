//! The rooftop solver: its fill by FFT against direct quadrature, and its time on Li's cell.

use super::{best_of, timed};
use crate::cell::examples::ring_and_patch;
use crate::cell::{Accuracy, CellModel, NoStore, Rooftop, Settings, Workload};
use crate::math::linspace;
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use rayon::prelude::*;
use std::hint::black_box;

/// Times both on the square ring around a patch of Li, Jiao and Zhao.
pub fn shapes() -> Vec<String> {
    let (cell, frequency) = (ring_and_patch(), Frequency::from_ghz(10.0));
    let (rooftop, mut lines) =
        (Rooftop::new(cell.clone()), vec!["A ring around a patch, by rooftop".to_owned()]);
    for effort in 0..3 {
        rooftop.compare_fills((frequency, Incidence::from_degrees(20.0, 0.0)), &[12.0], effort, |rooftops, fill| {
            let [fast, slow] = best_of(2, [&mut || _ = black_box(fill(false)), &mut || _ = black_box(fill(true))]);
            lines.push(format!("{rooftops} rooftops: the periodic part by FFT {fast:.1} ms, by direct quadrature {slow:.0} ms, or {:.1} times as long", slow / fast));
        });
    }
    let sizes: Vec<f64> = linspace(2.0, 16.5, 30).collect();
    let [standard, fine] = [Accuracy::Standard, Accuracy::Fine].map(|accuracy| {
        cell.prepare(Settings { accuracy, ..Settings::default() }, Workload::Few, &NoStore, &Silent)
    });
    let (found, ms) = timed(|| {
        let tuned = standard.at_frequency(frequency);
        sizes.iter().map(|&size| tuned.reflect(Incidence::NORMAL, &[size]).s[0]).collect::<Vec<_>>()
    });
    let fine = fine.at_frequency(frequency);
    let errors = sizes.par_iter().zip(found).map(|(&size, found)| {
        (found / fine.reflect(Incidence::NORMAL, &[size]).s[0]).arg().abs().to_degrees()
    });
    lines.push(format!("30 sizes from 2 to 16.5 mm at standard accuracy: {:.3} s each on one thread, and within {:.2}° of fine", ms / 3e4, errors.reduce(|| 0.0, f64::max)));
    lines
}

//! The rooftop solver: its fill by FFT against direct quadrature, and its time for an S-curve.

use super::{Timed, best_of, consume, fresh_solver, timed};
use crate::cell::examples::ring_and_patch;
use crate::cell::{Accuracy, ElementCell, SmoothFill};
use crate::math::{C64, linspace};
use crate::media::{Frequency, Incidence};
use rayon::prelude::*;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);
/// The size at which the fills are compared, on so many levels of refinement.
const FILLED_SIZE_MM: f64 = 12.0;
const REFINEMENT_LEVELS: usize = 3;
/// The sizes of the S-curve.
const SIZE_RANGE_MM: [f64; 2] = [2.0, 16.5];
const SIZE_COUNT: usize = 30;

/// Times both on the square ring around a patch of Li, Jiao and Zhao.
pub fn shapes() -> Vec<String> {
    let cell = ring_and_patch();

    let mut lines = vec!["A ring around a patch, by rooftop".to_owned()];
    lines.extend(compare_fills(&cell));
    lines.push(time_s_curve(&cell));
    lines
}

/// A line for each mesh.
fn compare_fills(cell: &ElementCell) -> Vec<String> {
    let rooftop = cell.rooftop();
    let incidence = Incidence::from_degrees(20.0, 0.0);
    let meshes = (0..REFINEMENT_LEVELS)
        .filter_map(|level| rooftop.smooth_part(FREQUENCY, incidence, &[FILLED_SIZE_MM], level));

    let mut lines = Vec::new();
    for mesh in meshes {
        let mut by_fft = || consume(mesh.fill(SmoothFill::Fft));
        let mut directly = || consume(mesh.fill(SmoothFill::Direct));
        let [fft_ms, direct_ms] = best_of(2, [&mut by_fft, &mut directly]);

        lines.push(format!(
            "{} rooftops: the periodic part by FFT {fft_ms:.1} ms, by direct quadrature \
             {direct_ms:.0} ms, or {:.1} times as long",
            mesh.unknowns(),
            direct_ms / fft_ms
        ));
    }
    lines
}

/// The time of a solve at standard accuracy, and the worst error of its phase.
fn time_s_curve(cell: &ElementCell) -> String {
    let [smallest, largest] = SIZE_RANGE_MM;
    let sizes_mm: Vec<f64> = linspace(smallest, largest, SIZE_COUNT).collect();

    let standard = fresh_solver(cell, Accuracy::Standard);
    let Timed { result: reflections, ms } = timed(|| -> Vec<C64> {
        let tuned = standard.at_frequency(FREQUENCY);
        sizes_mm.iter().map(|&size| tuned.reflect(Incidence::NORMAL, &[size]).s[(0, 0)]).collect()
    });
    let seconds_each = ms / (1e3 * SIZE_COUNT as f64);

    let fine = fresh_solver(cell, Accuracy::Fine);
    let tuned = fine.at_frequency(FREQUENCY);
    let errors_deg = sizes_mm.par_iter().zip(reflections).map(|(&size, reflection)| {
        let reference = tuned.reflect(Incidence::NORMAL, &[size]).s[(0, 0)];
        (reflection / reference).arg().abs().to_degrees()
    });
    let worst_deg = errors_deg.reduce(|| 0.0, f64::max);

    format!(
        "{SIZE_COUNT} sizes from {smallest} to {largest} mm at standard accuracy: \
         {seconds_each:.3} s each on one thread, and within {worst_deg:.2}° of fine"
    )
}

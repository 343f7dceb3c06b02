//! A table of a resonance that is known in closed form.

use super::{Entry, Tabulated};
use crate::cell::examples::cell;
use crate::cell::{
    Accuracy, CellModel, Matrix, NoStore, Settings, Solver, Workload, largest_entry,
};
use crate::math::{C64, linspace};
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;

const GHZ: f64 = 10.0;

/// A lossless resonance at 6 mm.
fn resonance(size_mm: f64) -> Matrix {
    Matrix::identity() * C64::cis(-2.0 * (size_mm - 6.0).atan())
}

/// Its entries at so many even sizes.
fn entries(count: usize) -> Vec<Entry> {
    let entry = |size_mm: f64| Entry {
        frequency_ghz: GHZ,
        theta_deg: 0.0,
        phi_deg: 0.0,
        sizes_mm: vec![size_mm],
        s: resonance(size_mm),
    };
    linspace(2.0, 10.0, count).map(entry).collect()
}

fn solver(entries: &[Entry], accuracy: Accuracy) -> Box<dyn Solver> {
    let drawn = cell([15.0; 2], &[], &[]);
    let tabulated = Tabulated::from_entries(drawn, &["size".into()], entries).unwrap();
    tabulated.prepare(
        Settings { accuracy, ..Settings::default() },
        Workload::Few,
        &NoStore,
        &Silent,
    )
}

#[test]
fn the_key_holds_the_accuracy_and_every_value() {
    let mut entries = entries(9);
    let fine = solver(&entries, Accuracy::Fine).key();
    assert_eq!(solver(&entries, Accuracy::Fine).key(), fine);
    assert_ne!(solver(&entries, Accuracy::Standard).key(), fine);
    assert_ne!(solver(&entries, Accuracy::Draft).key(), fine);

    entries[4].s.m21 += 1e-6;
    assert_ne!(solver(&entries, Accuracy::Fine).key(), fine);
}

/// The worst of a table over its whole range.
struct Worst {
    error: f64,
    estimate: f64,
}

fn worst_with(sizes: usize) -> Worst {
    let solver = solver(&entries(sizes), Accuracy::Standard);
    let solver = solver.at_frequency(Frequency::from_ghz(GHZ));

    let mut worst = Worst { error: 0.0, estimate: 0.0 };
    for size_mm in linspace(2.0, 10.0, 1000) {
        let found = solver.reflect(Incidence::NORMAL, &[size_mm]);
        worst.error = worst.error.max(largest_entry(&(found.s - resonance(size_mm))));
        worst.estimate = worst.estimate.max(found.error);
    }
    println!("{sizes} sizes: error {:.1e}, estimate {:.1e}", worst.error, worst.estimate);
    worst
}

/// The estimate vanishes where the phase has no third derivative, so it is the largest estimate
/// over the table that must cover the largest error.
#[test]
fn a_table_is_interpolated_within_its_largest_estimate() {
    for (sizes, limit) in [(17, 0.017), (33, 0.0015), (65, 1e-4)] {
        let Worst { error, estimate } = worst_with(sizes);
        assert!(error < limit);
        assert!(error <= estimate);
    }
}

/// With steps of 90° the estimate is lower than the error, but it still fails every accuracy.
#[test]
fn a_table_that_barely_resolves_its_resonance_meets_no_accuracy() {
    let Worst { error, estimate } = worst_with(9);
    assert!(estimate > Accuracy::Draft.tolerance());
    assert!(estimate > error / 2.0);
}

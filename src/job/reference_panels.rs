//! The whole panel against the answers of a separate program, in tests/data/panels.

use crate::cell::{NoStore, Settings, Workload};
use crate::coverage::Channel;
use crate::formats::read_layout;
use crate::math::{C64, assert_errors_below};
use crate::panel::{Illumination, PanelField, PanelSetup};
use crate::progress::Silent;
use crate::radiation::Window;
use crate::spec;
use std::path::{Path, PathBuf};

/// The greatest differences from a reference.
struct Allowed {
    gain_db: f64,
    xpd_db: f64,
    /// As a share of the peak.
    field: f64,
}

fn file(name: &str, ending: &str) -> PathBuf {
    Path::new("tests/data/panels").join(format!("{name}.{ending}"))
}

/// The numbers in a file's rows for one channel, after the frequency and the polarization.
fn rows(path: &Path, channel: Channel) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(path).unwrap();
    let key = format!("{},{:?},", channel.carrier.frequency.ghz(), channel.polarization);
    let own = text.lines().filter_map(|line| line.strip_prefix(&key.to_lowercase()));
    own.map(|line| line.split(',').map(|number| number.parse().unwrap()).collect()).collect()
}

/// Holds a layout at one frequency, in both polarizations.
fn assert_reference(name: &str, frequency_ghz: f64, allowed: Allowed) {
    let text = spec::read_text(&file(name, "toml")).unwrap();
    let antenna = spec::Specification::parse(text).unwrap().antenna().unwrap();
    let layout = read_layout(&file(name, "cells.csv"), &antenna).unwrap();

    let settings = Settings::default();
    let solver = antenna.cell.prepare(settings, Workload::Few, &NoStore, &Silent);
    let setup = PanelSetup::new(&*antenna.cell, &antenna.aperture, settings, usize::MAX).unwrap();
    let mut channels = antenna.channels();
    channels.retain(|channel| channel.carrier.frequency.ghz() == frequency_ghz);
    let keep = |_, _: &Illumination, field: PanelField| field;
    let solved = antenna.measure(&setup.with_solver(&*solver), &layout, &channels, &Silent, keep);

    let mut gain_errors = Vec::new();
    let mut xpd_errors = Vec::new();
    let mut field_errors = Vec::new();
    for (&channel, field) in channels.iter().zip(solved.unwrap().by_channel) {
        let zone = antenna.coverage(channel, &field).zones[0];
        let expected = &rows(&file(name, "zones.csv"), channel)[0];
        gain_errors.extend([zone.min_gain_dbi - expected[0], zone.max_gain_dbi - expected[1]]);
        xpd_errors.push(zone.min_xpd_db - expected[2]);

        let peak = 10f64.powf(expected[1] / 20.0);
        let pattern = antenna.pattern(channel, &field, Window::VISIBLE);
        for row in rows(&file(name, "fields.csv"), channel) {
            let found = pattern.fields(antenna.beam_frame.direction([row[0], row[1]]));
            field_errors.push((found.co - C64::new(row[2], row[3])).norm() / peak);
            field_errors.push((found.cross - C64::new(row[4], row[5])).norm() / peak);
        }
    }

    assert_errors_below(&format!("{name}, gain in dB"), gain_errors, allowed.gain_db);
    assert_errors_below(&format!("{name}, XPD in dB"), xpd_errors, allowed.xpd_db);
    assert_errors_below(&format!("{name}, fields over the peak"), field_errors, allowed.field);
}

#[test]
fn a_shaped_beam_has_the_gains_and_fields_of_the_reference() {
    assert_reference("triangle", 12.1, Allowed { gain_db: 0.02, xpd_db: 0.1, field: 1.6e-3 });
}

#[test]
fn so_has_a_wideband_one_where_its_coupling_is_strongest() {
    assert_reference(
        "triangle-wideband",
        12.75,
        Allowed { gain_db: 0.02, xpd_db: 0.1, field: 2.2e-3 },
    );
}

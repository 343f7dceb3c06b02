//! One lopsided field, written out in every way that the formats allow.

use super::*;
use crate::feed::{Mounting, PhaseCentre, Polarization, Sampled};
use crate::formats::testing::{assert_refused, damaged, file};
use crate::geometry::Direction;
use crate::math::{J, linspace};
use crate::seeded;
use proptest::prelude::*;
use std::f64::consts::FRAC_1_SQRT_2;

/// Eθ and Eφ of a field with no symmetry, as the projection of a vector that depends on direction.
fn spherical(theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let (sin_theta, cos_theta) = theta_deg.to_radians().sin_cos();
    let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();

    let lopsided = 1.0 + 0.3 * sin_theta * cos_phi + 0.1 * sin_theta * sin_phi;
    let amplitude = (1.0 + cos_theta).powi(3) * lopsided;
    let x = C64::from(amplitude);
    let y = 0.2 * amplitude * J;
    [(x * cos_phi + y * sin_phi) * cos_theta, y * cos_phi - x * sin_phi]
}

/// The same field along Ludwig's x and y.
fn ludwig3(theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let [e_theta, e_phi] = spherical(theta_deg, phi_deg);
    let (sin, cos) = phi_deg.to_radians().sin_cos();
    [e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos]
}

/// The same field in the pair of components that TICRA's code `icomp` names.
fn components(icomp: u8, theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let [x, y] = ludwig3(theta_deg, phi_deg);
    match icomp {
        1 => spherical(theta_deg, phi_deg),
        2 => [x + J * y, x - J * y].map(|component| component * FRAC_1_SQRT_2),
        _ => [x, y],
    }
}

fn row([first, second]: [C64; 2]) -> String {
    format!("{:e} {:e} {:e} {:e}\n", first.re, first.im, second.re, second.im)
}

fn angles([first, last]: [f64; 2], step: f64) -> Vec<f64> {
    linspace(first, last, ((last - first) / step) as usize + 1).collect()
}

/// The lines above one cut. A title of seven words is what misleads other readers.
fn cut_header(varying: &[f64], constant: f64, icomp: u8, icut: u8) -> String {
    let first = varying[0];
    let step = varying[1] - varying[0];
    let count = varying.len();
    format!(
        "A title that has just seven words\n{first} {step} {count} {constant} {icomp} {icut} 2\n"
    )
}

fn polar_cuts(icomp: u8, thetas: &[f64], phis: &[f64]) -> String {
    let mut text = String::new();
    for &phi in phis {
        text += &cut_header(thetas, phi, icomp, 1);
        text.extend(thetas.iter().map(|&theta| row(components(icomp, theta, phi))));
    }
    text
}

fn conical_cuts(icomp: u8, thetas: &[f64], phis: &[f64]) -> String {
    let mut text = String::new();
    for &theta in thetas {
        text += &cut_header(phis, theta, icomp, 2);
        text.extend(phis.iter().map(|&phi| row(components(icomp, theta, phi))));
    }
    text
}

fn ffd(step_deg: f64) -> String {
    let thetas = angles([0.0, 180.0], step_deg);
    let phis = angles([-180.0, 180.0], step_deg);

    let mut text =
        format!("0 180 {}\n-180 180 {}\nfrequencies 1\nFREQUENCY 1e10\n", thetas.len(), phis.len());
    for &theta in &thetas {
        for &phi in &phis {
            text += &row(spherical(theta, phi).map(|field| field / GAIN_AMPLITUDE_PER_VOLT));
        }
    }
    text
}

/// Its x axis is the model's y, and it accepts 4 W.
fn ffs(step_deg: f64) -> String {
    let thetas = angles([0.0, 180.0], step_deg);
    let phis = angles([0.0, 360.0], step_deg);

    let head = "// CST\n3.0\n\nFarfield\n1\n0 0 0.05 // metres\n0 0 1\n0 1 0\n3\n4\n5\n1e10\n";
    let mut text = format!("{head}// counts\n{} {}\n", phis.len(), thetas.len());
    for &phi in &phis {
        for &theta in &thetas {
            let field = spherical(theta, phi + 90.0);
            let volts = field.map(|field| 2.0 * field / GAIN_AMPLITUDE_PER_VOLT);
            text += &format!("{phi} {theta} {}", row(volts));
        }
    }
    text
}

/// The feed at the first frequency of a file, on the file's own scale.
fn read(name: &str, text: &str) -> Result<Sampled, InputError> {
    let pattern = PatternFile::parse(&file(name, text))?;
    let mounting = Mounting { rotation: pattern.axes, centre: PhaseCentre::Origin };

    let mut feed = Sampled::new(pattern.fields.into_iter().take(1).collect(), mounting);
    feed.keep_scale();
    Ok(feed)
}

/// Cuts in every basis, of both kinds, and over each usual range of angles.
fn every_style_of_cut() -> Vec<String> {
    let half_circle = angles([0.0, 180.0], 3.0);
    let all_planes = angles([0.0, 360.0], 15.0);

    let mut cuts = Vec::new();
    for icomp in 1..=3 {
        cuts.push(polar_cuts(icomp, &half_circle, &all_planes));
        cuts.push(polar_cuts(icomp, &angles([-180.0, 180.0], 3.0), &angles([0.0, 165.0], 15.0)));
        cuts.push(conical_cuts(icomp, &half_circle, &all_planes));
    }

    // With θ running past the back, and with no sample on the axis.
    cuts.push(polar_cuts(1, &angles([0.0, 360.0], 3.0), &angles([-90.0, 90.0], 15.0)));
    cuts.push(polar_cuts(1, &angles([-178.5, 178.5], 3.0), &angles([0.0, 345.0], 15.0)));

    // With decimal commas, semicolons, Fortran's exponents and empty lines.
    let plain = polar_cuts(3, &half_circle, &all_planes);
    cuts.push(
        plain.replace('.', ",").replace(' ', ";").replace('e', "D").replace('\n', "\r\n\r\n"),
    );
    cuts
}

/// How far a feed is from the exact field in one direction, summed over both components.
fn field_error(feed: &Sampled, theta_deg: f64, phi_deg: f64) -> f64 {
    let (sin_theta, cos_theta) = theta_deg.to_radians().sin_cos();
    let (sin_phi, cos_phi) = phi_deg.to_radians().sin_cos();
    let direction = Direction::new(sin_theta * cos_phi, sin_theta * sin_phi, cos_theta);

    let field = feed.field(direction, Frequency::from_ghz(10.0), Polarization::X.of_feed());
    field.iter().zip(ludwig3(theta_deg, phi_deg)).map(|(read, exact)| (read - exact).norm()).sum()
}

#[test]
fn every_basis_order_and_range_gives_the_same_field() {
    let mut files = vec![("f.FFD", ffd(3.0)), ("f.ffs", ffs(3.0))];
    files.extend(every_style_of_cut().into_iter().map(|text| ("f.cut", text)));

    // The peak is 8, and the error is that of interpolating between the samples.
    let mut worst: f64 = 0.0;
    for (index, (name, text)) in files.iter().enumerate() {
        let feed = read(name, text).unwrap_or_else(|error| panic!("file {index}: {error}"));
        for [theta, phi] in [[0.0, 0.0], [13.0, 22.0], [41.0, 200.0], [70.0, 352.0]] {
            let error = field_error(&feed, theta, phi);
            assert!(error < 6e-4, "file {index} at {theta}, {phi}: {error}");
            worst = worst.max(error);
        }
    }
    println!("worst error of the field: {worst:.1e}");
}

#[test]
fn a_file_that_is_no_whole_far_field_is_refused_by_its_cause() {
    let thetas = angles([0.0, 180.0], 30.0);
    let sound = polar_cuts(3, &thetas, &[0.0, 90.0]);

    for (from, to, words) in [
        ("3 1 2\n", "3 1 3\n", "a row of six field values"),
        ("3 1 2\n", "4 1 2\n", "ICOMP is 4"),
        ("30 7 0", "30 6 0", "f.cut:9:1: this should be a cut's seven numbers"),
        ("30 7 0", "30 8 0", "f.cut:10:1: this should be a row"),
        ("30 7 90", "30 99999 90", "ends before"),
        ("\n0 30", "\n60 10", "from the axis"),
    ] {
        assert_refused(read("f.cut", &sound.replace(from, to)), words);
    }

    assert_refused(read("f.cut", &(sound + &polar_cuts(3, &thetas, &[0.0]))), "same planes");
    assert_refused(
        read("f.ffd", &ffd(15.0).replace("0 180 13", "0 180 12")),
        "the end of the file",
    );
    assert_refused(read("f.ffs", &ffs(30.0).replace("Farfield", "Multipoles")), "not a far field");
}

#[test]
fn huge_counts_are_refused_without_overflow() {
    let cut = polar_cuts(3, &angles([0.0, 180.0], 30.0), &[0.0, 90.0]);

    for count in ["4294967297", "18446744073709551616", "1e308", "-1"] {
        let cut = cut.replace("30 7 0", &format!("30 {count} 0"));
        let ffd = ffd(30.0).replace("0 180 7", &format!("0 180 {count}"));
        let ffs = ffs(30.0).replace("13 7\n", &format!("{count} {count}\n"));

        assert_refused(read("f.cut", &cut), "up to 100000");
        assert_refused(read("f.ffd", &ffd), "up to 100000");
        assert_refused(read("f.ffs", &ffs), "up to 100000");
    }

    assert_refused(read("f.ffs", &ffs(30.0).replace("13 7\n", "100000 100000\n")), "ends before");
}

/// The name and text of a damaged file in any of the formats.
fn any_damaged_file() -> impl Strategy<Value = (&'static str, String)> {
    let sparse = polar_cuts(2, &angles([-90.0, 90.0], 30.0), &[0.0, 45.0]);
    prop_oneof![
        (Just("f.cut"), damaged(sparse)),
        (Just("f.ffd"), damaged(ffd(30.0))),
        (Just("f.ffs"), damaged(ffs(30.0)))
    ]
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn no_damage_panics_or_gives_a_field_that_is_not_finite((name, text) in any_damaged_file()) {
        if let Ok(feed) = read(name, &text) {
            let direction = Direction::new(0.6, 0.0, 0.8);
            let frequency = Frequency::from_ghz(10.0);
            let field = feed.field(direction, frequency, Polarization::Rhcp.of_feed());

            prop_assert!(field.iter().all(|component| component.is_finite()));
            prop_assert!(feed.summaries[0].directivity.is_finite());
        }
    }
}

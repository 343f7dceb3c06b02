//! One lopsided field, written out in every way that the formats allow.

use super::*;
use crate::feed::{Mounting, PhaseCentre, Polarization, Sampled};
use crate::formats::testing::damaged;
use crate::geometry::Direction;
use crate::math::{J, linspace};
use crate::media::Frequency;
use proptest::prelude::*;
use std::f64::consts::FRAC_1_SQRT_2;

/// Eθ and Eφ of a field with no symmetry, as the projection of a vector that depends on direction.
fn spherical(theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let ((sin, cos), (s, c)) = (theta_deg.to_radians().sin_cos(), phi_deg.to_radians().sin_cos());
    let size = (1.0 + cos).powi(3) * (1.0 + 0.3 * sin * c + 0.1 * sin * s);
    let [x, y] = [C64::from(size), 0.2 * size * J];
    [(x * c + y * s) * cos, y * c - x * s]
}

fn ludwig3(theta_deg: f64, phi_deg: f64) -> [C64; 2] {
    let ([theta, phi], (s, c)) = (spherical(theta_deg, phi_deg), phi_deg.to_radians().sin_cos());
    [theta * c - phi * s, theta * s + phi * c]
}

fn row([a, b]: [C64; 2]) -> String {
    format!("{:e} {:e} {:e} {:e}\n", a.re, a.im, b.re, b.im)
}

fn angles([first, last]: [f64; 2], step: f64) -> Vec<f64> {
    linspace(first, last, ((last - first) / step) as usize + 1).collect()
}

fn cut(basis: u8, conical: bool, [thetas, phis]: [Vec<f64>; 2]) -> String {
    let field = |theta, phi| {
        let [x, y] = ludwig3(theta, phi);
        [spherical(theta, phi), [x + J * y, x - J * y].map(|part| part * FRAC_1_SQRT_2), [x, y]]
            [usize::from(basis) - 1]
    };
    let (constants, varying) = if conical { (thetas, phis) } else { (phis, thetas) };
    let one = |&constant: &f64| {
        let rows = varying
            .iter()
            .map(|&v| row(if conical { field(constant, v) } else { field(v, constant) }));
        let (first, step, count, kind) =
            (varying[0], varying[1] - varying[0], varying.len(), 1 + u8::from(conical));
        format!(
            "A title that has just seven words\n{first} {step} {count} {constant} {basis} {kind} 2\n{}",
            rows.collect::<String>()
        )
    };
    constants.iter().map(one).collect()
}

fn ffd(step: f64) -> String {
    let (thetas, phis) = (angles([0.0, 180.0], step), angles([-180.0, 180.0], step));
    let rows = thetas
        .iter()
        .flat_map(|&t| phis.iter().map(move |&p| row(spherical(t, p).map(|e| e / PER_VOLT))));
    format!(
        "0 180 {}\n-180 180 {}\nfrequencies 1\nFREQUENCY 1e10\n{}",
        thetas.len(),
        phis.len(),
        rows.collect::<String>()
    )
}

fn ffs(step: f64) -> String {
    let (thetas, phis) = (angles([0.0, 180.0], step), angles([0.0, 360.0], step));
    // Its x axis is the model's y, and it accepts 4 W.
    let line = |p: f64, t: f64| {
        format!("{p} {t} {}", row(spherical(t, p + 90.0).map(|e| 2.0 * e / PER_VOLT)))
    };
    let rows: String = phis.iter().flat_map(|&p| thetas.iter().map(move |&t| line(p, t))).collect();
    let head = "// CST\n3.0\n\nFarfield\n1\n0 0 0.05 // metres\n0 0 1\n0 1 0\n3\n4\n5\n1e10\n";
    format!("{head}// counts\n{} {}\n{rows}", phis.len(), thetas.len())
}

fn read(name: &str, text: &str) -> Result<Sampled, InputError> {
    let file = PatternFile::parse(&Text::decode(Path::new(name), text.as_bytes()))?;
    let mut sampled = Sampled::new(
        file.fields.into_iter().take(1).collect(),
        Mounting { rotation: file.axes, centre: PhaseCentre::Origin },
    );
    sampled.keep_scale();
    Ok(sampled)
}

#[test]
fn every_basis_order_and_range_gives_the_same_field() {
    let whole = || [angles([0.0, 180.0], 3.0), angles([0.0, 360.0], 15.0)];
    let both_ways = || [angles([-180.0, 180.0], 3.0), angles([0.0, 165.0], 15.0)];
    let mut files = vec![("f.FFD", ffd(3.0)), ("f.ffs", ffs(3.0))];
    for basis in 1..=3 {
        files.extend(
            [cut(basis, false, whole()), cut(basis, false, both_ways()), cut(basis, true, whole())]
                .map(|text| ("f.cut", text)),
        );
    }
    files.push(("f.cut", cut(1, false, [angles([0.0, 360.0], 3.0), angles([-90.0, 90.0], 15.0)])));
    files
        .push(("f.cut", cut(1, false, [angles([-178.5, 178.5], 3.0), angles([0.0, 345.0], 15.0)])));
    files.push((
        "f.cut",
        cut(3, false, whole())
            .replace('.', ",")
            .replace(' ', ";")
            .replace('e', "D")
            .replace('\n', "\r\n\r\n"),
    ));
    for (i, (name, text)) in files.iter().enumerate() {
        let feed = read(name, text).unwrap_or_else(|error| panic!("file {i}: {error}"));
        for (theta, phi) in [(0.0, 0.0), (13.0, 22.0), (41.0, 200.0), (70.0, 352.0)] {
            let ((sin, cos), (s, c)) =
                (f64::to_radians(theta).sin_cos(), f64::to_radians(phi).sin_cos());
            let got = feed.field(
                Direction::new(sin * c, sin * s, cos),
                Frequency::from_ghz(10.0),
                Polarization::X.of_feed(),
            );
            let error = got
                .iter()
                .zip(ludwig3(theta, phi))
                .map(|(got, wanted)| (got - wanted).norm())
                .sum::<f64>();
            assert!(error < 1e-3, "file {i} at {theta}, {phi}: {error}");
        }
    }
}

#[test]
fn a_file_that_is_no_whole_far_field_is_refused_by_its_cause() {
    let sound = cut(3, false, [angles([0.0, 180.0], 30.0), vec![0.0, 90.0]]);
    for (name, text, words) in [
        (
            "f.cut",
            sound.replace("3 1 2\n", "3 1 3\n"),
            "f.cut:2:1: this cut has three components, so it is a near field",
        ),
        ("f.cut", sound.replace("3 1 2\n", "4 1 2\n"), "ICOMP is 4"),
        (
            "f.cut",
            sound.replace("30 7 0", "30 6 0"),
            "f.cut:9:1: this should be a cut's seven numbers",
        ),
        ("f.cut", sound.replace("30 7 0", "30 8 0"), "f.cut:10:1: this should be a row"),
        ("f.cut", sound.replace("30 7 90", "30 99999 90"), "ends before"),
        ("f.cut", sound.replace("\n0 30", "\n60 10"), "from the axis"),
        (
            "f.cut",
            sound.clone() + &cut(3, false, [angles([0.0, 180.0], 30.0), vec![0.0]]),
            "same planes",
        ),
        ("f.ffd", ffd(15.0).replace("0 180 13", "0 180 12"), "the end of the file"),
        ("f.ffs", ffs(30.0).replace("Farfield", "Multipoles"), "not a far field"),
    ] {
        let message = read(name, &text).err().map(|error| error.to_string());
        assert!(
            message.as_ref().is_some_and(|message| message.contains(words)),
            "{words}: {message:?}"
        );
    }
}

fn any_file() -> impl Strategy<Value = (&'static str, String)> {
    let sparse = cut(2, false, [angles([-90.0, 90.0], 30.0), vec![0.0, 45.0]]);
    prop_oneof![
        (Just("f.cut"), damaged(sparse)),
        (Just("f.ffd"), damaged(ffd(30.0))),
        (Just("f.ffs"), damaged(ffs(30.0)))
    ]
}

proptest! {
    #![proptest_config(crate::seeded(1500))]
    #[test]
    fn no_damage_panics_or_gives_a_field_that_is_not_finite((name, text) in any_file()) {
        if let Ok(feed) = read(name, &text) {
            let field = feed.field(Direction::new(0.6, 0.0, 0.8), Frequency::from_ghz(10.0), Polarization::Rhcp.of_feed());
            prop_assert!(field.iter().all(|part| part.is_finite()) && feed.facts[0].directivity.is_finite());
        }
    }
}

//! `verify`, `green`, and what `check` says of poles.

use crate::{Folder, csv, pencil_with, project};

#[test]
fn verify_passes_a_sound_design_and_catches_one_made_on_too_small_a_basis() {
    let folder = Folder::new();
    let zone = "[[beams.zones]]\nname = 'spot'\npolygon_uv = [[0.33, -0.01], [0.35, -0.01], [0.34, 0.01]]\nmin_gain_dbi = 15";
    folder.write("a.toml", pencil_with(zone).replace("[16, 16]", "[8, 8]"));
    folder.succeed(&["design", "a.toml", "--out", "."]);
    folder.succeed(&[
        "verify",
        "a.toml",
        "--cells",
        "cells.csv",
        "--out",
        ".",
        "--count",
        "4",
        "--strict",
    ]);
    let (found, designed) = (
        folder.json("verify.json"),
        folder.json("summary.json")["zones"][0]["margin_db"].as_f64().unwrap(),
    );
    let number = |key: &str| found[key].as_f64().unwrap();
    assert_eq!(
        (&found["solvers"][1], found["cells"].as_array().unwrap().len()),
        (&"hybrid".into(), 4)
    );
    assert!(
        (1e-7..0.01).contains(&number("largest_disagreement"))
            && (number("margin_db") - designed).abs() < 0.01
    );
    assert!((1e-9..0.01).contains(&(number("verified_margin_db") - number("margin_db")).abs()));
    // The most sensitive cells are those at the patch's resonance, near 7.3 mm.
    assert!(
        found["cells"][0]["sizes_mm"].as_array().unwrap().iter().any(|side| (side
            .as_f64()
            .unwrap()
            - 7.3)
            .abs()
            < 0.7)
    );
    let crude = folder.run(&[
        "verify",
        "a.toml",
        "--out",
        ".",
        "--count",
        "2",
        "--basis-order",
        "2",
        "--strict",
    ]);
    assert!(crude.status == 3 && crude.out.contains("DISAGREE"), "{}", crude.out);
}

#[test]
fn green_gives_the_same_kernel_by_each_method_and_refuses_what_does_not_go_together() {
    let (folder, spec) = (Folder::new(), project("designs/pencil.toml"));
    let common = ["green", &spec, "--out", ".", "--theta", "25", "--phi", "-40", "--samples", "6"];
    let values = |options: &str| {
        folder.succeed(&[&common[..], &options.split(' ').collect::<Vec<_>>()].concat());
        csv(&folder.read("green.csv")).1.concat()
    };
    for (kernel, method, tolerance) in [
        ("lines --skew 4", "kummer", 2e-6),
        ("row --height 0.5", "kummer", 2e-6),
        ("points --skew -3", "windowed", 1e-3),
    ] {
        let [first, second] =
            ["ewald", method].map(|method| values(&format!("--kernel {kernel} --method {method}")));
        assert!(
            first != second && first.iter().zip(second).all(|(a, b)| (a - b).abs() < tolerance),
            "{kernel}"
        );
    }
    // Beside a source the potentials are those of a charge between two dielectrics, and of a current.
    let common = ["green", &spec, "--out", ".", "--samples", "5000"];
    folder.succeed(&common);
    let text = folder.read("green.csv");
    let ((header, rows), four_pi) = (csv(&text), 4.0 * std::f64::consts::PI);
    let rho = rows[0][0].hypot(rows[0][1]);
    assert_eq!(header[2..], ["scalar_re", "scalar_im", "vector_re", "vector_im"]);
    assert!(
        (rows[0][2] * four_pi * rho * (1.0 + 3.55) / 2.0 - 1.0).abs() < 0.01
            && (rows[0][4] * four_pi * rho - 1.0).abs() < 0.01
    );
    folder.refuse(&[&common[..], &["--method", "kummer"]].concat(), "does not sum this kernel");
    folder.refuse(&[&common[..], &["--layer", "2"]].concat(), "1 layers");
}

#[test]
fn green_has_one_potential_in_air_at_normal_incidence_and_is_refused_at_a_wood_anomaly() {
    let folder = Folder::new();
    folder.write("air.toml", "name = 'a'\n[cell]\nperiod_mm = [29.9792458, 20]\nground = false\nlayers = [{ thickness_mm = 2, eps_r = 1 }]");
    let common = ["green", "air.toml", "--out", ".", "--samples", "4", "--frequency"];
    folder.succeed(&[&common[..], &["8"]].concat());
    for row in csv(&folder.read("green.csv")).1 {
        assert!((row[2] - row[4]).hypot(row[3] - row[5]) < 1e-7, "{row:?}");
    }
    for kernel in ["layered", "points", "lines", "row"] {
        folder.refuse(&[&common[..], &["10", "--kernel", kernel]].concat(), "is infinite");
    }
}

#[test]
fn check_lists_poles_and_onsets() {
    let folder = Folder::new();
    folder.write("slab.toml", "name = 's'\n[cell]\nperiod_mm = [20, 20]\nlayers = [{ thickness_mm = 10, eps_r = 4.4, tan_delta = 0.08 }]");
    let out = folder.succeed(&["check", "slab.toml", "--frequencies", "10"]).out;
    // sin θ = λ/20 − 1 for the lobe, and 1.7422 − λ/20 for the TE wave.
    assert!(
        out.contains("Grating lobe from θ = 29.9°")
            && out.contains("TE pole at kρ/k0 = 1.7422 − j0.0909: blind at θ = 14.1°"),
        "{out}"
    );
}

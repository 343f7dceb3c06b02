//! Other people's results, which are not part of the project.
//!
//! `REFLECTARRAY_OUTSIDE=FOLDER cargo test -- --ignored outside` runs these.

use crate::{Folder, csv};

fn outside(file: &str) -> String {
    let folder = std::env::var("REFLECTARRAY_OUTSIDE")
        .expect("REFLECTARRAY_OUTSIDE names the folder of outside files");
    std::fs::read_to_string(std::path::Path::new(&folder).join(file)).unwrap()
}

/// Barlevy and Rahmat-Samii, Electromagnetics 17, 1997, as digitized for PSSFSS.
#[test]
#[ignore = "needs the outside files"]
fn free_standing_square_patches_match_barlevy() {
    let text = outside("pssfss/barlevy_patch_digitized_0ohm.csv");
    let pair = |line: &str| {
        line.split_once(',')
            .and_then(|(ghz, r)| Some((ghz.trim().parse().ok()?, r.trim().parse().ok()?)))
    };
    // Around the grating lobe's onset the curve is too steep to digitize.
    let curve: Vec<(f64, f64)> = text
        .lines()
        .filter_map(pair)
        .filter(|(ghz, _)| *ghz > 0.1 && !(29.0..=31.0).contains(ghz))
        .collect();
    let folder = Folder::new();
    let stack = "layers = [{ thickness_mm = 1.0, eps_r = 1.0 }]\npatches = [{ on_layer = 1, size_mm = [1.0, 9.0] }]";
    folder.write(
        "screen.toml",
        format!("name = 'screen'\n[cell]\nperiod_mm = [10.0, 10.0]\nground = false\n{stack}"),
    );
    let cases: String = curve.iter().map(|(ghz, _)| format!("{ghz},0,0,5,5\n")).collect();
    folder.write("cases.csv", format!("frequency_ghz,theta_deg,phi_deg,a1_mm,b1_mm\n{cases}"));
    let solved = folder.succeed(&["cell", "screen.toml", "--cases", "cases.csv"]).out;
    let worst = csv(&solved)
        .1
        .iter()
        .zip(&curve)
        .map(|(row, (_, r))| (row[5].hypot(row[6]) - r).abs())
        .fold(0.0, f64::max);
    println!("{} points, worst difference {worst:.4}", curve.len());
    assert!(curve.len() > 30 && worst < 0.05);
}

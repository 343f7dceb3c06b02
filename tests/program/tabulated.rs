//! Cells from tables, against the solver that made the tables.

use crate::harness::specs::{ONE_PATCH_CASES, PENCIL_DIRECTION, pencil_with};
use crate::harness::{
    Csv, Folder, assert_contains, assert_lacks, assert_within, edited, largest_difference,
    largest_distance,
};
use num_complex::Complex64;

/// The sides in the table over two sides. They are closest together at the patch's resonance.
const SIDES_MM: [f64; 13] = [2.0, 3.5, 4.5, 5.2, 5.8, 6.4, 7.0, 7.7, 8.5, 9.5, 11.0, 13.0, 14.5];

/// A folder with a specification as solved.toml, and as tabulated.toml with its cell read from
/// table.csv.
fn solved_and_tabulated(spec: &str) -> Folder {
    let folder = Folder::with_file("solved.toml", spec);
    folder.write("tabulated.toml", edited(spec, "ground = true", "table = 'table.csv'"));
    folder
}

/// The pencil example in [both forms](solved_and_tabulated), with the table not yet written, and
/// what the solver gives for squares of 2 to 14.5 mm at normal incidence.
fn pencil_and_its_squares() -> (Folder, Csv) {
    let folder = solved_and_tabulated(&pencil_with(PENCIL_DIRECTION));

    let mut cases = String::from(ONE_PATCH_CASES);
    for quarters in 8..=58 {
        let side_mm = f64::from(quarters) / 4.0;
        cases += &format!("10,0,0,{side_mm},{side_mm}\n");
    }
    folder.write("cases.csv", cases);

    let squares = folder.succeed("cell solved.toml --cases cases.csv").csv();
    (folder, squares)
}

/// A curve of phase against side, with the header that HFSS gives it.
fn hfss_curve(sides_mm: &[f64], reflections: &[Complex64]) -> String {
    let mut text = String::from("\"L [mm]\",\"ang_deg(S(FloquetPort1:1,FloquetPort1:1)) [deg]\"\n");
    for (side_mm, reflection) in sides_mm.iter().zip(reflections) {
        text += &format!("{side_mm},{}\n", reflection.arg().to_degrees());
    }
    text
}

/// A layout of one size for each cell, as a layout of square patches with both sides.
fn as_squares(layout: &Csv) -> String {
    let mut text = String::from("x_mm,y_mm,a1_mm,b1_mm\n");
    for row in &layout.rows {
        let [x_mm, y_mm, side_mm] = row[..] else { panic!("{:?}", layout.columns) };
        text += &format!("{x_mm},{y_mm},{side_mm},{side_mm}\n");
    }
    text
}

/// Cases for every pair of [`SIDES_MM`], at two frequencies and sixteen incidences in one quadrant.
fn cases_over_two_sides() -> String {
    let mut waves = Vec::new();
    for frequency_ghz in [9.9, 10.1] {
        for theta_deg in [0, 15, 30, 45] {
            for phi_deg in [0, 30, 60, 90] {
                waves.push(format!("{frequency_ghz},{theta_deg},{phi_deg}"));
            }
        }
    }

    let mut cases = String::from(ONE_PATCH_CASES);
    for wave in waves {
        for a_mm in SIDES_MM {
            cases.extend(SIDES_MM.map(|b_mm| format!("{wave},{a_mm},{b_mm}\n")));
        }
    }
    cases
}

#[test]
fn one_curve_of_phase_designs_an_array_that_holds_when_every_cell_is_solved() {
    let (folder, squares) = pencil_and_its_squares();
    folder.write("table.csv", hfss_curve(&squares.column("a1_mm"), &squares.complex("sxx")));

    let warnings = folder.succeed("design tabulated.toml --out promised").stderr;
    assert_contains(&warnings, "rests on this table");
    assert_contains(&warnings, "nearest incidence");
    assert_lacks(&warnings, "conjugate");
    assert_eq!(folder.summary("promised")["solver"]["method"], "table");

    // G36 starts a region in Gerber, and there is one for each cell.
    assert_eq!(folder.read("promised/copper-layer1.gbr").matches("G36").count(), 208);

    folder.write("squares.csv", as_squares(&folder.csv("promised/cells.csv")));
    folder.succeed("pattern solved.toml --cells squares.csv --out achieved --model local");
    folder.succeed("design solved.toml --out best --model local");
    let [best_dbi, promised_dbi, achieved_dbi] = ["best", "promised", "achieved"]
        .map(|results| folder.zone_figures(results, "min_gain_dbi")[0]);
    assert_within("a design from one curve against the solver's, dB", achieved_dbi - best_dbi, 0.2);

    // A table of phase alone knows nothing of loss.
    let expected_dbi = promised_dbi - folder.budget("achieved", "dielectric_loss_db");
    assert_within("a design from one curve against its promise", achieved_dbi - expected_dbi, 0.3);
}

#[test]
fn a_curve_of_phase_is_not_used_for_what_it_cannot_tell() {
    let (folder, squares) = pencil_and_its_squares();
    let sides_mm = squares.column("a1_mm");
    let sxx = squares.complex("sxx");

    // Under the other time convention, the phase would rise with the side.
    let conjugates: Vec<Complex64> = sxx.iter().map(Complex64::conj).collect();
    folder.write("table.csv", hfss_curve(&sides_mm, &conjugates));
    assert_contains(&folder.succeed("check tabulated.toml").stderr, "table_conjugate");

    folder.write("table.csv", hfss_curve(&sides_mm, &sxx));
    folder.refuse("design tabulated.toml --solver split", "read from a table");

    // With no beams, nothing says what frequency the curve is for.
    let bare = "name = 'bare'\n[cell]\nperiod_mm = [15, 15]\ntable = 'table.csv'\n";
    folder.write("bare.toml", bare);
    folder.refuse("table bare.toml", "table_frequency_ghz");

    folder.write("bare.toml", format!("{bare}table_frequency_ghz = 10\n"));
    folder.succeed("table bare.toml");
    folder.refuse("table bare.toml --frequencies 11", "table runs from");
}

#[test]
fn a_table_over_two_sides_frequency_and_incidence_stands_in_for_the_solver() {
    // A thicker laminate has a gentler resonance, which so few sides can follow.
    let spec = edited(&pencil_with(PENCIL_DIRECTION), "1.524", "3.0");
    let spec = edited(&spec, "[10.0]", "[9.95, 10.05]");
    let folder = solved_and_tabulated(&edited(&spec, "[\"x\"]", "['x', 'y']"));
    folder.write("cases.csv", cases_over_two_sides());
    folder.write("table.csv", folder.succeed("cell solved.toml --cases cases.csv").stdout);

    folder.succeed("design tabulated.toml --out promised --iterations 2");
    folder.succeed("pattern solved.toml --cells promised/cells.csv --out achieved --model local");
    let promised_dbi = folder.zone_figures("promised", "min_gain_dbi");
    let achieved_dbi = folder.zone_figures("achieved", "min_gain_dbi");
    let error_db = largest_difference(&promised_dbi, &achieved_dbi);
    assert_within("a design from a full table against its promise, dB", error_db, 0.015);
    assert!(achieved_dbi.iter().all(|&gain| gain > 25.0), "{achieved_dbi:?}");

    // In a quadrant that the table lacks, the cross terms change sign.
    folder.write("cases.csv", format!("{ONE_PATCH_CASES}10,33,-50,6.1,8.1\n"));
    let tabulated = folder.succeed("cell tabulated.toml --cases cases.csv").csv();
    let solved = folder.succeed("cell solved.toml --cases cases.csv").csv();
    assert!(solved.complex("sxy")[0].norm() > 0.05);
    let error = largest_distance(&tabulated.s_entries(), &solved.s_entries());
    assert_within("a table in a quadrant that it lacks", error, 0.02);
}

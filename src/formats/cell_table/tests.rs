//! One short curve, as each program exports it, and tables that cannot be trusted.

use super::*;
use crate::cell::{Matrix, largest_entry};
use crate::formats::testing::{assert_refused, file};
use crate::math::C64;
use crate::seeded;
use nalgebra::Matrix2;
use proptest::prelude::*;

/// At 5 mm S is 0.1j, and at 8 mm it is −j.
const EXPORTS: [&str; 12] = [
    // This program's own names.
    "size_mm,phase_deg,magnitude\n5,90,0.1\n8,-90,1\n",
    // HFSS, with the frequency in a column.
    "\"L [mm]\",\"Freq [GHz]\",\"dB(S(FloquetPort1:1,FloquetPort1:1)) []\",\
     \"ang_deg(S(FloquetPort1:1,FloquetPort1:1)) [deg]\"\n\
     5,10,-20,90\n8,10,0,-90\n",
    // HFSS, with the frequency in each heading.
    "\"L [um]\",\"mag(S(1,1)) [] - Freq='10GHz'\",\"cang_rad(S(1,1)) [rad] - Freq='10GHz'\"\n\
     5000,0.1,1.5707963268\n8000,1,-1.5707963268\n",
    // CST, with tabs.
    "#Parameters = {w=2; h=1.5}\n\
     #\"L\"\t\"SZmax(1),Zmax(1) [Real Part]\"\t\"SZmax(1),Zmax(1) [Imaginary Part]\"\n\
     #-------\n5\t0\t0.1\n8\t0\t-1\n",
    // CST, with lined-up columns.
    "   Length / mm     S1,1/arg,degrees     S1,1/abs,dB\n\
     ------------------------\n   5     90    -20\n   8    -90      0\n",
    // A laboratory's spreadsheet.
    "Measured 2, run 3\nSide;Phase;Loss\nmm;deg;dB\n5,0;90;20\n8,0;-90;0\n",
    // Notes that the first row lacks, and a run that failed before it.
    "size_mm,phase_deg,magnitude,notes\n4,,\n5,90,0.1\n8,-90,1,resonance\n",
    // CST's table of runs, with a constant before the size.
    "3D Run ID,w,L,phase [deg],magnitude\n1,3,5,90,0.1\n2,3,6,NaN,NaN\n3,3,8,-90,1\n",
    // CST's blocks, with each part of the reflection in its own.
    "#Parameters = {L=5; h=1; f=9; a1=2; theta_rot=95}\n#\"Frequency / GHz\"\t\"S1,1 (1) [Phase in Degrees]\"\n#---\n10\t90\n\
     #Parameters = {L=8; h=1; f=9; a1=2; theta_rot=95}\n#\"Frequency / GHz\"\t\"S1,1 (2) [Phase in Degrees]\"\n#---\n10\t-90\n\
     #Parameters = {L=5; h=1; f=9; a1=2; theta_rot=95}\n#\"Frequency / GHz\"\t\"S1,1 (1) [Magnitude in dB]\"\n#---\n10\t-20\n\
     #Parameters = {L=8; h=1; f=9; a1=2; theta_rot=95}\n#\"Frequency / GHz\"\t\"S1,1 (2) [Magnitude in dB]\"\n#---\n10\t0\n",
    // HFSS's family of curves, in two units.
    "Freq [GHz],re(S11) [] - a='5mm' h='1mm',im(S11) [] - a='5mm' h='1mm',\
     re(S11) [] - a='8000um' h='1mm',im(S11) [] - a='8000um' h='1mm'\n10,0,0.1,0,-1\n",
    // The same with the size in a column, and the incidence in the headings.
    "a [mm],re(S11) [] - scan_theta='20deg',im(S11) [] - scan_theta='20deg'\n5,0,0.1\n8,0,-1\n",
    // A result with a short name.
    "arm,phase_deg,magnitude,Q\n5,90,0.1,3\n8,-90,1,7\n",
];

const USE: TableUse = TableUse { period_mm: 10.0, sizes: &[] };

fn parse(text: &str) -> Result<CellTable, InputError> {
    CellTable::parse(file("t.csv", text), USE)
}

#[test]
fn each_solver_s_export_gives_the_same_curve() {
    for text in EXPORTS {
        let CellTable { entries, assumptions, .. } =
            parse(text).unwrap_or_else(|error| panic!("{text}{error}"));
        assert!(!assumptions.concat().contains("two ports"), "{text}");
        assert_eq!(entries.len(), 2, "{text}");

        for (entry, (size_mm, imaginary)) in entries.iter().zip([(5.0, 0.1), (8.0, -1.0)]) {
            let expected = Matrix::identity() * C64::new(0.0, imaginary);
            assert_eq!(entry.sizes_mm, [size_mm], "{text}");

            // One export gives π/2 to ten decimals.
            assert!((entry.s - expected).norm() < 2e-11, "{text}");
        }
    }
}

#[test]
fn bare_pairs_are_taken_for_millimetres_and_degrees_without_loss() {
    assert_eq!(parse("5, 90\n8, -90\n").unwrap().assumptions.len(), 3);
}

#[test]
fn an_ambiguous_table_is_refused_with_its_cause() {
    for (text, words) in [
        ("L,phase\n5,1.5\n8,-1.5\n", "in what unit"),
        ("L,phase_deg\n0.005,90\n0.008,-90\n", "cannot be taken for millimetres"),
        ("L_mm,dB(S11)\n5,-1\n8,-2\n", "no column gives the phase"),
        ("L_mm,phase_deg,magnitude\n5,90,-0.5\n8,0,-1\n", "t.csv:2:1: this magnitude"),
        ("L_mm,Freq,phase_deg\n5,10,90\n", "`freq` does not give a unit"),
        ("L_mm,ang_deg(S11),ang_deg(S22)\n5,90,80\n", "two columns"),
        ("L_mm,phase_deg,loss_db\n5,90,-0.5\n8,0,-0.2\n", "loss is negative"),
        ("Temperature,phase_deg\n5,90\n8,0\n", "none of `temperature` is known to be a length"),
        (
            "#Parameters = {L=5; gap=5}\nf_ghz,phase_deg\n10,90\n#Parameters = {L=8; gap=2}\nf_ghz,phase_deg\n10,0\n",
            "either may be the size",
        ),
        ("C [pF],phase_deg\n5,90\n8,0\n", "`c [pf]`"),
        ("L_mm,S11\n5,-1\n8,-50\n", "`s11` does not say which part"),
        (
            "f_ghz,phase - a='5mm',phase - a='8mm'\n10,90,0\n10,5,80,0\n",
            "begins with 10 has 4 fields",
        ),
        ("5,90,1\n8,-90,1\n", "no column gives the phase"),
    ] {
        assert_refused(parse(text), words);
    }
}

#[test]
fn the_polarizations_may_share_a_magnitude_or_a_phase() {
    for (text, syy) in [
        ("L_mm,phase_x_deg,phase_y_deg,magnitude_db\n5,0,180,-20\n", -0.1),
        ("L_mm,phase_deg,mag_x,mag_y\n5,0,0.1,0.5\n", 0.5),
    ] {
        let table = parse(text).unwrap();
        let expected = Matrix2::new(0.1, 0.0, 0.0, syy).map(C64::from);

        assert!((table.entries[0].s - expected).norm() < 1e-15, "{text}");
        assert!(table.assumptions.is_empty(), "{text}");
    }
}

#[test]
fn a_gain_a_missing_loss_and_a_transmission_are_warned_of() {
    for (text, words) in [
        ("L_mm,phase_deg,magnitude_db\n5,0,0.5\n", "a gain of up to 0.50 dB"),
        ("L_mm,phase_x_deg,phase_y_deg,mag_x\n5,0,9,0.5\n", "no loss"),
        ("L_mm,ang(S21) [deg]\n5,0\n", "two ports"),
        ("L_mm,\"ang_deg(S(FloquetPort1:2,FloquetPort1:1)) [deg]\"\n5,0\n", "two ports"),
    ] {
        assert!(parse(text).unwrap().assumptions.concat().contains(words), "{text}");
    }
}

#[test]
fn the_user_may_name_the_size() {
    let sizes = &["Geometry".into()];
    let text = file("t.csv", "L,geometry,phase_deg\n3,5,90\n4,8,0\n");
    let table = CellTable::parse(text, TableUse { sizes, ..USE }).unwrap();
    assert_eq!(table.entries[1].sizes_mm, [8.0]);
}

#[test]
fn touchstone_files_of_either_solver_are_the_runs_of_one_sweep() {
    let two_ports = [
        "! Variables:\n!   L = 5mm\n!\n# MHz S DB R 50\n10000 -20 90 -9 0\n -9 0 -3 0 ! a note\n",
        "! Parameters = {L=0.8cm}\n# mhz s db\n10000 0 -90 -9 0 -9 0 -3 0\n",
    ];
    let texts = two_ports.map(|own| file("run.s2p", own));
    let table = CellTable::of_touchstone(&texts, Path::new("*.s2p"), USE).unwrap();

    assert!(table.assumptions.concat().contains("S11 of its 2 ports"));
    for (entry, (size_mm, imaginary)) in table.entries.iter().zip([(5.0, 0.1), (8.0, -1.0)]) {
        assert_eq!((entry.frequency_ghz, entry.sizes_mm[0]), (10.0, size_mm));
        assert!((entry.s.m11 - C64::new(0.0, imaginary)).norm() < 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn no_runs_panic(
        body in r"(#Parameters = \{L=[0-9](;theta=9)?\}\n|! Parameters = \{L=[0-9]\}\n|# GHz S RI\n|f_ghz,phase_deg( - a='[0-9]mm'| \(1\))?\n|[0-9],[0-9]\n|[0-9] 0 1\n|[{}=',\n]){0,14}",
    ) {
        let set = CellTable::of_touchstone(&[file("t.s1p", &body)], Path::new("*.s1p"), USE);
        for table in [parse(&body), set].into_iter().flatten() {
            prop_assert!(table.entries.iter().all(|entry| largest_entry(&entry.s).is_finite()));
        }
    }

    #[test]
    fn no_text_panics(
        head in "(L_mm|phase|dB|re|im|a1|theta_deg|[,; \t#\"]){0,10}",
        body in "([0-9]{1,3}|[,; \t\n\"-]|e300|mm){0,30}",
    ) {
        if let Ok(table) = parse(&format!("{head}\n{body}")) {
            prop_assert!(table.entries.iter().all(|entry| largest_entry(&entry.s).is_finite()));
        }
    }
}

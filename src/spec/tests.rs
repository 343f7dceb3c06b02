//! Each kind of mistake gets an error at its line.

use super::*;
use proptest::prelude::*;

fn open(content: &str) -> Result<Antenna, InputError> {
    let specification =
        Specification::parse(Text::decode(Path::new("spec.toml"), content.as_bytes()))?;
    let antenna = specification.antenna()?;
    specification.check_masks(&antenna)?;
    specification.sweep(&*antenna.cell)?;
    specification.fabrication(&*antenna.cell)?;
    specification.table(&*antenna.cell)?;
    Ok(antenna)
}

#[test]
fn mistakes_are_named_at_their_line() {
    assert_eq!(open(STARTER).unwrap().channels().len(), 2);
    for (from, to, words) in [
        ("period_mm =", "perod_mm =", "did you mean `period_mm`"),
        ("min_gain_dbi = 28.5", "min_gain_db = 28.5", "did you mean `min_gain_dbi`"),
        ("\"ellipse\"", "\"elipse\"", "did you mean `ellipse`"),
        ("format_version = 1", "format_version = 2\nnew_key = 0", "format version 2"),
        ("[2.0, 13.5]", "[2.0, 14.5]", "smaller than its cell"),
        ("[2.0, 13.5]", "[13.5, 2.0]", "backward"),
        ("[14.0, 14.0]", "[14,0, 14,0]", "4 values"),
        ("thickness_mm = 3.0", "thickness_mm = -3.0", "cannot be negative"),
        ("thickness_mm = 3.0", "thickness_mm = nan", "out of range"),
        ("tan_delta = 0.001", "tan_delta = -0.001", "cannot be negative"),
        ("on_layer = 4", "on_layer = 5", "no such layer"),
        ("on_layer = 4", "on_layer = 2", "overlap"),
        ("[30, 30]", "[30000, 30000]", "at most"),
        ("0.0, 360.0]", "0.0, -360.0]", "behind the panel"),
        ("[-120.0, 0.0, 360.0]", "[-0.12, 0.0, 0.36]", "feed"),
        ("aim_mm = [0.0, 0.0, 0.0]", "aim_mm = [0.0, 0.0, 900.0]", "does not point"),
        ("cos_q = 9.0", "pattern = \"nowhere.toml\"", "cannot read"),
        ("[10.0, 46.0]", "[120.0, 46.0]", "horizon"),
        ("[28, 60]", "[128, 60]", "beyond the horizon"),
        ("[5, 60], [28, 60]", "[28, 60], [5, 60]", "crosses itself"),
        ("[11.7]", "[11700]", "GHz"),
        ("min_gain_dbi = 28.5", "min_gain_dbi = 38.0", "solid angle"),
        ("min_gain_dbi = 28.5", "min_gain_dbi = 35.0", "the aperture gives at most"),
        ("min_gain_dbi = 28.5", "max_axial_ratio_db = 1.0", "circular beam"),
        ("name = \"downlink\"", "feed = \"other\"", "no feed of this name"),
        ("format_version = 1", "fabrication = { min_gap_mm = 13.0 }", "min_gap_mm"),
        ("format_version = 1", "fabrication = { grid_mm = 20.0 }", "no multiple"),
        ("format_version = 1", "fabrication = { etch_mm = 0.6 }", "touch its neighbour"),
        ("[-120.0, 0.0, 360.0]", "[0.0, 0.0, 40.0]", "no wider than a cell"),
        ("[0.0, 30.0]", "[0.0, 90.0]", "within ±89.9°"),
    ] {
        let line = STARTER[..STARTER.find(from).unwrap()].matches('\n').count() + 1;
        let error = open(&STARTER.replacen(from, to, 1))
            .err()
            .unwrap_or_else(|| panic!("{to} was accepted"));
        let message = format!("{error} {}", error.remedy());
        assert!(
            message.starts_with(&format!("spec.toml:{line}:")) && message.contains(words),
            "{to}: {message}"
        );
    }
}

#[test]
fn a_zone_across_the_180th_meridian_is_the_same_as_anywhere_else() {
    let moved = STARTER.replace("13.0", "-177.0").replace("[10.0, 46.0]", "[180.0, 46.0]");
    let moved = moved.replace(
        "[[-9, 37], [-9, 53], [5, 60], [28, 60], [29, 44], [24, 37]]",
        "[[161, 37], [161, 53], [175, 60], [-162, 60], [-161, 44], [-166, 37]]",
    );
    let [here, there] =
        [STARTER, &moved].map(|text| open(text).unwrap().beams[0].zones[0].region.solid_angle());
    assert!((here / there - 1.0).abs() < 1e-9);
}

#[test]
fn a_floor_under_a_lower_ceiling_is_refused() {
    let ceiling = "[[beams.zones]]\nmax_gain_dbi = 5\npolygon_uv = [[-0.3, -0.3], [0.3, -0.3], [0.0, 0.4]]\n[table]";
    assert!(
        open(&STARTER.replace("[table]", ceiling))
            .err()
            .unwrap()
            .to_string()
            .contains("ceiling is lower")
    );
}

#[test]
fn a_wide_step_between_frequencies_is_pointed_out_unless_the_bands_are_stated() {
    let gaps = |frequencies: &str| {
        let text =
            Text::decode(Path::new("spec.toml"), STARTER.replace("[11.7]", frequencies).as_bytes());
        let specification = Specification::parse(text).unwrap();
        specification.gaps(&specification.antenna().unwrap()).len()
    };
    assert_eq!(
        ["[11.7, 12.7]", "[11.7, 14]", "[11.7]\nbands_ghz = [[11.7, 14]]"].map(gaps),
        [0, 1, 0]
    );
}

#[test]
fn a_name_cannot_leave_the_output_folder() {
    let text = Text::decode(
        Path::new("spec.toml"),
        STARTER.replace("\"my-antenna\"", "'../a\\b/Ñ 1.5'").as_bytes(),
    );
    assert_eq!(Specification::parse(text).unwrap().folder_name(), "_._a_b_Ñ 1.5");
}

proptest! {
    #![proptest_config(crate::seeded(400))]
    #[test]
    fn any_value_in_any_place_gives_a_finite_antenna_or_a_placed_error(
        place: prop::sample::Index,
        value in prop::sample::select(&["0", "-1", "1", "1e-300", "1e300", "inf", "nan", "89.99", "9223372036854775807", "[]", "\"µ\"", ""][..]),
    ) {
        let digits = |c: char| c.is_ascii_digit() || c == '.';
        let starts: Vec<usize> = (1..STARTER.len()).filter(|&i| STARTER[i..].starts_with(digits) && !STARTER[..i].ends_with(digits)).collect();
        let (before, after) = STARTER.split_at(*place.get(&starts));
        match open(&format!("{before}{value}{}", after.trim_start_matches(digits))) {
            Ok(antenna) => prop_assert!(antenna.gain_bounds(0, &antenna.beams[0].zones[0]).iter().all(|bound| bound.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("spec.toml:") && !error.remedy().is_empty()),
        }
    }
}

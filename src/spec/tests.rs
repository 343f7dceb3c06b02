//! Each kind of mistake gets an error at its line.

use super::*;
use proptest::prelude::*;

const EUROPE: &str =
    "polygon_lonlat_deg = [[-9, 37], [-9, 53], [5, 60], [28, 60], [29, 44], [24, 37]]";

fn open(content: &str) -> Result<Antenna, InputError> {
    let specification =
        Specification::parse(Text::decode(Path::new("spec.toml"), content.as_bytes()))?;
    let antenna = specification.antenna()?;
    specification.check_masks(&antenna)?;
    specification.sweep(&*antenna.cell)?;
    specification.fabrication(&*antenna.cell)?;
    specification.artwork_options(&*antenna.cell)?;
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
        ("thickness_mm = 3.0", "thickness_mm = '3 GHz'", "not a length"),
        ("[11.7]", "['11,700 MHz']", "with a point for decimals"),
        ("eps_r = 3.0", "material = 'RO4003'", "RO4003C"),
        ("[30, 30]", "[30, 30.5]", "whole number"),
        ("cos_q = 9.0", "pattern = 'scan.nfd'", "near-field"),
        ("cos_q = 9.0", "roll_deg = 90\ncos_q = 9.0", "for a .cut"),
        (
            "cos_q = 9.0",
            "horn = { kind = 'pyramidal', aperture_mm = [60, 50], waveguide_mm = [10, 5], length_mm = 90 }",
            "cut off",
        ),
        ("format_version = 1", "fabrication = { mirror_layers = [3] }", "no copper"),
        ("format_version = 1", "fabrication = { fiducials = true, border_mm = 1 }", "border_mm"),
        (EUROPE, "country = 'Brasil'", "the nearest is name = \"Brazil\""),
        (EUROPE, "country = 'Japan'", "beyond the horizon"),
        (EUROPE, "file = 'map.kmz'", "unzip"),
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
    let moved = moved.replace(EUROPE, "polygon_lonlat_deg = [[161, 37], [161, 53], [175, 60], [-162, 60], [-161, 44], [-166, 37]]");
    let [here, there] =
        [STARTER, &moved].map(|text| open(text).unwrap().beams[0].zones[0].region.solid_angle());
    assert!((here / there - 1.0).abs() < 1e-9);
}

#[test]
fn typed_units_a_named_laminate_and_a_taper_give_the_antenna_that_plain_numbers_do() {
    let plain =
        STARTER.replace("eps_r = 3.0, tan_delta = 0.001", "eps_r = 3.0, tan_delta = 0.0011");
    let mut typed =
        STARTER.replace("eps_r = 3.0, tan_delta = 0.001", "material = 'Rogers ro-3003'");
    for (from, to) in [
        ("0.254", "'10 mil'"),
        ("[14.0, 14.0]", "['1.4 cm', '14000 µm']"),
        ("[11.7]", "['11700 MHz']"),
        ("\"ellipse\"", "'Ellipse'"),
        ("[30, 30]", "['30', 30.0]"),
        // Half the field at 60° for each power of the cosine.
        ("cos_q = 9.0", "taper_db = '-54.18539922 dB'\ntaper_deg = 60"),
    ] {
        typed = typed.replace(from, to);
    }
    let [plain, typed] = [plain, typed].map(|text| open(&text).unwrap());
    assert_eq!(
        (plain.cell.stack(), plain.cell.lattice(), plain.channels()),
        (typed.cell.stack(), typed.cell.lattice(), typed.channels())
    );
    assert_eq!(typed.aperture.sites.len(), 716);
    let [plain, typed] =
        [plain, typed].map(|antenna| antenna.illumination(antenna.channels()[0]).power());
    assert!((typed / plain - 1.0).abs() < 1e-10);
}

#[test]
fn a_country_has_its_holes_and_islands_and_may_cross_the_180th_meridian() {
    let covers = |longitude: &str, zone: &str, places: &[[f64; 2]]| {
        let text = STARTER
            .replace("13.0", longitude)
            .replace("[10.0, 46.0]", &format!("[{longitude}, 0]"));
        let antenna = open(&text.replace(EUROPE, zone).replace("28.5", "10")).unwrap();
        let inside = |&at| {
            antenna.beams[0].zones[0]
                .region
                .contains(antenna.satellite.unwrap().project(at).unwrap())
        };
        places.iter().map(inside).collect::<Vec<_>>()
    };
    let [bloemfontein, lesotho] = [[26.2, -29.1], [28.3, -29.5]];
    assert_eq!(covers("20", "country = 'south africa'", &[bloemfontein, lesotho]), [true, false]);
    assert_eq!(covers("20", "country = ['South Africa', 'Lesotho']", &[lesotho]), [true]);
    // From orbit, a fifth of a degree is over 120 km.
    assert_eq!(
        covers(
            "20",
            "country = 'South Africa'\npointing_error_deg = 0.2",
            &[lesotho, [14.0, -31.0]]
        ),
        [true, false]
    );
    let [paris, corsica, guiana] = [[2.3, 48.9], [9.0, 42.2], [-53.0, 4.0]];
    assert_eq!(covers("0", "country = 'France'", &[paris, corsica, guiana]), [true; 3]);
    let europe = "country = 'France'\nwithin_lonlat_deg = [[-10, 20], [40, 55]]";
    assert_eq!(covers("0", europe, &[paris, corsica, guiana]), [true, true, false]);
    let chukotka = [[179.9, 67.0], [180.0, 67.0], [-177.0, 67.0], [-160.0, 65.0], [100.0, 70.0]];
    assert_eq!(
        covers("160", "country = 'Russia'\nmin_elevation_deg = 5", &chukotka),
        [true, true, true, false, false]
    );
    assert_eq!(
        covers(
            "170",
            "country = 'Antarctica'\nmin_elevation_deg = 0",
            &[[140.0, -72.0], [140.0, -60.0]]
        ),
        [true, false]
    );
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
        specification.band_gaps(&specification.antenna().unwrap()).len()
    };
    assert_eq!(
        ["[11.7, 12.7]", "[11.7, 14]", "[11.7]\nbands_ghz = [[11.7, 14]]"].map(gaps),
        [0, 1, 0]
    );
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

//! Edits the starter specification, and checks that each mistake gets an error at its line and that
//! different ways to say one thing give one antenna.

use super::*;
use crate::seeded;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// The outline of the starter's zone.
const EUROPE: &str =
    "polygon_lonlat_deg = [[-9, 37], [-9, 53], [5, 60], [28, 60], [29, 44], [24, 37]]";

/// A horn whose waveguide is too small to carry the starter's frequency.
const SMALL_HORN: &str = "horn = { kind = 'pyramidal', aperture_mm = [60, 50], \
                          waveguide_mm = [10, 5], length_mm = 90 }";

fn parse(content: &str) -> Result<Specification, InputError> {
    Specification::parse(Text::decode(Path::new("spec.toml"), content.as_bytes()))
}

/// Checks every part of a specification, and returns its antenna.
fn open(content: &str) -> Result<Antenna, InputError> {
    let specification = parse(content)?;
    let antenna = specification.antenna()?;

    specification.check_masks(&antenna)?;
    specification.sweep(&*antenna.cell)?;
    specification.fabrication(&*antenna.cell)?;
    specification.artwork_options(&*antenna.cell)?;
    specification.table(&*antenna.cell)?;
    Ok(antenna)
}

/// The error for the starter with its first `from` replaced by `to`.
#[track_caller]
fn refusal(from: &str, to: &str) -> InputError {
    let Err(error) = open(&STARTER.replacen(from, to, 1)) else { panic!("{to} was accepted") };
    error
}

/// Asserts that this replacement gets an error at its line, with `words` in its cause or remedy.
#[track_caller]
fn assert_refused(from: &str, to: &str, words: &str) {
    let (before, _) = STARTER.split_once(from).unwrap();
    let line = before.matches('\n').count() + 1;

    let error = refusal(from, to);
    let message = format!("{error} {}", error.remedy());
    assert!(message.starts_with(&format!("spec.toml:{line}:")), "not at line {line}: {message}");
    assert!(message.contains(words), "{message}");
}

#[test]
fn the_starter_is_accepted() {
    assert_eq!(open(STARTER).unwrap().channels().len(), 2);
}

#[test]
fn mistakes_in_syntax_and_units_are_named_at_their_line() {
    assert_refused("period_mm =", "perod_mm =", "did you mean `period_mm`");
    assert_refused("min_gain_dbi = 28.5", "min_gain_db = 28.5", "did you mean `min_gain_dbi`");
    assert_refused("\"ellipse\"", "\"elipse\"", "did you mean `ellipse`");
    assert_refused("format_version = 1", "format_version = 2\nnew_key = 0", "format version 2");
    assert_refused("[14.0, 14.0]", "[14,0, 14,0]", "4 values");
    assert_refused("thickness_mm = 3.0", "thickness_mm = '3 GHz'", "not a length");
    assert_refused("[11.7]", "['11,700 MHz']", "with a point for decimals");
    assert_refused("[30, 30]", "[30, 30.5]", "whole number");
}

#[test]
fn mistakes_in_the_cell_are_named_at_their_line() {
    assert_refused("[2.0, 13.5]", "[2.0, 14.5]", "smaller than its cell");
    assert_refused("[2.0, 13.5]", "[13.5, 2.0]", "backward");
    assert_refused("thickness_mm = 3.0", "thickness_mm = -3.0", "cannot be negative");
    assert_refused("thickness_mm = 3.0", "thickness_mm = nan", "out of range");
    assert_refused("tan_delta = 0.001", "tan_delta = -0.001", "cannot be negative");
    assert_refused("on_layer = 4", "on_layer = 5", "no such layer");
    assert_refused("on_layer = 4", "on_layer = 2", "overlap");
    assert_refused("eps_r = 3.0", "material = 'RO4003'", "RO4003C");
    assert_refused("ratio = 1.0", "shape = 'disc', width_mm = 1", "has no width_mm");
    assert_refused("ratio = 1.0", "shape = 'strip', rotation_deg = 9", "cannot be rotated");
    assert_refused("ratio = 1.0", "rotation_deg = [90, 0]", "out of range");
    assert_refused("ratio = 1.0", "rotation_deg = [0, nan]", "out of range");
}

#[test]
fn mistakes_in_the_aperture_and_the_feed_are_named_at_their_line() {
    assert_refused("[30, 30]", "[30000, 30000]", "at most");
    assert_refused("0.0, 360.0]", "0.0, -360.0]", "behind the panel");
    assert_refused("[-120.0, 0.0, 360.0]", "[-0.12, 0.0, 0.36]", "feed");
    assert_refused("aim_mm = [0.0, 0.0, 0.0]", "aim_mm = [0.0, 0.0, 900.0]", "does not point");
    assert_refused("cos_q = 9.0", "pattern = \"nowhere.toml\"", "cannot read");
    assert_refused("[-120.0, 0.0, 360.0]", "[0.0, 0.0, 40.0]", "no wider than a cell");
    assert_refused("cos_q = 9.0", "pattern = 'scan.nfd'", "near-field");
    assert_refused("cos_q = 9.0", "roll_deg = 90\ncos_q = 9.0", "for a .cut");
    assert_refused("cos_q = 9.0", SMALL_HORN, "cut off");
}

#[test]
fn mistakes_in_the_coverage_are_named_at_their_line() {
    assert_refused("[10.0, 46.0]", "[120.0, 46.0]", "horizon");
    assert_refused("[28, 60]", "[128, 60]", "beyond the horizon");
    assert_refused("[5, 60], [28, 60]", "[28, 60], [5, 60]", "crosses itself");
    assert_refused("[11.7]", "[11700]", "GHz");
    assert_refused("min_gain_dbi = 28.5", "min_gain_dbi = 38.0", "solid angle");
    assert_refused("min_gain_dbi = 28.5", "min_gain_dbi = 35.0", "the aperture gives at most");
    assert_refused("min_gain_dbi = 28.5", "max_axial_ratio_db = 1.0", "circular beam");
    assert_refused("name = \"downlink\"", "feed = \"other\"", "no feed of this name");
    assert_refused(EUROPE, "country = 'Brasil'", "the nearest is name = \"Brazil\"");
    assert_refused(EUROPE, "country = 'Japan'", "beyond the horizon");
    assert_refused(EUROPE, "file = 'map.gpkg'", "GeoJSON");
}

#[test]
fn mistakes_in_fabrication_and_the_table_are_named_at_their_line() {
    assert_refused("format_version = 1", "fabrication = { min_gap_mm = 13.0 }", "min_gap_mm");
    assert_refused("format_version = 1", "fabrication = { grid_mm = 20.0 }", "no multiple");
    assert_refused("format_version = 1", "fabrication = { etch_mm = 0.6 }", "touch its neighbour");
    assert_refused("[0.0, 30.0]", "[0.0, 90.0]", "within ±89.9°");
    assert_refused("format_version = 1", "fabrication = { mirror_layers = [3] }", "no copper");
    assert_refused(
        "format_version = 1",
        "fabrication = { fiducials = true, border_mm = 1 }",
        "border_mm",
    );
}

#[test]
fn a_named_file_that_is_missing_is_unreadable_and_one_of_the_wrong_kind_is_invalid() {
    for missing in ["pattern = 'nowhere.toml'", "pattern = 'nowhere.cut'"] {
        let error = refusal("cos_q = 9.0", missing);
        assert_eq!(error.kind(), ErrorKind::Unreadable);
        assert_eq!(error.remedy(), "give the path relative to the file that names it");
    }

    // The words in a file's name must not decide the remedy.
    let error = refusal(EUROPE, "file = 'cannot read.gpkg'");
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(error.remedy().contains("GeoJSON"), "{}", error.remedy());
}

#[test]
fn a_floor_under_a_lower_ceiling_is_refused() {
    let ceiling = "[[beams.zones]]
        max_gain_dbi = 5
        polygon_uv = [[-0.3, -0.3], [0.3, -0.3], [0.0, 0.4]]
        [table]";
    assert!(refusal("[table]", ceiling).to_string().contains("ceiling is lower"));
}

#[test]
fn a_wide_step_between_frequencies_is_pointed_out_unless_the_bands_are_stated() {
    let warnings = |frequencies: &str| {
        let specification = parse(&STARTER.replace("[11.7]", frequencies)).unwrap();
        specification.band_gaps(&specification.antenna().unwrap()).len()
    };

    assert_eq!(warnings("[11.7, 12.7]"), 0);
    assert_eq!(warnings("[11.7, 14]"), 1);
    assert_eq!(warnings("[11.7]\nbands_ghz = [[11.7, 14]]"), 0);
}

#[test]
fn typed_units_a_named_laminate_and_a_taper_give_the_antenna_that_plain_numbers_do() {
    let laminate = "eps_r = 3.0, tan_delta = 0.001";
    let plain = STARTER.replace(laminate, "eps_r = 3.0, tan_delta = 0.0011");
    let typed = STARTER
        .replace(laminate, "material = 'Rogers ro-3003'")
        .replace("0.254", "'10 mil'")
        .replace("[14.0, 14.0]", "['1.4 cm', '14000 µm']")
        .replace("[11.7]", "['11700 MHz']")
        .replace("\"ellipse\"", "'Ellipse'")
        .replace("[30, 30]", "['30', 30.0]")
        // At 60° each power of the cosine halves the field, and 20 log₁₀ 2⁹ is 54.185 dB.
        .replace("cos_q = 9.0", "taper_db = '-54.18539922 dB'\ntaper_deg = 60");

    let plain = open(&plain).unwrap();
    let typed = open(&typed).unwrap();
    assert_eq!(plain.cell.stack(), typed.cell.stack());
    assert_eq!(plain.cell.lattice(), typed.cell.lattice());
    assert_eq!(plain.channels(), typed.channels());
    assert_eq!(typed.aperture.sites.len(), 716);

    let intercepted = |antenna: &Antenna| antenna.illumination(antenna.channels()[0]).power();
    assert!((intercepted(&typed) / intercepted(&plain) - 1.0).abs() < 1e-10);
}

#[test]
fn a_zone_across_the_180th_meridian_is_the_same_as_anywhere_else() {
    // The satellite, its aim and the zone all move 170° to the east.
    let outline = "polygon_lonlat_deg = [[161, 37], [161, 53], [175, 60], [-162, 60], [-161, 44], \
                   [-166, 37]]";
    let moved = STARTER
        .replace("13.0", "-177.0")
        .replace("[10.0, 46.0]", "[180.0, 46.0]")
        .replace(EUROPE, outline);

    let solid_angle = |text: &str| open(text).unwrap().beams[0].zones[0].region.solid_angle();
    assert!((solid_angle(STARTER) / solid_angle(&moved) - 1.0).abs() < 1e-9);
}

/// Whether a place, as longitude and latitude, lies in the `zone` of a satellite at a longitude.
fn zone_from(longitude_deg: i32, zone: &str) -> impl Fn([f64; 2]) -> bool {
    let text = STARTER
        .replace("13.0", &longitude_deg.to_string())
        .replace("[10.0, 46.0]", &format!("[{longitude_deg}, 0]"))
        .replace(EUROPE, zone)
        .replace("min_gain_dbi = 28.5", "min_gain_dbi = 10");
    let antenna = open(&text).unwrap();

    move |lonlat_deg| {
        let uv = antenna.satellite.unwrap().project(lonlat_deg).unwrap();
        antenna.beams[0].zones[0].region.contains(uv)
    }
}

#[test]
fn a_country_has_its_holes() {
    let bloemfontein = [26.2, -29.1];
    let lesotho = [28.3, -29.5];
    let open_sea = [14.0, -31.0];

    let alone = zone_from(20, "country = 'south africa'");
    assert!(alone(bloemfontein) && !alone(lesotho));

    let both = zone_from(20, "country = ['South Africa', 'Lesotho']");
    assert!(both(lesotho));

    // From orbit, a fifth of a degree is over 120 km.
    let widened = zone_from(20, "country = 'South Africa'\npointing_error_deg = 0.2");
    assert!(widened(lesotho) && !widened(open_sea));
}

#[test]
fn a_country_has_its_islands_and_overseas_parts_unless_it_is_cropped() {
    let paris = [2.3, 48.9];
    let corsica = [9.0, 42.2];
    let guiana = [-53.0, 4.0];

    let whole = zone_from(0, "country = 'France'");
    assert!(whole(paris) && whole(corsica) && whole(guiana));

    let cropped = zone_from(0, "country = 'France'\nwithin_lonlat_deg = [[-10, 20], [40, 55]]");
    assert!(cropped(paris) && cropped(corsica) && !cropped(guiana));
}

#[test]
fn a_country_may_cross_the_180th_meridian_or_surround_a_pole() {
    let chukotka = [[179.9, 67.0], [180.0, 67.0], [-177.0, 67.0]];
    let alaska = [-160.0, 65.0];
    let low_on_the_horizon = [100.0, 70.0];

    let russia = zone_from(160, "country = 'Russia'\nmin_elevation_deg = 5");
    assert!(chukotka.into_iter().all(&russia));
    assert!(!russia(alaska) && !russia(low_on_the_horizon));

    let antarctica = zone_from(170, "country = 'Antarctica'\nmin_elevation_deg = 0");
    assert!(antarctica([140.0, -72.0]) && !antarctica([140.0, -60.0]));
}

/// Values at the edges of what a key might take, and some that are not numbers at all.
const ODD_VALUES: &[&str] = &[
    "0",
    "-1",
    "1",
    "1e-300",
    "1e300",
    "inf",
    "nan",
    "89.99",
    "9223372036854775807",
    "[]",
    "\"µ\"",
    "",
];

/// The starter with one of its numbers replaced by `value`.
fn with_number_replaced(which: Index, value: &str) -> String {
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let starts_number =
        |&at: &usize| STARTER[at..].starts_with(is_digit) && !STARTER[..at].ends_with(is_digit);
    let starts: Vec<usize> = (1..STARTER.len()).filter(starts_number).collect();

    let (before, after) = STARTER.split_at(*which.get(&starts));
    format!("{before}{value}{}", after.trim_start_matches(is_digit))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_value_in_any_place_gives_a_finite_antenna_or_a_placed_error(
        which: Index,
        value in select(ODD_VALUES),
    ) {
        match open(&with_number_replaced(which, value)) {
            Ok(antenna) => {
                let bounds = antenna.bounds_on_gain(0, &antenna.beams[0].zones[0]);
                prop_assert!(bounds.solid_angle.is_finite() && bounds.aperture.is_finite());
            }
            Err(error) => {
                prop_assert!(error.to_string().starts_with("spec.toml:"));
                prop_assert!(!error.remedy().is_empty());
            }
        }
    }
}

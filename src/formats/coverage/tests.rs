//! One island with a lake, in each format.

use super::*;
use crate::coverage::{Crop, Region, Satellite};
use crate::formats::testing::{assert_refused, damaged, file};
use crate::seeded;
use proptest::prelude::*;

const GEOJSON: &str = r#"{"type": "FeatureCollection", "features": [
{"type": "Feature", "id": 7, "properties": {"name": "A & B", "code": 3},
"geometry": {"type": "MultiPolygon", "coordinates": [
[[[170, 0], [180, 0], [180, 10], [170, 10], [170, 0]], [[172, 2], [172, 4], [174, 4], [172, 2]]],
[[[-180, 0, 5], [-175, 0, 5], [-175, 10, 5], [-180, 10, 5], [-180, 0, 5]]]]}},
{"type": "Feature", "properties": null, "geometry": null}]}"#;

const KML: &str = r#"<?xml version="1.0"?><kml xmlns:k="x"><Folder><name>Seas</name>
<k:Placemark><name>A &amp; B</name>
<ExtendedData><Data name="code"><value>3</value></Data></ExtendedData><MultiGeometry><Polygon>
<outerBoundaryIs><LinearRing><coordinates>170,0,0 -175, 0, 0
  -175,10 170,10 170,0</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing>
<coordinates><![CDATA[172,2 172,4 174,4 172,2]]></coordinates>
</LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></k:Placemark></Folder></kml>"#;

const GXT: &str = "[GeoMain]\nlong_nom=175\n[COHeader]\nbeam_id=A\n[B1]\ngain=0\np=176;5\n\
    [C1]\ngain=-3.00\nn_point=5\np1=170;0\nP2=-175.0;0\np3=-175;10\np4=170,0;10,0\np5=170;0\n\
    [c2]\nGain=-3\nn_point=4\np1=172;2\np2=172;4\np3=174;4\np4=172;2\n";

const STATIONS: &str = "  2\n -0.01091-0.02653   0.4425E+02   0.1E+01  4   0.00   0.50 Lima\n\
    0.1 0.2 33 2 3 0 0\n    0  terminator\n";

const LIST: &str = "Gateways\nName;Latitude (°);LONG;min_gain_dbi\nSuva;-18,1;178,4;30\n";

fn parse(name: &str, text: &str) -> Result<Features, InputError> {
    Features::parse(file(name, text))
}

fn satellite() -> Satellite {
    Satellite::new(175.0, [175.0, 0.0]).unwrap()
}

/// All the features as the satellite sees them, unless they are empty or beyond its horizon.
fn region(features: &Features) -> Option<Region> {
    let areas = features.list.iter().flat_map(|feature| &feature.areas);
    let points = features.list.iter().flat_map(|feature| &feature.points).copied();
    satellite().region(areas, points, Crop::default()).ok()?
}

fn covers(region: &Region, lonlat_deg: [f64; 2]) -> bool {
    region.contains(satellite().project(lonlat_deg).unwrap())
}

/// The island's solid angle from the satellite, as a sum over small patches of the ground.
fn island_solid_angle() -> f64 {
    const EARTH_KM: f64 = 6378.137;
    const ORBIT_KM: f64 = 42_164.17;
    const STEP_DEG: f64 = 0.02;

    let mut sum = 0.0;
    for column in 0..750 {
        for row in 0..500 {
            let lon = 170.0 + (f64::from(column) + 0.5) * STEP_DEG;
            let lat = (f64::from(row) + 0.5) * STEP_DEG;

            // The lake's long side halves the patches that it crosses.
            let in_lake_square = (100..200).contains(&column) && (100..200).contains(&row);
            let land = match row - column {
                0 if in_lake_square => 0.5,
                1.. if in_lake_square => 0.0,
                _ => 1.0,
            };

            let cos_central = lat.to_radians().cos() * (lon - 175.0).to_radians().cos();
            let range_squared =
                ORBIT_KM.powi(2) + EARTH_KM.powi(2) - 2.0 * ORBIT_KM * EARTH_KM * cos_central;
            let cos_incidence = (ORBIT_KM * cos_central - EARTH_KM) / range_squared.sqrt();
            let area = (EARTH_KM * STEP_DEG.to_radians()).powi(2) * lat.to_radians().cos();
            sum += land * area * cos_incidence / range_squared;
        }
    }
    sum
}

#[test]
fn geojson_may_be_in_any_letter_case() {
    let clean = parse("a.json", GEOJSON).unwrap();
    let upper = parse("a.json", &GEOJSON.to_uppercase().replace("NULL", "null")).unwrap();

    assert_eq!(upper.list[0].areas, clean.list[0].areas);
}

#[test]
fn each_format_gives_the_same_area_across_the_180th_meridian() {
    let regions = [("a.geojson", GEOJSON), ("a.KML", KML), ("a.gxt", GXT)]
        .map(|(name, text)| region(&parse(name, text).unwrap()).unwrap());
    let exact = island_solid_angle();

    for region in &regions {
        for land in [[171.0, 8.0], [180.0, 5.0], [-176.0, 5.0]] {
            assert!(covers(region, land), "{land:?}");
        }
        for water in [[172.5, 3.5], [-174.0, 5.0]] {
            assert!(!covers(region, water), "{water:?}");
        }
        assert_eq!(region.paths.len(), 2);

        let error = (region.solid_angle() / exact - 1.0).abs();
        println!("relative error of the solid angle: {error:.1e}");
        assert!(error < 5e-6);
        assert!((region.solid_angle() / regions[0].solid_angle() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn each_format_keeps_its_properties() {
    let geojson = &parse("a.geojson", GEOJSON).unwrap().list[0];
    let kml = &parse("a.kml", KML).unwrap().list[0];
    for feature in [geojson, kml] {
        assert_eq!(feature.property("NAME"), Some("A & B"));
        assert_eq!(feature.property("code"), Some("3"));
    }
    assert_eq!(geojson.property("id"), Some("7"));
    assert_eq!(kml.property("folder"), Some("Seas"));

    let levels = parse("a.gxt", GXT).unwrap().list;
    assert_eq!(levels.len(), 1);
    assert_eq!(levels[0].property("gain"), Some("-3"));
}

#[test]
fn stations_and_lists_keep_their_goals() {
    let station = &parse("a.sta", STATIONS).unwrap().list[0];
    assert_eq!(station.points, [[-0.01091, -0.02653]]);
    assert_eq!(station.goals, GainLimits::floor(44.75));
    assert_eq!(station.property("id"), Some("Lima"));

    let gateways = parse("a.csv", LIST).unwrap();
    assert!(gateways.on_ground);
    assert_eq!(gateways.list[0].points, [[178.4, -18.1]]);
    assert_eq!(gateways.list[0].goals, GainLimits::floor(30.0));
}

#[test]
fn a_contour_that_ends_on_the_earth_s_edge_is_closed_along_it() {
    let points: String =
        (1..=9).map(|i| format!("p{i}={};60\n", 175.0 + 17.5 * f64::from(i - 5))).collect();
    let to_the_edge = format!("[GeoMain]\nlong_nom=175\n[C1]\ngain=-2\n{points}");

    let cap = region(&parse("a.gxt", &to_the_edge).unwrap()).unwrap();
    assert!(covers(&cap, [175.0, 70.0]));
    assert!(!covers(&cap, [175.0, 50.0]));

    let short_of_it = to_the_edge.replace(";60", ";20");
    assert_eq!(parse("a.gxt", &short_of_it).unwrap().list[0].open_lines.len(), 1);
}

#[test]
fn bad_files_are_refused_at_their_place() {
    let collection = r#"{"type":"GeometryCollection","geometries":["#;

    for (name, text, words) in [
        ("a.geojson", collection.repeat(100_000), "more than 128 levels"),
        (
            "a.geojson",
            GEOJSON.replace("[170, 10]", "[500000, 4000000]"),
            "a.geojson, feature 1: (500000, 4000000) is not",
        ),
        ("a.geojson", GEOJSON[..200].into(), "a.geojson:4:"),
        ("a.kml", "<a>".repeat(100_000), "more than 128 levels"),
        ("a.kml", KML.replace("-175,10", "10,-175"), "a.kml:5:"),
        ("a.kml", KML.replace("</kml>", ""), "ends inside"),
        ("a.gxt", GXT.replace("p3=-175;10\n", ""), "a.gxt:8:1: this contour"),
        ("a.sta", STATIONS.replacen('2', "1", 1), "a.sta:3:1: this should be a count"),
        ("a.sta", STATIONS.replacen('2', "18446744073709551616", 1), "a.sta:1:1: this should be"),
        ("a.csv", "178,-18\n179,-17\n".into(), "no columns of longitude"),
    ] {
        assert_refused(parse(name, &text), words);
    }
}

/// The name and text of a damaged file in any of the formats.
fn any_damaged_file() -> impl Strategy<Value = (&'static str, String)> {
    let files = [
        ("a.geojson", GEOJSON),
        ("a.kml", KML),
        ("a.gxt", GXT),
        ("a.sta", STATIONS),
        ("a.csv", LIST),
    ];
    prop::sample::select(files.to_vec())
        .prop_flat_map(|(name, text)| (Just(name), damaged(text.into())))
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_damage_panics_or_gives_a_region_that_is_not_finite((name, text) in any_damaged_file()) {
        if let Some(region) = parse(name, &text).ok().as_ref().and_then(region) {
            prop_assert!(region.widened(0.002).solid_angle() > 0.0);
        }
    }
}

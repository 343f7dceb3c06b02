//! One island with a lake, in each format.

use super::*;
use crate::coverage::{Crop, Satellite};
use crate::formats::testing::damaged;
use proptest::prelude::*;

const GEOJSON: &str = r#"{"type": "FeatureCollection", "features": [
{"type": "Feature", "id": 7, "properties": {"name": "A & B", "code": 3}, "geometry": {"type": "MultiPolygon", "coordinates": [
[[[170, 0], [180, 0], [180, 10], [170, 10], [170, 0]], [[172, 2], [172, 4], [174, 4], [172, 2]]],
[[[-180, 0, 5], [-175, 0, 5], [-175, 10, 5], [-180, 10, 5], [-180, 0, 5]]]]}},
{"type": "Feature", "properties": null, "geometry": null}]}"#;
const KML: &str = r#"<?xml version="1.0"?><kml xmlns:k="x"><Folder><name>Seas</name><k:Placemark><name>A &amp; B</name>
<ExtendedData><Data name="code"><value>3</value></Data></ExtendedData><MultiGeometry><Polygon>
<outerBoundaryIs><LinearRing><coordinates>170,0,0 -175, 0, 0
  -175,10 170,10 170,0</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates><![CDATA[172,2 172,4 174,4 172,2]]></coordinates></LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></k:Placemark></Folder></kml>"#;
const GXT: &str = "[GeoMain]\nlong_nom=175\n[COHeader]\nbeam_id=A\n[B1]\ngain=0\np=176;5\n\
[C1]\ngain=-3.00\nn_point=5\np1=170;0\nP2=-175.0;0\np3=-175;10\np4=170,0;10,0\np5=170;0\n\
[c2]\nGain=-3\nn_point=4\np1=172;2\np2=172;4\np3=174;4\np4=172;2\n";
const STATIONS: &str = "  2\n -0.01091-0.02653   0.4425E+02   0.1E+01  4   0.00   0.50 Lima\n0.1 0.2 33 2 3 0 0\n    0  terminator\n";
const LIST: &str = "Gateways\nName;Latitude (°);LONG;min_gain_dbi\nSuva;-18,1;178,4;30\n";

fn parse(name: &str, text: &str) -> Result<Features, InputError> {
    Features::parse(Text::decode(Path::new(name), text.as_bytes()))
}

fn satellite() -> Satellite {
    Satellite::new(175.0, [175.0, 0.0]).unwrap()
}

fn region(features: &Features) -> Result<Option<crate::coverage::Region>, [f64; 2]> {
    let points = features.list.iter().flat_map(|feature| &feature.points).copied();
    satellite().region(
        features.list.iter().flat_map(|feature| &feature.areas),
        points,
        Crop::default(),
    )
}

#[test]
fn geojson_may_be_in_any_letter_case() {
    let [clean, upper] = [GEOJSON, &GEOJSON.to_uppercase().replace("NULL", "null")]
        .map(|text| parse("a.json", text).unwrap());
    assert_eq!(upper.list[0].areas, clean.list[0].areas);
}

#[test]
fn each_format_gives_the_same_area_across_the_180th_meridian() {
    let files = [("a.geojson", GEOJSON), ("a.KML", KML), ("a.gxt", GXT)]
        .map(|(name, text)| parse(name, text).unwrap());
    let regions = files.each_ref().map(|features| region(features).unwrap().unwrap());
    for region in &regions {
        let inside = [[171.0, 8.0], [180.0, 5.0], [-176.0, 5.0], [172.5, 3.5], [-174.0, 5.0]];
        assert_eq!(
            inside.map(|at| region.contains(satellite().project(at).unwrap())),
            [true, true, true, false, false]
        );
        // 148 square degrees on the ground, seen almost squarely from 35 800 km.
        assert!((region.solid_angle() / 1.43e-3 - 1.0).abs() < 0.04 && region.paths.len() == 2);
        assert!((region.solid_angle() / regions[0].solid_angle() - 1.0).abs() < 1e-6);
    }
    for feature in files[..2].iter().map(|features| &features.list[0]) {
        assert_eq!(
            [feature.property("NAME"), feature.property("code")],
            [Some("A & B"), Some("3")]
        );
    }
    assert_eq!(
        (files[0].list[0].property("id"), files[1].list[0].property("folder")),
        (Some("7"), Some("Seas"))
    );
    assert_eq!((files[2].list.len(), files[2].list[0].property("gain")), (1, Some("-3")));
}

#[test]
fn stations_and_lists_keep_their_goals() {
    let station = &parse("a.sta", STATIONS).unwrap().list[0];
    assert_eq!(
        (&station.points[..], station.goals, station.property("id")),
        (&[[-0.01091, -0.02653]][..], [Some(44.75), None], Some("Lima"))
    );
    let list = parse("a.csv", LIST).unwrap();
    assert_eq!(
        (list.on_ground, &list.list[0].points[..], list.list[0].goals),
        (true, &[[178.4, -18.1]][..], [Some(30.0), None])
    );
}

#[test]
fn a_contour_that_ends_on_the_earth_s_edge_is_closed_along_it() {
    let points: String =
        (1..=9).map(|i| format!("p{i}={};60\n", 175.0 + 17.5 * f64::from(i - 5))).collect();
    let open = format!("[GeoMain]\nlong_nom=175\n[C1]\ngain=-2\n{points}");
    let cap = region(&parse("a.gxt", &open).unwrap()).unwrap().unwrap();
    assert_eq!(
        [[175.0, 70.0], [175.0, 50.0]].map(|at| cap.contains(satellite().project(at).unwrap())),
        [true, false]
    );
    assert!(parse("a.gxt", &open.replace(";60", ";20")).unwrap().list[0].has_open_line);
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
        ("a.geojson", GEOJSON[..200].into(), "a.geojson:3:"),
        ("a.kml", "<a>".repeat(100_000), "more than 128 levels"),
        ("a.kml", KML.replace("-175,10", "10,-175"), "a.kml:4:"),
        ("a.kml", KML.replace("</kml>", ""), "ends inside"),
        ("a.gxt", GXT.replace("p3=-175;10\n", ""), "a.gxt:8:1: this contour"),
        ("a.sta", STATIONS.replacen('2', "1", 1), "a.sta:3:1: this should be a count"),
        ("a.csv", "178,-18\n179,-17\n".into(), "no columns of longitude"),
    ] {
        let message = parse(name, &text).err().map(|error| error.to_string());
        assert!(
            message.as_ref().is_some_and(|message| message.contains(words)),
            "{words}: {message:?}"
        );
    }
}

fn any_file() -> impl Strategy<Value = (&'static str, String)> {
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
    #![proptest_config(crate::seeded(3000))]
    #[test]
    fn no_damage_panics_or_gives_a_region_that_is_not_finite((name, text) in any_file()) {
        if let Ok(Ok(Some(region))) = parse(name, &text).map(|features| region(&features)) {
            prop_assert!(region.widened(0.002).solid_angle() > 0.0);
        }
    }
}

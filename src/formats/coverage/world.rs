//! The countries that are built in, from TopoJSON: outlines made of shared arcs.
//!
//! ```text
//! { "transform": { "scale": [0.0036, 0.0017], "translate": [-180, -90] },
//!   "arcs": [[[58690, 38927], [-11, 4], [-38, -27]], ...],
//!   "objects": { "countries": { "geometries": [
//!     { "arcs": [[0, 1, -3]], "properties": { "name": "Zimbabwe" } }, ... ] } } }
//! ```
//!
//! The TopoJSON Format Specification defines it. A border is stored once, as an arc that both of
//! its countries refer to by number. Only as much is read here as data/countries-50m.json needs.

use super::{Feature, Features, Ring};
use serde::Deserialize;
use std::sync::LazyLock;

/// The credit to print beside a map that shows these outlines.
pub const WORLD_CREDIT: &str = "coasts and borders: Natural Earth";

/// The built-in map, with its arcs in longitude and latitude.
static WORLD: LazyLock<Topology> = LazyLock::new(load_world);

#[derive(Deserialize)]
struct Topology {
    objects: Objects,
    arcs: Vec<Ring>,
    transform: Transform,
}

#[derive(Deserialize)]
struct Objects {
    countries: Collection,
}

#[derive(Deserialize)]
struct Collection {
    geometries: Vec<Country>,
}

#[derive(Deserialize)]
struct Country {
    arcs: Areas,
    properties: Properties,
}

/// A polygon or several. Each is a list of rings, and each ring a list of the numbers of arcs.
#[derive(Deserialize)]
#[serde(untagged)]
enum Areas {
    One(Vec<Vec<i32>>),
    Several(Vec<Vec<Vec<i32>>>),
}

#[derive(Deserialize)]
struct Properties {
    name: String,
}

/// From the whole numbers of the file to degrees.
#[derive(Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

/// Every coast and border once, in longitude and latitude.
pub fn world_lines() -> &'static [Ring] {
    &WORLD.arcs
}

/// The countries, each with its `name`.
pub fn countries() -> Features {
    Features::of_map(WORLD.objects.countries.geometries.iter().map(feature).collect())
}

fn load_world() -> Topology {
    let json = include_str!("../../../data/countries-50m.json");
    let mut world: Topology = serde_json::from_str(json).expect("the built-in map is TopoJSON");
    let Transform { scale, translate } = world.transform;

    // Each point of an arc is stored as its step from the one before.
    for arc in &mut world.arcs {
        let mut position = [0.0; 2];
        for point in arc {
            for axis in 0..2 {
                position[axis] += point[axis];
                point[axis] = position[axis] * scale[axis] + translate[axis];
            }
        }
    }
    world
}

fn feature(country: &Country) -> Feature {
    let areas = match &country.arcs {
        Areas::One(rings) => vec![area(rings)],
        Areas::Several(polygons) => polygons.iter().map(|rings| area(rings)).collect(),
    };
    let properties = vec![("name".into(), country.properties.name.clone())];
    Feature { properties, areas, ..Feature::default() }
}

fn area(rings: &[Vec<i32>]) -> Vec<Ring> {
    rings.iter().map(|arc_numbers| ring(arc_numbers)).collect()
}

fn ring(arc_numbers: &[i32]) -> Ring {
    let mut ring = Ring::new();
    for &number in arc_numbers {
        // A negative number is the ones' complement of an arc's own, and runs it backward.
        match usize::try_from(number) {
            Ok(index) => ring.extend(&WORLD.arcs[index]),
            Err(_) => ring.extend(WORLD.arcs[!number as usize].iter().rev()),
        }
    }
    ring
}

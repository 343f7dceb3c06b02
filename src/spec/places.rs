//! Zones from a coverage file, or from the built-in map.

use super::antenna::LONLAT_DEG;
use super::checks::Checker;
use super::raw::{self, Goals};
use super::values::{Selection, Spanned, same_value};
use crate::coverage::{Crop, Region, Satellite, near, traced};
use crate::error::InputError;
use crate::formats::{Feature, Features, Ring, Source, countries};
use geo::{Area, MultiPolygon, Polygon, Validation};

/// The most corners in a list that is an outline, and the most distinct goals in a file.
pub const MAX_VERTICES: usize = 5000;
const MAX_GOALS: usize = 1000;
/// Edges in (u, v) are followed in steps of at most this.
pub const STEP_UV: f64 = 0.005;
/// A bare name is looked for in these properties, in this order, and then in all.
const NAMES: [&str; 6] = ["name", "admin", "name_long", "name_en", "id", "gain"];

/// The cause and remedy for a zone on the ground without a satellite.
pub const NO_ORBIT: (&str, &str) = (
    "a zone in longitude and latitude needs an orbit",
    "add [satellite] with longitude_deg and aim_lonlat_deg, or use polygon_uv",
);

/// A region, and the floor and ceiling that its file gives it.
pub type Place = (Region, [Option<f64>; 2]);

/// Whether some corners make an outline that has area and does not cross itself.
pub fn is_simple(corners: &[[f64; 2]]) -> bool {
    let polygon = Polygon::new(corners.to_vec().into(), Vec::new());
    polygon.unsigned_area() > 0.0 && polygon.is_valid()
}

/// Which of the features have a value, in a property or under any name.
fn having(list: &[Feature], key: Option<&str>, value: &str) -> Vec<bool> {
    let under = |key: Option<&str>| -> Vec<bool> {
        let is_it = |(name, own): &(String, String)| {
            key.is_none_or(|key| key.eq_ignore_ascii_case(name)) && same_value(own, value)
        };
        list.iter().map(|feature| feature.properties.iter().any(is_it)).collect()
    };
    let by_name = NAMES
        .iter()
        .filter(|_| key.is_none())
        .map(|name| under(Some(name)))
        .find(|found| found.contains(&true));
    by_name.unwrap_or_else(|| under(key))
}

/// Keeps the features that have one of the values of every entry. Each value must be somewhere.
fn select(
    check: Checker,
    list: &mut Vec<Feature>,
    typed: &Spanned<Selection>,
) -> Result<(), InputError> {
    let mut kept = vec![true; list.len()];
    for (key, values) in &typed.get_ref().0 {
        let mut any = vec![false; list.len()];
        for value in values {
            let found = having(list, key.as_deref(), value);
            if !found.contains(&true) {
                let all = list.iter().flat_map(|feature| &feature.properties).take(200_000);
                let likeness = |own: &str| {
                    strsim::jaro_winkler(
                        &own.to_lowercase().chars().take(100).collect::<String>(),
                        &value.to_lowercase(),
                    )
                };
                let nearest = all
                    .map(|property| (likeness(&property.1), property))
                    .reduce(|a, b| if b.0 > a.0 { b } else { a });
                let remedy = nearest.map_or(
                    "its features have no properties: leave this out".into(),
                    |(_, (name, own))| {
                        format!("the nearest is {name} = \"{}\"", own.escape_debug())
                    },
                );
                return Err(check.error(
                    typed,
                    format!("no feature has {} \"{value}\"", key.as_deref().unwrap_or("the name")),
                    remedy,
                ));
            }
            any.iter_mut().zip(found).for_each(|(any, found)| *any |= found);
        }
        kept.iter_mut().zip(any).for_each(|(kept, any)| *kept &= any);
    }
    let mut kept = kept.into_iter();
    list.retain(|_| kept.next().unwrap_or(false));
    Ok(())
}

/// Turns a list of points into an outline, if that is what it is.
fn join_outline(
    check: Checker,
    (zone, at): (&raw::Zone, &Spanned<String>),
    features: &mut Features,
    longitude_deg: f64,
) -> Result<(), InputError> {
    let stated = zone.points.as_ref().map(|points| *points.get_ref());
    if stated.unwrap_or(features.list[0].goals != [None; 2]) {
        return Ok(());
    }
    let placed =
        |&[x, y]: &[f64; 2]| [if features.on_ground { near(x, longitude_deg) } else { x }, y];
    let corners: Ring =
        features.list.iter().flat_map(|feature| &feature.points).map(placed).collect();
    let closed = corners.len() > 3 && corners.first() == corners.last();
    let simple = corners.len() <= MAX_VERTICES && is_simple(&corners);
    if !simple && (closed || stated.is_some()) || features.list[0].goals != [None; 2] {
        let cause = format!(
            "this outline crosses itself, has no area, has over {MAX_VERTICES} corners, or has gains of its own"
        );
        return Err(check.error(at, cause, "list its corners in order, or give points = true"));
    }
    if stated.is_none() && !closed && corners.len() > 2 {
        let taken = if simple { "the corners of an outline" } else { "separate points" };
        check.warn(format!(
            "the rows of {} are taken for {taken}. State it with points = true or false",
            at.get_ref()
        ));
    }
    if simple {
        features.list = vec![Feature { areas: vec![vec![corners]], ..Feature::default() }];
    }
    Ok(())
}

/// Makes the goals of stations into floors or ceilings, or drops them.
fn settle_goals(check: Checker, (zone, at): (&raw::Zone, &Spanned<String>), list: &mut [Feature]) {
    let has_limit = zone.min_gain_dbi.is_some() || zone.max_gain_dbi.is_some();
    // The sign of a weight has no published meaning, and higher codes are not gains.
    let plain = |station: &Feature| {
        let code = station.property("polarization");
        code == list[0].property("polarization")
            && ["1", "2", "3", "4"].contains(&code.unwrap_or_default())
            && station.property("weight").is_some_and(|weight| !weight.starts_with('-'))
    };
    let goals = zone.goals.as_ref().map(|goals| goals.get_ref().0).unwrap_or_else(|| {
        if !has_limit && list.iter().all(plain) {
            return Goals::Floors;
        }
        let why = if has_limit { "the zone has limits of its own" } else { "they differ in polarization or in the sign of their weight" };
        check.warn(format!("the goals in {} are not used, since {why}. Pick stations with `select`, and state `goals`", at.get_ref()));
        Goals::Ignored
    });
    for station in list {
        station.goals =
            [Goals::Floors, Goals::Ceilings].map(|kind| station.goals[0].filter(|_| goals == kind));
    }
}

fn crop(check: Checker, zone: &raw::Zone) -> Result<Crop, InputError> {
    let mut crop = Crop {
        within_deg: None,
        elevation_deg: check.optional(&zone.min_elevation_deg, "min_elevation_deg", 0.0, 89.0)?,
    };
    if let Some(typed) = &zone.within_lonlat_deg {
        let [lon, lat] = check.exactly(typed, "within_lonlat_deg")?;
        crop.within_deg = Some([
            check.tuple(lon, "a range of longitude", [LONLAT_DEG[0]; 2])?,
            check.tuple(lat, "a range of latitude", [LONLAT_DEG[1]; 2])?,
        ]);
    }
    Ok(crop)
}

/// The features that a zone names.
fn features(check: Checker, zone: &raw::Zone, longitude_deg: f64) -> Result<Features, InputError> {
    let mut features = match &zone.file {
        Some(file) => Features::parse(check.read(file, Features::text)?)?,
        None => countries(),
    };
    let misplaced = [
        zone.select
            .as_ref()
            .filter(|_| zone.file.is_none() || features.source == Source::List)
            .map(Spanned::span),
        zone.points.as_ref().filter(|_| features.source != Source::List).map(Spanned::span),
        zone.goals.as_ref().filter(|_| features.source != Source::Stations).map(Spanned::span),
        zone.within_lonlat_deg.as_ref().filter(|_| !features.on_ground).map(Spanned::span),
        zone.min_elevation_deg.as_ref().filter(|_| !features.on_ground).map(Spanned::span),
    ];
    if let Some(span) = misplaced.into_iter().flatten().next() {
        return Err(check.0.error(
            span,
            "this key does not apply to this kind of zone",
            "remove it",
        ));
    }
    if let Some(selection) = zone.select.as_ref().or(zone.country.as_ref()) {
        select(check, &mut features.list, selection)?;
    }
    let Some(file) = zone.file.as_ref().filter(|_| !features.list.is_empty()) else {
        return Ok(features);
    };
    match features.source {
        Source::List => join_outline(check, (zone, file), &mut features, longitude_deg)?,
        Source::Stations => settle_goals(check, (zone, file), &mut features.list),
        Source::Contours if features.list.len() > 1 => {
            let describe = |level: &Feature| {
                let pairs = level
                    .properties
                    .iter()
                    .map(|(key, value)| format!("{key} = {}", value.escape_debug()));
                format!("{{ {} }}", pairs.take(2).collect::<Vec<_>>().join(", "))
            };
            let levels: Vec<String> = features.list.iter().take(12).map(describe).collect();
            let cause = format!(
                "this leaves {} contours of different levels or diagrams",
                features.list.len()
            );
            return Err(check.error(
                file,
                cause,
                format!("pick one with `select`: {}", levels.join(", ")),
            ));
        }
        Source::Map | Source::Contours => {}
    }
    if let Some(open) = features.list.iter().find(|feature| feature.has_open_line) {
        let name = open.properties.first().map_or("a feature", |property| &property.1);
        let cause = format!("\"{name}\" has an open line, which encloses nothing");
        return Err(check.error(file, cause, "close it, or pick other features with `select`"));
    }
    Ok(features)
}

/// The regions of a zone that has `file` or `country`: one for each pair of goals in it.
pub fn build(
    check: Checker,
    (zone, span): (&raw::Zone, std::ops::Range<usize>),
    satellite: Option<Satellite>,
) -> Result<Vec<Place>, InputError> {
    let fail = |cause: String, remedy: &str| check.0.error(span.clone(), cause, remedy);
    let Features { list, on_ground, .. } =
        features(check, zone, satellite.map_or(0.0, |s| s.longitude_deg))?;
    let (crop, mut kinds, mut places) = (crop(check, zone)?, Vec::new(), Vec::new());
    for feature in &list {
        kinds.extend(Some(feature.goals).filter(|goals| !kinds.contains(goals)));
        if kinds.len() > MAX_GOALS {
            return Err(fail(
                format!("this file has over {MAX_GOALS} different gains"),
                "round them",
            ));
        }
    }
    for goals in kinds {
        let own = || list.iter().filter(|feature| feature.goals == goals);
        let (areas, points) =
            (own().flat_map(|f| &f.areas), own().flat_map(|f| &f.points).copied());
        let region = match satellite {
            _ if !on_ground => {
                let outline = |area: &Vec<Ring>| Polygon::new(traced(&area[0], STEP_UV).into(), Vec::new());
                Some(Region::new(areas.map(outline).collect::<MultiPolygon>(), &points.collect::<Vec<_>>()))
            }
            None => return Err(fail(NO_ORBIT.0.into(), NO_ORBIT.1)),
            Some(satellite) => satellite.region(areas, points, crop).map_err(|[lon, lat]| {
                let longitude = satellite.longitude_deg;
                fail(
                    format!("this zone reaches longitude {lon:.1}°, latitude {lat:.1}°, beyond the horizon of the satellite at longitude {longitude}°"),
                    "pick less of the file with `select`, or crop it with min_elevation_deg or within_lonlat_deg",
                )
            })?,
        };
        places.extend(region.map(|region| (region, goals)));
    }
    if places.is_empty() {
        return Err(fail(
            "no area or point is left in this zone".into(),
            "check the file, and any `select` or crop",
        ));
    }
    Ok(places)
}

//! `file` and `country`: a zone that comes from a coverage file, or from the built-in map.
//!
//! The file's features are selected, read as what its format makes them (an outline, stations or
//! one contour), grouped by the gains that they ask for, and then projected into (u, v).

use super::outlines::{MAX_CORNERS, STEP_UV, is_simple, no_orbit};
use super::selection::select;
use crate::coverage::{Crop, Region, Satellite, longitude_near, traced};
use crate::error::InputError;
use crate::feed::Polarization;
use crate::formats::{Feature, FeatureSource, Features, GainLimits, Ring, countries};
use crate::geometry::plane::{Point, join_into_rings};
use crate::spec::checker::{Checker, LONLAT_DEG};
use crate::spec::raw::{self, Goals};
use crate::spec::values::{Spanned, span_of};
use geo::{MultiPolygon, Polygon};
use std::ops::Range;

/// The most distinct gains that one file may ask for. Each becomes a zone.
const MAX_DISTINCT_GOALS: usize = 1000;
/// An error lists up to so many contours to choose from.
const CONTOURS_LISTED: usize = 12;
/// The polarization codes of stations whose goals are gains, as TicraUtilities.jl documents them. Those of
/// higher codes are not.
const POLARIZATION_CODES: [(&str, Polarization); 4] = [
    ("1", Polarization::X),
    ("2", Polarization::Y),
    ("3", Polarization::Rhcp),
    ("4", Polarization::Lhcp),
];
/// The most open lines that are joined, since the time grows as their square.
const MAX_SEGMENTS: usize = 10_000;
/// The ends of two lines meet within this, which is about ten metres.
const JOIN_TOLERANCE_DEG: f64 = 1e-4;

/// A region, with any limits that its file gives it.
pub struct Place {
    /// Its directions.
    pub region: Region,
    /// The file's floor on gain.
    pub min_gain_dbi: Option<f64>,
    /// The file's ceiling on gain.
    pub max_gain_dbi: Option<f64>,
}

/// The places of a zone whose `file` or `country` is typed at `span`: one for each distinct pair of
/// a floor and a ceiling.
pub fn build(
    check: Checker,
    zone: &raw::Zone,
    span: Range<usize>,
    satellite: Option<Satellite>,
    polarizations: &[Polarization],
) -> Result<Vec<Place>, InputError> {
    let central_longitude_deg = satellite.map_or(0.0, |satellite| satellite.longitude_deg);
    let features = features(check, zone, central_longitude_deg)?;
    let crop = crop(check, zone)?;
    if let Some(file) = zone.file.as_ref().filter(|_| features.source == FeatureSource::Stations) {
        warn_of_polarization(check, file, &features.list, polarizations);
    }

    let mut distinct_goals = Vec::new();
    for feature in &features.list {
        if !distinct_goals.contains(&feature.goals) {
            distinct_goals.push(feature.goals);
        }
        if distinct_goals.len() > MAX_DISTINCT_GOALS {
            let cause = format!("this file has over {MAX_DISTINCT_GOALS} different gains");
            return Err(check.error_at(span, cause, "round them"));
        }
    }

    let mut places = Vec::new();
    for goals in distinct_goals {
        let group: Vec<_> = features.list.iter().filter(|feature| feature.goals == goals).collect();
        let region = if features.on_ground {
            region_on_ground(check, span.clone(), &group, satellite, crop)?
        } else {
            Some(region_in_uv(&group))
        };

        let GainLimits { min_gain_dbi, max_gain_dbi } = goals;
        if let Some(region) = region {
            places.push(Place { region, min_gain_dbi, max_gain_dbi });
        }
    }

    if places.is_empty() {
        let cause = "no area or point is left in this zone";
        return Err(check.error_at(span, cause, "check the file, and any `select` or crop"));
    }
    Ok(places)
}

/// The directions in which the satellite sees some features, unless the crop leaves nothing.
fn region_on_ground(
    check: Checker,
    span: Range<usize>,
    features: &[&Feature],
    satellite: Option<Satellite>,
    crop: Crop,
) -> Result<Option<Region>, InputError> {
    let Some(satellite) = satellite else { return Err(no_orbit(check, span)) };
    let areas = features.iter().flat_map(|feature| &feature.areas);
    let points = features.iter().flat_map(|feature| &feature.points).copied();

    satellite.region(areas, points, crop).map_err(|[longitude_deg, latitude_deg]| {
        let cause = format!(
            "this zone reaches longitude {longitude_deg:.1}°, latitude {latitude_deg:.1}°, beyond \
             the horizon of the satellite at longitude {}°",
            satellite.longitude_deg
        );
        let remedy = "pick less of the file with `select`, or crop it with min_elevation_deg or \
                      within_lonlat_deg";
        check.error_at(span, cause, remedy)
    })
}

/// The region of features that are already in (u, v). No format gives such an area a hole.
fn region_in_uv(features: &[&Feature]) -> Region {
    let outline = |area: &Vec<Ring>| Polygon::new(traced(&area[0], STEP_UV).into(), Vec::new());
    let areas: MultiPolygon =
        features.iter().flat_map(|feature| &feature.areas).map(outline).collect();
    let points: Vec<_> = features.iter().flat_map(|feature| &feature.points).copied().collect();

    Region::new(areas, &points)
}

fn crop(check: Checker, zone: &raw::Zone) -> Result<Crop, InputError> {
    let elevation_deg = check.optional(&zone.min_elevation_deg, "min_elevation_deg", 0.0..=89.0)?;
    let Some(typed) = &zone.within_lonlat_deg else {
        return Ok(Crop { within_deg: None, elevation_deg });
    };

    // West may be greater than east, for a box that crosses the 180° meridian.
    let [longitudes, latitudes] = check.exactly(typed, "within_lonlat_deg")?;
    let [longitude_limits, latitude_limits] = LONLAT_DEG.map(|range| [range.clone(), range]);
    let within_deg = [
        check.numbers(longitudes, "a range of longitude", longitude_limits)?,
        check.numbers(latitudes, "a range of latitude", latitude_limits)?,
    ];
    Ok(Crop { within_deg: Some(within_deg), elevation_deg })
}

/// The features that a zone selects.
fn features(
    check: Checker,
    zone: &raw::Zone,
    central_longitude_deg: f64,
) -> Result<Features, InputError> {
    let mut features = match &zone.file {
        Some(file) => Features::parse(check.read(file, Features::text)?)?,
        None => countries(),
    };
    if let Some(span) = inapplicable_key(zone, &features) {
        let cause = "this key does not apply to this kind of zone";
        return Err(check.error_at(span, cause, "remove it"));
    }
    if let Some(selection) = zone.select.as_ref().or(zone.country.as_ref()) {
        select(check, &mut features.list, selection)?;
    }

    let Some(file) = &zone.file else { return Ok(features) };
    if features.list.is_empty() {
        return Ok(features);
    }

    match features.source {
        FeatureSource::List => {
            join_outline(check, zone, file, &mut features, central_longitude_deg)?
        }
        FeatureSource::Stations => apply_goals(check, zone, file, &mut features.list),
        FeatureSource::Contours => require_one_contour(check, file, &features.list)?,
        FeatureSource::Map => {}
    }

    if let Some(assumption) = features.list.iter().find_map(|feature| feature.assumption) {
        check.warn(format!("{}: {assumption}", file.get_ref()));
    }
    join_segments(check, file, &mut features.list)?;
    Ok(features)
}

/// Adds a feature for the areas that the open lines of all the others enclose, end to end.
fn join_segments(
    check: Checker,
    file: &Spanned<String>,
    features: &mut Vec<Feature>,
) -> Result<(), InputError> {
    let lines =
        features.iter().flat_map(|feature| &feature.open_lines).filter(|line| line.len() > 1);
    let paths: Vec<Vec<Point>> =
        lines.map(|line| line.iter().copied().map(Point::from).collect()).collect();
    if paths.len() > MAX_SEGMENTS {
        let cause = format!("this leaves over {MAX_SEGMENTS} open lines");
        return Err(check.error(
            file,
            cause,
            "join them into polygons, or pick fewer with `select`",
        ));
    }

    let rings = join_into_rings(paths, JOIN_TOLERANCE_DEG).map_err(|end| {
        let has_end =
            |own: &&Feature| own.open_lines.iter().flatten().any(|&at| Point::from(at) == end);
        let name = features.iter().find(has_end).and_then(|own| own.properties.first());
        let cause = format!(
            "\"{}\" has an open line, which encloses nothing: no other goes on from [{}, {}]",
            name.map_or("a feature", |(_, value)| value),
            end.x,
            end.y
        );
        check.error(file, cause, "close it, or pick other features with `select`")
    })?;

    let area = |ring: Vec<Point>| vec![ring.into_iter().map(Into::into).collect()];
    if !rings.is_empty() {
        features
            .push(Feature { areas: rings.into_iter().map(area).collect(), ..Feature::default() });
    }
    Ok(())
}

/// The place of the first key of a zone that means nothing for this kind of file.
fn inapplicable_key(zone: &raw::Zone, features: &Features) -> Option<Range<usize>> {
    let is_list = features.source == FeatureSource::List;

    if zone.select.is_some() && (zone.file.is_none() || is_list) {
        span_of(&zone.select)
    } else if zone.points.is_some() && !is_list {
        span_of(&zone.points)
    } else if zone.goals.is_some() && features.source != FeatureSource::Stations {
        span_of(&zone.goals)
    } else if !features.on_ground {
        span_of(&zone.within_lonlat_deg).or(span_of(&zone.min_elevation_deg))
    } else {
        None
    }
}

/// Joins the rows of a list into one outline, if they are its corners and not separate points.
///
/// `points` says which they are. Without it, rows with gains are points, rows that end where they
/// began are an outline, and any others are an outline if they make a simple one.
fn join_outline(
    check: Checker,
    zone: &raw::Zone,
    file: &Spanned<String>,
    features: &mut Features,
    central_longitude_deg: f64,
) -> Result<(), InputError> {
    let are_points = zone.points.as_ref().map(|points| points.value());
    let has_gains = features.list[0].goals != GainLimits::default();
    if are_points.unwrap_or(has_gains) {
        return Ok(());
    }

    let mut corners: Ring = features.list.iter().flat_map(|row| &row.points).copied().collect();
    if features.on_ground {
        for [longitude_deg, _] in &mut corners {
            *longitude_deg = longitude_near(*longitude_deg, central_longitude_deg);
        }
    }

    let is_closed = corners.len() > 3 && corners.first() == corners.last();
    let must_be_outline = is_closed || are_points == Some(false);
    let is_outline = corners.len() <= MAX_CORNERS && is_simple(&corners);
    if has_gains || (must_be_outline && !is_outline) {
        let cause = format!(
            "this outline crosses itself, has no area, has over {MAX_CORNERS} corners, or has \
             gains of its own"
        );
        return Err(check.error(file, cause, "list its corners in order, or give points = true"));
    }

    if !must_be_outline && corners.len() > 2 {
        let guess = if is_outline { "the corners of an outline" } else { "separate points" };
        check.warn(format!(
            "the rows of {} are taken for {guess}. State it with points = true or false",
            file.get_ref()
        ));
    }
    if is_outline {
        features.list = vec![Feature { areas: vec![vec![corners]], ..Feature::default() }];
    }
    Ok(())
}

/// Makes the goals of stations into floors or ceilings, or drops them.
fn apply_goals(check: Checker, zone: &raw::Zone, file: &Spanned<String>, stations: &mut [Feature]) {
    let meaning = match &zone.goals {
        Some(stated) => stated.value(),
        None => default_goals(check, zone, file, stations),
    };

    // The reader gives every goal as a floor.
    for station in stations {
        let goal = station.goals.min_gain_dbi;
        station.goals = match meaning {
            Goals::Floors => GainLimits { min_gain_dbi: goal, max_gain_dbi: None },
            Goals::Ceilings => GainLimits { min_gain_dbi: None, max_gain_dbi: goal },
            Goals::Ignored => GainLimits::default(),
        };
    }
}

/// The polarization in which a station's goal is a gain, if it is one.
fn polarization_of(station: &Feature) -> Option<Polarization> {
    let code = station.property("polarization")?;
    POLARIZATION_CODES
        .into_iter()
        .find(|(own, _)| *own == code)
        .map(|(_, polarization)| polarization)
}

/// Warns if any station's goal is for another polarization than one of a `beam`'s.
fn warn_of_polarization(
    check: Checker,
    file: &Spanned<String>,
    stations: &[Feature],
    beam: &[Polarization],
) {
    let with_goals = stations.iter().filter(|own| own.goals != GainLimits::default());
    let mut pairs = with_goals
        .filter_map(polarization_of)
        .flat_map(|own| beam.iter().map(move |&other| (own, other)));
    if let Some((of_station, of_beam)) = pairs.find(|(own, other)| own != other) {
        check.warn(format!(
            "stations in {} give goals for the polarization {of_station}, which are taken as limits on the beam's \
             {of_beam}. Change the beam's polarizations, or pick stations with `select`",
            file.get_ref()
        ));
    }
}

/// Takes the goals of stations for floors where that is safe, and otherwise warns.
fn default_goals(
    check: Checker,
    zone: &raw::Zone,
    file: &Spanned<String>,
    stations: &[Feature],
) -> Goals {
    // The sign of a weight has no published meaning, so a negative one is not guessed at.
    let is_plain_gain = |station: &Feature| {
        polarization_of(station).is_some()
            && polarization_of(station) == polarization_of(&stations[0])
            && station.property("weight").is_some_and(|weight| !weight.starts_with('-'))
    };

    let reason = if zone.min_gain_dbi.is_some() || zone.max_gain_dbi.is_some() {
        "the zone has limits of its own"
    } else if stations.iter().all(is_plain_gain) {
        return Goals::Floors;
    } else {
        "they differ in polarization or in the sign of their weight"
    };
    check.warn(format!(
        "the goals in {} are not used, since {reason}. Pick stations with `select`, and state \
         `goals`",
        file.get_ref()
    ));
    Goals::Ignored
}

/// Refuses several contours, whose union would silently be the outermost one.
fn require_one_contour(
    check: Checker,
    file: &Spanned<String>,
    contours: &[Feature],
) -> Result<(), InputError> {
    if contours.len() <= 1 {
        return Ok(());
    }

    let choices: Vec<String> = contours.iter().take(CONTOURS_LISTED).map(as_selection).collect();
    let cause = format!("this leaves {} contours of different levels or diagrams", contours.len());
    Err(check.error(file, cause, format!("pick one with `select`: {}", choices.join(", "))))
}

/// A contour's first two properties, which tell it from the others, in the form of a `select`.
fn as_selection(contour: &Feature) -> String {
    let properties = contour.properties.iter().take(2);
    let pairs: Vec<String> =
        properties.map(|(name, value)| format!("{name} = {}", value.escape_debug())).collect();

    format!("{{ {} }}", pairs.join(", "))
}

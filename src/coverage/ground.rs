//! From outlines on the Earth to the directions in which a satellite sees them.
//!
//! Areas are cropped, repaired and joined on a flat map of longitude and latitude, where their edges
//! are straight. Only then are they traced finely and projected. The map is centred on the
//! satellite's longitude, so its seam lies on the far side of the Earth.

use super::{Region, Satellite};
use crate::math::{extent, linspace};
use geo::{
    Area, BooleanOps, Intersects, LineString, MultiPolygon, Point, Polygon, Rect, Translate,
    unary_union,
};

/// Edges are straight in longitude and latitude, and followed in steps of at most this. Such a step
/// is under 0.05° as the satellite sees it.
pub const STEP_DEG: f64 = 0.25;

/// A crop is at least this far above the horizon, so that rounding puts none of it beyond.
const LEAST_ELEVATION_DEG: f64 = 0.01;

/// A longitude and a latitude, in degrees.
type Place = [f64; 2];

/// What to keep of a map.
#[derive(Clone, Copy, Default)]
pub struct Crop {
    /// The west and east longitudes, and the south and north latitudes.
    pub within_deg: Option<[[f64; 2]; 2]>,
    /// The least elevation at which the satellite is seen.
    pub elevation_deg: Option<f64>,
}

/// Points along a closed outline, at most `step` apart. The first is repeated at the end.
pub fn traced(corners: &[[f64; 2]], step: f64) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for (index, from) in corners.iter().enumerate() {
        let to = corners[(index + 1) % corners.len()];
        let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / step).ceil() as usize;
        for share in linspace(0.0, 1.0, steps + 1).take(steps) {
            points.push([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])));
        }
    }
    points.extend(corners.first());
    points
}

/// The longitude of the same meridian that is within 180° of `reference_deg`.
pub fn longitude_near(longitude_deg: f64, reference_deg: f64) -> f64 {
    longitude_deg - 360.0 * ((longitude_deg - reference_deg) / 360.0).round()
}

/// A ring without jumps at the 180° meridian.
fn unwrapped(ring: &[Place]) -> LineString {
    let mut places = ring.to_vec();
    places.extend(ring.first());
    for index in 1..places.len() {
        places[index][0] = longitude_near(places[index][0], places[index - 1][0]);
    }

    // A ring that ends 360° from its start goes round a pole, and is closed through that pole.
    if let [[first_lon, _], .., [last_lon, _]] = places[..]
        && (last_lon - first_lon).abs() > 180.0
    {
        let pole = 90.0_f64.copysign(places.iter().map(|[_, lat]| lat).sum());
        places.extend([[last_lon, pole], [first_lon, pole]]);
    }

    // A band right round the Earth has edges of 360°. Those are no jumps, and without them it
    // would collapse to a line.
    let has_area = Polygon::new(places.clone().into(), Vec::new()).unsigned_area() > 0.0;
    if has_area { places.into() } else { ring.to_vec().into() }
}

impl Satellite {
    /// The part of the map to keep, unless that is all of it.
    fn kept_area(&self, crop: Crop) -> Option<MultiPolygon> {
        let mut limits: Vec<MultiPolygon> = Vec::new();
        if let Some([[west, east], [south, north]]) = crop.within_deg {
            let width = if east > west { east - west } else { east - west + 360.0 };
            let centre = longitude_near(west + width / 2.0, self.longitude_deg);
            let rectangle = Rect::new((centre - width / 2.0, south), (centre + width / 2.0, north));
            limits.push(rectangle.to_polygon().into());
        }
        if let Some(elevation_deg) = crop.elevation_deg {
            let line = self.elevation_line(elevation_deg.max(LEAST_ELEVATION_DEG));
            limits.push(Polygon::new(line.into(), Vec::new()).into());
        }
        limits.into_iter().reduce(|a, b| a.intersection(&b))
    }

    /// A ring on the map, with its middle within 180° of the satellite.
    fn ring_on_map(&self, ring: &[Place]) -> LineString {
        let ring = unwrapped(ring);
        let [west, east] = extent(ring.coords().map(|at| at.x));
        let middle = (west + east) / 2.0;
        ring.translate(longitude_near(middle, self.longitude_deg) - middle, 0.0)
    }

    /// An area on the map, unless none of its rings has three corners.
    fn area_on_map(&self, rings: &[Vec<Place>]) -> Option<Polygon> {
        let proper = rings.iter().filter(|ring| ring.len() > 2);
        let mut rings: Vec<LineString> = proper.map(|ring| self.ring_on_map(ring)).collect();

        // Boolean operations fill by the even-odd rule, so any ring may stand as the outer one.
        let outer = rings.pop()?;
        Some(Polygon::new(outer, rings))
    }

    /// The (u, v) of a place. If it is beyond the horizon, the error is that place.
    fn project_place(&self, [lon, lat]: Place) -> Result<[f64; 2], Place> {
        self.project([lon, lat]).ok_or([longitude_near(lon, 0.0), lat])
    }

    fn project_ring(&self, ring: &LineString) -> Result<LineString, Place> {
        // Corners first, so that a place that cannot be seen is not traced at length.
        let corners: Vec<Place> = ring.coords().map(|at| [at.x, at.y]).collect();
        for &corner in &corners {
            self.project_place(corner)?;
        }
        traced(&corners, STEP_DEG).into_iter().map(|place| self.project_place(place)).collect()
    }

    fn project_polygon(&self, polygon: &Polygon) -> Result<Polygon, Place> {
        let outline = self.project_ring(polygon.exterior())?;
        let holes = polygon.interiors().iter().map(|hole| self.project_ring(hole));
        Ok(Polygon::new(outline, holes.collect::<Result<_, _>>()?))
    }

    /// The directions of some areas and points, or `None` if the crop leaves nothing. Each area is a
    /// list of rings, and outlines that cross themselves or each other are repaired.
    ///
    /// The error is the longitude and latitude of a place among them that is beyond the horizon.
    pub fn region<'a>(
        &self,
        areas: impl Iterator<Item = &'a Vec<Vec<[f64; 2]>>>,
        points: impl Iterator<Item = [f64; 2]>,
        crop: Crop,
    ) -> Result<Option<Region>, [f64; 2]> {
        let kept = self.kept_area(crop);

        let mut parts = Vec::new();
        for polygon in areas.filter_map(|rings| self.area_on_map(rings)) {
            if let Some(kept) = &kept {
                // A wide area may run off one side of the map and come back on the other.
                for shift_deg in [-360.0, 0.0, 360.0] {
                    parts.push(polygon.translate(shift_deg, 0.0).intersection(kept));
                }
            } else {
                // A union with nothing repairs an outline that crosses itself.
                parts.push(polygon.union(&MultiPolygon::empty()));
            }
        }
        let joined = unary_union(&parts);
        let polygons: Vec<Polygon> =
            joined.iter().map(|part| self.project_polygon(part)).collect::<Result<_, _>>()?;

        let mut directions = Vec::new();
        for [lon, lat] in points {
            let on_map = Point::new(longitude_near(lon, self.longitude_deg), lat);
            if kept.as_ref().is_none_or(|kept| kept.intersects(&on_map)) {
                directions.push(self.project_place([lon, lat])?);
            }
        }

        if polygons.is_empty() && directions.is_empty() {
            return Ok(None);
        }
        Ok(Some(Region::new(MultiPolygon::new(polygons), &directions)))
    }
}

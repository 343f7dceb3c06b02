//! From outlines on the Earth to the directions in which a satellite sees them.

use super::{Region, Satellite};
use crate::math::{extent, linspace};
use geo::{Area, BooleanOps, LineString, MultiPolygon, Polygon, Rect, Translate, unary_union};

/// Edges are straight in longitude and latitude, and followed in steps of at most this.
pub const STEP_DEG: f64 = 0.25;

/// What to keep of a map.
#[derive(Clone, Copy, Default)]
pub struct Crop {
    /// The least and greatest longitude, and the same of latitude.
    pub within_deg: Option<[[f64; 2]; 2]>,
    /// The least elevation at which the satellite is seen.
    pub elevation_deg: Option<f64>,
}

/// Points along a closed outline, at most `step` apart. The first is repeated at the end.
pub fn traced(corners: &[[f64; 2]], step: f64) -> Vec<[f64; 2]> {
    let edge = |(from, to): (&[f64; 2], &[f64; 2])| {
        let (from, to) = (*from, *to);
        let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / step).ceil() as usize;
        linspace(0.0, 1.0, steps + 1)
            .take(steps)
            .map(move |share| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))
    };
    corners
        .iter()
        .zip(corners.iter().cycle().skip(1))
        .flat_map(edge)
        .chain(corners.first().copied())
        .collect()
}

/// A longitude moved by whole turns to lie near another.
pub fn near(longitude: f64, other: f64) -> f64 {
    longitude - 360.0 * ((longitude - other) / 360.0).round()
}

/// A ring without jumps at the 180° meridian. One that goes round a pole is closed through it.
fn unbroken(ring: &[[f64; 2]]) -> LineString {
    let mut points = ring.to_vec();
    points.extend(ring.first());
    for i in 1..points.len() {
        points[i][0] = near(points[i][0], points[i - 1][0]);
    }
    if let [first, .., last] = points[..]
        && (last[0] - first[0]).abs() > 180.0
    {
        let pole = 90.0_f64.copysign(points.iter().map(|at| at[1]).sum());
        points.extend([[last[0], pole], [first[0], pole]]);
    }
    // A band right round the Earth has edges of a whole turn, which are no jumps.
    let has_area = Polygon::new(points.clone().into(), Vec::new()).unsigned_area() > 0.0;
    if has_area { points.into() } else { ring.to_vec().into() }
}

fn middle(ring: &LineString) -> f64 {
    extent(ring.coords().map(|at| at.x)).iter().sum::<f64>() / 2.0
}

impl Satellite {
    /// The part of the Earth to keep, unless that is all of it.
    fn window(&self, crop: Crop) -> Option<MultiPolygon> {
        let rectangle = crop.within_deg.map(|[[west, east], [south, north]]| {
            let width = if east > west { east - west } else { east - west + 360.0 };
            let centre = near(west + width / 2.0, self.longitude_deg);
            Rect::new((centre - width / 2.0, south), (centre + width / 2.0, north)).to_polygon()
        });
        // Rounding must not put a point of the very horizon beyond it.
        let circle = crop
            .elevation_deg
            .map(|deg| Polygon::new(self.elevation_line(deg.max(0.01)).into(), Vec::new()));
        [rectangle, circle]
            .into_iter()
            .flatten()
            .map(MultiPolygon::from)
            .reduce(|a, b| a.intersection(&b))
    }

    /// The directions of some areas and points, or a place among them that is beyond the horizon.
    /// `None` if the crop leaves nothing. Outlines that cross themselves or each other are mended.
    pub fn region<'a>(
        &self,
        areas: impl Iterator<Item = &'a Vec<Vec<[f64; 2]>>>,
        points: impl Iterator<Item = [f64; 2]>,
        crop: Crop,
    ) -> Result<Option<Region>, [f64; 2]> {
        let (window, mut parts) = (self.window(crop), Vec::new());
        for area in areas {
            let placed = |ring: LineString| {
                ring.translate(near(middle(&ring), self.longitude_deg) - middle(&ring), 0.0)
            };
            let mut rings: Vec<_> = area
                .iter()
                .filter(|ring| ring.len() > 2)
                .map(|ring| placed(unbroken(ring)))
                .collect();
            let Some(first) = rings.pop() else { continue };
            // Boolean operations fill by the even-odd rule, so any ring may stand as the outer one.
            let polygon = Polygon::new(first, rings);
            match &window {
                Some(window) => parts.extend(
                    [-360.0, 0.0, 360.0]
                        .map(|turn| polygon.translate(turn, 0.0).intersection(window)),
                ),
                None => parts.push(polygon.union(&MultiPolygon::empty())),
            }
        }
        let seen = |at: [f64; 2]| self.project(at).ok_or([near(at[0], 0.0), at[1]]);
        let ring = |ring: &LineString| {
            let corners: Vec<[f64; 2]> = ring.coords().map(|at| [at.x, at.y]).collect();
            // Corners first, so that a place that cannot be seen is not traced at length.
            corners.iter().try_for_each(|&at| seen(at).map(drop))?;
            traced(&corners, STEP_DEG).into_iter().map(seen).collect::<Result<LineString, _>>()
        };
        let part = |part: &Polygon| {
            Ok(Polygon::new(
                ring(part.exterior())?,
                part.interiors().iter().map(ring).collect::<Result<_, [f64; 2]>>()?,
            ))
        };
        let area: MultiPolygon =
            unary_union(&parts).iter().map(part).collect::<Result<_, [f64; 2]>>()?;
        let kept = |&[lon, lat]: &[f64; 2]| {
            let point = geo::Point::new(near(lon, self.longitude_deg), lat);
            window.as_ref().is_none_or(|window| geo::Intersects::intersects(window, &point))
        };
        let points: Vec<_> = points.filter(kept).map(seen).collect::<Result<_, _>>()?;
        Ok((!area.0.is_empty() || !points.is_empty()).then(|| Region::new(area, &points)))
    }
}

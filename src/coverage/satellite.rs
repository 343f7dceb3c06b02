//! The view of a spherical Earth from a geostationary orbit.
//!
//! Vectors are in Earth-centred axes whose x passes through the satellite and whose z is north.

use crate::geometry::Frame;
use crate::math::linspace;
use nalgebra::Vector3;
use std::f64::consts::TAU;

const ORBIT_RADIUS_KM: f64 = 42_164.17;
/// The Earth's radius at the equator.
const EARTH_RADIUS_KM: f64 = 6378.137;
/// The sine of the angle from the Earth's centre to its edge, as the satellite sees them.
const RADIUS_RATIO: f64 = EARTH_RADIUS_KM / ORBIT_RADIUS_KM;

/// A line of equal elevation has a point every 0.125° around it, as it may become a zone's edge.
const ELEVATION_LINE_POINTS: usize = 2881;
/// The Earth's edge has one every 0.5°.
const LIMB_POINTS: usize = 721;

/// A satellite over the equator, with its beam frame aimed at a point on the ground.
#[derive(Clone, Copy, Debug)]
pub struct Satellite {
    /// Its longitude, east positive.
    pub longitude_deg: f64,
    /// The beam frame, in the Earth-centred axes.
    frame: Frame,
}

/// The vector in kilometres from a satellite to a place, or `None` if that is beyond its horizon.
fn line_of_sight(satellite_longitude_deg: f64, [lon, lat]: [f64; 2]) -> Option<Vector3<f64>> {
    let (sin_lon, cos_lon) = (lon - satellite_longitude_deg).to_radians().sin_cos();
    let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
    let zenith = Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);

    let visible = zenith.x >= RADIUS_RATIO;
    visible.then(|| zenith * EARTH_RADIUS_KM - Vector3::x() * ORBIT_RADIUS_KM)
}

impl Satellite {
    /// `None` if the aim point is beyond the horizon.
    pub fn new(longitude_deg: f64, aim_lonlat_deg: [f64; 2]) -> Option<Self> {
        let frame = Frame::new(line_of_sight(longitude_deg, aim_lonlat_deg)?, Vector3::z());
        Some(Self { longitude_deg, frame })
    }

    /// The beam frame's (u, v) of a point on the ground, or `None` beyond the horizon.
    pub fn project(&self, lonlat_deg: [f64; 2]) -> Option<[f64; 2]> {
        let direction = line_of_sight(self.longitude_deg, lonlat_deg)?.normalize();
        Some(self.frame.local(direction).xy().into())
    }

    /// The beam frame's axes, in Earth-centred ones whose x passes through the satellite and whose z
    /// is north.
    pub fn axes(&self) -> [Vector3<f64>; 3] {
        [Vector3::x(), Vector3::y(), Vector3::z()].map(|axis| self.frame.global(axis))
    }

    /// The longitude and latitude that are seen at (u, v), or `None` beside the Earth.
    /// The longitude is within 90° of the satellite's.
    pub fn ground(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        // The line of sight cuts a chord from the sphere, whose middle is nearest to the centre.
        let direction = self.frame.direction(at);
        let to_middle_km = -direction.x * ORBIT_RADIUS_KM;
        let half_chord_squared =
            to_middle_km * to_middle_km - ORBIT_RADIUS_KM.powi(2) + EARTH_RADIUS_KM.powi(2);

        let range_km = to_middle_km - half_chord_squared.sqrt();
        let point = Vector3::x() * ORBIT_RADIUS_KM + direction * range_km;
        let lon = self.longitude_deg + point.y.atan2(point.x).to_degrees();
        let lat = point.z.atan2(point.xy().norm()).to_degrees();
        (half_chord_squared >= 0.0).then_some([lon, lat])
    }

    /// The ring of longitudes and latitudes from which it is seen at an elevation.
    pub fn elevation_line(&self, elevation_deg: f64) -> Vec<[f64; 2]> {
        // By the sine rule, in the triangle of the Earth's centre, the satellite and the place.
        let elevation = elevation_deg.to_radians();
        let central_angle = (RADIUS_RATIO * elevation.cos()).acos() - elevation;
        let (sin, cos) = central_angle.sin_cos();

        let place = |angle: f64| {
            let lon = self.longitude_deg + (sin * angle.cos()).atan2(cos).to_degrees();
            let lat = (sin * angle.sin()).asin().to_degrees();
            [lon, lat]
        };
        linspace(0.0, TAU, ELEVATION_LINE_POINTS).map(place).collect()
    }

    /// The Earth's edge in (u, v).
    pub fn limb(&self) -> Vec<[f64; 2]> {
        let sin = RADIUS_RATIO;
        let cos = (1.0 - sin * sin).sqrt();
        linspace(0.0, TAU, LIMB_POINTS)
            .map(|angle| Vector3::new(-cos, sin * angle.cos(), sin * angle.sin()))
            .map(|direction| self.frame.local(direction).xy().into())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;

    // The expected angles are from the plane triangle of centre, satellite and place.
    #[test]
    fn west_is_plus_u_north_is_plus_v_and_the_limb_is_at_8_7_degrees() {
        let satellite = Satellite::new(170.0, [170.0, 0.0]).unwrap();

        let [u, v] = satellite.project([170.0 - 81.29, 0.0]).unwrap();
        assert_errors_below("the western limb, degrees", [u.asin().to_degrees() - 8.7005], 5e-5);
        assert!(v.abs() < 1e-12);

        let [u, v] = satellite.project([-190.0, 45.0]).unwrap();
        assert_errors_below("45° north, degrees", [v.asin().to_degrees() - 6.8301], 8e-5);
        assert!(u.abs() < 1e-12);

        let [to_the_east, _] = satellite.project([-170.0, 0.0]).unwrap();
        assert!(to_the_east < 0.0);
        assert!(satellite.project([170.0, 81.4]).is_none());
    }

    #[test]
    fn the_ground_is_found_again_and_five_degrees_of_elevation_reach_76_3() {
        let satellite = Satellite::new(170.0, [-175.0, -30.0]).unwrap();

        let [lon, lat] = satellite.ground(satellite.project([-150.0, 41.0]).unwrap()).unwrap();
        assert_errors_below("a place found again, degrees", [lon - 210.0, lat - 41.0], 1e-10);
        assert!(satellite.ground([0.0, -0.1]).is_none());

        let [eastmost, _] = satellite.elevation_line(5.0)[0];
        assert_errors_below("5° of elevation, degrees", [eastmost - 170.0 - 76.33], 0.005);
    }
}

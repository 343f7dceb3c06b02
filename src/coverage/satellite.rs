//! The view of the Earth from a geostationary orbit.

use crate::geometry::Frame;
use nalgebra::Vector3;

const ORBIT_RADIUS_KM: f64 = 42_164.17;
const EARTH_RADIUS_KM: f64 = 6378.137;

/// A satellite over the equator, with its beam frame aimed at a point on the ground.
#[derive(Clone, Copy, Debug)]
pub struct Satellite {
    /// Its longitude, east positive.
    pub longitude_deg: f64,
    /// The beam frame, in Earth-centred axes whose x passes through the satellite and z is north.
    frame: Frame,
}

impl Satellite {
    /// `None` if the aim point is beyond the horizon.
    pub fn new(longitude_deg: f64, aim_lonlat_deg: [f64; 2]) -> Option<Self> {
        let frame = Frame::new(line_of_sight(longitude_deg, aim_lonlat_deg)?, Vector3::z());
        Some(Self { longitude_deg, frame })
    }

    /// The beam frame's (u, v) of a point on the ground, or `None` beyond the horizon.
    pub fn project(&self, lonlat_deg: [f64; 2]) -> Option<[f64; 2]> {
        let local = self.frame.local(line_of_sight(self.longitude_deg, lonlat_deg)?.normalize());
        Some([local.x, local.y])
    }

    /// The beam frame's axes, in Earth-centred ones whose x passes through the satellite and z is north.
    pub fn axes(&self) -> [Vector3<f64>; 3] {
        [0, 1, 2].map(|axis| self.frame.global(Vector3::ith(axis, 1.0)))
    }

    /// The longitude and latitude that are seen at (u, v), or `None` beside the Earth.
    /// The longitude is within 90° of the satellite's.
    pub fn ground(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        let sight = self.frame.direction(at);
        let nearest = -sight.x * ORBIT_RADIUS_KM;
        let depth = nearest * nearest - ORBIT_RADIUS_KM.powi(2) + EARTH_RADIUS_KM.powi(2);
        let point = Vector3::x() * ORBIT_RADIUS_KM + sight * (nearest - depth.sqrt());
        (depth >= 0.0).then(|| {
            [
                self.longitude_deg + point.y.atan2(point.x).to_degrees(),
                point.z.atan2(point.xy().norm()).to_degrees(),
            ]
        })
    }

    /// The ring of longitudes and latitudes from which it is seen at an elevation.
    pub fn elevation_line(&self, elevation_deg: f64) -> Vec<[f64; 2]> {
        let elevation = elevation_deg.to_radians();
        let (sin, cos) =
            ((EARTH_RADIUS_KM / ORBIT_RADIUS_KM * elevation.cos()).acos() - elevation).sin_cos();
        let point = |angle: f64| {
            [
                self.longitude_deg + (sin * angle.cos()).atan2(cos).to_degrees(),
                (sin * angle.sin()).asin().to_degrees(),
            ]
        };
        crate::math::linspace(0.0, std::f64::consts::TAU, 2881).map(point).collect()
    }

    /// The Earth's edge in (u, v).
    pub fn limb(&self) -> Vec<[f64; 2]> {
        let sine = EARTH_RADIUS_KM / ORBIT_RADIUS_KM;
        let point = |angle: f64| {
            let local = self.frame.local(Vector3::new(
                -(1.0 - sine * sine).sqrt(),
                sine * angle.cos(),
                sine * angle.sin(),
            ));
            [local.x, local.y]
        };
        crate::math::linspace(0.0, std::f64::consts::TAU, 721).map(point).collect()
    }
}

fn line_of_sight(longitude_deg: f64, [lon, lat]: [f64; 2]) -> Option<Vector3<f64>> {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) =
        ((lon - longitude_deg).to_radians().sin_cos(), lat.to_radians().sin_cos());
    let up = Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
    (up.x >= EARTH_RADIUS_KM / ORBIT_RADIUS_KM)
        .then(|| up * EARTH_RADIUS_KM - Vector3::x() * ORBIT_RADIUS_KM)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn west_is_plus_u_north_is_plus_v_and_the_limb_is_at_8_7_degrees() {
        let satellite = Satellite::new(170.0, [170.0, 0.0]).unwrap();
        let [u, v] = satellite.project([170.0 - 81.29, 0.0]).unwrap();
        assert!((u.asin().to_degrees() - 8.7005).abs() < 1e-3 && v.abs() < 1e-12);
        // From the plane triangle of centre, satellite and ground point.
        let [u, v] = satellite.project([-190.0, 45.0]).unwrap();
        assert!((v.asin().to_degrees() - 6.8301).abs() < 1e-3 && u.abs() < 1e-12);
        assert!(satellite.project([-170.0, 0.0]).unwrap()[0] < 0.0);
        assert!(satellite.project([170.0, 81.4]).is_none());
    }

    #[test]
    fn the_ground_is_found_again_and_five_degrees_of_elevation_reach_76_3() {
        let satellite = Satellite::new(170.0, [-175.0, -30.0]).unwrap();
        let [lon, lat] = satellite.ground(satellite.project([-150.0, 41.0]).unwrap()).unwrap();
        assert!((lon - 210.0).abs() < 1e-9 && (lat - 41.0).abs() < 1e-9);
        assert!(satellite.ground([0.0, -0.1]).is_none());
        assert!((satellite.elevation_line(5.0)[0][0] - 170.0 - 76.33).abs() < 0.01);
    }
}

//! `polygon_lonlat_deg` and `polygon_uv`: a zone whose corners are typed in the specification.

use crate::antenna::Antenna;
use crate::coverage::{Region, STEP_DEG, longitude_near, traced};
use crate::error::InputError;
use crate::spec::checker::{Checker, LONLAT_DEG};
use crate::spec::values::{Deg, List, Number, Spanned};
use geo::{Area, Polygon, Validation};
use std::ops::{Range, RangeInclusive};

/// The most corners of an outline that is given as a list.
pub const MAX_CORNERS: usize = 5000;
/// An edge in (u, v) is followed in steps of at most this, which is about 0.3° near the axis.
pub const STEP_UV: f64 = 0.005;
/// The allowance for rounding in a direction that lies just on a horizon.
const HORIZON_ROUNDING: f64 = 1e-9;

/// The region within corners of longitude and latitude, as the satellite sees it.
pub fn on_ground(
    check: Checker,
    typed: &List<List<Number<Deg>>>,
    name: &str,
    antenna: &Antenna,
) -> Result<Region, InputError> {
    let satellite = antenna.satellite.ok_or_else(|| no_orbit(check, typed.span()))?;
    let mut corners = corners(check, typed, "polygon_lonlat_deg", LONLAT_DEG)?;

    // All that the satellite sees is within 180° of it, so with its longitude in the middle of the
    // range no edge jumps from one end to the other.
    for [longitude_deg, _] in &mut corners {
        *longitude_deg = longitude_near(*longitude_deg, satellite.longitude_deg);
    }

    let project = |lonlat_deg| satellite.project(lonlat_deg).filter(|&uv| is_in_front(antenna, uv));
    let beyond_horizon = |span| {
        let cause = format!(
            "zone \"{name}\" goes beyond the horizon of the satellite at longitude {}°",
            satellite.longitude_deg
        );
        let remedy = "give [longitude, latitude], east and north positive, within 81° of the \
                      point below the satellite";
        check.error_at(span, cause, remedy)
    };
    enclosed_region(check, typed, &corners, STEP_DEG, project, beyond_horizon)
}

/// The region within corners that are direction cosines of the beam frame.
pub fn in_uv(
    check: Checker,
    typed: &List<List<Number>>,
    name: &str,
    antenna: &Antenna,
) -> Result<Region, InputError> {
    let corners = corners(check, typed, "polygon_uv", [-1.0..=1.0, -1.0..=1.0])?;

    let project = |uv| is_in_front(antenna, uv).then_some(uv);
    let beyond_horizon = |span| {
        let cause =
            format!("zone \"{name}\" goes beyond the horizon of the panel or of the beam frame");
        check.error_at(span, cause, "keep u² + v² within 1, and the zone in front of the panel")
    };
    enclosed_region(check, typed, &corners, STEP_UV, project, beyond_horizon)
}

/// The error for a zone on the ground when there is no satellite to see it from.
pub fn no_orbit(check: Checker, span: Range<usize>) -> InputError {
    let remedy = "add [satellite] with longitude_deg and aim_lonlat_deg, or use polygon_uv";
    check.error_at(span, "a zone in longitude and latitude needs an orbit", remedy)
}

/// Whether (u, v) of the beam frame is a real direction, and one in front of the panel.
pub fn is_in_front(antenna: &Antenna, [u, v]: [f64; 2]) -> bool {
    u.hypot(v) <= 1.0 + HORIZON_ROUNDING
        && antenna.beam_frame.direction([u, v]).z >= -HORIZON_ROUNDING
}

/// Whether some corners make an outline that has area and does not cross itself.
pub fn is_simple(corners: &[[f64; 2]]) -> bool {
    let polygon = Polygon::new(corners.to_vec().into(), Vec::new());
    polygon.unsigned_area() > 0.0 && polygon.is_valid()
}

fn corners<U>(
    check: Checker,
    typed: &List<List<Number<U>>>,
    key: &str,
    ranges: [RangeInclusive<f64>; 2],
) -> Result<Vec<[f64; 2]>, InputError> {
    let corners = check.counted(typed, key, 3..=MAX_CORNERS)?;
    corners.iter().map(|corner| check.numbers(corner, key, ranges.clone())).collect()
}

/// The inside of a simple polygon, in (u, v).
///
/// `project` gives the (u, v) of a point, or `None` if it cannot be seen. It may bend the edges, so
/// they are first cut into pieces no longer than `step`.
fn enclosed_region<T>(
    check: Checker,
    typed: &List<Spanned<T>>,
    corners: &[[f64; 2]],
    step: f64,
    project: impl Fn([f64; 2]) -> Option<[f64; 2]>,
    beyond_horizon: impl Fn(Range<usize>) -> InputError,
) -> Result<Region, InputError> {
    if let Some(hidden) = corners.iter().position(|&corner| project(corner).is_none()) {
        return Err(beyond_horizon(typed.get_ref()[hidden].span()));
    }
    if !is_simple(corners) {
        let remedy = "list its corners in order around the outline";
        return Err(check.error(typed, "this polygon crosses itself or has no area", remedy));
    }

    let outline: Option<Vec<_>> = traced(corners, step).into_iter().map(project).collect();
    outline.map(Region::polygon).ok_or_else(|| beyond_horizon(typed.span()))
}

//! A list of points as CSV, on the ground or in the beam frame's (u, v). Each row is a feature.
//!
//! ```text
//! name,lon_deg,lat_deg,min_gain_dbi
//! Lima,-77.0,-12.0,30
//! Quito,-78.5,-0.2,28
//! ```
//!
//! The columns are this program's own, and docs/inputs.md specifies them.

use super::{Feature, FeatureSource, Features, GIVE_DEGREES, GainLimits, checked_lonlat};
use crate::error::InputError;
use crate::formats::sheet::Sheet;
use crate::formats::{Columns, Text};

/// Reads every row.
pub fn parse(text: Text) -> Result<Features, InputError> {
    let sheet = Sheet::by_names(text, &["lon", "lat", "u", "v"])?;
    let lonlat_columns = sheet.find("lon")?.zip(sheet.find("lat")?);
    let uv_columns = sheet.find("u")?.zip(sheet.find("v")?);

    // The program's own far-field grids have both pairs.
    let on_ground = lonlat_columns.is_some();
    let Some((x_column, y_column)) = lonlat_columns.or(uv_columns) else {
        let cause = "there are no columns of longitude and latitude, or of u and v";
        let remedy = "start the file with a header that names them: lon_deg,lat_deg or u,v";
        return Err(sheet.error(cause, remedy));
    };

    let goal_columns = [sheet.find("min_gain_dbi")?, sheet.find("max_gain_dbi")?];
    let mut indices = vec![x_column, y_column];
    indices.extend(goal_columns.iter().flatten());
    let columns = Columns::by_indices(sheet, &indices)?;

    let mut list = Vec::new();
    for row in &columns.rows {
        let x = row.values[0];
        let y = row.values[1];
        let point = if on_ground {
            checked_lonlat([x, y]).map_err(|cause| columns.error(row, cause, GIVE_DEGREES))?
        } else if x.hypot(y) <= 1.0 {
            [x, y]
        } else {
            return Err(columns.error(row, "u² + v² is over 1", "give direction cosines"));
        };

        let mut levels = row.values[2..].iter().copied();
        let [min_gain_dbi, max_gain_dbi] =
            goal_columns.map(|column| column.and_then(|_| levels.next()));
        let goals = GainLimits { min_gain_dbi, max_gain_dbi };
        list.push(Feature { points: vec![point], goals, ..Feature::default() });
    }
    Ok(Features { list, on_ground, source: FeatureSource::List })
}

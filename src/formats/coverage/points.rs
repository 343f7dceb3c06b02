//! Lists of points as CSV. Each row is a feature.

use super::{Feature, Features, IN_DEGREES, Source, lonlat};
use crate::error::InputError;
use crate::formats::columns::Sheet;
use crate::formats::{Row, Text};

const GOALS: [&str; 2] = ["min_gain_dbi", "max_gain_dbi"];

pub fn parse(text: Text) -> Result<Features, InputError> {
    let sheet = Sheet::by_names(text, &["lon", "lat", "u", "v"])?;
    let pair = |[x, y]: [&str; 2]| Ok::<_, InputError>(sheet.find(x)?.zip(sheet.find(y)?));
    let (ground, sky) = (pair(["lon", "lat"])?, pair(["u", "v"])?);
    let Some((x, y)) = ground.or(sky) else {
        let remedy = "start the file with a header that names them: lon_deg,lat_deg or u,v";
        return Err(
            sheet.error("there are no columns of longitude and latitude, or of u and v", remedy)
        );
    };
    let goals = [sheet.find(GOALS[0])?, sheet.find(GOALS[1])?];
    let places: Vec<usize> = [x, y].into_iter().chain(goals.into_iter().flatten()).collect();
    let columns = sheet.columns(&places)?;
    let feature = |row: &Row| {
        let (at, mut levels) = ([row.values[0], row.values[1]], row.values[2..].iter().copied());
        let point = match ground {
            Some(_) => lonlat(at).map_err(|cause| columns.error(row, cause, IN_DEGREES))?,
            None if at[0].hypot(at[1]) <= 1.0 => at,
            None => return Err(columns.error(row, "u² + v² is over 1", "give direction cosines")),
        };
        let goals = goals.map(|column| column.and_then(|_| levels.next()));
        Ok(Feature { points: vec![point], goals, ..Feature::default() })
    };
    let list = columns.rows.iter().map(feature).collect::<Result<_, _>>()?;
    Ok(Features { list, on_ground: ground.is_some(), source: Source::List })
}

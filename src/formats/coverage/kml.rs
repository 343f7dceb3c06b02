//! KML: each placemark is a feature.

use super::{Feature, IN_DEGREES, Ring, lonlat};
use crate::error::InputError;
use crate::formats::Text;
use crate::formats::units::number;
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 128;

/// Tuples of longitude, latitude and perhaps height, with blanks between tuples.
fn coordinates(text: &str) -> Result<Ring, String> {
    // Some writers put blanks beside the commas too.
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let point = |tuple: &str| match tuple.split(',').map(number).collect::<Vec<_>>()[..] {
        [Some(lon), Some(lat)] | [Some(lon), Some(lat), Some(_)] => lonlat([lon, lat]),
        _ => Err(format!("\"{tuple}\" is not longitude,latitude,height")),
    };
    tight.split_whitespace().map(point).collect()
}

/// The elements that are open, and what has been read.
#[derive(Default)]
struct Walk {
    /// Each one's name in lower case, and the name that the file gives it.
    open: Vec<(String, String)>,
    features: Vec<Feature>,
    content: String,
}

impl Walk {
    fn within(&self, element: &str) -> bool {
        self.open.iter().any(|open| open.0 == element)
    }

    fn enter(&mut self, element: String, name: String) {
        if element == "placemark" {
            let folders = self.open.iter().rev().filter(|open| open.0 == "folder");
            let properties = folders.map(|open| ("folder".into(), open.1.clone())).collect();
            self.features.push(Feature { properties, ..Feature::default() });
        } else if element == "polygon" && self.within("placemark") {
            self.features.last_mut().into_iter().for_each(|last| last.areas.push(Vec::new()));
        }
        self.open.push((element, name));
        self.content.clear();
    }

    fn leave(&mut self) -> Result<(), String> {
        let ((element, name), content) = (self.open.pop().unwrap_or_default(), self.content.trim());
        let [placed, in_polygon, in_point, in_line] =
            ["placemark", "polygon", "point", "linestring"].map(|element| self.within(element));
        let (Some(parent), feature) = (self.open.last_mut(), self.features.last_mut()) else {
            return Ok(());
        };
        match (&element[..], feature.filter(|_| placed)) {
            ("name", None) => parent.1 = content.into(),
            ("name", Some(feature)) => feature.properties.insert(0, (element, content.into())),
            ("simpledata", Some(feature)) => feature.properties.push((name, content.into())),
            ("value", Some(feature)) => feature.properties.push((parent.1.clone(), content.into())),
            ("coordinates", Some(feature)) => {
                let ring = coordinates(content)?;
                match feature.areas.last_mut() {
                    Some(area) if in_polygon => area.push(ring),
                    _ if in_point => feature.points.extend(ring),
                    _ if in_line => feature.add_line(ring),
                    _ => feature.areas.push(vec![ring]),
                }
            }
            _ => {}
        }
        Ok(())
    }
}

pub fn parse(text: &Text) -> Result<Vec<Feature>, InputError> {
    let (mut reader, mut walk) = (Reader::from_str(&text.content), Walk::default());
    loop {
        let at = reader.buffer_position() as usize;
        let fail = |cause: String| text.error(at..at, cause, "correct it, or save it again as KML");
        match reader.read_event().map_err(|error| fail(format!("this is not XML: {error}")))? {
            Event::Start(_) if walk.open.len() == MAX_DEPTH => {
                return Err(fail(format!("this is nested more than {MAX_DEPTH} levels deep")));
            }
            Event::Start(start) => {
                let name = start.try_get_attribute("name").ok().flatten();
                let name =
                    name.and_then(|name| name.normalized_value(XmlVersion::Implicit1_0).ok());
                walk.enter(
                    start.local_name().into_inner().to_lowercase(),
                    name.unwrap_or_default().into(),
                );
            }
            Event::End(_) => walk.leave().map_err(|cause| text.error(at..at, cause, IN_DEGREES))?,
            Event::Text(part) => walk.content.push_str(&part),
            Event::CData(part) => walk.content.push_str(&part),
            // Only XML's own entities are expanded, so a file cannot grow by defining more.
            Event::GeneralRef(entity) => {
                let typed = format!("&{};", &*entity);
                walk.content.push_str(
                    &quick_xml::escape::unescape(&typed).unwrap_or(typed.as_str().into()),
                );
            }
            Event::Eof if walk.open.is_empty() => return Ok(walk.features),
            Event::Eof => return Err(fail("the file ends inside an element".into())),
            _ => {}
        }
    }
}

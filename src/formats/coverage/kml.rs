//! KML, the XML that Google Earth saves, by the Open Geospatial Consortium's KML standard.
//!
//! ```text
//! <Folder><name>Seas</name>
//!   <Placemark><name>Island</name>
//!     <Polygon><outerBoundaryIs><LinearRing>
//!       <coordinates>170,0,0 175,0,0 175,5,0 170,0,0</coordinates>
//!     </LinearRing></outerBoundaryIs></Polygon>
//!   </Placemark>
//! </Folder>
//! ```
//!
//! Each placemark is a feature. Its properties are its name, the name of each folder around it, and
//! its extended data. Namespaces and letter case are ignored.

use super::{Feature, Features, GIVE_DEGREES, Ring, checked_lonlat};
use crate::error::InputError;
use crate::formats::{Text, number};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

/// The deepest nesting of elements, which is also the JSON parser's limit for GeoJSON.
const MAX_DEPTH: usize = 128;

/// Reads every placemark.
pub fn parse(text: &Text) -> Result<Features, InputError> {
    let mut reader = Reader::from_str(&text.content);
    let mut document = Document::default();

    loop {
        let offset = reader.buffer_position() as usize;
        let malformed = |cause: String| {
            text.error(offset..offset, cause, "correct it, or save it again as KML")
        };

        match reader.read_event().map_err(|error| malformed(format!("this is not XML: {error}")))? {
            Event::Start(_) if document.open.len() == MAX_DEPTH => {
                return Err(malformed(format!("this is nested more than {MAX_DEPTH} levels deep")));
            }
            Event::Start(start) => document.enter(Element::new(&start)),
            Event::End(_) => {
                document
                    .leave()
                    .map_err(|cause| text.error(offset..offset, cause, GIVE_DEGREES))?;
            }
            Event::Text(part) => document.content.push_str(&part),
            Event::CData(part) => document.content.push_str(&part),
            // Only XML's own entities are expanded, so a file cannot grow by defining more.
            Event::GeneralRef(entity) => {
                let typed = format!("&{};", &*entity);
                document.content.push_str(unescape(&typed).as_deref().unwrap_or(&typed));
            }
            Event::Eof if document.open.is_empty() => {
                return Ok(Features::of_map(document.features));
            }
            Event::Eof => return Err(malformed("the file ends inside an element".into())),
            _ => {}
        }
    }
}

/// An XML element that has started.
struct Element {
    /// Its tag in lower case, without a namespace.
    tag: String,
    /// The name that the file gives it, in an attribute or in a `<name>` within it.
    name: String,
}

impl Element {
    fn new(start: &BytesStart) -> Self {
        let attribute = start.try_get_attribute("name").ok().flatten();
        let name = attribute.and_then(|name| name.normalized_value(XmlVersion::Implicit1_0).ok());
        Self {
            tag: start.local_name().into_inner().to_lowercase(),
            name: name.unwrap_or_default().into(),
        }
    }
}

/// What has been read of a file.
#[derive(Default)]
struct Document {
    /// The elements that have not ended, from the outermost in.
    open: Vec<Element>,
    /// The placemarks. While one is open, it is the last.
    features: Vec<Feature>,
    /// The text since the last element started.
    content: String,
}

impl Document {
    fn is_within(&self, tag: &str) -> bool {
        self.open.iter().any(|element| element.tag == tag)
    }

    fn enter(&mut self, element: Element) {
        if element.tag == "placemark" {
            let folders = self.open.iter().rev().filter(|open| open.tag == "folder");
            let properties = folders.map(|folder| ("folder".into(), folder.name.clone())).collect();
            self.features.push(Feature { properties, ..Feature::default() });
        } else if element.tag == "polygon"
            && self.is_within("placemark")
            && let Some(feature) = self.features.last_mut()
        {
            feature.areas.push(Vec::new());
        }

        self.open.push(element);
        self.content.clear();
    }

    /// Ends the innermost element, and keeps its text if that is a name, a datum or coordinates.
    fn leave(&mut self) -> Result<(), String> {
        let Some(Element { tag, name }) = self.open.pop() else { return Ok(()) };
        let [in_placemark, in_polygon, in_point, in_line] =
            ["placemark", "polygon", "point", "linestring"].map(|tag| self.is_within(tag));

        let Some(parent) = self.open.last_mut() else { return Ok(()) };
        let placemark = if in_placemark { self.features.last_mut() } else { None };
        let content = self.content.trim();

        match (&tag[..], placemark) {
            ("name", None) => parent.name = content.into(),
            // Messages call a feature by its first property.
            ("name", Some(feature)) => feature.properties.insert(0, (tag, content.into())),
            ("simpledata", Some(feature)) => feature.properties.push((name, content.into())),
            ("value", Some(feature)) => {
                feature.properties.push((parent.name.clone(), content.into()));
            }
            ("coordinates", Some(feature)) => {
                let ring = read_coordinates(content)?;
                match feature.areas.last_mut() {
                    Some(area) if in_polygon => area.push(ring),
                    _ if in_point => feature.points.extend(ring),
                    _ if in_line => feature.add_line(ring),
                    // A linear ring may also stand outside any polygon.
                    _ => feature.areas.push(vec![ring]),
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Tuples of longitude, latitude and perhaps height, with blanks between tuples.
fn read_coordinates(text: &str) -> Result<Ring, String> {
    // Some writers put blanks beside the commas too.
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    tight.split_whitespace().map(read_point).collect()
}

fn read_point(tuple: &str) -> Result<[f64; 2], String> {
    let values: Vec<Option<f64>> = tuple.split(',').map(number).collect();
    match values[..] {
        [Some(lon), Some(lat)] | [Some(lon), Some(lat), Some(_)] => checked_lonlat([lon, lat]),
        _ => Err(format!("\"{tuple}\" is not longitude,latitude,height")),
    }
}

//! What the writers of outlines share.

use geo::{LineString, Polygon};
use std::iter::once;

/// The outer ring of a polygon, and then that of each hole.
pub fn rings(polygon: &Polygon) -> impl Iterator<Item = &LineString> {
    once(polygon.exterior()).chain(polygon.interiors())
}

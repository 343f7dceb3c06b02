//! The dielectric layers.

use crate::math::C64;
use serde::Serialize;

/// One uniform dielectric layer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Layer {
    /// Thickness.
    pub thickness_mm: f64,
    /// Real part of the relative permittivity.
    pub eps_r: f64,
    /// Loss tangent.
    pub tan_delta: f64,
}

impl Layer {
    /// The complex relative permittivity.
    pub fn permittivity(&self) -> C64 {
        C64::new(self.eps_r, -self.eps_r * self.tan_delta)
    }
}

/// Layers from the bottom up, with air above. Interface n is the top of layer n, counted from 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Stack {
    /// The layers.
    pub layers: Vec<Layer>,
    /// Whether a perfect conductor lies below them, in place of air.
    pub ground: bool,
}

impl Stack {
    /// The greatest |ε|. No wave is guided beyond its root times k0.
    pub fn densest(&self) -> f64 {
        self.layers.iter().map(|layer| layer.permittivity().norm()).fold(1.0, f64::max)
    }

    /// The distance between two interfaces.
    pub fn separation_mm(&self, first: usize, second: usize) -> f64 {
        self.layers[first.min(second)..first.max(second)].iter().map(|l| l.thickness_mm).sum()
    }

    /// The mean permittivity of the two media that meet at an interface above the bottom.
    pub fn permittivity_at(&self, interface: usize) -> f64 {
        let above = self.layers.get(interface).map_or(1.0, |layer| layer.eps_r);
        (self.layers[interface - 1].eps_r + above) / 2.0
    }
}

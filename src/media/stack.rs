//! The stack: dielectric layers, what lies under them, and the metal and films among them.

use super::{Conductor, Film};
use crate::math::C64;
use serde::Serialize;

/// One uniform dielectric layer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Layer {
    /// Its thickness.
    pub thickness_mm: f64,
    /// The real part of its relative permittivity.
    pub eps_r: f64,
    /// Its loss tangent.
    pub tan_delta: f64,
}

impl Layer {
    /// The complex relative permittivity, `eps_r` − j |`eps_r`| `tan_delta`. A metal's `eps_r` is negative.
    pub fn permittivity(&self) -> C64 {
        C64::new(self.eps_r, -self.eps_r.abs() * self.tan_delta)
    }
}

/// What lies under the layers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Base {
    /// A ground plane, of the stack's metal.
    Ground,
    /// An unbounded medium of that relative permittivity.
    HalfSpace(C64),
}

impl Base {
    /// Free space.
    pub const AIR: Self = Self::HalfSpace(C64::ONE);
}

/// Layers on a base, with air above.
///
/// Interface 0 is the bottom of the stack, and interface n the top of the nth layer. So
/// `layers[n − 1]` lies under interface n, and `layers[n]` over it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Stack {
    /// The layers, from the bottom up.
    pub layers: Vec<Layer>,
    /// What lies under them.
    pub base: Base,
    /// The metal of the ground and the patches, unless that is perfect.
    pub metal: Option<Conductor>,
    /// The films, at most one on each interface.
    pub films: Vec<Film>,
}

impl Stack {
    /// A stack with perfect metal and no films.
    pub fn new(layers: Vec<Layer>, base: Base) -> Self {
        Self { layers, base, metal: None, films: Vec::new() }
    }

    /// The films whose admittance depends on direction. They couple the TM and TE lines, so the
    /// spectral Green's function leaves them to its caller (note, eq. (12)).
    pub fn tensor_films(&self) -> impl Iterator<Item = &Film> {
        self.films.iter().filter(|film| film.scalar().is_none())
    }

    /// The permittivity under the layers, unless that is a ground plane.
    pub fn half_space(&self) -> Option<C64> {
        match self.base {
            Base::HalfSpace(permittivity) => Some(permittivity),
            Base::Ground => None,
        }
    }

    /// Whether it stands on a ground plane.
    pub fn is_grounded(&self) -> bool {
        self.base == Base::Ground
    }

    /// The greatest |ε| of any dielectric, the air included. The layers guide no wave whose kρ is
    /// beyond its root times k0.
    pub fn largest_permittivity(&self) -> f64 {
        // A half space of negative permittivity is a metal, in which no wave travels.
        let dielectric_below = self.half_space().filter(|below| below.re > 0.0);

        let dielectrics = self.layers.iter().map(Layer::permittivity).chain(dielectric_below);
        dielectrics.map(C64::norm).fold(1.0, f64::max)
    }

    /// The distance between two interfaces, in either order.
    pub fn separation_mm(&self, first: usize, second: usize) -> f64 {
        let between = &self.layers[first.min(second)..first.max(second)];
        between.iter().map(|layer| layer.thickness_mm).sum()
    }

    /// The mean `eps_r` of the two media that meet at an `interface`, which must not be the bottom.
    pub fn permittivity_at(&self, interface: usize) -> f64 {
        let below = self.layers[interface - 1].eps_r;
        let above = self.layers.get(interface).map_or(1.0, |layer| layer.eps_r);
        (below + above) / 2.0
    }
}

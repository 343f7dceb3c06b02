//! Cells that tests and benchmarks share.

use super::{
    Background, Element, ElementCell, Patch, PatchCell, Profile, Relief, Surface, SurfaceCell,
};
use crate::geometry::{Measure, Shape};
use crate::media::{Base, Lattice, Layer, Stack};

/// The bounds on the sides of an example's patches, as shares of the shorter period.
const SIZE_SHARES: [f64; 2] = [0.1, 0.98];

/// A grounded cell of perfect metal.
///
/// Each of the `layers`, from the ground up, is its thickness in millimetres, its relative
/// permittivity and its loss tangent. A patch lies on each layer that `levels` names, counted
/// from 1.
pub fn cell(period_mm: [f64; 2], layers: &[(f64, f64, f64)], levels: &[usize]) -> PatchCell {
    let size_mm = SIZE_SHARES.map(|share| share * period_mm[0].min(period_mm[1]));
    let layer = |&(thickness_mm, eps_r, tan_delta)| Layer { thickness_mm, eps_r, tan_delta };
    let patch = |&on_layer| Patch { on_layer, ratio: 1.0, size_mm, sheet_ohm: 0.0 };

    PatchCell {
        lattice: Lattice::rectangular(period_mm),
        stack: Stack::new(layers.iter().map(layer).collect(), Base::Ground),
        patches: levels.iter().map(patch).collect(),
        min_gap_mm: 0.0,
    }
}

/// The nine-layer cell of Florencio, Boix and Encinar, with three stacked patches for Ku band.
pub fn three_patch_ku() -> PatchCell {
    let layers = [(2.0, 1.1, 0.002), (0.085, 3.043, 0.0036), (0.18, 2.67, 0.0092)].repeat(3);
    cell([14.0, 14.0], &layers, &[2, 5, 8])
}

/// Two patches a thin layer apart, on a lattice that is not square, for Ka band.
pub fn two_patch_ka() -> PatchCell {
    cell([4.4, 5.0], &[(0.813, 3.55, 0.0027), (0.254, 2.2, 0.0009)], &[1, 2])
}

/// One patch on one laminate, resonant near 10 GHz.
pub fn one_patch_x() -> PatchCell {
    cell([15.0, 15.0], &[(1.524, 3.55, 0.0027)], &[1])
}

/// A ground or half space with a profile and nothing on it, up to one period deep.
pub fn surface_cell(period_mm: [f64; 2], base: Base, profile: Profile) -> SurfaceCell {
    let surfaces = vec![Surface { interface: 0, profile }];
    SurfaceCell {
        lattice: Lattice::rectangular(period_mm),
        stack: Stack::new(Vec::new(), base),
        relief: Relief { surfaces, depth_mm: [0.0, period_mm[0]] },
    }
}

/// The rough grooves of Nicholls and Reitich.
pub fn rough_profile() -> Profile {
    Profile::from_terms([
        ([1, 0], [0.5, 0.0]),
        ([3, 0], [1.0 / 18.0, 1.0 / 16.0]),
        ([4, 0], [1.0 / 32.0, 0.0]),
    ])
}

/// A cell of patches, with each patch replaced by a centred element of some `shape`.
pub fn shaped(cell: PatchCell, shape: &Shape) -> ElementCell {
    let element = |&Patch { on_layer, ratio, size_mm, sheet_ohm }: &Patch| Element {
        on_layer,
        shape: shape.clone(),
        ratio,
        size_mm: [size_mm; 2],
        offset_mm: [0.0; 2],
        rotation_deg: [0.0; 2],
        slot: false,
        sheet_ohm,
    };

    ElementCell {
        elements: cell.patches.iter().map(element).collect(),
        background: Background { lattice: cell.lattice, stack: cell.stack, relief: None },
        min_gap_mm: 0.0,
    }
}

/// The square ring around a patch of Li, Jiao and Zhao, for 10 GHz.
pub fn ring_and_patch() -> ElementCell {
    let shape = Shape::RingAndPatch { width: Measure::Share(0.125), inner: Measure::Share(0.5) };
    shaped(cell([17.0; 2], &[(6.0, 1.07, 0.0), (1.0, 2.65, 0.0)], &[2]), &shape)
}

//! The layered medium of a cell: its `layers`, and the `ground` or `half_space` under them.

use super::laminates::laminate;
use super::sheets::{self, METAL_THICKNESS_MM};
use crate::cell::Element;
use crate::error::InputError;
use crate::math::C64;
use crate::media::{Base, Layer, Stack};
use crate::spec::checker::Checker;
use crate::spec::raw;
use crate::spec::syntax::ADD_MISSING_KEY;
use crate::spec::values::{Spanned, items};
use std::ops::RangeInclusive;

/// The most layers in a stack.
const MAX_LAYERS: usize = 64;
/// The range of a dielectric's relative permittivity.
const DIELECTRIC_EPS_R: RangeInclusive<f64> = 1.0..=1000.0;
/// The same for a half space or a flat layer in a cell with no elements, which may be a metal at optical frequencies.
const ANY_EPS_R: RangeInclusive<f64> = -1e4..=1000.0;
/// The least magnitude of a half space's permittivity, by which its TM impedance is divided.
const LEAST_EPS_R_MAGNITUDE: f64 = 0.01;
/// The range of a loss tangent.
const TAN_DELTA: RangeInclusive<f64> = 0.0..=10.0;

/// The dielectric layers, from the ground up.
pub fn layers(check: Checker, typed: &Spanned<raw::Cell>) -> Result<Vec<Layer>, InputError> {
    // A table needs no layers, and neither does a shaped ground.
    let cell = typed.get_ref();
    let fewest = if cell.table.is_some() || cell.surface.is_some() { 0 } else { 1 };

    match &cell.layers {
        Some(list) => {
            let layers = check.counted(list, "layers", fewest..=MAX_LAYERS)?;
            // The solvers for patches and for shaped layers take dielectrics alone.
            let is_bare = items(&cell.patches).is_empty() && !is_shaped(cell);
            let allowed = if is_bare { ANY_EPS_R } else { DIELECTRIC_EPS_R };
            layers.iter().map(|typed| layer(check, typed, allowed.clone())).collect()
        }
        None if fewest == 0 => Ok(Vec::new()),
        None => Err(check.error(typed, "missing key `layers`", ADD_MISSING_KEY)),
    }
}

fn is_shaped(cell: &raw::Cell) -> bool {
    cell.surface.is_some()
        || items(&cell.layers).iter().any(|layer| layer.get_ref().surface.is_some())
}

/// One layer, whose `eps_r` must be `allowed`. A figure that it gives overrides that of its material.
fn layer(
    check: Checker,
    typed: &Spanned<raw::Layer>,
    allowed: RangeInclusive<f64>,
) -> Result<Layer, InputError> {
    let layer = typed.get_ref();
    let material = laminate(check, layer)?;
    let eps_r = check.optional(&layer.eps_r, "eps_r", allowed)?;
    if let Some((typed, eps_r)) = layer.eps_r.as_ref().zip(eps_r)
        && (-LEAST_EPS_R_MAGNITUDE..1.0).contains(&eps_r)
    {
        let remedy = "give at least 1 for a dielectric, or a negative value for a metal";
        return Err(check.error(typed, format!("eps_r is {eps_r}"), remedy));
    }
    let tan_delta = check.optional(&layer.tan_delta, "tan_delta", TAN_DELTA)?;
    let thickness_mm = check.within(&layer.thickness_mm, "thickness_mm", 1e-6..=1e4)?;

    let Some(eps_r) = eps_r.or(material.map(|material| material.eps_r)) else {
        return Err(check.error(typed, "missing key `eps_r`", "add it, or name a `material`"));
    };
    let tan_delta = tan_delta.or(material.map(|material| material.tan_delta)).unwrap_or(0.0);
    Ok(Layer { thickness_mm, eps_r, tan_delta })
}

/// The `layers` on their base, with the cell's metal and films.
pub fn build(
    check: Checker,
    spec: &raw::Specification,
    layers: Vec<Layer>,
    elements: &[Element],
) -> Result<Stack, InputError> {
    let cell = spec.cell.get_ref();
    let mut stack = Stack::new(layers, base(check, cell, elements)?);

    let copper_mm = match &spec.fabrication {
        Some(typed) => check.optional(&typed.copper_mm, "copper_mm", METAL_THICKNESS_MM)?,
        None => None,
    };
    if let Some(metal) = &cell.metal {
        stack.metal = Some(sheets::conductor(check, metal.get_ref(), copper_mm)?);
    }

    for typed in items(&cell.films) {
        let film = sheets::film(check, typed, &stack, elements)?;
        if stack.films.iter().any(|other| other.interface == film.interface) {
            let remedy = "give one with the sum of their conductances";
            return Err(check.error(typed, "two films are on one layer", remedy));
        }
        stack.films.push(film);
    }
    Ok(stack)
}

/// What lies under the layers. It is a ground plane unless the cell says otherwise.
fn base(check: Checker, cell: &raw::Cell, elements: &[Element]) -> Result<Base, InputError> {
    let Some(half_space) = &cell.half_space else {
        let is_grounded = cell.ground.as_ref().is_none_or(|ground| ground.value());
        return Ok(if is_grounded { Base::Ground } else { Base::AIR });
    };
    if let Some(ground) = &cell.ground
        && ground.value()
    {
        let cause = "the stack cannot stand on both a ground plane and a half space";
        return Err(check.error(ground, cause, "remove `ground` or `half_space`"));
    }

    // The solvers for elements assume that no guided wave is slower than a plane wave in the
    // densest medium. The surface plasmon of a negative permittivity is slower.
    let typed = half_space.get_ref();
    let allowed = if elements.is_empty() { ANY_EPS_R } else { DIELECTRIC_EPS_R };
    let eps_r = check.within(&typed.eps_r, "eps_r", allowed)?;
    if eps_r.abs() < LEAST_EPS_R_MAGNITUDE {
        let remedy = format!("give one at least {LEAST_EPS_R_MAGNITUDE} from it");
        return Err(check.error(&typed.eps_r, "eps_r is too near to zero", remedy));
    }

    // With the time factor exp(+jωt), loss is a negative imaginary part whatever the sign of eps_r.
    let tan_delta = check.optional(&typed.tan_delta, "tan_delta", TAN_DELTA)?.unwrap_or(0.0);
    Ok(Base::HalfSpace(C64::new(eps_r, -eps_r.abs() * tan_delta)))
}

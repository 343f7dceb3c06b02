//! `surface`, in `[cell]` and in its layers: the smooth shapes of the interfaces.

use crate::cell::{Anchor, CONTACT_SHARE, Element, MAX_PROFILE_ORDER, Profile, Relief, Surface};
use crate::error::InputError;
use crate::formats::HeightMap;
use crate::math::extent;
use crate::media::{Lattice, Stack};
use crate::spec::checker::Checker;
use crate::spec::raw::{self, ProfileKind};
use crate::spec::values::{List, Mm, Number, Spanned, items};

/// The most terms in a `fourier` profile.
const MAX_TERMS: usize = 200;
/// The highest order of a height map's harmonics that is kept, unless it is stated. A higher order
/// follows the map more closely, and costs more to solve.
const DEFAULT_MAP_ORDER: i32 = 4;
/// The highest such order that may be stated.
const MAX_MAP_ORDER: i32 = 8;
/// Smoothing that moves a height map by more than this share of its depth gets a warning.
const NOTABLE_SMOOTHING: f64 = 0.01;
/// The greatest depth, in periods. The solver has tighter limits of its own.
const MAX_DEPTH_PERIODS: f64 = 100.0;

/// A `surface` key, and the interface that it shapes.
struct ShapedInterface<'a> {
    /// 0 for the base of the stack, and otherwise the number of the layer under it.
    interface: usize,
    typed: &'a Spanned<raw::Surface>,
}

/// The relief of a cell, if any of its interfaces is shaped.
pub fn relief(
    check: Checker,
    cell: &raw::Cell,
    lattice: Lattice,
    stack: &Stack,
    elements: &[Element],
) -> Result<Option<Relief>, InputError> {
    let shaped = shaped_interfaces(cell);
    let Some(first) = shaped.first() else { return Ok(None) };

    for &ShapedInterface { interface, typed } in &shaped {
        let is_ground = interface == 0 && stack.is_grounded();
        if cell.table.is_some() || (!elements.is_empty() && !is_ground) {
            let cause =
                "with patches only a ground plane can be rippled, and with a table nothing can";
            return Err(check.error(typed, cause, "remove this surface"));
        }
    }
    if lattice.staggered || stack.metal.is_some() || !stack.films.is_empty() {
        let cause = "a surface cannot be solved with `metal`, `films` or a triangular lattice";
        return Err(check.error(first.typed, cause, "remove that, or the surface"));
    }

    let depths = driving_depths(check, &shaped)?;
    let [_, long_mm] = extent(lattice.period_mm);
    let depth_mm = check.bounds(depths, "depth_mm", 0.0..=MAX_DEPTH_PERIODS * long_mm)?;

    let mut surfaces = Vec::new();
    for &ShapedInterface { interface, typed } in &shaped {
        surfaces.push(Surface { interface, profile: profile(check, typed, lattice)? });
    }
    let relief = Relief { surfaces, depth_mm };

    if let Some(contact) = relief.first_contact(stack)
        && depth_mm[1] > CONTACT_SHARE * contact.depth_mm
    {
        let cause = format!(
            "at a depth of {:.4} mm the two faces of layer {} touch",
            contact.depth_mm, contact.layer
        );
        let remedy = "give less depth, a thicker layer, or another anchor";
        return Err(check.error(depths, cause, remedy));
    }
    Ok(Some(relief))
}

/// The interfaces that have a `surface`, from the base up.
fn shaped_interfaces(cell: &raw::Cell) -> Vec<ShapedInterface<'_>> {
    let tops = items(&cell.layers).iter().map(|layer| &layer.get_ref().surface);

    let mut shaped = Vec::new();
    for (interface, surface) in [&cell.surface].into_iter().chain(tops).enumerate() {
        if let Some(typed) = surface {
            shaped.push(ShapedInterface { interface, typed });
        }
    }
    shaped
}

/// The `depth_mm` of the one surface that has it. The others follow that depth by their `ratio`.
fn driving_depths<'a>(
    check: Checker,
    shaped: &[ShapedInterface<'a>],
) -> Result<&'a List<Number<Mm>>, InputError> {
    let mut with_depths = shaped
        .iter()
        .filter_map(|shaped| Some((shaped.typed, shaped.typed.get_ref().depth_mm.as_ref()?)));
    let Some((driver, depths)) = with_depths.next() else {
        let remedy = "give the least and the greatest depth, from trough to crest";
        return Err(check.error(shaped[0].typed, "missing key `depth_mm`", remedy));
    };

    let at_fault = match with_depths.next() {
        Some((second, _)) => second,
        None if driver.get_ref().ratio.is_some() => driver,
        None => return Ok(depths),
    };
    let remedy = "give one of them depth_mm alone, and each other its `ratio` to that";
    Err(check.error(at_fault, "one depth drives all surfaces", remedy))
}

fn profile(
    check: Checker,
    typed: &Spanned<raw::Surface>,
    lattice: Lattice,
) -> Result<Profile, InputError> {
    let surface = typed.get_ref();
    let kind = surface.profile.value;

    let has_stray_terms = surface.terms.is_some() && kind != ProfileKind::Fourier;
    let has_stray_map =
        (surface.file.is_some() || surface.harmonics.is_some()) && kind != ProfileKind::Map;
    if has_stray_terms || has_stray_map {
        let cause =
            "`terms` goes with the profile `fourier`, and `file` and `harmonics` with `map`";
        return Err(check.error(typed, cause, "change the profile, or remove the key"));
    }

    let profile = match kind {
        ProfileKind::Grooves => Profile::grooves(),
        ProfileKind::Bisinusoid => Profile::bisinusoid(),
        ProfileKind::Fourier => fourier_profile(check, typed)?,
        ProfileKind::Map => mapped_profile(check, typed, lattice)?,
    };

    let ratio = check.optional(&surface.ratio, "ratio", 1e-3..=1e3)?.unwrap_or(1.0);
    let anchor = surface.anchor.map_or(Anchor::Crests, |word| word.value);
    profile.anchored(anchor, ratio).ok_or_else(|| {
        let remedy = "give it a term that varies, or remove the surface";
        check.error(typed, "this profile is flat", remedy)
    })
}

/// A profile from the terms of its Fourier series.
fn fourier_profile(check: Checker, typed: &Spanned<raw::Surface>) -> Result<Profile, InputError> {
    let Some(list) = &typed.get_ref().terms else {
        let remedy = "add terms = [{ m = 1, n = 0, cos = 1.0 }]";
        return Err(check.error(typed, "a `fourier` profile needs `terms`", remedy));
    };

    let mut terms = Vec::new();
    for term in check.counted(list, "terms", 1..=MAX_TERMS)? {
        let m = check.whole(&term.m, "m", -MAX_PROFILE_ORDER..=MAX_PROFILE_ORDER)?.unwrap_or(0);
        let n = check.whole(&term.n, "n", -MAX_PROFILE_ORDER..=MAX_PROFILE_ORDER)?.unwrap_or(0);
        let cos = check.optional(&term.cos, "cos", -1e6..=1e6)?.unwrap_or(0.0);
        let sin = check.optional(&term.sin, "sin", -1e6..=1e6)?.unwrap_or(0.0);
        terms.push(([m, n], [cos, sin]));
    }
    Ok(Profile::from_terms(terms))
}

/// A profile from the lowest harmonics of a height map.
fn mapped_profile(
    check: Checker,
    typed: &Spanned<raw::Surface>,
    lattice: Lattice,
) -> Result<Profile, InputError> {
    let surface = typed.get_ref();
    let Some(file) = &surface.file else {
        let remedy = "name a CSV file with the columns x_mm, y_mm and z_mm";
        return Err(check.error(typed, "a `map` profile needs `file`", remedy));
    };

    let text = check.read(file, HeightMap::text)?;
    let HeightMap { coordinates, heights_mm } = HeightMap::parse(text, lattice.period_mm)?;
    let order = check.whole(&surface.harmonics, "harmonics", 1..=MAX_MAP_ORDER)?;
    let order = order.unwrap_or(DEFAULT_MAP_ORDER);
    let profile = Profile::from_samples(&coordinates, &heights_mm, order);

    let mut moved_mm: f64 = 0.0;
    for (smoothed, given) in
        profile.heights([&coordinates[0], &coordinates[1]]).into_iter().zip(&heights_mm)
    {
        moved_mm = moved_mm.max((smoothed - given).abs());
    }

    let [trough_mm, crest_mm] = extent(heights_mm.iter().copied());
    let depth_mm = crest_mm - trough_mm;
    if depth_mm > 0.0 && moved_mm > NOTABLE_SMOOTHING * depth_mm {
        check.warn(format!(
            "keeping {order} harmonics of {} moves it by up to {:.0}% of its depth. That smoothed \
             surface is the one that is solved and exported",
            file.get_ref(),
            100.0 * moved_mm / depth_mm
        ));
    }
    Ok(profile)
}

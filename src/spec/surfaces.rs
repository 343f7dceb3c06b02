//! `surface`, in `[cell]` and in its layers.

use super::checks::Checker;
use super::raw::{self, ProfileKind};
use super::values::Spanned;
use crate::cell::{Anchor, MAX_PROFILE_ORDER, Profile, Relief, Surface};
use crate::error::InputError;
use crate::formats::HeightMap;
use crate::math::extent;
use crate::media::{Lattice, Stack};

const MAX_TERMS: usize = 200;
/// The harmonics of a height map that are kept, unless it says otherwise, and the most that can be.
const MAP_ORDERS: [i32; 2] = [4, 8];
/// Smoothing that moves a height map by more than this share of its depth gets a warning.
const SMOOTHING: f64 = 0.01;

fn series(check: Checker, typed: &Spanned<raw::Surface>) -> Result<Profile, InputError> {
    let missing = || {
        check.error(
            typed,
            "a `fourier` profile needs `terms`",
            "add terms = [{ m = 1, n = 0, cos = 1.0 }]",
        )
    };
    let mut terms = Vec::new();
    for term in
        check.counted(typed.get_ref().terms.as_ref().ok_or_else(missing)?, "terms", 1, MAX_TERMS)?
    {
        let [m, n] = [("m", &term.m), ("n", &term.n)]
            .map(|(key, order)| check.whole(order, key, -MAX_PROFILE_ORDER, MAX_PROFILE_ORDER));
        let [cos, sin] = [("cos", &term.cos), ("sin", &term.sin)]
            .map(|(key, amplitude)| check.optional(amplitude, key, -1e6, 1e6));
        terms
            .push(([m?.unwrap_or(0), n?.unwrap_or(0)], [cos?.unwrap_or(0.0), sin?.unwrap_or(0.0)]));
    }
    Ok(Profile::from_terms(terms))
}

fn sampled(
    check: Checker,
    typed: &Spanned<raw::Surface>,
    lattice: Lattice,
) -> Result<Profile, InputError> {
    let missing = || {
        check.error(
            typed,
            "a `map` profile needs `file`",
            "name a CSV file with the columns x_mm, y_mm and z_mm",
        )
    };
    let file = typed.get_ref().file.as_ref().ok_or_else(missing)?;
    let HeightMap { places, heights_mm } =
        HeightMap::parse(check.read(file, HeightMap::text)?, lattice.period_mm)?;
    let order = check
        .whole(&typed.get_ref().harmonics, "harmonics", 1, MAP_ORDERS[1])?
        .unwrap_or(MAP_ORDERS[0]);
    let profile = Profile::from_samples(&places, &heights_mm, order);
    let moves = profile
        .heights([&places[0], &places[1]])
        .into_iter()
        .zip(&heights_mm)
        .map(|(kept, given)| (kept - given).abs());
    let ([low, high], moved) = (extent(heights_mm.iter().copied()), moves.fold(0.0, f64::max));
    if moved > SMOOTHING * (high - low) && high > low {
        check.warn(format!(
            "keeping {order} harmonics of {} moves it by up to {:.0}% of its depth. That smoothed surface is the one that is solved and exported",
            file.get_ref(),
            100.0 * moved / (high - low)
        ));
    }
    Ok(profile)
}

fn profile(
    check: Checker,
    typed: &Spanned<raw::Surface>,
    lattice: Lattice,
) -> Result<Profile, InputError> {
    let surface = typed.get_ref();
    let kind = surface.profile.0;
    if (surface.terms.is_some() && kind != ProfileKind::Fourier)
        || ((surface.file.is_some() || surface.harmonics.is_some()) && kind != ProfileKind::Map)
    {
        return Err(check.error(
            typed,
            "`terms` goes with the profile `fourier`, and `file` and `harmonics` with `map`",
            "change the profile, or remove the key",
        ));
    }
    let shape = match kind {
        ProfileKind::Grooves => Profile::grooves(),
        ProfileKind::Bisinusoid => Profile::bisinusoid(),
        ProfileKind::Fourier => series(check, typed)?,
        ProfileKind::Map => sampled(check, typed, lattice)?,
    };
    let ratio = check.optional(&surface.ratio, "ratio", 1e-3, 1e3)?.unwrap_or(1.0);
    shape.anchored(surface.anchor.map_or(Anchor::Crests, |word| word.0), ratio).ok_or_else(|| {
        check.error(
            typed,
            "this profile is flat",
            "give it a term that varies, or remove the surface",
        )
    })
}

/// The relief of a cell, if it has any. Under `patches`, only a ground plane can.
pub fn relief(
    check: Checker,
    cell: &raw::Cell,
    (lattice, stack): (Lattice, &Stack),
    patches: bool,
) -> Result<Option<Relief>, InputError> {
    let layers =
        cell.layers.iter().flat_map(Spanned::get_ref).map(|layer| &layer.get_ref().surface);
    let typed: Vec<_> = [&cell.surface]
        .into_iter()
        .chain(layers)
        .enumerate()
        .filter_map(|(interface, surface)| Some((interface, surface.as_ref()?)))
        .collect();
    let Some(&(_, first)) = typed.first() else { return Ok(None) };
    if let Some((_, surface)) = typed.iter().find(|&&(interface, _)| {
        cell.table.is_some() || patches && !(interface == 0 && stack.is_grounded())
    }) {
        return Err(check.error(
            surface,
            "with patches only a ground plane can be rippled, and with a table nothing can",
            "remove this surface",
        ));
    }
    if lattice.staggered || stack.metal.is_some() || !stack.films.is_empty() {
        return Err(check.error(
            first,
            "a surface cannot be solved with `metal`, `films` or a triangular lattice",
            "remove that, or the surface",
        ));
    }
    let mut ranges = typed
        .iter()
        .filter_map(|(_, surface)| Some((surface.get_ref().depth_mm.as_ref()?, *surface)));
    let (range, leader) = ranges.next().ok_or_else(|| {
        check.error(
            first,
            "missing key `depth_mm`",
            "give the least and the greatest depth, from trough to crest",
        )
    })?;
    if let Some(surface) = ranges
        .map(|range| range.1)
        .chain([leader].into_iter().filter(|leader| leader.get_ref().ratio.is_some()))
        .next()
    {
        return Err(check.error(
            surface,
            "one depth drives all surfaces",
            "give one of them depth_mm alone, and each other its `ratio` to that",
        ));
    }
    let depth_mm = check.range(range, "depth_mm", [0.0, 100.0 * extent(lattice.period_mm)[1]])?;
    let surfaces = typed.iter().map(|&(interface, surface)| {
        Ok(Surface { interface, profile: profile(check, surface, lattice)? })
    });
    let relief = Relief { surfaces: surfaces.collect::<Result<_, InputError>>()?, depth_mm };
    if let Some((touching, layer)) =
        relief.touching(stack).filter(|(touching, _)| depth_mm[1] > 0.999 * touching)
    {
        let cause = format!("at a depth of {touching:.4} mm the two faces of layer {layer} touch");
        return Err(check.error(
            range,
            cause,
            "give less depth, a thicker layer, or another anchor",
        ));
    }
    Ok(Some(relief))
}

//! `[cell]`.

use super::checks::Checker;
use super::raw;
use crate::cell::{MAX_PATCHES, Patch, PatchCell, size_limits_mm};
use crate::formats::InputError;
use crate::media::{Lattice, Layer, Stack};

const MAX_LAYERS: usize = 64;
const MAX_ASPECT: f64 = 20.0;

pub fn build(
    check: Checker,
    cell: &raw::Cell,
    min_gap: Option<&raw::Number>,
) -> Result<PatchCell, InputError> {
    let period_mm = check.tuple(&cell.period_mm, "period_mm", [[1e-4, 1e4]; 2])?;
    let [short, long] = crate::math::extent(period_mm);
    if long > MAX_ASPECT * short {
        let remedy = format!("keep them within a factor of {MAX_ASPECT}");
        return Err(check.error(&cell.period_mm, "the two periods are too unequal", remedy));
    }
    let layer = |layer: &raw::Layer| {
        Ok(Layer {
            thickness_mm: check.within(&layer.thickness_mm, "thickness_mm", 1e-6, 1e4)?,
            eps_r: check.within(&layer.eps_r, "eps_r", 1.0, 1000.0)?,
            tan_delta: check.optional(&layer.tan_delta, "tan_delta", 0.0, 10.0)?.unwrap_or(0.0),
        })
    };
    let layers: Vec<Layer> = check
        .counted(&cell.layers, "layers", 1, MAX_LAYERS)?
        .iter()
        .map(layer)
        .collect::<Result<_, InputError>>()?;
    let mut patches: Vec<Patch> = Vec::new();
    for typed in cell
        .patches
        .as_ref()
        .map_or(Ok(&[][..]), |list| check.counted(list, "patches", 0, MAX_PATCHES))?
    {
        let patch = patch(check, typed, layers.len(), short)?;
        if patches.iter().any(|other| other.on_layer == patch.on_layer) {
            let cause =
                format!("two patches are on layer {}, where they would overlap", patch.on_layer);
            return Err(check.error(
                &typed.on_layer,
                cause,
                "put each patch on a layer of its own",
            ));
        }
        patches.push(patch);
    }
    let room = short - patches.iter().map(|patch| patch.size_mm[0]).fold(0.0, f64::max);
    let min_gap_mm = min_gap.map_or(Ok(0.0), |gap| check.within(gap, "min_gap_mm", 0.0, room))?;
    Ok(PatchCell {
        min_gap_mm,
        lattice: Lattice { period_mm },
        stack: Stack { layers, ground: cell.ground.unwrap_or(true) },
        patches,
    })
}

fn patch(
    check: Checker,
    patch: &raw::Patch,
    layers: usize,
    period_mm: f64,
) -> Result<Patch, InputError> {
    let number = *patch.on_layer.get_ref();
    let Some(on_layer) = usize::try_from(number).ok().filter(|n| (1..=layers).contains(n)) else {
        let remedy = format!("count layers from the ground up, from 1 to {layers}");
        return Err(check.error(
            &patch.on_layer,
            format!("on_layer is {number}, and there is no such layer"),
            remedy,
        ));
    };
    let [least, most] = size_limits_mm(period_mm);
    for side in check.exactly::<_, 2>(&patch.size_mm, "size_mm")? {
        if *side.get_ref() > most {
            let cause = format!(
                "size_mm reaches {} mm, and a patch must be smaller than its cell of {period_mm} mm",
                side.get_ref()
            );
            return Err(check.error(
                side,
                cause,
                "leave a gap between patches: lower size_mm or raise period_mm",
            ));
        }
    }
    let size_mm = check.tuple(&patch.size_mm, "size_mm", [[least, most]; 2])?;
    if size_mm[0] > size_mm[1] {
        return Err(check.error(
            &patch.size_mm,
            "size_mm runs backward",
            "give the least size, then the greatest",
        ));
    }
    Ok(Patch {
        on_layer,
        ratio: check.optional(&patch.ratio, "ratio", 1e-3, 1e3)?.unwrap_or(1.0),
        size_mm,
    })
}

//! `[cell]`.

use super::checks::Checker;
use super::laminates::{LAMINATES, Laminate, named};
use super::raw;
use super::values::Spanned;
use crate::cell::{
    Background, CellModel, Element, ElementCell, PatchCell, SizeSweep, SurfaceCell, Tabulated,
};
use crate::error::InputError;
use crate::formats::CellTable;
use crate::math::{distinct, linspace};
use crate::media::{Base, Lattice, Layer, Stack};

const MAX_LAYERS: usize = 64;
const MAX_ELEMENTS: usize = 16;
const MAX_ASPECT: f64 = 20.0;

pub fn build(check: Checker, spec: &raw::Specification) -> Result<Box<dyn CellModel>, InputError> {
    let (cell, min_gap) = (
        spec.cell.get_ref(),
        spec.fabrication.as_ref().and_then(|typed| typed.min_gap_mm.as_ref()),
    );
    let period_mm = check.tuple(&cell.period_mm, "period_mm", [[1e-4, 1e4]; 2])?;
    let [short, long] = crate::math::extent(period_mm);
    if long > MAX_ASPECT * short {
        let remedy = format!("keep them within a factor of {MAX_ASPECT}");
        return Err(check.error(&cell.period_mm, "the two periods are too unequal", remedy));
    }
    let typed_layers = match &cell.layers {
        Some(list) => check.counted(
            list,
            "layers",
            usize::from(cell.table.is_none() && cell.surface.is_none()),
            MAX_LAYERS,
        )?,
        None if cell.table.is_some() || cell.surface.is_some() => &[],
        None => {
            return Err(check.error(
                &spec.cell,
                "missing key `layers`",
                "add it to this table; `reflectarray init` writes an example",
            ));
        }
    };
    let layers: Vec<Layer> =
        typed_layers.iter().map(|typed| layer(check, typed)).collect::<Result<_, _>>()?;
    let staggered =
        cell.lattice.as_ref().is_some_and(|kind| kind.get_ref().0 == raw::LatticeKind::Triangular);
    let (lattice, mut elements) = (Lattice { period_mm, staggered }, Vec::<Element>::new());
    for typed in cell
        .patches
        .as_ref()
        .map_or(Ok(&[][..]), |list| check.counted(list, "patches", 0, MAX_ELEMENTS))?
    {
        let element = super::elements::element(check, typed, layers.len(), lattice)?;
        let coincide = |other: &Element| {
            other.is_upright_rectangle()
                && element.is_upright_rectangle()
                && other.offset_mm == element.offset_mm
        };
        if elements.iter().any(|other| {
            other.on_layer == element.on_layer && (other.slot || element.slot || coincide(other))
        }) {
            let cause =
                format!("two patches are on layer {}, where they would overlap", element.on_layer);
            return Err(check.error(
                &typed.get_ref().on_layer,
                cause,
                "put each on a layer of its own, or part them with offset_mm",
            ));
        }
        elements.push(element);
    }
    let rectangles = elements.iter().filter(|element| element.is_upright_rectangle());
    let room = rectangles
        .flat_map(|element| [0, 1].map(|axis| period_mm[axis] - element.size_mm[axis][0]))
        .fold(short, f64::min);
    let min_gap_mm = min_gap.map_or(Ok(0.0), |gap| check.within(gap, "min_gap_mm", 0.0, room))?;
    let stack = stack(check, spec, layers, &elements)?;
    let relief = super::surfaces::relief(check, cell, (lattice, &stack), !elements.is_empty())?;
    let built =
        ElementCell { background: Background { lattice, stack, relief }, elements, min_gap_mm };
    if let Some(file) = &cell.table {
        let drawn = built.rectangles().filter(|_| {
            cell.metal.is_none()
                && cell.films.is_none()
                && built.elements.iter().all(|element| {
                    element.offset_mm == [0.0; 2]
                        && element.size_mm[0] == element.size_mm[1]
                        && element.sheet_ohm == 0.0
                })
        });
        let drawn = drawn.ok_or_else(|| {
            check.error(
                file,
                "a table has its own metal and films, and is drawn as centred copper rectangles with no fixed width",
                "remove the keys that say otherwise",
            )
        })?;
        return Ok(Box::new(tabulated(check, spec, file, PatchCell { lattice, ..drawn })?));
    }
    if cell.table_frequency_ghz.is_some() || cell.table_conjugate.is_some() {
        return Err(check.error(
            &spec.cell,
            "table_frequency_ghz and table_conjugate go with `table`",
            "name the table, or remove them",
        ));
    }
    if let Some((patches, cause)) = cell.patches.as_ref().zip(geometry_refusal(&built)) {
        return Err(check.error(
            patches,
            cause,
            "change its size_mm, its other lengths or its offset_mm",
        ));
    }
    Ok(match built.background.clone() {
        Background { lattice, stack, relief: Some(relief) } if built.elements.is_empty() => {
            Box::new(SurfaceCell { lattice, stack, relief })
        }
        _ => Box::new(built),
    })
}

/// What is wrong with the metal somewhere along the sizes that a design would sweep, if anything.
fn geometry_refusal(cell: &ElementCell) -> Option<String> {
    let fixed = || vec![cell.parameters().iter().map(|parameter| parameter.bounds[1]).collect()];
    let along = |sweep: SizeSweep| {
        linspace(sweep.range_mm[1], sweep.range_mm[0], if sweep.is_rotation() { 181 } else { 9 })
            .map(|size| sweep.values([size; 2]))
            .collect()
    };
    let cases: Vec<Vec<f64>> = SizeSweep::new(cell.parameters()).map_or_else(fixed, along);
    cases.iter().find_map(|values| {
        Some(format!(
            "at the values {values:.4?}, {}",
            cell.narrow_gap(values).or_else(|| cell.geometry_refusal(values))?
        ))
    })
}

fn stack(
    check: Checker,
    spec: &raw::Specification,
    layers: Vec<Layer>,
    elements: &[Element],
) -> Result<Stack, InputError> {
    let (cell, levels): (_, Vec<usize>) =
        (spec.cell.get_ref(), elements.iter().map(|element| element.on_layer).collect());
    let mut stack = Stack::new(layers, base(check, cell, !elements.is_empty())?);
    let copper_mm = spec
        .fabrication
        .as_ref()
        .map_or(Ok(None), |typed| check.optional(&typed.copper_mm, "copper_mm", 1e-6, 1.0))?;
    stack.metal = cell
        .metal
        .as_ref()
        .map(|typed| super::sheets::conductor(check, typed.get_ref(), copper_mm))
        .transpose()?;
    for typed in cell.films.iter().flat_map(Spanned::get_ref) {
        let film = super::sheets::film(check, typed, &stack, &levels)?;
        if stack.films.iter().any(|other| other.interface == film.interface) {
            return Err(check.error(
                typed,
                "two films are on one layer",
                "give one with the sum of their conductances",
            ));
        }
        stack.films.push(film);
    }
    Ok(stack)
}

fn base(check: Checker, cell: &raw::Cell, patches: bool) -> Result<Base, InputError> {
    let Some(typed) = &cell.half_space else {
        return Ok(if cell.ground.as_ref().is_none_or(|ground| *ground.get_ref()) {
            Base::Ground
        } else {
            Base::AIR
        });
    };
    if let Some(ground) = cell.ground.as_ref().filter(|ground| *ground.get_ref()) {
        return Err(check.error(
            ground,
            "the stack cannot stand on both a ground plane and a half space",
            "remove `ground` or `half_space`",
        ));
    }
    // The sums for patches assume that no wave is guided beyond the densest medium, and a metal's plasmon is.
    let eps_r =
        check.within(&typed.get_ref().eps_r, "eps_r", if patches { 1.0 } else { -1e4 }, 1000.0)?;
    check.unless(
        &typed.get_ref().eps_r,
        (eps_r.abs() < 0.01).then(|| "eps_r is too near to zero".into()),
        "give one at least 0.01 from it",
    )?;
    let tan_delta =
        check.optional(&typed.get_ref().tan_delta, "tan_delta", 0.0, 10.0)?.unwrap_or(0.0);
    Ok(Base::HalfSpace(crate::math::C64::new(eps_r, -eps_r.abs() * tan_delta)))
}

/// The laminate that a layer names.
pub fn laminate(
    check: Checker,
    layer: &raw::Layer,
) -> Result<Option<&'static Laminate>, InputError> {
    let known = |name: &Spanned<String>| {
        named(name.get_ref()).ok_or_else(|| {
            let names = LAMINATES.map(|laminate| laminate.name).join(", ");
            check.error(
                name,
                "this material is not known",
                format!("give eps_r and tan_delta, or one of {names}"),
            )
        })
    };
    layer.material.as_ref().map(known).transpose()
}

fn layer(check: Checker, typed: &Spanned<raw::Layer>) -> Result<Layer, InputError> {
    let (layer, laminate) = (typed.get_ref(), laminate(check, typed.get_ref())?);
    let eps_r =
        check.optional(&layer.eps_r, "eps_r", 1.0, 1000.0)?.or(laminate.map(|known| known.eps_r));
    let tan_delta = check
        .optional(&layer.tan_delta, "tan_delta", 0.0, 10.0)?
        .or(laminate.map(|known| known.tan_delta));
    Ok(Layer {
        thickness_mm: check.within(&layer.thickness_mm, "thickness_mm", 1e-6, 1e4)?,
        eps_r: eps_r.ok_or_else(|| {
            check.error(typed, "missing key `eps_r`", "add it, or name a `material`")
        })?,
        tan_delta: tan_delta.unwrap_or(0.0),
    })
}

/// The cell that a table gives. Any layers and patches only describe it for drawing.
fn tabulated(
    check: Checker,
    spec: &raw::Specification,
    file: &Spanned<String>,
    drawn: PatchCell,
) -> Result<Tabulated, InputError> {
    let (cell, PatchCell { lattice, stack, patches, min_gap_mm }) = (spec.cell.get_ref(), drawn);
    let text = check.read(file, CellTable::text)?;
    let path = text.path.clone();
    let CellTable { names, mut entries, assumptions } =
        CellTable::parse(text, lattice.period_mm[0].max(lattice.period_mm[1]))?;
    let stated = check.optional(&cell.table_frequency_ghz, "table_frequency_ghz", 1e-4, 1e6)?;
    let beams = spec.beams.iter().flat_map(Spanned::get_ref);
    let used = distinct(
        beams
            .flat_map(|beam| beam.get_ref().frequencies_ghz.get_ref())
            .take(1000)
            .map(|ghz| ghz.value()),
    );
    for entry in &mut entries {
        match (entry.wave[0].is_nan(), stated, &used[..]) {
            (true, Some(ghz), _) | (true, None, &[ghz]) if ghz > 0.0 => entry.wave[0] = ghz,
            (false, None, _) => {}
            (false, Some(ghz), _) if (ghz / entry.wave[0] - 1.0).abs() < 1e-4 => {}
            _ => {
                let remedy = "give table_frequency_ghz for a table at one frequency, or the column frequency_ghz";
                return Err(check.error(
                    file,
                    "this table's frequency is not given, or is given in two ways",
                    remedy,
                ));
            }
        }
        if cell.table_conjugate == Some(true) {
            entry.s = entry.s.conjugate();
        }
    }
    let built = Tabulated::new((lattice, stack), (&patches, min_gap_mm), &names, &entries)
        .map_err(|cause| {
            InputError::new(
                path.display(),
                cause,
                "give a whole sweep of every size, once for each frequency and incidence",
            )
        })?;
    let warn = |warning: &str| check.1.warn(format!("{}: {warning}", path.display()));
    warn("every result rests on this table, and not on a full-wave solve of the final sizes");
    if !assumptions.is_empty() {
        warn(&format!("its headings do not say, so it takes {}", assumptions.join(", and ")));
    }
    if cell.table_conjugate.is_none() && built.phase_rises() {
        warn(
            "its phase rises with size. If it has the time factor exp(−iωt), give table_conjugate = true; if not, false",
        );
    }
    Ok(built)
}

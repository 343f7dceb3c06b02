//! `table`: a cell whose reflection is read from a file, in place of a solver.
//!
//! Any layers and patches of such a cell only describe it for the artwork.

use crate::cell::{Element, ElementCell, PatchCell, Tabulated};
use crate::error::InputError;
use crate::formats::{CellTable, CoPolar, TableUse};
use crate::math::{distinct, extent};
use crate::spec::checker::{ANY_FREQUENCY_GHZ, Checker};
use crate::spec::raw;
use crate::spec::values::Spanned;

/// A stated frequency agrees with the table's own if they differ by less than this share, which
/// allows for rounding to five figures.
const FREQUENCY_AGREEMENT: f64 = 1e-4;
/// The beams' frequencies are compared before their lists are checked for length, so only so many
/// are looked at.
const MAX_FREQUENCIES_COMPARED: usize = 1000;

/// The cell that the table in `file` gives, to be drawn as `drawn`.
pub fn build(
    check: Checker,
    spec: &raw::Specification,
    file: &Spanned<String>,
    drawn: &ElementCell,
) -> Result<Tabulated, InputError> {
    let typed = spec.cell.get_ref();
    let Some(rectangles) = plain_rectangles(typed, drawn) else {
        let cause = "a table has its own metal and films, and is drawn as centred copper \
                     rectangles with no fixed width";
        return Err(check.error(file, cause, "remove the keys that say otherwise"));
    };

    let path = check.path(file).display().to_string();
    let [_, period_mm] = extent(rectangles.lattice.period_mm);
    let table_use = TableUse { period_mm, sizes: typed.table_sizes.as_deref().unwrap_or_default() };
    let mut table = match check.read_set(file, CellTable::text)? {
        Some(texts) => CellTable::of_touchstone(&texts, &check.path(file), table_use)?,
        None => CellTable::parse(check.read(file, CellTable::text)?, table_use)?,
    };
    assign_frequencies(check, spec, file, &mut table)?;
    if typed.table_conjugate == Some(true) {
        for entry in &mut table.entries {
            entry.s = entry.s.conjugate();
        }
    }

    let remedy = "give a whole sweep of every size, once for each frequency and incidence";
    let mut cell = Tabulated::from_entries(rectangles, &table.names, &table.entries)
        .map_err(|cause| InputError::new(&path, cause, remedy))?;

    let warn = |warning: &str| check.notes.warn(format!("{path}: {warning}"));
    warn("every result rests on this table, and not on a full-wave solve of the final sizes");
    if !table.assumptions.is_empty() {
        warn(&format!("its headings do not say, so it takes {}", table.assumptions.join(", and ")));
    }

    let of_polarizations = match table.co_polar {
        CoPolar::Both => None,
        CoPolar::Only(axis) => cell.complete_from(axis),
        CoPolar::Unnamed => (!cell.may_be_isotropic()).then(|| {
            "its one reflection stands for both Sxx and Syy, which differ with unequal sides or at oblique \
             incidence. Put x or y in its headings, and give both if you can"
                .into()
        }),
    };
    let remarks = table.warnings.iter().chain(&of_polarizations).map(String::as_str);
    remarks.chain(cell.quadrant_warning()).for_each(warn);

    // With the time factor exp(+jωt), the phase of a patch's reflection falls as the patch grows.
    if typed.table_conjugate.is_none() && cell.phase_rises() {
        warn(
            "its phase rises with size. If it has the time factor exp(−iωt), give \
             table_conjugate = true; if not, false",
        );
    }
    Ok(cell)
}

/// The cell as centred rectangles, unless it has a key that the table would silently override.
fn plain_rectangles(typed: &raw::Cell, drawn: &ElementCell) -> Option<PatchCell> {
    let is_plain = |element: &Element| {
        let [bounds_x, bounds_y] = element.size_mm;
        element.offset_mm == [0.0; 2] && bounds_x == bounds_y && element.sheet_ohm == 0.0
    };
    if typed.metal.is_some() || typed.films.is_some() || !drawn.elements.iter().all(is_plain) {
        return None;
    }

    // A table serves a triangular lattice too, so the cell keeps its own.
    Some(PatchCell { lattice: drawn.background.lattice, ..drawn.rectangles()? })
}

/// Gives a frequency to each entry that has none: `table_frequency_ghz`, or else the one frequency
/// that all the beams have. An entry that has its own must agree with `table_frequency_ghz`.
fn assign_frequencies(
    check: Checker,
    spec: &raw::Specification,
    file: &Spanned<String>,
    table: &mut CellTable,
) -> Result<(), InputError> {
    let typed = &spec.cell.get_ref().table_frequency_ghz;
    let stated_ghz = check.optional(typed, "table_frequency_ghz", ANY_FREQUENCY_GHZ)?;
    let default_ghz = stated_ghz.or(only_beam_frequency_ghz(spec));
    let unclear = || {
        check.error(
            file,
            "this table's frequency is not given, or is given in two ways",
            "give table_frequency_ghz for a table at one frequency, or the column frequency_ghz",
        )
    };

    for entry in &mut table.entries {
        let own_ghz = &mut entry.frequency_ghz;
        let agrees = |stated_ghz: f64| (stated_ghz / *own_ghz - 1.0).abs() < FREQUENCY_AGREEMENT;

        if own_ghz.is_nan() {
            *own_ghz = default_ghz.ok_or_else(unclear)?;
        } else if !stated_ghz.is_none_or(agrees) {
            return Err(unclear());
        }
    }
    Ok(())
}

/// The frequency of the beams, if they have just one among them.
fn only_beam_frequency_ghz(spec: &raw::Specification) -> Option<f64> {
    let typed = spec.beams().flat_map(|beam| beam.frequencies_ghz.get_ref());

    match distinct(typed.take(MAX_FREQUENCIES_COMPARED).map(|ghz| ghz.value()))[..] {
        [ghz] if ghz > 0.0 => Some(ghz),
        _ => None,
    }
}

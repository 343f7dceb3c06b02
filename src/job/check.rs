//! Validating and describing a specification without solving.

use super::inputs::{OpenCell, Purpose};
use super::{Job, Options, Specification};
use crate::error::Error;
use crate::media::Frequency;
use crate::report::description::{describe_antenna, describe_cell, describe_waves};
use crate::spec::frequency_refusal;

/// Checks every part of a specification, and describes it in lines of text. Surface waves and grating lobes
/// are listed at `frequencies_ghz`, or without any at those of the specification.
pub fn check(
    specification: &Specification,
    frequencies_ghz: &[f64],
    options: &Options,
) -> Result<Vec<String>, Error> {
    Job::run(options, |job| {
        let OpenCell { specification: parsed, cell } = job.open_cell(specification)?;
        let cell = &*cell;
        let mut frequencies = parsed.table(cell)?.frequencies;
        if let Some(cause) = frequencies_ghz.iter().find_map(|&ghz| frequency_refusal(ghz, cell)) {
            return Err(Error::argument("--frequencies", cause, "give them in GHz"));
        }
        if !frequencies_ghz.is_empty() {
            frequencies =
                Frequency::rising(frequencies_ghz.iter().copied().map(Frequency::from_ghz));
        }
        parsed.fabrication(cell)?;
        parsed.artwork_options(cell)?;

        let mut lines = vec![format!("{}: the specification is valid", parsed.name)];
        lines.extend(describe_cell(cell));
        for &frequency in &frequencies {
            lines.extend(describe_waves(cell, frequency));
        }
        if frequencies.is_empty() {
            lines.push(
                "Waves      give --frequencies to list surface waves and grating lobes".into(),
            );
        }

        if parsed.has_antenna() {
            let open = job.open_antenna(specification, Purpose::Design { etch_mm: None })?;
            lines.extend(describe_antenna(&open.specification, &open.antenna));
        } else {
            lines.push("It describes a cell only, which is enough for `table` and `cell`.".into());
        }
        Ok(lines)
    })
}

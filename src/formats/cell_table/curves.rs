//! Sweeps that a solver exports as one curve for each run, gathered into one table.
//!
//! CST writes a block for each run, under a line of its parameters. HFSS writes a column for each, with the
//! variables in its heading:
//!
//! ```text
//! #Parameters = {L=9; theta=0}                 "Freq [GHz]","ang_deg(S(1,1)) [deg] - L='9mm'"
//! #"Frequency / GHz"  "S1,1 (1) [Phase]"       10,50.2
//! 10  50.2
//! ```

use super::MAX_ENTRIES;
use super::headings::Quantity;
use super::sizes::is_side;
use crate::error::InputError;
use crate::formats::heading::{Heading, words};
use crate::formats::sheet::Sheet;
use crate::formats::{Dimension, Text, number};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The most variables, and the most quantities, of one sweep.
const MAX_COLUMNS: usize = 1000;

/// What may stand beside theta or phi in the name of an angle of incidence.
const INCIDENCE_WORDS: [&str; 7] = ["scan", "inc", "incident", "incidence", "in", "i", "angle"];

/// The values of a run's variables, by their headings.
pub type Variables = BTreeMap<String, String>;

/// The values of many runs.
#[derive(Default)]
pub struct Curves {
    /// For each setting of the variables, each quantity by its heading.
    points: BTreeMap<Variables, BTreeMap<String, String>>,
    variables: BTreeSet<String>,
    quantities: BTreeSet<String>,
}

/// The heading and the value of a solver's variable. Its angles of incidence are in degrees unless it says not.
pub fn variable(name: &str, value: &str) -> (String, String) {
    let name = name.trim().to_lowercase();
    let measured = Dimension::MEASURED.into_iter().zip(["mm", "ghz", "deg", "db"]);
    let with_unit = measured.filter_map(|(own, unit)| Some((unit, own.with_unit(value)?))).next();
    let shown = with_unit
        .map(|(_, own)| own)
        .or(number(value))
        .map_or(value.trim().into(), |own| own.to_string());

    let mut own_words = words(&name);
    own_words.retain(|word| !INCIDENCE_WORDS.contains(word));
    let angle = ["theta", "phi"].into_iter().find(|&angle| own_words == [angle]);
    match (angle, with_unit) {
        (Some(angle), None | Some(("deg", _))) => (format!("{angle} [deg]"), shown),
        (_, Some((unit, _))) => (format!("{name} [{unit}]"), shown),
        (None, None) => (name, shown),
    }
}

/// The variables on a line like CST's `#Parameters = {L=9; theta=0}`, if it is one.
pub fn listed_parameters(line: &str) -> Option<Variables> {
    let (before, list) = line.split_once('{')?;
    let is_list = words(&before.to_lowercase()) == ["parameters"];
    let pairs = list.split_once('}')?.0.split(';').filter_map(|pair| pair.split_once('='));
    is_list.then(|| pairs.map(|(name, value)| variable(name, value)).collect())
}

/// The `settings` of some runs without what never changes, but for the wave and what the user has `named`. A
/// fixed side is kept beside one that changes. A frequency with no unit is some parameter of the model.
pub fn relevant(mut settings: Vec<Variables>, named: &[String]) -> Vec<Variables> {
    let names: BTreeSet<String> =
        settings.iter().flat_map(|own| own.keys().cloned()).take(MAX_ENTRIES).collect();
    let varies = |name: &String| settings.iter().any(|own| own.get(name) != settings[0].get(name));
    let has_sides = names.iter().any(|name| is_side(&Heading::new(name).stem) && varies(name));

    let matters = |name: &&String| {
        let Heading { stem, unit, .. } = Heading::new(name);
        match &*stem {
            "frequency" => unit.is_some(),
            "theta" | "phi" => true,
            _ => {
                varies(name)
                    || (has_sides && is_side(&stem))
                    || named.iter().any(|own| Heading::new(own).stem == stem)
            }
        }
    };
    let kept: BTreeSet<&String> = names.iter().filter(matters).collect();
    for variables in &mut settings {
        variables.retain(|name, _| kept.contains(name));
    }
    settings
}

impl Curves {
    /// Takes in one `value` of a `quantity`, or says why not.
    pub fn add(&mut self, at: Variables, quantity: &str, value: &str) -> Result<(), String> {
        self.variables.extend(at.keys().cloned());
        self.quantities.insert(quantity.into());
        if self.points.len() >= MAX_ENTRIES
            || self.variables.len().max(self.quantities.len()) > MAX_COLUMNS
        {
            return Err(format!(
                "this sweep has over {MAX_ENTRIES} values, or over {MAX_COLUMNS} variables or results"
            ));
        }

        match self.points.entry(at).or_default().insert(quantity.into(), value.into()) {
            Some(earlier) if number(&earlier) != number(value) => Err(format!(
                "two runs with the same parameters give different values of `{quantity}`"
            )),
            _ => Ok(()),
        }
    }

    /// Takes in the columns of reflection of a `sheet`. `naming` gives the quantity and the variables of each.
    fn add_sheet(
        &mut self,
        sheet: &Sheet,
        naming: impl Fn(&Heading) -> (String, Variables),
    ) -> Result<(), String> {
        let results = sheet.indices_where(|own| Quantity::named_in(own).is_some());
        let inputs = sheet.indices_where(|own| {
            Quantity::named_in(own).is_none() && !own.text.is_empty() && !own.is_of_notes()
        });
        if results.is_empty() {
            return Err("no column of this run says which part of the reflection it gives".into());
        }

        // Decimal commas between commas make extra fields, and would shift every column.
        let needed = results.iter().chain(&inputs).max().map_or(0, |last| last + 1);
        let is_ragged = |row: &Vec<String>| {
            row.len() < needed || row.iter().skip(sheet.header.len()).any(|own| !own.is_empty())
        };
        if let Some(row) = sheet.rows().find(is_ragged) {
            return Err(format!(
                "the row that begins with {} has {} fields, and the header has {needed}",
                row[0],
                row.len()
            ));
        }

        let named: Vec<_> = results.iter().map(|&index| naming(&sheet.header[index])).collect();
        for row in sheet.fields(&[&inputs[..], &results].concat()) {
            let (of_inputs, of_results) = row.split_at(inputs.len());
            for ((quantity, variables), value) in named.iter().zip(of_results) {
                let mut at = variables.clone();
                for (&index, input) in inputs.iter().zip(of_inputs) {
                    let Heading { stem, unit, .. } = &sheet.header[index];
                    at.insert(
                        format!("{stem} [{}]", unit.as_deref().unwrap_or_default()),
                        input.clone(),
                    );
                }
                self.add(at, quantity, value)?;
            }
        }
        Ok(())
    }

    /// The runs as one table, which errors name after a `path`.
    pub fn into_text(self, path: &Path) -> Text {
        let variables = &self.variables;
        let quoted = |field: &String| format!("\"{}\"", field.replace('"', "\"\""));
        let line = |fields: Vec<Option<&String>>| {
            let fields: Vec<String> =
                fields.into_iter().map(|own| own.map(quoted).unwrap_or_default()).collect();
            fields.join(";") + "\n"
        };
        let mut content = line(variables.iter().chain(&self.quantities).map(Some).collect());
        for (at, values) in &self.points {
            let of_variables = variables.iter().map(|name| at.get(name));
            content += &line(
                of_variables.chain(self.quantities.iter().map(|own| values.get(own))).collect(),
            );
        }

        let path = format!("{} (its runs as one table)", path.display()).into();
        Text { path, content, is_legacy_encoding: false }
    }
}

/// The runs of a text that has several of CST's blocks, or `None` if it has not.
pub fn in_blocks(text: &Text, named: &[String]) -> Result<Option<Curves>, InputError> {
    let (starts, settings): (Vec<_>, Vec<_>) =
        text.lines_from(0).filter_map(|line| Some((line, listed_parameters(line.text)?))).unzip();
    if starts.len() < 2 {
        return Ok(None);
    }

    let mut curves = Curves::default();
    let ends = starts[1..].iter().map(|line| line.start).chain([text.content.len()]);
    for ((line, parameters), end) in starts.iter().zip(relevant(settings, named)).zip(ends) {
        let in_this_run = |cause: String| {
            text.error(
                line.span(),
                cause,
                "export each run's phase and magnitude against frequency, once",
            )
        };
        let content = text.content[line.span().end..end].into();
        let block = Text { path: text.path.clone(), content, is_legacy_encoding: false };
        let sheet = Sheet::by_numbers(block)
            .map_err(|_| in_this_run("this run has no table of numbers".into()))?;

        let naming = |heading: &Heading| (without_run_number(&heading.text), parameters.clone());
        curves.add_sheet(&sheet, naming).map_err(in_this_run)?;
    }
    Ok(Some(curves))
}

/// A heading without the run's number, or its parameters, that CST puts in brackets after a result's name.
fn without_run_number(heading: &str) -> String {
    let split =
        heading.split_once(" (").and_then(|(name, rest)| Some((name, rest.split_once(')')?)));
    match split {
        Some((name, (inside, rest))) if inside.contains('=') || number(inside).is_some() => {
            format!("{name}{rest}")
        }
        _ => heading.into(),
    }
}

/// A heading of HFSS's, as its quantity and its variables.
fn with_variables(heading: &Heading) -> (String, Variables) {
    let (quantity, list) = heading.text.split_once(" - ").unwrap_or((&heading.text, ""));
    let parts: Vec<&str> = list.split('\'').collect();
    let pairs =
        parts.as_chunks().0.iter().map(|[name, value]| variable(name.trim_end_matches('='), value));
    (quantity.into(), pairs.collect())
}

/// The runs of a sheet whose headings give an angle of incidence or differ in more than frequency, or `None` if
/// they do neither.
pub fn in_columns(sheet: &Sheet, named: &[String]) -> Result<Option<Curves>, InputError> {
    let results = sheet.header.iter().filter(|own| Quantity::named_in(own).is_some());
    let mut settings: BTreeSet<Variables> = BTreeSet::new();
    for (_, mut variables) in results.clone().map(with_variables) {
        variables.retain(|name, _| Heading::new(name).stem != "frequency");
        settings.insert(variables);
    }

    let has_angle =
        settings.iter().flatten().any(|(name, _)| name == "theta [deg]" || name == "phi [deg]");
    if settings.len() < 2 && !has_angle {
        return Ok(None);
    }

    let all = results.map(|own| with_variables(own).1).collect();
    let kept: BTreeSet<String> =
        relevant(all, named).into_iter().flat_map(Variables::into_keys).collect();
    let naming = |heading: &Heading| {
        let (quantity, mut variables) = with_variables(heading);
        variables.retain(|name, _| kept.contains(name));
        (quantity, variables)
    };
    let mut curves = Curves::default();
    curves
        .add_sheet(sheet, naming)
        .map_err(|cause| sheet.error(cause, "keep one curve for each run"))?;
    Ok(Some(curves))
}

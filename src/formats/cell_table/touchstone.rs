//! A set of Touchstone files, one for each geometry, as the runs of one sweep.
//!
//! ```text
//! ! Parameters = {L=4; theta=0}
//! # GHz S MA R 50
//! 10  0.9916  135.83
//! ```
//!
//! The format is that of the IBIS Open Forum's Touchstone specification, version 1.1. It has no place for a
//! geometry, so that comes from the comments: CST's list, or HFSS's lines of `name = value` under `Variables:`.

use super::curves::{Curves, Variables, listed_parameters, relevant, variable};
use crate::error::InputError;
use crate::formats::{Dimension, Text, extension, number};
use std::path::Path;

/// The most ports of a file.
const MAX_PORTS: usize = 99;

/// The number of ports that a Touchstone file's name gives, if it is one.
pub fn ports_of(path: &Path) -> Option<usize> {
    let ports = extension(path).strip_prefix('s')?.strip_suffix('p')?.parse().ok()?;
    (1..=MAX_PORTS).contains(&ports).then_some(ports)
}

/// What an option line says.
struct OptionLine {
    ghz_per_unit: f64,
    /// The headings of the two numbers of a value.
    parts: [&'static str; 2],
}

impl OptionLine {
    /// From the words after its `#`. It gives `None` unless they are of S-parameters.
    fn new(line: &str) -> Option<Self> {
        let mut options = Self { ghz_per_unit: 1.0, parts: ["magnitude", "phase_deg"] };
        for word in line.to_lowercase().split_whitespace() {
            match word {
                "db" => options.parts = ["magnitude_db", "phase_deg"],
                "ri" => options.parts = ["re", "im"],
                "ma" | "s" | "r" => {}
                _ if number(word).is_some() => {}
                _ => options.ghz_per_unit = Dimension::Frequency.scale(word)?,
            }
        }
        Some(options)
    }
}

/// The variables in a file's comments.
fn variables(text: &Text) -> Variables {
    let comments = text.content.lines().filter_map(|line| line.trim().strip_prefix('!'));
    let listed = comments.clone().find_map(listed_parameters);
    listed.unwrap_or_else(|| {
        let under_title =
            comments.skip_while(|own| !own.trim().eq_ignore_ascii_case("variables:")).skip(1);
        under_title
            .map_while(|own| own.split_once('='))
            .map(|(name, value)| variable(name, value))
            .collect()
    })
}

/// The runs in some files with so many `ports`. The user may have `named` their sizes.
pub fn runs(texts: &[Text], ports: usize, named: &[String]) -> Result<Curves, InputError> {
    let settings: Vec<Variables> = texts.iter().map(variables).collect();
    if let Some(index) = settings.iter().position(Variables::is_empty) {
        let cause = "no comment in this Touchstone file gives its geometry";
        return Err(
            texts[index].file_error(cause, "begin it with a line such as `! Parameters = {L=4.5}`")
        );
    }

    let mut curves = Curves::default();
    for (text, variables) in texts.iter().zip(relevant(settings, named)) {
        add_run(&mut curves, text, &variables, ports)?;
    }
    Ok(curves)
}

/// Adds S11 of one file to the `curves`.
fn add_run(
    curves: &mut Curves,
    text: &Text,
    variables: &Variables,
    ports: usize,
) -> Result<(), InputError> {
    let mut options = None;
    let mut record = Vec::new();
    for line in text.lines_from(0) {
        let refuse = |cause: &str| {
            text.error(line.span(), cause, "export S-parameters in Touchstone's version 1")
        };
        let data = line.text.split('!').next().unwrap_or_default().trim();
        if let Some(words) = data.strip_prefix('#') {
            // Only the first option line counts.
            let stated =
                OptionLine::new(words).ok_or_else(|| refuse("these are not S-parameters"))?;
            options.get_or_insert(stated);
            continue;
        }

        for word in data.split_whitespace() {
            record.push(number(word).ok_or_else(|| refuse("this is not a row of numbers"))?);
        }
        let length = 1 + 2 * ports * ports;
        if record.len() > length {
            return Err(refuse(&format!(
                "this frequency has more numbers than the {length} of {ports} ports"
            )));
        }
        if record.len() == length {
            let options =
                options.as_ref().ok_or_else(|| refuse("there is no option line above this row"))?;
            let mut at = variables.clone();
            at.insert("frequency [ghz]".into(), (record[0] * options.ghz_per_unit).to_string());
            for (part, value) in options.parts.into_iter().zip(&record[1..]) {
                curves.add(at.clone(), part, &value.to_string()).map_err(|cause| refuse(&cause))?;
            }
            record.clear();
        }
    }

    if record.is_empty() && options.is_some() {
        Ok(())
    } else {
        Err(text.file_error("this Touchstone file is cut short", "export it again"))
    }
}

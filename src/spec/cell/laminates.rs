//! Laminates that a layer can name. `docs/cells.md` gives the source of their figures.

use crate::error::InputError;
use crate::spec::checker::Checker;
use crate::spec::raw;

/// A dielectric near 10 GHz.
pub struct Laminate {
    /// Its usual name.
    pub name: &'static str,
    /// Its relative permittivity.
    pub eps_r: f64,
    /// Its loss tangent.
    pub tan_delta: f64,
}

impl Laminate {
    const fn new(name: &'static str, eps_r: f64, tan_delta: f64) -> Self {
        Self { name, eps_r, tan_delta }
    }
}

const LAMINATES: [Laminate; 14] = [
    Laminate::new("RO3003", 3.0, 0.0011),
    Laminate::new("RO4003C", 3.55, 0.0027),
    Laminate::new("RO4350B", 3.66, 0.0037),
    Laminate::new("RT/duroid 5870", 2.33, 0.0012),
    Laminate::new("RT/duroid 5880", 2.2, 0.0009),
    Laminate::new("RT/duroid 6002", 2.94, 0.0012),
    Laminate::new("TLY-5", 2.2, 0.0009),
    Laminate::new("RF-35", 3.5, 0.0025),
    Laminate::new("FR-4", 4.4, 0.025),
    Laminate::new("PTFE", 2.1, 0.0002),
    Laminate::new("Rohacell 31", 1.05, 0.0005),
    Laminate::new("Rohacell 51", 1.07, 0.0006),
    Laminate::new("Rohacell 71", 1.1, 0.0007),
    Laminate::new("air", 1.0, 0.0),
];

/// The names of makers and of product lines, in the order in which they may precede a laminate's.
const OPTIONAL_PREFIXES: [&str; 7] = ["rogers", "taconic", "agc", "evonik", "rt", "duroid", "ro"];

/// What data sheets and solvers' libraries add after it, from the end: trade marks, grades and kinds of model.
const OPTIONAL_SUFFIXES: [&str; 5] = ["lossy", "tm", "laminate", "epoxy", "hf"];

/// The laminate that a layer names, if it names one.
pub fn laminate(
    check: Checker,
    layer: &raw::Layer,
) -> Result<Option<&'static Laminate>, InputError> {
    let Some(typed) = &layer.material else { return Ok(None) };

    let name = normalized(typed.get_ref());
    let found = LAMINATES.iter().find(|laminate| normalized(laminate.name) == name);
    if found.is_none() {
        let names = LAMINATES.map(|laminate| laminate.name).join(", ");
        let remedy = format!("give eps_r and tan_delta, or one of {names}");
        return Err(check.error(typed, "this material is not known", remedy));
    }
    Ok(found)
}

/// A name without its case, punctuation, prefixes and suffixes, so that "Rogers 3003 (tm)" is "RO3003".
fn normalized(name: &str) -> String {
    let unmarked =
        name.to_lowercase().replace("(tm)", "").replace("(r)", "").replace("teflon", "ptfe");
    let letters: String = unmarked.chars().filter(char::is_ascii_alphanumeric).collect();

    let mut rest = letters.as_str();
    for prefix in OPTIONAL_PREFIXES {
        rest = rest.strip_prefix(prefix).unwrap_or(rest);
    }
    for suffix in OPTIONAL_SUFFIXES {
        rest = rest.strip_suffix(suffix).unwrap_or(rest);
    }
    rest.to_owned()
}

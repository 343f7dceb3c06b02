//! Checks that many keys share, each with an error that points at the value.

use super::Notes;
use super::values::{Count, Ghz, List, Number, Spanned};
use crate::cell::{CellModel, Parameter};
use crate::error::InputError;
use crate::formats::Text;
use crate::media::Frequency;
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};

const MAX_NAME_BYTES: usize = 200;
const MAX_FREQUENCIES: usize = 200;
const MAX_THETA_DEG: f64 = 89.9;

/// Why a cell cannot be solved at this frequency, if it cannot.
pub fn frequency_refusal(ghz: f64, cell: &dyn CellModel) -> Option<String> {
    if let Some([low, high]) =
        cell.band().filter(|[low, high]| !(0.9999 * low.ghz()..=1.0001 * high.ghz()).contains(&ghz))
    {
        return Some(format!(
            "the frequency is {ghz} GHz, and this cell's table runs from {low} to {high}"
        ));
    }
    let [short, long] = crate::math::extent(cell.lattice().period_mm);
    let lowest = Frequency::from_wavelength_mm(1000.0 * short).ghz();
    let highest =
        Frequency::from_wavelength_mm(long * (cell.stack().densest().sqrt() / 20.0).max(0.1)).ghz();
    (!(lowest..=highest).contains(&ghz)).then(|| {
        format!(
            "the frequency is {ghz} GHz, and this cell can be solved from {lowest:.4} to {highest:.1} GHz \
             (a period of 0.001 to 10 wavelengths, and at most 20 in the densest layer)"
        )
    })
}

/// Why a wave cannot arrive from this polar angle, if it cannot.
pub fn theta_refusal(theta_deg: f64) -> Option<String> {
    (!(-MAX_THETA_DEG..=MAX_THETA_DEG).contains(&theta_deg))
        .then(|| format!("θ is {theta_deg}°, and must be within ±{MAX_THETA_DEG}°"))
}

/// Why a design cannot be made to withstand this change in every side, if it cannot.
pub fn etch_refusal(etch_mm: f64, cell: &dyn CellModel) -> Option<String> {
    // A depth that would be less than none is simply none.
    let room = |p: &Parameter| {
        (if p.limits[0] == 0.0 { p.bounds[1] } else { p.bounds[0] - p.limits[0] })
            .min(p.limits[1] - p.bounds[1])
    };
    let most = cell.parameters().iter().map(room).fold(f64::INFINITY, f64::min);
    let misfit = |sweep: crate::cell::SizeSweep| {
        let etched = |(size, change): (f64, f64)| {
            let values = sweep.values([size; 2]).into_iter().zip(cell.parameters());
            cell.geometry_refusal(
                &values
                    .map(|(value, p)| if p.is_rotation() { value } else { value + change })
                    .collect::<Vec<_>>(),
            )
        };
        sweep.range_mm.into_iter().zip([-etch_mm, etch_mm]).find_map(etched)
    };
    if etch_mm > 0.0
        && etch_mm <= most
        && let Some(cause) = crate::cell::SizeSweep::new(cell.parameters()).and_then(misfit)
    {
        return Some(format!("with an etching of {etch_mm} mm at its bounds, {cause}"));
    }
    (!(0.0..=most).contains(&etch_mm)).then(|| format!("the etching is {etch_mm} mm; beyond 0 to {most:.4} mm, a patch at its bounds would vanish, touch its neighbour or leave its table"))
}

/// Why the copper on a layer cannot be mirrored, if it cannot.
pub fn mirror_refusal(layer: usize, cell: &dyn CellModel) -> Option<String> {
    let layers = cell.metal_layers();
    (!(layers.contains(&layer) || layer == 0 && cell.stack().is_grounded()))
        .then(|| format!("there is no copper on that layer; the patches are on layers {layers:?}"))
}

/// Checks values from one file, and keeps a record of what else is read and assumed.
#[derive(Clone, Copy)]
pub struct Checker<'a>(pub &'a Text, pub &'a Notes);

impl Checker<'_> {
    /// Warns of something in this file.
    pub fn warn(self, warning: String) {
        self.1.warn(format!("{}: {warning}", self.0.path.display()));
    }

    /// The path of a file that this one names.
    pub fn path(self, file: &Spanned<String>) -> PathBuf {
        let beside = |name: &str| self.0.path.parent().unwrap_or(Path::new("")).join(name);
        // A specification that was written on Windows parts its folders with backslashes.
        Some(beside(file.get_ref()))
            .filter(|path| path.exists())
            .unwrap_or_else(|| beside(&file.get_ref().replace('\\', "/")))
    }

    /// The error that a file which this one names could not be read.
    pub fn unread(self, file: &Spanned<String>, error: &InputError) -> InputError {
        let missing = error.to_string().contains("cannot read");
        self.error(
            file,
            error,
            if missing {
                "give the path relative to the file that names it"
            } else {
                error.remedy()
            },
        )
    }

    /// The text of a file that this one names.
    pub fn read(
        self,
        file: &Spanned<String>,
        read: fn(&Path) -> Result<Text, InputError>,
    ) -> Result<Text, InputError> {
        read(&self.path(file))
            .inspect(|text| self.1.record(text))
            .map_err(|error| self.unread(file, &error))
    }

    /// An error at a value.
    pub fn error<T>(
        self,
        at: &Spanned<T>,
        cause: impl ToString,
        remedy: impl ToString,
    ) -> InputError {
        self.0.error(at.span(), cause, remedy)
    }

    /// Parses the file, once its `format_version`, if it has one, is known to be this one.
    pub fn parse_versioned<T: DeserializeOwned>(self, version: i64) -> Result<T, InputError> {
        #[derive(serde::Deserialize)]
        struct Versioned {
            format_version: Option<Count>,
        }
        if let Some(found) =
            self.parse::<Versioned>()?.format_version.filter(|found| found.value() != version)
        {
            let cause = format!(
                "this is format version {}, and this program reads version {version}",
                found.value()
            );
            return Err(self.error(&found, cause, "use a later release of reflectarray"));
        }
        self.parse()
    }

    fn parse<T: DeserializeOwned>(self) -> Result<T, InputError> {
        toml::from_str(&self.0.content).map_err(|error| {
            // serde words it: unknown field `typed`, expected one of `a`, `b`
            let message =
                error.message().replace(" field ", " key ").replace(" variant ", " value ");
            let mut quoted = message.split('`').skip(1).step_by(2);
            let typed =
                quoted.next().filter(|_| message.starts_with("unknown")).map(str::to_lowercase);
            let likeness = quoted
                .filter_map(|known| Some((strsim::jaro_winkler(typed.as_ref()?, known), known)));
            let remedy = match likeness.max_by(|a, b| a.0.total_cmp(&b.0)) {
                _ if self.0.legacy && !message.starts_with("unknown") => {
                    "this file is in a legacy code page: save it as UTF-8, then check this line"
                        .into()
                }
                Some((likeness, known)) if likeness > 0.8 => format!("did you mean `{known}`?"),
                _ if message.starts_with("missing") => {
                    "add it to this table; `reflectarray init` writes an example".into()
                }
                _ => "correct this line; `reflectarray init` writes a commented example".into(),
            };
            self.0.error(error.span().unwrap_or_default(), message, remedy)
        })
    }

    /// The value, unless there is a cause to refuse it.
    pub fn unless<U>(
        self,
        value: &Number<U>,
        cause: Option<String>,
        remedy: &str,
    ) -> Result<f64, InputError> {
        cause.map_or(Ok(value.value()), |cause| Err(self.error(value, cause, remedy)))
    }

    /// A value from `low` to `high`.
    pub fn within<U>(
        self,
        value: &Number<U>,
        key: &str,
        low: f64,
        high: f64,
    ) -> Result<f64, InputError> {
        let number = value.value();
        let fault = if number < 0.0 && low >= 0.0 {
            "and cannot be negative"
        } else {
            "which is out of range"
        };
        let cause =
            (!(low..=high).contains(&number)).then(|| format!("{key} is {number}, {fault}"));
        self.unless(value, cause, &format!("give a value from {low} to {high}"))
    }

    /// The same for a key that may be left out.
    pub fn optional<U>(
        self,
        value: &Option<Number<U>>,
        key: &str,
        low: f64,
        high: f64,
    ) -> Result<Option<f64>, InputError> {
        value.as_ref().map(|value| self.within(value, key, low, high)).transpose()
    }

    /// A whole number from `low` to `high`, if it is given.
    pub fn whole(
        self,
        value: &Option<Count>,
        key: &str,
        low: i32,
        high: i32,
    ) -> Result<Option<i32>, InputError> {
        let check = |value: &Count| {
            let within =
                i32::try_from(value.value()).ok().filter(|whole| (low..=high).contains(whole));
            within.ok_or_else(|| {
                self.error(
                    value,
                    format!("{key} is {}, which is out of range", value.value()),
                    format!("give a whole number from {low} to {high}"),
                )
            })
        };
        value.as_ref().map(check).transpose()
    }

    /// A least and a greatest value, both within `limits`.
    pub fn range<U>(
        self,
        list: &List<Number<U>>,
        key: &str,
        limits: [f64; 2],
    ) -> Result<[f64; 2], InputError> {
        let [low, high] = self.tuple(list, key, [limits; 2])?;
        if low > high {
            Err(self.error(
                list,
                format!("{key} runs backward"),
                "give the least, then the greatest",
            ))
        } else {
            Ok([low, high])
        }
    }

    /// A list of exactly `N` items.
    pub fn exactly<'v, T, const N: usize>(
        self,
        list: &'v List<T>,
        key: &str,
    ) -> Result<&'v [T; N], InputError> {
        let wrong = |_| {
            self.error(
                list,
                format!("{key} has {} values", list.get_ref().len()),
                format!("give {N}, with a point for decimals"),
            )
        };
        list.get_ref().as_slice().try_into().map_err(wrong)
    }

    /// A list of exactly `N` numbers, each within its range.
    pub fn tuple<U, const N: usize>(
        self,
        list: &List<Number<U>>,
        key: &str,
        ranges: [[f64; 2]; N],
    ) -> Result<[f64; N], InputError> {
        let mut values = [0.0; N];
        for ((value, number), [low, high]) in
            values.iter_mut().zip(self.exactly::<_, N>(list, key)?).zip(ranges)
        {
            *value = self.within(number, key, low, high)?;
        }
        Ok(values)
    }

    /// The items of a list of `low` to `high` of them.
    pub fn counted<'v, T>(
        self,
        list: &'v List<T>,
        key: &str,
        low: usize,
        high: usize,
    ) -> Result<&'v [T], InputError> {
        let count = list.get_ref().len();
        if !(low..=high).contains(&count) {
            return Err(self.error(
                list,
                format!("{key} has {count} entries"),
                format!("give {low} to {high}"),
            ));
        }
        Ok(list.get_ref())
    }

    /// A user's name for something.
    pub fn name(self, name: &Spanned<String>) -> Result<String, InputError> {
        let text = name.get_ref();
        if text.trim().is_empty()
            || text.len() > MAX_NAME_BYTES
            || text.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
        {
            let remedy = format!("give one line of printable text, up to {MAX_NAME_BYTES} bytes");
            return Err(self.error(
                name,
                "this name is empty, too long or has a control character",
                remedy,
            ));
        }
        if self.0.legacy && !text.is_ascii() {
            return Err(self.error(
                name,
                "this name is in a legacy code page, and there is no telling which",
                "save the file as UTF-8",
            ));
        }
        Ok(text.clone())
    }

    /// Distinct frequencies at which `cell` can be solved, rising.
    pub fn frequencies(
        self,
        list: &List<Number<Ghz>>,
        cell: &dyn CellModel,
    ) -> Result<Vec<Frequency>, InputError> {
        let mut frequencies = Vec::new();
        for value in self.counted(list, "frequencies_ghz", 1, MAX_FREQUENCIES)? {
            let refusal = frequency_refusal(value.value(), cell);
            frequencies.push(Frequency::from_ghz(self.unless(
                value,
                refusal,
                "give the frequency in GHz and the period in mm",
            )?));
        }
        Ok(Frequency::rising(frequencies))
    }
}

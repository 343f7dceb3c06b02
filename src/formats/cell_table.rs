//! A cell's reflection against size, as this program, CST, HFSS or a laboratory writes it.

use super::columns::{LIMIT_MB, Sheet};
use super::heading::{Heading, words};
use super::{Columns, Dimension, InputError, Row, Text};
use crate::cell::{Entry, Matrix};
use crate::math::{C64, ZERO, distinct, extent};
use std::path::Path;

const MAX_ROWS: usize = 2_000_000;
const RENAME: &str = "name the columns like size_mm, frequency_ghz, phase_deg and magnitude_db";
/// The entries of S by rows.
const ENTRIES: [&str; 4] = ["xx", "xy", "yx", "yy"];
/// The places of Sxx and Syy among them.
const CO_POLAR: [usize; 2] = [0, 3];

/// The part of a complex number that a column holds.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Phase,
    Real,
    Imaginary,
    Magnitude,
    Decibels,
    LossDecibels,
}

/// A column of reflection.
#[derive(Clone, Copy)]
struct Reflection {
    place: usize,
    part: Part,
    /// Its entry of S, unless it serves both Sxx and Syy.
    entry: Option<usize>,
    /// Its own frequency, in a table that has a column for each.
    ghz: Option<f64>,
}

/// What a table's file holds.
pub struct CellTable {
    /// The names of its sizes.
    pub names: Vec<String>,
    /// Its values. A frequency that it does not give is NaN.
    pub entries: Vec<Entry>,
    /// What had to be assumed to read it.
    pub assumptions: Vec<String>,
}

fn reflection(place: usize, heading: &Heading) -> Option<Reflection> {
    // HFSS follows a quantity with the other variables: dB(S11) [] - Freq='10GHz' W='1mm'.
    let (quantity, variables) = heading.text.split_once(" - ").unwrap_or((&heading.text, ""));
    let words = words(quantity);
    let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
    let in_decibels = has(&["db"]) || heading.dimension() == Dimension::Level;
    let part = match () {
        () if has(&["phase", "ang", "cang", "arg"]) => Part::Phase,
        () if has(&["re", "real"]) => Part::Real,
        () if has(&["im", "imag", "imaginary"]) => Part::Imaginary,
        () if in_decibels && has(&["loss"]) => Part::LossDecibels,
        () if in_decibels => Part::Decibels,
        () if has(&["mag", "magnitude", "abs", "amplitude", "amp"])
            || quantity.starts_with('|') =>
        {
            Part::Magnitude
        }
        () => return None,
    };
    let named = |entry: &&str| {
        has(&[entry, &format!("s{entry}"), &format!("r{entry}")])
            || (entry[..1] == entry[1..] && has(&[&entry[..1]]))
    };
    let ghz = variables.split('\'').find_map(|value| Dimension::Frequency.with_unit(value));
    Some(Reflection { place, part, entry: ENTRIES.iter().position(named), ghz })
}

/// Whether a heading names an S-parameter such as S21, S2,1, SZmin(1),Zmax(1) or S(Port1:2,Port1:1).
fn joins_two_ports(heading: &str) -> bool {
    let text = heading.to_lowercase();
    let named = text.match_indices('s').find_map(|(at, _)| {
        let (before, rest) = (&text[..at], &text[at + 1..]);
        let starts = rest.starts_with(|c: char| c.is_ascii_digit() || "(z".contains(c));
        (starts && !before.ends_with(char::is_alphabetic)).then_some(rest)
    });
    let ports = named.and_then(|rest| rest.split([' ', '[', '/', '_']).next()).unwrap_or_default();
    let digits: Vec<char> = ports.chars().filter(char::is_ascii_digit).collect();
    let (from, to) = digits.split_at(digits.len() / 2);
    (from.len() == to.len() && from != to) || (ports.contains("zmin") && ports.contains("zmax"))
}

/// Whether a column's name is that of a patch's side, such as a1 or b2.
pub fn is_side(stem: &str) -> bool {
    stem.strip_prefix(['a', 'b']).is_some_and(|number| number.parse::<u8>().is_ok())
}

/// The columns as they are read, and which of them are what.
struct Table {
    columns: Columns,
    reflections: Vec<Reflection>,
    /// What each phase column's values are in, as radians.
    phase_units: Vec<f64>,
}

impl Table {
    /// One entry of S in a row, if the table gives it at that frequency.
    fn value(&self, row: &Row, entry: Option<usize>, ghz: Option<f64>) -> Option<C64> {
        let part = |part: Part, entry: Option<usize>| {
            let column = self
                .reflections
                .iter()
                .position(|r| (r.part, r.entry, r.ghz) == (part, entry, ghz))?;
            Some(
                row.values[column]
                    * if part == Part::Phase { self.phase_units[column] } else { 1.0 },
            )
        };
        let magnitude = |entry: Option<usize>| {
            let level =
                part(Part::Decibels, entry).or(part(Part::LossDecibels, entry).map(|loss| -loss));
            part(Part::Magnitude, entry).or(level.map(|db| 10f64.powf(db / 20.0)))
        };
        // Sxx and Syy may share their magnitude and not their phase, or the reverse.
        let shared = entry.filter(|entry| !CO_POLAR.contains(entry));
        let cartesian = part(Part::Real, entry)
            .zip(part(Part::Imaginary, entry))
            .map(|(re, im)| C64::new(re, im));
        cartesian.or_else(|| {
            let phase = part(Part::Phase, entry).or(part(Part::Phase, shared))?;
            Some(C64::from_polar(magnitude(entry).or(magnitude(shared)).unwrap_or(1.0), phase))
        })
    }

    /// What is doubtful in the columns and in the values that they gave.
    fn doubts(&self, entries: &[Entry]) -> Vec<String> {
        let bare = CO_POLAR.into_iter().any(|entry| {
            let mut own = self
                .reflections
                .iter()
                .filter(|r| r.entry.is_none_or(|own| own == entry))
                .peekable();
            own.peek().is_some() && own.all(|r| r.part == Part::Phase)
        });
        let uncoupled = entries.iter().filter(|entry| entry.s[(0, 1)] == ZERO);
        let gain_db = 20.0
            * uncoupled
                .map(|entry| crate::cell::largest_entry(&entry.s))
                .fold(0.0, f64::max)
                .log10();
        let headings = self
            .reflections
            .iter()
            .filter(|r| r.entry.is_none())
            .map(|r| &self.columns.sheet.header[r.place].text);
        let crossed = headings.filter(|text| joins_two_ports(text)).take(1);
        [
            bare.then(|| "the cell to have no loss".into()),
            (gain_db > 0.01).then(|| {
                format!(
                    "the cell to have a gain of up to {gain_db:.2} dB, which no passive one has"
                )
            }),
        ]
        .into_iter()
        .flatten()
        .chain(crossed.map(|text| {
            format!("`{text}` to be the co-polar reflection, though it joins two ports or modes")
        }))
        .collect()
    }

    fn matrix(&self, row: &Row, ghz: Option<f64>) -> Result<Matrix, InputError> {
        let [xx, xy, yx, yy] = [0, 1, 2, 3].map(|entry| self.value(row, Some(entry), ghz));
        let Some(either) = self.value(row, None, ghz).or(xx).or(yy) else {
            return Err(self
                .columns
                .sheet
                .error("no column gives the phase of the reflection", RENAME));
        };
        let s = Matrix::new(
            xx.unwrap_or(either),
            xy.unwrap_or(ZERO),
            yx.unwrap_or(ZERO),
            yy.unwrap_or(either),
        );
        // Only with cross terms can a passive cell's entry be much over 1.
        let most = if xy.is_some() { 100.0 } else { 1.12 };
        let negative = |(r, value): (&Reflection, &f64)| r.part == Part::Magnitude && *value < 0.0;
        if crate::cell::largest_entry(&s) > most
            || self.reflections.iter().zip(&row.values).any(negative)
        {
            let remedy = "check whether it is linear or in dB, and name its column magnitude, magnitude_db or loss_db";
            return Err(self.columns.error(
                row,
                "this magnitude is negative, or more than a passive cell reflects",
                remedy,
            ));
        }
        Ok(s)
    }

    /// Radians for each unit of a phase column. One without a unit must be too wide for radians.
    fn phase_unit(&self, column: usize, assumptions: &mut Vec<String>) -> Result<f64, InputError> {
        let heading = &self.columns.sheet.header[self.reflections[column].place];
        let says = |unit: &str| words(&heading.text).iter().any(|word| word.starts_with(unit));
        if self.reflections[column].part != Part::Phase
            || heading.dimension() == Dimension::Angle
            || says("deg")
        {
            return Ok(1_f64.to_radians());
        }
        if says("rad") {
            return Ok(1.0);
        }
        let [low, high] = extent(self.columns.rows.iter().map(|row| row.values[column]));
        if high - low < 45.0 {
            let cause = format!(
                "the phase runs from {low} to {high}, and its column does not say in what unit"
            );
            return Err(self.columns.sheet.error(cause, "name the column phase_deg or phase_rad"));
        }
        assumptions.push("the phase to be in degrees".into());
        Ok(1_f64.to_radians())
    }
}

/// The places of the sizes: any sides, or else any lengths, or else the first column that is left.
fn size_places(sheet: &Sheet, taken: &[usize]) -> Vec<usize> {
    let free = || (0..sheet.header.len()).filter(|place| !taken.contains(place));
    let header = &sheet.header;
    let sides: Vec<_> = free().filter(|&place| is_side(&header[place].stem)).collect();
    let lengths = free().filter(|&place| header[place].dimension() == Dimension::Length).collect();
    let first = free().take(1).filter(|&place| header[place].unit.is_none()).collect();
    [sides, lengths, first]
        .into_iter()
        .find(|places: &Vec<_>| !places.is_empty())
        .unwrap_or_default()
}

impl CellTable {
    /// The text of a table.
    pub fn text(path: &Path) -> Result<Text, InputError> {
        Text::read(path, LIMIT_MB)
    }

    /// Reads a table for a cell of that period, which tells whether bare sizes can be millimetres.
    pub fn parse(text: Text, period_mm: f64) -> Result<Self, InputError> {
        let (mut sheet, mut assumptions) = (Sheet::by_numbers(text)?, Vec::new());
        if sheet.header.len() == 2 && sheet.header.iter().all(|heading| heading.text.is_empty()) {
            sheet.header = ["size", "phase"].map(Heading::new).into();
        }
        let wave = [sheet.find("frequency_ghz")?, sheet.find("theta_deg")?, sheet.find("phi_deg")?];
        let headings = sheet.header.iter().enumerate();
        let reflections: Vec<_> =
            headings.filter_map(|(place, heading)| reflection(place, heading)).collect();
        let kinds = distinct(reflections.iter().take(10_000).map(|r| (r.part, r.entry, r.ghz)));
        if kinds.len() < reflections.len() {
            let remedy = "keep one curve, or name them phase_x_deg and phase_y_deg";
            return Err(sheet.error("two columns give the same part of the reflection", remedy));
        }
        let mut places: Vec<usize> =
            reflections.iter().map(|r| r.place).chain(wave.into_iter().flatten()).collect();
        let sizes = size_places(&sheet, &places);
        if sizes.is_empty() || sizes.len() > 16 {
            return Err(sheet.error("there is no column of sizes, or there are over 16", RENAME));
        }
        let first_size = places.len();
        places.extend(&sizes);
        let mut table =
            Table { columns: sheet.columns(&places)?, reflections, phase_units: Vec::new() };
        let units =
            (0..table.reflections.len()).map(|column| table.phase_unit(column, &mut assumptions));
        table.phase_units = units.collect::<Result<_, _>>()?;
        let Columns { sheet, rows } = &table.columns;
        let mut names = Vec::new();
        for (column, heading) in (first_size..).zip(sizes.iter().map(|&place| &sheet.header[place]))
        {
            let [least, most] = extent(rows.iter().map(|row| row.values[column]));
            if least < 0.0 || (heading.unit.is_none() && !(0.2..=1.0).contains(&(most / period_mm)))
            {
                let cause = format!(
                    "column `{}` runs from {least} to {most}, which cannot be taken for millimetres in a cell of {period_mm} mm",
                    heading.text
                );
                return Err(
                    sheet.error(cause, "put its unit in its heading, as in size_mm or L [mil]")
                );
            }
            assumptions
                .extend(heading.unit.is_none().then(|| "the sizes to be in millimetres".into()));
            names.push(heading.stem.clone());
        }
        let frequencies = distinct(table.reflections.iter().map(|r| r.ghz));
        if rows.len() * frequencies.len() > MAX_ROWS {
            return Err(
                sheet.error(format!("this table has over {MAX_ROWS} values"), "thin it out")
            );
        }
        let mut entries = Vec::new();
        for row in rows {
            let mut given = row.values[table.reflections.len()..].iter().copied();
            let [frequency, theta, phi] = wave.map(|column| column.and_then(|_| given.next()));
            if frequency.is_some_and(|ghz| ghz <= 0.0)
                || theta.is_some_and(|theta| !(0.0..90.0).contains(&theta))
            {
                let remedy = "give a positive frequency, and θ from 0 to under 90°";
                return Err(table.columns.error(
                    row,
                    "this frequency or θ is out of range",
                    remedy,
                ));
            }
            for &ghz in if frequencies.is_empty() { &[None][..] } else { &frequencies } {
                let wave = [
                    ghz.or(frequency).unwrap_or(f64::NAN),
                    theta.unwrap_or(0.0),
                    phi.unwrap_or(0.0),
                ];
                entries.push(Entry {
                    wave,
                    sizes_mm: row.values[first_size..].into(),
                    s: table.matrix(row, ghz)?,
                });
            }
        }
        let negative_loss = |(column, r): (usize, &Reflection)| {
            let [least, most] = extent(rows.iter().map(|row| row.values[column]));
            r.part == Part::LossDecibels && least < -0.01 && most <= 0.0
        };
        if table.reflections.iter().enumerate().any(negative_loss) {
            let remedy = "name the column magnitude_db, or make the losses positive";
            return Err(sheet.error("its loss is negative, which would be a gain", remedy));
        }
        assumptions.extend(table.doubts(&entries));
        Ok(Self { names, entries, assumptions: distinct(assumptions) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn parse(text: &str) -> Result<CellTable, InputError> {
        CellTable::parse(Text::decode(Path::new("t.csv"), text.as_bytes()), 10.0)
    }

    #[test]
    fn each_solver_s_export_gives_the_same_curve() {
        for text in [
            "size_mm,phase_deg,magnitude\n5,90,0.1\n8,-90,1\n",
            "\"L [mm]\",\"Freq [GHz]\",\"dB(S(FloquetPort1:1,FloquetPort1:1)) []\",\"ang_deg(S(FloquetPort1:1,FloquetPort1:1)) [deg]\"\n5,10,-20,90\n8,10,0,-90\n",
            "\"L [um]\",\"mag(S(1,1)) [] - Freq='10GHz'\",\"cang_rad(S(1,1)) [rad] - Freq='10GHz'\"\n5000,0.1,1.5707963268\n8000,1,-1.5707963268\n",
            "#Parameters = {w=2; h=1.5}\n#\"L\"\t\"SZmax(1),Zmax(1) [Real Part]\"\t\"SZmax(1),Zmax(1) [Imaginary Part]\"\n#-------\n5\t0\t0.1\n8\t0\t-1\n",
            "   Length / mm     S1,1/arg,degrees     S1,1/abs,dB\n------------------------\n   5     90    -20\n   8    -90      0\n",
            "Measured 2, run 3\nSide;Phase;Loss\nmm;deg;dB\n5,0;90;20\n8,0;-90;0\n",
        ] {
            let CellTable { entries, assumptions, .. } =
                parse(text).unwrap_or_else(|error| panic!("{text}{error}"));
            assert!(!assumptions.concat().contains("two ports"), "{text}");
            for (entry, (size, value)) in entries.iter().zip([(5.0, 0.1), (8.0, -1.0)]) {
                let expected = Matrix::identity() * C64::new(0.0, value);
                assert!(
                    entries.len() == 2
                        && entry.sizes_mm == [size]
                        && (entry.s - expected).norm() < 1e-9,
                    "{text}"
                );
            }
        }
        assert_eq!(parse("5, 90\n8, -90\n").unwrap().assumptions.len(), 3);
    }

    #[test]
    fn a_doubtful_table_is_refused_with_its_cause() {
        for (text, words) in [
            ("L,phase\n5,1.5\n8,-1.5\n", "in what unit"),
            ("L,phase_deg\n0.005,90\n0.008,-90\n", "cannot be taken for millimetres"),
            ("L_mm,dB(S11)\n5,-1\n8,-2\n", "no column gives the phase"),
            ("L_mm,phase_deg,magnitude\n5,90,-0.5\n8,0,-1\n", "t.csv:2:1: this magnitude"),
            ("L_mm,Freq,phase_deg\n5,10,90\n", "`freq` does not give a unit"),
            ("L_mm,ang_deg(S11),ang_deg(S22)\n5,90,80\n", "two columns"),
            ("L_mm,phase_deg,loss_db\n5,90,-0.5\n8,0,-0.2\n", "loss is negative"),
            ("5,90,1\n8,-90,1\n", "no column gives the phase"),
        ] {
            let message = parse(text).err().map(|error| error.to_string());
            assert!(
                message.as_ref().is_some_and(|message| message.contains(words)),
                "{text}{message:?}"
            );
        }
    }

    #[test]
    fn the_polarizations_may_share_a_magnitude_or_a_phase() {
        for (text, yy) in [
            ("L_mm,phase_x_deg,phase_y_deg,magnitude_db\n5,0,180,-20\n", -0.1),
            ("L_mm,phase_deg,mag_x,mag_y\n5,0,0.1,0.5\n", 0.5),
        ] {
            let table = parse(text).unwrap();
            let expected = nalgebra::Matrix2::new(0.1, 0.0, 0.0, yy).map(C64::from);
            assert!(
                (table.entries[0].s - expected).norm() < 1e-9 && table.assumptions.is_empty(),
                "{text}"
            );
        }
    }

    #[test]
    fn a_gain_a_missing_loss_and_a_transmission_are_warned_of() {
        for (text, words) in [
            ("L_mm,phase_deg,magnitude_db\n5,0,0.5\n", "a gain of up to 0.50 dB"),
            ("L_mm,phase_x_deg,phase_y_deg,mag_x\n5,0,9,0.5\n", "no loss"),
            ("L_mm,ang(S21) [deg]\n5,0\n", "two ports"),
            ("L_mm,\"ang_deg(S(FloquetPort1:2,FloquetPort1:1)) [deg]\"\n5,0\n", "two ports"),
        ] {
            assert!(parse(text).unwrap().assumptions.concat().contains(words), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]
        #[test]
        fn no_text_panics(head in "(L_mm|phase|dB|re|im|a1|theta_deg|[,; \t#\"]){0,10}", body in "([0-9]{1,3}|[,; \t\n\"-]|e300|mm){0,30}") {
            for entry in parse(&format!("{head}\n{body}")).into_iter().flat_map(|table| table.entries) {
                prop_assert!(crate::cell::largest_entry(&entry.s).is_finite());
            }
        }
    }
}

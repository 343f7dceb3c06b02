//! The reflection matrix of each row of a cell table, from whichever of its parts the columns give.

use super::headings::{Part, Quantity, Term, joins_two_ports};
use super::{CoPolar, RENAME_COLUMNS};
use crate::cell::{Entry, Matrix, largest_entry};
use crate::error::InputError;
use crate::formats::heading::{Heading, words};
use crate::formats::{Columns, Dimension, Row};
use crate::math::{C64, ZERO, distinct, extent};

/// The greatest magnitude in a table without cross terms, which is a gain of 1 dB. It allows for
/// the error of a measurement, and catches most columns of decibels that are named as magnitudes.
const MAX_UNCOUPLED_MAGNITUDE: f64 = 1.12;

/// The same with cross terms. At oblique incidence those of a passive cell can be well over 1,
/// since a tangential field is not a measure of power.
const MAX_COUPLED_MAGNITUDE: f64 = 100.0;

/// A smaller gain than this is put down to the rounding of a lossless cell's values.
const NEGLIGIBLE_GAIN_DB: f64 = 0.01;

/// A phase without a unit that spans this much is in degrees. In radians it would be seven turns.
const MIN_SPAN_OF_DEGREES: f64 = 45.0;

/// A column that gives a part of the reflection.
#[derive(Clone, Copy)]
pub struct ReflectionColumn {
    /// Its index in the header.
    pub index: usize,
    /// What it holds.
    pub quantity: Quantity,
}

/// The columns of reflection in a table. They are the first values of each row.
pub struct Reflections<'a> {
    table: &'a Columns,
    columns: &'a [ReflectionColumn],
    /// The factor that brings each column to radians if it is a phase, and otherwise 1.
    scales: Vec<f64>,
}

impl<'a> Reflections<'a> {
    /// Settles the unit of each phase, and notes in `assumptions` any that is not stated.
    pub fn new(
        table: &'a Columns,
        columns: &'a [ReflectionColumn],
        assumptions: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let mut scales = vec![1.0; columns.len()];
        for (position, column) in columns.iter().enumerate() {
            if column.quantity.part != Part::Phase {
                continue;
            }
            if let Some(radians) = stated_phase_unit(&table.sheet.header[column.index]) {
                scales[position] = radians;
                continue;
            }

            let [low, high] = extent(table.values(position));
            if high - low < MIN_SPAN_OF_DEGREES {
                let cause = format!(
                    "the phase runs from {low} to {high}, and its column does not say in what unit"
                );
                return Err(table.sheet.error(cause, "name the column phase_deg or phase_rad"));
            }
            assumptions.push("the phase to be in degrees".into());
            scales[position] = 1_f64.to_radians();
        }
        Ok(Self { table, columns, scales })
    }

    /// The frequencies that headings give, where `None` stands for the columns that give none.
    pub fn frequencies_ghz(&self) -> Vec<Option<f64>> {
        if self.columns.is_empty() {
            return vec![None];
        }
        distinct(self.quantities().map(|quantity| quantity.frequency_ghz))
    }

    /// The matrix in a row, from the columns that have that frequency in their headings.
    pub fn matrix(&self, row: &Row, frequency_ghz: Option<f64>) -> Result<Matrix, InputError> {
        let [xx, xy, yx, yy, co_polar] = [Term::Xx, Term::Xy, Term::Yx, Term::Yy, Term::CoPolar]
            .map(|term| self.complex_value(row, term, frequency_ghz));

        let Some(co_polar) = co_polar.or(xx).or(yy) else {
            let cause = "no column gives the phase of the reflection";
            return Err(self.table.sheet.error(cause, RENAME_COLUMNS));
        };
        let s = Matrix::new(
            xx.unwrap_or(co_polar),
            xy.or(yx).unwrap_or(ZERO),
            yx.or(xy).unwrap_or(ZERO),
            yy.unwrap_or(co_polar),
        );

        let limit =
            if xy.or(yx).is_some() { MAX_COUPLED_MAGNITUDE } else { MAX_UNCOUPLED_MAGNITUDE };
        let has_negative_magnitude = self
            .quantities()
            .zip(&row.values)
            .any(|(quantity, &value)| quantity.part == Part::Magnitude && value < 0.0);
        if largest_entry(&s) > limit || has_negative_magnitude {
            let cause = "this magnitude is negative, or more than a passive cell reflects";
            let remedy = "check whether it is linear or in dB, and name its column magnitude, \
                          magnitude_db or loss_db";
            return Err(self.table.error(row, cause, remedy));
        }
        Ok(s)
    }

    /// Which co-polar reflections the columns give.
    pub fn co_polar(&self) -> CoPolar {
        match [Term::Xx, Term::Yy, Term::CoPolar].map(|term| self.has(term)) {
            [false, false, _] => CoPolar::Unnamed,
            [true, false, _] if !self.shares_a_phase() => CoPolar::Only(0),
            [false, true, _] if !self.shares_a_phase() => CoPolar::Only(1),
            _ => CoPolar::Both,
        }
    }

    fn has(&self, term: Term) -> bool {
        self.quantities().any(|quantity| quantity.term == term)
    }

    /// Whether a column that names no entry gives a phase, which is then that of any entry that has none.
    fn shares_a_phase(&self) -> bool {
        self.quantities()
            .any(|own| own.term == Term::CoPolar && matches!(own.part, Part::Phase | Part::Real))
    }

    /// Refuses a column of loss that is never positive, and so is really a magnitude in dB.
    pub fn check_sign_of_loss(&self) -> Result<(), InputError> {
        for (position, quantity) in self.quantities().enumerate() {
            let [least, most] = extent(self.table.values(position));
            if quantity.part == Part::LossDecibels && least < -NEGLIGIBLE_GAIN_DB && most <= 0.0 {
                let cause = "its loss is negative, which would be a gain";
                let remedy = "name the column magnitude_db, or make the losses positive";
                return Err(self.table.sheet.error(cause, remedy));
            }
        }
        Ok(())
    }

    /// What the columns, and the `entries` made from them, imply that the user may not intend.
    pub fn implied_assumptions(&self, entries: &[Entry]) -> Vec<String> {
        let mut assumptions = Vec::new();

        if self.has_only_phase(Term::Xx) || self.has_only_phase(Term::Yy) {
            assumptions.push("the cell to have no loss".into());
        }

        if self.has(Term::Xy) != self.has(Term::Yx) {
            assumptions.push("Sxy and Syx to be equal, as they are at normal incidence".into());
        }

        // Only without cross terms is an entry over 1 sure to be a gain.
        let uncoupled = entries.iter().filter(|entry| entry.s[(0, 1)] == ZERO);
        let largest = uncoupled.map(|entry| largest_entry(&entry.s)).fold(0.0, f64::max);
        let gain_db = 20.0 * largest.log10();
        if gain_db > NEGLIGIBLE_GAIN_DB {
            assumptions.push(format!(
                "the cell to have a gain of up to {gain_db:.2} dB, which no passive one has"
            ));
        }

        let co_polar = self.columns.iter().filter(|column| column.quantity.term == Term::CoPolar);
        let mut headings = co_polar.map(|column| &self.table.sheet.header[column.index]);
        if let Some(Heading { text, .. }) = headings.find(|heading| joins_two_ports(heading)) {
            assumptions.push(format!(
                "`{text}` to be the co-polar reflection, though it joins two ports or modes"
            ));
        }
        assumptions
    }

    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        self.columns.iter().map(|column| column.quantity)
    }

    /// Whether Sxx or Syy has columns, and all of them are phases.
    fn has_only_phase(&self, term: Term) -> bool {
        let mut own = self
            .quantities()
            .filter(|quantity| [term, Term::CoPolar].contains(&quantity.term))
            .peekable();
        own.peek().is_some() && own.all(|quantity| quantity.part == Part::Phase)
    }

    /// One entry of S in a row, if the table gives it at that frequency.
    fn complex_value(&self, row: &Row, term: Term, frequency_ghz: Option<f64>) -> Option<C64> {
        let value = |part, term| self.value(row, Quantity { part, term, frequency_ghz });
        let magnitude = |term| {
            let level_db =
                value(Part::Decibels, term).or(value(Part::LossDecibels, term).map(|db| -db));
            value(Part::Magnitude, term).or(level_db.map(|db| 10f64.powf(db / 20.0)))
        };

        if let (Some(real), Some(imaginary)) =
            (value(Part::Real, term), value(Part::Imaginary, term))
        {
            return Some(C64::new(real, imaginary));
        }

        // Sxx and Syy may share their magnitude and not their phase, or the reverse.
        let shared = if matches!(term, Term::Xx | Term::Yy) { Term::CoPolar } else { term };
        let phase = value(Part::Phase, term).or(value(Part::Phase, shared))?;
        Some(C64::from_polar(magnitude(term).or(magnitude(shared)).unwrap_or(1.0), phase))
    }

    /// The value of one quantity in a row, if a column gives it. A phase is in radians.
    fn value(&self, row: &Row, quantity: Quantity) -> Option<f64> {
        let position = self.quantities().position(|own| own == quantity)?;
        Some(row.values[position] * self.scales[position])
    }
}

/// The radians in one unit of a column of phase as it was read, if its heading states a unit.
fn stated_phase_unit(heading: &Heading) -> Option<f64> {
    let mentions = |unit: &str| words(&heading.text).iter().any(|word| word.starts_with(unit));

    // A column whose heading ends in any unit of angle is already in degrees.
    if heading.dimension() == Dimension::Angle || mentions("deg") {
        Some(1_f64.to_radians())
    } else if mentions("rad") {
        Some(1.0)
    } else {
        None
    }
}

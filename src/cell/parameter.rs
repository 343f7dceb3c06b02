//! The values that differ from cell to cell.

use super::CellModel;
use serde::Serialize;

/// What a parameter's values are.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub enum ParameterKind {
    /// Any length within an interval, in millimetres.
    Length,
    /// Any angle within an interval, in degrees, by which an element is rotated from x toward y.
    Rotation,
    /// One of a list of named states, such as a diode's. The value is its index in the list, from 0.
    States(Vec<String>),
}

/// A length, an angle or a state that differs from cell to cell.
#[derive(Clone, Debug, Serialize)]
pub struct Parameter {
    /// Its column in tables, such as `a1_mm`.
    pub name: String,
    /// The range that a design may use.
    pub bounds: [f64; 2],
    /// The range that can be solved at all.
    pub limits: [f64; 2],
    /// The polarization that it chiefly tunes: 0 for x, 1 for y, or `None` for both alike.
    pub axis: Option<usize>,
    /// The piece of the cell that it belongs to. Those of one piece stand together, and are
    /// etched alike.
    pub piece: usize,
    /// Its size relative to the others in a [`SizeSweep`](super::SizeSweep).
    pub ratio: f64,
    /// What its values are.
    pub kind: ParameterKind,
}

impl Parameter {
    /// Whether it is a length, which etching changes and the grid of manufacture rounds.
    pub fn is_length(&self) -> bool {
        self.kind == ParameterKind::Length
    }

    /// Whether it is an element's rotation.
    pub fn is_rotation(&self) -> bool {
        self.kind == ParameterKind::Rotation
    }

    /// Whether a design may vary it.
    pub fn is_free(&self) -> bool {
        self.bounds[1] > self.bounds[0]
    }

    /// Why it cannot have this value, if it cannot.
    pub fn refusal(&self, value: f64) -> Option<String> {
        let name = &self.name;
        if let ParameterKind::States(states) = &self.kind {
            let is_index = value.fract() == 0.0 && (0.0..states.len() as f64).contains(&value);
            return (!is_index).then(|| {
                format!("{name} is {value}, and must count from 0 through {}", states.join(", "))
            });
        }

        let [least, most] = self.limits;
        let fault = if value > most { "larger than its cell allows" } else { "too small" };
        (!(least..=most).contains(&value)).then(|| {
            format!("{name} is {value}, which is {fault}: it can be {least:.6} to {most:.6}")
        })
    }
}

/// Why a cell cannot have these values, each for itself or all together, if it cannot. The
/// `parameters` must be the cell's own, which a caller with many cells works out once.
pub fn values_refusal(
    cell: &dyn CellModel,
    parameters: &[Parameter],
    values: &[f64],
) -> Option<String> {
    let mut each = parameters.iter().zip(values);
    each.find_map(|(parameter, &value)| parameter.refusal(value))
        .or_else(|| cell.geometry_refusal(values))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::SizeSweep;

    #[test]
    fn a_list_of_states_takes_only_their_indices_and_cannot_be_swept_as_a_size() {
        let diode = Parameter {
            name: "state".into(),
            bounds: [0.0, 1.0],
            limits: [0.0, 1.0],
            axis: None,
            piece: 0,
            ratio: 1.0,
            kind: ParameterKind::States(vec!["off".into(), "on".into()]),
        };

        assert_eq!([0.0, 1.0].map(|index| diode.refusal(index)), [None, None]);
        for between_or_beyond in [0.5, -1.0, 2.0, f64::NAN] {
            assert!(diode.refusal(between_or_beyond).unwrap().contains("off, on"));
        }

        assert!(
            SizeSweep::new(vec![Parameter { kind: ParameterKind::Length, ..diode.clone() }])
                .is_some()
        );
        assert!(SizeSweep::new(vec![diode]).is_none());
    }
}

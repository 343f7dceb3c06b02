//! What the board house can make.

use crate::cell::{Parameter, ParameterKind};
use crate::panel::Layout;

/// Without a grid, sizes are whole multiples of this: far below any process, and short to write.
/// Angles always are, in degrees.
const FINEST_GRID: f64 = 1e-5;
/// A bound within this share of a step from the grid counts as on it, since the division rounds.
const BOUND_SLACK_STEPS: f64 = 1e-6;
/// Sizes are rounded to nine decimals, so that 3 × 0.1 is written as 0.3.
const DECIMAL_SCALE: f64 = 1e9;
/// How far a given size may lie outside its bounds, and off the grid, without a warning. Both only
/// allow for rounding in the file that it came from.
const BOUND_TOLERANCE_MM: f64 = 1e-9;
const GRID_TOLERANCE_MM: f64 = 1e-7;

/// The limits of manufacture that a design honours, beside the cell's own bounds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fabrication {
    /// Every size is a whole multiple of this.
    pub grid_mm: Option<f64>,
    /// The masks must hold with every side this much longer, and this much shorter.
    pub etch_mm: f64,
}

impl Fabrication {
    /// The sizes on the grid and within bounds that are next below and above `value`, nearest first.
    /// `None` if the bounds hold no size on the grid.
    pub fn on_grid(&self, parameter: &Parameter, value: f64) -> Option<[f64; 2]> {
        let grid = match parameter.kind {
            ParameterKind::Length => self.grid_mm.unwrap_or(FINEST_GRID),
            ParameterKind::Rotation => FINEST_GRID,
            ParameterKind::States(_) => 1.0,
        };
        let [low, high] = parameter.bounds;
        let first = (low / grid - BOUND_SLACK_STEPS).ceil();
        let last = (high / grid + BOUND_SLACK_STEPS).floor();

        let size_at = |steps: f64| {
            let size = steps.clamp(first, last) * grid;
            ((size * DECIMAL_SCALE).round() / DECIMAL_SCALE).clamp(low, high)
        };
        let steps = value / grid;
        let nearest = steps.round();
        let other = nearest + (steps - nearest).signum();
        (first <= last).then(|| [size_at(nearest), size_at(other)])
    }

    /// Rounds each size to its nearest on the grid.
    pub fn nearest(&self, parameters: &[Parameter], layout: &Layout) -> Layout {
        let round = |(&value, parameter): (&f64, &Parameter)| match self.on_grid(parameter, value) {
            Some([nearest, _]) => nearest,
            None => value,
        };
        layout.iter().map(|values| values.iter().zip(parameters).map(round).collect()).collect()
    }

    /// A warning for each limit that a given layout does not keep to.
    pub fn breaches(&self, parameters: &[Parameter], layout: &Layout) -> Vec<String> {
        let sizes = || layout.iter().flat_map(|values| values.iter().zip(parameters));
        let outside = sizes().filter(|&(&size, parameter)| !is_within_bounds(parameter, size));
        let off_grid = sizes().filter(|&(&size, parameter)| self.is_off_grid(parameter, size));

        let mut warnings = Vec::new();
        for (count, fault) in [
            (outside.count(), "outside what size_mm and min_gap_mm allow"),
            (off_grid.count(), "not multiples of grid_mm"),
        ] {
            if count > 0 {
                warnings.push(format!("{count} of the given layout's sizes are {fault}"));
            }
        }
        warnings
    }

    fn is_off_grid(&self, parameter: &Parameter, size: f64) -> bool {
        let Some(grid) = self.grid_mm else { return false };
        parameter.is_length() && (size - (size / grid).round() * grid).abs() > GRID_TOLERANCE_MM
    }
}

fn is_within_bounds(parameter: &Parameter, size: f64) -> bool {
    let [low, high] = parameter.bounds;
    (low - BOUND_TOLERANCE_MM..=high + BOUND_TOLERANCE_MM).contains(&size)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seeded;
    use proptest::prelude::*;

    fn length(bounds: [f64; 2]) -> Parameter {
        Parameter {
            kind: ParameterKind::Length,
            name: String::new(),
            bounds,
            limits: [0.0, 20.0],
            axis: None,
            piece: 0,
            ratio: 1.0,
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn rounding_stays_on_the_grid_within_bounds_and_near(
            low in 0.5..3.0,
            width in 0.3..9.0,
            share in 0.0..=1.0,
            microns in 1..250,
        ) {
            let grid = f64::from(microns) / 1000.0;
            let fabrication = Fabrication { grid_mm: Some(grid), etch_mm: 0.0 };
            let value = low + share * width;

            for size in fabrication.on_grid(&length([low, low + width]), value).unwrap() {
                prop_assert!((size / grid - (size / grid).round()).abs() < 1e-5);
                prop_assert!((low..=low + width).contains(&size));
                prop_assert!((size - value).abs() <= grid + 1e-9);
            }
        }
    }
}

//! Driving all of a cell's parameters from two sizes, in fixed ratios.

use super::Parameter;

/// Maps a size along x and a size along y, those of the largest patch, to every parameter.
#[derive(Clone, Debug, serde::Serialize)]
pub struct SizeSweep {
    parameters: Vec<Parameter>,
    /// The sizes for which every parameter is within its bounds.
    pub range_mm: [f64; 2],
}

impl SizeSweep {
    /// `None` if there is nothing to vary, or the ratios and bounds leave no room to.
    pub fn new(mut parameters: Vec<Parameter>) -> Option<Self> {
        if parameters.iter().any(|p| p.is_rotation()) {
            // Turns drive the cell, and its lengths stay in the middle of their bounds.
            parameters
                .iter_mut()
                .filter(|p| !p.is_rotation())
                .for_each(|p| p.bounds = [(p.bounds[0] + p.bounds[1]) / 2.0; 2]);
        }
        // A patch of fixed size just stays on its bound.
        let free = |p: &&Parameter| p.is_free();
        let largest = parameters.iter().filter(free).map(|p| p.ratio).reduce(f64::max)?;
        parameters.iter_mut().for_each(|p| p.ratio /= largest);
        let low = parameters.iter().filter(free).map(|p| p.bounds[0] / p.ratio).fold(0.0, f64::max);
        let high = parameters
            .iter()
            .filter(free)
            .map(|p| p.bounds[1] / p.ratio)
            .fold(f64::INFINITY, f64::min);
        (high - low > 1e-6 * high).then_some(Self { parameters, range_mm: [low, high] })
    }

    /// Whether the size along y drives anything.
    pub fn has_two_sizes(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.axis == Some(1) && parameter.is_free())
    }

    /// The polarization whose phase it sets: y if only sizes along y vary, and otherwise x.
    pub fn axis(&self) -> usize {
        self.parameters
            .iter()
            .all(|parameter| parameter.axis == Some(1) || !parameter.is_free())
            .into()
    }

    /// Whether its sizes are turns, in degrees.
    pub fn is_rotation(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.is_rotation())
    }

    /// The parameters' values.
    pub fn values(&self, sizes_mm: [f64; 2]) -> Vec<f64> {
        let value = |p: &Parameter| {
            (p.ratio * sizes_mm[p.axis.unwrap_or(0)]).clamp(p.bounds[0], p.bounds[1])
        };
        self.parameters.iter().map(value).collect()
    }
}

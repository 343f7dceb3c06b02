//! Driving all of a cell's parameters from two sizes, in fixed ratios.

use super::{Parameter, ParameterKind};

/// A range narrower than this share of its largest size is only rounding, and no range at all.
const NARROWEST_RANGE: f64 = 1e-6;

/// Maps a size along x and a size along y, those of the largest patch, to every parameter.
///
/// If the cell's elements rotate, the "sizes" are their angle in degrees.
#[derive(Clone, Debug, serde::Serialize)]
pub struct SizeSweep {
    parameters: Vec<Parameter>,
    /// The sizes for which every parameter is within its bounds.
    pub range_mm: [f64; 2],
}

impl SizeSweep {
    /// `None` if there is nothing to vary, if the ratios and bounds leave no room to, or if a
    /// parameter is a list of states, which has no values in between.
    pub fn new(mut parameters: Vec<Parameter>) -> Option<Self> {
        if parameters.iter().any(|parameter| matches!(parameter.kind, ParameterKind::States(_))) {
            return None;
        }
        if parameters.iter().any(Parameter::is_rotation) {
            // The rotation drives the cell, and its lengths stay in the middle of their bounds.
            for length in parameters.iter_mut().filter(|parameter| parameter.is_length()) {
                length.bounds = [(length.bounds[0] + length.bounds[1]) / 2.0; 2];
            }
        }

        // A patch of fixed size just stays on its bound, and has no say in the range.
        let free = parameters.iter().filter(|parameter| parameter.is_free());
        let largest_ratio = free.map(|parameter| parameter.ratio).reduce(f64::max)?;
        let mut low = 0.0_f64;
        let mut high = f64::INFINITY;
        for parameter in &mut parameters {
            parameter.ratio /= largest_ratio;
            if parameter.is_free() {
                low = low.max(parameter.bounds[0] / parameter.ratio);
                high = high.min(parameter.bounds[1] / parameter.ratio);
            }
        }

        (high - low > NARROWEST_RANGE * high).then_some(Self { parameters, range_mm: [low, high] })
    }

    fn free(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| parameter.is_free())
    }

    /// Whether the size along y drives anything.
    pub fn has_two_sizes(&self) -> bool {
        self.free().any(|parameter| parameter.axis == Some(1))
    }

    /// The polarization whose phase it sets: 1 for y if only sizes along y vary, and otherwise 0 for x.
    pub fn axis(&self) -> usize {
        usize::from(self.free().all(|parameter| parameter.axis == Some(1)))
    }

    /// Whether its sizes are angles of rotation, in degrees.
    pub fn is_rotation(&self) -> bool {
        self.parameters.iter().any(Parameter::is_rotation)
    }

    /// The parameters' values.
    pub fn values(&self, sizes_mm: [f64; 2]) -> Vec<f64> {
        let value = |parameter: &Parameter| {
            let size = parameter.ratio * sizes_mm[parameter.axis.unwrap_or(0)];
            size.clamp(parameter.bounds[0], parameter.bounds[1])
        };
        self.parameters.iter().map(value).collect()
    }
}

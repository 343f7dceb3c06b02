//! What the board house can make.

use super::DesignProblem;
use super::surrogate::Surrogate;
use crate::cell::{Parameter, ParameterKind};
use crate::panel::Layout;
use rayon::prelude::*;

/// Without a grid, sizes are whole multiples of this: far below any process, and short to write.
const FINEST_GRID_MM: f64 = 1e-5;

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
            ParameterKind::Length => self.grid_mm.unwrap_or(FINEST_GRID_MM),
            ParameterKind::Rotation => FINEST_GRID_MM,
            ParameterKind::States(_) => 1.0,
        };
        let (first, last) = (
            (parameter.bounds[0] / grid - 1e-6).ceil(),
            (parameter.bounds[1] / grid + 1e-6).floor(),
        );
        let (steps, nearest) = (value / grid, (value / grid).round());
        let size = |steps: f64| {
            ((steps.clamp(first, last) * grid * 1e9).round() / 1e9)
                .clamp(parameter.bounds[0], parameter.bounds[1])
        };
        (first <= last).then(|| [size(nearest), size(nearest + (steps - nearest).signum())])
    }

    /// A warning for each limit that a given layout does not keep to.
    pub fn breaches(&self, parameters: &[Parameter], layout: &Layout) -> Vec<String> {
        let sizes = || layout.iter().flat_map(|values| values.iter().zip(parameters));
        let outside = sizes()
            .filter(|&(size, p)| !(p.bounds[0] - 1e-9..=p.bounds[1] + 1e-9).contains(size))
            .count();
        let off_grid = sizes()
            .filter(|&(size, p)| {
                p.is_length()
                    && self
                        .grid_mm
                        .is_some_and(|grid| (size - (size / grid).round() * grid).abs() > 1e-7)
            })
            .count();
        let faults = [
            (outside, "outside what size_mm and min_gap_mm allow"),
            (off_grid, "not multiples of grid_mm"),
        ];
        faults
            .iter()
            .filter(|fault| fault.0 > 0)
            .map(|(count, fault)| format!("{count} of the given layout's sizes are {fault}"))
            .collect()
    }

    /// Rounds each size to its nearest on the grid.
    pub fn nearest(&self, parameters: &[Parameter], layout: &Layout) -> Layout {
        let round = |(&value, parameter): (&f64, &Parameter)| {
            self.on_grid(parameter, value).map_or(value, |sizes| sizes[0])
        };
        layout.iter().map(|values| values.iter().zip(parameters).map(round).collect()).collect()
    }
}

/// Puts a layout on the grid. Each size goes up or down, so that within a cell the errors cancel.
pub fn snap(problem: DesignProblem, layout: &Layout) -> Layout {
    let (fabrication, parameters) = (problem.fabrication, problem.antenna.cell.parameters());
    let mut snapped = fabrication.nearest(&parameters, layout);
    if fabrication.grid_mm.is_none() || snapped == *layout {
        return snapped;
    }
    problem.progress.stage("Rounding to the grid", layout.len());
    let models = Surrogate::new(problem, &problem.antenna.channels()).refresh(problem, layout);
    snapped.par_iter_mut().zip(layout).zip(&models).for_each(|((best, exact), models)| {
        let miss = |values: &[f64]| {
            let steps: Vec<f64> =
                values.iter().zip(exact).map(|(value, exact)| value - exact).collect();
            models
                .iter()
                .map(|model| (model.stepped(&steps).s - model.s).norm_squared())
                .sum::<f64>()
        };
        let flipped = |values: &mut [f64], i: usize| {
            let sizes = fabrication.on_grid(&parameters[i], exact[i]).unwrap_or([exact[i]; 2]);
            values[i] = sizes[usize::from(values[i] == sizes[0])];
        };
        // Try each size alone and each pair of them, twice over.
        for (i, j) in
            (0..2).flat_map(|_| (0..exact.len()).flat_map(|i| (0..=i).map(move |j| (i, j))))
        {
            let mut trial = best.clone();
            flipped(&mut trial, i);
            if j != i {
                flipped(&mut trial, j);
            }
            if miss(&trial) < miss(best) {
                *best = trial;
            }
        }
    });
    snapped
}

//! The uniform grid on which the remainder of the kernels acts.
//!
//! Each part of a current is smoothed by the Gaussian exp(−s kρ²), and then sampled. Its field is read
//! back with the same weights, so the kernel on the grid is the remainder times exp(+2s kρ²): eq. (7)
//! of docs/method/whole-panel.md.

use super::pieces::Expansion;
use crate::cell::Accuracy;
use crate::cell::currents::{Footprint, KernelSplit, Part, Tests};
use crate::math::single::{C32, Rows, cleared, padded, zeros};
use crate::panel::Aperture;
use crate::progress::Progress;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// s over the width t₀ of the widest Gaussian. Aliasing is least at a half, but the kernel on the grid
/// would then not fall off at all.
const SMOOTHING: f64 = 0.36;

/// The smoothing Gaussian is cut off where its exponent reaches this.
const CUT_OFF: f64 = 10.4;

/// The grid's own wavenumber 2π/step, over k_max. Aliasing falls as exp(−1.84 times its square): to
/// 9e-5 for the first, which is 7 points to a period, and to 4e-6 for the second.
const OVERSAMPLING: f64 = 2.25;
const FINE_OVERSAMPLING: f64 = 2.6;

/// The oversampling of a solve that is to meet an accuracy.
pub fn oversampling(accuracy: Accuracy) -> f64 {
    if accuracy == Accuracy::Fine { FINE_OVERSAMPLING } else { OVERSAMPLING }
}

/// Points in rows along x.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The distance between two of them.
    pub step_mm: f64,
    /// Where the first one is.
    pub origin_mm: [f64; 2],
    /// How many there are along x and y.
    pub size: [usize; 2],
    /// s, in mm².
    pub smoothing: f64,
}

/// One part of the currents or the fields on one level: the real parts, and then the imaginary parts.
pub struct Plane(pub [Vec<f32>; 2]);

impl Grid {
    /// One that holds an aperture whose metal keeps within some bounds of its cells' centres.
    pub fn new(
        split: &KernelSplit,
        aperture: &Aperture,
        bounds_mm: [[f64; 2]; 2],
        oversampling: f64,
    ) -> Self {
        let step_mm = TAU / (oversampling * split.max_wavenumber());
        let smoothing = SMOOTHING * split.widest();
        let mut grid = Self { step_mm, origin_mm: [0.0; 2], size: [0; 2], smoothing };

        // The spare step at each end leaves room for the grid that is shifted.
        let margin_mm = grid.radius_mm() + step_mm;
        for (axis, [low, high]) in bounds_mm.into_iter().enumerate() {
            let outermost_mm = (aperture.size_mm()[axis] - aperture.lattice.period_mm[axis]) / 2.0;
            grid.origin_mm[axis] = low - outermost_mm - margin_mm;
            let length_mm = high + outermost_mm + margin_mm - grid.origin_mm[axis];
            grid.size[axis] = (length_mm / step_mm) as usize + 1;
        }
        grid
    }

    /// The same, moved by half a step along both axes. That reverses the sign of its aliasing.
    pub fn shifted(self) -> Self {
        Self { origin_mm: self.origin_mm.map(|origin| origin + self.step_mm / 2.0), ..self }
    }

    /// How far from a point source its smoothed form reaches.
    fn radius_mm(&self) -> f64 {
        (4.0 * self.smoothing * CUT_OFF).sqrt()
    }

    /// The most points along an axis that metal of this length is spread over.
    pub fn points_across(&self, length_mm: f64) -> usize {
        ((length_mm + 2.0 * self.radius_mm()) / self.step_mm) as usize + 1
    }

    /// The distance between the starts of two rows of a plane, which leaves room for padding.
    pub fn stride(&self) -> usize {
        self.size[0] + padded(1)
    }

    /// A plane of zeros.
    pub fn plane(&self) -> Plane {
        Plane([(); 2].map(|()| vec![0.0; self.stride() * self.size[1]]))
    }
}

/// The smoothing Gaussian about each of some neighbouring points along one axis, times the step.
pub struct Window<'a> {
    grid: &'a Grid,
    /// The number of the first point, and its place from the cell's centre.
    first: usize,
    first_mm: f64,
    count: usize,
}

impl<'a> Window<'a> {
    /// Those that metal within some bounds of a cell's centre is spread over.
    pub fn new(grid: &'a Grid, axis: usize, centre_mm: f64, [low, high]: [f64; 2]) -> Self {
        let in_steps = |place_mm: f64| (centre_mm + place_mm - grid.origin_mm[axis]) / grid.step_mm;
        let first = in_steps(low - grid.radius_mm()).ceil() as usize;
        let last = in_steps(high + grid.radius_mm()) as usize;

        let first_mm = grid.origin_mm[axis] + first as f64 * grid.step_mm - centre_mm;
        Self { grid, first, first_mm, count: last + 1 - first }
    }

    /// The numbers of its points.
    pub fn points(&self) -> Range<usize> {
        self.first..self.first + self.count
    }
}

impl Tests for Window<'_> {
    fn count(&self) -> usize {
        self.count
    }

    fn at(&self, place_mm: f64, values: &mut [f64]) {
        let Grid { step_mm, smoothing, .. } = *self.grid;
        let peak = step_mm / (4.0 * PI * smoothing).sqrt();
        for (point, value) in values.iter_mut().enumerate() {
            let exponent =
                (self.first_mm + point as f64 * step_mm - place_mm).powi(2) / (4.0 * smoothing);
            *value = if exponent < 2.0 * CUT_OFF { peak * (-exponent).exp() } else { 0.0 };
        }
    }
}

/// One piece on the grid.
struct Stamp {
    /// Where in a plane its first point is.
    start: usize,
    footprint: Footprint,
}

/// All pieces on a grid.
pub struct Spreading {
    /// The grid.
    pub grid: Grid,
    stamps: Vec<Stamp>,
}

impl Spreading {
    /// Finds each piece's weights.
    pub fn new(expansion: &Expansion, grid: Grid, progress: &dyn Progress) -> Self {
        let metal = &expansion.metal;
        let stamp = |piece: usize| {
            progress.stop_if_cancelled();
            let [x, y] = [0, 1].map(|axis| {
                Window::new(
                    &grid,
                    axis,
                    metal.centre_mm(piece)[axis],
                    metal.pieces[piece].bounds_mm[axis],
                )
            });
            let footprint = metal.parent.footprint(expansion.placed(piece), [&x, &y]);
            Stamp { start: y.first * grid.stride() + x.first, footprint }
        };
        Self { grid, stamps: expansion.pieces().into_par_iter().map(stamp).collect() }
    }

    fn on_level(
        &self,
        expansion: &Expansion,
        level: usize,
    ) -> impl Iterator<Item = (usize, &Stamp)> {
        self.stamps
            .iter()
            .enumerate()
            .filter(move |(piece, _)| expansion.metal.level(*piece) == level)
    }

    /// Adds one part of the `currents` on one level to a plane.
    pub fn spread(
        &self,
        expansion: &Expansion,
        currents: &[C32],
        part: Part,
        level: usize,
        plane: &mut Plane,
    ) {
        let stride = self.grid.stride();
        let mut amplitudes = Vec::new();
        let mut scratch = zeros(0);
        for (piece, stamp) in self.on_level(expansion, level) {
            let own = &currents[expansion.of_piece(piece)];
            for (component, values) in plane.0.iter_mut().enumerate() {
                amplitudes.clear();
                amplitudes
                    .extend(own.iter().map(|amplitude| [amplitude.re, amplitude.im][component]));
                stamp.footprint.spread(
                    part,
                    &amplitudes,
                    Rows { data: &mut values[stamp.start..], stride },
                    &mut scratch,
                );
            }
        }
    }

    /// The transpose: what one part of each function on a level makes of the field in a plane, piece
    /// after piece.
    pub fn gather(
        &self,
        expansion: &Expansion,
        part: Part,
        level: usize,
        plane: &Plane,
    ) -> Vec<C32> {
        let stride = self.grid.stride();
        let mut tested = Vec::new();
        let mut sums = [zeros(0), zeros(0)];
        let mut scratch = zeros(0);
        for (piece, stamp) in self.on_level(expansion, level) {
            let count = expansion.of_piece(piece).len();
            for (sums, values) in sums.iter_mut().zip(&plane.0) {
                let field = Rows { data: &values[stamp.start..], stride };
                stamp.footprint.gather(part, field, cleared(sums, padded(count)), &mut scratch);
            }
            tested.extend(
                sums[0][..count].iter().zip(sums[1].iter()).map(|(&re, &im)| C32::new(re, im)),
            );
        }
        tested
    }

    /// Adds what [`Self::gather`] gave for a level to a vector of all unknowns.
    pub fn add_gathered(
        &self,
        expansion: &Expansion,
        level: usize,
        tested: &[C32],
        sums: &mut [C32],
    ) {
        let mut tested = tested.iter();
        for (piece, _) in self.on_level(expansion, level) {
            for (sum, term) in sums[expansion.of_piece(piece)].iter_mut().zip(&mut tested) {
                *sum += term;
            }
        }
    }
}

//! Smooth surfaces that repeat with the cell, all driven by one depth.

use super::Parameter;
use crate::math::{C64, ZERO, extent, linspace};
use crate::media::Stack;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The highest order of a profile's harmonics.
pub const MAX_PROFILE_ORDER: i32 = 32;

/// What stays in place as the depth changes.
#[derive(Clone, Copy, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Anchor {
    /// The highest points.
    #[default]
    Crests,
    /// The lowest points.
    Troughs,
    /// The mean level.
    Mean,
}

/// A height Σ c · exp(2πj (mx/a + ny/b)), with x and y from the cell's centre.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Profile {
    /// Each (m, n) but (0, 0), with its c.
    pub harmonics: Vec<([i32; 2], C64)>,
    /// The mean height.
    pub mean: f64,
}

impl Profile {
    /// From each (m, n) with the amplitudes of its cosine and sine.
    pub fn from_terms(terms: impl IntoIterator<Item = ([i32; 2], [f64; 2])>) -> Self {
        let mut sums = std::collections::BTreeMap::new();
        for ([m, n], [cos, sin]) in terms {
            *sums.entry([m, n]).or_insert(ZERO) += C64::new(cos, -sin) / 2.0;
            *sums.entry([-m, -n]).or_insert(ZERO) += C64::new(cos, sin) / 2.0;
        }
        let mean = sums.remove(&[0, 0]).unwrap_or_default().re;
        let largest = sums.values().map(|c| c.norm()).fold(0.0, f64::max);
        // Rounding must not spoil a symmetry, which halves the work and steadies the sums.
        let cleaned = |part: f64| if part.abs() > 1e-9 * largest { part } else { 0.0 };
        let harmonics =
            sums.into_iter().map(|(orders, c)| (orders, C64::new(cleaned(c.re), cleaned(c.im))));
        Self { harmonics: harmonics.filter(|harmonic| harmonic.1 != ZERO).collect(), mean }
    }

    /// Grooves along y: cos(2πx/a)/2.
    pub fn grooves() -> Self {
        Self::from_terms([([1, 0], [0.5, 0.0])])
    }

    /// (cos 2πx/a + cos 2πy/b)/4.
    pub fn bisinusoid() -> Self {
        Self::from_terms([([1, 0], [0.25, 0.0]), ([0, 1], [0.25, 0.0])])
    }

    /// The harmonics up to `order` of heights on an even grid, given in shares of the periods, x first.
    pub fn from_samples(places: &[Vec<f64>; 2], heights: &[f64], order: i32) -> Self {
        let [along_x, along_y] = [0, 1].map(|axis| order.min((places[axis].len() as i32 - 1) / 2));
        let mut terms = Vec::new();
        for n in -along_y..=along_y {
            let wave = |order: i32, place: f64| C64::cis(-TAU * f64::from(order) * place);
            let waves: Vec<C64> = places[1].iter().map(|&y| wave(n, y)).collect();
            let columns: Vec<C64> = heights
                .chunks_exact(waves.len())
                .map(|column| column.iter().zip(&waves).map(|(z, wave)| wave * z).sum())
                .collect();
            for m in -along_x..=along_x {
                let c = places[0]
                    .iter()
                    .zip(&columns)
                    .map(|(&x, column)| column * wave(m, x))
                    .sum::<C64>()
                    / heights.len() as f64;
                terms.push(([m, n], [c.re, -c.im]));
            }
        }
        Self::from_terms(terms)
    }

    /// The highest order along each axis.
    pub fn orders(&self) -> [i32; 2] {
        [0, 1].map(|axis| self.harmonics.iter().map(|harmonic| harmonic.0[axis]).max().unwrap_or(0))
    }

    /// The heights at each x and then each y, in shares of the periods.
    pub fn heights(&self, [xs, ys]: [&[f64]; 2]) -> Vec<f64> {
        let highest = self.orders()[1];
        let waves: Vec<Vec<C64>> = ys
            .iter()
            .map(|y| (-highest..=highest).map(|n| C64::cis(TAU * f64::from(n) * y)).collect())
            .collect();
        let mut heights = Vec::with_capacity(xs.len() * ys.len());
        for x in xs {
            let mut sums = vec![ZERO; 2 * highest as usize + 1];
            self.harmonics.iter().for_each(|&([m, n], c)| {
                sums[(n + highest) as usize] += c * C64::cis(TAU * f64::from(m) * x)
            });
            heights.extend(waves.iter().map(|waves| {
                self.mean + sums.iter().zip(waves).map(|(sum, wave)| (sum * wave).re).sum::<f64>()
            }));
        }
        heights
    }

    /// The least and the greatest height.
    pub fn extremes(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| {
            let (mut counts, mut centre, mut reach, mut best) =
                (self.orders().map(|order| 16 * order as usize + 1), [0.0; 2], [0.5; 2], 0.0);
            // Each grid covers a step of the one before, around its best point.
            for _ in 0..8 {
                let [xs, ys] = [0, 1].map(|axis| {
                    linspace(centre[axis] - reach[axis], centre[axis] + reach[axis], counts[axis])
                        .collect::<Vec<_>>()
                });
                let heights = self.heights([&xs, &ys]).into_iter().enumerate();
                let (place, height) = heights
                    .max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))
                    .unwrap_or_default();
                (centre, best) = ([xs[place / ys.len()], ys[place % ys.len()]], height);
                (reach, counts) =
                    ([0, 1].map(|axis| 2.0 * reach[axis] / counts[axis] as f64), [9; 2]);
            }
            best
        })
    }

    /// The same shape, `depth` from trough to crest, with its anchor at zero. `None` if it is flat.
    pub fn anchored(mut self, anchor: Anchor, depth: f64) -> Option<Self> {
        self.mean = 0.0;
        let [low, high] = self.extremes();
        let scale = Some(depth / (high - low)).filter(|scale| scale.is_finite())?;
        self.harmonics.iter_mut().for_each(|harmonic| harmonic.1 *= scale);
        self.mean = -scale
            * match anchor {
                Anchor::Crests => high,
                Anchor::Troughs => low,
                Anchor::Mean => 0.0,
            };
        Some(self)
    }
}

/// One interface that is not flat.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Surface {
    /// The layer whose top it is. 0 is the ground or half space.
    pub interface: usize,
    /// Its height above that interface's plane, for each unit of depth.
    pub profile: Profile,
}

/// All of a cell's surfaces. Their depth is its last parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Relief {
    /// From the bottom up.
    pub surfaces: Vec<Surface>,
    /// The depths that a design may use.
    pub depth_mm: [f64; 2],
}

impl Relief {
    /// The depth among a cell's values.
    pub fn depth_of(values: &[f64]) -> f64 {
        values[values.len() - 1]
    }

    /// How far the lowest interface reaches under its flat plane, for each unit of depth.
    pub fn trough(&self) -> f64 {
        let lowest = self.surfaces.iter().find(|surface| surface.interface == 0);
        lowest.map_or(0.0, |surface| -surface.profile.extremes()[0])
    }

    /// The depth at which two interfaces first touch, and the layer between them.
    pub fn touching(&self, stack: &Stack) -> Option<(f64, usize)> {
        let flat = Profile::from_terms([]);
        let profile = |interface: usize| {
            self.surfaces
                .iter()
                .find(|surface| surface.interface == interface)
                .map_or(&flat, |surface| &surface.profile)
        };
        let closing = stack.layers.iter().enumerate().filter_map(|(below, layer)| {
            let terms =
                [(below, 1.0), (below + 1, -1.0)].into_iter().flat_map(|(interface, sign)| {
                    let Profile { harmonics, mean } = profile(interface);
                    harmonics
                        .iter()
                        .copied()
                        .chain([([0, 0], C64::from(*mean))])
                        .map(move |(orders, c)| (orders, [sign * c.re, -sign * c.im]))
                });
            let rate = Profile::from_terms(terms).extremes()[1];
            (rate > 1e-9).then(|| (layer.thickness_mm / rate, below + 1))
        });
        closing.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The depth as a parameter that follows so many `pieces` of metal.
    pub fn parameter(&self, stack: &Stack, period_mm: [f64; 2], pieces: usize) -> Parameter {
        let touching = self.touching(stack).map_or(f64::INFINITY, |(depth, _)| 0.999 * depth);
        Parameter {
            name: "depth_mm".into(),
            bounds: self.depth_mm,
            limits: [0.0, touching.min(100.0 * extent(period_mm)[1])],
            axis: None,
            piece: pieces,
            ratio: 1.0,
            kind: crate::cell::ParameterKind::Length,
        }
    }
}

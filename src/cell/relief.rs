//! Smooth surfaces that repeat with the cell, all driven by one depth.

use super::{Parameter, ParameterKind};
use crate::math::{C64, ZERO, extent, linspace};
use crate::media::Stack;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// The highest order of a profile's harmonics.
pub const MAX_PROFILE_ORDER: i32 = 32;

/// A part of a harmonic that is under this share of the largest harmonic is taken for rounding.
const ROUNDING_SHARE: f64 = 1e-9;

/// The search for a crest starts from so many samples in the period of the fastest harmonic. Fewer
/// would be faster, and likelier to start on a crest that is not the highest.
const SEARCH_SAMPLES_PER_PERIOD: usize = 16;

/// The samples along each side of every later grid of that search.
const SEARCH_SAMPLES_PER_SIDE: usize = 9;

/// Its grids. Each later one is 4.5 times finer, and so is 20 times nearer to the crest's height.
const SEARCH_GRIDS: usize = 8;

/// Two interfaces that approach by less than this for each unit of depth are parallel.
const PARALLEL: f64 = 1e-9;

/// A depth may be this share of the one at which two interfaces touch.
pub const CONTACT_SHARE: f64 = 0.999;

/// Where nothing touches, a depth may be so many periods. No series converges nearly so far.
const MAX_DEPTH_PERIODS: f64 = 100.0;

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

/// A height Σ c · exp(2πj (mx/a + ny/b)), with x and y from the cell's centre and periods a and b.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Profile {
    /// Each (m, n) but (0, 0), with its c. The height is real, so each has its conjugate at (−m, −n).
    pub harmonics: Vec<([i32; 2], C64)>,
    /// The mean height.
    pub mean: f64,
}

impl Profile {
    /// From each (m, n) with the amplitudes of its cosine and sine.
    pub fn from_terms(terms: impl IntoIterator<Item = ([i32; 2], [f64; 2])>) -> Self {
        let mut sums = BTreeMap::new();
        for ([m, n], [cos, sin]) in terms {
            *sums.entry([m, n]).or_insert(ZERO) += C64::new(cos, -sin) / 2.0;
            *sums.entry([-m, -n]).or_insert(ZERO) += C64::new(cos, sin) / 2.0;
        }
        let mean = sums.remove(&[0, 0]).unwrap_or_default().re;

        // Rounding must not spoil a symmetry, which halves the work and steadies the sums.
        let largest = sums.values().map(|c| c.norm()).fold(0.0, f64::max);
        let cleaned = |part: f64| if part.abs() > ROUNDING_SHARE * largest { part } else { 0.0 };
        let harmonics = sums
            .into_iter()
            .map(|(indices, c)| (indices, C64::new(cleaned(c.re), cleaned(c.im))))
            .filter(|&(_, c)| c != ZERO)
            .collect();

        Self { harmonics, mean }
    }

    /// Grooves along y: cos(2πx/a)/2.
    pub fn grooves() -> Self {
        Self::from_terms([([1, 0], [0.5, 0.0])])
    }

    /// (cos 2πx/a + cos 2πy/b)/4, the surface of Bruno and Reitich 1993, eq. (31).
    pub fn bisinusoid() -> Self {
        Self::from_terms([([1, 0], [0.25, 0.0]), ([0, 1], [0.25, 0.0])])
    }

    /// The harmonics up to `order` of `heights` on an even grid over one cell.
    ///
    /// The `places` along x and y are shares of the periods. Among the heights, y changes fastest.
    pub fn from_samples(places: &[Vec<f64>; 2], heights: &[f64], order: i32) -> Self {
        let [xs, ys] = places;
        let phasor = |index: i32, place: f64| C64::cis(-TAU * f64::from(index) * place);

        // A harmonic at or above half the number of samples could not be told from a lower one.
        let [highest_m, highest_n] = [xs, ys].map(|axis| order.min((axis.len() as i32 - 1) / 2));

        let mut terms = Vec::new();
        for n in -highest_n..=highest_n {
            let phasors: Vec<C64> = ys.iter().map(|&y| phasor(n, y)).collect();
            let along_y: Vec<C64> = heights
                .chunks_exact(ys.len())
                .map(|column| column.iter().zip(&phasors).map(|(z, phasor)| phasor * z).sum())
                .collect();

            for m in -highest_m..=highest_m {
                let sum: C64 = xs.iter().zip(&along_y).map(|(&x, sum)| sum * phasor(m, x)).sum();
                terms.push(real_part([m, n], sum / heights.len() as f64));
            }
        }
        Self::from_terms(terms)
    }

    /// The highest order along each axis.
    pub fn orders(&self) -> [i32; 2] {
        [0, 1]
            .map(|axis| self.harmonics.iter().map(|(indices, _)| indices[axis]).max().unwrap_or(0))
    }

    /// The heights on a grid of places, which are shares of the periods. Among them y changes fastest.
    pub fn heights(&self, [xs, ys]: [&[f64]; 2]) -> Vec<f64> {
        let [_, highest_n] = self.orders();
        let phasor = |index: i32, place: f64| C64::cis(TAU * f64::from(index) * place);
        let phasors_by_y: Vec<Vec<C64>> =
            ys.iter().map(|&y| (-highest_n..=highest_n).map(|n| phasor(n, y)).collect()).collect();

        let mut heights = Vec::with_capacity(xs.len() * ys.len());
        for &x in xs {
            // At one x, the sum over m leaves a series in y alone.
            let mut series = vec![ZERO; 2 * highest_n as usize + 1];
            for &([m, n], c) in &self.harmonics {
                series[(n + highest_n) as usize] += c * phasor(m, x);
            }

            for phasors in &phasors_by_y {
                let ripple: f64 =
                    series.iter().zip(phasors).map(|(c, phasor)| (c * phasor).re).sum();
                heights.push(self.mean + ripple);
            }
        }
        heights
    }

    /// The least and the greatest height.
    pub fn extremes(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| self.extreme(sign))
    }

    /// The height that is greatest when multiplied by `sign`, found on ever finer grids.
    fn extreme(&self, sign: f64) -> f64 {
        let mut counts = self.orders().map(|order| SEARCH_SAMPLES_PER_PERIOD * order as usize + 1);
        let mut centre = [0.0; 2];
        let mut reach = [0.5; 2];
        let mut extreme = 0.0;

        for _ in 0..SEARCH_GRIDS {
            let [xs, ys]: [Vec<f64>; 2] = [0, 1].map(|axis| {
                linspace(centre[axis] - reach[axis], centre[axis] + reach[axis], counts[axis])
                    .collect()
            });
            let (best, height) = (self.heights([&xs, &ys]).into_iter().enumerate())
                .max_by(|(_, a), (_, b)| (sign * a).total_cmp(&(sign * b)))
                .unwrap_or_default();
            extreme = height;

            // The next grid covers about a step of this one on each side of its best point.
            centre = [xs[best / ys.len()], ys[best % ys.len()]];
            reach = [0, 1].map(|axis| 2.0 * reach[axis] / counts[axis] as f64);
            counts = [SEARCH_SAMPLES_PER_SIDE; 2];
        }
        extreme
    }

    /// The same shape, `depth` from trough to crest, with its anchor at zero. `None` if it is flat.
    pub fn anchored(mut self, anchor: Anchor, depth: f64) -> Option<Self> {
        self.mean = 0.0;
        let [trough, crest] = self.extremes();
        let scale = depth / (crest - trough);
        if !scale.is_finite() {
            return None;
        }

        for (_, c) in &mut self.harmonics {
            *c *= scale;
        }
        let anchor_height = match anchor {
            Anchor::Crests => crest,
            Anchor::Troughs => trough,
            Anchor::Mean => 0.0,
        };
        self.mean = -scale * anchor_height;
        Some(self)
    }

    /// Its height times a `factor`, as terms for [`Self::from_terms`].
    fn scaled_terms(&self, factor: f64) -> impl Iterator<Item = ([i32; 2], [f64; 2])> {
        let constant = ([0, 0], C64::from(self.mean));
        let terms = self.harmonics.iter().copied().chain([constant]);
        terms.map(move |(indices, c)| real_part(indices, c * factor))
    }
}

/// The real part of a harmonic with the amplitude `c`, as a term for [`Profile::from_terms`].
fn real_part(indices: [i32; 2], c: C64) -> ([i32; 2], [f64; 2]) {
    (indices, [c.re, -c.im])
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

/// The two faces of a layer touching.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    /// The least depth at which they do.
    pub depth_mm: f64,
    /// The layer, counted from 1.
    pub layer: usize,
}

impl Relief {
    /// The depth among a cell's values.
    pub fn depth_of(values: &[f64]) -> f64 {
        values[values.len() - 1]
    }

    /// The profile of an interface, unless that is flat.
    fn profile(&self, interface: usize) -> Option<&Profile> {
        let surface = self.surfaces.iter().find(|surface| surface.interface == interface)?;
        Some(&surface.profile)
    }

    /// How far the lowest interface reaches under its flat plane, for each unit of depth.
    pub fn trough(&self) -> f64 {
        self.profile(0).map_or(0.0, |profile| -profile.extremes()[0])
    }

    /// Where two interfaces first touch as the depth grows, if any ever do.
    pub fn first_contact(&self, stack: &Stack) -> Option<Contact> {
        let flat = Profile::from_terms([]);

        let mut contacts = Vec::new();
        for (below, layer) in stack.layers.iter().enumerate() {
            let floor = self.profile(below).unwrap_or(&flat);
            let ceiling = self.profile(below + 1).unwrap_or(&flat);

            // The layer thins fastest where its floor rises most against its ceiling.
            let thinning =
                Profile::from_terms(floor.scaled_terms(1.0).chain(ceiling.scaled_terms(-1.0)));
            let [_, fastest] = thinning.extremes();
            if fastest > PARALLEL {
                contacts.push(Contact { depth_mm: layer.thickness_mm / fastest, layer: below + 1 });
            }
        }
        contacts.into_iter().min_by(|a, b| a.depth_mm.total_cmp(&b.depth_mm))
    }

    /// The depth as a parameter that follows so many `pieces` of metal.
    pub fn parameter(&self, stack: &Stack, period_mm: [f64; 2], pieces: usize) -> Parameter {
        let [_, longer_period_mm] = extent(period_mm);
        let mut deepest_mm = MAX_DEPTH_PERIODS * longer_period_mm;
        if let Some(contact) = self.first_contact(stack) {
            deepest_mm = deepest_mm.min(CONTACT_SHARE * contact.depth_mm);
        }

        Parameter {
            name: "depth_mm".into(),
            bounds: self.depth_mm,
            limits: [0.0, deepest_mm],
            axis: None,
            piece: pieces,
            ratio: 1.0,
            kind: ParameterKind::Length,
        }
    }
}

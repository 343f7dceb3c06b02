//! One Gaussian between the profiles of two sides, along one axis.
//!
//! A Gaussian separates in x and y, so its share of the matrix is a product of two *overlaps*. For
//! profiles with the spectra P and P′, whose centres are d apart, the overlap is
//!
//! ```text
//! X = (1/π) ∫₀^∞ P(k) P′(k) exp(−t k²) s(k d) dk        eq. (5)
//! ```
//!
//! where s is the cosine for profiles of like parity. Otherwise it is the sine if the tested one is
//! odd, and its negative if that is even. The equation is that of docs/method/whole-panel.md.

use crate::cell::mom::gaussians::SPATIAL_REACH;
use crate::cell::mom::{CHARGE, CURRENT, Profiles, Spectra};
use crate::cell::split::{LineSums, Placement, Reading};
use crate::math::C64;
use crate::math::dense::vectorized;
use crate::math::interpolation::Cubic;
use crate::math::single::{Factor, add_product, padded};
use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

/// The table of spectra has this many nodes in each unit of k·side/2, as `split`'s has.
const NODES_PER_RADIAN: f64 = 16.0;
/// It is made in pages of so many nodes, each when it is first needed.
const PAGE: usize = 1024;

/// An integral ends at this over √t, where its Gaussian is down to 1e-6.
const SPECTRAL_END: f64 = 3.7;

/// Two pieces count as no nearer than this share of the period, which bounds the points of an
/// integral. The comparison with the cell solver shows what that leaves out.
pub const LEAST_DISTANCE: f64 = 5e-4;

/// A tested side and a source side along one axis.
#[derive(Clone, Copy)]
pub struct TwoSides {
    /// Their lengths.
    pub sides_mm: [f64; 2],
    /// From the centre of the tested one to that of the source.
    pub apart_mm: f64,
}

/// The overlaps of some Gaussians.
pub struct Overlaps {
    order: usize,
    /// A padded row for each Gaussian: by kind, then tested profile, then source profile.
    values: Vec<f32>,
}

impl Overlaps {
    fn zeros(order: usize, terms: usize) -> Self {
        Self { order, values: vec![0.0; terms * padded(2 * order * order)] }
    }

    /// For one Gaussian and one `tested` profile of a `kind`, its overlap with each source profile.
    #[inline]
    pub fn row(&self, term: usize, kind: usize, tested: usize) -> &[f32] {
        let order = self.order;
        &self.values[term * padded(2 * order * order) + (kind * order + tested) * order..][..order]
    }

    /// The same for every Gaussian, as the rows of a matrix.
    pub fn by_term(&self, kind: usize, tested: usize) -> Factor<'_> {
        let order = self.order;
        let stride = padded(2 * order * order);
        let first = self.values.get((kind * order + tested) * order..).unwrap_or_default();
        Factor::new(first, [self.values.len() / stride, order], stride)
    }

    /// Those of a side with itself, from `split`'s tables: so many `consecutive` Gaussians and then the
    /// sparse ones, which make `terms` in all.
    pub fn on_one_side(
        sums: &LineSums,
        reading: Reading,
        axis: usize,
        at: Placement,
        period_mm: f64,
        [consecutive, terms]: [usize; 2],
    ) -> Self {
        let order = sums.profiles.count();
        let mut overlaps = Self::zeros(order, terms);
        let stencils = sums.isolated_stencils(reading, axis, at, consecutive);

        let rows = overlaps.values.chunks_exact_mut(padded(2 * order * order));
        for (row, stencil) in rows.zip(stencils) {
            let nodes = stencil.nodes.map(|node| sums.isolated(node));
            for kind in [CHARGE, CURRENT] {
                for tested in 0..order {
                    for source in (tested % 2..=tested).step_by(2) {
                        let pair = kind * sums.pairs.alike
                            + usize::from(sums.pairs.numbers(tested)[source]);
                        let weighted = nodes.iter().zip(stencil.weights[kind]);
                        let line_sum: f64 =
                            weighted.map(|(node, weight)| node[pair] * weight).sum();

                        // A line sum is the overlap times the period.
                        let overlap = (line_sum / period_mm) as f32;
                        row[(kind * order + tested) * order + source] = overlap;
                        row[(kind * order + source) * order + tested] = overlap;
                    }
                }
            }
        }
        overlaps
    }
}

/// The spectra of the profiles' charges, against k·side/2.
pub struct SpectrumTable {
    profiles: Profiles,
    /// Each page has a row of profiles for each of its nodes, from the one before its first to two past
    /// its last.
    pages: Vec<OnceLock<Vec<f32>>>,
}

impl SpectrumTable {
    /// For sides of up to so many times the shorter period.
    pub fn new(profiles: Profiles, longest_side: f64) -> Self {
        let highest = SPECTRAL_END * SPATIAL_REACH.sqrt() / LEAST_DISTANCE * longest_side / 2.0;
        let pages = (highest * NODES_PER_RADIAN) as usize / PAGE + 2;
        Self { profiles, pages: vec![OnceLock::new(); pages] }
    }

    fn make_page(&self, page: usize) -> Vec<f32> {
        let argument = |row: usize| ((page * PAGE + row) as f64 - 1.0) / NODES_PER_RADIAN;
        let mut spectra = Spectra::default();
        self.profiles.spectra(2.0, (0..PAGE + 3).map(argument), &mut spectra);
        (0..PAGE + 3).flat_map(|row| spectra.at(row, CHARGE)).map(|&value| value as f32).collect()
    }

    /// Writes each profile's spectrum at the wavenumber `k`, or its slope with respect to the side.
    #[inline(always)]
    fn read(&self, reading: Reading, k: f64, side_mm: f64, out: &mut [f32]) {
        let position = k * side_mm / 2.0 * NODES_PER_RADIAN;
        let page = position as usize / PAGE;
        let rows = self.pages[page].get_or_init(|| self.make_page(page));

        let on_page = position - (page * PAGE) as f64 + 1.0;
        let mut cubic = Cubic::uniform(on_page);
        if reading == Reading::Slope {
            cubic.weights = Cubic::uniform_slopes(on_page).map(|slope| slope * position / side_mm);
        }
        let nodes = rows[cubic.first * out.len()..].chunks_exact(out.len());
        out.fill(0.0);
        for (node, weight) in nodes.zip(cubic.weights) {
            for (sum, value) in out.iter_mut().zip(node) {
                *sum += weight as f32 * value;
            }
        }
    }

    /// The overlaps of the Gaussians with these `widths`, which fall, between a tested and a source
    /// side, or their slopes with respect to the tested one.
    pub fn overlaps(&self, reading: Reading, widths: &[f64], sides: TwoSides) -> Overlaps {
        let TwoSides { sides_mm, apart_mm } = sides;
        let order = self.profiles.count();
        let mut overlaps = Overlaps::zeros(order, widths.len());
        let Some(narrowest) = widths.last() else { return overlaps };

        // The midpoint rule adds images of the source, which this step puts out of reach.
        let reach_mm = (SPATIAL_REACH * widths[0]).sqrt();
        let step = TAU / (apart_mm.abs() + (sides_mm[0] + sides_mm[1]) / 2.0 + reach_mm);
        let points_for = |width: f64| (SPECTRAL_END / width.sqrt() / step) as usize + 1;

        let products = vectorized(
            #[inline(always)]
            || match order {
                // The usual order, for which the compiler can then unroll the loops.
                8 => self.products(8, reading, step, points_for(*narrowest), sides),
                _ => self.products(order, reading, step, points_for(*narrowest), sides),
            },
        );

        let row_length = padded(2 * order * order);
        for (row, &width) in overlaps.values.chunks_exact_mut(row_length).zip(widths) {
            let weights = gaussian_weights(width, step, points_for(width));
            add_product(row, Factor::row(&weights), &products, row_length);
        }
        overlaps
    }

    /// The integrand of eq. (5) without its Gaussian, at each point of the rule, in padded rows.
    #[inline(always)]
    fn products(
        &self,
        order: usize,
        reading: Reading,
        step: f64,
        points: usize,
        TwoSides { sides_mm, apart_mm }: TwoSides,
    ) -> Vec<f32> {
        let row_length = padded(2 * order * order);
        let mut products = vec![0.0; points * row_length];
        let mut buffers = vec![0.0; 4 * order];
        let (tested, rest) = buffers.split_at_mut(order);
        let (source, for_parities) = rest.split_at_mut(order);

        let advance = C64::cis(step * apart_mm);
        let mut phasor = C64::cis(step * apart_mm / 2.0);
        for (point, row) in products.chunks_exact_mut(row_length).enumerate() {
            let k = (point as f64 + 0.5) * step;
            self.read(reading, k, sides_mm[0], tested);
            self.read(Reading::Value, k, sides_mm[1], source);

            // The source's spectra times s(kd), for an even tested profile and for an odd one.
            let [cos, sin] = [phasor.re as f32, phasor.im as f32];
            for profile in 0..order {
                let [for_even, for_odd] = if profile % 2 == 0 { [cos, sin] } else { [-sin, cos] };
                for_parities[profile] = source[profile] * for_even;
                for_parities[order + profile] = source[profile] * for_odd;
            }
            phasor *= advance;

            // A current's spectrum is its charge's over k. Profile 0 has no current, and no function
            // gives it one.
            let per_current = (k * k).recip() as f32;
            let (charges, currents) = row.split_at_mut(order * order);
            for profile in 0..order {
                let factors = &for_parities[profile % 2 * order..][..order];
                let charges = &mut charges[profile * order..][..order];
                let currents = &mut currents[profile * order..][..order];
                for other in 0..order {
                    charges[other] = tested[profile] * factors[other];
                    currents[other] = charges[other] * per_current;
                }
            }
        }
        products
    }
}

/// The weights of the midpoint rule times exp(−t k²)/π, by a recurrence in place of exponentials.
fn gaussian_weights(width: f64, step: f64, points: usize) -> Vec<f32> {
    let exponent = width * step * step;
    let change = (-2.0 * exponent).exp();
    let mut ratio = change;
    let mut weight = (-exponent / 4.0).exp() * step / PI;

    let mut weights = Vec::with_capacity(points);
    for _ in 0..points {
        weights.push(weight as f32);
        weight *= ratio;
        ratio *= change;
    }
    weights
}

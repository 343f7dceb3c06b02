//! The one-dimensional shapes from which the currents on a patch are built.
//!
//! A profile is a distribution of charge across one side, Σ c_r T_r(x)/√(1 − x²), whose spectrum
//! is Σ c_r J_r(k·side/2). The current that goes with it has that spectrum over k. Profile i has
//! the parity of i. Only profile 0 holds net charge, so it alone has no current.

use super::MAX_BASIS_ORDER;
use crate::math::bessel;

/// Selects the spectrum of charge.
pub const CHARGE: usize = 0;
/// Selects the spectrum of current.
pub const CURRENT: usize = 1;

/// Profiles that are evaluated together.
const GROUP: usize = 8;

/// Graded profiles mix the polynomials below this degree.
const GRADED_DEGREES: usize = 42;

/// Where each pair of edge profiles enters the graded family, and how fast its c_r decay with r.
const EDGE_PROFILES: [(usize, f64); 3] = [(2, 0.22), (4, 0.06), (7, 0.45)];

/// A sequence of profiles, in which each basis contains all smaller ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Profile r is the polynomial T_r.
    Plain,
    /// Low polynomials, and among them a few profiles that crowd toward the edges. Those resolve
    /// corners and thin layers, which would take plain polynomials of thrice the degree.
    Graded,
}

/// A value that is bilinear in the currents of polynomials r and p, over the square of half the side,
/// from the same of their charges: J_r(kh)/k = h (J_r−1 + J_r+1)/2r.
pub fn of_currents(of_charges: &dyn Fn(usize, usize) -> f64, r: usize, p: usize) -> f64 {
    if r * p == 0 {
        return 0.0;
    }
    let around = of_charges(r - 1, p - 1)
        + of_charges(r - 1, p + 1)
        + of_charges(r + 1, p - 1)
        + of_charges(r + 1, p + 1);
    around / (4 * r * p) as f64
}

/// The first profiles of a family.
#[derive(Clone)]
pub struct Profiles {
    count: usize,
    degrees: usize,
    /// For each group of profiles, their coefficients of each degree.
    coefficients: Vec<[f64; GROUP]>,
}

impl Profiles {
    /// The first `count` profiles.
    pub fn new(family: Family, count: usize) -> Self {
        let degrees = if family == Family::Plain { count } else { GRADED_DEGREES };
        let mut profiles: Vec<Vec<f64>> = Vec::new();
        let mut edges_used = 0;
        for i in 0..count {
            let edge = EDGE_PROFILES.iter().find(|e| family == Family::Graded && e.0 == i / 2);
            let mut profile = vec![0.0; degrees];
            if let Some((_, decay)) = edge {
                // The signs undo the phase j^r that is dropped from each spectrum.
                for (r, sign) in (2 + i % 2..degrees).step_by(2).zip([1.0, -1.0].iter().cycle()) {
                    profile[r] = sign * (-decay * r as f64).exp();
                }
                edges_used += 1;
            } else {
                profile[i - edges_used] = 1.0;
            }
            orthonormalize(&mut profile, &profiles);
            profiles.push(profile);
        }
        let row = |group: &[Vec<f64>], r: usize| {
            std::array::from_fn(|i| group.get(i).map_or(0.0, |profile| profile[r]))
        };
        let coefficients = profiles
            .chunks(GROUP)
            .flat_map(|group| (0..degrees).map(move |r| row(group, r)))
            .collect();
        Self { count, degrees, coefficients }
    }

    /// How many profiles there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// How many polynomials they are made of.
    pub fn degrees(&self) -> usize {
        self.degrees
    }

    /// A value for each of the `pairs` of profiles, from one that is bilinear in two polynomials.
    pub fn combine(&self, pairs: &super::Pairs, value: &dyn Fn(usize, usize) -> f64) -> Vec<f64> {
        let terms = |i: usize| {
            (0..self.degrees)
                .map(move |r| (r, self.coefficients[i / GROUP * self.degrees + r][i % GROUP]))
                .filter(|term| term.1 != 0.0)
        };
        let mut combined = vec![0.0; pairs.count()];
        for (i, j) in (0..self.count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            combined[usize::from(pairs.numbers(i)[j])] =
                terms(i).flat_map(|(r, a)| terms(j).map(move |(p, b)| a * b * value(r, p))).sum();
        }
        combined
    }

    /// Evaluates every profile of a side at each of the wavenumbers.
    pub fn spectra(&self, side_mm: f64, wavenumbers: impl Iterator<Item = f64>, out: &mut Spectra) {
        out.count = self.count;
        out.values.clear();
        let mut buffer = [0.0; GRADED_DEGREES];
        let bessels = &mut buffer[..self.degrees];
        for k in wavenumbers {
            // The current's spectrum is 0/0 at k = 0 and flat beside it.
            let k = if (k * side_mm).abs() < 1e-12 { 1e-12 / side_mm } else { k };
            bessel::orders(k * side_mm / 2.0, bessels);
            let mut charge = [0.0; MAX_BASIS_ORDER];
            let live = bessels.iter().rposition(|&bessel| bessel != 0.0).map_or(0, |last| last + 1);
            // A few profiles at a time, so that their sums stay in registers.
            for (group, sums) in charge[..self.count.next_multiple_of(GROUP)]
                .as_chunks_mut::<GROUP>()
                .0
                .iter_mut()
                .enumerate()
            {
                let mut group_sums = [0.0; GROUP];
                for (bessel, row) in
                    bessels[..live].iter().zip(&self.coefficients[group * self.degrees..])
                {
                    (0..GROUP).for_each(|i| group_sums[i] += row[i] * bessel);
                }
                *sums = group_sums;
            }
            let charge = &charge[..self.count];
            out.values.extend_from_slice(charge);
            out.values.push(0.0);
            out.values.extend(charge[1..].iter().map(|value| value * k.recip()));
        }
    }
}

/// Gram-Schmidt, twice for accuracy. Without it the edge profiles are nearly dependent.
fn orthonormalize(profile: &mut [f64], earlier: &[Vec<f64>]) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for other in earlier.iter().chain(earlier) {
        let overlap = dot(profile, other);
        profile.iter_mut().zip(other).for_each(|(c, o)| *c -= overlap * o);
    }
    let norm = dot(profile, profile).sqrt();
    profile.iter_mut().for_each(|c| *c /= norm);
}

/// The spectra of all profiles of one side, at a list of wavenumbers.
#[derive(Clone, Default)]
pub struct Spectra {
    count: usize,
    values: Vec<f64>,
}

impl Spectra {
    /// One value a profile, of the [`CHARGE`] or the [`CURRENT`], at the given wavenumber's index.
    #[inline(always)]
    pub fn at(&self, index: usize, kind: usize) -> &[f64] {
        &self.values[(2 * index + kind) * self.count..][..self.count]
    }
}

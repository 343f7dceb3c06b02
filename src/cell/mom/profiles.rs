//! The one-dimensional shapes from which the currents on a rectangle are built.
//!
//! A *profile* is a distribution of charge across one side, of half length h. It is a sum of
//! Chebyshev polynomials T_r, weighted by the singularity of an edge, as in Florencio et al. 2015,
//! eqs. (30) and (31). Each polynomial carries the constant phasor (−j)^r, which makes its
//! spectrum a real Bessel function:
//!
//! ```text
//! charge    Σ c_r (−j)^r T_r(x/h) / √(1 − x²/h²)      spectrum  P(k) = Σ c_r J_r(kh)
//! current   its integral along the side               spectrum  C(k) = P(k) / k
//! ```
//!
//! Profile i has the parity of i. Only profile 0 holds net charge, so it alone has no current.
//! See eqs. (8) and (9) of the theory note.

use super::{MAX_BASIS_ORDER, Pairs};
use crate::math::bessel;
use std::array;

/// Selects the spectrum of charge.
pub const CHARGE: usize = 0;
/// Selects the spectrum of current.
pub const CURRENT: usize = 1;

/// Profiles that are evaluated together, so that their sums stay in registers.
const GROUP: usize = 8;

/// Graded profiles mix the polynomials below this degree.
const GRADED_DEGREES: usize = 42;

/// The current's spectrum is 0/0 at k = 0 and flat beside it, so |k| times the side is kept from
/// falling below this.
const LEAST_PHASE: f64 = 1e-12;

/// An even and an odd profile that crowd toward the edges, with c_r = ±exp(−decay · r).
struct EdgeProfiles {
    /// The number of the even one in the graded family. The odd one follows it.
    first: usize,
    decay: f64,
}

/// The edge profiles of the graded family. The slower the decay, the nearer to the edge the charge
/// lies. Eight graded profiles do about as well as twenty plain polynomials. The test of `split`
/// against every reference row holds the choice.
const EDGE_PROFILES: [EdgeProfiles; 3] = [
    EdgeProfiles { first: 4, decay: 0.22 },
    EdgeProfiles { first: 8, decay: 0.06 },
    EdgeProfiles { first: 14, decay: 0.45 },
];

/// A sequence of profiles, in which each basis contains all smaller ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Profile r is the polynomial T_r.
    Plain,
    /// Low polynomials, and among them a few profiles that crowd toward the edges. Those resolve
    /// corners and thin layers, which would take plain polynomials of thrice the degree.
    Graded,
}

impl Family {
    /// The decay of the coefficients of a profile, if it is an edge profile.
    fn edge_decay(self, profile: usize) -> Option<f64> {
        match self {
            Self::Plain => None,
            Self::Graded => EDGE_PROFILES
                .iter()
                .find(|edge| edge.first / 2 == profile / 2)
                .map(|edge| edge.decay),
        }
    }
}

/// A bilinear form of the currents of polynomials r and p, over h², from the same form of charges.
///
/// It rests on the recurrence J_r(kh)/k = h (J_{r−1} + J_{r+1}) / 2r.
pub fn current_form(charge_form: &dyn Fn(usize, usize) -> f64, r: usize, p: usize) -> f64 {
    if r == 0 || p == 0 {
        return 0.0;
    }

    let neighbours = charge_form(r - 1, p - 1)
        + charge_form(r - 1, p + 1)
        + charge_form(r + 1, p - 1)
        + charge_form(r + 1, p + 1);
    neighbours / (4 * r * p) as f64
}

/// The first profiles of a family.
#[derive(Clone)]
pub struct Profiles {
    count: usize,
    degrees: usize,
    /// For each group of profiles and then each degree r, their coefficients c_r.
    coefficients: Vec<[f64; GROUP]>,
}

impl Profiles {
    /// The first `count` profiles.
    pub fn new(family: Family, count: usize) -> Self {
        let degrees = match family {
            Family::Plain => count,
            Family::Graded => GRADED_DEGREES,
        };

        let mut profiles: Vec<Vec<f64>> = Vec::new();
        let mut next_degree = 0;
        for i in 0..count {
            let mut profile = vec![0.0; degrees];
            if let Some(decay) = family.edge_decay(i) {
                // Alternating signs undo the phasors (−j)^r, so that the polynomials add at the edges.
                let of_like_parity = (2 + i % 2..degrees).step_by(2);
                for (r, sign) in of_like_parity.zip([1.0, -1.0].iter().cycle()) {
                    profile[r] = sign * (-decay * r as f64).exp();
                }
            } else {
                profile[next_degree] = 1.0;
                next_degree += 1;
            }
            orthonormalize(&mut profile, &profiles);
            profiles.push(profile);
        }

        let mut coefficients = Vec::new();
        for group in profiles.chunks(GROUP) {
            for r in 0..degrees {
                coefficients.push(array::from_fn(|i| group.get(i).map_or(0.0, |own| own[r])));
            }
        }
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

    /// The degree and the coefficient of each polynomial in one profile.
    pub fn terms(&self, profile: usize) -> impl Iterator<Item = (usize, f64)> {
        let rows = &self.coefficients[profile / GROUP * self.degrees..][..self.degrees];
        let coefficients = rows.iter().map(move |row| row[profile % GROUP]);
        coefficients.enumerate().filter(|&(_, coefficient)| coefficient != 0.0)
    }

    /// A symmetric bilinear form of each of the `pairs` of profiles on one patch, from the same
    /// `form` of two polynomials.
    pub fn combine(&self, pairs: &Pairs, form: &dyn Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut combined = vec![0.0; pairs.count()];
        for i in 0..self.count {
            for j in 0..=i {
                combined[usize::from(pairs.numbers(i)[j])] = self
                    .terms(i)
                    .flat_map(|(r, a)| self.terms(j).map(move |(p, b)| a * b * form(r, p)))
                    .sum();
            }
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
            let k = if (k * side_mm).abs() < LEAST_PHASE { LEAST_PHASE / side_mm } else { k };
            bessel::orders(k * side_mm / 2.0, bessels);

            let mut charges = [0.0; MAX_BASIS_ORDER];
            self.sum_polynomials(bessels, &mut charges);
            let charges = &charges[..self.count];

            // The charges, then the currents, of which profile 0 has none.
            out.values.extend_from_slice(charges);
            out.values.push(0.0);
            out.values.extend(charges[1..].iter().map(|charge| charge * k.recip()));
        }
    }

    /// Σ c_r J_r for each profile, from the `bessels` J_r.
    #[inline(always)]
    fn sum_polynomials(&self, bessels: &[f64], out: &mut [f64; MAX_BASIS_ORDER]) {
        // At a small argument the high orders are exactly zero, and are skipped.
        let nonzero = bessels.iter().rposition(|&bessel| bessel != 0.0).map_or(0, |last| last + 1);

        let (groups, _) = out[..self.count.next_multiple_of(GROUP)].as_chunks_mut::<GROUP>();
        for (group, out) in groups.iter_mut().enumerate() {
            let rows = &self.coefficients[group * self.degrees..];
            let mut sums = [0.0; GROUP];
            for (bessel, row) in bessels[..nonzero].iter().zip(rows) {
                for (sum, coefficient) in sums.iter_mut().zip(row) {
                    *sum += coefficient * bessel;
                }
            }
            *out = sums;
        }
    }
}

/// Gram-Schmidt, twice for accuracy. Without it the edge profiles are nearly dependent.
fn orthonormalize(profile: &mut [f64], earlier: &[Vec<f64>]) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

    for other in earlier.iter().chain(earlier) {
        let overlap = dot(profile, other);
        for (own, theirs) in profile.iter_mut().zip(other) {
            *own -= overlap * theirs;
        }
    }

    let norm = dot(profile, profile).sqrt();
    for coefficient in profile {
        *coefficient /= norm;
    }
}

/// The spectra of all profiles of one side, at a list of wavenumbers.
#[derive(Clone, Default)]
pub struct Spectra {
    count: usize,
    /// By wavenumber, then kind, then profile.
    values: Vec<f64>,
}

impl Spectra {
    /// One value a profile, of the [`CHARGE`] or the [`CURRENT`], at the given wavenumber's index.
    #[inline(always)]
    pub fn at(&self, index: usize, kind: usize) -> &[f64] {
        &self.values[(2 * index + kind) * self.count..][..self.count]
    }
}

//! What is to be expanded, and which Floquet harmonics each order of the series involves.
//!
//! A product with a profile moves a harmonic by the indices of one of the profile's terms. Order n
//! therefore holds only harmonics that are n such moves from the incident one, and of those it
//! needs only the ones that can still reach a wanted harmonic by the last order. Leaving out the
//! rest is exact: no harmonic is ever truncated.

use super::SurfaceCell;
use super::flat::{Harmonic, Media};
use crate::cell::{Profile, Surface};
use crate::math::C64;
use crate::math::scalar::Scalar;
use crate::media::{Incidence, Lattice};
use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};

/// The indices of the specular harmonic, and of a profile's constant term.
const ORIGIN: [i32; 2] = [0, 0];

/// The mean width of an order's set of harmonics along an axis, for each order of the expansion and
/// unit of bandwidth. The set widens until half-way and then narrows, which alone gives a half.
/// It serves only to estimate the work.
const MEAN_WIDTH: f64 = 0.55;

/// Solving the flat stack for a harmonic counts as the work of so many terms of each profile.
const TERMS_PER_SOLVE: f64 = 2.0;

/// One term c·exp(jG·r) of a profile, where G is a vector of the reciprocal lattice.
#[derive(Clone, Copy)]
pub struct FourierTerm {
    /// The indices of G.
    pub indices: [i32; 2],
    /// c, when the variable of the series is 1.
    pub amplitude_mm: C64,
}

/// An interface whose height is the variable of the series times a Fourier series.
#[derive(Clone)]
pub struct Ripple {
    /// The interface, counted from 0 at the bottom.
    pub interface: usize,
    /// A constant term may be among them.
    pub terms: Vec<FourierTerm>,
}

impl Ripple {
    fn new(interface: usize, profile: &Profile, mean: f64, unit_mm: f64) -> Self {
        let constant = (mean != 0.0).then_some((ORIGIN, C64::from(mean)));
        let terms = (profile.harmonics.iter().copied().chain(constant))
            .map(|(indices, c)| FourierTerm { indices, amplitude_mm: c * unit_mm })
            .collect();
        Self { interface, terms }
    }
}

/// Rippled media under a plane wave.
#[derive(Clone)]
pub struct Problem {
    /// The lattice that the ripples repeat on.
    pub lattice: Lattice,
    /// The flat stack.
    pub media: Media,
    /// From the bottom up.
    pub ripples: Vec<Ripple>,
    /// The direction of the specular harmonic.
    pub incidence: Incidence,
    /// The harmonic that comes down.
    pub incident: [i32; 2],
    /// The distinct harmonics whose amplitudes are wanted.
    pub wanted: Vec<[i32; 2]>,
    /// The variable of the series is the depth over this length, which keeps the coefficients
    /// within the range of floating point.
    pub unit_mm: f64,
    /// The mean height, for each unit of depth, that is left out of the ripples. Whoever sums the
    /// series must move its reference plane by that, as in hops.md (17).
    pub omitted_mean: f64,
}

impl Problem {
    /// The problem of a cell's specular harmonic.
    pub fn new(cell: &SurfaceCell, incidence: Incidence) -> Self {
        let SurfaceCell { lattice, stack, relief } = cell;
        let unit_mm = lattice.period_mm[0].min(lattice.period_mm[1]) / 2.0;

        // Raising a lone surface only multiplies each wave by a known factor, and the series
        // converges far better without that factor.
        let is_lone = stack.layers.is_empty();
        let omitted_mean = if is_lone { relief.surfaces[0].profile.mean } else { 0.0 };
        let ripple = |Surface { interface, profile }: &Surface| {
            let mean = if is_lone { 0.0 } else { profile.mean };
            Ripple::new(*interface, profile, mean, unit_mm)
        };

        Self {
            lattice: *lattice,
            media: Media::new(stack),
            ripples: relief.surfaces.iter().map(ripple).collect(),
            incidence,
            incident: ORIGIN,
            wanted: vec![ORIGIN],
            unit_mm,
            omitted_mean,
        }
    }

    /// One harmonic of this problem's incidence in some `media`, at the wavenumber `k0`.
    pub fn harmonic<T: Scalar>(&self, media: &Media, k0: T, indices: [i32; 2]) -> Harmonic<T> {
        let cosines = [self.incidence.u, self.incidence.v];
        let wavevector = [0, 1].map(|axis| {
            let spacing = T::real(self.lattice.spacing(axis));
            k0.times(cosines[axis]) + spacing.times(f64::from(indices[axis]))
        });
        Harmonic::new(media, k0, wavevector)
    }

    /// The indices of the terms of all ripples. The profiles are real, so each has its opposite.
    fn moves(&self) -> BTreeSet<[i32; 2]> {
        self.ripples.iter().flat_map(|ripple| &ripple.terms).map(|term| term.indices).collect()
    }

    /// The highest index along each axis of any ripple's terms.
    pub fn bandwidth(&self) -> [i32; 2] {
        let moves = self.moves();
        [0, 1].map(|axis| moves.iter().map(|indices| indices[axis]).max().unwrap_or(0))
    }

    /// Roughly how many times a harmonic meets a profile's term, in an expansion to `order`.
    pub fn convolution_count(&self, order: usize) -> f64 {
        let width = |highest: i32| 1.0 + MEAN_WIDTH * f64::from(highest) * order as f64;
        let harmonics: f64 = self.bandwidth().into_iter().map(width).product();
        let terms: f64 =
            self.ripples.iter().map(|ripple| ripple.terms.len() as f64 + TERMS_PER_SOLVE).sum();

        order as f64 * harmonics * terms
    }

    /// The harmonics that each order from 0 to `order` needs.
    pub fn harmonic_sets(&self, order: usize) -> Vec<HarmonicSet> {
        let moves = self.moves();
        let distances = self.distances_from_wanted(&moves, order);

        let mut sets = Vec::new();
        let mut reached = vec![self.incident];
        for n in 0..=order {
            let mut set = HarmonicSet::default();
            for harmonic in reached {
                if distances.get(&harmonic).is_some_and(|distance| n + distance <= order) {
                    set.insert(harmonic);
                }
            }

            reached = neighbours(&set.harmonics, &moves).collect();
            sets.push(set);
        }
        sets
    }

    /// The fewest moves from each harmonic to a wanted one, by a breadth-first search. It stops at
    /// harmonics that the incident one could not reach in the orders that are left.
    fn distances_from_wanted(
        &self,
        moves: &BTreeSet<[i32; 2]>,
        order: usize,
    ) -> HashMap<[i32; 2], usize> {
        let bandwidth = self.bandwidth();
        let mut distances: HashMap<_, _> = self.wanted.iter().map(|&wanted| (wanted, 0)).collect();
        let mut frontier = self.wanted.clone();

        for distance in 1..=order {
            let orders_left = (order - distance) as i32;
            let mut next_frontier = Vec::new();
            for harmonic in neighbours(&frontier, moves) {
                let is_reachable = (0..2).all(|axis| {
                    (harmonic[axis] - self.incident[axis]).abs() <= orders_left * bandwidth[axis]
                });
                if is_reachable && let Entry::Vacant(entry) = distances.entry(harmonic) {
                    entry.insert(distance);
                    next_frontier.push(harmonic);
                }
            }
            frontier = next_frontier;
        }
        distances
    }
}

/// Every harmonic that is one move from one of `harmonics`, with repeats.
fn neighbours(
    harmonics: &[[i32; 2]],
    moves: &BTreeSet<[i32; 2]>,
) -> impl Iterator<Item = [i32; 2]> {
    harmonics.iter().flat_map(move |&[m, n]| moves.iter().map(move |&[p, q]| [m + p, n + q]))
}

/// The harmonics of one order of the series.
#[derive(Default)]
pub struct HarmonicSet {
    /// Their indices, in the sequence in which their fields are stored.
    pub harmonics: Vec<[i32; 2]>,
    positions: HashMap<[i32; 2], usize>,
}

/// One product in the convolution of a profile with the fields of a [`HarmonicSet`].
pub struct Coupling {
    /// The position in the set of the harmonic that is multiplied.
    pub source: usize,
    /// The term that multiplies it.
    pub term: FourierTerm,
}

impl HarmonicSet {
    fn insert(&mut self, harmonic: [i32; 2]) {
        if let Entry::Vacant(entry) = self.positions.entry(harmonic) {
            entry.insert(self.harmonics.len());
            self.harmonics.push(harmonic);
        }
    }

    /// The products of this set's harmonics with a ripple's terms that fall on the harmonic (m, n).
    pub fn couplings(&self, ripple: &Ripple, [m, n]: [i32; 2]) -> impl Iterator<Item = Coupling> {
        // A field varies as exp(−jκ·r) and a term as exp(+jG·r), so a term lowers the indices.
        ripple.terms.iter().filter_map(move |&term| {
            let [p, q] = term.indices;
            Some(Coupling { source: *self.positions.get(&[m + p, n + q])?, term })
        })
    }
}

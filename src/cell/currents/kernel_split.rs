//! Each kernel between two levels of metal, as Gaussians and a remainder.
//!
//! ```text
//! g(kρ) = Σ w_q exp(−t_q kρ²) + R(kρ)        R = 0 beyond k_max        eq. (3)
//! ```
//!
//! In space the Gaussians hold the kernel's singularity, and end within a period. They make the *near
//! part* of the matrix. The remainder R holds the waves, and is smooth enough for a coarse grid. The
//! equation is that of docs/method/whole-panel.md.

use crate::cell::mom::gaussians::{EDGE, SPATIAL_REACH, TERMS, Tail, first_term, width};
use crate::cell::mom::{Sheet, pair_index};
use crate::cell::rooftop::{NearKernel, tabulate_near_kernels};
use crate::math::{C64, distinct};
use crate::media::{Frequency, Kernel, Lattice, SpectralGreen, Stack};
use std::sync::OnceLock;

/// A Gaussian is left out of a remainder where its exponent is beyond this, which is below rounding.
const NEGLIGIBLE_EXPONENT: f64 = 40.0;

/// Where an element lies, and what it is made of.
#[derive(Clone, Copy, Debug)]
pub struct Metallization {
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its resistance for each square, or zero for the stack's metal.
    pub sheet_ohm: f64,
}

/// The split kernels of one stack at one frequency.
pub struct KernelSplit {
    /// The lattice, which sets the Gaussians' widths.
    pub lattice: Lattice,
    /// The stack.
    pub stack: Stack,
    /// The frequency.
    pub frequency: Frequency,
    /// The interfaces that carry metal. A *level* is a place in this list.
    pub interfaces: Vec<usize>,
    elements: Vec<Metallization>,
    /// The number of the widest Gaussian, and the widths t_q from that one on.
    first_term: usize,
    widths: Vec<f64>,
    /// The weights w_q for each pair of levels, in the order of [`pair_index`].
    tails: Vec<Tail>,
    /// The same Gaussians against distance, for a basis that integrates them in space.
    in_space: OnceLock<Vec<NearKernel>>,
}

impl KernelSplit {
    /// For the `elements` of a cell. The widest Gaussian is number `least_term`, or a narrower one if
    /// the fit must begin farther out to clear guided waves up to this `guided_index`.
    pub fn new(
        lattice: Lattice,
        stack: Stack,
        frequency: Frequency,
        elements: Vec<Metallization>,
        least_term: usize,
        guided_index: f64,
    ) -> Self {
        let guided = guided_index * frequency.wavenumber();
        let first_term = first_term(&lattice, guided * guided).max(least_term);
        let mut split = Self::unfitted(lattice, stack, frequency, elements, first_term);

        let pairs: Vec<[usize; 2]> = split.interface_pairs().collect();
        let mut green = SpectralGreen::new(&split.stack, frequency);
        split.tails = Tail::fit_between(&mut green, &pairs, split.max_wavenumber().powi(2));

        // A Gaussian that does not reach from one level to the other has next to no weight there.
        for (index, [first, second]) in pairs.into_iter().enumerate() {
            let reaching = split.terms_reaching(split.stack.separation_mm(first, second));
            split.tails[index].weights[reaching..].fill(Kernel::default());
        }
        split
    }

    fn unfitted(
        lattice: Lattice,
        stack: Stack,
        frequency: Frequency,
        elements: Vec<Metallization>,
        first_term: usize,
    ) -> Self {
        Self {
            lattice,
            stack,
            frequency,
            interfaces: distinct(elements.iter().map(|element| element.on_layer)),
            elements,
            first_term,
            widths: (first_term..).take(TERMS).map(|term| width(&lattice, term)).collect(),
            tails: Vec::new(),
            in_space: OnceLock::new(),
        }
    }

    /// The same widths and elements on another stack.
    pub fn in_stack(&self, stack: Stack) -> Self {
        Self::new(self.lattice, stack, self.frequency, self.elements.clone(), self.first_term, 0.0)
    }

    /// Kernels whose near part on one piece is its stored energy, electric and magnetic together, in
    /// any unit. That is real and positive, and so measures how far apart two currents are.
    pub fn stored_energy(&self) -> Self {
        let stack = Stack { metal: None, ..self.stack.clone() };
        let perfect = self.elements.iter().map(|&own| Metallization { sheet_ohm: 0.0, ..own });
        let mut split = Self::unfitted(self.lattice, stack, self.frequency, perfect.collect(), 0);

        let k0 = self.frequency.wavenumber();
        let statics = |[interface, _]: [usize; 2]| {
            let scalar = (k0 * self.stack.permittivity_at(interface)).recip().into();
            Tail::quasi_static(Kernel { scalar, vector: k0.into() })
        };
        split.tails = self.interface_pairs().map(statics).collect();
        split
    }

    /// Whether any element is a resistive sheet.
    pub fn has_resistive_sheets(&self) -> bool {
        self.elements.iter().any(|own| own.sheet_ohm > 0.0)
    }

    /// The interfaces of each pair of levels, in the order of [`Self::pair`].
    fn interface_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let levels = self.interfaces.iter().enumerate();
        levels.flat_map(|(level, &first)| {
            self.interfaces[..=level].iter().map(move |&second| [first, second])
        })
    }

    /// How many pairs of levels there are.
    pub fn pair_count(&self) -> usize {
        self.tails.len()
    }

    /// The number of the pair that two levels make, in either order.
    #[inline]
    pub fn pair(first: usize, second: usize) -> usize {
        pair_index(first, second)
    }

    /// How many elements a cell has.
    pub fn element_count(&self) -> usize {
        self.elements.len()
    }

    /// The level of an element.
    pub fn level(&self, element: usize) -> usize {
        let interface = self.elements[element].on_layer;
        self.interfaces.iter().position(|&own| own == interface).unwrap_or_default()
    }

    /// t₀, the width of the widest Gaussian, in mm².
    pub fn widest(&self) -> f64 {
        self.widths[0]
    }

    /// k_max, beyond which there is no remainder.
    pub fn max_wavenumber(&self) -> f64 {
        (EDGE / self.widest()).sqrt()
    }

    /// The distance at which the near part ends.
    pub fn reach_mm(&self) -> f64 {
        (SPATIAL_REACH * self.widest()).sqrt()
    }

    /// The least distance between two elements that lie within some bounds, the second in a cell that
    /// is `shift_mm` from the first's.
    pub fn distance_mm(
        &self,
        elements: [usize; 2],
        [first, second]: [[[f64; 2]; 2]; 2],
        shift_mm: [f64; 2],
    ) -> f64 {
        let [x, y] = [0, 1].map(|axis| {
            let [low, high] = second[axis].map(|end| end + shift_mm[axis]);
            (low - first[axis][1]).max(first[axis][0] - high).max(0.0)
        });
        let [one, other] = elements.map(|element| self.elements[element].on_layer);
        (x * x + y * y + self.stack.separation_mm(one, other).powi(2)).sqrt()
    }

    /// The remainder R for each pair of levels, from the Green's function at this kρ².
    pub fn remainders(&self, green: &SpectralGreen, k_squared: C64, out: &mut [Kernel]) {
        for (out, [first, second]) in out.iter_mut().zip(self.interface_pairs()) {
            *out = green.kernel(first, second);
        }

        for (term, width) in self.widths.iter().enumerate() {
            let exponent = k_squared * width;
            if exponent.re < NEGLIGIBLE_EXPONENT {
                let negated = -(-exponent).exp();
                for (out, tail) in out.iter_mut().zip(&self.tails) {
                    *out += tail.weights[term] * negated;
                }
            }
        }
    }

    pub(super) fn first_term(&self) -> usize {
        self.first_term
    }

    /// The widths of the Gaussians that reach across a distance.
    pub(super) fn widths_reaching(&self, distance_mm: f64) -> &[f64] {
        &self.widths[..self.terms_reaching(distance_mm)]
    }

    fn terms_reaching(&self, distance_mm: f64) -> usize {
        self.widths.partition_point(|width| SPATIAL_REACH * width > distance_mm * distance_mm)
    }

    /// The weights between two elements.
    pub(super) fn tail(&self, [first, second]: [usize; 2]) -> &Tail {
        &self.tails[pair_index(self.level(first), self.level(second))]
    }

    /// The sum of the Gaussians between two elements, against distance.
    pub(in crate::cell) fn in_space(&self, [first, second]: [usize; 2]) -> &NearKernel {
        let tables = self.in_space.get_or_init(|| {
            let heights_mm =
                self.interface_pairs().map(|[one, other]| self.stack.separation_mm(one, other));
            tabulate_near_kernels(&self.tails, heights_mm, &self.widths, 1.0, self.reach_mm())
        });
        &tables[pair_index(self.level(first), self.level(second))]
    }

    /// An element's metal, unless that is perfect.
    pub(in crate::cell) fn sheet(&self, element: usize) -> Option<Sheet> {
        let Metallization { on_layer, sheet_ohm } = self.elements[element];
        Sheet::of_element(self.lattice, &self.stack, self.frequency, on_layer, sheet_ohm)
    }
}

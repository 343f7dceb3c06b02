//! Field Expansions for Maxwell's equations, on any number of interfaces.
//!
//! Bruno and Reitich 1993, eqs. (25)–(30), give this recursion for one interface in Cartesian
//! amplitudes. Its form on transmission lines, for a whole stack, is our own.
//!
//! A rippled interface lies at z = hf, where h is the depth and f(x, y) the profile. Each field is
//! a power series in h, and a subscript n marks its *order* n: the coefficient of hⁿ. Each Floquet
//! harmonic is a TM and a TE line of the [flat stack](super::flat), which defines γ, κ, u and v.
//! "hops.md (n)" is an equation of docs/method/hops.md.
//!
//! Let F be E or H, with F_t its part along the stack, ∇ the gradient along the stack, and ∂ the
//! derivative along z. On the surface, the tangential field F_t + h∇f F_z is continuous (their
//! eq. (4)). Taylor's series about the flat interface makes that a jump at each order n:
//!
//! ```text
//! [F_t]ₙ = −Σ_m f^m/m! [∂^(m−1) P]ₙ₋ₘ − ∇ Σ_m f^m/m! [∂^(m−1) F_z]ₙ₋ₘ        hops.md (8)
//! ```
//!
//! Here P = ∂F_t − ∇F_z is the curl of F crossed with z, which Maxwell's equations give from the
//! other field. m runs from 1 to n, and [·] is the value above the interface less that below. Only
//! lower orders are on the right, so each order is one solve of the flat stack.
//!
//! The sums are nested as in Horner's rule, so that only products with f itself are needed:
//!
//! ```text
//! A(n, s) = f·A(n − 1, s + 1) + [∂^(s−1) (P, F_z)]ₙ / s!                       hops.md (10)
//! ```
//!
//! A(n, s) is the part of the sums of order n + s that has the terms m ≥ s, with s factors of f
//! still to come. The last term is absent for s = 0, so A(n, 0) holds the two sums of order n
//! before that order is solved. The other A(n, s) are completed afterwards. The products are
//! convolutions over the few harmonics of f, which lose fewer digits than products on a grid would.
//!
//! The deep grating in the test `bruno_and_reitich_table_4_gold` depends on rounding, as its
//! published values do. It can fail if a product here is reordered, though nothing is then wrong.

use super::expansion::Expansion;
use super::flat::{Harmonic, Junction, LineState, TE, TM};
use super::problem::{HarmonicSet, Problem};
use crate::math::dense::vectorized;
use crate::math::scalar::Scalar;
use crate::math::{C64, J};
use std::collections::HashMap;

/// P_x, P_y and F_z, or the same derivative along z of each.
type Components<T> = [T; 3];

/// The numbers in one A(n, s): its [`Components`] under an incident TM wave, and then a TE wave.
const SLOT: usize = 6;

/// The numbers that the innermost loop takes at once. It is a whole number of pairs of slots and of
/// vector registers, so that the loop has almost no remainder.
const BLOCK: usize = 48;

/// The jump and the solution at each interface of the flat stack: by the incident wave's
/// polarization, called `driven`, then by the line that is solved, then by interface.
type Lines<T> = [[Vec<Junction<T>>; 2]; 2];

#[derive(Clone, Copy)]
enum Field {
    Electric,
    Magnetic,
}

/// The continuity of one field across one rippled interface. Each has its own nested sums.
#[derive(Clone, Copy)]
struct Condition {
    ripple: usize,
    interface: usize,
    field: Field,
}

/// What all orders share of one harmonic.
struct PreparedHarmonic<T> {
    harmonic: Harmonic<T>,
    /// For each medium beside a ripple: (γ²)^⌊(s−1)/2⌋ / s! for each s from 1.
    taylor_factors: Vec<Vec<T>>,
}

/// The coefficients up to `order`, at the free-space wavenumber `k0`. `T` is a plain complex
/// number, a `Doubled` one of 31 digits, or a `Series` in frequency.
pub fn expand<T: Scalar>(problem: &Problem, k0: T, order: usize) -> Expansion<T> {
    let recursion = Recursion::new(problem, k0, order);
    let sets = problem.harmonic_sets(order);
    let mut expansion = Expansion::zeros(problem, order);

    let mut prepared = HashMap::new();
    let mut lines: Lines<T> = [TM, TE].map(|_| [TM, TE].map(|_| Junction::all_of(&problem.media)));
    let mut scratch = Vec::new();

    // A(n, s) and A(n − 1, s), by harmonic, then condition, then s.
    let mut all_sums = Vec::new();
    let mut previous_sums = Vec::new();

    for (n, set) in sets.iter().enumerate() {
        let length = recursion.conditions.len() * recursion.sums_length(n);
        all_sums.clear();

        // `Doubled` multiplies by fused multiply-adds, which are single instructions only in code
        // that is inlined here.
        vectorized(
            #[inline(always)]
            || {
                for &indices in &set.harmonics {
                    let prepared =
                        &*prepared.entry(indices).or_insert_with(|| recursion.prepare(indices, n));

                    // Zeroed one harmonic at a time, the sums are still in the cache when filled.
                    let start = all_sums.len();
                    all_sums.resize(start + length, T::real(0.0));
                    let sums = &mut all_sums[start..];

                    if n > 0 {
                        recursion.convolve(n, indices, &sets[n - 1], &previous_sums, sums);
                    }
                    recursion.set_jumps(n, &prepared.harmonic, sums, &mut lines);
                    solve_lines(n, indices, &prepared.harmonic, &mut lines, &mut expansion);
                    if n < order {
                        recursion.add_derivatives(n, prepared, &lines, sums, &mut scratch);
                    }
                }
            },
        );
        std::mem::swap(&mut previous_sums, &mut all_sums);
    }
    expansion
}

/// Solves both lines under both incident waves at order `n`, and records what leaves.
#[inline(always)]
fn solve_lines<T: Scalar>(
    n: usize,
    indices: [i32; 2],
    harmonic: &Harmonic<T>,
    lines: &mut Lines<T>,
    expansion: &mut Expansion<T>,
) {
    let mut wanted = expansion.harmonic_mut(indices);

    for driven in [TM, TE] {
        for line in [TM, TE] {
            // The incident wave does not depend on the depth, so it belongs to order 0 alone.
            let incident = T::real(if n == 0 && line == driven { 1.0 } else { 0.0 });
            let leaving = harmonic.solve(line, incident, &mut lines[driven][line]);
            if let Some(series) = &mut wanted {
                series.record(n, line, driven, leaving);
            }
        }
    }
}

/// What stays the same throughout one expansion.
struct Recursion<'a, T> {
    problem: &'a Problem,
    order: usize,
    k0: T,
    inverse_k0: T,
    conditions: Vec<Condition>,
    /// 1/s for each s from 1, to all the digits of `T`.
    reciprocals: Vec<T>,
}

impl<'a, T: Scalar> Recursion<'a, T> {
    fn new(problem: &'a Problem, k0: T, order: usize) -> Self {
        let mut conditions = Vec::new();
        for (ripple, interface) in problem.ripples.iter().map(|r| r.interface).enumerate() {
            conditions.push(Condition { ripple, interface, field: Field::Electric });
            // Interface i has medium i below it, and medium i + 1 above. A conductor below carries
            // whatever current H asks for, so H has no condition there.
            if !problem.media.is_conductor(interface) {
                conditions.push(Condition { ripple, interface, field: Field::Magnetic });
            }
        }

        let reciprocals = (1..=order).map(|s| T::real(s as f64).inverse()).collect();
        Self { problem, order, k0, inverse_k0: k0.inverse(), conditions, reciprocals }
    }

    /// The length of one harmonic's sums for one condition: a slot for each s from 0 to
    /// `order` − n. A larger s would feed only orders past the last.
    #[inline(always)]
    fn sums_length(&self, n: usize) -> usize {
        SLOT * (self.order - n + 1)
    }

    /// Prepares a harmonic that first appears at order `n`.
    fn prepare(&self, indices: [i32; 2], n: usize) -> PreparedHarmonic<T> {
        let Problem { media, ripples, .. } = self.problem;
        let harmonic = self.problem.harmonic(media, self.k0, indices);

        let mut taylor_factors = vec![Vec::new(); media.list.len()];
        for (medium, factors) in taylor_factors.iter_mut().enumerate() {
            let is_beside_ripple =
                ripples.iter().any(|r| medium == r.interface || medium == r.interface + 1);
            if is_beside_ripple && !media.is_conductor(medium) {
                *factors = self.taylor_factors(harmonic.constants(medium).gamma, self.order - n);
            }
        }
        PreparedHarmonic { harmonic, taylor_factors }
    }

    /// (γ²)^⌊(s−1)/2⌋ / s! for s from 1 to `count`. Of the s − 1 derivatives, each pair gives a γ².
    fn taylor_factors(&self, gamma: T, count: usize) -> Vec<T> {
        let gamma_squared = gamma * gamma;
        let mut factor = T::real(1.0);
        let mut factors = Vec::with_capacity(count);

        vectorized(
            #[inline(always)]
            || {
                for (derivatives, &reciprocal) in self.reciprocals[..count].iter().enumerate() {
                    let completes_pair = derivatives > 0 && derivatives % 2 == 0;
                    let step = if completes_pair { gamma_squared * reciprocal } else { reciprocal };
                    factor = factor * step;
                    factors.push(factor);
                }
            },
        );
        factors
    }

    /// The first term of hops.md (10): adds f·A(n − 1, s + 1) to one harmonic's A(n, s).
    #[inline(always)]
    fn convolve(
        &self,
        n: usize,
        indices: [i32; 2],
        previous_set: &HarmonicSet,
        previous_sums: &[T],
        sums: &mut [T],
    ) {
        for (index, sums) in sums.chunks_exact_mut(self.sums_length(n)).enumerate() {
            let ripple = &self.problem.ripples[self.conditions[index].ripple];
            for coupling in previous_set.couplings(ripple, indices) {
                let row = coupling.source * self.conditions.len() + index;
                let from_second_slot = &previous_sums[row * self.sums_length(n - 1) + SLOT..];
                T::add_multiples(sums, from_second_slot, coupling.term.amplitude_mm);
            }
        }
    }

    /// hops.md (8): from A(n, 0) to the jumps at each rippled interface. By hops.md (3), V and I
    /// are (E_u, H_v) on the TM line, and (E_v, −H_u) on the TE line.
    #[inline(always)]
    fn set_jumps(&self, n: usize, harmonic: &Harmonic<T>, sums: &[T], lines: &mut Lines<T>) {
        for (condition, sums) in self.conditions.iter().zip(sums.chunks_exact(self.sums_length(n)))
        {
            let (first_slot, _) = sums[..SLOT].as_chunks();

            for (&[p_x, p_y, f_z], [tm, te]) in first_slot.iter().zip(&mut *lines) {
                // For one harmonic, −∇ is jκ along u.
                let [u, v] = harmonic.uv_components([-p_x, -p_y]);
                let u = u + (harmonic.kappa * f_z).scaled(J);

                let tm = &mut tm[condition.interface].jump;
                let te = &mut te[condition.interface].jump;
                match condition.field {
                    Field::Electric => {
                        tm.voltage = u;
                        te.voltage = v;
                    }
                    Field::Magnetic => {
                        tm.current = v;
                        te.current = -u;
                    }
                }
            }
        }
    }

    /// The second term of hops.md (10): adds the derivatives of the field just solved to A(n, s).
    #[inline(always)]
    fn add_derivatives(
        &self,
        n: usize,
        prepared: &PreparedHarmonic<T>,
        lines: &Lines<T>,
        sums: &mut [T],
        scratch: &mut Vec<T>,
    ) {
        let rows = sums.chunks_exact_mut(self.sums_length(n));
        for (&Condition { interface, field, .. }, sums) in self.conditions.iter().zip(rows) {
            for medium in [interface, interface + 1] {
                if self.problem.media.is_conductor(medium) {
                    continue;
                }

                let mut values = [[T::real(0.0); 3]; 2];
                let mut derivatives = values;
                for (driven, [tm, te]) in lines.iter().enumerate() {
                    // A jump is the field above less the field below.
                    let states = if medium == interface {
                        [tm[interface].below.negated(), te[interface].below.negated()]
                    } else {
                        [tm[interface].above, te[interface].above]
                    };
                    [values[driven], derivatives[driven]] =
                        self.value_and_derivative(&prepared.harmonic, medium, field, states);
                }

                let factors = &prepared.taylor_factors[medium];
                add_taylor_terms(&mut sums[SLOT..], &[values, derivatives], factors, scratch);
            }
        }
    }

    /// (P, F_z) and its derivative along z, from the state of both lines, by hops.md (3) and (9).
    /// The `slopes` are ∂I = −γY·V or ∂V = −(γ/Y)·I, with the admittances of hops.md (4).
    #[inline(always)]
    fn value_and_derivative(
        &self,
        harmonic: &Harmonic<T>,
        medium: usize,
        field: Field,
        [tm, te]: [LineState<T>; 2],
    ) -> [Components<T>; 2] {
        let epsilon = self.problem.media.list[medium].permittivity;
        let inverse_epsilon =
            if epsilon == C64::ONE { T::real(1.0) } else { T::from(epsilon).inverse() };
        let gamma = harmonic.constants(medium).gamma;

        let jk = self.k0.scaled(J);
        let jk_epsilon = jk.scaled(epsilon);
        let kappa_over_k = harmonic.kappa * self.inverse_k0;
        let j_gamma_squared_over_k = (gamma * gamma * self.inverse_k0).scaled(J);

        let mut components = [[T::real(0.0); 3]; 2];
        match field {
            // P and E_z follow from the currents alone.
            Field::Electric => {
                let currents = [tm.current, te.current];
                let slopes = [-jk_epsilon * tm.voltage, j_gamma_squared_over_k * te.voltage];
                for (components, [tm, te]) in components.iter_mut().zip([currents, slopes]) {
                    let [p_x, p_y] = harmonic.xy_components([-jk * tm, -jk * te]);
                    *components = [p_x, p_y, -kappa_over_k * tm * inverse_epsilon];
                }
            }
            // P and H_z follow from the voltages alone.
            Field::Magnetic => {
                let voltages = [tm.voltage, te.voltage];
                let slopes =
                    [j_gamma_squared_over_k * tm.current * inverse_epsilon, -jk * te.current];
                for (components, [tm, te]) in components.iter_mut().zip([voltages, slopes]) {
                    let [p_x, p_y] = harmonic.xy_components([jk_epsilon * te, jk_epsilon * -tm]);
                    *components = [p_x, p_y, kappa_over_k * te];
                }
            }
        }
        components
    }
}

/// Adds ∂^(s−1)(P, F_z)/s! to the slot of each s from 1.
///
/// As ∂² = γ², that is the Taylor factor of s times the values for an odd s, and times their first
/// derivatives for an even s.
fn add_taylor_terms<T: Scalar>(
    sums: &mut [T],
    values_and_derivatives: &[[Components<T>; 2]; 2],
    taylor_factors: &[T],
    scratch: &mut Vec<T>,
) {
    // Both operands are laid out like the sums, so that the loop multiplies element by element.
    scratch.clear();
    scratch.extend(taylor_factors.iter().take(sums.len() / SLOT).flat_map(|&f| [f; SLOT]));
    let two_slots = values_and_derivatives.as_flattened().as_flattened();
    let repeated: [T; BLOCK] = std::array::from_fn(|i| two_slots[i % (2 * SLOT)]);

    vectorized(
        #[inline(always)]
        || {
            for (sums, factors) in sums.chunks_mut(BLOCK).zip(scratch.chunks(BLOCK)) {
                for i in 0..sums.len().min(factors.len()).min(BLOCK) {
                    sums[i] = sums[i] + factors[i] * repeated[i];
                }
            }
        },
    );
}

//! Field Expansions for Maxwell's equations (Bruno and Reitich), on any number of interfaces.
//!
//! On z = hf, the field V_t + h∇f V_z is continuous for V = E and V = H. Taylor's series about the
//! flat interface turns that into a jump at each order n, which only lower orders make:
//!
//! −Σ_m f^m/m! · ∂^(m−1)(∂V_t − ∇V_z) − ∇ Σ_m f^m/m! · ∂^(m−1)V_z, with ∂ along z and V of order n − m.
//!
//! The sums are nested, so that only products with f itself are needed. Those are convolutions over
//! its few harmonics, which lose fewer digits than products on a grid would.

use super::flat::{Harmonic, Wave};
use super::plan::{Expansion, Problem, Step};
use crate::math::dense::vectorized;
use crate::math::scalar::Scalar;
use crate::math::{C64, J};
use std::collections::HashMap;

/// One vector's two terms under the two incident waves: the tangential x and y, and the normal one.
type Terms<T> = [[T; 3]; 2];

/// One field on one interface, for which the sums are kept.
#[derive(Clone, Copy)]
struct Chain {
    ripple: usize,
    magnetic: bool,
}

/// A harmonic, with γ^2⌊(m−1)/2⌋ / m! for each m from 1, in each medium.
struct Known<T> {
    harmonic: Harmonic<T>,
    powers: Vec<Vec<T>>,
}

/// The terms for m = 1 and m = 2, from the TM and TE waves of one incident wave in one medium.
#[inline(always)]
fn first_terms<T: Scalar>(
    harmonic: &Harmonic<T>,
    [k0, inverse]: [T; 2],
    (medium, permittivity): (usize, C64),
    magnetic: bool,
    [tm, te]: [Wave<T>; 2],
) -> [[T; 3]; 2] {
    let (jk, across, gamma) =
        (k0.scaled(J), harmonic.size * inverse, harmonic.sections[medium].gamma);
    let (jk_epsilon, falling) = (jk.scaled(permittivity), (gamma * gamma * inverse).scaled(J));
    let over_permittivity =
        if permittivity == C64::ONE { T::real(1.0) } else { T::from(permittivity).inverse() };
    let mut terms = [[across; 3]; 2];
    // Each line's voltage or current, and its derivative along z.
    let pairs = if magnetic {
        [[tm[0], te[0]], [falling * tm[1] * over_permittivity, -jk * te[1]]]
    } else {
        [[tm[1], te[1]], [-jk_epsilon * tm[0], falling * te[0]]]
    };
    let factor = if magnetic { jk_epsilon } else { -jk };
    for (terms, [tm, te]) in terms.iter_mut().zip(pairs) {
        let (u, v) = if magnetic { (te, -tm) } else { (tm, te) };
        let [x, y] = harmonic.cartesian([factor * u, factor * v]);
        *terms = [x, y, if magnetic { across * u } else { -across * u * over_permittivity }];
    }
    terms
}

/// Adds each power times the terms of its own parity.
fn add_terms<T: Scalar>(sums: &mut [T], terms: &[Terms<T>; 2], powers: &[T], room: &mut Vec<T>) {
    room.clear();
    room.extend(powers.iter().take(sums.len() / 6).flat_map(|&power| [power; 6]));
    let terms = terms.as_flattened().as_flattened();
    // Whole vectors of them, so that the loop below has no remainder worth the name.
    let repeated: [T; 48] = std::array::from_fn(|i| terms[i % 12]);
    vectorized(
        #[inline(always)]
        || {
            for (sums, powers) in sums.chunks_mut(48).zip(room.chunks(48)) {
                for i in 0..sums.len().min(powers.len()).min(48) {
                    sums[i] = sums[i] + powers[i] * repeated[i];
                }
            }
        },
    );
}

/// The amplitudes at each order up to `order`, at the wavenumber `k0`.
pub fn expand<T: Scalar>(problem: &Problem, k0: T, order: usize) -> Expansion<T> {
    let (Problem { media, ripples, .. }, steps, zero) =
        (problem, problem.steps(order), T::real(0.0));
    let solid = |interface: usize| media.conductor && interface == 0;
    let chains = (0..ripples.len())
        .flat_map(|ripple| [false, true].map(|magnetic| Chain { ripple, magnetic }));
    let chains: Vec<Chain> = chains
        .filter(|chain| !(chain.magnetic && solid(ripples[chain.ripple].interface)))
        .collect();
    let reciprocals: Vec<T> = (1..=order).map(|m| T::real(m as f64).inverse()).collect();
    let know = |orders: [i32; 2], step: usize| {
        let harmonic = problem.harmonic(media, k0, orders);
        let powers = |medium: usize| {
            let used = !solid(medium)
                && ripples
                    .iter()
                    .any(|ripple| (ripple.interface..ripple.interface + 2).contains(&medium));
            let (gamma, mut power) = (harmonic.sections[medium].gamma, T::real(1.0));
            let (square, factors) = (
                gamma * gamma,
                reciprocals[..if used { order - step } else { 0 }].iter().enumerate(),
            );
            let mut powers = Vec::with_capacity(factors.len());
            vectorized(
                #[inline(always)]
                || {
                    for (i, &reciprocal) in factors {
                        power = power
                            * if i > 0 && i % 2 == 0 { square * reciprocal } else { reciprocal };
                        powers.push(power);
                    }
                },
            );
            powers
        };
        Known { powers: (0..media.list.len()).map(powers).collect(), harmonic }
    };
    let (mut known, mut expansion, wavenumbers) =
        (HashMap::new(), problem.blank(order), [k0, k0.inverse()]);
    let interfaces = media.list.len() - 1;
    // By incident wave and line.
    let mut jumps = [(); 4].map(|()| vec![[zero; 2]; interfaces]);
    let mut sides = [(); 4].map(|()| vec![[[zero; 2]; 2]; interfaces]);
    // For each harmonic and chain: the nested sums for this order and for each one after it.
    let (mut before, mut sums, mut room) = (Vec::<T>::new(), Vec::new(), Vec::new());
    for (step, Step { harmonics, .. }) in steps.iter().enumerate() {
        let length = 6 * (order - step + 1);
        sums.clear();
        // Fused multiply-adds, which 31 digits need, are instructions only in code inlined here.
        vectorized(
            #[inline(always)]
            || {
                for &orders in harmonics {
                    // Cleared one at a time, they are still in the cache when they are filled.
                    let start = sums.len();
                    sums.resize(start + chains.len() * length, zero);
                    let sums = &mut sums[start..];
                    let Known { harmonic, powers } =
                        &*known.entry(orders).or_insert_with(|| know(orders, step));
                    for (index, (chain, sums)) in
                        chains.iter().zip(sums.chunks_exact_mut(length)).enumerate()
                    {
                        let ripple = &ripples[chain.ripple];
                        for (place, _, c) in steps[..step]
                            .last()
                            .iter()
                            .flat_map(|last| last.feeding(ripple, orders))
                        {
                            T::add_multiples(
                                sums,
                                &before[(place * chains.len() + index) * (length + 6) + 6..],
                                c,
                            );
                        }
                        for (wave, &[x, y, normal]) in sums[..6].as_chunks().0.iter().enumerate() {
                            let [u, v] = harmonic.polar([-x, -y]);
                            let u = u + (harmonic.size * normal).scaled(J);
                            let (part, [tm, te]) =
                                if chain.magnetic { (1, [v, -u]) } else { (0, [u, v]) };
                            (
                                jumps[2 * wave][ripple.interface][part],
                                jumps[2 * wave + 1][ripple.interface][part],
                            ) = (tm, te);
                        }
                    }
                    let wanted = problem.wanted.iter().position(|&wanted| wanted == orders);
                    for (wave, line) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        let incident = T::real(f64::from(step == 0 && wave == line));
                        let leaving = harmonic.respond(
                            media.conductor,
                            line,
                            incident,
                            &jumps[2 * wave + line],
                            &mut sides[2 * wave + line],
                        );
                        wanted.iter().for_each(|&wanted| {
                            (0..2).for_each(|way| {
                                expansion[wanted][step][way][line][wave] = leaving[way]
                            })
                        });
                    }
                    for (chain, sums) in
                        chains.iter().zip(sums.chunks_exact_mut(length)).filter(|_| step < order)
                    {
                        let interface = ripples[chain.ripple].interface;
                        for side in [0, 1].into_iter().skip(solid(interface).into()) {
                            let medium = interface + side;
                            let mut terms = [[[zero; 3]; 2]; 2];
                            for wave in 0..2 {
                                let [tm, te] = [
                                    sides[2 * wave][interface][side],
                                    sides[2 * wave + 1][interface][side],
                                ];
                                let waves = if side == 0 {
                                    [[-tm[0], -tm[1]], [-te[0], -te[1]]]
                                } else {
                                    [tm, te]
                                };
                                [terms[0][wave], terms[1][wave]] = first_terms(
                                    harmonic,
                                    wavenumbers,
                                    (medium, media.list[medium].0),
                                    chain.magnetic,
                                    waves,
                                );
                            }
                            add_terms(&mut sums[6..], &terms, &powers[medium], &mut room);
                        }
                    }
                }
            },
        );
        std::mem::swap(&mut before, &mut sums);
    }
    expansion
}

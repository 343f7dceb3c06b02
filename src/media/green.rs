//! The spectral Green's function of a stack, from its TM and TE transmission lines.
//!
//! At the transverse wavenumber kρ, a layer of permittivity ε and thickness d is a section of line
//! with γ = √(kρ² − ε k0²) and the impedance Z = γ/(j k0 ε) for TM or j k0/γ for TE. A surface
//! current is a current source across both lines, and their voltages are the tangential field
//! (note, eqs. (1)–(3)).
//!
//! Two solutions without sources are carried through the layers: (V↓, I↓) meets the boundary
//! condition below the stack, and (V↑, I↑) that above it. Each current is counted toward its own
//! boundary. For a unit current at one of the interfaces m ≤ n, the voltage at the other is
//! (note, eq. (6))
//!
//! ```text
//! V_mn = V↓(m) V↑(n) / (V↓(n) I↑(n) + I↓(n) V↑(n)).
//! ```
//!
//! This arrangement is our own. Voltage and current travel as a pair, not as an impedance, and each
//! layer scales them by exp(−γd). So nothing overflows, nothing is divided by a vanishing γ, and
//! the function stays finite where a harmonic grazes any medium.

use super::{Frequency, Kernel, Layer, Stack};
use crate::math::dense::zeroed;
use crate::math::{C64, J, ZERO, decaying_root};
use std::array;

/// kρ² counts as grazing within this fraction of k0², which is a few units of rounding.
const GRAZING_WITHIN: f64 = 1e-15;
/// A grazing kρ² is moved to this fraction above k0², just outside that range.
const GRAZING_OFFSET: f64 = 2e-15;
/// A layer that attenuates by more nepers than this is opaque: exp(−40) is below rounding.
const OPAQUE_NEPERS: f64 = 40.0;
/// Below this |γd|, sinh(γd)/γ comes from two terms of its series, which are then exact to
/// rounding. The difference of exponentials has lost four digits by here.
const THIN_LAYER: f64 = 1e-4;
/// The least size of the Wronskian, relative to one of its two terms. It keeps the voltages finite
/// on a lossless pole, and leaves the Wronskian six digits above its rounding error.
const POLE_OFFSET: f64 = 1e-10;
/// Below this kρ²/k0², the two lines differ by less than rounding.
const NORMAL_INCIDENCE: f64 = 1e-16;

/// The voltage and current at one point of one line, up to a common factor.
#[derive(Clone, Copy, Default)]
struct LineState {
    voltage: C64,
    current: C64,
}

/// The states of the TM line and of the TE line.
type Lines = [LineState; 2];

/// One layer's transfer matrices [[`diagonal`, `series`], [`shunt`, `diagonal`]] for the TM and the
/// TE line, times exp(−γd) (note, eq. (4)).
#[derive(Clone, Copy, Default)]
struct Section {
    /// exp(−γd).
    decay: C64,
    /// From cosh γd.
    diagonal: C64,
    /// From Z sinh γd.
    series: [C64; 2],
    /// From (sinh γd)/Z.
    shunt: [C64; 2],
}

impl Section {
    /// `inverse_jek` is the layer's 1/(j ε k0), and `root` takes γ² to γ.
    #[inline]
    fn new(
        layer: &Layer,
        inverse_jek: C64,
        k0: f64,
        k_rho_squared: C64,
        root: impl Fn(C64) -> C64,
    ) -> Self {
        let epsilon = layer.permittivity();
        let gamma_squared = k_rho_squared - epsilon * (k0 * k0);
        let gamma = root(gamma_squared);

        let exponent = gamma * layer.thickness_mm;
        let decay = if exponent.re > OPAQUE_NEPERS { ZERO } else { (-exponent).exp() };

        // γ appears off the diagonal only in these two combinations, and both are finite at γ = 0.
        let sinh_over_gamma = if exponent.l1_norm() < THIN_LAYER {
            decay * layer.thickness_mm * (1.0 + exponent * exponent / 6.0)
        } else {
            (1.0 - decay * decay) / (2.0 * gamma)
        };
        let gamma_sinh = gamma_squared * sinh_over_gamma;

        let jk = J * k0;
        Self {
            decay,
            diagonal: (1.0 + decay * decay) / 2.0,
            series: [gamma_sinh * inverse_jek, jk * sinh_over_gamma],
            shunt: [jk * epsilon * sinh_over_gamma, -J * gamma_sinh / k0],
        }
    }

    /// Carries a solution across the layer, away from the boundary that it started at.
    #[inline]
    fn carry(&self, lines: Lines) -> Lines {
        array::from_fn(|line| {
            let LineState { voltage, current } = lines[line];
            LineState {
                voltage: self.diagonal * voltage + self.series[line] * current,
                current: self.shunt[line] * voltage + self.diagonal * current,
            }
        })
    }
}

/// Adds the current that a film of this `admittance` draws (note, eq. (11)).
#[inline]
fn with_film(lines: Lines, admittance: C64) -> Lines {
    if admittance == ZERO {
        return lines;
    }
    lines.map(|state| LineState { current: state.current + admittance * state.voltage, ..state })
}

/// The root whose real part is not negative, for a square on either side of the real axis.
#[inline]
pub(super) fn principal_root(square: C64) -> C64 {
    let root = decaying_root(square);
    if square.im < 0.0 { root.conj() } else { root }
}

/// The γ of the media outside a stack. Their signs choose the sheet of its Green's function.
#[derive(Clone, Copy, Debug)]
pub(super) struct OuterDecays {
    pub above: C64,
    /// Of no effect over a ground.
    pub below: C64,
}

/// The Green's function of one stack at one frequency, and at one kρ at a time.
///
/// Call [`Self::set_k_rho_squared`] before reading any value. Interfaces are numbered as in
/// [`Stack`].
#[derive(Default)]
pub struct SpectralGreen {
    k0: f64,
    layers: Vec<Layer>,
    /// Each layer's 1/(j ε k0), which saves a division at every kρ.
    inverse_jek: Vec<C64>,
    /// The permittivity under the stack, or `None` for a ground.
    half_space: Option<C64>,
    ground_impedance: C64,
    /// For each interface. It is zero where there is no film, or a tensor film.
    film_admittances: Vec<C64>,

    k_rho_squared: C64,
    /// For each layer.
    sections: Vec<Section>,
    /// (V↓, I↓) at each interface, with any film on it.
    from_below: Vec<Lines>,
    /// (V↑, I↑) at each interface, without that film.
    from_above: Vec<Lines>,
}

impl SpectralGreen {
    /// For a `stack` at a `frequency`.
    pub fn new(stack: &Stack, frequency: Frequency) -> Self {
        let mut green = Self::default();
        green.reset(stack, frequency);
        green
    }

    /// The same as [`Self::new`], but it keeps this one's memory.
    pub fn reset(&mut self, stack: &Stack, frequency: Frequency) {
        let k0 = frequency.wavenumber();
        let layer_count = stack.layers.len();

        self.k0 = k0;
        self.layers.clone_from(&stack.layers);
        self.inverse_jek.clear();
        self.inverse_jek
            .extend(stack.layers.iter().map(|layer| (J * k0 * layer.permittivity()).inv()));

        self.half_space = stack.half_space();
        self.ground_impedance = stack.metal.map_or(ZERO, |metal| metal.impedance(frequency));

        zeroed(&mut self.film_admittances, layer_count + 1);
        for film in &stack.films {
            self.film_admittances[film.interface] = film.scalar().unwrap_or(ZERO);
        }

        self.sections.resize(layer_count, Section::default());
        self.from_below.resize(layer_count + 1, Lines::default());
        self.from_above.resize(layer_count + 1, Lines::default());
    }

    /// Solves both lines at the transverse wavenumber kρ whose square is given.
    pub fn set_k_rho_squared(&mut self, k_rho_squared: f64) {
        // At exact grazing in a stack of air the lines give 0/0. The limit is the value beside it.
        let k0_squared = self.k0 * self.k0;
        let grazing = (k_rho_squared - k0_squared).abs() < GRAZING_WITHIN * k0_squared;
        let beside = if grazing { k0_squared * (1.0 + GRAZING_OFFSET) } else { k_rho_squared };
        self.solve_in_first_quadrant(beside.into());
    }

    /// The same for a kρ in the first quadrant, whose square is not below the real axis. No branch
    /// cut lies there, so the values continue those on the real axis.
    pub fn set_complex_k_rho_squared(&mut self, k_rho_squared: C64) {
        debug_assert!(k_rho_squared.im >= 0.0, "kρ² = {k_rho_squared} is below the real axis");
        if k_rho_squared.im == 0.0 {
            self.set_k_rho_squared(k_rho_squared.re);
        } else {
            self.solve_in_first_quadrant(k_rho_squared);
        }
    }

    /// The same anywhere on any sheet, at the kρ for which the outer media have these `decays`.
    pub(super) fn set_outer_decays(&mut self, decays: OuterDecays) {
        let k_rho_squared = decays.above * decays.above + self.k0 * self.k0;
        self.solve_lines(k_rho_squared, decays, principal_root);
    }

    #[inline(always)]
    fn solve_in_first_quadrant(&mut self, k_rho_squared: C64) {
        let decay_in = |epsilon: C64| decaying_root(k_rho_squared - epsilon * (self.k0 * self.k0));
        let decays = OuterDecays {
            above: decay_in(C64::ONE),
            below: self.half_space.map_or(ZERO, decay_in),
        };
        self.solve_lines(k_rho_squared, decays, decaying_root);
    }

    #[inline(always)]
    fn solve_lines(
        &mut self,
        k_rho_squared: C64,
        decays: OuterDecays,
        root: impl Fn(C64) -> C64 + Copy,
    ) {
        self.k_rho_squared = k_rho_squared;
        for (i, layer) in self.layers.iter().enumerate() {
            self.sections[i] =
                Section::new(layer, self.inverse_jek[i], self.k0, k_rho_squared, root);
        }

        let top = self.sections.len();
        self.from_below[0] = with_film(self.lower_boundary(decays.below), self.film_admittances[0]);
        self.from_above[top] = self.outgoing_wave(C64::ONE, decays.above);

        // The two recurrences are independent, so in one loop the processor can overlap them. Each
        // film is counted once, with what lies under its interface.
        for rising in 0..top {
            let carried = self.sections[rising].carry(self.from_below[rising]);
            self.from_below[rising + 1] = with_film(carried, self.film_admittances[rising + 1]);

            let falling = top - 1 - rising;
            let loaded =
                with_film(self.from_above[falling + 1], self.film_admittances[falling + 1]);
            self.from_above[falling] = self.sections[falling].carry(loaded);
        }
    }

    /// The states at the bottom of the stack (note, eq. (5)).
    #[inline]
    fn lower_boundary(&self, gamma: C64) -> Lines {
        match self.half_space {
            Some(permittivity) => self.outgoing_wave(permittivity, gamma),
            None => {
                let current = C64::from(self.k0);
                [LineState { voltage: self.ground_impedance * self.k0, current }; 2]
            }
        }
    }

    /// A wave that leaves into a half space. Its V and I are the numerator and the denominator of
    /// Z.
    #[inline]
    fn outgoing_wave(&self, permittivity: C64, gamma: C64) -> Lines {
        let jk = J * self.k0;
        [
            LineState { voltage: gamma, current: jk * permittivity },
            LineState { voltage: jk, current: gamma },
        ]
    }

    /// The scale factor exp(−Σ γd) of the layers between two interfaces.
    #[inline]
    fn decay_between(&self, low: usize, high: usize) -> C64 {
        self.sections[low..high].iter().map(|section| section.decay).product()
    }

    /// The TM and TE voltages at one interface for a unit current at another (note, eq. (6)).
    pub fn voltages(&self, first: usize, second: usize) -> [C64; 2] {
        let low = first.min(second);
        let high = first.max(second);
        let decay = self.decay_between(low, high);

        array::from_fn(|line| {
            let below = self.from_below[high][line];
            let above = self.from_above[high][line];

            // On a lossless surface-wave pole the two terms cancel, so step just off it.
            let first_term = below.voltage * above.current;
            let mut wronskian = first_term + below.current * above.voltage;
            if wronskian.l1_norm() < POLE_OFFSET * first_term.l1_norm() {
                wronskian = first_term * POLE_OFFSET;
            }

            self.from_below[low][line].voltage * decay * above.voltage / wronskian
        })
    }

    /// The denominator of eq. (6) of the note for one `line`, at the top of the stack. It holds the
    /// scale factor exp(−γd) of every layer.
    pub(super) fn wronskian(&self, line: usize) -> C64 {
        let top = self.sections.len();
        let below = self.from_below[top][line];
        let above = self.from_above[top][line];
        below.voltage * above.current + below.current * above.voltage
    }

    /// The TM and TE voltages at an `interface` for unit voltages at the ground (note, eq. (8)).
    pub fn transfer_from_ground(&self, interface: usize) -> [C64; 2] {
        let decay = self.decay_between(0, interface);
        array::from_fn(|line| {
            self.from_above[interface][line].voltage * decay / self.from_above[0][line].voltage
        })
    }

    /// The TM and TE admittances that are seen upward from the ground (note, eq. (8)).
    pub fn admittance_from_ground(&self) -> [C64; 2] {
        self.from_above[0].map(|state| state.current / state.voltage)
    }

    /// The mixed-potential kernel between two interfaces.
    pub fn kernel(&self, first: usize, second: usize) -> Kernel {
        self.mixed_potentials(self.voltages(first, second))
    }

    /// The mixed-potential form of a dyadic with these values `along` and `across` the wavevector
    /// (note, eq. (7)).
    pub(super) fn mixed_potentials(&self, [along, across]: [C64; 2]) -> Kernel {
        // The scalar kernel is 0/0 at kρ = 0, but the charges that it multiplies vanish there too.
        let scalar = if self.k_rho_squared.l1_norm() < NORMAL_INCIDENCE * self.k0 * self.k0 {
            ZERO
        } else if self.k_rho_squared.im == 0.0 {
            (along - across) / self.k_rho_squared.re
        } else {
            (along - across) / self.k_rho_squared
        };
        Kernel { scalar, vector: across }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::assert_errors_below;
    use crate::media::Base;

    const FREQUENCY: Frequency = Frequency::from_ghz(10.0);

    /// Air, with interfaces at 2 and 5 mm above a ground.
    fn air_over_ground() -> SpectralGreen {
        let air = |thickness_mm| Layer { thickness_mm, eps_r: 1.0, tan_delta: 0.0 };
        SpectralGreen::new(&Stack::new(vec![air(2.0), air(3.0)], Base::Ground), FREQUENCY)
    }

    #[test]
    fn air_over_ground_follows_image_theory() {
        let k0 = FREQUENCY.wavenumber();
        let mut green = air_over_ground();

        let mut errors = Vec::new();
        for k_rho in [0.0, 0.5 * k0, 1.7 * k0, 20.0 * k0] {
            green.set_k_rho_squared(k_rho * k_rho);

            // The source is 3 mm away, and its image 7 mm.
            let gamma = C64::from(k_rho * k_rho - k0 * k0).sqrt();
            let source_and_image = ((-gamma * 3.0).exp() - (-gamma * 7.0).exp()) / 2.0;
            let impedances = [gamma / (J * k0), J * k0 / gamma];

            for (found, impedance) in green.voltages(1, 2).iter().zip(impedances) {
                errors.push((found / (impedance * source_and_image) - 1.0).norm());
            }
        }

        assert_errors_below("Lines against image theory", errors, 1e-14);
    }

    #[test]
    fn a_grazing_harmonic_has_the_limit_of_image_theory() {
        let k0 = FREQUENCY.wavenumber();
        let mut green = air_over_ground();
        green.set_k_rho_squared(k0 * k0);

        // As γ → 0, source and image together tend to γ times the lower height.
        let [tm, te] = green.voltages(1, 2);
        assert_errors_below("Lines at grazing", [tm.norm(), (te - J * k0 * 2.0).norm()], 4e-8);
    }
}

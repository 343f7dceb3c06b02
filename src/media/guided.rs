//! Every wave that a stack guides, with its residue. Scalar films, real metal and any half space
//! are included.
//!
//! The waves are the zeros of the Wronskian of [`SpectralGreen`]. As a function of kρ that has a
//! branch point for each outer medium, but it has none in u = γ_above + γ_below (note, eq. (42)).
//! So the argument principle counts its zeros in u, and none can be missed between samples. This
//! search is our own.

use super::green::{OuterDecays, principal_root};
use super::surface_waves::Line;
use super::{Frequency, Kernel, Layer, SpectralGreen, Stack};
use crate::math::zeros::{Sample, Sector, zeros_in};
use crate::math::{C64, ZERO};
use std::f64::consts::TAU;

/// The greatest angle of u that is searched. That of a guided wave is under π/4, and the margin
/// shows which other zeros are near it.
const WIDEST_ANGLE: f64 = 0.9;
/// The least |u|/k0. A wave that is bound more weakly has an index of 1 to rounding, and its
/// residue is in proportion to u.
const LEAST_DECAY: f64 = 1e-9;
/// The search ends at this multiple of the greatest scale of u in the stack.
const BEYOND_SCALES: f64 = 1e3;
/// The greatest |u|/k0 in any case. The wave's length is then far below that of an atom.
const GREATEST_DECAY: f64 = 1e12;
/// A metal half space resonates with the medium on it if their permittivities cancel to this share.
const RESONANT_WITHIN: f64 = 1e-10;
/// The greatest |u|/k0 then. Further out the Wronskian cancels too, and its phase is noise.
const GREATEST_RESONANT_DECAY: f64 = 1e6;

/// The points on the circle that gives a residue.
const CIRCLE_POINTS: u32 = 16;
/// Its radius as a share of the distance to the next zero, whose effect is this to the power of
/// [`CIRCLE_POINTS`].
const CIRCLE_SHARE: f64 = 0.125;
/// Its greatest radius in ln u. Rounding errors grow as the inverse of the radius.
const GREATEST_RADIUS: f64 = 1e-2;
/// Below this |Im kρ|/|kρ|, rounding could have set the sign of a pole's imaginary part.
const LOSSLESS_BELOW: f64 = 1e-9;

/// A pole of a stack's Green's function, whose field decays away from the stack on both sides.
#[derive(Clone, Copy, Debug)]
pub struct GuidedWave {
    /// The line on which it travels. `kind.index()` is that line's place in a pair of voltages.
    pub kind: Line,
    /// Its effective index, which is kρ/k0 at the pole.
    pub index: C64,
    /// u at the pole.
    decay_sum: C64,
    /// In ln u, that of a circle that is well clear of every other pole.
    radius: f64,
}

/// The guided waves: TM and then TE, each from the most tightly bound.
///
/// A wave is guided if outside the stack its field decays faster than it oscillates, so that Re kρ²
/// exceeds Re ε k0² in the air and in any half space. Without loss that is every real pole. Tensor
/// films are left out, as [`SpectralGreen`] leaves them. The time is in proportion to the number of
/// waves.
pub fn guided_waves(stack: &Stack, frequency: Frequency) -> Vec<GuidedWave> {
    let mut plane = Plane::new(stack, frequency);
    let sector = plane.sector();

    let mut waves = Vec::new();
    for kind in [Line::Tm, Line::Te] {
        let zeros = zeros_in(sector, |u| plane.wronskian(kind, u));
        let first = waves.len();
        for &zero in &zeros {
            let OuterDecays { above, below } = plane.decays(zero);
            if above.re <= above.im.abs() || below.re <= below.im.abs() {
                continue;
            }

            let others = zeros.iter().filter(|&&other| other != zero);
            let radii = others.map(|other| CIRCLE_SHARE * (other / zero).ln().norm());
            let radius = radii.fold(GREATEST_RADIUS, f64::min);
            let index = (1.0 + (above / plane.k0).powi(2)).sqrt();
            waves.push(GuidedWave { kind, index, decay_sum: zero, radius });
        }
        waves[first..].sort_by(|a, b| b.index.re.total_cmp(&a.index.re));
    }
    waves
}

impl GuidedWave {
    /// The residue in kρ of [`SpectralGreen::voltages`] between two interfaces, on the wave's own
    /// line (note, eq. (43)). The `stack` and the `frequency` must be those that it was found for.
    pub fn residue(&self, stack: &Stack, frequency: Frequency, first: usize, second: usize) -> C64 {
        let mut plane = Plane::new(stack, frequency);

        // Around a circle in ln u, d(kρ²) = 2 γ_above γ_below d(ln u).
        let mut sum = ZERO;
        for point in 0..CIRCLE_POINTS {
            let angle = TAU * f64::from(point) / f64::from(CIRCLE_POINTS);
            let offset = C64::from_polar(self.radius, angle);
            let decays = plane.decays(self.decay_sum * offset.exp());

            plane.green.set_outer_decays(decays);
            let voltage = plane.green.voltages(first, second)[self.kind.index()];
            sum += voltage * decays.above * decays.below * offset;
        }
        sum / (f64::from(CIRCLE_POINTS) * self.index * plane.k0)
    }

    /// The same of [`SpectralGreen::kernel`] (note, eq. (7)).
    pub fn kernel_residue(
        &self,
        stack: &Stack,
        frequency: Frequency,
        first: usize,
        second: usize,
    ) -> Kernel {
        let residue = self.residue(stack, frequency, first, second);
        let scalar = residue / (self.index * frequency.wavenumber()).powi(2);
        match self.kind {
            Line::Tm => Kernel { scalar, vector: ZERO },
            Line::Te => Kernel { scalar: -scalar, vector: residue },
        }
    }

    /// Whether it carries its power against its phase, as a wave on a metal half space can. Loss
    /// then moves its pole above the real axis.
    pub fn is_backward(&self, stack: &Stack, frequency: Frequency) -> bool {
        if self.index.im.abs() > LOSSLESS_BELOW * self.index.norm() {
            return self.index.im > 0.0;
        }

        // A source must give power to the wave, whichever side the least loss would move it to.
        let own = |interface| self.residue(stack, frequency, interface, interface).im;
        (0..=stack.layers.len()).map(own).sum::<f64>() < 0.0
    }
}

/// A stack's Green's function over the plane of u.
struct Plane<'a> {
    stack: &'a Stack,
    frequency: Frequency,
    k0: f64,
    /// γ_above² − γ_below². A ground counts as air, which makes u twice γ_above.
    contrast: C64,
    green: SpectralGreen,
}

impl<'a> Plane<'a> {
    fn new(stack: &'a Stack, frequency: Frequency) -> Self {
        let k0 = frequency.wavenumber();
        let contrast = stack.half_space().map_or(ZERO, |below| (below - 1.0) * (k0 * k0));
        Self { stack, frequency, k0, contrast, green: SpectralGreen::new(stack, frequency) }
    }

    fn decays(&self, u: C64) -> OuterDecays {
        let difference = self.contrast / u;
        OuterDecays { above: (u + difference) / 2.0, below: (u - difference) / 2.0 }
    }

    /// The part of the plane that holds every guided wave.
    fn sector(&self) -> Sector {
        // The two γ of a guided wave are less than a right angle apart, so |u|² exceeds |contrast|.
        let least = (LEAST_DECAY * self.k0).max(self.contrast.norm().sqrt() / 2.0);

        // A sheet of admittance Y guides TM at about u = ε k0/|Y|, or TE at k0 |Y|. A thin layer
        // slows a wave further, but at most to the inverse of its thickness.
        let epsilon = self.stack.largest_permittivity() + self.contrast.norm() / self.k0.powi(2);
        let films = self.stack.films.iter().filter_map(|film| film.scalar()).map(C64::norm);
        let of_films = films.filter(|&size| size > 0.0).map(|size| size.max(epsilon / size));
        let of_ground =
            self.stack.metal.map(|metal| epsilon * metal.impedance(self.frequency).norm());
        let of_layers =
            self.stack.layers.iter().map(|layer| (self.k0 * layer.thickness_mm).recip());
        let scale = of_films.chain(of_ground).chain(of_layers).fold(epsilon.sqrt(), f64::max);

        // A plasmon slows without limit as the permittivities on its two sides come to cancel.
        let lowest = self.stack.layers.first().map_or(C64::ONE, Layer::permittivity);
        let detuning = self.stack.half_space().map_or(1.0, |below| (below / lowest + 1.0).norm());
        let scale = scale.max((epsilon / detuning).sqrt());
        let limit =
            if detuning < RESONANT_WITHIN { GREATEST_RESONANT_DECAY } else { GREATEST_DECAY };
        let greatest = self.k0 * (BEYOND_SCALES * scale).min(limit);

        Sector {
            low: C64::new(least.ln(), -WIDEST_ANGLE),
            high: C64::new(greatest.ln(), WIDEST_ANGLE),
        }
    }

    /// The Wronskian of one line, with the phase of an analytic function of u.
    fn wronskian(&mut self, line: Line, u: C64) -> Sample {
        let decays = self.decays(u);
        self.green.set_outer_decays(decays);

        // The layers' scale factors exp(−γd) have branch cuts. Their phase is exchanged for that of
        // exp(−ud/2), which has none and is the same far out.
        let k_rho_squared = decays.above * decays.above + self.k0 * self.k0;
        let mut phase = 0.0;
        let mut pace = ZERO;
        for layer in &self.stack.layers {
            let gamma = principal_root(k_rho_squared - layer.permittivity() * (self.k0 * self.k0));
            phase += (gamma - u / 2.0).im * layer.thickness_mm;

            // The sign of Im γ jumps at a cut, and means nothing to the layer.
            let excess = C64::new(gamma.re - u.re / 2.0, gamma.im.abs() - u.im.abs() / 2.0);
            pace += excess * layer.thickness_mm;
        }
        Sample { value: self.green.wronskian(line.index()) * C64::cis(phase), pace }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::cylinder::j0;
    use crate::math::{J, assert_errors_below};
    use crate::media::{Base, Conductor, Film, surface_waves};
    use nalgebra::Matrix2;

    const FREQUENCY: Frequency = Frequency::from_ghz(12.0);

    #[test]
    fn a_slab_has_the_published_pole_and_residue() {
        // Hildebrand and McNamara, section 4.2, whose k0 is 25.2753 rad/m.
        let k0 = 25.2753e-3;
        let wavelength_mm = TAU / k0;
        let frequency = Frequency::from_wavelength_mm(wavelength_mm);
        let slab = Layer { thickness_mm: 0.07 * wavelength_mm, eps_r: 4.34, tan_delta: 0.02 };
        let stack = Stack::new(vec![slab], Base::Ground);

        let [wave] = guided_waves(&stack, frequency)[..] else {
            panic!("the slab guides one wave")
        };
        let pole = wave.index * k0;
        let error = (pole / C64::new(27.3059e-3, -0.052039e-3) - 1.0).norm();
        assert_errors_below("Published TM pole", [error], 1.5e-5);

        // Theirs is the residue of the whole integrand, half a wavelength from the source, in 1/m.
        let scalar = wave.kernel_residue(&stack, frequency, 1, 1).scalar * J * k0;
        let residue = scalar * pole * j0(pole * wavelength_mm / 2.0);
        let error = (residue / C64::new(0.47323e-3, -0.01815e-3) - 1.0).norm();
        assert_errors_below("Published residue", [error], 1.3e-4);
    }

    #[test]
    fn random_stacks_have_the_waves_that_changes_of_sign_find() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut errors = Vec::new();
        for trial in 0..60 {
            let tan_delta = if trial % 2 == 0 { 0.0 } else { 1e-3 };
            let layers = (0..=trial % 5).map(|_| Layer {
                thickness_mm: 0.01 * 1000f64.powf(random.f64()),
                eps_r: 12f64.powf(random.f64()),
                tan_delta,
            });
            let base = [Base::Ground, Base::AIR, Base::HalfSpace(2.0.into())][trial % 3];
            let stack = Stack::new(layers.collect(), base);

            let found = guided_waves(&stack, FREQUENCY);
            let expected = surface_waves(&stack, FREQUENCY);
            assert_eq!(found.len(), expected.len(), "{stack:?}");
            for (found, expected) in found.iter().zip(expected) {
                assert_eq!(found.kind, expected.kind);
                errors.push((found.index - expected.index).norm());
            }
        }

        assert_errors_below("Poles by two searches", errors, 3e-14);
    }

    #[test]
    fn a_reactive_film_in_air_guides_the_wave_of_its_closed_form() {
        let k0 = FREQUENCY.wavenumber();
        let mut errors = Vec::new();
        for admittance in [-1e-4 * J, -0.5 * J, C64::new(0.1, -0.5), 0.01 * J, C64::new(3.0, 40.0)]
        {
            let air = Layer { thickness_mm: 1.0, eps_r: 1.0, tan_delta: 0.0 };
            let mut stack = Stack::new(vec![air], Base::AIR);
            stack.films.push(Film { interface: 1, admittance: Matrix2::identity() * admittance });
            let [wave] = guided_waves(&stack, FREQUENCY)[..] else {
                panic!("a film guides one wave")
            };

            // With α = γ/k0, 1/V is Y + 2j/α for TM, and Y − 2jα for TE.
            let is_inductive = admittance.im < 0.0;
            let decay = if is_inductive { -2.0 * J / admittance } else { admittance / (2.0 * J) };
            let slope = if is_inductive { -2.0 * J / (decay * decay) } else { -2.0 * J };
            let index = (1.0 + decay * decay).sqrt();
            let residue = k0 * decay / (slope * index);

            assert_eq!(wave.kind, if is_inductive { Line::Tm } else { Line::Te });
            errors.push((wave.index / index - 1.0).norm());
            errors.push((wave.residue(&stack, FREQUENCY, 1, 1) / residue - 1.0).norm());
        }

        assert_errors_below("Pole and residue of a film", errors, 1e-13);
    }

    #[test]
    fn a_plasmon_is_found_close_to_its_resonance_and_the_search_ends_on_it() {
        let slowest = |metal: f64| {
            let layers = vec![Layer { thickness_mm: 1.0, eps_r: 2.0, tan_delta: 0.0 }];
            let waves = guided_waves(&Stack::new(layers, Base::HalfSpace(metal.into())), FREQUENCY);
            waves.iter().map(|wave| wave.index.re).fold(0.0, f64::max)
        };

        // The index is √(ε₁ε₂/(ε₁ + ε₂)).
        assert_errors_below("Slow plasmon", [slowest(-2.000_000_01) / 2e4 - 1.0], 5e-8);
        assert!(slowest(-2.0) < 100.0);
    }

    #[test]
    fn metal_guides_the_waves_of_its_closed_forms() {
        let epsilon = C64::new(-9.0, -1.0);
        let plasmon = guided_waves(&Stack::new(Vec::new(), Base::HalfSpace(epsilon)), FREQUENCY)[0];
        let plasmon_error = (plasmon.index - (epsilon / (epsilon + 1.0)).sqrt()).norm();

        // Over a surface impedance Z, α = −jZ.
        let metal = Conductor {
            siemens_per_m: 1e3,
            roughness_mm: 0.0,
            thickness_mm: 1.0,
            dissipates: false,
        };
        let ground = Stack { metal: Some(metal), ..Stack::new(Vec::new(), Base::Ground) };
        let index = (1.0 - metal.impedance(FREQUENCY).powi(2)).sqrt();
        let ground_error = (guided_waves(&ground, FREQUENCY)[0].index - index).norm();

        assert_errors_below("Waves on metal", [plasmon_error, ground_error], 1e-15);
    }
}

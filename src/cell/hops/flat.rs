//! The flat stack that every order of an expansion is solved on, one Floquet harmonic at a time.
//!
//! A harmonic varies as exp(−jκ·r) along the stack. Let u be the unit vector along κ, and v = z × u.
//! With H scaled by the impedance of free space, the harmonic is two transmission lines along z,
//! whose voltage V and upward current I are (Eu, Hv) for TM and (Ev, −Hu) for TE. In a medium of
//! permittivity ε they have
//!
//! ```text
//! γ² = κ² − k0²ε,    Y_TM = jk0ε/γ,    Y_TE = −jγ/k0.              hops.md (4)
//! ```
//!
//! The lines are driven by a wave from above, and by jumps in V and I at the interfaces. One pass
//! up the stack and one down solve them, hops.md (6) and (7). Each wave is carried only in the
//! direction in which it decays, so no evanescent harmonic can overflow.

use crate::math::scalar::Scalar;
use crate::math::{C64, J};
use crate::media::Stack;

/// The index of the TM line in any pair of values.
pub const TM: usize = 0;
/// The index of the TE line.
pub const TE: usize = 1;

/// A harmonic grazes where |γ²| is under this share of k0², which is a little above its rounding.
const GRAZING: f64 = 1e-14;

/// A harmonic has no direction along the stack where κ² is under this share of k0².
const NORMAL: f64 = 1e-24;

/// One uniform medium.
#[derive(Clone, Copy)]
pub struct Medium {
    /// Its relative permittivity.
    pub permittivity: C64,
    /// Zero for a half space, whose waves are referred to its interface.
    pub thickness_mm: f64,
}

/// A flat stack, with the half spaces at both ends.
#[derive(Clone)]
pub struct Media {
    /// Whether the lowest medium is a perfect conductor. Its permittivity then has no effect.
    pub grounded: bool,
    /// From the bottom up. Interface i lies between medium i and medium i + 1.
    pub list: Vec<Medium>,
}

impl Media {
    /// The base of a stack, its layers, and the air above.
    pub fn new(stack: &Stack) -> Self {
        let half_space = |permittivity| Medium { permittivity, thickness_mm: 0.0 };

        let mut list = vec![half_space(stack.half_space().unwrap_or(C64::ONE))];
        for layer in &stack.layers {
            let permittivity = layer.permittivity();
            list.push(Medium { permittivity, thickness_mm: layer.thickness_mm });
        }
        list.push(half_space(C64::ONE));

        Self { grounded: stack.is_grounded(), list }
    }

    /// Whether a medium is the perfect conductor, in which there is no field.
    #[inline(always)]
    pub fn is_conductor(&self, medium: usize) -> bool {
        self.grounded && medium == 0
    }
}

/// The voltage and the upward current at one point of a line.
#[derive(Clone, Copy)]
pub struct LineState<T> {
    /// V.
    pub voltage: T,
    /// I.
    pub current: T,
}

impl<T: Scalar> LineState<T> {
    /// No field.
    pub fn zero() -> Self {
        Self { voltage: T::real(0.0), current: T::real(0.0) }
    }

    /// The opposite field.
    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { voltage: -self.voltage, current: -self.current }
    }
}

/// One line at one interface: the source there, and the solution on each side.
#[derive(Clone, Copy)]
pub struct Junction<T> {
    /// The source: how far V and I just above the interface exceed those just below.
    pub jump: LineState<T>,
    /// The solution just below the interface.
    pub below: LineState<T>,
    /// The solution just above it.
    pub above: LineState<T>,
    /// From the upward pass: the wave that the sources further down send to this interface.
    arriving: T,
    /// From the upward pass: the wave that leaves it downward if nothing comes from above.
    descending: T,
}

impl<T: Scalar> Junction<T> {
    /// One with no source for each interface of the `media`.
    pub fn all_of(media: &Media) -> Vec<Self> {
        let zero = T::real(0.0);
        let none = LineState::zero();
        let junction =
            Self { jump: none, below: none, above: none, arriving: zero, descending: zero };
        vec![junction; media.list.len() - 1]
    }
}

/// The voltages of the waves that leave the stack on one line.
#[derive(Clone, Copy)]
pub struct Leaving<T> {
    /// Upward, at the top interface.
    pub reflected: T,
    /// Downward, at the bottom interface.
    pub transmitted: T,
}

/// The constants of a harmonic's two lines in one medium.
#[derive(Clone, Copy)]
pub struct LineConstants<T> {
    /// The propagation constant γ, for a wave exp(−γz) that decays or travels upward.
    pub gamma: T,
    /// Y for TM and TE, over that of free space.
    pub admittances: [T; 2],
}

impl<T: Scalar> LineConstants<T> {
    /// hops.md (4).
    pub fn new(kappa_squared: T, k0: T, permittivity: C64) -> Self {
        let mut gamma_squared = kappa_squared - (k0 * k0).scaled(permittivity);

        // Where a harmonic grazes, its two waves are one and Y_TM is infinite. The field is
        // continuous there, so the value just beside it serves.
        let least = GRAZING * k0.plain().norm_sqr();
        if gamma_squared.plain().l1_norm() < least {
            gamma_squared = gamma_squared + T::real(2.0 * least);
        }

        let gamma = gamma_squared.root();
        let tm = (k0 * gamma.inverse()).scaled(J * permittivity);
        let te = (gamma * k0.inverse()).scaled(-J);
        Self { gamma, admittances: [tm, te] }
    }
}

/// A harmonic in one medium, with what hops.md (5) gives for the interface under that medium.
struct Section<T> {
    constants: LineConstants<T>,
    /// exp(−γd) across the medium's thickness d.
    decay: T,
    /// 1 + Γ on each line, where Γ is the reflection looking down from just below the interface.
    one_plus_reflection: [T; 2],
    /// 1/D on each line, where D = Y_above·(1 + Γ) + Y_below·(1 − Γ).
    inverse_denominator: [T; 2],
}

/// One Floquet harmonic in all media.
pub struct Harmonic<T> {
    /// κ, the length of its wavevector along the stack.
    pub kappa: T,
    /// The x and y components of u.
    direction: [T; 2],
    grounded: bool,
    sections: Vec<Section<T>>,
}

impl<T: Scalar> Harmonic<T> {
    /// The harmonic of a `wavevector` along the stack, at the free-space wavenumber `k0`.
    pub fn new(media: &Media, k0: T, wavevector: [T; 2]) -> Self {
        let kappa_squared = wavevector[0] * wavevector[0] + wavevector[1] * wavevector[1];
        let sections = Self::sections(media, k0, kappa_squared);
        let grounded = media.grounded;

        if kappa_squared.plain().re < NORMAL * k0.plain().norm_sqr() {
            // The two lines are alike at normal incidence, so any direction serves as u.
            let direction = [T::real(1.0), T::real(0.0)];
            return Self { kappa: T::real(0.0), direction, grounded, sections };
        }

        let kappa = kappa_squared.root();
        let direction = wavevector.map(|component| component * kappa.inverse());
        Self { kappa, direction, grounded, sections }
    }

    /// Carries the reflection up from the bottom of the stack, by hops.md (5).
    fn sections(media: &Media, k0: T, kappa_squared: T) -> Vec<Section<T>> {
        let zero = T::real(0.0);
        let one = T::real(1.0);
        let mut reflections = [if media.grounded { -one } else { zero }; 2];
        let mut sections: Vec<Section<T>> = Vec::new();

        for medium in &media.list {
            let constants = LineConstants::new(kappa_squared, k0, medium.permittivity);
            let decay = constants.gamma.times(-medium.thickness_mm).exponential();
            let mut one_plus_reflection = [zero; 2];
            let mut inverse_denominator = [zero; 2];

            if let Some(lower) = sections.last() {
                for line in [TM, TE] {
                    let y_below = lower.constants.admittances[line];
                    let y_above = constants.admittances[line];
                    let total = one + reflections[line];
                    let inverse = (y_above * total + y_below * (one - reflections[line])).inverse();

                    one_plus_reflection[line] = total;
                    inverse_denominator[line] = inverse;
                    reflections[line] =
                        ((y_above * total * inverse).times(2.0) - one) * decay * decay;
                }
            }
            sections.push(Section { constants, decay, one_plus_reflection, inverse_denominator });
        }
        sections
    }

    /// γ and Y in one medium.
    #[inline(always)]
    pub fn constants(&self, medium: usize) -> &LineConstants<T> {
        &self.sections[medium].constants
    }

    /// Solves one line for the voltage that is `incident` on the top interface and for the jumps of
    /// the `junctions`, and writes the solution into those.
    #[inline(always)]
    pub fn solve(&self, line: usize, incident: T, junctions: &mut [Junction<T>]) -> Leaving<T> {
        self.pass_upward(line, junctions);
        self.pass_downward(line, incident, junctions)
    }

    /// hops.md (6): what the jumps send up and down while nothing comes from above.
    #[inline(always)]
    fn pass_upward(&self, line: usize, junctions: &mut [Junction<T>]) {
        let mut arriving = T::real(0.0);

        for (interface, junction) in junctions.iter_mut().enumerate() {
            let upper = &self.sections[interface + 1];
            let y_below = self.constants(interface).admittances[line];
            let y_above = upper.constants.admittances[line];
            let LineState { voltage, current } = junction.jump;

            let descending = if self.grounded && interface == 0 {
                T::real(0.0)
            } else {
                (current + y_below * arriving - y_above * (voltage + arriving))
                    * upper.inverse_denominator[line]
            };
            junction.arriving = arriving;
            junction.descending = descending;

            arriving =
                (upper.one_plus_reflection[line] * descending + voltage + arriving) * upper.decay;
        }
    }

    /// hops.md (7): adds the wave that falls on each interface from above.
    #[inline(always)]
    fn pass_downward(&self, line: usize, incident: T, junctions: &mut [Junction<T>]) -> Leaving<T> {
        let mut falling = incident;

        for (interface, junction) in junctions.iter_mut().enumerate().rev() {
            let lower = &self.sections[interface];
            let upper = &self.sections[interface + 1];
            let y_below = lower.constants.admittances[line];
            let y_above = upper.constants.admittances[line];

            let descending = if self.grounded && interface == 0 {
                T::real(0.0)
            } else {
                junction.descending
                    + (y_above * falling * upper.inverse_denominator[line]).times(2.0)
            };

            let voltage = upper.one_plus_reflection[line] * descending + junction.arriving;
            let current = y_below * (voltage - descending.times(2.0));
            junction.below = LineState { voltage, current };

            let voltage = voltage + junction.jump.voltage;
            let current = y_above * (voltage - falling.times(2.0));
            junction.above = LineState { voltage, current };

            falling = descending * lower.decay;
        }

        let top = &junctions[junctions.len() - 1];
        Leaving { reflected: top.above.voltage - incident, transmitted: falling }
    }

    /// The x and y components of a vector with these along u and v.
    #[inline(always)]
    pub fn xy_components(&self, [u, v]: [T; 2]) -> [T; 2] {
        let [cos, sin] = self.direction;
        [cos * u - sin * v, sin * u + cos * v]
    }

    /// The u and v components of a vector with these along x and y.
    #[inline(always)]
    pub fn uv_components(&self, [x, y]: [T; 2]) -> [T; 2] {
        let [cos, sin] = self.direction;
        [cos * x + sin * y, cos * y - sin * x]
    }
}

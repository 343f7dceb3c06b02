//! The flat stack that every order of an expansion is solved on, one harmonic at a time.
//!
//! Each harmonic is a TM and a TE transmission line. With u along its wavevector and v = z × u, the
//! voltage and upward current are (Eu, Hv) on the first and (Ev, −Hu) on the second.

use crate::math::scalar::Scalar;
use crate::math::{C64, J};

/// Media from the bottom up. Interface i lies between medium i and medium i + 1.
#[derive(Clone)]
pub struct Media {
    /// Whether the lowest is a perfect conductor.
    pub conductor: bool,
    /// Each one's permittivity and thickness. Those at the two ends have none.
    pub list: Vec<(C64, f64)>,
}

/// A voltage and a current.
pub type Wave<T> = [T; 2];

/// γ and the TM and TE admittances, for a wavevector whose square is given.
pub fn line_constants<T: Scalar>(kappa_squared: T, k0: T, permittivity: C64) -> (T, [T; 2]) {
    let (mut square, least) =
        (kappa_squared - (k0 * k0).scaled(permittivity), 1e-14 * k0.plain().norm_sqr());
    // Where a harmonic grazes, its two waves are one. The limit is the value beside it.
    if square.plain().l1_norm() < least {
        square = square + T::real(2.0 * least);
    }
    let gamma = square.root();
    (gamma, [(k0 * gamma.inverse()).scaled(J * permittivity), (gamma * k0.inverse()).scaled(-J)])
}

/// One harmonic in one medium, and at the interface under it.
pub struct Section<T> {
    pub gamma: T,
    /// For TM and TE.
    pub admittances: [T; 2],
    decay: T,
    /// 1 + the reflection from below, just under the interface.
    totals: [T; 2],
    inverses: [T; 2],
}

/// One harmonic in all media.
pub struct Harmonic<T> {
    /// The length of its wavevector, and u.
    pub size: T,
    pub unit: [T; 2],
    pub sections: Vec<Section<T>>,
}

impl<T: Scalar> Harmonic<T> {
    pub fn new(media: &Media, k0: T, kappa: [T; 2]) -> Self {
        let ([zero, one], square) =
            ([0.0, 1.0].map(T::real), kappa[0] * kappa[0] + kappa[1] * kappa[1]);
        let normal = square.plain().re < 1e-24 * k0.plain().norm_sqr();
        let size = if normal { zero } else { square.root() };
        let unit = if normal { [one, zero] } else { kappa.map(|k| k * size.inverse()) };
        let (mut sections, mut reflections) =
            (Vec::<Section<T>>::new(), [if media.conductor { -one } else { zero }; 2]);
        for &(permittivity, thickness_mm) in &media.list {
            let (gamma, admittances) = line_constants(square, k0, permittivity);
            let decay = gamma.times(-thickness_mm).exponential();
            let mut section =
                Section { gamma, admittances, decay, totals: [zero; 2], inverses: [zero; 2] };
            for (line, below) in
                sections.last().iter().flat_map(|below| below.admittances).enumerate()
            {
                let total = one + reflections[line];
                let inverse =
                    (admittances[line] * total + below * (one - reflections[line])).inverse();
                (section.totals[line], section.inverses[line]) = (total, inverse);
                reflections[line] =
                    ((admittances[line] * total * inverse).times(2.0) - one) * decay * decay;
            }
            sections.push(section);
        }
        Self { size, unit, sections }
    }

    /// Solves one line for an `incident` wave from above and for `jumps` upward across each interface.
    /// Writes the wave under and over each interface, and returns the voltages that leave up and down.
    #[inline(always)]
    pub fn respond(
        &self,
        conductor: bool,
        line: usize,
        incident: T,
        jumps: &[Wave<T>],
        sides: &mut [[Wave<T>; 2]],
    ) -> [T; 2] {
        // Going up: the wave that arrives from below, and the one that goes down, with nothing from above.
        let (zero, mut arriving) = (T::real(0.0), T::real(0.0));
        for (i, pair) in self.sections.windows(2).enumerate() {
            let ([voltage, current], [below, above]) =
                (jumps[i], [pair[0].admittances[line], pair[1].admittances[line]]);
            let solid = conductor && i == 0;
            let down = if solid {
                zero
            } else {
                (current + below * arriving - above * (voltage + arriving)) * pair[1].inverses[line]
            };
            sides[i][0] = [arriving, down];
            arriving = (pair[1].totals[line] * down + voltage + arriving) * pair[1].decay;
        }
        let (mut falling, mut leaving) = (incident, zero);
        for (i, pair) in self.sections.windows(2).enumerate().rev() {
            let ([arriving, down], [below, above]) =
                (sides[i][0], [pair[0].admittances[line], pair[1].admittances[line]]);
            let down = if conductor && i == 0 {
                zero
            } else {
                down + (above * falling * pair[1].inverses[line]).times(2.0)
            };
            let under = pair[1].totals[line] * down + arriving;
            let over = under + jumps[i][0];
            sides[i] = [
                [under, below * (under - down.times(2.0))],
                [over, above * (over - falling.times(2.0))],
            ];
            if i + 1 == jumps.len() {
                leaving = over - falling;
            }
            falling = down * pair[0].decay;
        }
        [leaving, falling]
    }

    /// The x and y components of a vector with these along u and v.
    #[inline(always)]
    pub fn cartesian(&self, [u, v]: [T; 2]) -> [T; 2] {
        [self.unit[0] * u - self.unit[1] * v, self.unit[1] * u + self.unit[0] * v]
    }

    /// The other way.
    #[inline(always)]
    pub fn polar(&self, [x, y]: [T; 2]) -> [T; 2] {
        [self.unit[0] * x + self.unit[1] * y, self.unit[0] * y - self.unit[1] * x]
    }
}

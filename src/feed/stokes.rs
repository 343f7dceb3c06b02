//! The polarization of a pattern's main beam: see docs/method/far-field.md, eq. (7).

use super::Polarization;
use super::far_field::LEAST_POWER;
use crate::math::C64;

/// Stokes's parameters, summed over directions. The one for slant polarization is not needed.
#[derive(Default)]
pub struct Stokes {
    power: f64,
    /// The power in x polarization, less that in y.
    linear: f64,
    /// The power in the right hand, less that in the left.
    circular: f64,
}

/// The polarization that holds most of a beam's power.
#[derive(Clone, Copy)]
pub struct Dominant {
    /// The polarization.
    pub polarization: Polarization,
    /// The share of the power that has it.
    pub share: f64,
}

impl Stokes {
    /// Adds the Ludwig-3 field in one direction. It counts in proportion to its power as well as its
    /// `weight`, so that the main beam decides, and not the many weak directions.
    pub fn add(&mut self, [x, y]: [C64; 2], weight: f64) {
        let power = x.norm_sqr() + y.norm_sqr();
        self.power += power * power * weight;
        self.linear += (x.norm_sqr() - y.norm_sqr()) * power * weight;
        self.circular += (2.0 * x * y.conj()).im * power * weight;
    }

    /// The power in one polarization, less that in the orthogonal one.
    fn excess(&self, polarization: Polarization) -> f64 {
        match polarization {
            Polarization::X => self.linear,
            Polarization::Y => -self.linear,
            Polarization::Rhcp => self.circular,
            Polarization::Lhcp => -self.circular,
        }
    }

    /// The strongest of x, y, right hand and left hand. A tie goes to the first of those.
    pub fn dominant(&self) -> Dominant {
        let mut polarization = Polarization::X;
        for other in [Polarization::Y, Polarization::Rhcp, Polarization::Lhcp] {
            if self.excess(other).total_cmp(&self.excess(polarization)).is_gt() {
                polarization = other;
            }
        }

        let share = 0.5 + 0.5 * self.excess(polarization) / self.power.max(LEAST_POWER);
        Dominant { polarization, share }
    }
}

//! From the field that leaves a panel to its far field and its power budget.
//!
//! There are two ways in. A [`Propagator`] gives the field at probes that are fixed beforehand, and
//! its adjoint, which is what an optimizer needs. A [`Pattern`] gives the far field in any direction
//! that is asked for afterwards, which is what a search or a plot needs. Both rest on one fast
//! transform. The theory is in docs/method/far-field.md.

mod budget;
mod pattern;
mod probe;
mod search;
#[cfg(test)]
mod tests;
mod transform;

pub use budget::{Budget, PowerShares};
pub use pattern::{Gain, Pattern};
pub use probe::{FarFieldProbes, Receiver};
pub use search::{Sample, least};
pub use transform::Window;

use crate::math::C64;
use crate::panel::{FieldGradient, PanelField, SpectralWeight};

/// The co-polar and the cross-polar part of a field, or of a figure's gradient with respect to it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CoAndCross {
    /// The co-polar part.
    pub co: C64,
    /// The cross-polar part.
    pub cross: C64,
}

impl CoAndCross {
    /// The sum of the products of their parts, with no conjugate.
    pub fn dot(self, other: Self) -> C64 {
        self.co * other.co + self.cross * other.cross
    }

    /// Both parts times a `factor`.
    pub fn scaled(self, factor: C64) -> Self {
        Self { co: self.co * factor, cross: self.cross * factor }
    }

    /// Adds a multiple of a `term`.
    pub fn add(&mut self, factor: C64, term: Self) {
        self.co += factor * term.co;
        self.cross += factor * term.cross;
    }
}

/// A linear map from the field that leaves a panel to the field at a fixed list of probes.
///
/// Its users never learn what the probes are. Those of [`FarFieldProbes`] are directions in front of
/// the panel; points near it, or directions behind it, need only another propagator.
pub trait Propagator: Send + Sync {
    /// The field at each probe.
    fn fields(&self, panel: &PanelField) -> Vec<CoAndCross>;

    /// The transpose of [`Self::fields`]. From the g at each probe for which a figure changes by
    /// Re(g · dE) there, it gives the figure's gradient with respect to the panel's field.
    fn adjoint(&self, probe_gradients: &[CoAndCross]) -> FieldGradient;

    /// The same for the currents of a whole panel: the weighted sum of their spectrum that is Σ g · E.
    fn adjoint_of_currents(&self, probe_gradients: &[CoAndCross]) -> Vec<SpectralWeight>;
}

//! Where the cells are, and the field that leaves them.
//!
//! A [`PanelModel`] takes a layout and the waves that light it, and gives the field that leaves the
//! panel. Its adjoint takes the gradient of any figure with respect to that field back to the
//! cells' parameters. The analysis, the tolerance study and the reports know no more of a panel
//! than this, so they work with any model. The one model is [`LocalPeriodicity`].

mod aperture;
mod expansion;
mod fields;
mod local;
mod neighbours;
#[cfg(test)]
mod tests;

pub use aperture::{Aperture, ApertureShape, Site};
pub use expansion::{CellExpansion, ExpandedIllumination, SteppedPanel, matrix_gradients};
pub use fields::{Illumination, PanelField, Tangential};
pub use local::LocalPeriodicity;
pub use neighbours::Contrast;

use crate::media::Stack;
use crate::progress::Progress;

/// Each cell's parameter values, in the order of the aperture's sites.
pub type Layout = Vec<Vec<f64>>;

/// How a real figure F depends on a [`PanelField`]: for each site, the vector g for which
/// dF = Re(g · dE), with no conjugate.
pub type FieldGradient = Vec<Tangential>;

/// A way to find what a panel of cells does to the waves that light it.
pub trait PanelModel: Sync {
    /// Solves a layout under one or more `illuminations`, counting one step for each cell.
    ///
    /// They must come from one source at one frequency, so that they share the costly work.
    fn solve<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> PanelSolution<'a>;

    /// The same model on a slightly different stack, unless its cells are known on one stack only.
    fn in_stack(&self, stack: Stack) -> Option<Box<dyn PanelModel + '_>>;
}

/// A solved layout.
pub struct PanelSolution<'a> {
    /// The fields that leave it, and their adjoint.
    pub response: Box<dyn PanelResponse + 'a>,
    /// For each cell, the solver's estimate of its own error.
    pub errors: Vec<f64>,
}

/// What a layout does to each of a list of illuminations.
pub trait PanelResponse: Sync {
    /// The field that leaves the panel under the illumination with this index.
    fn field(&self, illumination: usize) -> PanelField;

    /// The adjoint of [`Self::field`]. From a figure's gradient with respect to the field under each
    /// illumination, it adds the figure's derivative with respect to every parameter to `gradient`,
    /// which holds one cell after another.
    fn add_gradient(&self, field_gradients: &[FieldGradient], gradient: &mut [f64]);
}

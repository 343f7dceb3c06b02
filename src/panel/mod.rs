//! Where the cells are, and the field that leaves them.
//!
//! A [`PanelModel`] takes a layout and the waves that light it, and gives the field that leaves the
//! panel and the power that stays behind. The analysis, the tolerance study and the reports know no
//! more of a panel than this, so they work with any model. The models are [`LocalPeriodicity`] and
//! the [`WholePanel`]. An optimizer also needs a [`PanelAdjoint`], which takes the gradient of any figure with respect to
//! that field back to the cells' parameters.

mod aperture;
mod contacts;
mod expansion;
mod fields;
mod local;
mod neighbours;
mod sinks;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod whole;

pub use aperture::{Aperture, ApertureShape, Site};
pub use contacts::{Contact, PlacedMetal, WALL_TOLERANCE, goes_on};
pub use expansion::{CellExpansion, ExpandedIllumination, SteppedPanel, matrix_gradients};
pub use fields::{Illumination, PanelField, Tangential};
pub use local::LocalPeriodicity;
pub use neighbours::Contrast;
pub use whole::{
    BySource, CoupledField, Effort, Fineness, Obstacle, PanelSetup, SearchPanel, SearchSolution,
    SpectralWeight, Starts, Unsolved, WholePanel,
};
pub use whole::{CellWindow, DrivenPanel, LastSolve, Slopes, Snapshot, Trial, WithSlopes};

use crate::media::Stack;
use crate::progress::Progress;
use serde::{Deserialize, Serialize};

/// How the cells of a panel are taken to act on each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Model {
    /// Local periodicity: each cell is solved as if all its neighbours were like it.
    Local,
    /// The whole panel: all cells are solved together, with every mutual coupling.
    Panel,
}

impl Model {
    /// What it is called in a title or a legend.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Local => "local periodicity",
            Self::Panel => "whole panel",
        }
    }
}

/// Each cell's parameter values, in the order of the aperture's sites.
pub type Layout = Vec<Vec<f64>>;

/// How a real figure F depends on a [`PanelField`]: for each site, the vector g for which
/// dF = Re(g · dE), with no conjugate.
pub type FieldGradient = Vec<Tangential>;

/// A way to find what a panel of cells does to the waves that light it.
pub trait PanelModel: Sync {
    /// Why a solve may fail.
    type Failure: Send;

    /// Solves a layout under one or more `illuminations`, counting one step for each cell.
    ///
    /// They must be at one frequency, so that they share the costly work. Under local periodicity, where
    /// that work depends on the incidence, they must come from one source too.
    fn solve<'a>(
        &'a self,
        layout: &'a Layout,
        illuminations: &'a [Illumination],
        progress: &dyn Progress,
    ) -> Result<PanelSolution<'a>, Self::Failure>;

    /// Which model it is.
    fn kind(&self) -> Model;

    /// The same model on a slightly different stack, unless its cells are known on one stack only.
    fn in_stack(&self, stack: Stack) -> Option<Box<dyn PanelModel<Failure = Self::Failure> + '_>>;
}

/// A solved layout.
pub struct PanelSolution<'a> {
    /// The fields that leave it, and where the rest of the power goes.
    pub response: Box<dyn PanelResponse + 'a>,
    /// The solver's estimate of its own error: for each cell, or one for the whole panel.
    pub errors: Vec<f64>,
}

/// What a layout does to each of a list of illuminations.
pub trait PanelResponse: Sync {
    /// The field that leaves the panel under the illumination with this index.
    fn field(&self, illumination: usize) -> PanelField;

    /// The power that does not leave the front of the panel, under each illumination. It may take
    /// further solves. It counts no steps, but lets `progress` stop it.
    fn sinks(&self, progress: &dyn Progress) -> Vec<PowerSinks>;

    /// The share of the source's power in the cells' specular waves, if the model's field is made of
    /// those. Directivity then refers to this, and otherwise to the integral of the pattern.
    fn specular_power(&self, _illumination: usize) -> Option<f64> {
        None
    }
}

/// The adjoint of the map from a layout to the fields that leave it.
pub trait PanelAdjoint: Sync {
    /// From a figure's gradient with respect to the field under each illumination, adds the figure's
    /// derivative with respect to every parameter to `gradient`, which holds one cell after another.
    fn add_gradient(&self, field_gradients: &[FieldGradient], gradient: &mut [f64]);
}

/// The power that meets a panel and does not leave its front, as shares of the source's power.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PowerSinks {
    /// Absorbed by the layers, the films and the elements that are resistive sheets.
    pub dielectric: f64,
    /// Absorbed by the stack's metal, or by a half space that is a metal.
    pub conductor: f64,
    /// Guided away along the layers.
    pub surface_wave: f64,
    /// Sent into the half space below.
    pub transmitted: f64,
}

impl PowerSinks {
    /// Their sum.
    pub fn total(self) -> f64 {
        self.dielectric + self.conductor + self.surface_wave + self.transmitted
    }
}

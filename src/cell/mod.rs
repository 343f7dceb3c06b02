//! The cell model: named, bounded parameters in, the reflection and transmission matrices out.
//!
//! Work is split by what it depends on. A [`CellModel`] is geometry. Preparing it for a [`Workload`]
//! gives a [`Solver`], taking that to a frequency gives a [`SolverAtFrequency`], and only the last
//! sees incidences and sizes. Modules that come later never learn what a cell is made of.
//!
//! | Solver | For | Derived in `docs/method/` |
//! |---|---|---|
//! | `split` | Upright rectangles, fast | `split.md` |
//! | `spectral`, `hybrid` | Centred rectangles, as independent checks | `moment-method.md` |
//! | `rooftop` | Metal of any shape | `rooftop.md` |
//! | `hops` | Smooth surfaces | `hops.md` |
//! | `tabulated` | A user's table of S | `tables.md` |

mod cases;
pub mod currents;
mod elements;
pub mod examples;
mod fast_sweep;
mod general;
mod hazards;
mod hops;
mod hybrid;
mod memo;
mod model;
mod mom;
mod orders;
mod parameter;
mod patches;
mod relief;
mod response;
mod rooftop;
mod settings;
mod spectral;
mod split;
mod store;
mod sweep;
mod tabulated;
#[cfg(test)]
mod tests;

pub use cases::{Case, map_cases, solve_cases};
pub use elements::{Element, ElementCell, MAX_DIAGONALS};
pub use fast_sweep::{FastSweep, fast_sweep};
pub use general::Background;
pub use hazards::{Hazards, waves_of};
pub use hops::SurfaceCell;
pub use hybrid::{FixedResolution, Hybrid};
pub use model::{CellModel, ResistiveSheet, Solver, SolverAtFrequency};
pub use mom::{MAX_BASIS_ORDER, equivalent_current, highest_forced_order};
pub use orders::{Order, Scattering, dyadic_along, to_lines};
pub use parameter::{Parameter, ParameterKind, values_refusal};
pub use patches::{MAX_PATCHES, Patch, PatchCell, size_limits_mm};
pub use relief::{Anchor, CONTACT_SHARE, MAX_PROFILE_ORDER, Profile, Relief, Surface};
pub use response::{Checking, Linearized, Matrix, Response, WantedOrders, in_modes, largest_entry};
pub use rooftop::SmoothFill;
pub use settings::{Accuracy, Method, Settings, Workload};
pub use spectral::{Truncation, truncated_sum};
pub use store::{Key, NoStore, Store, cached};
pub use sweep::SizeSweep;
pub use tabulated::{Entry, Tabulated};

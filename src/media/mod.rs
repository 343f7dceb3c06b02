//! The layered, periodic medium: waves, the lattice, the stack, and its Green's functions:
//! spectral, periodic, and of one source.
//!
//! The theory is in `docs/method/greens-functions.md`. Throughout this module, "note, eq. (n)"
//! points into that page.
//!
//! Lengths are in millimetres, wavenumbers in radians per millimetre, and impedances are relative
//! to that of free space. The time factor is exp(+jωt). A pair of values for the two transmission
//! lines of a stack is always in the order TM, TE.

mod green;
mod guided;
mod kernel;
mod lattice;
pub mod periodic;
mod screens;
mod sheets;
mod sommerfeld;
mod stack;
mod surface_waves;
mod wave;

pub use green::SpectralGreen;
pub use guided::{GuidedWave, guided_waves};
pub use kernel::Kernel;
pub use lattice::{Harmonic, Lattice, Onset};
pub use sheets::{Conductor, FREE_SPACE_OHM, Film};
pub use sommerfeld::{BandLimited, PointSource, Poles, RadialTable, SourceRefusal};
pub use stack::{Base, Layer, Stack};
pub use surface_waves::{SurfaceWave, surface_waves};
pub use wave::{Frequency, Incidence};

//! What the antenna must radiate: beams, their zones and masks, and the satellite that sees them.

mod band;
mod beam;
mod channel;
mod ground;
mod margin;
mod region;
mod satellite;

pub use beam::{Beam, Limits, Zone};
pub use channel::{Carrier, Channel, carriers};
pub use ground::{Crop, STEP_DEG, longitude_near, traced};
pub use margin::{ZoneErrors, ZoneResult};
pub use region::Region;
pub use satellite::Satellite;

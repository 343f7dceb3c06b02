//! How long an optimization may go on.

use std::time::{Duration, Instant};

/// The iterations and the time that a design may take.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The most iterations of each optimization, counting those before a resume.
    pub iterations: usize,
    /// When the whole job should be over.
    pub deadline: Option<Instant>,
}

impl Allowance {
    /// The time that is left, if there is a limit.
    pub fn time_left(self) -> Option<Duration> {
        Some(self.deadline?.saturating_duration_since(Instant::now()))
    }

    /// Whether some `work` that began now would end in time.
    pub fn has_time_for(self, work: Duration) -> bool {
        self.time_left().is_none_or(|left| work < left)
    }
}

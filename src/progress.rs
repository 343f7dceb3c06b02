//! How long computations tell of their progress, and are stopped, without knowing who listens.

use rayon::prelude::*;

/// The most items that one thread takes on at a time. Costs vary a thousandfold between items, so the
/// pieces that threads steal must be small.
const LARGEST_PIECE: usize = 8;

/// A listener to one stage of work at a time.
pub trait Progress: Sync {
    /// A stage of so many steps begins, and the one before it is over.
    fn stage(&self, name: &str, steps: usize);

    /// So many more steps are done.
    fn advance(&self, steps: usize);

    /// Unwinds to the start of the job if that has been cancelled, and otherwise does nothing. Long
    /// loops call it wherever they hold no lock and no half-written file.
    fn stop_if_cancelled(&self) {}
}

/// A listener that ignores everything.
pub struct Silent;

impl Progress for Silent {
    fn stage(&self, _: &str, _: usize) {}
    fn advance(&self, _: usize) {}
}

/// Maps `items` with their indices on all threads, in order, counting one step for each.
pub fn map_counted<T: Sync, U: Send>(
    progress: &dyn Progress,
    items: &[T],
    work: impl Fn(usize, &T) -> U + Sync,
) -> Vec<U> {
    let counted = |(index, item)| {
        progress.stop_if_cancelled();
        let result = work(index, item);
        progress.advance(1);
        result
    };
    items.par_iter().enumerate().with_max_len(LARGEST_PIECE).map(counted).collect()
}

/// A listener that counts no steps, for work that is done over again, but can still be stopped.
pub struct Uncounted<'a>(pub &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn stage(&self, _: &str, _: usize) {}
    fn advance(&self, _: usize) {}

    fn stop_if_cancelled(&self) {
        self.0.stop_if_cancelled();
    }
}

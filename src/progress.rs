//! How long computations tell of their progress without knowing who listens.

use rayon::prelude::*;

/// A listener to one stage at a time.
pub trait Progress: Sync {
    /// A stage of so many steps begins, and the one before it is over.
    fn stage(&self, name: &str, steps: usize);
    /// So many more steps are done.
    fn advance(&self, steps: usize);
}

/// A listener that ignores everything.
pub struct Silent;

impl Progress for Silent {
    fn stage(&self, _: &str, _: usize) {}
    fn advance(&self, _: usize) {}
}

/// Maps `items` on all threads, in order, counting one step for each.
pub fn map_counted<T: Sync, U: Send>(
    progress: &dyn Progress,
    items: &[T],
    work: impl Fn(usize, &T) -> U + Sync,
) -> Vec<U> {
    // Costs vary a thousandfold between items, so keep the pieces that threads steal small.
    let pieces = items.par_iter().enumerate().with_max_len(8);
    pieces
        .map(|(i, item)| {
            let result = work(i, item);
            progress.advance(1);
            result
        })
        .collect()
}

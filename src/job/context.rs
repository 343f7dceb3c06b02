//! What every job runs in: its threads, its cache, its observer and its list of warnings.

use super::cancel::Cancellable;
use super::memory::free_bytes;
use super::options::require_within;
use super::{Options, Warning, WarningKind};
use crate::cell::{
    CellModel, MAX_BASIS_ORDER, NoStore, Settings, Solver, Store, Workload, highest_forced_order,
};
use crate::error::{Error, ErrorKind};
use crate::progress::Progress;
use crate::table::DiskCache;
use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

/// A thread that waits in one parallel loop takes on work from another, so the solvers' large frames
/// can nest deeper than Rust's usual 2 MB allows.
const STACK_BYTES: usize = 16 << 20;

/// A listener to a running job. Each method does nothing unless it is implemented.
///
/// It is called from the job's worker threads, [`Self::advance`] from several at once and for every
/// cell, so it should be quick.
pub trait Observer: Send + Sync {
    /// A stage of so many steps begins, and the one before it is over. A stage may end early. Its name
    /// is for people, and may change between releases.
    fn stage(&self, _name: &str, _steps: usize) {}

    /// So many more steps of the stage are done.
    fn advance(&self, _steps: usize) {}

    /// Something may make the result wrong or unwelcome. The outcome lists the same warnings.
    fn warning(&self, _warning: &Warning) {}
}

impl fmt::Debug for dyn Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

/// One running job.
pub struct Job<'a> {
    /// How it is to be done.
    pub options: &'a Options,
    cache: Option<DiskCache>,
    warnings: Mutex<Vec<Warning>>,
    /// The free memory when it was first asked for, so that what is accepted once is not refused later.
    free_at_first: OnceLock<usize>,
}

impl<'a> Job<'a> {
    /// Does some `work` on threads of its own, until it ends or is cancelled.
    pub fn run<T: Send>(
        options: &'a Options,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let threads = start_threads(options.threads)?;
        let job = Self {
            options,
            cache: options.cache.folder().map(DiskCache::new),
            warnings: Mutex::default(),
            free_at_first: OnceLock::new(),
        };

        let result = options.cancel.guard(|| threads.install(|| work(&job)));
        job.warn_of_cache();
        result
    }

    /// Where costly results are kept.
    pub fn store(&self) -> &dyn Store {
        match &self.cache {
            Some(cache) => cache,
            None => &NoStore,
        }
    }

    /// The user's choice of solver, if it suits the cell.
    pub fn settings(&self, cell: &dyn CellModel) -> Result<Settings, Error> {
        let Options { solver, accuracy, basis_order, .. } = *self.options;
        if let Some(order) = basis_order {
            require_within("--basis-order", order, 2..=MAX_BASIS_ORDER)?;
        }

        let settings = Settings { method: solver, accuracy, basis_order };
        if let Some(cause) = cell.refusal(settings) {
            return Err(Error::argument("--solver", cause, "leave --solver and --basis-order out"));
        }
        if let Some(order) = basis_order {
            self.refuse_too_high(order, cell)?;
        }
        Ok(settings)
    }

    /// Refuses a forced `order` whose matrix is too large, or does not fit in memory on every thread.
    fn refuse_too_high(&self, order: usize, cell: &dyn CellModel) -> Result<(), Error> {
        let largest: Vec<f64> = cell.parameters().iter().map(|own| own.bounds[1]).collect();
        let patches = cell.outlines(&largest).len();
        let threads = rayon::current_num_threads();
        let bytes = *self.free_at_first.get_or_init(free_bytes) / threads;

        let highest = highest_forced_order(patches, bytes);
        if order <= highest {
            return Ok(());
        }
        let cause =
            format!("order {order} makes too large a matrix for a cell of {patches} patches");
        let mut remedy = format!("give at most {highest}, or leave it out");
        if highest < highest_forced_order(patches, usize::MAX) {
            remedy += ". More memory or fewer --threads allow a higher one";
        }
        Err(Error::argument("--basis-order", cause, remedy))
    }

    /// A solver for the cell, whose every solve can be cancelled.
    pub fn prepare(
        &self,
        cell: &dyn CellModel,
        settings: Settings,
        workload: Workload,
    ) -> Box<dyn Solver> {
        let solver = cell.prepare(settings, workload, self.store(), self);
        Box::new(Cancellable { solver, token: self.options.cancel.clone() })
    }

    /// Records a warning and tells the observer, unless it has been given already.
    pub fn warn(&self, kind: WarningKind, message: impl Into<String>) {
        let warning = Warning::new(kind, message.into());
        {
            let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
            if warnings.contains(&warning) {
                return;
            }
            warnings.push(warning.clone());
        }
        if let Some(observer) = &self.options.observer {
            observer.warning(&warning);
        }
    }

    /// Every warning so far, for the outcome.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warn_of_cache();
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn warn_of_cache(&self) {
        if let Some(message) = self.cache.as_ref().and_then(DiskCache::warning) {
            self.warn(WarningKind::Run, message);
        }
    }
}

impl Progress for Job<'_> {
    fn stage(&self, name: &str, steps: usize) {
        self.stop_if_cancelled();
        if let Some(observer) = &self.options.observer {
            observer.stage(name, steps);
        }
    }

    fn advance(&self, steps: usize) {
        if let Some(observer) = &self.options.observer {
            observer.advance(steps);
        }
        self.stop_if_cancelled();
    }

    fn stop_if_cancelled(&self) {
        self.options.cancel.stop_if_cancelled();
    }
}

/// A pool for one job, which leaves the calling program's global pool alone.
fn start_threads(count: Option<usize>) -> Result<rayon::ThreadPool, Error> {
    if let Some(count) = count {
        require_within("--threads", count, 1..=Options::MAX_THREADS)?;
    }

    // To rayon, no threads means one for each core.
    let builder = rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0));
    builder.stack_size(STACK_BYTES).build().map_err(|error| {
        let cause = format!("cannot start the worker threads: {error}");
        Error::new(ErrorKind::Resources, "--threads", cause, "ask for fewer")
    })
}

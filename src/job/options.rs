//! How a job is to be done.

use super::{
    CancelToken, DesignOptions, ExportOptions, Observer, RetuneOptions, TableOptions,
    ToleranceOptions, VerifyOptions,
};
use crate::cell::{Accuracy, Method};
use crate::error::Error;
use crate::panel::Model;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

/// The options of every job, and a group for each job that only that job reads.
///
/// The defaults are those of the command line. Errors and warnings name an option by its flag.
///
/// ```
/// let mut options = reflectarray::Options::default();
/// options.accuracy = reflectarray::Accuracy::Fine;
/// options.design.iterations = 20;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `--solver`: the cell solver, or `None` for the fastest that fits the cell.
    pub solver: Option<Method>,
    /// `--accuracy`: the error that each cell must meet, or warn of.
    pub accuracy: Accuracy,
    /// `--basis-order`: forces the plain Chebyshev basis of this order, from 2 to 32.
    pub basis_order: Option<usize>,
    /// `--model`, for [`design`](super::design()), [`analyse`](super::analyse()) and
    /// [`tolerance`](super::tolerance()): the panel model that gives the verdict, in place of the
    /// specification's. If neither names one, local periodicity gives it, and the first two jobs also
    /// check the whole panel.
    pub model: Option<Model>,
    /// `--threads`: from 1 to 1024, or `None` for one for each core. Results do not depend on it.
    pub threads: Option<usize>,
    /// `--cache` and `--no-cache`: where trained bases and tables are kept.
    pub cache: Cache,
    /// Who hears of progress and warnings while the job runs.
    pub observer: Option<Arc<dyn Observer>>,
    /// Keep a clone of this to stop the job from another thread.
    pub cancel: CancelToken,
    /// For [`design`](super::design()).
    pub design: DesignOptions,
    /// For [`retune`](super::retune()).
    pub retune: RetuneOptions,
    /// For [`tolerance`](super::tolerance()).
    pub tolerance: ToleranceOptions,
    /// For [`verify`](super::verify()).
    pub verify: VerifyOptions,
    /// For [`table`](super::table()).
    pub table: TableOptions,
    /// For [`export`](super::export()).
    pub export: ExportOptions,
}

impl Options {
    /// The most worker threads.
    pub(crate) const MAX_THREADS: usize = 1024;

    /// The options with which an outcome is saved unless others are given: the same threads, and no
    /// observer or token that may have outlived its job.
    pub(super) fn for_saving(threads: Option<usize>) -> Self {
        Self { threads, ..Self::default() }
    }
}

/// Where trained bases and tables are kept between jobs. Results are the same with any choice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cache {
    /// In `reflectarray`, under the user's cache folder.
    #[default]
    UserFolder,
    /// In this folder.
    Folder(PathBuf),
    /// Nowhere.
    Off,
}

impl Cache {
    pub(super) fn folder(&self) -> Option<PathBuf> {
        match self {
            Self::UserFolder => Some(dirs::cache_dir()?.join("reflectarray")),
            Self::Folder(folder) => Some(folder.clone()),
            Self::Off => None,
        }
    }
}

/// Refuses an option that is out of its range, or not a number.
pub(super) fn require_within<T: PartialOrd + Display>(
    flag: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let remedy = format!("give a number from {} to {}", range.start(), range.end());
    Err(Error::argument(flag, format!("{value} is out of range"), remedy))
}

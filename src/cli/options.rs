//! The options that all commands share, and what follows from them.

use super::Failure;
use crate::cell::{
    Accuracy, Case, CellModel, Key, MAX_BASIS_ORDER, Method, Settings, Solver, Store,
};
use crate::error::{InputError, OutputError};
use crate::formats::Dimension;
use crate::spec::Specification;
use crate::table::DiskCache;
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use std::path::{Path, PathBuf};

/// The solvers' names.
pub const SOLVERS: &[(&str, Method)] = &[
    ("split", Method::Split),
    ("spectral", Method::Spectral),
    ("hybrid", Method::Hybrid),
    ("hops", Method::Hops),
    ("rooftop", Method::Rooftop),
];

/// A parser for one of a few words.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(|word| {
        choices
            .iter()
            .find(|choice| choice.0.eq_ignore_ascii_case(&word))
            .map(|choice| choice.1)
            .ok_or("not a choice")
    })
}

/// A parser for a number, with or without a unit.
pub fn quantity(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| dimension.parse(text)
}

/// What to do about a case that a solver refuses.
pub const LESS_DEPTH: &str = "give less depth, a gentler profile, or a looser --accuracy";

/// Refuses the first of some cases, from `file`, that the solver can give no useful answer for.
pub fn refuse_unsolvable(
    file: &Path,
    solver: &dyn Solver,
    cases: &[Case],
) -> Result<(), InputError> {
    let causes = crate::cell::map_cases(solver, cases, &crate::progress::Silent, |tuned, case| {
        tuned.refusal(case.incidence, case.values, crate::cell::WantedOrders::Specular)
    });
    causes
        .into_iter()
        .flatten()
        .next()
        .map_or(Ok(()), |cause| Err(InputError::new(file.display(), cause, LESS_DEPTH)))
}

/// The solve with the largest error.
pub fn worst(errors: &[f64]) -> usize {
    (0..errors.len())
        .max_by(|&a, &b| errors[a].total_cmp(&errors[b]).then(b.cmp(&a)))
        .unwrap_or_default()
}

/// Options for any command.
#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// Where results go [default: output/NAME]
    #[arg(long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The cell solver [default: the fastest that fits the cell]
    #[arg(long, global = true, value_parser = one_of(SOLVERS))]
    solver: Option<Method>,
    /// The largest error of any entry of S: 0.05, 0.01 or 0.002
    #[arg(long, global = true, default_value = "standard",
        value_parser = one_of(&[("draft", Accuracy::Draft), ("standard", Accuracy::Standard), ("fine", Accuracy::Fine)]))]
    accuracy: Accuracy,
    /// Force the plain Chebyshev basis with Mx = My = M
    #[arg(long, global = true, value_name = "M", value_parser = RangedU64ValueParser::<usize>::new().range(2..=MAX_BASIS_ORDER as u64))]
    basis_order: Option<usize>,
    /// Worker threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    threads: Option<usize>,
    /// Where trained bases and tables are kept [default: the user's cache folder]
    #[arg(long, global = true, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Neither read nor write the cache
    #[arg(long, global = true)]
    no_cache: bool,
    /// Show no progress; results and warnings still appear
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

/// The disk cache, unless it is switched off.
pub struct Cache(Option<DiskCache>);

impl Store for Cache {
    fn load(&self, key: Key) -> Option<Vec<u8>> {
        self.0.as_ref()?.load(key)
    }

    fn save(&self, key: Key, bytes: &[u8]) {
        self.0.iter().for_each(|cache| cache.save(key, bytes));
    }
}

impl Cache {
    /// Says why, if it could not be written.
    pub fn warning(&self) -> Option<String> {
        self.0.as_ref()?.warning()
    }
}

impl Options {
    /// Sizes the pool that all parallel work runs on.
    pub fn start_threads(&self) -> Result<(), Failure> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0))
            .stack_size(16 << 20);
        pool.build_global().map_err(|error| {
            Failure::Other(format!(
                "cannot start the worker threads: {error}. Try fewer with --threads"
            ))
        })
    }

    /// The choice of solver.
    pub fn settings(&self) -> Settings {
        Settings { method: self.solver, accuracy: self.accuracy, basis_order: self.basis_order }
    }

    /// The same, if it suits the cell.
    pub fn settings_for(&self, cell: &dyn CellModel) -> Result<Settings, InputError> {
        let refusal =
            |cause| InputError::new("--solver", cause, "leave --solver and --basis-order out");
        cell.refusal(self.settings()).map_or(Ok(self.settings()), |cause| Err(refusal(cause)))
    }

    /// The layout that is named, or else the one in the folder of results.
    pub fn cells_path(&self, named: &Option<PathBuf>, specification: &Specification) -> PathBuf {
        named
            .clone()
            .unwrap_or_else(|| self.folder_path(&specification.folder_name()).join("cells.csv"))
    }

    /// The cache to use.
    pub fn cache(&self) -> Cache {
        let folder = self.cache.clone().or_else(|| Some(dirs::cache_dir()?.join("reflectarray")));
        Cache(folder.filter(|_| !self.no_cache).map(DiskCache::new))
    }

    /// The folder for results.
    fn folder_path(&self, name: &str) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("output").join(name))
    }

    /// Makes that folder, and shows that it can be written before any work is done.
    pub fn output_folder(&self, specification: &Specification) -> Result<PathBuf, OutputError> {
        self.folder_named(&specification.folder_name())
    }

    /// The same, for results that no specification names.
    pub fn folder_named(&self, name: &str) -> Result<PathBuf, OutputError> {
        let folder = self.folder_path(name);
        std::fs::create_dir_all(&folder)
            .and_then(|()| tempfile::tempfile_in(&folder))
            .map_err(|error| OutputError { path: folder.clone(), cause: error.into() })?;
        Ok(folder)
    }

    /// A warning if any solve missed the accuracy, and a failure if any broke down.
    /// `place` words where the solve with that index was.
    pub fn judge(
        &self,
        solver: &dyn Solver,
        errors: &[f64],
        place: impl Fn(usize) -> String,
    ) -> Result<Option<String>, Failure> {
        self.judge_at(self.accuracy, solver, errors, place)
    }

    /// The same, for another accuracy than the user's.
    pub fn judge_at(
        &self,
        accuracy: Accuracy,
        solver: &dyn Solver,
        errors: &[f64],
        place: impl Fn(usize) -> String,
    ) -> Result<Option<String>, Failure> {
        let tolerance = accuracy.tolerance();
        let missed = errors.iter().enumerate().filter(|&(_, &error)| error > tolerance);
        let Some((worst, error)) = missed.clone().max_by(|a, b| a.1.total_cmp(b.1)) else {
            return Ok(None);
        };
        if error.is_infinite() {
            return Err(Failure::Other(format!(
                "the cell solver broke down at {}. Try another --solver",
                place(worst)
            )));
        }
        let advice = match self.basis_order {
            Some(_) => "Leave --basis-order out to let the solver converge",
            None => solver.advice(),
        };
        Ok(Some(format!(
            "the accuracy of {tolerance} was not reached in {} of {} solves: the error may be up to {error:.2e}, at {}. {advice}",
            missed.count(),
            errors.len(),
            place(worst)
        )))
    }
}

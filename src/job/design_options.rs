//! The options of a design.

use super::{Cells, check_writable};
use crate::cell::CellModel;
use crate::error::Error;
use crate::panel::Model;
use crate::synthesis::Allowance;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The longest limit on time, which is about two years.
const MOST_MINUTES: f64 = 1e6;

/// The options that only [`design`](super::design()) reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DesignOptions {
    /// `--iterations`: the most iterations of direct optimization, counting those before a resume.
    /// Rotated elements, and a simple first layout that meets its mask, need none. If the whole panel
    /// decides, this limits the steps on that, and local periodicity has the default.
    pub iterations: usize,
    /// `--minutes`: end the optimization in time for the job to be over by then, with the best design
    /// so far. The first layout and the verdict are made in any case.
    pub minutes: Option<f64>,
    /// `--start`: a layout to refine, in place of making a first one.
    pub start: Option<Cells>,
    /// `--etch`: meet the mask with every side this much longer and this much shorter, in place of
    /// the specification's `etch_mm`.
    pub etch_mm: Option<f64>,
    /// A folder in which to keep `cells.csv` and `checkpoint.json` up to date while the design runs,
    /// so that an interruption costs one iteration at most. The artwork and verdicts of any earlier
    /// layout there are removed. Without it, a design writes nothing until it is saved.
    pub checkpoint_folder: Option<PathBuf>,
    /// `--resume`: go on from the checkpoint in that folder, if there is one.
    pub resume: bool,
}

impl Default for DesignOptions {
    fn default() -> Self {
        // On designs/south-america-wideband.toml, two iterations more than this gained 0.01 dB.
        Self {
            iterations: 14,
            minutes: None,
            start: None,
            etch_mm: None,
            checkpoint_folder: None,
            resume: false,
        }
    }
}

impl DesignOptions {
    /// What the optimization may take, if the job begins now.
    pub(super) fn allowance(&self) -> Result<Allowance, Error> {
        if let Some(minutes) = self.minutes
            && !(minutes > 0.0 && minutes <= MOST_MINUTES)
        {
            let remedy = format!("give a number above 0 and up to {MOST_MINUTES}");
            return Err(Error::argument("--minutes", format!("{minutes} is out of range"), remedy));
        }
        let deadline =
            self.minutes.map(|minutes| Instant::now() + Duration::from_secs_f64(60.0 * minutes));
        Ok(Allowance { iterations: self.iterations, deadline })
    }

    /// Refuses what does not suit a `cell`, or the `model` that decides.
    pub(super) fn check(&self, cell: &dyn CellModel, model: Model) -> Result<(), Error> {
        if self.start.is_some() && cell.rotates() && model == Model::Local {
            return Err(Error::argument(
                "--start",
                "under local periodicity rotated elements are set directly, and have no sizes to refine",
                "leave it out, add --model panel, or analyse the layout with `pattern`",
            ));
        }
        match &self.checkpoint_folder {
            Some(folder) => Ok(check_writable(folder)?),
            None if self.resume => Err(Error::argument(
                "--resume",
                "there is no folder to look for a checkpoint in",
                "give checkpoint_folder",
            )),
            None => Ok(()),
        }
    }
}

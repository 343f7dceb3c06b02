//! What a design or an analysis gives, and saving it.

use super::folder::{
    CHECKPOINT_FILE, LAYOUT_FILE, SUMMARY_FILE, holds_layout, keep_previous_layout, remove_verdicts,
};
use super::inputs::OpenAntenna;
use super::retune::{RetuneRecord, refuse_overwriting};
use super::{Cells, DataTable, Job, Options, Warning, make_folder};
use crate::antenna::Verdicts;
use crate::error::Error;
use crate::formats::{ArtworkFiles, layout_text, write_bytes, write_checkpoint};
use crate::panel::{Layout, Model};
use crate::report::{CellTables, RefinementLine, Review, Summary, VerdictText, report_antenna};
use crate::synthesis::{Design, Stop};
use serde::Serialize;
use serde_json::Value;
use std::fmt;
use std::path::Path;

/// A layout and its verdict, from [`design`](super::design()), [`analyse`](super::analyse()) or
/// [`retune`](super::retune()).
///
/// It owns all that it needs, so it can outlive its specification and be sent to another thread. It
/// displays as the tables that the command line prints.
pub struct Outcome {
    pub(super) open: OpenAntenna,
    pub(super) layout: Layout,
    pub(super) origin: Origin,
    pub(super) verdicts: Verdicts,
    pub(super) summary: Summary,
    pub(super) cells: DataTable,
    pub(super) curves: Vec<CellTables>,
    pub(super) warnings: Vec<Warning>,
    pub(super) threads: Option<usize>,
}

/// Where a layout came from.
pub(super) enum Origin {
    Design(Box<DesignRecord>),
    Given(Cells),
    Retuned(Box<RetuneRecord>),
}

/// How a design came about, and its artwork.
pub(super) struct DesignRecord {
    pub design: Design,
    /// Why its direct optimization stopped, if there was one.
    pub stop: Option<Stop>,
    /// How its refinement on the whole panel went, if there was one.
    pub refinement: Option<RefinementLine>,
    /// What its checkpoint is for.
    pub inputs: Value,
    /// Its fabrication files, if its cell has anything to draw.
    pub artwork: Option<ArtworkFiles>,
}

impl Origin {
    pub fn design(&self) -> Option<&DesignRecord> {
        match self {
            Self::Design(record) => Some(record),
            Self::Given(_) | Self::Retuned(_) => None,
        }
    }

    pub fn retuning(&self) -> Option<&RetuneRecord> {
        match self {
            Self::Retuned(record) => Some(record),
            Self::Design(_) | Self::Given(_) => None,
        }
    }

    /// The layout's name in errors, and in a summary that is not yet saved.
    pub fn place(&self) -> String {
        match self {
            Self::Design(_) | Self::Retuned(_) => LAYOUT_FILE.into(),
            Self::Given(cells) => cells.place(),
        }
    }
}

/// A report as the JSON that its file holds.
pub(super) fn to_json(report: &impl Serialize) -> Value {
    serde_json::to_value(report).expect("a report is plain data with text for keys")
}

impl Outcome {
    /// The least margin of any zone in dB, across the bands and under any etching allowance. It is
    /// negative if a limit is broken, and `None` if there are no limits.
    pub fn margin_db(&self) -> Option<f64> {
        self.summary.deciding.margin_db
    }

    /// Whether every limit is met.
    pub fn passed(&self) -> bool {
        self.summary.deciding.passed
    }

    /// The panel model that [`Self::margin_db`] and [`Self::passed`] come from.
    pub fn model(&self) -> Model {
        self.verdicts.model()
    }

    /// The least margin on the whole panel, if that was solved and there are limits. Unless that is the
    /// [model](Self::model), it is the margin at the beams' own frequencies, and without etching.
    pub fn panel_margin_db(&self) -> Option<f64> {
        self.verdicts.whole()?.margin_db
    }

    /// What `summary.json` holds, with the keys of `docs/commands.md`.
    pub fn summary(&self) -> Value {
        to_json(&self.summary)
    }

    /// What `cells.csv` holds: `x_mm`, `y_mm`, and a column for each of the cell's parameters.
    pub fn cells(&self) -> &DataTable {
        &self.cells
    }

    /// Every warning that the job gave.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes the summary, far fields, plots and review page into `folder`, which is made if need be.
    ///
    /// A layout that did not come from a file is written too, as `cells.csv`, and a design adds its
    /// checkpoint and artwork. Any other layout in the folder is then kept as `cells.previous.csv`, and
    /// its checkpoint, artwork and verdicts are removed. A retuning adds its artwork, and refuses a folder in
    /// which it would replace the file that it was given.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.save_with(folder, &Options::for_saving(self.threads))
    }

    /// The same, with the threads, the observer and the token of some `options`.
    pub fn save_with(&self, folder: impl AsRef<Path>, options: &Options) -> Result<(), Error> {
        let folder = folder.as_ref();
        let Self { layout, origin, verdicts, .. } = self;
        Job::run(options, |job| {
            if let Some(record) = origin.retuning() {
                refuse_overwriting(&record.given, folder)?;
            }
            make_folder(folder)?;
            let mut summary = self.summary.clone();
            if !matches!(origin, Origin::Given(Cells::File(_))) {
                self.save_layout(folder)?;
                summary.layout = folder.join(LAYOUT_FILE).display().to_string();
            }

            // The summary appears only once the layout that it speaks of is beside it.
            summary.write(&folder.join(SUMMARY_FILE))?;
            let review = Review {
                specification: &self.open.specification,
                antenna: &self.open.antenna,
                layout,
                verdicts,
                design: origin.design().map(|record| &record.design),
                summary: &summary,
                curves: &self.curves,
            };
            Ok(report_antenna(folder, &review, job)?)
        })
    }

    fn save_layout(&self, folder: &Path) -> Result<(), Error> {
        let Self { layout, origin, .. } = self;
        let text = layout_text(&self.open.antenna, layout);
        if !holds_layout(folder, &text) {
            keep_previous_layout(folder)?;
            remove_verdicts(folder);
            // A resume from the other layout's checkpoint would overwrite this one.
            std::fs::remove_file(folder.join(CHECKPOINT_FILE)).ok();
            write_bytes(&folder.join(LAYOUT_FILE), text)?;
        }

        if let Some(artwork) = origin.retuning().and_then(|record| record.artwork.as_ref()) {
            artwork.write(folder)?;
        }
        let Some(record) = origin.design() else { return Ok(()) };
        write_checkpoint(&folder.join(CHECKPOINT_FILE), &record.inputs, &record.design)?;
        if let Some(artwork) = &record.artwork {
            artwork.write(folder)?;
        }
        Ok(())
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        VerdictText { summary: &self.summary }.fmt(f)
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome")
            .field("name", &self.open.specification.name)
            .field("margin_db", &self.margin_db())
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

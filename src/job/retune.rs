//! Changing a few cells of a given layout, to raise its margin on the whole panel.

use super::analyse::{Judged, conclude, local_verdict};
use super::design::{check_artwork, usual_artwork};
use super::folder::{LAYOUT_FILE, PREVIOUS_LAYOUT_FILE};
use super::inputs::{OpenAntenna, Purpose};
use super::models::{panel_setup, refusal};
use super::options::require_within;
use super::outcome::Origin;
use super::{Cells, Job, Options, Outcome, Specification};
use crate::antenna::Antenna;
use crate::error::{Error, ErrorKind};
use crate::formats::ArtworkFiles;
use crate::math::distinct;
use crate::panel::{Layout, Model, Obstacle, Unsolved};
use crate::report::{Retuned, RetuningLine};
use crate::synthesis::{DesignProblem, Retuner, Scope};
use std::path::Path;

/// The sides of a lost cell's patches, as a share of the shorter period. They then scatter a millionth of
/// what a resonant patch does, and every solver and every file still takes them.
const LOST_SIDE: f64 = 0.01;

/// Those sides are whole micrometres, so that they are short to write and are read back the same.
const MICROMETRES_PER_MM: f64 = 1e3;

/// The options that only [`retune`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RetuneOptions {
    /// `--count`: the most cells that may change, up to 64. Those that are lost do not count.
    pub count: usize,
    /// `--hold`: a point (x, y) in each cell that must stay as the layout has it.
    pub hold_mm: Vec<[f64; 2]>,
    /// `--lost`: a point in each cell whose metal is gone. Its sides become a hundredth of the period.
    pub lost_mm: Vec<[f64; 2]>,
}

impl RetuneOptions {
    /// The most cells. The time grows with their number, and with more a design is the faster way.
    pub(crate) const MAX_CELLS: usize = 64;
}

impl Default for RetuneOptions {
    fn default() -> Self {
        Self { count: 8, hold_mm: Vec::new(), lost_mm: Vec::new() }
    }
}

/// How a retuned layout came about, and its artwork.
pub(super) struct RetuneRecord {
    pub given: Cells,
    pub line: RetuningLine,
    pub artwork: Option<ArtworkFiles>,
}

/// Changes a few cells of a layout to raise its margin on the whole panel, and leaves all others as they are.
///
/// The result is never worse than the given layout is with its lost cells gone. The summary's `retuning`
/// lists what changed. The cell must be of upright rectangles, and the beams must have limits.
pub fn retune(
    specification: &Specification,
    cells: impl Into<Cells>,
    options: &Options,
) -> Result<Outcome, Error> {
    let cells = cells.into();
    Job::run(options, |job| {
        let most_cells = options.retune.count;
        require_within("--count", most_cells, 0..=RetuneOptions::MAX_CELLS)?;
        let open = job.open_antenna(specification, Purpose::GivenLayout)?;
        refuse_without_margin(job, &open)?;
        let antenna = &open.antenna;
        let unsolved = |unsolved: Unsolved| cannot_solve(&open, unsolved);

        let as_read = job.open_layout(&open, &cells)?;
        let setup =
            panel_setup(antenna, job.settings(&*antenna.cell)?, &as_read).map_err(unsolved)?;
        let sweep = open.specification.sweep(&*antenna.cell)?;
        let artwork_options = open.specification.artwork_options(&*antenna.cell)?;
        check_artwork(&open, &sweep, &artwork_options)?;
        let Damage { given, held, lost } = Damage::new(antenna, as_read.clone(), &options.retune)?;

        let solver = job.solver_for(antenna)?;
        let fabrication = open.fabrication;
        let problem = DesignProblem {
            antenna,
            solver: &*solver,
            sweep: &sweep,
            fabrication,
            store: job.store(),
            progress: job,
        };
        let retuner = Retuner::new(problem, &setup, &as_read)
            .map_err(unsolved)?
            .ok_or_else(|| uncovered(&open))?;
        // A layout that cannot be drawn is better refused before the work than after.
        usual_artwork(&open, &given, &artwork_options)?;

        let whole = setup.with_solver(&*solver);
        let before = job.decide(&open, &whole, &given).map_err(unsolved)?;
        let margin_before_db = before.margin_db;
        let scope = Scope {
            most_cells,
            fixed: &[&held[..], &lost].concat(),
            weakest: antenna
                .weakest(&before)
                .map(|own| (own.channel.beam, own.channel.carrier.frequency)),
        };
        let found = if most_cells == 0 {
            given.clone()
        } else {
            retuner.retune(&given, scope).map_err(unsolved)?
        };

        // The search's solves were coarse, and only a verdict tells whether it has gained.
        let after = (found != given)
            .then(|| job.decide(&open, &whole, &found))
            .transpose()
            .map_err(unsolved)?;
        let (layout, verdict) = match after {
            Some(after) if after.margin_db > margin_before_db => (found, after),
            _ => (given.clone(), before),
        };
        drop((whole, retuner));

        let margins_db = [margin_before_db, verdict.margin_db];
        let retuned = Retuned {
            file: cells.place(),
            given: &given,
            layout: &layout,
            held: &held,
            lost: &lost,
            margins_db,
        };
        let line = RetuningLine::new(antenna, retuned);
        let artwork = usual_artwork(&open, &layout, &artwork_options)?;
        let origin = Origin::Retuned(Box::new(RetuneRecord { given: cells, line, artwork }));

        let analysis = antenna.analyse_locally(&*solver, &layout, job);
        let local = local_verdict(job, &open, &*solver, &layout, analysis, &origin)?;
        conclude(job, open, &*solver, Judged { layout, local, decided: Some(verdict), origin })
    })
}

/// A layout as the user has it, with the cells that must not change.
struct Damage {
    given: Layout,
    held: Vec<usize>,
    lost: Vec<usize>,
}

impl Damage {
    /// From the layout as it was read. Cells that an earlier retuning wrote as lost stay lost.
    fn new(antenna: &Antenna, mut given: Layout, options: &RetuneOptions) -> Result<Self, Error> {
        let held = cells_at(antenna, "--hold", &options.hold_mm)?;
        let [along_x, along_y] = antenna.aperture.lattice.period_mm;
        let side_mm =
            (LOST_SIDE * along_x.min(along_y) * MICROMETRES_PER_MM).ceil() / MICROMETRES_PER_MM;

        for cell in cells_at(antenna, "--lost", &options.lost_mm)? {
            if held.contains(&cell) {
                let cause = format!(
                    "the cell at {:?} mm is held too",
                    antenna.aperture.sites[cell].centre_mm
                );
                return Err(Error::argument(
                    "--lost",
                    cause,
                    "give it to --hold or to --lost, and not to both",
                ));
            }
            given[cell].fill(side_mm);
        }

        let lost = (0..given.len())
            .filter(|&cell| given[cell].iter().all(|&own| own == side_mm))
            .collect();
        Ok(Self { given, held, lost })
    }
}

/// The cells that hold the points of some `flag`.
fn cells_at(antenna: &Antenna, flag: &str, points_mm: &[[f64; 2]]) -> Result<Vec<usize>, Error> {
    let cell_at = |&point_mm: &[f64; 2]| {
        antenna.aperture.site_containing(point_mm).ok_or_else(|| {
            let cause = format!("no cell of the aperture holds the point {point_mm:?} mm");
            Error::argument(flag, cause, "give a cell's x_mm and y_mm, as the layout has them")
        })
    };
    Ok(distinct(points_mm.iter().map(cell_at).collect::<Result<Vec<_>, _>>()?))
}

/// Refuses what leaves no margin on the whole panel to raise.
fn refuse_without_margin(job: &Job, open: &OpenAntenna) -> Result<(), Error> {
    if job.model(open) == Some(Model::Local) {
        let cause =
            "`retune` works among a cell's true neighbours, which the model `local` does not have";
        return Err(Error::argument("--model", cause, "use --model panel"));
    }
    if !open.antenna.has_limits() {
        let cause = "its beams have no limits, so `retune` has no margin to raise";
        let remedy = "give a beam or a zone a limit, such as min_gain_dbi";
        return Err(Error::new(
            ErrorKind::InvalidInput,
            open.specification.path().display(),
            cause,
            remedy,
        ));
    }
    Ok(())
}

fn uncovered(open: &OpenAntenna) -> Error {
    let cause = "`retune` covers only cells of upright rectangles, and not on --solver rooftop";
    let remedy = "refine the layout with `design --start`, which may change every cell";
    Error::new(ErrorKind::Unsolvable, open.specification.path().display(), cause, remedy)
}

/// The error for a whole panel that has no answer. The usual remedy, local periodicity, is none here.
fn cannot_solve(open: &OpenAntenna, unsolved: Unsolved) -> Error {
    let remedy = match unsolved.obstacle {
        Obstacle::Cell => return uncovered(open),
        Obstacle::Layout => return refusal(open, unsolved),
        Obstacle::Memory => "free some memory, or use --accuracy draft",
        Obstacle::Breakdown => "refine the layout with `design --start --model local`",
    };
    let usual = refusal(open, unsolved);
    Error::new(usual.kind(), usual.place(), usual.cause(), remedy)
}

/// Refuses a `folder` of results in which saving would replace the file of the `given` layout.
pub fn refuse_overwriting(given: &Cells, folder: &Path) -> Result<(), Error> {
    let Cells::File(path) = given else { return Ok(()) };
    let Ok(real_path) = path.canonicalize() else { return Ok(()) };

    let is_given = |name: &&str| folder.join(name).canonicalize().is_ok_and(|own| own == real_path);
    if [LAYOUT_FILE, PREVIOUS_LAYOUT_FILE].iter().any(is_given) {
        let cause = format!(
            "the results in {} would replace the given layout, {}",
            folder.display(),
            path.display()
        );
        return Err(Error::argument("--out", cause, "name another folder"));
    }
    Ok(())
}

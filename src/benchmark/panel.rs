//! The whole panel: its time and memory against its size, and its matrix product against the speed of
//! memory.

use super::refpanel::Reference;
use super::{Timed, best_of, consume, timed};
use crate::antenna::Antenna;
use crate::cell::{NoStore, Settings, Solver};
use crate::error::{Error, ErrorKind};
use crate::formats::Text;
use crate::math::single::C32;
use crate::panel::{
    Illumination, Layout, PanelField, PanelModel, PanelSetup, Unsolved, WholePanel,
};
use crate::progress::Progress;
use crate::spec::Specification;
use crate::synthesis::{Allowance, Design, DesignProblem};
use rayon::prelude::*;
use std::convert::Infallible;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// The antenna that is scaled to each size, and its own number of cells.
const SPECIFICATION: &str = include_str!("../../designs/south-america.toml");
pub const SOUTH_AMERICA_CELLS: usize = 4068;

/// The iterations of direct optimization that make each layout, as in `design`.
const DESIGN_ITERATIONS: usize = 14;

/// The bytes that are read to find the speed of memory, which no cache holds.
const STREAMED_BYTES: usize = 1 << 30;
/// The products and the reads are timed at their best of so many rounds.
const ROUNDS: usize = 5;
/// The time between two looks at the program's memory.
const MEMORY_INTERVAL: Duration = Duration::from_millis(50);

/// A designed panel, and the waves that light it.
pub(super) struct Designed {
    pub antenna: Antenna,
    pub layout: Layout,
    pub illuminations: Vec<Illumination>,
    solver: Box<dyn Solver>,
}

/// The specification with about so many cells, and its feed moved in proportion.
fn scaled_specification(cells: usize) -> Result<Specification, Error> {
    let scale = (cells as f64 / SOUTH_AMERICA_CELLS as f64).sqrt();
    let mut table: toml::Value = toml::from_str(SPECIFICATION).expect("the specification is TOML");

    for count in table["aperture"]["cells"].as_array_mut().into_iter().flatten() {
        *count = ((count.as_integer().unwrap_or_default() as f64 * scale).round() as i64).into();
    }
    for place in table["feed"]["position_mm"].as_array_mut().into_iter().flatten() {
        *place = (place.as_float().unwrap_or_default() * scale).into();
    }

    let text = toml::to_string(&table).expect("what was read as TOML can be written so");
    Ok(Specification::parse(Text::decode(Path::new("south-america.toml"), text.as_bytes()))?)
}

impl Designed {
    fn new(cells: usize, progress: &dyn Progress) -> Result<Self, Error> {
        let specification = scaled_specification(cells)?;
        let antenna = specification.antenna()?;
        let cell = &*antenna.cell;
        let solver = cell.prepare(Settings::default(), antenna.workload(), &NoStore, progress);

        let problem = DesignProblem {
            antenna: &antenna,
            solver: &*solver,
            sweep: &specification.sweep(cell)?,
            fabrication: specification.fabrication(cell)?,
            store: &NoStore,
            progress,
        };
        let (mut design, _) = Design::begin(problem);
        let allowance = Allowance { iterations: DESIGN_ITERATIONS, deadline: None };
        let Ok((layout, _)) = design.finish(problem, allowance, 0.0, |_| Ok::<(), Infallible>(()));

        let illuminations =
            antenna.channels().into_iter().map(|own| antenna.illumination(own)).collect();
        Ok(Self { antenna, layout, illuminations, solver })
    }

    fn setup(&self, free_bytes: usize) -> Result<PanelSetup<'_>, Unsolved> {
        PanelSetup::new(
            &*self.antenna.cell,
            &self.antenna.aperture,
            Settings::default(),
            free_bytes,
        )
    }
}

/// Does some `work`, and gives the most memory that the program was seen to hold meanwhile.
fn with_peak_bytes<T>(work: impl FnOnce() -> T) -> (T, u64) {
    /// Tells the watching thread to stop, even if the work is cancelled.
    struct Finished<'a>(&'a AtomicBool);
    impl Drop for Finished<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let finished = AtomicBool::new(false);
    let watch = || {
        let own = sysinfo::get_current_pid().ok()?;
        let mut system = System::new();
        let mut peak = 0;
        while !finished.load(Ordering::Relaxed) {
            let memory = ProcessRefreshKind::nothing().with_memory();
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, memory);
            peak = system.process(own)?.memory().max(peak);
            std::thread::sleep(MEMORY_INTERVAL);
        }
        Some(peak)
    };

    std::thread::scope(|scope| {
        let watcher = scope.spawn(watch);
        let result = {
            let _finished = Finished(&finished);
            work()
        };
        (result, watcher.join().ok().flatten().unwrap_or_default())
    })
}

fn failed(unsolved: Unsolved) -> Error {
    Error::new(ErrorKind::Resources, "--panel-cells", unsolved.cause, "ask for fewer cells")
}

/// Designs south-america on about so many `cells`, and times the whole panel for both polarizations.
/// Its own size also has its matrix product timed, and is solved by the `reference` if there is one.
pub fn panel(
    cells: usize,
    free_bytes: usize,
    reference: Option<&Reference>,
    progress: &dyn Progress,
) -> Result<Vec<String>, Error> {
    let designed = Designed::new(cells, progress)?;
    let Designed { layout, illuminations, solver, .. } = &designed;
    let setup = designed.setup(free_bytes).map_err(failed)?;
    let estimate =
        setup.bytes(layout, illuminations[0].frequency, illuminations.len()).map_err(failed)?;
    let model = setup.with_solver(&**solver);

    progress.stage("Solving the whole panel", layout.len());
    let solve = || -> Result<Vec<PanelField>, Unsolved> {
        let response = model.solve(layout, illuminations, progress)?.response;
        Ok((0..illuminations.len()).map(|index| response.field(index)).collect())
    };
    let (Timed { result: fields, ms }, peak_bytes) = with_peak_bytes(|| timed(solve));
    let fields = fields.map_err(failed)?;

    let count = layout.len() as f64;
    let efforts =
        fields.iter().filter_map(|field| Some(field.coupled.as_ref()?.quality.as_ref()?.effort));
    let effort =
        efforts.max_by_key(|effort| effort.iterations).expect("the whole panel has currents");
    let mut lines = vec![
        format!(
            "The whole panel of south-america on {count} cells, at one frequency and both polarizations"
        ),
        format!(
            "{} unknowns and {} iterations: {:.1} s with the estimate of its error, which is {:.0} µs \
             times N log2 N",
            effort.basis.unknowns,
            effort.iterations,
            ms / 1e3,
            1e3 * ms / (count * count.log2())
        ),
        format!(
            "{:.2} GB of memory, or {:.2} MB a cell, where {:.2} GB were foreseen",
            peak_bytes as f64 / 1e9,
            peak_bytes as f64 / 1e6 / count,
            estimate as f64 / 1e9
        ),
    ];

    if cells == SOUTH_AMERICA_CELLS {
        lines.extend(time_product(&model, &designed, progress).map_err(failed)?);
        if let Some(reference) = reference {
            progress.stage("Solving with refpanel.py", 1);
            lines.push(reference.race(&designed, &fields, ms / 1e3)?);
        }
    }
    Ok(lines)
}

/// The product of the matrix with two vectors, and of its near part alone, against a plain read.
fn time_product(
    model: &WholePanel,
    designed: &Designed,
    progress: &dyn Progress,
) -> Result<Vec<String>, Unsolved> {
    progress.stage("Timing the matrix product", designed.layout.len());
    let matrix = model.matrix(&designed.layout, &designed.illuminations, progress)?;
    let vector = vec![C32::ONE; matrix.expansion.unknowns()];
    let vectors = vec![&vector[..]; designed.illuminations.len()];
    let streamed = vec![1_u64; STREAMED_BYTES / size_of::<u64>()];

    let sum = |words: &[u64]| words.iter().fold(0, |sum, word| sum ^ word);
    let mut read = || consume(streamed.par_chunks(1 << 20).map(sum).reduce(|| 0, |a, b| a ^ b));
    let mut near = || consume(matrix.near.apply(&vectors));
    let mut whole = || consume(matrix.apply(&vectors));
    let [read_ms, near_ms, whole_ms] = best_of(ROUNDS, [&mut read, &mut near, &mut whole]);

    let read_rate = STREAMED_BYTES as f64 / read_ms / 1e6;
    let near_rate = matrix.near.bytes() as f64 / near_ms / 1e6;
    Ok(vec![
        format!(
            "One product with both vectors takes {whole_ms:.0} ms, of which the near blocks take {near_ms:.0}"
        ),
        format!(
            "Those are {:.2} GB, read at {near_rate:.1} GB/s, which is {:.0}% of the {read_rate:.1} GB/s of a \
             plain read",
            matrix.near.bytes() as f64 / 1e9,
            100.0 * near_rate / read_rate
        ),
    ])
}

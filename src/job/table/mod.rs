//! A cell's reflection against size, frequency and incidence.

mod outcome;
mod request;

pub use outcome::{TableOutcome, WAVE_COLUMNS};
pub use request::TableOptions;

use super::inputs::OpenCell;
use super::warnings::{refuse_unsolvable, worst_solve};
use super::{Job, Options, Specification};
use crate::cell::{
    Case, Checking, Hazards, Key, Settings, SizeSweep, Solver, Workload, cached, solve_cases,
};
use crate::error::Error;
use crate::math::{distinct, linspace};
use crate::media::Frequency;
use crate::progress::Progress;
use crate::report::{BandMap, CellTables};
use crate::table::{Curve, Map, SweptCell};
use request::{Wave, choose_waves};

/// The sizes in a map over a band, which is enough for a smooth picture.
const BAND_SIZES: usize = 61;

/// Tabulates the cell's reflection against its size. The specification needs only `name` and `[cell]`.
pub fn table(specification: &Specification, options: &Options) -> Result<TableOutcome, Error> {
    Job::run(options, |job| {
        let open = job.open_cell(specification)?;
        let cell = &*open.cell;
        let sweep = open.specification.sweep(cell)?;
        let waves = choose_waves(job, &open)?;

        let settings = job.settings(cell)?;
        let band = options.table.band_ghz.into_iter().flatten().map(Frequency::from_ghz);
        let workload = Workload::many(
            waves.iter().map(|wave| wave.frequency).chain(band),
            waves.iter().map(|wave| wave.incidence()),
        );
        let solver = job.prepare(cell, settings, workload);

        let mut tabulator = Tabulator {
            job,
            open: &open,
            solver: &*solver,
            settings,
            sweep: &sweep,
            hazards: Hazards::default(),
        };
        let tables = tabulator.tabulate(&waves)?;
        let mut band_maps = Vec::new();
        if let Some(band_ghz) = options.table.band_ghz {
            for angles_deg in distinct(waves.iter().map(|wave| wave.angles_deg)) {
                band_maps.push(tabulator.map_band(band_ghz, angles_deg)?);
            }
        }
        job.warn_of_hazards(&tabulator.hazards);

        Ok(TableOutcome::new(job, cell, &sweep, tables, band_maps))
    })
}

/// What all the tables of one job share.
struct Tabulator<'a> {
    job: &'a Job<'a>,
    open: &'a OpenCell,
    solver: &'a dyn Solver,
    settings: Settings,
    sweep: &'a SizeSweep,
    /// Those of every wave so far.
    hazards: Hazards,
}

impl Tabulator<'_> {
    fn refuse_unsolvable(&self, cases: &[Case]) -> Result<(), Error> {
        refuse_unsolvable(self.open.specification.path().display(), self.solver, cases)
    }

    /// An S-curve for each wave, and a map over both sizes if the cell has two.
    fn tabulate(&mut self, waves: &[Wave]) -> Result<Vec<CellTables>, Error> {
        let largest = self.sweep.values([self.sweep.range_mm[1]; 2]);
        let at_largest = |wave: &Wave| Case {
            frequency: wave.frequency,
            incidence: wave.incidence(),
            values: &largest,
        };
        self.refuse_unsolvable(&waves.iter().map(at_largest).collect::<Vec<_>>())?;

        self.job.stage("Tabulating the cell", waves.len());
        let mut tables = Vec::new();
        for &wave in waves {
            self.hazards.inspect(&*self.open.cell, wave.frequency, [wave.incidence()]);
            tables.push(self.tabulate_one(wave));
            self.job.advance(1);
        }

        let mut errors = Vec::new();
        let mut owners = Vec::new();
        for table in &tables {
            errors.extend(&table.curve.errors);
            errors.extend(table.map.iter().flat_map(|map| &map.errors));
            owners.resize(errors.len(), table);
        }
        self.job
            .check_accuracy(self.solver, self.settings, &errors, |solve| owners[solve].label())?;
        Ok(tables)
    }

    fn tabulate_one(&self, wave: Wave) -> CellTables {
        let Wave { frequency, angles_deg } = wave;
        let incidence = wave.incidence();

        // The tolerance sets the nodes, whether or not it changes the solver's own answers.
        let tolerance = self.settings.accuracy.tolerance();
        let key =
            Key::of("table", &(self.solver.key(), self.sweep, frequency, incidence, tolerance));
        let (curve, map) = cached(self.job.store(), key, || {
            let solver = &*self.solver.at_frequency(frequency);
            let cell = SweptCell { solver, sweep: self.sweep, incidence, checking: Checking::On };
            let curve = Curve::new(cell, tolerance);
            let map = self.sweep.has_two_sizes().then(|| Map::adaptive(cell, &curve, tolerance));
            (curve, map)
        });
        CellTables { frequency, angles_deg, curve, map }
    }

    /// S on an even grid of size and frequency, at one incidence.
    fn map_band(&mut self, band_ghz: [f64; 2], angles_deg: [f64; 2]) -> Result<BandMap, Error> {
        let [smallest, largest] = self.sweep.range_mm;
        let sizes_mm: Vec<f64> = linspace(smallest, largest, BAND_SIZES).collect();
        let cells: Vec<Vec<f64>> =
            sizes_mm.iter().map(|&size| self.sweep.values([size; 2])).collect();
        let frequencies_ghz: Vec<f64> =
            linspace(band_ghz[0], band_ghz[1], self.job.options.table.band_points).collect();

        let mut cases = Vec::new();
        for frequency in frequencies_ghz.iter().copied().map(Frequency::from_ghz) {
            let incidence = Wave { frequency, angles_deg }.incidence();
            self.hazards.inspect(&*self.open.cell, frequency, [incidence]);
            cases.extend(cells.iter().map(|values| Case { frequency, incidence, values }));
        }

        self.job.stage("Mapping the band", cases.len());
        let responses = solve_cases(self.solver, &cases, self.job);
        let errors: Vec<f64> = responses.iter().map(|response| response.error).collect();
        self.refuse_unsolvable(&[cases[worst_solve(&errors)]])?;
        self.job.check_accuracy(self.solver, self.settings, &errors, |index| {
            format!("{} and {:?} mm in the map", cases[index].frequency, cases[index].values)
        })?;

        let values = responses.iter().map(|response| response.s).collect();
        Ok(BandMap { angles_deg, sizes_mm, frequencies_ghz, values })
    }
}

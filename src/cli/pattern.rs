//! `pattern`, and the analysis with which `design` also ends.

use super::options::{Cache, refuse_unsolvable, worst};
use super::{Console, Failure, Options};
use crate::antenna::{Analysis, Antenna};
use crate::cell::{Case, Key, SizeSweep, Solver, cached};
use crate::formats::read_layout;
use crate::media::{Frequency, Incidence};
use crate::panel::Layout;
use crate::progress::Progress;
use crate::report::{Findings, Review, Summary, Tabulated, report_antenna};
use crate::spec::Specification;
use crate::synthesis::{Design, Stop};
use crate::table::{Curve, SweptCell};
use std::path::{Path, PathBuf};

/// The summary's name in the folder of results.
pub const SUMMARY_FILE: &str = "summary.json";

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification
    file: PathBuf,
    /// The layout: x_mm, y_mm, a1_mm, b1_mm, ... for each cell
    #[arg(long, value_name = "CELLS.csv")]
    cells: PathBuf,
    /// Exit with status 3 if the mask is not met
    #[arg(long)]
    strict: bool,
}

/// An antenna that is ready to be solved, and where its results go.
pub struct Run<'a> {
    pub specification: Specification,
    pub antenna: Antenna,
    pub solver: Box<dyn Solver>,
    pub cache: Cache,
    pub folder: PathBuf,
    pub options: &'a Options,
    pub console: &'a Console,
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let antenna = specification.antenna()?;
    let fabrication = specification.fabrication(&*antenna.cell)?;
    let layout = read_layout(&arguments.cells, &antenna)?;
    console.warn(&fabrication.breaches(&antenna.cell.parameters(), &layout));
    // A given layout can be analysed against any mask, so here this is only a warning.
    console
        .warn(specification.check_masks(&antenna).err().map(|error| error.to_string()).as_slice());
    let run = Run::new(specification, antenna, options, console)?;
    run.report(
        (&layout, run.antenna.analyse(&*run.solver, &layout, console)),
        &arguments.cells,
        None,
        fabrication.etch_mm,
        arguments.strict,
    )
}

impl<'a> Run<'a> {
    /// Makes the folder and prepares the solver.
    pub fn new(
        specification: Specification,
        antenna: Antenna,
        options: &'a Options,
        console: &'a Console,
    ) -> Result<Self, Failure> {
        let settings = options.settings_for(&*antenna.cell)?;
        let (folder, cache) = (options.output_folder(&specification)?, options.cache());
        let solver = antenna.cell.prepare(settings, antenna.workload(), &cache, console);
        Ok(Self { specification, antenna, solver, cache, folder, options, console })
    }

    /// Refuses bounds that the solver cannot reach at the most and the least oblique cells.
    pub fn refuse_deepest(&self) -> Result<(), Failure> {
        let values: Vec<f64> =
            self.antenna.cell.parameters().iter().map(|parameter| parameter.bounds[1]).collect();
        let mut cases = Vec::new();
        for carrier in crate::coverage::carriers(&self.antenna.channels()) {
            let incidences = self.antenna.incidences(carrier.feed);
            let measures: [fn(&Incidence) -> f64; 3] =
                [|at| at.u.abs(), |at| at.v.abs(), |at| at.cos_theta()];
            let extremes = measures.into_iter().filter_map(|measure| {
                incidences.iter().max_by(|a, b| measure(a).total_cmp(&measure(b)))
            });
            cases.extend(extremes.map(|&incidence| Case {
                frequency: carrier.frequency,
                incidence,
                values: &values,
            }));
        }
        Ok(refuse_unsolvable(self.specification.path(), &*self.solver, &cases)?)
    }

    /// The S-curves at the ends and the middle of the frequencies, at the centre of the panel.
    fn curves(&self) -> Vec<Tabulated> {
        let Some(sweep) = SizeSweep::new(self.antenna.cell.parameters()) else { return Vec::new() };
        let all =
            Frequency::rising(self.antenna.beams.iter().flat_map(|beam| beam.frequencies.clone()));
        let incidence = self.antenna.feeds[0].incidence([0.0; 2]);
        let angles_deg = [incidence.theta_deg(), incidence.phi_deg()]
            .map(|deg| (deg * 10.0).round() / 10.0 + 0.0);
        let curve = |frequency: Frequency| {
            let curve = cached(
                &self.cache,
                Key::of("curve", &(self.solver.key(), &sweep, frequency, incidence)),
                || {
                    Curve::new(
                        SweptCell {
                            solver: &*self.solver.at_frequency(frequency),
                            sweep: &sweep,
                            incidence,
                            refined: false,
                        },
                        0.02,
                    )
                },
            );
            Tabulated { frequency, angles_deg, curve, map: None }
        };
        Frequency::rising([0, all.len() / 2, all.len() - 1].map(|i| all[i]))
            .into_iter()
            .map(curve)
            .collect()
    }

    /// For the layout that `file` holds: writes the summary and all that shows it, and gives the verdict.
    pub fn report(
        &self,
        (layout, analysis): (&Layout, Analysis),
        file: &Path,
        design: Option<(&Design, Option<Stop>)>,
        etch_mm: f64,
        strict: bool,
    ) -> Result<(), Failure> {
        let Self { antenna, folder, options, console, .. } = self;
        let (carriers, sites) = (&analysis.carriers, &antenna.aperture.sites);
        let place = |solve: usize| {
            format!(
                "the cell at {:?} mm, {}",
                sites[solve % sites.len()].centre_mm,
                carriers[solve / sites.len()].frequency
            )
        };
        let hardest = worst(&analysis.solver_errors);
        let (carrier, cell) = (carriers[hardest / sites.len()], hardest % sites.len());
        let incidence = antenna.feeds[carrier.feed].incidence(sites[cell].centre_mm);
        refuse_unsolvable(
            file,
            &*self.solver,
            &[Case { frequency: carrier.frequency, incidence, values: &layout[cell] }],
        )?;
        let mut warnings =
            [self.specification.warnings(antenna), analysis.hazards.warnings()].concat();
        warnings.extend(options.judge(&*self.solver, &analysis.solver_errors, place)?);
        warnings.extend(antenna.narrow_gaps(layout));
        warnings.extend(Specification::etching_warning(&*antenna.cell).filter(|_| etch_mm > 0.0));
        let mut etched = Vec::new();
        for etch in [-etch_mm, etch_mm].into_iter().filter(|_| etch_mm > 0.0) {
            console.stage("Analysing the etched panel", layout.len() * carriers.len());
            let margins = antenna.margins(
                &*self.solver,
                &antenna.etched(layout, || etch),
                &antenna.swept_channels(),
                *console,
            );
            warnings.extend(options.judge(&*self.solver, &[margins.solver_error], |_| {
                format!("a cell changed by {etch:+} mm")
            })?);
            etched.push((etch, margins.least()));
        }
        console.warn(&[&warnings, self.cache.warning().as_slice()].concat());
        let (name, solver) = (&self.specification.name, (self.solver.name(), options.settings()));
        let summary = Summary::new(
            antenna,
            Findings { name, file, layout, analysis: &analysis, design, etched, solver, warnings },
        );
        summary.write(&folder.join(SUMMARY_FILE))?;
        let (specification, curves) = (&self.specification, &self.curves());
        let review = Review {
            specification,
            antenna,
            layout,
            analysis: &analysis,
            summary: &summary,
            curves,
        };
        report_antenna(folder, &review, design.map(|design| design.0), *console)?;
        console.print(&format!("{summary}{}", console.done(folder)))?;
        if strict && !summary.passed { Err(Failure::MaskNotMet) } else { Ok(()) }
    }
}

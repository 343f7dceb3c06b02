//! A whole panel's currents under some illuminations, and the fields that leave it.

use super::Unsolved;
use super::basis::ReflectionErrors;
use super::estimate::CurrentErrors;
use super::spectrum::CurrentSpectrum;
use super::system::{Iterated, System};
use super::waves::{LocalWaves, SourceWaves};
use crate::math::gmres::{self, Limits, Solution, Vector};
use crate::panel::{Illumination, PanelField, PanelResponse, PowerSinks, Tangential};
use crate::progress::Progress;
use rayon::prelude::*;
use serde::Serialize;
use std::sync::Arc;

/// If the residual is all that keeps a solve from its accuracy, the iteration goes on to this share of it.
/// Sharp resonances between cells can make the error of the fields 25 times the residual.
const FURTHER_RESIDUAL: f64 = 0.25;

/// What only a solve of the whole panel knows of the field that leaves it.
pub struct CoupledField {
    /// The reflection of the stack without its metal, at each site.
    pub bare: Vec<Tangential>,
    /// The currents on the metal, which radiate the rest.
    pub currents: CurrentSpectrum,
    /// How good the solve was. That of a search does not measure it, and is never reported.
    pub quality: Option<Quality>,
}

#[cfg(test)]
impl CoupledField {
    /// The quality of a solve that measured it.
    pub fn measured(&self) -> &Quality {
        self.quality.as_ref().unwrap()
    }
}

/// The errors and the cost of a solve under one illumination.
pub struct Quality {
    /// Changes in each cell's specular wave that stand for the errors of the solve.
    pub errors: BySource<Vec<Tangential>>,
    /// The size of each of those: its root mean square over the panel, over that of the incident field.
    pub error_sizes: BySource<f64>,
    /// What the solve took.
    pub effort: Effort,
}

/// A value for each source of error.
#[derive(Clone, Copy, Debug, Default)]
pub struct BySource<T> {
    /// The basis, as far as it differs from the cell solver in a periodic array.
    pub periodic: T,
    /// The basis, as far as its last functions still matter on this panel.
    pub truncation: T,
    /// The grid.
    pub grid: T,
    /// The residual that the iteration left.
    pub residual: T,
}

impl<T> BySource<T> {
    /// All four.
    pub fn all(&self) -> [&T; 4] {
        [&self.periodic, &self.truncation, &self.grid, &self.residual]
    }

    /// Another value for each.
    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> BySource<U> {
        let [periodic, truncation, grid, residual] = self.all().map(change);
        BySource { periodic, truncation, grid, residual }
    }
}

impl BySource<f64> {
    /// Their sum, which assumes the worst of their signs.
    pub fn total(&self) -> f64 {
        self.all().into_iter().sum()
    }
}

/// The basis of one solve.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BasisSize {
    /// The kind of parent basis.
    pub basis: &'static str,
    /// Its level of refinement.
    pub refinement: usize,
    /// The most functions on one piece of metal.
    pub functions: usize,
    /// All unknowns.
    pub unknowns: usize,
}

/// The size of one solve.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Effort {
    /// Its basis.
    #[serde(flatten)]
    pub basis: BasisSize,
    /// The steps of GMRES.
    pub iterations: usize,
    /// The residual that they left, relative to the excitation.
    pub residual: f64,
}

/// A solved panel.
pub struct Solved<'a> {
    /// Its matrix.
    pub system: System<'a>,
    /// What lights it.
    pub illuminations: &'a [Illumination],
    waves: SourceWaves,
    /// For each illumination.
    pub currents: Vec<Vector>,
    /// For each illumination.
    pub fields: Vec<Arc<CoupledField>>,
}

/// What a solve needs besides its system.
pub struct Request<'a> {
    /// What lights the panel.
    pub illuminations: &'a [Illumination],
    /// When its iteration stops.
    pub limits: Limits,
    /// The sum of errors that it should keep within.
    pub tolerance: f64,
    /// What the basis is known to get wrong in a periodic array.
    pub reflection_errors: ReflectionErrors,
    /// The greatest wavenumber at which the currents' spectrum will be read.
    pub max_wavenumber: f64,
    /// The size of the basis.
    pub basis: BasisSize,
}

impl<'a> Solved<'a> {
    /// Solves a filled system, and measures the errors of its answers.
    pub fn new(
        system: System<'a>,
        request: Request<'a>,
        progress: &dyn Progress,
    ) -> Result<Self, Unsolved> {
        let Request { illuminations, limits, .. } = request;
        let expansion = &system.expansion;
        let waves = SourceWaves::new(expansion, illuminations);
        let excitations = waves.excitations(expansion, illuminations);
        let iterated = Iterated { system: &system, progress };
        let mut solutions = gmres::solve(&iterated, &excitations, limits);
        Unsolved::unless_converged(illuminations[0].frequency, &solutions, limits)?;

        let changes =
            CurrentErrors::new(&iterated, &solutions, limits, request.reflection_errors.detuning)?;
        let errors_of = |index: usize, solution: &Solution| {
            let lit = &illuminations[index];
            let specular = |change: &Vector| waves.of(index).specular(expansion, change);

            // A finite panel may resonate more sharply than a periodic array, or less.
            let in_array = request.reflection_errors.under(lit);
            let on_panel = changes.detuned.as_ref().map(|all| specular(&all[index]));
            let size = |error: &[Tangential]| relative_size(error, &lit.fields);
            let errors = BySource {
                periodic: on_panel.filter(|own| size(own) > size(&in_array)).unwrap_or(in_array),
                truncation: specular(&changes.truncation[index]),
                grid: specular(&changes.grid[index]),
                residual: specular(&solution.last_change),
            };
            (errors.map(|error| size(error)), errors)
        };

        let sizes: Vec<BySource<f64>> =
            solutions.iter().enumerate().map(|(index, own)| errors_of(index, own).0).collect();
        if lacks_only_steps(&sizes, request.tolerance) {
            solutions = iterated_further(&iterated, &excitations, solutions, limits);
        }

        let field = |index: usize| {
            let lit = &illuminations[index];
            let solution = &solutions[index];
            let (error_sizes, errors) = errors_of(index, solution);
            let quality = Quality {
                error_sizes,
                errors,
                effort: Effort {
                    iterations: solution.steps,
                    residual: solution.relative_residual,
                    basis: request.basis,
                },
            };
            Arc::new(CoupledField {
                bare: waves.of(index).bare_reflection(&lit.fields),
                currents: CurrentSpectrum::new(&system, &solution.unknowns, request.max_wavenumber),
                quality: Some(quality),
            })
        };
        let fields = (0..illuminations.len()).into_par_iter().map(field).collect();

        let currents = solutions.into_iter().map(|own| own.unknowns).collect();
        Ok(Self { system, illuminations, waves, currents, fields })
    }

    /// The plane waves of one illumination.
    pub fn waves(&self, illumination: usize) -> &LocalWaves {
        self.waves.of(illumination)
    }

    /// The largest over all illuminations of some measure of their errors. What is not a number counts as
    /// infinite.
    pub fn largest_error(&self, measure: impl Fn(&BySource<f64>) -> f64) -> f64 {
        let errors = self
            .fields
            .iter()
            .flat_map(|field| &field.quality)
            .map(|own| measure(&own.error_sizes));
        errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
    }
}

/// Whether errors of these `sizes` miss a `tolerance`, and would meet it with a smaller residual.
fn lacks_only_steps(sizes: &[BySource<f64>], tolerance: f64) -> bool {
    let would_meet =
        |own: &BySource<f64>| own.total() - (1.0 - FURTHER_RESIDUAL) * own.residual <= tolerance;
    sizes.iter().any(|own| own.total() > tolerance) && sizes.iter().all(would_meet)
}

/// Takes some `solutions` on past the `limits` that they have met. One that rounding keeps from going so far
/// stays as it was.
fn iterated_further(
    iterated: &Iterated,
    sides: &[Vector],
    solutions: Vec<Solution>,
    limits: Limits,
) -> Vec<Solution> {
    let limits = Limits { tolerance: FURTHER_RESIDUAL * limits.tolerance, ..limits };
    let guesses = solutions.iter().map(|own| vec![own.unknowns.clone()]).collect();
    let further = gmres::solve_from(iterated, sides, guesses, limits);

    let better = |(first, mut further): (Solution, Solution)| {
        // With no step taken there is no last change to tell its error by.
        let has_gained = further.steps > 0 && further.relative_residual <= limits.tolerance;
        further.steps += first.steps;
        if has_gained { further } else { first }
    };
    solutions.into_iter().zip(further).map(better).collect()
}

/// The root mean square of some fields over that of the `incident` ones, which may all be zero.
fn relative_size(fields: &[Tangential], incident: &[Tangential]) -> f64 {
    let [own, incident] =
        [fields, incident].map(|fields| fields.iter().map(Tangential::norm_squared).sum::<f64>());
    (own / incident.max(f64::MIN_POSITIVE)).sqrt()
}

impl PanelResponse for Solved<'_> {
    fn field(&self, illumination: usize) -> PanelField {
        let coupled = Arc::clone(&self.fields[illumination]);
        let lit = &self.illuminations[illumination];
        self.waves(illumination).leaving(
            &self.system.expansion,
            lit,
            &self.currents[illumination],
            coupled,
        )
    }

    fn sinks(&self, progress: &dyn Progress) -> Vec<PowerSinks> {
        self.power_sinks(progress)
    }
}

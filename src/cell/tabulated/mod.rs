//! A cell that is known only by a table, from another solver or a measurement.
//!
//! The table's variables are the frequency, θ, φ, and each size that varies on its own. "A table
//! that you supply" in `docs/method/tables.md` says how it is interpolated.

mod columns;
mod symmetry;
#[cfg(test)]
mod tests;
mod tree;

use super::currents::MetalBasis;
use super::{
    CellModel, Key, Linearized, Matrix, Parameter, PatchCell, Response, Settings, Solver,
    SolverAtFrequency, Store, Workload,
};
use crate::geometry::Outline;
use crate::math::{extent, linspace, unwrap, wrap};
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;
use columns::{Columns, TiedPatch};
use std::sync::Arc;
use symmetry::{Exchange, Quadrants};
use tree::{Conflict, Row, Tree};

/// The variables before the sizes: frequency, θ and φ.
const WAVE_VARIABLES: usize = 3;

/// A variable is rounded to so many steps in its unit, so that values which differ only by the
/// rounding of a conversion between units fall on one node.
const STEPS_PER_UNIT: f64 = 1e9;

/// An incidence this far beyond the table's gets no warning. The nearest stands in either way.
const NEAR_DEG: f64 = 2.0;

/// The step of a central difference, as a share of a parameter's range. It is far within one
/// interval of any table, and far above rounding.
const DIFFERENCE_STEP: f64 = 1e-5;

/// The sizes at which the phase is followed, to see which way it goes.
const TREND_SAMPLES: usize = 500;

/// A phase that gains less than this, in radians, is too flat to show the sign of time.
const LEAST_RISE: f64 = 1.0;

/// One value of a table.
pub struct Entry {
    /// The frequency.
    pub frequency_ghz: f64,
    /// The polar angle of incidence.
    pub theta_deg: f64,
    /// Its azimuth.
    pub phi_deg: f64,
    /// Every size that the table lists.
    pub sizes_mm: Vec<f64>,
    /// The reflection matrix.
    pub s: Matrix,
}

impl Entry {
    /// The entry with only the sizes of the `free` columns among its variables.
    fn row(&self, free: &[usize]) -> Row {
        let wave: [f64; WAVE_VARIABLES] = [self.frequency_ghz, self.theta_deg, self.phi_deg];
        let sizes_mm = free.iter().map(|&column| self.sizes_mm[column]);
        // Adding zero makes a negative zero the same node as zero.
        let rounded = |x: f64| (x * STEPS_PER_UNIT).round() / STEPS_PER_UNIT + 0.0;
        Row { point: wave.into_iter().chain(sizes_mm).map(rounded).collect(), s: self.s }
    }
}

/// The cell.
#[derive(Clone)]
pub struct Tabulated {
    lattice: Lattice,
    stack: Stack,
    parameters: Vec<Parameter>,
    /// Its metal, if that is known to be patches.
    patches: Vec<TiedPatch>,
    tree: Arc<Tree>,
    theta_range_deg: [f64; 2],
    phi_range_deg: [f64; 2],
    quadrants: Quadrants,
    /// For each parameter, its mirror image in the line x = y, if the table has those.
    mirror_images: Option<Vec<usize>>,
    /// How it finds the co-polar reflection that it lacks, if it does.
    exchange: Option<Exchange>,
    /// Stands for all of the above but the stack and the patches, which are only drawn.
    key: Key,
}

/// An incidence as a table has it.
struct TableAngles {
    theta_deg: f64,
    phi_deg: f64,
    /// Whether those are its mirror image in just one of the axes, which negates Sxy and Syx.
    mirrored: bool,
}

impl Tabulated {
    /// From the `names` of a table's columns of sizes and its `entries`, or what is wrong with them.
    ///
    /// The `drawn` cell gives the lattice. Its layers and patches, if it has any, describe the cell
    /// for artwork, and the patches and the least gap narrow the bounds of the sizes.
    pub fn from_entries(
        drawn: PatchCell,
        names: &[String],
        entries: &[Entry],
    ) -> Result<Self, String> {
        let columns = Columns::new(names, entries)?;
        let rows = entries.iter().map(|entry| entry.row(&columns.free)).collect();
        let tree = Tree::new(rows).map_err(|Conflict { point }| {
            let ghz = point[0];
            let sizes_mm = &point[WAVE_VARIABLES..];
            format!("it has two different values at {ghz} GHz and the sizes {sizes_mm:?} mm")
        })?;

        let mut parameters = columns.parameters(&tree)?;
        let patches = columns.tie_patches(&drawn, &mut parameters)?;
        let theta_range_deg = extent(entries.iter().map(|entry| entry.theta_deg));
        let phi_range_deg = extent(entries.iter().map(|entry| entry.phi_deg));

        let PatchCell { lattice, stack, .. } = drawn;
        let quadrants = Quadrants::of(entries, phi_range_deg);
        let inputs = (&tree, &parameters, lattice, theta_range_deg, phi_range_deg, quadrants);
        Ok(Self {
            key: Key::of("tabulated", &inputs),
            lattice,
            stack,
            parameters,
            patches,
            tree: Arc::new(tree),
            theta_range_deg,
            phi_range_deg,
            quadrants,
            mirror_images: columns.mirror_images(),
            exchange: None,
        })
    }

    /// Where in the table an incidence is looked up.
    fn angles(&self, incidence: Incidence) -> TableAngles {
        let [low, high] = self.phi_range_deg;

        if matches!(self.quadrants, Quadrants::Mirrored | Quadrants::MirroredOnTrust) {
            let folded = Incidence { u: incidence.u.abs(), v: incidence.v.abs() };
            return TableAngles {
                theta_deg: folded.theta_deg(),
                phi_deg: folded.phi_deg(),
                mirrored: incidence.u * incidence.v < 0.0,
            };
        }

        // Otherwise φ is taken within half a turn of the middle of the table's.
        let middle = (low + high) / 2.0;
        let offset_deg = wrap((incidence.phi_deg() - middle).to_radians()).to_degrees();
        TableAngles {
            theta_deg: incidence.theta_deg(),
            phi_deg: middle + offset_deg,
            mirrored: false,
        }
    }

    /// S as the table has it.
    fn look_up(&self, frequency: Frequency, incidence: Incidence, values: &[f64]) -> Response {
        let TableAngles { theta_deg, phi_deg, mirrored } = self.angles(incidence);
        let point = [&[frequency.ghz(), theta_deg, phi_deg], values].concat();
        let value = self.tree.at(&point);

        let mut s = value.matrix();
        if mirrored {
            s.m12 = -s.m12;
            s.m21 = -s.m21;
        }
        Response::new(s, value.error)
    }

    /// Whether the phase rises with the first size, as it would under the other sign of time.
    pub fn phase_rises(&self) -> bool {
        // A wave of zeros is the one of the table's that is nearest to that.
        let mut point = vec![0.0; WAVE_VARIABLES];
        point.extend(self.parameters.iter().map(|parameter| parameter.limits[0]));

        let [low, high] = self.parameters[0].limits;
        let mut phases = Vec::with_capacity(TREND_SAMPLES);
        for size_mm in linspace(low, high, TREND_SAMPLES) {
            point[WAVE_VARIABLES] = size_mm;
            phases.push(self.tree.at(&point).matrix().m11.arg());
        }

        unwrap(&mut phases);
        phases[TREND_SAMPLES - 1] > phases[0] + LEAST_RISE
    }
}

impl CellModel for Tabulated {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn stack(&self) -> &Stack {
        &self.stack
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let outline = |patch: &TiedPatch| {
            Outline::rectangle(patch.on_layer, patch.sides.map(|side| side.size_mm(values)))
        };
        self.patches.iter().map(outline).collect()
    }

    fn band(&self) -> Option<[Frequency; 2]> {
        Some(self.tree.coverage(0).range.map(Frequency::from_ghz))
    }

    fn knows(&self, incidence: Incidence) -> bool {
        let TableAngles { theta_deg, phi_deg, .. } = self.angles(incidence);
        let excess = |angle: f64, [low, high]: [f64; 2]| (low - angle).max(angle - high);

        // A step in φ moves the direction by sin θ times as much.
        let beyond_theta = excess(theta_deg, self.theta_range_deg);
        let beyond_phi = excess(phi_deg, self.phi_range_deg) * theta_deg.to_radians().sin();
        beyond_theta.max(beyond_phi) <= NEAR_DEG
    }

    fn refusal(&self, settings: Settings) -> Option<String> {
        (settings.method.is_some() || settings.basis_order.is_some()).then(|| {
            "this cell is read from a table, so no solver or basis can be chosen for it".into()
        })
    }

    fn metal_basis(&self, _: Settings) -> Result<Box<dyn MetalBasis>, String> {
        Err("the cell is a table, which gives reflections but no currents".into())
    }

    fn prepare(
        &self,
        settings: Settings,
        _: Workload,
        _: &dyn Store,
        _: &dyn Progress,
    ) -> Box<dyn Solver> {
        Box::new(Interpolator { cell: self.clone(), settings })
    }
}

/// The solver of a [`Tabulated`] cell.
struct Interpolator {
    cell: Tabulated,
    /// They change no single answer, but what is built on those answers is made to their accuracy.
    settings: Settings,
}

impl Solver for Interpolator {
    fn name(&self) -> &'static str {
        "table"
    }

    fn advice(&self) -> &'static str {
        "That is the error of interpolation: give the table finer steps there"
    }

    fn key(&self) -> Key {
        Key::of("interpolator", &(self.cell.key, self.settings))
    }

    fn perturbed(&self, _: Stack) -> Option<Box<dyn Solver>> {
        None
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new(InterpolatorAtFrequency { cell: &self.cell, frequency })
    }
}

struct InterpolatorAtFrequency<'a> {
    cell: &'a Tabulated,
    frequency: Frequency,
}

impl InterpolatorAtFrequency<'_> {
    /// The derivative of S with respect to one parameter. At an end of the table it is one-sided.
    fn slope(&self, incidence: Incidence, values: &[f64], index: usize) -> Matrix {
        let [low, high] = self.cell.parameters[index].limits;
        let step = DIFFERENCE_STEP * (high - low);
        let before = (values[index] - step).clamp(low, high);
        let after = (values[index] + step).clamp(low, high);

        let s_at = |value: f64| {
            let mut moved = values.to_vec();
            moved[index] = value;
            self.reflect_unchecked(incidence, &moved)
        };
        (s_at(after) - s_at(before)).unscale(after - before)
    }
}

impl SolverAtFrequency for InterpolatorAtFrequency<'_> {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        let Self { cell, frequency } = *self;
        let response = cell.look_up(frequency, incidence, values);
        match &cell.exchange {
            Some(exchange) => exchange.completed(cell, response, frequency, incidence, values),
            None => response,
        }
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        let indices = 0..self.cell.parameters.len();
        Linearized {
            s: self.reflect_unchecked(incidence, values),
            slopes: indices.map(|index| self.slope(incidence, values, index)).collect(),
        }
    }
}

//! What `green` is asked for, and which flags go together.

use crate::cell::CellModel;
use crate::error::{Error, InputError};
use crate::job::inputs::OpenCell;
use crate::spec::{frequency_refusal, theta_refusal};

/// Which Green's function.
#[derive(Clone, Copy, PartialEq)]
pub enum GreenKernel {
    /// The scalar and vector potentials of a lattice of points on a level of the cell's stack.
    Layered,
    /// A lattice of points in free space.
    Points,
    /// A lattice of parallel lines in free space.
    Lines,
    /// One row of parallel lines in free space.
    Row,
    /// The scalar and vector potentials of one point on a level of the cell's stack.
    Source,
}

/// How the sum over the sources, or the integral for one, is made to converge.
#[derive(Clone, Copy, PartialEq)]
pub enum Summation {
    /// Ewald's splitting, for any periodic kernel.
    Ewald,
    /// The Kummer-Poisson sum, for lines and rows.
    Kummer,
    /// A direct sum under a smooth window, for points.
    Windowed,
    /// A Sommerfeld integral with the poles removed, for one source.
    Poles,
    /// A Sommerfeld integral on a path above the poles, for one source.
    Detour,
}

/// What to tabulate. Errors name each field by its flag.
pub struct GreenRequest {
    /// `--kernel`.
    pub kernel: GreenKernel,
    /// `--method`, or `None` for one that suits the kernel.
    pub method: Option<Summation>,
    /// `--frequency`, or `None` for the lowest in the specification.
    pub frequency_ghz: Option<f64>,
    /// `--theta`: the polar angle of the incidence that phases the sources.
    pub theta_deg: f64,
    /// `--phi`: its azimuth.
    pub phi_deg: f64,
    /// `--tolerance`, or `None` for one that suits the method.
    pub tolerance: Option<f64>,
    /// `--layer`: the one that the sources lie on, or `None` for that of the last patch.
    pub layer: Option<usize>,
    /// `--field-layer`: the one on which one source's potentials are taken, or `None` for its own.
    pub field_layer: Option<usize>,
    /// `--nearest`: the least distance from one source, or `None` for a default.
    pub nearest_mm: Option<f64>,
    /// `--farthest`: the greatest.
    pub farthest_mm: Option<f64>,
    /// `--height`: how far above points, or beside a row, the field is taken.
    pub height_mm: f64,
    /// `--skew`: how far along x each row of a lattice in free space is moved from the one before.
    pub skew_mm: f64,
    /// `--shifts`: the copies of each point that make a windowed sum converge at a Wood anomaly.
    pub shifts: u32,
    /// `--samples`: the places along the cell's diagonal, along a row, or away from one source.
    pub samples: u32,
}

impl GreenRequest {
    pub(super) fn frequency_ghz(&self, open: &OpenCell) -> Result<f64, Error> {
        let listed = open.specification.table(&*open.cell)?.frequencies;
        let lowest = listed.first().map(|frequency| frequency.ghz());

        self.frequency_ghz.or(lowest).ok_or_else(|| {
            let file = open.specification.path().display();
            InputError::new(file, "it names no frequency", "give --frequency").into()
        })
    }

    pub(super) fn method(&self) -> Summation {
        let is_source = self.kernel == GreenKernel::Source;
        self.method.unwrap_or(if is_source { Summation::Poles } else { Summation::Ewald })
    }

    /// The layer that the sources lie on in a stack: as asked, or the last with metal, or the top.
    pub(super) fn source_layer(&self, cell: &dyn CellModel) -> usize {
        let last_with_metal = cell.metal_layers().last().copied();
        self.layer.or(last_with_metal).unwrap_or(cell.stack().layers.len())
    }

    /// By default a windowed sum is asked for less, as it converges much more slowly.
    pub(super) fn tolerance(&self) -> f64 {
        let default = if self.method() == Summation::Windowed { 1e-2 } else { 1e-6 };
        self.tolerance.unwrap_or(default)
    }

    /// Refuses the first flag that does not suit the others or the cell.
    pub(super) fn check(&self, cell: &dyn CellModel, ghz: f64) -> Result<(), Error> {
        if let Some(cause) = frequency_refusal(ghz, cell) {
            return refuse("--frequency", &cause, "give it in GHz");
        }

        let is_plain = !cell.lattice().staggered && cell.stack().films.is_empty();
        if self.kernel == GreenKernel::Layered && !is_plain {
            let cause = "layered needs a rectangular lattice and no films";
            return refuse("--kernel", cause, "choose another");
        }

        let is_in_stack = matches!(self.kernel, GreenKernel::Layered | GreenKernel::Source);
        if is_in_stack && cell.relief().is_some() {
            let cause = "this kernel needs flat layers, and this cell has a shaped surface";
            return refuse("--kernel", cause, "remove the surface");
        }

        if is_in_stack && cell.stack().layers.iter().any(|layer| layer.eps_r < 0.0) {
            let cause = "this kernel needs dielectric layers, and one of this cell's is a metal";
            return refuse("--kernel", cause, "give that metal as the half_space, or as a film");
        }

        if let Some(cause) = theta_refusal(self.theta_deg) {
            return refuse("--theta", &cause, "measure θ from the panel's normal");
        }

        self.check_method()?;
        if self.kernel == GreenKernel::Source {
            self.check_source(cell)?;
        } else {
            self.check_periodic(cell.stack().layers.len())?;
        }
        self.check_offsets(cell.lattice().period_mm[0])?;

        if self.shifts > 0 && self.method() != Summation::Windowed {
            let remedy = "add --kernel points --method windowed";
            return refuse("--shifts", "only the windowed sum is shifted", remedy);
        }
        Ok(())
    }

    fn check_method(&self) -> Result<(), Error> {
        let is_source = self.kernel == GreenKernel::Source;
        let suits_kernel = match self.method() {
            Summation::Ewald => !is_source,
            Summation::Poles | Summation::Detour => is_source,
            Summation::Kummer => matches!(self.kernel, GreenKernel::Lines | GreenKernel::Row),
            Summation::Windowed => self.kernel == GreenKernel::Points,
        };
        if !suits_kernel {
            let usual = if is_source { "poles" } else { "ewald" };
            let remedy = format!("use {usual}, or choose another --kernel");
            return refuse("--method", "it does not sum this kernel", &remedy);
        }

        // A stack's sum rests on fitted images and tables, and so stops well short of rounding.
        // One source's integral loses digits to cancellation.
        let least = match self.kernel {
            GreenKernel::Layered => 1e-7,
            GreenKernel::Source => 1e-10,
            _ => 1e-12,
        };
        if !(least..=0.1).contains(&self.tolerance()) {
            let cause = format!("it must be from {least:e} to 0.1");
            return refuse("--tolerance", &cause, "give one in that range");
        }
        Ok(())
    }

    fn check_source(&self, cell: &dyn CellModel) -> Result<(), Error> {
        for (flag, angle_deg) in [("--theta", self.theta_deg), ("--phi", self.phi_deg)] {
            if angle_deg != 0.0 {
                return refuse(flag, "one source has no incidence", "leave it out");
            }
        }

        // A ground would short a source on the bottom face.
        let layers = cell.stack().layers.len();
        let lowest = usize::from(cell.stack().is_grounded());
        let named =
            [("--layer", Some(self.source_layer(cell))), ("--field-layer", self.field_layer)];
        for (flag, layer) in named {
            if layer.is_some_and(|layer| !(lowest..=layers).contains(&layer)) {
                let remedy = "count them from 1, or give 0 for a bottom face with no ground";
                return refuse(flag, &format!("the stack has {layers} layers"), remedy);
            }
        }
        Ok(())
    }

    fn check_periodic(&self, layers: usize) -> Result<(), Error> {
        for (flag, is_given) in [
            ("--field-layer", self.field_layer.is_some()),
            ("--nearest", self.nearest_mm.is_some()),
            ("--farthest", self.farthest_mm.is_some()),
        ] {
            if is_given {
                return refuse(
                    flag,
                    "it is for one source",
                    "add --kernel source, or leave it out",
                );
            }
        }

        let is_layered = self.kernel == GreenKernel::Layered;
        if !is_layered && self.layer.is_some() {
            return refuse("--layer", "free space has no layers", "leave it out");
        }

        // With no layer named, the stack must still have one.
        if is_layered && !(1..=layers).contains(&self.layer.unwrap_or(1)) {
            let cause = format!("the stack has {layers} layers");
            return refuse("--layer", &cause, "count them from 1");
        }
        Ok(())
    }

    fn check_offsets(&self, period_x_mm: f64) -> Result<(), Error> {
        let has_height = matches!(self.kernel, GreenKernel::Points | GreenKernel::Row);
        if self.height_mm != 0.0 && !has_height {
            return refuse("--height", "this kernel has no height", "leave it out");
        }
        if self.height_mm.abs() > 1e3 * period_x_mm {
            return refuse("--height", "it is over 1000 periods", "give it in mm");
        }

        let can_be_skew = matches!(self.kernel, GreenKernel::Points | GreenKernel::Lines);
        if self.skew_mm != 0.0 && !can_be_skew {
            return refuse("--skew", "only a lattice in free space can be skew", "leave it out");
        }
        if self.skew_mm.abs() > period_x_mm {
            let cause = "it is more than the period along x";
            return refuse("--skew", cause, "take whole periods off it");
        }
        Ok(())
    }

    /// The warning for a sum whose error may be above the tolerance.
    pub(super) fn shortfall(&self, error_estimate: f64) -> String {
        let mut message = format!(
            "the tolerance of {:e} was not reached: the error may be {error_estimate:.1e}",
            self.tolerance()
        );
        if self.method() == Summation::Windowed {
            message += ". Near a Wood anomaly, give more --shifts";
        }
        if self.kernel == GreenKernel::Source {
            message += ". Digits are lost where a potential is very weak: see the column `error`";
        }
        message
    }
}

fn refuse(flag: &str, cause: &str, remedy: &str) -> Result<(), Error> {
    Err(Error::argument(flag, cause, remedy))
}

//! `metal` and `films` in `[cell]`.

use super::checks::Checker;
use super::raw::{self, Tensor};
use super::values::Spanned;
use crate::error::InputError;
use crate::math::C64;
use crate::media::{Conductor, FREE_SPACE_OHM, Film, Stack};
use nalgebra::Matrix2;

/// Half-ounce copper.
const USUAL_THICKNESS_MM: f64 = 0.018;
/// The greatest conductance of a film, in siemens.
const MAX_SIEMENS: f64 = 1e10;

/// The conductor, with the artwork's `copper_mm` as its thickness unless it has its own.
pub fn conductor(
    check: Checker,
    typed: &raw::Metal,
    copper_mm: Option<f64>,
) -> Result<Conductor, InputError> {
    Ok(Conductor {
        siemens_per_m: check.within(&typed.conductivity_s_m, "conductivity_s_m", 1e3, 1e30)?,
        roughness_mm: check.optional(&typed.roughness_mm, "roughness_mm", 0.0, 0.1)?.unwrap_or(0.0),
        thickness_mm: check
            .optional(&typed.thickness_mm, "thickness_mm", 1e-6, 1.0)?
            .or(copper_mm)
            .unwrap_or(USUAL_THICKNESS_MM),
        dissipates: true,
    })
}

fn tensor(check: Checker, typed: &Option<Spanned<Tensor>>) -> Result<Matrix2<f64>, InputError> {
    let Some(typed) = typed else { return Ok(Matrix2::zeros()) };
    let matrix = match typed.get_ref() {
        Tensor::Scalar(value) => Matrix2::identity() * value.value(),
        Tensor::Rows(rows) => Matrix2::from_fn(|i, j| rows[i][j].value()),
    };
    let within = matrix.iter().all(|entry| entry.abs() <= MAX_SIEMENS);
    if within {
        Ok(matrix)
    } else {
        Err(check.error(
            typed,
            "this is out of range",
            format!("give up to {MAX_SIEMENS:e} siemens"),
        ))
    }
}

/// One film of a stack that has `metal` on those interfaces.
pub fn film(
    check: Checker,
    typed: &Spanned<raw::Film>,
    stack: &Stack,
    metal: &[usize],
) -> Result<Film, InputError> {
    let (film, fail) =
        (typed.get_ref(), |cause: &str, remedy: &str| Err(check.error(typed, cause, remedy)));
    let interface = check.whole(
        &film.on_layer,
        "on_layer",
        stack.is_grounded().into(),
        stack.layers.len() as i32,
    )?;
    let Some(interface) = interface.map(|interface| interface as usize) else {
        return fail("missing key `on_layer`", "give the layer that it lies on top of");
    };
    let (conductance, susceptance) =
        match check.optional(&film.sheet_ohm, "sheet_ohm", 1.0 / MAX_SIEMENS, 1e12)? {
            Some(ohm) if film.conductance_s.is_none() && film.susceptance_s.is_none() => {
                (Matrix2::identity() / ohm, Matrix2::zeros())
            }
            None if film.conductance_s.is_some() || film.susceptance_s.is_some() => {
                (tensor(check, &film.conductance_s)?, tensor(check, &film.susceptance_s)?)
            }
            _ => {
                return fail(
                    "a film needs either sheet_ohm, or conductance_s and susceptance_s",
                    "give just one of the two",
                );
            }
        };
    let built = Film {
        interface,
        admittance: conductance.zip_map(&susceptance, C64::new).scale(FREE_SPACE_OHM),
    };
    let absorbing = (built.admittance + built.admittance.adjoint()) / C64::from(2.0);
    if absorbing[0].re.min(absorbing[3].re) < 0.0
        || absorbing.determinant().re < -1e-12 * absorbing.norm_squared()
    {
        return fail(
            "this film would give power, and not absorb it",
            "check the signs of its conductance",
        );
    }
    // The solvers' sums assume that no wave is guided beyond the densest layer.
    if !metal.is_empty() && susceptance.norm() > conductance.norm() {
        return fail(
            "a film that is more reactive than resistive guides slow waves, and cannot be solved with patches",
            "draw it as patches, or solve it without any",
        );
    }
    if built.scalar().is_none() && metal.contains(&interface) {
        return fail(
            "a film with a tensor cannot share its interface with a patch",
            "put a thin layer between them",
        );
    }
    Ok(built)
}

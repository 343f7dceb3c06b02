//! `metal` and `films`: the conductor of the ground and the elements, and uniform sheets.

use crate::cell::Element;
use crate::error::InputError;
use crate::math::C64;
use crate::media::{Conductor, FREE_SPACE_OHM, Film, Stack};
use crate::spec::checker::Checker;
use crate::spec::raw::{self, Tensor};
use crate::spec::values::Spanned;
use nalgebra::Matrix2;
use std::ops::RangeInclusive;

/// The range of a conductor's thickness.
pub const METAL_THICKNESS_MM: RangeInclusive<f64> = 1e-6..=1.0;
/// The thickness of half-ounce copper.
const DEFAULT_THICKNESS_MM: f64 = 0.018;
/// The greatest conductance or susceptance of a film.
const MAX_SIEMENS: f64 = 1e10;
/// The allowance for rounding in the test of passivity. A grid of wires at an angle has a singular
/// conductance, whose determinant may come out just below zero.
const PASSIVITY_ROUNDING: f64 = 1e-12;

/// The conductor, with the artwork's `copper_mm` as its thickness unless it has its own.
pub fn conductor(
    check: Checker,
    typed: &raw::Metal,
    copper_mm: Option<f64>,
) -> Result<Conductor, InputError> {
    let siemens_per_m = check.within(&typed.conductivity_s_m, "conductivity_s_m", 1e3..=1e30)?;
    let roughness_mm = check.optional(&typed.roughness_mm, "roughness_mm", 0.0..=0.1)?;
    let thickness_mm = check.optional(&typed.thickness_mm, "thickness_mm", METAL_THICKNESS_MM)?;

    Ok(Conductor {
        siemens_per_m,
        roughness_mm: roughness_mm.unwrap_or(0.0),
        thickness_mm: thickness_mm.or(copper_mm).unwrap_or(DEFAULT_THICKNESS_MM),
        dissipates: true,
    })
}

/// One film of a stack that carries some `elements`.
pub fn film(
    check: Checker,
    typed: &Spanned<raw::Film>,
    stack: &Stack,
    elements: &[Element],
) -> Result<Film, InputError> {
    // Interface 0 is the bottom face, where a ground plane would short a film.
    let lowest = if stack.is_grounded() { 1 } else { 0 };
    let interfaces = lowest..=stack.layers.len() as i32;
    let Some(interface) = check.whole(&typed.get_ref().on_layer, "on_layer", interfaces)? else {
        let remedy = "give the layer that it lies on top of";
        return Err(check.error(typed, "missing key `on_layer`", remedy));
    };

    let SheetAdmittance { conductance_s, susceptance_s } = sheet_admittance(check, typed)?;
    let admittance = conductance_s.zip_map(&susceptance_s, C64::new).scale(FREE_SPACE_OHM);
    if is_active(&admittance) {
        let cause = "this film would give power, and not absorb it";
        return Err(check.error(typed, cause, "check the signs of its conductance"));
    }

    // The solvers for elements assume that no guided wave is slower than a plane wave in the
    // densest layer.
    if !elements.is_empty() && susceptance_s.norm() > conductance_s.norm() {
        let cause = "a film that is more reactive than resistive guides slow waves, and cannot be \
                     solved with patches";
        return Err(check.error(typed, cause, "draw it as patches, or solve it without any"));
    }

    let film = Film { interface: interface as usize, admittance };
    let touches_element = elements.iter().any(|element| element.on_layer == film.interface);
    if touches_element && film.scalar().is_none() {
        let cause = "a film with a tensor cannot share its interface with a patch";
        return Err(check.error(typed, cause, "put a thin layer between them"));
    }
    Ok(film)
}

/// The real and imaginary parts of a film's admittance tensor, in siemens.
struct SheetAdmittance {
    conductance_s: Matrix2<f64>,
    susceptance_s: Matrix2<f64>,
}

fn sheet_admittance(
    check: Checker,
    typed: &Spanned<raw::Film>,
) -> Result<SheetAdmittance, InputError> {
    let film = typed.get_ref();
    let sheet_ohm = check.optional(&film.sheet_ohm, "sheet_ohm", 1.0 / MAX_SIEMENS..=1e12)?;
    let has_admittance = film.conductance_s.is_some() || film.susceptance_s.is_some();

    match sheet_ohm {
        Some(ohm) if !has_admittance => Ok(SheetAdmittance {
            conductance_s: Matrix2::identity() / ohm,
            susceptance_s: Matrix2::zeros(),
        }),
        None if has_admittance => Ok(SheetAdmittance {
            conductance_s: tensor(check, &film.conductance_s)?,
            susceptance_s: tensor(check, &film.susceptance_s)?,
        }),
        _ => {
            let cause = "a film needs either sheet_ohm, or conductance_s and susceptance_s";
            Err(check.error(typed, cause, "give just one of the two"))
        }
    }
}

/// A conductance or a susceptance, which is zero if its key is left out.
fn tensor(check: Checker, typed: &Option<Spanned<Tensor>>) -> Result<Matrix2<f64>, InputError> {
    let Some(typed) = typed else { return Ok(Matrix2::zeros()) };

    let matrix = match typed.get_ref() {
        Tensor::Scalar(scalar) => Matrix2::identity() * scalar.value,
        Tensor::Rows(rows) => Matrix2::from_fn(|row, column| rows[row][column].value),
    };
    if !matrix.iter().all(|entry| entry.abs() <= MAX_SIEMENS) {
        let remedy = format!("give up to {MAX_SIEMENS:e} siemens");
        return Err(check.error(typed, "this is out of range", remedy));
    }
    Ok(matrix)
}

/// Whether a sheet would give power to some field.
///
/// It absorbs Re(Eᴴ Y E) / 2 from a tangential field E. That is never negative if the Hermitian
/// part of its admittance Y is positive semidefinite, that is, has no negative diagonal entry and
/// no negative determinant.
fn is_active(admittance: &Matrix2<C64>) -> bool {
    let hermitian = (admittance + admittance.adjoint()) / C64::from(2.0);

    hermitian[(0, 0)].re.min(hermitian[(1, 1)].re) < 0.0
        || hermitian.determinant().re < -PASSIVITY_ROUNDING * hermitian.norm_squared()
}

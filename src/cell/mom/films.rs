//! Films whose conductivity is a tensor.
//!
//! Such a film couples the TM and TE lines (Koufogiannis et al. 2015, eq. (1)), so the stack's
//! Green's function leaves it out. Here it is added to the dyadics of one harmonic, as a load. A
//! film of admittance Y on interface f draws the current Y E_f, which changes the dyadic between
//! any two interfaces a and b to
//!
//! ```text
//! G′_ab = G_ab − G_af (I + Y G_ff)⁻¹ Y G_fb
//! ```
//!
//! Several films are added one after another. The matrix of a basis then gains Σ f̃ᵢᴴ (G′ − G) f̃ⱼ,
//! a short sum, since G′ − G decays over the way from the metal to the film and back. See eqs. (23)
//! and (24) of the theory note.

use super::Basis;
use crate::cell::Matrix;
use crate::cell::orders::{dyadic_along, to_lines};
use crate::math::{C64, distinct};
use crate::media::{Film, SpectralGreen, Stack};
use faer::Mat;

/// Harmonics that are added to Z by one matrix product. It bounds the memory of their spectra.
const HARMONICS_AT_ONCE: usize = 128;

/// For one harmonic: from a current injected at one interface to (Ex, Ey) at another.
#[derive(Clone)]
pub struct Dyadics {
    interfaces: Vec<usize>,
    /// By the interface of the field, and then that of the current.
    values: Vec<Matrix>,
}

impl Dyadics {
    /// Between some `interfaces` at the wavevector `kappa`, with every film of the stack.
    pub fn new(
        green: &mut SpectralGreen,
        stack: &Stack,
        interfaces: &[usize],
        kappa: [f64; 2],
    ) -> Self {
        Self::without_tensor_films(green, stack, interfaces, kappa).with_tensor_films(stack)
    }

    /// The tensor films' own interfaces are included, so that the films can be added.
    fn without_tensor_films(
        green: &mut SpectralGreen,
        stack: &Stack,
        interfaces: &[usize],
        kappa: [f64; 2],
    ) -> Self {
        let of_films = stack.tensor_films().map(|film| film.interface);
        let interfaces = distinct(interfaces.iter().copied().chain(of_films));

        green.set_k_rho_squared(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
        let dyadic = dyadic_along(kappa);
        let mut values = Vec::with_capacity(interfaces.len().pow(2));
        for &to in &interfaces {
            values.extend(interfaces.iter().map(|&from| dyadic(green.voltages(to, from))));
        }
        Self { interfaces, values }
    }

    fn with_tensor_films(mut self, stack: &Stack) -> Self {
        for film in stack.tensor_films() {
            let own = film.interface;
            let load = film_load(film, self.between(own, own));

            let mut loaded = Vec::with_capacity(self.values.len());
            for &to in &self.interfaces {
                for &from in &self.interfaces {
                    let via_film = self.between(to, own) * load * self.between(own, from);
                    loaded.push(self.between(to, from) - via_film);
                }
            }
            self.values = loaded;
        }
        self
    }

    /// The field at the interface `to` for a current at `from`.
    pub fn between(&self, to: usize, from: usize) -> Matrix {
        self.values[self.index(to) * self.interfaces.len() + self.index(from)]
    }

    fn index(&self, interface: usize) -> usize {
        self.interfaces
            .iter()
            .position(|&own| own == interface)
            .expect("only listed interfaces are asked for")
    }
}

/// (I + Y G)⁻¹ Y: the current that a film draws, from the field that there would be without it.
/// `impedance` is G, the dyadic from the film's interface to itself.
fn film_load(film: &Film, impedance: Matrix) -> Matrix {
    // Along its principal axes a film of very unequal conductances loses no digits.
    let sizes = film.admittance.map(|y| y.re + y.im.abs());
    let angle = (sizes[(0, 1)] + sizes[(1, 0)]).atan2(sizes[(0, 0)] - sizes[(1, 1)]) / 2.0;
    let axes = to_lines([angle.cos(), angle.sin()]);

    let admittance = axes * film.admittance * axes.transpose();
    let impedance = axes * impedance * axes.transpose();
    let inverse = (Matrix::identity() + admittance * impedance)
        .try_inverse()
        .unwrap_or(Matrix::from_element(C64::from(f64::NAN)));
    axes.transpose() * inverse * admittance * axes
}

/// What the tensor films reflect back to the metal, in one harmonic.
pub struct FilmReflection {
    kappa: [f64; 2],
    /// G′ − G.
    change: Dyadics,
}

impl FilmReflection {
    /// Between the metal's `levels`, at the wavevector `kappa`.
    pub fn new(
        green: &mut SpectralGreen,
        stack: &Stack,
        levels: &[usize],
        kappa: [f64; 2],
    ) -> Self {
        let bare = Dyadics::without_tensor_films(green, stack, levels, kappa);
        let mut change = bare.clone().with_tensor_films(stack);
        for (loaded, bare) in change.values.iter_mut().zip(&bare.values) {
            *loaded -= bare;
        }
        Self { kappa, change }
    }
}

/// Adds the films' `reflections` to the matrix `z` of a basis whose functions lie on `levels`.
pub fn add_film_reflections(
    z: &mut Mat<C64>,
    reflections: &[FilmReflection],
    basis: &dyn Basis,
    levels: &[usize],
) {
    for batch in reflections.chunks(HARMONICS_AT_ONCE) {
        let spectra: Vec<_> = batch.iter().map(|harmonic| basis.spectra(harmonic.kappa)).collect();

        // The field depends on the level where it is tested, so each level takes its own product.
        // The inner index k runs over harmonics, and within each over x and y.
        for tested in distinct(levels.iter().copied()) {
            let tests = Mat::from_fn(levels.len(), 2 * batch.len(), |i, k| {
                if levels[i] == tested { spectra[k / 2][i][k % 2].conj() } else { C64::ZERO }
            });
            let fields = Mat::from_fn(2 * batch.len(), levels.len(), |k, j| {
                let dyadic = batch[k / 2].change.between(tested, levels[j]);
                (0..2).map(|axis| dyadic[(k % 2, axis)] * spectra[k / 2][j][axis]).sum::<C64>()
            });
            *z += tests * fields;
        }
    }
}

//! All that lies around the metal under one incident wave, for a basis of any kind.
//!
//! A solver fills the matrix Z for the flat, isotropic stack. The surroundings add tensor films or a
//! rippled ground to it, solve for the currents, and find the Floquet orders that leave.
//!
//! The incident wave acts as a current D injected at the top face t, in the specular harmonic κ₀.
//! With G the dyadic between two interfaces and ℓᵢ the level of basis function i, the system and the
//! field that an order κ has at the face e by which it leaves are
//!
//! ```text
//! Z c = v        vᵢ = f̃ᵢ(κ₀)ᴴ G(ℓᵢ, t) D
//! Ẽ(κ) = G(e, t) D δ(κ, κ₀) − Σ G(e, ℓᵢ) f̃ᵢ(κ) cᵢ
//! ```
//!
//! The first is Florencio et al. 2015, eqs. (6) and (8). See eqs. (6) and (7) of the theory note.

use super::apertures::Screens;
use super::excitation::equivalent_current;
use super::films::{Dyadics, FilmReflection, add_film_reflections};
use super::ripple::{GroundReflection, Ripple};
use crate::cell::{Matrix, Order};
use crate::math::C64;
use crate::media::{Frequency, Incidence, Lattice, SpectralGreen, Stack};
use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

/// A rough size for the dyadics of one harmonic, which only sets how many surroundings are cached.
const BYTES_PER_HARMONIC: usize = 1000;

/// The functions that a current is made of.
pub trait Basis {
    /// The interface that each lies on.
    fn levels(&self) -> Vec<usize>;
    /// ∫ J exp(+jκ·r) of each, along x and y, in the scale that Z has them in.
    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]>;
}

/// No functions at all.
struct NoBasis;

impl Basis for NoBasis {
    fn levels(&self) -> Vec<usize> {
        Vec::new()
    }

    fn spectra(&self, _: [f64; 2]) -> Vec<[C64; 2]> {
        Vec::new()
    }
}

/// An order that leaves the cell.
struct Outgoing {
    /// The order, with no field yet.
    order: Order,
    /// The dyadic from each interface to the face that it leaves by.
    to_face: Vec<Matrix>,
}

/// The stack, the incident wave, and whatever else acts on the metal.
pub struct Surroundings {
    frequency: Frequency,
    /// The interface that is the top face.
    top: usize,
    /// The specular reflection first.
    outgoing: Vec<Outgoing>,
    /// D, the current at the top face that stands for a unit incident field.
    drive: Matrix,
    /// The field of a unit incident wave at each interface, without the metal.
    incident: Vec<Matrix>,
    film_reflections: Vec<FilmReflection>,
    ripple: Option<Ripple>,
    /// The screens in whose slots the basis lies, if it is one of magnetic currents.
    screens: Option<Screens>,
}

impl Surroundings {
    /// A flat stack. Its tensor films act on the incident wave and on the orders that leave, but not
    /// yet on the matrix.
    pub fn new(
        lattice: Lattice,
        stack: &Stack,
        frequency: Frequency,
        incidence: Incidence,
    ) -> Self {
        let top = stack.layers.len();
        let interfaces: Vec<usize> = (0..=top).collect();
        let mut green = SpectralGreen::new(stack, frequency);

        let mut outgoing = Vec::new();
        for order in Order::leaving(lattice, stack, frequency, incidence) {
            let kappa = order.wavevector(frequency.wavenumber());
            let dyadics = Dyadics::new(&mut green, stack, &interfaces, kappa);
            let face = if order.transmitted { 0 } else { top };
            let to_face = (0..=top).map(|level| dyadics.between(face, level)).collect();
            outgoing.push(Outgoing { order, to_face });
        }

        let drive = equivalent_current(incidence);
        let specular =
            Dyadics::new(&mut green, stack, &interfaces, incidence.wavevector(frequency));
        let incident = (0..=top).map(|level| specular.between(level, top) * drive).collect();

        Self {
            frequency,
            top,
            outgoing,
            drive,
            incident,
            film_reflections: Vec::new(),
            ripple: None,
            screens: None,
        }
    }

    /// Lets the stack's tensor films reflect the harmonics with these `wavevectors` back to the
    /// metal on `levels`.
    pub fn with_film_reflections(
        self,
        stack: &Stack,
        levels: &[usize],
        wavevectors: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let mut green = SpectralGreen::new(stack, self.frequency);
        let reflection = |kappa| FilmReflection::new(&mut green, stack, levels, kappa);
        Self { film_reflections: wavevectors.map(reflection).collect(), ..self }
    }

    /// Replaces the stack's flat ground by a rippled one, of which the first `count` harmonics act.
    pub fn with_ripple(self, stack: &Stack, ground: &GroundReflection, count: usize) -> Self {
        let mut green = SpectralGreen::new(stack, self.frequency);
        let ripple = Ripple::new(&mut green, self.frequency.wavenumber(), self.top, ground, count);
        Self { ripple: Some(ripple), ..self }
    }

    /// Takes a basis to be of magnetic currents, in the slots of screens on those `levels`.
    pub fn with_screens(self, stack: &Stack, levels: Vec<usize>) -> Self {
        let mut green = SpectralGreen::new(stack, self.frequency);
        let wavevectors = self.outgoing.iter().map(|outgoing| self.wavevector(outgoing));
        Self { screens: Some(Screens::new(&mut green, levels, wavevectors)), ..self }
    }

    /// Roughly its size in memory.
    pub fn bytes(&self) -> usize {
        let ripple_bytes = self.ripple.as_ref().map_or(0, Ripple::bytes);
        BYTES_PER_HARMONIC * (1 + self.film_reflections.len()) + ripple_bytes
    }

    fn wavevector(&self, outgoing: &Outgoing) -> [f64; 2] {
        outgoing.order.wavevector(self.frequency.wavenumber())
    }

    /// The orders that leave, for the matrix `z` of a basis in the flat, isotropic stack.
    pub fn solve(&self, mut z: Mat<C64>, basis: &dyn Basis) -> Vec<Order> {
        let levels = basis.levels();
        if let Some(screens) = &self.screens {
            return self.orders_from(screens.solve(&z, basis, &self.incident).into_iter());
        }
        if levels.is_empty() {
            return self.radiate(basis, Mat::zeros(0, 2).as_ref());
        }

        add_film_reflections(&mut z, &self.film_reflections, basis, &levels);
        let sources = self.sources(basis, &levels);
        let Some(ripple) = &self.ripple else {
            let currents = z.partial_piv_lu().solve(sources);
            return self.radiate(basis, currents.as_ref());
        };

        let solution = ripple.solve(z, sources, basis, &self.outgoing[0].order, self.drive);
        let mut orders = self.radiate(basis, solution.currents.as_ref());
        ripple.add_radiation(&solution, &mut orders);
        orders
    }

    /// The orders that leave a flat stack with no patches, and with every slot closed.
    pub fn without_elements(&self) -> Vec<Order> {
        self.solve(Mat::zeros(0, 0), &NoBasis)
    }

    /// v: the incident field as each function tests it, with a column for each polarization.
    fn sources(&self, basis: &dyn Basis, levels: &[usize]) -> Mat<C64> {
        let spectra = basis.spectra(self.wavevector(&self.outgoing[0]));
        Mat::from_fn(levels.len(), 2, |i, wave| {
            let incident = &self.incident[levels[i]];
            (0..2).map(|axis| spectra[i][axis].conj() * incident[(axis, wave)]).sum::<C64>()
        })
    }

    /// The orders that leave a flat stack, from a column of `currents` for each incident field.
    pub fn radiate(&self, basis: &dyn Basis, currents: MatRef<C64>) -> Vec<Order> {
        let levels = basis.levels();
        self.orders_from(self.outgoing.iter().map(|outgoing| {
            let mut on_interfaces = vec![Matrix::zeros(); self.top + 1];
            for (i, spectrum) in basis.spectra(self.wavevector(outgoing)).into_iter().enumerate() {
                on_interfaces[levels[i]] +=
                    Matrix::from_fn(|axis, wave| spectrum[axis] * currents[(i, wave)]);
            }
            on_interfaces
        }))
    }

    /// The orders that leave a flat stack, from the metal's current in each, on each interface.
    fn orders_from(&self, currents: impl Iterator<Item = Vec<Matrix>>) -> Vec<Order> {
        let mut orders = Vec::with_capacity(self.outgoing.len());
        for (Outgoing { order, to_face }, mut currents) in self.outgoing.iter().zip(currents) {
            // The metal draws its current out of the lines, and the incident wave injects its own.
            if order.is_specular() {
                currents[self.top] -= self.drive;
            }
            let fields = to_face.iter().zip(currents).map(|(dyadic, drawn)| -dyadic * drawn).sum();
            orders.push(Order { fields, ..*order });
        }

        // The total field at the top face holds the incident wave too.
        orders[0].fields -= Matrix::identity();
        orders
    }
}

//! Plane waves on the stack: how they drive a piece's functions, and what its currents send back.
//!
//! An incident field E acts as a current D E at the top face t. With G the dyadic between two
//! interfaces at the wave's own wavevector, and f̃ the spectrum of a function on the interface ℓ,
//!
//! ```text
//! b = f̃ᴴ G(ℓ, t) D E        E_out = (G(t, t) D − I) E − Σ G(t, ℓ) f̃ c / A        eq. (2)
//! ```
//!
//! The first term of E_out is the reflection of the bare stack. The equation is that of
//! docs/method/whole-panel.md.

use super::pieces::Expansion;
use crate::cell::currents::{KernelSplit, Moments, ParentBasis, Part, Placed, Tests};
use crate::cell::{Matrix, dyadic_along, equivalent_current};
use crate::math::gmres::Vector;
use crate::math::single::{C32, narrowed, widened};
use crate::math::{C64, distinct};
use crate::media::{Incidence, SpectralGreen};
use crate::panel::{CoupledField, Illumination, PanelField, Tangential};
use rayon::prelude::*;
use std::sync::Arc;

/// The cosine and the sine of each of some wavenumbers.
struct Sinusoids<'a>(&'a [f64]);

impl Tests for Sinusoids<'_> {
    fn count(&self) -> usize {
        2 * self.0.len()
    }

    fn at(&self, place_mm: f64, values: &mut [f64]) {
        for (pair, wavenumber) in values.chunks_exact_mut(2).zip(self.0) {
            let (sin, cos) = (wavenumber * place_mm).sin_cos();
            pair.copy_from_slice(&[cos, sin]);
        }
    }
}

/// The spectra ∫ f exp(+jκ·r) of a piece's functions, on a grid of wavevectors.
pub struct Spectra(Moments);

impl Spectra {
    /// For each of some kx with each of some ky.
    pub fn new(parent: &dyn ParentBasis, piece: Placed, [kx, ky]: [&[f64]; 2]) -> Self {
        Self(parent.footprint(piece, [&Sinusoids(kx), &Sinusoids(ky)]).moments())
    }

    /// That of one part of each function, at the kx and the ky with these indices.
    pub fn at(&self, part: Part, [x, y]: [usize; 2]) -> impl Iterator<Item = C64> {
        let [cos_cos, sin_cos, cos_sin, sin_sin] =
            [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[i, j]| self.0.at(part, [2 * x + i, 2 * y + j]));
        (0..self.0.count()).map(move |function| {
            let real = f64::from(cos_cos[function]) - f64::from(sin_sin[function]);
            C64::new(real, f64::from(sin_cos[function]) + f64::from(cos_sin[function]))
        })
    }

    /// The same for both components of each function's current.
    pub fn currents(&self, indices: [usize; 2]) -> impl Iterator<Item = Tangential> {
        let [x, y] = Part::CURRENTS.map(|part| self.at(part, indices));
        x.zip(y).map(|(x, y)| Tangential::new(x, y))
    }
}

/// What the stack does at one incidence.
pub struct StackResponse {
    /// The bare stack's reflection matrix.
    pub bare: Matrix,
    /// D.
    drive: Matrix,
    /// G(ℓ, t) for each level, which is also G(t, ℓ).
    to_top: Vec<Matrix>,
}

impl StackResponse {
    /// `green` must be that of the `split`'s stack and frequency.
    pub fn new(split: &KernelSplit, green: &mut SpectralGreen, incidence: Incidence) -> Self {
        let [kx, ky] = incidence.wavevector(split.frequency);
        green.set_k_rho_squared(kx * kx + ky * ky);

        let top = split.stack.layers.len();
        let dyadic = dyadic_along([incidence.u, incidence.v]);
        let drive = equivalent_current(incidence);
        Self {
            bare: dyadic(green.voltages(top, top)) * drive - Matrix::identity(),
            drive,
            to_top: split.interfaces.iter().map(|&own| dyadic(green.voltages(own, top))).collect(),
        }
    }

    /// The field on a level of the bare stack, under an `incident` one.
    pub fn field_on(&self, level: usize, incident: &Tangential) -> Tangential {
        self.to_top[level] * (self.drive * incident)
    }

    /// The wave that a uniform sheet of current on a level sends up.
    pub fn radiated_by(&self, level: usize, current: &Tangential) -> Tangential {
        -self.to_top[level] * current
    }
}

/// The plane wave that one source sends to each cell, against every function.
pub struct LocalWaves {
    /// For each cell.
    stack: Vec<StackResponse>,
    /// For each piece and function: its current's spectrum at its cell's incidence.
    spectra: Vec<Vec<[C32; 2]>>,
}

impl LocalWaves {
    /// For the incidence on each cell.
    pub fn new(expansion: &Expansion, incidences: &[Incidence]) -> Self {
        let metal = &expansion.metal;
        let split = &metal.split;
        let stack = incidences
            .par_iter()
            .map_init(
                || SpectralGreen::new(&split.stack, split.frequency),
                |green, &incidence| StackResponse::new(split, green, incidence),
            )
            .collect();

        let of_piece = |piece: usize| {
            let [kx, ky] = incidences[metal.cell(piece)].wavevector(split.frequency);
            let spectra = Spectra::new(&*metal.parent, expansion.placed(piece), [&[kx], &[ky]]);
            spectra.currents([0, 0]).map(|current| [current.x, current.y].map(narrowed)).collect()
        };
        Self { stack, spectra: expansion.pieces().into_par_iter().map(of_piece).collect() }
    }

    /// The reflection of the stack without its metal, for the `incident` field at each cell.
    pub fn bare_reflection(&self, incident: &[Tangential]) -> Vec<Tangential> {
        self.stack.iter().zip(incident).map(|(stack, field)| stack.bare * field).collect()
    }

    /// b, for the `incident` field at each cell.
    pub fn excitation(&self, expansion: &Expansion, incident: &[Tangential]) -> Vector {
        let metal = &expansion.metal;
        let mut tested = Vec::with_capacity(expansion.unknowns());
        for (piece, spectra) in self.spectra.iter().enumerate() {
            let cell = metal.cell(piece);
            let field =
                self.stack[cell].field_on(metal.level(piece), &incident[cell]).map(narrowed);
            tested.extend(spectra.iter().map(|[x, y]| x.conj() * field.x + y.conj() * field.y));
        }
        tested
    }

    /// On each level of one cell, the part of some `currents` that follows the incident wave, as a
    /// uniform sheet over the cell.
    pub fn sheets(&self, expansion: &Expansion, currents: &[C32], cell: usize) -> Vec<Tangential> {
        let metal = &expansion.metal;
        let area_mm2 = metal.split.lattice.cell_area_mm2();

        let mut sheets = vec![Tangential::zeros(); metal.split.interfaces.len()];
        for piece in metal.of_cell(cell) {
            let amplitudes = &currents[expansion.of_piece(piece)];
            for (&[x, y], &amplitude) in self.spectra[piece].iter().zip(amplitudes) {
                let spectrum = Tangential::new(widened(x * amplitude), widened(y * amplitude));
                sheets[metal.level(piece)] += spectrum.unscale(area_mm2);
            }
        }
        sheets
    }

    /// The specular wave that those sheets send up from each cell.
    pub fn specular(&self, expansion: &Expansion, currents: &[C32]) -> Vec<Tangential> {
        let of_cell = |(cell, stack): (usize, &StackResponse)| {
            let sheets = self.sheets(expansion, currents, cell);
            sheets.iter().enumerate().map(|(level, sheet)| stack.radiated_by(level, sheet)).sum()
        };
        self.stack.par_iter().enumerate().map(of_cell).collect()
    }

    /// The field that leaves under an illumination, from its `currents` and what they radiate.
    pub fn leaving(
        &self,
        expansion: &Expansion,
        lit: &Illumination,
        currents: &[C32],
        coupled: Arc<CoupledField>,
    ) -> PanelField {
        let of_currents = self.specular(expansion, currents);
        let mut field = lit
            .leaving(of_currents.iter().zip(&coupled.bare).map(|(own, bare)| own + bare).collect());
        field.coupled = Some(coupled);
        field
    }
}

/// The plane waves of some illuminations. Those from one source are found once.
pub struct SourceWaves {
    waves: Vec<LocalWaves>,
    /// Which of them each illumination has.
    sources: Vec<usize>,
}

impl SourceWaves {
    /// For illuminations at the frequency of the `expansion`.
    pub fn new(expansion: &Expansion, illuminations: &[Illumination]) -> Self {
        let incidences = distinct(illuminations.iter().map(|lit| &lit.incidences));
        let source_of = |lit: &Illumination| {
            incidences.iter().take_while(|&&own| *own != lit.incidences).count()
        };
        Self {
            waves: incidences.iter().map(|own| LocalWaves::new(expansion, own)).collect(),
            sources: illuminations.iter().map(source_of).collect(),
        }
    }

    /// Those of one illumination.
    pub fn of(&self, illumination: usize) -> &LocalWaves {
        &self.waves[self.sources[illumination]]
    }

    /// b under each of the same `illuminations`.
    pub fn excitations(
        &self,
        expansion: &Expansion,
        illuminations: &[Illumination],
    ) -> Vec<Vector> {
        let excite = |(index, lit): (usize, &Illumination)| {
            self.of(index).excitation(expansion, &lit.fields)
        };
        illuminations.par_iter().enumerate().map(excite).collect()
    }
}

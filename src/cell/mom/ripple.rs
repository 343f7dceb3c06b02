//! A rippled ground under the metal, as voltage sources in a flat one.
//!
//! The method is our own. Each harmonic that reaches the ground has a TM and a TE line, and all the
//! quantities below are vectors or matrices over those lines. At the plane of the flat ground the
//! ripple reflects a downward wave d into R d, so the voltage there is V = (1 + R) d.
//!
//! Seen from that plane, the stack is an admittance Y↑ beside the current I that it would drive into
//! a flat ground. With Y the admittance of the first layer, d = (1 − Y↑/Y) V/2 + I/2Y, and so
//!
//! ```text
//! V = W I        W = [1 − (1 + R)(1 − Y↑/Y)/2]⁻¹ (1 + R)/2Y
//! ```
//!
//! I is I⁰ − B c, where I⁰ comes from the incident wave and B c from the metal's currents c. The
//! voltages put the tested field C V on the metal, which changes the flat stack's system Z c = v to
//!
//! ```text
//! (Z + C W B) c = v + C W I⁰
//! ```
//!
//! See eqs. (25) and (26) of the theory note.

use super::Basis;
use crate::cell::orders::to_lines;
use crate::cell::{Matrix, Order};
use crate::math::C64;
use crate::media::SpectralGreen;
use faer::Mat;
use faer::linalg::solvers::Solve;

/// Two wavevectors are the same harmonic if they differ by no more than rounding can explain: this
/// share of their size, and this many radians per millimetre.
const SAME_HARMONIC_SHARE: f64 = 1e-9;
const SAME_HARMONIC_PER_MM: f64 = 1e-14;

/// How a ground reflects, at the plane of the flat one.
pub struct GroundReflection {
    /// The wavevectors of its harmonics, the shortest first.
    pub harmonics: Vec<[f64; 2]>,
    /// Y: the TM and TE admittances of each, in the first layer.
    pub admittances: Vec<[C64; 2]>,
    /// R: from downward to upward voltages, by harmonic and then line.
    pub matrix: Mat<C64>,
}

/// A rippled ground in its stack, under one incident wave.
pub struct Ripple {
    k0: f64,
    /// The interface that is the top face.
    top: usize,
    harmonics: Vec<[f64; 2]>,
    /// For each harmonic and interface: the TM and TE voltages there for unit ones at the ground.
    /// By reciprocity they are also the currents that a unit current there drives into a flat ground.
    transfers: Vec<Vec<[C64; 2]>>,
    /// W.
    impedance: Mat<C64>,
}

/// How a basis and the ground's lines act on each other.
struct Coupling {
    /// B: from the basis's amplitudes to the currents that they draw from a flat ground.
    to_ground: Mat<C64>,
    /// C: from the ground's voltages to the fields that the basis tests.
    from_ground: Mat<C64>,
}

/// The solution over a rippled ground, with a column for each incident field.
pub struct RippleSolution {
    /// c, the amplitudes of the basis.
    pub currents: Mat<C64>,
    /// V, by harmonic and then line.
    voltages: Mat<C64>,
}

impl Ripple {
    /// For the first `count` harmonics of a `ground`, under a stack whose top face is interface
    /// `top`. `green` must be that stack's, at the free-space wavenumber `k0`.
    pub fn new(
        green: &mut SpectralGreen,
        k0: f64,
        top: usize,
        ground: &GroundReflection,
        count: usize,
    ) -> Self {
        let harmonics = ground.harmonics[..count].to_vec();

        let mut transfers = Vec::new();
        let mut mismatches = Vec::new();
        for (kappa, first_layer) in harmonics.iter().zip(&ground.admittances) {
            green.set_k_rho_squared(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
            transfers.push((0..=top).map(|level| green.transfer_from_ground(level)).collect());
            for (upward, own) in green.admittance_from_ground().into_iter().zip(first_layer) {
                mismatches.push((1.0 - upward / own) / 2.0);
            }
        }

        let lines = 2 * count;
        let identity = |i: usize, j: usize| if i == j { C64::ONE } else { C64::ZERO };
        let one_plus_r = |i: usize, j: usize| ground.matrix[(i, j)] + identity(i, j);
        let feedback =
            Mat::from_fn(lines, lines, |i, j| identity(i, j) - one_plus_r(i, j) * mismatches[j]);
        let first_pass = Mat::from_fn(lines, lines, |i, j| {
            one_plus_r(i, j) / (2.0 * ground.admittances[j / 2][j % 2])
        });

        let impedance = feedback.partial_piv_lu().solve(first_pass);
        Self { k0, top, harmonics, transfers, impedance }
    }

    /// Roughly its size in memory.
    pub fn bytes(&self) -> usize {
        self.lines().pow(2) * size_of::<C64>()
    }

    fn lines(&self) -> usize {
        2 * self.harmonics.len()
    }

    /// The index of the harmonic that an order leaves in, if that harmonic is one of the ground's.
    fn harmonic_of(&self, order: &Order) -> Option<usize> {
        let [kx, ky] = order.wavevector(self.k0);
        let tolerance = SAME_HARMONIC_SHARE * (kx.abs() + ky.abs()) + SAME_HARMONIC_PER_MM;
        self.harmonics.iter().position(|own| (own[0] - kx).abs() + (own[1] - ky).abs() < tolerance)
    }

    /// From (x, y) to the TM and TE lines of one harmonic.
    fn rotation(&self, harmonic: usize) -> Matrix {
        to_lines(self.harmonics[harmonic].map(|k| k / self.k0))
    }

    fn coupling(&self, basis: &dyn Basis) -> Coupling {
        let levels = basis.levels();
        let mut to_ground = Mat::zeros(self.lines(), levels.len());
        let mut from_ground = Mat::zeros(levels.len(), self.lines());

        for (h, &kappa) in self.harmonics.iter().enumerate() {
            let rotation = self.rotation(h);
            for (i, [x, y]) in basis.spectra(kappa).into_iter().enumerate() {
                for line in 0..2 {
                    let spectrum = rotation[(line, 0)] * x + rotation[(line, 1)] * y;
                    let transfer = self.transfers[h][levels[i]][line];
                    to_ground[(2 * h + line, i)] = transfer * spectrum;
                    from_ground[(i, 2 * h + line)] = transfer * spectrum.conj();
                }
            }
        }
        Coupling { to_ground, from_ground }
    }

    /// I⁰, for the current `drive` at the top face in the `specular` order.
    fn incident_currents(&self, specular: &Order, drive: Matrix) -> Mat<C64> {
        let mut currents = Mat::zeros(self.lines(), 2);
        if let Some(h) = self.harmonic_of(specular) {
            let on_lines = self.rotation(h) * drive;
            for (line, transfer) in self.transfers[h][self.top].into_iter().enumerate() {
                for wave in 0..2 {
                    currents[(2 * h + line, wave)] = transfer * on_lines[(line, wave)];
                }
            }
        }
        currents
    }

    /// Solves for a basis, from its matrix `z` and its `sources` v in the flat stack. The incident
    /// wave is the current `drive` at the top face, in the `specular` order.
    pub fn solve(
        &self,
        mut z: Mat<C64>,
        mut sources: Mat<C64>,
        basis: &dyn Basis,
        specular: &Order,
        drive: Matrix,
    ) -> RippleSolution {
        let Coupling { to_ground, from_ground } = self.coupling(basis);
        let voltages_by_metal = &self.impedance * to_ground;
        let voltages_by_wave = &self.impedance * self.incident_currents(specular, drive);

        z += &from_ground * &voltages_by_metal;
        sources += &from_ground * &voltages_by_wave;
        let currents = z.partial_piv_lu().solve(sources);

        let voltages = voltages_by_wave - voltages_by_metal * &currents;
        RippleSolution { currents, voltages }
    }

    /// Adds what the ground's sources radiate to the `orders` that leave the flat stack.
    pub fn add_radiation(&self, solution: &RippleSolution, orders: &mut [Order]) {
        for order in orders {
            let Some(h) = self.harmonic_of(order) else { continue };

            let at_ground = Matrix::from_fn(|line, wave| solution.voltages[(2 * h + line, wave)]);
            let to_top = Matrix::from_diagonal(&self.transfers[h][self.top].into());
            order.fields += to_lines(order.direction).transpose() * to_top * at_ground;
        }
    }
}

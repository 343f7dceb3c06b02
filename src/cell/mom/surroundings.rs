//! All that lies around the metal under one incident wave, for a basis of any kind.
//!
//! A matrix Z is filled for the flat stack. A rippled ground then acts as a voltage source in the
//! flat one, for each of the harmonics that reach it, driven by the currents in that ground.

use super::apertures::Screens;
use super::films::Dyadics;
use crate::cell::orders::{dyadic_along, to_lines};
use crate::cell::{Matrix, Order};
use crate::math::{C64, ZERO};
use crate::media::{Frequency, Incidence, Lattice, SpectralGreen, Stack};
use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

/// The functions that a current is made of.
pub trait Basis {
    /// The interface that each lies on.
    fn levels(&self) -> Vec<usize>;
    /// ∫ J exp(+jκ·r) of each, along x and y, in the scale that Z has them in.
    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]>;
}

/// How a ground reflects, at the plane of the flat one.
pub struct GroundReflection {
    /// The wavevectors of its harmonics, the shortest first.
    pub harmonics: Vec<[f64; 2]>,
    /// The TM and TE admittances of each, in the first layer.
    pub admittances: Vec<[C64; 2]>,
    /// From downward to upward voltages, by harmonic and then line.
    pub matrix: Mat<C64>,
}

/// The ground's sources.
struct Ripple {
    harmonics: Vec<[f64; 2]>,
    /// For each harmonic and interface: the TM and TE voltages there for unit ones at the ground.
    /// They are also the currents that a unit current there drives into a flat ground.
    transfers: Vec<Vec<[C64; 2]>>,
    /// From those currents to the sources.
    response: Mat<C64>,
}

impl Ripple {
    fn new(
        green: &mut SpectralGreen,
        layers: usize,
        ground: &GroundReflection,
        count: usize,
    ) -> Self {
        let (harmonics, mut transfers, mut mismatches) =
            (ground.harmonics[..count].to_vec(), Vec::new(), Vec::new());
        for (kappa, own) in harmonics.iter().zip(&ground.admittances) {
            green.at_frequency(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
            transfers.push((0..=layers).map(|level| green.transfer_from_ground(level)).collect());
            mismatches.extend(
                green
                    .admittance_from_ground()
                    .into_iter()
                    .zip(own)
                    .map(|(seen, own)| (1.0 - seen / own) / 2.0),
            );
        }
        // The voltage is (1 + R) times the downward wave, which is half of V − I/Y.
        let unit = |i: usize, j: usize| C64::from(f64::from(i == j));
        let total = |i: usize, j: usize| ground.matrix[(i, j)] + unit(i, j);
        let bounced =
            Mat::from_fn(2 * count, 2 * count, |i, j| unit(i, j) - total(i, j) * mismatches[j]);
        let first = Mat::from_fn(2 * count, 2 * count, |i, j| {
            total(i, j) / (2.0 * ground.admittances[j / 2][j % 2])
        });
        Self { harmonics, transfers, response: bounced.partial_piv_lu().solve(first) }
    }

    /// The place of a harmonic.
    fn place(&self, kappa: [f64; 2]) -> Option<usize> {
        self.harmonics.iter().position(|own| {
            (own[0] - kappa[0]).abs() + (own[1] - kappa[1]).abs()
                < 1e-9 * (kappa[0].abs() + kappa[1].abs()) + 1e-14
        })
    }
}

/// The surroundings.
pub struct Surroundings {
    k0: f64,
    top: usize,
    /// Each order that leaves, and the dyadic from each interface to the face that it leaves by.
    orders: Vec<(Order, Vec<Matrix>)>,
    /// The current at the top face that stands for a unit incident field.
    drive: Matrix,
    /// The field of a unit incident wave at each interface.
    incident: Vec<Matrix>,
    ripple: Option<Ripple>,
    /// Those that a basis of magnetic currents lies in.
    screens: Option<Screens>,
    /// The harmonics that bring a tensor film's echo to the metal, each without and with it.
    echoes: Vec<([f64; 2], [Dyadics; 2])>,
}

/// Two columns of a matrix, from a row on.
fn block(matrix: MatRef<C64>, row: usize) -> Matrix {
    Matrix::from_fn(|i, j| matrix[(row + i, j)])
}

impl Surroundings {
    /// With a rippled `ground`, so many of its harmonics count.
    pub fn new(
        lattice: Lattice,
        stack: &Stack,
        (frequency, incidence): (Frequency, Incidence),
        ground: Option<(&GroundReflection, usize)>,
    ) -> Self {
        let (k0, top, mut green) =
            (frequency.wavenumber(), stack.layers.len(), SpectralGreen::new(stack, frequency));

        let (mut orders, interfaces): (_, Vec<usize>) = (Vec::new(), (0..=top).collect());
        for order in Order::leaving(lattice, stack, frequency, incidence) {
            let ([_, dyadics], face) = (
                Dyadics::new(
                    &mut green,
                    stack,
                    &interfaces,
                    order.direction.map(|cosine| cosine * k0),
                ),
                if order.transmitted { 0 } else { top },
            );
            orders.push((order, (0..=top).map(|level| dyadics.between(face, level)).collect()));
        }
        let [_, specular] =
            Dyadics::new(&mut green, stack, &interfaces, incidence.wavevector(frequency));
        let drive = dyadic_along([incidence.u, incidence.v])(
            [2.0 / incidence.cos_theta(), 2.0 * incidence.cos_theta()].map(C64::from),
        );
        Self {
            k0,
            top,
            orders,
            drive,
            incident: (0..=top).map(|level| specular.between(level, top) * drive).collect(),
            echoes: Vec::new(),
            screens: None,
            ripple: ground.map(|(ground, count)| Ripple::new(&mut green, top, ground, count)),
        }
    }

    /// Lets tensor films echo between some `levels` in these harmonics. The orders that leave have them anyway.
    pub fn with_echoes(
        mut self,
        stack: &Stack,
        frequency: Frequency,
        levels: &[usize],
        harmonics: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let mut green = SpectralGreen::new(stack, frequency);
        self.echoes = harmonics
            .map(|kappa| (kappa, Dyadics::new(&mut green, stack, levels, kappa)))
            .collect();
        self
    }

    /// Takes a basis to be of magnetic currents, in the slots of screens on those `levels`.
    pub fn with_screens(self, stack: &Stack, frequency: Frequency, levels: Vec<usize>) -> Self {
        let orders = self.orders.iter().map(|(order, _)| self.wavevector(order));
        Self {
            screens: Some(Screens::new(&mut SpectralGreen::new(stack, frequency), levels, orders)),
            ..self
        }
    }

    fn add_echoes(&self, z: &mut Mat<C64>, basis: &dyn Basis, levels: &[usize]) {
        for echoes in self.echoes.chunks(128) {
            let spectra: Vec<_> = echoes.iter().map(|echo| basis.spectra(echo.0)).collect();
            for tested in crate::math::distinct(levels.iter().copied()) {
                let tests = Mat::from_fn(levels.len(), 2 * echoes.len(), |i, k| {
                    if levels[i] == tested { spectra[k / 2][i][k % 2].conj() } else { ZERO }
                });
                let fields = Mat::from_fn(2 * echoes.len(), levels.len(), |k, j| {
                    let [bare, loaded] = echoes[k / 2]
                        .1
                        .each_ref()
                        .map(|dyadics| dyadics.between(tested, levels[j]));
                    (0..2)
                        .map(|axis| (loaded - bare)[(k % 2, axis)] * spectra[k / 2][j][axis])
                        .sum::<C64>()
                });
                *z += tests * fields;
            }
        }
    }

    /// Roughly its size in memory.
    pub fn bytes(&self) -> usize {
        1000 * (1 + self.echoes.len())
            + self
                .ripple
                .as_ref()
                .map_or(0, |ripple| ripple.response.nrows().pow(2) * size_of::<C64>())
    }

    fn wavevector(&self, order: &Order) -> [f64; 2] {
        order.direction.map(|cosine| cosine * self.k0)
    }

    /// The orders that leave, for the matrix `z` of a basis in the flat stack.
    pub fn solve(&self, mut z: Mat<C64>, basis: &dyn Basis) -> Vec<Order> {
        let (levels, specular, incident) = (basis.levels(), &self.orders[0].0, &self.incident);
        if levels.is_empty() {
            return self.radiate(basis, Mat::zeros(0, 2).as_ref());
        }
        if let Some(screens) = &self.screens {
            return self.leave(screens.solve(&z, basis, incident).into_iter());
        }
        self.add_echoes(&mut z, basis, &levels);
        let spectra = basis.spectra(self.wavevector(specular));
        let mut sources = Mat::from_fn(levels.len(), 2, |i, wave| {
            (0..2)
                .map(|axis| spectra[i][axis].conj() * incident[levels[i]][(axis, wave)])
                .sum::<C64>()
        });
        let Some(ripple) = &self.ripple else {
            return self.radiate(basis, z.partial_piv_lu().solve(sources).as_ref());
        };
        let lines = 2 * ripple.harmonics.len();
        let (mut down, mut back, mut direct) = (
            Mat::zeros(lines, levels.len()),
            Mat::zeros(levels.len(), lines),
            Mat::zeros(lines, 2),
        );
        for (h, (&kappa, transfers)) in ripple.harmonics.iter().zip(&ripple.transfers).enumerate() {
            let turn = to_lines(kappa.map(|k| k / self.k0));
            for (i, [x, y]) in basis.spectra(kappa).into_iter().enumerate() {
                for line in 0..2 {
                    let (spectrum, transfer) =
                        (turn[(line, 0)] * x + turn[(line, 1)] * y, transfers[levels[i]][line]);
                    (down[(2 * h + line, i)], back[(i, 2 * h + line)]) =
                        (transfer * spectrum, transfer * spectrum.conj());
                }
            }
            if Some(h) == ripple.place(self.wavevector(specular)) {
                (0..4).for_each(|k| {
                    direct[(2 * h + k / 2, k % 2)] =
                        transfers[self.top][k / 2] * (turn * self.drive)[(k / 2, k % 2)]
                });
            }
        }
        // The incident wave is a current injected at the top, and the metal draws its own out.
        let (down, direct) = (&ripple.response * down, &ripple.response * direct);
        z += &back * &down;
        sources += &back * &direct;
        let currents = z.partial_piv_lu().solve(sources);
        let (voltages, mut orders) =
            (direct - down * &currents, self.radiate(basis, currents.as_ref()));
        for order in &mut orders {
            if let Some(h) = ripple.place(self.wavevector(order)) {
                let rising = Matrix::from_diagonal(&ripple.transfers[h][self.top].into());
                order.fields += to_lines(order.direction).transpose()
                    * rising
                    * block(voltages.as_ref(), 2 * h);
            }
        }
        orders
    }

    /// The orders that leave a flat stack, from a column of `currents` for each incident field.
    pub fn radiate(&self, basis: &dyn Basis, currents: MatRef<C64>) -> Vec<Order> {
        let levels = basis.levels();
        self.leave(self.orders.iter().map(|(order, _)| {
            let mut drawn = vec![Matrix::zeros(); self.top + 1];
            for (i, spectrum) in basis.spectra(self.wavevector(order)).into_iter().enumerate() {
                drawn[levels[i]] +=
                    Matrix::from_fn(|axis, wave| spectrum[axis] * currents[(i, wave)]);
            }
            drawn
        }))
    }

    /// The same, from the current that the metal draws in each order at each interface.
    fn leave(&self, drawn: impl Iterator<Item = Vec<Matrix>>) -> Vec<Order> {
        let leaving = |((order, dyadics), mut drawn): (&(Order, Vec<Matrix>), Vec<Matrix>)| {
            if order.indices == [0, 0] {
                drawn[self.top] -= self.drive;
            }
            Order {
                fields: dyadics.iter().zip(drawn).map(|(dyadic, drawn)| -dyadic * drawn).sum(),
                ..*order
            }
        };
        let mut orders: Vec<Order> = self.orders.iter().zip(drawn).map(leaving).collect();
        orders[0].fields -= Matrix::identity();
        orders
    }
}

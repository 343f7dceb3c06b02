//! Slots in perfect screens, whose unknowns are magnetic currents in the slots alone.

use super::Basis;
use crate::cell::Matrix;
use crate::cell::orders::dyadic_along;
use crate::math::C64;
use crate::media::SpectralGreen;
use faer::Mat;
use faer::linalg::solvers::Solve;

/// The screens of a cell under one incident wave.
pub struct Screens {
    levels: Vec<usize>,
    /// For each order that leaves: its wavevector, and the admittance between each screen and each again.
    orders: Vec<([f64; 2], Vec<Matrix>)>,
}

/// The electric field that a magnetic current stands for.
fn turned([x, y]: [C64; 2]) -> [C64; 2] {
    [y, -x]
}

impl Screens {
    /// On those `levels`, for the `orders` with those wavevectors, the specular one first.
    pub fn new(
        green: &mut SpectralGreen,
        levels: Vec<usize>,
        orders: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let admittances = |kappa: [f64; 2]| {
            green.at_frequency(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
            let ([tm, te], dyadic) = (green.admittances(&levels), dyadic_along(kappa));
            (kappa, tm.iter().zip(&te).map(|(&tm, &te)| dyadic([tm, te])).collect())
        };
        Self { orders: orders.map(admittances).collect(), levels }
    }

    /// The current on each interface that takes away some `fields` from the screens, in one order.
    fn currents(&self, order: usize, fields: &[Matrix]) -> Vec<Matrix> {
        let mut currents = vec![Matrix::zeros(); fields.len()];
        for (&level, row) in
            self.levels.iter().zip(self.orders[order].1.chunks_exact(self.levels.len()))
        {
            currents[level] = row
                .iter()
                .zip(&self.levels)
                .map(|(admittance, &other)| admittance * fields[other])
                .sum();
        }
        currents
    }

    /// The electric current of each order on each interface, given the `incident` field without screens.
    /// The equation is that no current flows in a slot.
    pub fn solve(&self, z: &Mat<C64>, basis: &dyn Basis, incident: &[Matrix]) -> Vec<Vec<Matrix>> {
        let (levels, shorted, spectra) =
            (basis.levels(), self.currents(0, incident), basis.spectra(self.orders[0].0));
        let source = |i: usize, wave: usize| {
            (0..2)
                .map(|axis| turned(spectra[i])[axis].conj() * shorted[levels[i]][(axis, wave)])
                .sum::<C64>()
        };
        let amplitudes = z.partial_piv_lu().solve(Mat::from_fn(levels.len(), 2, source));
        let currents = |(order, &(kappa, _)): (usize, &([f64; 2], _))| {
            let mut fields = if kappa == self.orders[0].0 {
                incident.to_vec()
            } else {
                vec![Matrix::zeros(); incident.len()]
            };
            for (i, spectrum) in basis.spectra(kappa).into_iter().enumerate() {
                fields[levels[i]] -=
                    Matrix::from_fn(|axis, wave| turned(spectrum)[axis] * amplitudes[(i, wave)]);
            }
            self.currents(order, &fields)
        };
        self.orders.iter().enumerate().map(currents).collect()
    }
}

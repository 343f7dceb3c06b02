//! Films whose conductivity is a tensor. They couple the TM and TE lines, so they are added to the
//! stack's Green's function one at a time, each as a load on its own interface.

use crate::cell::Matrix;
use crate::cell::orders::{dyadic_along, to_lines};
use crate::math::C64;
use crate::media::{SpectralGreen, Stack};

/// From a current injected at one interface to (Ex, Ey) at another.
pub struct Dyadics {
    interfaces: Vec<usize>,
    values: Vec<Matrix>,
}

impl Dyadics {
    /// Between some `interfaces`, at the wavevector `kappa`: without the tensor films, and with them.
    pub fn new(
        green: &mut SpectralGreen,
        stack: &Stack,
        interfaces: &[usize],
        kappa: [f64; 2],
    ) -> [Self; 2] {
        let interfaces = crate::math::distinct(
            interfaces.iter().copied().chain(stack.tensor_films().map(|film| film.interface)),
        );
        let (count, dyadic) = (interfaces.len(), dyadic_along(kappa));
        green.at_frequency(kappa[0] * kappa[0] + kappa[1] * kappa[1]);
        let between =
            |k: usize| dyadic(green.voltages(interfaces[k / count], interfaces[k % count]));
        let bare = Self { values: (0..count * count).map(between).collect(), interfaces };
        let mut values = bare.values.clone();
        for film in stack.tensor_films() {
            // Along its principal axes a film of very unequal conductances loses no digits.
            let (own, sum) =
                (bare.place(film.interface), film.admittance.map(|y| y.re + y.im.abs()));
            let angle = (sum[(0, 1)] + sum[(1, 0)]).atan2(sum[(0, 0)] - sum[(1, 1)]) / 2.0;
            let axes = to_lines([angle.cos(), angle.sin()]);
            let (admittance, seen) = (
                axes * film.admittance * axes.transpose(),
                axes * values[own * count + own] * axes.transpose(),
            );
            let drawn = (Matrix::identity() + admittance * seen)
                .try_inverse()
                .unwrap_or(Matrix::from_element(C64::from(f64::NAN)));
            let load = axes.transpose() * drawn * admittance * axes;
            values = (0..count * count)
                .map(|k| {
                    values[k]
                        - values[k / count * count + own] * load * values[own * count + k % count]
                })
                .collect();
        }
        let loaded = Self { interfaces: bare.interfaces.clone(), values };
        [bare, loaded]
    }

    fn place(&self, interface: usize) -> usize {
        self.interfaces
            .iter()
            .position(|&own| own == interface)
            .expect("only listed interfaces are asked for")
    }

    /// The field at the interface `to` for a current at `from`.
    pub fn between(&self, to: usize, from: usize) -> Matrix {
        self.values[self.place(to) * self.interfaces.len() + self.place(from)]
    }
}

//! The spectral Green's function of a stack, from its TM and TE transmission lines.
//!
//! Voltage and current travel as a pair, scaled by each layer's decay, so nothing overflows and
//! nothing is divided by kz. The function stays finite where a harmonic grazes any medium.

use super::{Frequency, Layer, Stack};
use crate::math::{C64, J, ZERO, decaying_root};

/// Voltage and current on the TM line and on the TE line.
type Waves = [[C64; 2]; 2];

/// The mixed-potential form of the dyadic: E = −(vector · J + scalar · k (k·J)).
#[derive(Clone, Copy, Debug, Default)]
pub struct Kernel {
    /// Couples charges.
    pub scalar: C64,
    /// Couples parallel currents.
    pub vector: C64,
}

impl Kernel {
    /// The greater of its two parts, without a unit, at the wavenumber `k0`.
    pub fn size(&self, k0: f64) -> f64 {
        self.vector.norm().max(self.scalar.norm() * k0.powi(2))
    }

    /// The scalar part, then the vector part.
    pub fn parts(self) -> [C64; 2] {
        [self.scalar, self.vector]
    }
}

impl std::ops::Add for Kernel {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl<T: Copy> std::ops::Mul<T> for Kernel
where
    C64: std::ops::Mul<T, Output = C64>,
{
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        Self { scalar: self.scalar * factor, vector: self.vector * factor }
    }
}

impl std::ops::AddAssign for Kernel {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.scalar += other.scalar;
        self.vector += other.vector;
    }
}

/// The Green's function of one stack at one frequency, tuned to one kρ at a time.
#[derive(Default)]
pub struct SpectralGreen {
    layers: Vec<Layer>,
    half_space: Option<C64>,
    /// The ground's impedance, and the admittance of the film on each interface.
    ground: C64,
    shunts: Vec<C64>,
    k0: f64,
    k_rho_squared: f64,
    /// Per layer: 1/(jεk0), the decay exp(−γd), and each line's transfer matrix.
    inverse_jek: Vec<C64>,
    decay: Vec<C64>,
    transfer: Vec<Transfer>,
    /// Per interface: the solutions that satisfy the lower and the upper boundary.
    from_below: Vec<Waves>,
    from_above: Vec<Waves>,
}

#[derive(Clone, Copy, Default)]
struct Transfer {
    diagonal: C64,
    /// Series impedance and shunt admittance of each line.
    off_diagonal: [[C64; 2]; 2],
}

impl Transfer {
    #[inline]
    fn apply(&self, waves: Waves) -> Waves {
        std::array::from_fn(|line| {
            let ([voltage, current], [series, shunt]) = (waves[line], self.off_diagonal[line]);
            [self.diagonal * voltage + series * current, shunt * voltage + self.diagonal * current]
        })
    }
}

impl SpectralGreen {
    /// Call [`Self::tune`] before reading any value.
    pub fn new(stack: &Stack, frequency: Frequency) -> Self {
        let mut green = Self::default();
        green.reset(stack, frequency);
        green
    }

    /// The same, in the room of another.
    pub fn reset(&mut self, stack: &Stack, frequency: Frequency) {
        let (k0, layers) = (frequency.wavenumber(), stack.layers.len());
        (self.k0, self.half_space) = (k0, stack.half_space());
        self.ground = stack.metal.map_or(ZERO, |metal| metal.impedance(frequency));
        crate::math::dense::zeroed(&mut self.shunts, layers + 1);
        stack
            .films
            .iter()
            .for_each(|film| self.shunts[film.interface] = film.scalar().unwrap_or_default());
        self.layers.clone_from(&stack.layers);
        self.inverse_jek.clear();
        self.inverse_jek.extend(stack.layers.iter().map(|l| (J * k0 * l.permittivity()).inv()));
        self.decay.resize(layers, ZERO);
        self.transfer.resize(layers, Transfer::default());
        self.from_below.resize(layers + 1, Waves::default());
        self.from_above.resize(layers + 1, Waves::default());
    }

    /// Solves both lines for the transverse wavenumber whose square is given.
    pub fn at_frequency(&mut self, k_rho_squared: f64) {
        let (k0, k0_squared) = (self.k0, self.k0 * self.k0);
        // At exact grazing in a stack of air the lines give 0/0. The limit is the value beside it.
        let grazing = (k_rho_squared - k0_squared).abs() < 1e-15 * k0_squared;
        self.k_rho_squared = if grazing { k0_squared * (1.0 + 2e-15) } else { k_rho_squared };
        let jk = J * k0;
        for (i, layer) in self.layers.iter().enumerate() {
            let epsilon = layer.permittivity();
            let gamma_squared = self.k_rho_squared - epsilon * k0_squared;
            let gamma = decaying_root(gamma_squared);
            let exponent = gamma * layer.thickness_mm;
            let decay = if exponent.re > 40.0 { ZERO } else { (-exponent).exp() };
            let sinh_over_gamma = if exponent.l1_norm() < 1e-4 {
                decay * layer.thickness_mm * (1.0 + exponent * exponent / 6.0)
            } else {
                (1.0 - decay * decay) / (2.0 * gamma)
            };
            let gamma_sinh = gamma_squared * sinh_over_gamma;
            self.decay[i] = decay;
            self.transfer[i] = Transfer {
                diagonal: (1.0 + decay * decay) / 2.0,
                off_diagonal: [
                    [gamma_sinh * self.inverse_jek[i], jk * epsilon * sinh_over_gamma],
                    [jk * sinh_over_gamma, -J * gamma_sinh / k0],
                ],
            };
        }
        let leaving = |epsilon: C64| {
            let gamma = decaying_root(self.k_rho_squared - epsilon * k0_squared);
            [[gamma, jk * epsilon], [jk, gamma]]
        };
        let top = self.transfer.len();
        // A film's current counts with what lies under its interface.
        let loaded = |waves: Waves, shunt: C64| {
            if shunt == ZERO {
                waves
            } else {
                waves.map(|[voltage, current]| [voltage, current + shunt * voltage])
            }
        };
        self.from_below[0] = loaded(
            self.half_space.map_or([[self.ground * k0, C64::from(k0)]; 2], leaving),
            self.shunts[0],
        );
        self.from_above[top] = leaving(C64::ONE);
        for i in 0..top {
            self.from_below[i + 1] =
                loaded(self.transfer[i].apply(self.from_below[i]), self.shunts[i + 1]);
            let down = top - 1 - i;
            self.from_above[down] =
                self.transfer[down].apply(loaded(self.from_above[down + 1], self.shunts[down + 1]));
        }
    }

    /// The TM and TE voltages at one interface for a unit current at another.
    pub fn voltages(&self, first: usize, second: usize) -> [C64; 2] {
        let (low, high) = (first.min(second), first.max(second));
        let decay: C64 = self.decay[low..high].iter().product();
        std::array::from_fn(|line| {
            let (below, above) = (self.from_below[high][line], self.from_above[high][line]);
            let terms = [below[0] * above[1], below[1] * above[0]];
            // Exactly on a lossless surface-wave pole, step just off it.
            let floor = 1e-10 * terms[0].l1_norm();
            let wronskian = terms[0] + terms[1];
            let wronskian = if wronskian.l1_norm() < floor { terms[0] * 1e-10 } else { wronskian };
            self.from_below[low][line][0] * decay * above[0] / wronskian
        })
    }

    /// The TM and TE voltages at an interface for unit ones at the ground.
    pub fn transfer_from_ground(&self, level: usize) -> [C64; 2] {
        let decay: C64 = self.decay[..level].iter().product();
        [0, 1].map(|line| self.from_above[level][line][0] * decay / self.from_above[0][line][0])
    }

    /// The TM and TE admittances that are seen upward from the ground.
    pub fn admittance_from_ground(&self) -> [C64; 2] {
        self.from_above[0].map(|[voltage, current]| current / voltage)
    }

    /// The mixed-potential kernel between two interfaces.
    pub fn kernel(&self, first: usize, second: usize) -> Kernel {
        self.mixed(self.voltages(first, second))
    }

    /// That form of a dyadic with these values along and across the wavevector.
    pub(super) fn mixed(&self, [tm, te]: [C64; 2]) -> Kernel {
        // The charges that the scalar kernel multiplies vanish with kρ.
        let normal = self.k_rho_squared < 1e-16 * self.k0 * self.k0;
        Kernel { scalar: if normal { ZERO } else { (tm - te) / self.k_rho_squared }, vector: te }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn air_over_ground_follows_image_theory() {
        let air = |thickness_mm| Layer { thickness_mm, eps_r: 1.0, tan_delta: 0.0 };
        let stack = Stack::new(vec![air(2.0), air(3.0)], crate::media::Base::Ground);
        let frequency = Frequency::from_ghz(10.0);
        let k0 = frequency.wavenumber();
        let mut green = SpectralGreen::new(&stack, frequency);
        for k_rho in [0.0, 0.5 * k0, 1.7 * k0, 20.0 * k0] {
            green.at_frequency(k_rho * k_rho);
            let gamma = C64::from(k_rho * k_rho - k0 * k0).sqrt();
            let source_and_image = ((-gamma * 3.0).exp() - (-gamma * 7.0).exp()) / 2.0;
            let expected = [gamma / (J * k0), J * k0 / gamma].map(|z| z * source_and_image);
            for (found, expected) in green.voltages(1, 2).iter().zip(expected) {
                assert!((found / expected - 1.0).norm() < 1e-12);
            }
        }
        green.at_frequency(k0 * k0);
        let [tm, te] = green.voltages(1, 2);
        assert!(tm.norm() < 1e-6 && (te - J * k0 * 2.0).norm() < 1e-6);
    }
}

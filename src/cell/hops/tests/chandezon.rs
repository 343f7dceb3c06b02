//! Chandezon's method for a doubly periodic conductor: a check that expands in nothing.
//!
//! This form of it is our own. In the coordinate s = z − f(x, y) the surface is flat. Let ψ hold
//! the Floquet harmonics of the x and y components of E_t + ∇f E_z and of H_t + ∇f H_z, which lie
//! along the surface. Maxwell's equations become dψ/ds = Mψ with a constant matrix M, and the sign
//! of M parts the waves that come down from those that go up. On the conductor the electric half
//! of ψ is zero, and the part that comes down is the incident wave. That gives the surface
//! current, which radiates the reflected wave.

use super::Grating;
use crate::cell::{Matrix, Profile};
use crate::math::{C64, J};
use crate::media::Incidence;
use faer::Mat;
use faer::linalg::solvers::Solve;
use nalgebra::Vector3;
use std::f64::consts::TAU;

/// The eigenvalues of waves that propagate are imaginary, where the sign is undefined. A phasor of
/// this angle, in radians, puts one that travels down with those that grow upward.
const EIGENVALUE_ROTATION: f64 = -0.15;

/// The steps of Newton's iteration for the sign. Each at least halves an eigenvalue that is large.
const SIGN_ITERATIONS: usize = 13;

/// The samples along each period, in integrals over the surface.
const SAMPLES: usize = 48;

/// S at z = 0 of a bare conductor, from the harmonics up to the `highest` along each axis.
pub fn reflection(grating: &Grating, depth_mm: f64, highest: [i32; 2]) -> Matrix {
    let mut harmonics = Vec::new();
    for m in -highest[0]..=highest[0] {
        harmonics.extend((-highest[1]..=highest[1]).map(|n| [m, n]));
    }

    let k0 = grating.frequency.wavenumber();
    let gamma = J * k0 * grating.incidence.cos_theta();
    let profile = &grating.cell.relief.surfaces[0].profile;
    let system = System { grating, profile, depth_mm, harmonics, k0, gamma };

    system.radiated(&system.magnetic_field())
}

struct System<'a> {
    grating: &'a Grating<'a>,
    profile: &'a Profile,
    depth_mm: f64,
    harmonics: Vec<[i32; 2]>,
    k0: f64,
    /// The incident wave varies as exp(γz).
    gamma: C64,
}

impl System<'_> {
    /// One component of a vector of the reciprocal lattice.
    fn reciprocal(&self, indices: [i32; 2], axis: usize) -> f64 {
        self.grating.cell.lattice.spacing(axis) * f64::from(indices[axis])
    }

    /// Multiplication by the slope of the surface along an `axis`.
    fn slope(&self, axis: usize) -> Mat<C64> {
        let size = self.harmonics.len();
        Mat::from_fn(size, size, |i, j| {
            let shift = [0, 1].map(|axis| self.harmonics[j][axis] - self.harmonics[i][axis]);
            match self.profile.harmonics.iter().find(|(indices, _)| *indices == shift) {
                Some((_, c)) => J * self.reciprocal(shift, axis) * c * self.depth_mm,
                None => C64::ZERO,
            }
        })
    }

    /// Differentiation along an `axis`.
    fn derivative(&self, axis: usize) -> Mat<C64> {
        let size = self.harmonics.len();
        let specular = self.grating.incidence.wavevector(self.grating.frequency)[axis];
        Mat::from_fn(size, size, |i, j| {
            -J * kronecker(i, j) * (specular + self.reciprocal(self.harmonics[i], axis))
        })
    }

    /// M.
    fn propagation_matrix(&self) -> Mat<C64> {
        let size = self.harmonics.len();
        let jk = J * self.k0;
        let [slope_x, slope_y] = [0, 1].map(|axis| self.slope(axis));
        let [dx, dy] = [0, 1].map(|axis| self.derivative(axis));

        // Each of these takes ψ to one component. The normal ones follow from the curls along s.
        let [ex, ey, hx, hy] = [0, 1, 2, 3]
            .map(|part| Mat::from_fn(size, 4 * size, |i, j| kronecker(part * size + i, j)));
        let metric = Mat::<C64>::identity(size, size) + &slope_x * &slope_x + &slope_y * &slope_y;
        let metric = inverse(&metric);
        let curl_h = scaled(&dx * &hy - &dy * &hx, -J / self.k0);
        let curl_e = scaled(&dx * &ey - &dy * &ex, J / self.k0);
        let ez = &metric * (&slope_x * &ex + &slope_y * &ey + curl_h);
        let hz = &metric * (&slope_x * &hx + &slope_y * &hy + curl_e);

        let rows = [
            &dx * &ez + scaled(&hy - &slope_y * &hz, -jk),
            &dy * &ez + scaled(&hx - &slope_x * &hz, jk),
            &dx * &hz + scaled(&ey - &slope_y * &ez, jk),
            &dy * &hz + scaled(&ex - &slope_x * &ez, -jk),
        ];
        Mat::from_fn(4 * size, 4 * size, |i, j| rows[i / size][(i % size, j)])
    }

    /// The mean of exp(γz)·exp(±jG·r) over the surface, for each harmonic's G and this `sign`.
    fn surface_means(&self, sign: f64) -> Vec<C64> {
        let places: Vec<f64> = (0..SAMPLES).map(|i| i as f64 / SAMPLES as f64).collect();
        let heights = self.profile.heights([&places, &places]);
        let wave: Vec<C64> =
            heights.iter().map(|z| (self.gamma * z * self.depth_mm).exp()).collect();

        let mean = |&[m, n]: &[i32; 2]| {
            let mut sum = C64::ZERO;
            for (i, value) in wave.iter().enumerate() {
                let turns = f64::from(m) * places[i / SAMPLES] + f64::from(n) * places[i % SAMPLES];
                sum += value * C64::cis(sign * TAU * turns);
            }
            sum / wave.len() as f64
        };
        self.harmonics.iter().map(mean).collect()
    }

    /// The magnetic half of ψ for the incident wave alone, with a column for a unit Ex and for Ey.
    fn incident_field(&self) -> Mat<C64> {
        let size = self.harmonics.len();
        let Incidence { u, v } = self.grating.incidence;
        let w = self.grating.incidence.cos_theta();
        let electric = [Vector3::new(1.0, 0.0, u / w), Vector3::new(0.0, 1.0, v / w)];
        let magnetic = electric.map(|e| Vector3::new(u, v, -w).cross(&e));
        let means = self.surface_means(1.0);

        // By parts, the slope of the surface under the mean becomes −jG/γ.
        Mat::from_fn(2 * size, 2, |i, column| {
            let axis = i / size;
            let slope = -J * self.reciprocal(self.harmonics[i % size], axis) / self.gamma;
            means[i % size] * (magnetic[column][axis] + magnetic[column].z * slope)
        })
    }

    /// The magnetic half of ψ on the conductor, with the same columns.
    fn magnetic_field(&self) -> Mat<C64> {
        let scale = C64::cis(EIGENVALUE_ROTATION) / (2.0 * self.k0);
        let mut sign = scaled(self.propagation_matrix(), scale);
        for _ in 0..SIGN_ITERATIONS {
            sign = scaled(inverse(&sign) + sign, C64::from(0.5));
        }

        // (1 + sign)/2 keeps the waves that come down. With no electric half, one block suffices.
        let half = 2 * self.harmonics.len();
        let downward =
            Mat::from_fn(half, half, |i, j| (kronecker(i, j) + sign[(half + i, half + j)]) / 2.0);
        downward.partial_piv_lu().solve(self.incident_field())
    }

    /// The specular wave that the surface current n × H radiates.
    fn radiated(&self, magnetic: &Mat<C64>) -> Matrix {
        let size = self.harmonics.len();
        let Incidence { u, v } = self.grating.incidence;
        let w = self.grating.incidence.cos_theta();
        let means = self.surface_means(-1.0);

        Matrix::from_fn(|axis, column| {
            let mut current = Vector3::<C64>::zeros();
            for (i, &indices) in self.harmonics.iter().enumerate() {
                let x = -magnetic[(size + i, column)];
                let y = magnetic[(i, column)];
                let [g_x, g_y] = [0, 1].map(|axis| self.reciprocal(indices, axis));

                // The current follows the surface, so its z component is ∇f·(x, y).
                let z = (x * g_x + y * g_y) * J / self.gamma;
                current += Vector3::new(x, y, z) * means[i];
            }

            // Only the part across the direction of travel radiates.
            let along_ray = u * current.x + v * current.y + w * current.z;
            -(current[axis] - [u, v][axis] * along_ray) / (2.0 * w)
        })
    }
}

fn kronecker(i: usize, j: usize) -> C64 {
    if i == j { C64::ONE } else { C64::ZERO }
}

fn scaled(matrix: Mat<C64>, factor: C64) -> Mat<C64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * factor)
}

fn inverse(matrix: &Mat<C64>) -> Mat<C64> {
    matrix.partial_piv_lu().solve(Mat::<C64>::identity(matrix.nrows(), matrix.nrows()))
}

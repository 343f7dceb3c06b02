//! The slabs in which the coordinates bend, and the fields of one harmonic within one of them.

use super::legendre::multiply_by_ramp;
use crate::cell::hops::flat::{Harmonic, Media, Medium, TE, TM};
use crate::cell::hops::problem::Problem;
use crate::math::scalar::Scalar;
use crate::math::{C64, J, ZERO};
use std::array;

/// The part of a medium that lies next to a ripple. Across it, x runs from −1 up to 1.
pub struct Slab {
    /// Its place among the media of the [`SlicedStack`].
    pub medium: usize,
    /// Its ripple's place in the problem.
    pub ripple: usize,
    /// Its relative permittivity.
    pub permittivity: C64,
    /// Its thickness L.
    pub thickness_mm: f64,
    /// dθ/dx, where θ = 1/2 + x·dθ/dx: −1/2 above the ripple, and 1/2 below it.
    taper: f64,
}

/// A stack in which each slab is a medium of its own.
pub struct SlicedStack {
    /// The slabs, and what is left of each medium between them.
    pub media: Media,
    /// From the bottom up.
    pub slabs: Vec<Slab>,
    /// The thickness that a slab takes from the half space above.
    pub added_above_mm: f64,
    /// The same below.
    pub added_below_mm: f64,
}

impl SlicedStack {
    /// Cuts a slab on each side of each ripple. It has `thickness_mm` if its layer has the room.
    pub fn new(problem: &Problem, thickness_mm: f64) -> Self {
        let ripple_on = |interface| problem.ripples.iter().position(|r| r.interface == interface);
        let top = problem.media.list.len() - 1;
        let mut sliced = Self {
            media: Media { grounded: problem.media.grounded, list: Vec::new() },
            slabs: Vec::new(),
            added_above_mm: 0.0,
            added_below_mm: 0.0,
        };

        for (index, whole) in problem.media.list.iter().enumerate() {
            let floor = index.checked_sub(1).and_then(ripple_on);
            let ceiling = if problem.media.is_conductor(index) { None } else { ripple_on(index) };
            let count = [floor, ceiling].iter().flatten().count() as f64;

            let mut slab = Medium { thickness_mm, ..*whole };
            if index == top {
                sliced.added_above_mm = count * thickness_mm;
            } else if index == 0 {
                sliced.added_below_mm = count * thickness_mm;
            } else {
                slab.thickness_mm = thickness_mm.min(whole.thickness_mm / count);
            }
            let rest_mm = (whole.thickness_mm - count * slab.thickness_mm).max(0.0);

            if let Some(ripple) = floor {
                sliced.push_slab(slab, ripple, -0.5);
            }
            sliced.media.list.push(Medium { thickness_mm: rest_mm, ..*whole });
            if let Some(ripple) = ceiling {
                sliced.push_slab(slab, ripple, 0.5);
            }
        }
        sliced
    }

    fn push_slab(&mut self, material: Medium, ripple: usize, taper: f64) {
        let Medium { permittivity, thickness_mm } = material;
        let medium = self.media.list.len();
        self.slabs.push(Slab { medium, ripple, permittivity, thickness_mm, taper });
        self.media.list.push(material);
    }
}

/// The x, y and z components of a vector, each a Legendre series across a slab.
type Vector = [Vec<C64>; 3];

/// A vector that belongs to E, and the like one that belongs to H.
#[derive(Clone)]
pub struct Fields {
    electric: Vector,
    magnetic: Vector,
}

impl Fields {
    fn zeros(length: usize) -> Self {
        let zeros = || array::from_fn(|_| vec![ZERO; length]);
        Self { electric: zeros(), magnetic: zeros() }
    }

    /// All six series.
    pub fn components(&self) -> impl Iterator<Item = &Vec<C64>> {
        self.electric.iter().chain(&self.magnetic)
    }

    fn components_mut(&mut self) -> impl Iterator<Item = &mut Vec<C64>> {
        self.electric.iter_mut().chain(&mut self.magnetic)
    }
}

/// The two waves (V ± I/Y)/2 on one line, as Legendre series. Until they are solved for, each
/// holds its source.
#[derive(Clone)]
pub struct Waves {
    /// The wave that travels up.
    pub upward: Vec<C64>,
    /// The wave that travels down.
    pub downward: Vec<C64>,
}

/// One harmonic of one order in one slab, under one incident wave. The memory is reused.
#[derive(Clone)]
pub struct SlabSolution {
    /// B of hops.md (12): θ∇f F_z along the stack, and θ∇f·F_t along z, of the order before.
    shear: Fields,
    /// C of hops.md (12): f·F of the order before.
    stretch: Fields,
    /// On the TM and the TE line.
    pub waves: [Waves; 2],
}

impl SlabSolution {
    /// Room for series of `length` coefficients.
    pub fn new(length: usize) -> Self {
        let waves = Waves { upward: vec![ZERO; length], downward: vec![ZERO; length] };
        let waves = [waves.clone(), waves];
        Self { shear: Fields::zeros(length), stretch: Fields::zeros(length), waves }
    }

    /// Forgets the products with the profile, to begin another harmonic.
    pub fn clear(&mut self) {
        for series in self.shear.components_mut().chain(self.stretch.components_mut()) {
            series.fill(ZERO);
        }
    }

    /// Adds the products of `fields` of the order before with the profile's term c·exp(jG·r).
    pub fn add_product(&mut self, fields: &Fields, c: C64, g: [f64; 2]) {
        for (sum, component) in self.stretch.components_mut().zip(fields.components()) {
            C64::add_multiples(sum, component, c);
        }

        let Fields { electric, magnetic } = &mut self.shear;
        for (shear, field) in [(electric, &fields.electric), (magnetic, &fields.magnetic)] {
            for axis in (0..2).filter(|&axis| g[axis] != 0.0) {
                let gradient = c * J * g[axis];
                C64::add_multiples(&mut shear[axis], &field[2], gradient);
                C64::add_multiples(&mut shear[2], &field[axis], gradient);
            }
        }
    }

    /// Once all products are added, makes the sources of each line's waves: hops.md (13) and (14).
    pub fn make_sources(&mut self, slab: &Slab, harmonic: &Harmonic<C64>, k0: f64) {
        // The shear still lacks its factor θ, which all products share.
        for series in self.shear.components_mut() {
            multiply_by_ramp(series, slab.taper);
        }

        let taper_per_mm = 2.0 * slab.taper / slab.thickness_mm;
        let source = |stretch: &Vector, shear: &Vector, k: usize| {
            let along = [0, 1].map(|axis| stretch[axis][k] * taper_per_mm - shear[axis][k]);
            let [u, v] = harmonic.uv_components(along);
            [u, v, stretch[2][k] * taper_per_mm + shear[2][k]]
        };

        let jk = J * k0;
        let j_kappa = J * harmonic.kappa;
        let impedances = harmonic.constants(slab.medium).admittances.map(|y| y.inv());
        let quarter_mm = slab.thickness_mm / 4.0;

        for k in 0..self.waves[TM].upward.len() {
            let [e_u, e_v, e_s] = source(&self.stretch.electric, &self.shear.electric, k);
            let [h_u, h_v, h_s] = source(&self.stretch.magnetic, &self.shear.magnetic, k);

            // The voltage and the current that are injected into each line, per unit length.
            let series = [-j_kappa * e_s - jk * h_v, jk * h_u];
            let shunt =
                [-jk * slab.permittivity * e_u, j_kappa * h_s - jk * slab.permittivity * e_v];

            for (line, waves) in self.waves.iter_mut().enumerate() {
                let shunt_voltage = shunt[line] * impedances[line];
                waves.upward[k] = (series[line] + shunt_voltage) * quarter_mm;
                waves.downward[k] = (shunt_voltage - series[line]) * quarter_mm;
            }
        }
    }

    /// The Cartesian components of E and H, once the waves are solved.
    pub fn fields(&self, slab: &Slab, harmonic: &Harmonic<C64>, k0: f64) -> Fields {
        let admittances = harmonic.constants(slab.medium).admittances;
        let e_z_per_current = -harmonic.kappa / (k0 * slab.permittivity);
        let h_z_per_voltage = harmonic.kappa / k0;

        // The lines give the components in the bent coordinates, which differ by the shear.
        let unbend = |vector: &mut Vector, k: usize, along: [C64; 2], normal: C64| {
            let [x, y] = harmonic.xy_components(along);
            vector[0][k] = x - vector[0][k];
            vector[1][k] = y - vector[1][k];
            vector[2][k] += normal;
        };

        let mut fields = self.shear.clone();
        for k in 0..self.waves[TM].upward.len() {
            let voltage = |line: usize| self.waves[line].upward[k] + self.waves[line].downward[k];
            let current = |line: usize| {
                (self.waves[line].upward[k] - self.waves[line].downward[k]) * admittances[line]
            };

            let e_z = e_z_per_current * current(TM);
            let h_z = h_z_per_voltage * voltage(TE);
            unbend(&mut fields.electric, k, [voltage(TM), voltage(TE)], e_z);
            unbend(&mut fields.magnetic, k, [-current(TE), current(TM)], h_z);
        }
        fields
    }
}

//! Where the power goes that a whole panel does not send forward.
//!
//! No share is what the others leave over. Transmission is an integral over the lower half space, and a
//! surface wave's power is a residue. Absorption is what the same currents give up in the true stack, less
//! what they would give up in one without loss. See eqs. (13) to (16) of docs/method/whole-panel.md.

use super::convolution::Convolution;
use super::near::power_in;
use super::solution::Solved;
use super::spectrum::CurrentSpectrum;
use super::travelling_waves;
use crate::cell::currents::KernelSplit;
use crate::cell::{equivalent_current, to_lines};
use crate::math::C64;
use crate::math::gmres::{Vector, borrowed, dot};
use crate::math::quadrature::unit_gauss;
use crate::math::single::C32;
use crate::media::{Base, Frequency, SpectralGreen, Stack};
use crate::panel::{PowerSinks, Tangential};
use crate::progress::Progress;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A spectrum's square has no detail finer than 2π/D, for a panel D across. The rule over a half space
/// has Gauss's points in bands of θ, each so many of those details wide, and so many points to each
/// detail around a ring.
const POINTS_IN_BAND: usize = 12;
const DETAILS_IN_BAND: f64 = 2.5;
const POINTS_PER_DETAIL: f64 = 1.2;
const LEAST_POINTS_AROUND: usize = 16;

/// The mean distance from a point of a disc to its rim, in any direction, over its radius: 8/3π.
const MEAN_PATH: f64 = 8.0 / (3.0 * PI);

/// The refractive index of the half space below, if waves can leave through it.
pub fn index_below(stack: &Stack) -> Option<f64> {
    stack.half_space().filter(|below| below.re > 0.0).map(|below| below.re.sqrt())
}

/// The same stack with perfect metal, which a half space of negative permittivity is too.
fn without_conductor_loss(stack: &Stack) -> Stack {
    let mut changed = Stack { metal: None, ..stack.clone() };
    if let Some(below) = stack.half_space().filter(|below| below.re < 0.0) {
        changed.base = Base::HalfSpace(below.re.into());
    }
    changed
}

/// The same stack with no loss at all.
pub fn without_loss(stack: &Stack) -> Stack {
    let mut lossless = Stack { metal: None, ..stack.clone() };
    for layer in &mut lossless.layers {
        layer.tan_delta = 0.0;
    }

    // A film that is chiefly resistive goes altogether. Its small reactance alone could guide a very slow
    // wave, which the true film does not.
    lossless.films.retain(|film| film.scalar().is_some_and(|own| own.im.abs() > own.re));
    for film in &mut lossless.films {
        film.admittance = film.admittance.map(|entry| C64::new(0.0, entry.im));
    }
    if let Some(below) = stack.half_space() {
        lossless.base = Base::HalfSpace(below.re.into());
    }
    lossless
}

/// Power on the stack's transmission lines.
#[derive(Clone, Copy, Default)]
struct Flow {
    /// What some sources give up.
    delivered: f64,
    /// What leaves through the top face, and through the bottom one.
    up: f64,
    down: f64,
}

impl Flow {
    fn add(&mut self, other: Self, weight: f64) {
        self.delivered += weight * other.delivered;
        self.up += weight * other.up;
        self.down += weight * other.down;
    }

    fn absorbed(self) -> f64 {
        self.delivered - self.up - self.down
    }
}

/// For the TM and the TE line, the products J*ₐ J_b of the currents on each two of some interfaces.
type Products = [DMatrix<C64>; 2];

fn add_products(
    products: &mut Products,
    direction: [f64; 2],
    currents: &[Tangential],
    weight: f64,
) {
    let rotation = to_lines(direction);
    let on_lines: Vec<Tangential> = currents.iter().map(|current| rotation * current).collect();
    for (line, products) in products.iter_mut().enumerate() {
        for (a, first) in on_lines.iter().enumerate() {
            for (b, second) in on_lines.iter().enumerate() {
                products[(a, b)] += first[line].conj() * second[line] * weight;
            }
        }
    }
}

fn no_products(count: usize) -> Products {
    [(); 2].map(|()| DMatrix::zeros(count, count))
}

/// A stack's two lines.
struct Lines<'a> {
    stack: &'a Stack,
    k0: f64,
    green: SpectralGreen,
}

impl<'a> Lines<'a> {
    fn new(stack: &'a Stack, frequency: Frequency) -> Self {
        Self { stack, k0: frequency.wavenumber(), green: SpectralGreen::new(stack, frequency) }
    }

    /// The flow at kρ = `index` · k0, from currents on some `interfaces` that have these `products`.
    fn flow(&mut self, index: f64, interfaces: &[usize], products: &Products) -> Flow {
        self.green.set_k_rho_squared((index * self.k0).powi(2));
        let leaving = |face: usize, permittivity: C64| {
            let cosine = (permittivity - index * index).sqrt();
            let conductances = [(permittivity / cosine).re, cosine.re];
            let voltages: Vec<[C64; 2]> =
                interfaces.iter().map(|&own| self.green.voltages(face, own)).collect();
            form(products, |line, a, b| {
                voltages[a][line].conj() * voltages[b][line] * conductances[line]
            })
        };

        let below = self.stack.half_space().filter(|below| below.re > 0.0);
        Flow {
            delivered: form(products, |line, a, b| {
                self.green.voltages(interfaces[a], interfaces[b])[line]
            }),
            up: leaving(self.stack.layers.len(), C64::ONE),
            down: below.map_or(0.0, |permittivity| leaving(0, permittivity)),
        }
    }
}

/// The real part of the sum of the `products`, each times the kernel of its line and its two interfaces.
fn form(products: &Products, kernel: impl Fn(usize, usize, usize) -> C64) -> f64 {
    let mut sum = 0.0;
    for (line, products) in products.iter().enumerate() {
        for (a, row) in products.row_iter().enumerate() {
            sum += row
                .iter()
                .enumerate()
                .map(|(b, product)| (product * kernel(line, a, b)).re)
                .sum::<f64>();
        }
    }
    sum
}

/// A ring of wavevectors in a rule over a half space.
struct Ring {
    /// Its radius over k0.
    index: f64,
    /// The integral around it, times its weight in the rule.
    products: Products,
}

/// One solution's currents, with what their power in any stack is found from.
struct Radiating<'a> {
    solved: &'a Solved<'a>,
    illumination: usize,
    spectrum: &'a CurrentSpectrum,
    /// The rules over the half space above, and over that below.
    rings: [Vec<Ring>; 2],
}

/// The shares of the source's power, with some currents held fixed, in one stack.
struct Shares {
    /// What leaves through neither face, which is absorbed or guided.
    kept: f64,
    transmitted: f64,
    /// What surface waves carry past the panel's rim.
    guided: f64,
}

impl Shares {
    /// What is kept and not guided away.
    fn unguided(&self) -> f64 {
        self.kept - self.guided
    }
}

impl<'a> Radiating<'a> {
    fn new(solved: &'a Solved<'a>, illumination: usize) -> Self {
        let spectrum = &solved.fields[illumination].currents;
        let mut radiating = Self { solved, illumination, spectrum, rings: Default::default() };
        let indices = [Some(1.0), index_below(&radiating.split().stack)];
        radiating.rings =
            indices.map(|index| index.map_or(Vec::new(), |index| radiating.half_space(index)));
        radiating
    }

    fn split(&self) -> &KernelSplit {
        &self.solved.system.expansion.metal.split
    }

    /// The details of the spectrum within kρ = `index` · k0, from its centre to its rim.
    fn details(&self, index: f64) -> f64 {
        let [width, height] = self.solved.system.expansion.metal.aperture.size_mm();
        index * width.hypot(height) / self.split().frequency.wavelength_mm()
    }

    /// ∮ J̃*ₐ J̃_b dφ / 4π² around kρ = `index` · k0, as a share of the source's power.
    fn around(&self, index: f64) -> Products {
        let k_rho = index * self.split().frequency.wavenumber();
        let points = (POINTS_PER_DETAIL * TAU * self.details(index)) as usize + LEAST_POINTS_AROUND;
        let weight = 1.0 / (TAU * points as f64 * 4.0 * PI);

        let mut products = no_products(self.split().interfaces.len());
        for point in 0..points {
            let (sin, cos) = (TAU * point as f64 / points as f64).sin_cos();
            add_products(
                &mut products,
                [cos, sin],
                &self.spectrum.at([k_rho * cos, k_rho * sin]),
                weight,
            );
        }
        products
    }

    /// The rule for ∫ kρ dkρ over the waves that travel in a medium of this `index`.
    fn half_space(&self, index: f64) -> Vec<Ring> {
        let bands = (self.details(index) / DETAILS_IN_BAND) as usize + 2;
        let k = index * self.split().frequency.wavenumber();
        let ring = |number: usize| {
            let (node, weight) = unit_gauss(POINTS_IN_BAND)[number % POINTS_IN_BAND];
            let (sin, cos) =
                (((number / POINTS_IN_BAND) as f64 + node) * FRAC_PI_2 / bands as f64).sin_cos();
            let weight = k * k * sin * cos * weight * FRAC_PI_2 / bands as f64;
            Ring {
                index: index * sin,
                products: self.around(index * sin).map(|own| own * C64::from(weight)),
            }
        };
        (0..bands * POINTS_IN_BAND).into_par_iter().map(ring).collect()
    }

    /// The flow of the incident wave on the bare stack and of its beat with the currents, cell by cell.
    fn with_incident_wave(&self, lines: &mut Lines) -> Flow {
        let Solved { system, illuminations, .. } = self.solved;
        let lit = &illuminations[self.illumination];
        let waves = self.solved.waves(self.illumination);
        let currents = &self.solved.currents[self.illumination];

        let split = self.split();
        let interfaces = [&split.interfaces[..], &[split.stack.layers.len()]].concat();
        let weight = split.lattice.cell_area_mm2() / (4.0 * PI);

        let mut total = Flow::default();
        for (cell, (incidence, field)) in lit.incidences.iter().zip(&lit.fields).enumerate() {
            // The metal draws its current out of the lines, and the incident wave injects its own.
            let mut sources: Vec<Tangential> = waves
                .sheets(&system.expansion, currents, cell)
                .iter()
                .map(|sheet| -sheet)
                .collect();
            let direction = [incidence.u, incidence.v];
            let mut products = no_products(interfaces.len());
            add_products(&mut products, direction, &sources, -weight);
            sources.push(equivalent_current(*incidence) * field);
            add_products(&mut products, direction, &sources, weight);

            total.add(lines.flow(incidence.u.hypot(incidence.v), &interfaces, &products), 1.0);
        }
        total
    }

    /// What the surface waves of a stack carry past the rim. Each is launched with the residue of its
    /// pole, and is damped on its way as if the panel were a disc that launched it evenly.
    fn guided(&self, stack: &Stack) -> f64 {
        let KernelSplit { frequency, interfaces, .. } = self.split();
        let radius_mm = (self.solved.system.expansion.metal.aperture.area_mm2() / PI).sqrt();

        let mut total = 0.0;
        for wave in travelling_waves(stack, *frequency) {
            let pole = wave.index * frequency.wavenumber();
            let launched = form(&self.around(wave.index.re), |line, a, b| {
                if line != wave.kind.index() {
                    return C64::ZERO;
                }
                wave.residue(stack, *frequency, interfaces[a], interfaces[b])
                    * C64::new(0.0, -PI * pole.re)
            });

            let nepers = 4.0 * pole.im.abs() * MEAN_PATH * radius_mm;
            total += launched * if nepers > 0.0 { -(-nepers).exp_m1() / nepers } else { 1.0 };
        }
        total
    }

    /// The shares in a `stack` in which the currents give up the power Re cᴴZc that is `delivered`.
    fn shares(&self, stack: &Stack, delivered: f64) -> Shares {
        let split = self.split();
        let mut lines = Lines::new(stack, split.frequency);
        let [above, below] = self.rings.each_ref().map(|rings| {
            let mut total = Flow::default();
            for ring in rings {
                total.add(lines.flow(ring.index, &split.interfaces, &ring.products), 1.0);
            }
            total
        });

        let mut flow = Flow { delivered: delivered / (4.0 * PI), up: above.up, down: below.down };
        flow.add(self.with_incident_wave(&mut lines), 1.0);
        Shares { kept: flow.absorbed(), transmitted: flow.down, guided: self.guided(stack) }
    }
}

impl Solved<'_> {
    /// Re cᴴZc for each solution, with Z the remainder of other kernels, unless their integrals do not
    /// converge. That takes a wave that runs backward along a metal half space without loss.
    fn power_in_remainder(&self, split: &KernelSplit) -> Option<Vec<f64>> {
        let system = &self.system;
        let mut fields = vec![vec![C32::ZERO; system.expansion.unknowns()]; self.currents.len()];
        let convolution = Convolution::new(split, system.spreading.grid).ok()?;
        convolution.add_products(
            &system.expansion,
            &system.spreading,
            &borrowed(&self.currents),
            &mut fields,
        );
        Some(self.powers(&fields))
    }

    fn powers(&self, fields: &[Vector]) -> Vec<f64> {
        self.currents
            .iter()
            .zip(fields)
            .map(|(currents, fields)| dot(currents, fields).re)
            .collect()
    }

    /// The sinks under each illumination.
    pub(super) fn power_sinks(&self, progress: &dyn Progress) -> Vec<PowerSinks> {
        let expansion = &self.system.expansion;
        let split = &expansion.metal.split;
        let delivered = self.powers(&self.system.apply(&borrowed(&self.currents)));

        let dielectric = without_conductor_loss(&split.stack);
        let has_conductor_loss = dielectric != split.stack;
        let lossless = without_loss(&split.stack);
        let has_dielectric_loss = lossless != dielectric || split.has_resistive_sheets();

        let in_dielectric = || {
            let split = split.in_stack(dielectric.clone());
            let far = self.power_in_remainder(&split)?;
            let near = power_in(expansion, &split, &self.currents, progress);
            Some(far.iter().zip(near).map(|(far, near)| far + near).collect::<Vec<f64>>())
        };
        let in_dielectric =
            if has_conductor_loss && has_dielectric_loss { in_dielectric() } else { None };

        // Without loss the near part is purely reactive.
        let has_loss = has_conductor_loss || has_dielectric_loss;
        let in_lossless = if has_loss {
            self.power_in_remainder(&split.in_stack(lossless.clone()))
        } else {
            None
        };

        let of_illumination = |index: usize| {
            progress.stop_if_cancelled();
            let radiating = Radiating::new(self, index);
            let unguided = |stack: &Stack, delivered: &[f64]| {
                radiating.shares(stack, delivered[index]).unguided()
            };
            let reference =
                in_lossless.as_ref().map_or(0.0, |delivered| unguided(&lossless, delivered));

            let shares = radiating.shares(&split.stack, delivered[index]);
            let absorbed = if has_loss { (shares.unguided() - reference).max(0.0) } else { 0.0 };
            let dielectric = match &in_dielectric {
                Some(delivered) => {
                    (unguided(&dielectric, delivered) - reference).max(0.0).min(absorbed)
                }
                None if has_conductor_loss => 0.0,
                None => absorbed,
            };
            PowerSinks {
                dielectric,
                conductor: absorbed - dielectric,
                surface_wave: shares.guided,
                transmitted: shares.transmitted,
            }
        };
        (0..self.currents.len()).into_par_iter().map(of_illumination).collect()
    }
}

//! The product with Z, against blocks that are integrated in space from the whole potentials.
//!
//! Between two pieces that do not touch, the potentials are smooth. So eq. (1) of
//! docs/method/whole-panel.md can be summed over a grid of nodes on each, with no Gaussians and no FFT.

use super::{oblique, offset_rectangles};
use crate::cell::currents::{Part, Tests};
use crate::cell::{Accuracy, Method, Settings};
use crate::math::gmres::{Vector, borrowed};
use crate::math::interpolation::lagrange;
use crate::math::single::{C32, widened};
use crate::math::{C64, assert_errors_below};
use crate::media::{Kernel, PointSource, Poles, Stack};
use crate::panel::testing::{Panel, PlaneWave, TEN_GHZ, random_layout};
use crate::panel::whole::pieces::Expansion;
use crate::progress::Silent;
use faer::Mat;
use rayon::prelude::*;
use std::f64::consts::PI;

/// The nodes along each side of a piece. With pieces a third of their size apart, they give six digits.
const NODES: usize = 18;

/// The table of the potentials has so many steps for each factor of e in distance.
const STEPS_PER_NEPER: f64 = 60.0;

/// Chebyshev's nodes across a piece, whose tests are Lagrange's polynomials.
struct Nodes(Vec<f64>);

impl Tests for Nodes {
    fn count(&self) -> usize {
        NODES
    }

    fn at(&self, place_mm: f64, values: &mut [f64]) {
        lagrange(&self.0, place_mm, values);
    }
}

/// A piece's functions as point sources.
struct Points {
    places_mm: Vec<[f64; 2]>,
    /// For each part, a row for each place and a column for each function.
    strengths: [Mat<C64>; 3],
}

impl Points {
    fn new(expansion: &Expansion, piece: usize) -> Self {
        let metal = &expansion.metal;
        let [x, y] = metal.pieces[piece].bounds_mm.map(|[low, high]| {
            let cosine = |node: usize| ((node as f64 + 0.5) * PI / NODES as f64).cos();
            Nodes((0..NODES).map(|node| (low + high + cosine(node) * (high - low)) / 2.0).collect())
        });
        let moments = metal.parent.footprint(expansion.placed(piece), [&x, &y]).moments();

        let centre_mm = metal.centre_mm(piece);
        let place =
            |node: usize| [centre_mm[0] + x.0[node % NODES], centre_mm[1] + y.0[node / NODES]];
        let strengths = Part::ALL.map(|part| {
            Mat::from_fn(NODES * NODES, moments.count(), |node, function| {
                C64::from(f64::from(moments.at(part, [node % NODES, node / NODES])[function]))
            })
        });
        Self { places_mm: (0..NODES * NODES).map(place).collect(), strengths }
    }

    fn block_with(&self, source: &Self, potentials: &Potentials) -> Mat<C64> {
        let between = |[x, y]: [f64; 2], other: &[f64; 2]| (x - other[0]).hypot(y - other[1]);
        let from_sources = |&place: &[f64; 2]| {
            source.places_mm.iter().map(|other| potentials.at(between(place, other))).collect()
        };
        let kernels: Vec<Vec<Kernel>> = self.places_mm.iter().map(from_sources).collect();

        let mut block = Mat::zeros(self.strengths[0].ncols(), source.strengths[0].ncols());
        for (index, part) in Part::ALL.into_iter().enumerate() {
            let kernel = Mat::from_fn(kernels.len(), kernels.len(), |i, j| part.of(&kernels[i][j]));
            block += self.strengths[index].transpose() * (kernel * &source.strengths[index]);
        }
        block
    }
}

/// The whole potentials between two interfaces, in even steps of asinh(ρ/1 mm) from half a step.
struct Potentials(Vec<Kernel>);

impl Potentials {
    fn new(stack: &Stack, interfaces: [usize; 2], reach_mm: f64) -> Self {
        let source = PointSource::new(stack, TEN_GHZ, interfaces, Poles::Removed).unwrap();
        let steps = (reach_mm.asinh() * STEPS_PER_NEPER) as usize + 4;
        let at =
            |step: usize| source.at(((step as f64 + 0.5) / STEPS_PER_NEPER).sinh(), 1e-8).kernel;
        Self((0..steps).into_par_iter().map(at).collect())
    }

    fn at(&self, distance_mm: f64) -> Kernel {
        let place = distance_mm.asinh() * STEPS_PER_NEPER - 0.5;
        let first = (place as usize).saturating_sub(1);
        let mut weights = [0.0; 4];
        lagrange(&[0.0, 1.0, 2.0, 3.0], place - first as f64, &mut weights);

        let terms = self.0[first..].iter().zip(weights);
        terms.fold(Kernel::default(), |sum, (&kernel, weight)| sum + kernel * weight)
    }
}

/// Holds the columns of Z for both pieces of one cell, and the symmetry of the whole.
fn assert_direct_fill(settings: Settings, name: &str, limits: [f64; 2]) {
    let panel = Panel::new(offset_rectangles(), [4, 3], settings);
    let layout = random_layout(&panel.aperture, &[[6.0, 8.0]; 4], 1);
    let lit = panel.lit_by(&PlaneWave::even(oblique()));
    let model = panel.model();
    let system = model.solve_to_accuracy(&layout, &lit, &Silent).unwrap().system;
    let expansion = &system.expansion;
    let metal = &expansion.metal;

    let [width, height] = panel.aperture.size_mm();
    let mut against_own = Vec::new();
    let mut against_block = Vec::new();
    for source in metal.of_cell(4) {
        let unit = |unknown: usize| {
            let mut vector = vec![C32::ZERO; expansion.unknowns()];
            vector[unknown] = C32::ONE;
            vector
        };
        let units: Vec<Vector> = expansion.of_piece(source).map(unit).collect();
        let columns = system.apply(&borrowed(&units));
        let applied = |test: usize| {
            let rows = expansion.of_piece(test);
            Mat::from_fn(rows.len(), columns.len(), |i, j| widened(columns[j][rows.start + i]))
        };

        let sources = Points::new(expansion, source);
        let potentials = [0, 1].map(|level| {
            let interfaces = [level, metal.level(source)].map(|own| metal.split.interfaces[own]);
            Potentials::new(&metal.split.stack, interfaces, width.hypot(height))
        });
        for test in expansion.pieces().filter(|&test| test != source) {
            let direct =
                Points::new(expansion, test).block_with(&sources, &potentials[metal.level(test)]);
            let error = (applied(test) - &direct).norm_max();
            against_own.push(error / applied(source).norm_max());
            against_block.push(error / direct.norm_max());
        }
    }
    assert_errors_below(&format!("Z on {name}, over a piece's own block"), against_own, limits[0]);
    assert_errors_below(&format!("Z on {name}, over each block"), against_block, limits[1]);

    let mut rng = fastrand::Rng::with_seed(2);
    let mut random = || C32::new(rng.f32() - 0.5, rng.f32() - 0.5);
    let vectors: [Vector; 2] =
        [(); 2].map(|()| (0..expansion.unknowns()).map(|_| random()).collect());
    let products = system.apply(&borrowed(&vectors));
    let [forward, backward] = [0, 1].map(|index| {
        let pairs = vectors[index].iter().zip(&products[1 - index]);
        pairs.map(|(a, b)| widened(a * b)).sum::<C64>()
    });
    let asymmetry = (forward / backward - 1.0).norm();
    assert_errors_below(&format!("the symmetry of Z on {name}"), [asymmetry], 1e-6);
}

#[test]
fn the_product_on_profiles_is_that_of_a_symmetric_matrix_filled_directly() {
    assert_direct_fill(Settings::default(), "profiles", [2e-5, 2e-4]);
}

#[test]
fn so_is_that_on_rooftops() {
    let settings =
        Settings { method: Some(Method::Rooftop), accuracy: Accuracy::Draft, basis_order: None };
    assert_direct_fill(settings, "rooftops", [2e-5, 2e-4]);
}

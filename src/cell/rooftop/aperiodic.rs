//! Rooftops as the parent basis of a whole panel.
//!
//! The meshes, the quadrature of the near part and the metal's impedance are those of the cell solver.
//! Only the Floquet phases are gone, so that the two pieces of a block may differ. A mesh is cheap
//! beside its integrals, so it is made again whenever it is needed, and none is kept.

use super::basis::{BasisFacet, Rooftops, Surface};
use super::impedance::overlaps;
use super::kernels::NearKernel;
use super::matrix::HalfCouplings;
use super::near::{BoundingCircle, Coupling, coupling};
use super::refinement::REFINEMENT_LEVELS;
use super::{MAX_ROOFTOPS, Rooftop};
use crate::cell::currents::{
    Footprint, Functions, KernelSplit, MetalBasis, Metallization, ParentBasis, Part, Piece, Placed,
    Tests,
};
use crate::cell::mom::Sheet;
use crate::geometry::PlacedShape;
use crate::geometry::mesh::{Mesh, Topology};
use crate::geometry::plane::{Point, bounds};
use crate::math::C64;
use crate::math::dense::vectorized;
use crate::math::single::{Factor, add_product, padded};
use faer::Mat;
use nalgebra::DMatrix;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// The number of the widest Gaussian in the near part, which then ends at 0.47 of the period. With the
/// cell solver's, the panel's grid would have twice as many points; with a wider one, every facet would
/// be in range of most others.
const FIRST_TERM: usize = 2;

/// The cell solver's level of refinement that the panel starts from. Its level 0 serves only to judge
/// the next.
const COARSEST_MESH: usize = 1;

/// The most rooftops in a cell at any level past the first. Training solves some dozens of such cells.
const MOST_REFINED: usize = MAX_ROOFTOPS / 2;

impl MetalBasis for Rooftop {
    fn name(&self) -> &'static str {
        "rooftops"
    }

    fn elements(&self) -> Vec<Metallization> {
        let regions = self.regions.iter();
        regions
            .map(|own| Metallization { on_layer: own.on_layer, sheet_ohm: own.sheet_ohm })
            .collect()
    }

    fn first_term(&self) -> usize {
        FIRST_TERM
    }

    fn parent(&self, split: &KernelSplit, refinement: usize) -> Option<Arc<dyn ParentBasis>> {
        let meshes = Meshes {
            cell: self.clone(),
            k0: split.frequency.wavenumber(),
            refinement: COARSEST_MESH + refinement,
            max_wavenumber: split.max_wavenumber(),
        };
        if meshes.refinement >= REFINEMENT_LEVELS {
            return None;
        }

        let rooftops = |(element, placed): (usize, &PlacedShape)| {
            Some(meshes.mesh(element, placed)?.inner_edges.len())
        };
        let largest: Option<usize> =
            self.placed(&self.largest_values).iter().enumerate().map(rooftops).sum();
        let is_affordable = largest.is_some_and(|count| count <= MOST_REFINED);
        (refinement == 0 || is_affordable).then(|| Arc::new(meshes) as _)
    }
}

/// The meshes of one level of refinement.
struct Meshes {
    cell: Rooftop,
    k0: f64,
    refinement: usize,
    /// The highest wavenumber that the facets' rules must follow.
    max_wavenumber: f64,
}

impl Meshes {
    fn mesh(&self, element: usize, placed: &PlacedShape) -> Option<Mesh> {
        let topology = Topology::new(placed, self.cell.lattice)?;
        let steps = self.cell.step_counts(element, placed, &topology, self.k0, self.refinement);
        Some(Mesh::new(&topology, &steps))
    }

    /// The rooftops of a piece that [`ParentBasis::pieces`] has accepted.
    fn rooftops(&self, piece: Placed, sheet: Option<Sheet>) -> Rooftops {
        let placed = &self.cell.placed(piece.values)[piece.element];
        let mesh = self.mesh(piece.element, placed).expect("every piece was meshed once before");

        let mut rooftops = Rooftops::new([0.0; 2]);
        let surface = Surface { level: self.cell.regions[piece.element].on_layer, sheet };
        rooftops.add_mesh(mesh, surface, self.max_wavenumber);
        rooftops
    }
}

/// Adds the coupling of two facets to that of their rooftops. `charges` is shared by all their halves.
fn add_halves(
    block: &mut Mat<C64>,
    [test, source]: [&BasisFacet; 2],
    currents: &HalfCouplings,
    charges: C64,
) {
    for (source_side, column) in source.present_halves() {
        for (test_side, row) in test.present_halves() {
            let sign = row.flux.re * column.flux.re;
            block[(row.unknown, column.unknown)] +=
                (currents[test_side][source_side] + charges) * sign;
        }
    }
}

/// The near part with the coarse rule on the `test` facets, and close integrals over the `source`.
fn one_way(
    [test, source]: [&Rooftops; 2],
    shift: Point,
    kernel: &NearKernel,
    range_mm: f64,
) -> Mat<C64> {
    let circles: Vec<BoundingCircle> =
        test.facets.iter().map(|facet| BoundingCircle::around(&facet.geometry)).collect();

    let mut block = Mat::zeros(test.edges.len(), source.edges.len());
    for source in &source.facets {
        let around_source = BoundingCircle::around(&source.geometry);
        for (test, circle) in test.facets.iter().zip(&circles) {
            if circle.comes_within(&around_source, shift, range_mm) {
                let Coupling { charges, currents } = vectorized(
                    #[inline(always)]
                    || coupling(test, source, shift, kernel, range_mm),
                );
                add_halves(&mut block, [test, source], &currents, charges);
            }
        }
    }
    block
}

/// A block's columns, combined into some functions, and transposed.
fn combined_and_transposed(block: &Mat<C64>, functions: Option<&Arc<Functions>>) -> Mat<C64> {
    let Some(functions) = functions else { return block.transpose().to_owned() };
    let coefficients = Mat::from_fn(functions.count(), block.ncols(), |function, rooftop| {
        C64::from(f64::from(functions.of_term(rooftop)[function]))
    });
    coefficients * block.transpose()
}

/// The integrals of a facet's charge and of its halves' currents against each product of tests.
struct FacetTiles {
    /// A tile for the charge, and then one for x and one for y of each half.
    values: Vec<f32>,
    tile: usize,
}

impl FacetTiles {
    const COUNT: usize = 9;

    fn new(facet: &BasisFacet, tests: [&dyn Tests; 2]) -> Self {
        let [columns, rows] = tests.map(Tests::count);
        let width = padded(columns);
        let points = facet.fine_rule.len();

        // Each sample's tests along x, and its tests along y times each of its nine densities.
        let mut along_x = vec![0.0; points * width];
        let mut along_y = Vec::with_capacity(points * Self::COUNT * rows);
        let mut values = vec![0.0; columns.max(rows)];
        for (sample, row) in facet.fine_rule.iter().zip(along_x.chunks_exact_mut(width)) {
            tests[0].at(sample.position.x, &mut values[..columns]);
            for (out, &value) in row.iter_mut().zip(&values[..columns]) {
                *out = value as f32;
            }

            tests[1].at(sample.position.y, &mut values[..rows]);
            let currents = sample.currents.iter().flat_map(|current| [current.x, current.y]);
            for density in [sample.weight].into_iter().chain(currents) {
                along_y.extend(values[..rows].iter().map(|value| (density * value) as f32));
            }
        }

        let mut values = vec![0.0; Self::COUNT * rows * width];
        let along_y = Factor::new(&along_y, [points, Self::COUNT * rows], Self::COUNT * rows);
        add_product(&mut values, along_y.transposed(), &along_x, width);
        Self { values, tile: rows * width }
    }

    fn of(&self, part: Part, side: usize) -> &[f32] {
        let number = if part == Part::Charge { 0 } else { 1 + 2 * side + part as usize };
        &self.values[number * self.tile..][..self.tile]
    }
}

impl ParentBasis for Meshes {
    fn pieces(&self, values: &[f64]) -> Result<Vec<Piece>, String> {
        let mut pieces = Vec::new();
        for (element, placed) in self.cell.placed(values).iter().enumerate() {
            let within_cell = |mesh: &Mesh| {
                mesh.inner_edges.iter().all(|[_, second]| second.shift == Point::zeros())
            };
            let Some(mesh) = self.mesh(element, placed).filter(within_cell) else {
                return Err(format!("patch {} goes on into the next cell", element + 1));
            };

            let mut topology = DefaultHasher::new();
            for side in mesh.inner_edges.as_flattened() {
                (side.facet, side.side.index()).hash(&mut topology);
            }
            pieces.push(Piece {
                bounds_mm: bounds(&placed.rings()),
                sizes_mm: placed.sizes_mm,
                topology: topology.finish(),
                parent_count: mesh.inner_edges.len(),
            });
        }
        Ok(pieces)
    }

    fn combine(&self, coefficients: &DMatrix<f64>) -> Functions {
        Functions::new(coefficients)
    }

    fn near(
        &self,
        split: &KernelSplit,
        test: Placed,
        source: Placed,
        shift_mm: [f64; 2],
    ) -> Mat<C64> {
        let kernel = split.in_space([test.element, source.element]);
        let range_mm = split.reach_mm();
        let shift = Point::from(shift_mm);
        let tested = self.rooftops(test, split.sheet(test.element));

        // As in the cell solver, each entry is the mean of the two ways round.
        let both_ways = if test.element == source.element && shift == Point::zeros() {
            let mut block = one_way([&tested; 2], shift, kernel, range_mm);
            for facet in &tested.facets {
                if let Some(sheet) = facet.surface.sheet {
                    let losses =
                        overlaps(facet, sheet).map(|row| row.map(|own| own * sheet.impedance));
                    add_halves(&mut block, [facet; 2], &losses, C64::ZERO);
                }
            }
            &block + block.transpose()
        } else {
            let sources = self.rooftops(source, None);
            let back = one_way([&sources, &tested], -shift, kernel, range_mm);
            one_way([&tested, &sources], shift, kernel, range_mm) + back.transpose()
        };

        let by_source = combined_and_transposed(&both_ways, source.functions);
        combined_and_transposed(&by_source, test.functions) * faer::Scale(C64::from(0.5))
    }

    fn footprint(&self, piece: Placed, tests: [&dyn Tests; 2]) -> Footprint {
        let rooftops = self.rooftops(piece, None);
        let size = tests.map(Tests::count);
        let tile = size[1] * padded(size[0]);
        let count = rooftops.edges.len();

        let mut values = vec![0.0; Part::ALL.len() * count * tile];
        for facet in &rooftops.facets {
            let tiles = FacetTiles::new(facet, tests);
            for (side, half) in facet.present_halves() {
                for part in Part::ALL {
                    let sums = &mut values[(part as usize * count + half.unknown) * tile..];
                    for (sum, value) in sums.iter_mut().zip(tiles.of(part, side)) {
                        *sum += half.flux.re as f32 * value;
                    }
                }
            }
        }

        let Some(functions) = piece.functions else { return Footprint::dense(size, count, values) };
        let mut combined = vec![0.0; Part::ALL.len() * functions.count() * tile];
        let parts = combined.chunks_exact_mut(functions.count() * tile);
        for (out, rooftops) in parts.zip(values.chunks_exact(count * tile)) {
            add_product(out, functions.as_rows(count), rooftops, tile);
        }
        Footprint::dense(size, functions.count(), combined)
    }

    fn footprint_bytes(&self, [columns, rows]: [usize; 2], functions: usize) -> usize {
        Part::ALL.len() * functions * rows * padded(columns) * size_of::<f32>()
    }
}

//! Upright rectangles, on products of profiles.
//!
//! The parent functions are the modes of `split`, as real currents. Mode (i, j) with the shares sx
//! and sy has
//!
//! ```text
//! Jx = sx Iᵢ(x) ρⱼ(y)        Jy = sy ρᵢ(x) Iⱼ(y)        ∇·J = (sx + sy) ρᵢ(x) ρⱼ(y)        eq. (4)
//! ```
//!
//! where ρ is a profile's charge and I its integral. Any combination of modes is then three small
//! tables of coefficients, one for each part, and everything that acts on it does so one axis at a
//! time. The equation is that of docs/method/whole-panel.md.

use super::overlaps::{LEAST_DISTANCE, Overlaps, SpectrumTable, TwoSides};
use super::side_rule::SideRule;
use super::{
    Footprint, Functions, KernelSplit, MetalBasis, Metallization, ParentBasis, Part, Piece, Placed,
    Resizable, Tests,
};
use crate::cell::mom::gaussians::Tail;
use crate::cell::mom::{CHARGE, CURRENT, Family, Mode, Profiles, affordable_order, modes};
use crate::cell::split::{LineSums, Placement, Reading, coarse_order};
use crate::cell::{Accuracy, CellModel, NoStore, PatchCell, Settings, Solver, Workload};
use crate::math::C64;
use crate::math::single::{Factor, add_product, padded, zeros};
use crate::media::Kernel;
use crate::progress::Silent;
use faer::Mat;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Each level of refinement adds so many profiles along each side.
const ORDERS_PER_LEVEL: usize = 4;
/// The levels. Training costs the sixth power of the order, so there are few.
const LEVELS: usize = 3;

/// A patch's Gaussians with itself are all kept down to this ln τ, as in `split`'s tight kernels.
const THINNED_BELOW: f64 = -10.5;

/// A cell of upright rectangles.
#[derive(Clone)]
pub struct Rectangles {
    /// The patches, as they would be if centred.
    pub cell: PatchCell,
    /// The centre of each, from that of the cell.
    pub offsets_mm: Vec<[f64; 2]>,
    /// Whether the cell is just those patches: centred, one to a level, on a rectangular lattice.
    pub is_centred: bool,
    /// The order of the plain Chebyshev basis, if the user forces one.
    pub basis_order: Option<usize>,
}

impl MetalBasis for Rectangles {
    fn name(&self) -> &'static str {
        "profiles"
    }

    fn elements(&self) -> Vec<Metallization> {
        let patches = self.cell.patches.iter();
        patches
            .map(|own| Metallization { on_layer: own.on_layer, sheet_ohm: own.sheet_ohm })
            .collect()
    }

    fn first_term(&self) -> usize {
        0
    }

    fn fine_solver(&self) -> Option<Box<dyn Solver>> {
        let settings = Settings { accuracy: Accuracy::Fine, ..Settings::default() };
        let applies = self.is_centred && self.basis_order.is_none();
        applies.then(|| self.cell.prepare(settings, Workload::Few, &NoStore, &Silent))
    }

    fn parent(&self, split: &KernelSplit, refinement: usize) -> Option<Arc<dyn ParentBasis>> {
        let profiles = match self.basis_order {
            Some(order) => (refinement == 0).then(|| Profiles::new(Family::Plain, order))?,
            None => {
                let largest: Vec<f64> =
                    self.cell.parameters().iter().map(|parameter| parameter.bounds[1]).collect();
                let order = coarse_order(&self.cell, split.frequency, &largest)
                    + ORDERS_PER_LEVEL * refinement;

                let affordable = order <= affordable_order(self.cell.patches.len());
                let exists = refinement == 0 || (refinement < LEVELS && affordable);
                exists.then(|| Profiles::new(Family::Graded, order))?
            }
        };
        Some(Arc::new(ProfileProducts::new(self.offsets_mm.clone(), profiles, split)))
    }
}

/// The modes of one order on every patch.
struct ProfileProducts {
    offsets_mm: Vec<[f64; 2]>,
    order: usize,
    modes: Vec<Mode>,
    /// The modes themselves.
    parents: Arc<Functions>,
    line_sums: LineSums,
    spectra: SpectrumTable,
    rule: SideRule,
}

/// The coefficients of some combinations of `modes`: by part, then profile along y, then along x.
fn on_profiles(order: usize, modes: &[Mode], coefficients: &DMatrix<f64>) -> Functions {
    let block = padded(order * order);
    let mut terms = DMatrix::zeros(Part::ALL.len() * block, coefficients.ncols());
    for (mode, row) in modes.iter().zip(coefficients.row_iter()) {
        let [charge, along_x, along_y] = mode.shares;
        let [i, j] = mode.profiles;
        for (part, share) in [along_x, along_y, charge].into_iter().enumerate() {
            let mut term = terms.row_mut(part * block + j * order + i);
            term += row * share;
        }
    }
    Functions::new(&terms)
}

/// The Gaussians between two patches.
struct Gaussians {
    weights: Vec<Kernel>,
    span: Span,
}

/// What their overlaps are found from.
enum Span {
    /// A patch with itself, which has so many consecutive Gaussians before the sparse ones.
    Own { at: Placement, consecutive: usize },
    /// The sides of two patches along x, and along y.
    Mutual([TwoSides; 2]),
}

impl ProfileProducts {
    fn new(offsets_mm: Vec<[f64; 2]>, profiles: Profiles, split: &KernelSplit) -> Self {
        let order = profiles.count();
        let mut modes = modes(order);
        modes.sort_by_key(|mode| !mode.is_loop());
        let identity = DMatrix::identity(modes.len(), modes.len());

        let [along_x, along_y] = split.lattice.period_mm;
        let longest_mm = along_x.max(along_y);
        Self {
            offsets_mm,
            order,
            parents: Arc::new(on_profiles(order, &modes, &identity)),
            modes,
            rule: SideRule::new(&profiles, split.max_wavenumber() * longest_mm),
            spectra: SpectrumTable::new(profiles.clone(), longest_mm / along_x.min(along_y)),
            line_sums: LineSums::new(profiles, split.lattice),
        }
    }

    fn bounds_mm(&self, element: usize, values: &[f64]) -> [[f64; 2]; 2] {
        let centre_mm = self.offsets_mm[element];
        [0, 1].map(|axis| [-0.5, 0.5].map(|end| centre_mm[axis] + end * values[2 * element + axis]))
    }

    fn functions<'a>(&'a self, piece: Placed<'a>) -> &'a Arc<Functions> {
        piece.functions.unwrap_or(&self.parents)
    }

    /// All Gaussians of a patch with itself, with the narrow ones thinned out.
    fn own_gaussians(&self, split: &KernelSplit, patch: Placed) -> Gaussians {
        let mut tail = Tail { weights: split.tail([patch.element; 2]).weights.clone() };
        if let Some(sheet) = split.sheet(patch.element) {
            tail.add_sheet(sheet, split.widest());
        }

        let at = Placement {
            sides_mm: sides_mm(patch),
            cell_phasors: [C64::ONE; 2],
            first_term: split.first_term(),
        };
        let consecutive = self.line_sums.terms_needed(at, 0, THINNED_BELOW);
        let mut weights = Vec::new();
        tail.thinned(consecutive, &mut weights);

        Gaussians { weights, span: Span::Own { at, consecutive } }
    }

    /// The Gaussians that reach from one patch to another.
    fn mutual_gaussians(
        &self,
        split: &KernelSplit,
        patches: [Placed; 2],
        shift_mm: [f64; 2],
    ) -> Gaussians {
        let elements = patches.map(|patch| patch.element);
        let bounds_mm = patches.map(|patch| self.bounds_mm(patch.element, patch.values));
        let [along_x, along_y] = split.lattice.period_mm;
        let least_mm = LEAST_DISTANCE * along_x.min(along_y);
        let widths =
            split.widths_reaching(split.distance_mm(elements, bounds_mm, shift_mm).max(least_mm));

        let [test_centre, source_centre] = elements.map(|element| self.offsets_mm[element]);
        let sides = [0, 1].map(|axis| TwoSides {
            sides_mm: patches.map(|patch| sides_mm(patch)[axis]),
            apart_mm: shift_mm[axis] + source_centre[axis] - test_centre[axis],
        });
        let weights = split.tail(elements).weights[..widths.len()].to_vec();
        Gaussians { weights, span: Span::Mutual(sides) }
    }

    fn gaussians(
        &self,
        split: &KernelSplit,
        patches: [Placed; 2],
        shift_mm: [f64; 2],
    ) -> Gaussians {
        if patches[0].element == patches[1].element && shift_mm == [0.0; 2] {
            self.own_gaussians(split, patches[0])
        } else {
            self.mutual_gaussians(split, patches, shift_mm)
        }
    }

    /// Their overlaps along one axis, or the slopes of those with respect to the tested side. A patch
    /// with itself has but one side, so there the source moves too.
    fn overlaps(
        &self,
        split: &KernelSplit,
        gaussians: &Gaussians,
        reading: Reading,
        axis: usize,
    ) -> Overlaps {
        let terms = gaussians.weights.len();
        match gaussians.span {
            Span::Own { at, consecutive } => {
                let period_mm = split.lattice.period_mm[axis];
                Overlaps::on_one_side(
                    &self.line_sums,
                    reading,
                    axis,
                    at,
                    period_mm,
                    [consecutive, terms],
                )
            }
            Span::Mutual(sides) => {
                self.spectra.overlaps(reading, &split.widths_reaching(0.0)[..terms], sides[axis])
            }
        }
    }

    /// The size of what [`Self::add_potentials`] gives for so many source functions.
    fn potentials_len(&self, sources: usize) -> usize {
        self.order * self.order * 2 * padded(sources)
    }

    /// The block of so many `sources`, from their potentials for one part after another.
    fn tested(&self, test: &Functions, sources: usize, potentials: &[f32]) -> Mat<C64> {
        let products = self.order * self.order;
        let count = padded(sources);
        let mut block = zeros(test.count * 2 * count);
        for (part, potentials) in potentials.chunks_exact(self.potentials_len(sources)).enumerate()
        {
            let coefficients = &test.by_function[part * padded(products)..];
            let tested = Factor::new(coefficients, [test.count, products], 3 * padded(products));
            add_product(&mut block, tested, potentials, 2 * count);
        }

        Mat::from_fn(test.count, sources, |row, column| {
            let real = row * 2 * count + column;
            C64::new(block[real].into(), block[real + count].into())
        })
    }

    /// Adds the potential that each `source` function makes on each product of tested profiles, through
    /// Gaussians with these `weights` and these `overlaps` along x and y.
    fn add_potentials(
        &self,
        weights: &[Kernel],
        overlaps: [&Overlaps; 2],
        source: &Functions,
        out: &mut [f32],
    ) {
        let parts = out.chunks_exact_mut(self.potentials_len(source.count));
        for (part, out) in Part::ALL.into_iter().zip(parts) {
            self.add_part(weights, overlaps, part, source, out);
        }
    }

    /// The same for one part. `out` is by profile along y, then along x, then the real and the imaginary
    /// part, then function.
    fn add_part(
        &self,
        weights: &[Kernel],
        overlaps: [&Overlaps; 2],
        part: Part,
        source: &Functions,
        out: &mut [f32],
    ) {
        let order = self.order;
        let terms = weights.len();
        let count = padded(source.count);
        let [kind_x, kind_y] =
            [0, 1].map(|axis| if part.flows_along(axis) { CURRENT } else { CHARGE });

        // The weights go with the overlaps along x, so that one product sums over the Gaussians too.
        let mut along_x = Vec::with_capacity(2 * order * terms * order);
        for tested in 0..order {
            for component in [|weight: C64| weight.re, |weight: C64| weight.im] {
                for (term, weight) in weights.iter().enumerate() {
                    let weight = component(part.of(weight)) as f32;
                    let row = overlaps[0].row(term, kind_x, tested);
                    along_x.extend(row.iter().map(|overlap| overlap * weight));
                }
            }
        }
        let along_x = Factor::new(&along_x, [2 * order, terms * order], terms * order);

        let coefficients = &source.by_term[part as usize * padded(order * order) * count..];
        let mut halfway = zeros(terms * order * count);
        for (tested, out) in out.chunks_exact_mut(2 * order * count).take(order).enumerate() {
            halfway.fill(0.0);
            let along_y = overlaps[1].by_term(kind_y, tested);
            add_product(&mut halfway, along_y, coefficients, order * count);
            add_product(out, along_x, &halfway, count);
        }
    }
}

fn sides_mm(patch: Placed) -> [f64; 2] {
    [0, 1].map(|axis| patch.values[2 * patch.element + axis])
}

impl ParentBasis for ProfileProducts {
    fn pieces(&self, values: &[f64]) -> Result<Vec<Piece>, String> {
        let piece = |element: usize| Piece {
            bounds_mm: self.bounds_mm(element, values),
            sizes_mm: [values[2 * element], values[2 * element + 1]],
            topology: 0,
            parent_count: self.modes.len(),
        };
        Ok((0..self.offsets_mm.len()).map(piece).collect())
    }

    fn class(&self, function: usize) -> usize {
        let mode = &self.modes[function];
        2 * mode.parities() + usize::from(mode.is_loop())
    }

    fn combine(&self, coefficients: &DMatrix<f64>) -> Functions {
        on_profiles(self.order, &self.modes, coefficients)
    }

    fn near(
        &self,
        split: &KernelSplit,
        test: Placed,
        source: Placed,
        shift_mm: [f64; 2],
    ) -> Mat<C64> {
        let gaussians = self.gaussians(split, [test, source], shift_mm);
        let overlaps = [0, 1].map(|axis| self.overlaps(split, &gaussians, Reading::Value, axis));
        let [test, source] = [test, source].map(|patch| self.functions(patch));

        let mut potentials = zeros(Part::ALL.len() * self.potentials_len(source.count));
        self.add_potentials(&gaussians.weights, overlaps.each_ref(), source, &mut potentials);
        self.tested(test, source.count, &potentials)
    }

    fn resizable(&self) -> Option<&dyn Resizable> {
        Some(self)
    }

    fn footprint(&self, piece: Placed, tests: [&dyn Tests; 2]) -> Footprint {
        let sides = [0, 1].map(|axis| {
            let centre_mm = self.offsets_mm[piece.element][axis];
            self.rule.integrate(tests[axis], centre_mm, sides_mm(piece)[axis])
        });
        let functions = Arc::clone(self.functions(piece));
        Footprint::separable(tests.map(Tests::count), self.order, sides, functions)
    }

    fn footprint_bytes(&self, tests: [usize; 2], _functions: usize) -> usize {
        let [columns, rows] = tests;
        2 * (self.order * (padded(columns) + padded(rows)) + columns * padded(self.order))
            * size_of::<f32>()
    }
}

impl Resizable for ProfileProducts {
    fn near_slopes(
        &self,
        split: &KernelSplit,
        test: Placed,
        sources: &[(Placed, [f64; 2])],
    ) -> [Mat<C64>; 2] {
        let functions = self.functions(test);
        let mut potentials =
            [(); 2].map(|()| zeros(Part::ALL.len() * self.potentials_len(functions.count)));

        for &(source, shift_mm) in sources {
            let mut gaussians = self.gaussians(split, [test, source], shift_mm);
            if matches!(gaussians.span, Span::Own { .. }) {
                // By symmetry, the tested side has half of the slope.
                gaussians.weights.iter_mut().for_each(|weight| *weight = *weight * C64::from(0.5));
            }

            let [[x, y], [x_slope, y_slope]] = [Reading::Value, Reading::Slope]
                .map(|reading| [0, 1].map(|axis| self.overlaps(split, &gaussians, reading, axis)));
            for (overlaps, out) in [[&x_slope, &y], [&x, &y_slope]].into_iter().zip(&mut potentials)
            {
                self.add_potentials(&gaussians.weights, overlaps, self.functions(source), out);
            }
        }
        potentials.map(|potentials| self.tested(functions, functions.count, &potentials))
    }
}

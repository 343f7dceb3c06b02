//! The few combinations of parent functions that a panel's currents need.
//!
//! A neighbour's near field is no plane wave from the feed. So some of the layout's own cells are
//! solved under Bloch waves from the whole Brillouin zone, with each element driven alone. The leading
//! singular vectors of those currents, in the norm of stored energy, are the functions: eq. (10) of
//! docs/method/whole-panel.md.

use super::periodic::PeriodicCell;
use super::pieces::{Family, FamilyFunctions, Metal};
use crate::math::{C64, distinct, extent};
use crate::panel::Layout;
use crate::progress::Progress;
use faer::Mat;
use faer::linalg::solvers::Solve;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

/// The cells of each family that are solved, and the Bloch waves that they share among them. More cost
/// time; with too few, the check against the cell solver asks for more functions.
pub const CELLS: usize = 12;
const WAVES: usize = 36;

/// The share of itself that is added to the diagonal of the energy's matrix, so that rounding cannot
/// take away its being positive.
const DIAGONAL_MARGIN: f64 = 1e-5;

/// For each family, a column of parent coefficients for each function, the most important first.
pub struct Trained(BTreeMap<Family, DMatrix<f64>>);

/// The currents of one cell: for each element, a column of parent coefficients for each solve.
type Snapshots = Vec<DMatrix<C64>>;

impl Trained {
    /// Trains on some of the `metal`'s cells. It gives `None` if their solves broke down.
    pub fn new(metal: &Metal, progress: &dyn Progress) -> Option<Self> {
        let mut members: BTreeMap<Family, Vec<usize>> = BTreeMap::new();
        for piece in 0..metal.pieces.len() {
            members.entry(metal.family(piece)).or_default().push(metal.cell(piece));
        }

        // Each cell is solved under as many waves as its smallest family needs.
        let mut waves: BTreeMap<usize, usize> = BTreeMap::new();
        for cells in members.values() {
            let chosen = spread_out(metal, cells);
            for &cell in &chosen {
                let count = waves.entry(cell).or_default();
                *count = (*count).max(WAVES.div_ceil(chosen.len()));
            }
        }
        let solved: BTreeMap<usize, Snapshots> = waves
            .into_par_iter()
            .map(|(cell, count)| (cell, snapshots(metal, cell, count, progress)))
            .collect();

        let roots: BTreeMap<Family, Option<DMatrix<f64>>> = members
            .par_iter()
            .map(|(&family, cells)| (family, energy_root(metal, family, cells)))
            .collect();
        let roots: BTreeMap<Family, DMatrix<f64>> =
            roots.into_iter().map(|(family, root)| Some((family, root?))).collect::<Option<_>>()?;

        let samples = weighted_samples(metal, &solved, &roots);
        let ranked = |(family, samples): (Family, Vec<f64>)| {
            let root = &roots[&family];
            let samples = DMatrix::from_vec(root.nrows(), samples.len() / root.nrows(), samples);
            Some((family, leading_functions(metal, root, &samples)?))
        };
        samples.into_par_iter().map(ranked).collect::<Option<_>>().map(Self)
    }

    /// The first `count` functions of each family, or all that it has.
    pub fn first(&self, metal: &Metal, count: usize) -> FamilyFunctions {
        let combined = |(&family, ranked): (&Family, &DMatrix<f64>)| {
            let kept = ranked.columns(0, count.min(ranked.ncols())).into_owned();
            (family, Arc::new(metal.parent.combine(&kept)))
        };
        self.0.iter().map(combined).collect()
    }
}

/// A measure of how unlike two cells are. Sizes and angles both count by their share of their own range.
pub struct Likeness {
    ranges: Vec<f64>,
}

impl Likeness {
    /// For the cells of a layout.
    pub fn new(layout: &Layout) -> Self {
        let range = |parameter: usize| {
            let [least, greatest] = extent(layout.iter().map(|values| values[parameter]));
            if greatest > least { greatest - least } else { 1.0 }
        };
        Self { ranges: (0..layout[0].len()).map(range).collect() }
    }

    /// The square of the distance between two cells' values.
    pub fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        first
            .iter()
            .zip(second)
            .zip(&self.ranges)
            .map(|((a, b), range)| ((a - b) / range).powi(2))
            .sum()
    }
}

/// Up to [`CELLS`] of some cells, no two alike. Each is the farthest from those before it, so the
/// extremes of the layout are among them.
fn spread_out(metal: &Metal, cells: &[usize]) -> Vec<usize> {
    let likeness = Likeness::new(metal.layout);
    let mut chosen = Vec::new();
    let mut distances = vec![f64::INFINITY; cells.len()];
    let mut next = cells.len() / 2;
    while chosen.len() < CELLS && distances[next] > 0.0 {
        let values = &metal.layout[cells[next]];
        chosen.push(cells[next]);
        for (distance, &cell) in distances.iter_mut().zip(cells) {
            *distance = distance.min(likeness.distance(values, &metal.layout[cell]));
        }
        next =
            (0..cells.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or(next);
    }
    chosen
}

/// One cell's currents under so many Bloch waves, each of which drives each element along x and y.
fn snapshots(metal: &Metal, cell: usize, waves: usize, progress: &dyn Progress) -> Snapshots {
    let periodic = PeriodicCell::new(metal, cell, None);
    let drives = 2 * periodic.unknowns.len();
    let mut snapshots: Snapshots =
        periodic.unknowns.iter().map(|own| DMatrix::zeros(own.len(), waves * drives)).collect();

    // In a cell of over half a wavelength, a feed's own wave may lie outside the first zone.
    let k0 = metal.split.frequency.wavenumber();
    let limits = metal.split.lattice.period_mm.map(|period_mm| (PI / period_mm).max(k0));
    let mut rng = fastrand::Rng::with_seed(cell as u64);

    for wave in 0..waves {
        progress.stop_if_cancelled();
        let system = periodic.under(limits.map(|limit| limit * (2.0 * rng.f64() - 1.0)));
        let excitations = Mat::from_fn(system.spectra.len(), drives, |row, drive| {
            let is_driven = periodic.unknowns[drive / 2].contains(&row);
            if is_driven { system.spectra[row][drive % 2].conj() } else { C64::ZERO }
        });

        let currents = system.matrix.partial_piv_lu().solve(excitations);
        for (snapshots, unknowns) in snapshots.iter_mut().zip(&periodic.unknowns) {
            for drive in 0..drives {
                let own = &currents.col_as_slice(drive)[unknowns.clone()];
                snapshots.column_mut(wave * drives + drive).copy_from_slice(own);
            }
        }
    }
    snapshots
}

/// U, for which UᵀU is the stored energy of the parent functions on a middling piece of a family.
fn energy_root(metal: &Metal, family: Family, cells: &[usize]) -> Option<DMatrix<f64>> {
    let area = |&piece: &usize| {
        metal.pieces[piece].bounds_mm.map(|[low, high]| high - low).iter().product::<f64>()
    };
    let mut pieces: Vec<usize> =
        cells.iter().map(|&cell| metal.of_cell(cell).start + family.element).collect();
    pieces.sort_by(|a, b| area(a).total_cmp(&area(b)));

    let placed = metal.placed(pieces[pieces.len() / 2], None);
    let energy = metal.parent.near(&metal.split.stored_energy(), placed, placed, [0.0; 2]);
    let energy = DMatrix::from_fn(energy.nrows(), energy.ncols(), |row, column| {
        energy[(row, column)].re * if row == column { 1.0 + DIAGONAL_MARGIN } else { 1.0 }
    });
    Some(energy.cholesky()?.l().transpose())
}

/// For each family, the real and imaginary parts of U times each snapshot, column after column. Each
/// solve is scaled to unit energy in its whole cell, so that a sharp resonance does not decide alone.
fn weighted_samples(
    metal: &Metal,
    solved: &BTreeMap<usize, Snapshots>,
    roots: &BTreeMap<Family, DMatrix<f64>>,
) -> BTreeMap<Family, Vec<f64>> {
    let mut samples: BTreeMap<Family, Vec<f64>> = BTreeMap::new();
    for (&cell, snapshots) in solved {
        let families: Vec<Family> = metal.of_cell(cell).map(|piece| metal.family(piece)).collect();
        let weigh = |(family, own): (&Family, &DMatrix<C64>)| {
            [own.map(|value| value.re), own.map(|value| value.im)].map(|part| &roots[family] * part)
        };
        let weighted: Vec<[DMatrix<f64>; 2]> = families.iter().zip(snapshots).map(weigh).collect();

        for solve in 0..snapshots[0].ncols() {
            let energy: f64 =
                weighted.iter().flatten().map(|part| part.column(solve).norm_squared()).sum();
            if !energy.is_normal() {
                continue;
            }
            for (&family, parts) in families.iter().zip(&weighted) {
                let columns = samples.entry(family).or_default();
                for part in parts {
                    columns.extend(part.column(solve).iter().map(|value| value / energy.sqrt()));
                }
            }
        }
    }
    for &family in roots.keys() {
        samples.entry(family).or_default();
    }
    samples
}

/// The left singular vectors of some `samples`, taken back to parent coefficients. Each
/// [class](crate::cell::currents::ParentBasis::class) has its own.
fn leading_functions(
    metal: &Metal,
    root: &DMatrix<f64>,
    samples: &DMatrix<f64>,
) -> Option<DMatrix<f64>> {
    if samples.is_empty() {
        return None;
    }

    let size = root.nrows();
    let mut ranked: Vec<(f64, Vec<f64>)> = Vec::new();
    for class in distinct((0..size).map(|function| metal.parent.class(function))) {
        let rows: Vec<usize> = (0..size).filter(|&row| metal.parent.class(row) == class).collect();
        let svd = samples.select_rows(&rows).svd(true, false);
        for (&value, vector) in svd.singular_values.iter().zip(svd.u?.column_iter()) {
            let mut whole = vec![0.0; size];
            for (&row, &entry) in rows.iter().zip(&vector) {
                whole[row] = entry;
            }
            ranked.push((value, whole));
        }
    }

    ranked.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let vectors = DMatrix::from_fn(size, ranked.len(), |row, column| ranked[column].1[row]);
    root.solve_upper_triangular(&vectors)
}

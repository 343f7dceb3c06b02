//! The near part of the matrix, by quadrature.
//!
//! Every source is integrated closely, and all are tested at the same few points, so the errors of the
//! test cancel wherever the whole field is smooth. Close by, a facet is swept line by line along its
//! longer way, each line with a sinh transformation that undoes 1/ρ.

use super::kernels::{Kernels, Near};
use super::mesh::{Facet, Mesh, Sample};
use crate::geometry::plane::{Point, distance_to};
use crate::math::C64;
use crate::math::dense::vectorized;
use crate::math::logarithmic::ma_rokhlin_wandzura;
use crate::math::quadrature::unit_gauss;
use crate::media::Lattice;
use faer::Mat;
use std::sync::LazyLock;

/// From these distances on, in its own lengths, a facet's fine and its coarse rule will do.
const FINE_FROM: f64 = 0.7;
const COARSE_FROM: f64 = 2.0;

/// What a facet's charge and its four halves make at one point.
#[derive(Clone, Copy, Default)]
struct Potentials {
    scalar: C64,
    /// The real and the imaginary parts, by half and axis.
    vector: [[f64; 8]; 2],
}

impl Potentials {
    #[inline(always)]
    fn add(&mut self, near: &Near, point: Point, sample: &Sample) {
        let kernel = near.at((sample.at - point).norm_squared());
        self.scalar += kernel.scalar * sample.weight;
        for k in 0..8 {
            self.vector[0][k] += kernel.vector.re * sample.halves[k / 2][k % 2];
            self.vector[1][k] += kernel.vector.im * sample.halves[k / 2][k % 2];
        }
    }
}

/// A rule on (0, 1) for a function with a peak of some `width` at `middle`, of at least so many points.
#[inline(always)]
fn peaked(middle: f64, width: f64, least: usize) -> impl Iterator<Item = (f64, f64)> {
    let asinh = |x: f64| (x + (x * x + 1.0).sqrt()).ln();
    let (from, to) = (-asinh(middle / width), asinh((1.0 - middle) / width));
    unit_gauss(((1.6 + 0.85 * (to - from)) as usize).clamp(least, 16)).iter().map(
        move |&(x, weight)| {
            let growth = (from + (to - from) * x).exp();
            (
                middle + width * (growth - growth.recip()) / 2.0,
                weight * (to - from) * width * (growth + growth.recip()) / 2.0,
            )
        },
    )
}

/// The potentials of a facet at a point that is close to it, or on it.
#[inline(always)]
fn swept(facet: &Facet, near: &Near, point: Point) -> Potentials {
    static LOGARITHMIC: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| ma_rokhlin_wandzura(4));
    let (inner, steps) = (usize::from(facet.lengths[1] > facet.lengths[0]), facet.steps);
    let outer = 1 - inner;
    let clamped = |axis: usize, place: f64| {
        place.clamp(steps[axis].start, steps[axis].start + steps[axis].length)
    };
    // The nearest place, in the block's own coordinates, which are regular.
    let mut nearest = steps.map(|step| step.start + step.length / 2.0);
    let (mut at, mut tangents) = facet.block.at(nearest);
    for _ in 0..2 {
        let (away, [along, across]) = (point - at, [tangents[inner], tangents[outer]]);
        let moved = |line: f64| {
            let place = clamped(
                inner,
                nearest[inner]
                    + (away - across * (line - nearest[outer])).dot(&along) / along.norm_squared(),
            );
            (place, away - along * (place - nearest[inner]))
        };
        let (place, left) =
            moved(clamped(outer, nearest[outer] + along.perp(&away) / along.perp(&across)));
        (nearest[inner], nearest[outer]) =
            (place, clamped(outer, nearest[outer] + left.dot(&across) / across.norm_squared()));
        (at, tangents) = facet.block.at(nearest);
    }
    // A peak at some place and distance, as its middle and width in u or v.
    let peak = |axis: usize, place: f64, away: Point| {
        let reach = ((away.norm_squared() + near.height_mm * near.height_mm)
            / tangents[axis].norm_squared())
        .sqrt();
        let (step, middle) = (steps[axis], steps[axis].inverse(place));
        let inward = if middle < 0.5 { place + reach } else { place - reach };
        (
            middle,
            (step.inverse(inward) - middle).abs()
                * (reach / (clamped(axis, inward) - place).abs().max(1e-300)).max(1.0),
        )
    };
    let (mut potentials, mut lines, mut count) = (Potentials::default(), [(0.0, 0.0); 16], 0);
    let mut add_line = |line: (f64, f64)| (lines[count], count) = (line, count + 1);
    let (middle, width) = peak(outer, nearest[outer], point - at);
    if width < 2e-3 {
        for (length, &(x, weight)) in [-middle, 1.0 - middle]
            .into_iter()
            .flat_map(|length| LOGARITHMIC.iter().map(move |node| (length, node)))
        {
            add_line((middle + length * x, weight * length.abs()));
        }
    } else {
        peaked(middle, width, facet.points[outer]).for_each(add_line);
    }
    for &(line, line_weight) in &lines[..count] {
        let away = point - at - tangents[outer] * (steps[outer].at(line).0 - nearest[outer]);
        let place = clamped(
            inner,
            nearest[inner] + away.dot(&tangents[inner]) / tangents[inner].norm_squared(),
        );
        let (middle, width) = peak(inner, place, away - tangents[inner] * (place - nearest[inner]));
        for (along, weight) in peaked(middle, width.max(1e-7), facet.points[inner] + 1) {
            potentials.add(
                near,
                point,
                &facet.sample(
                    if inner == 0 { [along, line] } else { [line, along] },
                    weight * line_weight,
                ),
            );
        }
    }
    potentials
}

/// The coupling of two facets' charges, and of each two of their halves. The source is moved by `shift`.
#[inline(always)]
fn coupling(
    tested: &Facet,
    source: &Facet,
    shift: Point,
    near: &Near,
    range_mm: f64,
) -> (C64, [[C64; 4]; 4]) {
    let (mut scalar, mut vector, length) =
        (C64::ZERO, [[C64::ZERO; 4]; 4], source.lengths[0].max(source.lengths[1]));
    for test in &tested.coarse {
        let (point, mut potentials) = (test.at - shift, Potentials::default());
        let apart = (distance_to(point, source.spine) - source.girth).max(0.0);
        let distance = (apart * apart + near.height_mm * near.height_mm).sqrt();
        if apart > range_mm {
            continue;
        } else if distance < FINE_FROM * length {
            potentials = swept(source, near, point);
        } else {
            for sample in
                if distance < COARSE_FROM * length { &source.fine } else { &source.coarse }
            {
                potentials.add(near, point, sample);
            }
        }
        scalar += potentials.scalar * test.weight;
        for (row, half) in vector.iter_mut().zip(&test.halves) {
            for (j, sum) in row.iter_mut().enumerate() {
                let [re, im] = &potentials.vector;
                *sum += C64::new(
                    half.x * re[2 * j] + half.y * re[2 * j + 1],
                    half.x * im[2 * j] + half.y * im[2 * j + 1],
                );
            }
        }
    }
    (scalar, vector)
}

/// Adds the near part and the metal's own impedance: that of the currents to `z`, and that of each two
/// facets' charges to `charges`. Each entry is the mean of the two ways round, which keeps reciprocity.
pub fn add(
    mesh: &Mesh,
    kernels: &Kernels,
    (lattice, bloch): (Lattice, [f64; 2]),
    z: &mut Mat<C64>,
    charges: &mut Mat<C64>,
) {
    let circle = |facet: &Facet| {
        (
            (facet.spine[0] + facet.spine[1]) / 2.0,
            (facet.spine[1] - facet.spine[0]).norm() / 2.0 + facet.girth,
        )
    };
    let circles: Vec<(Point, f64)> = mesh.facets.iter().map(circle).collect();
    let widest = circles.iter().map(|(centre, radius)| centre.norm() + radius).fold(0.0, f64::max);
    let shifts =
        lattice.bravais().within([0.0; 2], 2.0 * widest + kernels.near_mm).map(Point::from);
    let shifts: Vec<(Point, C64)> =
        shifts.map(|shift| (shift, C64::cis(-shift.dot(&Point::from(bloch))))).collect();
    let mut enter = |tested: &Facet, source: &Facet, turn: C64, vector: [[C64; 4]; 4]| {
        for (test, row) in
            tested.owners.iter().zip(vector).filter_map(|(owner, row)| Some(((*owner)?, row)))
        {
            for (owner, entry) in
                source.owners.iter().zip(row).filter_map(|(owner, entry)| Some(((*owner)?, entry)))
            {
                let factor = test.flux.conj() * owner.flux * turn / 2.0;
                z[(test.unknown, owner.unknown)] += entry * factor;
                z[(owner.unknown, test.unknown)] += entry * factor.conj();
            }
        }
    };
    for (i, tested) in mesh.facets.iter().enumerate() {
        if let Some(sheet) = tested.sheet {
            let overlaps = tested.overlaps(sheet);
            enter(
                tested,
                tested,
                C64::ONE,
                overlaps.map(|row| {
                    row.map(|overlap| sheet.impedance * overlap * lattice.cell_area_mm2())
                }),
            );
        }
        for (j, source) in mesh.facets.iter().enumerate() {
            let (apart, within) =
                (circles[i].0 - circles[j].0, circles[i].1 + circles[j].1 + kernels.near_mm);
            for &(shift, turn) in
                shifts.iter().filter(|(shift, _)| (apart - shift).norm_squared() < within * within)
            {
                let near = kernels.near(tested.level, source.level);
                let (scalar, vector) = vectorized(
                    #[inline(always)]
                    || coupling(tested, source, shift, near, kernels.near_mm),
                );
                enter(tested, source, turn, vector);
                charges[(i, j)] += scalar * turn / 2.0;
                charges[(j, i)] += scalar * turn.conj() / 2.0;
            }
        }
    }
}

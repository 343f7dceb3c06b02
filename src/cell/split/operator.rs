//! The full matrix times a current, without the matrix.
//!
//! Every term of Z is a function of the x profiles times a function of the y profiles, so a product
//! with Z costs the cube of the order, where its factorization would cost the sixth power.

use super::Problem;
use super::field::{Field, PatchBlocks};
use super::lanes::{Lanes, add_scaled, from_waves, fuse_scaled, of_parity, times};
use super::line_sums::{LineSums, TailTerms};
use crate::cell::Matrix;
use crate::cell::mom::{CHARGE, CURRENT, Excitation, Pairs, Reading, Spectra};
use crate::math::dense::vectorized;
use crate::media::{Kernel, SpectralGreen};

/// The orders at which Z can be applied.
pub const ORDERS: [usize; 5] = [12, 16, 20, 24, 32];

/// The lowest order of a coarse solve. Currents of that order take a shorter way.
pub const LOW_ORDER: usize = 8;

/// Z for one cell at one order.
pub struct Operator<'a> {
    problem: Problem<'a>,
    sums: &'a LineSums,
    wavenumbers: [Vec<f64>; 2],
    /// For each patch, along x and y.
    spectra: Vec<[Spectra; 2]>,
    tails: Vec<TailTerms>,
}

/// A value for each profile, by parity.
type Line<T, const HALF: usize> = [[T; HALF]; 2];

impl<'a> Operator<'a> {
    /// `sums` must be of [`LOW_ORDER`] or of one of [`ORDERS`].
    pub fn new(problem: Problem<'a>, sums: &'a LineSums) -> Self {
        let mut tails = vec![TailTerms::default(); problem.cell.patches.len()];
        for (patch, terms) in tails.iter_mut().enumerate() {
            sums.terms(&problem.kernels.tails[patch], problem.placement(patch), terms);
        }
        let mut operator =
            Self { problem, sums, wavenumbers: problem.wavenumbers(), spectra: Vec::new(), tails };
        let empty = vec![Default::default(); operator.tails.len()];
        operator.spectra =
            operator.with_axis(operator.with_axis(empty, 0, Reading::Value), 1, Reading::Value);
        operator
    }

    /// Replaces every patch's spectra along one axis.
    fn with_axis(
        &self,
        mut spectra: Vec<[Spectra; 2]>,
        axis: usize,
        reading: Reading,
    ) -> Vec<[Spectra; 2]> {
        for (patch, spectra) in spectra.iter_mut().enumerate() {
            let (side, along) =
                (self.problem.sides_mm[2 * patch + axis], self.wavenumbers[axis].iter().copied());
            vectorized(
                #[inline(always)]
                || self.sums.profiles.evaluate(reading, side, along, &mut spectra[axis]),
            );
        }
        spectra
    }

    /// The order of the fields that it gives.
    pub fn order(&self) -> usize {
        self.sums.profiles.count()
    }

    /// The incident field, b.
    pub fn incident(&self, excitation: &Excitation) -> Field {
        self.incident_on(&self.spectra, excitation)
    }

    fn incident_on(&self, testing: &[[Spectra; 2]], excitation: &Excitation) -> Field {
        let mut field = Field::new(self.spectra.len(), self.order());
        let [m, n] = self.problem.specular_place(&self.wavenumbers);
        for (patch, [x, y]) in testing.iter().enumerate() {
            let [along_x, along_y] =
                [[1.0, 0.0], [0.0, 1.0]].map(|j| from_waves(excitation.sources(patch, j)));
            for (i, (x_charge, x_current)) in
                x.at(m, CHARGE).iter().zip(x.at(m, CURRENT)).enumerate()
            {
                for (j, (y_charge, y_current)) in
                    y.at(n, CHARGE).iter().zip(y.at(n, CURRENT)).enumerate()
                {
                    field.deposit(patch, [i, j], [x_current * y_charge, 0.0], &along_x);
                    field.deposit(patch, [i, j], [0.0, x_charge * y_current], &along_y);
                }
            }
        }
        field
    }

    /// Z times `currents`, whose order is no higher than this one.
    pub fn apply(&self, currents: &Field) -> Field {
        match self.order() {
            12 if currents.order() == LOW_ORDER => {
                self.apply_sized::<{ LOW_ORDER / 2 }, 6>(currents)
            }
            12 => self.apply_sized::<6, 6>(&currents.raised(12)),
            16 => self.apply_sized::<8, 8>(&currents.raised(16)),
            20 => self.apply_sized::<10, 10>(&currents.raised(20)),
            24 => self.apply_sized::<12, 12>(&currents.raised(24)),
            _ => self.apply_sized::<16, 16>(&currents.raised(32)),
        }
    }

    /// `IN` and `OUT` count the profiles of each parity. Known to the compiler, the loops unroll.
    fn apply_sized<const IN: usize, const OUT: usize>(&self, currents: &Field) -> Field {
        let mut field = Field::new(self.spectra.len(), self.order());
        let (currents, fields) = (currents.blocks::<IN>(), field.blocks_mut::<OUT>());
        for ((terms, currents), fields) in self.tails.iter().zip(currents).zip(fields.iter_mut()) {
            vectorized(
                #[inline(always)]
                || add_tail(terms, &self.sums.pairs, currents, fields),
            );
        }
        vectorized(
            #[inline(always)]
            || self.add_harmonics(&self.spectra, currents, fields),
        );
        field
    }

    /// dS/dside for every side, given the solution `currents` of this same order.
    ///
    /// bᵀZ⁻¹b is stationary in the currents, so its derivative is 2 cᵀdb − cᵀdZ c with c held still.
    pub fn slopes(&self, currents: &Field, excitation: &Excitation) -> Vec<Matrix> {
        match self.order() {
            LOW_ORDER => self.slopes_sized::<{ LOW_ORDER / 2 }>(currents, excitation),
            12 => self.slopes_sized::<6>(currents, excitation),
            16 => self.slopes_sized::<8>(currents, excitation),
            20 => self.slopes_sized::<10>(currents, excitation),
            _ => self.slopes_sized::<12>(currents, excitation),
        }
    }

    fn slopes_sized<const HALF: usize>(
        &self,
        currents: &Field,
        excitation: &Excitation,
    ) -> Vec<Matrix> {
        let mut slopes = vec![Matrix::zeros(); self.problem.sides_mm.len()];
        for axis in 0..2 {
            // A harmonic's term changes through its testing function, and equally through its
            // source, so it counts twice like b. The tail's derivative holds both, and counts once.
            let testing = self.with_axis(self.spectra.clone(), axis, Reading::Slope);
            let (mut scattered, sources) =
                (Field::new(self.tails.len(), self.order()), currents.blocks::<HALF>());
            vectorized(
                #[inline(always)]
                || self.add_harmonics::<HALF, HALF>(&testing, sources, scattered.blocks_mut()),
            );
            for (patch, fields) in scattered.blocks_mut::<HALF>().iter_mut().enumerate() {
                let mut terms =
                    self.sums.slope(&self.tails[patch], axis, self.problem.placement(patch));
                terms.weights.iter_mut().for_each(|weight| *weight = *weight * 0.5);
                vectorized(
                    #[inline(always)]
                    || add_tail(&terms, &self.sums.pairs, &sources[patch], fields),
                );
            }
            let mut field = self.incident_on(&testing, excitation);
            field.add(&scattered, [(-1.0).into(); 2]);
            for patch in 0..self.tails.len() {
                let [[xx, xy], [yx, yy]] = currents.reaction(&field, patch..patch + 1);
                slopes[2 * patch + axis] = excitation.change([2.0 * xx, xy + yx, 2.0 * yy]);
            }
        }
        slopes
    }

    /// Transforms the currents, weighs them by the kernels and transforms back, a column at a time.
    #[inline(always)]
    fn add_harmonics<const IN: usize, const OUT: usize>(
        &self,
        testing: &[[Spectra; 2]],
        currents: &[PatchBlocks<IN>],
        fields: &mut [PatchBlocks<OUT>],
    ) {
        let Problem { cell, kernels, frequency, .. } = self.problem;
        let (patches, limit) = (currents.len(), kernels.farthest().powi(2));
        let pairs: Vec<_> = cell.pairs().collect();
        let mut green = SpectralGreen::new(&cell.stack, frequency);
        let mut weights = vec![Kernel::default(); pairs.len()];
        let mut sources: Vec<[Line<Lanes, IN>; 2]> =
            vec![[[[Lanes::default(); IN]; 2]; 2]; patches];
        let mut tested: Vec<[Line<Lanes, OUT>; 2]> =
            vec![[[[Lanes::default(); OUT]; 2]; 2]; patches];
        let (mut spectra, mut answers) =
            (vec![[Lanes::default(); 3]; patches], vec![[Lanes::default(); 3]; patches]);
        // A current along one axis has the current's spectrum along it and the charge's across it.
        const KINDS: [[usize; 2]; 2] = [[CURRENT, CHARGE], [CHARGE, CURRENT]];
        for (n, &ky) in self.wavenumbers[1].iter().enumerate() {
            for patch in 0..patches {
                for axis in 0..2 {
                    let along_y: Line<f64, IN> =
                        by_parity(self.spectra[patch][1].at(n, KINDS[axis][1]));
                    for (blocks, sums) in
                        currents[patch][axis].iter().zip(&mut sources[patch][axis])
                    {
                        for (i, sum) in sums.iter_mut().enumerate() {
                            *sum = dot([&blocks[0][i], &blocks[1][i]], &along_y);
                        }
                    }
                }
                tested[patch] = [[[Lanes::default(); OUT]; 2]; 2];
            }
            for (m, &kx) in self.wavenumbers[0].iter().enumerate() {
                if kx * kx + ky * ky > limit {
                    continue;
                }
                kernels.evaluate(&mut green, kx * kx + ky * ky, &mut weights);
                for (patch, spectrum) in spectra.iter_mut().enumerate() {
                    let mut charge = Lanes::default();
                    for (axis, k) in [kx, ky].into_iter().enumerate() {
                        let [even, odd] = &sources[patch][axis];
                        spectrum[axis] = dot(
                            [even, odd],
                            &by_parity(self.spectra[patch][0].at(m, KINDS[axis][0])),
                        );
                        fuse_scaled(&mut charge, &spectrum[axis], k);
                    }
                    spectrum[2] = charge;
                }
                answers.fill([Lanes::default(); 3]);
                for (&(first, second), kernel) in pairs.iter().zip(&weights) {
                    for (part, weight) in
                        [kernel.vector, kernel.vector, kernel.scalar].into_iter().enumerate()
                    {
                        add_scaled(
                            &mut answers[first][part],
                            &times(&spectra[second][part], [weight; 2]),
                            1.0,
                        );
                        if first != second {
                            add_scaled(
                                &mut answers[second][part],
                                &times(&spectra[first][part], [weight; 2]),
                                1.0,
                            );
                        }
                    }
                }
                for (patch, answer) in answers.iter().enumerate() {
                    for (axis, k) in [kx, ky].into_iter().enumerate() {
                        let mut field = answer[axis];
                        fuse_scaled(&mut field, &answer[2], k);
                        let [even, odd] = &mut tested[patch][axis];
                        scatter(
                            [even, odd],
                            &field,
                            &by_parity(testing[patch][0].at(m, KINDS[axis][0])),
                        );
                    }
                }
            }
            for patch in 0..patches {
                for axis in 0..2 {
                    let along_y: Line<f64, OUT> =
                        by_parity(testing[patch][1].at(n, KINDS[axis][1]));
                    for ([even, odd], values) in
                        fields[patch][axis].iter_mut().zip(&tested[patch][axis])
                    {
                        for (i, value) in values.iter().enumerate() {
                            scatter([&mut even[i], &mut odd[i]], value, &along_y);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn by_parity<const HALF: usize>(values: &[f64]) -> Line<f64, HALF> {
    [of_parity(values, 0), of_parity(values, 1)]
}

#[inline(always)]
fn dot<const HALF: usize>(values: [&[Lanes; HALF]; 2], weights: &Line<f64, HALF>) -> Lanes {
    let (mut even, mut odd) = (Lanes::default(), Lanes::default());
    for i in 0..HALF {
        fuse_scaled(&mut even, &values[0][i], weights[0][i]);
        fuse_scaled(&mut odd, &values[1][i], weights[1][i]);
    }
    add_scaled(&mut even, &odd, 1.0);
    even
}

#[inline(always)]
fn scatter<const HALF: usize>(
    sums: [&mut [Lanes; HALF]; 2],
    value: &Lanes,
    weights: &Line<f64, HALF>,
) {
    for (sums, weights) in sums.into_iter().zip(weights) {
        for (sum, &weight) in sums.iter_mut().zip(weights) {
            fuse_scaled(sum, value, weight);
        }
    }
}

/// Adds the field that a patch's currents make on it through the Gaussians.
#[inline(always)]
fn add_tail<const IN: usize, const OUT: usize>(
    terms: &TailTerms,
    pairs: &Pairs,
    currents: &PatchBlocks<IN>,
    fields: &mut PatchBlocks<OUT>,
) {
    let mut charges = currents[0];
    for (sum, value) in charges
        .as_flattened_mut()
        .as_flattened_mut()
        .as_flattened_mut()
        .iter_mut()
        .zip(currents[1].as_flattened().as_flattened().as_flattened())
    {
        add_scaled(sum, value, 1.0);
    }
    let mut potential = [[[[Lanes::default(); OUT]; OUT]; 2]; 2];
    let mut weighted = charges;
    let mut halfway = [[[Lanes::default(); OUT]; IN]; 2];
    let mut matrices = [[[[[[0.0; IN]; OUT]; 2]; 2]; 2]; 2];
    // Where each entry of those matrices is among the pairs: by parity, change of parity, and row.
    let mut numbers = [[[[0_u16; IN]; OUT]; 2]; 2];
    for (place, row) in numbers.as_flattened_mut().as_flattened_mut().iter_mut().enumerate() {
        let (to, flip, i) = (place / (2 * OUT), place / OUT % 2, place % OUT);
        *row = of_parity(pairs.numbers(2 * i + to), to ^ flip);
    }
    for (q, kernel) in terms.weights.iter().enumerate() {
        // Without neighbours, profiles of unlike parity do not couple.
        let flips = if q < terms.wide { 2 } else { 1 };
        for (side, matrices) in matrices.as_flattened_mut().iter_mut().enumerate() {
            let sums = terms.sums(side / 2, q, side % 2);
            for (matrices, numbers) in matrices.iter_mut().zip(&numbers) {
                let entries = matrices[..flips].as_flattened_mut().as_flattened_mut();
                for (entry, &number) in
                    entries.iter_mut().zip(numbers.as_flattened().as_flattened())
                {
                    *entry = sums[usize::from(number)];
                }
            }
        }
        let ([x, y], [on_x, on_y]) = (&matrices, &mut *fields);
        let parts = [
            (&charges, &mut potential, kernel.scalar, &x[CHARGE], &y[CHARGE]),
            (&currents[0], on_x, kernel.vector, &x[CURRENT], &y[CHARGE]),
            (&currents[1], on_y, kernel.vector, &x[CHARGE], &y[CURRENT]),
        ];
        for (source, out, weight, x, y) in parts {
            let values = weighted.as_flattened_mut().as_flattened_mut().as_flattened_mut();
            for (value, source) in
                values.iter_mut().zip(source.as_flattened().as_flattened().as_flattened())
            {
                *value = times(source, [weight; 2]);
            }
            for px in 0..2 {
                for (py, halfway) in halfway.iter_mut().enumerate() {
                    contract(&x[px][0], &weighted[px][py], halfway, false);
                    if flips == 2 {
                        contract(&x[px][1], &weighted[px ^ 1][py], halfway, true);
                    }
                }
                for py in 0..2 {
                    for flip in 0..flips {
                        contract(&y[py][flip], &halfway[py ^ flip], &mut out[px][py], true);
                    }
                }
            }
        }
    }
    for field in fields {
        let sums = field.as_flattened_mut().as_flattened_mut().as_flattened_mut();
        for (sum, value) in
            sums.iter_mut().zip(potential.as_flattened().as_flattened().as_flattened())
        {
            add_scaled(sum, value, 1.0);
        }
    }
}

/// Sets or adds to `out[j][o]` the sum of `matrix[o][i] · input[i][j]`. It transposes, so two calls treat both axes.
#[inline(always)]
fn contract<const IN: usize, const OUT: usize, const OTHER: usize>(
    matrix: &[[f64; IN]; OUT],
    input: &[[Lanes; OTHER]; IN],
    out: &mut [[Lanes; OUT]; OTHER],
    add: bool,
) {
    for (j, out) in out.iter_mut().enumerate() {
        let mut sums = if add { *out } else { [Lanes::default(); OUT] };
        for (i, input) in input.iter().enumerate() {
            for (sum, row) in sums.iter_mut().zip(matrix) {
                fuse_scaled(sum, &input[j], row[i]);
            }
        }
        *out = sums;
    }
}

//! The full matrix times a current, without the matrix.
//!
//! Every term of Z, whether a harmonic of eq. (1) or a Gaussian of eq. (5), is a function of the x
//! profiles times a function of the y profiles. So it is applied along one axis and then the other. A
//! product with Z costs the cube of the order, where its factorization would cost the sixth power.

use super::field::Field;
use super::harmonics::{Harmonics, Row};
use super::lanes::{
    Buffer, LaneArithmetic, Lanes, MAX_HALF, Pair, X_PARITY, Y_PARITY, ZEROS, from_waves, swap,
    waves,
};
use super::sides::{LIKE, RowSpectra, Side, Sides, UNLIKE};
use crate::cell::mom::{CHARGE, CURRENT, Excitation, PARTS, pair_index};
use crate::math::{C64, ZERO};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// bᵀc, with the current under wave α and the incident field of wave β, at `[α][β]`.
pub type Reaction = [[C64; 2]; 2];

/// A patch's current at one harmonic: TM, j TM, TE and j TE. With the multiples of j at hand, a product
/// with a complex kernel takes no shuffle.
type ModalCurrent = [Lanes; 4];

/// Whether a field includes the incident wave's.
#[derive(Clone, Copy, PartialEq)]
pub enum Drive {
    /// It does, as the residual b − Z c of a solution.
    Incident,
    /// It does not, as the change −Z c along a direction of search.
    None,
}

/// The number of profiles of each parity, in the current and in the field that it makes.
#[derive(Clone, Copy)]
struct Ranks {
    source: usize,
    tested: usize,
}

/// The currents of all patches at one row of harmonics.
#[derive(Clone, Copy)]
struct RowCurrents<'a> {
    row: &'a Row,
    /// By patch, and then by harmonic.
    currents: &'a [ModalCurrent],
}

/// Z for one cell at one order, and the incident field b.
#[derive(Clone, Copy)]
pub struct Operator<'a> {
    /// The cell's harmonics.
    pub harmonics: &'a Harmonics,
    /// Its sides.
    pub sides: &'a Sides,
    /// Its incident wave.
    pub excitation: &'a Excitation,
    /// The sides as they test the field, along x and y. A derivative puts their slopes here.
    pub testing: [&'a [Side]; 2],
    /// What the Gaussians' share is multiplied by.
    pub tail_factor: f64,
}

#[with_simd(add_field = Arch::new())]
#[inline(always)]
fn add_field_with<S: Simd>(
    simd: S,
    operator: &Operator<'_>,
    current: &Field,
    drive: Drive,
    field: &mut Field,
    scratch: &mut Buffer,
) -> Reaction {
    // With the usual orders known to the compiler, their loops unroll into registers.
    match [current.half, field.half] {
        [4, 4] if S::HAS_VECTORS => {
            let ranks = Ranks { source: 4, tested: 4 };
            operator.add_all::<S, 4>(simd, ranks, current, drive, field, scratch)
        }
        [4, 6] if S::HAS_VECTORS => {
            let ranks = Ranks { source: 4, tested: 6 };
            operator.add_all::<S, 6>(simd, ranks, current, drive, field, scratch)
        }
        [6, 6] if S::HAS_VECTORS => {
            let ranks = Ranks { source: 6, tested: 6 };
            operator.add_all::<S, 6>(simd, ranks, current, drive, field, scratch)
        }
        [source, tested] => {
            let ranks = Ranks { source, tested };
            operator.add_all::<S, MAX_HALF>(simd, ranks, current, drive, field, scratch)
        }
    }
}

impl<'a> Operator<'a> {
    /// Z itself.
    pub fn new(harmonics: &'a Harmonics, sides: &'a Sides, excitation: &'a Excitation) -> Self {
        let testing = [&sides.axes[0][..], &sides.axes[1][..]];
        Self { harmonics, sides, excitation, testing, tail_factor: 1.0 }
    }

    /// Adds −Z·`current` to `field`, and b too if the `drive` says so. Returns bᵀ·`current`.
    ///
    /// The field must have the order of the sides, and the current no higher one.
    pub fn add_field(
        &self,
        current: &Field,
        drive: Drive,
        field: &mut Field,
        scratch: &mut Buffer,
    ) -> Reaction {
        add_field(self, current, drive, field, scratch)
    }

    #[inline(always)]
    fn testing_sides(&self, patch: usize) -> [&'a Side; 2] {
        [&self.testing[0][patch], &self.testing[1][patch]]
    }

    /// [`Self::add_field`], with arrays on the stack for up to `MAX` ranks.
    #[inline(always)]
    fn add_all<S: Simd, const MAX: usize>(
        &self,
        simd: S,
        ranks: Ranks,
        current: &Field,
        drive: Drive,
        field: &mut Field,
        scratch: &mut Buffer,
    ) -> Reaction {
        let reaction = self.add_harmonics(simd, ranks, current, drive, field, scratch);

        for patch in 0..self.sides.patches() {
            let scratch = scratch.uncleared(2 * ranks.source * ranks.source);
            let field = field.patch_mut(patch);
            self.add_tail::<S, MAX>(simd, ranks, patch, current.patch(patch), field, scratch);
        }
        reaction
    }

    /// Adds the field of the harmonics that are summed one by one, and returns bᵀ·`current`.
    #[inline(always)]
    fn add_harmonics<S: Simd>(
        &self,
        simd: S,
        ranks: Ranks,
        current: &Field,
        drive: Drive,
        field: &mut Field,
        scratch: &mut Buffer,
    ) -> Reaction {
        let patches = self.sides.patches();
        let mut reaction = [[ZERO; 2]; 2];

        // A row at a time, so that its spectra stay in the cache.
        for row in &self.harmonics.rows {
            if row.places.is_empty() {
                continue;
            }

            let length = row.places.len();
            let (currents, _) = scratch.uncleared(4 * patches * length).as_chunks_mut();
            for (patch, out) in currents.chunks_exact_mut(length).enumerate() {
                self.transform_row(simd, ranks.source, patch, row, current.patch(patch), out);
            }

            let specular = row.places.clone().position(|place| place == self.harmonics.specular);
            for patch in 0..patches {
                let mut incident = [ZEROS; 2];
                if let Some(place) = specular {
                    let along_x = self.excitation.sources(patch, [1.0, 0.0]);
                    let along_y = self.excitation.sources(patch, [0.0, 1.0]);
                    let specular_current = &currents[patch * length + place];
                    self.add_reaction(specular_current, [along_x, along_y], &mut reaction);
                    if drive == Drive::Incident {
                        incident = [from_waves(along_x), from_waves(along_y)];
                    }
                }

                let sources = RowCurrents { row, currents };
                self.add_row(simd, ranks.tested, patch, sources, incident, field.patch_mut(patch));
            }
        }
        reaction
    }

    /// Writes one patch's current at each harmonic of a row.
    #[inline(always)]
    fn transform_row<S: Simd>(
        &self,
        simd: S,
        half: usize,
        patch: usize,
        row: &Row,
        current: &[Lanes],
        out: &mut [ModalCurrent],
    ) {
        let [x, y] = self.sides.of_patch(patch);
        let row_spectra = x.transform_along_x(simd, half, row.m, current);

        for (harmonic, out) in self.harmonics.list[row.places.clone()].iter().zip(out) {
            let [tm, te] = y.transform_along_y(simd, half, harmonic, &row_spectra);
            let tm = simd.sum_over_parities(tm);
            let te = simd.sum_over_parities(te);
            *out = [tm, simd.times_j(tm), te, simd.times_j(te)];
        }
    }

    /// Adds one patch's share of bᵀc, from its specular current and each wave's field on its level.
    #[inline(always)]
    fn add_reaction(
        &self,
        [tm, _, te, _]: &ModalCurrent,
        [along_x, along_y]: [[C64; 2]; 2],
        reaction: &mut Reaction,
    ) {
        let [cos, sin] = self.harmonics.list[self.harmonics.specular].direction.map(f64::from);
        let tm = waves(tm, 0);
        let te = waves(te, 0);

        for (alpha, sums) in reaction.iter_mut().enumerate() {
            let jx = tm[alpha] * cos - te[alpha] * sin;
            let jy = tm[alpha] * sin + te[alpha] * cos;
            for (beta, sum) in sums.iter_mut().enumerate() {
                *sum += jx * along_x[beta] + jy * along_y[beta];
            }
        }
    }

    /// Adds the field that one row of harmonics makes on one patch. `incident` is the x and the y
    /// field to add at the specular harmonic.
    #[inline(always)]
    fn add_row<S: Simd>(
        &self,
        simd: S,
        half: usize,
        patch: usize,
        sources: RowCurrents,
        incident: [Lanes; 2],
        field: &mut [Lanes],
    ) {
        let [x, y] = self.testing_sides(patch);
        let field = &mut field[..3 * half * half];

        let mut row_spectra: RowSpectra = [[ZEROS; MAX_HALF]; 2];
        for (column, place) in sources.row.places.clone().enumerate() {
            let harmonic = self.harmonics.list[place];
            let [tm, te] = self.modal_voltages(simd, patch, sources, column);

            // The scattered field is minus those voltages, resolved along x and y.
            let [cos, sin] = harmonic.direction;
            let [ex, ey] = if place == self.harmonics.specular { incident } else { [ZEROS; 2] };
            let ex = simd.fma(te, [sin; 16], simd.fma(tm, [-cos; 16], ex));
            let ey = simd.fma(te, [-cos; 16], simd.fma(tm, [-sin; 16], ey));

            let charge = &y.spectrum(harmonic.n, CHARGE)[..half];
            let current = &y.spectrum(harmonic.n, CURRENT)[..half];
            for j in 0..half {
                row_spectra[0][j] = simd.fma(ex, simd.along_y(charge[j]), row_spectra[0][j]);
                row_spectra[1][j] = simd.fma(ey, simd.along_y(current[j]), row_spectra[1][j]);
            }
        }

        // The TM kernel includes the charges' field, so only the two parts of current get any.
        for (axis, kind) in [CURRENT, CHARGE].into_iter().enumerate() {
            for (i, &pair) in x.spectrum(sources.row.m, kind)[..half].iter().enumerate() {
                let factor = simd.along_x(pair);
                let sums = &mut field[((axis + 1) * half + i) * half..][..half];
                for (sum, &value) in sums.iter_mut().zip(&row_spectra[axis]) {
                    *sum = simd.fma(value, factor, *sum);
                }
            }
        }
    }

    /// Σ kernel · current over all patches, on the TM and the TE line of the harmonic in one `column`
    /// of a row, at the level of the `tested` patch.
    #[inline(always)]
    fn modal_voltages<S: Simd>(
        &self,
        simd: S,
        tested: usize,
        sources: RowCurrents,
        column: usize,
    ) -> [Lanes; 2] {
        let RowCurrents { row, currents } = sources;
        let patches = self.sides.patches();
        let pairs = patches * (patches + 1) / 2;
        let kernels = &self.harmonics.kernels[(row.places.start + column) * pairs..][..pairs];

        let mut tm = ZEROS;
        let mut te = ZEROS;
        for source in 0..patches {
            let kernel = kernels[pair_index(tested, source)];
            let current = &currents[source * row.places.len() + column];
            if kernel.is_within_reach() {
                tm = simd.fma(current[0], [kernel.tm[0]; 16], tm);
                tm = simd.fma(current[1], [kernel.tm[1]; 16], tm);
                te = simd.fma(current[2], [kernel.te[0]; 16], te);
                te = simd.fma(current[3], [kernel.te[1]; 16], te);
            }
        }
        [tm, te]
    }

    /// Adds the field that a patch's current makes on that patch through the Gaussians.
    #[inline(always)]
    fn add_tail<S: Simd, const MAX: usize>(
        &self,
        simd: S,
        ranks: Ranks,
        patch: usize,
        current: &[Lanes],
        field: &mut [Lanes],
        scratch: &mut [Lanes],
    ) {
        let [x, y] = self.testing_sides(patch);
        let source_length = ranks.source * ranks.source;
        let tested_length = ranks.tested * ranks.tested;
        let (times_j, weighted) = scratch[..2 * source_length].split_at_mut(source_length);
        let mut partial = [[ZEROS; MAX]; MAX];

        for (index, part) in PARTS.iter().enumerate() {
            let [x_kind, y_kind] = part.kinds;
            let source = &current[index * source_length..][..source_length];
            let out = &mut field[index * tested_length..][..tested_length];
            for (product, &value) in times_j.iter_mut().zip(source) {
                *product = simd.times_j(value);
            }

            for (term, kernel) in self.sides.weights[patch].iter().enumerate() {
                let weight = part.weight(kernel) * -self.tail_factor;
                for i in 0..source_length {
                    let imaginary = simd.product(times_j[i], [weight.im as f32; 16]);
                    weighted[i] = simd.fma(source[i], [weight.re as f32; 16], imaginary);
                }

                apply_along_x(simd, ranks, x, term, x_kind, weighted, &mut partial);
                apply_along_y(simd, ranks, y, term, y_kind, &mut partial, out);
            }
        }
    }
}

/// Values by tested rank along x and source rank along y: a product that is done along x only.
type Partial<const MAX: usize> = [[Lanes; MAX]; MAX];

/// Writes one Gaussian's line sums along x times `values`, which it may overwrite.
#[inline(always)]
fn apply_along_x<S: Simd, const MAX: usize>(
    simd: S,
    ranks: Ranks,
    side: &Side,
    term: usize,
    kind: usize,
    values: &mut [Lanes],
    partial: &mut Partial<MAX>,
) {
    let like = &side.line_sums(term, LIKE, kind)[..ranks.tested * ranks.tested];
    let unlike = &side.line_sums(term, UNLIKE, kind)[..ranks.tested * ranks.tested];

    for row in &mut partial[..ranks.tested] {
        row[..ranks.source].fill(ZEROS);
    }
    multiply_along_x(simd, ranks, like, values, partial);

    if term < side.wide_terms {
        for value in values.iter_mut() {
            *value = swap(*value, X_PARITY);
        }
        multiply_along_x(simd, ranks, unlike, values, partial);
    }
}

/// Adds to a `field` one Gaussian's line sums along y times `partial`, which it may overwrite.
#[inline(always)]
fn apply_along_y<S: Simd, const MAX: usize>(
    simd: S,
    ranks: Ranks,
    side: &Side,
    term: usize,
    kind: usize,
    partial: &mut Partial<MAX>,
    field: &mut [Lanes],
) {
    let like = &side.line_sums(term, LIKE, kind)[..ranks.tested * ranks.tested];
    let unlike = &side.line_sums(term, UNLIKE, kind)[..ranks.tested * ranks.tested];

    multiply_along_y(simd, ranks, like, partial, field);

    if term < side.wide_terms {
        for row in &mut partial[..ranks.tested] {
            for value in &mut row[..ranks.source] {
                *value = swap(*value, Y_PARITY);
            }
        }
        multiply_along_y(simd, ranks, unlike, partial, field);
    }
}

/// partial(i, j′) += Σ sums(i, i′) · values(i′, j′), over the source ranks i′.
#[inline(always)]
fn multiply_along_x<S: Simd, const MAX: usize>(
    simd: S,
    Ranks { source, tested }: Ranks,
    sums: &[Pair],
    values: &[Lanes],
    partial: &mut Partial<MAX>,
) {
    for source_x in 0..source {
        for i in 0..tested {
            let factor = simd.along_x(sums[i * tested + source_x]);
            for source_y in 0..source {
                let value = values[source_x * source + source_y];
                partial[i][source_y] = simd.fma(value, factor, partial[i][source_y]);
            }
        }
    }
}

/// field(i, j) += Σ sums(j, j′) · partial(i, j′), over the source ranks j′.
#[inline(always)]
fn multiply_along_y<S: Simd, const MAX: usize>(
    simd: S,
    Ranks { source, tested }: Ranks,
    sums: &[Pair],
    partial: &Partial<MAX>,
    field: &mut [Lanes],
) {
    for j in 0..tested {
        // A copy of the column can stay in registers.
        let mut column = [ZEROS; MAX];
        for i in 0..tested {
            column[i] = field[i * tested + j];
        }

        for source_y in 0..source {
            let factor = simd.along_y(sums[j * tested + source_y]);
            for i in 0..tested {
                column[i] = simd.fma(partial[i][source_y], factor, column[i]);
            }
        }

        for i in 0..tested {
            field[i * tested + j] = column[i];
        }
    }
}

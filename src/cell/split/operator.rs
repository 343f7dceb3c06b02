//! The full matrix times a current, without the matrix.
//!
//! Every term of Z is a function of the x profiles times a function of the y profiles, so a product
//! with Z costs the cube of the order, where its factorization would cost the sixth power.

use super::field::Field;
use super::lanes::{
    Buffer, Lanes, MAX_HALF, NONE, Pair, Wide, X_PARITY, Y_PARITY, from_waves, swap, waves,
};
use super::scene::{Harmonics, Side, Sides};
use crate::cell::mom::{CHARGE, CURRENT, Excitation, PARTS, pair_place};
use crate::math::{C64, ZERO};
use pulp::{Arch, Simd};
use pulp_macro::with_simd;

/// The orders at which a solve is checked.
pub const ORDERS: [usize; 5] = [12, 16, 20, 24, 32];

/// bᵀc, with the current under wave α and the incident field of wave β, at `[α][β]`.
pub type Reaction = [[C64; 2]; 2];

/// Z for one cell at one order, and the incident field b.
#[derive(Clone, Copy)]
pub struct Operator<'a> {
    /// The cell's harmonics.
    pub harmonics: &'a Harmonics,
    /// Its sides.
    pub sides: &'a Sides,
    /// Its incident wave.
    pub excitation: &'a Excitation,
    /// The sides as they test the field, along x and y.
    pub testing: [&'a [Side]; 2],
    /// What the Gaussians' share is multiplied by.
    pub tail_factor: f64,
}

impl<'a> Operator<'a> {
    /// Z itself.
    pub fn new(harmonics: &'a Harmonics, sides: &'a Sides, excitation: &'a Excitation) -> Self {
        Self {
            harmonics,
            sides,
            excitation,
            testing: [&sides.axes[0], &sides.axes[1]],
            tail_factor: 1.0,
        }
    }

    /// Adds −Z·`currents` to `field`, and with `driven` b too. Returns bᵀ·`currents`.
    pub fn add_field(
        &self,
        currents: &Field,
        driven: bool,
        field: &mut Field,
        scratch: &mut Buffer,
    ) -> Reaction {
        add_field(self, currents, driven, field, scratch)
    }

    /// One row of harmonics of one patch's currents: TM and TE, and j times each.
    #[inline(always)]
    fn transform<S: Simd>(
        &self,
        simd: S,
        half: usize,
        (patch, row): (usize, usize),
        currents: &[Lanes],
        out: &mut [[Lanes; 4]],
    ) {
        let ((m, range), [x, y]) =
            (&self.harmonics.rows[row], [&self.sides.axes[0][patch], &self.sides.axes[1][patch]]);
        let lines = x.contract(simd, half, *m, currents);
        for (harmonic, out) in self.harmonics.list[range.clone()].iter().zip(out) {
            let [tm, te] = y.polarize(simd, half, harmonic, &lines);
            let (tm, te) = (simd.total(tm), simd.total(te));
            *out = [tm, simd.turned(tm), te, simd.turned(te)];
        }
    }

    /// Adds the field that one row of harmonics of all patches makes on one.
    #[inline(always)]
    fn add_row<S: Simd>(
        &self,
        simd: S,
        half: usize,
        (patch, row): (usize, usize),
        spectra: &[[Lanes; 4]],
        drive: [Lanes; 2],
        field: &mut [Lanes],
    ) {
        let ((m, range), patches) = (&self.harmonics.rows[row], self.testing[0].len());
        let ([x, y], pairs) =
            ([&self.testing[0][patch], &self.testing[1][patch]], patches * (patches + 1) / 2);
        let (field, mut lines) = (&mut field[..3 * half * half], [[NONE; MAX_HALF]; 2]);
        for (place, h) in range.clone().enumerate() {
            let (harmonic, weights) =
                (self.harmonics.list[h], &self.harmonics.weights[h * pairs..][..pairs]);
            let (mut tm, mut te, [cos, sin]) = (NONE, NONE, harmonic.unit);
            for source in 0..patches {
                let weights = weights[pair_place(patch, source)];
                let spectrum = &spectra[source * range.len() + place];
                if weights[3] != 0.0 || weights[2] != 0.0 {
                    tm = simd.fma(
                        spectrum[1],
                        [weights[1]; 16],
                        simd.fma(spectrum[0], [weights[0]; 16], tm),
                    );
                    te = simd.fma(
                        spectrum[3],
                        [weights[3]; 16],
                        simd.fma(spectrum[2], [weights[2]; 16], te),
                    );
                }
            }
            let [ex, ey] = if h == self.harmonics.specular { drive } else { [NONE; 2] };
            let ex = simd.fma(te, [sin; 16], simd.fma(tm, [-cos; 16], ex));
            let ey = simd.fma(te, [-cos; 16], simd.fma(tm, [-sin; 16], ey));
            let (charge, current) =
                (&y.spectrum(harmonic.n, CHARGE)[..half], &y.spectrum(harmonic.n, CURRENT)[..half]);
            for j in 0..half {
                lines[0][j] = simd.fma(ex, simd.along_y(charge[j]), lines[0][j]);
                lines[1][j] = simd.fma(ey, simd.along_y(current[j]), lines[1][j]);
            }
        }
        for (axis, kind) in [CURRENT, CHARGE].into_iter().enumerate() {
            for (i, &pair) in x.spectrum(*m, kind)[..half].iter().enumerate() {
                let along = simd.along_x(pair);
                for (sum, &line) in
                    field[((axis + 1) * half + i) * half..][..half].iter_mut().zip(&lines[axis])
                {
                    *sum = simd.fma(line, along, *sum);
                }
            }
        }
    }

    /// Adds the field that a patch's currents make on it through the Gaussians.
    #[inline(always)]
    fn add_tail<S: Simd, const ROOM: usize>(
        &self,
        simd: S,
        [from, to]: [usize; 2],
        patch: usize,
        currents: &[Lanes],
        field: &mut [Lanes],
        scratch: &mut [Lanes],
    ) {
        let [x, y] = [&self.testing[0][patch], &self.testing[1][patch]];
        let mut lines = [[NONE; ROOM]; ROOM];
        let (turned, weighted) = scratch[..2 * from * from].split_at_mut(from * from);
        for (index, part) in PARTS.iter().enumerate() {
            let (source, out) = (
                &currents[index * from * from..][..from * from],
                &mut field[index * to * to..][..to * to],
            );
            turned
                .iter_mut()
                .zip(source)
                .for_each(|(turned, &source)| *turned = simd.turned(source));
            for (q, kernel) in self.sides.weights[patch].iter().enumerate() {
                let weight = part.weight(kernel) * -self.tail_factor;
                for i in 0..from * from {
                    weighted[i] = simd.fma(
                        source[i],
                        [weight.re as f32; 16],
                        simd.product(turned[i], [weight.im as f32; 16]),
                    );
                }
                let along_x = [
                    &x.sums(q, 0, part.kinds[0])[..to * to],
                    &x.sums(q, 1, part.kinds[0])[..to * to],
                ];
                let along_y = [
                    &y.sums(q, 0, part.kinds[1])[..to * to],
                    &y.sums(q, 1, part.kinds[1])[..to * to],
                ];
                let halves = [from, to];
                for line in &mut lines[..to] {
                    line[..from].fill(NONE);
                }
                across_x(simd, halves, along_x[0], weighted, &mut lines);
                if q < x.wide {
                    weighted.iter_mut().for_each(|value| *value = swap(*value, X_PARITY));
                    across_x(simd, halves, along_x[1], weighted, &mut lines);
                }
                across_y(simd, halves, along_y[0], &lines, out);
                if q < y.wide {
                    for line in &mut lines[..to] {
                        (0..from).for_each(|j| line[j] = swap(line[j], Y_PARITY));
                    }
                    across_y(simd, halves, along_y[1], &lines, out);
                }
            }
        }
    }

    #[inline(always)]
    fn add_all<S: Simd, const ROOM: usize>(
        &self,
        simd: S,
        [from, to]: [usize; 2],
        currents: &Field,
        driven: bool,
        field: &mut Field,
        scratch: &mut Buffer,
    ) -> Reaction {
        let (patches, mut reaction) = (self.testing[0].len(), [[ZERO; 2]; 2]);
        let incident = |patch: usize| {
            [[1.0, 0.0], [0.0, 1.0]].map(|along| self.excitation.sources(patch, along))
        };
        for (row, (_, range)) in
            self.harmonics.rows.iter().enumerate().filter(|(_, row)| !row.1.is_empty())
        {
            let spectra = scratch.room(4 * patches * range.len()).as_chunks_mut().0;
            for (patch, out) in spectra.chunks_exact_mut(range.len()).enumerate() {
                self.transform(simd, from, (patch, row), currents.patch(patch), out);
            }
            let specular = range.clone().position(|h| h == self.harmonics.specular);
            for patch in 0..patches {
                let mut drive = [NONE; 2];
                if let Some(place) = specular {
                    let ([tm, _, te, _], [along_x, along_y]) =
                        (&spectra[patch * range.len() + place], incident(patch));
                    let [cos, sin] =
                        self.harmonics.list[self.harmonics.specular].unit.map(f64::from);
                    for (reaction, (tm, te)) in
                        reaction.iter_mut().zip(waves(tm, 0).into_iter().zip(waves(te, 0)))
                    {
                        (0..2).for_each(|wave| {
                            reaction[wave] += (tm * cos - te * sin) * along_x[wave]
                                + (tm * sin + te * cos) * along_y[wave]
                        });
                    }
                    drive = if driven { [from_waves(along_x), from_waves(along_y)] } else { drive };
                }
                self.add_row(simd, to, (patch, row), spectra, drive, field.patch_mut(patch));
            }
        }
        for patch in 0..patches {
            self.add_tail::<S, ROOM>(
                simd,
                [from, to],
                patch,
                currents.patch(patch),
                field.patch_mut(patch),
                scratch.room(2 * from * from),
            );
        }
        reaction
    }
}

/// Adds one Gaussian's sums along x, times values by their two ranks, to a line for each tested rank.
#[inline(always)]
fn across_x<S: Simd, const ROOM: usize>(
    simd: S,
    [from, to]: [usize; 2],
    sums: &[Pair],
    values: &[Lanes],
    lines: &mut [[Lanes; ROOM]; ROOM],
) {
    for i in 0..from {
        for o in 0..to {
            let along = simd.along_x(sums[o * to + i]);
            for j in 0..from {
                lines[o][j] = simd.fma(values[i * from + j], along, lines[o][j]);
            }
        }
    }
}

/// Adds its sums along y, times those lines, to a field.
#[inline(always)]
fn across_y<S: Simd, const ROOM: usize>(
    simd: S,
    [from, to]: [usize; 2],
    sums: &[Pair],
    lines: &[[Lanes; ROOM]; ROOM],
    field: &mut [Lanes],
) {
    for p in 0..to {
        let mut column = [NONE; ROOM];
        for o in 0..to {
            column[o] = field[o * to + p];
        }
        for j in 0..from {
            let along = simd.along_y(sums[p * to + j]);
            for o in 0..to {
                column[o] = simd.fma(lines[o][j], along, column[o]);
            }
        }
        for o in 0..to {
            field[o * to + p] = column[o];
        }
    }
}

#[with_simd(add_field = Arch::new())]
#[inline(always)]
fn add_field_with<S: Simd>(
    simd: S,
    operator: &Operator<'_>,
    currents: &Field,
    driven: bool,
    field: &mut Field,
    scratch: &mut Buffer,
) -> Reaction {
    // With the usual orders known to the compiler, their loops unroll into registers.
    match [currents.half, field.half] {
        [4, 4] if S::IS_WIDE => {
            operator.add_all::<S, 4>(simd, [4, 4], currents, driven, field, scratch)
        }
        [4, 6] if S::IS_WIDE => {
            operator.add_all::<S, 6>(simd, [4, 6], currents, driven, field, scratch)
        }
        [6, 6] if S::IS_WIDE => {
            operator.add_all::<S, 6>(simd, [6, 6], currents, driven, field, scratch)
        }
        halves => operator.add_all::<S, MAX_HALF>(simd, halves, currents, driven, field, scratch),
    }
}

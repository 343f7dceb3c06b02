//! The basis of all products of a profile along x and a profile along y.
//!
//! With P and C the spectra of a profile's charge and current, a basis function, or *mode*, has the
//! spectrum and the charge
//!
//! ```text
//! f̃ = (sx Cᵢ(kx) Pⱼ(ky), sy Pᵢ(kx) Cⱼ(ky))        κ·f̃ = (sx + sy) Pᵢ(kx) Pⱼ(ky)
//! ```
//!
//! where sx and sy are its shares of x and y current. On plain profiles the modes span the same
//! currents as the functions of Florencio et al. 2015, eqs. (30) and (31), with Mx = My = the order.
//! See eqs. (10) and (12) of the theory note.

use super::{Basis, CHARGE, CURRENT, Moments, Pairs, Profiles, Spectra};
use crate::cell::PatchCell;
use crate::cell::patches::PatchPair;
use crate::math::C64;

// The shares of each kind of mode: its charge, its x current and its y current.
const ALONG_X: [f64; 3] = [1.0, 1.0, 0.0];
const ALONG_Y: [f64; 3] = [1.0, 0.0, 1.0];
const DIVERGING: [f64; 3] = [1.0, 0.5, 0.5];
const LOOP: [f64; 3] = [0.0, 1.0, -1.0];

/// A basis function: a profile along x times one along y.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// The profiles along x and y.
    pub profiles: [usize; 2],
    /// How much of it each of the parts sees: its charge, its x current and its y current.
    pub shares: [f64; 3],
}

impl Mode {
    /// The order of the largest basis that lacks it. Shell n has 4n modes.
    pub fn shell(&self) -> usize {
        self.profiles[0].max(self.profiles[1])
    }

    /// Twice the parity of its charge in x, plus that in y.
    pub fn parities(&self) -> usize {
        self.profiles[0] % 2 * 2 + self.profiles[1] % 2
    }

    /// Whether it carries no charge.
    pub fn is_loop(&self) -> bool {
        self.shares[0] == 0.0
    }

    /// The entry that couples it to `source`, part by part.
    #[inline]
    pub fn coupling(&self, source: &Mode, pairs: &Pairs, moments: &Moments) -> [C64; 3] {
        let [x_pair, y_pair] =
            [0, 1].map(|axis| pairs.numbers(self.profiles[axis])[source.profiles[axis]]);
        let row = moments.row(x_pair);

        [0, 1, 2].map(|part| {
            let [re, im] = row[part][usize::from(y_pair)];
            C64::new(re, im) * (self.shares[part] * source.shares[part])
        })
    }
}

/// The number of modes on one patch at the given order.
pub const fn mode_count(order: usize) -> usize {
    2 * order * order.saturating_sub(1)
}

/// The modes on one patch at the given order, with each lower order's first.
pub fn modes(order: usize) -> Vec<Mode> {
    let mut modes = Vec::with_capacity(mode_count(order));
    for i in 0..order {
        for j in 0..order {
            // Loops without charge stand apart. On a small patch the charges' part of Z is far the
            // greater, and the loops would be lost to rounding in the difference of two currents.
            let kinds: &[[f64; 3]] = match [i, j] {
                [0, 0] => &[],
                [_, 0] => &[ALONG_X],
                [0, _] => &[ALONG_Y],
                _ => &[DIVERGING, LOOP],
            };
            modes.extend(kinds.iter().map(|&shares| Mode { profiles: [i, j], shares }));
        }
    }
    modes.sort_by_key(Mode::shell);
    modes
}

/// One mode on one patch.
#[derive(Clone, Copy)]
pub struct Unknown<'a> {
    /// Its row in the system.
    pub row: usize,
    /// The patch that it lies on.
    pub patch: usize,
    /// Its shape.
    pub mode: &'a Mode,
}

/// Every mode of one order on every patch.
pub struct ProductBasis {
    profiles: Profiles,
    modes: Vec<Mode>,
    /// The interface of each patch.
    levels: Vec<usize>,
    /// The sides of each patch, along x and then y.
    sides_mm: Vec<f64>,
    /// For each patch and mode, its row in the system.
    rows: Vec<Vec<usize>>,
}

impl ProductBasis {
    /// For a cell's patches with these sides.
    pub fn new(cell: &PatchCell, profiles: &Profiles, sides_mm: &[f64]) -> Self {
        let modes = modes(profiles.count());
        let patches = cell.patches.len();

        // Rows go shell by shell across all patches, so that each lower order is a leading block.
        let mut rows = vec![Vec::new(); patches];
        for (patch, rows) in rows.iter_mut().enumerate() {
            rows.extend(modes.iter().enumerate().map(|(index, mode)| {
                let in_lower_shells = mode_count(mode.shell());
                let in_own_shell = 4 * mode.shell();
                patches * in_lower_shells + patch * in_own_shell + index - in_lower_shells
            }));
        }

        Self {
            profiles: profiles.clone(),
            modes,
            levels: cell.patches.iter().map(|patch| patch.on_layer).collect(),
            sides_mm: sides_mm.into(),
            rows,
        }
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.patch_count() * self.modes.len()
    }

    /// The number of patches.
    pub fn patch_count(&self) -> usize {
        self.rows.len()
    }

    /// The number of profiles along a side.
    pub fn order(&self) -> usize {
        self.profiles.count()
    }

    /// The modes on each patch.
    pub fn modes(&self) -> &[Mode] {
        &self.modes
    }

    /// The unknowns of one patch, in the order of [`Self::modes`].
    pub fn unknowns_on(&self, patch: usize) -> impl Iterator<Item = Unknown<'_>> {
        let rows = self.rows[patch].iter();
        rows.zip(&self.modes).map(move |(&row, mode)| Unknown { row, patch, mode })
    }

    /// All the unknowns, patch by patch.
    pub fn unknowns(&self) -> impl Iterator<Item = Unknown<'_>> {
        (0..self.patch_count()).flat_map(|patch| self.unknowns_on(patch))
    }

    /// The patch of each row.
    pub fn patches(&self) -> Vec<usize> {
        let mut patches = vec![0; self.size()];
        for unknown in self.unknowns() {
            patches[unknown.row] = unknown.patch;
        }
        patches
    }

    /// Gives `set` the row, the column and the value of each entry between two patches, from their
    /// moments. Of a patch with itself it gives one triangle.
    pub fn for_each_entry(
        &self,
        patches: PatchPair,
        moments: &Moments,
        mut set: impl FnMut(usize, usize, C64),
    ) {
        let pairs = Pairs::between(patches, self.order());
        let tested_rows = &self.rows[patches.tested];
        let source_rows = &self.rows[patches.source];

        for (i, tested) in self.modes.iter().enumerate() {
            let first = if patches.is_one_patch() { i } else { 0 };
            for (j, source) in self.modes.iter().enumerate().skip(first) {
                let [charge, along_x, along_y] = tested.coupling(source, &pairs, moments);
                set(tested_rows[i], source_rows[j], charge + along_x + along_y);
            }
        }
    }

    /// Gives `take` each unknown and its spectrum at `kappa`, about the centre of its own patch.
    pub fn for_each_spectrum(&self, kappa: [f64; 2], mut take: impl FnMut(Unknown, [f64; 2])) {
        let mut x = Spectra::default();
        let mut y = Spectra::default();
        for patch in 0..self.patch_count() {
            self.profiles.spectra(self.sides_mm[2 * patch], [kappa[0]].into_iter(), &mut x);
            self.profiles.spectra(self.sides_mm[2 * patch + 1], [kappa[1]].into_iter(), &mut y);

            for unknown in self.unknowns_on(patch) {
                let Mode { profiles: [i, j], shares: [_, x_share, y_share] } = *unknown.mode;
                let along_x = x_share * x.at(0, CURRENT)[i] * y.at(0, CHARGE)[j];
                let along_y = y_share * x.at(0, CHARGE)[i] * y.at(0, CURRENT)[j];
                take(unknown, [along_x, along_y]);
            }
        }
    }
}

impl Basis for ProductBasis {
    fn levels(&self) -> Vec<usize> {
        self.patches().into_iter().map(|patch| self.levels[patch]).collect()
    }

    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]> {
        let mut spectra = vec![[C64::ZERO; 2]; self.size()];
        self.for_each_spectrum(kappa, |unknown, spectrum| {
            spectra[unknown.row] = spectrum.map(C64::from);
        });
        spectra
    }
}

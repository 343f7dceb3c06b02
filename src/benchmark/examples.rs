//! The cells of stacked patches that the solvers are timed on, and random cases of them.

use crate::cell::examples::{one_patch_x, three_patch_ku, two_patch_ka};
use crate::cell::{Accuracy, CellModel, Method, NoStore, PatchCell, Settings, Solver, Workload};
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use fastrand::Rng;

/// Cases enough for a steady mean time of `split`, the fastest solver.
pub(super) const MANY_CASES: usize = 4000;
const MAX_THETA_DEG: f64 = 45.0;
/// The longest side, as a share of the period.
const MAX_SHARE: f64 = 0.97;

/// A cell and its band.
pub struct Example {
    pub(super) name: &'static str,
    pub(super) cell: PatchCell,
    band_ghz: [f64; 2],
}

/// One solve.
pub(super) struct RandomCase {
    pub incidence: Incidence,
    pub sides_mm: Vec<f64>,
}

/// How the sides of a case's patches go together.
#[derive(Clone, Copy)]
pub(super) enum Sizes {
    /// Those along each axis are within 20% of one length, as in designs.
    Similar,
    /// Each is drawn on its own.
    Unrelated,
}

impl Example {
    /// The cells of one, two and three patches.
    pub fn all() -> [Self; 3] {
        [
            Self { name: "one patch", cell: one_patch_x(), band_ghz: [9.0, 11.0] },
            Self { name: "two patches", cell: two_patch_ka(), band_ghz: [26.0, 31.0] },
            Self::three_patches(),
        ]
    }

    pub(super) fn three_patches() -> Self {
        Self { name: "three patches", cell: three_patch_ku(), band_ghz: [11.45, 12.75] }
    }

    /// The middle of the band, where it is timed.
    pub(super) fn frequency(&self) -> Frequency {
        let [low, high] = self.band_ghz;
        Frequency::from_ghz((low + high) / 2.0)
    }

    /// A solver, prepared over the whole band as for a design.
    pub(super) fn solver(&self, method: Method, accuracy: Accuracy) -> Box<dyn Solver> {
        let settings = Settings { method: Some(method), accuracy, basis_order: None };
        let band = self.band_ghz.map(Frequency::from_ghz);
        let workload = Workload::Many { band, max_theta_deg: MAX_THETA_DEG };
        self.cell.prepare(settings, workload, &NoStore, &Silent)
    }

    /// Random cases, the same on every run, that cycle through some `kinds` of sizes.
    pub(super) fn cases(&self, count: usize, kinds: &[Sizes]) -> Vec<RandomCase> {
        let mut rng = Rng::with_seed(1);
        kinds.iter().cycle().take(count).map(|&sizes| self.case(sizes, &mut rng)).collect()
    }

    fn case(&self, sizes: Sizes, rng: &mut Rng) -> RandomCase {
        let period_mm = self.cell.lattice.period_mm[0];
        let common_shares = [(); 2].map(|()| 0.25 + 0.64 * rng.f64());

        let mut sides_mm = Vec::new();
        for _ in &self.cell.patches {
            for common_share in common_shares {
                let share = match sizes {
                    Sizes::Similar => common_share * (0.8 + 0.4 * rng.f64()),
                    Sizes::Unrelated => 0.14 + 0.83 * rng.f64(),
                };
                sides_mm.push(period_mm * share.min(MAX_SHARE));
            }
        }

        let incidence = Incidence::from_degrees(MAX_THETA_DEG * rng.f64(), 360.0 * rng.f64());
        RandomCase { incidence, sides_mm }
    }
}

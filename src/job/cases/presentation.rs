//! How a cell's matrices are given: in which basis, and between which planes.

use crate::cell::{Case, CellModel, Matrix, Order, Response};
use crate::error::Error;
use crate::math::{C64, J};
use crate::media::Stack;
use std::f64::consts::FRAC_1_SQRT_2;

/// A reference plane further than this, a kilometre, is a mistake of units.
const FURTHEST_PLANE_MM: f64 = 1e6;

/// What a matrix's rows and columns stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// The tangential fields Ex and Ey.
    Fields,
    /// The TE and the TM wave, each scaled to its power.
    Modes,
    /// The right- and the left-hand wave, each scaled to its power.
    Circular,
}

/// Which way a wave travels, which decides its hand.
#[derive(Clone, Copy)]
enum Travel {
    Up,
    Down,
}

/// A basis and two reference planes.
#[derive(Clone, Copy)]
pub struct Presentation {
    /// The basis.
    pub basis: Basis,
    /// How far above the top face, through air, the incident and reflected waves are taken.
    pub reference_mm: f64,
    /// How far under the bottom face the transmitted wave is taken.
    pub back_reference_mm: f64,
}

impl Basis {
    /// From (Ex, Ey) to the two waves, in a medium with these TM and TE admittances.
    fn waves(self, [tm, te]: [C64; 2], phi_deg: f64, travel: Travel) -> Matrix {
        // A wave's amplitude is its tangential field times the root of its admittance.
        let (sin, cos) = phi_deg.to_radians().sin_cos();
        let modes =
            Matrix::new(-sin * te.sqrt(), cos * te.sqrt(), cos * tm.sqrt(), sin * tm.sqrt());

        let sense = match travel {
            Travel::Up => 1.0,
            Travel::Down => -1.0,
        };
        match self {
            Self::Fields => Matrix::identity(),
            Self::Modes => modes,
            Self::Circular => {
                Matrix::new(J * sense, C64::ONE, -J * sense, C64::ONE).scale(FRAC_1_SQRT_2) * modes
            }
        }
    }

    /// The columns of the matrix called `letter`, by rows.
    pub(super) fn columns(self, letter: char) -> Vec<String> {
        let waves = match self {
            Self::Fields => ["x", "y"],
            Self::Modes => ["_te", "_tm"],
            Self::Circular => ["r", "l"],
        };
        let mut columns = Vec::new();
        for leaving in waves {
            for incident in waves {
                columns
                    .extend(["re", "im"].map(|part| format!("{letter}{leaving}{incident}_{part}")));
            }
        }
        columns
    }
}

impl Presentation {
    /// Refuses planes that make no sense for a stack.
    pub(super) fn check(&self, stack: &Stack) -> Result<(), Error> {
        if self.back_reference_mm != 0.0 && stack.is_grounded() {
            let cause = "nothing passes a ground plane";
            return Err(Error::argument("--back-reference", cause, "leave it out"));
        }
        for (flag, distance_mm) in
            [("--reference", self.reference_mm), ("--back-reference", self.back_reference_mm)]
        {
            if distance_mm.abs() > FURTHEST_PLANE_MM {
                return Err(Error::argument(flag, "it is over a kilometre", "give it in mm"));
            }
        }
        Ok(())
    }

    /// S, and T if there is one. `angles_deg` are the case's θ and φ as they were given, since φ
    /// still names the TE and TM directions at θ = 0.
    pub(super) fn matrices(
        &self,
        cell: &dyn CellModel,
        case: &Case,
        [theta_deg, phi_deg]: [f64; 2],
        response: &Response,
    ) -> Vec<Matrix> {
        let k0 = case.frequency.wavenumber();
        let cos_theta = theta_deg.to_radians().cos();
        let through_air = C64::cis(-k0 * cos_theta * self.reference_mm);

        let air = [C64::from(cos_theta).inv(), C64::from(cos_theta)];
        let from_incident =
            self.basis.waves(air, phi_deg, Travel::Down).try_inverse().unwrap_or_default();

        // The reflected wave crosses the air twice, and the transmitted one once.
        let s = response.s * (through_air * through_air);
        let mut matrices = vec![self.basis.waves(air, phi_deg, Travel::Up) * s * from_incident];

        if let Some(t) = response.t {
            let specular =
                Order::leaving(cell.lattice(), cell.stack(), case.frequency, case.incidence)[1];
            let order =
                Order { fields: t * through_air, ..specular }.lowered(k0 * self.back_reference_mm);
            let to_waves = self.basis.waves(order.admittances(), phi_deg, Travel::Down);
            matrices.push(to_waves * order.fields * from_incident);
        }
        matrices
    }
}

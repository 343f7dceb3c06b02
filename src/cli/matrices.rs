//! How `cell` prints a matrix: in which basis, and between which planes.

use super::options::{one_of, quantity};
use crate::cell::{Matrix, Order, TwoPort};
use crate::error::InputError;
use crate::formats::Dimension;
use crate::math::{C64, J};
use crate::media::{Frequency, Stack};
use std::f64::consts::FRAC_1_SQRT_2;

#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Fields,
    Modes,
    Circular,
}

#[derive(clap::Args)]
pub struct Presentation {
    /// Between tangential fields, TE and TM waves, or right- and left-hand waves. Waves are scaled to their power
    #[arg(long, default_value = "xy", conflicts_with = "orders", value_parser = one_of(&[("xy", Basis::Fields), ("te-tm", Basis::Modes), ("circular", Basis::Circular)]))]
    basis: Basis,
    /// Refer the incident and reflected wave to a plane so far above the top face, through air
    #[arg(long, value_name = "MM", default_value_t = 0.0, conflicts_with_all = ["write", "orders"], allow_hyphen_values = true, value_parser = quantity(Dimension::Length))]
    reference: f64,
    /// Refer the transmitted wave to a plane so far under the bottom face
    #[arg(long, value_name = "MM", default_value_t = 0.0, conflicts_with_all = ["write", "orders"], allow_hyphen_values = true, value_parser = quantity(Dimension::Length))]
    back_reference: f64,
}

impl Presentation {
    /// Refuses planes that make no sense for a stack.
    pub fn check(&self, stack: &Stack) -> Result<(), InputError> {
        if self.back_reference != 0.0 && stack.is_grounded() {
            return Err(InputError::new(
                "--back-reference",
                "nothing passes a ground plane",
                "leave it out",
            ));
        }
        let far = [("--reference", self.reference), ("--back-reference", self.back_reference)]
            .into_iter()
            .find(|plane| plane.1.abs() > 1e6);
        far.map_or(Ok(()), |(option, _)| {
            Err(InputError::new(option, "it is over a kilometre", "give it in mm"))
        })
    }

    /// The columns of S, and of T if there is one.
    pub fn columns(&self, transmitting: bool) -> Vec<String> {
        let (waves, gap) = match self.basis {
            Basis::Fields => (["x", "y"], ""),
            Basis::Modes => (["te", "tm"], "_"),
            Basis::Circular => (["r", "l"], ""),
        };
        let column = |k: usize| {
            format!(
                "{}{gap}{}{gap}{}_{}",
                ["s", "t"][k / 8],
                waves[k / 4 % 2],
                waves[k / 2 % 2],
                ["re", "im"][k % 2]
            )
        };
        (0..if transmitting { 16 } else { 8 }).map(column).collect()
    }

    /// A solve with its planes moved.
    pub fn moved(&self, mut solved: TwoPort, frequency: Frequency, theta_deg: f64) -> TwoPort {
        let through_air =
            C64::cis(-frequency.wavenumber() * theta_deg.to_radians().cos() * self.reference);
        solved.response.s *= through_air * through_air;
        solved.transmitted = solved.transmitted.map(|order| {
            Order { fields: order.fields * through_air, ..order }
                .lowered(frequency.wavenumber() * self.back_reference)
        });
        solved
    }

    /// Its matrices, in the basis that is asked for.
    pub fn matrices(&self, solved: &TwoPort, theta_deg: f64, phi_deg: f64) -> Vec<Matrix> {
        let ((sin, cos), cosine) =
            (phi_deg.to_radians().sin_cos(), C64::from(theta_deg.to_radians().cos()));
        // From (Ex, Ey) to the two waves that travel up (1) or down (−1) with these admittances.
        let waves = |[on_tm, on_te]: [C64; 2], way: f64| {
            let modes = Matrix::new(
                -sin * on_te.sqrt(),
                cos * on_te.sqrt(),
                cos * on_tm.sqrt(),
                sin * on_tm.sqrt(),
            );
            match self.basis {
                Basis::Fields => Matrix::identity(),
                Basis::Modes => modes,
                Basis::Circular => {
                    Matrix::new(J * way, C64::ONE, -J * way, C64::ONE).scale(FRAC_1_SQRT_2) * modes
                }
            }
        };
        let air = [cosine.inv(), cosine];
        let incident = waves(air, -1.0).try_inverse().unwrap_or_default();
        let transmitted = solved
            .transmitted
            .map(|order: Order| waves(order.admittances(), -1.0) * order.fields * incident);
        [waves(air, 1.0) * solved.response.s * incident].into_iter().chain(transmitted).collect()
    }
}

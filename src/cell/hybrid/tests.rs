//! The hybrid solver at a fixed resolution. The tests of `cell` hold it to the references.

use super::{FixedResolution, Hybrid};
use crate::cell::examples::one_patch_x;
use crate::cell::{Settings, Solver};
use crate::media::{Frequency, Incidence};

#[test]
fn a_fixed_resolution_with_the_smallest_rule_gives_every_order() {
    let fixed = FixedResolution { order: 2, nodes: 4, points: 8 };
    let solver = Hybrid::new(one_patch_x(), Settings::default(), Some(fixed));

    let at_frequency = solver.at_frequency(Frequency::from_ghz(10.0));
    let scattering = at_frequency.scatter(Incidence::NORMAL, &[7.0, 7.0]).unwrap();
    assert!(scattering.specular().error.is_finite());
}

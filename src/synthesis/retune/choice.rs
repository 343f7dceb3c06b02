//! Which cell to retune next.

use super::cases::Cases;
use crate::antenna::Antenna;
use crate::panel::{Layout, Slopes};
use crate::radiation::CoAndCross;

/// No size is expected to move by more than this share of the period, however little it changes its cell.
const LONGEST_STEP: f64 = 0.1;

/// For each cell, what the `slopes` of all cases promise for steps that each change its wave by as much as
/// lights it: eq. (4) of docs/retune.md. `gradients` are those of the score at the probes of each mask.
pub fn promises_db(
    antenna: &Antenna,
    cases: &Cases,
    layout: &Layout,
    slopes: &[Slopes],
    gradients: &[Vec<CoAndCross>],
) -> Vec<f64> {
    let parameters = antenna.cell.parameters();
    let sizes = layout.len() * parameters.len();
    let mut rises = vec![0.0; sizes];
    let mut sensitivities = vec![0.0_f64; sizes];

    for route in &cases.routes {
        let mask = &cases.masks[route.mask];
        let at_probes = gradients[route.mask].iter().zip(&route.shares);
        let shared: Vec<CoAndCross> =
            at_probes.map(|(own, &share)| own.scaled(share.into())).collect();
        let by_cell = mask.propagator.adjoint(&shared);

        for size in 0..sizes {
            let cell = size / parameters.len();
            let wave = route.plane_wave(cell, |sum, lit| slopes[route.case].of(sum, lit)[size]);
            rises[size] += by_cell[cell].dot(&wave).re;

            let incident = mask.illumination.fields[cell].norm().max(f64::MIN_POSITIVE);
            sensitivities[size] = sensitivities[size].max(wave.norm() / incident);
        }
    }

    let longest_mm = LONGEST_STEP * antenna.aperture.lattice.cell_area_mm2().sqrt();
    let of_size = |size: usize| {
        let [cell, index] = [size / parameters.len(), size % parameters.len()];
        let bound_mm = parameters[index].bounds[usize::from(rises[size] > 0.0)];
        let room_mm = ((bound_mm - layout[cell][index]) * rises[size].signum()).max(0.0);
        rises[size].abs() * room_mm.min((sensitivities[size] + longest_mm.recip()).recip())
    };
    let by_size: Vec<f64> = (0..sizes).map(of_size).collect();
    by_size.chunks(parameters.len()).map(|own| own.iter().sum()).collect()
}

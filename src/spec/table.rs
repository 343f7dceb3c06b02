//! `[table]`: the frequencies and angles of incidence at which the cell is tabulated.

use super::checker::{ANY_ANGLE_DEG, Checker};
use super::raw;
use super::refusals::theta_refusal;
use crate::cell::CellModel;
use crate::error::InputError;
use crate::media::Frequency;

/// The frequencies and angles that `[table]` asks for. A list that is not given is empty.
#[derive(Default)]
pub struct TableRequest {
    /// The frequencies, rising.
    pub frequencies: Vec<Frequency>,
    /// The polar angles of incidence.
    pub theta_deg: Vec<f64>,
    /// The azimuths of incidence.
    pub phi_deg: Vec<f64>,
}

/// What to tabulate. If `[table]` has no frequencies, those of the beams are used.
pub fn request(
    check: Checker,
    spec: &raw::Specification,
    cell: &dyn CellModel,
) -> Result<TableRequest, InputError> {
    let lists = match spec.table.as_ref().and_then(|table| table.frequencies_ghz.as_ref()) {
        Some(own) => vec![own],
        None => spec.beams().map(|beam| &beam.frequencies_ghz).collect(),
    };
    let mut frequencies = Vec::new();
    for list in lists {
        frequencies.extend(check.frequencies(list, cell)?);
    }

    let mut request =
        TableRequest { frequencies: Frequency::rising(frequencies), ..TableRequest::default() };
    let Some(table) = &spec.table else { return Ok(request) };

    for theta in &table.theta_deg {
        if let Some(cause) = theta_refusal(theta.value()) {
            return Err(check.error(theta, cause, "measure θ from the panel's normal"));
        }
        request.theta_deg.push(theta.value());
    }
    for phi in &table.phi_deg {
        request.phi_deg.push(check.within(phi, "phi_deg", ANY_ANGLE_DEG)?);
    }
    Ok(request)
}

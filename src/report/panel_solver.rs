//! What the solves of a whole panel took, and how far they may be wrong.

use crate::antenna::{Analysis, Antenna, PanelSolve};
use crate::coverage::{Beam, Zone, ZoneResult};
use crate::panel::Effort;
use serde::Serialize;
use std::fmt;

/// An XPD that is above this even at its worst lies at a null of the cross-polar field, as in a plane of
/// symmetry. No solve can tell its depth, and no test range could measure it.
const NULL_XPD_DB: f64 = 50.0;

/// The worst of each figure, over the solves of the layout as it is drawn.
#[derive(Clone, Serialize)]
pub struct PanelSolverLine {
    #[serde(flatten)]
    effort: Effort,
    estimated_error: FieldErrors,
    gain_error_db: Option<f64>,
    xpd_error_db: Option<f64>,
}

/// Errors of the cells' reflected fields: root mean squares over the panel, relative to the incident field.
#[derive(Clone, Serialize)]
struct FieldErrors {
    total: f64,
    basis: f64,
    grid: f64,
    residual: f64,
}

impl PanelSolverLine {
    /// `None` unless the analysis is of the whole panel.
    pub fn new(antenna: &Antenna, analysis: &Analysis) -> Option<Self> {
        let solves: Vec<PanelSolve> = analysis.sweep.iter().filter_map(|own| own.solve).collect();
        let worst = |figure: fn(&PanelSolve) -> f64| solves.iter().map(figure).fold(0.0, f64::max);

        let bases = solves.iter().map(|solve| solve.effort.basis);
        let effort = Effort {
            basis: bases.max_by_key(|basis| (basis.unknowns, basis.refinement))?,
            iterations: solves.iter().map(|solve| solve.effort.iterations).max()?,
            residual: worst(|solve| solve.effort.residual),
        };
        let estimated_error = FieldErrors {
            total: worst(|solve| solve.errors.total()),
            basis: worst(|solve| solve.errors.periodic + solve.errors.truncation),
            grid: worst(|solve| solve.errors.grid),
            residual: worst(|solve| solve.errors.residual),
        };

        let worst_in_zones = |error_db: fn(&Beam, &Zone, &ZoneResult) -> Option<f64>| {
            let errors_db = analysis.sweep.iter().flat_map(|coverage| {
                let beam = &antenna.beams[coverage.channel.beam];
                let zones = beam.zones.iter().zip(&coverage.zones);
                zones.filter_map(move |(zone, result)| error_db(beam, zone, result))
            });
            errors_db.reduce(f64::max)
        };
        Some(Self {
            effort,
            estimated_error,
            gain_error_db: worst_in_zones(gain_error_db),
            xpd_error_db: worst_in_zones(xpd_error_db),
        })
    }
}

/// The error of those gains of a zone that matter. In a zone that the beam does not aim at, the least gain
/// is at a null between sidelobes, whose depth no solve can tell.
fn gain_error_db(beam: &Beam, zone: &Zone, result: &ZoneResult) -> Option<f64> {
    let errors = result.errors?;
    if beam.aims_at(zone) {
        Some(errors.min_gain_db.max(errors.max_gain_db))
    } else {
        zone.limits.max_gain_dbi.map(|_| errors.max_gain_db)
    }
}

/// The error of a zone's XPD, if that has a limit, or is at a null of neither polarization.
fn xpd_error_db(beam: &Beam, zone: &Zone, result: &ZoneResult) -> Option<f64> {
    let has_depth = beam.aims_at(zone) && result.at_worst().min_xpd_db < NULL_XPD_DB;
    let matters = has_depth || zone.limits.min_xpd_db.is_some();
    result.errors.filter(|_| matters).map(|errors| errors.min_xpd_db)
}

/// An error to so many decimals, of which a small one must not read as none.
fn rounded_up(error: f64, decimals: usize) -> String {
    let steps = 10_f64.powi(decimals as i32);
    format!("{:.decimals$}", (error * steps).ceil() / steps)
}

impl fmt::Display for PanelSolverLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Effort { basis, iterations, .. } = self.effort;
        write!(f, "Whole panel: {} unknowns, {iterations} iterations; ", basis.unknowns)?;
        write!(f, "estimated error {} in the field", rounded_up(self.estimated_error.total, 4))?;

        if let Some(error_db) = self.gain_error_db {
            write!(f, ", {} dB in gain", rounded_up(error_db, 2))?;
        }
        if let Some(error_db) = self.xpd_error_db {
            write!(f, ", {} dB in XPD", rounded_up(error_db, 1))?;
        }
        Ok(())
    }
}

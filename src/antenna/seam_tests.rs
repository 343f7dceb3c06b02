//! What the analysis asks of a panel model that is not locally periodic.

use super::Antenna;
use super::testing::{FREQUENCY, antenna};
use crate::cell::Matrix;
use crate::feed::{PointFeed, Radiation};
use crate::math::decibels;
use crate::media::{Frequency, Stack};
use crate::panel::{
    ApertureShape, Illumination, Layout, PanelField, PanelModel, PanelResponse, PanelSolution,
    PowerSinks,
};
use crate::progress::{Progress, Silent};
use std::sync::atomic::{AtomicUsize, Ordering};

const SINKS: PowerSinks =
    PowerSinks { dielectric: 0.04, conductor: 0.02, surface_wave: 0.08, transmitted: 0.01 };

/// A plate with fixed [`SINKS`], which cannot be solved above a frequency.
struct Plate {
    highest: Frequency,
    calls_for_sinks: AtomicUsize,
}

struct LitPlate<'a> {
    plate: &'a Plate,
    illuminations: &'a [Illumination],
}

impl PanelModel for Plate {
    type Failure = Frequency;

    fn solve<'a>(
        &'a self,
        _: &'a Layout,
        illuminations: &'a [Illumination],
        _: &dyn Progress,
    ) -> Result<PanelSolution<'a>, Frequency> {
        if illuminations[0].frequency > self.highest {
            return Err(illuminations[0].frequency);
        }
        let response = Box::new(LitPlate { plate: self, illuminations });
        Ok(PanelSolution { response, errors: Vec::new() })
    }

    fn kind(&self) -> crate::panel::Model {
        crate::panel::Model::Local
    }

    fn in_stack(&self, _: Stack) -> Option<Box<dyn PanelModel<Failure = Frequency> + '_>> {
        None
    }
}

impl PanelResponse for LitPlate<'_> {
    fn field(&self, illumination: usize) -> PanelField {
        self.illuminations[illumination].reflected_by(|_| Matrix::identity().scale(-0.9))
    }

    fn sinks(&self, _: &dyn Progress) -> Vec<PowerSinks> {
        self.plate.calls_for_sinks.fetch_add(1, Ordering::Relaxed);
        vec![SINKS; self.illuminations.len()]
    }
}

const BAND: [Frequency; 2] = [FREQUENCY, Frequency::from_ghz(10.5)];

fn antenna_with_band() -> Antenna {
    let feed = PointFeed::new([0.0, 0.0, 80.0], [0.0; 3], Radiation::Cosine(4.0));
    let mut antenna = antenna(ApertureShape::Ellipse, [8, 8], feed, 0.0, 0.01);
    antenna.beams[0].frequencies = BAND.into();
    antenna.beams[0].bands = vec![BAND];
    antenna
}

#[test]
fn sinks_are_found_once_for_each_carrier_with_a_budget_and_directivity_refers_to_the_pattern() {
    let antenna = antenna_with_band();
    assert!(antenna.swept_channels().len() > antenna.channels().len());

    for sweep in [antenna.swept_channels(), antenna.channels()] {
        let plate = Plate { highest: BAND[1], calls_for_sinks: AtomicUsize::new(0) };
        let analysis = antenna.analyse(&plate, &Layout::new(), &sweep, &Silent).unwrap();
        assert_eq!(analysis.sweep.len(), sweep.len());
        assert_eq!(plate.calls_for_sinks.into_inner(), BAND.len());

        let budget = analysis.channels[0].budget;
        let excess_db = budget.directivity_dbi - budget.peak_gain_dbi;
        let cells_db = budget.dielectric_loss_db + budget.conductor_loss_db + budget.other_loss_db;
        assert!((excess_db + decibels(budget.power.radiated)).abs() < 1e-9);
        assert!((excess_db - budget.spillover_db - cells_db).abs() < 1e-9);
        assert_eq!(budget.power.surface_wave, SINKS.surface_wave);
    }
}

#[test]
fn a_solve_that_fails_ends_the_analysis_with_its_failure() {
    let antenna = antenna_with_band();
    let plate = Plate { highest: BAND[0], calls_for_sinks: AtomicUsize::new(0) };
    let analysis = antenna.analyse(&plate, &Layout::new(), &antenna.channels(), &Silent);
    assert_eq!(analysis.err(), Some(BAND[1]));
}

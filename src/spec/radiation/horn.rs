//! `horn`: a feed whose pattern is computed from its dimensions.

use super::Described;
use crate::error::InputError;
use crate::feed::{Horn, Mounting, PatternSummary, PhaseCentre, Radiation, Sampled};
use crate::math::decibels;
use crate::media::Frequency;
use crate::spec::checker::Checker;
use crate::spec::raw::{self, HornKind};
use crate::spec::values::{List, Mm, Number, Spanned};
use nalgebra::Matrix3;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The pattern is computed at frequencies that are at least this share apart, and interpolated
/// between them. A smaller step costs more integrals over the horn's aperture.
const FREQUENCY_STEP: f64 = 0.015;
/// The range of a diameter or a side.
const SIDE_MM: RangeInclusive<f64> = 1e-3..=1e5;

/// The radiation of a horn at the rising `frequencies`.
pub fn build(
    check: Checker,
    typed: &Spanned<raw::Horn>,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let horn = dimensions(check, typed)?;
    let Some(&highest) = frequencies.last() else {
        let cause = "a horn's pattern depends on frequency";
        return Err(check.error(typed, cause, "give --frequencies"));
    };
    if let Some(cause) = frequencies.iter().find_map(|&frequency| horn.refusal(frequency)) {
        return Err(check.error(typed, cause, "check the horn's dimensions, in mm"));
    }

    // The highest frequency is always kept, so that none lies outside the computed range.
    let mut computed = frequencies.to_vec();
    computed.dedup_by(|next, kept| {
        *next != highest && next.ghz() < kept.ghz() * (1.0 + FREQUENCY_STEP)
    });
    let fields = computed.iter().map(|&frequency| horn.far_field(frequency)).collect();
    let mounting = Mounting { rotation: Matrix3::identity(), centre: PhaseCentre::Fitted };
    let pattern = Sampled::new(fields, mounting);

    let mut lines: Vec<String> = pattern.summaries.iter().filter_map(describe).collect();
    if let Some(middle) = pattern.summaries[pattern.summaries.len() / 2].frequency {
        lines.push(format!("its phase centre at {middle} is at position_mm"));
    }
    Ok(Described { radiation: Radiation::Sampled(Arc::new(pattern)), lines })
}

fn dimensions(check: Checker, typed: &Spanned<raw::Horn>) -> Result<Horn, InputError> {
    let keys = typed.get_ref();
    let kind = keys.kind.value;
    let aperture_mm = cross_section_mm(check, kind, &keys.aperture_mm, "aperture_mm")?;
    let waveguide_mm = cross_section_mm(check, kind, &keys.waveguide_mm, "waveguide_mm")?;
    let length_mm = check.within(&keys.length_mm, "length_mm", 1e-3..=1e6)?;

    // With both walls at 45° to the axis, a horn widens by twice its length.
    for (mouth_mm, throat_mm) in aperture_mm.into_iter().zip(waveguide_mm) {
        if !(0.0..=2.0 * length_mm).contains(&(mouth_mm - throat_mm)) {
            let remedy = "give a waveguide no wider than the aperture, and all lengths in mm";
            return Err(check.error(typed, "this horn narrows, or flares by over 45°", remedy));
        }
    }

    Ok(match kind {
        HornKind::Corrugated => Horn::Corrugated {
            aperture_mm: aperture_mm[0],
            waveguide_mm: waveguide_mm[0],
            length_mm,
        },
        HornKind::Pyramidal => Horn::Pyramidal { aperture_mm, waveguide_mm, length_mm },
    })
}

/// The width and the height of a cross-section. For a round horn, both are its diameter.
fn cross_section_mm(
    check: Checker,
    kind: HornKind,
    typed: &List<Number<Mm>>,
    key: &str,
) -> Result<[f64; 2], InputError> {
    match kind {
        HornKind::Corrugated => {
            check.numbers(typed, key, [SIDE_MM]).map(|[diameter]| [diameter; 2])
        }
        HornKind::Pyramidal => check.numbers(typed, key, [SIDE_MM; 2]),
    }
}

/// A line about the horn at one frequency.
fn describe(summary: &PatternSummary) -> Option<String> {
    let frequency = summary.frequency?;
    let depth_mm = -summary.centre_mm?.z;

    Some(format!(
        "horn at {frequency}: directivity {:.2} dBi, phase centre {depth_mm:.1} mm inside the \
         aperture",
        decibels(summary.directivity)
    ))
}

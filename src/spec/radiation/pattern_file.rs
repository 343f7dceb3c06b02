//! `pattern`: a feed whose far field is read from a file, which has a *set* of samples for each
//! frequency.
//!
//! Such files often leave out their frequencies, their scale or their orientation. The keys in
//! [`PatternOptions`] supply those, and whatever still looks unlike a feed gets a warning.

use super::Described;
use crate::error::InputError;
use crate::feed::{Dominant, Mounting, PatternSummary, PhaseCentre, Power, Radiation, Sampled};
use crate::formats::PatternFile;
use crate::math::{decibels, extent};
use crate::media::Frequency;
use crate::spec::checker::{ANY_ANGLE_DEG, ANY_FREQUENCY_GHZ, Checker};
use crate::spec::raw;
use crate::spec::values::items;
use nalgebra::{Rotation3, Vector3};
use std::cmp::Ordering;
use std::f64::consts::PI;
use std::mem;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A pattern that ends at no more than this share of its peak power (−30 dB) counts as complete.
pub const NEGLIGIBLE_POWER: f64 = 1e-3;
/// So does one that reaches this far from its axis, which leaves out 0.2% of the sphere.
const WHOLE_SPHERE_DEG: f64 = 175.0;
/// With `power = "file"`, a pattern may radiate up to this multiple of its input. The excess allows
/// for the error of the solver that made it and of the integration.
const MAX_RADIATED_SHARE: f64 = 1.05;
/// Without `power`, the scale of a pattern that is cut off is trusted as gain only if it radiates a
/// share of its input that a real feed might.
const PLAUSIBLE_RADIATED_SHARE: RangeInclusive<f64> = 0.5..=1.02;
/// A pattern that is scaled by more than this share of its power, 0.2 dB, gets a warning.
const NOTABLE_RESCALING: f64 = 0.05;
/// Two frequencies count as one if they differ by up to this share, as a title may round its own.
const FREQUENCY_AGREEMENT: f64 = 1e-3;
/// A peak further than this from the axis suggests that the feed does not look along z.
const NOTABLE_SQUINT_DEG: f64 = 20.0;
/// A smaller share of co-polar power in the main beam suggests a slanted polarization. A slant of
/// 18° gives this share.
const LEAST_PURITY: f64 = 0.9;
/// Interpolation between two sets gets a warning if their correlation, which is 1 for equal patterns,
/// is below this.
const LEAST_CORRELATION: f64 = 0.97;
/// The range of each component of a vector in the file's coordinates.
const COMPONENT: RangeInclusive<f64> = -1e6..=1e6;
/// A `boresight` that is no longer than this has no direction.
const LEAST_BORESIGHT_LENGTH: f64 = 1e-9;

/// How a pattern file is to be read and mounted.
#[derive(Default)]
pub struct PatternOptions {
    /// The frequency of each set in the file's order, or none if the file's own are used.
    frequencies: Vec<Frequency>,
    /// The point that is placed at the feed's position.
    anchor: AnchorPoint,
    /// The power that gain refers to, if it is stated.
    power: Option<Power>,
    /// The rotation from the file's coordinates to the feed's frame.
    rotation: Rotation3<f64>,
}

/// The point of a pattern file that is placed at the feed's position.
#[derive(Default)]
enum AnchorPoint {
    /// The point that the file's phase refers to.
    #[default]
    Origin,
    /// The phase centre that fits the pattern best.
    Fitted,
    /// A stated phase centre, in millimetres in the file's coordinates.
    Stated(Vector3<f64>),
}

impl PatternOptions {
    /// The defaults, for a file whose sets have these `frequencies`.
    pub fn with_frequencies(frequencies: &[Frequency]) -> Self {
        Self { frequencies: frequencies.to_vec(), ..Self::default() }
    }

    /// What the keys of a `feed` say.
    pub fn from_keys(check: Checker, feed: &raw::Feed) -> Result<Self, InputError> {
        let anchor = anchor_point(check, feed)?;

        let mut frequencies = Vec::new();
        for typed in items(&feed.pattern_frequencies_ghz) {
            let ghz = check.within(typed, "a frequency", ANY_FREQUENCY_GHZ)?;
            frequencies.push(Frequency::from_ghz(ghz));
        }

        let onto_axis = boresight_rotation(check, feed)?;
        let roll_deg = check.optional(&feed.roll_deg, "roll_deg", ANY_ANGLE_DEG)?.unwrap_or(0.0);
        let roll = Rotation3::from_axis_angle(&Vector3::z_axis(), roll_deg.to_radians());

        let power = feed.power.as_ref().map(|power| power.value());
        Ok(Self { frequencies, anchor, power, rotation: roll * onto_axis })
    }
}

fn anchor_point(check: Checker, feed: &raw::Feed) -> Result<AnchorPoint, InputError> {
    let is_fitted = feed.fit_phase_centre.as_ref().is_some_and(|fit| fit.value());
    let Some(typed) = &feed.phase_centre_mm else {
        return Ok(if is_fitted { AnchorPoint::Fitted } else { AnchorPoint::Origin });
    };

    let centre_mm = check.numbers(typed, "phase_centre_mm", [COMPONENT; 3])?;
    if is_fitted {
        let cause = "the phase centre is both given and to be fitted";
        return Err(check.error(typed, cause, "remove one of the two keys"));
    }
    Ok(AnchorPoint::Stated(centre_mm.into()))
}

/// The least rotation that brings the feed's `boresight` onto z.
fn boresight_rotation(check: Checker, feed: &raw::Feed) -> Result<Rotation3<f64>, InputError> {
    let Some(typed) = &feed.boresight else { return Ok(Rotation3::identity()) };

    let boresight = Vector3::from(check.numbers(typed, "boresight", [COMPONENT; 3])?);
    let Some(axis) = boresight.try_normalize(LEAST_BORESIGHT_LENGTH) else {
        return Err(check.error(typed, "this is no direction", "give a vector such as [1, 0, 0]"));
    };

    // From −z no one rotation is the least, so take that about y.
    let reversal = Rotation3::from_axis_angle(&Vector3::y_axis(), PI);
    Ok(Rotation3::rotation_between(&axis, &Vector3::z()).unwrap_or(reversal))
}

/// The radiation that the pattern file in `check.text` gives, for use at the `frequencies`.
pub fn from_pattern_file(
    check: Checker,
    options: &PatternOptions,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let mut file = PatternFile::parse(check.text)?;
    assign_frequencies(check, &mut file, options)?;

    let centre = match options.anchor {
        AnchorPoint::Origin => PhaseCentre::Origin,
        AnchorPoint::Fitted => PhaseCentre::Fitted,
        AnchorPoint::Stated(centre_mm) => {
            PhaseCentre::Offset(file.axes.tr_mul(&(centre_mm - file.origin_mm)))
        }
    };
    let mounting = Mounting { rotation: options.rotation * file.axes, centre };
    let mut pattern = Sampled::new(mem::take(&mut file.fields), mounting);

    let power = reference_power(check, &file, &pattern, options.power)?;
    if power == Power::File {
        pattern.keep_scale();
    }
    warn_of_orientation(check, &pattern);
    warn_of_frequencies(check, &pattern, frequencies);

    let lines = describe(check, &file, &pattern, power);
    Ok(Described { radiation: Radiation::Sampled(Arc::new(pattern)), lines })
}

/// Gives the file's sets any stated frequencies, and sorts them by frequency.
fn assign_frequencies(
    check: Checker,
    file: &mut PatternFile,
    options: &PatternOptions,
) -> Result<(), InputError> {
    let sets = file.fields.len();
    let remedy = format!(
        "give pattern_frequencies_ghz, with one frequency for each of its {sets} sets, in order"
    );

    let given = options.frequencies.len();
    if given != 0 && given != sets {
        let cause = format!("it has {sets} sets, and {given} frequencies are given");
        return Err(check.file_error(cause, remedy));
    }

    for (field, &stated) in file.fields.iter_mut().zip(&options.frequencies) {
        if let Some(own) = field.frequency
            && (own.ghz() / stated.ghz() - 1.0).abs() > FREQUENCY_AGREEMENT
        {
            let cause = format!("it gives {own} for a set that is said to be at {stated}");
            return Err(check.file_error(cause, remedy));
        }
        field.frequency = Some(stated);
    }

    // A lone set can serve at every frequency, but moving its phase centre takes a wavelength.
    let needs_frequencies = sets > 1 || matches!(options.anchor, AnchorPoint::Stated(_));
    let known = Frequency::rising(file.fields.iter().filter_map(|field| field.frequency)).len();
    if needs_frequencies && known < sets {
        let cause = "it does not give each set a frequency of its own, which several sets or a \
                     phase centre need";
        return Err(check.file_error(cause, remedy));
    }

    file.fields.sort_by(|a, b| a.frequency.partial_cmp(&b.frequency).unwrap_or(Ordering::Equal));
    Ok(())
}

/// The power that gain refers to. Unless it is `stated`, that is the integral of the pattern,
/// except where the pattern is cut off and the file's own scale is the better guide.
fn reference_power(
    check: Checker,
    file: &PatternFile,
    pattern: &Sampled,
    stated: Option<Power>,
) -> Result<Power, InputError> {
    let [least, most] = extent(pattern.summaries.iter().map(|summary| summary.radiated));
    if stated == Some(Power::File) && most > MAX_RADIATED_SHARE {
        let cause = format!("on its own scale this pattern radiates {most:.3} times its drive");
        return Err(check.file_error(cause, "use power = \"radiated\""));
    }
    if let Some(power) = stated {
        return Ok(power);
    }

    let is_cut_off = |summary: &&PatternSummary| {
        summary.last_theta_deg < WHOLE_SPHERE_DEG && summary.edge_share > NEGLIGIBLE_POWER
    };
    let Some(cut_off) = pattern.summaries.iter().find(is_cut_off) else {
        warn_of_scale(check, file, [least, most]);
        return Ok(Power::Radiated);
    };
    if file.is_gain && [least, most].iter().all(|share| PLAUSIBLE_RADIATED_SHARE.contains(share)) {
        return Ok(Power::File);
    }

    check.warn(format!(
        "the pattern ends at θ = {:.1}°, only {:.1} dB below its peak, and no power is counted \
         beyond that, so gains may be too high. Export the whole sphere, or state `power`",
        cut_off.last_theta_deg,
        -decibels(cut_off.edge_share)
    ));
    Ok(Power::Radiated)
}

/// Warns if scaling a whole pattern to its own power changes it, from the `least` and the `most` of its input
/// that any set radiates.
fn warn_of_scale(check: Checker, file: &PatternFile, [least, most]: [f64; 2]) {
    // A scale that is not known to be gain is worth a word only where it looks like a real feed's.
    let is_meant = file.is_gain || PLAUSIBLE_RADIATED_SHARE.contains(&least);
    let (share, remedy) = match [least, most] {
        [least, _] if least < 1.0 - NOTABLE_RESCALING => {
            (least, "If that is the feed's loss, power = \"file\" counts it")
        }
        [_, most] if most > 1.0 + NOTABLE_RESCALING => {
            (most, "No feed does, so its levels are not gain")
        }
        _ => return,
    };
    if is_meant {
        check.warn(format!(
            "on its own scale the pattern radiates {share:.3} of {}, and it is scaled by {:+.2} dB to radiate all. \
             {remedy}; power = \"radiated\" states that it is to be scaled",
            file.reference_power,
            -decibels(share)
        ));
    }
}

/// Warns if the pattern's beam or its polarization does not line up with the feed's frame.
fn warn_of_orientation(check: Checker, pattern: &Sampled) {
    let Dominant { polarization, share: purity } = pattern.dominant;
    let squint_deg = pattern.summaries.iter().map(|summary| summary.squint_deg).fold(0.0, f64::max);

    if squint_deg > NOTABLE_SQUINT_DEG {
        check.warn(format!(
            "the pattern's peak is {squint_deg:.0}° off the feed's axis. If the feed does not look \
             along z in its file, give `boresight`"
        ));
    } else if purity < LEAST_PURITY {
        check.warn(format!(
            "only {:.0}% of the main beam has the nearest polarization, {polarization}. If it is \
             slanted, give `roll_deg`",
            100.0 * purity
        ));
    }
}

/// Warns if any of the `frequencies` lies outside the file's, or between two unlike sets.
fn warn_of_frequencies(check: Checker, pattern: &Sampled, frequencies: &[Frequency]) {
    let summaries = &pattern.summaries;

    if let Some((low, high)) = summaries[0].frequency.zip(summaries[summaries.len() - 1].frequency)
    {
        let covered_ghz =
            (1.0 - FREQUENCY_AGREEMENT) * low.ghz()..=(1.0 + FREQUENCY_AGREEMENT) * high.ghz();
        if let Some(outside) = frequencies.iter().find(|used| !covered_ghz.contains(&used.ghz())) {
            check.warn(format!(
                "the pattern is given from {low} to {high}, so at {outside} the nearest one stands \
                 in"
            ));
        }
    }

    for (pair, &correlation) in summaries.windows(2).zip(&pattern.correlations) {
        if let Some((low, high)) = pair[0].frequency.zip(pair[1].frequency)
            && correlation < LEAST_CORRELATION
            && frequencies.iter().any(|&used| low < used && used < high)
        {
            check.warn(format!(
                "the patterns at {low} and {high} differ too much for those between them to be \
                 sure. Export more frequencies"
            ));
        }
    }
}

/// Lines that tell the user how the file was understood.
fn describe(check: Checker, file: &PatternFile, pattern: &Sampled, power: Power) -> Vec<String> {
    let polarization = pattern.dominant.polarization;
    let reference =
        if power == Power::File { file.reference_power } else { "the power that it radiates" };
    let mut lines = vec![format!(
        "{}: polarization {polarization}, to θ = {:.1}°; gain refers to {reference}",
        check.text.path.display(),
        pattern.summaries[0].last_theta_deg,
    )];

    if let Some(symmetry) = pattern.assumed_symmetry() {
        lines.push(format!("between its few planes it is taken to be {symmetry}"));
    }
    lines.extend(pattern.summaries.iter().map(|summary| describe_set(file, summary)));
    lines
}

/// A line about one set, with its phase centre in the coordinates that `phase_centre_mm` takes.
fn describe_set(file: &PatternFile, summary: &PatternSummary) -> String {
    let frequency = match summary.frequency {
        Some(frequency) => frequency.to_string(),
        None => "any frequency".into(),
    };
    let mut line = format!(
        "at {frequency}: peak {:.3} dB, radiating {:.5} of {}, so directivity {:.3} dBi",
        decibels(summary.peak),
        summary.radiated,
        file.reference_power,
        decibels(summary.directivity),
    );

    if let Some(centre_mm) = summary.centre_mm {
        // Round to 0.1 mm. Adding zero keeps a negative zero from being printed with its sign.
        let at =
            (file.origin_mm + file.axes * centre_mm).map(|mm| (mm * 10.0).round() / 10.0 + 0.0);
        line += &format!("; phase centre near [{}, {}, {}] mm", at.x, at.y, at.z);
    }
    line
}

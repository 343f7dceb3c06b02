//! What a feed radiates: the keys that `[feed]` and a feed description share.

use super::checks::Checker;
use super::raw::{self, HornKind};
use super::values::{List, Mm, Number, Spanned};
use super::{FORMAT_VERSION, LIMIT_MB};
use crate::error::InputError;
use crate::feed::{Horn, Mounting, PhaseCentre, Power, Radiation, Sampled};
use crate::formats::{PatternFile, Text, extension};
use crate::math::decibels;
use crate::media::Frequency;
use nalgebra::{Matrix3, Rotation3, Vector3};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const MAX_COS_Q: f64 = 1000.0;
/// A horn is computed again at frequencies this far apart.
const HORN_STEP: f64 = 0.015;
/// A pattern that has fallen to this share of its peak where it ends is whole.
pub const FADED: f64 = 1e-3;

/// A feed's pattern, and how it was arrived at.
pub struct Described {
    /// The pattern.
    pub radiation: Radiation,
    /// A line for each fact about it.
    pub lines: Vec<String>,
}

/// What the keys say of a pattern file.
#[derive(Default)]
pub struct Reading {
    /// The frequency of each of its sets.
    pub frequencies: Vec<Frequency>,
    phase_centre_mm: Option<Vector3<f64>>,
    fit: bool,
    power: Option<Power>,
    /// From the file's coordinates to the feed's frame.
    rotation: Rotation3<f64>,
}

/// The radiation that some keys give, for use at the rising `frequencies`.
pub fn build(
    check: Checker,
    (feed, span): (&raw::Feed, Range<usize>),
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let file = feed.pattern.as_ref().filter(|file| extension(&check.path(file)) != "toml");
    let for_files = [
        feed.pattern_frequencies_ghz.as_ref().map(Spanned::span),
        feed.phase_centre_mm.as_ref().map(Spanned::span),
        feed.fit_phase_centre.as_ref().map(Spanned::span),
        feed.power.as_ref().map(Spanned::span),
        feed.boresight.as_ref().map(Spanned::span),
        feed.roll_deg.as_ref().map(Spanned::span),
    ];
    if let Some(span) = for_files.into_iter().flatten().find(|_| file.is_none()) {
        let remedy = "remove it, or put it beside the `pattern` that names the file";
        return Err(check.0.error(span, "this key is for a .cut, .ffd or .ffs file", remedy));
    }
    let cosine = |q: f64| Described {
        radiation: Radiation::Cosine(q),
        lines: vec![format!(
            "cos^q with q = {q:.3}, directivity {:.2} dBi",
            decibels(4.0 * q + 2.0)
        )],
    };
    match (&feed.cos_q, (&feed.taper_db, &feed.taper_deg), &feed.horn, &feed.pattern) {
        (Some(q), (None, None), None, None) => {
            Ok(cosine(check.within(q, "cos_q", 0.0, MAX_COS_Q)?))
        }
        (None, (Some(level), Some(angle)), None, None) => {
            // A taper is written with either sign.
            let fall = check.within(level, "taper_db", -100.0, 100.0)?.abs();
            let q = -fall
                / 20.0
                / check.within(angle, "taper_deg", 0.1, 89.0)?.to_radians().cos().log10();
            let cause = (q > MAX_COS_Q)
                .then(|| format!("this taper is cos^{q:.0}, past the limit of {MAX_COS_Q}"));
            check
                .unless(angle, cause, "give the angle from the feed's axis, in degrees")
                .map(|_| cosine(q))
        }
        (None, (None, None), Some(typed), None) => horn(check, typed, frequencies),
        (None, (None, None), None, Some(named)) if file.is_some() => {
            let text = check.read(named, PatternFile::text)?;
            from_file(Checker(&text, check.1), reading(check, feed)?, frequencies)
        }
        (None, (None, None), None, Some(named)) => {
            let text = Text::read(&check.path(named), LIMIT_MB)
                .map_err(|error| check.unread(named, &error))?;
            let described = description(Checker(&text, check.1), frequencies)?;
            // A checkpoint holds the exponent of a cosine itself.
            if !matches!(described.radiation, Radiation::Cosine(_)) {
                check.1.record(&text);
            }
            Ok(described)
        }
        _ => {
            let cause = "a feed needs exactly one of `cos_q`, `taper_db` with `taper_deg`, `horn` and `pattern`";
            Err(check.0.error(span, cause, "give one of them"))
        }
    }
}

/// The radiation that a feed description gives.
pub fn description(check: Checker, frequencies: &[Frequency]) -> Result<Described, InputError> {
    let feed: raw::Feed = check.parse_versioned(FORMAT_VERSION)?;
    let nested = feed.pattern.as_ref().filter(|file| extension(&check.path(file)) == "toml");
    let lists = [&feed.position_mm, &feed.aim_mm].map(|list| list.as_ref().map(Spanned::span));
    let names = [feed.name.as_ref(), nested].map(|name| name.map(Spanned::span));
    if let Some(span) = lists.into_iter().chain(names).flatten().next() {
        let cause =
            "a feed description cannot name or place its feed, nor name another description";
        return Err(check.0.error(span, cause, "move this to the specification's [feed]"));
    }
    build(check, (&feed, 0..0), frequencies)
}

fn horn(
    check: Checker,
    typed: &Spanned<raw::Horn>,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let raw::Horn { kind, aperture_mm, waveguide_mm, length_mm } = typed.get_ref();
    let sides = |list: &List<Number<Mm>>, key| match kind.0 {
        HornKind::Corrugated => {
            check.tuple(list, key, [[1e-3, 1e5]]).map(|[diameter]| [diameter; 2])
        }
        HornKind::Pyramidal => check.tuple(list, key, [[1e-3, 1e5]; 2]),
    };
    let (aperture, waveguide) =
        (sides(aperture_mm, "aperture_mm")?, sides(waveguide_mm, "waveguide_mm")?);
    let length = check.within(length_mm, "length_mm", 1e-3, 1e6)?;
    if (0..2).any(|i| !(0.0..=2.0 * length).contains(&(aperture[i] - waveguide[i]))) {
        let remedy = "give a waveguide no wider than the aperture, and all lengths in mm";
        return Err(check.error(typed, "this horn narrows, or flares by over 45°", remedy));
    }
    let horn = match kind.0 {
        HornKind::Corrugated => {
            Horn::Corrugated { diameters_mm: [aperture[0], waveguide[0]], length_mm: length }
        }
        HornKind::Pyramidal => {
            Horn::Pyramidal { aperture_mm: aperture, waveguide_mm: waveguide, length_mm: length }
        }
    };
    let Some(&highest) = frequencies.last() else {
        return Err(check.error(
            typed,
            "a horn's pattern depends on frequency",
            "give --frequencies",
        ));
    };
    if let Some(cause) = frequencies.iter().find_map(|&frequency| horn.refusal(frequency)) {
        return Err(check.error(typed, cause, "check the horn's dimensions, in mm"));
    }
    let mut computed = frequencies.to_vec();
    computed.dedup_by(|next, last| *next != highest && next.ghz() < last.ghz() * (1.0 + HORN_STEP));
    let fields = computed.iter().map(|&frequency| horn.far_field(frequency)).collect();
    let sampled = Sampled::new(
        fields,
        Mounting { rotation: Matrix3::identity(), centre: PhaseCentre::Fitted },
    );
    let line = |facts: &crate::feed::Facts| {
        let (frequency, depth) = (facts.frequency?, -facts.centre_mm?.z);
        Some(format!(
            "horn at {frequency}: directivity {:.2} dBi, phase centre {depth:.1} mm inside the aperture",
            decibels(facts.directivity)
        ))
    };
    let middle = sampled.facts[sampled.facts.len() / 2].frequency;
    let placed =
        middle.map(|frequency| format!("its phase centre at {frequency} is at position_mm"));
    let lines = sampled.facts.iter().filter_map(line).chain(placed).collect();
    Ok(Described { radiation: Radiation::Sampled(Arc::new(sampled)), lines })
}

fn reading(check: Checker, feed: &raw::Feed) -> Result<Reading, InputError> {
    let vector = |list: &List<Number<Mm>>| {
        check.tuple(list, "phase_centre_mm", [[-1e6, 1e6]; 3]).map(Vector3::from)
    };
    let mut reading = Reading {
        phase_centre_mm: feed.phase_centre_mm.as_ref().map(vector).transpose()?,
        fit: feed.fit_phase_centre.as_ref().is_some_and(|fit| *fit.get_ref()),
        power: feed.power.as_ref().map(|power| power.get_ref().0),
        ..Reading::default()
    };
    if let Some(stated) = feed.phase_centre_mm.as_ref().filter(|_| reading.fit) {
        return Err(check.error(
            stated,
            "the phase centre is both given and to be fitted",
            "remove one of the two keys",
        ));
    }
    for value in feed.pattern_frequencies_ghz.iter().flat_map(Spanned::get_ref) {
        reading.frequencies.push(Frequency::from_ghz(check.within(
            value,
            "a frequency",
            1e-4,
            1e6,
        )?));
    }
    if let Some(typed) = &feed.boresight {
        let axis =
            Vector3::from(check.tuple(typed, "boresight", [[-1e6, 1e6]; 3])?).try_normalize(1e-9);
        let axis = axis.ok_or_else(|| {
            check.error(typed, "this is no direction", "give a vector such as [1, 0, 0]")
        })?;
        let about_turn = Rotation3::from_axis_angle(&Vector3::y_axis(), std::f64::consts::PI);
        reading.rotation = Rotation3::rotation_between(&axis, &Vector3::z()).unwrap_or(about_turn);
    }
    let roll = check.optional(&feed.roll_deg, "roll_deg", -360.0, 360.0)?.unwrap_or(0.0);
    reading.rotation =
        Rotation3::from_axis_angle(&Vector3::z_axis(), roll.to_radians()) * reading.rotation;
    Ok(reading)
}

/// Gives a file's sets the stated frequencies, and sorts them.
fn set_frequencies(
    file: &mut PatternFile,
    path: &Path,
    reading: &Reading,
) -> Result<(), InputError> {
    let sets = file.fields.len();
    let fail = |cause: String| {
        let remedy = format!(
            "give pattern_frequencies_ghz, with one frequency for each of its {sets} sets, in order"
        );
        Err(InputError::new(path.display(), cause, remedy))
    };
    if ![0, sets].contains(&reading.frequencies.len()) {
        return fail(format!(
            "it has {sets} sets, and {} frequencies are given",
            reading.frequencies.len()
        ));
    }
    for (field, &stated) in file.fields.iter_mut().zip(&reading.frequencies) {
        if let Some(own) = field
            .frequency
            .replace(stated)
            .filter(|own| (own.ghz() / stated.ghz() - 1.0).abs() > 1e-3)
        {
            return fail(format!("it gives {own} for a set that is said to be at {stated}"));
        }
    }
    let known = Frequency::rising(file.fields.iter().filter_map(|field| field.frequency)).len();
    if known < sets && (sets > 1 || reading.phase_centre_mm.is_some()) {
        return fail("it does not give each set a frequency of its own, which several sets or a phase centre need".into());
    }
    file.fields
        .sort_by(|a, b| a.frequency.partial_cmp(&b.frequency).unwrap_or(std::cmp::Ordering::Equal));
    Ok(())
}

/// The power that gain refers to. Integration is right unless the pattern is cut off short.
fn choose_power(
    check: Checker,
    sampled: &Sampled,
    stated: Option<Power>,
    is_gain: bool,
) -> Result<Power, InputError> {
    let [least, most] = crate::math::extent(sampled.facts.iter().map(|facts| facts.radiated));
    let cut_off = sampled.facts.iter().find(|facts| facts.reach_deg < 175.0 && facts.edge > FADED);
    if stated == Some(Power::File) && most > 1.05 {
        let cause = format!("on its own scale this pattern radiates {most:.3} times its drive");
        return Err(InputError::new(check.0.path.display(), cause, "use power = \"radiated\""));
    }
    Ok(match (stated, cut_off) {
        (Some(power), _) => power,
        (None, None) => Power::Radiated,
        (None, Some(_)) if is_gain && least >= 0.5 && most <= 1.02 => Power::File,
        (None, Some(facts)) => {
            check.warn(format!(
                "the pattern ends at θ = {:.1}°, only {:.1} dB below its peak, and no power is counted beyond that, so gains may be too high. Export the whole sphere, or state `power`",
                facts.reach_deg,
                -decibels(facts.edge)
            ));
            Power::Radiated
        }
    })
}

/// Warns of whatever in a pattern is unlike a feed, or does not serve the `frequencies`.
fn warn_of_doubts(check: Checker, sampled: &Sampled, frequencies: &[Frequency]) {
    let ((polarization, purity), facts) = (sampled.polarization, &sampled.facts);
    let squint = facts.iter().map(|facts| facts.squint_deg).fold(0.0, f64::max);
    if squint > 20.0 {
        check.warn(format!("the pattern's peak is {squint:.0}° off the feed's axis. If the feed does not look along z in its file, give `boresight`"));
    } else if purity < 0.9 {
        check.warn(format!("only {:.0}% of the main beam has the nearest polarization, {polarization}. If it is slanted, give `roll_deg`", 100.0 * purity));
    }
    if let Some((low, high)) = facts[0].frequency.zip(facts[facts.len() - 1].frequency)
        && let Some(outside) =
            frequencies.iter().find(|f| f.ghz() < 0.999 * low.ghz() || f.ghz() > 1.001 * high.ghz())
    {
        check.warn(format!(
            "the pattern is given from {low} to {high}, so at {outside} the nearest one stands in"
        ));
    }
    for (pair, likeness) in facts.windows(2).zip(&sampled.likenesses) {
        if let Some((low, high)) = pair[0].frequency.zip(pair[1].frequency)
            && *likeness < 0.97
            && frequencies.iter().any(|&f| low < f && f < high)
        {
            check.warn(format!("the patterns at {low} and {high} differ too much for those between them to be sure. Export more frequencies"));
        }
    }
}

/// The radiation that a pattern file gives.
pub fn from_file(
    check: Checker,
    reading: Reading,
    frequencies: &[Frequency],
) -> Result<Described, InputError> {
    let mut file = PatternFile::parse(check.0)?;
    set_frequencies(&mut file, &check.0.path, &reading)?;
    let centre = match reading.phase_centre_mm {
        Some(stated) => PhaseCentre::Offset(file.axes.tr_mul(&(stated - file.origin_mm))),
        None if reading.fit => PhaseCentre::Fitted,
        None => PhaseCentre::Origin,
    };
    let mut sampled =
        Sampled::new(file.fields, Mounting { rotation: reading.rotation * file.axes, centre });
    let power = choose_power(check, &sampled, reading.power, file.is_gain)?;
    if power == Power::File {
        sampled.keep_scale();
    }
    warn_of_doubts(check, &sampled, frequencies);
    let mut lines = vec![format!(
        "{}: polarization {}, to θ = {:.1}°; gain refers to {}",
        check.0.path.display(),
        sampled.polarization.0,
        sampled.facts[0].reach_deg,
        if power == Power::File { file.drive } else { "the power that it radiates" }
    )];
    lines.extend(
        sampled
            .assumed_symmetry()
            .map(|symmetry| format!("between its few planes it is taken to be {symmetry}")),
    );
    for facts in &sampled.facts {
        let centre = facts.centre_mm.map(|centre| {
            (file.origin_mm + file.axes * centre).map(|mm| (mm * 10.0).round() / 10.0 + 0.0)
        });
        lines.push(format!(
            "at {}: peak {:.3} dB, radiating {:.5} of {}, so directivity {:.3} dBi{}",
            facts.frequency.map_or("any frequency".into(), |frequency| frequency.to_string()),
            decibels(facts.peak),
            facts.radiated,
            file.drive,
            decibels(facts.directivity),
            centre.map_or(String::new(), |at| format!(
                "; phase centre near [{}, {}, {}] mm",
                at.x, at.y, at.z
            ))
        ));
    }
    Ok(Described { radiation: Radiation::Sampled(Arc::new(sampled)), lines })
}

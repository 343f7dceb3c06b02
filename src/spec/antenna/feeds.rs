//! `[feed]` and `[[feeds]]`: places each feed, and checks that it suits the panel and its beams.

use super::missing;
use crate::antenna::Antenna;
use crate::coverage::Channel;
use crate::error::InputError;
use crate::feed::{PointFeed, Radiation, Sampled, Source};
use crate::math::extent;
use crate::media::Frequency;
use crate::panel::Aperture;
use crate::spec::checker::Checker;
use crate::spec::radiation::{self, Described, NEGLIGIBLE_POWER};
use crate::spec::raw;
use crate::spec::refusals::theta_refusal;
use crate::spec::values::{List, Mm, Number, Spanned, span_of};
use std::ops::RangeInclusive;
use std::slice;

/// The most feeds of one antenna.
const MAX_FEEDS: usize = 64;
/// The range of each coordinate of a feed, and of the point that it is aimed at.
const COORDINATE_MM: RangeInclusive<f64> = -1e7..=1e7;
/// The aim point must be below the feed by this share of the feed's height, so that the feed's
/// axis has a direction and meets the panel's plane.
const LEAST_DESCENT: f64 = 1e-6;
/// A feed that puts less than this share of its power on the panel is aimed by mistake.
const LEAST_INTERCEPTED: f64 = 1e-6;
/// The least height of a feed, in periods. A cell is solved for a plane wave, and one that is
/// nearer to a point source would be credited with power without limit.
const LEAST_HEIGHT_PERIODS: f64 = 2.0;
/// The least radius of the feed's beam on the panel, in periods. The feed is sampled at the centres
/// of the cells, so a narrower beam would fall between them.
const LEAST_BEAM_RADIUS_PERIODS: f64 = 1.2;
/// A pattern whose own phase varies by more than this across the panel gets a warning. It is an
/// eighth of a wavelength of path.
const NOTABLE_PHASE_SPREAD_DEG: f64 = 45.0;

/// The feeds as they are typed, whether in `[feed]` or in `[[feeds]]`.
pub fn listed<'a>(
    check: Checker,
    spec: &'a raw::Specification,
) -> Result<&'a [Spanned<raw::Feed>], InputError> {
    match (&spec.feed, &spec.feeds) {
        (Some(only), None) => Ok(slice::from_ref(only)),
        (None, Some(several)) => check.counted(several, "feeds", 1..=MAX_FEEDS),
        (Some(stray), Some(_)) => {
            let cause = "there are both [feed] and [[feeds]]";
            Err(check.error(stray, cause, "move this one into [[feeds]]"))
        }
        (None, None) => Err(missing(check, "[feed]")),
    }
}

/// The name of each feed. Only a lone feed may go without one.
pub fn names(
    check: Checker,
    feeds: &[Spanned<raw::Feed>],
) -> Result<Vec<Option<String>>, InputError> {
    let mut names = Vec::new();
    for typed in feeds {
        let name = typed.get_ref().name.as_ref().map(|name| check.name(name)).transpose()?;
        if feeds.len() > 1 && (name.is_none() || names.contains(&name)) {
            let cause = "each of several feeds needs a name of its own";
            return Err(check.error(typed, cause, "give it `name`, and each beam `feed`"));
        }
        names.push(name);
    }
    Ok(names)
}

/// Adds the next feed to an antenna that already has its beams.
pub fn add(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    antenna: &mut Antenna,
) -> Result<(), InputError> {
    let index = antenna.feeds.len();
    let mut channels = antenna.channels();
    channels.retain(|channel| channel.carrier.feed == index);
    if channels.is_empty() {
        let remedy = "name it in a beam's `feed`, or remove it";
        return Err(check.error(typed, "no beam uses this feed", remedy));
    }

    let feed = point_feed(check, typed, antenna, index)?;
    if let Radiation::Sampled(pattern) = &feed.radiation {
        check_pattern_reach(check, typed, &feed, pattern, &antenna.aperture)?;
        warn_of_phase_spread(check, &feed, &antenna.aperture, &channels);
        warn_of_other_hand(check, pattern, antenna, &channels);
    }
    antenna.feeds.push(Box::new(feed));

    if antenna.illumination(channels[0]).power() < LEAST_INTERCEPTED {
        let keys = typed.get_ref();
        return Err(check.error_at(
            span_of(&keys.aim_mm).or(span_of(&keys.position_mm)).unwrap_or(typed.span()),
            "almost none of the feed's power meets the panel",
            "aim the feed at the panel, and give positions in mm",
        ));
    }
    Ok(())
}

/// The feed with this `index`, in its place.
fn point_feed(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    antenna: &Antenna,
    index: usize,
) -> Result<PointFeed, InputError> {
    let keys = typed.get_ref();
    let Some(position) = &keys.position_mm else {
        let remedy = "give the [x, y, z] of the feed's phase centre";
        return Err(check.error(typed, "missing key `position_mm`", remedy));
    };

    let position_mm = check.numbers(position, "position_mm", [COORDINATE_MM; 3])?;
    let [_, _, height_mm] = position_mm;
    if height_mm <= 0.0 {
        let cause = format!("the feed is at z = {height_mm} mm, behind the panel or on it");
        let remedy = "the panel's face is z = 0 and looks toward +z: give a positive z";
        return Err(check.error(position, cause, remedy));
    }
    let aim_mm = aim_mm(check, keys, height_mm)?;

    let beams = antenna.beams.iter().filter(|beam| beam.feed == index);
    let frequencies = Frequency::rising(beams.flat_map(|beam| beam.swept_frequencies()));
    let Described { radiation, lines } = radiation::build(check, keys, typed.span(), &frequencies)?;
    let cos_q = match radiation {
        Radiation::Cosine(q) => Some(q),
        Radiation::Sampled(_) => None,
    };
    check.notes.describe_feed(index, lines, cos_q);

    let feed = PointFeed::new(position_mm, aim_mm, radiation);
    check_height(check, position, height_mm, &feed, &antenna.aperture)?;
    Ok(feed)
}

/// The point that a feed at `height_mm` is aimed at. It is the origin unless it is stated.
fn aim_mm(check: Checker, keys: &raw::Feed, height_mm: f64) -> Result<[f64; 3], InputError> {
    let Some(typed) = &keys.aim_mm else { return Ok([0.0; 3]) };

    let aim_mm = check.numbers(typed, "aim_mm", [COORDINATE_MM; 3])?;
    if height_mm - aim_mm[2] < LEAST_DESCENT * height_mm {
        let remedy = "aim it at a point of the panel, with z = 0";
        return Err(check.error(typed, "the feed does not point toward the panel", remedy));
    }
    Ok(aim_mm)
}

/// Refuses a feed that is too low for each cell to be solved as if a plane wave lit it.
fn check_height(
    check: Checker,
    position: &List<Number<Mm>>,
    height_mm: f64,
    feed: &PointFeed,
    aperture: &Aperture,
) -> Result<(), InputError> {
    let thetas_deg = aperture.sites.iter().map(|site| site.incidence(feed).theta_deg());
    if let Some(cause) = theta_refusal(thetas_deg.fold(0.0, f64::max)) {
        let cause = format!("the feed's wave grazes the panel: {cause}");
        return Err(check.error(position, cause, "raise the feed"));
    }

    let [_, period_mm] = extent(aperture.lattice.period_mm);
    let least_mm = LEAST_HEIGHT_PERIODS * period_mm;
    if height_mm < least_mm {
        let cause = format!(
            "the feed is {height_mm} mm above the panel, too near for a cell to see a plane wave"
        );
        let remedy = format!("give positions in mm, with z at least two periods ({least_mm} mm)");
        return Err(check.error(position, cause, remedy));
    }

    // Near its axis a cos^q feed has the power pattern exp(−qθ²). From a height h, that falls to
    // 1/e at a radius of h/√q.
    let cos_q = feed.radiation.sharpness();
    if height_mm < LEAST_BEAM_RADIUS_PERIODS * period_mm * cos_q.sqrt() {
        let cause = format!(
            "as narrow as cos_q = {cos_q:.1}, the feed's beam on the panel is no wider than a cell \
             or two"
        );
        let remedy = "move the feed further away, or use a less directive one";
        return Err(check.error(position, cause, remedy));
    }
    Ok(())
}

/// Refuses a pattern that ends, while it is still strong, before it reaches the panel's edge.
fn check_pattern_reach(
    check: Checker,
    typed: &Spanned<raw::Feed>,
    feed: &PointFeed,
    pattern: &Sampled,
    aperture: &Aperture,
) -> Result<(), InputError> {
    let Some(cut_off) =
        pattern.summaries.iter().find(|summary| summary.edge_share > NEGLIGIBLE_POWER)
    else {
        return Ok(());
    };
    let bearings = || aperture.sites.iter().map(|site| feed.bearing(site.position_mm));
    if bearings().all(|bearing| pattern.covers(bearing)) {
        return Ok(());
    }

    let widest_deg = bearings().map(|bearing| bearing.z).fold(1.0, f64::min).acos().to_degrees();
    let cause = format!(
        "the feed's pattern ends at θ = {:.1}°, and the panel reaches {widest_deg:.1}°",
        cut_off.last_theta_deg
    );
    Err(check.error(typed, cause, "export the pattern over a wider angle"))
}

/// Warns if the wave does not seem to come from `position_mm`, at the middle one of the `channels`
/// that the feed serves.
fn warn_of_phase_spread(
    check: Checker,
    feed: &PointFeed,
    aperture: &Aperture,
    channels: &[Channel],
) {
    let carrier = channels[channels.len() / 2].carrier;
    let path_errors_mm = aperture.sites.iter().map(|site| {
        feed.distance_mm(site.position_mm) - feed.path_mm(site.position_mm, carrier.frequency)
    });
    let [least_mm, greatest_mm] = extent(path_errors_mm);

    let spread_deg = ((greatest_mm - least_mm) * carrier.frequency.wavenumber()).to_degrees();
    if spread_deg > NOTABLE_PHASE_SPREAD_DEG {
        check.warn(format!(
            "the phase of feed {} changes by {spread_deg:.0}° across the panel, so position_mm \
             places the origin of its file, and not its phase centre. If that is not meant, give \
             phase_centre_mm or fit_phase_centre = true",
            carrier.feed + 1
        ));
    }
}

/// Warns if a circularly polarized pattern has the wrong hand for any of the feed's `channels`.
fn warn_of_other_hand(check: Checker, pattern: &Sampled, antenna: &Antenna, channels: &[Channel]) {
    let own = pattern.dominant.polarization;
    let [own_field, _] = own.co_and_cross();
    let needs_other =
        |channel: &Channel| antenna.as_off_a_plate(channel.polarization).of_feed() != own_field;
    if !own.is_circular() || !channels.iter().any(needs_other) {
        return;
    }

    let on_reflection = if antenna.cell.rotates() {
        "rotated elements keep, so they cannot give the other hand"
    } else {
        "reflects into the other hand"
    };
    check.warn(format!(
        "the pattern of feed {} is {own}, which {on_reflection}. Its mirror image serves wherever \
         a beam needs that one",
        channels[0].carrier.feed + 1
    ));
}

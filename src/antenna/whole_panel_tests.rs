//! The whole panel's power budget, and its estimates of its own error.

use super::testing::antenna;
use super::{Analysis, Antenna};
use crate::cell::{Accuracy, CellModel, ElementCell, NoStore, Settings, Workload};
use crate::feed::{PointFeed, Radiation};
use crate::math::{C64, assert_errors_below, linspace, wrap};
use crate::media::{Base, Incidence};
use crate::panel::testing::{
    NICHROME, TEN_GHZ, at_accuracy, difference, film, random_layout, rectangles,
};
use crate::panel::{Aperture, ApertureShape, Layout, PanelSetup, Site, Unsolved};
use crate::progress::Silent;
use crate::radiation::PowerShares;

/// The angle of the feed from the normal. The zone lies in its specular direction.
const OFFSET_DEG: f64 = 15.0;

/// An elliptical panel of some cell, under an offset feed that spills a tenth of its power.
pub fn antenna_of(cell: ElementCell, counts: [usize; 2]) -> Antenna {
    let aperture = Aperture::new(cell.lattice(), ApertureShape::Ellipse, counts);
    let width_mm = aperture.size_mm()[0];
    let (sin, cos) = OFFSET_DEG.to_radians().sin_cos();
    let feed =
        PointFeed::new([-sin * width_mm, 0.0, cos * width_mm], [0.0; 3], Radiation::Cosine(10.0));

    let others = antenna(ApertureShape::Ellipse, counts, feed, OFFSET_DEG, 0.05);
    Antenna { cell: Box::new(cell), aperture, ..others }
}

pub fn analyse(
    antenna: &Antenna,
    layout: &Layout,
    settings: Settings,
) -> Result<Analysis, Unsolved> {
    let solver = antenna.cell.prepare(settings, Workload::Few, &NoStore, &Silent);
    let setup = PanelSetup::new(&*antenna.cell, &antenna.aperture, settings, usize::MAX)?;
    antenna.analyse(&setup.with_solver(&*solver), layout, &antenna.channels(), &Silent)
}

fn shares(analysis: &Analysis) -> Vec<PowerShares> {
    analysis.channels.iter().map(|result| result.budget.power).collect()
}

/// Asserts that the budget of a random layout closes, and that one `share` of it is above a `least` value.
#[track_caller]
fn assert_closes(
    check: &str,
    cell: ElementCell,
    share: fn(&PowerShares) -> f64,
    least: f64,
    limit: f64,
) {
    let bounds = vec![[3.0, 11.0]; cell.parameters().len()];
    let antenna = antenna_of(cell, [16, 16]);
    let layout = random_layout(&antenna.aperture, &bounds, 8);
    let shares = shares(&analyse(&antenna, &layout, Settings::default()).unwrap());

    println!("{check}: {:.4?}", shares[0]);
    let unaccounted = shares.iter().map(|own| own.unaccounted);
    assert_errors_below(&format!("unaccounted, {check}"), unaccounted, limit);
    assert!(shares.iter().all(|own| share(own) > least), "{shares:?}");
}

fn on_base(mut cell: ElementCell, base: Base) -> ElementCell {
    cell.background.stack.base = base;
    cell
}

#[test]
fn the_budget_closes_on_a_thick_slab_that_launches_surface_waves() {
    let slab = |tan_delta| rectangles([12.0; 2], &[(4.0, 6.0, tan_delta)], &[1]);
    assert_closes("a thick slab", slab(0.0), |own| own.surface_wave, 0.05, 0.013);
    assert_closes("a thick lossy slab", slab(0.01), |own| own.surface_wave, 0.02, 0.01);
}

#[test]
fn the_budget_closes_without_a_ground() {
    let transmitted = |own: &PowerShares| own.transmitted;
    let slab = |thickness_mm| rectangles([12.0; 2], &[(thickness_mm, 3.0, 0.0)], &[1]);
    assert_closes("a slab in air", on_base(slab(3.0), Base::AIR), transmitted, 0.2, 0.015);

    // Its surface waves lie just beyond grazing.
    assert_closes("a foil in air", on_base(slab(0.05), Base::AIR), transmitted, 0.2, 4e-4);
}

#[test]
fn the_budget_closes_over_a_dense_half_space() {
    let transmitted = |own: &PowerShares| own.transmitted;
    let dense = Base::HalfSpace(9.0.into());
    let cell = rectangles([12.0; 2], &[(1.0, 2.2, 0.0)], &[1]);
    assert_closes("a dense half space", on_base(cell.clone(), dense), transmitted, 0.3, 3e-3);
    let lossy = Base::HalfSpace(C64::new(9.0, -2.0));
    assert_closes("a lossy half space", on_base(cell, lossy), transmitted, 0.3, 1.4e-3);
}

#[test]
fn the_budget_closes_when_a_guided_wave_leaks_slowly_into_the_half_space() {
    let cell = rectangles([12.0; 2], &[(10.0, 1.0, 0.0), (3.0, 3.0, 0.0)], &[2]);
    let cell = on_base(cell, Base::HalfSpace(9.0.into()));
    assert_closes("a leaky slab", cell, |own| own.transmitted, 0.1, 0.013);
}

#[test]
fn the_budget_closes_with_real_metal_a_film_and_resistive_sheets() {
    let lossless = || rectangles([12.0; 2], &[(1.5, 2.6, 0.0), (1.0, 2.0, 0.0)], &[1]);
    let [mut metal, mut covered, mut resistive] = [lossless(), lossless(), lossless()];
    metal.background.stack.metal = Some(NICHROME);
    covered.background.stack.films = vec![film(2, 500.0)];
    resistive.elements[0].sheet_ohm = 20.0;

    assert_closes("real metal", metal, |own| own.conductor, 0.02, 0.02);
    assert_closes("a film", covered, |own| own.dielectric, 0.3, 7e-3);
    assert_closes("resistive sheets", resistive, |own| own.dielectric, 0.3, 7e-3);
}

/// Square patches whose phases send the first feed's wave toward a direction cosine `u`.
fn pencil_layout(antenna: &Antenna, u: f64) -> Layout {
    let solver = antenna.cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let solver = solver.at_frequency(TEN_GHZ);
    let [least_mm, greatest_mm] = antenna.cell.parameters()[0].bounds;
    let with_phase = |side_mm: f64| {
        [side_mm, solver.reflect_unchecked(Incidence::NORMAL, &[side_mm; 2])[(0, 0)].arg()]
    };
    let table: Vec<[f64; 2]> = linspace(least_mm, greatest_mm, 80).map(with_phase).collect();

    let choose = |site: &Site| {
        let path_mm = antenna.feeds[0].path_mm(site.position_mm, TEN_GHZ) - u * site.centre_mm[0];
        let miss = |[_, phase]: &&[f64; 2]| wrap(phase - TEN_GHZ.wavenumber() * path_mm).abs();
        vec![table.iter().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap()[0]; 2]
    };
    antenna.aperture.sites.iter().map(choose).collect()
}

#[test]
fn the_budget_of_a_beam_55_degrees_from_specular_closes_where_local_periodicity_does_not() {
    let antenna = antenna_of(rectangles([15.0; 2], &[(1.524, 3.55, 0.0027)], &[1]), [16, 16]);
    let layout = pencil_layout(&antenna, (OFFSET_DEG - 55.0).to_radians().sin());

    let solver = antenna.cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let local = shares(&antenna.analyse_locally(&*solver, &layout, &Silent));
    println!("55° from specular, under local periodicity: {:.3?}", local[0]);

    let whole = shares(&analyse(&antenna, &layout, Settings::default()).unwrap());
    println!("55° from specular: {:.4?}", whole[0]);
    assert_errors_below(
        "unaccounted, 55° from specular",
        whole.iter().map(|own| own.unaccounted),
        0.011,
    );
    assert!(local.iter().all(|own| own.unaccounted > 0.25), "{local:?}");
}

/// A seeded stack and layout. Many have a very thin layer, narrow gaps or a high permittivity.
fn random_case(seed: u64, counts: [usize; 2]) -> (Antenna, Layout) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let levels = rng.usize(1..=2);
    let mut between = |low: f64, high: f64| low * (high / low).powf(rng.f64());

    let period_mm = [between(9.0, 17.0), between(9.0, 17.0)];
    let mut layer = |least_mm| (between(least_mm, 4.0), between(1.05, 11.0), between(1e-4, 1e-2));
    let layers = [layer(0.4), layer(0.05)];
    let mut cell = rectangles(period_mm, &layers, &[1, 2][..levels]);
    let gap_share = between(0.005, 0.2);

    cell.background.lattice.staggered = rng.bool();
    cell.background.stack.metal = rng.bool().then_some(NICHROME);
    if rng.f64() < 0.25 {
        cell.background.stack.base = Base::AIR;
    }
    if rng.bool() {
        cell.elements[0].offset_mm = period_mm.map(|period_mm| period_mm * 0.4 * (rng.f64() - 0.5));
    }
    let sides_mm = period_mm.map(|period_mm| [0.2, 1.0 - gap_share].map(|share| share * period_mm));
    for element in &mut cell.elements {
        element.size_mm = sides_mm;
    }

    // Designs press against their bounds, so a fifth of the sides are the longest allowed.
    let antenna = antenna_of(cell, counts);
    let bounds = sides_mm.map(|[low, high]| [low, high + (high - low) / 4.0]).repeat(levels);
    let mut layout = random_layout(&antenna.aperture, &bounds, seed);
    for (index, side_mm) in layout.iter_mut().flatten().enumerate() {
        *side_mm = side_mm.min(sides_mm[index % 2][1]);
    }
    (antenna, layout)
}

/// How far each channel of an analysis is from a `finer` one, over its own estimate: in the cells' fields,
/// and in the zone's least gain, greatest gain and least XPD.
fn shares_of_estimates(antenna: &Antenna, analysis: &Analysis, finer: &Analysis) -> Vec<[f64; 4]> {
    let mut shares = Vec::new();
    for (own, finer) in analysis.channels.iter().zip(&finer.channels) {
        let lit = antenna.illumination(own.channel);
        let error = difference(&own.field.reflected, &finer.field.reflected, &lit);
        let estimate = own.field.coupled.as_ref().unwrap().measured().error_sizes.total();

        let [zone, truth] = [own.zones[0], finer.zones[0]];
        let estimates = zone.errors.unwrap();
        shares.push([
            error / estimate,
            (zone.min_gain_dbi - truth.min_gain_dbi) / estimates.min_gain_db,
            (truth.max_gain_dbi - zone.max_gain_dbi) / estimates.max_gain_db,
            (zone.min_xpd_db - truth.min_xpd_db) / estimates.min_xpd_db,
        ]);
    }
    shares
}

#[test]
fn the_estimates_of_error_cover_the_difference_from_a_finer_solve() {
    let mut at_draft = Vec::new();
    let mut at_standard = Vec::new();
    for seed in 2..6 {
        let (antenna, layout) = random_case(seed, [6, 6]);
        let [draft, standard, fine] = [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine]
            .map(|accuracy| analyse(&antenna, &layout, at_accuracy(accuracy)).unwrap());
        at_draft.extend(shares_of_estimates(&antenna, &draft, &fine));
        at_standard.extend(shares_of_estimates(&antenna, &standard, &fine));
    }

    // A zone's estimates bound only the side on which a figure is worse than it was found.
    let worse = |shares: Vec<[f64; 4]>| shares.into_iter().flatten().map(|share| share.max(0.0));
    assert_errors_below("errors over their estimates, at standard", worse(at_standard), 1.0);
    assert_errors_below("errors over their estimates, at draft", worse(at_draft), 1.0);
}

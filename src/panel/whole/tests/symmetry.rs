//! Irregular panels that must scatter alike: in reverse, on another basis, rotated, and in company.

use super::refusals::Steps;
use super::{oblique, offset_rectangles, one_patch, solve};
use crate::cell::{Accuracy, Method, Settings, to_lines};
use crate::feed::{PointFeed, Radiation};
use crate::math::{C64, assert_errors_below};
use crate::media::{Base, Incidence, Lattice};
use crate::panel::testing::{NICHROME, Panel, PlaneWave, at_accuracy, difference, random_layout};
use crate::panel::{Illumination, PanelField, PanelModel, Site, Tangential};
use crate::progress::Silent;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

#[test]
fn scattering_between_two_plane_waves_is_reciprocal() {
    let mut cell = offset_rectangles();
    cell.background.stack.base = Base::HalfSpace(C64::new(3.0, -0.1));
    cell.background.stack.metal = Some(NICHROME);
    let panel = Panel::new(cell, [6, 5], Settings::default());
    let layout = random_layout(&panel.aperture, &[[3.0, 9.0]; 4], 3);

    let incidences = [oblique(), Incidence::from_degrees(55.0, -110.0)];
    let lit: Vec<Illumination> =
        incidences.iter().flat_map(|&own| panel.lit_by(&PlaneWave::even(own))).collect();
    let fields = solve(&panel, &layout, &lit);

    // What one wave scatters back along another, times the other's tangential magnetic field.
    let reaction = |sent: usize, received: usize| {
        let incidence = incidences[received / 2];
        let Incidence { u, v } = incidence;
        let scattered = fields[sent].coupled.as_ref().unwrap().currents.on_top_face([-u, -v]);
        let along = [u, v][received % 2] * (scattered.x * u + scattered.y * v);
        scattered[received % 2] * incidence.cos_theta() + along / incidence.cos_theta()
    };
    let pairs = [[0, 2], [0, 3], [1, 2], [1, 3]];
    let largest = pairs.map(|[a, b]| reaction(a, b).norm()).into_iter().fold(0.0, f64::max);
    let errors = pairs.map(|[a, b]| (reaction(a, b) - reaction(b, a)).norm() / largest);
    assert_errors_below("reciprocity of scattering", errors, 3e-4);
}

fn differences(first: &[PanelField], second: &[PanelField], lit: &[Illumination]) -> Vec<f64> {
    let fields = first.iter().zip(second).zip(lit);
    fields.map(|((a, b), lit)| difference(&a.reflected, &b.reflected, lit)).collect()
}

#[test]
fn rooftops_and_profiles_agree_on_the_same_rectangles() {
    let mut cell = one_patch();
    cell.background.stack.metal = Some(NICHROME);
    let panels = [Method::Split, Method::Rooftop].map(|method| {
        Panel::new(cell.clone(), [4, 4], Settings { method: Some(method), ..Settings::default() })
    });
    let layout = random_layout(&panels[0].aperture, &[[5.0, 11.0]; 2], 4);
    let lit = panels[0].lit_by(&PlaneWave::even(oblique()));

    let [profiles, rooftops] = panels.each_ref().map(|panel| solve(panel, &layout, &lit));
    assert_errors_below(
        "rooftops against profiles",
        differences(&profiles, &rooftops, &lit),
        0.016,
    );
    assert_covered(differences(&profiles, &rooftops, &lit), [&profiles, &rooftops]);
}

#[test]
fn rotated_elements_on_a_rotated_lattice_are_the_rotated_panel() {
    let upright = Panel::new(one_patch(), [3, 3], Settings::default());
    let layout = random_layout(&upright.aperture, &[[5.0, 10.0]; 2], 5);
    let lit = upright.lit_by(&PlaneWave::even(oblique()));
    let expected = solve(&upright, &layout, &lit);

    // A square lattice that is rotated by 45° is a triangular one, twice as wide as it is high.
    let period_mm = upright.aperture.lattice.period_mm[0];
    let mut cell = one_patch();
    cell.background.lattice =
        Lattice { period_mm: [SQRT_2, FRAC_1_SQRT_2].map(|own| own * period_mm), staggered: true };
    cell.elements[0].rotation_deg = [45.0; 2];
    let mut rotated = Panel::new(cell, [3, 5], Settings::default());

    // Its middle cell is a quarter of a period from the origin.
    let middle_mm = -SQRT_2 * period_mm / 4.0;
    let original = |site: &Site| {
        let [x, y] = [site.centre_mm[0] - middle_mm, site.centre_mm[1]];
        upright.aperture.site_containing([x + y, y - x].map(|own| own * FRAC_1_SQRT_2))
    };
    rotated.aperture.sites.retain(|site| original(site).is_some());
    let originals: Vec<usize> = rotated.aperture.sites.iter().filter_map(original).collect();
    assert_eq!(originals.len(), layout.len());

    let back = to_lines([1.0, 1.0]);
    let incidence = Incidence::from_degrees(oblique().theta_deg(), oblique().phi_deg() + 45.0);
    let mut rotated_lit = rotated.lit_by(&PlaneWave::even(incidence));
    for (own, lit) in rotated_lit.iter_mut().zip(&lit) {
        own.fields = originals.iter().map(|&cell| back.transpose() * lit.fields[cell]).collect();
    }
    let rotated_layout = originals.iter().map(|&cell| layout[cell].clone()).collect();
    let found = solve(&rotated, &rotated_layout, &rotated_lit);

    let errors = [0, 1].map(|index| {
        let found: Vec<Tangential> = found[index].reflected.iter().map(|own| back * own).collect();
        let expected: Vec<Tangential> =
            originals.iter().map(|&cell| expected[index].reflected[cell]).collect();
        difference(&found, &expected, &lit[index])
    });
    assert_errors_below("a panel rotated by 45°", errors, 0.009);
    assert_covered(errors, [&expected, &found]);
}

/// Asserts that under each illumination two solves differ by no more than their estimates allow.
fn assert_covered(differences: impl IntoIterator<Item = f64>, solves: [&[PanelField]; 2]) {
    let over_estimates = differences.into_iter().enumerate().map(|(index, difference)| {
        let estimate = |fields: &[PanelField]| {
            fields[index].coupled.as_ref().unwrap().measured().error_sizes.total()
        };
        difference / (estimate(solves[0]) + estimate(solves[1]))
    });
    assert_errors_below("their difference over their estimates", over_estimates, 1.0);
}

#[test]
fn several_feeds_share_one_fill_and_each_gets_what_it_does_alone() {
    // At this accuracy every feed asks for as many functions, so the answers differ by rounding at most.
    let panel = Panel::new(one_patch(), [8, 7], at_accuracy(Accuracy::Fine));
    let layout = random_layout(&panel.aperture, &[[4.0, 11.0]; 2], 6);
    let feeds = [[-40.0, 10.0, 90.0], [30.0, -50.0, 70.0]]
        .map(|position_mm| PointFeed::new(position_mm, [0.0; 3], Radiation::Cosine(6.0)));

    // The two feeds alternate, so that no illumination is beside the other of its source.
    let mut lit: Vec<Illumination> = feeds.iter().flat_map(|feed| panel.lit_by(feed)).collect();
    lit.swap(1, 2);
    let model = panel.model();
    let steps = Steps::default();
    let together = model.solve(&layout, &lit, &steps).unwrap().response;
    assert_eq!(steps.count(), layout.len());
    let sinks = together.sinks(&Silent);

    let mut errors = Vec::new();
    for (index, own) in lit.chunks(1).enumerate() {
        let alone = model.solve(&layout, own, &Silent).unwrap().response;
        errors.extend(differences(&[alone.field(0)], &[together.field(index)], own));
        errors.push(alone.sinks(&Silent)[0].total() - sinks[index].total());
    }
    assert_errors_below("feeds together against each alone", errors, 1e-6);
}

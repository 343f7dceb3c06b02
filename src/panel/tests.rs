//! Sites, contrast, and the panel models' adjoints against finite differences.

use super::*;
use crate::cell::examples::{cell, one_patch_x};
use crate::cell::{CellModel, Matrix, NoStore, Settings, Solver, Workload, largest_entry};
use crate::feed::{PointFeed, Polarization, Radiation, Source};
use crate::geometry::Frame;
use crate::math::C64;
use crate::media::{Frequency, Incidence};
use crate::progress::Silent;
use nalgebra::Vector3;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);

fn solver_for(cell: &dyn CellModel) -> Box<dyn Solver> {
    cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent)
}

#[test]
fn the_inscribed_ellipse_of_74_by_70_keeps_4068_cells() {
    let aperture = Aperture::new(one_patch_x().lattice, ApertureShape::Ellipse, [74, 70]);
    assert_eq!(aperture.sites.len(), 4068);
}

#[test]
fn contrast_counts_the_pairs_across_a_step() {
    let aperture = Aperture::new(one_patch_x().lattice, ApertureShape::Rectangle, [4, 3]);
    let sizes = |site: &Site| vec![5.0, if site.index[0] < 2 { 5.0 } else { 9.0 }];
    let contrast = aperture.contrast(&aperture.sites.iter().map(sizes).collect());

    assert_eq!(contrast.median_mm, 0.0);
    assert_eq!(contrast.largest_mm, 4.0);
    assert_eq!(contrast.abrupt_share, 3.0 / 17.0);
}

#[test]
fn a_site_that_is_tilted_and_raised_with_its_feed_sees_the_same_wave() {
    let position = Vector3::new(-80.0, 30.0, 200.0);
    let feed = PointFeed::new(position.into(), [0.0; 3], Radiation::Cosine(6.0));
    let flat = Site::flat([0, 0], [40.0, -25.0]);

    let tilt = Frame::tilted(35.0);
    let moved = |point: Vector3<f64>| tilt.global(point) + Vector3::new(5.0, 0.0, 60.0);
    let moved_feed = PointFeed::new(
        moved(position).into(),
        moved(Vector3::zeros()).into(),
        Radiation::Cosine(6.0),
    );
    let tilted =
        Site { position_mm: moved(flat.position_mm), normal: tilt.global(flat.normal), ..flat };

    let expected = flat.incidence(&feed);
    let found = tilted.incidence(&moved_feed);
    assert!((found.u - expected.u).hypot(found.v - expected.v) < 1e-14);

    for polarization in [Polarization::X, Polarization::Rhcp] {
        let field = |site: &Site, feed: &PointFeed| {
            site.tangential(feed.field(site.position_mm, FREQUENCY, polarization))
        };
        let expected = field(&flat, &feed);
        assert!((field(&tilted, &moved_feed) - expected).norm() < 1e-12 * expected.norm());
    }
}

#[test]
fn the_adjoint_of_local_periodicity_gives_each_slope_as_finite_differences_do() {
    let cell = one_patch_x();
    let solver = solver_for(&cell);
    let model = LocalPeriodicity::unchecked(&cell, &*solver);
    let aperture = Aperture::new(cell.lattice, ApertureShape::Rectangle, [2, 2]);
    let feed = PointFeed::new([-40.0, 25.0, 80.0], [0.0; 3], Radiation::Cosine(3.0));
    let illuminations = [Polarization::X, Polarization::Lhcp]
        .map(|polarization| Illumination::new(&aperture, &feed, FREQUENCY, polarization));

    // The figure is Re Σ g · E, for random g.
    let mut rng = fastrand::Rng::with_seed(7);
    let layout: Layout = (0..4).map(|_| vec![6.5 + rng.f64(), 6.5 + rng.f64()]).collect();
    let mut random = || Tangential::from_fn(|_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    let weights: [FieldGradient; 2] = [(); 2].map(|()| (0..4).map(|_| random()).collect());
    let figure = |layout: &Layout| {
        let response = model.solve_layout(layout, &illuminations, &Silent);
        let mut sum = 0.0;
        for (index, weights) in weights.iter().enumerate() {
            let fields = response.field(index).reflected;
            sum += weights.iter().zip(fields).map(|(g, field)| g.dot(&field).re).sum::<f64>();
        }
        sum
    };

    let mut gradient = vec![0.0; 8];
    model.solve_layout(&layout, &illuminations, &Silent).add_gradient(&weights, &mut gradient);

    let step_mm = 1e-4;
    for (i, slope) in gradient.iter().enumerate() {
        let [below, above] = [-step_mm, step_mm].map(|step| {
            let mut moved = layout.clone();
            moved[i / 2][i % 2] += step;
            figure(&moved)
        });
        let expected = (above - below) / (2.0 * step_mm);
        assert!((slope / expected - 1.0).abs() < 1e-3, "{i}: {slope} against {expected}");
    }
}

#[test]
fn an_expansion_errs_to_second_order_and_keeps_a_lossless_cell_lossless() {
    let solver = solver_for(&cell([15.0, 15.0], &[(2.0, 2.2, 0.0); 2], &[1, 2]));
    let solver = solver.at_frequency(FREQUENCY);
    let sizes = [9.0, 8.5, 7.0, 7.5];
    let expansion = CellExpansion::new(solver.linearize(Incidence::NORMAL, &sizes));
    let steps = |length: f64| [length, -length, 0.5 * length, length];

    let [near, far] = [0.02, 0.04].map(|length| {
        let moved: Vec<f64> =
            sizes.iter().zip(steps(length)).map(|(size, step)| size + step).collect();
        let solved = solver.reflect_unchecked(Incidence::NORMAL, &moved);
        largest_entry(&(expansion.stepped(&steps(length)).s - solved))
    });
    assert!((far / near - 4.0).abs() < 0.4, "{near} {far}");

    let s = expansion.stepped(&steps(3.0)).s;
    assert!(largest_entry(&(s.adjoint() * s - Matrix::identity())) < 1e-6);
}

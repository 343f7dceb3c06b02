//! The sinks against a slab's closed form, Fresnel's formulas and the symmetry of a free sheet.

use super::*;
use crate::cell::examples::{cell, surface_cell};
use crate::cell::{CellModel, NoStore, PatchCell, Profile, Settings, Workload};
use crate::feed::{PointFeed, Polarization, Radiation};
use crate::math::{J, ZERO, assert_errors_below};
use crate::media::{Conductor, Film, Frequency, Layer};
use crate::panel::{Aperture, ApertureShape, LocalPeriodicity, PanelResponse};
use crate::progress::Silent;
use nalgebra::Matrix2;

const FREQUENCY: Frequency = Frequency::from_ghz(10.0);
const COPPER: Conductor =
    Conductor { siemens_per_m: 5.8e7, roughness_mm: 0.0, thickness_mm: 0.035, dissipates: true };
const SLAB: Layer = Layer { thickness_mm: 3.0, eps_r: 4.4, tan_delta: 0.02 };
const THETA_DEG: f64 = 35.0;
/// A patch of this side scatters nothing, and leaves the stack bare.
const SPECK_MM: [f64; 2] = [0.01; 2];

/// What one cell does to a plane wave, in shares of the power that meets it.
struct Shares {
    sinks: PowerSinks,
    specular: f64,
    s: Matrix,
}

/// The shares of a TM and of a TE wave that comes from `theta_deg` in the plane y = 0.
fn shares(cell: &dyn CellModel, values: &[f64], theta_deg: f64) -> [Shares; 2] {
    let (sin, cos) = theta_deg.to_radians().sin_cos();
    let feed = PointFeed::new([-1e3 * sin, 0.0, 1e3 * cos], [0.0; 3], Radiation::Cosine(1.0));
    let aperture = Aperture::new(cell.lattice(), ApertureShape::Rectangle, [1, 1]);
    let illuminations = [Polarization::X, Polarization::Y]
        .map(|polarization| Illumination::new(&aperture, &feed, FREQUENCY, polarization));

    let solver = cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let model = LocalPeriodicity::new(cell, &*solver);
    let layout = vec![values.to_vec()];
    let solved = model.solve_layout(&layout, &illuminations, &Silent);
    let sinks = solved.sinks(&Silent);

    [0, 1].map(|index| {
        let incident = illuminations[index].power();
        let sinks = PowerSinks {
            dielectric: sinks[index].dielectric / incident,
            conductor: sinks[index].conductor / incident,
            surface_wave: sinks[index].surface_wave / incident,
            transmitted: sinks[index].transmitted / incident,
        };
        Shares { sinks, specular: solved.field(index).power() / incident, s: solved.matrices[0] }
    })
}

/// The normal wavenumber over k0 in a medium, and its TM and TE impedances, at [`THETA_DEG`].
fn line(permittivity: C64) -> (C64, [C64; 2]) {
    let normal = (permittivity - THETA_DEG.to_radians().sin().powi(2)).sqrt();
    (normal, [normal / permittivity, normal.inv()])
}

/// For a TM and a TE wave, the share that [`SLAB`] absorbs and the share that enters the `loads`
/// under it. Each is a difference of Poynting's flux Re(V I*), along a transmission line.
fn slab_shares(loads: [C64; 2]) -> [[f64; 2]; 2] {
    let (_, air) = line(C64::ONE);
    let (normal, slab) = line(SLAB.permittivity());
    let phase = normal * FREQUENCY.wavenumber() * SLAB.thickness_mm;

    [0, 1].map(|wave| {
        // A unit current flows into the load.
        let voltage = loads[wave] * phase.cos() + J * slab[wave] * phase.sin();
        let current = phase.cos() + J * loads[wave] / slab[wave] * phase.sin();
        let incident = (voltage + air[wave] * current).norm_sqr() / (4.0 * air[wave].re);
        [(voltage * current.conj()).re - loads[wave].re, loads[wave].re].map(|flux| flux / incident)
    })
}

fn slab_on(base: Base) -> PatchCell {
    PatchCell { stack: Stack::new(vec![SLAB], base), ..cell([8.0; 2], &[], &[1]) }
}

#[test]
fn a_bare_slab_absorbs_and_transmits_what_its_transmission_line_does() {
    let lossy_below = C64::new(2.5, -0.5);
    let mut errors = Vec::new();
    for (base, loads) in [
        (Base::Ground, [ZERO; 2]),
        (Base::AIR, line(C64::ONE).1),
        (Base::HalfSpace(lossy_below), line(lossy_below).1),
    ] {
        let found = shares(&slab_on(base), &SPECK_MM, THETA_DEG);
        for (Shares { sinks, .. }, [absorbed, below]) in found.iter().zip(slab_shares(loads)) {
            assert!(absorbed > 0.01);
            assert_eq!([sinks.conductor, sinks.surface_wave], [0.0; 2]);
            errors.extend([sinks.dielectric - absorbed, sinks.transmitted - below]);
        }
    }
    assert_errors_below("a bare slab's shares", errors, 3e-9);
}

#[test]
fn a_copper_ground_takes_the_flux_into_its_surface_impedance() {
    let mut cell = slab_on(Base::Ground);
    cell.stack.metal = Some(COPPER);
    let expected = slab_shares([COPPER.impedance(FREQUENCY); 2]);

    let found = shares(&cell, &SPECK_MM, THETA_DEG);
    let ratios = found.iter().zip(expected).map(|(own, [_, ground])| own.sinks.conductor / ground);

    // Without its resistance the ground leaves a little more for the slab to absorb, eq. (34).
    assert_errors_below("a ground's share, relative", ratios.map(|ratio| ratio - 1.0), 0.07);
}

#[test]
fn a_metal_half_space_is_a_conductor_and_transmits_nothing() {
    let metal = C64::new(-2000.0, -400.0);
    let (_, air) = line(C64::ONE);
    let (_, loads) = line(metal);
    let mut cell = surface_cell([8.0; 2], Base::HalfSpace(metal), Profile::grooves());

    let bare = shares(&cell, &[0.0], THETA_DEG);
    let errors = [0, 1].map(|wave| {
        let PowerSinks { dielectric, conductor, transmitted, .. } = bare[wave].sinks;
        assert_eq!([dielectric, transmitted], [0.0; 2]);
        conductor - 1.0 + ((loads[wave] - air[wave]) / (loads[wave] + air[wave])).norm_sqr()
    });
    assert_errors_below("a bare metal's share", errors, 1e-12);

    cell.stack.layers.push(SLAB);
    let coated = shares(&cell, &[0.0], THETA_DEG);
    let ratios =
        coated.iter().zip(slab_shares(loads)).map(|(own, [_, base])| own.sinks.conductor / base);
    assert_errors_below("a coated metal's share, relative", ratios.map(|ratio| ratio - 1.0), 0.1);
}

#[test]
fn a_film_counts_with_the_dielectric() {
    // A free film that matches two half spaces in parallel absorbs half, and passes a quarter.
    let mut cell = cell([8.0; 2], &[(1.0, 1.0, 0.0); 2], &[2]);
    cell.stack.base = Base::AIR;
    cell.stack.films.push(Film { interface: 1, admittance: Matrix2::identity() * C64::from(2.0) });

    let [Shares { sinks, .. }, _] = shares(&cell, &SPECK_MM, 0.0);
    let errors = [sinks.dielectric - 0.5, sinks.conductor, sinks.transmitted - 0.25];
    assert_errors_below("a film's shares", errors, 1e-9);
}

#[test]
fn a_lossless_grating_lobe_is_no_loss_and_a_free_sheet_sends_as_much_of_it_down_as_up() {
    let sides_mm = [13.0; 2];
    let mut cell = cell([24.0; 2], &[(6.0, 1.0, 0.0)], &[1]);
    for Shares { sinks, specular, .. } in shares(&cell, &sides_mm, THETA_DEG) {
        assert!(specular < 0.95, "{specular}");
        assert_errors_below("the sinks of a lossless lobe", [sinks.total()], 1e-12);
    }

    // The field is continuous through the sheet, so T = 1 + S, and its currents radiate both ways.
    cell.stack.base = Base::AIR;
    for (wave, Shares { sinks, specular, s }) in
        shares(&cell, &sides_mm, THETA_DEG).iter().enumerate()
    {
        let straight = (1.0 + s[(wave, wave)]).norm_sqr();
        let lobes = 1.0 - specular - straight;
        assert!(lobes > 0.05, "{lobes}");
        let errors = [sinks.dielectric, sinks.transmitted - straight - lobes / 2.0];
        assert_errors_below("a free sheet's shares", errors, 4e-6);
    }
}

#[test]
fn a_sample_of_the_open_cells_gives_nearly_the_sinks_of_all() {
    // No ground, real metal, and grating lobes on one side of the panel.
    let mut cell = cell([19.0; 2], &[(1.524, 3.55, 0.02)], &[1]);
    cell.stack.base = Base::AIR;
    cell.stack.metal = Some(COPPER);
    let aperture = Aperture::new(cell.lattice, ApertureShape::Rectangle, [36, 36]);
    let feed = PointFeed::new([-300.0, 0.0, 500.0], [0.0; 3], Radiation::Cosine(4.0));
    let illuminations = [Polarization::X, Polarization::Y]
        .map(|polarization| Illumination::new(&aperture, &feed, FREQUENCY, polarization));

    let mut rng = fastrand::Rng::with_seed(3);
    let mut side_mm = || 4.0 + 12.0 * rng.f64();
    let layout = aperture.sites.iter().map(|_| vec![side_mm(), side_mm()]).collect();
    let solver = cell.prepare(Settings::default(), Workload::Few, &NoStore, &Silent);
    let model = LocalPeriodicity::new(&cell, &*solver);
    let solved = model.solve_layout(&layout, &illuminations, &Silent);

    let all = solved.sampled_sinks(usize::MAX, &Silent);
    let mut errors = Vec::new();
    for (sampled, all) in solved.sinks(&Silent).iter().zip(all) {
        assert_ne!(*sampled, all);
        errors.push(sampled.dielectric - all.dielectric);
        errors.push(sampled.conductor - all.conductor);
        errors.push(sampled.transmitted - all.transmitted);
    }
    assert_errors_below("a sample's shares", errors, 3.5e-3);
}

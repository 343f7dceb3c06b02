//! Rooftop functions on a mesh of curved quadrilaterals.
//!
//! A facet is r(u, v) for u and v from 0 to 1, with tangents r_u and r_v. A *half rooftop* carries
//! a unit flux out through one side of it, and none through the others:
//!
//! ```text
//! side u = 0:  J dS = (u − 1) r_u du dv        side v = 0:  J dS = (v − 1) r_v du dv
//! side u = 1:  J dS =      u  r_u du dv        side v = 1:  J dS =      v  r_v du dv
//! ```
//!
//! For each, ∇·J dS = du dv, whatever the facet's shape, so the four share one charge. A rooftop is
//! the half on one side of an inner edge, less the half on the other. See eqs. (5) to (7) of
//! docs/method/rooftop.md.

use crate::cell::mom::{Basis, Sheet};
use crate::geometry::mesh::{BlockPoint, Facet, FacetSide, Mesh};
use crate::geometry::plane::Point;
use crate::math::C64;
use crate::math::quadrature::unit_gauss;

/// The fewest Gauss points along an axis of a facet: enough for the product of two linear currents.
const MIN_POINTS: usize = 2;

/// The most. It bounds the cost of a facet that is far longer than the smooth part's detail.
const MAX_POINTS: usize = 12;

/// A facet gets one more point for each so many radians that the smooth part's highest harmonic
/// advances across it. That harmonic is very weak, so one point to its period is enough. Fewer
/// points are faster, and make S jump more where a rule changes, which the test
/// `the_phase_is_smooth_in_the_size` bounds.
const RADIANS_PER_POINT: f64 = 7.0;

/// A quadrature point of a facet.
#[derive(Clone, Copy)]
pub struct Sample {
    /// Where it is in the cell.
    pub position: Point,
    /// Its weight in du dv, which is also its share of the facet's charge.
    pub weight: f64,
    /// J dS of the half rooftop through each side.
    pub currents: [Point; 4],
}

impl Sample {
    /// The point (u, v) of a facet, with some weight.
    #[inline(always)]
    pub fn new(facet: &Facet, [u, v]: [f64; 2], weight: f64) -> Self {
        let [along_u, along_v] = &facet.steps;
        let BlockPoint { position, tangents: [r_s, r_t] } =
            facet.block.at([along_u.at(u), along_v.at(v)]);

        let r_u = r_s * (along_u.slope(u) * weight);
        let r_v = r_t * (along_v.slope(v) * weight);
        Self { position, weight, currents: [r_u * (u - 1.0), r_u * u, r_v * (v - 1.0), r_v * v] }
    }
}

/// A half rooftop, as a part of a whole one.
#[derive(Clone, Copy)]
pub struct Half {
    /// The number of the whole rooftop.
    pub unknown: usize,
    /// Its flux out of the facet: ±1, times a Floquet phasor if it lies past the cell's wall.
    pub flux: C64,
}

/// Where a mesh lies, and what it is made of.
#[derive(Clone, Copy)]
pub struct Surface {
    /// The interface of the stack.
    pub level: usize,
    /// Its impedance, unless it is a perfect conductor.
    pub sheet: Option<Sheet>,
}

/// A facet, with the half rooftops on it and the rules that integrate them.
pub struct BasisFacet {
    /// Its shape.
    pub geometry: Facet,
    /// Where it lies, and what it is made of.
    pub surface: Surface,
    /// The numbers of Gauss points along u and v that follow the smooth part of a kernel.
    pub points: [usize; 2],
    /// The rule with so many points.
    pub coarse_rule: Vec<Sample>,
    /// The rule with one more along each axis.
    pub fine_rule: Vec<Sample>,
    /// The half rooftop through each side. A free edge has none.
    pub halves: [Option<Half>; 4],
}

impl BasisFacet {
    /// `max_wavenumber` is the highest in the smooth part of the kernels.
    fn new(geometry: Facet, surface: Surface, max_wavenumber: f64) -> Self {
        let points = [0, 1].map(|axis| {
            // A bent step is crossed faster at one end, by this factor.
            let stretch = 1.0 + geometry.steps[axis].bend.abs();
            let radians = geometry.lengths_mm[axis] * stretch * max_wavenumber;
            (MIN_POINTS + (radians / RADIANS_PER_POINT) as usize).min(MAX_POINTS)
        });

        Self {
            geometry,
            surface,
            points,
            coarse_rule: product_rule(&geometry, points),
            fine_rule: product_rule(&geometry, points.map(|count| count + 1)),
            halves: [None; 4],
        }
    }

    /// Each half rooftop that it has, with the index of its side.
    #[inline]
    pub fn present_halves(&self) -> impl Iterator<Item = (usize, Half)> {
        self.halves.iter().enumerate().filter_map(|(side, half)| Some((side, (*half)?)))
    }
}

/// The Gauss-Legendre rule on a facet, with so many points along u and v.
fn product_rule(facet: &Facet, [along_u, along_v]: [usize; 2]) -> Vec<Sample> {
    let mut samples = Vec::with_capacity(along_u * along_v);
    for &(u, u_weight) in unit_gauss(along_u) {
        for &(v, v_weight) in unit_gauss(along_v) {
            samples.push(Sample::new(facet, [u, v], u_weight * v_weight));
        }
    }
    samples
}

/// The rooftops of a whole cell under one incident wave.
pub struct Rooftops {
    /// The incident wavevector along the panel, in rad/mm.
    pub incident: [f64; 2],
    /// The facets of every region.
    pub facets: Vec<BasisFacet>,
    /// The edge of each rooftop. Its flux leaves the first facet and enters the second.
    pub edges: Vec<[FacetSide; 2]>,
}

impl Rooftops {
    /// None yet, under a wave with this wavevector along the panel.
    pub fn new(incident: [f64; 2]) -> Self {
        Self { incident, facets: Vec::new(), edges: Vec::new() }
    }

    /// Adds a rooftop on each inner edge of a mesh. `max_wavenumber` is the highest in the smooth
    /// part of the kernels.
    pub fn add_mesh(&mut self, mesh: Mesh, surface: Surface, max_wavenumber: f64) {
        let first_facet = self.facets.len();
        let with_rules = |facet| BasisFacet::new(facet, surface, max_wavenumber);
        self.facets.extend(mesh.facets.into_iter().map(with_rules));

        for edge in mesh.inner_edges {
            let edge = edge.map(|side| FacetSide { facet: first_facet + side.facet, ..side });
            let unknown = self.edges.len();
            self.edges.push(edge);

            // A second half in the next cell is stored as its copy in this one, which differs
            // from it by the incident phase over the shift.
            let phasor = C64::cis(edge[1].shift.dot(&Point::from(self.incident)));
            for (place, flux) in edge.into_iter().zip([C64::ONE, -phasor]) {
                self.facets[place.facet].halves[place.side.index()] = Some(Half { unknown, flux });
            }
        }
    }

    /// The flux of a rooftop out of one of its two facets.
    pub fn flux(&self, place: FacetSide) -> C64 {
        self.facets[place.facet].halves[place.side.index()].map_or(C64::ZERO, |half| half.flux)
    }
}

impl Basis for Rooftops {
    fn levels(&self) -> Vec<usize> {
        self.edges.iter().map(|[first, _]| self.facets[first.facet].surface.level).collect()
    }

    /// ∫ J exp(+jκ·r) dS of each rooftop.
    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]> {
        let mut spectra = vec![[C64::ZERO; 2]; self.edges.len()];
        for facet in &self.facets {
            for sample in &facet.fine_rule {
                let phasor = C64::cis(sample.position.dot(&Point::from(kappa)));
                for (side, half) in facet.present_halves() {
                    let factor = phasor * half.flux;
                    let [x, y] = &mut spectra[half.unknown];
                    *x += factor * sample.currents[side].x;
                    *y += factor * sample.currents[side].y;
                }
            }
        }
        spectra
    }
}

//! The facets that the blocks are divided into, and the rooftops on them.
//!
//! A half rooftop carries a unit flux out through one side of a facet: along the direction of u,
//! J dS = u r_u du dv or (u − 1) r_u du dv. Its divergence times dS is then du dv, whatever the shape.

use super::quad::Quad;
use super::topology::{Step, Topology};
use crate::cell::mom::{Basis, Sheet};
use crate::geometry::plane::{Point, distance_to};
use crate::math::C64;
use crate::math::quadrature::unit_gauss;

/// A point of a facet, with its weight in du dv.
#[derive(Clone, Copy)]
pub struct Sample {
    pub at: Point,
    pub weight: f64,
    /// The current of the half rooftop through each side, times that weight.
    pub halves: [Point; 4],
}

/// A rooftop's share of one half.
#[derive(Clone, Copy)]
pub struct Owner {
    pub unknown: usize,
    /// The flux out of the facet, with the phase of the cell that the rooftop has it in.
    pub flux: C64,
}

/// One curved quadrilateral of the mesh.
pub struct Facet {
    pub block: Quad,
    pub steps: [Step; 2],
    pub level: usize,
    pub sheet: Option<Sheet>,
    /// Its extents along u and v.
    pub lengths: [f64; 2],
    /// A segment along it, and the distance from that within which it lies.
    pub spine: [Point; 2],
    pub girth: f64,
    /// The points along u and v that follow the smooth part of a kernel.
    pub points: [usize; 2],
    /// Those points, and a finer rule.
    pub coarse: Vec<Sample>,
    pub fine: Vec<Sample>,
    pub owners: [Option<Owner>; 4],
}

impl Facet {
    /// `reach` is the highest wavenumber of the smooth part.
    fn new(
        block: Quad,
        steps: [Step; 2],
        (level, sheet): (usize, Option<Sheet>),
        reach: f64,
    ) -> Self {
        let at = |shares: [f64; 2]| {
            block.at([0, 1].map(|axis| steps[axis].start + steps[axis].length * shares[axis])).0
        };
        let lengths = [0, 2].map(|side| {
            [side, side + 1]
                .map(|side| {
                    (at(Quad::on_side(3 - side, 1.0)) - at(Quad::on_side(3 - side, 0.0))).norm()
                })
                .into_iter()
                .fold(0.0, f64::max)
        });
        let long = usize::from(lengths[1] > lengths[0]);
        let spine = [0, 1].map(|end| at(Quad::on_side(2 * long + end, 0.5)));
        let girth = (0..12)
            .map(|k| distance_to(at(Quad::on_side(k / 3, (k % 3) as f64 / 2.0)), spine))
            .fold(0.0, f64::max);
        let points = [0, 1].map(|axis| {
            (2 + (lengths[axis] * (1.0 + steps[axis].bend.abs()) * reach / 7.0) as usize).min(12)
        });
        let mut facet = Self {
            block,
            steps,
            level,
            sheet,
            lengths,
            spine,
            girth,
            points,
            coarse: Vec::new(),
            fine: Vec::new(),
            owners: [None; 4],
        };
        [facet.coarse, facet.fine] = [0, 1].map(|more| {
            let [us, vs] = points.map(|points| unit_gauss(points + more));
            us.iter()
                .flat_map(|&(u, a)| vs.iter().map(move |&(v, b)| ([u, v], a * b)))
                .map(|(at, weight)| facet.sample(at, weight))
                .collect()
        });
        facet
    }

    #[inline(always)]
    pub fn sample(&self, [u, v]: [f64; 2], weight: f64) -> Sample {
        let ((s, along_u), (t, along_v)) = (self.steps[0].at(u), self.steps[1].at(v));
        let (at, [r_s, r_t]) = self.block.at([s, t]);
        let (r_u, r_v) = (r_s * (along_u * weight), r_t * (along_v * weight));
        Sample { at, weight, halves: [r_u * (u - 1.0), r_u * u, r_v * (v - 1.0), r_v * v] }
    }

    /// ∫ J·J dS of each two halves. Along a free edge it stops at a distance from it.
    pub fn overlaps(&self, Sheet { stopping_mm, levelling_mm, .. }: Sheet) -> [[C64; 4]; 4] {
        let bends = self.steps.map(|step| step.bend);
        let at_edge = |axis: usize| {
            bends[axis].abs() == 1.0
                && self.owners[2 * axis + usize::from(bends[axis] < 0.0)].is_none()
        };
        let [us, vs] = [0, 1].map(|axis| {
            let stop = (stopping_mm / self.lengths[axis]).sqrt().min(0.3);
            let crowded = |&(x, weight): &(f64, f64)| {
                (
                    if bends[axis] > 0.0 { stop.powf(x) } else { 1.0 - stop.powf(x) },
                    -weight * stop.powf(x) * stop.ln(),
                )
            };
            match (at_edge(axis), levelling_mm) {
                (true, None) => unit_gauss(12).iter().map(crowded).collect(),
                // The middle alone gives the loss of a uniform current with the same flux.
                (true, Some(_)) => unit_gauss(1).to_vec(),
                _ => unit_gauss(3).to_vec(),
            }
        });
        let mut overlaps = [[0.0; 4]; 4];
        for (&(u, a), &(v, b)) in us.iter().flat_map(|u| vs.iter().map(move |v| (u, v))) {
            let halves = self.sample([u, v], 1.0).halves;
            let area = (halves[1] - halves[0]).perp(&(halves[3] - halves[2])).abs();
            (0..16).for_each(|k| {
                overlaps[k / 4][k % 4] += a * b * halves[k / 4].dot(&halves[k % 4]) / area
            });
        }
        let crowding = |across: usize| {
            levelling_mm
                .filter(|_| at_edge(across))
                .map_or(C64::ONE, |mm| Sheet::crowding(mm, self.lengths[across]))
        };
        std::array::from_fn(|i| {
            std::array::from_fn(|j| {
                overlaps[i][j] * if i / 2 == j / 2 { crowding(1 - i / 2) } else { C64::ONE }
            })
        })
    }
}

/// One half of a rooftop.
#[derive(Clone, Copy)]
pub struct Half {
    pub facet: usize,
    pub side: usize,
    /// The vector of the lattice that brings it to the other.
    pub shift: Point,
}

/// A whole cell's mesh under one incident wave.
#[derive(Default)]
pub struct Mesh {
    pub facets: Vec<Facet>,
    /// Each rooftop's flux leaves its first half and enters its second.
    pub rooftops: Vec<[Half; 2]>,
}

impl Mesh {
    /// Adds one element, with so many steps in each strip.
    pub fn add(
        &mut self,
        topology: &Topology,
        counts: &[usize],
        metal: (usize, Option<Sheet>),
        (bloch, reach): ([f64; 2], f64),
    ) {
        let mut grids = Vec::new();
        for (&block, members) in topology.blocks.iter().zip(&topology.members) {
            let [us, vs] = members
                .map(|(strip, against)| topology.strips[strip].steps(counts[strip], against));
            grids.push((self.facets.len(), [us.len(), vs.len()]));
            self.facets.extend(
                us.iter().flat_map(|&u| {
                    vs.iter().map(move |&v| Facet::new(block, [u, v], metal, reach))
                }),
            );
        }
        let facet = |block: usize, [i, j]: [usize; 2]| grids[block].0 + i * grids[block].1[1] + j;
        for (block, &(_, counts)) in grids.iter().enumerate() {
            for (at, side) in (0..4 * counts[0] * counts[1])
                .map(|k| ([k / 4 / counts[1], k / 4 % counts[1]], k % 4))
            {
                let (axis, mut beyond) = (side / 2, at);
                beyond[axis] = (at[axis] + 2 * (side % 2)).wrapping_sub(1);
                let other = if beyond[axis] < counts[axis] {
                    Half { facet: facet(block, beyond), side: side ^ 1, shift: Point::zeros() }
                } else if let Some(joint) = topology.joints[block][side] {
                    let (across, along) = (
                        joint.side / 2,
                        if joint.reversed {
                            counts[1 - axis] - 1 - at[1 - axis]
                        } else {
                            at[1 - axis]
                        },
                    );
                    (beyond[across], beyond[1 - across]) =
                        (joint.side % 2 * (grids[joint.block].1[across] - 1), along);
                    Half { facet: facet(joint.block, beyond), side: joint.side, shift: joint.shift }
                } else {
                    continue;
                };
                let own = Half { facet: facet(block, at), side, shift: Point::zeros() };
                if (own.facet, own.side) < (other.facet, other.side) {
                    for (half, flux) in
                        [(own, C64::ONE), (other, -C64::cis(other.shift.dot(&Point::from(bloch))))]
                    {
                        self.facets[half.facet].owners[half.side] =
                            Some(Owner { unknown: self.rooftops.len(), flux });
                    }
                    self.rooftops.push([own, other]);
                }
            }
        }
    }
}

impl Basis for Mesh {
    fn levels(&self) -> Vec<usize> {
        self.rooftops.iter().map(|halves| self.facets[halves[0].facet].level).collect()
    }

    fn spectra(&self, kappa: [f64; 2]) -> Vec<[C64; 2]> {
        let mut spectra = vec![[C64::ZERO; 2]; self.rooftops.len()];
        for (facet, sample) in self
            .facets
            .iter()
            .flat_map(|facet| facet.fine.iter().map(move |sample| (facet, sample)))
        {
            let wave = C64::cis(sample.at.dot(&Point::from(kappa)));
            for (owner, half) in facet
                .owners
                .iter()
                .zip(sample.halves)
                .filter_map(|(owner, half)| Some(((*owner)?, half)))
            {
                (0..2).for_each(|axis| {
                    spectra[owner.unknown][axis] += wave * owner.flux * half[axis]
                });
            }
        }
        spectra
    }
}

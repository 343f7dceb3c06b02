//! A cell that is known only by a table, from another solver or a measurement.

mod tree;

use super::{
    CellModel, Key, Linearized, Matrix, Outline, Parameter, Patch, Response, Settings, Solver,
    SolverAtFrequency, Store, Workload,
};
use crate::math::extent;
use crate::media::{Frequency, Incidence, Lattice, Stack};
use crate::progress::Progress;
use std::sync::Arc;
use tree::Tree;

/// The variables before the sizes: frequency, θ and φ.
const WAVE: usize = 3;
const MAX_FREE_SIZES: usize = 6;
/// An incidence this far beyond the table's is still within it.
const NEAR_DEG: f64 = 2.0;

/// One value of a table.
pub struct Entry {
    /// The frequency in GHz, then θ and φ in degrees.
    pub wave: [f64; WAVE],
    /// Every size that the table lists.
    pub sizes_mm: Vec<f64>,
    /// The reflection matrix.
    pub s: Matrix,
}

/// A size that is a multiple of a parameter, or without one is fixed.
#[derive(Clone, Copy)]
struct Tie {
    parameter: Option<usize>,
    factor: f64,
}

/// The cell. It is its own solver.
#[derive(Clone)]
pub struct Tabulated {
    lattice: Lattice,
    stack: Stack,
    parameters: Vec<Parameter>,
    /// The layer and the two sides of each patch, if the element is known to be patches.
    patches: Vec<(usize, [Tie; 2])>,
    tree: Arc<Tree>,
    /// The ranges of θ and φ.
    angles_deg: [[f64; 2]; 2],
    key: Key,
}

/// The columns that vary on their own, and each column's tie to one of those.
fn ties(entries: &[Entry]) -> (Vec<usize>, Vec<Tie>) {
    let (mut free, mut ties) = (Vec::<usize>::new(), Vec::new());
    for column in 0..entries[0].sizes_mm.len() {
        let tie = |parameter: Option<usize>| {
            let base = |entry: &Entry| parameter.map_or(1.0, |p| entry.sizes_mm[free[p]]);
            let largest = entries.iter().max_by(|a, b| base(a).total_cmp(&base(b)))?;
            let factor = largest.sizes_mm[column] / base(largest);
            let holds = |entry: &Entry| {
                (entry.sizes_mm[column] - factor * base(entry)).abs()
                    <= 2e-4 * largest.sizes_mm[column]
            };
            entries.iter().all(holds).then_some(Tie { parameter, factor })
        };
        let found = [None].into_iter().chain((0..free.len()).map(Some)).find_map(tie);
        ties.push(found.unwrap_or(Tie { parameter: Some(free.len()), factor: 1.0 }));
        free.extend(found.is_none().then_some(column));
    }
    (free, ties)
}

impl Tabulated {
    /// From a table's columns of sizes and its entries, or what is wrong with them. Any `patches`
    /// give the element's outline and narrow its bounds, as does the least gap between cells.
    pub fn new(
        (lattice, stack): (Lattice, Stack),
        (patches, min_gap_mm): (&[Patch], f64),
        names: &[String],
        entries: &[Entry],
    ) -> Result<Self, String> {
        let (free, ties) = ties(entries);
        if !(1..=MAX_FREE_SIZES).contains(&free.len()) {
            return Err(format!(
                "{} of its sizes vary on their own, and 1 to {MAX_FREE_SIZES} may",
                free.len()
            ));
        }
        let row = |entry: &Entry| {
            let point =
                entry.wave.into_iter().chain(free.iter().map(|&column| entry.sizes_mm[column]));
            (point.map(|x| (x * 1e9).round() / 1e9 + 0.0).collect::<Vec<f64>>(), entry.s)
        };
        let mut rows: Vec<_> = entries.iter().map(row).collect();
        rows.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let tree = Tree::new(&rows, 0).map_err(|point| {
            format!(
                "it has two different values at {} GHz and the sizes {:?} mm",
                point[0],
                &point[WAVE..]
            )
        })?;
        let column = |name: String| names.iter().position(|other| *other == name);
        let is_free = |name: String| column(name).is_some_and(|column| free.contains(&column));
        let mut parameters = Vec::new();
        for (p, name) in free.iter().map(|&column| &names[column]).enumerate() {
            let (range, nodes) = tree.common(WAVE + p);
            if nodes < 4 || range[0] >= range[1] {
                return Err(format!(
                    "`{name}` does not have at least 4 values over a common range under every value of the columns before it"
                ));
            }
            let number =
                name.strip_prefix(['a', 'b']).and_then(|number| number.parse::<usize>().ok());
            let paired = number.filter(|n| is_free(format!("a{n}")) && is_free(format!("b{n}")));
            parameters.push(Parameter {
                kind: crate::cell::ParameterKind::Length,
                name: format!(
                    "{}_mm",
                    if number.is_none() && free.len() == 1 { "size" } else { name }
                ),
                bounds: range,
                limits: range,
                axis: paired.map(|_| usize::from(name.starts_with('b'))),
                // Sizes that are driven together then run through their whole ranges.
                ratio: range[1],
                piece: parameters.last().map_or(0, |last: &Parameter| {
                    last.piece
                        + usize::from(
                            paired.is_none() || last.name[1..] != format!("{}_mm", &name[1..]),
                        )
                }),
            });
        }
        let largest = parameters.iter().map(|parameter| parameter.ratio).fold(0.0, f64::max);
        parameters.iter_mut().for_each(|parameter| parameter.ratio /= largest);
        let mut outlines = Vec::new();
        for (n, patch) in (1..).zip(patches) {
            let [a, b] =
                ["a", "b"].map(|side| column(format!("{side}{n}")).map(|column| ties[column]));
            let scaled =
                (names.len() == 1).then_some(Tie { parameter: Some(0), factor: patch.ratio });
            let a = a.or(scaled).ok_or(format!("it has no column a{n}_mm for patch {n}"))?;
            let sides = [a, b.unwrap_or(a)];
            for (Tie { parameter, factor }, period) in sides.into_iter().zip(lattice.period_mm) {
                if let Some(Parameter { bounds, limits, name, .. }) =
                    parameter.map(|p| &mut parameters[p])
                {
                    let [least, most] = super::size_limits_mm(period);
                    *limits = [limits[0].max(least / factor), limits[1].min(most / factor)];
                    let most = patch.size_mm[1].min(period - min_gap_mm);
                    *bounds =
                        [bounds[0].max(patch.size_mm[0] / factor), bounds[1].min(most / factor)];
                    if bounds[0] > bounds[1] {
                        return Err(format!(
                            "none of its values of {name} puts patch {n} within its size_mm"
                        ));
                    }
                }
            }
            outlines.push((patch.on_layer, sides));
        }
        let angles_deg = [1, 2].map(|i| extent(entries.iter().map(|entry| entry.wave[i])));
        let shape: Vec<_> = parameters.iter().map(|p| (p.bounds, p.axis, p.ratio)).collect();
        let key = Key::of("tabulated", &(&tree, shape, lattice));
        Ok(Self {
            lattice,
            stack,
            parameters,
            patches: outlines,
            tree: Arc::new(tree),
            angles_deg,
            key,
        })
    }

    /// θ and φ as the table has them, and whether that is the mirror image of the incidence.
    /// A table within one quadrant is of a cell that is symmetric about x and y.
    fn angles(&self, incidence: Incidence) -> ([f64; 2], bool) {
        let [low, high] = self.angles_deg[1];
        if low >= 0.0 && high <= 90.0 {
            let folded = Incidence { u: incidence.u.abs(), v: incidence.v.abs() };
            return ([folded.theta_deg(), folded.phi_deg()], incidence.u * incidence.v < 0.0);
        }
        let middle = (low + high) / 2.0;
        (
            [
                incidence.theta_deg(),
                middle
                    + crate::math::wrap((incidence.phi_deg() - middle).to_radians()).to_degrees(),
            ],
            false,
        )
    }

    /// Whether the phase rises with size, as it would under the other sign of time.
    pub fn phase_rises(&self) -> bool {
        let [low, high] = self.parameters[0].limits;
        let point = |size: f64| {
            let others = self.parameters[1..].iter().map(|p| p.limits[0]);
            [0.0, 0.0, 0.0, size].into_iter().chain(others).collect::<Vec<_>>()
        };
        let mut phases: Vec<f64> = crate::math::linspace(low, high, 500)
            .map(|size| self.tree.at(&point(size)).matrix().m11.arg())
            .collect();
        crate::math::unwrap(&mut phases);
        phases[phases.len() - 1] > phases[0] + 1.0
    }
}

impl CellModel for Tabulated {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn stack(&self) -> &Stack {
        &self.stack
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn outlines(&self, values: &[f64]) -> Vec<Outline> {
        let side = |tie: Tie| tie.factor * tie.parameter.map_or(1.0, |p| values[p]);
        self.patches
            .iter()
            .map(|&(layer, sides)| Outline::rectangle(layer, sides.map(side)))
            .collect()
    }

    fn band(&self) -> Option<[Frequency; 2]> {
        Some(self.tree.common(0).0.map(Frequency::from_ghz))
    }

    fn knows(&self, incidence: Incidence) -> bool {
        let ([theta, phi], [thetas, phis]) = (self.angles(incidence).0, self.angles_deg);
        let beyond = |angle: f64, [low, high]: [f64; 2]| (low - angle).max(angle - high);
        beyond(theta, thetas).max(beyond(phi, phis) * theta.to_radians().sin()) <= NEAR_DEG
    }

    fn refusal(&self, settings: Settings) -> Option<String> {
        (settings.method.is_some() || settings.basis_order.is_some()).then(|| {
            "this cell is read from a table, so no solver or basis can be chosen for it".into()
        })
    }

    fn prepare(
        &self,
        _: Settings,
        _: Workload,
        _: &dyn Store,
        _: &dyn Progress,
    ) -> Box<dyn Solver> {
        Box::new(self.clone())
    }
}

impl Solver for Tabulated {
    fn name(&self) -> &'static str {
        "table"
    }

    fn advice(&self) -> &'static str {
        "That is the error of interpolation: give the table finer steps there"
    }

    fn key(&self) -> Key {
        self.key
    }

    fn perturbed(&self, _: Stack) -> Option<Box<dyn Solver>> {
        None
    }

    fn at_frequency(&self, frequency: Frequency) -> Box<dyn SolverAtFrequency + '_> {
        Box::new((self, frequency))
    }
}

impl SolverAtFrequency for (&Tabulated, Frequency) {
    fn reflect(&self, incidence: Incidence, values: &[f64]) -> Response {
        let ([theta, phi], mirrored) = self.0.angles(incidence);
        let value = self.0.tree.at(&[&[self.1.ghz(), theta, phi], values].concat());
        let mut s = value.matrix();
        if mirrored {
            (s.m12, s.m21) = (-s.m12, -s.m21);
        }
        Response::new(s, value.error)
    }

    fn linearize(&self, incidence: Incidence, values: &[f64]) -> Linearized {
        let slope = |(i, parameter): (usize, &Parameter)| {
            let [low, high] = parameter.limits;
            let [before, after] = [-1e-5, 1e-5].map(|share| {
                let mut moved = values.to_vec();
                moved[i] = (values[i] + share * (high - low)).clamp(low, high);
                (moved[i], self.reflect_unchecked(incidence, &moved))
            });
            (after.1 - before.1).unscale(after.0 - before.0)
        };
        Linearized {
            s: self.reflect_unchecked(incidence, values),
            slopes: self.0.parameters.iter().enumerate().map(slope).collect(),
        }
    }
}

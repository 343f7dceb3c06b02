//! From a table's columns of sizes to the cell's parameters, and to the sides of its patches.

use super::tree::{Coverage, Tree};
use super::{Entry, WAVE_VARIABLES};
use crate::cell::{Parameter, ParameterKind, PatchCell, size_limits_mm};

/// The most sizes that may vary on their own. Each one makes an interpolation four times the work.
const MAX_FREE_SIZES: usize = 6;

/// A cubic needs so many values of each size.
const LEAST_NODES: usize = 4;

/// A column follows another if it is a multiple of it to this share of its value where the other
/// is largest. That allows for sizes which were rounded when the table was printed.
const TIE_TOLERANCE: f64 = 2e-4;

/// A size that is a multiple of a parameter, or without one is fixed.
#[derive(Clone, Copy)]
pub struct Tie {
    parameter: Option<usize>,
    /// The multiple, or else the size itself.
    factor: f64,
}

impl Tie {
    /// The size when the cell's parameters have these `values`.
    pub fn size_mm(self, values: &[f64]) -> f64 {
        self.factor * self.parameter.map_or(1.0, |parameter| values[parameter])
    }
}

/// A patch of a tabulated cell. It serves only for drawing.
#[derive(Clone)]
pub struct TiedPatch {
    /// The layer that it lies on, counted from 1.
    pub on_layer: usize,
    /// Its sides along x and y.
    pub sides: [Tie; 2],
}

/// A table's columns of sizes, and how they depend on each other.
pub struct Columns<'a> {
    /// Their names without a unit, such as `a1`.
    names: &'a [String],
    /// The columns that vary on their own. Each becomes a parameter.
    pub free: Vec<usize>,
    /// The tie of every column to one of those.
    ties: Vec<Tie>,
}

impl<'a> Columns<'a> {
    /// Finds which columns vary on their own, or says why that many may not.
    pub fn new(names: &'a [String], entries: &[Entry]) -> Result<Self, String> {
        let mut columns = Self { names, free: Vec::new(), ties: Vec::new() };

        for column in 0..entries[0].sizes_mm.len() {
            let next_parameter = columns.free.len();
            let mut leaders = [None].into_iter().chain((0..next_parameter).map(Some));
            match leaders.find_map(|parameter| columns.tie(entries, column, parameter)) {
                Some(tie) => columns.ties.push(tie),
                None => {
                    columns.free.push(column);
                    columns.ties.push(Tie { parameter: Some(next_parameter), factor: 1.0 });
                }
            }
        }

        let count = columns.free.len();
        if !(1..=MAX_FREE_SIZES).contains(&count) {
            return Err(format!(
                "{count} of its sizes vary on their own, and 1 to {MAX_FREE_SIZES} may"
            ));
        }
        Ok(columns)
    }

    /// The tie of a `column` to a `parameter`, or to none, if it holds in every entry.
    fn tie(&self, entries: &[Entry], column: usize, parameter: Option<usize>) -> Option<Tie> {
        let leader = |entry: &Entry| parameter.map_or(1.0, |p| entry.sizes_mm[self.free[p]]);

        // Rounding disturbs the ratio least where the sizes are largest.
        let largest = entries.iter().max_by(|a, b| leader(a).total_cmp(&leader(b)))?;
        let factor = largest.sizes_mm[column] / leader(largest);
        let allowed_mm = TIE_TOLERANCE * largest.sizes_mm[column];

        let holds =
            |entry: &Entry| (entry.sizes_mm[column] - factor * leader(entry)).abs() <= allowed_mm;
        entries.iter().all(holds).then_some(Tie { parameter, factor })
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|other| other == name)
    }

    /// For each parameter, the one that takes its place when the cell is mirrored in the line x = y. It gives
    /// `None` unless the columns are known to turn into each other then. A patch with one column is square.
    pub fn mirror_images(&self) -> Option<Vec<usize>> {
        let image_of = |column: usize| {
            let name = &self.names[column];
            let other_side = match name.split_at_checked(1) {
                Some(("a", number)) if number.parse::<u8>().is_ok() => format!("b{number}"),
                Some(("b", number)) if number.parse::<u8>().is_ok() => format!("a{number}"),
                _ => return (self.free.len() == 1).then_some(column),
            };
            Some(self.position(&other_side).unwrap_or(column))
        };
        let images: Vec<usize> = self
            .free
            .iter()
            .map(|&column| self.ties[image_of(column)?].parameter)
            .collect::<Option<_>>()?;

        let is_mirrored = |column: usize| {
            let (own, other) = (self.ties[column], self.ties[image_of(column)?]);
            let has_same_factor = (own.factor - other.factor).abs() <= TIE_TOLERANCE * own.factor;
            (has_same_factor && own.parameter.map(|index| images[index]) == other.parameter)
                .then_some(())
        };
        (0..self.ties.len()).try_for_each(is_mirrored)?;
        Some(images)
    }

    /// Whether both sides of the patch of this `number` vary on their own.
    fn has_two_free_sides(&self, number: usize) -> bool {
        ["a", "b"].iter().all(|side| {
            self.position(&format!("{side}{number}")).is_some_and(|c| self.free.contains(&c))
        })
    }

    /// A parameter for each free column, over the range that the whole `tree` covers.
    pub fn parameters(&self, tree: &Tree) -> Result<Vec<Parameter>, String> {
        let mut parameters: Vec<Parameter> = Vec::new();

        for (index, &column) in self.free.iter().enumerate() {
            let name = &self.names[column];
            let Coverage { range, fewest_nodes } = tree.coverage(WAVE_VARIABLES + index);
            if fewest_nodes < LEAST_NODES || range[0] >= range[1] {
                return Err(format!(
                    "`{name}` does not have at least {LEAST_NODES} values over a common range \
                     under every value of the columns before it"
                ));
            }
            parameters.push(self.parameter(name, range, parameters.last()));
        }

        let largest = parameters.iter().map(|parameter| parameter.ratio).fold(0.0, f64::max);
        for parameter in &mut parameters {
            parameter.ratio /= largest;
        }
        Ok(parameters)
    }

    /// The parameter of one column, which comes after the `previous` one.
    fn parameter(&self, name: &str, range: [f64; 2], previous: Option<&Parameter>) -> Parameter {
        let patch = name.strip_prefix(['a', 'b']).and_then(|number| number.parse::<usize>().ok());
        let is_lone_size = patch.is_none() && self.free.len() == 1;
        let name = if is_lone_size { "size_mm".into() } else { format!("{name}_mm") };

        // Two sides of one patch each tune their own polarization, and are etched as one piece.
        let is_paired = patch.is_some_and(|number| self.has_two_free_sides(number));
        let axis = is_paired.then(|| if name.starts_with('a') { 0 } else { 1 });
        let piece = match previous {
            None => 0,
            Some(other) if is_paired && other.name.get(1..) == name.get(1..) => other.piece,
            Some(other) => other.piece + 1,
        };

        // Sizes that are driven together in these ratios reach the ends of their ranges together.
        let ratio = range[1];
        let kind = ParameterKind::Length;
        Parameter { name, bounds: range, limits: range, axis, piece, ratio, kind }
    }

    /// Ties each patch of the `drawn` cell to its columns, and narrows the `parameters` to what the
    /// patches and the gap between cells allow.
    pub fn tie_patches(
        &self,
        drawn: &PatchCell,
        parameters: &mut [Parameter],
    ) -> Result<Vec<TiedPatch>, String> {
        let mut tied = Vec::new();

        for (number, patch) in (1..).zip(&drawn.patches) {
            let sides = self.sides(number, patch.ratio)?;

            for (side, period_mm) in sides.into_iter().zip(drawn.lattice.period_mm) {
                let Some(index) = side.parameter else { continue };
                let Parameter { name, bounds, limits, .. } = &mut parameters[index];
                let narrowed = |[low, high]: [f64; 2], [least_mm, most_mm]: [f64; 2]| {
                    [low.max(least_mm / side.factor), high.min(most_mm / side.factor)]
                };

                let widest_mm = patch.size_mm[1].min(period_mm - drawn.min_gap_mm);
                *limits = narrowed(*limits, size_limits_mm(period_mm));
                *bounds = narrowed(*bounds, [patch.size_mm[0], widest_mm]);
                if bounds[0] > bounds[1] {
                    return Err(format!(
                        "none of its values of {name} puts patch {number} within its size_mm"
                    ));
                }
            }
            tied.push(TiedPatch { on_layer: patch.on_layer, sides });
        }
        Ok(tied)
    }

    /// The sides of the patch of this `number`. It is square unless a column gives its second side.
    fn sides(&self, number: usize, ratio: f64) -> Result<[Tie; 2], String> {
        let tie_of = |side| self.position(&format!("{side}{number}")).map(|c| self.ties[c]);

        let along_x = match tie_of("a") {
            Some(tie) => tie,
            // A table's only size drives every patch, each in its own ratio.
            None if self.names.len() == 1 => Tie { parameter: Some(0), factor: ratio },
            None => return Err(format!("it has no column a{number}_mm for patch {number}")),
        };
        Ok([along_x, tie_of("b").unwrap_or(along_x)])
    }
}

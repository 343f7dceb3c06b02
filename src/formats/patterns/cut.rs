//! TICRA's .cut: a far field as a sequence of cuts, each a title, seven numbers and its samples.
//!
//! ```text
//! Field data in cuts, 12.1 GHz
//!  0.0  1.0  181  45.0  3  1  2
//!  6.51E+00  -1.20E-01  0.00E+00  0.00E+00
//!  6.50E+00  -1.19E-01  3.10E-05  1.00E-06
//! ```
//!
//! | Number | Meaning |
//! |---|---|
//! | `V_INI`, `V_INC`, `V_NUM` | The first value, the step and the count of the angle that varies |
//! | `C` | The angle that is constant |
//! | `ICOMP` | The components: 1 for Eθ and Eφ, 2 for right and left hand, 3 for Ludwig-3 x and y |
//! | `ICUT` | 1 for a polar cut, in which θ varies, and 2 for a conical one, in which φ does |
//! | `NCOMP` | The count of components: 2, or 3 with a radial one, which a far field has as zero |
//!
//! The squares of the components sum to gain. The format has no place for a frequency: the cuts of
//! the next simply follow, so a constant angle that comes again starts a new set.
//!
//! The manual of TICRA's GRASP is the specification; the parent module says what stood in for it.

use super::title::frequency_in;
use super::{
    Basis, FIELD_ROW, MAX_FREQUENCIES, MAX_SAMPLES, PatternFile, complex_pair, far_field,
    ludwig3_from_spherical, ticra_row,
};
use crate::error::InputError;
use crate::feed::Sample;
use crate::formats::Text;
use crate::formats::records::{MAX_TITLE_LINES, Records, count_within, numbers, scientific};
use crate::math::{C64, J, linspace};
use crate::media::Frequency;
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::FRAC_1_SQRT_2;

/// The most cuts at one frequency: one every 0.1° of a whole circle, with both ends.
const MAX_CUTS: usize = 3601;

/// A radial component above this share of the peak is that of a near field. A far field's is rounding.
const LARGEST_RADIAL_SHARE: f64 = 1e-5;

const HEADER: &str = "a cut's seven numbers: V_INI V_INC V_NUM C ICOMP ICUT NCOMP";

/// The pair of components in a cut that is read.
#[derive(Clone, Copy)]
enum Components {
    Spherical,
    Circular,
    Ludwig3,
}

/// Which angle varies along a cut.
#[derive(Clone, Copy)]
enum CutKind {
    /// θ varies.
    Polar,
    /// φ varies.
    Conical,
}

/// What the lines above a cut's samples say.
struct Header {
    /// The frequency in its title, if there is one.
    frequency: Option<Frequency>,
    first_deg: f64,
    step_deg: f64,
    count: usize,
    constant_deg: f64,
    components: Components,
    kind: CutKind,
    /// Whether each row ends in a radial component.
    has_radial: bool,
}

impl Header {
    /// Reads a title, which may be missing, blank or several lines long, and the seven numbers.
    fn read(records: &mut Records) -> Result<Self, InputError> {
        let mut frequency = None;
        for _ in 0..MAX_TITLE_LINES {
            let line = records.expect_line(HEADER)?;
            match numbers::<7>(line) {
                // Of two such lines, the first is a title that happens to be seven numbers.
                Some(values) if records.peek().and_then(numbers::<7>).is_none() => {
                    return Self::new(records, frequency, values);
                }
                // A row of field values here means that the count above is too small.
                None if numbers::<4>(line).is_some() || numbers::<6>(line).is_some() => break,
                _ => frequency = frequency_in(line).or(frequency),
            }
        }
        Err(records.unexpected(HEADER))
    }

    /// Checks the seven `values` on the line that `records` read last.
    fn new(
        records: &Records,
        frequency: Option<Frequency>,
        values: [f64; 7],
    ) -> Result<Self, InputError> {
        let [first_deg, step_deg, v_num, constant_deg, icomp, icut, ncomp] = values;

        // The other codes are axes of the polarization ellipse and ratios, which lose the phase.
        let components = match icomp {
            1.0 => Components::Spherical,
            2.0 => Components::Circular,
            3.0 => Components::Ludwig3,
            _ => {
                return Err(records.error(
                    format!(
                        "ICOMP is {icomp}, which is not a plain pair of complex field components"
                    ),
                    "export the cuts with theta-phi, circular or linear (Ludwig-3) polarization",
                ));
            }
        };

        let out_of_range = || {
            records.unexpected(&format!(
                "{HEADER}, with V_NUM up to {MAX_SAMPLES}, ICUT 1 or 2, and NCOMP 2 or 3"
            ))
        };
        let count = count_within(v_num, 1..=MAX_SAMPLES).ok_or_else(out_of_range)?;
        let kind = match [icut, ncomp] {
            [1.0, 2.0 | 3.0] => CutKind::Polar,
            [2.0, 2.0 | 3.0] => CutKind::Conical,
            _ => return Err(out_of_range()),
        };

        Ok(Self {
            frequency,
            first_deg,
            step_deg,
            count,
            constant_deg,
            components,
            kind,
            has_radial: ncomp == 3.0,
        })
    }

    /// Reads the rows under it, unless they are of a near field.
    fn read_samples(&self, records: &mut Records) -> Result<Vec<Sample>, InputError> {
        let at_header = records.clone();
        let mut samples = Vec::new();
        let mut radial = 0.0_f64;
        for index in 0..self.count {
            let row = if self.has_radial {
                let [transverse @ .., re, im] =
                    records.expect_numbers::<6>("a row of six field values")?;
                radial = radial.max(re.hypot(im));
                transverse
            } else {
                records.expect_numbers(FIELD_ROW)?
            };
            samples.push(self.sample(index, row));
        }

        let peak = samples.iter().flat_map(|own| own.field).map(C64::norm).fold(0.0, f64::max);
        if radial > LARGEST_RADIAL_SHARE * peak {
            let cause = "this cut has a radial component, so it is a near field";
            return Err(at_header.error(cause, "export the feed's far field"));
        }
        Ok(samples)
    }

    /// The sample that the row with a given `index` holds.
    fn sample(&self, index: usize, row: [f64; 4]) -> Sample {
        let varying_deg = self.first_deg + index as f64 * self.step_deg;
        let [theta_deg, phi_deg] = match self.kind {
            CutKind::Polar => [varying_deg, self.constant_deg],
            CutKind::Conical => [self.constant_deg, varying_deg],
        };

        let pair = complex_pair(row);
        let field = match self.components {
            Components::Spherical => ludwig3_from_spherical(phi_deg, pair),
            Components::Circular => ludwig3_from_circular(pair),
            Components::Ludwig3 => pair,
        };
        Sample { theta_deg, phi_deg, field }
    }
}

/// The inverse of right = (x + jy)/√2 and left = (x − jy)/√2.
fn ludwig3_from_circular([right, left]: [C64; 2]) -> [C64; 2] {
    [right + left, J * (left - right)].map(|component| component * FRAC_1_SQRT_2)
}

/// The cuts at one frequency.
#[derive(Default)]
struct CutSet {
    frequency: Option<Frequency>,
    /// The constant angle of each.
    constants_deg: Vec<f64>,
    samples: Vec<Sample>,
}

/// Reads the cuts of every frequency.
pub fn parse(text: &Text) -> Result<PatternFile, InputError> {
    let sets = read_sets(text)?;

    // Cuts that are listed plane by plane, not frequency by frequency, are caught here.
    if let Some(odd) = sets.iter().position(|set| set.constants_deg != sets[0].constants_deg) {
        let cause = format!("set {} of its cuts is not in the same planes as the first", odd + 1);
        let remedy = "give every cut once for each frequency, a frequency at a time";
        return Err(text.file_error(cause, remedy));
    }

    let fields = sets.into_iter().map(|set| far_field(text, set.frequency, set.samples));
    Ok(PatternFile {
        fields: fields.collect::<Result<_, _>>()?,
        axes: Matrix3::identity(),
        origin_mm: Vector3::zeros(),
        reference_power: "its input",
        is_gain: true,
    })
}

fn read_sets(text: &Text) -> Result<Vec<CutSet>, InputError> {
    let mut records = Records::new(text, None);
    let mut finished = Vec::new();
    let mut set = CutSet::default();

    loop {
        let header = Header::read(&mut records)?;
        if set.constants_deg.contains(&header.constant_deg) {
            finished.push(std::mem::take(&mut set));
        }
        if finished.len() >= MAX_FREQUENCIES || set.constants_deg.len() >= MAX_CUTS {
            let cause = format!(
                "this is over the limit of {MAX_FREQUENCIES} frequencies or {MAX_CUTS} cuts"
            );
            return Err(records.error(cause, "export fewer"));
        }

        set.constants_deg.push(header.constant_deg);
        set.frequency = set.frequency.or(header.frequency);
        set.samples.extend(header.read_samples(&mut records)?);

        if records.peek().is_none() {
            finished.push(set);
            return Ok(finished);
        }
    }
}

/// Polar cuts to write.
pub struct Cuts<'a> {
    /// Their frequency, if they have one.
    pub frequency: Option<Frequency>,
    /// The first and last θ.
    pub theta_deg: [f64; 2],
    /// The samples in each, of which there are at least two.
    pub count: usize,
    /// Their planes.
    pub phi_deg: &'a [f64],
    /// Their components.
    pub basis: Basis,
}

/// The text of cuts through `field`, which takes θ and φ in degrees.
pub fn cut_text(cuts: &Cuts, field: impl Fn(f64, f64) -> [C64; 2]) -> String {
    let Cuts { frequency, theta_deg: [first, last], count, phi_deg, basis } = *cuts;

    // Some readers take any line of seven words for a header, so the title has four or six.
    let title = match frequency {
        Some(frequency) => format!("Field data in cuts, {frequency}"),
        None => "Field data in cuts".into(),
    };
    let v_ini = scientific(first);
    let v_inc = scientific((last - first) / (count - 1) as f64);
    let icomp = basis as u8;

    let mut text = String::new();
    for &phi in phi_deg {
        let constant = scientific(phi);
        text += &format!("{title}\n{v_ini}{v_inc} {count:5}{constant} {icomp:4}    1    2\n");
        text.extend(linspace(first, last, count).map(|theta| ticra_row(field(theta, phi))));
    }
    text
}

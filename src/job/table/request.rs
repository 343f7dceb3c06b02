//! Which frequencies and incidences to tabulate.

use crate::cell::CellModel;
use crate::error::{Error, InputError};
use crate::job::inputs::OpenCell;
use crate::job::options::require_within;
use crate::job::{Job, WarningKind};
use crate::media::{Frequency, Incidence};
use crate::spec::{frequency_refusal, theta_refusal};

/// The most maps over a band in one job. Each is some 24,000 solves.
const MAX_BAND_MAPS: usize = 12;
/// The most combinations of frequency and incidence in one job.
const MAX_TABLES: usize = 1000;

/// The options that only [`table`](super::table()) reads. An empty list follows the specification.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableOptions {
    /// `--frequencies`, in place of those of `[table]` or of the beams.
    pub frequencies_ghz: Vec<f64>,
    /// `--theta`: polar angles of incidence, in place of those of `[table]`, or 0.
    pub theta_deg: Vec<f64>,
    /// `--phi`: azimuths of incidence, in place of those of `[table]`, or 0.
    pub phi_deg: Vec<f64>,
    /// `--band`: also map S over size and over frequency, from the first to the second.
    pub band_ghz: Option<[f64; 2]>,
    /// `--band-points`: the frequencies in that map if there is one, from 2 to 4001.
    pub band_points: usize,
}

impl Default for TableOptions {
    fn default() -> Self {
        Self {
            frequencies_ghz: Vec::new(),
            theta_deg: Vec::new(),
            phi_deg: Vec::new(),
            band_ghz: None,
            band_points: 401,
        }
    }
}

/// The wave that one table is for.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    pub frequency: Frequency,
    /// θ and φ as they were given, since the incidence itself forgets φ at θ = 0.
    pub angles_deg: [f64; 2],
}

impl Wave {
    pub fn incidence(self) -> Incidence {
        let [theta, phi] = self.angles_deg;
        Incidence::from_degrees(theta, phi)
    }
}

impl TableOptions {
    fn check(&self, cell: &dyn CellModel) -> Result<(), Error> {
        let refuse = |flag: &str, cause: Option<String>| match cause {
            Some(cause) => Err(Error::argument(
                flag,
                cause,
                "give frequencies in GHz and angles in degrees, with commas between values",
            )),
            None => Ok(()),
        };
        let refusal_of = |ghz: &[f64]| ghz.iter().find_map(|&ghz| frequency_refusal(ghz, cell));

        refuse("--frequencies", refusal_of(&self.frequencies_ghz))?;
        refuse("--theta", self.theta_deg.iter().find_map(|&theta| theta_refusal(theta)))?;
        let wild = self.phi_deg.iter().find(|phi| !(-360.0..=360.0).contains(*phi));
        refuse("--phi", wild.map(|phi| format!("φ is {phi}°, and must be within ±360°")))?;

        let Some([low, high]) = self.band_ghz else { return Ok(()) };
        let falling =
            (low >= high).then(|| "it is not a lowest and then a highest frequency".into());
        refuse("--band", falling.or_else(|| refusal_of(&[low, high])))?;
        if cell.rotates() {
            let cause = "it maps sizes, and this cell is driven by rotation";
            return Err(Error::argument("--band", cause, "sweep the band with `cell`"));
        }
        require_within("--band-points", self.band_points, 2..=4001)
    }
}

/// The first of two lists that has any values.
fn first_given(option: &[f64], in_file: Vec<f64>) -> Option<Vec<f64>> {
    [option.to_vec(), in_file].into_iter().find(|list| !list.is_empty())
}

/// Every combination of frequency and angles, from the options, the specification or the defaults.
pub(super) fn choose_waves(job: &Job, open: &OpenCell) -> Result<Vec<Wave>, Error> {
    let options = &job.options.table;
    let in_file = open.specification.table(&*open.cell)?;
    options.check(&*open.cell)?;

    let listed_ghz = in_file.frequencies.iter().map(|frequency| frequency.ghz()).collect();
    let frequencies_ghz = first_given(&options.frequencies_ghz, listed_ghz)
        .unwrap_or_else(|| vec![default_frequency_ghz(job, &*open.cell)]);
    let thetas = first_given(&options.theta_deg, in_file.theta_deg).unwrap_or(vec![0.0]);
    let phis = first_given(&options.phi_deg, in_file.phi_deg).unwrap_or(vec![0.0]);

    let incidences = thetas.len().saturating_mul(phis.len());
    if options.band_ghz.is_some() && incidences > MAX_BAND_MAPS {
        let remedy = format!("ask for at most {MAX_BAND_MAPS} at a time");
        return Err(Error::argument("--band", "there are too many incidences to map", remedy));
    }
    let count = frequencies_ghz.len().saturating_mul(incidences);
    if count > MAX_TABLES {
        return Err(InputError::new(
            open.specification.path().display(),
            format!("that is {count} combinations of frequency and angle"),
            format!("ask for at most {MAX_TABLES} at a time, or use `cell` for a sweep"),
        )
        .into());
    }

    let mut waves = Vec::new();
    for frequency in frequencies_ghz.into_iter().map(Frequency::from_ghz) {
        for &theta in &thetas {
            waves.extend(phis.iter().map(|&phi| Wave { frequency, angles_deg: [theta, phi] }));
        }
    }
    Ok(waves)
}

/// The middle of the band that is mapped, or the lowest frequency of a cell's own table, or failing
/// those a guess that is warned of.
fn default_frequency_ghz(job: &Job, cell: &dyn CellModel) -> f64 {
    if let Some([low, high]) = job.options.table.band_ghz {
        return (low + high) / 2.0;
    }
    if let Some([lowest, _]) = cell.band() {
        return lowest.ghz();
    }

    let [x, y] = cell.lattice().period_mm;
    let exact = Frequency::from_wavelength_mm(2.0 * x.max(y)).ghz();
    let ghz = format!("{exact:.2e}").parse().unwrap_or(exact);
    job.warn(
        WarningKind::Specification,
        format!(
            "no frequency is given, so the table is at {ghz} GHz, where the period is half a \
             wavelength. Choose with --frequencies"
        ),
    );
    ghz
}

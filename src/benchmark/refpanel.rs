//! A race against refpanel.py, a numpy statement of the whole-panel method, on the same layout.

use super::panel::Designed;
use crate::error::Error;
use crate::formats::write_bytes;
use crate::math::{C64, linspace};
use crate::panel::PanelField;
use serde::Deserialize;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The script that runs it.
const DRIVER: &str = include_str!("../../benches/time_refpanel.py");

/// The two answers are compared on a grid of so many directions each way, within this of the normal in
/// both direction cosines.
const PROBES_ACROSS: usize = 21;
const PROBED_COSINE: f64 = 0.5;

/// Where refpanel.py is, and how it is run.
pub struct Reference {
    /// The folder that holds it.
    pub folder: PathBuf,
    /// A Python that has numpy and scipy.
    pub python: PathBuf,
}

/// What the script prints.
#[derive(Deserialize)]
struct Report {
    fill_s: f64,
    solve_s: f64,
    steps: usize,
    /// By polarization, then probe, then component.
    spectra: Vec<C64>,
}

fn failed(cause: impl ToString) -> Error {
    let remedy =
        "name the folder of refpanel.py, and with --python a Python that has numpy and scipy";
    Error::argument("--reference", cause.to_string(), remedy)
}

impl Reference {
    /// Refuses at once a folder or a Python that will not do.
    pub fn check(&self) -> Result<(), Error> {
        if !self.folder.join("refpanel.py").is_file() {
            return Err(failed(format!("{} has no refpanel.py", self.folder.display())));
        }
        self.run_python(["-c", "import numpy, scipy"].map(Path::new)).map(drop)
    }

    fn run_python<const N: usize>(&self, arguments: [&Path; N]) -> Result<Vec<u8>, Error> {
        let output = Command::new(&self.python).arg("-B").args(arguments).output();
        let output = output
            .map_err(|error| failed(format!("cannot run {}: {error}", self.python.display())))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        Err(failed(
            String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("Python failed"),
        ))
    }

    /// Solves a panel whose `fields` took so many `seconds` here, and words the outcome.
    pub(super) fn race(
        &self,
        designed: &Designed,
        fields: &[PanelField],
        seconds: f64,
    ) -> Result<String, Error> {
        let cosines = || linspace(-PROBED_COSINE, PROBED_COSINE, PROBES_ACROSS);
        let probes: Vec<[f64; 2]> =
            cosines().flat_map(|u| cosines().map(move |v| [u, v])).collect();

        let scratch = tempfile::tempdir().map_err(failed)?;
        let [script, input] =
            ["time_refpanel.py", "panel.json"].map(|name| scratch.path().join(name));
        write_bytes(&script, DRIVER)?;
        write_bytes(&input, describe(designed, &probes))?;
        let printed = self.run_python([&script, &self.folder, &input])?;
        let report: Report = serde_json::from_slice(&printed).map_err(failed)?;

        let mut own = Vec::new();
        for coupled in fields.iter().filter_map(|field| field.coupled.as_ref()) {
            own.extend(probes.iter().flat_map(|&at| coupled.currents.on_top_face(at).data.0[0]));
        }
        let peak = own.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let difference =
            own.iter().zip(&report.spectra).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);

        let total_s = report.fill_s + report.solve_s;
        Ok(format!(
            "refpanel.py takes {total_s:.0} s, or {:.1} times as long: {:.0} s to fill, and {} iterations. \
             The currents' far fields differ by {:.2}% of their peak",
            total_s / seconds,
            report.fill_s,
            report.steps,
            100.0 * difference / peak
        ))
    }
}

/// The panel as the script reads it.
fn describe(designed: &Designed, probes: &[[f64; 2]]) -> String {
    let Designed { antenna, layout, illuminations, .. } = designed;
    let frequency = illuminations[0].frequency;
    let layers =
        antenna.cell.stack().layers.iter().map(|own| [own.thickness_mm, own.eps_r, own.tan_delta]);
    let wavevectors = illuminations[0].incidences.iter().map(|own| own.wavevector(frequency));

    let panel = json!({
        "frequency_ghz": frequency.ghz(),
        "period_mm": antenna.aperture.lattice.period_mm,
        "layers": layers.collect::<Vec<_>>(),
        "levels": antenna.cell.metal_layers(),
        "centres_mm": antenna.aperture.sites.iter().map(|site| site.centre_mm).collect::<Vec<_>>(),
        "sizes_mm": layout,
        "wavevectors": wavevectors.collect::<Vec<_>>(),
        "fields": illuminations.iter().map(|lit| &lit.fields).collect::<Vec<_>>(),
        "probes": probes.iter().map(|at| at.map(|cosine| cosine * frequency.wavenumber())).collect::<Vec<_>>(),
    });
    panel.to_string()
}

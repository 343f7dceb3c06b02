//! The program, run as users run it.

mod allocation;
mod cell;
mod design;
mod direct;
mod files;
mod harness;
mod outside;
mod released;
mod released_api;
mod second_opinion;
mod shapes;
mod surfaces;
mod table;
mod tabulated;
mod tutorial;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// An empty folder to run in, with a cache of its own.
struct Folder(tempfile::TempDir);

/// What a run printed, and its exit status.
struct Outcome {
    status: i32,
    out: String,
    err: String,
}

/// A file of the project.
fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

/// The pencil example with a plain feed, and its beam's direction replaced by `zones`.
fn pencil_with(zones: &str) -> String {
    let spec = std::fs::read_to_string(project("designs/pencil.toml")).unwrap();
    spec.replace("pattern = \"../feeds/horn-15dbi.toml\"", "cos_q = 7.41")
        .replace("direction_deg = [20.0, 0.0]", zones)
}

/// A folder whose s.toml has an example's cell, on a panel of 6 by 6 with a beam 25° from its specular direction.
fn small_panel(example: &str, ghz: f64, polarization: &str) -> Folder {
    let (folder, spec) = (
        Folder::new(),
        std::fs::read_to_string(project(&format!("designs/{example}.toml"))).unwrap(),
    );
    let panel = "aperture = { shape = 'rectangle', cells = [6, 6] }\nfeed = { position_mm = [0, 0, 1500], cos_q = 10 }";
    let beams = format!(
        "beams = [{{ frequencies_ghz = [{ghz}], polarizations = ['{polarization}'], direction_deg = [25, 20] }}]"
    );
    folder.write(
        "s.toml",
        format!("{panel}\n{beams}\n{}", &spec[..spec.find("[aperture]").unwrap()]),
    );
    folder
}

/// The header and the numbers of a CSV text.
fn csv(text: &str) -> (Vec<&str>, Vec<Vec<f64>>) {
    let mut lines = text.lines();
    let header = lines.next().unwrap().split(',').collect();
    (
        header,
        lines.map(|line| line.split(',').map(|field| field.parse().unwrap()).collect()).collect(),
    )
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// An entry of the first gain budget.
    fn budget(&self, key: &str) -> f64 {
        self.json("summary.json")["budgets"][0][key].as_f64().unwrap()
    }

    /// Designs a [`small_panel`], whose beam must point where it should with nearly all that the aperture allows.
    fn design_small_panel(&self) -> Outcome {
        let outcome = self.succeed(&["design", "s.toml", "--out", ".", "--accuracy", "draft"]);
        let gain = self.json("summary.json")["zones"][0]["min_gain_dbi"].as_f64().unwrap();
        let shortfall = self.budget("aperture_limit_dbi") - self.budget("spillover_db") - gain;
        assert!(
            (0.0..1.5).contains(&shortfall) && !outcome.err.contains("not reached"),
            "{shortfall} {}",
            outcome.err
        );
        outcome
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_reflectarray"));
        command
            .current_dir(self.0.path())
            .args(arguments)
            .args(["--cache", "cache"])
            .stdin(Stdio::null());
        command
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code().unwrap(), out, err }
    }

    /// Runs a command that must refuse its input with some `words`.
    fn refuse(&self, arguments: &[&str], words: &str) {
        let Outcome { status, err, .. } = self.run(arguments);
        assert!(
            status == 2 && err.contains(words),
            "{arguments:?} should say {words}: {status} {err}"
        );
    }

    fn succeed(&self, arguments: &[&str]) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, 0, "{arguments:?}: {}{}", outcome.out, outcome.err);
        outcome
    }
}

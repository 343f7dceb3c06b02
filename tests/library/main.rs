//! The library, as another program calls it.

mod cancelling;
mod cell;
mod errors;
mod jobs;
mod layers;
mod models;
mod warnings;

use reflectarray::{Cache, Model, Observer, Options, Specification, Warning};
use std::path::Path;
use std::sync::{Arc, Mutex};

/// A 16-cell antenna that is optimized directly, since it has two frequencies.
const SMALL: &str = r#"
name = "small"

[cell]
period_mm = [15.0, 15.0]
layers = [{ thickness_mm = 3.0, eps_r = 2.2 }]
patches = [{ on_layer = 1, size_mm = [2.0, 14.5] }]

[aperture]
shape = "rectangle"
cells = [4, 4]

[feed]
position_mm = [0.0, 0.0, 70.0]
cos_q = 5.0

[[beams]]
frequencies_ghz = [10.0, 10.2]
direction_deg = [15.0, 0.0]
min_gain_dbi = 12.0
"#;

fn small() -> Specification {
    small_with(&[])
}

/// [`SMALL`] with some of its text replaced.
fn small_with(replacements: &[(&str, &str)]) -> Specification {
    let mut text = SMALL.to_owned();
    for (old, new) in replacements {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    Specification::from_toml(&text).unwrap()
}

/// Options that leave the user's cache alone, and keep the jobs short. They solve no whole panel.
fn options() -> Options {
    let mut options = Options::default();
    options.cache = Cache::Off;
    options.model = Some(Model::Local);
    options.design.iterations = 3;
    options.tolerance.trials = 3;
    options.verify.count = 2;
    options
}

/// All that an observer heard.
#[derive(Default)]
struct Heard {
    stages: Vec<String>,
    /// Those of the last stage.
    steps: usize,
    warnings: Vec<Warning>,
}

#[derive(Default)]
struct Recorder(Mutex<Heard>);

impl Recorder {
    fn attach(options: &mut Options) -> Arc<Self> {
        let recorder = Arc::new(Self::default());
        options.observer = Some(recorder.clone());
        recorder
    }

    fn take(&self) -> Heard {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl Observer for Recorder {
    fn stage(&self, name: &str, _: usize) {
        let mut heard = self.0.lock().unwrap();
        heard.stages.push(name.into());
        heard.steps = 0;
    }

    fn advance(&self, steps: usize) {
        self.0.lock().unwrap().steps += steps;
    }

    fn warning(&self, warning: &Warning) {
        self.0.lock().unwrap().warnings.push(warning.clone());
    }
}

fn file_names(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

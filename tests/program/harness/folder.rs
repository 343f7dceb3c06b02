//! Runs of the program in a temporary folder.

use super::{BAD_INPUT, Csv, assert_contains, number};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;
use std::{env, fs};
use tempfile::TempDir;

/// The project's root, which `$PROJECT` stands for in a command line.
const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// An empty folder to run in, with a cache of its own.
pub struct Folder(TempDir);

/// What a run printed, and its exit status.
#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The full path of a file or folder of the project.
pub fn project_path(name: &str) -> PathBuf {
    Path::new(PROJECT).join(name)
}

/// The text of a file of the project.
pub fn read_project_file(name: &str) -> String {
    fs::read_to_string(project_path(name)).unwrap()
}

impl Outcome {
    /// The table on standard output.
    pub fn csv(&self) -> Csv {
        Csv::parse(&self.stdout)
    }
}

impl Folder {
    /// An empty folder, which is removed when it is dropped.
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with one file in it.
    pub fn with_file(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, contents);
        folder
    }

    /// A copy of a folder of the project.
    pub fn copy_of(project_folder: &str) -> Self {
        let folder = Self::new();
        copy_tree(&project_path(project_folder), folder.0.path());
        folder
    }

    /// The full path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Whether a file is there.
    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// Asserts that each of some files is there.
    #[track_caller]
    pub fn assert_has(&self, names: &[&str]) {
        for name in names {
            assert!(self.has(name), "there is no {name}");
        }
    }

    /// Writes or replaces a file.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// The text of a file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match fs::read_to_string(self.path(name)) {
            Ok(text) => text,
            Err(error) => panic!("{name}: {error}"),
        }
    }

    /// The contents of a JSON file.
    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The contents of a CSV file of numbers.
    #[track_caller]
    pub fn csv(&self, name: &str) -> Csv {
        Csv::parse(&self.read(name))
    }

    /// The summary in a folder of results.
    #[track_caller]
    pub fn summary(&self, results: &str) -> Value {
        self.json(&format!("{results}/summary.json"))
    }

    /// One figure of every zone, frequency and polarization in a folder of results.
    #[track_caller]
    pub fn zone_figures(&self, results: &str, key: &str) -> Vec<f64> {
        let summary = self.summary(results);
        summary["zones"].as_array().unwrap().iter().map(|zone| number(&zone[key])).collect()
    }

    /// An entry of the first gain budget in a folder of results.
    #[track_caller]
    pub fn budget(&self, results: &str, key: &str) -> f64 {
        number(&self.summary(results)["budgets"][0][key])
    }

    /// The program, ready to start in this folder.
    ///
    /// `line` is what follows the program's name in a shell: words are parted by spaces, except
    /// between single quotes, and `$PROJECT` is the project's root.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(program());
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command.args(words(line).iter().map(|word| word.replace("$PROJECT", PROJECT)));
        command.args(["--cache", "cache"]);
        command
    }

    /// Runs a [command](Self::command) to its end.
    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Starts a [command](Self::command), and kills it as soon as it `has_come_far_enough`.
    pub fn kill(&self, line: &str, has_come_far_enough: impl Fn() -> bool) {
        let mut child = self.command(line).stdout(Stdio::null()).spawn().unwrap();
        while child.try_wait().unwrap().is_none() && !has_come_far_enough() {
            thread::sleep(Duration::from_millis(5));
        }

        child.kill().unwrap();
        child.wait().unwrap();
    }

    /// Runs a command that must finish with status 0.
    #[track_caller]
    pub fn succeed(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{line}\n{}{}", outcome.stdout, outcome.stderr);
        outcome
    }

    /// Runs a command that must refuse its input, with some `words` in its message.
    #[track_caller]
    pub fn refuse(&self, line: &str, words: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, BAD_INPUT, "{line} should say {words:?}\n{}", outcome.stderr);
        assert_contains(&outcome.stderr, words);
        outcome
    }
}

/// The program that Cargo built, or the one that `REFLECTARRAY` names.
fn program() -> PathBuf {
    match env::var_os("REFLECTARRAY") {
        Some(path) => fs::canonicalize(path).expect("REFLECTARRAY names a program"),
        None => env!("CARGO_BIN_EXE_reflectarray").into(),
    }
}

/// Splits a command line at spaces that are not between single quotes.
fn words(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (quotes_before, part) in line.split('\'').enumerate() {
        if quotes_before % 2 == 1 {
            words.push(part);
        } else {
            words.extend(part.split_whitespace());
        }
    }
    words
}

/// Copies everything in one folder into another.
fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let source = entry.unwrap().path();
        let target = to.join(source.file_name().unwrap());
        if source.is_dir() {
            copy_tree(&source, &target);
        } else {
            fs::copy(source, target).unwrap();
        }
    }
}

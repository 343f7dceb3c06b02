//! Runs of the program in a temporary folder.

use super::Csv;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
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

impl Folder {
    /// An empty folder, which is removed when it is dropped.
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A copy of a folder of the project.
    pub fn copy_of(project_folder: &str) -> Self {
        let folder = Self::new();
        copy_tree(&Path::new(PROJECT).join(project_folder), folder.0.path());
        folder
    }

    /// The full path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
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

    /// Runs a command that must finish with status 0.
    #[track_caller]
    pub fn succeed(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{line}\n{}{}", outcome.stdout, outcome.stderr);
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

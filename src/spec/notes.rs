//! What is found while a specification is read, for the jobs and the reports to pass on.

use crate::formats::Text;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The files that a specification names, the warnings about it, and the facts about its feeds.
///
/// A part may be built more than once, so nothing is noted twice.
#[derive(Default)]
pub struct Notes {
    /// Parts are built through a shared reference to the specification, which threads may share.
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    files: Vec<FileRead>,
    warnings: Vec<String>,
    /// By the index of the feed.
    feeds: BTreeMap<usize, FeedNotes>,
}

#[derive(PartialEq)]
struct FileRead {
    name: String,
    hash: String,
}

struct FeedNotes {
    /// A line for each fact about the feed.
    lines: Vec<String>,
    /// Its exponent, if it has a cos^q pattern.
    cos_q: Option<f64>,
}

impl Notes {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that a file was read, so that a checkpoint can tell whether it has changed since.
    pub(super) fn record_file(&self, text: &Text) {
        let file = FileRead {
            name: text.path.file_name().unwrap_or_default().display().to_string(),
            hash: blake3::hash(text.content.as_bytes()).to_string(),
        };
        push_if_new(&mut self.entries().files, file);
    }

    /// Notes a warning.
    pub(super) fn warn(&self, warning: String) {
        push_if_new(&mut self.entries().warnings, warning);
    }

    /// Notes the facts about the feed with this index.
    pub(super) fn describe_feed(&self, feed: usize, lines: Vec<String>, cos_q: Option<f64>) {
        self.entries().feeds.insert(feed, FeedNotes { lines, cos_q });
    }

    /// The name of each file that was read and the BLAKE3 hash of its text, in the form that a
    /// checkpoint's fingerprint takes them.
    pub fn files(&self) -> Vec<[String; 2]> {
        self.entries().files.iter().map(|file| [file.name.clone(), file.hash.clone()]).collect()
    }

    /// For each feed, its exponent if it has a cos^q pattern.
    pub fn cosine_exponents(&self) -> Vec<Option<f64>> {
        self.entries().feeds.values().map(|feed| feed.cos_q).collect()
    }

    /// The warnings, in the order in which they arose.
    pub fn warnings(&self) -> Vec<String> {
        self.entries().warnings.clone()
    }

    /// A line for each fact about the feed with this index.
    pub fn feed(&self, feed: usize) -> Vec<String> {
        self.entries().feeds.get(&feed).map(|feed| feed.lines.clone()).unwrap_or_default()
    }
}

fn push_if_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

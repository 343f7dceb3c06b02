//! What comes to light while a specification is read.

use crate::formats::Text;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
struct Entries {
    files: Vec<[String; 2]>,
    warnings: Vec<String>,
    feeds: BTreeMap<usize, Vec<String>>,
    cosine_exponents: BTreeMap<usize, Option<f64>>,
}

/// The files that it names, the warnings about them, and what its feeds turn out to be.
#[derive(Default)]
pub struct Notes(Mutex<Entries>);

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

impl Notes {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn record(&self, text: &Text) {
        let name = text.path.file_name().unwrap_or_default().display().to_string();
        add_once(
            &mut self.entries().files,
            [name, blake3::hash(text.content.as_bytes()).to_string()],
        );
    }

    pub(super) fn warn(&self, warning: String) {
        add_once(&mut self.entries().warnings, warning);
    }

    pub(super) fn describe_feed(&self, feed: usize, lines: Vec<String>, cos_q: Option<f64>) {
        self.entries().cosine_exponents.insert(feed, cos_q);
        self.entries().feeds.insert(feed, lines);
    }

    /// The name of each file that was read, and the BLAKE3 hash of its text.
    pub fn files(&self) -> Vec<[String; 2]> {
        self.entries().files.clone()
    }

    /// For each feed, its exponent if it has a cos^q pattern.
    pub fn cosine_exponents(&self) -> Vec<Option<f64>> {
        self.entries().cosine_exponents.values().copied().collect()
    }

    /// The warnings.
    pub fn warnings(&self) -> Vec<String> {
        self.entries().warnings.clone()
    }

    /// A line for each fact about a feed.
    pub fn feed(&self, feed: usize) -> Vec<String> {
        self.entries().feeds.get(&feed).cloned().unwrap_or_default()
    }
}

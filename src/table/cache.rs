//! Results on disk, one file each, named by their key.
//!
//! An entry appears by an atomic rename, so a reader sees all of it or none, whatever other runs or
//! kills happen meanwhile. It starts with a checksum of its key and contents, so a damaged or
//! misplaced one reads as absent and is recomputed.

use crate::cell::{Key, Store};
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::OnceLock;
use tempfile::NamedTempFile;

/// The cache in one folder.
pub struct DiskCache {
    folder: PathBuf,
    /// The first error in saving, if there has been one.
    failure: OnceLock<io::Error>,
}

impl DiskCache {
    /// The folder is made when something is first saved.
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, failure: OnceLock::new() }
    }

    /// Says why, if an entry could not be saved. That costs time on the next run and nothing else.
    pub fn warning(&self) -> Option<String> {
        let error = self.failure.get()?;
        let folder = self.folder.display();
        Some(format!(
            "cannot write to the cache in {folder}: {error}. Choose another with --cache, or pass \
             --no-cache"
        ))
    }

    fn path(&self, key: Key) -> PathBuf {
        self.folder.join(format!("{}.bin", blake3::Hash::from_bytes(key.0).to_hex()))
    }

    fn write(&self, key: Key, bytes: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;

        // A rename is atomic only within one file system, so the file starts in the same folder.
        let mut file = NamedTempFile::new_in(&self.folder)?;
        file.write_all(checksum(key, bytes).as_bytes())?;
        file.write_all(bytes)?;
        file.persist(self.path(key))?;
        Ok(())
    }
}

/// It covers the key too, so that an entry under another's name does not pass.
fn checksum(key: Key, bytes: &[u8]) -> blake3::Hash {
    blake3::keyed_hash(&key.0, bytes)
}

impl Store for DiskCache {
    fn load(&self, key: Key) -> Option<Vec<u8>> {
        let file = fs::read(self.path(key)).ok()?;
        let (stored_checksum, bytes) = file.split_first_chunk()?;
        (checksum(key, bytes) == *stored_checksum).then(|| bytes.to_vec())
    }

    fn save(&self, key: Key, bytes: &[u8]) {
        if let Err(error) = self.write(key, bytes) {
            self.failure.get_or_init(|| error);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::cached;

    #[test]
    fn any_damage_to_an_entry_is_recomputed() {
        let folder = tempfile::tempdir().unwrap();
        let cache = DiskCache::new(folder.path().into());
        let key = Key::of("test", &1);
        assert_eq!(cached(&cache, key, || 1.5), 1.5);
        assert_eq!(cached(&cache, key, || 2.5), 1.5);

        let whole = fs::read(cache.path(key)).unwrap();
        for i in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[i] ^= 4;
            let cut_short = &whole[..i];

            for damaged in [&flipped, cut_short] {
                fs::write(cache.path(key), damaged).unwrap();
                assert_eq!(cached(&cache, key, || 2.5), 2.5);
            }
        }

        let other = Key::of("test", &2);
        fs::copy(cache.path(key), cache.path(other)).unwrap();
        assert_eq!(cache.load(other), None);
    }

    #[test]
    fn readers_never_see_half_of_a_concurrent_write() {
        const LENGTH: usize = 100_000;
        let folder = tempfile::tempdir().unwrap();
        let key = Key::of("test", &1);

        let write_and_read = |byte: u8| {
            let cache = DiskCache::new(folder.path().into());
            for _ in 0..50 {
                cache.save(key, &vec![byte; LENGTH]);
                let entry = cache.load(key).expect("an entry is always there");
                assert_eq!(entry.len(), LENGTH);
            }
        };

        std::thread::scope(|scope| {
            for byte in 0..4 {
                scope.spawn(move || write_and_read(byte));
            }
        });
    }
}

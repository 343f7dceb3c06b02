//! Results on disk, one file each, named by their key.
//!
//! An entry appears by an atomic rename, so a reader sees all of it or none, whatever other runs or
//! kills happen meanwhile. It starts with a checksum of its key and contents, so a damaged or
//! misplaced one reads as absent and is recomputed. The entries that have gone unused the longest
//! make room for new ones.

use crate::cell::{Key, Store};
use std::fs::{self, File};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

/// The most that the entries may take. A large design's take some megabytes.
const MAX_BYTES: u64 = 1 << 30;
/// The folder is measured on the first save, and then each time that one part in so many of that is saved.
const MEASURES_TO_FILL: u64 = 16;

/// The cache in one folder.
pub struct DiskCache {
    folder: PathBuf,
    /// The first error in saving, if there has been one.
    failure: OnceLock<io::Error>,
    max_bytes: u64,
    /// What this run has saved.
    saved_bytes: AtomicU64,
}

impl DiskCache {
    /// The folder is made when something is first saved.
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            failure: OnceLock::new(),
            max_bytes: MAX_BYTES,
            saved_bytes: AtomicU64::new(0),
        }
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
        // It is private by default, but a cache that a team shares must follow the umask.
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(&self.folder)?;
        file.write_all(checksum(key, bytes).as_bytes())?;
        file.write_all(bytes)?;
        file.persist(self.path(key))?;

        let length = bytes.len() as u64;
        let before = self.saved_bytes.fetch_add(length, Ordering::Relaxed);
        let interval = self.max_bytes / MEASURES_TO_FILL;
        if before == 0 || (before + length) / interval > before / interval {
            self.make_room()?;
        }
        Ok(())
    }

    /// Removes the entries that were used longest ago, until the rest are within the bound.
    fn make_room(&self) -> io::Result<()> {
        let mut entries = Vec::new();
        for path in fs::read_dir(&self.folder)?.flatten().map(|own| own.path()) {
            // Another run may be removing them too.
            if is_entry(&path)
                && let Ok(metadata) = path.metadata()
            {
                entries.push((metadata.modified()?, metadata.len(), path));
            }
        }
        entries.sort();

        let mut kept_bytes = 0;
        for (_, bytes, path) in entries.into_iter().rev() {
            kept_bytes += bytes;
            if kept_bytes > self.max_bytes {
                fs::remove_file(path).ok();
            }
        }
        Ok(())
    }
}

/// An entry's time tells when it was last used, to within a day. So runs on a warm cache seldom write to it,
/// and one that cannot be written is still read.
fn mark_as_used(path: &Path) -> Option<()> {
    let age = path.metadata().ok()?.modified().ok()?.elapsed().ok()?;
    if age > Duration::from_hours(24) {
        File::options().append(true).open(path).ok()?.set_modified(SystemTime::now()).ok()?;
    }
    Some(())
}

/// Whether a file is named as an entry is. The folder is the user's choice, and may hold other files.
fn is_entry(path: &Path) -> bool {
    let stem = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".bin"));
    stem.is_some_and(|stem| blake3::Hash::from_hex(stem).is_ok())
}

/// It covers the key too, so that an entry under another's name does not pass.
fn checksum(key: Key, bytes: &[u8]) -> blake3::Hash {
    blake3::keyed_hash(&key.0, bytes)
}

impl Store for DiskCache {
    fn load(&self, key: Key) -> Option<Vec<u8>> {
        let file = fs::read(self.path(key)).ok()?;

        mark_as_used(&self.path(key));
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
    fn the_entries_that_were_used_longest_ago_make_room_and_other_files_stay() {
        let folder = tempfile::tempdir().unwrap();
        let cache = DiskCache { max_bytes: 3500, ..DiskCache::new(folder.path().into()) };
        let users = folder.path().join("notes.bin");
        fs::write(&users, [0; 5000]).unwrap();

        let keys = [0, 1, 2, 3].map(|number| Key::of("test", &number));
        for (seconds, &key) in (1..).zip(&keys[..3]) {
            cache.save(key, &[0; 1000]);
            let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
            File::options()
                .append(true)
                .open(cache.path(key))
                .unwrap()
                .set_modified(long_ago)
                .unwrap();
        }
        cache.load(keys[0]).unwrap();
        cache.save(keys[3], &[0; 1000]);

        assert_eq!(keys.map(|key| cache.path(key).exists()), [true, false, true, true]);
        let permissions = |path: &Path| path.metadata().unwrap().permissions();
        assert_eq!(permissions(&cache.path(keys[3])), permissions(&users));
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

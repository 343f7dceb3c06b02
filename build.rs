//! Derives the solver version from the solver's source and the locked dependencies, so that no edit can
//! leave a stale cache.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.map(|e| Ok(e?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| hash_tree(entry, hasher))
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for input in ["src/math", "src/media", "src/geometry", "src/cell", "src/table", "Cargo.lock"] {
        // A crate that is packaged as a library may come without its lock file.
        if !Path::new(input).exists() {
            continue;
        }
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher)?;
    }
    println!("cargo::rustc-env=SOLVER_VERSION={:016x}", hasher.finish());
    Ok(())
}

//! The order of the modules, as docs/architecture.md states it.

use std::path::{Path, PathBuf};

fn source_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        let entries = std::fs::read_dir(path).unwrap();
        entries.flat_map(|entry| source_files(&entry.unwrap().path())).collect()
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        vec![path.into()]
    } else {
        Vec::new()
    }
}

#[test]
fn each_module_uses_only_those_above_it_and_only_the_last_prints() {
    let root = std::fs::read_to_string("src/lib.rs").unwrap();
    let modules: Vec<&str> =
        root.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert_eq!(modules.last(), Some(&"cli"));

    for (place, module) in modules.iter().enumerate() {
        let folder = Path::new("src").join(module);
        let path = if folder.is_dir() { folder } else { folder.with_extension("rs") };
        for file in source_files(&path) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = || text.lines().filter(|line| !line.trim_start().starts_with("//"));

            for later in &modules[place + 1..] {
                let used = code().any(|line| line.contains(&format!("crate::{later}::")));
                assert!(!used, "{} uses {later}", file.display());
            }

            // Clippy refuses the printing macros, which leaves the streams themselves.
            let prints = code().any(|line| line.contains("stdout()") || line.contains("stderr()"));
            assert!(*module == "cli" || !prints, "{} prints", file.display());
        }
    }
}

//! Holds the modules to the order in which `docs/architecture.md` lists them.

use std::fs;
use std::path::{Path, PathBuf};

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// `depth` is how many modules lie between the crate's root and the one at `path`, with that one.
fn check(path: &Path, depth: usize, allowed: &[&str]) {
    if path.is_dir() {
        return entries(path).for_each(|entry| {
            check(&entry, depth + usize::from(!entry.ends_with("mod.rs")), allowed);
        });
    }
    let text = fs::read_to_string(path).unwrap();
    for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
        // An indented line may lie in an inline module, which is one deeper.
        let to_root = "super::".repeat(depth + usize::from(line.starts_with(' ')));
        for rest in line.split("crate::").skip(1).chain(line.split(&to_root).skip(1)) {
            let module = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            assert!(allowed.contains(&module), "{}: {line}", path.display());
        }
    }
}

#[test]
fn each_module_uses_only_those_listed_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rows =
        include_str!("../../docs/architecture.md").lines().skip_while(|line| !line.starts_with("| `src/`"));
    let layers: Vec<_> =
        rows.skip(2).map_while(|row| row.strip_prefix("| `")?.split(['/', '.']).next()).collect();
    for path in entries(&source).filter(|path| !path.ends_with("lib.rs")) {
        let name = path.file_stem().unwrap();
        let place = layers.iter().position(|layer| name == *layer).expect("a module is not listed");
        // The program is a crate of its own, so the compiler holds it to the public API.
        if name != "bin" {
            check(&path, 1, &layers[..=place]);
        }
    }
}

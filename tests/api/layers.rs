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

/// The file of the deepest module that `path` names, from the module whose children lie in `folder`.
fn resolve(mut folder: PathBuf, root: &Path, path: &str) -> Option<PathBuf> {
    let file_of = |folder: &Path| {
        [folder.with_extension("rs"), folder.join("mod.rs"), folder.join("main.rs")]
            .into_iter()
            .find(|file| file.is_file())
    };
    let mut found = None;
    for step in path.split("::") {
        folder = match step {
            "crate" => root.to_owned(),
            "super" => folder.parent()?.to_owned(),
            "self" => folder,
            _ => folder.join(step),
        };
        match file_of(&folder) {
            None if step != "crate" => break,
            file => found = file,
        }
    }
    found
}

/// The files whose items `file` imports or re-exports, in a crate whose modules lie in `root`.
fn imports(file: &Path, root: &Path) -> Vec<PathBuf> {
    let is_parent = file.ends_with("mod.rs") || file.ends_with("main.rs");
    let folder = if is_parent { file.parent().unwrap().to_owned() } else { file.with_extension("") };
    let text = fs::read_to_string(file).unwrap();
    // An indented one belongs to an inline module, and stays within the file.
    let is_import =
        |line: &&str| line.starts_with("use ") || (line.starts_with("pub") && line.contains(" use "));
    let mut files = Vec::new();
    for line in text.lines().filter(is_import) {
        let tree = line.split_once("use ").unwrap().1.trim_end_matches([';', '}']);
        let (stem, names) = tree.split_once('{').unwrap_or((tree, ""));
        files.extend(
            names.split(", ").filter_map(|name| resolve(folder.clone(), root, &format!("{stem}{name}"))),
        );
    }
    files.retain(|other| other != file);
    files
}

fn assert_no_circle(
    path: &Path,
    root: &Path,
    scope: &Path,
    importers: &mut Vec<PathBuf>,
    cleared: &mut Vec<PathBuf>,
) {
    if path.is_dir() {
        return entries(path).for_each(|entry| assert_no_circle(&entry, root, scope, importers, cleared));
    }
    assert!(!importers.iter().any(|file| file == path), "a circle of imports: {importers:#?} {path:?}");
    if path.starts_with(scope) && !cleared.iter().any(|file| file == path) {
        importers.push(path.to_owned());
        imports(path, root).iter().for_each(|file| assert_no_circle(file, root, scope, importers, cleared));
        cleared.extend(importers.pop());
    }
}

#[test]
fn no_files_of_the_feed_or_the_program_import_each_other_in_a_circle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (feed, program) = (source.join("feed"), source.join("bin/xcheck-stream"));
    assert!(imports(&feed.join("job.rs"), &source).contains(&feed.join("pass/mod.rs")));
    assert!(imports(&program.join("tally.rs"), &program).contains(&program.join("report/mod.rs")));
    for (scope, root) in [(&feed, &source), (&program, &program)] {
        assert_no_circle(scope, root, scope, &mut Vec::new(), &mut Vec::new());
    }
}

fn assert_names_no_flag(path: &Path) {
    if path.is_dir() {
        return entries(path)
            .filter(|entry| !entry.ends_with("bin"))
            .for_each(|entry| assert_names_no_flag(&entry));
    }
    for line in fs::read_to_string(path).unwrap().lines().filter(|line| !line.trim_start().starts_with("//"))
    {
        let is_flag = |(at, _): (usize, &str)| {
            line[..at].ends_with([' ', '('])
                && line[at + 2..].starts_with(|c: char| c.is_ascii_lowercase() || c == '{')
        };
        assert!(!line.match_indices("--").any(is_flag), "{}: {line}", path.display());
    }
}

/// Its messages name its own settings, and the program's `report/advice.rs` knows the flag for each.
#[test]
fn the_library_names_no_flag_of_the_program() {
    assert_names_no_flag(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
}

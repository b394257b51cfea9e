//! Lists the files below a folder, by name, in bounded memory.

use std::collections::BinaryHeap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io, mem};

use super::archive::{Body, Entry, Listing};

/// So many names of one folder are held. A larger one is read again for each further batch.
const BATCH: usize = if cfg!(test) { 3 } else { 1 << 17 };

pub struct Folder {
    /// The folders that are being listed, the innermost last.
    open: Vec<Level>,
    current: PathBuf,
}

struct Level {
    path: PathBuf,
    /// What the names of its entries begin with.
    prefix: String,
    /// The next comes last.
    batch: Vec<(OsString, Kind)>,
    rest: Rest,
}

enum Rest {
    All,
    After(OsString),
    Nothing,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    File,
    Folder,
    /// A link to a folder, which could lead in a circle, or a device or pipe, which could block.
    Other,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self { open: vec![Level::new(path.to_owned(), String::new())], current: PathBuf::new() }
    }
}

impl Level {
    fn new(path: PathBuf, prefix: String) -> Self {
        Self { path, prefix, batch: Vec::new(), rest: Rest::All }
    }

    fn next(&mut self) -> io::Result<Option<(OsString, Kind)>> {
        if self.batch.is_empty() {
            match mem::replace(&mut self.rest, Rest::Nothing) {
                Rest::All => self.read_batch(OsString::new())?,
                Rest::After(name) => self.read_batch(name)?,
                Rest::Nothing => {}
            }
        }
        Ok(self.batch.pop())
    }

    fn read_batch(&mut self, after: OsString) -> io::Result<()> {
        let mut first = BinaryHeap::new();
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            let name = entry.file_name();
            if name <= after || (first.len() == BATCH && first.peek().is_some_and(|(last, _)| name > *last)) {
                continue;
            }
            let kind = match entry.file_type()? {
                kind if kind.is_dir() => Kind::Folder,
                kind if kind.is_file() => Kind::File,
                // A link that leads nowhere counts as a file, so that opening it says what is wrong.
                _ if fs::metadata(entry.path()).is_ok_and(|target| !target.is_file()) => Kind::Other,
                _ => Kind::File,
            };
            if first.len() == BATCH {
                first.pop();
            }
            first.push((name, kind));
        }
        if let Some((last, _)) = first.peek().filter(|_| first.len() == BATCH) {
            self.rest = Rest::After(last.clone());
        }
        self.batch = first.into_sorted_vec();
        self.batch.reverse();
        Ok(())
    }
}

impl Listing for Folder {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        while let Some(level) = self.open.last_mut() {
            let next = level.next().map_err(|error| {
                io::Error::new(error.kind(), format!("cannot list {}: {error}", level.path.display()))
            });
            let Some((name, kind)) = next? else {
                self.open.pop();
                continue;
            };
            let (path, name) = (level.path.join(&name), format!("{}{}", level.prefix, name.display()));
            if kind == Kind::Folder {
                self.open.push(Level::new(path, name + "/"));
                continue;
            }
            self.current = path;
            return Ok(Some(Entry { name, is_file: kind == Kind::File }));
        }
        Ok(None)
    }

    fn body(&mut self) -> Body {
        Body::File(mem::take(&mut self.current))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_of_many_batches_is_listed_once_and_in_order() {
        let folder = tempfile::tempdir().unwrap();
        for count in 1..=3 * BATCH + 1 {
            fs::write(folder.path().join(format!("{:02}", count - 1)), "").unwrap();
            let mut listing = Folder::new(folder.path());
            let names = std::iter::from_fn(|| listing.next_entry().unwrap()).map(|entry| entry.name);
            assert!(names.eq((0..count).map(|number| format!("{number:02}"))));
        }
    }
}

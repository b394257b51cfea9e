//! A file that is written out of sight and then renamed into place.
//!
//! On Linux it has no name meanwhile, so nothing is left however the process ends. Elsewhere, and
//! on file systems that cannot do that, it has a hidden name, which a signal removes too.

use std::fs::{self, File, Metadata};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::cleanup::unfinished_files;

pub struct Staged {
    pub file: File,
    hidden_name: Option<TempPath>,
    destination: PathBuf,
    /// The bytes written, and how many of them the system has been asked to write to disk.
    length: u64,
    written_back: u64,
}

impl Staged {
    /// `destination` is absolute.
    pub fn create(destination: PathBuf) -> io::Result<Self> {
        let staged = match nameless::create(folder_of(&destination)) {
            Ok(file) => Self { file, hidden_name: None, destination, length: 0, written_back: 0 },
            Err(_) => Self::hidden(destination)?,
        };
        if let Ok(old) = fs::metadata(&staged.destination) {
            take_over_access(&staged.file, &old)?;
        }
        Ok(staged)
    }

    fn hidden(destination: PathBuf) -> io::Result<Self> {
        let mut names = unfinished_files();
        let (file, name) = hide(&destination, |name| File::create_new(name))?;
        names.push(name.to_path_buf());
        Ok(Self { file, hidden_name: Some(name), destination, length: 0, written_back: 0 })
    }

    /// After each write. It keeps the disk at work, so that the last sync has little to wait for.
    pub fn note_written(&mut self, length: usize) {
        const STEP: u64 = 4 << 20;
        self.length += length as u64;
        if self.length - self.written_back >= STEP {
            start_write_back(&self.file, self.written_back..self.length);
            self.written_back = self.length;
        }
    }

    /// Renames the file into place. With `may_be_undone`, the file that it replaces is kept.
    fn replace(self, may_be_undone: bool) -> io::Result<Replacement> {
        let Self { file, hidden_name, destination, .. } = self;
        let name = match hidden_name {
            Some(name) => name,
            None => hide(&destination, |name| nameless::link(&file, name))?.1,
        };
        drop(file);
        // Where there are no hard links, the destination is missing for a moment.
        let keep = |name: &Path| match fs::hard_link(&destination, name) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => fs::rename(&destination, name),
            linked => linked,
        };
        let old = (may_be_undone && destination.is_file()).then(|| hide(&destination, keep)).transpose()?;
        let replacement = Replacement { old: old.map(|((), name)| name), destination };
        let Err(failure) = name.persist(&replacement.destination) else { return Ok(replacement) };
        if replacement.old.is_some() && !replacement.destination.exists() {
            replacement.undo();
        }
        Err(failure.error)
    }
}

/// A file that has been put in place. Dropping this removes the old one.
struct Replacement {
    destination: PathBuf,
    old: Option<TempPath>,
}

impl Replacement {
    fn undo(self) {
        match self.old.map(|old| old.persist(&self.destination)) {
            None => drop(fs::remove_file(&self.destination)),
            // Under a hidden name it is at least not lost.
            Some(Err(failure)) => drop(failure.path.keep()),
            Some(Ok(())) => {}
        }
    }
}

/// Puts all `files` in place, or none. An error comes with the index of the file that failed.
pub fn publish(files: Vec<Staged>) -> Result<(), (usize, io::Error)> {
    // Otherwise a crash could leave an empty file in the place of the old one.
    for (index, staged) in files.iter().enumerate() {
        sync(&staged.file).map_err(|error| (index, error))?;
    }
    let _signals_wait = unfinished_files();
    let (count, mut done) = (files.len(), Vec::new());
    for (index, staged) in files.into_iter().enumerate() {
        match staged.replace(index + 1 < count) {
            Ok(replacement) => done.push(replacement),
            Err(error) => {
                done.into_iter().rev().for_each(Replacement::undo);
                return Err((index, error));
            }
        }
    }
    for Replacement { destination, .. } in done {
        // Not every system can sync a folder, and the files are in place either way.
        let _ = File::open(folder_of(&destination)).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// Linux takes this advice as a reason to start writing, and does not wait. It is only advice.
#[cfg(target_os = "linux")]
fn start_write_back(file: &File, bytes: Range<u64>) {
    let length = std::num::NonZero::new(bytes.end - bytes.start);
    let _ = rustix::fs::fadvise(file, bytes.start, length, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_write_back(_: &File, _: Range<u64>) {}

/// A file system that cannot sync is no reason to fail.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.kind() {
        io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput => Ok(()),
        _ => Err(error),
    })
}

/// Gives `file` the owner and group of the one that it replaces, as far as this user may, and its
/// permissions. A file that replaces a private one must be as private.
#[cfg(unix)]
pub fn take_over_access(file: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let _ = fchown(file, None, Some(old.gid()));
    let mut mode = old.mode() & 0o777;
    if file.metadata()?.gid() != old.gid() {
        // Another group gets no more than everybody has.
        mode &= 0o707 | (mode & 0o007) << 3;
    }
    file.set_permissions(fs::Permissions::from_mode(mode))?;
    let _ = fchown(file, Some(old.uid()), None);
    Ok(())
}

#[cfg(not(unix))]
pub fn take_over_access(file: &File, old: &Metadata) -> io::Result<()> {
    file.set_permissions(old.permissions())
}

/// Makes fresh names that no `*.xml` matches.
pub fn hidden_names() -> Builder<'static, 'static> {
    let mut names = Builder::new();
    names.prefix(".xcheck-").suffix(".partial");
    names
}

/// Lets `make` create a hidden file beside `destination`.
fn hide<T>(destination: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(hidden_names().make_in(folder_of(destination), make)?.into_parts())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::{self, File};
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666))?);
        // Without /proc it could never be given a name.
        fs::metadata(path_of(&file))?;
        Ok(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, path_of(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn path_of(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_hidden_file_is_published_whole_or_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let destination = folder.path().join("good.xml");
        let entries = || fs::read_dir(folder.path()).unwrap().count();
        drop(Staged::hidden(destination.clone()).unwrap());
        assert_eq!(entries(), 0);

        let mut staged = Staged::hidden(destination.clone()).unwrap();
        staged.file.write_all(b"<a/>").unwrap();
        assert!(!destination.exists() && unfinished_files().iter().any(|name| name.exists()));
        publish(vec![staged]).unwrap();
        assert_eq!((entries(), fs::read(destination).unwrap()), (1, b"<a/>".to_vec()));
    }
}

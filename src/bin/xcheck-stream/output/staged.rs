//! A file that is written out of sight and then renamed into place.
//!
//! On Linux it has no name meanwhile, so nothing is left however the process ends. Elsewhere, and
//! on file systems that cannot do that, it has a hidden name, which is removed on Ctrl-C too.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{Builder, TempPath};

/// The status that shells report for Ctrl-C.
const INTERRUPTED: i32 = 130;

static HIDDEN_NAMES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub struct Staged {
    pub file: File,
    hidden_name: Option<TempPath>,
    destination: PathBuf,
}

impl Staged {
    /// `destination` is absolute.
    pub fn create(destination: PathBuf) -> io::Result<Self> {
        match nameless::create(folder_of(&destination)) {
            Ok(file) => Self { file, hidden_name: None, destination },
            Err(_) => Self::hidden(destination)?,
        }
        .with_old_permissions()
    }

    fn hidden(destination: PathBuf) -> io::Result<Self> {
        // This fails where there is a handler already, or signals are ignored as under `nohup`.
        let _ = ctrlc::try_set_handler(|| exit_without_a_trace(INTERRUPTED));
        let mut names = hidden_names();
        let (file, name) = hide(&destination, |name| File::create_new(name))?;
        names.push(name.to_path_buf());
        Ok(Self { file, hidden_name: Some(name), destination })
    }

    /// A file that replaces a private one must be as private.
    fn with_old_permissions(self) -> io::Result<Self> {
        if let Ok(old) = fs::metadata(&self.destination) {
            self.file.set_permissions(old.permissions())?;
        }
        Ok(self)
    }

    pub fn publish(self) -> io::Result<()> {
        let name = match self.hidden_name {
            Some(name) => name,
            None => hide(&self.destination, |name| nameless::link(&self.file, name))?.1,
        };
        drop(self.file);
        Ok(name.persist(self.destination)?)
    }
}

/// Ends the process at once, from any thread, and removes the files that are unfinished.
pub fn exit_without_a_trace(status: i32) -> ! {
    let names = hidden_names();
    for name in names.iter() {
        // Those that were published or dropped are gone already.
        let _ = fs::remove_file(name);
    }
    process::exit(status)
}

fn hidden_names() -> MutexGuard<'static, Vec<PathBuf>> {
    HIDDEN_NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets `make` create a file beside `destination`, under a fresh name that no `*.xml` matches.
fn hide<T>(destination: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(Builder::new()
        .prefix(".xcheck-")
        .suffix(".partial")
        .make_in(folder_of(destination), make)?
        .into_parts())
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
        assert!(!destination.exists() && hidden_names().iter().any(|name| name.exists()));
        staged.publish().unwrap();
        assert_eq!((entries(), fs::read(destination).unwrap()), (1, b"<a/>".to_vec()));
    }
}

//! Where XML goes: standard output, or a file that appears only when it is complete.

mod staged;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::console::Console;
use crate::flags::is_standard;
use crate::input::explained;
use staged::Staged;
pub use staged::exit_without_a_trace;

pub struct Output {
    name: String,
    sink: Sink,
}

enum Sink {
    Standard(&'static Console),
    /// A named pipe or a device, which cannot be replaced.
    Special(File),
    Staged(Staged),
}

impl Output {
    pub fn create(path: &Path, console: &'static Console) -> io::Result<Self> {
        let sink = match fs::metadata(path) {
            _ if is_standard(path) => Ok(Sink::Standard(console)),
            Ok(metadata) if !metadata.is_file() => File::options().write(true).open(path).map(Sink::Special),
            _ => resolved(path).and_then(Staged::create).map(Sink::Staged),
        };
        let name = if is_standard(path) { "standard output".to_owned() } else { path.display().to_string() };
        let sink = sink.map_err(|error| explained(&format!("cannot create {name}"), &error))?;
        Ok(Self { name, sink })
    }

    /// Puts the file in its place. An output that is dropped instead leaves nothing behind.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        let Sink::Staged(staged) = self.sink else { return Ok(()) };
        staged.publish().map_err(|error| explained(&format!("cannot create {}", self.name), &error))
    }

    fn attempt<T>(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
        let result = match &mut self.sink {
            Sink::Standard(console) => match action(&mut io::stdout()) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    console.close();
                    console.give_up(&error)
                }
                result => result,
            },
            Sink::Special(file) | Sink::Staged(Staged { file, .. }) => action(file),
        };
        result.map_err(|error| explained(&self.name, &error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush())
    }
}

/// Whether writing `output` would destroy the regular file `input`. Either may be `-`.
pub fn overwrites(output: &Path, input: &Path) -> bool {
    regular_file(output, Handle::stdout)
        .is_some_and(|output| regular_file(input, Handle::stdin) == Some(output))
}

/// Whether two outputs would end up in one place.
pub fn collide(first: &Path, second: &Path) -> bool {
    let is_special = fs::metadata(first).is_ok_and(|metadata| !metadata.is_file());
    match (is_standard(first), is_standard(second)) {
        (true, true) => true,
        (true, false) => overwrites(first, second),
        (false, true) => overwrites(second, first),
        (false, false) => {
            !is_special
                && resolved(first).is_ok_and(|first| resolved(second).is_ok_and(|second| first == second))
        }
    }
}

/// Only regular files are opened, as opening a named pipe would wait for its other end.
fn regular_file(path: &Path, standard: fn() -> io::Result<Handle>) -> Option<Handle> {
    match is_standard(path) {
        true => standard()
            .ok()
            .filter(|handle| handle.as_file().metadata().is_ok_and(|metadata| metadata.is_file())),
        false => path.is_file().then(|| Handle::from_path(path).ok())?,
    }
}

/// The absolute path behind any symbolic links, of a file that need not exist yet.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let path = std::path::absolute(path)?;
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(error)?;
        Ok(folder.canonicalize()?.join(name))
    })
}

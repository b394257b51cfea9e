//! Opens a document: a file or standard input, plain or compressed.

mod stored;
mod unpack;

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::atomic::AtomicU64;

use same_file::Handle;
use xcheck_stream::{Error, Limit, Limits};

use crate::files::{Reader, explained, is_standard};
use crate::progress::{Metered, Progress};
pub use stored::Stored;
use unpack::Budget;

/// A compressed file smaller than this is unpacked before a thread would pay off.
const WORTH_A_THREAD: u64 = 64 << 10;
/// A smaller file is checked by one thread in any case.
const WORTH_SHARING: u64 = 512 << 10;

pub struct Input {
    /// `None` for standard input that is not a file.
    file: Option<File>,
    memory: u64,
    meter: &'static AtomicU64,
}

impl Input {
    /// The bytes that are read will be added to `meter`.
    pub fn open(path: &Path, limits: &Limits, meter: &'static AtomicU64) -> io::Result<Self> {
        let file = match is_standard(path) {
            true => standard_input_as_file(),
            false => Some(File::open(path).map_err(|error| explained("cannot open the file", &error))?),
        };
        Ok(Self { file, memory: limits.get(Limit::Memory), meter })
    }

    /// Lets `look` read the document ahead of its validation, if it can be read twice.
    pub fn preview<T>(&mut self, look: impl FnOnce(Reader) -> Result<T, Error>) -> Result<Option<T>, Error> {
        let Some(mut file) = self.file.as_ref().filter(|file| regular_size(file.metadata()).is_some()) else {
            return Ok(None);
        };
        let start = file.stream_position()?;
        // Another thread could still be reading when the file is moved back.
        let found = look(self.unpack(file.try_clone()?, 1)?)?;
        file.seek(SeekFrom::Start(start))?;
        Ok(Some(found))
    }

    /// The document as threads can read it side by side, if it is a large, plain file.
    pub fn stored(&self, progress: &'static Progress) -> Option<Stored> {
        let file = self.file.as_ref().filter(|file| regular_size(file.metadata()) >= Some(WORTH_SHARING))?;
        Stored::of(file.try_clone().ok()?, progress)
    }

    /// The document's bytes. Given several threads, they are unpacked beside their validation.
    pub fn into_reader(mut self, threads: usize) -> io::Result<Reader> {
        let size = self.file.as_ref().filter(|_| threads > 1).and_then(|file| regular_size(file.metadata()));
        let threads = if size.is_none_or(|size| size >= WORTH_A_THREAD) { threads } else { 1 };
        match self.file.take() {
            Some(file) => self.unpack(file, threads),
            None => self.unpack(io::stdin(), threads),
        }
    }

    fn unpack(&self, input: impl Read + Send + 'static, threads: usize) -> io::Result<Reader> {
        let reader = unpack::unpack(Metered(input, self.meter), Budget { threads, memory: self.memory });
        reader.map_err(|error| match error.kind() {
            ErrorKind::Unsupported => error,
            _ => explained("cannot read the input", &error),
        })
    }
}

/// The library can only know a window that is too large as a failed read. It is a limit of ours.
pub fn as_limit(error: Error) -> Error {
    if !error
        .io_error()
        .is_some_and(|cause| cause.kind() == ErrorKind::OutOfMemory && cause.raw_os_error().is_none())
    {
        return error;
    }
    let limit = Error::new(xcheck_stream::ErrorKind::Limit(Limit::Memory), error.message());
    error.location().into_iter().fold(limit, Error::at)
}

/// The number of bytes that `path` holds, unless it is a pipe or the like.
pub fn size(path: &Path) -> Option<u64> {
    match is_standard(path) {
        true => regular_size(standard_input_as_file()?.metadata()),
        false => fs::metadata(path).map_or(Some(0), |metadata| regular_size(Ok(metadata))),
    }
}

fn regular_size(metadata: io::Result<Metadata>) -> Option<u64> {
    metadata.ok().filter(Metadata::is_file).map(|metadata| metadata.len())
}

/// Standard input, if the shell connected it to a regular file.
fn standard_input_as_file() -> Option<File> {
    let file = Handle::stdin().ok()?.as_file().try_clone().ok()?;
    regular_size(file.metadata()).map(|_| file)
}

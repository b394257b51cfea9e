//! Archives that are read from their first byte to their last: tar, and zip on a pipe.

use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::body::{Body, Entry, HELD, Listing};
use super::zip::Packing;
use crate::error::{ErrorKind, refusal, repeat_io};
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

/// A format's way through such a stream.
pub trait Sequential: Send {
    fn name(&self) -> &'static str;

    /// Passes over what is left of the last entry. `None` says that all the archive was sound.
    fn next_header(&mut self) -> Result<Option<Header>, Fault>;

    /// Like [`Read::read`], for the last entry's bytes. `buffer` is not empty.
    fn read_body(&mut self, buffer: &mut [u8]) -> Result<usize, Fault>;
}

pub struct Header {
    pub entry: Entry,
    /// That of the bytes that `read_body` gives, if it is known.
    pub size: Option<u64>,
    /// How those bytes are packed, or why they are of no use.
    pub packing: Result<Option<Packing>, Fault>,
}

/// Reads some of the `left` bytes of an entry.
pub fn read_counted(input: &mut Buffer, left: &mut u64, buffer: &mut [u8]) -> Result<usize, Fault> {
    require(input, (*left).min(1) as usize)?;
    let count = input.take(*left).read(buffer)?;
    *left -= count as u64;
    Ok(count)
}

pub struct Stream {
    shared: Arc<Mutex<Shared>>,
    /// The rest of the last header.
    size: Option<u64>,
    packing: Result<Option<Packing>, Fault>,
}

struct Shared {
    archive: Box<dyn Sequential>,
    /// The entries that have been listed.
    listed: u64,
    /// What follows the last of them, if that has been read already.
    ahead: Option<Option<Header>>,
    failure: Option<io::Error>,
}

impl Shared {
    /// After a fault there is no telling where the stream stands, so it is the answer to all that follows.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut dyn Sequential) -> Result<T, Fault>) -> io::Result<T> {
        if let Some(failure) = &mut self.failure {
            return Err(repeat_io(failure));
        }
        let archive = &mut *self.archive;
        step(archive).map_err(|fault| repeat_io(self.failure.insert(fault.explain(archive.name()))))
    }
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Stream {
    pub fn new(archive: impl Sequential + 'static) -> Self {
        let shared = Shared { archive: Box::new(archive), listed: 0, ahead: None, failure: None };
        Self { shared: Arc::new(Mutex::new(shared)), size: None, packing: Ok(None) }
    }

    fn try_body(&mut self) -> io::Result<Body> {
        let (format, number) = {
            let shared = lock(&self.shared);
            (shared.archive.name(), shared.listed)
        };
        let packing =
            std::mem::replace(&mut self.packing, Ok(None)).map_err(|fault| fault.explain(format))?;
        let (mut reader, mut head) =
            (EntryReader { shared: self.shared.clone(), number, looks_ahead: false }, Vec::new());
        if self.size.is_none_or(|size| size <= HELD) {
            head.reserve_exact(self.size.unwrap_or(0) as usize);
            if (&mut reader).take(HELD + 1).read_to_end(&mut head)? as u64 <= HELD {
                return Ok(Body::Held(head.into(), packing));
            }
        }
        let reader = Cursor::new(head).chain(EntryReader { looks_ahead: true, ..reader });
        Ok(Body::Streamed { reader: Mutex::new(Some(Box::new(reader))), size: self.size, packing })
    }
}

impl Listing for Stream {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        let mut shared = lock(&self.shared);
        shared.listed += 1;
        let header = match shared.ahead.take() {
            Some(header) => header,
            None => shared.attempt(|archive| archive.next_header())?,
        };
        Ok(header.map(|Header { entry, size, packing }| {
            (self.size, self.packing) = (size, packing);
            entry
        }))
    }

    fn body(&mut self) -> Body {
        self.try_body().unwrap_or_else(Body::unreadable)
    }
}

struct EntryReader {
    shared: Arc<Mutex<Shared>>,
    number: u64,
    /// Whether the entry ends only once the next header has been read. The checksum of a compressed
    /// archive lies behind its last entry, which must not seem sound before that.
    looks_ahead: bool,
}

impl Read for EntryReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut shared = lock(&self.shared);
        if shared.listed != self.number {
            let message = "a streamed member has to be read before the next is asked for";
            return Err(refusal(ErrorKind::Usage, message.to_owned()));
        }
        if buffer.is_empty() || shared.ahead.is_some() {
            return Ok(0);
        }
        let count = shared.attempt(|archive| archive.read_body(buffer))?;
        if count == 0 && self.looks_ahead {
            shared.ahead = Some(shared.attempt(|archive| archive.next_header())?);
        }
        Ok(count)
    }
}

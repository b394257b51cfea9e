//! Input that can be read at any place, which spares a thread the job of reading it for the others.

use std::io::{self, Read};
use std::sync::{Arc, Weak};

/// Input that several threads can read at once, each at its own place. See [`Feed::run_at`](crate::Feed::run_at).
pub trait ReadAt: Send + Sync {
    /// Like [`Read::read`], for the bytes from `offset` on. At or past the end it gives 0.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

#[cfg(unix)]
impl ReadAt for std::fs::File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(self, buffer, offset)
    }
}

#[cfg(windows)]
impl ReadAt for std::fs::File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(self, buffer, offset)
    }
}

impl ReadAt for Vec<u8> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        usize::try_from(offset).ok().and_then(|offset| self.get(offset..)).unwrap_or_default().read(buffer)
    }
}

/// Reads from the start to the end.
pub(super) struct InOrder<T> {
    input: T,
    position: u64,
}

impl<T> InOrder<T> {
    pub fn new(input: T) -> Self {
        Self { input, position: 0 }
    }
}

impl<T: ReadAt> Read for InOrder<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read_at(buffer, self.position)?.min(buffer.len());
        self.position += count as u64;
        Ok(count)
    }
}

#[derive(Clone)]
pub(super) enum Bytes {
    /// Those of one block, read ahead.
    Held(Arc<Vec<u8>>),
    /// All the input, which may end before the block does.
    Stored(Arc<dyn ReadAt>),
}

/// The part of the input that one worker takes at a time.
#[derive(Clone)]
pub(super) struct Block {
    pub bytes: Bytes,
    pub start: u64,
    pub end: u64,
}

impl Block {
    /// Reads from `position` in the input, no further than the block goes.
    pub fn read(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        let size = self.end.saturating_sub(position).min(buffer.len() as u64) as usize;
        match &self.bytes {
            Bytes::Held(bytes) => bytes.read_at(&mut buffer[..size], position - self.start),
            Bytes::Stored(_) if size == 0 => Ok(0),
            Bytes::Stored(input) => Ok(input.read_at(&mut buffer[..size], position)?.min(size)),
        }
    }
}

/// A worker's access to a block. It holds no bytes, and the input seems to end once the sequential
/// pass has let go of the block, which stops the work on it.
#[derive(Clone)]
pub(super) struct Loan {
    block: Weak<Block>,
    pub start: u64,
    pub end: u64,
}

impl Loan {
    pub fn of(block: &Arc<Block>) -> Self {
        Self { block: Arc::downgrade(block), start: block.start, end: block.end }
    }

    pub fn read(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        self.block.upgrade().map_or(Ok(0), |block| block.read(buffer, position))
    }

    /// As much from `position` on as fits and can be read.
    pub fn peek<'b>(&self, buffer: &'b mut [u8], position: u64) -> &'b [u8] {
        let mut filled = 0;
        while let Ok(count @ 1..) = self.read(&mut buffer[filled..], position + filled as u64) {
            filled += count;
        }
        &buffer[..filled]
    }
}

//! Input that can be read at any place, which spares a thread the job of reading it for the others.

use std::io::{self, Read};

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

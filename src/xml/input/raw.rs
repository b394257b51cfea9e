//! The bytes that have been read from the input and may still have to be decoded.

use std::io::{self, Read};
use std::ops::{Range, RangeInclusive};

use crate::error::Error;

/// Reads grow with the input, so that a small document does not pay for large buffers.
const READ_SIZES: RangeInclusive<u64> = 16 << 10..=128 << 10;

/// Addressed by offsets in the input.
#[derive(Default)]
pub struct RawBytes {
    buffer: Vec<u8>,
    /// The offsets of the bytes with which the buffer begins.
    held: Range<u64>,
    /// The next read may drop all before this offset.
    needed_from: u64,
    is_exhausted: bool,
    /// A bit for each recent read that was large.
    large_reads: u8,
}

impl RawBytes {
    /// Between two inputs: the memory that it reads into.
    pub fn buffer_mut(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// The offset after the last byte read.
    #[inline]
    pub fn end(&self) -> u64 {
        self.held.end
    }

    /// Whether the reader has said that nothing follows.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Whether the input comes in bulk, so that another read is unlikely to wait.
    pub fn is_flowing(&self) -> bool {
        self.large_reads & 0b11 != 0
    }

    pub fn get(&self, offsets: Range<u64>) -> &[u8] {
        let index = |offset: u64| (offset.clamp(self.held.start, self.held.end) - self.held.start) as usize;
        self.buffer.get(index(offsets.start)..index(offsets.end)).unwrap_or_default()
    }

    /// The `length` bytes at `offset`, or fewer at the end of the input.
    pub fn peek(&mut self, reader: &mut dyn Read, offset: u64, length: usize) -> Result<&[u8], Error> {
        let end = offset + length as u64;
        while self.held.end < end && self.read(reader)? {}
        Ok(self.get(offset..end))
    }

    pub fn release(&mut self, offset: u64) {
        self.needed_from = offset.clamp(self.needed_from, self.held.end);
    }

    /// Forgets all, because the reader has moved to `offset`.
    pub fn restart(&mut self, offset: u64) {
        (self.held, self.needed_from, self.is_exhausted) = (offset..offset, offset, false);
    }

    /// How many bytes the next read should ask for.
    pub fn read_size(&self) -> usize {
        self.held.end.clamp(*READ_SIZES.start(), *READ_SIZES.end()) as usize
    }

    /// Reads once, and says whether there was more.
    pub fn read(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if self.is_exhausted {
            return Ok(false);
        }
        let unneeded = (self.needed_from - self.held.start) as usize;
        let filled = (self.held.end - self.needed_from) as usize;
        if unneeded > 0 {
            self.buffer.copy_within(unneeded..unneeded + filled, 0);
            self.held.start = self.needed_from;
        }
        let (mut buffer, size) = (std::mem::take(&mut self.buffer), self.read_size());
        if buffer.len() < filled + size {
            buffer.resize(filled + size, 0);
        }
        let count = self.read_into(reader, &mut buffer[filled..][..size]);
        self.buffer = buffer;
        Ok(count? > 0)
    }

    /// Reads once into other memory, and gives how many bytes came. Unless that fails,
    /// [`hold_only`](Self::hold_only) has to follow.
    pub fn read_into(&mut self, reader: &mut dyn Read, room: &mut [u8]) -> Result<usize, Error> {
        while !self.is_exhausted {
            match reader.read(room) {
                Ok(0) => self.is_exhausted = true,
                Ok(count) => {
                    let count = count.min(room.len());
                    self.held.end += count as u64;
                    self.large_reads = self.large_reads << 1 | u8::from(count >= 4096);
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read the input", error)),
            }
        }
        Ok(0)
    }

    /// Holds `last`, which are the bytes last read, and none before them.
    pub fn hold_only(&mut self, last: &[u8]) {
        if self.buffer.len() < last.len() {
            self.buffer.resize(last.len(), 0);
        }
        self.buffer[..last.len()].copy_from_slice(last);
        self.held.start = self.held.end - last.len() as u64;
        self.needed_from = self.held.start;
    }
}

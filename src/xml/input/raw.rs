//! The bytes that have been read from the input and may still have to be decoded.

use std::io::{self, Read};
use std::ops::Range;

use crate::error::Error;

const READ_SIZE: usize = 64 << 10;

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

    /// Reads once, and says whether there was more.
    pub fn read(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        let unneeded = (self.needed_from - self.held.start) as usize;
        let filled = (self.held.end - self.needed_from) as usize;
        if unneeded > 0 {
            self.buffer.copy_within(unneeded..unneeded + filled, 0);
            self.held.start = self.needed_from;
        }
        if self.buffer.len() < filled + READ_SIZE / 2 {
            self.buffer.resize(filled + READ_SIZE, 0);
        }
        let room_end = self.buffer.len().min(filled + READ_SIZE);
        while !self.is_exhausted {
            let room = &mut self.buffer[filled..room_end];
            match reader.read(room) {
                Ok(0) => self.is_exhausted = true,
                Ok(count) => {
                    self.held.end += count.min(room.len()) as u64;
                    self.large_reads = self.large_reads << 1 | u8::from(count >= 4096);
                    return Ok(true);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read the input", error)),
            }
        }
        Ok(false)
    }
}

//! Reads bits, the highest of each byte first.

use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

pub struct Bits<'a> {
    input: &'a mut Buffer,
    /// The bits of the unread bytes that have been passed.
    passed: usize,
}

impl<'a> Bits<'a> {
    /// `place` counts bits from the start of the archive, and is within what has been read.
    pub fn new(input: &'a mut Buffer, place: u64) -> Self {
        input.consume_to(place / 8);
        Self { input, passed: (place % 8) as usize }
    }

    pub fn place(&self) -> u64 {
        8 * self.input.position() + self.passed as u64
    }

    /// The next `count` bits, from 1 to 56.
    #[inline]
    pub fn peek(&mut self, count: usize) -> Result<u64, Fault> {
        let word = match self.input.unread().get(self.passed / 8..).and_then(<[u8]>::first_chunk) {
            Some(&word) => word,
            None => self.wait_for(count)?,
        };
        Ok(u64::from_be_bytes(word) << (self.passed % 8) >> (64 - count))
    }

    /// Passes bits that have been peeked at.
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.passed += count;
    }

    pub fn read(&mut self, count: usize) -> Result<u64, Fault> {
        let bits = self.peek(count)?;
        self.skip(count);
        Ok(bits)
    }

    pub fn flag(&mut self) -> Result<bool, Fault> {
        Ok(self.read(1)? == 1)
    }

    /// The bytes that hold the next `count` bits, and no more, since a pipe may be slow to bring them.
    #[cold]
    fn wait_for(&mut self, count: usize) -> Result<[u8; 8], Fault> {
        self.input.consume(self.passed / 8);
        self.passed %= 8;
        let (mut word, length) = ([0; 8], (self.passed + count).div_ceil(8));
        require(self.input, length)?;
        word[..length].copy_from_slice(&self.input.unread()[..length]);
        Ok(word)
    }
}

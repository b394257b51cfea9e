//! The unread bytes of a stream, in one piece, so that a decoder can look ahead in them.

use std::io::{self, ErrorKind, Read};
use std::mem;
use std::time::Duration;

use crate::feed::ReadAhead;

pub type Reader = Box<dyn Read + Send>;

/// Reads grow from the one size to the other, since most members of an archive are small.
const FIRST_READ: usize = 4 << 10;
const READ_SIZE: usize = 64 << 10;
/// What another thread reads comes in blocks of this size, and it may get so many ahead at least.
const BLOCK_SIZE: usize = 128 << 10;
const LEAST_LEAD: usize = 4;

pub struct Buffer {
    bytes: Vec<u8>,
    /// The index of the first unread byte.
    start: usize,
    /// That byte's place in the stream.
    position: u64,
    supply: Supply,
}

enum Supply {
    Ended,
    Direct(Reader),
    Ahead(ReadAhead),
}

impl Buffer {
    /// A part of a stream, which begins at `position`, and beyond which nothing is read.
    pub fn holding(bytes: Vec<u8>, position: u64) -> Self {
        Self { bytes, start: 0, position, supply: Supply::Ended }
    }

    pub fn reading(reader: Reader) -> Self {
        Self::reading_from(reader, 0)
    }

    /// The rest of a stream, from `position` on.
    pub fn reading_from(reader: Reader, position: u64) -> Self {
        Self { supply: Supply::Direct(reader), ..Self::holding(Vec::new(), position) }
    }

    /// Has another thread do the reading, if one can be started.
    pub fn read_ahead(reader: Reader) -> Self {
        let started = ReadAhead::start(reader, BLOCK_SIZE).inspect(|ahead| ahead.set_lead(LEAST_LEAD));
        Self { supply: started.map_or_else(Supply::Direct, Supply::Ahead), ..Self::holding(Vec::new(), 0) }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn consume(&mut self, count: usize) {
        self.start += count;
        self.position += count as u64;
    }

    /// Consumes what lies before `position`, which must have been read.
    pub fn consume_to(&mut self, position: u64) {
        self.consume((position - self.position) as usize);
    }

    /// Whether `count` unread bytes came before the stream ended.
    pub fn wait_for(&mut self, count: usize) -> io::Result<bool> {
        while self.unread().len() < count {
            let goes_on = match &mut self.supply {
                Supply::Ended => false,
                // What a slow pipe has sent must not wait for a full block.
                Supply::Ahead(ahead) => {
                    ahead.wait_within(Duration::ZERO)?.map(|block| self.append(block)).is_some()
                }
                Supply::Direct(_) => self.read_once()? > 0,
            };
            if !goes_on {
                self.supply = Supply::Ended;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Unless `count` bytes are unread, takes in what another thread has read, without waiting. That
    /// thread may then get `lead` bytes ahead.
    pub fn top_up(&mut self, count: usize, lead: usize) {
        while self.unread().len() < count
            && let Supply::Ahead(ahead) = &self.supply
        {
            ahead.set_lead(lead.div_ceil(BLOCK_SIZE).max(LEAST_LEAD));
            let Some(block) = ahead.poll_any() else { return };
            self.append(block);
        }
    }

    /// Consumes up to `count` bytes, and gives the number by which the stream fell short.
    pub fn skip(&mut self, mut count: u64) -> io::Result<u64> {
        while count > 0 && self.wait_for(1)? {
            let some = count.min(self.unread().len() as u64);
            self.consume(some as usize);
            count -= some;
        }
        Ok(count)
    }

    fn append(&mut self, mut block: Vec<u8>) {
        // A buffer that has grown stays here, or every block would in time be as large.
        if self.unread().is_empty() && self.bytes.capacity() <= BLOCK_SIZE {
            mem::swap(&mut self.bytes, &mut block);
            self.start = 0;
        } else {
            self.drop_consumed();
            self.bytes.extend_from_slice(&block);
        }
        if let Supply::Ahead(ahead) = &self.supply {
            ahead.recycle(block);
        }
    }

    fn read_once(&mut self) -> io::Result<usize> {
        self.drop_consumed();
        let Supply::Direct(reader) = &mut self.supply else { return Ok(0) };
        let length = self.bytes.len();
        self.bytes.resize(length + (2 * self.bytes.capacity()).clamp(FIRST_READ, READ_SIZE), 0);
        let read = loop {
            match reader.read(&mut self.bytes[length..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result,
            }
        };
        self.bytes.truncate(length + read.as_ref().unwrap_or(&0));
        read
    }

    /// Moves no more bytes than have been consumed, so the cost stays linear.
    fn drop_consumed(&mut self) {
        if self.start >= self.unread().len() {
            self.bytes.drain(..self.start);
            self.start = 0;
        }
    }
}

impl Read for Buffer {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.wait_for(buffer.len().min(1))?;
        let count = self.unread().read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

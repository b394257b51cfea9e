//! The unread bytes of a stream, in one piece, so that a decoder can look ahead in them.

use std::io::{self, Read};

use super::ahead::{self, ReadAhead, Reader};

const READ_SIZE: usize = 64 << 10;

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
        Self { supply: Supply::Direct(reader), ..Self::holding(Vec::new(), 0) }
    }

    /// Has another thread do the reading.
    pub fn read_ahead(reader: Reader) -> io::Result<Self> {
        Ok(Self { supply: Supply::Ahead(ReadAhead::start(reader)?), ..Self::holding(Vec::new(), 0) })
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
            self.drop_consumed();
            let goes_on = match &mut self.supply {
                Supply::Ended => false,
                Supply::Ahead(ahead) => ahead.wait(&mut self.bytes)?,
                Supply::Direct(reader) => {
                    let length = self.bytes.len();
                    self.bytes.resize(length + READ_SIZE, 0);
                    let read = ahead::read_once(reader, &mut self.bytes[length..]);
                    self.bytes.truncate(length + read.as_ref().unwrap_or(&0));
                    read? > 0
                }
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
        if self.unread().len() < count {
            self.drop_consumed();
            if let Supply::Ahead(ahead) = &self.supply {
                ahead.poll(&mut self.bytes, lead);
            }
        }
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

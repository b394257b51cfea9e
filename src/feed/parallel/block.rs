//! A block of the input, and a worker's access to it.

use std::io::{self, Read};
use std::sync::{Arc, Weak};

use crate::feed::read_at::ReadAt;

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
pub(super) struct BlockRef {
    block: Weak<Block>,
    pub start: u64,
    pub end: u64,
}

impl BlockRef {
    pub fn of(block: &Arc<Block>) -> Self {
        Self { block: Arc::downgrade(block), start: block.start, end: block.end }
    }

    fn read(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        self.block.upgrade().map_or(Ok(0), |block| block.read(buffer, position))
    }

    /// A reader from `position` to the block's end.
    pub fn reader(&self, position: u64) -> BlockReader {
        BlockReader { block: self.clone(), position }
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

pub(super) struct BlockReader {
    block: BlockRef,
    position: u64,
}

impl Read for BlockReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.block.read(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

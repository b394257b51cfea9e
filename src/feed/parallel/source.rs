//! Cuts the caller's input into blocks.

use std::io::{self, Read};
use std::sync::Arc;

use super::block::{Block, Bytes};
use super::read_ahead::ReadAhead;
use crate::feed::read_at::ReadAt;

/// Blocks that are not held grow with the input, up to so many times their size, since each costs
/// a copy of the state and a wake-up.
const MOST_GROWTH: u64 = 4;

/// The input as the caller gave it.
pub(in crate::feed) enum Supply<'i> {
    Owned(Box<dyn Read + Send>),
    Borrowed(Box<dyn Read + 'i>),
    Stored(Arc<dyn ReadAt>),
}

enum Kind<'i> {
    /// Another thread reads it.
    Owned(ReadAhead),
    /// The sequential pass reads it. How it ended waits until all before has been used.
    Borrowed { reader: Box<dyn Read + 'i>, ending: Option<io::Result<()>> },
    /// Each worker reads its own blocks.
    Stored(Arc<dyn ReadAt>),
}

pub(in crate::feed) struct BlockSource<'i> {
    kind: Kind<'i>,
    block_size: usize,
}

impl<'i> BlockSource<'i> {
    /// Goes on where `supply` stands. That stays as it is if it needs a thread and none can be started.
    pub fn take_over(supply: &mut Supply<'i>, block_size: usize) -> Option<Self> {
        let kind = match std::mem::replace(supply, Supply::Owned(Box::new(io::empty()))) {
            Supply::Stored(input) => Kind::Stored(input),
            Supply::Borrowed(reader) => Kind::Borrowed { reader, ending: None },
            Supply::Owned(reader) => {
                let started = ReadAhead::start(reader, block_size);
                Kind::Owned(started.map_err(|unused| *supply = Supply::Owned(unused)).ok()?)
            }
        };
        Some(Self { kind, block_size })
    }

    /// How many blocks fit into `memory`.
    pub(super) fn blocks_within(&self, memory: usize) -> usize {
        if matches!(self.kind, Kind::Stored(_)) { usize::MAX } else { memory / self.block_size }
    }

    /// The block that begins at `start`. Unless it `is_needed` now, no other thread is waited for, and
    /// no error is given.
    pub(super) fn next(&mut self, start: u64, is_needed: bool) -> io::Result<Option<Block>> {
        let size = self.block_size as u64;
        let bytes = match &mut self.kind {
            Kind::Stored(input) => {
                let end = start + (start / 16).clamp(size, MOST_GROWTH * size);
                return Ok(Some(Block { bytes: Bytes::Stored(input.clone()), start, end }));
            }
            Kind::Owned(ahead) if is_needed => ahead.wait()?,
            Kind::Owned(ahead) => ahead.poll(),
            Kind::Borrowed { reader, ending } => {
                let mut bytes = Vec::new();
                if ending.is_none() {
                    bytes.reserve_exact(self.block_size);
                    let result = reader.take(size).read_to_end(&mut bytes);
                    *ending = (bytes.len() < self.block_size).then(|| result.map(drop));
                }
                if let (Some(Err(error)), true) = (ending, is_needed && bytes.is_empty()) {
                    return Err(std::mem::replace(error, error.kind().into()));
                }
                Some(bytes).filter(|bytes| !bytes.is_empty())
            }
        };
        Ok(bytes.map(|bytes| Block {
            start,
            end: start + bytes.len() as u64,
            bytes: Bytes::Held(Arc::new(bytes)),
        }))
    }

    /// Takes a block's buffer back, unless a worker is reading it just now.
    pub(super) fn recycle(&self, block: Block) {
        if let (Kind::Owned(ahead), Bytes::Held(bytes)) = (&self.kind, block.bytes)
            && let Ok(bytes) = Arc::try_unwrap(bytes)
        {
            ahead.recycle(bytes);
        }
    }
}

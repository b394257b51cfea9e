//! The reader under the sequential pass. It reads the caller's input directly until threads start,
//! and from then on the blocks that are queued for them.

use std::io::{self, Read};

use super::parallel::{BlockQueue, BlockSource, Supply, WorkerPool};
use crate::validate::Validator;
use crate::xml::XmlSource;

/// The sequential pass's stack. It borrows the schema for `'s`, and the input and outputs for `'i`.
pub(super) type Pipeline<'s, 'i> = Validator<'s, XmlSource<FeedInput<'s, 'i>>>;

/// Sees the bytes that the pass reads.
pub(super) trait InputObserver {
    /// Comes before each read, which may wait for long. An error fails the read.
    fn before_read(&self) -> io::Result<()>;

    /// The bytes at `offset`. They may overlap what came before, but leave no gap.
    fn observe(&self, offset: u64, bytes: &[u8]);
}

enum Stage<'s, 'i> {
    Alone(Supply<'i>),
    Shared(Box<BlockQueue<'s, 'i>>),
}

pub(super) struct FeedInput<'s, 'i> {
    stage: Stage<'s, 'i>,
    observer: Option<&'i dyn InputObserver>,
    /// The offset of the next byte.
    position: u64,
    /// Whether all the input is there, however it is read.
    is_stored: bool,
}

impl<'s, 'i> FeedInput<'s, 'i> {
    pub fn new(supply: Supply<'i>, is_stored: bool, observer: Option<&'i dyn InputObserver>) -> Self {
        Self { stage: Stage::Alone(supply), observer, position: 0, is_stored }
    }

    /// Whether another read is unlikely to wait, whatever the size of the last ones.
    pub fn is_ready(&self) -> bool {
        self.is_stored || matches!(&self.stage, Stage::Shared(queue) if queue.is_ready(self.position))
    }

    /// The blocks ahead, once threads are at work.
    pub fn queue(&mut self) -> Option<&mut BlockQueue<'s, 'i>> {
        match &mut self.stage {
            Stage::Shared(queue) => Some(queue),
            Stage::Alone(_) => None,
        }
    }

    /// Goes over to blocks, of which a stream holds no more than `memory` allows, unless it has done
    /// so. Says whether that was possible.
    pub fn share(
        &mut self,
        block_size: usize,
        memory: usize,
        start_workers: impl FnOnce() -> WorkerPool<'s>,
    ) -> bool {
        if let Stage::Alone(supply) = &mut self.stage {
            let Some(source) = BlockSource::take_over(supply, block_size) else { return false };
            self.stage =
                Stage::Shared(Box::new(BlockQueue::new(source, start_workers(), self.position, memory)));
        }
        true
    }

    /// Moves on to `end`, past bytes of the first block that a worker has checked from `start` on.
    pub fn pass_over(&mut self, start: u64, end: u64) {
        self.position = end;
        if let Stage::Shared(queue) = &mut self.stage {
            let bytes = queue.pass_over(start, end);
            self.observer.inspect(|observer| observer.observe(start, bytes));
        }
    }
}

impl Read for FeedInput<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.observer.map_or(Ok(()), InputObserver::before_read)?;
        let count = match &mut self.stage {
            Stage::Alone(Supply::Owned(reader)) => reader.read(buffer),
            Stage::Alone(Supply::Borrowed(reader)) => reader.read(buffer),
            Stage::Alone(Supply::Stored(input)) => input.read_at(buffer, self.position),
            Stage::Shared(queue) => queue.read(self.position, buffer),
        };
        let count = count?.min(buffer.len());
        self.observer.inspect(|observer| observer.observe(self.position, &buffer[..count]));
        self.position += count as u64;
        Ok(count)
    }
}

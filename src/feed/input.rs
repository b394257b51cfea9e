//! The reader under the sequential pass. It reads the caller's input directly until threads start,
//! and from then on the blocks that are queued for them.

use std::cell::{Cell, RefCell};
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

    /// Gives back bytes from `offset` on that it has observed and still holds, and says how many.
    fn recall(&self, offset: u64, buffer: &mut [u8]) -> usize;
}

enum Stage<'s, 'i> {
    Alone(Supply<'i>),
    Shared(Box<BlockQueue<'s, 'i>>),
}

/// The first read after going back. The next damage may be near, and discards what was read.
const FIRST_RECALL: usize = 4096;

pub(super) struct FeedInput<'s, 'i> {
    /// Salvage looks ahead while it shares the source with much else.
    stage: RefCell<Stage<'s, 'i>>,
    observer: Option<&'i dyn InputObserver>,
    /// The offset of the next byte from the stage, and of the next for the source. The observer holds
    /// any between them.
    position: Cell<u64>,
    given: u64,
    recall_size: usize,
    /// Whether all the input is there, however it is read.
    is_stored: bool,
}

impl<'s, 'i> FeedInput<'s, 'i> {
    pub fn new(supply: Supply<'i>, is_stored: bool, observer: Option<&'i dyn InputObserver>) -> Self {
        Self {
            stage: Stage::Alone(supply).into(),
            observer,
            position: 0.into(),
            given: 0,
            recall_size: FIRST_RECALL,
            is_stored,
        }
    }

    /// Whether another read is unlikely to wait, whatever the size of the last ones.
    pub fn is_ready(&self) -> bool {
        self.is_stored
            || self.given < self.position.get()
            || matches!(&*self.stage.borrow(), Stage::Shared(queue) if queue.is_ready(self.given))
    }

    /// The blocks ahead, once threads are at work.
    pub fn queue(&mut self) -> Option<&mut BlockQueue<'s, 'i>> {
        match self.stage.get_mut() {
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
        if let Stage::Alone(supply) = self.stage.get_mut() {
            let Some(source) = BlockSource::take_over(supply, block_size) else { return false };
            *self.stage.get_mut() = Stage::Shared(Box::new(BlockQueue::new(
                source,
                start_workers(),
                self.position.get(),
                memory,
            )));
        }
        true
    }

    /// Moves on to `end`, past bytes of the first block that a worker has checked from `start` on.
    pub fn pass_over(&mut self, start: u64, end: u64) {
        (self.position, self.given) = (end.into(), end);
        if let Stage::Shared(queue) = self.stage.get_mut() {
            let bytes = queue.pass_over(start, end);
            self.observer.inspect(|observer| observer.observe(start, bytes));
        }
    }

    /// Has the source read on from `offset`, which has been [peeked](Self::peek) at.
    pub fn rewind(&mut self, offset: u64) {
        (self.given, self.recall_size) = (offset, FIRST_RECALL);
    }

    /// Reads at an offset that the observer holds, or just after those, without moving the source on.
    pub fn peek(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let position = self.position.get();
        if let Some(observer) = self.observer.filter(|_| offset < position) {
            let size = (position - offset).min(buffer.len() as u64) as usize;
            return Ok(observer.recall(offset, &mut buffer[..size]));
        }
        self.observer.map_or(Ok(()), InputObserver::before_read)?;
        let count = match &mut *self.stage.borrow_mut() {
            Stage::Alone(Supply::Owned(reader)) => reader.read(buffer),
            Stage::Alone(Supply::Borrowed(reader)) => reader.read(buffer),
            Stage::Alone(Supply::Stored(input)) => input.read_at(buffer, position),
            Stage::Shared(queue) => queue.read(position, buffer),
        };
        let count = count?.min(buffer.len());
        self.observer.inspect(|observer| observer.observe(position, &buffer[..count]));
        self.position.set(position + count as u64);
        Ok(count)
    }
}

impl Read for FeedInput<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut size = buffer.len();
        if self.given < self.position.get() {
            size = size.min(self.recall_size);
            self.recall_size = self.recall_size.saturating_mul(2);
        }
        let count = self.peek(self.given, &mut buffer[..size])?;
        self.given += count as u64;
        Ok(count)
    }
}

//! The blocks that lie ahead of the sequential pass, and the workers' results for them.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use super::block::{Block, Bytes};
use super::pacing::Pacing;
use super::pool::{Awaited, WorkerPool};
use super::source::BlockSource;
use super::worker::{Assumption, Run};

/// The first read after a jump. The next jump is usually near, and discards what was read.
const SHORT_READ: usize = 4096;
/// A jump and the read after it take about as long as checking so many bytes.
const COST_OF_A_JUMP: u64 = 512;
/// Validating what only looks like records, as in a comment, takes about so many times as long as scanning it.
const COST_OF_LOOK_ALIKES: u64 = 3;
/// How many blocks are kept in hand for each thread.
pub(in crate::feed) const BLOCKS_A_THREAD: usize = 3;
/// So many may be held, however small the memory budget is.
const LEAST_HELD: usize = 8;

struct Queued {
    block: Block,
    /// Whether workers get it under each assumption.
    is_offered: bool,
    awaited: Option<Awaited>,
    runs: VecDeque<Run>,
    /// How many of its bytes were adopted, less the cost of the jumps, once its result has been looked at.
    adopted: Option<u64>,
    /// The bytes in runs that the pass went by without standing at their start.
    wasted: u64,
}

pub(in crate::feed) struct BlockQueue<'s, 'i> {
    source: BlockSource<'i>,
    workers: WorkerPool<'s>,
    assumption: Option<Arc<Assumption<'s>>>,
    queue: VecDeque<Queued>,
    /// How many blocks are kept in hand, which bounds memory.
    lookahead: usize,
    /// Where the next block will begin.
    end: u64,
    read_size: usize,
    pacing: Pacing,
}

impl<'s, 'i> BlockQueue<'s, 'i> {
    /// The blocks from `offset` on. Those that are held stay within `memory`.
    pub fn new(source: BlockSource<'i>, workers: WorkerPool<'s>, offset: u64, memory: usize) -> Self {
        let lookahead = (BLOCKS_A_THREAD * workers.threads).min(source.blocks_within(memory).max(LEAST_HELD));
        Self {
            source,
            workers,
            assumption: None,
            queue: VecDeque::new(),
            lookahead,
            end: offset,
            read_size: SHORT_READ,
            pacing: Pacing::new(),
        }
    }

    pub fn assumption(&self) -> Option<&Arc<Assumption<'s>>> {
        self.assumption.as_ref()
    }

    /// Voids all results, and has the blocks in hand checked again under a new assumption.
    pub fn assume(&mut self, assumption: Option<Assumption<'s>>) {
        self.assumption = assumption.map(Arc::new);
        (0..self.queue.len()).for_each(|index| self.dispatch(index));
    }

    fn dispatch(&mut self, index: usize) {
        let queued = &mut self.queue[index];
        queued.runs.clear();
        let assumption = self.assumption.clone().filter(|_| queued.is_offered);
        queued.awaited = assumption.and_then(|assumption| self.workers.submit(assumption, &queued.block));
    }

    /// Queues the blocks that are ready, and waits for one only if there is none.
    fn top_up(&mut self) -> io::Result<()> {
        while self.queue.len() < self.lookahead {
            let Some(block) = self.source.next(self.end, self.queue.is_empty())? else { break };
            self.end = block.end;
            let (is_offered, runs) = (self.pacing.offers_next(), VecDeque::new());
            self.queue.push_back(Queued { block, is_offered, awaited: None, runs, adopted: None, wasted: 0 });
            self.dispatch(self.queue.len() - 1);
        }
        Ok(())
    }

    /// Lets go of the blocks that end at or before `offset`.
    fn retire(&mut self, offset: u64) {
        let mut ends_pause = false;
        while let Some(Queued { block, awaited, adopted, wasted, .. }) =
            self.queue.pop_front_if(|queued| queued.block.end <= offset)
        {
            match (adopted, awaited) {
                (Some(adopted), _)
                    if adopted >= (block.end - block.start) / 4 + COST_OF_LOOK_ALIKES * wasted =>
                {
                    ends_pause |= self.pacing.note_hit();
                }
                (None, None) => {}
                _ => self.pacing.note_miss(adopted.is_some()),
            }
            self.source.recycle(block);
        }
        for index in (0..self.queue.len()).filter(|_| ends_pause) {
            if !std::mem::replace(&mut self.queue[index].is_offered, true) {
                self.dispatch(index);
            }
        }
    }

    pub fn read(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.retire(position);
        self.top_up()?;
        let Some(queued) = self.queue.front() else { return Ok(0) };
        let size = buffer.len().min(self.read_size);
        self.read_size = self.read_size.saturating_mul(2);
        queued.block.read(&mut buffer[..size], position)
    }

    /// Whether the byte at `position` is in hand, or the input comes in bulk.
    pub fn is_ready(&self, position: u64) -> bool {
        let is_bulk = |block: &Block| block.end - block.start >= SHORT_READ as u64;
        position < self.end || self.queue.back().is_some_and(|queued| is_bulk(&queued.block))
    }

    /// The run that begins exactly at `offset`. Waits for the worker, while that pays.
    pub fn run_at(&mut self, offset: u64) -> Option<Run> {
        let queued = self.queue.front_mut().filter(|queued| queued.block.start <= offset)?;
        if let Some(awaited) = &queued.awaited {
            queued.runs = match self.pacing.is_worth_waiting() {
                true => self.workers.work_until(awaited),
                false => awaited.poll()?,
            };
            queued.awaited = None;
            queued.adopted.get_or_insert(0);
        }
        while let Some(Run { places, .. }) = queued.runs.pop_front_if(|run| run.places.start.offset < offset)
        {
            queued.wasted += places.end.offset - places.start.offset;
        }
        queued.runs.pop_front_if(|run| run.places.start.offset == offset)
    }

    /// Notes that a run from [`run_at`](Self::run_at) was adopted, and gives its bytes if
    /// they are held, as they are in any job with outputs.
    pub fn pass_over(&mut self, start: u64, end: u64) -> &[u8] {
        let follows_read = std::mem::replace(&mut self.read_size, SHORT_READ) != SHORT_READ;
        let Some(Queued { block, adopted, .. }) = self.queue.front_mut() else { return &[] };
        // A small block has to be able to pay for its jumps too.
        let cost = if follows_read { COST_OF_A_JUMP.min((block.end - block.start) >> 10) } else { 0 };
        *adopted = adopted.map(|adopted| (adopted + end - start).saturating_sub(cost));
        match &block.bytes {
            Bytes::Held(bytes) => &bytes[(start - block.start) as usize..(end - block.start) as usize],
            Bytes::Stored(_) => &[],
        }
    }
}

//! The blocks that lie ahead of the sequential pass, and the workers' results for them.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};

use super::intake::Intake;
use super::pacing::Pacing;
use super::stored::{Block, Bytes, Loan, ReadAt};
use super::worker::{Assumption, Stretch, check_block};

/// The first read after a jump. The next jump is usually near, and discards what was read.
const SHORT_READ: usize = 4096;
/// A jump and the read after it take about as long as checking so many bytes.
const COST_OF_A_JUMP: u64 = 512;
/// Validating what only looks like records, as in a comment, takes about so many times as long as scanning it.
const COST_OF_LOOK_ALIKES: u64 = 3;
/// How many blocks are kept in hand for each thread.
pub(super) const BLOCKS_A_THREAD: usize = 3;
/// Blocks that are not held grow with the input, up to so many times their size, since each costs
/// a copy of the state and a wake-up.
const MOST_GROWTH: u64 = 4;

pub(super) struct Task<'s> {
    assumption: Arc<Assumption<'s>>,
    block: Loan,
    reply: SyncSender<VecDeque<Stretch>>,
}

impl Task<'_> {
    fn run(self) {
        let _ = self.reply.send(check_block(&self.assumption, &self.block));
    }
}

/// The tasks that nobody has begun. An idle worker holds the lock while it waits for one.
pub(super) type Backlog<'s> = Arc<Mutex<Receiver<Task<'s>>>>;

/// A worker's life: it ends when the sender of tasks is dropped.
pub(super) fn work(backlog: &Backlog<'_>) {
    while let Some(task) = backlog.lock().ok().and_then(|tasks| tasks.recv().ok()) {
        task.run();
    }
}

/// The sequential pass is a worker too, for as long as it would have to wait.
fn work_until(result: &Receiver<VecDeque<Stretch>>, backlog: &Backlog<'_>) -> VecDeque<Stretch> {
    loop {
        if let Ok(stretches) = result.try_recv() {
            return stretches;
        }
        match backlog.try_lock().ok().and_then(|tasks| tasks.try_recv().ok()) {
            Some(task) => task.run(),
            None => return result.recv().unwrap_or_default(),
        }
    }
}

/// Where blocks come from.
pub(super) enum Origin {
    Stream(Intake),
    /// With the size of a block.
    Stored(Arc<dyn ReadAt>, u64),
}

/// A task that has been sent. Dropping this calls it off, begun or not.
struct Awaited {
    _lent: Arc<Block>,
    result: Receiver<VecDeque<Stretch>>,
}

struct Queued {
    block: Block,
    /// Whether workers get it under each assumption.
    is_offered: bool,
    awaited: Option<Awaited>,
    stretches: VecDeque<Stretch>,
    /// How many of its bytes were adopted, less the cost of the jumps, once its result has been looked at.
    adopted: Option<u64>,
    /// The bytes in stretches that the pass went by without standing at their start.
    wasted: u64,
}

pub(super) struct Blocks<'s> {
    origin: Origin,
    tasks: Sender<Task<'s>>,
    backlog: Backlog<'s>,
    assumption: Option<Arc<Assumption<'s>>>,
    queue: VecDeque<Queued>,
    /// How many blocks are kept in hand, which bounds memory.
    lookahead: usize,
    /// Where the next block will begin.
    end: u64,
    read_size: usize,
    pacing: Pacing,
}

impl<'s> Blocks<'s> {
    pub fn new(
        origin: Origin,
        tasks: Sender<Task<'s>>,
        backlog: Backlog<'s>,
        offset: u64,
        threads: usize,
    ) -> Self {
        let (queue, lookahead) = (VecDeque::new(), BLOCKS_A_THREAD * threads);
        Self {
            origin,
            tasks,
            backlog,
            assumption: None,
            queue,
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
        queued.stretches.clear();
        queued.awaited = self.assumption.clone().filter(|_| queued.is_offered).and_then(|assumption| {
            let (lent, (reply, result)) = (Arc::new(queued.block.clone()), mpsc::sync_channel(1));
            self.tasks.send(Task { assumption, block: Loan::of(&lent), reply }).ok()?;
            Some(Awaited { _lent: lent, result })
        });
    }

    /// Queues the blocks that are ready, and waits for one only if there is none.
    fn top_up(&mut self) -> io::Result<()> {
        while self.queue.len() < self.lookahead {
            let (length, bytes) = match &self.origin {
                Origin::Stored(input, size) => {
                    ((self.end / 16).clamp(*size, MOST_GROWTH * size), Bytes::Stored(input.clone()))
                }
                Origin::Stream(intake) => {
                    let Some(bytes) = (if self.queue.is_empty() { intake.wait()? } else { intake.poll() })
                    else {
                        break;
                    };
                    (bytes.len() as u64, Bytes::Held(Arc::new(bytes)))
                }
            };
            let block = Block { bytes, start: self.end, end: self.end + length };
            self.end = block.end;
            let (is_offered, stretches) = (self.pacing.offers_next(), VecDeque::new());
            self.queue.push_back(Queued {
                block,
                is_offered,
                awaited: None,
                stretches,
                adopted: None,
                wasted: 0,
            });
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
            if let (Origin::Stream(intake), Bytes::Held(bytes)) = (&self.origin, block.bytes)
                && let Ok(bytes) = Arc::try_unwrap(bytes)
            {
                intake.recycle(bytes);
            }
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

    /// The stretch that begins exactly at `offset`. Waits for the worker, while that pays.
    pub fn stretch_at(&mut self, offset: u64) -> Option<Stretch> {
        let queued = self.queue.front_mut().filter(|queued| queued.block.start <= offset)?;
        if let Some(Awaited { result, .. }) = &queued.awaited {
            queued.stretches = match self.pacing.is_worth_waiting() {
                true => work_until(result, &self.backlog),
                false => result.try_recv().ok()?,
            };
            queued.awaited = None;
            queued.adopted.get_or_insert(0);
        }
        while let Some(Stretch { places, .. }) =
            queued.stretches.pop_front_if(|stretch| stretch.places.start.offset < offset)
        {
            queued.wasted += places.end.offset - places.start.offset;
        }
        queued.stretches.pop_front_if(|stretch| stretch.places.start.offset == offset)
    }

    /// Notes that a stretch from [`stretch_at`](Self::stretch_at) was adopted, and gives its bytes if
    /// they are held, as they are in any job with outputs.
    pub fn pass(&mut self, stretch: &Stretch) -> &[u8] {
        let follows_read = std::mem::replace(&mut self.read_size, SHORT_READ) != SHORT_READ;
        let Some(Queued { block, adopted, .. }) = self.queue.front_mut() else { return &[] };
        let (start, end) = (stretch.places.start.offset, stretch.places.end.offset);
        // A small block has to be able to pay for its jumps too.
        let cost = if follows_read { COST_OF_A_JUMP.min((block.end - block.start) >> 10) } else { 0 };
        *adopted = adopted.map(|adopted| (adopted + end - start).saturating_sub(cost));
        match &block.bytes {
            Bytes::Held(bytes) => &bytes[(start - block.start) as usize..(end - block.start) as usize],
            Bytes::Stored(_) => &[],
        }
    }
}

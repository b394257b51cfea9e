//! The blocks that lie ahead of the sequential pass, and the workers' results for them.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};

use super::intake::Intake;
use super::stored::{Block, Bytes, ReadAt};
use super::worker::{Assumption, Stretch, check_block};

/// The first read after a jump. The next jump is usually near, and discards what was read.
const SHORT_READ: usize = 4096;
/// The most blocks for which workers are left idle after their results were of no use.
const LONGEST_PAUSE: u32 = 256;
/// Blocks that are not held grow with the input, up to so many times their size, since each costs
/// a copy of the state and a wake-up.
const MOST_GROWTH: u64 = 4;

pub(super) struct Task<'s> {
    assumption: Arc<Assumption<'s>>,
    block: Block,
    reply: SyncSender<VecDeque<Stretch>>,
}

impl Task<'_> {
    fn run(self) {
        let stretches = check_block(&self.assumption, &self.block);
        drop(self.block);
        let _ = self.reply.send(stretches);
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

struct Queued {
    block: Block,
    awaited: Option<Receiver<VecDeque<Stretch>>>,
    stretches: VecDeque<Stretch>,
    /// How many of its bytes were adopted, once its result has been looked at.
    adopted: Option<u64>,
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
    /// Blocks in a row whose results were mostly useless, and how many to leave alone for it.
    misses: u32,
    pause: u32,
}

impl<'s> Blocks<'s> {
    pub fn new(
        origin: Origin,
        tasks: Sender<Task<'s>>,
        backlog: Backlog<'s>,
        offset: u64,
        threads: usize,
    ) -> Self {
        let (queue, lookahead) = (VecDeque::new(), 3 * threads);
        Self {
            origin,
            tasks,
            backlog,
            assumption: None,
            queue,
            lookahead,
            end: offset,
            read_size: SHORT_READ,
            misses: 0,
            pause: 0,
        }
    }

    pub fn assumption(&self) -> Option<&Arc<Assumption<'s>>> {
        self.assumption.as_ref()
    }

    /// Voids all results, and has the blocks in hand checked again under a new assumption.
    pub fn assume(&mut self, assumption: Option<Assumption<'s>>) {
        if let Some(old) = std::mem::replace(&mut self.assumption, assumption.map(Arc::new)) {
            old.ends_at.store(0, Ordering::Relaxed);
        }
        for index in 0..self.queue.len() {
            self.queue[index].stretches.clear();
            self.queue[index].awaited = self.dispatch(&self.queue[index].block);
        }
    }

    fn dispatch(&self, block: &Block) -> Option<Receiver<VecDeque<Stretch>>> {
        let assumption = self.assumption.clone().filter(|_| self.pause == 0)?;
        let (reply, result) = mpsc::sync_channel(1);
        self.tasks.send(Task { assumption, block: block.clone(), reply }).ok().map(|()| result)
    }

    /// Queues the blocks that are ready, and waits for one only if there is none.
    fn top_up(&mut self) -> io::Result<()> {
        while self.queue.len() < self.lookahead {
            let (length, bytes) = match &self.origin {
                Origin::Stored(input, size) => {
                    ((self.end / 64).clamp(*size, MOST_GROWTH * size), Bytes::Stored(input.clone()))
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
            (self.end, self.pause) = (block.end, self.pause.saturating_sub(1));
            let awaited = self.dispatch(&block);
            self.queue.push_back(Queued { block, awaited, stretches: VecDeque::new(), adopted: None });
        }
        Ok(())
    }

    /// Lets go of the blocks that end at or before `offset`.
    fn retire(&mut self, offset: u64) {
        while let Some(Queued { block, adopted, .. }) =
            self.queue.pop_front_if(|queued| queued.block.end <= offset)
        {
            match adopted {
                Some(adopted) if adopted >= (block.end - block.start) / 4 => self.misses = 0,
                Some(_) => {
                    self.misses += 1;
                    if self.misses >= 3 {
                        self.pause = 4_u32.saturating_pow(self.misses - 1).min(LONGEST_PAUSE);
                    }
                }
                None => {}
            }
            if let (Origin::Stream(intake), Bytes::Held(bytes)) = (&self.origin, block.bytes)
                && let Ok(bytes) = Arc::try_unwrap(bytes)
            {
                intake.recycle(bytes);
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

    /// The stretch that begins exactly at `offset`. Waits for the worker if need be.
    pub fn stretch_at(&mut self, offset: u64) -> Option<Stretch> {
        let queued = self.queue.front_mut().filter(|queued| queued.block.start <= offset)?;
        if let Some(result) = queued.awaited.take() {
            queued.stretches = work_until(&result, &self.backlog);
            queued.adopted.get_or_insert(0);
        }
        while queued.stretches.pop_front_if(|stretch| stretch.places.start.offset < offset).is_some() {}
        queued.stretches.pop_front_if(|stretch| stretch.places.start.offset == offset)
    }

    /// Notes that a stretch from [`stretch_at`](Self::stretch_at) was adopted, and gives its bytes if
    /// they are held, as they are in any job with outputs.
    pub fn pass(&mut self, stretch: &Stretch) -> &[u8] {
        self.read_size = SHORT_READ;
        let Some(Queued { block, adopted, .. }) = self.queue.front_mut() else { return &[] };
        let (start, end) = (stretch.places.start.offset, stretch.places.end.offset);
        *adopted = adopted.map(|adopted| adopted + end - start);
        match &block.bytes {
            Bytes::Held(bytes) => &bytes[(start - block.start) as usize..(end - block.start) as usize],
            Bytes::Stored(_) => &[],
        }
    }
}

impl Drop for Blocks<'_> {
    /// Calls off the tasks that have not begun.
    fn drop(&mut self) {
        self.assume(None);
    }
}

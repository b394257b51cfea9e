//! The blocks that have been read ahead, and the workers' results for them.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};

use super::intake::Intake;
use super::worker::{Assumption, Stretch, check_block};

/// The first read after a jump. The next jump is usually near, and discards what was read.
const SHORT_READ: usize = 4096;
/// The most blocks for which workers are left idle after their results were of no use.
const LONGEST_PAUSE: u32 = 256;

pub(super) struct Task<'s> {
    assumption: Arc<Assumption<'s>>,
    bytes: Arc<Vec<u8>>,
    offset: u64,
    reply: SyncSender<VecDeque<Stretch>>,
}

/// A worker's life: it ends when the sender of tasks is dropped.
pub(super) fn work(tasks: &Mutex<Receiver<Task<'_>>>) {
    while let Some(Task { assumption, bytes, offset, reply }) =
        tasks.lock().ok().and_then(|tasks| tasks.recv().ok())
    {
        let stretches = check_block(&assumption, &bytes, offset);
        drop(bytes);
        let _ = reply.send(stretches);
    }
}

struct Block {
    bytes: Arc<Vec<u8>>,
    offset: u64,
    awaited: Option<Receiver<VecDeque<Stretch>>>,
    stretches: VecDeque<Stretch>,
    /// How many of its bytes were adopted, once its result has been looked at.
    adopted: Option<u64>,
}

impl Block {
    fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }
}

pub(super) struct Blocks<'s> {
    intake: Intake,
    tasks: Sender<Task<'s>>,
    assumption: Option<Arc<Assumption<'s>>>,
    queue: VecDeque<Block>,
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
    pub fn new(intake: Intake, tasks: Sender<Task<'s>>, offset: u64, workers: usize) -> Self {
        let (queue, lookahead) = (VecDeque::new(), 3 * workers);
        Self {
            intake,
            tasks,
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
            self.queue[index].awaited = self.dispatch(&self.queue[index].bytes, self.queue[index].offset);
        }
    }

    fn dispatch(&self, bytes: &Arc<Vec<u8>>, offset: u64) -> Option<Receiver<VecDeque<Stretch>>> {
        let assumption = self.assumption.clone().filter(|_| self.pause == 0)?;
        let (reply, result) = mpsc::sync_channel(1);
        self.tasks.send(Task { assumption, bytes: bytes.clone(), offset, reply }).ok().map(|()| result)
    }

    fn push(&mut self, bytes: Vec<u8>) {
        let (bytes, offset) = (Arc::new(bytes), self.end);
        self.end += bytes.len() as u64;
        self.pause = self.pause.saturating_sub(1);
        let awaited = self.dispatch(&bytes, offset);
        self.queue.push_back(Block { bytes, offset, awaited, stretches: VecDeque::new(), adopted: None });
    }

    fn top_up(&mut self) {
        while let Some(bytes) = (self.queue.len() < self.lookahead).then(|| self.intake.poll()).flatten() {
            self.push(bytes);
        }
    }

    /// Lets go of the blocks that end at or before `offset`.
    fn retire(&mut self, offset: u64) {
        while let Some(block) = self.queue.pop_front_if(|block| block.end() <= offset) {
            match block.adopted {
                Some(adopted) if adopted >= block.bytes.len() as u64 / 4 => self.misses = 0,
                Some(_) => {
                    self.misses += 1;
                    if self.misses >= 3 {
                        self.pause = 4_u32.saturating_pow(self.misses - 1).min(LONGEST_PAUSE);
                    }
                }
                None => {}
            }
            if let Ok(bytes) = Arc::try_unwrap(block.bytes) {
                self.intake.recycle(bytes);
            }
        }
    }

    pub fn read(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.retire(position);
        if self.queue.is_empty() {
            let Some(bytes) = self.intake.wait()? else { return Ok(0) };
            self.push(bytes);
        }
        self.top_up();
        let Some(block) = self.queue.front() else { return Ok(0) };
        let size = buffer.len().min(self.read_size);
        self.read_size = self.read_size.saturating_mul(2);
        (&block.bytes[(position - block.offset) as usize..]).read(&mut buffer[..size])
    }

    /// The stretch that begins exactly at `offset`. Waits for the worker if need be.
    pub fn stretch_at(&mut self, offset: u64) -> Option<Stretch> {
        let block = self.queue.front_mut().filter(|block| block.offset <= offset)?;
        if let Some(result) = block.awaited.take() {
            block.stretches = result.recv().unwrap_or_default();
            block.adopted.get_or_insert(0);
        }
        while block.stretches.pop_front_if(|stretch| stretch.places.start.offset < offset).is_some() {}
        block.stretches.pop_front_if(|stretch| stretch.places.start.offset == offset)
    }

    /// Notes that a stretch from [`stretch_at`](Self::stretch_at) was adopted, and gives its bytes.
    pub fn pass(&mut self, stretch: &Stretch) -> &[u8] {
        self.read_size = SHORT_READ;
        let Some(block) = self.queue.front_mut() else { return &[] };
        let (start, end) = (stretch.places.start.offset, stretch.places.end.offset);
        block.adopted = block.adopted.map(|adopted| adopted + end - start);
        &block.bytes[(start - block.offset) as usize..(end - block.offset) as usize]
    }
}

//! Threads that unpack pieces of an archive ahead of its sequential decoder.
//!
//! A piece is only a guess. The decoder adopts its result if it arrives at the piece's very start and
//! the worker met no fault. Everything else it unpacks itself, so it alone reports faults, and it
//! never waits for a piece to be complete.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::{mem, thread};

use super::decoder::Budget;
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::Fault;

/// A format's way to unpack pieces. Each thread has its own.
pub trait Worker: Default + 'static {
    /// The most packed bytes in a piece.
    const LONGEST_PIECE: usize;
    /// The most bytes to which a piece may unpack.
    const LONGEST_OUTPUT: usize;
    /// The most memory for a piece: up to four times its bytes, the worker's tables and its output.
    const MEMORY: u64;
    /// What the decoder must know to go on after a piece.
    type Outcome: Send;

    /// `start` is the place of the piece, in the format's own unit.
    fn unpack(
        &mut self,
        piece: &mut Buffer,
        start: u64,
        output: &mut Vec<u8>,
    ) -> Result<Self::Outcome, Fault>;
}

struct Job<T> {
    piece: Buffer,
    start: u64,
    output: Vec<u8>,
    /// Dropped unused after a fault.
    reply: Sender<(T, Vec<u8>)>,
}

struct Pending<T> {
    start: u64,
    reply: Receiver<(T, Vec<u8>)>,
}

/// The threads are started as pieces come, and end after this is dropped.
pub struct Workers<W: Worker> {
    jobs: Sender<Job<W::Outcome>>,
    queue: Arc<Mutex<Receiver<Job<W::Outcome>>>>,
    /// In the archive's order.
    pending: VecDeque<Pending<W::Outcome>>,
    most_pending: usize,
    threads: usize,
    most_threads: usize,
    /// Outputs that have been read, whose pages need not be mapped again.
    spare: Vec<Vec<u8>>,
    #[cfg(test)]
    pub adopted: usize,
}

impl<W: Worker> Workers<W> {
    pub fn new(budget: Budget) -> Self {
        // One more piece is held while its output is read.
        let affordable = usize::try_from((budget.memory / W::MEMORY).saturating_sub(1)).unwrap_or(usize::MAX);
        let most_pending =
            if budget.threads > 1 { affordable.min(budget.threads.saturating_mul(2)) } else { 0 };
        let (jobs, queue) = mpsc::channel();
        Self {
            jobs,
            queue: Arc::new(Mutex::new(queue)),
            pending: VecDeque::new(),
            most_pending,
            threads: 0,
            most_threads: budget.threads.min(most_pending),
            spare: Vec::new(),
            #[cfg(test)]
            adopted: 0,
        }
    }

    /// If another piece is welcome, the bytes that have arrived from the position `from` on.
    pub fn look_ahead<'a>(&self, input: &'a mut Buffer, from: u64) -> Option<&'a [u8]> {
        if self.pending.len() >= self.most_pending {
            return None;
        }
        let passed = (from - input.position()) as usize;
        input.top_up((passed + W::LONGEST_PIECE).min(self.most_pending * W::LONGEST_PIECE), W::LONGEST_PIECE);
        input.unread().get(passed..)
    }

    /// Offers the unread bytes at these positions as a piece.
    pub fn offer(&mut self, input: &Buffer, start: u64, bytes: Range<u64>) {
        if bytes.end - bytes.start > W::LONGEST_PIECE as u64 {
            return;
        }
        if self.threads < self.most_threads {
            let queue = self.queue.clone();
            match thread::Builder::new().name("unpack".into()).spawn(move || work::<W>(&queue)) {
                Ok(_) => self.threads += 1,
                Err(_) => (self.most_threads, self.most_pending) = (self.threads, self.threads),
            }
        }
        if self.threads > 0 {
            let [first, end] =
                [bytes.start, bytes.end].map(|position| (position - input.position()) as usize);
            let piece = Buffer::holding(input.unread()[first..end].to_vec(), bytes.start);
            let (sender, reply) = mpsc::channel();
            // The queue is held here too, so it cannot be closed.
            let _ = self.jobs.send(Job {
                piece,
                start,
                output: self.spare.pop().unwrap_or_default(),
                reply: sender,
            });
            self.pending.push_back(Pending { start, reply });
        }
    }

    /// Waits for the piece at `start`, if there is one. If its outcome `fits`, its bytes take the place
    /// of `output`, which is empty.
    pub fn adopt(
        &mut self,
        start: u64,
        output: &mut Vec<u8>,
        fits: impl Fn(&W::Outcome) -> bool,
    ) -> Option<W::Outcome> {
        // Waiting for the wrong guesses too keeps them within the budget.
        while let Some(piece) = self.pending.pop_front_if(|piece| piece.start <= start) {
            if let Ok((outcome, bytes)) = piece.reply.recv()
                && piece.start == start
                && fits(&outcome)
            {
                // The decoder's own output may have been longer.
                output.shrink_to(W::LONGEST_OUTPUT);
                self.spare.push(mem::replace(output, bytes));
                #[cfg(test)]
                (self.adopted += 1);
                return Some(outcome);
            }
        }
        None
    }
}

fn work<W: Worker>(queue: &Mutex<Receiver<Job<W::Outcome>>>) {
    let mut worker = W::default();
    let next = || queue.lock().ok()?.recv().ok();
    while let Some(Job { mut piece, start, mut output, reply }) = next() {
        if let Ok(outcome) = worker.unpack(&mut piece, start, &mut output) {
            // The decoder may have stopped.
            let _ = reply.send((outcome, output));
        }
    }
}

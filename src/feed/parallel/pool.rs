//! The threads that check blocks, and the tasks that wait for one.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::{self, Scope};

use super::block::{Block, BlockRef};
use super::worker::{Assumption, Run, check_block};
use crate::validate::Learnt;

/// That of a main thread, so that a worker can go as deep as the sequential pass.
const STACK_SIZE: usize = 8 << 20;

struct Task<'s> {
    assumption: Arc<Assumption<'s>>,
    block: BlockRef,
    reply: SyncSender<VecDeque<Run>>,
}

impl<'s> Task<'s> {
    fn run(self, learnt: &mut Option<Learnt<'s>>) {
        let _ = self.reply.send(check_block(&self.assumption, &self.block, learnt));
    }
}

/// A task that has been sent. Dropping this calls it off, begun or not.
pub(super) struct Awaited {
    _block: Arc<Block>,
    result: Receiver<VecDeque<Run>>,
}

impl Awaited {
    /// The result, if it is ready.
    pub fn poll(&self) -> Option<VecDeque<Run>> {
        self.result.try_recv().ok()
    }
}

/// The workers end when it is dropped.
pub(in crate::feed) struct WorkerPool<'s> {
    tasks: Sender<Task<'s>>,
    /// The tasks that nobody has begun. An idle worker holds the lock while it waits for one.
    backlog: Arc<Mutex<Receiver<Task<'s>>>>,
    /// With the sequential pass's own.
    pub(super) threads: usize,
    /// What the sequential pass has learnt as a worker.
    learnt: Option<Learnt<'s>>,
}

impl<'s> WorkerPool<'s> {
    /// Starts all but one of `threads`, or as many as the system can spare.
    pub fn start<'scope>(scope: &'scope Scope<'scope, '_>, threads: usize) -> Self
    where
        's: 'scope,
    {
        let (tasks, backlog) = mpsc::channel::<Task<'s>>();
        let backlog = Arc::new(Mutex::new(backlog));
        let spawn = |_: &usize| {
            let backlog = backlog.clone();
            let work = move || {
                let mut learnt = None;
                while let Some(task) = backlog.lock().ok().and_then(|tasks| tasks.recv().ok()) {
                    task.run(&mut learnt);
                }
            };
            thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).is_ok()
        };
        let threads = 1 + (1..threads).take_while(spawn).count();
        // A new thread often begins in the run queue of this core, and can only move once it has run.
        thread::yield_now();
        Self { tasks, backlog, threads, learnt: None }
    }

    pub(super) fn submit(&self, assumption: Arc<Assumption<'s>>, block: &Block) -> Option<Awaited> {
        let (block, (reply, result)) = (Arc::new(block.clone()), mpsc::sync_channel(1));
        self.tasks.send(Task { assumption, block: BlockRef::of(&block), reply }).ok()?;
        Some(Awaited { _block: block, result })
    }

    /// Gives a task's result. The caller is a worker too, for as long as it would have to wait.
    pub(super) fn work_until(&mut self, awaited: &Awaited) -> VecDeque<Run> {
        loop {
            if let Some(runs) = awaited.poll() {
                return runs;
            }
            match self.backlog.try_lock().ok().and_then(|tasks| tasks.try_recv().ok()) {
                Some(task) => task.run(&mut self.learnt),
                None => return awaited.result.recv().unwrap_or_default(),
            }
        }
    }
}

//! The threads that check blocks, and the tasks that wait for one.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::{self, Scope};

use super::block::{Block, BlockRef};
use super::worker::{Assumption, ValidRun, check_block};

/// That of a main thread, so that a worker can go as deep as the sequential pass.
const STACK_SIZE: usize = 8 << 20;

struct Task<'s> {
    assumption: Arc<Assumption<'s>>,
    block: BlockRef,
    reply: SyncSender<VecDeque<ValidRun>>,
}

impl Task<'_> {
    fn run(self) {
        let _ = self.reply.send(check_block(&self.assumption, &self.block));
    }
}

/// A task that has been sent. Dropping this calls it off, begun or not.
pub(super) struct Awaited {
    _block: Arc<Block>,
    result: Receiver<VecDeque<ValidRun>>,
}

impl Awaited {
    /// The result, if it is ready.
    pub fn poll(&self) -> Option<VecDeque<ValidRun>> {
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
                while let Some(task) = backlog.lock().ok().and_then(|tasks| tasks.recv().ok()) {
                    task.run();
                }
            };
            thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).is_ok()
        };
        let threads = 1 + (1..threads).take_while(spawn).count();
        // A new thread often begins in the run queue of this core, and can only move once it has run.
        thread::yield_now();
        Self { tasks, backlog, threads }
    }

    pub(super) fn submit(&self, assumption: Arc<Assumption<'s>>, block: &Block) -> Option<Awaited> {
        let (block, (reply, result)) = (Arc::new(block.clone()), mpsc::sync_channel(1));
        self.tasks.send(Task { assumption, block: BlockRef::of(&block), reply }).ok()?;
        Some(Awaited { _block: block, result })
    }

    /// Gives a task's result. The caller is a worker too, for as long as it would have to wait.
    pub(super) fn work_until(&self, awaited: &Awaited) -> VecDeque<ValidRun> {
        loop {
            if let Some(runs) = awaited.poll() {
                return runs;
            }
            match self.backlog.try_lock().ok().and_then(|tasks| tasks.try_recv().ok()) {
                Some(task) => task.run(),
                None => return awaited.result.recv().unwrap_or_default(),
            }
        }
    }
}

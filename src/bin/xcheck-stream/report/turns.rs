//! Keeps the reports of documents that are validated side by side in the order of the arguments.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::console::{Console, Stream};

/// Once reports of this size wait for their turn, the documents that made them wait too.
const MOST_HELD: usize = 1 << 20;

#[derive(Default)]
pub struct Turns {
    queue: Mutex<Queue>,
    advanced: Condvar,
}

#[derive(Default)]
struct Queue {
    /// The document whose reports go straight to the console.
    current: usize,
    later: BTreeMap<usize, Held>,
    held_bytes: usize,
    blocked_writers: usize,
}

#[derive(Default)]
struct Held {
    reports: Vec<(Stream, String)>,
    finished: bool,
}

impl Turns {
    pub fn write(&self, document: usize, console: &'static Console, stream: Stream, report: &str) {
        let mut queue = self.queue();
        while document != queue.current && queue.held_bytes > MOST_HELD {
            queue.blocked_writers += 1;
            queue = self.advanced.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.blocked_writers -= 1;
        }
        if document == queue.current {
            console.write(stream, report.as_bytes());
        } else {
            queue.held_bytes += report.len();
            queue.later.entry(document).or_default().reports.push((stream, report.to_owned()));
        }
    }

    pub fn finish(&self, document: usize, console: &'static Console) {
        let queue = &mut *self.queue();
        if document != queue.current {
            queue.later.entry(document).or_default().finished = true;
            return;
        }
        loop {
            queue.current += 1;
            let held = queue.later.remove(&queue.current).unwrap_or_default();
            for (stream, report) in held.reports {
                queue.held_bytes -= report.len();
                console.write(stream, report.as_bytes());
            }
            if !held.finished {
                break;
            }
        }
        if queue.blocked_writers > 0 {
            self.advanced.notify_all();
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

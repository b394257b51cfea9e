//! Keeps what is written about documents that are checked side by side in the order of the inputs.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Once so many bytes wait for their turn, the documents that made them wait too.
pub const MOST_HELD: usize = 4 << 20;
/// What it takes to hold an action, or to remember that a turn is over.
const OVERHEAD: usize = 128;

/// One queue: of the inputs, or of the members of one of them. Its turns count from 0.
pub struct Turns<'a> {
    /// The turn of the archive or folder whose members these are.
    outer: Option<&'a Turn<'a>>,
    queue: Mutex<Queue>,
    advanced: Condvar,
}

#[derive(Default)]
struct Queue {
    /// The turn whose actions are not held here.
    current: usize,
    later: BTreeMap<usize, Held>,
    held_bytes: usize,
    blocked: usize,
}

#[derive(Default)]
struct Held {
    /// Each with the bytes that it holds.
    actions: Vec<(usize, Action)>,
    is_over: bool,
}

type Action = Box<dyn FnOnce() + Send>;

impl<'a> Turns<'a> {
    pub fn within(outer: Option<&'a Turn<'a>>) -> Self {
        Self { outer, queue: Mutex::default(), advanced: Condvar::new() }
    }

    /// Every index has to be taken, by a thread that holds no later one.
    pub fn take(&self, index: usize) -> Turn<'_> {
        Turn { turns: self, index }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The queue, once the turn has come or it holds less than `room`.
    fn admit(&self, index: usize, room: usize) -> MutexGuard<'_, Queue> {
        let mut queue = self.queue();
        while index != queue.current && queue.held_bytes >= room {
            queue.blocked += 1;
            queue = self.advanced.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.blocked -= 1;
        }
        queue
    }

    fn pass_on(&self, bytes: usize, action: Action) {
        match self.outer {
            Some(outer) => outer.act(bytes, action),
            None => action(),
        }
    }
}

/// A document's place in the queue, which it gives up when dropped.
pub struct Turn<'a> {
    turns: &'a Turns<'a>,
    index: usize,
}

impl Turn<'_> {
    /// Gives `bytes` to `sink` after all that belongs to earlier turns, and perhaps on another thread.
    pub fn write(&self, bytes: &[u8], sink: impl FnOnce(&[u8]) + Send + 'static) {
        if self.has_come() {
            return sink(bytes);
        }
        let bytes = bytes.to_vec();
        self.act(bytes.len(), Box::new(move || sink(&bytes)));
    }

    /// Like [`write`](Self::write), for an action that holds about so many bytes.
    pub fn act(&self, bytes: usize, action: Action) {
        let mut queue = self.turns.admit(self.index, MOST_HELD);
        if self.index == queue.current {
            drop(queue);
            return self.turns.pass_on(bytes, action);
        }
        queue.held_bytes += bytes + OVERHEAD;
        queue.later.entry(self.index).or_default().actions.push((bytes, action));
    }

    /// Waits until all earlier turns of this queue are over.
    pub fn wait(&self) {
        drop(self.turns.admit(self.index, 0));
    }

    /// Once true it stays so, and nothing that was held is left.
    fn has_come(&self) -> bool {
        let is_current = self.turns.queue().current == self.index;
        is_current && self.turns.outer.is_none_or(Turn::has_come)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let queue = &mut *self.turns.admit(self.index, MOST_HELD);
        if self.index != queue.current {
            queue.held_bytes += OVERHEAD;
            queue.later.entry(self.index).or_default().is_over = true;
            return;
        }
        loop {
            queue.current += 1;
            let held = queue.later.remove(&queue.current).unwrap_or_default();
            for (bytes, action) in held.actions {
                queue.held_bytes -= bytes + OVERHEAD;
                self.turns.pass_on(bytes, action);
            }
            if !held.is_over {
                break;
            }
            queue.held_bytes -= OVERHEAD;
        }
        if queue.blocked > 0 {
            self.turns.advanced.notify_all();
        }
    }
}

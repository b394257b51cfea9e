//! Lets another thread check a run of records. It cannot add to the folds of the elements around
//! them, so it logs what each unit contributes, and the sequential pass takes that in, in order.

use super::{Assertions, Cursor, Purpose};
use crate::validate::stage::Room;
use crate::xpath::Accumulator;

/// The most bytes of kept trees that are copied for another thread.
const LARGEST_FORKED: usize = 1 << 16;

/// What one unit adds to one fold.
#[derive(Clone, Debug)]
pub(crate) struct Contribution {
    accumulator: usize,
    added: Accumulator,
}

/// What was open when the state was forked; nothing, in the sequential pass.
#[derive(Clone, Default)]
pub(super) struct Fork {
    collectors: usize,
    accumulators: usize,
    /// That of the innermost element in those collectors.
    depth: usize,
    is_abandoned: bool,
    log: Vec<Contribution>,
    log_room: usize,
}

impl Fork {
    /// `None` once a record had to be kept for an element around it, or the log is full.
    #[inline]
    pub fn log(&self) -> Option<&[Contribution]> {
        (!self.is_abandoned).then_some(&self.log)
    }

    pub fn take_log(&mut self) -> Vec<Contribution> {
        std::mem::take(&mut self.log)
    }

    /// The element at `depth` in a collector's tree has gained a child for good.
    #[inline]
    pub fn note_growth(&mut self, collector: usize, depth: usize) {
        if collector < self.collectors && depth <= self.depth {
            self.is_abandoned = true;
        }
    }

    #[inline]
    pub fn note_fold(&mut self, index: usize, accumulator: &mut Accumulator) {
        if index < self.accumulators && !accumulator.is_empty() {
            let added = std::mem::replace(accumulator, accumulator.sequel());
            if !self.is_abandoned {
                self.log.push(Contribution { accumulator: index, added });
                self.is_abandoned = size_of_val(&self.log[..]) > self.log_room;
            }
        }
    }
}

impl Assertions<'_> {
    /// The state for another thread, taken between two records. `None` while an open element keeps
    /// much of its content.
    pub(super) fn copy_open_collectors(&self, room: Room) -> Option<Self> {
        if self.trees.iter().map(|budgeted| budgeted.tree.size()).sum::<usize>() > LARGEST_FORKED {
            return None;
        }
        let (collectors, accumulators) = (self.collectors.len(), self.accumulators.len());
        let depth = self.cursors.last().map_or(0, |cursor| cursor.depth);
        Some(Self {
            accumulators: self.accumulators.iter().map(Accumulator::sequel).collect(),
            fork: Fork { collectors, accumulators, depth, log_room: room.log, ..Fork::default() },
            budget: room.memory,
            ..self.clone()
        })
    }

    /// Whether records would meet here what they meet in `fork`, which has not been used.
    pub(super) fn has_same_spines(&self, fork: &Self) -> bool {
        let key = |cursor: &Cursor| (cursor.depth, cursor.collector, std::ptr::from_ref(cursor.state));
        let has_same_spine = |(index, collector): (usize, &super::Collector)| {
            matches!(collector.purpose, Purpose::Test(..))
                || self.trees[index].tree.is_like(&fork.trees[index].tree)
        };
        self.cursors.iter().map(key).eq(fork.cursors.iter().map(key))
            && self.collectors.iter().enumerate().all(has_same_spine)
    }

    /// Takes in the log of records that a fork which agrees has checked.
    pub(super) fn merge(&mut self, log: &[Contribution]) {
        for Contribution { accumulator, added } in log {
            self.accumulators[*accumulator].merge(added);
        }
    }
}

//! Where stages put what they find.

use std::collections::VecDeque;

use crate::error::Violation;

/// The violations that wait for the caller, and what stages ask of the validator.
#[derive(Default)]
pub(crate) struct Sink {
    waiting: VecDeque<Violation>,
    reported: u64,
    has_deferred: bool,
    wants_value: bool,
}

impl Sink {
    pub fn report(&mut self, violation: Violation) {
        self.reported += 1;
        self.waiting.push_back(violation);
    }

    /// Empties `found` into the sink.
    #[inline]
    pub fn report_all(&mut self, found: &mut Vec<Violation>) {
        if !found.is_empty() {
            self.reported += found.len() as u64;
            self.waiting.extend(found.drain(..));
        }
    }

    /// Counts violations that another thread has found.
    pub(super) fn count_elsewhere(&mut self, count: usize) {
        self.reported += count as u64;
    }

    /// Says that more violations belong to the current event than should wait in memory. They are
    /// asked for one by one, with [`Stage::next_deferred`](super::Stage::next_deferred).
    pub fn defer(&mut self) {
        self.has_deferred = true;
    }

    /// At a start, asks for the element's value to be held whole until its end.
    #[inline]
    pub fn request_value(&mut self) {
        self.wants_value = true;
    }

    /// How many violations there have been.
    #[inline]
    pub fn reported(&self) -> u64 {
        self.reported
    }

    #[inline]
    pub(super) fn take(&mut self) -> Option<Violation> {
        self.waiting.pop_front()
    }

    #[inline]
    pub(super) fn has_deferred(&self) -> bool {
        self.has_deferred
    }

    pub(super) fn end_deferral(&mut self) {
        self.has_deferred = false;
    }

    #[inline]
    pub(super) fn take_value_request(&mut self) -> bool {
        std::mem::take(&mut self.wants_value)
    }
}

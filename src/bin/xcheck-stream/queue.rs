//! Hands the members of an archive or folder to the threads that check them.

use std::collections::VecDeque;

use xcheck_stream::unpack::{Member, Members};
use xcheck_stream::{Error, ErrorKind};

use crate::input::WORTH_SHARING;

pub struct Queue {
    members: Members,
    /// Those that have been listed ahead, each with its size.
    ahead: VecDeque<(Result<Member, Error>, u64)>,
    threads: usize,
    taken: usize,
    /// The sizes of the members that are being checked.
    busy: u64,
    is_closed: bool,
}

pub struct Work {
    pub index: usize,
    pub member: Result<Member, Error>,
    /// 0 unless threads may share it.
    pub size: u64,
    pub threads: usize,
}

impl Queue {
    pub fn new(members: Members, threads: usize) -> Self {
        Self { members, ahead: VecDeque::new(), threads, taken: 0, busy: 0, is_closed: false }
    }

    /// The next member, for a thread that is done with one of the size `done`. A streamed one has to be
    /// checked before another is taken.
    pub fn take(&mut self, done: u64) -> Option<Work> {
        self.busy = self.busy.saturating_sub(done);
        self.look_ahead(1);
        let (member, size) = self.ahead.pop_front()?;
        self.busy = self.busy.saturating_add(size);
        let threads = match &member {
            Ok(member) if member.is_streamed() => self.threads,
            _ if size == 0 => 1,
            _ => {
                self.look_ahead(2 * self.threads);
                share_of(
                    self.threads,
                    size,
                    self.ahead.iter().fold(self.busy, |sum, (_, size)| sum.saturating_add(*size)),
                )
            }
        };
        self.taken += 1;
        Some(Work { index: self.taken - 1, member, size, threads })
    }

    /// Gives back the member that was taken last, unless it shows that there is another or that the archive is
    /// damaged. That ends the listing.
    pub fn require_only(&mut self, member: Member, complaint: &str) -> Result<Member, Error> {
        if self.taken == 1 && !member.is_streamed() {
            self.look_ahead(1);
        }
        let error = match self.ahead.pop_front() {
            None if self.taken == 1 => return Ok(member),
            Some((Err(error), _)) => error,
            _ => Error::new(ErrorKind::Usage, complaint),
        };
        self.ahead.clear();
        self.is_closed = true;
        Err(error)
    }

    /// How many were no documents, unless the listing was not finished or has said so itself.
    pub fn passed_over(&self) -> u64 {
        if self.is_closed { 0 } else { self.members.passed_over() }
    }

    fn look_ahead(&mut self, count: usize) {
        let is_streamed =
            |(member, _): &(Result<Member, Error>, u64)| member.as_ref().is_ok_and(Member::is_streamed);
        while !self.is_closed && self.ahead.len() < count && !self.ahead.back().is_some_and(is_streamed) {
            let Some(member) = self.members.next() else { return };
            let size = member.as_ref().ok().filter(|_| self.threads > 1).and_then(Member::size);
            self.is_closed = member
                .as_ref()
                .is_err_and(|error| !self.members.is_folder() || error.kind() != ErrorKind::Io);
            self.ahead.push_back((member, size.filter(|&size| size >= WORTH_SHARING).unwrap_or(0)));
        }
    }
}

/// The threads for one document: as many as its share of the bytes, so that a large one among small ones
/// still gets them all.
pub fn share_of(threads: usize, size: u64, total: u64) -> usize {
    if size < total {
        ((threads as f64 * size as f64 / total as f64).round() as usize).max(1)
    } else {
        threads
    }
}

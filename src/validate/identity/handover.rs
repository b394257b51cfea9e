//! Sharing a document between threads. A worker checks the scopes inside its records itself, and
//! logs the entries of the scopes around them for the sequential pass.

use super::IdentityFilter;
use super::entry::{Entry, Kind, LazyDetail, NewEntry, read_detail, read_number, split_key};
use super::ids::OUTER_OWNER;
use super::state::{Identity, duplicate};
use crate::error::{Error, Location};
use crate::validate::Assessed;

impl Identity<'_> {
    /// The state for a worker, taken between two records while `depth` elements are open.
    pub fn fork(&self, depth: usize) -> Self {
        let mut fork = Self::with(self.model, self.wording, self.scopes.clone(), self.store.fork(depth));
        fork.matcher = self.matcher.clone();
        fork.targets = self.targets.clone();
        fork.watched_depth = depth;
        fork
    }

    /// Whether this state, between two records, is the one that `fork` starts from.
    pub fn agrees_with(&self, fork: &Self) -> bool {
        self.scopes.open == fork.scopes.open
            && self.targets.open == fork.targets.open
            && self.matcher.agrees_with(&fork.matcher)
    }

    /// Whether a worker has met something that only the sequential pass can do.
    #[inline]
    pub fn is_spoilt(&self) -> bool {
        self.store.handover.as_ref().is_some_and(|handover| handover.is_spoilt)
    }

    /// How much a worker has logged. The log can be cut wherever this was asked between records.
    #[inline]
    pub fn log_len(&self) -> usize {
        self.store.handover.as_ref().map_or(0, |handover| handover.log.len())
    }

    pub fn take_log(&mut self) -> Vec<u8> {
        self.store.handover.as_mut().map(|handover| std::mem::take(&mut handover.log)).unwrap_or_default()
    }
}

impl<'s, P: Assessed<'s>> IdentityFilter<'s, P> {
    /// Enters what a worker logged for some records, as if they had been read here, and reports the
    /// duplicates among it. `location` and `path` turn the worker's places into the document's.
    pub fn absorb(
        &mut self,
        mut log: &[u8],
        location: impl Fn(Location) -> Location,
        path: impl Fn(&[u8], &mut Vec<u8>),
    ) -> Result<(), Error> {
        self.clear_backlog()?;
        let identity = &mut self.identity;
        let (mut owner_shift, mut last_owner) = (None, 0);
        while let Some((table_depth, hash, Entry { kind, key, detail })) = read_logged(&mut log) {
            let (mut tag, place, steps) = read_detail(detail);
            if kind == Kind::Own && split_key(key).0.is_none() {
                let owners = &mut identity.owners;
                if let Some(depth) = tag.checked_sub(OUTER_OWNER) {
                    tag = owners.number(depth as usize);
                    identity.watched_depth = identity.watched_depth.max(depth as usize);
                } else {
                    // The worker numbered in the order of the log. One number is left for the outer owner.
                    tag = tag.wrapping_add(*owner_shift.get_or_insert((owners.last + 2).wrapping_sub(tag)));
                    last_owner = last_owner.max(tag);
                }
            }
            identity.watched_depth = identity.watched_depth.max(table_depth);
            let detail =
                LazyDetail { tag, location: || location(place), path: |out: &mut Vec<u8>| path(steps, out) };
            let entry = NewEntry { kind, key, hash, detail };
            match identity.store.add(table_depth, &entry) {
                Ok(None) => {}
                Ok(Some(first)) => {
                    let violation = duplicate(&entry, first, self.upstream.structure(), identity.wording);
                    violation.into_iter().for_each(|violation| self.upstream.structure_mut().push(violation));
                }
                Err(error) => return Err(self.fail(error)),
            }
        }
        identity.owners.last = identity.owners.last.max(last_owner);
        Ok(())
    }
}

fn read_logged<'a>(log: &mut &'a [u8]) -> Option<(usize, u64, Entry<'a>)> {
    let depth = read_number(log) as usize;
    let (hash, rest) = log.split_first_chunk()?;
    *log = rest;
    Some((depth, u64::from_le_bytes(*hash), Entry::read(log)?))
}

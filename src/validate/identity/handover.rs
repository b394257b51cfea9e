//! Sharing a document between threads. A worker checks the scopes inside its records itself, and
//! logs the entries of the scopes around them for the sequential pass.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Probe;

use super::IdentityFilter;
use super::entry::{Entry, Kind, LazyDetail, NO_OWNER, NewEntry, read_detail};
use super::ids::OUTER_OWNER;
use super::state::Identity;
use crate::error::{Error, Location};
use crate::validate::Assessed;
use crate::validate::packing::read_number;

impl Identity<'_> {
    /// The state for a worker, taken between two records while `depth` elements are open.
    pub fn fork(&self, depth: usize) -> Self {
        let mut fork = Self::with(self.model, self.wording, self.scopes.clone(), self.store.fork(depth));
        fork.matcher = self.matcher.clone();
        fork.targets = self.targets.clone();
        fork.watched_depth = depth;
        fork
    }

    /// Bounds an unused fork's tables, and its log.
    pub fn confine(&mut self, budget: usize, log_room: usize) {
        self.store.confine(budget, log_room);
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

/// One entry of a log.
struct Logged<'a> {
    table_depth: usize,
    hash: u64,
    entry: Entry<'a>,
    /// It is a reference whose key is known already.
    is_settled: bool,
}

impl<'a> Logged<'a> {
    fn read(log: &mut &'a [u8]) -> Option<Self> {
        let table_depth = read_number(log) as usize;
        let (hash, rest) = log.split_first_chunk()?;
        *log = rest;
        Some(Self {
            table_depth,
            hash: u64::from_le_bytes(*hash),
            entry: Entry::read(log)?,
            is_settled: false,
        })
    }
}

impl Identity<'_> {
    /// Whether no key among `entries` can be a duplicate. The look-ups do not depend on each other,
    /// so their cache misses overlap.
    fn screen(&self, entries: &mut [Logged]) -> bool {
        let mut fresh = HashTable::with_capacity(entries.len());
        for Logged { table_depth, hash, entry, is_settled } in entries {
            let known = self.store.find(*table_depth, entry.key, *hash);
            if entry.kind == Kind::Own {
                let print = *hash ^ *table_depth as u64;
                match fresh.entry(print, |&other| other == print, |&other| other) {
                    Probe::Vacant(vacant) if known != Some(Kind::Own) => drop(vacant.insert(print)),
                    _ => return false,
                }
            }
            *is_settled = entry.kind == Kind::Reference && known >= Some(Kind::Excused);
        }
        true
    }

    fn absorb(
        &mut self,
        mut log: &[u8],
        location: impl Fn(Location) -> Location,
        path: impl Fn(usize, &[u8], &mut Vec<u8>),
    ) -> Result<bool, Error> {
        let mut entries: Vec<_> = std::iter::from_fn(|| Logged::read(&mut log)).collect();
        if !self.screen(&mut entries) {
            return Ok(false);
        }
        let (mut owner_shift, mut last_owner) = (None, 0);
        for &Logged { table_depth, hash, entry, .. } in entries.iter().filter(|logged| !logged.is_settled) {
            let (mut tag, place, steps) = read_detail(entry.detail);
            let mut watched = table_depth;
            if let Some(depth) = tag.checked_sub(OUTER_OWNER) {
                watched = depth as usize;
                tag = self.owners.number(watched);
            } else if entry.kind == Kind::Own && tag != NO_OWNER {
                // The worker numbered in the order of the log. One number is left for the outer owner.
                tag = tag.wrapping_add(*owner_shift.get_or_insert((self.owners.last + 2).wrapping_sub(tag)));
                last_owner = last_owner.max(tag);
            }
            self.watched_depth = self.watched_depth.max(watched);
            let path = |out: &mut Vec<u8>| path(table_depth, steps, out);
            let detail = LazyDetail { tag, location: || location(place), path };
            self.store.add(table_depth, &NewEntry { kind: entry.kind, key: entry.key, hash, detail })?;
        }
        self.owners.last = self.owners.last.max(last_owner);
        Ok(true)
    }
}

impl<'s, P: Assessed<'s>> IdentityFilter<'s, P> {
    /// Enters what a worker logged for some records, as if they had been read here, and says so.
    /// Nothing changes if they may repeat a key. `location` and `path` turn the worker's places
    /// into the document's.
    pub fn absorb(
        &mut self,
        log: &[u8],
        location: impl Fn(Location) -> Location,
        path: impl Fn(usize, &[u8], &mut Vec<u8>),
    ) -> Result<bool, Error> {
        self.identity.absorb(log, location, path).map_err(|error| self.fail(error))
    }
}

//! Sharing a document between threads. A worker checks the scopes inside its records itself, and
//! logs the entries of the scopes around them for the sequential pass.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Probe;

use super::entry::{Entry, Kind, LazyDetail, NO_OWNER, NewEntry, read_detail};
use super::ids::OUTER_OWNER;
use super::state::Identity;
use super::table::BATCH;
use crate::error::Error;
use crate::validate::packing::read_number;
use crate::validate::stage::Relocate;

impl Identity<'_> {
    /// The state for a worker, taken between two records while `depth` elements are open.
    pub(super) fn copy_open_scopes(&self, depth: usize) -> Self {
        let mut fork = Self::with(self.model, self.wording, self.scopes.clone(), self.store.fork(depth));
        fork.cursors = self.cursors.clone();
        fork.targets = self.targets.clone();
        fork.watched_depth = depth;
        fork.scratch = self.scratch.fork();
        fork
    }
}

/// One entry of a log.
struct Logged<'a> {
    table_depth: usize,
    hash: u64,
    entry: Entry<'a>,
}

impl<'a> Logged<'a> {
    fn read(log: &mut &'a [u8]) -> Option<Self> {
        let table_depth = read_number(log) as usize;
        let (hash, rest) = log.split_first_chunk()?;
        *log = rest;
        Some(Self { table_depth, hash: u64::from_le_bytes(*hash), entry: Entry::read(log)? })
    }
}

impl Identity<'_> {
    /// Whether no key in `log` can be a duplicate. It notes where the entries lie that still have
    /// to be entered.
    pub(super) fn screen(&mut self, log: &[u8]) -> bool {
        let (mut rest, mut fresh) = (log, HashTable::with_capacity(log.len() / 64));
        let next = || Some((log.len() - rest.len(), Logged::read(&mut rest)?));
        let entries: Vec<_> = std::iter::from_fn(next).collect();
        self.unsettled.clear();
        for (index, &(at, Logged { table_depth, hash, entry })) in entries.iter().enumerate() {
            let ahead = |distance: usize| {
                let (_, later) = entries.get(index + distance)?;
                self.store.table(later.table_depth).zip(Some(later.hash as u32))
            };
            if let Some((table, hash)) = ahead(BATCH) {
                table.prefetch_bucket(hash);
            }
            if let Some((table, hash)) = ahead(BATCH / 2) {
                table.prefetch_key(hash);
            }
            let known = self.store.table(table_depth).and_then(|table| table.find(entry.key, hash));
            if entry.kind == Kind::Own {
                let print = hash ^ table_depth as u64;
                match fresh.entry(print, |&other| other == print, |&other| other) {
                    Probe::Vacant(vacant) if known != Some(Kind::Own) => drop(vacant.insert(print)),
                    _ => return false,
                }
            }
            if entry.kind != Kind::Reference || known < Some(Kind::Excused) {
                self.unsettled.push(at);
            }
        }
        true
    }

    /// Enters what has just been [screened](Self::screen), as if it had been read here.
    pub(super) fn enter_logged(&mut self, log: &[u8], places: &impl Relocate) -> Result<(), Error> {
        let (mut owner_shift, mut last_owner) = (None, 0);
        let entries = self.unsettled.iter().filter_map(|&at| Logged::read(&mut log.get(at..)?));
        for Logged { table_depth, hash, entry } in entries {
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
            let path = |out: &mut Vec<u8>| places.path(table_depth, steps, out);
            let detail = LazyDetail { tag, location: || places.location(place), path };
            self.store.add(table_depth, &NewEntry { kind: entry.kind, key: entry.key, hash, detail })?;
        }
        self.owners.last = self.owners.last.max(last_owner);
        Ok(())
    }
}

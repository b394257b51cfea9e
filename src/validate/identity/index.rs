//! Finds the keys of one table by their hashes.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Probe;

/// From this many keys on, the index is likely to miss the cache. Keys are then inserted, and
/// references looked up, in batches whose misses overlap.
pub(super) const MANY_KEYS: usize = 1 << 14;
const MOST_RECENT: usize = 16;

#[derive(Clone, Copy)]
struct Slot {
    /// Kept so that the index grows without touching the entries.
    hash: u32,
    at: u32,
}

/// The table takes its bucket from the low bits of a hash and its filter from the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

/// Maps keys to the places of their entries. The caller tells whether a place holds its key.
#[derive(Default)]
pub(super) struct Index {
    table: HashTable<Slot>,
    /// The first `recent` of each are the batch that has yet to go into the table.
    recent_hashes: [u32; MOST_RECENT],
    recent_places: [u32; MOST_RECENT],
    recent: usize,
}

impl Index {
    #[inline]
    pub fn len(&self) -> usize {
        self.table.len() + self.recent
    }

    #[inline]
    pub fn find(&self, hash: u32, is_key: impl Fn(usize) -> bool) -> Option<usize> {
        let slot = self.table.find(widen(hash), |slot| slot.hash == hash && is_key(slot.at as usize));
        let at =
            slot.map(|slot| slot.at).or_else(|| Some(self.recent_places[self.find_recent(hash, is_key)?]));
        at.map(|at| at as usize)
    }

    /// Gives the place of the key, to be changed. If there is none, it becomes `at`.
    #[inline]
    pub fn find_or_insert(&mut self, hash: u32, at: u32, is_key: impl Fn(usize) -> bool) -> Option<&mut u32> {
        let holds_key = |slot: &Slot| slot.hash == hash && is_key(slot.at as usize);
        if self.table.len() < MANY_KEYS {
            return match self.table.entry(widen(hash), holds_key, |slot| widen(slot.hash)) {
                Probe::Occupied(occupied) => Some(&mut occupied.into_mut().at),
                Probe::Vacant(vacant) => {
                    vacant.insert(Slot { hash, at });
                    None
                }
            };
        }
        if self.recent == MOST_RECENT {
            self.insert_recent();
        }
        if let Some(index) = self.find_recent(hash, &is_key) {
            return Some(&mut self.recent_places[index]);
        }
        let known = self.table.find_mut(widen(hash), holds_key);
        if known.is_none() {
            (self.recent_hashes[self.recent], self.recent_places[self.recent]) = (hash, at);
            self.recent += 1;
        }
        known.map(|slot| &mut slot.at)
    }

    #[inline]
    fn find_recent(&self, hash: u32, is_key: impl Fn(usize) -> bool) -> Option<usize> {
        // Without an early exit, this takes a few vector comparisons.
        if !self.recent_hashes.iter().fold(false, |is_seen, &other| is_seen | (other == hash)) {
            return None;
        }
        (0..self.recent)
            .find(|&index| self.recent_hashes[index] == hash && is_key(self.recent_places[index] as usize))
    }

    #[inline(never)]
    fn insert_recent(&mut self) {
        for (&hash, &at) in self.recent_hashes.iter().zip(&self.recent_places).take(self.recent) {
            self.table.insert_unique(widen(hash), Slot { hash, at }, |slot| widen(slot.hash));
        }
        self.recent = 0;
    }

    /// Forgets the key whose entry is at `at`.
    pub fn remove(&mut self, hash: u32, at: u32) {
        // A table that falls below `MANY_KEYS` must have no batch.
        self.insert_recent();
        if let Ok(slot) = self.table.find_entry(widen(hash), |slot| slot.at == at) {
            slot.remove();
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.table.clear();
        self.recent = 0;
    }
}

//! The keys and waiting references of one element: in memory, or in partitions on disk.

use super::disk::{Chain, Disk};
use super::entry::{Detail, Entry, KeyHasher, Kind, NO_OWNER, NewEntry, read_detail, split_key};
use super::index::{Index, MANY_KEYS};
use crate::error::{Error, Location};
use crate::schema::ConstraintId;
use crate::xml::prefetch;

/// Tells the constraints whose keys a keyref further out may need.
pub(super) type Wanted<'a> = &'a dyn Fn(Option<ConstraintId>) -> bool;

/// What a key in memory costs beside its own bytes: its detail, and its share of a growing index.
const KEY_OVERHEAD: usize = 44;

/// The most that a table holds in memory under any budget, so that a `u32` can address it.
pub(super) const LARGEST_TABLE: usize = 2 << 30;

/// How many references are looked up at a time among many keys.
pub(super) const BATCH: usize = 32;

/// A reference that has been stored without being looked up.
struct UncheckedReference {
    hash: u32,
    at: usize,
    /// Where the keys ended. Later ones are ignored, so that the end of a batch changes nothing.
    keys_end: usize,
}

/// The first keys of a table that [took over](Table::take_keys) its child's. They can go on to the
/// parent without being looked at, so a key costs the same however far it rises.
#[derive(Default)]
struct Inherited {
    end: usize,
    constraints: Vec<Option<ConstraintId>>,
    /// The places of those that have clashed since.
    clashes: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Table {
    index: Index,
    keys: Vec<u8>,
    inherited: Inherited,
    references: Vec<u8>,
    /// The last of `references`.
    unsifted: Vec<UncheckedReference>,
    /// The memory charged for the above. It depends on the entries alone, not on the hash or on
    /// spare capacity, so a table goes to disk at the same entry in every run.
    pub size: usize,
    /// Whether it may hold keys of inner scopes.
    pub has_lifted_keys: bool,
    /// Once it is there, every entry goes to it unexamined.
    pub partitions: Option<Box<Partitions>>,
}

impl Table {
    pub fn key_count(&self) -> usize {
        self.index.len()
    }

    pub fn has_references(&self) -> bool {
        !self.references.is_empty()
    }

    pub fn keys(&self) -> impl Iterator<Item = Entry<'_>> {
        Entry::read_all(&self.keys).filter(|entry| entry.kind != Kind::Replaced)
    }

    pub fn references(&self) -> impl Iterator<Item = Entry<'_>> {
        Entry::read_all(&self.references)
    }

    /// How `key` is defined among the keys in memory.
    #[inline]
    pub fn find(&self, key: &[u8], hash: u64) -> Option<Kind> {
        self.position(key, hash as u32).map(|at| Kind::from_byte(self.keys[at]))
    }

    #[inline]
    fn position(&self, key: &[u8], hash: u32) -> Option<usize> {
        self.index.find(hash, |at| Entry::key_at(&self.keys[at..]) == key)
    }

    /// Starts to load the first thing that a look-up of this hash reads.
    #[inline(always)]
    pub fn prefetch_bucket(&self, hash: u32) {
        self.index.prefetch(hash);
    }

    /// Starts to load the second, once the first is there. A key may straddle two cache lines.
    #[inline(always)]
    pub fn prefetch_key(&self, hash: u32) {
        if let Some(at) = self.index.find(hash, |_| true) {
            self.keys[at..].iter().step_by(24).take(2).for_each(prefetch);
        }
    }

    #[inline]
    pub fn has_batch(&self) -> bool {
        self.unsifted.len() >= BATCH
    }

    /// Drops the unsifted references whose keys were known when they came.
    pub fn sift(&mut self) {
        let Some(mut end) = self.unsifted.first().map(|first| first.at) else { return };
        self.unsifted.iter().for_each(|reference| self.prefetch_key(reference.hash));
        for (index, &UncheckedReference { hash, at, keys_end }) in self.unsifted.iter().enumerate() {
            let key =
                self.position(Entry::key_at(&self.references[at..]), hash).filter(|&key| key < keys_end);
            if key.is_none_or(|key| Kind::from_byte(self.keys[key]) < Kind::Excused) {
                let next = self.unsifted.get(index + 1).map_or(self.references.len(), |next| next.at);
                self.references.copy_within(at..next, end);
                end += next - at;
            }
        }
        self.size -= self.references.len() - end;
        self.references.truncate(end);
        self.unsifted.clear();
    }

    /// Adds an entry. If it is seen to repeat a key, returns where that first appeared.
    #[inline]
    pub fn add(&mut self, entry: &NewEntry<impl Detail>, disk: &mut Disk) -> Result<Option<Location>, Error> {
        self.has_lifted_keys |= matches!(entry.kind, Kind::Lifted | Kind::Excused);
        if let Some(partitions) = &mut self.partitions {
            partitions.add(entry, disk)?;
        } else if entry.kind != Kind::Reference {
            return Ok(self.add_key(entry));
        } else if self.key_count() >= MANY_KEYS || self.find(entry.key, entry.hash) < Some(Kind::Excused) {
            // A lifted key does not settle it: that may yet clash.
            let before = self.references.len();
            if self.key_count() >= MANY_KEYS {
                self.prefetch_bucket(entry.hash as u32);
                self.unsifted.push(UncheckedReference {
                    hash: entry.hash as u32,
                    at: before,
                    keys_end: self.keys.len(),
                });
            }
            entry.write(&mut self.references, true);
            self.size += self.references.len() - before;
        }
        Ok(None)
    }

    #[inline]
    fn add_key(&mut self, entry: &NewEntry<impl Detail>) -> Option<Location> {
        let fresh = self.keys.len();
        // It is written while the index is on its way. If it stays, it is the first of its key, will
        // never be reported, and needs no path.
        self.index.prefetch_filter(entry.hash as u32);
        entry.write(&mut self.keys, false);
        let is_key = |at: usize| Entry::key_at(&self.keys[at..]) == entry.key;
        let Some(place) = self.index.find_or_insert(entry.hash as u32, fresh as u32, is_key) else {
            self.size += entry.key.len() + KEY_OVERHEAD;
            return None;
        };
        let (at, mut repeated) = (*place as usize, None);
        let known = Entry::read(&mut &self.keys[at..])?;
        match (known.kind, entry.kind) {
            (Kind::Own, Kind::Own) => {
                // One element may have the same ID more than once (§3.17.5.2).
                let (owner, first, _) = read_detail(known.detail);
                repeated = (owner == NO_OWNER || owner != entry.detail.tag()).then_some(first);
            }
            (Kind::Lifted, Kind::Lifted) => {
                self.keys[at] = Kind::Clashing as u8;
                self.inherited.clashes.extend((at < self.inherited.end).then_some(at));
            }
            (known, new) if known >= new => {}
            _ => {
                (self.keys[at], *place) = (Kind::Replaced as u8, fresh as u32);
                return None;
            }
        }
        self.keys.truncate(fresh);
        repeated
    }

    /// Leaves only what the parent's table gets, and as that gets it. Returns whether the keys are
    /// worth taking over, which they are not if dropped ones fill much of their buffer.
    pub fn prepare_lifting(&mut self, wanted: Wanted, hasher: &KeyHasher) -> bool {
        self.size -= self.references.len();
        self.references.clear();
        self.unsifted.clear();
        if !self.inherited.constraints.iter().all(|&constraint| wanted(constraint)) {
            self.inherited = Inherited::default();
        }
        while let Some(at) = self.inherited.clashes.pop() {
            self.lift_key(at, wanted, hasher);
        }
        while self.inherited.end < self.keys.len() {
            self.inherited.end = self.lift_key(self.inherited.end, wanted, hasher);
        }
        self.keys.len() <= self.size + self.size / 4
    }

    /// Changes or drops the entry at `at`, and returns where the next begins.
    fn lift_key(&mut self, at: usize, wanted: Wanted, hasher: &KeyHasher) -> usize {
        let mut rest = &self.keys[at..];
        let Some(Entry { kind, key, .. }) = Entry::read(&mut rest) else { return self.keys.len() };
        let (constraint, next) = (split_key(key).0, self.keys.len() - rest.len());
        let lifted = kind.lifted().filter(|_| wanted(constraint));
        if lifted.is_some() && !self.inherited.constraints.contains(&constraint) {
            self.inherited.constraints.push(constraint);
        } else if lifted.is_none() && kind != Kind::Replaced {
            self.index.remove(hasher.hash(key, 0) as u32, at as u32);
            self.size -= key.len() + KEY_OVERHEAD;
        }
        self.keys[at] = lifted.unwrap_or(Kind::Replaced) as u8;
        next
    }

    /// Gains the keys of a [prepared](Self::prepare_lifting) `child` in the time that its own take
    /// to enter. The child is left to be cleared.
    pub fn take_keys(&mut self, child: &mut Self, hasher: &KeyHasher) {
        self.sift();
        std::mem::swap(&mut self.index, &mut child.index);
        std::mem::swap(&mut self.keys, &mut child.keys);
        self.inherited = std::mem::take(&mut child.inherited);
        (self.size, self.has_lifted_keys) = (child.size + self.references.len(), true);
        for own in child.keys() {
            self.add_key(&own.with_hash(hasher.hash(own.key, 0)));
        }
    }

    /// Empties the table and keeps its buffers.
    #[inline]
    pub fn clear(&mut self) {
        self.index.clear();
        self.keys.clear();
        if self.inherited.end > 0 {
            self.inherited = Inherited::default();
        }
        self.references.clear();
        self.unsifted.clear();
        self.size = 0;
        self.has_lifted_keys = false;
    }

    /// Moves everything to disk, into partitions whose buffers take about `room` bytes.
    pub fn spill(
        &mut self,
        round: u64,
        room: usize,
        hasher: &KeyHasher,
        disk: &mut Disk,
    ) -> Result<(), Error> {
        let mut partitions = Partitions::new(round, room);
        for reference in self.references() {
            let hash = hasher.hash(reference.key, round);
            if self.find(reference.key, hash) < Some(Kind::Excused) {
                partitions.add(&reference.with_hash(hash), disk)?;
            }
        }
        (self.index, self.references, self.unsifted, self.inherited) = Default::default();
        for key in self.keys() {
            partitions.add(&key.with_hash(hasher.hash(key.key, round)), disk)?;
        }
        (self.keys, self.size, self.partitions) = (Vec::new(), 0, Some(Box::new(partitions)));
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Stream {
    chain: Chain,
    buffer: Vec<u8>,
}

/// Entries split by hash, so that all those of one key can be settled without the rest.
pub(super) struct Partitions {
    /// Which hash splits them.
    pub round: u64,
    /// For each partition, its keys and its references.
    streams: Vec<[Stream; 2]>,
    buffered: usize,
    capacity: usize,
}

impl Partitions {
    fn new(round: u64, room: usize) -> Self {
        // Half, since buffers double as they grow.
        let capacity = room.clamp(8 << 10, 16 << 20) / 2;
        let count = (capacity >> 13).clamp(8, 512);
        Self { round, streams: vec![Default::default(); count], buffered: 0, capacity }
    }

    #[inline]
    fn add(&mut self, entry: &NewEntry<impl Detail>, disk: &mut Disk) -> Result<(), Error> {
        let partition = ((entry.hash >> 32) * self.streams.len() as u64) >> 32;
        let buffer = &mut self.streams[partition as usize][usize::from(entry.kind == Kind::Reference)].buffer;
        let before = buffer.len();
        entry.write(buffer, true);
        self.buffered += buffer.len() - before;
        if self.buffered > self.capacity { self.flush(disk) } else { Ok(()) }
    }

    fn flush(&mut self, disk: &mut Disk) -> Result<(), Error> {
        let share = self.capacity / self.streams.len();
        for stream in self.streams.as_flattened_mut() {
            disk.append(&mut stream.chain, &stream.buffer)?;
            stream.buffer.clear();
            // A run of references to one key must not leave its buffer large for good.
            stream.buffer.shrink_to(2 * share);
        }
        self.buffered = 0;
        Ok(())
    }

    /// The keys and the references of each partition, in the order in which they were added.
    pub fn finish(mut self, disk: &mut Disk) -> Result<Vec<[Chain; 2]>, Error> {
        self.flush(disk)?;
        Ok(self.streams.iter().map(|[keys, references]| [keys.chain, references.chain]).collect())
    }
}

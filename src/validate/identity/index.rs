//! Finds the keys of one table by their hashes. A large index misses the cache at every look-up, so
//! each bucket is one cache line that can be [asked for](Index::prefetch) ahead of its use, which a
//! general hash table does not allow. Whether a key is new has to be known at once, and is mostly
//! told by a filter that is small enough to stay in the cache.

use crate::xml::prefetch;

/// From this many keys on, the index is likely to miss the cache. References are then looked up in
/// batches whose misses overlap.
pub(super) const MANY_KEYS: usize = 1 << 14;

const SLOTS: usize = 8;
/// The index doubles before its buckets hold more than so many keys on average.
const FULLEST: usize = 6;
const MOST_WAITING: usize = 16;
const FREE: u32 = 0;
/// The place of a key that has been removed. Its slot stays taken, so that searches go past it.
const REMOVED: u32 = u32::MAX;

/// A key whose bucket is full lies in the next one that is not.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    hashes: [u32; SLOTS],
    places: [u32; SLOTS],
}

impl Bucket {
    /// A bit for each slot with this hash. Without an early exit, it takes two vector comparisons.
    #[inline(always)]
    fn slots_with(&self, hash: u32) -> u32 {
        (0..SLOTS).fold(0, |slots, slot| slots | u32::from(self.hashes[slot] == hash) << slot)
    }
}

/// Where a search ended.
struct Slot {
    bucket: usize,
    index: usize,
    is_free: bool,
}

/// Maps keys to the places of their entries. The caller tells whether a place holds its key.
#[derive(Default)]
pub(super) struct Index {
    buckets: Vec<Bucket>,
    /// Once there are many keys, a word for each bucket with the [`filter_bits`] of its keys.
    filter: Vec<u32>,
    /// The hashes and places of new keys whose buckets are on their way into the cache.
    waiting: Vec<(u32, u32)>,
    /// With the waiting and the removed.
    taken: usize,
    removed: usize,
}

#[inline(always)]
fn filter_bits(hash: u32) -> u32 {
    1 << (hash >> 1 & 31) | 1 << (hash >> 6 & 31)
}

impl Index {
    #[inline]
    pub fn len(&self) -> usize {
        self.taken - self.removed
    }

    /// The high bits choose, so that growing reads and writes the buckets in order.
    #[inline(always)]
    fn first_bucket(&self, hash: u32) -> usize {
        ((u64::from(hash | 1) * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        if let Some(bucket) = self.buckets.get(self.first_bucket(hash)) {
            prefetch(bucket);
        }
    }

    /// The slot of the key, or else the one that it would get. `None` while there are no buckets.
    #[inline(always)]
    fn search(&self, hash: u32, is_key: impl Fn(usize) -> bool) -> Option<Slot> {
        let mut number = self.first_bucket(hash);
        loop {
            let bucket = self.buckets.get(number)?;
            let mut alike = bucket.slots_with(hash | 1);
            while alike != 0 {
                let index = alike.trailing_zeros() as usize % SLOTS;
                if bucket.places[index] != REMOVED && is_key(bucket.places[index] as usize) {
                    return Some(Slot { bucket: number, index, is_free: false });
                }
                alike &= alike - 1;
            }
            if bucket.hashes[SLOTS - 1] == FREE {
                let index = bucket.slots_with(FREE).trailing_zeros() as usize % SLOTS;
                return Some(Slot { bucket: number, index, is_free: true });
            }
            number = if number + 1 == self.buckets.len() { 0 } else { number + 1 };
        }
    }

    /// The same for what [`find_or_insert`](Self::find_or_insert) reads first.
    #[inline(always)]
    pub fn prefetch_filter(&self, hash: u32) {
        if let Some(word) = self.filter.get(self.first_bucket(hash)) {
            prefetch(word);
            self.prefetch(hash);
        }
    }

    #[inline]
    pub fn find(&self, hash: u32, is_key: impl Fn(usize) -> bool) -> Option<usize> {
        let slot = self.search(hash, &is_key)?;
        if !slot.is_free {
            return Some(self.buckets[slot.bucket].places[slot.index] as usize);
        }
        self.waiting.iter().filter(|(own, _)| *own == hash).map(|&(_, at)| at as usize).find(|&at| is_key(at))
    }

    /// Gives the place of the key, to be changed. If there is none, it becomes `at`.
    #[inline]
    pub fn find_or_insert(&mut self, hash: u32, at: u32, is_key: impl Fn(usize) -> bool) -> Option<&mut u32> {
        if self.taken >= FULLEST * self.buckets.len() {
            self.grow();
        }
        if !self.filter.is_empty() {
            let is_new = self.add_to_filter(hash);
            if !is_new || self.waiting.len() == MOST_WAITING {
                self.insert_waiting();
            }
            if is_new {
                self.waiting.push((hash, at));
                self.taken += 1;
                return None;
            }
        }
        let slot = self.search(hash, is_key)?;
        if !slot.is_free {
            return Some(&mut self.buckets[slot.bucket].places[slot.index]);
        }
        self.fill(slot, hash, at);
        self.taken += 1;
        None
    }

    /// Says whether that changed it.
    #[inline(always)]
    fn add_to_filter(&mut self, hash: u32) -> bool {
        let number = self.first_bucket(hash);
        self.filter
            .get_mut(number)
            .is_some_and(|word| std::mem::replace(word, *word | filter_bits(hash)) != *word)
    }

    #[inline(always)]
    fn fill(&mut self, Slot { bucket, index, .. }: Slot, hash: u32, at: u32) {
        let bucket = &mut self.buckets[bucket];
        (bucket.hashes[index], bucket.places[index]) = (hash | 1, at);
    }

    #[inline(always)]
    fn insert_new(&mut self, hash: u32, at: u32) {
        if let Some(slot) = self.search(hash, |_| false) {
            self.fill(slot, hash, at);
        }
    }

    #[inline(never)]
    fn insert_waiting(&mut self) {
        while let Some((hash, at)) = self.waiting.pop() {
            self.insert_new(hash, at);
        }
    }

    /// Makes room for as many keys again as are left.
    #[cold]
    fn grow(&mut self) {
        self.insert_waiting();
        let taken = self.len();
        let count = (2 * taken).div_ceil(FULLEST).max(1);
        let (buckets, filter) =
            (vec![Bucket::default(); count], vec![0; if taken < MANY_KEYS { 0 } else { count }]);
        let old = std::mem::replace(self, Self { buckets, filter, taken, ..Self::default() });
        for Bucket { hashes, places } in old.buckets {
            for (hash, at) in hashes.into_iter().zip(places).take_while(|&(hash, _)| hash != FREE) {
                if at != REMOVED {
                    self.add_to_filter(hash);
                    self.insert_new(hash, at);
                }
            }
        }
    }

    /// Forgets the key whose entry is at `at`.
    pub fn remove(&mut self, hash: u32, at: u32) {
        self.insert_waiting();
        if let Some(Slot { bucket, index, is_free: false }) = self.search(hash, |place| place == at as usize)
        {
            self.buckets[bucket].places[index] = REMOVED;
            self.removed += 1;
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.taken > 0 {
            self.buckets.iter_mut().for_each(|bucket| bucket.hashes = [FREE; SLOTS]);
            self.filter.fill(0);
            self.waiting.clear();
        }
        (self.taken, self.removed) = (0, 0);
    }
}

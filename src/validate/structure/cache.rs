//! A bounded cache for what takes long to work out about a violation, since a feed that has one
//! usually has it in every record.

use hashbrown::HashMap;

use crate::pull::{Config, Count, Counter};

/// The cache is emptied when more bytes than this are in it, beside its largest value.
const MOST_BYTES: usize = 512 << 10;

/// Values by keys of bytes. A clone starts empty.
pub(super) struct Cache<V> {
    indices: HashMap<Vec<u8>, usize>,
    values: Vec<V>,
    bytes: usize,
    largest: usize,
    spare_key: Vec<u8>,
    /// Absent on the plain path, where no value is used twice.
    hits: Option<Count>,
}

impl<V> Cache<V> {
    pub fn new(config: &Config) -> Self {
        Self::counted_by(config.fast_lane.then(|| config.count(Counter::CachedDiagnoses)))
    }

    fn counted_by(hits: Option<Count>) -> Self {
        Self {
            indices: HashMap::new(),
            values: Vec::new(),
            bytes: 0,
            largest: 0,
            spare_key: Vec::new(),
            hits,
        }
    }

    /// The key has to hold all that the value depends on. `make` gives the value, and the bytes that
    /// it takes on the heap.
    pub fn get(&mut self, write_key: impl FnOnce(&mut Vec<u8>), make: impl FnOnce() -> (V, usize)) -> &V {
        self.spare_key.clear();
        write_key(&mut self.spare_key);
        if let Some((hits, &index)) = self.hits.as_ref().zip(self.indices.get(&self.spare_key)) {
            hits.add(1);
            return &self.values[index];
        }
        if self.hits.is_none() || self.bytes - self.largest > MOST_BYTES {
            self.indices.clear();
            self.values.clear();
            (self.bytes, self.largest) = (0, 0);
        }
        let ((value, heap), index) = (make(), self.values.len());
        let bytes = heap + self.spare_key.len() + size_of::<(Vec<u8>, usize, V)>();
        (self.bytes, self.largest) = (self.bytes + bytes, self.largest.max(bytes));
        self.indices.insert(self.spare_key.clone(), index);
        self.values.push(value);
        &self.values[index]
    }
}

impl<V> Clone for Cache<V> {
    fn clone(&self) -> Self {
        Self::counted_by(self.hits.clone())
    }
}

/// Adds a component of the schema to a key. The schema outlives the cache, so its address will do.
pub(super) fn write_address<T>(key: &mut Vec<u8>, component: &T) {
    key.extend_from_slice(&std::ptr::from_ref(component).addr().to_ne_bytes());
}

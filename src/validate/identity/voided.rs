//! Keys that were entered and must not count: those of salvaged records, and those of records that
//! were read as part of one and are read again. Tables take nothing back, so the repeat is forgiven.

use std::ops::Range;

use hashbrown::HashSet;

#[derive(Default)]
pub(crate) struct Voided {
    /// Those of the salvaged records, in order.
    records: Vec<Range<u64>>,
    /// The offset and hash of each of their keys that another record has taken over.
    taken_over: HashSet<(u64, u64)>,
    /// An element up to this offset may have been read before.
    read_to: Option<u64>,
}

impl Voided {
    /// The input was read up to `read_to` as part of `record`.
    pub fn add(&mut self, record: Range<u64>, read_to: u64) {
        self.read_to = self.read_to.max(Some(read_to));
        self.records.push(record);
    }

    /// Whether the element at the offset `own` may repeat the key with this hash that one at `first` had.
    #[cold]
    pub fn forgives(&mut self, first: u64, own: u64, hash: u64) -> bool {
        let record = self.records.get(self.records.partition_point(|record| record.end <= first));
        match record.filter(|record| record.contains(&first)) {
            Some(_) => self.taken_over.insert((first, hash)),
            None => first == own && Some(own) <= self.read_to,
        }
    }
}

//! Counts the children of each open element by name. A child adds one to the last count or starts a
//! new one; counts of one name are merged only when the vector is full.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::Frames;
use crate::pull::{Name, NameId};
use crate::validate::structure::element::Flags;

/// How many differently named children of one element are counted if the schema does not know them.
const MOST_UNKNOWN_NAMES: usize = 256;

/// A name's number in the schema, or else its hash with the top bit set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::validate::structure) struct ChildName(pub(super) u32);

impl ChildName {
    pub const NONE: Self = Self(u32::MAX);
    const UNKNOWN_BIT: u32 = 1 << 31;

    #[inline(always)]
    pub fn of(id: NameId) -> Self {
        Self(id.0)
    }

    #[inline(never)]
    pub fn of_unknown(name: &Name) -> Self {
        Self(FixedState::default().hash_one(name) as u32 | Self::UNKNOWN_BIT)
    }

    #[inline]
    pub fn is_unknown(self) -> bool {
        self.0 >= Self::UNKNOWN_BIT
    }

    #[inline]
    pub fn known(self) -> NameId {
        if self.is_unknown() { NameId::UNKNOWN } else { NameId(self.0) }
    }
}

/// So many children of one name.
#[derive(Clone, Copy, Debug)]
pub(in crate::validate::structure) struct SiblingCount {
    pub name: ChildName,
    pub count: u64,
}

/// What the next merge will find. A path must not depend on when that comes.
#[cold]
fn has_too_many_unknown_names(counts: &[SiblingCount]) -> bool {
    if counts.len() <= MOST_UNKNOWN_NAMES {
        return false;
    }
    let mut names: Vec<_> = counts.iter().map(|entry| entry.name).filter(|name| name.is_unknown()).collect();
    names.sort_unstable();
    names.dedup();
    names.len() > MOST_UNKNOWN_NAMES
}

impl Frames<'_> {
    /// Counts a child of the innermost open element, whose counts begin at `first_count`.
    #[inline(always)]
    pub fn count_child(&mut self, name: ChildName, first_count: u32) {
        let has_counts = self.counts.len() > first_count as usize;
        match self.counts.last_mut() {
            Some(last) if last.name == name && has_counts => last.count += 1,
            _ => {
                if self.counts.len() == self.counts.capacity() {
                    self.merge_counts();
                }
                self.counts.push(SiblingCount { name, count: 1 });
            }
        }
    }

    /// Leaves every open element one count for each name, and makes room. The counts that filled the
    /// vector need not be those of the innermost.
    #[cold]
    fn merge_counts(&mut self) {
        let mut end = 0;
        for depth in 0..=self.open {
            let last = if depth < self.open {
                self.stack[depth + 1].first_count as usize
            } else {
                self.counts.len()
            };
            let frame = &mut self.stack[depth];
            let (own, first) = (frame.first_count as usize..last, end);
            frame.first_count = first as u32;
            self.counts[own.clone()].sort_unstable_by_key(|entry| entry.name);
            for index in own {
                let entry = self.counts[index];
                if end > first && self.counts[end - 1].name == entry.name {
                    self.counts[end - 1].count += entry.count;
                } else {
                    self.counts[end] = entry;
                    end += 1;
                }
            }
            let known = first + self.counts[first..end].partition_point(|entry| !entry.name.is_unknown());
            if end - known > MOST_UNKNOWN_NAMES {
                frame.element.flags.set(Flags::LOST_COUNT);
                self.counts[known].count = self.counts[known..end].iter().map(|entry| entry.count).sum();
                end = known + 1;
            }
        }
        self.counts.truncate(end);
        self.counts.reserve(end + self.open + 16);
    }

    /// How many children the innermost open element has had.
    pub fn children_so_far(&self) -> u64 {
        self.counts[self.stack[self.open].first_count as usize..].iter().map(|entry| entry.count).sum()
    }

    /// Which of its like-named siblings the element at `depth` is, or 0 if a path does not say.
    #[inline(always)]
    pub fn index(&self, depth: usize) -> u64 {
        let (parent, frame) = (&self.stack[depth - 1], &self.stack[depth]);
        let siblings =
            self.counts.get(parent.first_count as usize..frame.first_count as usize).unwrap_or_default();
        if frame.name.is_unknown()
            && (parent.element.flags.has(Flags::LOST_COUNT) || has_too_many_unknown_names(siblings))
        {
            return 0;
        }
        let index = siblings.iter().filter(|entry| entry.name == frame.name).map(|entry| entry.count).sum();
        if index > 1 || frame.element.flags.has(Flags::MAY_REPEAT) { index } else { 0 }
    }

    /// Those of the innermost open element's children.
    pub fn child_counts(&self) -> &[SiblingCount] {
        &self.counts[self.first_count() as usize..]
    }

    pub fn forget_children(&mut self) {
        self.counts.truncate(self.first_count() as usize);
    }

    /// Counts children of the innermost open element that were checked elsewhere.
    pub fn add_children(&mut self, children: &[SiblingCount]) {
        for entry in children {
            self.count_child(entry.name, self.first_count());
            if let Some(last) = self.counts.last_mut() {
                last.count += entry.count - 1;
            }
        }
    }
}

//! Patterns of fixed length with one range of characters at each place, checked in two words.

use crate::value::pattern::Table;
use crate::value::words::{HIGH_BITS, cover};

#[derive(Debug)]
pub(crate) struct Stencil {
    length: usize,
    head: Ranges,
    tail: Ranges,
    /// The least byte at each place, and then the greatest.
    bounds: Box<[u8]>,
}

/// What to add to each ASCII byte to set its high bit if it reaches its range, and if it passes it.
#[derive(Debug)]
struct Ranges {
    reaches: u64,
    passes: u64,
}

impl Ranges {
    fn new(least: u64, most: u64) -> Self {
        Self { reaches: HIGH_BITS - least, passes: !HIGH_BITS - most }
    }

    #[inline(always)]
    fn misses(&self, word: u64) -> u64 {
        (word | !word.wrapping_add(self.reaches) | word.wrapping_add(self.passes)) & HIGH_BITS
    }
}

impl Stencil {
    pub(super) fn new(table: &Table) -> Option<Self> {
        let (least, most) = table.ranges()?;
        Self::between(&least, &most)
    }

    /// For the least and the greatest ASCII byte at each place, unless there are too many places.
    pub fn between(least: &[u8], most: &[u8]) -> Option<Self> {
        let bounds = [least, most].concat().into();
        let (length, least, most) = (least.len(), cover(least)?, cover(most)?);
        Some(Self { length, bounds, head: Ranges::new(least.0, most.0), tail: Ranges::new(least.1, most.1) })
    }

    pub(super) fn least(&self) -> &[u8] {
        &self.bounds[..self.length]
    }

    pub(super) fn most(&self) -> &[u8] {
        &self.bounds[self.length..]
    }

    #[inline(never)]
    pub fn accepts(&self, text: &[u8]) -> bool {
        text.len() == self.length
            && cover(text).is_some_and(|(head, tail)| self.head.misses(head) | self.tail.misses(tail) == 0)
    }
}

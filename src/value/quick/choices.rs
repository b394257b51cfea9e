//! A set of spellings, for enumerations.

use hashbrown::HashSet;

use crate::value::words::cover;

/// How far a short spelling may lie from its home slot before it goes to the general table.
const MOST_PROBES: usize = 8;
/// So many short spellings are also listed, for a [`ShortTest`](super::ShortTest).
const MOST_LISTED: usize = 512;

/// A spelling of 1 to 16 bytes, or nothing if the length is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Short {
    head: u64,
    tail: u64,
    length: usize,
}

impl Short {
    #[inline(always)]
    fn new(text: &str) -> Option<Self> {
        cover(text.as_bytes()).map(|(head, tail)| Self { head, tail, length: text.len() })
    }

    #[inline(always)]
    fn home(self, shift: u32) -> usize {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        (self.head.wrapping_add(self.tail.rotate_left(29)).wrapping_mul(GOLDEN_RATIO) >> shift) as usize
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Choices {
    slots: Box<[Short]>,
    shift: u32,
    others: Box<HashSet<Box<str>>>,
    /// The first of those of up to 16 bytes.
    short: Box<[Box<str>]>,
}

impl Choices {
    pub fn new(spellings: &[&str]) -> Self {
        let homes = (spellings.len() * 4).next_power_of_two().max(16);
        let (mut slots, shift) = (vec![Short::default(); homes + MOST_PROBES], 64 - homes.ilog2());
        let mut others = HashSet::new();
        for &spelling in spellings {
            let placed = Short::new(spelling).and_then(|short| {
                let free =
                    slots[short.home(shift)..][..MOST_PROBES].iter_mut().find(|slot| slot.length == 0)?;
                *free = short;
                Some(())
            });
            if placed.is_none() {
                others.insert(spelling.into());
            }
        }
        let short = spellings.iter().filter(|text| text.len() <= 16).take(MOST_LISTED);
        Self {
            slots: slots.into(),
            shift,
            others: others.into(),
            short: short.map(|&text| text.into()).collect(),
        }
    }

    pub(super) fn short_spellings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.short.iter().map(|text| &**text)
    }

    #[inline(never)]
    pub fn contains(&self, text: &str) -> bool {
        Short::new(text).is_some_and(|short| self.slots.get(short.home(self.shift)) == Some(&short))
            || self.contains_elsewhere(text)
    }

    #[inline(never)]
    fn contains_elsewhere(&self, text: &str) -> bool {
        Short::new(text)
            .is_some_and(|short| self.slots[short.home(self.shift)..][..MOST_PROBES].contains(&short))
            || self.others.contains(text)
    }
}

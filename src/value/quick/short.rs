//! Tests for a value that begins a chunk of 32 bytes, as one in the source's window does. Since the
//! bytes after the value can be read too, they need no loop and no call. Like every quick test they
//! may pass over valid text, and never accept invalid text.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use super::moments::{is_day, starts_with_date_time};
use super::numbers::{Floats, rank};
use super::{Quick, Span};
use crate::value::pattern::Table;
use crate::xml::Vectors;

#[derive(Debug)]
#[repr(u8)]
pub(in crate::value) enum ShortTest {
    Never,
    Length(Lengths),
    /// The byte at each place lies between `least` and `spread` more.
    Ranges {
        lengths: Lengths,
        least: [u8; 32],
        spread: [u8; 32],
    },
    /// The same with three ranges at each place, and a bit for each length below 32 that will do.
    Classes {
        lengths: u32,
        classes: Classes,
    },
    /// One run after another, for a pattern that has to leave a loop, as `[^@]+@[^@]+` does.
    Runs(Box<[Run]>),
    /// Without a time zone.
    Date,
    /// In whole seconds, in UTC or without a time zone.
    DateTime,
    /// Digits, perhaps with a minus sign and a fraction. See [`Decimals`](super::Decimals).
    Decimal {
        total_digits: usize,
        fraction_digits: usize,
        safe_ranks: [u64; 2],
    },
    /// Spellings of up to 16 bytes, filled up with 0xFF, each in the slot of its hash.
    Choices(Box<[u128]>),
}

/// For each place, up to three ranges of bytes: their least, and how much greater a byte may be.
#[derive(Debug, Default)]
pub(in crate::value) struct Classes([([u8; 32], [u8; 32]); 3]);

impl Classes {
    /// Gives some places the three widest of `ranges`.
    fn set(&mut self, places: impl Iterator<Item = usize> + Clone, mut ranges: Vec<RangeInclusive<u8>>) {
        ranges.sort_by_key(|range| Reverse(range.len()));
        for ((least, spread), range) in self.0.iter_mut().zip(ranges.iter().cycle()) {
            for place in places.clone() {
                (least[place], spread[place]) = (*range.start(), range.end() - range.start());
            }
        }
    }

    /// A bit for each byte that lies in a range of its place.
    #[inline(always)]
    fn bits(&self, vectors: impl Vectors, chunk: &[u8; 32]) -> u32 {
        let [(a, a_spread), (b, b_spread), (c, c_spread)] = &self.0;
        vectors.range_bits(chunk, a, a_spread)
            | vectors.range_bits(chunk, b, b_spread)
            | vectors.range_bits(chunk, c, c_spread)
    }
}

/// As many bytes of one class as there are, from `least` up to `most`.
#[derive(Debug)]
pub(in crate::value) struct Run {
    classes: Classes,
    least: u32,
    most: u32,
    may_end: bool,
}

/// A range of lengths in bytes.
#[derive(Clone, Copy, Debug)]
pub(in crate::value) struct Lengths {
    least: usize,
    spread: usize,
}

impl Lengths {
    fn new(least: u64, most: u64) -> Option<Self> {
        let spread = usize::try_from(most.checked_sub(least)?).unwrap_or(usize::MAX);
        let least = usize::try_from(least).ok()?;
        Some(Self { least, spread: spread.min(usize::MAX - least) })
    }

    #[inline(always)]
    fn hold(self, length: usize) -> bool {
        length.wrapping_sub(self.least) <= self.spread
    }
}

/// UTF-8 has no byte 0xFF, so no two spellings are the same once filled up.
#[inline(always)]
fn filled_up(head: &[u8; 16], length: usize) -> Option<u128> {
    const FILLING: [[u8; 16]; 2] = [[0; 16], [0xFF; 16]];
    let filling = FILLING.as_flattened().get(16_usize.checked_sub(length)?..)?.first_chunk()?;
    Some(u128::from_le_bytes(*head) | u128::from_le_bytes(*filling))
}

/// `slots` is a power of two.
#[inline(always)]
fn slot_of(spelling: u128, slots: usize) -> usize {
    let mixed = (spelling as u64).wrapping_add(((spelling >> 64) as u64).rotate_left(29));
    (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48) as usize & slots.wrapping_sub(1)
}

impl ShortTest {
    pub const ANYTHING: Self = Self::Length(Lengths { least: 0, spread: usize::MAX });

    #[cold]
    pub(super) fn of(quick: &Quick) -> Self {
        let test = match quick {
            Quick::Anything => Some(Self::ANYTHING),
            // A character takes from one to four bytes.
            Quick::Length(Span { min, max }) => {
                Lengths::new(min.saturating_mul(4).saturating_sub(3), *max).map(Self::Length)
            }
            // Collapsing only shortens, and leaves something of a text that starts with no space.
            Quick::CollapsedLength(Span { min: 0 | 1, max }) => {
                Self::ranges(1, *max, (b'!', 0xFF), (0, 0xFF))
            }
            Quick::Stencil(stencil) => Self::places(stencil.least(), stencil.most()),
            Quick::Pattern(table) => Self::runs(table).or_else(|| Self::classes(table)),
            // What every kind of name allows.
            Quick::Name(..) => {
                let mut classes = Classes::default();
                classes.set(0..1, vec![b'a'..=b'z', b'A'..=b'Z', b'_'..=b'_']);
                classes.set(1..32, vec![b'a'..=b'z', b'A'..=b'Z', b'0'..=b'9']);
                Some(Self::Classes { lengths: !1, classes })
            }
            Quick::Date => Some(Self::Date),
            Quick::DateTime => Some(Self::DateTime),
            Quick::Integers(integers) => {
                Self::ranges(1, integers.safe_digits as u64, (b'1', b'9'), (b'0', b'9'))
            }
            Quick::Decimals(decimals) | Quick::Floats(Floats { decimals, .. }) => Some(Self::Decimal {
                total_digits: decimals.total_digits,
                fraction_digits: decimals.fraction_digits,
                safe_ranks: decimals.safe_ranks,
            }),
            Quick::Numeral(_) => Some(Self::Decimal {
                total_digits: usize::MAX,
                fraction_digits: usize::MAX,
                safe_ranks: [u64::MAX; 2],
            }),
            Quick::Boolean => Some(Self::choices(["true", "false", "1", "0"].into_iter())),
            Quick::Choices(choices) => Some(Self::choices(choices.short_spellings())),
            _ => None,
        };
        test.unwrap_or(Self::Never)
    }

    fn ranges(shortest: u64, longest: u64, first: (u8, u8), others: (u8, u8)) -> Option<Self> {
        let (mut least, mut spread) = ([others.0; 32], [others.1 - others.0; 32]);
        (least[0], spread[0]) = (first.0, first.1 - first.0);
        Some(Self::Ranges { lengths: Lengths::new(shortest, longest)?, least, spread })
    }

    fn places(least: &[u8], most: &[u8]) -> Option<Self> {
        let at = |bytes: &[u8], place: usize| bytes.get(place).copied().unwrap_or(0);
        Some(Self::Ranges {
            lengths: Lengths::new(least.len() as u64, least.len() as u64)?,
            least: std::array::from_fn(|place| at(least, place)),
            spread: std::array::from_fn(|place| at(most, place) - at(least, place)),
        })
    }

    fn classes(table: &Table) -> Option<Self> {
        let (mut lengths, mut classes) = (0, Classes::default());
        for (place, edge) in table.widest_path(false).take(31).enumerate() {
            classes.set(place..place + 1, edge.bytes);
            lengths |= u32::from(edge.may_end) << (place + 1);
        }
        (lengths != 0).then_some(Self::Classes { lengths, classes })
    }

    /// `None` unless the widest path stays in a loop where the text cannot end.
    fn runs(table: &Table) -> Option<Self> {
        const MOST_EDGES: usize = 8;
        table.widest_path(false).take(MOST_EDGES).find(|edge| edge.is_loop && !edge.may_end)?;
        let mut edges = table.widest_path(true).take(MOST_EDGES).peekable();
        let mut runs = Vec::new();
        while let Some(edge) = edges.next() {
            let goes_on = edges.next_if(|next| next.is_loop && next.bytes == edge.bytes).is_some();
            let (mut classes, least) = (Classes::default(), u32::from(!edge.is_loop));
            classes.set(0..32, edge.bytes);
            let most = if edge.is_loop || goes_on { 32 } else { 1 };
            runs.push(Run { classes, least, most, may_end: edge.may_end });
        }
        table.allows_length(32).then(|| Self::Runs(runs.into()))
    }

    /// A spelling whose slot is taken is left out.
    fn choices<'t>(spellings: impl ExactSizeIterator<Item = &'t str>) -> Self {
        // No XML text is sixteen NULs.
        let mut slots = vec![0; (8 * spellings.len()).next_power_of_two()];
        for spelling in spellings {
            let mut bytes = spelling.bytes();
            if let Some(spelling) =
                filled_up(&std::array::from_fn(|_| bytes.next().unwrap_or(0)), spelling.len())
            {
                let slot = slot_of(spelling, slots.len());
                slots[slot] = spelling;
            }
        }
        Self::Choices(slots.into())
    }

    /// Whether it accepts the `length` bytes of XML text with which `chunk` starts. They may be more than 32.
    #[inline(always)]
    pub fn accepts(&self, vectors: impl Vectors, chunk: &[u8; 32], length: usize) -> bool {
        match self {
            Self::Never => false,
            Self::Length(lengths) => lengths.hold(length),
            Self::Ranges { lengths, least, spread } => {
                lengths.hold(length)
                    && vectors.range_bits(chunk, least, spread).trailing_ones() as usize >= length
            }
            Self::Classes { lengths, classes } => {
                length < 32
                    && lengths >> length & 1 != 0
                    && classes.bits(vectors, chunk).trailing_ones() as usize >= length
            }
            Self::Runs(runs) => {
                let mut at = 0;
                for run in runs.iter().take_while(|_| (1..=32).contains(&length)) {
                    let taken =
                        run.classes.bits(vectors, chunk).wrapping_shr(at).trailing_ones().min(run.most);
                    at += taken;
                    if taken < run.least || at as usize >= length {
                        return taken >= run.least && run.may_end;
                    }
                }
                false
            }
            Self::Date => length == 10 && chunk.first_chunk().is_some_and(is_day),
            Self::DateTime => length == 19 + usize::from(chunk[19] == b'Z') && starts_with_date_time(chunk),
            Self::Decimal { total_digits, fraction_digits, safe_ranks } => {
                let sign = usize::from(chunk[0] == b'-');
                let others = (!vectors.range_bits(chunk, &[b'0'; 32], &[9; 32]) ^ sign as u32)
                    | 1_u32.wrapping_shl(length as u32);
                let point = others.trailing_zeros() as usize;
                let after_point = (others & others.wrapping_sub(1)).trailing_zeros() as usize;
                let (whole, word) = (
                    point.wrapping_sub(sign),
                    chunk[sign..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word)),
                );
                length < 32
                    && length <= *total_digits
                    && (1..=8).contains(&whole)
                    && rank(word, whole) < safe_ranks[sign]
                    && (point == length
                        || (after_point == length
                            && chunk[point % 32] == b'.'
                            && (length - point).wrapping_sub(2) < *fraction_digits))
            }
            Self::Choices(slots) => chunk
                .first_chunk()
                .and_then(|head| filled_up(head, length))
                .is_some_and(|spelling| slots.get(slot_of(spelling, slots.len())) == Some(&spelling)),
        }
    }
}

//! Groups the characters that a pattern cannot tell apart.
//!
//! An automaton reads one letter for each character, so `\p{L}` costs it one transition instead of
//! hundreds. Letters are numbered from zero and spelt as the `char` with that number.

use hashbrown::HashMap;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

#[derive(Debug)]
pub(super) struct Alphabet {
    /// The first code point of each run of characters, in order, and the run's letter.
    starts: Vec<u32>,
    letters: Vec<char>,
    ascii: [char; 128],
}

impl Alphabet {
    /// The alphabet and the letters of each set; `None` if they take more than `size_limit` bytes.
    pub fn new(sets: &[ClassUnicode], size_limit: usize) -> Option<(Self, Vec<ClassUnicode>)> {
        let ends = |range: &ClassUnicodeRange| [u32::from(range.start()), u32::from(range.end()) + 1];
        let mut starts: Vec<u32> =
            sets.iter().flat_map(ClassUnicode::ranges).flat_map(ends).chain([0]).collect();
        starts.retain(|&start| start <= char::MAX.into());
        starts.sort_unstable();
        starts.dedup();
        let runs = |range: &ClassUnicodeRange| {
            let [first, end] = ends(range).map(|point| starts.partition_point(|&start| start < point));
            first..end
        };
        let work: usize = sets.iter().flat_map(ClassUnicode::ranges).map(|range| runs(range).len()).sum();
        if work.saturating_mul(size_of::<ClassUnicodeRange>()) > size_limit {
            return None;
        }

        // Each set splits every group that it meets into the part inside it and the rest.
        let mut groups = vec![0; starts.len()];
        let mut split_off: Vec<Option<(usize, usize)>> = vec![None];
        for (index, set) in sets.iter().enumerate() {
            for run in set.ranges().iter().flat_map(runs) {
                groups[run] = match split_off[groups[run]] {
                    Some((by, part)) if by == index => part,
                    _ => {
                        split_off[groups[run]] = Some((index, split_off.len()));
                        split_off.push(None);
                        split_off.len() - 1
                    }
                };
            }
        }
        let mut numbers = HashMap::new();
        let number = |group| {
            let fresh = numbers.len() as u32;
            char::from_u32(*numbers.entry(group).or_insert(fresh))
        };
        let letters: Vec<char> = groups.into_iter().map(number).collect::<Option<_>>()?;

        let spell = |set: &ClassUnicode| {
            let letters = set.ranges().iter().flat_map(runs).map(|run| letters[run]);
            ClassUnicode::new(letters.map(|letter| ClassUnicodeRange::new(letter, letter)))
        };
        let spelt = sets.iter().map(spell).collect();
        let mut alphabet = Self { starts, letters, ascii: ['\0'; 128] };
        alphabet.ascii = std::array::from_fn(|byte| alphabet.letters[alphabet.run(byte as u32)]);
        Some((alphabet, spelt))
    }

    fn run(&self, point: u32) -> usize {
        self.starts.partition_point(|&start| start <= point) - 1
    }

    #[inline]
    pub fn letter(&self, c: char) -> char {
        self.ascii.get(c as usize).copied().unwrap_or_else(|| self.letters[self.run(c.into())])
    }

    /// The letter of all characters beyond ASCII, if they share one.
    pub fn sole_wide_letter(&self) -> Option<char> {
        let (&first, rest) = self.letters[self.run(0x80)..].split_first()?;
        rest.iter().all(|&letter| letter == first).then_some(first)
    }
}

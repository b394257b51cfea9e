//! The first states of a pattern's automaton as a plain table over bytes, for the quick tests.

use std::ops::RangeInclusive;

use super::automaton::Automaton;

const MOST_STATES: usize = 128;
const ROW: usize = 256;
/// Lies past the end of every table, so the bounds check finds it.
const UNKNOWN: u16 = (MOST_STATES * ROW) as u16;
/// No UTF-8 text has this byte, so its column says whether the state accepts.
const ACCEPTS: usize = 0xFF;

/// Accepts only matches, though not all of them.
#[derive(Debug)]
pub(in crate::value) struct Table {
    /// A row for each state, whose entries are where the next state's row starts.
    next: Box<[u16]>,
    longest: usize,
    /// Whether an accepted text may contain white space.
    pub has_space: bool,
}

/// The ASCII bytes that lead from one state to one other, or back to itself.
pub(in crate::value) struct Edge {
    pub bytes: Vec<RangeInclusive<u8>>,
    pub is_loop: bool,
    /// The text may end after one of them.
    pub may_end: bool,
}

impl Table {
    pub(super) fn new(automaton: &Automaton) -> Option<Self> {
        let alphabet = &automaton.alphabet;
        let wide = alphabet.sole_wide_letter();
        let cache = &mut automaton.new_cache();
        let mut states = vec![automaton.start(cache)?];
        let mut next = Vec::new();
        while let Some(&state) = states.get(next.len() / ROW) {
            let mut row = [UNKNOWN; ROW];
            // Letters are numbered in order of first appearance, so those of ASCII are small.
            let mut targets = [None; 129];
            let ascii = (0..128_u8).map(|byte| (byte, alphabet.letter(byte.into())));
            for (byte, letter) in ascii.chain(wide.map(|letter| (0xC0, letter))) {
                row[usize::from(byte)] = *targets.get_mut(letter as usize)?.get_or_insert_with(|| {
                    let Some(target) = automaton.step(cache, state, letter) else { return UNKNOWN };
                    let index = states.iter().position(|&known| known == target).unwrap_or(states.len());
                    if index == states.len() && index < MOST_STATES {
                        states.push(target);
                    }
                    (index * ROW) as u16
                });
                if cache.clear_count() > 0 {
                    return None;
                }
            }
            // A wide character moves on at its first byte and stays put for the others.
            let after_wide = row[0xC0];
            row[0xC0..].fill(after_wide);
            row[0x80..0xC0].fill(next.len() as u16);
            row[ACCEPTS] = automaton.accepts(cache, Some(state)).into();
            if cache.clear_count() > 0 {
                return None;
            }
            next.extend(row);
        }
        // The automaton reports a match one step late, in a state that may lead nowhere.
        let is_dead_end =
            |row: &[u16]| row[ACCEPTS] == 0 && row[..128].iter().chain([&row[0xC0]]).all(|&to| to == UNKNOWN);
        let dead_ends: Vec<bool> = next.chunks(ROW).map(is_dead_end).collect();
        for target in next.chunks_mut(ROW).flat_map(|row| &mut row[..128]) {
            if dead_ends.get(usize::from(*target) / ROW) == Some(&true) {
                *target = UNKNOWN;
            }
        }
        let has_space =
            next.chunks(ROW).any(|row| b" \t\n\r".iter().any(|&byte| row[usize::from(byte)] != UNKNOWN));
        Some(Self {
            next: next.into(),
            longest: automaton.exact_up_to.try_into().unwrap_or(usize::MAX),
            has_space,
        })
    }

    /// The least and greatest byte at each place, if the matches in ASCII are of one length and
    /// have one range of bytes at each place, as those of `[A-Z]{3}-\d{5}` do.
    pub fn ranges(&self) -> Option<(Vec<u8>, Vec<u8>)> {
        let (mut least, mut most, mut state) = (Vec::new(), Vec::new(), 0);
        while least.len() <= self.longest.min(MOST_STATES) {
            let row = self.next.get(state..state + ROW)?;
            let is_live = |&next: &u16| next != UNKNOWN;
            let Some((low, high)) =
                row[..128].iter().position(is_live).zip(row[..128].iter().rposition(is_live))
            else {
                return (row[ACCEPTS] == 1).then_some((least, most));
            };
            if row[ACCEPTS] == 1 || row[low..=high].iter().any(|&next| next != row[low]) {
                break;
            }
            least.push(low as u8);
            most.push(high as u8);
            state = row[low].into();
        }
        None
    }

    /// One way through the table: from each state, the edge that most ASCII bytes take. If it
    /// `leaves_loops`, a state's loop comes once, before the widest of its other edges.
    pub fn widest_path(&self, leaves_loops: bool) -> impl Iterator<Item = Edge> {
        let (mut state, mut has_looped) = (0, false);
        let next = move || {
            let row = self.next.get(usize::from(state)..usize::from(state) + 128)?;
            let mut widths = [0_u8; MOST_STATES + 1];
            row.iter().for_each(|&to| widths[usize::from(to) / ROW] += 1);
            let targets = row.iter().copied().filter(|&to| to != UNKNOWN && !(has_looped && to == state));
            let target =
                targets.max_by_key(|&to| (leaves_loops && to == state, widths[usize::from(to) / ROW]))?;
            let bytes: Vec<u8> = (0..128).filter(|&byte| row[usize::from(byte)] == target).collect();
            let bytes = bytes.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..=run[run.len() - 1]).collect();
            let is_loop = std::mem::replace(&mut state, target) == target;
            has_looped = is_loop && leaves_loops;
            Some(Edge { bytes, is_loop, may_end: self.next.get(usize::from(state) + ACCEPTS) == Some(&1) })
        };
        std::iter::from_fn(next).take(self.longest)
    }

    /// Whether the table holds for a text of so many bytes.
    pub fn allows_length(&self, length: usize) -> bool {
        length <= self.longest
    }

    #[inline(never)]
    pub fn accepts(&self, text: &[u8]) -> bool {
        let step = |state: usize, &byte: &u8| {
            self.next.get(state + usize::from(byte)).map(|&next| usize::from(next))
        };
        let (groups, rest) = text.as_chunks::<4>();
        let state = groups.iter().try_fold(0, |state, group| group.iter().try_fold(state, step));
        let state = state.and_then(|state| rest.iter().try_fold(state, step));
        state.is_some_and(|state| self.next.get(state + ACCEPTS) == Some(&1))
            && self.allows_length(text.len())
    }
}

//! The fast lane: guesses the next name from what followed last time, and verifies the guess. It
//! takes only tokens that are plainly well-formed and leaves all others untouched.

use std::ops::Range;

use super::names::{Names, Spelling};
use super::scanner::{Detour, PIECE, Scanner};
use super::vector;
use crate::error::Error;
use crate::pull::{AttributeSlot, Event};

const GUESSES: usize = 2048;

/// The spelling that last came after each pair of surrounding element and previous name.
#[derive(Clone)]
pub(super) struct Guesses {
    pub elements: [u32; GUESSES],
    pub attributes: [u32; GUESSES],
}

impl Guesses {
    pub fn new() -> Box<Self> {
        Box::new(Self { elements: [0; GUESSES], attributes: [0; GUESSES] })
    }

    #[inline(always)]
    pub fn slot(within: u32, after: u32) -> usize {
        (within.wrapping_mul(73).wrapping_add(after)) as usize % GUESSES
    }
}

/// The lane is closed to longer windows, so that its positions can be added to without a check.
pub(super) const LONGEST_WINDOW: usize = 1 << 31;

/// What the lane made of the next token.
#[derive(Clone, Copy)]
pub(super) enum Taken {
    Start,
    End,
    Text,
    /// A start tag is scanned, but its names or attributes need the general treatment.
    Scanned,
}

#[inline(always)]
pub(super) fn chunk<const N: usize>(bytes: &[u8], at: usize) -> Option<&[u8; N]> {
    let at = at as u32 as usize;
    bytes.get(at..at + N)?.first_chunk()
}

/// Where the run that starts at `at` ends, by a function that measures runs in 16 bytes.
#[inline(always)]
pub(super) fn run_end(bytes: &[u8], mut at: usize, run: impl Fn(&[u8; 16]) -> usize) -> Option<usize> {
    loop {
        let length = run(chunk(bytes, at)?);
        at += length;
        if length < 16 {
            return Some(at);
        }
    }
}

/// Whether `spelling` stands at `at`, with the first `ending` bytes of its usual ending.
#[inline(always)]
pub(super) fn stands_at(spelling: &Spelling, ending: usize, bytes: &[u8], at: usize) -> bool {
    let Some(input) = chunk::<32>(bytes, at) else { return false };
    let equal = |half: usize| {
        vector::common_prefix(&input.as_chunks().0[half], &spelling.pattern.as_chunks().0[half])
    };
    let (length, first) = (spelling.text.len() + ending, equal(0));
    first >= length || (first == 16 && (16 + equal(1) >= length || spelling.starts(&bytes[at..], ending)))
}

/// The known spelling at `start`, and where it ends.
#[inline(never)]
fn look_up(names: &Names, bytes: &[u8], start: usize, is_element: bool) -> Option<(u32, usize)> {
    let end = run_end(bytes, start, vector::name_run)?;
    Some((names.find(bytes.get(start..end)?, is_element)?, end))
}

/// The element name at `at`: its number, its spelling and where it ends. Corrects the guess.
#[inline(always)]
pub(super) fn element_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    bytes: &[u8],
    at: usize,
) -> Option<(u32, &'n Spelling, usize)> {
    let spelling = names.spellings.get(*guess as usize)?;
    let end = at + spelling.text.len();
    if stands_at(spelling, 0, bytes, at) && matches!(chunk(bytes, end)?, [b'>' | b' ' | b'/']) {
        return Some((*guess, spelling, end));
    }
    let (number, end) = look_up(names, bytes, at, true)?;
    *guess = number;
    Some((number, names.spellings.get(number as usize)?, end))
}

pub(super) enum InTag {
    /// Where the `>` or `/>` is, and whether it is the second.
    End(usize, bool),
    Name(usize),
}

/// What comes after a start tag's name or one of its attributes.
#[inline(always)]
pub(super) fn after_attribute(bytes: &[u8], mut at: usize) -> Option<InTag> {
    let start = at;
    loop {
        return match *chunk(bytes, at)? {
            [b' ', b'A'..=0xFF] => Some(InTag::Name(at + 1)),
            [b'>', _] => Some(InTag::End(at, false)),
            [b'/', b'>'] => Some(InTag::End(at, true)),
            [0..=b' ', _] => {
                at = run_end(bytes, at, vector::blank_run)?;
                continue;
            }
            _ => (at > start).then_some(InTag::Name(at)),
        };
    }
}

/// The attribute at `at` and where its value lies, if that needs no rewriting. Corrects the guess.
#[inline(always)]
pub(super) fn attribute_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    bytes: &[u8],
    at: usize,
) -> Option<(&'n Spelling, Range<usize>)> {
    let spelling = names.spellings.get(*guess as usize)?;
    if !stands_at(spelling, 2, bytes, at) {
        return unguessed_attribute_at(names, guess, bytes, at);
    }
    Some((spelling, value_at(bytes, at + spelling.text.len() + 2, b'"')?))
}

#[inline(never)]
fn unguessed_attribute_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    bytes: &[u8],
    at: usize,
) -> Option<(&'n Spelling, Range<usize>)> {
    let (number, end) = look_up(names, bytes, at, false)?;
    *guess = number;
    let &[b'=', quote @ (b'"' | b'\'')] = chunk(bytes, end)? else { return None };
    Some((names.spellings.get(number as usize)?, value_at(bytes, end + 2, quote)?))
}

#[inline(always)]
pub(super) fn value_at(bytes: &[u8], start: usize, quote: u8) -> Option<Range<usize>> {
    let end = run_end(bytes, start, |chunk| vector::value_run(chunk, quote))?;
    (*chunk(bytes, end)? == [quote]).then_some(start..end)
}

impl Scanner {
    /// Moves to the next event. With `SKIP_BLANK`, text of white space alone is passed over.
    #[inline(always)]
    pub fn next<const SKIP_BLANK: bool>(&mut self, reader: &mut dyn std::io::Read) -> Result<Event, Error> {
        let taken =
            if self.detour == Detour::None { self.take::<SKIP_BLANK>() } else { self.take_empty_end() };
        self.deliver(taken).unwrap_or_else(|| self.next_in_general(reader, SKIP_BLANK))
    }

    #[inline(always)]
    pub fn deliver(&mut self, taken: Option<Taken>) -> Option<Result<Event, Error>> {
        self.event = match taken? {
            Taken::Start => Event::StartElement,
            Taken::End => Event::EndElement,
            Taken::Text => Event::Text,
            Taken::Scanned => return Some(self.next_after_scan()),
        };
        Some(Ok(self.event))
    }

    #[inline(always)]
    fn take_empty_end(&mut self) -> Option<Taken> {
        (self.detour == Detour::CloseEmpty).then(|| {
            self.detour = Detour::None;
            self.close();
            Taken::End
        })
    }

    /// The lane again, for the general path to try once it has cleared a detour.
    #[inline(never)]
    pub fn try_lane(&mut self, skip_blank: bool) -> Option<Taken> {
        if skip_blank { self.take::<true>() } else { self.take::<false>() }
    }

    #[inline(always)]
    fn take<const SKIP_BLANK: bool>(&mut self) -> Option<Taken> {
        let bytes = self.input.text.as_bytes();
        let mut at = self.input.pos;
        if SKIP_BLANK {
            at = run_end(bytes, at, vector::blank_run)?;
        }
        let taken = match chunk(bytes, at)? {
            [b'<', b'/'] => self.take_end_tag(at),
            [b'<', _] => self.take_start_tag(at),
            _ if SKIP_BLANK => None,
            _ => self.take_text(at),
        }?;
        self.lane_tokens += 1;
        Some(taken)
    }

    #[inline(always)]
    fn take_text(&mut self, start: usize) -> Option<Taken> {
        let bytes = self.input.text.as_bytes();
        let mut end = start + vector::text_run(chunk(bytes, start)?);
        if !matches!(chunk(bytes, end)?, [b'<', b'/']) {
            end = self.plain_text_end(start, end)?;
        }
        (self.token_start, self.text_end, self.input.pos) = (start, end, end);
        Some(Taken::Text)
    }

    /// Where text ends that needs no rewriting and that no CDATA section continues.
    #[inline(never)]
    fn plain_text_end(&mut self, start: usize, mut end: usize) -> Option<usize> {
        let bytes = self.input.text.as_bytes();
        loop {
            end += vector::long_text_run(bytes.get(end..)?);
            match chunk(bytes, end)? {
                [b'<', next] if !b"!&".contains(next) && end - start < PIECE => return Some(end),
                [b'>', _] if !bytes[..end].ends_with(b"]]") => end += 1,
                _ => {
                    self.plain_until = end;
                    return None;
                }
            }
        }
    }

    #[inline(always)]
    fn take_end_tag(&mut self, start: usize) -> Option<Taken> {
        let spelling = self.names.spellings.get(self.parent as usize)?;
        if !stands_at(spelling, 1, self.input.text.as_bytes(), start + 2) {
            return None;
        }
        (self.token_start, self.input.pos) = (start, start + spelling.text.len() + 3);
        self.close();
        Some(Taken::End)
    }

    #[inline(always)]
    fn take_start_tag(&mut self, start: usize) -> Option<Taken> {
        let bytes = self.input.text.as_bytes();
        let guess = &mut self.guesses.elements[Guesses::slot(self.parent, self.sibling)];
        let (number, spelling, mut at) = element_at(&self.names, guess, bytes, start + 1)?;
        let (name, mut is_plain, mut is_empty) = (spelling.name, self.names.is_plain(spelling), false);
        self.slots.clear();
        if *chunk(bytes, at)? != [b'>'] {
            let attributes = self.scan_attributes(number, start, at)?;
            (at, is_empty) = (attributes.end, attributes.is_empty);
            is_plain &= attributes.are_plain;
        }
        (self.token_start, self.input.pos) = (start, at + 1);
        if !is_plain || self.depth >= self.lane_depth {
            self.scanned = (number, is_empty);
            return Some(Taken::Scanned);
        }
        self.open(number, name, 0);
        if is_empty {
            self.detour = Detour::CloseEmpty;
        }
        Some(Taken::Start)
    }

    /// Fills the slots from the rest of the tag that begins at `start`.
    #[inline(never)]
    pub fn scan_attributes(
        &mut self,
        element: u32,
        start: usize,
        mut at: usize,
    ) -> Option<ScannedAttributes> {
        let bytes = self.input.text.as_bytes();
        self.tags += 1;
        let (mut previous, mut are_plain, mut prefixed) = (0, true, 0_u32);
        loop {
            let name = match after_attribute(bytes, at)? {
                InTag::Name(name) => name,
                InTag::End(at, is_empty) => {
                    // Only prefixed attributes can be spelt differently and still be the same.
                    let (end, are_plain) = (at + usize::from(is_empty), are_plain && prefixed < 2);
                    return (end - start < self.lane_tag_length).then_some(ScannedAttributes {
                        end,
                        is_empty,
                        are_plain,
                    });
                }
            };
            let guess = &mut self.guesses.attributes[Guesses::slot(element, previous)];
            let (spelling, Range { start, end }) = attribute_at(&self.names, guess, bytes, name)?;
            if spelling.last_tag.replace(self.tags) == self.tags {
                return None;
            }
            are_plain &= self.names.is_plain(spelling);
            prefixed += u32::from(spelling.is_prefixed);
            self.slots.push(AttributeSlot {
                name: spelling.name,
                spelling: *guess,
                start,
                end,
                rewritten: false,
            });
            (previous, at) = (*guess, end + 1);
        }
    }
}

pub(super) struct ScannedAttributes {
    /// The tag's `>`.
    pub end: usize,
    pub is_empty: bool,
    pub are_plain: bool,
}

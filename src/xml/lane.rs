//! The fast lane: guesses the next name from what followed last time, and verifies the guess. It
//! takes only tokens that are plainly well-formed and leaves all others untouched.

use super::names::Spelling;
use super::scanner::{Detour, PIECE, Scanner};
use super::vector;
use crate::error::Error;
use crate::pull::{AttributeSlot, Event};

const GUESSES: usize = 2048;

/// The spelling that last came after each pair of surrounding element and previous name.
#[derive(Clone)]
pub(super) struct Guesses {
    elements: [u32; GUESSES],
    attributes: [u32; GUESSES],
}

impl Guesses {
    pub fn new() -> Box<Self> {
        Box::new(Self { elements: [0; GUESSES], attributes: [0; GUESSES] })
    }

    #[inline(always)]
    fn slot(within: u32, after: u32) -> usize {
        (within.wrapping_mul(73).wrapping_add(after)) as usize % GUESSES
    }
}

/// What the lane made of the next token.
pub(super) enum Taken {
    Event(Event),
    /// A start tag is scanned, but its names or attributes need the general treatment.
    StartTag {
        spelling: u32,
        is_empty: bool,
    },
    Nothing,
}

#[inline(always)]
fn chunk<const N: usize>(bytes: &[u8], at: usize) -> Option<&[u8; N]> {
    bytes.get(at..at + N)?.first_chunk()
}

/// Where the run that starts at `at` ends, by a function that measures runs in 16 bytes.
#[inline(always)]
fn run_end(bytes: &[u8], mut at: usize, run: impl Fn(&[u8; 16]) -> usize) -> Option<usize> {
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
fn stands_at(spelling: &Spelling, ending: usize, bytes: &[u8], at: usize) -> bool {
    let Some(input) = chunk(bytes, at) else { return false };
    let equal = vector::common_prefix(input, &spelling.pattern);
    equal >= spelling.text.len() + ending
        || (equal == 32 && long_name_stands_at(spelling, ending, &bytes[at..]))
}

#[inline(never)]
fn long_name_stands_at(spelling: &Spelling, ending: usize, bytes: &[u8]) -> bool {
    let usual: &[u8] = if spelling.role == super::names::Role::Element { b">" } else { b"=\"" };
    bytes
        .strip_prefix(spelling.text.as_bytes())
        .is_some_and(|rest| rest.starts_with(&usual[..ending.min(usual.len())]))
}

impl Scanner {
    /// Moves to the next event. With `SKIP_BLANK`, text of white space alone is passed over.
    #[inline(always)]
    pub fn next<const SKIP_BLANK: bool>(&mut self, reader: &mut dyn std::io::Read) -> Result<Event, Error> {
        let taken = match self.detour {
            Detour::None => self.take::<SKIP_BLANK>().unwrap_or(Taken::Nothing),
            Detour::CloseEmpty => {
                self.detour = Detour::None;
                Taken::Event(self.close())
            }
            _ => Taken::Nothing,
        };
        match taken {
            Taken::Event(event) => {
                self.event = event;
                Ok(event)
            }
            Taken::StartTag { spelling, is_empty } => self.next_after_scan(spelling, is_empty),
            Taken::Nothing => self.next_in_general(reader, SKIP_BLANK),
        }
    }

    /// The lane again, for the general path to try once it has cleared a detour or read more.
    #[inline(never)]
    pub fn try_lane(&mut self, skip_blank: bool) -> Taken {
        if skip_blank { self.take::<true>() } else { self.take::<false>() }.unwrap_or(Taken::Nothing)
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
        Some(Taken::Event(Event::Text))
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
        Some(Taken::Event(self.close()))
    }

    #[inline(always)]
    fn take_start_tag(&mut self, start: usize) -> Option<Taken> {
        let bytes = self.input.text.as_bytes();
        let guess = Guesses::slot(self.parent, self.sibling);
        let mut number = self.guesses.elements[guess];
        let mut spelling = self.names.spellings.get(number as usize)?;
        let mut at = start + 1 + spelling.text.len();
        if !stands_at(spelling, 0, bytes, start + 1) || !matches!(bytes.get(at)?, b'>' | b'/' | ..=b' ') {
            (number, at) = self.look_up(start + 1, true)?;
            self.guesses.elements[guess] = number;
            spelling = self.names.spellings.get(number as usize)?;
        }
        let (name, mut is_plain) = (spelling.name, self.names.is_plain(spelling));
        self.slots.clear();
        let mut is_empty = false;
        if *bytes.get(at)? != b'>' {
            let attributes = self.scan_attributes(number, start, at)?;
            (at, is_empty) = (attributes.end, attributes.is_empty);
            is_plain &= attributes.are_plain;
        }
        (self.token_start, self.input.pos) = (start, at + 1);
        if !is_plain || self.depth >= self.lane_depth {
            return Some(Taken::StartTag { spelling: number, is_empty });
        }
        self.open(number, name, 0);
        if is_empty {
            self.detour = Detour::CloseEmpty;
        }
        Some(Taken::Event(Event::StartElement))
    }

    /// The known spelling at `start`, and where it ends.
    #[inline(never)]
    fn look_up(&self, start: usize, is_element: bool) -> Option<(u32, usize)> {
        let bytes = self.input.text.as_bytes();
        let end = run_end(bytes, start, vector::name_run)?;
        Some((self.names.find(bytes.get(start..end)?, is_element)?, end))
    }

    /// Fills the slots from the rest of the tag that begins at `start`.
    #[inline(always)]
    fn scan_attributes(&mut self, element: u32, start: usize, mut at: usize) -> Option<ScannedAttributes> {
        let bytes = self.input.text.as_bytes();
        self.tags += 1;
        let (mut previous, mut are_plain, mut prefixed) = (0, true, 0_u32);
        let is_empty = loop {
            match *chunk(bytes, at)? {
                [b'>', _] => break false,
                [b'/', b'>'] => break true,
                [..=b' ', b'A'..=0xFF] => at += 1,
                [..=b' ', _] => {
                    at = run_end(bytes, at, vector::blank_run)?;
                    if *bytes.get(at)? < b'A' {
                        continue;
                    }
                }
                _ => return None,
            }
            let guess = Guesses::slot(element, previous);
            let mut number = self.guesses.attributes[guess];
            let guessed = self.names.spellings.get(number as usize)?;
            let end = if stands_at(guessed, 2, bytes, at) {
                at += guessed.text.len() + 2;
                run_end(bytes, at, |chunk| vector::value_run(chunk, b'"'))
                    .filter(|&end| bytes.get(end) == Some(&b'"'))?
            } else {
                (number, at) = self.look_up(at, false)?;
                self.guesses.attributes[guess] = number;
                let &[b'=', quote @ (b'"' | b'\'')] = chunk(bytes, at)? else { return None };
                at += 2;
                run_end(bytes, at, |chunk| vector::value_run(chunk, quote))
                    .filter(|&end| bytes.get(end) == Some(&quote))?
            };
            if std::mem::replace(&mut self.names.spellings.get_mut(number as usize)?.last_tag, self.tags)
                == self.tags
            {
                return None;
            }
            let spelling = &self.names.spellings[number as usize];
            are_plain &= self.names.is_plain(spelling);
            prefixed += u32::from(spelling.is_prefixed);
            self.slots.push(AttributeSlot {
                name: spelling.name,
                spelling: number,
                start: at,
                end,
                rewritten: false,
            });
            (previous, at) = (number, end + 1);
        };
        let end = at + usize::from(is_empty);
        // Only prefixed attributes can be spelt differently and still be the same.
        (end - start < self.lane_tag_length).then_some(ScannedAttributes {
            end,
            is_empty,
            are_plain: are_plain && prefixed < 2,
        })
    }
}

struct ScannedAttributes {
    /// The tag's `>`.
    end: usize,
    is_empty: bool,
    are_plain: bool,
}

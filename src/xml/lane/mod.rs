//! The lane: a shortcut for tags and text that are known to be well-formed. It guesses the next name
//! from what followed last time and verifies the guess. It words no error, and leaves every token
//! that it is unsure of to the plain path. Start at `take_in_lane`.

mod tag;

pub(super) use tag::chunk;
use tag::{Guesses, run_end, scan_start_tag, stands_at};

use super::elements::Element;
use super::holes::character_at;
use super::input::Input;
use super::scanner::{Route, Scanner};
use super::vector::Padded;
use super::{PIECE_LENGTH, vector};
use crate::error::Limit;
use crate::pull::Config;

/// The lane is closed to longer windows, so that its positions can be added to without a check.
const LONGEST_WINDOW: usize = 1 << 31;

/// From this length on, tags cross the window's end often enough to be offered to the lane again.
const LONG_TAG: usize = 2048;

pub(super) struct Lane {
    is_on: bool,
    /// It is on, unless it is suspended.
    is_allowed: bool,
    /// A reference up to this length is within the limit on names.
    longest_reference: usize,
    guesses: Box<Guesses>,
    /// A tag up to this length is within the limits on tags and on attributes.
    longest_tag: usize,
    /// The spelling of the last [`Taken::UnresolvedStartTag`], and whether it was empty.
    unresolved_tag: (u32, bool),
}

impl Lane {
    pub fn new(config: &Config) -> Self {
        let (tag_length, attributes) =
            (config.limits.size(Limit::TagLength), config.limits.size(Limit::Attributes));
        // Tags that hold only a name are not measured.
        let is_on = config.fast_lane
            && tag_length.saturating_sub("</>".len()) >= config.limits.size(Limit::NameLength);
        Self {
            is_on,
            is_allowed: is_on,
            longest_reference: config.limits.size(Limit::NameLength),
            guesses: Guesses::new(),
            longest_tag: tag_length.min(attributes.saturating_mul(r#" a="""#.len())),
            unresolved_tag: (0, false),
        }
    }

    pub fn turn_off(&mut self) {
        (self.is_on, self.is_allowed) = (false, false);
    }

    /// For one document.
    pub fn suspend(&mut self, is_suspended: bool) {
        self.is_on = self.is_allowed && !is_suspended;
    }

    #[inline]
    pub fn can_read(&self, input: &Input) -> bool {
        self.is_on && !input.is_in_entity() && input.padded().len() < LONGEST_WINDOW
    }

    /// Needed whenever spellings get other numbers.
    pub fn forget_guesses(&mut self) {
        self.guesses = Guesses::new();
    }

    pub fn unresolved_tag(&self) -> (u32, bool) {
        self.unresolved_tag
    }
}

/// What the lane made of the next token.
#[derive(Clone, Copy)]
pub(super) enum Taken {
    StartTag,
    EndTag,
    Text,
    /// A start tag that is split into its attributes. The plain path has to open its element.
    UnresolvedStartTag,
}

impl Scanner {
    /// Takes the next token, or uses no input.
    #[inline(always)]
    pub fn take_in_lane<const SKIP_BLANK: bool>(&mut self) -> Option<Taken> {
        let bytes = self.input.padded().as_bytes();
        let mut at = self.input.position();
        if SKIP_BLANK {
            at = run_end(bytes, at, vector::blank_run)?;
        }
        let taken = match chunk(bytes, at)? {
            [b'<', b'/'] => self.take_end_tag(at),
            [b'<', _] => self.take_start_tag(at),
            _ if SKIP_BLANK => None,
            _ => self.take_text(at),
        }?;
        self.counts.lane.add(1);
        Some(taken)
    }

    #[inline(always)]
    fn take_text(&mut self, start: usize) -> Option<Taken> {
        let bytes = self.input.padded().as_bytes();
        let end = start + vector::text_run(chunk(bytes, start)?);
        // What lies above `&` is neither padding nor the `!` of a CDATA section.
        if matches!(chunk(bytes, end)?, [b'<', b'\''..=0xFF]) {
            self.current.begin_in_window(start, end);
            self.input.set_position(end);
        } else {
            self.take_other_text(start, end)?;
        }
        Some(Taken::Text)
    }

    /// Takes text that needs no rewriting, if no CDATA section continues it.
    #[inline(never)]
    fn take_other_text(&mut self, start: usize, from: usize) -> Option<()> {
        let bytes = self.input.padded().as_bytes();
        let end = literal_run_end(bytes, from)?;
        if !ends_text(bytes, end)? || end - start >= PIECE_LENGTH {
            return self.take_rewritten_text(start, end);
        }
        self.current.begin_in_window(start, end);
        self.input.set_position(end);
        Some(())
    }

    /// The same for text with references to characters and CRLF, of which the first is at `end`.
    #[inline(never)]
    fn take_rewritten_text(&mut self, start: usize, mut end: usize) -> Option<()> {
        let (text, bytes) = (self.input.padded(), self.input.padded().as_bytes());
        let mut from = start;
        self.current.begin_in_buffer(start);
        while end - start < PIECE_LENGTH {
            self.current.append(text.get(from..end)?);
            if ends_text(bytes, end)? {
                self.input.set_position(end);
                return Some(());
            }
            let (c, length) = rewritten_at(text, end, &self.lane, self.doctype.reports())?;
            self.current.append_char(c);
            from = end + length;
            end = literal_run_end(bytes, from)?;
        }
        None
    }

    /// Adds to a text event that the plain path has begun, as far as the window and the piece allow. Says
    /// whether it took anything.
    #[inline]
    pub fn continue_text_in_lane(&mut self) -> bool {
        if !self.lane.can_read(&self.input) {
            return false;
        }
        let (text, start) = (self.input.padded(), self.input.position());
        let mut at = start;
        while self.current.appended().len() < PIECE_LENGTH {
            // The end of a piece falls where the plain path puts it.
            let full = text.ceil_char_boundary(at + PIECE_LENGTH - self.current.appended().len());
            let Some(end) = literal_run_end(text.as_bytes(), at) else { break };
            self.current.append(&text[at..end.min(full)]);
            at = end.min(full);
            let Some((c, length)) =
                rewritten_at(text, at, &self.lane, self.doctype.reports()).filter(|_| at < full)
            else {
                break;
            };
            self.current.append_char(c);
            at += length;
        }
        self.input.set_position(at);
        self.counts.lane.add(u64::from(at > start));
        at > start
    }

    #[inline(always)]
    fn take_end_tag(&mut self, start: usize) -> Option<Taken> {
        let spelling = self.names.get_spelling(self.elements.parent_spelling())?;
        if !stands_at(spelling, 1, self.input.padded().as_bytes(), start + 2) {
            return None;
        }
        self.current.set_start(start);
        self.input.set_position(start + spelling.text().len() + 3);
        self.end_element();
        Some(Taken::EndTag)
    }

    #[inline(always)]
    fn take_start_tag(&mut self, start: usize) -> Option<Taken> {
        let Self { input, names, elements, lane, attributes, .. } = self;
        let bytes = input.padded().as_bytes();
        let tag =
            scan_start_tag(bytes, start, lane.longest_tag, names, elements, &mut lane.guesses, attributes)?;
        let taken = if tag.is_resolved && elements.has_room() {
            elements.push(Element { spelling: tag.spelling, name: tag.name, declarations: 0 }, start);
            self.current.set_element_name(tag.name);
            if tag.is_empty {
                self.route = Route::EndOfEmptyElement;
            }
            Taken::StartTag
        } else if names.needs_rebuild() {
            return None;
        } else {
            lane.unresolved_tag = (tag.spelling, tag.is_empty);
            Taken::UnresolvedStartTag
        };
        self.current.set_start(start);
        self.input.set_position(tag.end);
        Some(taken)
    }

    /// Reads the attributes of a start tag that the plain path has made whole, if it is long. Gives
    /// the element's spelling, and whether it is empty.
    #[inline]
    pub fn split_long_tag_in_lane(&mut self, length: usize) -> Option<(u32, bool)> {
        let Self { input, names, elements, lane, attributes, .. } = self;
        if length < LONG_TAG || !lane.can_read(input) {
            return None;
        }
        let (bytes, start) = (input.padded().as_bytes(), input.position());
        let tag =
            scan_start_tag(bytes, start, lane.longest_tag, names, elements, &mut lane.guesses, attributes)?;
        attributes.clear_rewritten();
        Some((tag.spelling, tag.is_empty))
    }
}

/// Where the characters from `at` on end that stand for themselves and are allowed in text.
#[inline(always)]
fn literal_run_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += vector::long_text_run(bytes.get(at..)?);
        if *chunk(bytes, at)? != [b'>'] || bytes[..at].ends_with(b"]]") {
            return Some(at);
        }
        at += 1;
    }
}

/// The character for which the CRLF or the reference at `at` stands, and its length. Under a DTD, a
/// reference to white space may be invalid where white space is not.
#[inline(always)]
fn rewritten_at(text: &str, at: usize, lane: &Lane, has_dtd: bool) -> Option<(char, usize)> {
    match chunk(text.as_bytes(), at)? {
        b"\r\n" => Some(('\n', 2)),
        [b'&', _] => character_at(Padded::new(text), at)
            .filter(|&(c, length)| length <= lane.longest_reference && (c > ' ' || !has_dtd)),
        _ => None,
    }
}

/// Whether markup begins at `at` that is known not to be a CDATA section. An `&` may be padding.
#[inline(always)]
fn ends_text(bytes: &[u8], at: usize) -> Option<bool> {
    Some(match chunk(bytes, at)? {
        [b'<', b'!', next] => *next == b'-',
        [b'<', next, _] => *next != b'&',
        _ => false,
    })
}

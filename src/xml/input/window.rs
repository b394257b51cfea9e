//! The part of the document that is held as text. Lines and columns are counted only when a place is asked
//! for, and in bulk before the window moves on.

use std::cell::Cell;
use std::io::Read;

use super::decoder::{Correction, Decoder};
use super::kept::Kept;
use crate::error::{Error, Excerpt, Location};
use crate::xml::vector::{self, BLOCK, TextBuffer};

/// How far back an excerpt can start.
const EXCERPT_REACH: usize = 2048;
/// What is kept of the text already used.
const LOOKBEHIND: usize = EXCERPT_REACH + 4 * Excerpt::BEFORE;

/// Text being read: the window, or an entity's replacement text.
pub struct Text {
    pub buffer: TextBuffer,
    /// Where the unused text begins.
    pub position: usize,
    pub kept: Kept,
}

impl Text {
    pub fn new(text: &str) -> Self {
        Self { buffer: TextBuffer::new(text), position: 0, kept: Kept::default() }
    }

    fn unpadded(&self) -> &str {
        &self.buffer.padded()[..self.buffer.end()]
    }
}

/// A [`BLOCK`] of the window whose line feeds were counted as it came in.
struct CountedBlock {
    start: usize,
    line_feeds: u16,
}

/// The end of some text that one window has passed, for the excerpts of another that skips it.
#[derive(Default)]
pub(crate) struct Passed {
    text: String,
    corrections: Vec<Correction>,
}

impl Passed {
    /// For text that excerpts are not to show.
    pub fn line_break() -> Self {
        Self { text: "\n".to_owned(), corrections: Vec::new() }
    }

    /// The bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        self.text.len() + size_of_val(&self.corrections[..])
    }
}

/// Fills the window and knows the place of each byte in it.
pub struct Window {
    pub decoder: Decoder,
    /// The last byte whose place was worked out. It only moves forward.
    cursor: Cell<(usize, Location)>,
    corrections: Vec<Correction>,
    blocks: Vec<CountedBlock>,
    /// Past these bytes of the window there is only ASCII, and no CR without its LF.
    ascii_from: usize,
    plain_breaks_from: usize,
    dropped: u64,
}

impl Window {
    pub fn new(is_sequence: bool) -> Self {
        let cursor = Cell::new((0, Location::START));
        Self {
            decoder: Decoder::new(is_sequence),
            cursor,
            corrections: Vec::new(),
            blocks: Vec::new(),
            ascii_from: 0,
            plain_breaks_from: 0,
            dropped: 0,
        }
    }

    /// How many bytes of text have slid out of it.
    #[inline]
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Appends text that does not come from the decoder, so that an error can be placed in it.
    pub fn append(&mut self, text: &mut Text, more: &str) {
        text.buffer.replace_from(text.buffer.end(), more);
        (self.ascii_from, self.plain_breaks_from) = (text.buffer.end(), text.buffer.end());
    }

    /// The last `length` bytes before `text.position`, or as many as an excerpt can need.
    pub fn passed(&self, text: &Text, length: usize) -> Passed {
        let from = text.unpadded().floor_char_boundary(text.position.saturating_sub(length.min(LOOKBEHIND)));
        let first = self.corrections.partition_point(|correction| correction.at <= from);
        let within = self.corrections[first..].iter().take_while(|correction| correction.at <= text.position);
        Passed {
            text: text.unpadded()[from..text.position].to_owned(),
            corrections: within
                .map(|&Correction { at, extra }| Correction { at: at - from, extra })
                .collect(),
        }
    }

    /// Puts `passed` in the place of all from `text.position` on; the next byte lies at `location`.
    pub fn skip(&mut self, text: &mut Text, passed: &Passed, location: Location) {
        let (from, to) = (text.position, text.position + passed.text.len());
        text.buffer.replace_from(from, &passed.text);
        self.blocks.clear();
        self.corrections.truncate(self.corrections.partition_point(|correction| correction.at <= from));
        let moved = |&Correction { at, extra }| Correction { at: at + from, extra };
        self.corrections.extend(passed.corrections.iter().map(moved));
        (text.position, self.ascii_from, self.plain_breaks_from) = (to, to, 0);
        self.cursor.set((to, location));
        self.slide(text);
    }

    /// Drops most of what lies before `text.position`. Places there cannot be asked for afterwards.
    pub fn slide(&mut self, text: &mut Text) {
        if text.position < 2 * LOOKBEHIND {
            return;
        }
        let location = self.locate(text.buffer.padded(), text.position);
        self.decoder.release(location.offset);
        let dropped = text.buffer.drop_before(text.kept.first(text.position).min(text.position - LOOKBEHIND));
        text.kept.note_dropped(dropped);
        self.dropped += dropped as u64;
        text.position -= dropped;
        self.blocks.drain(..self.blocks.partition_point(|block| block.start < dropped));
        self.blocks.iter_mut().for_each(|block| block.start -= dropped);
        self.cursor.set((text.position, location));
        self.ascii_from = self.ascii_from.saturating_sub(dropped);
        self.plain_breaks_from = self.plain_breaks_from.saturating_sub(dropped);
        self.corrections.retain_mut(|correction| {
            correction.at = correction.at.saturating_sub(dropped);
            correction.at > 0
        });
    }

    /// Appends more text, and says whether there was any.
    pub fn extend(&mut self, text: &mut Text, reader: &mut dyn Read) -> Result<bool, Error> {
        let start = text.buffer.end();
        let survey = self.decoder.decode(reader, &mut text.buffer, &mut self.corrections);
        text.buffer.pad();
        let Some(survey) = survey? else { return Ok(false) };
        let counted = (start..).step_by(BLOCK).zip(self.decoder.line_feeds());
        self.blocks.extend(counted.map(|(start, &line_feeds)| CountedBlock { start, line_feeds }));
        if survey.non_ascii {
            self.ascii_from = text.buffer.end();
        }
        if survey.lone_cr {
            self.plain_breaks_from = text.buffer.end();
        }
        Ok(true)
    }

    /// The place of byte `to`, which must not lie before one asked for earlier.
    #[inline(always)]
    pub fn locate(&self, text: &str, to: usize) -> Location {
        let (from, mut location) = self.cursor.get();
        let Some(passed) = text.get(from..to).filter(|passed| !passed.is_empty()) else { return location };
        location.offset = self.offset(text, to);
        let bytes = passed.as_bytes();
        let last_break = if from < self.plain_breaks_from {
            let is_break = |&at: &usize| bytes[at] == b'\n' || text.as_bytes()[from + at + 1] != b'\n';
            memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_break).inspect(|_| location.line += 1).last()
        } else {
            let found =
                if bytes.len() <= BLOCK { vector::line_feeds(bytes) } else { self.line_feeds(bytes, from) };
            found.map(|(count, last)| {
                location.line += count as u64;
                last
            })
        };
        let line_start = last_break.map_or(0, |last| last + 1);
        let columns = if from < self.ascii_from {
            vector::characters(&passed[line_start..])
        } else {
            bytes.len() - line_start
        };
        location.column = columns as u64 + if last_break.is_some() { 1 } else { location.column };
        self.cursor.set((to, location));
        location
    }

    /// How many line feeds there are in `bytes`, which lie at `from`, and where among them the last is.
    #[inline(never)]
    fn line_feeds(&self, bytes: &[u8], from: usize) -> Option<(usize, usize)> {
        let first = self.blocks.partition_point(|block| block.start < from);
        let within =
            self.blocks[first..].iter().take_while(|block| block.start + BLOCK <= from + bytes.len());
        let count_in =
            |part: &[u8]| if part.is_empty() { 0 } else { memchr::memchr_iter(b'\n', part).count() };
        // The last line feed lies before `last_end`.
        let (mut count, mut counted_to, mut last_end) = (0, 0, 0);
        for block in within {
            let start = block.start - from;
            let found = count_in(&bytes[counted_to..start]) + usize::from(block.line_feeds);
            (count, counted_to) = (count + found, start + BLOCK);
            if found > 0 {
                last_end = counted_to;
            }
        }
        match vector::line_feeds(&bytes[counted_to..]) {
            Some((found, last)) => Some((count + found, counted_to + last)),
            None => Some((count, memchr::memrchr(b'\n', &bytes[..last_end])?)),
        }
    }

    /// Whether offsets follow from positions without looking at the text.
    #[inline]
    pub fn is_direct(&self) -> bool {
        self.decoder.encoding().is_utf8() && self.corrections.is_empty()
    }

    /// The offset alone of byte `to`, under the same condition as [`locate`](Self::locate).
    #[inline]
    pub fn offset(&self, text: &str, to: usize) -> u64 {
        let (from, location) = self.cursor.get();
        let width = if self.is_direct() { to.saturating_sub(from) } else { self.width(text, from, to) };
        location.offset + width as u64
    }

    /// The same for any byte of the window.
    pub fn earlier_offset(&self, text: &str, at: usize) -> u64 {
        match self.cursor.get() {
            (from, location) if at < from => {
                location.offset.saturating_sub(self.width(text, at, from) as u64)
            }
            _ => self.offset(text, at),
        }
    }

    fn width(&self, text: &str, from: usize, to: usize) -> usize {
        let first = self.corrections.partition_point(|correction| correction.at <= from);
        let within = self.corrections[first..].iter().take_while(|correction| correction.at <= to);
        let (encoding, text) = (self.decoder.encoding(), text.get(from..to).unwrap_or_default());
        let width = if from < self.ascii_from {
            encoding.width(text)
        } else {
            text.len() * encoding.code_unit().size
        };
        width.saturating_add_signed(within.map(|correction| correction.extra).sum())
    }

    /// Whether more text could lengthen the excerpt of a place that has been reached.
    pub fn cuts_line(&self, text: &Text) -> bool {
        let rest = text.unpadded().get(text.position.max(self.cursor.get().0)..).unwrap_or_default();
        rest.len() <= 4 * Excerpt::AFTER && !rest.contains(['\n', '\r'])
    }

    /// The line around `location`, if that lies shortly before `text.position` or after it.
    pub fn excerpt(&self, text: &Text, location: Location) -> Option<Excerpt> {
        let unpadded = text.unpadded();
        let (mut at, Location { mut offset, .. }) = self.cursor.get();
        if self.is_direct() {
            at = at.checked_sub(usize::try_from(offset.checked_sub(location.offset)?).ok()?)?;
            offset = location.offset;
        }
        while offset > location.offset && at + EXCERPT_REACH > text.position {
            let earlier = unpadded.floor_char_boundary(at.checked_sub(1)?);
            offset = offset.checked_sub(self.width(unpadded, earlier, at) as u64)?;
            at = earlier;
        }
        (offset == location.offset && at + EXCERPT_REACH > text.position)
            .then(|| Excerpt::around(unpadded, at))
    }
}

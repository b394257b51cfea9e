//! Text that is read into place and checked there, which a `String` does not allow.

use super::survey::{BLOCK, Survey, is_legal, survey};

/// Follows the text, so that a wide load never runs out of bytes. Every scan stops at an `&`.
const PADDING: [u8; 48] = [b'&'; 48];

/// Text, and after it either padding or bytes that are about to become text.
pub struct TextBuffer {
    bytes: Vec<u8>,
    /// Where the text ends. It is UTF-8.
    end: usize,
    /// Where the padding ends, or the text while there is none.
    padded_end: usize,
}

impl TextBuffer {
    pub fn new(text: &str) -> Self {
        let bytes = [text.as_bytes(), &PADDING].concat();
        Self { end: text.len(), padded_end: bytes.len(), bytes }
    }

    /// Drops the text, and keeps the memory.
    pub fn emptied(mut self) -> Self {
        self.replace_from(0, "");
        self
    }

    /// The bytes of memory that it holds.
    pub fn capacity(&self) -> usize {
        self.bytes.capacity()
    }

    #[inline(always)]
    pub fn end(&self) -> usize {
        self.end
    }

    /// The text with its padding.
    #[inline(always)]
    pub fn padded(&self) -> &str {
        // SAFETY: `bytes` never shrinks, and holds UTF-8 up to `padded_end`. Only `room` lends any of it
        // out, and that lies further on.
        unsafe { str::from_utf8_unchecked(self.bytes.get_unchecked(..self.padded_end)) }
    }

    /// The `length` bytes after the text. They take the padding's place until [`pad`](Self::pad).
    pub fn room(&mut self, length: usize) -> &mut [u8] {
        self.padded_end = self.end;
        let needed = self.end + length + PADDING.len();
        if self.bytes.len() < needed {
            self.bytes.resize(needed, 0);
        }
        &mut self.bytes[self.end..][..length]
    }

    /// Makes text of the first `length` bytes of the room, as far as they are legal characters. The
    /// number of line feeds in each whole [`BLOCK`] of the new text replaces what `line_feeds` held.
    pub fn accept(&mut self, length: usize, line_feeds: &mut Vec<u16>) -> Survey {
        let mut fresh = &self.bytes[self.end..][..length];
        loop {
            line_feeds.clear();
            line_feeds.reserve(fresh.len() / BLOCK);
            if let Some(survey) = survey(fresh, line_feeds) {
                self.end += fresh.len();
                self.padded_end = self.end;
                return survey;
            }
            let valid = fresh.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            fresh = &fresh[..valid.find(|c| !is_legal(c)).unwrap_or(valid.len())];
        }
    }

    pub fn pad(&mut self) {
        self.room(0);
        self.bytes[self.end..][..PADDING.len()].copy_from_slice(&PADDING);
        self.padded_end = self.end + PADDING.len();
    }

    /// Puts `text` in the place of all from `from` on.
    pub fn replace_from(&mut self, from: usize, text: &str) {
        self.end = self.padded().floor_char_boundary(from.min(self.end));
        self.room(text.len()).copy_from_slice(text.as_bytes());
        self.end += text.len();
        self.pad();
    }

    /// Drops the whole characters before `to`, and gives their length.
    pub fn drop_before(&mut self, to: usize) -> usize {
        let dropped = self.padded().floor_char_boundary(to.min(self.end));
        if dropped > 0 {
            self.bytes.copy_within(dropped..self.padded_end, 0);
        }
        self.end -= dropped;
        self.padded_end -= dropped;
        dropped
    }
}

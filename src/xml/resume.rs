//! What whole-stream jobs need of the source: offsets, and taking up the input at another place.

use std::io::Read;

use super::XmlSource;
use super::input::decoder::DocumentStart;
use super::input::encoding::CodeUnit;
use super::input::window::Passed;
use super::lane::Guesses;
use super::scanner::{Scanner, Stage};
use crate::error::{Limit, Location};
use crate::pull::chars::is_space;

/// How ASCII characters look in the input's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ByteForm {
    /// 1, or 2 for UTF-16, or 4 for UTF-32.
    pub width: usize,
    is_big_endian: bool,
    is_utf8: bool,
    /// The document's offset, modulo `width`.
    phase: u64,
}

impl ByteForm {
    pub const UTF8: Self = Self { width: 1, is_big_endian: false, is_utf8: true, phase: 0 };

    fn unit(self) -> CodeUnit {
        CodeUnit { size: self.width, is_big_endian: self.is_big_endian }
    }

    /// Whether a code unit begins at `offset`.
    pub fn is_aligned(self, offset: u64) -> bool {
        offset % self.width as u64 == self.phase
    }

    /// `text` as the input has it, as far as that is simple to say.
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self.width {
            1 => text.bytes().take_while(|byte| self.is_utf8 || byte.is_ascii()).collect(),
            2 => text.encode_utf16().flat_map(|unit| self.unit().bytes(unit.into())).collect(),
            _ => text.chars().flat_map(|c| self.unit().bytes(c.into())).collect(),
        }
    }

    /// The length of `bytes` without the white space at their end.
    #[inline]
    pub fn trimmed_length(self, bytes: &[u8]) -> usize {
        let is_blank = |unit: &&[u8]| match **unit {
            [byte] => is_space(byte),
            _ => u8::try_from(self.unit().value(unit)).is_ok_and(is_space),
        };
        bytes.len() - self.width * bytes.rchunks_exact(self.width).take_while(is_blank).count()
    }
}

/// A source's state at an end tag, without its input.
pub(crate) struct SourceState(Scanner);

impl Scanner {
    /// With `is_pruned`, the copy knows only the names in use. Bindings that are about to end count
    /// as such, so `owes_unbinding` holds for it too.
    fn without_input(&self, is_pruned: bool) -> Self {
        let mut open = self.open.clone();
        let (names, guesses, sibling) = if is_pruned {
            let numbers = open[1..=self.depth].iter_mut().map(|open| (&mut open.spelling, &mut open.name));
            (self.names.pruned(numbers), Guesses::new(), 0)
        } else {
            (self.names.clone(), self.guesses.clone(), self.sibling)
        };
        let mut copy = Self {
            open,
            names,
            guesses,
            start: self.start.clone(),
            dtd: self.dtd.clone(),
            ..Self::new(self.config.clone())
        };
        (copy.depth, copy.parent, copy.sibling, copy.tags) =
            (self.depth, copy.open[self.depth].spelling, sibling, self.tags);
        (copy.lane_depth, copy.stage, copy.owes_unbinding) =
            (self.lane_depth, self.stage, self.owes_unbinding);
        copy.window.decoder.switch(0, self.start.encoding, self.start.declaration.is_xml11);
        copy
    }
}

impl SourceState {
    /// A source that goes on from this state with other input, which begins at `offset`. Its lines
    /// and columns count from there.
    pub fn resume<R>(&self, reader: R, offset: u64) -> XmlSource<R> {
        let mut scanner = self.0.without_input(false);
        scanner.window.restart(&mut scanner.input, Location { offset, ..Location::START });
        scanner.window.decoder.restart(offset);
        XmlSource { scanner, reader }
    }
}

impl<R: Read> XmlSource<R> {
    pub(crate) fn byte_form(&self) -> ByteForm {
        let DocumentStart { encoding, offset, .. } = self.scanner.start;
        let CodeUnit { size: width, is_big_endian } = encoding.code_unit();
        ByteForm { width, is_big_endian, is_utf8: encoding.is_utf8(), phase: offset % width as u64 }
    }

    /// At the start of a document that is read in another encoding than it claims, the bytes that
    /// should stand for its byte-order mark and declaration.
    pub(crate) fn true_declaration(&self) -> Option<Vec<u8>> {
        self.scanner.config.encoding.as_ref()?;
        let DocumentStart { signature, ref declaration, encoding: actual, .. } = self.scanner.start;
        let claimed = signature.declared(declaration.encoding.as_deref());
        if claimed.is_ok_and(|claimed| claimed == actual) {
            return None;
        }
        let form = self.byte_form();
        let has_mark = form.width > 1 || (signature.mark > 0 && signature.encoding == actual);
        Some(form.encode(&format!(
            r#"{}<?xml version="1.{}" encoding="{}"{}?>"#,
            if has_mark { "\u{FEFF}" } else { "" },
            u8::from(declaration.is_xml11),
            actual.family_name(),
            if declaration.is_standalone { r#" standalone="yes""# } else { "" },
        )))
    }

    /// Whether the meaning of a byte depends on escape sequences far before it.
    pub(crate) fn has_shift_states(&self) -> bool {
        self.scanner.start.encoding.has_shift_states()
    }

    /// Whether a piece of the input can be read with no more than a [`SourceState`]. Entities rule
    /// that out, because their limit depends on all the input before.
    pub(crate) fn can_be_resumed(&self) -> bool {
        !self.scanner.dtd.can_expand() && !self.has_shift_states()
    }

    /// Whether the current event comes from an entity, and so has no bytes of its own.
    #[inline]
    pub(crate) fn is_in_entity(&self) -> bool {
        !self.scanner.entered.is_empty()
    }

    /// At the end of a document, whether it was the last.
    pub(crate) fn is_at_end(&self) -> bool {
        self.scanner.stage == Stage::Done
    }

    /// Where the current event begins.
    #[inline]
    pub(crate) fn start_offset(&self) -> u64 {
        let scanner = &self.scanner;
        if scanner.token_start < scanner.input.end && scanner.window.is_direct() && scanner.entered.is_empty()
        {
            return scanner.window.offset(&scanner.input.text, scanner.token_start);
        }
        scanner.locate(scanner.token_start).offset
    }

    /// Where the current event ends.
    #[inline]
    pub(crate) fn end_offset(&mut self) -> u64 {
        let scanner = &self.scanner;
        if scanner.window.is_direct() && scanner.entered.is_empty() {
            return scanner.window.offset(&scanner.input.text, scanner.input.pos);
        }
        self.end_location().offset
    }

    /// Where the current event ends. It must not be text.
    pub(crate) fn end_location(&mut self) -> Location {
        self.scanner.pin();
        self.scanner.locate(self.scanner.input.pos)
    }

    /// Where the open element at `depth` begins.
    pub(crate) fn open_location(&self, depth: usize) -> Location {
        self.scanner.place_open_elements();
        self.scanner.open.get(depth).map_or(Location::START, |open| open.location.get())
    }

    pub(crate) fn open_offset(&self, depth: usize) -> u64 {
        self.open_location(depth).offset
    }

    /// The state at an end tag, for stacks that may use `memory` bytes each.
    pub(crate) fn state(&mut self, memory: usize) -> SourceState {
        let last_child = self.end_location().offset.saturating_sub(self.open_offset(self.scanner.depth + 1));
        let mut copy = self.scanner.without_input(self.scanner.names.outweighs(last_child));
        copy.config = copy.config.with_limit(Limit::Memory, memory as u64);
        SourceState(copy)
    }

    /// How many bytes of decoded text lie before the current event's end.
    pub(crate) fn text_position(&self) -> u64 {
        self.scanner.window.dropped + self.scanner.input.pos as u64
    }

    /// What excerpts need of the text since an earlier [`text_position`](Self::text_position).
    pub(crate) fn passed_since(&self, position: u64) -> Passed {
        let length = if self.scanner.config.shows_excerpts() { self.text_position() - position } else { 0 };
        self.scanner.window.passed(&self.scanner.input, length as usize)
    }

    /// At an end tag, moves on to the end of a later sibling. The reader has been moved there too.
    pub(crate) fn jump(&mut self, to: Location, passed: &Passed, (lane, all): (u64, u64)) {
        self.end_location();
        let scanner = &mut self.scanner;
        scanner.window.skip(&mut scanner.input, passed, to);
        scanner.window.decoder.restart(to.offset);
        scanner.lane_tokens += lane;
        scanner.general_tokens += all - lane;
    }
}

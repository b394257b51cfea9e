//! What jobs that work on the input's own bytes need to know of its encoding.

use super::decoder::DocumentStart;
use super::encoding::CodeUnit;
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

    /// Appends a byte for each whole code unit of `bytes`, and gives how many of those it has used. ASCII
    /// stays as it is, and all else is above it. The second half of a character looks as it does in UTF-8.
    pub fn narrow(self, bytes: &[u8], units: &mut Vec<u8>) -> usize {
        if self.width == 1 {
            units.extend_from_slice(bytes);
            return bytes.len();
        }
        units.extend(bytes.chunks_exact(self.width).map(|unit| match self.unit().value(unit) {
            value @ ..0x80 => value as u8,
            0xDC00..0xE000 => 0x80,
            0xFEFF => 0xFF,
            value => 0xC0 + (value % 0x3F) as u8,
        }));
        bytes.len() - bytes.len() % self.width
    }

    /// How many characters some [narrowed](Self::narrow) units are. In an East Asian encoding each byte counts.
    pub fn characters(self, units: &[u8]) -> usize {
        let has_halves = self.is_utf8 || self.width > 1;
        units.iter().filter(|unit| !(has_halves && (0x80..0xC0).contains(*unit))).count()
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

impl DocumentStart {
    pub fn byte_form(&self) -> ByteForm {
        let CodeUnit { size: width, is_big_endian } = self.encoding.code_unit();
        ByteForm { width, is_big_endian, is_utf8: self.encoding.is_utf8(), phase: self.offset % width as u64 }
    }

    /// If the document is read in another encoding than it claims, the bytes that should stand for
    /// its byte-order mark and declaration.
    pub fn true_declaration(&self) -> Option<Vec<u8>> {
        let Self { signature, declaration, encoding, .. } = self;
        if signature.declared(declaration.encoding.as_deref()).is_ok_and(|claimed| claimed == *encoding) {
            return None;
        }
        let form = self.byte_form();
        let has_mark = form.width > 1 || (signature.mark > 0 && signature.encoding == *encoding);
        Some(form.encode(&format!(
            r#"{}<?xml version="1.{}" encoding="{}"{}?>"#,
            if has_mark { "\u{FEFF}" } else { "" },
            u8::from(declaration.is_xml11),
            encoding.family_name(),
            if declaration.is_standalone { r#" standalone="yes""# } else { "" },
        )))
    }
}

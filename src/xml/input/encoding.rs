//! The kinds of encoding that are read, and how wide their characters are. `labels` lists them by name.

use super::multi_byte::MultiByte;
use crate::xml::vector::{self, begins_character};

#[derive(Debug)]
pub struct Encoding {
    /// A name under which a declaration gets exactly this encoding, the registered one if it has one.
    pub name: &'static str,
    pub scheme: Scheme,
}

impl PartialEq for Encoding {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

#[derive(Debug)]
pub enum Scheme {
    Utf8,
    /// UTF-16 or UTF-32.
    Wide(CodeUnit),
    SingleByte(UpperHalf),
    MultiByte(MultiByte),
}

/// The bytes that hold an ASCII character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeUnit {
    pub size: usize,
    pub is_big_endian: bool,
}

impl CodeUnit {
    pub const BYTE: Self = Self { size: 1, is_big_endian: false };

    /// The number in `bytes`, which are one unit.
    #[inline]
    pub fn value(self, bytes: &[u8]) -> u32 {
        let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    pub fn bytes(self, value: u32) -> impl Iterator<Item = u8> {
        (0..self.size).map(move |index| {
            value.to_le_bytes()[if self.is_big_endian { self.size - 1 - index } else { index }]
        })
    }
}

/// What the bytes from 0x80 on stand for.
#[derive(Debug)]
pub enum UpperHalf {
    /// US-ASCII.
    Unassigned,
    /// A table of encoding_rs, as it is.
    Table(&'static encoding_rs::Encoding),
    /// The same without the control characters with which browsers fill a Windows code page's holes.
    Windows(&'static encoding_rs::Encoding),
    /// A part of ISO 8859 that browsers read as this Windows code page, with its controls restored.
    IsoWithin(&'static encoding_rs::Encoding),
    Dos(&'static [char; 128]),
    DosWithHoles(&'static [Option<char>; 128]),
}

impl UpperHalf {
    pub fn characters(&self) -> impl Iterator<Item = Option<char>> {
        let look_up = |table: &'static encoding_rs::Encoding, byte: u8| {
            table.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next()
        };
        let is_printable = |c: &char| *c >= '\u{A0}';
        let character = move |byte: u8| match *self {
            Self::Unassigned => None,
            Self::IsoWithin(_) if byte < 0xA0 => Some(char::from(byte)),
            Self::Table(table) | Self::IsoWithin(table) => look_up(table, byte),
            Self::Windows(table) => look_up(table, byte).filter(is_printable),
            Self::Dos(table) => Some(table[usize::from(byte - 0x80)]).filter(is_printable),
            Self::DosWithHoles(table) => table[usize::from(byte - 0x80)].filter(is_printable),
        };
        (0x80..=0xFF).map(character)
    }
}

impl Encoding {
    #[inline]
    pub fn is_utf8(&self) -> bool {
        matches!(self.scheme, Scheme::Utf8)
    }

    pub fn code_unit(&self) -> CodeUnit {
        if let Scheme::Wide(unit) = self.scheme { unit } else { CodeUnit::BYTE }
    }

    /// The name without a byte order, as it is declared after a byte-order mark.
    pub fn family_name(&self) -> &'static str {
        match self.code_unit().size {
            2 => "UTF-16",
            4 => "UTF-32",
            _ => self.name,
        }
    }

    /// Whether the meaning of a byte depends on escape sequences far before it.
    pub fn has_shift_states(&self) -> bool {
        matches!(&self.scheme, Scheme::MultiByte(multi) if !multi.table.is_ascii_compatible())
    }

    /// Whether input that is all ASCII is its own text.
    pub fn keeps_ascii(&self) -> bool {
        self.code_unit().size == 1 && !self.has_shift_states()
    }

    /// The input bytes behind `text`. A multi-byte legacy encoding is taken to have two for each character
    /// beyond ASCII, which the decoder's corrections put right.
    pub fn width(&self, text: &str) -> usize {
        let characters_and = |least_lead: u8| {
            vector::weigh(text.as_bytes(), move |byte| {
                u8::from(begins_character(byte)) + u8::from(byte >= least_lead)
            })
        };
        match self.scheme {
            Scheme::Utf8 => text.len(),
            Scheme::MultiByte(_) => characters_and(0xC0),
            Scheme::Wide(CodeUnit { size: 2, .. }) => 2 * characters_and(0xF0),
            Scheme::SingleByte(_) | Scheme::Wide(_) => self.code_unit().size * vector::characters(text),
        }
    }
}

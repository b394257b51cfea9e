//! The kinds of encoding that are read, and how each becomes UTF-8. `labels` lists them by name.

use encoding_rs::DecoderResult;

use super::multi_byte::MultiByte;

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
    pub fn characters(&self) -> Vec<Option<char>> {
        let look_up = |table: &'static encoding_rs::Encoding, byte: u8| {
            table.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next()
        };
        let is_printable = |c: &char| *c >= '\u{A0}';
        let character = |byte: u8| match *self {
            Self::Unassigned => None,
            Self::IsoWithin(_) if byte < 0xA0 => Some(char::from(byte)),
            Self::Table(table) | Self::IsoWithin(table) => look_up(table, byte),
            Self::Windows(table) => look_up(table, byte).filter(is_printable),
            Self::Dos(table) => Some(table[usize::from(byte - 0x80)]).filter(is_printable),
            Self::DosWithHoles(table) => table[usize::from(byte - 0x80)].filter(is_printable),
        };
        (0x80..=0xFF).map(character).collect()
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

    /// The input bytes behind `text`. For a multi-byte legacy encoding it is the length in UTF-8,
    /// which the decoder's corrections put right.
    pub fn width(&self, text: &str) -> usize {
        match self.scheme {
            Scheme::Utf8 | Scheme::MultiByte(_) => text.len(),
            Scheme::SingleByte(_) => text.chars().count(),
            Scheme::Wide(CodeUnit { size: 2, .. }) => {
                2 * (text.chars().count() + text.bytes().filter(|&byte| byte >= 0xF0).count())
            }
            Scheme::Wide(CodeUnit { size, .. }) => size * text.chars().count(),
        }
    }
}

// Each of these appends the whole characters with which `raw` begins. It gives the number of bytes
// used, and whether malformed ones follow.

pub fn from_utf8(raw: &[u8], text: &mut String) -> (usize, bool) {
    // Leaving out a cut character at the end saves validating the rest twice.
    let lead = raw
        .iter()
        .rev()
        .take(3)
        .position(|&byte| byte >= 0xC0)
        .map(|back| (back + 1, raw[raw.len() - 1 - back]));
    let cut = lead.filter(|&(have, byte)| have < byte.leading_ones() as usize).map_or(0, |(have, _)| have);
    if let Ok(valid) = simdutf8::basic::from_utf8(&raw[..raw.len() - cut]) {
        text.push_str(valid);
        let is_malformed =
            str::from_utf8(&raw[valid.len()..]).is_err_and(|error| error.error_len().is_some());
        return (valid.len(), is_malformed);
    }
    let valid = raw.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    text.push_str(valid);
    (valid.len(), true)
}

pub fn from_utf16(raw: &[u8], unit: CodeUnit, text: &mut String) -> (usize, bool) {
    let mut pairs = raw.as_chunks::<2>().0;
    if let Some((last, whole)) = pairs.split_last()
        && (0xD800..0xDC00).contains(&unit.value(last))
    {
        pairs = whole;
    }
    let table = if unit.is_big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let (start, whole) = (text.len(), pairs.as_flattened());
    text.reserve(2 * whole.len() + 16);
    match table.new_decoder_without_bom_handling().decode_to_string_without_replacement(whole, text, true).0 {
        DecoderResult::InputEmpty => (whole.len(), false),
        _ => (2 * text[start..].encode_utf16().count(), true),
    }
}

pub fn from_utf32(raw: &[u8], unit: CodeUnit, text: &mut String) -> (usize, bool) {
    let units = raw.as_chunks::<4>().0;
    for (index, bytes) in units.iter().enumerate() {
        let Some(c) = char::from_u32(unit.value(bytes)) else { return (4 * index, true) };
        text.push(c);
    }
    (4 * units.len(), false)
}

pub fn from_single_bytes(raw: &[u8], upper_half: &[Option<char>], text: &mut String) -> (usize, bool) {
    let mut used = 0;
    loop {
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(&raw[used..]);
        text.push_str(simdutf8::basic::from_utf8(&raw[used..][..ascii]).unwrap_or_default());
        used += ascii;
        while let Some(index) = raw.get(used).and_then(|byte| byte.checked_sub(0x80)) {
            let Some(c) = upper_half[usize::from(index)] else { return (used, true) };
            text.push(c);
            used += 1;
        }
        if used == raw.len() {
            return (used, false);
        }
    }
}

//! Turns bytes into UTF-8 in the room after the window's text, where they are checked afterwards.
//!
//! Each `from_` function writes the whole characters with which `raw` begins. It gives the number of bytes
//! used, and whether malformed ones follow.

use encoding_rs::DecoderResult;

use super::encoding::CodeUnit;

/// Where UTF-8 is written.
pub struct Output<'a> {
    pub bytes: &'a mut [u8],
    pub length: usize,
    /// The position of the first byte in the window.
    pub start: usize,
}

/// A character of up to three bytes as one word, which is written at once. The fourth byte is its length.
#[derive(Clone, Copy)]
pub struct ShortCharacter([u8; 4]);

impl ShortCharacter {
    pub const NONE: Self = Self([0; 4]);

    pub fn new(c: char) -> Self {
        let mut bytes = [0; 4];
        match c.encode_utf8(&mut bytes).len() {
            4 => Self::NONE,
            length => Self([bytes[0], bytes[1], bytes[2], length as u8]),
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0[3].into()
    }
}

impl Output<'_> {
    /// The room that so many bytes of any encoding can need, with some to spare for wide writes.
    pub fn room_for(raw: usize) -> usize {
        3 * raw + 64
    }

    /// The position of the next byte in the window.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.start + self.length
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    #[inline(always)]
    pub fn push_short(&mut self, character: ShortCharacter) {
        self.bytes[self.length..self.length + 4].copy_from_slice(&character.0);
        self.length += character.len();
    }

    /// Writes the ASCII with which `raw` begins, and gives the rest.
    #[inline(always)]
    pub fn push_ascii<'r>(&mut self, mut raw: &'r [u8]) -> &'r [u8] {
        while let Some(chunk) = raw.first_chunk::<16>() {
            self.bytes[self.length..self.length + 16].copy_from_slice(chunk);
            let beyond = u128::from_le_bytes(*chunk) & u128::from_le_bytes([0x80; 16]);
            if beyond != 0 {
                let length = beyond.trailing_zeros() as usize / 8;
                self.length += length;
                return &raw[length..];
            }
            (self.length, raw) = (self.length + 16, &raw[16..]);
        }
        while let [byte @ 0..0x80, rest @ ..] = raw {
            self.bytes[self.length] = *byte;
            (self.length, raw) = (self.length + 1, rest);
        }
        raw
    }

    /// Runs `work` on a copy, whose fields can stay in registers.
    #[inline(always)]
    pub fn locally<T>(&mut self, work: impl FnOnce(&mut Output<'_>) -> T) -> T {
        let mut copy = Output { bytes: &mut *self.bytes, ..*self };
        let result = work(&mut copy);
        self.length = copy.length;
        result
    }
}

/// The length of UTF-8 without a character that is cut at its end.
pub fn uncut_length(raw: &[u8]) -> usize {
    let is_cut = |&at: &usize| {
        str::from_utf8(&raw[at..]).is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (raw.len().saturating_sub(3)..raw.len()).find(is_cut).unwrap_or(raw.len())
}

/// Malformed bytes are left to the check.
pub fn from_utf8(raw: &[u8], output: &mut Output<'_>) -> (usize, bool) {
    let length = uncut_length(raw);
    output.push(&raw[..length]);
    (length, false)
}

pub fn from_utf16(raw: &[u8], unit: CodeUnit, output: &mut Output<'_>) -> (usize, bool) {
    let mut pairs = raw.as_chunks::<2>().0;
    if let Some((last, whole)) = pairs.split_last()
        && (0xD800..0xDC00).contains(&unit.value(last))
    {
        pairs = whole;
    }
    let table = if unit.is_big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let (whole, room) = (pairs.as_flattened(), &mut output.bytes[output.length..]);
    let (result, _, written) =
        table.new_decoder_without_bom_handling().decode_to_utf8_without_replacement(whole, room, true);
    output.length += written;
    match result {
        DecoderResult::InputEmpty => (whole.len(), false),
        _ => (2 * String::from_utf8_lossy(&room[..written]).encode_utf16().count(), true),
    }
}

pub fn from_utf32(raw: &[u8], unit: CodeUnit, output: &mut Output<'_>) -> (usize, bool) {
    let units = raw.as_chunks::<4>().0;
    for (index, &bytes) in units.iter().enumerate() {
        let code = if unit.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
        let Some(c) = char::from_u32(code) else { return (4 * index, true) };
        output.length += c.encode_utf8(&mut output.bytes[output.length..]).len();
    }
    (4 * units.len(), false)
}

pub fn from_single_bytes(
    raw: &[u8],
    upper_half: &[ShortCharacter],
    output: &mut Output<'_>,
) -> (usize, bool) {
    output.locally(|output| {
        let mut rest = raw;
        while !rest.is_empty() {
            rest = output.push_ascii(rest);
            while let [byte @ 0x80..=0xFF, after @ ..] = rest {
                match upper_half.get(usize::from(byte - 0x80)) {
                    Some(&character) if character.len() > 0 => output.push_short(character),
                    _ => return (raw.len() - rest.len(), true),
                }
                rest = after;
            }
        }
        (raw.len(), false)
    })
}

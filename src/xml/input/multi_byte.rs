//! The East Asian encodings. encoding_rs, like browsers, reads a registered encoding as a vendor's
//! variant of it; this module puts the differences right.

use std::ops::RangeInclusive;

use encoding_rs::{BIG5_INIT, DecoderResult, EUC_JP, EUC_KR_INIT, Encoding, GBK_INIT, SHIFT_JIS_INIT};

use super::decoder::Correction;
use super::transcode::{Output, ShortCharacter};

#[derive(Debug)]
pub struct MultiByte {
    pub table: &'static Encoding,
    pub subset: Option<Subset>,
    /// Six characters are those of JIS X 0208, and not the look-alikes that Windows reads.
    follows_jis: bool,
}

/// The ranges of a registered encoding within a larger table. XML §4.3.3 makes bytes outside the
/// declared encoding an error.
#[derive(Debug)]
pub struct Subset {
    /// A name under which all of the table is read.
    pub superset: &'static str,
    /// The bytes beyond ASCII that are characters by themselves, and those that begin a pair.
    singles: Option<RangeInclusive<u8>>,
    leads: &'static [RangeInclusive<u8>],
    least_trail: u8,
}

pub const GB2312: MultiByte = MultiByte::part(
    &GBK_INIT,
    Subset { superset: "GB18030", singles: None, leads: &[0xA1..=0xA9, 0xB0..=0xF7], least_trail: 0xA1 },
);
pub const GBK: MultiByte = MultiByte::part(
    &GBK_INIT,
    Subset { superset: "GB18030", singles: Some(0x80..=0x80), leads: &[0x81..=0xFE], least_trail: 0x40 },
);
pub const EUC_KR: MultiByte = MultiByte::part(
    &EUC_KR_INIT,
    Subset { superset: "windows-949", singles: None, leads: &[0xA1..=0xFE], least_trail: 0xA1 },
);
pub const BIG5: MultiByte = MultiByte::part(
    &BIG5_INIT,
    Subset { superset: "Big5-HKSCS", singles: None, leads: &[0xA1..=0xF9], least_trail: 0x40 },
);
pub const SHIFT_JIS: MultiByte = MultiByte {
    subset: Some(Subset {
        superset: "windows-31j",
        singles: Some(0xA1..=0xDF),
        leads: &[0x81..=0x84, 0x88..=0x9F, 0xE0..=0xEA],
        least_trail: 0x40,
    }),
    ..MultiByte::jis(&SHIFT_JIS_INIT)
};

impl MultiByte {
    pub const fn whole(table: &'static Encoding) -> Self {
        Self { table, subset: None, follows_jis: false }
    }

    pub const fn jis(table: &'static Encoding) -> Self {
        Self { table, subset: None, follows_jis: true }
    }

    const fn part(table: &'static Encoding, subset: Subset) -> Self {
        Self { table, subset: Some(subset), follows_jis: false }
    }
}

impl Subset {
    /// Whether the character with which `bytes` begin is in range. `None` if it is cut.
    fn admits(&self, bytes: &[u8]) -> Option<bool> {
        match bytes {
            [0..0x80, ..] => Some(true),
            [byte, ..] if self.singles.as_ref().is_some_and(|singles| singles.contains(byte)) => Some(true),
            [lead, ..] if !self.leads.iter().any(|leads| leads.contains(lead)) => Some(false),
            _ => bytes.get(1).map(|&trail| trail >= self.least_trail),
        }
    }
}

/// The characters of one or two bytes that have been decoded before.
struct Known {
    /// By the first byte, which lies beyond ASCII.
    singles: [ShortCharacter; 128],
    /// By the first byte and then the second. A row is made when its first character is met.
    pairs: [Option<Box<[ShortCharacter; 256]>>; 128],
}

impl Known {
    fn learn(&mut self, bytes: &[u8], character: ShortCharacter) {
        match *bytes {
            [byte @ 0x80..=0xFF] => self.singles[usize::from(byte - 0x80)] = character,
            [lead @ 0x80..=0xFF, trail] => {
                let row = &mut self.pairs[usize::from(lead - 0x80)];
                row.get_or_insert_with(|| Box::new([ShortCharacter::NONE; 256]))[usize::from(trail)] =
                    character;
            }
            _ => {}
        }
    }

    /// Writes the ASCII and the known characters with which `raw` begins, and gives the rest.
    fn decode<'r>(
        &self,
        mut raw: &'r [u8],
        output: &mut Output<'_>,
        corrections: &mut Vec<Correction>,
    ) -> &'r [u8] {
        output.locally(|output| {
            loop {
                match raw {
                    [] => return raw,
                    [0..0x80, ..] => raw = output.push_ascii(raw),
                    [lead, trail, rest @ ..] if let Some(row) = &self.pairs[usize::from(lead & 0x7F)] => {
                        let character = row[usize::from(*trail)];
                        if character.len() == 0 {
                            return raw;
                        }
                        output.push_short(character);
                        raw = rest;
                    }
                    [byte, rest @ ..] => {
                        let character = self.singles[usize::from(byte & 0x7F)];
                        if character.len() == 0 {
                            return raw;
                        }
                        output.push_short(character);
                        corrections.push(Correction { at: output.position(), extra: -1 });
                        raw = rest;
                    }
                }
            }
        })
    }
}

pub struct MultiByteDecoder {
    encoding: &'static MultiByte,
    decoder: encoding_rs::Decoder,
    /// How many bytes it has taken since it last gave a character.
    unfinished: usize,
    /// Absent if the meaning of bytes depends on escape sequences.
    known: Option<Box<Known>>,
}

impl MultiByteDecoder {
    pub fn new(encoding: &'static MultiByte) -> Self {
        let known = || Box::new(Known { singles: [ShortCharacter::NONE; 128], pairs: [const { None }; 128] });
        Self {
            encoding,
            decoder: encoding.table.new_decoder_without_bom_handling(),
            unfinished: 0,
            known: encoding.table.is_ascii_compatible().then(known),
        }
    }

    /// Whether it is between two characters.
    pub fn is_idle(&self) -> bool {
        self.unfinished == 0
    }

    /// Gets ready for bytes that do not follow the last.
    pub fn restart(&mut self) {
        (self.decoder, self.unfinished) = (self.encoding.table.new_decoder_without_bom_handling(), 0);
    }

    /// Gives the number of bytes used, and whether malformed ones follow. A character that is not yet
    /// known goes through encoding_rs a byte at a time, which shows how wide it is.
    pub fn decode(
        &mut self,
        raw: &[u8],
        output: &mut Output<'_>,
        corrections: &mut Vec<Correction>,
    ) -> (usize, bool) {
        let (mut used, mut buffer) = (0, [0; 32]);
        loop {
            if let Some(known) = self.known.as_ref().filter(|_| self.unfinished == 0) {
                used = raw.len() - known.decode(&raw[used..], output, corrections).len();
                match self.encoding.subset.as_ref().map_or(Some(true), |subset| subset.admits(&raw[used..])) {
                    Some(true) => {}
                    admitted => return (used, admitted.is_some()),
                }
            }
            let Some(byte) = raw.get(used..=used) else { return (used, false) };
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(byte, &mut buffer, false);
            let decoded = self.as_registered(str::from_utf8(&buffer[..written]).unwrap_or_default());
            // The bytes of an unfinished character count from within it, past its first byte.
            let at = output.position() + 1;
            output.push(decoded.as_bytes());
            if result != DecoderResult::InputEmpty {
                return (used, true);
            }
            used += read;
            let extra = read as isize - decoded.chars().map(|c| 2 - isize::from(c.is_ascii())).sum::<isize>();
            let earlier = corrections.pop_if(|last| last.at == at).map_or(0, |last| last.extra);
            corrections.extend(Some(Correction { at, extra: earlier + extra }).filter(|sum| sum.extra != 0));
            self.unfinished += read;
            if written > 0 {
                if let (Some(known), Ok(c @ '\u{80}'..)) = (&mut self.known, decoded.parse())
                    && let Some(start) = used.checked_sub(self.unfinished)
                {
                    known.learn(&raw[start..used], ShortCharacter::new(c));
                }
                self.unfinished = 0;
            }
        }
    }

    fn as_registered<'t>(&self, character: &'t str) -> &'t str {
        // Three bytes of EUC-JP are from JIS X 0212, which has a tilde of its own.
        if !self.encoding.follows_jis || (self.encoding.table == EUC_JP && self.unfinished == 2) {
            return character;
        }
        match character {
            "\u{FF5E}" => "\u{301C}", // Wave dash
            "\u{FF0D}" => "\u{2212}", // Minus sign
            "\u{2225}" => "\u{2016}", // Double vertical line
            "\u{FFE0}" => "¢",
            "\u{FFE1}" => "£",
            "\u{FFE2}" => "¬",
            other => other,
        }
    }

    /// Whether the input may end here.
    pub fn finish(mut self) -> bool {
        self.decoder.decode_to_utf8_without_replacement(&[], &mut [0; 16], true).0
            == DecoderResult::InputEmpty
    }
}

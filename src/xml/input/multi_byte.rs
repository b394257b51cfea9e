//! The East Asian encodings. encoding_rs, like browsers, reads a registered encoding as a vendor's
//! variant of it; this module puts the differences right.

use std::ops::RangeInclusive;

use encoding_rs::{BIG5_INIT, DecoderResult, EUC_JP, EUC_KR_INIT, Encoding, GBK_INIT, SHIFT_JIS_INIT};

use super::decoder::Correction;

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
    /// The length of the whole characters in range that `bytes` begin with, and whether one out of
    /// range follows.
    fn measure(&self, bytes: &[u8]) -> (usize, bool) {
        let mut used = 0;
        loop {
            used += Encoding::ascii_valid_up_to(&bytes[used..]);
            used += match &bytes[used..] {
                [byte, ..] if self.singles.as_ref().is_some_and(|singles| singles.contains(byte)) => 1,
                [lead, ..] if !self.leads.iter().any(|leads| leads.contains(lead)) => return (used, true),
                [] | [_] => return (used, false),
                [_, trail, ..] if *trail < self.least_trail => return (used, true),
                _ => 2,
            };
        }
    }
}

pub struct MultiByteDecoder {
    encoding: &'static MultiByte,
    decoder: encoding_rs::Decoder,
    /// How many bytes it has taken since it last gave a character.
    unfinished: usize,
}

impl MultiByteDecoder {
    pub fn new(encoding: &'static MultiByte) -> Self {
        Self { encoding, decoder: encoding.table.new_decoder_without_bom_handling(), unfinished: 0 }
    }

    /// Gives the number of bytes used, and whether malformed ones follow. It goes a character at a
    /// time outside runs of ASCII, to keep offsets exact.
    pub fn decode(
        &mut self,
        raw: &[u8],
        text: &mut String,
        corrections: &mut Vec<Correction>,
    ) -> (usize, bool) {
        let (length, is_outside) =
            self.encoding.subset.as_ref().map_or((raw.len(), false), |subset| subset.measure(raw));
        let is_ascii_compatible = self.encoding.table.is_ascii_compatible();
        let (mut used, mut output) = (0, [0; 32]);
        while used < length {
            if is_ascii_compatible && self.unfinished == 0 && raw[used].is_ascii() {
                let ascii = Encoding::ascii_valid_up_to(&raw[used..length]);
                text.push_str(simdutf8::basic::from_utf8(&raw[used..][..ascii]).unwrap_or_default());
                used += ascii;
                continue;
            }
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(&raw[used..=used], &mut output, false);
            let decoded = self.as_registered(str::from_utf8(&output[..written]).unwrap_or_default());
            text.push_str(decoded);
            if result != DecoderResult::InputEmpty {
                return (used, true);
            }
            used += read;
            self.unfinished = if written == 0 { self.unfinished + read } else { 0 };
            if read != decoded.len() {
                // The bytes of an unfinished character count from its end, which is past its first byte.
                let (at, extra) =
                    (text.len() + usize::from(written == 0), read as isize - decoded.len() as isize);
                match corrections.last_mut() {
                    Some(last) if last.at == at => last.extra += extra,
                    _ => corrections.push(Correction { at, extra }),
                }
            }
        }
        (used, is_outside)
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

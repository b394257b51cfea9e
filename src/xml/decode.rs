//! Turns bytes into checked text. Bad bytes and illegal characters end the text, and their error
//! waits until all before them is used, so results do not depend on how the input is split.

use std::io::{self, Read};

use encoding_rs::DecoderResult;

use super::Flaw;
use super::declaration::{Declaration, starts_declaration};
use super::encoding::{Encoding, Signature};
use super::vector::{self, Survey};
use crate::error::{Error, Limit};
use crate::pull::Config;

const READ_SIZE: usize = 64 << 10;

/// From this byte of the text on, offsets in the input are greater by `extra`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Correction {
    pub at: usize,
    pub extra: isize,
}

pub(super) struct Decoder {
    pub signature: Signature,
    pub encoding: Encoding,
    pub is_xml11: bool,
    pub bytes_read: u64,
    /// A bit for each recent read that was large.
    large_reads: u8,
    raw: Vec<u8>,
    /// `raw[..filled]` has been read but not decoded.
    filled: usize,
    has_unseen: bool,
    at_end: bool,
    /// A final CR is held back, so that the text never ends inside a line break.
    holds_cr: bool,
    upper_half: Vec<Option<char>>,
    legacy: Option<encoding_rs::Decoder>,
    fault: Option<String>,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            signature: Signature { encoding: Encoding::Utf8, mark: 0 },
            encoding: Encoding::Utf8,
            is_xml11: false,
            bytes_read: 0,
            large_reads: 0,
            raw: Vec::new(),
            filled: 0,
            has_unseen: false,
            at_end: false,
            holds_cr: false,
            upper_half: Vec::new(),
            legacy: None,
            fault: None,
        }
    }

    /// Reads as far as the end of the declaration, and settles the encoding. A flaw comes with the
    /// text in which it is placed.
    pub fn begin(&mut self, reader: &mut dyn Read, config: &Config) -> Result<Declaration, (Flaw, String)> {
        let mut head = String::new();
        self.read_declaration(reader, config, &mut head).map_err(|flaw| (flaw, head))
    }

    fn read_declaration(
        &mut self,
        reader: &mut dyn Read,
        config: &Config,
        head: &mut String,
    ) -> Result<Declaration, Flaw> {
        let at_start = |error| Flaw { at: 0, error };
        while self.filled < 4 && self.read(reader).map_err(at_start)? {}
        self.signature = Signature::read(&self.raw[..self.filled]).map_err(at_start)?;
        let mut at = self.signature.mark;
        let step = self.signature.encoding.width("<");
        while !head.ends_with('>') && (head.len() <= 5 || starts_declaration(head.as_bytes())) {
            while self.filled < at + step && self.read(reader).map_err(at_start)? {}
            match (self.signature.encoding, self.raw[..self.filled].get(at..at + step)) {
                (Encoding::Utf16 { big_endian: true }, Some(&[0, byte]))
                | (Encoding::Utf16 { big_endian: false }, Some(&[byte, 0]))
                | (_, Some(&[byte])) => head.push(char::from(byte)),
                _ => break,
            }
            at += step;
            if head.len() > config.limits.size(Limit::TagLength).max(6) {
                return Err(at_start(Error::limit(Limit::TagLength, &config.limits)));
            }
        }
        let declaration = if starts_declaration(head.as_bytes()) {
            Declaration::parse(head)?
        } else {
            Declaration::default()
        };
        let encoding = self.encoding_under(&declaration, config).map_err(at_start)?;
        self.adopt(encoding, declaration.is_xml11);
        self.consume(self.signature.mark);
        self.has_unseen = true;
        Ok(declaration)
    }

    pub fn encoding_under(&self, declaration: &Declaration, config: &Config) -> Result<Encoding, Error> {
        match (&config.encoding, &declaration.encoding) {
            (Some(label), _) => self.signature.forced(label),
            (None, Some(label)) => self.signature.declared(label),
            (None, None) => self.signature.undeclared(),
        }
    }

    pub fn adopt(&mut self, encoding: Encoding, is_xml11: bool) {
        (self.encoding, self.is_xml11, self.legacy) = (encoding, is_xml11, encoding.legacy_decoder());
        match encoding {
            Encoding::Ascii => self.upper_half = vec![None; 128],
            Encoding::Single { table, is_iso } => {
                // encoding_rs fills the holes in Windows code pages with control characters.
                let is_hole = |c: &char| *c < '\u{A0}' && table.name().starts_with("windows-");
                let decode = |byte: u8| match byte {
                    0x80..0xA0 if is_iso => Some(char::from(byte)),
                    _ => table
                        .decode_without_bom_handling_and_without_replacement(&[byte])?
                        .chars()
                        .find(|c| !is_hole(c)),
                };
                self.upper_half = (0x80..=0xFF).map(decode).collect();
            }
            _ => {}
        }
    }

    /// Whether the input comes in bulk, so that another read is unlikely to wait.
    pub fn is_flowing(&self) -> bool {
        self.large_reads & 0b11 != 0
    }

    /// Forgets what was read ahead, because the reader has moved to `offset`.
    pub fn restart(&mut self, offset: u64) {
        (self.filled, self.bytes_read, self.fault) = (0, offset, None);
        (self.has_unseen, self.at_end, self.holds_cr) = (false, false, false);
        self.legacy = self.encoding.legacy_decoder();
    }

    /// Appends at least one character to `text` and says what they hold, or gives `None` at the end.
    pub fn decode(
        &mut self,
        reader: &mut dyn Read,
        text: &mut String,
        corrections: &mut Vec<Correction>,
    ) -> Result<Option<Survey>, Error> {
        let start = text.len();
        while text.len() == start {
            if let Some(fault) = &self.fault {
                return Err(Error::not_well_formed(fault.clone()));
            }
            if !std::mem::take(&mut self.has_unseen)
                && !self.read(reader)?
                && self.filled == 0
                && !self.holds_cr
            {
                return match self.finish_legacy() {
                    true => Ok(None),
                    false => Err(Error::not_well_formed("the input ends in the middle of a character")),
                };
            }
            if std::mem::take(&mut self.holds_cr) {
                text.push('\r');
            }
            self.transcode(text, corrections);
            if self.is_xml11 {
                self.apply_xml11(text, start, corrections);
            }
            if text[start..].ends_with('\r') && self.fault.is_none() && !self.at_end {
                self.holds_cr = text.pop().is_some();
            }
            let survey = vector::survey(&text.as_bytes()[start..]);
            if survey.suspect {
                self.cut_at_illegal(text, start);
            }
            if text.len() > start {
                return Ok(Some(survey));
            }
        }
        Ok(None)
    }

    fn read(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if self.raw.len() < self.filled + READ_SIZE / 2 {
            self.raw.resize(self.filled + READ_SIZE, 0);
        }
        while !self.at_end {
            let room = &mut self.raw[self.filled..];
            match reader.read(room) {
                Ok(0) => self.at_end = true,
                Ok(count) => {
                    let count = count.min(room.len());
                    self.filled += count;
                    self.bytes_read += count as u64;
                    self.large_reads = self.large_reads << 1 | u8::from(count >= 4096);
                    return Ok(true);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read the input", error)),
            }
        }
        Ok(false)
    }

    fn consume(&mut self, count: usize) {
        self.raw.copy_within(count..self.filled, 0);
        self.filled -= count;
    }

    /// Decodes all whole characters in hand.
    fn transcode(&mut self, text: &mut String, corrections: &mut Vec<Correction>) {
        let raw = &self.raw[..self.filled];
        let (used, is_malformed) = match (self.encoding, &mut self.legacy) {
            (Encoding::Utf8, _) => from_utf8(raw, text),
            (Encoding::Utf16 { big_endian }, _) => from_utf16(raw, big_endian, text),
            (Encoding::Multi(_), Some(decoder)) => from_legacy(raw, decoder, text, corrections),
            (Encoding::Subset(subset), Some(decoder)) => {
                let (length, is_outside) = subset.measure(raw);
                let (used, is_malformed) = from_legacy(&raw[..length], decoder, text, corrections);
                (used, is_malformed || is_outside)
            }
            _ => from_single_bytes(raw, &self.upper_half, text),
        };
        if is_malformed {
            let name = self.encoding.name();
            self.fault = Some(match self.encoding {
                Encoding::Utf8 | Encoding::Ascii => format!(
                    "byte 0x{:02X} is not valid {name}; the file was probably saved in another encoding, such as \
                     Latin-1 or windows-1252: declare that, or name it with --encoding",
                    raw[used]
                ),
                Encoding::Subset(subset) => format!(
                    "these bytes are not valid {name}; if the file is in {}, declare that, or name it with --encoding",
                    subset.superset
                ),
                _ => format!("these bytes are not valid {name}; --encoding can name the right encoding"),
            });
        } else if self.at_end && used < raw.len() {
            self.fault = Some("the input ends in the middle of a character".to_owned());
        }
        self.consume(used);
    }

    fn finish_legacy(&mut self) -> bool {
        self.legacy.take().is_none_or(|mut decoder| {
            decoder.decode_to_utf8_without_replacement(&[], &mut [0; 16], true).0 == DecoderResult::InputEmpty
        })
    }

    /// XML 1.1 §2.2 and §2.11: NEL and LS end lines, and further controls need a reference.
    fn apply_xml11(&mut self, text: &mut String, start: usize, corrections: &mut Vec<Correction>) {
        if !text[start..].contains(|c| matches!(c, '\u{7F}'..='\u{9F}' | '\u{2028}')) {
            return;
        }
        let fresh = text.split_off(start);
        let later = corrections.partition_point(|correction| correction.at <= start);
        let mut later = corrections.split_off(later).into_iter().peekable();
        for (at, c) in fresh.char_indices() {
            match c {
                '\u{85}' | '\u{2028}' => {
                    if c == '\u{2028}' && text[start..].ends_with('\r') {
                        text.pop();
                        text.push('\n');
                    }
                    text.push('\n');
                    let extra = self.encoding.width(c.encode_utf8(&mut [0; 4])) - self.encoding.width("\n");
                    corrections.push(Correction { at: text.len(), extra: extra as isize });
                }
                '\u{7F}'..='\u{9F}' => return self.fault = Some(illegal(c, true)),
                _ => text.push(c),
            }
            while let Some(moved) = later.next_if(|next| next.at <= start + at + c.len_utf8()) {
                corrections.push(Correction { at: text.len(), ..moved });
            }
        }
    }

    /// XML §2.2.
    fn cut_at_illegal(&mut self, text: &mut String, start: usize) {
        let is_control = |byte: u8| (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
        let bytes = &text.as_bytes()[start..];
        let any_control = bytes.iter().fold(false, |any, &byte| any | is_control(byte));
        let control = if any_control { bytes.iter().position(|&byte| is_control(byte)) } else { None };
        let reserved =
            memchr::memchr_iter(0xEF, bytes).find(|&at| matches!(bytes[at + 1..], [0xBF, 0xBE | 0xBF, ..]));
        if let Some(at) = control.into_iter().chain(reserved).min() {
            self.fault = text[start + at..].chars().next().map(|c| illegal(c, self.is_xml11));
            self.holds_cr = false;
            text.truncate(start + at);
        }
    }
}

fn illegal(c: char, is_xml11: bool) -> String {
    let code = u32::from(c);
    match c {
        '\0' => "a NUL character is not allowed in XML; is this binary data, or UTF-16 without its mark?"
            .to_owned(),
        '\u{1}'..='\u{9F}' if is_xml11 => {
            format!("the control character U+{code:04X} must be written as &#{code};")
        }
        '\u{1}'..='\u{1F}' => format!("the control character U+{code:04X} is not allowed in XML"),
        _ => format!("the character U+{code:04X} is not allowed in XML"),
    }
}

// Each of these gives the number of bytes used, and whether malformed ones follow.

fn from_utf8(raw: &[u8], text: &mut String) -> (usize, bool) {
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

fn from_utf16(raw: &[u8], big_endian: bool, text: &mut String) -> (usize, bool) {
    let unit =
        |pair: &[u8; 2]| if big_endian { u16::from_be_bytes(*pair) } else { u16::from_le_bytes(*pair) };
    let mut pairs = raw.as_chunks().0;
    if let Some((_, whole)) = pairs.split_last().filter(|(last, _)| (0xD800..0xDC00).contains(&unit(last))) {
        pairs = whole;
    }
    let table = if big_endian { encoding_rs::UTF_16BE } else { encoding_rs::UTF_16LE };
    let (start, whole) = (text.len(), pairs.as_flattened());
    text.reserve(2 * whole.len() + 16);
    match table.new_decoder_without_bom_handling().decode_to_string_without_replacement(whole, text, true).0 {
        DecoderResult::InputEmpty => (whole.len(), false),
        _ => (Encoding::Utf16 { big_endian }.width(&text[start..]), true),
    }
}

fn from_single_bytes(raw: &[u8], upper_half: &[Option<char>], text: &mut String) -> (usize, bool) {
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

/// Goes a character at a time outside runs of ASCII, to keep offsets exact.
fn from_legacy(
    raw: &[u8],
    decoder: &mut encoding_rs::Decoder,
    text: &mut String,
    corrections: &mut Vec<Correction>,
) -> (usize, bool) {
    let (mut used, mut output) = (0, [0; 256]);
    let mut is_between = false;
    while used < raw.len() {
        let most = (raw.len() - used).min(64);
        let run = if is_between { encoding_rs::Encoding::ascii_valid_up_to(&raw[used..][..most]) } else { 0 };
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(&raw[used..][..run.max(1)], &mut output, false);
        text.push_str(str::from_utf8(&output[..written]).unwrap_or_default());
        if result != DecoderResult::InputEmpty {
            return (used, true);
        }
        used += read;
        is_between = written > 0 && decoder.encoding().is_ascii_compatible();
        if read != written {
            // The bytes of an unfinished character count from its end, which is past its first byte.
            let (at, extra) = (text.len() + usize::from(written == 0), read as isize - written as isize);
            match corrections.last_mut() {
                Some(last) if last.at == at => last.extra += extra,
                _ => corrections.push(Correction { at, extra }),
            }
        }
    }
    (used, false)
}

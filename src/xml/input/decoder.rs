//! Turns bytes into checked text. Bad bytes and illegal characters end the text, and their error
//! waits until all before them is used, so results do not depend on how the input is split.

use std::io::Read;

use smallvec::SmallVec;

use super::declaration::{Declaration, starts_declaration, starts_document};
use super::encoding::{CodeUnit, Encoding, Scheme, UpperHalf};
use super::multi_byte::{MultiByte, MultiByteDecoder};
use super::raw::RawBytes;
use super::signature::{Signature, archive_reach};
use super::transcode::{self, Output, ShortCharacter};
use crate::error::{Error, Limit};
use crate::pull::Config;
use crate::xml::ErrorAt;
use crate::xml::vector::{self, Survey, TextBuffer};

/// How many bytes are decoded at first after the encoding has changed. The amount doubles from
/// there, so short documents in changing encodings do not each decode all that was read ahead.
const FIRST_BATCH: u64 = 512;
/// The room for a batch's text is three times its size.
const LARGEST_BATCH: u64 = 64 << 10;

const CUT_CHARACTER: &str = "the input ends in the middle of a character";

/// From this byte of the text on, offsets in the input are greater by `extra`.
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    pub at: usize,
    pub extra: isize,
}

/// How a document begins, and so how it is to be read.
#[derive(Clone, Debug)]
pub struct DocumentStart {
    pub offset: u64,
    pub signature: Signature,
    pub declaration: Declaration,
    pub encoding: &'static Encoding,
}

impl Default for DocumentStart {
    fn default() -> Self {
        let signature = Signature::unmarked_utf8();
        Self { offset: 0, signature, declaration: Declaration::default(), encoding: signature.encoding }
    }
}

pub struct Decoder {
    raw: RawBytes,
    encoding: &'static Encoding,
    is_xml11: bool,
    /// Decoded bytes are kept until they are released, since a further document may begin in them.
    keeps_decoded: bool,
    /// The offsets up to which bytes have been decoded, and looked at. A cut character lies between.
    decoded_to: u64,
    examined_to: u64,
    batch: u64,
    /// A final CR is held back, so that the text never ends inside a line break.
    holds_cr: bool,
    /// Whether the text last decoded was all ASCII, so that the next probably is.
    was_ascii: bool,
    line_feeds: Vec<u16>,
    upper_half: Vec<ShortCharacter>,
    multi_byte: Option<MultiByteDecoder>,
    fault: Option<String>,
}

impl Decoder {
    /// Between two inputs: the memory that it reads into.
    pub fn raw_buffer_mut(&mut self) -> &mut Vec<u8> {
        self.raw.buffer_mut()
    }

    pub fn new(is_sequence: bool) -> Self {
        Self {
            raw: RawBytes::default(),
            encoding: Signature::unmarked_utf8().encoding,
            is_xml11: false,
            keeps_decoded: is_sequence,
            decoded_to: 0,
            examined_to: 0,
            batch: LARGEST_BATCH,
            holds_cr: false,
            was_ascii: true,
            line_feeds: Vec::new(),
            upper_half: Vec::new(),
            multi_byte: None,
            fault: None,
        }
    }

    #[inline]
    pub fn encoding(&self) -> &'static Encoding {
        self.encoding
    }

    #[inline]
    pub fn bytes_read(&self) -> u64 {
        self.raw.end()
    }

    /// Whether the input comes in bulk, so that another read is unlikely to wait.
    pub fn is_flowing(&self) -> bool {
        self.raw.is_flowing()
    }

    /// Reads the byte-order mark and declaration at `offset`, from the bytes themselves. `head` is
    /// left with the declaration's text, in which an error is placed.
    pub fn read_start(
        &mut self,
        reader: &mut dyn Read,
        offset: u64,
        config: &Config,
        parse: fn(&str) -> Result<Declaration, ErrorAt>,
        head: &mut String,
    ) -> Result<DocumentStart, (Signature, ErrorAt)> {
        let at_start = |error| ErrorAt { at: 0, error };
        let signature = self
            .signature_at(reader, offset)
            .map_err(|error| (Signature::unmarked_utf8(), at_start(error)))?;
        let mut read = || {
            let (unit, mut next) = (signature.encoding.code_unit(), offset + signature.mark as u64);
            while !head.ends_with('>')
                && (head.len() <= 5 || starts_declaration(head.as_bytes()))
                && let Some(byte) = self.narrow_at(reader, next, unit).map_err(at_start)?
            {
                head.push(char::from(byte));
                next += unit.size as u64;
                if head.len() > config.limits.size(Limit::TagLength).max(6) {
                    return Err(at_start(Error::limit(Limit::TagLength, &config.limits)));
                }
            }
            let is_declared = starts_declaration(head.as_bytes());
            let declaration = if is_declared { parse(head)? } else { Declaration::default() };
            let encoding = match &config.encoding {
                Some(label) => signature.forced(label),
                None => signature.declared(declaration.encoding.as_deref()),
            };
            Ok(DocumentStart { offset, signature, encoding: encoding.map_err(at_start)?, declaration })
        };
        read().map_err(|error| (signature, error))
    }

    fn signature_at(&mut self, reader: &mut dyn Read, offset: u64) -> Result<Signature, Error> {
        let reach = archive_reach(self.raw.peek(reader, offset, Signature::LENGTH)?);
        Signature::read(self.raw.peek(reader, offset, reach)?, (offset > 0).then_some(self.encoding))
    }

    /// The code unit at `offset`, if there is one and it fits a byte.
    fn narrow_at(&mut self, reader: &mut dyn Read, offset: u64, unit: CodeUnit) -> Result<Option<u8>, Error> {
        let bytes = self.raw.peek(reader, offset, unit.size)?;
        Ok(u8::try_from(unit.value(bytes)).ok().filter(|_| bytes.len() == unit.size))
    }

    /// Where a further document of a sequence begins, if one does at `offset`. The bytes decide,
    /// since what has been made of them in the last document's encoding may be wrong.
    pub fn further_document_at(
        &mut self,
        reader: &mut dyn Read,
        mut offset: u64,
    ) -> Result<Option<u64>, Error> {
        const TO_ASCII: &[u8] = b"\x1B(B";
        if self.encoding.has_shift_states() && self.raw.peek(reader, offset, TO_ASCII.len())? == TO_ASCII {
            offset += TO_ASCII.len() as u64;
        }
        let signature = match self.signature_at(reader, offset) {
            Err(error) if error.io_error().is_some() => return Err(error),
            Ok(signature) if signature.mark == 0 => signature,
            _ => return Ok(Some(offset)),
        };
        let (unit, mut head) = (signature.encoding.code_unit(), SmallVec::<[u8; 16]>::new());
        loop {
            let next = self.narrow_at(reader, offset + (head.len() * unit.size) as u64, unit)?;
            head.extend(next);
            if let Some(answer) = starts_document(&head, next.is_none()) {
                return Ok(answer.then_some(offset));
            }
        }
    }

    /// Whether a document that begins so is being decoded rightly already.
    pub fn suits(&self, start: &DocumentStart) -> bool {
        self.encoding == start.encoding
            && self.is_xml11 == start.declaration.is_xml11
            && start.signature.mark == 0
            && !self.encoding.has_shift_states()
    }

    /// Decodes afresh from `offset`, whose bytes have not been released.
    pub fn switch(&mut self, offset: u64, encoding: &'static Encoding, is_xml11: bool) {
        if self.examined_to > offset {
            self.batch = FIRST_BATCH;
        }
        if let Scheme::SingleByte(upper_half) = &encoding.scheme
            && self.encoding != encoding
        {
            self.upper_half = upper_half
                .characters()
                .map(|c| c.map_or(ShortCharacter::NONE, ShortCharacter::new))
                .collect();
        }
        if self.encoding != encoding {
            self.multi_byte = None;
        }
        (self.encoding, self.is_xml11) = (encoding, is_xml11);
        self.decode_from(offset);
    }

    /// Forgets what was read ahead, because the reader has moved to `offset`.
    pub fn restart(&mut self, offset: u64) {
        self.raw.restart(offset);
        self.decode_from(offset);
    }

    fn decode_from(&mut self, offset: u64) {
        (self.decoded_to, self.examined_to, self.holds_cr, self.fault) = (offset, offset, false, None);
        if let Scheme::MultiByte(multi_byte) = &self.encoding.scheme {
            self.multi_byte.get_or_insert_with(|| MultiByteDecoder::new(multi_byte)).restart();
        }
    }

    /// No document can begin before `offset` any more.
    pub fn release(&mut self, offset: u64) {
        self.raw.release(offset.min(self.decoded_to));
    }

    /// The number of line feeds in each whole block of the text last decoded.
    pub fn line_feeds(&self) -> &[u16] {
        &self.line_feeds
    }

    /// Appends at least one character to `text` and says what they hold, or gives `None` at the end.
    /// The text is left without its padding.
    pub fn decode(
        &mut self,
        reader: &mut dyn Read,
        text: &mut TextBuffer,
        corrections: &mut Vec<Correction>,
    ) -> Result<Option<Survey>, Error> {
        let start = text.end();
        loop {
            if let Some(fault) = &self.fault {
                return Err(Error::not_well_formed(fault.clone()));
            }
            let mut length = if self.can_read_in_place() {
                let Some(length) = self.read_in_place(reader, text)? else { continue };
                length
            } else if self.examined_to < self.raw.end()
                || self.raw.read(reader)?
                || self.decoded_to < self.raw.end()
                || self.holds_cr
            {
                self.transcode(text, corrections)
            } else if self.multi_byte.take().is_none_or(MultiByteDecoder::finish) {
                return Ok(None);
            } else {
                self.fault = Some(CUT_CHARACTER.to_owned());
                continue;
            };
            if self.is_xml11 {
                length = self.apply_xml11(text.room(length), start, corrections);
            }
            self.holds_cr =
                text.room(length).ends_with(b"\r") && self.fault.is_none() && !self.has_examined_all();
            length -= usize::from(self.holds_cr);
            let survey = text.accept(length, &mut self.line_feeds);
            let refused = start + length - text.end();
            if let Some(chunk) = text.room(refused).utf8_chunks().next() {
                self.fault = Some(match chunk.valid().chars().next() {
                    Some(c) => illegal(c, self.is_xml11),
                    None => malformed(self.encoding, chunk.invalid()[0]),
                });
            }
            if text.end() > start {
                self.was_ascii = !survey.non_ascii;
                return Ok(Some(survey));
            }
        }
    }

    fn has_examined_all(&self) -> bool {
        self.raw.is_exhausted() && self.examined_to == self.raw.end()
    }

    /// Whether more bytes are needed, and they are likely to be their own text.
    fn can_read_in_place(&self) -> bool {
        let is_between_characters = || {
            self.decoded_to == self.examined_to
                && self.multi_byte.as_ref().is_none_or(MultiByteDecoder::is_idle)
        };
        self.examined_to == self.raw.end()
            && !self.raw.is_exhausted()
            && !self.keeps_decoded
            && (self.encoding.is_utf8()
                || (self.was_ascii && self.encoding.keeps_ascii() && is_between_characters()))
    }

    /// Reads into the room after `text`, and gives the length of the whole characters there. `None`
    /// leaves all to be transcoded.
    fn read_in_place(
        &mut self,
        reader: &mut dyn Read,
        text: &mut TextBuffer,
    ) -> Result<Option<usize>, Error> {
        let (held, cut) = (usize::from(self.holds_cr), self.raw.get(self.decoded_to..self.examined_to));
        let before = held + cut.len();
        let room = text.room(before + self.raw.read_size());
        room[..held].fill(b'\r');
        room[held..before].copy_from_slice(cut);
        let count = self.raw.read_into(reader, &mut room[before..])?;
        let fresh = &room[held..before + count];
        if count == 0 || !(self.encoding.is_utf8() || vector::is_ascii(fresh)) {
            self.raw.hold_only(fresh);
            return Ok(None);
        }
        let used = transcode::uncut_length(fresh);
        self.raw.hold_only(&fresh[used..]);
        (self.decoded_to, self.examined_to) = (self.decoded_to + used as u64, self.raw.end());
        Ok(Some(held + used))
    }

    /// Writes the whole characters of the next batch to the room after `text`, and gives their length.
    fn transcode(&mut self, text: &mut TextBuffer, corrections: &mut Vec<Correction>) -> usize {
        self.examined_to = self.raw.end().min(self.examined_to + self.batch);
        self.batch = LARGEST_BATCH.min(2 * self.batch);
        let raw = self.raw.get(self.decoded_to..self.examined_to);
        let room = if self.encoding.is_utf8() { 1 + raw.len() } else { Output::room_for(raw.len()) };
        let output = &mut Output { start: text.end(), bytes: text.room(room), length: 0 };
        if self.holds_cr {
            output.push(b"\r");
        }
        let (used, is_malformed) = match (&self.encoding.scheme, &mut self.multi_byte) {
            (_, Some(decoder)) => decoder.decode(raw, output, corrections),
            (Scheme::Wide(unit @ CodeUnit { size: 2, .. }), _) => transcode::from_utf16(raw, *unit, output),
            (Scheme::Wide(unit), _) => transcode::from_utf32(raw, *unit, output),
            (Scheme::SingleByte(_), _) => transcode::from_single_bytes(raw, &self.upper_half, output),
            _ => transcode::from_utf8(raw, output),
        };
        if is_malformed {
            self.fault = Some(malformed(self.encoding, raw[used]));
        } else if self.has_examined_all() && used < raw.len() {
            self.fault = Some(CUT_CHARACTER.to_owned());
        }
        self.decoded_to += used as u64;
        if !self.keeps_decoded {
            self.raw.release(self.decoded_to);
        }
        output.length
    }

    /// XML 1.1 §2.2 and §2.11: NEL and LS end lines, and further controls need a reference. Rewrites
    /// `fresh`, which lies at `start` in the window, and gives its new length.
    fn apply_xml11(&mut self, fresh: &mut [u8], start: usize, corrections: &mut Vec<Correction>) -> usize {
        let later = corrections.partition_point(|correction| correction.at <= start);
        let mut later = corrections.split_off(later).into_iter().peekable();
        let (mut read, mut written) = (0, 0);
        loop {
            let special = memchr::memchr3_iter(0x7F, 0xC2, 0xE2, &fresh[read..]).find_map(|distance| {
                match fresh[read + distance..] {
                    [code @ 0x7F, ..] | [0xC2, code @ 0x80..=0x9F, ..] => Some((distance, char::from(code))),
                    [0xE2, 0x80, 0xA8, ..] => Some((distance, '\u{2028}')),
                    _ => None,
                }
            });
            let (length, removed) =
                (special.map_or(fresh.len() - read, |(distance, _)| distance), read - written);
            if removed > 0 {
                fresh.copy_within(read..read + length, written);
            }
            (read, written) = (read + length, written + length);
            // One that lies within the next character stays there.
            while let Some(next) = later.next_if(|next| next.at <= start + read + 1) {
                corrections.push(Correction { at: next.at - removed, ..next });
            }
            let Some((_, c)) = special else { return written };
            if !matches!(c, '\u{85}' | '\u{2028}') {
                self.fault = Some(illegal(c, true));
                return written;
            }
            if c == '\u{2028}' && fresh[..written].ends_with(b"\r") {
                fresh[written - 1] = b'\n';
            }
            fresh[written] = b'\n';
            (read, written) = (read + c.len_utf8(), written + 1);
            let extra = self.encoding.width(c.encode_utf8(&mut [0; 4])) - self.encoding.width("\n");
            corrections.push(Correction { at: start + written, extra: extra as isize });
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

fn malformed(encoding: &Encoding, byte: u8) -> String {
    let name = encoding.family_name();
    match &encoding.scheme {
        Scheme::Utf8 | Scheme::SingleByte(UpperHalf::Unassigned) => format!(
            "byte 0x{byte:02X} is not valid {name}; the file was probably saved in another encoding, such as \
             Latin-1 or windows-1252: declare that, or name it with Config::with_encoding"
        ),
        Scheme::MultiByte(MultiByte { subset: Some(subset), .. }) => format!(
            "these bytes are not valid {name}; if the file is in {}, declare that, or name it with Config::with_encoding",
            subset.superset
        ),
        _ => format!("these bytes are not valid {name}; Config::with_encoding can name the right encoding"),
    }
}

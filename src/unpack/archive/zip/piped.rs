//! A zip archive that cannot seek, read by the headers of its members. The directory comes last, and has
//! to agree with them.

use std::hash::{DefaultHasher, Hasher};
use std::io::{Cursor, Read};
use std::mem;

use super::local::{self, LocalHeader, number, outline};
use super::packing::{Digest, Packing, WRONG_DIGEST, compression};
use crate::unpack::archive::stream::{Header, Sequential, read_counted};
use crate::unpack::buffer::Buffer;
use crate::unpack::compression::{Compression, Decoder, Deflate, skip_padding};
use crate::unpack::fault::{Fault, pass_over, require};

/// §4.3.9 to §4.3.16
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
const DIGITAL_SIGNATURE: &[u8] = b"PK\x05\x05";
const ZIP64_END: &[u8] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8] = b"PK\x06\x07";
const END: &[u8] = b"PK\x05\x06";
/// §8.5.4: the archive might have been split, but was not.
const UNSPLIT: &[u8] = b"PK00";

pub struct Piped {
    input: Buffer,
    current: Current,
    /// The sum of the marks of the members so far, less those of the directory's entries.
    balance: u64,
}

/// The last entry.
enum Current {
    /// So many of its bytes are unread. They are given as they are.
    Counted(u64),
    /// Its checksum and sizes follow it, so it is unpacked here.
    Described(Box<Described>),
}

struct Described {
    header: LocalHeader,
    /// The position of its first byte.
    start: u64,
    source: Source,
    found: Digest,
}

enum Source {
    /// With the number of unread bytes.
    Stored(u64),
    /// The decoder is gone at the stream's end.
    Deflated(Option<Deflate>, Cursor<Vec<u8>>),
    /// As stored, but we cannot unpack it.
    Unreadable(u64),
}

impl Piped {
    pub fn new(input: Buffer) -> Self {
        Self { input, current: Current::Counted(0), balance: 0 }
    }

    fn signature(&mut self) -> Result<[u8; 4], Fault> {
        require(&mut self.input, 4)?;
        self.input.unread().first_chunk().copied().ok_or(Fault::CutShort)
    }

    /// `None` for a folder.
    fn begin(&mut self, header: LocalHeader) -> Result<Option<Header>, Fault> {
        let entry = header.entry(true);
        let LocalHeader { flags, method, checksum, packed_size, size, .. } = header;
        if !header.has_descriptor() {
            self.balance = self.balance.wrapping_add(mark(&header.name, checksum));
            self.current = Current::Counted(packed_size);
            let packing = Packing::new(flags, method, checksum, size).map(Some);
            return Ok(entry.map(|entry| Header { entry, size: Some(packed_size), packing }));
        }
        // Folders and empty files show their end at once, by a descriptor of zeros.
        require(&mut self.input, 16)?;
        let is_empty =
            self.input.unread().strip_prefix(DESCRIPTOR).is_some_and(|rest| rest.starts_with(&[0; 12]));
        let has_size = (packed_size > 0 && packed_size != u64::from(u32::MAX)) || is_empty;
        let packed_size = if is_empty { 0 } else { packed_size };
        let name = entry.as_ref().map_or("", |entry| &entry.name);
        let needs_a_file = || {
            Fault::Needs(format!(
                "to be read from a file, not from a pipe or another archive: the header of \"{name}\" lacks its size or checksum"
            ))
        };
        let (source, packing) = match compression(flags, method) {
            Ok(Some(Compression::Deflate)) if !is_empty => {
                (Source::Deflated(Some(Deflate::raw()), Cursor::default()), Ok(None))
            }
            Err(fault) if !has_size => return Err(fault),
            _ if !has_size => return Err(needs_a_file()),
            Ok(compression) if compression.is_none() || is_empty => (Source::Stored(packed_size), Ok(None)),
            other => (Source::Unreadable(packed_size), Err(other.err().unwrap_or_else(needs_a_file))),
        };
        let start = self.input.position();
        self.current =
            Current::Described(Box::new(Described { header, start, source, found: Digest::default() }));
        Ok(entry.map(|entry| Header { entry, size: None, packing }))
    }

    /// Reads the directory and the records that end the archive.
    fn close(&mut self) -> Result<(), Fault> {
        loop {
            let signature = self.signature()?;
            // The size of the fixed part, and where in it the lengths of the other parts are.
            let (fixed, lengths): (usize, &[(usize, usize)]) = match &signature[..] {
                DIRECTORY_ENTRY => (46, &[(28, 30), (30, 32), (32, 34)]),
                DIGITAL_SIGNATURE => (6, &[(4, 6)]),
                ZIP64_END => (12, &[(4, 12)]),
                ZIP64_LOCATOR => (20, &[]),
                END => (22, &[(20, 22)]),
                _ => return Err(Fault::corrupt("a header is missing")),
            };
            require(&mut self.input, fixed)?;
            let field = |input: &Buffer, (start, end)| number(&input.unread()[start..end]);
            let rest: u64 = lengths.iter().map(|&place| field(&self.input, place)).sum();
            if signature == DIRECTORY_ENTRY {
                let name_end = fixed + field(&self.input, lengths[0]) as usize;
                require(&mut self.input, name_end)?;
                let listed = mark(&self.input.unread()[fixed..name_end], field(&self.input, (16, 20)) as u32);
                self.balance = self.balance.wrapping_sub(listed);
            }
            self.input.consume(fixed);
            pass_over(&mut self.input, rest)?;
            if signature == END {
                break;
            }
        }
        skip_padding(&mut self.input)?;
        match self.balance {
            _ if self.input.wait_for(1)? => Err(Fault::TRAILING_DATA),
            0 => Ok(()),
            _ => Err(Fault::corrupt("its directory does not agree with its members")),
        }
    }
}

/// Stands for a member. The directory may list them in another order.
fn mark(name: &[u8], checksum: u32) -> u64 {
    let mut hasher = DefaultHasher::new();
    outline(name).for_each(|byte| hasher.write_u8(byte));
    hasher.write_u32(checksum);
    hasher.finish()
}

impl Described {
    fn read(&mut self, input: &mut Buffer, buffer: &mut [u8]) -> Result<usize, Fault> {
        let count = match &mut self.source {
            Source::Stored(left) | Source::Unreadable(left) => read_counted(input, left, buffer)?,
            Source::Deflated(decoder, output) => loop {
                let count = output.read(buffer)?;
                let Some(deflate) = decoder.as_mut().filter(|_| count == 0) else { break count };
                output.set_position(0);
                output.get_mut().clear();
                if !deflate.step(input, output.get_mut())? {
                    *decoder = None;
                }
            },
        };
        self.found.add(&buffer[..count]);
        Ok(count)
    }

    /// Reads the descriptor (§4.3.9), and gives the checksum in it. It may lack its signature, and writers
    /// disagree on when its sizes have eight bytes, so the form that fits is taken.
    fn close(&self, input: &mut Buffer) -> Result<u32, Fault> {
        let packed_size = input.position() - self.start;
        // The archive's last record is still to come, so this asks for no more than there is.
        require(input, DESCRIPTOR.len() + 4 + 2 * 8 + 2)?;
        let widths = if self.header.is_zip64 { [8, 4] } else { [4, 8] };
        for (signature, width) in
            [DESCRIPTOR, b""].into_iter().flat_map(|signature| widths.map(|width| (signature, width)))
        {
            let Some(bytes) = input.unread().strip_prefix(signature) else { continue };
            let (checksum, sizes) =
                (number(&bytes[..4]) as u32, [0, 1].map(|at| number(&bytes[4 + at * width..][..width])));
            let is_right = matches!(self.source, Source::Unreadable(_))
                || (checksum, sizes[1]) == (self.found.checksum(), self.found.size);
            if is_right && sizes[0] == packed_size && bytes[4 + 2 * width..].starts_with(b"PK") {
                input.consume(signature.len() + 4 + 2 * width);
                return Ok(checksum);
            }
        }
        Err(WRONG_DIGEST)
    }
}

impl Sequential for Piped {
    fn name(&self) -> &'static str {
        "zip"
    }

    fn next_header(&mut self) -> Result<Option<Header>, Fault> {
        loop {
            if let Current::Described(_) = self.current {
                let mut scrap = [0; 16 << 10];
                while self.read_body(&mut scrap)? > 0 {}
            }
            if let Current::Counted(left) = &mut self.current {
                pass_over(&mut self.input, mem::take(left))?;
            }
            if self.input.position() == 0 && [DESCRIPTOR, UNSPLIT].contains(&&self.signature()?[..]) {
                self.input.consume(4);
            }
            if self.signature()? != local::SIGNATURE {
                return self.close().map(|()| None);
            }
            let header = LocalHeader::read(&mut self.input)?;
            if let Some(header) = self.begin(header)? {
                return Ok(Some(header));
            }
        }
    }

    fn read_body(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        let member = match &mut self.current {
            Current::Counted(left) => return read_counted(&mut self.input, left, buffer),
            Current::Described(member) => member,
        };
        let count = member.read(&mut self.input, buffer)?;
        if count == 0 {
            self.balance =
                self.balance.wrapping_add(mark(&member.header.name, member.close(&mut self.input)?));
            self.current = Current::Counted(0);
        }
        Ok(count)
    }
}

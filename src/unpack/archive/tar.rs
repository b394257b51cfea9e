//! tar archives: V7, ustar, pax and GNU's. The `tar` crate reads a header's fields. Its own way through an
//! archive cannot move between threads, and takes one that is cut between two members for whole.

use std::io::Read;
use std::mem;

use tar::{EntryType, GnuExtSparseHeader, Header as Fields};

use super::body::Entry;
use super::stream::{Header, Sequential, read_counted};
use crate::unpack::buffer::Buffer;
use crate::unpack::compression::skip_padding;
use crate::unpack::fault::{Fault, pass_over, require};

pub const BLOCK: usize = 512;
/// An archive is padded to a record, which is of this size unless its maker chose another.
pub const LONGEST_EMPTY: usize = 20 * BLOCK;
/// The most bytes in a long name, or in the attributes of one member.
const LONGEST_EXTENSION: u64 = 16 << 20;
const CHECKSUM: std::ops::Range<usize> = 148..156;

/// Whether `head` begins with a header whose checksum is right. No XML has its zero bytes.
pub fn is_header(head: &[u8]) -> bool {
    head.first_chunk::<BLOCK>().is_some_and(|block| {
        let byte = |at| if CHECKSUM.contains(&at) { b' ' } else { block[at] };
        // Some old archivers added the bytes up as signed numbers.
        let sums = [|byte| i64::from(byte), |byte: u8| i64::from(byte.cast_signed())]
            .map(|value: fn(u8) -> i64| (0..BLOCK).map(|at| value(byte(at))).sum());
        block.contains(&0)
            && Fields::from_byte_slice(block).cksum().is_ok_and(|sum| sums.contains(&i64::from(sum)))
    })
}

/// Whether `head` has the mark of ustar, even if it is damaged or cut short.
pub fn has_mark(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// Whether `all` is an archive without members.
pub fn is_empty(all: &[u8]) -> bool {
    (2 * BLOCK..=LONGEST_EMPTY).contains(&all.len())
        && all.len().is_multiple_of(BLOCK)
        && all.iter().all(|&byte| byte == 0)
}

pub struct Tar {
    input: Buffer,
    /// The unread bytes of the last entry.
    left: u64,
}

/// What headers of their own say about the next entry.
#[derive(Default)]
struct Extensions {
    name: Option<Vec<u8>>,
    size: Option<u64>,
    is_sparse: bool,
}

impl Tar {
    pub fn new(input: Buffer) -> Self {
        Self { input, left: 0 }
    }

    /// `None` at the archive's end.
    fn next_fields(&mut self) -> Result<Option<Fields>, Fault> {
        pass_over(&mut self.input, mem::take(&mut self.left))?;
        let start = self.input.position().next_multiple_of(BLOCK as u64);
        let padding = start - self.input.position();
        pass_over(&mut self.input, padding)?;
        let block = self.block()?;
        if is_header(&block) {
            return Ok(Some(Fields::from_byte_slice(&block).clone()));
        }
        if block != [0; BLOCK] {
            return Err(Fault::corrupt("a header's checksum is wrong"));
        }
        // The end is two blocks of zeros, and any number may follow.
        match skip_padding(&mut self.input)? {
            _ if self.input.wait_for(1)? => Err(Fault::TRAILING_DATA),
            zeros if zeros > 0 && zeros.is_multiple_of(BLOCK as u64) => Ok(None),
            _ => Err(Fault::CutShort),
        }
    }

    fn block(&mut self) -> Result<[u8; BLOCK], Fault> {
        let mut block = [0; BLOCK];
        require(&mut self.input, BLOCK)?;
        self.input.read_exact(&mut block)?;
        Ok(block)
    }

    /// The bytes of the last entry, which are passed over with the next header.
    fn extension(&mut self) -> Result<&[u8], Fault> {
        if self.left > LONGEST_EXTENSION {
            return Err(Fault::Needs(format!(
                "more than {LONGEST_EXTENSION} bytes for a member's name and attributes"
            )));
        }
        require(&mut self.input, self.left as usize)?;
        Ok(&self.input.unread()[..self.left as usize])
    }

    /// GNU's old format lists the holes of a file in blocks between its header and its bytes.
    fn pass_over_holes(&mut self, fields: &Fields) -> Result<(), Fault> {
        let (mut goes_on, mut holes) =
            (fields.as_gnu().is_some_and(|gnu| gnu.is_extended()), GnuExtSparseHeader::new());
        while goes_on {
            *holes.as_mut_bytes() = self.block()?;
            goes_on = holes.is_extended();
        }
        Ok(())
    }
}

impl Extensions {
    /// POSIX.1, pax: each record is `LENGTH KEY=VALUE\n`, and a value may hold any bytes.
    fn read_pax(&mut self, mut records: &[u8]) -> Option<()> {
        let number = |digits: &[u8]| str::from_utf8(digits).ok()?.parse::<u64>().ok();
        while records.first().is_some_and(|&byte| byte != 0) {
            let space = memchr::memchr(b' ', records)?;
            let record;
            (record, records) = records.split_at_checked(number(&records[..space])?.try_into().ok()?)?;
            let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', pair)?;
            match (&pair[..equals], &pair[equals + 1..]) {
                (_, b"") => {}
                (b"size", size) => self.size = Some(number(size)?),
                (b"path", name) if !self.is_sparse || self.name.is_none() => self.name = Some(name.to_vec()),
                (b"GNU.sparse.name", name) => (self.name, self.is_sparse) = (Some(name.to_vec()), true),
                (key, _) => self.is_sparse |= key.starts_with(b"GNU.sparse."),
            }
        }
        Some(())
    }
}

impl Sequential for Tar {
    fn name(&self) -> &'static str {
        "tar"
    }

    fn next_header(&mut self) -> Result<Option<Header>, Fault> {
        let mut extensions = Extensions::default();
        while let Some(fields) = self.next_fields()? {
            let kind = fields.entry_type();
            self.left = fields.entry_size().map_err(|_| Fault::corrupt("a member's size is no number"))?;
            match kind.as_byte() {
                b'L' => {
                    extensions.name = self.extension()?.split(|&byte| byte == 0).next().map(<[u8]>::to_vec)
                }
                b'x' | b'X' => {
                    extensions.read_pax(self.extension()?).ok_or(Fault::corrupt("a pax header is faulty"))?;
                }
                // The target of a link, attributes for all members, and the archive's label.
                b'K' | b'g' | b'V' => {}
                b'M' => return Err(Fault::Needs("its other volumes".to_owned())),
                _ => {
                    let Extensions { name, size, is_sparse } = mem::take(&mut extensions);
                    let name = name.unwrap_or_else(|| fields.path_bytes().into_owned());
                    // POSIX has any other kind read as a file.
                    let is_file = !matches!(kind.as_byte(), b'1'..=b'6');
                    self.left = size.unwrap_or(if is_file { self.left } else { 0 });
                    if kind == EntryType::GNUSparse {
                        self.pass_over_holes(&fields)?;
                    }
                    if matches!(kind.as_byte(), b'5' | b'D') || (name.ends_with(b"/") && self.left == 0) {
                        continue;
                    }
                    let packing = match is_sparse || kind == EntryType::GNUSparse {
                        true => Err(Fault::Needs("support for sparse files; unpack it first".to_owned())),
                        false => Ok(None),
                    };
                    let entry = Entry::in_archive(&String::from_utf8_lossy(&name), is_file);
                    return Ok(Some(Header { entry, size: Some(self.left), packing }));
                }
            }
        }
        Ok(None)
    }

    fn read_body(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        read_counted(&mut self.input, &mut self.left, buffer)
    }
}

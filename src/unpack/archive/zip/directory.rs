//! A zip archive that can seek, read by its central directory. Only one entry of that is held at a time.

use std::io;
use std::mem;

use rawzip::{ErrorKind, ReaderAt, ZipArchive, ZipEntries, ZipLocator};
use self_cell::{MutBorrow, self_cell};

use super::local::{LocalHeader, is_same_name};
use super::packing::{Packing, WRONG_DIGEST};
use crate::unpack::archive::body::{Body, Entry, HELD, Listing};
use crate::unpack::buffer::Buffer;
use crate::unpack::compression::skip_padding;
use crate::unpack::fault::{Fault, require};
use crate::unpack::section::Section;

/// Holds an entry with the longest name, fields and comment.
const BUFFER_SIZE: usize = 256 << 10;
/// An archive may begin with a mark of this size (§8.5).
const SPLIT_MARK: u64 = 4;
/// No system has a longer path, so what is longer is no symbolic link.
const LONGEST_TARGET: u64 = 4096;

impl ReaderAt for Section {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Section::read_at(self, buffer, offset)
    }
}

type Entries<'a> = ZipEntries<'a, 'a, Section>;

self_cell!(
    struct Records {
        owner: MutBorrow<(ZipArchive<Section>, Vec<u8>)>,
        #[covariant]
        dependent: Entries,
    }
);

pub struct Directory {
    records: Records,
    /// It stands behind the header of the last entry.
    members: Buffer,
    source: Section,
    /// Where the members end and the directory begins, and how many entries that should have.
    end: u64,
    expected: u64,
    /// Of the entries so far: their number, the first byte of any, and the bytes of all.
    listed: u64,
    first: u64,
    covered: u64,
    /// Those of the last entry.
    packed_size: u64,
    packing: Result<Packing, Fault>,
}

impl From<rawzip::Error> for Fault {
    fn from(error: rawzip::Error) -> Self {
        match error.into_kind() {
            ErrorKind::IO(error) if error.kind() != io::ErrorKind::UnexpectedEof => Self::Read(error),
            ErrorKind::IO(_) | ErrorKind::MissingEndOfCentralDirectory => Self::CutShort,
            _ => Self::corrupt("its directory is faulty"),
        }
    }
}

impl Directory {
    /// Whether `source` ends as a zip archive without a comment does.
    pub fn is_at_end_of(source: &Section, length: u64) -> bool {
        let mut end = [0; 22];
        let is_read = length
            .checked_sub(end.len() as u64)
            .is_some_and(|start| source.read_exact_at(&mut end, start).is_ok());
        is_read && end.starts_with(b"PK\x05\x06") && end.ends_with(&[0, 0])
    }

    pub fn open(source: Section, length: u64) -> Result<Self, Fault> {
        let mut buffer = vec![0; BUFFER_SIZE];
        let archive = ZipLocator::new()
            .locate_in_reader(source.clone(), &mut buffer, length)
            .map_err(|(_, error)| error)?;
        let mut rest = Buffer::reading(Box::new(source.at(archive.eocd_offset()..length)));
        // §4.3.16: the number of this disk, unless only the record of ZIP64 has it.
        require(&mut rest, 6)?;
        if !matches!(rest.unread()[4..6], [0, 0] | [0xFF, 0xFF]) {
            return Err(Fault::Needs("its other parts, as it is split; join them first".to_owned()));
        }
        rest.skip(archive.end_offset() - archive.eocd_offset())?;
        skip_padding(&mut rest)?;
        if rest.wait_for(1)? {
            return Err(Fault::TRAILING_DATA);
        }
        let (end, expected) = (archive.directory_offset(), archive.entries_hint());
        if end > length {
            return Err(Fault::corrupt("its directory is faulty"));
        }
        let records = Records::new(MutBorrow::new((archive, buffer)), |owner| {
            let (archive, buffer) = owner.borrow_mut();
            archive.entries(buffer)
        });
        let members = Buffer::reading(Box::new(source.at(0..end)));
        let packing = Err(Fault::CutShort);
        Ok(Self {
            records,
            members,
            source,
            end,
            expected,
            listed: 0,
            first: end,
            covered: 0,
            packed_size: 0,
            packing,
        })
    }

    /// Reads the next entry of the directory, and the header that it points to. With that comes whether it is
    /// marked as a link.
    fn next_header(&mut self) -> Result<Option<(LocalHeader, bool)>, Fault> {
        self.records.with_dependent_mut(|_, entries| {
            let Some(record) = entries.next_entry()? else { return Ok(None) };
            let start = record.local_header_offset().min(self.end);
            match start.checked_sub(self.members.position()) {
                Some(gap) if gap <= self.members.unread().len() as u64 => self.members.consume_to(start),
                _ => self.members = Buffer::reading_from(Box::new(self.source.at(start..self.end)), start),
            }
            let header = LocalHeader::read(&mut self.members).map_err(|fault| match fault {
                Fault::CutShort => Fault::corrupt("a member's header is missing"),
                fault => fault,
            })?;
            // No checksum covers a name, and a wrong one would have its member passed over.
            if !is_same_name(&header.name, record.file_path().as_ref()) {
                return Err(Fault::corrupt("a member's name is not that in its directory"));
            }
            self.packed_size = record.compressed_size_hint();
            let end = self.members.position().saturating_add(self.packed_size);
            (self.listed, self.first) = (self.listed + 1, self.first.min(start));
            self.covered = self.covered.saturating_add(end - start);
            // Otherwise a small archive could have the same bytes unpacked without end.
            if end > self.end || self.covered > self.end {
                return Err(Fault::corrupt("its members overlap"));
            }
            let (flags, method) = (record.flags().bits(), record.compression_method().as_u16());
            // A header may leave its checksum to a descriptor, but must not have another.
            let agrees = header.has_descriptor() || header.checksum == 0 || header.checksum == record.crc32();
            self.packing = Packing::new(flags, method, record.crc32(), record.uncompressed_size_hint())
                .and_then(|packing| agrees.then_some(packing).ok_or(WRONG_DIGEST));
            Ok(Some((
                header,
                record.mode().is_symlink() && record.uncompressed_size_hint() <= LONGEST_TARGET,
            )))
        })
    }

    fn try_next(&mut self) -> Result<Option<Entry>, Fault> {
        while let Some((header, is_link)) = self.next_header()? {
            if let Some(entry) = header.entry(!(is_link && self.holds_a_target())) {
                return Ok(Some(entry));
            }
        }
        // Writers without ZIP64 let the count wrap around, or stop it at its greatest value.
        let is_counted = self.listed == self.expected
            || (self.listed > 0xFFFF && (self.expected == self.listed & 0xFFFF || self.expected == 0xFFFF));
        // What is cut behind an archive inside it ends in the directory of that one.
        if !is_counted || self.first > SPLIT_MARK {
            return Err(Fault::corrupt("its directory does not list all its members"));
        }
        Ok(None)
    }

    /// No checksum covers the mark of a link, so it counts only if the bytes are not markup.
    fn holds_a_target(&self) -> bool {
        let start = self.members.position();
        let packed = Box::new(self.source.at(start..start + self.packed_size));
        let target = self.packing.as_ref().ok().and_then(|packing| packing.unpack_whole(packed, 0).ok());
        target.is_some_and(|target| !target.iter().any(|&byte| byte == b'<' || byte == 0))
    }

    fn try_body(&mut self) -> Result<Body, Fault> {
        let (packing, start) =
            (mem::replace(&mut self.packing, Err(Fault::CutShort))?, self.members.position());
        if self.packed_size > HELD {
            return Ok(Body::Stored(self.source.at(start..start + self.packed_size), packing));
        }
        let size = self.packed_size as usize;
        require(&mut self.members, size)?;
        let bytes = self.members.unread()[..size].into();
        self.members.consume(size);
        Ok(Body::Held(bytes, Some(packing)))
    }
}

impl Listing for Directory {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        self.try_next().map_err(|fault| fault.explain("zip"))
    }

    fn body(&mut self) -> Body {
        self.try_body().unwrap_or_else(|fault| Body::unreadable(fault.explain("zip")))
    }
}

//! The header in front of each member (§4.3.7), and the names of members.

use oem_cp::code_table::DECODING_TABLE_CP437;
use rawzip::extra_fields::ExtraFields;

use super::packing::Digest;
use crate::unpack::archive::body::Entry;
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

pub const SIGNATURE: &[u8] = b"PK\x03\x04";
const FIXED_SIZE: usize = 30;
/// §4.4.4
const HAS_DESCRIPTOR: u16 = 1 << 3;
const IS_UTF8: u16 = 1 << 11;
/// §4.5.3 and §4.6.9
const ZIP64_FIELD: u16 = 0x0001;
const UNICODE_PATH_FIELD: u16 = 0x7075;

/// The number in these few bytes, the least significant first.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub struct LocalHeader {
    pub flags: u16,
    pub method: u16,
    pub checksum: u32,
    pub packed_size: u64,
    pub size: u64,
    pub is_zip64: bool,
    pub name: Vec<u8>,
    extra: Vec<u8>,
}

impl LocalHeader {
    pub fn read(input: &mut Buffer) -> Result<Self, Fault> {
        require(input, FIXED_SIZE)?;
        if !input.unread().starts_with(SIGNATURE) {
            return Err(Fault::corrupt("a member's header is missing"));
        }
        let name_end = FIXED_SIZE + number(&input.unread()[26..28]) as usize;
        let end = name_end + number(&input.unread()[28..30]) as usize;
        require(input, end)?;
        let bytes = input.unread();
        let zip64 = field(ExtraFields::new(&bytes[name_end..end]), ZIP64_FIELD);
        let mut wide = zip64.unwrap_or_default().chunks_exact(8).map(number);
        // The field should have both sizes, but some writers give only those that need it.
        let has_both = wide.len() > 1;
        let [size, packed_size] = [number(&bytes[22..26]), number(&bytes[18..22])].map(|narrow| {
            let overflows = narrow == u64::from(u32::MAX);
            (overflows || has_both).then(|| wide.next()).flatten().filter(|_| overflows).unwrap_or(narrow)
        });
        let header = Self {
            flags: number(&bytes[6..8]) as u16,
            method: number(&bytes[8..10]) as u16,
            checksum: number(&bytes[14..18]) as u32,
            packed_size,
            size,
            is_zip64: zip64.is_some(),
            name: bytes[FIXED_SIZE..name_end].to_vec(),
            extra: bytes[name_end..end].to_vec(),
        };
        input.consume(end);
        Ok(header)
    }

    /// Whether the checksum and the sizes follow the member's bytes, and may be missing here.
    pub fn has_descriptor(&self) -> bool {
        self.flags & HAS_DESCRIPTOR != 0
    }

    /// `None` for a folder.
    pub fn entry(&self, is_file: bool) -> Option<Entry> {
        // The field holds only while the name that it translates is unchanged.
        let translated = field(ExtraFields::new(&self.extra), UNICODE_PATH_FIELD).and_then(|field| {
            let ([1, checksum @ ..], name) = field.split_first_chunk::<5>()? else { return None };
            (!name.is_empty() && number(checksum) == name_checksum(&self.name)).then_some(name)
        });
        // Appendix D has names in code page 437 unless they are marked, but most that are not are UTF-8.
        let name = match str::from_utf8(translated.unwrap_or(&self.name)) {
            Ok(name) => name.into(),
            Err(_) if self.flags & IS_UTF8 != 0 => String::from_utf8_lossy(&self.name),
            Err(_) => self.name.iter().map(|&byte| from_code_page(byte)).collect(),
        };
        // Some writers on Windows use its separator.
        let name = name.replace('\\', "/");
        (!name.ends_with('/')).then(|| Entry::in_archive(&name, is_file))
    }
}

/// Whether the directory's name for a member is that in its header. Some writers give the two different code
/// pages or separators.
pub fn is_same_name(local: &[u8], listed: &[u8]) -> bool {
    outline(local).eq(outline(listed))
}

/// What all spellings of a name have in common.
pub fn outline(name: &[u8]) -> impl Iterator<Item = u8> {
    name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte.min(0x80) })
}

fn from_code_page(byte: u8) -> char {
    byte.checked_sub(0x80).map_or(char::from(byte), |high| DECODING_TABLE_CP437[usize::from(high)])
}

fn name_checksum(name: &[u8]) -> u64 {
    let mut digest = Digest::default();
    digest.add(name);
    digest.checksum().into()
}

fn field(mut fields: ExtraFields<'_>, id: u16) -> Option<&[u8]> {
    fields.find(|(known, _)| known.as_u16() == id).map(|(_, bytes)| bytes)
}

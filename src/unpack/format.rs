//! Tells from an input's first bytes whether it is compressed, or an archive.

use std::io::{self, Read};

use super::archive::tar;
use super::compression::Compression;

/// No other signature is longer.
const SIGNATURE: usize = 7;

const UNREAD: [(&[u8], &str); 13] = [
    (b"7z\xBC\xAF\x27\x1C", "7z"),
    (b"Rar!\x1A\x07", "RAR"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"\x02\x21\x4C\x18", "lz4"),
    (b"LZIP", "lzip"),
    (b"\x89LZO", "lzop"),
    (b"\x5D\0\0", "lzma"),
    (b"\x1F\x9D", "compress (.Z)"),
    (b"\xFF\x06\0\0sNa", "Snappy"),
    (b"MSCF\0", "cabinet"),
    (b"!<arch>", "ar"),
    (b"07070", "cpio"),
    (b"\xC7\x71", "cpio"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Plain,
    /// It has no signature, and does not begin as XML usually does. It is read as a document all the same.
    Odd,
    Compressed(Compression),
    Zip,
    Tar,
    /// With its name.
    Unread(&'static str),
}

impl Format {
    fn of(head: &[u8]) -> Self {
        match head {
            // A tar archive begins with a name, which may spell any signature.
            _ if tar::is_header(head) => Self::Tar,
            [0x1F, 0x8B, ..] => Self::Compressed(Compression::Gzip),
            // The second form is a skippable frame, with which parallel compressors begin.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Self::Compressed(Compression::Zstd)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Compressed(Compression::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Compressed(Compression::Xz),
            // A member, the end of an empty archive, and the marks of one that is or might have been split.
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => Self::Zip,
            [b'P', b'K', b'0', b'0', b'P', b'K', 3, ..] => Self::Zip,
            [0x78, 0x01 | 0x9C | 0xDA, ..] => Self::Unread("zlib"),
            _ if !may_be_xml(head) && tar::has_mark(head) || tar::is_empty(head) => Self::Tar,
            _ => UNREAD
                .iter()
                .find(|(mark, _)| head.starts_with(mark))
                .map_or(if may_be_xml(head) { Self::Plain } else { Self::Odd }, |(_, name)| {
                    Self::Unread(name)
                }),
        }
    }

    /// Reads the bytes that tell the format. Of what may be XML it takes only a few, since more may be
    /// slow to come.
    pub fn read(input: &mut impl Read) -> io::Result<(Self, Vec<u8>)> {
        let mut head = Vec::with_capacity(SIGNATURE);
        input.take(SIGNATURE as u64).read_to_end(&mut head)?;
        let wanted = match Self::of(&head) {
            _ if head.len() < SIGNATURE => 0,
            _ if head == [0; SIGNATURE] => tar::LONGEST_EMPTY + 1,
            Self::Odd | Self::Unread(_) => tar::BLOCK,
            Self::Plain | Self::Compressed(_) | Self::Zip | Self::Tar => 0,
        };
        input.take(wanted.saturating_sub(SIGNATURE) as u64).read_to_end(&mut head)?;
        Ok((Self::of(&head), head))
    }
}

/// Whether `head` begins with markup, white space, a byte-order mark or the zero of a wide encoding.
fn may_be_xml(head: &[u8]) -> bool {
    matches!(head, [b'<' | b' ' | b'\t' | b'\r' | b'\n' | 0 | 0xEF | 0xFE | 0xFF, ..])
}

//! Tells from an input's first bytes whether it is compressed, or an archive that cannot be read.

use std::io::{self, Read};

/// Where a tar header has its mark.
const TAR_MARK: std::ops::Range<usize> = 257..262;
/// No other signature is longer.
const SIGNATURE: usize = 7;

const UNREAD: [(&[u8], &str); 16] = [
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
    (b"PK\x07\x08", "zip"),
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
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    /// With its name.
    Unread(&'static str),
}

impl Format {
    /// The most bytes that tell a format.
    pub const LONGEST_HEAD: usize = TAR_MARK.end;

    pub fn of(head: &[u8]) -> Self {
        match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            // The second form is a skippable frame, with which parallel compressors begin.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x78, 0x01 | 0x9C | 0xDA, ..] => Self::Unread("zlib"),
            _ if !may_be_xml(head) && head.get(TAR_MARK) == Some(b"ustar") => Self::Unread("tar"),
            _ => UNREAD
                .iter()
                .find(|(mark, _)| head.starts_with(mark))
                .map_or(Self::Plain, |(_, name)| Self::Unread(name)),
        }
    }

    /// Reads the bytes that tell the format. Of what may be XML it takes only a few, since more may be
    /// slow to come.
    pub fn read(input: &mut impl Read) -> io::Result<(Self, Vec<u8>)> {
        let mut head = Vec::with_capacity(SIGNATURE);
        input.take(SIGNATURE as u64).read_to_end(&mut head)?;
        if head.len() == SIGNATURE && Self::of(&head) == Self::Plain && !may_be_xml(&head) {
            input.take((Self::LONGEST_HEAD - SIGNATURE) as u64).read_to_end(&mut head)?;
        }
        Ok((Self::of(&head), head))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Unread(name) => name,
        }
    }
}

/// Whether `head` begins with markup, white space, a byte-order mark or the zero of a wide encoding.
fn may_be_xml(head: &[u8]) -> bool {
    matches!(head, [b'<' | b' ' | b'\t' | b'\r' | b'\n' | 0 | 0xEF | 0xFE | 0xFF, ..])
}

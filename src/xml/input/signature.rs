//! Settles a document's encoding from its first bytes and its declaration (XML §4.3.3, Appendix F).

use super::encoding::Encoding;
use super::labels::{self, Named, UTF_8, UTF_16BE, UTF_16LE, UTF_32BE, UTF_32LE};
use crate::error::{Error, ErrorKind, quote};

/// What the first bytes of a document show.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// UTF-8 also stands for every encoding that writes ASCII as it does.
    pub encoding: &'static Encoding,
    /// The length of the byte-order mark.
    pub mark: usize,
    /// It goes on in the UTF-16 or UTF-32 of the document before it, and needs no mark of its own.
    pub is_inherited: bool,
}

impl Signature {
    /// How many bytes [`read`](Self::read) needs.
    pub const LENGTH: usize = 4;

    pub fn unmarked_utf8() -> Self {
        Self { encoding: UTF_8, mark: 0, is_inherited: false }
    }

    /// In a sequence, `previous` is the encoding of the document before.
    pub fn read(bytes: &[u8], previous: Option<&'static Encoding>) -> Result<Self, Error> {
        let continued = previous.filter(|previous| {
            let unit = previous.code_unit();
            unit.size > 1 && bytes.get(..unit.size).is_some_and(|first| unit.value(first) == u32::from(b'<'))
        });
        let (encoding, mark) = match bytes {
            [0, 0, 0xFE, 0xFF, ..] => (UTF_32BE, 4),
            [0xFF, 0xFE, 0, 0, ..] => (UTF_32LE, 4),
            [0, 0, 0, b'<', ..] => (UTF_32BE, 0),
            [b'<', 0, 0, 0, ..] => (UTF_32LE, 0),
            [0, 0, 0xFF, 0xFE, ..] | [0xFE, 0xFF, 0, 0, ..] | [0, 0, b'<', 0, ..] | [0, b'<', 0, 0, ..] => {
                return Err(unsupported(
                    "in UCS-4 with an unusual byte order, which is not supported; convert it to UTF-8",
                ));
            }
            [0x4C, 0x6F, 0xA7, 0x94, ..] => {
                return Err(unsupported("in EBCDIC, which is not supported; convert it to UTF-8"));
            }
            [b'%', b'P', b'D', b'F', ..] => {
                return Err(Error::not_well_formed("the input is a PDF file, not XML"));
            }
            [0xEF, 0xBB, 0xBF, ..] => (UTF_8, 3),
            [0xFE, 0xFF, ..] => (UTF_16BE, 2),
            [0xFF, 0xFE, ..] => (UTF_16LE, 2),
            [0, b'<', 0, _, ..] => (UTF_16BE, 0),
            [b'<', 0, _, 0, ..] => (UTF_16LE, 0),
            _ if let Some(kind) = archive(bytes) => {
                return Err(unsupported(&format!("{kind}; unpack it first")));
            }
            _ => (continued.unwrap_or(UTF_8), 0),
        };
        Ok(Self { encoding, mark, is_inherited: continued == Some(encoding) })
    }

    /// The encoding to read in, when the declaration names `label` or nothing.
    pub fn declared(self, label: Option<&str>) -> Result<&'static Encoding, Error> {
        let Some(label) = label else { return self.undeclared() };
        let Some(named) = labels::look_up(label) else {
            let message = format!(
                "the encoding {} is not supported; Config::with_encoding can name another",
                quote(label)
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        let declared = self.in_own_order(named);
        let shows_only_ascii = self.encoding == UTF_8 && self.mark == 0;
        if declared == self.encoding || (shows_only_ascii && declared.code_unit().size == 1) {
            return Ok(declared);
        }
        let actual = self.encoding.name;
        Err(Error::not_well_formed(format!(
            "the declaration says {label}, but the file was saved as {actual}; correct it, or pass Config::with_encoding(\"{actual}\")"
        )))
    }

    /// Without a mark, only UTF-8 may go undeclared.
    fn undeclared(self) -> Result<&'static Encoding, Error> {
        if self.mark == 0 && self.encoding != UTF_8 && !self.is_inherited {
            let name = self.encoding.family_name();
            return Err(Error::not_well_formed(format!(
                "the input is {name} with neither a byte-order mark nor a declared encoding; add one, or pass Config::with_encoding(\"{name}\")"
            )));
        }
        Ok(self.encoding)
    }

    /// The encoding to read in, when the caller insists on `label`.
    pub fn forced(self, label: &str) -> Result<&'static Encoding, Error> {
        let unknown = || Error::new(ErrorKind::Usage, format!("{} is not a known encoding", quote(label)));
        labels::look_up(label).map(|named| self.in_own_order(named)).ok_or_else(unknown)
    }

    fn in_own_order(self, Named { encoding, has_any_order }: Named) -> &'static Encoding {
        let is_as_wide = encoding.code_unit().size == self.encoding.code_unit().size;
        if has_any_order && is_as_wide { self.encoding } else { encoding }
    }
}

fn unsupported(what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("the input is {what}"))
}

/// A tar archive begins with a member's name, and is known only by a later field.
const TAR_MAGIC: std::ops::Range<usize> = 257..262;

/// How many bytes it takes to tell whether input that begins with `bytes` is an archive.
pub fn archive_reach(bytes: &[u8]) -> usize {
    match bytes.first() {
        Some(first) if first.is_ascii_alphanumeric() || b"._/".contains(first) => TAR_MAGIC.end,
        _ => Signature::LENGTH,
    }
}

fn archive(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] => "a ZIP archive, not XML",
        [b'7', b'z', 0xBC, 0xAF, ..] => "a 7z archive, not XML",
        [b'R', b'a', b'r', b'!', ..] => "a RAR archive, not XML",
        [0x1F, 0x8B, ..] => "compressed with gzip",
        [0x1F, 0x9D, ..] => "compressed with compress",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => "compressed with bzip2",
        [0xFD, b'7', b'z', b'X', ..] => "compressed with xz",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "compressed with zstd",
        [0x04, 0x22, 0x4D, 0x18, ..] => "compressed with lz4",
        [b'L', b'Z', b'I', b'P', ..] => "compressed with lzip",
        _ if archive_reach(bytes) == TAR_MAGIC.end && bytes.get(TAR_MAGIC) == Some(b"ustar") => {
            "a tar archive, not XML"
        }
        _ => return None,
    })
}

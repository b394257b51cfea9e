//! Settles a document's encoding from its first bytes and its declaration (XML §4.3.3, Appendix F).

use super::subsets::Subset;
use crate::error::{Error, ErrorKind, quote};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    Ascii,
    /// One byte a character. encoding_rs follows browsers in reading some ISO 8859 parts as Windows
    /// code pages; `is_iso` restores their control characters.
    Single {
        table: &'static encoding_rs::Encoding,
        is_iso: bool,
    },
    Multi(&'static encoding_rs::Encoding),
    Subset(&'static Subset),
}

/// What the first four bytes give away.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signature {
    pub encoding: Encoding,
    /// The length of the byte-order mark.
    pub mark: usize,
}

impl Signature {
    pub fn read(bytes: &[u8]) -> Result<Self, Error> {
        let refuse = |what: &str| Err(Error::not_well_formed(format!("the input is {what}")));
        let (encoding, mark) = match bytes {
            [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0, b'<', ..] | [b'<', 0, 0, 0, ..] => {
                return refuse("in UTF-32, which is not supported; convert it to UTF-8");
            }
            [0x4C, 0x6F, 0xA7, 0x94, ..] => {
                return refuse("in EBCDIC, which is not supported; convert it to UTF-8");
            }
            [b'P', b'K', 3, 4, ..] => return refuse("a ZIP archive, not XML; unpack it first"),
            [0x1F, 0x8B, ..] => return refuse("compressed with gzip; unpack it first"),
            [b'%', b'P', b'D', b'F', ..] => return refuse("a PDF file, not XML"),
            [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
            [0xFE, 0xFF, ..] => (Encoding::Utf16 { big_endian: true }, 2),
            [0xFF, 0xFE, ..] => (Encoding::Utf16 { big_endian: false }, 2),
            [0, b'<', 0, _, ..] => (Encoding::Utf16 { big_endian: true }, 0),
            [b'<', 0, _, 0, ..] => (Encoding::Utf16 { big_endian: false }, 0),
            _ => (Encoding::Utf8, 0),
        };
        Ok(Self { encoding, mark })
    }

    /// The encoding to read in, when the declaration names `label`.
    pub fn declared(self, label: &str) -> Result<Encoding, Error> {
        let Some(declared) = Encoding::named(label) else {
            let message =
                format!("the encoding {} is not supported; --encoding can name another", quote(label));
            return Err(Error::not_well_formed(message));
        };
        let actual = match (self.encoding, declared) {
            (Encoding::Utf16 { .. }, Encoding::Utf16 { .. })
                if self.encoding == declared || !names_order(label) =>
            {
                return Ok(self.encoding);
            }
            (Encoding::Utf16 { big_endian: true }, _) => "UTF-16BE",
            (Encoding::Utf16 { big_endian: false }, _) => "UTF-16LE",
            (_, Encoding::Utf16 { .. }) => "UTF-8",
            _ if self.mark > 0 && declared != Encoding::Utf8 => "UTF-8",
            _ => return Ok(declared),
        };
        Err(Error::not_well_formed(format!(
            "the declaration says {label}, but the file was saved as {actual}; correct it, or pass --encoding {actual}"
        )))
    }

    /// The encoding to read in, when nothing names one. Without a mark, only UTF-8 is allowed.
    pub fn undeclared(self) -> Result<Encoding, Error> {
        if self.mark == 0 && self.encoding != Encoding::Utf8 {
            return Err(Error::not_well_formed(
                "the input is UTF-16 with neither a byte-order mark nor a declared encoding; add one, or pass --encoding UTF-16",
            ));
        }
        Ok(self.encoding)
    }

    /// The encoding to read in, when the caller insists on `label`.
    pub fn forced(self, label: &str) -> Result<Encoding, Error> {
        match (self.encoding, Encoding::named(label)) {
            (Encoding::Utf16 { .. }, Some(Encoding::Utf16 { .. })) if !names_order(label) => {
                Ok(self.encoding)
            }
            (_, Some(encoding)) => Ok(encoding),
            (_, None) => {
                Err(Error::new(ErrorKind::Usage, format!("{} is not a known encoding", quote(label))))
            }
        }
    }
}

fn names_order(label: &str) -> bool {
    ["utf-16le", "utf-16be"].iter().any(|name| label.eq_ignore_ascii_case(name))
}

impl Encoding {
    fn named(label: &str) -> Option<Self> {
        let label = label.to_ascii_lowercase();
        let label = match label.as_str() {
            "us-ascii" | "ascii" | "ansi_x3.4-1968" | "ansi_x3.4-1986" | "iso646-us" | "iso-ir-6" | "us"
            | "ibm367" | "cp367" | "csascii" => return Some(Self::Ascii),
            "latin-1" => "latin1",
            "latin-9" | "latin9" => "iso-8859-15",
            "utf16" => "utf-16",
            "cp932" => "shift_jis",
            "cp949" => "windows-949",
            "cp874" => "windows-874",
            other if let Some(subset) = Subset::named(other) => return Some(Self::Subset(subset)),
            other => other,
        };
        let found = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        Some(match found.name() {
            "UTF-8" => Self::Utf8,
            "UTF-16LE" => Self::Utf16 { big_endian: false },
            "UTF-16BE" => Self::Utf16 { big_endian: true },
            "x-user-defined" => return None,
            name if found.is_single_byte() => {
                let number = name.strip_prefix("windows-");
                Self::Single { table: found, is_iso: number.is_some_and(|number| !label.contains(number)) }
            }
            _ => Self::Multi(found),
        })
    }

    /// The input bytes behind `text`. For a multi-byte legacy encoding it is the length in UTF-8,
    /// which the decoder's corrections put right.
    pub fn width(self, text: &str) -> usize {
        match self {
            Self::Utf8 | Self::Ascii | Self::Multi(_) | Self::Subset(_) => text.len(),
            Self::Single { .. } => text.chars().count(),
            Self::Utf16 { .. } => {
                2 * (text.chars().count() + text.bytes().filter(|&byte| byte >= 0xF0).count())
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16 { .. } => "UTF-16",
            Self::Ascii => "US-ASCII",
            Self::Single { table, .. } | Self::Multi(table) => table.name(),
            Self::Subset(subset) => subset.labels[0],
        }
    }

    /// A name under which a declaration gets exactly this encoding, a registered one if possible.
    /// `given` is one that does.
    pub fn label(self, given: &str) -> &str {
        [self.name(), "ISO-8859-1", "ISO-8859-9", "ISO-8859-11", "windows-31j", "windows-949"]
            .into_iter()
            .find(|label| matches!(self, Self::Utf16 { .. }) || Self::named(label) == Some(self))
            .unwrap_or(given.trim())
    }

    /// A fresh decoder, for an encoding of several bytes a character that is not Unicode's own.
    pub fn legacy_decoder(self) -> Option<encoding_rs::Decoder> {
        match self {
            Self::Multi(table) | Self::Subset(&Subset { table, .. }) => {
                Some(table.new_decoder_without_bom_handling())
            }
            _ => None,
        }
    }
}

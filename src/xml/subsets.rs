//! Registered encodings that encoding_rs, like browsers, reads as a vendor's larger one. XML §4.3.3
//! makes bytes outside the declared encoding an error, so their ranges are checked first.

use std::ops::RangeInclusive;

use encoding_rs::{BIG5_INIT, EUC_KR_INIT, Encoding, GBK_INIT, SHIFT_JIS_INIT};

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Subset {
    /// Its name comes first.
    pub labels: &'static [&'static str],
    /// A label under which all of `table` is read.
    pub superset: &'static str,
    pub table: &'static Encoding,
    /// The bytes beyond ASCII that are characters by themselves, and those that begin a pair.
    singles: Option<RangeInclusive<u8>>,
    leads: &'static [RangeInclusive<u8>],
    least_trail: u8,
}

static SUBSETS: [Subset; 5] = [
    Subset {
        labels: &["GB2312", "csGB2312"],
        superset: "GB18030",
        table: &GBK_INIT,
        singles: None,
        leads: &[0xA1..=0xA9, 0xB0..=0xF7],
        least_trail: 0xA1,
    },
    Subset {
        labels: &["GBK", "CP936", "MS936", "windows-936"],
        superset: "GB18030",
        table: &GBK_INIT,
        singles: Some(0x80..=0x80),
        leads: &[0x81..=0xFE],
        least_trail: 0x40,
    },
    Subset {
        labels: &["EUC-KR", "csEUCKR"],
        superset: "windows-949",
        table: &EUC_KR_INIT,
        singles: None,
        leads: &[0xA1..=0xFE],
        least_trail: 0xA1,
    },
    Subset {
        labels: &["Shift_JIS", "csShiftJIS"],
        superset: "windows-31j",
        table: &SHIFT_JIS_INIT,
        singles: Some(0xA1..=0xDF),
        leads: &[0x81..=0x84, 0x88..=0x9F, 0xE0..=0xEA],
        least_trail: 0x40,
    },
    Subset {
        labels: &["Big5", "csBig5", "CP950"],
        superset: "Big5-HKSCS",
        table: &BIG5_INIT,
        singles: None,
        leads: &[0xA1..=0xF9],
        least_trail: 0x40,
    },
];

impl Subset {
    pub fn named(label: &str) -> Option<&'static Self> {
        SUBSETS.iter().find(|subset| subset.labels.iter().any(|own| own.eq_ignore_ascii_case(label)))
    }

    /// The length of the whole characters in range that `bytes` begin with, and whether one out of
    /// range follows.
    pub fn measure(&self, bytes: &[u8]) -> (usize, bool) {
        let mut used = 0;
        loop {
            used += Encoding::ascii_valid_up_to(&bytes[used..]);
            used += match &bytes[used..] {
                [byte, ..] if self.singles.as_ref().is_some_and(|singles| singles.contains(byte)) => 1,
                [lead, ..] if !self.leads.iter().any(|leads| leads.contains(lead)) => return (used, true),
                [] | [_] => return (used, false),
                [_, trail, ..] if *trail < self.least_trail => return (used, true),
                _ => 2,
            };
        }
    }
}

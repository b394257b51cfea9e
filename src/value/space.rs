//! The `whiteSpace` facet.

use std::borrow::Cow;

use super::words::all_above;
use crate::pull::chars::{is_space, trim};

/// What happens to white space before a value is read. Later variants are stricter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum WhiteSpace {
    Preserve,
    Replace,
    Collapse,
}

impl WhiteSpace {
    pub fn normalize(self, text: &str) -> Cow<'_, str> {
        self.borrow(text).map_or_else(|| self.rewrite(text, String::new()).into(), Cow::from)
    }

    /// The normalized text, in `buffer` if it is no part of `text`.
    #[inline]
    pub(super) fn normalize_in<'t>(self, text: &'t str, buffer: &'t mut String) -> &'t str {
        self.borrow(text).unwrap_or_else(|| {
            *buffer = self.rewrite(text, std::mem::take(buffer));
            buffer
        })
    }

    /// Whether normalizing would change nothing.
    #[inline]
    pub fn keeps(self, text: &str) -> bool {
        let bytes = text.as_bytes();
        match self {
            Self::Preserve => true,
            Self::Replace => all_above(bytes, b'\r') || !text.contains(['\t', '\n', '\r']),
            Self::Collapse => all_above(bytes, b' ') || is_collapsed(bytes),
        }
    }

    #[inline]
    fn borrow(self, text: &str) -> Option<&str> {
        let text = if self == Self::Collapse { trim(text) } else { text };
        self.keeps(text).then_some(text)
    }

    fn rewrite(self, text: &str, mut buffer: String) -> String {
        buffer.clear();
        Normalizer::new(self).push(text, |part| buffer.push_str(part));
        buffer
    }
}

/// The form of `is_space` that the compiler can turn into vector code.
#[inline(always)]
pub(super) fn is_space_without_branch(byte: u8) -> bool {
    (byte == b' ') | (byte == b'\r') | (byte.wrapping_sub(b'\t') < 2)
}

fn is_collapsed(bytes: &[u8]) -> bool {
    let mut after_space = true;
    for &byte in bytes {
        if is_space(byte) && (after_space || byte != b' ') {
            return false;
        }
        after_space = byte == b' ';
    }
    !after_space
}

/// The runs between single white-space characters, empty ones included.
pub(super) fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = text.bytes().position(is_space);
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

/// The items of a list.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    split(text).filter(|word| !word.is_empty())
}

/// Normalizes text that arrives in pieces.
#[derive(Clone, Debug)]
pub(super) struct Normalizer {
    mode: WhiteSpace,
    started: bool,
    owes_space: bool,
}

impl Normalizer {
    pub fn new(mode: WhiteSpace) -> Self {
        Self { mode, started: false, owes_space: false }
    }

    pub fn push(&mut self, piece: &str, mut emit: impl FnMut(&str)) {
        if self.mode == WhiteSpace::Preserve {
            return emit(piece);
        }
        for (index, run) in split(piece).enumerate() {
            self.owes_space |= index > 0 && (self.started || self.mode == WhiteSpace::Replace);
            if run.is_empty() && self.mode == WhiteSpace::Collapse {
                continue;
            }
            if std::mem::take(&mut self.owes_space) {
                emit(" ");
            }
            self.started = true;
            emit(run);
        }
    }
}

//! The one writer of JSON. It appends to a string, and allocates only when that has to grow.
//!
//! The program compiles this file as a module of its own, so none of it is public and it must not
//! use the rest of the library.

use std::fmt::Write;

/// What can be written as one JSON value.
pub trait Value {
    fn write(&self, out: &mut String);
}

/// The white space around the members of an object or array.
#[derive(Clone, Copy)]
pub enum Layout {
    Compact,
    /// One line, with a space after each comma and colon.
    Spaced,
    /// A line for each member, inside so many other objects and arrays.
    Indented(usize),
}

impl Layout {
    #[inline]
    fn begin_member(self, out: &mut String, is_first: bool) {
        if !is_first {
            out.push(',');
        }
        match self {
            Self::Spaced if !is_first => out.push(' '),
            Self::Indented(depth) => begin_line(out, depth + 1),
            Self::Compact | Self::Spaced => {}
        }
    }

    #[inline]
    fn close(self, out: &mut String, bracket: char) {
        if let Self::Indented(depth) = self {
            begin_line(out, depth);
        }
        out.push(bracket);
    }
}

fn begin_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth));
}

/// An object that is being written. Its members stay in the order given.
pub struct Object<'a> {
    out: &'a mut String,
    layout: Layout,
    is_empty: bool,
}

impl Object<'_> {
    /// Begins a member. The caller writes one value to what it returns.
    #[inline(always)]
    pub fn key(&mut self, key: &str) -> &mut String {
        self.layout.begin_member(self.out, std::mem::take(&mut self.is_empty));
        key.write(self.out);
        self.out.push_str(if matches!(self.layout, Layout::Compact) { ":" } else { ": " });
        self.out
    }
}

pub fn object(out: &mut String, layout: Layout, fill: impl FnOnce(&mut Object<'_>)) {
    out.push('{');
    fill(&mut Object { out, layout, is_empty: true });
    layout.close(out, '}');
}

/// `write` writes one value for each item.
pub fn array<T>(
    out: &mut String,
    layout: Layout,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut String, T),
) {
    out.push('[');
    for (index, item) in items.into_iter().enumerate() {
        layout.begin_member(out, index == 0);
        write(out, item);
    }
    layout.close(out, ']');
}

/// Whether a character would steer a terminal, break the line or reorder it.
pub fn steers(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Whether a byte can begin a character that [`steers`].
#[inline(always)]
pub const fn may_steer(byte: u8) -> bool {
    (byte < b' ') | (byte == 0x7F) | (byte == 0xC2) | (byte == 0xD8) | (byte == 0xE2)
}

/// The first byte that is `wanted`. Blocks are tested without a branch, so that they are vectorised.
#[inline(always)]
pub fn find_byte(text: &str, wanted: impl Fn(u8) -> bool + Copy) -> Option<usize> {
    let bytes = text.as_bytes();
    let (blocks, mut clean) = (bytes.as_chunks().0, 0);
    while clean < blocks.len() && !has_any(&blocks[clean], wanted) {
        clean += 1;
    }
    if clean == blocks.len()
        && let Some(last) = bytes.last_chunk()
        && !has_any(last, wanted)
    {
        return None;
    }
    bytes[16 * clean..].iter().position(|&byte| wanted(byte)).map(|at| 16 * clean + at)
}

#[inline(always)]
fn has_any(block: &[u8; 16], wanted: impl Fn(u8) -> bool) -> bool {
    let mut any = false;
    for &byte in block {
        any |= wanted(byte);
    }
    any
}

#[inline(always)]
const fn may_need_escape(byte: u8) -> bool {
    may_steer(byte) | (byte == b'"') | (byte == b'\\')
}

#[inline(always)]
fn find_escape(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_short_and_clean = match bytes.len() {
        8..16 => are_ends_clean::<8>(bytes),
        4..8 => are_ends_clean::<4>(bytes),
        2..4 => are_ends_clean::<2>(bytes),
        _ => false,
    };
    if is_short_and_clean { None } else { find_byte(text, may_need_escape) }
}

/// Whether the first and last `N` bytes need no escape. Most values are shorter than a block, and
/// this looks at them without a branch for each byte.
#[inline(always)]
fn are_ends_clean<const N: usize>(bytes: &[u8]) -> bool {
    const MAY_NEED_ESCAPE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < table.len() {
            table[byte] = may_need_escape(byte as u8);
            byte += 1;
        }
        table
    };
    let (first, last, mut any) = (&bytes[..N], &bytes[bytes.len() - N..], false);
    for index in 0..N {
        any |= MAY_NEED_ESCAPE[usize::from(first[index])] | MAY_NEED_ESCAPE[usize::from(last[index])];
    }
    !any
}

/// Escapes more than JSON demands: every character that [`steers`].
impl Value for str {
    /// In line, so that the search in a constant key costs nothing.
    #[inline(always)]
    fn write(&self, out: &mut String) {
        out.push('"');
        write_unquoted(out, self);
        out.push('"');
    }
}

/// Part of a string.
#[inline(always)]
pub fn write_unquoted(out: &mut String, text: &str) {
    match find_escape(text) {
        None => out.push_str(text),
        first => escape(text, first, out),
    }
}

/// The string of `mark` and an XML name: `local`, or `{namespace}local`.
pub fn write_name(out: &mut String, mark: &str, namespace: Option<&str>, local: &str) {
    out.push('"');
    out.push_str(mark);
    if let Some(namespace) = namespace {
        out.push('{');
        write_unquoted(out, namespace);
        out.push('}');
    }
    write_unquoted(out, local);
    out.push('"');
}

fn escape(mut rest: &str, mut next: Option<usize>, out: &mut String) {
    while let Some(at) = next {
        out.push_str(&rest[..at]);
        let mut after = rest[at..].chars();
        match after.next() {
            Some(c @ ('"' | '\\')) => out.extend(['\\', c]),
            Some('\n') => out.push_str("\\n"),
            Some('\r') => out.push_str("\\r"),
            Some('\t') => out.push_str("\\t"),
            Some(c) if steers(c) => _ = write!(out, "\\u{:04x}", u32::from(c)),
            other => out.extend(other),
        }
        rest = after.as_str();
        next = find_escape(rest);
    }
    out.push_str(rest);
}

impl Value for String {
    fn write(&self, out: &mut String) {
        self.as_str().write(out);
    }
}

impl Value for bool {
    fn write(&self, out: &mut String) {
        out.push_str(if *self { "true" } else { "false" });
    }
}

impl Value for u64 {
    fn write(&self, out: &mut String) {
        out.push_str(itoa::Buffer::new().format(*self));
    }
}

impl<T: Value> Value for Option<T> {
    fn write(&self, out: &mut String) {
        match self {
            Some(value) => value.write(out),
            None => out.push_str("null"),
        }
    }
}

impl<T: Value> Value for Vec<T> {
    fn write(&self, out: &mut String) {
        array(out, Layout::Compact, self, |out, item| item.write(out));
    }
}

impl<T: Value + ?Sized> Value for &T {
    fn write(&self, out: &mut String) {
        (**self).write(out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_is_found_at_every_place_in_text_of_every_length() {
        for length in 0..50 {
            assert_eq!(find_escape(&"a".repeat(length)), None);
            for at in 0..length {
                assert_eq!(find_escape(&["a".repeat(at), "a".repeat(length - at - 1)].join("\"")), Some(at));
            }
        }
    }

    #[test]
    fn every_character_survives_and_none_steers() {
        let (text, mut written) = (String::from_iter('\0'..=char::MAX), String::new());
        text.write(&mut written);
        assert!(!written.contains(steers));
        assert!(serde_json::from_str::<String>(&written).is_ok_and(|read| read == text));
    }
}

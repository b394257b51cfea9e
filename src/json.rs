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
    #[inline]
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

/// Whether a byte can begin a character that is escaped.
#[inline]
fn may_need_escape(byte: u8) -> bool {
    matches!(byte, ..b' ' | b'"' | b'\\' | 0x7F | 0xC2 | 0xD8 | 0xE2)
}

/// Escapes more than JSON demands: every character that [`steers`].
impl Value for str {
    fn write(&self, out: &mut String) {
        out.push('"');
        let mut rest = self;
        while let Some(at) = rest.bytes().position(may_need_escape) {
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
        }
        out.push_str(rest);
        out.push('"');
    }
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
        let _ = write!(out, "{self}");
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
    fn every_character_survives_and_none_steers() {
        let (text, mut written) = (String::from_iter('\0'..=char::MAX), String::new());
        text.write(&mut written);
        assert!(!written.contains(steers));
        assert!(serde_json::from_str::<String>(&written).is_ok_and(|read| read == text));
    }
}

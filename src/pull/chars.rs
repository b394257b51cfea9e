//! The character classes of XML 1.0 (5th edition) §2.2 and §2.3. XML 1.1 has the same names.

/// Production 3, `S`.
#[inline]
pub(crate) const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// Whether `text` is nothing but white space.
#[inline]
pub(crate) fn is_blank(text: &str) -> bool {
    // The usual indentation is recognised a word at a time.
    let bytes = text.as_bytes();
    let is_indentation = match bytes.len() {
        5..=8 => bytes.starts_with(b"\n   ") && bytes.ends_with(b"    "),
        9..=16 => bytes.starts_with(b"\n       ") && bytes.ends_with(b"        "),
        _ => false,
    };
    is_indentation || text.bytes().all(is_space)
}

/// `text` without white space at either end, found without decoding characters.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    let start = text.bytes().position(|byte| !is_space(byte)).unwrap_or(0);
    let end = text.bytes().rposition(|byte| !is_space(byte)).map_or(0, |last| last + 1);
    &text[start..end]
}

/// Production 4, `NameStartChar`.
#[inline]
pub(crate) const fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}'
        | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// Production 4a, `NameChar`.
#[inline]
pub(crate) const fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Production 5, `Name`.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

/// Production 7, `Nmtoken`.
pub(crate) fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

/// Namespaces in XML, production 4, `NCName`.
pub(crate) fn is_ncname(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(|c| c != ':' && is_name_char(c))
}

/// The prefix (empty if there is none) and local part of a `QName`, or `None` if `text` is not one.
pub(crate) fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

/// `text.get(range)`, in a form that is always inlined.
#[inline(always)]
pub(crate) fn part(text: &str, range: std::ops::Range<usize>) -> Option<&str> {
    Some(text.split_at_checked(range.end)?.0.split_at_checked(range.start)?.1)
}

//! URI references (RFC 3986): their parts, their resolution against a base, and percent-escapes.

use std::fmt::Write;

/// A reference split as in appendix B. Each part keeps its own punctuation, or is empty.
pub(crate) struct Parts<'a> {
    pub scheme: &'a str,
    pub authority: &'a str,
    pub path: &'a str,
    pub query: &'a str,
    pub fragment: &'a str,
}

impl<'a> Parts<'a> {
    pub fn of(reference: &'a str) -> Self {
        let (scheme, rest) = reference.split_at(scheme_length(reference));
        let (rest, fragment) = rest.split_at(rest.find('#').unwrap_or(rest.len()));
        let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        let authority = rest.strip_prefix("//").map_or(0, |host| 2 + host.find('/').unwrap_or(host.len()));
        let (authority, path) = rest.split_at(authority);
        Self { scheme, authority, path, query, fragment }
    }
}

/// The length of the scheme with its colon, or 0.
fn scheme_length(reference: &str) -> usize {
    let is_scheme = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_alphabetic())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
    };
    reference.split_once(':').filter(|(word, _)| is_scheme(word)).map_or(0, |(word, _)| word.len() + 1)
}

/// Reads a Windows path as the reference that its author meant.
fn from_windows(reference: &str) -> String {
    let reference = reference.replace('\\', "/");
    let has_drive = scheme_length(&reference) == 2 && reference[2..].starts_with('/');
    if has_drive { format!("file:///{reference}") } else { reference }
}

/// Resolves a location as people write it, perhaps with spaces around it or as a Windows path.
pub(crate) fn join(base: &str, location: &str) -> String {
    resolve(&from_windows(base), &from_windows(location.trim()))
}

/// Resolves `reference` against `base` (§5.2.2). A relative base gives a relative result.
pub(crate) fn resolve(base: &str, reference: &str) -> String {
    let (base, Parts { scheme, authority, path, mut query, fragment }) =
        (Parts::of(base), Parts::of(reference));
    let (scheme, authority, path) = if !scheme.is_empty() {
        (scheme, authority, path.to_owned())
    } else if !authority.is_empty() {
        (base.scheme, authority, path.to_owned())
    } else if path.starts_with('/') {
        (base.scheme, base.authority, path.to_owned())
    } else if path.is_empty() {
        query = if query.is_empty() { base.query } else { query };
        (base.scheme, base.authority, base.path.to_owned())
    } else {
        let root = if base.authority.is_empty() { "" } else { "/" };
        let folder = base.path.rfind('/').map_or(root, |slash| &base.path[..=slash]);
        (base.scheme, base.authority, format!("{folder}{path}"))
    };
    [scheme, authority, &without_dots(&path), query, fragment].concat()
}

/// §5.2.4, except that a relative path keeps the `..` steps that lead out of it.
fn without_dots(path: &str) -> String {
    let (root, rest) = path.split_at(usize::from(path.starts_with('/')));
    let mut kept: Vec<&str> = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." if kept.last().is_some_and(|last| *last != "..") => drop(kept.pop()),
            ".." if !root.is_empty() => {}
            _ => kept.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    format!("{root}{}", kept.join("/"))
}

/// Whether the byte may stand anywhere in a URI (§2; XML Catalogs §6.3).
pub(crate) fn is_allowed(byte: u8) -> bool {
    byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte)
}

/// §2.3.
pub(crate) fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte)
}

/// Percent-encodes every byte that `keeps` turns down. It must turn down all that are not ASCII.
pub(crate) fn escape(text: impl AsRef<[u8]>, keeps: fn(u8) -> bool) -> String {
    let bytes = text.as_ref();
    let mut escaped = String::with_capacity(bytes.len());
    for byte in bytes {
        if keeps(*byte) {
            escaped.push(char::from(*byte));
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    escaped
}

/// Decodes percent-escapes. A `%` that begins none stands for itself.
pub(crate) fn unescape(text: &str) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::with_capacity(text.len()));
    while let [first, after @ ..] = rest {
        rest = after;
        match (first, after.first().and_then(digit), after.get(1).and_then(digit)) {
            (b'%', Some(high), Some(low)) => {
                bytes.push((high * 16 + low) as u8);
                rest = &after[2..];
            }
            _ => bytes.push(*first),
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_resolve_against_absolute_and_relative_bases() {
        for (base, reference, expected) in [
            ("http://h/a/b.xsd?v=1", "c.xsd", "http://h/a/c.xsd"),
            ("http://h/a/b.xsd", "../../c.xsd#top", "http://h/c.xsd#top"),
            ("http://h", "c.xsd", "http://h/c.xsd"),
            ("http://h/a/b.xsd", "//g/c.xsd", "http://g/c.xsd"),
            ("http://h/a/b.xsd", "/c/./d/..", "http://h/c/"),
            ("http://h/a/b.xsd", "", "http://h/a/b.xsd"),
            ("http://h/a/b.xsd", "urn:x:y", "urn:x:y"),
            ("file:///a/b.xsd", r"..\c\d.xsd", "file:///c/d.xsd"),
            ("file:///a/b.xsd", r"C:\c\d.xsd", "file:///C:/c/d.xsd"),
            ("a/b.xsd", "../../../c.xsd", "../../c.xsd"),
            ("", " ./c.xsd ", "c.xsd"),
        ] {
            assert_eq!(join(base, reference), expected, "{reference} against {base}");
        }
    }

    #[test]
    fn the_examples_of_the_rfc_resolve() {
        for (reference, expected) in [
            ("", "http://a/b/c/d;p?q"),
            ("?y", "http://a/b/c/d;p?y"),
            ("#s", "http://a/b/c/d;p?q#s"),
            ("g?y/../x", "http://a/b/c/g?y/../x"),
            ("../../../g", "http://a/g"),
            ("./g/.", "http://a/b/c/g/"),
            ("g:h", "g:h"),
        ] {
            assert_eq!(resolve("http://a/b/c/d;p?q", reference), expected, "{reference}");
        }
    }
}

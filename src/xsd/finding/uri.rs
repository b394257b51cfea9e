//! URI references (RFC 3986) as schemas write them, and their relation to file paths.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

/// A reference split into its parts; each keeps its own punctuation.
struct Parts<'a> {
    scheme: &'a str,
    authority: &'a str,
    path: &'a str,
    /// The query and the fragment.
    tail: &'a str,
}

impl<'a> Parts<'a> {
    fn of(reference: &'a str) -> Self {
        let (scheme, rest) = reference.split_at(scheme_length(reference));
        let (rest, tail) = rest.split_at(rest.find(['?', '#']).unwrap_or(rest.len()));
        let authority = rest.strip_prefix("//").map_or(0, |host| 2 + host.find('/').unwrap_or(host.len()));
        let (authority, path) = rest.split_at(authority);
        Self { scheme, authority, path, tail }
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

/// Resolves `reference` against `base` (RFC 3986 §5.2). A relative base gives a relative result.
pub(crate) fn join(base: &str, reference: &str) -> String {
    let (base, reference) = (from_windows(base), from_windows(reference.trim()));
    let (base, Parts { scheme, authority, path, tail }) = (Parts::of(&base), Parts::of(&reference));
    let (scheme, authority, path) = if !scheme.is_empty() {
        (scheme, authority, path.to_owned())
    } else if !authority.is_empty() {
        (base.scheme, authority, path.to_owned())
    } else if path.starts_with('/') {
        (base.scheme, base.authority, path.to_owned())
    } else if path.is_empty() {
        (base.scheme, base.authority, base.path.to_owned())
    } else {
        let root = if base.authority.is_empty() { "" } else { "/" };
        let folder = base.path.rfind('/').map_or(root, |slash| &base.path[..=slash]);
        (base.scheme, base.authority, format!("{folder}{path}"))
    };
    format!("{scheme}{authority}{}{tail}", without_dots(&path))
}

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

/// The absolute `file:` URL of a path. A folder's should end in a separator.
pub(crate) fn base_of(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut bytes = path.into_os_string().into_encoded_bytes();
    bytes.iter_mut().filter(|byte| std::path::is_separator(char::from(**byte))).for_each(|byte| *byte = b'/');
    let root = if bytes.starts_with(b"/") { "" } else { "/" };
    format!("file://{root}{}", escape(&bytes, b"%#?"))
}

/// Percent-encodes what no URI may hold (XML Catalogs §6.3), and the bytes in `also`.
pub(super) fn escape(bytes: &[u8], also: &[u8]) -> String {
    let mut escaped = String::with_capacity(bytes.len());
    for byte in bytes {
        if byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(byte) && !also.contains(byte) {
            escaped.push(char::from(*byte));
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    escaped
}

/// Decodes percent-escapes. A `%` that begins none stands for itself.
pub(super) fn unescape(text: &str) -> Vec<u8> {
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

/// The paths on this machine that `uri` may mean, the proper reading first: authors also write a
/// file's name with its `%`, `#` and `?` unescaped. Empty for a URI that names no local file.
pub(super) fn paths_of(uri: &str) -> Vec<PathBuf> {
    let Parts { scheme, authority, path, tail } = Parts::of(uri);
    let path = match authority.as_bytes() {
        [b'/', b'/', drive, b':'] if drive.is_ascii_alphabetic() => format!("{}{path}", &authority[1..]),
        b"" | b"//" => path.to_owned(),
        _ if authority.eq_ignore_ascii_case("//localhost") => path.to_owned(),
        _ => return Vec::new(),
    };
    if !scheme.is_empty() && !scheme.eq_ignore_ascii_case("file:") {
        return Vec::new();
    }
    let whole = format!("{path}{tail}");
    let (folder, file) = whole.split_at(whole.rfind('/').map_or(0, |slash| slash + 1));
    let verbatim = [unescape(folder), file.into()].concat();
    let mut paths = Vec::from([unescape(&path), unescape(&whole), verbatim].map(path_from));
    paths.dedup();
    paths
}

#[cfg(unix)]
fn path_from(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(not(unix))]
fn path_from(bytes: Vec<u8>) -> PathBuf {
    let has_drive = matches!(bytes[..], [b'/', _, b':', ..]);
    String::from_utf8_lossy(&bytes[usize::from(has_drive)..]).into_owned().into()
}

/// The network share or device that a Windows path lies on, if it is not on a drive.
pub(super) fn share_of(path: &Path) -> Option<Component<'_>> {
    use std::path::Prefix::{Disk, VerbatimDisk};
    path.components().next().filter(
        |first| matches!(first, Component::Prefix(prefix) if !matches!(prefix.kind(), Disk(_) | VerbatimDisk(_))),
    )
}

/// A path for messages: relative to the working folder where that is shorter.
pub(super) fn short_name(path: &Path) -> String {
    let relative = std::env::current_dir().ok().and_then(|folder| {
        let (climbs, rest) = folder
            .ancestors()
            .enumerate()
            .find_map(|(climbs, above)| Some((climbs, path.strip_prefix(above).ok()?)))?;
        Some(std::iter::repeat_n(Component::ParentDir, climbs).chain(rest.components()).collect::<PathBuf>())
    });
    let is_shorter = |relative: &PathBuf| (1..path.as_os_str().len()).contains(&relative.as_os_str().len());
    relative.filter(is_shorter).as_deref().unwrap_or(path).display().to_string()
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
    fn only_local_references_have_paths() {
        assert_eq!(paths_of("file://localhost/a%20b/%zz.xsd"), [PathBuf::from("/a b/%zz.xsd")]);
        for uri in ["file://server/a.xsd", "//server/a.xsd", "https://h/a.xsd", "urn:a"] {
            assert!(paths_of(uri).is_empty(), "{uri}");
        }
    }
}

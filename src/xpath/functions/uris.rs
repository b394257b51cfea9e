//! Escaping and resolving URIs (§7.4.10 to §7.4.12, §8.1).

use std::fmt::Write;

use crate::value::is_uri_reference;
use crate::xpath::failure::{Failure, Outcome};

/// Percent-encodes every byte that `keeps` turns down.
pub(super) fn escape(text: &str, keeps: fn(u8) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for byte in text.bytes() {
        if keeps(byte) {
            escaped.push(byte.into());
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    escaped
}

pub(super) fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte)
}

/// Whether the byte may stand anywhere in a URI.
pub(super) fn is_allowed(byte: u8) -> bool {
    byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte)
}

/// The five parts of a reference, each with its delimiter, or empty (RFC 3986, appendix B).
fn parts(uri: &str) -> [&str; 5] {
    let (rest, fragment) = uri.split_at(uri.find('#').unwrap_or(uri.len()));
    let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
    let colon = rest.find([':', '/']).filter(|&at| at > 0 && rest[at..].starts_with(':'));
    let (scheme, rest) = rest.split_at(colon.map_or(0, |at| at + 1));
    let authority = rest.strip_prefix("//").map_or(0, |host| 2 + host.find('/').unwrap_or(host.len()));
    let (authority, path) = rest.split_at(authority);
    [scheme, authority, path, query, fragment]
}

/// `fn:resolve-uri`. A base that `is_own`, the document's or the schema's, may be a file's path.
pub(super) fn resolve_checked(reference: &str, base: &str, is_own: bool) -> Outcome<String> {
    let malformed = |uri| Failure::about("FORG0002", uri, "is not a URI");
    if !is_uri_reference(reference) {
        return Err(malformed(reference));
    }
    let is_relative = parts(reference)[0].is_empty();
    if is_relative && !is_own {
        let [scheme, authority, path, _, fragment] = parts(base);
        if !is_uri_reference(base) {
            return Err(malformed(base));
        }
        if scheme.is_empty() || (authority.is_empty() && !path.starts_with('/')) || !fragment.is_empty() {
            let message = "cannot be a base URI, which has a scheme, then a slash, and no fragment";
            return Err(Failure::about("FORG0009", base, message));
        }
    }
    Ok(resolve(reference, base))
}

/// RFC 3986 §5.2.2.
pub(super) fn resolve(reference: &str, base: &str) -> String {
    let [scheme, authority, path, query, fragment] = parts(reference);
    let [base_scheme, base_authority, base_path, base_query, _] = parts(base);
    if !scheme.is_empty() {
        return reference.to_owned();
    }
    if authority.is_empty() && path.is_empty() {
        let query = if query.is_empty() { base_query } else { query };
        return [base_scheme, base_authority, base_path, query, fragment].concat();
    }
    let folder = match base_path.rfind('/') {
        _ if !authority.is_empty() || path.starts_with('/') => "",
        Some(slash) => &base_path[..=slash],
        None if base_authority.is_empty() => "",
        None => "/",
    };
    let authority = if authority.is_empty() { base_authority } else { authority };
    [base_scheme, authority, &without_dots(&[folder, path].concat()), query, fragment].concat()
}

/// RFC 3986 §5.2.4.
fn without_dots(path: &str) -> String {
    let (root, path) = path.split_at(usize::from(path.starts_with('/')));
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    if matches!(path.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    [root, &kept.join("/")].concat()
}

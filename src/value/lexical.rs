//! From the normalized text of an atomic value to what it means.

use std::net::Ipv6Addr;

use super::binary::{base64_length, decode_base64, decode_hex, hex_length};
use super::temporal::{parse_duration, parse_moment};
use super::{Builtin, Data, Number, XsdVersion};
use crate::error::{Limit, Limits};
use crate::pull::chars::{is_name, is_ncname, is_nmtoken, split_qname};
use crate::pull::{Name, NamespaceBinding, lookup_prefix};

/// Why text is no value of a built-in type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Malformed,
    /// The form is right, but a part breaks this rule.
    Impossible(&'static str),
    UnboundPrefix,
}

/// An atomic value that still borrows from its text.
pub(super) enum BorrowedData<'t> {
    Text(&'t str),
    Hex(&'t str),
    Base64 { text: &'t str, length: u64 },
    QName { namespace: &'t str, qualified: &'t str },
    Scalar(Data),
}

impl<'t> BorrowedData<'t> {
    #[inline]
    pub fn new(
        text: &'t str,
        builtin: Builtin,
        version: XsdVersion,
        bindings: &'t [NamespaceBinding],
    ) -> Result<Self, Flaw> {
        let text_if = |valid: bool| valid.then_some(Self::Text(text));
        let borrowed = match builtin {
            Builtin::Boolean => match text {
                "true" | "1" => Some(Self::Scalar(Data::Boolean(true))),
                "false" | "0" => Some(Self::Scalar(Data::Boolean(false))),
                _ => None,
            },
            _ if builtin.is_integer() && text.bytes().any(|byte| byte == b'.') => None,
            _ if builtin.primitive() == Some(Builtin::Decimal) => {
                Number::parse(text).map(|number| Self::Scalar(Data::Number(number)))
            }
            Builtin::Float => parse_floating(text, version).map(|value| Self::Scalar(Data::Float(value))),
            Builtin::Double => parse_floating(text, version).map(|value| Self::Scalar(Data::Double(value))),
            Builtin::Duration | Builtin::YearMonthDuration | Builtin::DayTimeDuration => {
                Some(Self::Scalar(Data::Duration(parse_duration(text, builtin)?)))
            }
            Builtin::HexBinary => hex_length(text).map(|_| Self::Hex(text)),
            Builtin::Base64Binary => base64_length(text).map(|length| Self::Base64 { text, length }),
            Builtin::QName | Builtin::Notation => {
                let (prefix, _) = split_qname(text).ok_or(Flaw::Malformed)?;
                let namespace = lookup_prefix(bindings, prefix).ok_or(Flaw::UnboundPrefix)?;
                Some(Self::QName { namespace, qualified: text })
            }
            Builtin::AnyUri if version == XsdVersion::V1_0 => check_uri(text).map(|()| text_if(true))?,
            Builtin::Language => text_if(is_language(text)),
            Builtin::Nmtoken => text_if(is_nmtoken(text)),
            Builtin::Name => text_if(is_name(text)),
            Builtin::NcName | Builtin::Id | Builtin::IdRef | Builtin::Entity => text_if(is_ncname(text)),
            _ => match builtin.moment_kind() {
                Some(kind) => Some(Self::Scalar(Data::Moment(parse_moment(text, kind, version)?))),
                None => Some(Self::Text(text)),
            },
        };
        borrowed.ok_or(Flaw::Malformed)
    }

    /// Whether it is a year or duration too long for its exact value to be had (Part 2 §5.4).
    #[inline]
    pub fn is_past(&self, limits: &Limits) -> bool {
        let log = match self {
            Self::Scalar(Data::Moment(moment)) => moment.year.unsigned_abs().checked_ilog10(),
            Self::Scalar(Data::Duration(duration)) => {
                duration.months.unsigned_abs().max(duration.seconds.whole.unsigned_abs()).checked_ilog10()
            }
            _ => None,
        };
        log.is_some_and(|log| u64::from(log) >= limits.get(Limit::TimeDigits))
    }

    /// What the length facets measure. They do not apply to qualified names.
    pub fn length(&self) -> Option<u64> {
        match self {
            Self::Text(text) => Some(text.chars().count() as u64),
            Self::Hex(text) => Some(text.len() as u64 / 2),
            Self::Base64 { length, .. } => Some(*length),
            Self::QName { .. } | Self::Scalar(_) => None,
        }
    }

    #[inline]
    pub fn into_data(self) -> Data {
        match self {
            Self::Text(text) => Data::String(text.into()),
            Self::Hex(text) => Data::Binary(decode_hex(text).collect()),
            Self::Base64 { text, .. } => Data::Binary(decode_base64(text).collect()),
            Self::QName { namespace, qualified } => Data::QName(Name::new(namespace, qualified)),
            Self::Scalar(data) => data,
        }
    }
}

/// Rust reads the same numerals as XSD; only the words for the special values differ.
fn parse_floating<F: std::str::FromStr>(text: &str, version: XsdVersion) -> Option<F> {
    let allowed = match text {
        "INF" | "-INF" | "NaN" => true,
        "+INF" => version == XsdVersion::V1_1,
        _ => text.ends_with(|last: char| last.is_ascii_digit() || last == '.'),
    };
    text.parse().ok().filter(|_| allowed)
}

pub(super) fn is_language(text: &str) -> bool {
    text.as_bytes().split(|&byte| byte == b'-').enumerate().all(|(index, part)| {
        let allowed = |byte: &u8| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit());
        (1..=8).contains(&part.len()) && part.iter().all(allowed)
    })
}

/// XSD 1.0 §3.2.17: a URI reference of RFC 2396 and 2732, once XLink's escaping has taken care of
/// spaces and other stray characters.
pub(super) fn check_uri(text: &str) -> Result<(), Flaw> {
    let bytes = text.as_bytes();
    let mut in_fragment = false;
    for at in memchr::memchr2_iter(b'%', b'#', bytes) {
        if bytes[at] == b'#' {
            if std::mem::replace(&mut in_fragment, true) {
                return Err(Flaw::Impossible("a URI has only one #"));
            }
        } else if !bytes.get(at + 1..at + 3).is_some_and(|code| code.iter().all(u8::is_ascii_hexdigit)) {
            return Err(Flaw::Impossible("a % needs two hexadecimal digits after it"));
        }
    }
    let first_mark = bytes.iter().position(|byte| matches!(byte, b':' | b'/' | b'?' | b'#'));
    let Some((scheme, [b':', rest @ ..])) = first_mark.map(|at| bytes.split_at(at)) else {
        return check_path(bytes);
    };
    let in_scheme = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    if !scheme.first().is_some_and(u8::is_ascii_alphabetic) || !scheme.iter().all(in_scheme) {
        return Err(Flaw::Impossible("what stands before the first colon must be a scheme, such as https"));
    }
    match rest {
        [] | [b'#', ..] => Err(Flaw::Impossible("something must follow the scheme")),
        [b'/' | b'[' | b']', ..] => check_path(rest),
        _ => Ok(()),
    }
}

/// Whether the text is a URI reference, as [`check_uri`] judges.
pub(crate) fn is_uri_reference(text: &str) -> bool {
    check_uri(text).is_ok()
}

fn has_brackets(bytes: &[u8]) -> bool {
    memchr::memchr2(b'[', b']', bytes).is_some()
}

/// RFC 2732 §3: an authority with brackets is `user@[address]:port`.
fn check_authority(authority: &[u8]) -> Result<(), Flaw> {
    if !has_brackets(authority) {
        return Ok(());
    }
    let (user, server) = authority.split_at(memchr::memchr(b'@', authority).map_or(0, |at| at + 1));
    let (host, port) = server.split_at(memchr::memchr(b']', server).map_or(0, |at| at + 1));
    let has_address = matches!(host, [b'[', address @ .., b']']
        if str::from_utf8(address).is_ok_and(|address| address.parse::<Ipv6Addr>().is_ok()));
    let has_port = port
        .split_first()
        .is_none_or(|(&colon, digits)| colon == b':' && digits.iter().all(u8::is_ascii_digit));
    if has_address && has_port && !has_brackets(user) {
        return Ok(());
    }
    Err(Flaw::Impossible("in a host, [ and ] may only enclose an IPv6 address"))
}

/// Brackets may stand around the host, in the query and in the fragment, but not in the path.
fn check_path(hierarchy: &[u8]) -> Result<(), Flaw> {
    let mut path = hierarchy.split(|byte| matches!(byte, b'?' | b'#')).next().unwrap_or_default();
    if let Some(rest) = path.strip_prefix(b"//") {
        let authority;
        (authority, path) = rest.split_at(memchr::memchr(b'/', rest).unwrap_or(rest.len()));
        check_authority(authority)?;
    }
    if has_brackets(path) {
        return Err(Flaw::Impossible("in a path, write [ and ] as %5B and %5D"));
    }
    Ok(())
}

//! Character and entity references, and attribute values (XML §4.1, §3.3.3).

use hashbrown::HashSet;

use super::ErrorAt;
use super::doctype::{EntityScope, Replacement};
use crate::error::{Error, Limit, Limits, shorten};
use crate::pull::chars::{is_name_char, is_ncname};

/// What finding an external entity counts as in the limit on expansion, once the document has read it.
pub(super) const COST_OF_REOPENING: usize = 1 << 10;

pub(super) enum Reference<'t> {
    /// A character reference.
    Number(char),
    /// One of the five predefined entities.
    Predefined(char),
    Entity(&'t str),
}

/// The length of what may be the reference with which `text` starts, short of its `;`.
pub(super) fn reference_extent(text: &str, from: usize) -> usize {
    text[from..].find(|c| !is_name_char(c) && c != '#').map_or(text.len(), |length| from + length)
}

/// The predefined entity with which `bytes` start, and its length.
#[inline(always)]
pub(super) fn predefined(bytes: &[u8]) -> Option<(char, usize)> {
    match bytes {
        [b'&', b'l', b't', b';', ..] => Some(('<', 4)),
        [b'&', b'g', b't', b';', ..] => Some(('>', 4)),
        [b'&', b'a', b'm', b'p', b';', ..] => Some(('&', 5)),
        [b'&', b'q', b'u', b'o', b't', b';', ..] => Some(('"', 6)),
        [b'&', b'a', b'p', b'o', b's', b';', ..] => Some(('\'', 6)),
        _ => None,
    }
}

/// The reference with which `text` starts, and its length.
pub(super) fn parse_reference(text: &str, is_xml11: bool) -> Result<(Reference<'_>, usize), String> {
    if let Some((c, length)) = predefined(text.as_bytes()) {
        return Ok((Reference::Predefined(c), length));
    }
    let end = reference_extent(text, 1);
    let body = &text[1..end];
    if !text[end..].starts_with(';') || !(body.starts_with('#') || is_ncname(body)) {
        return Err("a bare & is not allowed; write it as &amp;".to_owned());
    }
    let Some(number) = body.strip_prefix('#') else { return Ok((Reference::Entity(body), end + 1)) };
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(format!(
            "&{}; is not a character reference, which looks like &#233; or &#xE9;",
            shorten(body)
        ));
    }
    let is_legal = |c: &char| match c {
        '\0' | '\u{FFFE}' | '\u{FFFF}' => false,
        '\t' | '\n' | '\r' | ' '.. => true,
        _ => is_xml11,
    };
    match u32::from_str_radix(digits, radix).ok().and_then(char::from_u32).filter(is_legal) {
        Some(c) => Ok((Reference::Number(c), end + 1)),
        None => Err(format!("&{}; stands for a character that XML does not allow", shorten(body))),
    }
}

/// How much entities and attribute defaults have added to the document.
#[derive(Clone, Debug, Default)]
pub(super) struct Expansion {
    added: u64,
    input_read: u64,
    /// The external entities that have been read, each counted once.
    external_input: u64,
    /// How much of one more has been read, at most.
    open_input: u64,
}

impl Expansion {
    /// One that allows nothing, for a source that does not know what came before.
    pub fn refusing() -> Self {
        Self { added: u64::MAX, ..Self::default() }
    }

    pub fn added(&self) -> u64 {
        self.added
    }

    /// The limit grows with the input that has been read: of the document, and of the `open` external entity.
    pub fn set_input_read(&mut self, bytes: u64, open: u64) {
        (self.input_read, self.open_input) = (bytes, self.open_input.max(open));
    }

    pub fn add_external_input(&mut self, bytes: u64) {
        self.external_input += bytes;
        self.open_input = self.open_input.saturating_sub(bytes);
    }

    /// Counts one more expansion, and says whether the limit allows it. Even an empty one has a cost.
    pub fn add(&mut self, length: usize, limits: &Limits) -> bool {
        self.added = self.added.saturating_add(length as u64 + 8);
        let input = self.input_read + self.external_input + self.open_input;
        let allowed = limits.get(Limit::EntityExpansion).saturating_add(input.saturating_mul(10));
        self.added <= allowed.min(u64::MAX - 1)
    }
}

/// Normalises attribute values as for the type CDATA.
pub(super) struct ValueReader<'a> {
    entities: EntityScope<'a>,
    expansion: &'a mut Expansion,
    limits: &'a Limits,
    is_xml11: bool,
    /// The values stand in the document's own text, where short entities do not count as expansion.
    pub is_in_document: bool,
    /// The first entity that was not declared and need not be, with where it is referred to.
    pub undeclared: Option<(usize, String)>,
}

impl<'a> ValueReader<'a> {
    pub fn new(
        entities: EntityScope<'a>,
        expansion: &'a mut Expansion,
        limits: &'a Limits,
        is_xml11: bool,
    ) -> Self {
        Self { entities, expansion, limits, is_xml11, is_in_document: false, undeclared: None }
    }

    /// `has_raw_breaks` says that `literal` comes from the input, where CRLF is one line end.
    pub fn append(&mut self, literal: &str, has_raw_breaks: bool, out: &mut String) -> Result<(), ErrorAt> {
        let mut outer: Vec<(&str, &str)> = Vec::new();
        let mut active = HashSet::new();
        let (mut rest, mut at) = (literal, 0);
        loop {
            let plain = rest
                .bytes()
                .position(|byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r'))
                .unwrap_or(rest.len());
            out.push_str(&rest[..plain]);
            rest = &rest[plain..];
            if outer.is_empty() {
                at = literal.len() - rest.len();
            }
            let past = |limit| ErrorAt { at, error: Error::limit(limit, self.limits) };
            match rest.as_bytes() {
                [] => {
                    let Some((name, resumed)) = outer.pop() else { return Ok(()) };
                    active.remove(name);
                    rest = resumed;
                }
                [b'<', ..] => {
                    return Err(ErrorAt::malformed(at, "< is not allowed in an attribute value; write &lt;"));
                }
                [b'\r', b'\n', ..] if has_raw_breaks && outer.is_empty() => rest = &rest[1..],
                [b'&', ..] => {
                    let (reference, length) = parse_reference(rest, self.is_xml11)
                        .map_err(|message| ErrorAt::malformed(at, message))?;
                    rest = &rest[length..];
                    match reference {
                        Reference::Number(c) | Reference::Predefined(c) => out.push(c),
                        Reference::Entity(name) => {
                            let found =
                                self.entities.replacement(name).map_err(|error| ErrorAt { at, error })?;
                            let (text, is_uncounted) = match found {
                                Replacement::Text { text, is_uncounted } => {
                                    (text, is_uncounted && self.is_in_document && outer.is_empty())
                                }
                                Replacement::Undeclared => {
                                    self.undeclared.get_or_insert_with(|| (at, name.to_owned()));
                                    continue;
                                }
                                Replacement::External(_) => return Err(external_in_value(at, name)),
                            };
                            if !active.insert(name) {
                                return Err(ErrorAt::malformed(
                                    at,
                                    format!("the entity &{name}; refers to itself"),
                                ));
                            }
                            if !is_uncounted && !self.expansion.add(text.len(), self.limits) {
                                return Err(past(Limit::EntityExpansion));
                            }
                            if out.len() + text.len() > self.limits.size(Limit::TagLength) {
                                return Err(past(Limit::TagLength));
                            }
                            outer.push((name, std::mem::replace(&mut rest, text)));
                        }
                    }
                }
                _ => {
                    out.push(' ');
                    rest = &rest[1..];
                }
            }
        }
    }
}

#[cold]
fn external_in_value(at: usize, name: &str) -> ErrorAt {
    ErrorAt::malformed(
        at,
        format!("&{name}; is an external entity, which is not allowed in an attribute value"),
    )
}

/// The further normalisation of attributes whose type is not CDATA, if it changes `value`.
pub(super) fn collapse_spaces(value: &str) -> Option<String> {
    (value.starts_with(' ') || value.ends_with(' ') || value.contains("  "))
        .then(|| value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" "))
}

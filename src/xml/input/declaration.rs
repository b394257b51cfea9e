//! The XML declaration, and the text declaration of an external entity (XML §2.8, §2.9, §4.3).

use crate::error::quote;
use crate::pull::chars::is_space;
use crate::xml::ErrorAt;

#[derive(Clone, Debug, Default)]
pub struct Declaration {
    pub is_xml11: bool,
    pub encoding: Option<String>,
    pub is_standalone: bool,
    /// Its length in bytes; 0 where there is none.
    pub length: usize,
}

/// Whether `text` begins with a declaration, and not with a target that merely starts alike.
pub fn starts_declaration(text: &[u8]) -> bool {
    text.starts_with(b"<?xml") && text.get(5).is_none_or(|&byte| is_space(byte) || byte == b'?')
}

/// Whether `text`, after a root element, can only be the start of another document. `None` if that
/// takes more text and there is more.
pub fn starts_document(text: &[u8], is_all: bool) -> Option<bool> {
    let is_undecided = b"<?xml".starts_with(text) || b"<!DOCTYP".starts_with(text);
    (is_all || !is_undecided).then(|| match text {
        [b'<', b'?', ..] => starts_declaration(text),
        [b'<', b'!', ..] => text.starts_with(b"<!DOCTYPE"),
        [b'<', b'/', ..] => false,
        _ => text.starts_with(b"<"),
    })
}

impl Declaration {
    /// Reads the declaration with which `text` starts.
    pub fn parse(text: &str) -> Result<Self, ErrorAt> {
        let mut at = "<?xml".len();
        let Some(version) = setting(text, &mut at, "version")? else {
            return Err(ErrorAt::malformed(0, "the XML declaration must begin with <?xml version=\"1.0\""));
        };
        let (is_xml11, encoding) = (is_xml11(version)?, encoding(text, &mut at)?);
        let is_standalone = match setting(text, &mut at, "standalone")? {
            Some("yes") => true,
            Some("no") | None => false,
            Some(other) => {
                return Err(ErrorAt::malformed(0, format!("standalone is {}; use yes or no", quote(other))));
            }
        };
        at = skip_space(text, at);
        if !text[at..].starts_with("?>") {
            let message = "expected ?>; an XML declaration holds version, encoding and standalone, in that \
                           order and with spaces between them";
            return Err(ErrorAt::malformed(at, message));
        }
        Ok(Self { is_xml11, encoding, is_standalone, length: at + 2 })
    }

    /// The same for a text declaration (§4.3.1).
    pub fn parse_of_entity(text: &str) -> Result<Self, ErrorAt> {
        let mut at = "<?xml".len();
        let is_xml11 = setting(text, &mut at, "version")?.map_or(Ok(false), is_xml11)?;
        let encoding = encoding(text, &mut at)?;
        at = skip_space(text, at);
        if encoding.is_none() || !text[at..].starts_with("?>") {
            let message = "the declaration of an external DTD or entity holds an encoding, perhaps after a \
                           version, and nothing else";
            return Err(ErrorAt::malformed(at, message));
        }
        Ok(Self { is_xml11, encoding, is_standalone: false, length: at + 2 })
    }
}

fn is_xml11(version: &str) -> Result<bool, ErrorAt> {
    let minor = version.strip_prefix("1.").unwrap_or_default();
    if minor.is_empty() || !minor.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(ErrorAt::malformed(
            0,
            format!("{} is not an XML version; use 1.0 or 1.1", quote(version)),
        ));
    }
    Ok(minor == "1")
}

fn encoding(text: &str, at: &mut usize) -> Result<Option<String>, ErrorAt> {
    match setting(text, at, "encoding")? {
        Some(name) if !is_encoding_name(name) => {
            Err(ErrorAt::malformed(0, format!("{} is not the name of an encoding", quote(name))))
        }
        name => Ok(name.map(str::to_owned)),
    }
}

/// Reads ` name="value"` if it comes next.
fn setting<'t>(text: &'t str, at: &mut usize, name: &str) -> Result<Option<&'t str>, ErrorAt> {
    let start = skip_space(text, *at);
    if start == *at || !text[start..].starts_with(name) {
        return Ok(None);
    }
    let equals = skip_space(text, start + name.len());
    let value = text[equals..].strip_prefix('=').and_then(|_| {
        let open = skip_space(text, equals + 1);
        let mark = text[open..].chars().next().filter(|mark| matches!(mark, '"' | '\''))?;
        let length = text[open + 1..].find(mark)?;
        *at = open + length + 2;
        Some(&text[open + 1..][..length])
    });
    value
        .map(Some)
        .ok_or_else(|| ErrorAt::malformed(start, format!("{name} needs = and a value in straight quotes")))
}

fn skip_space(text: &str, at: usize) -> usize {
    at + text.as_bytes()[at..].iter().take_while(|&&byte| is_space(byte)).count()
}

fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

//! The well-formedness rules that events made by a program can break.

use crate::error::{Error, quote};
use crate::pull::chars::{is_ncname, split_qname};
use crate::pull::{Event, Name, NamespaceBinding, PullProvider, XML_NS, XMLNS_NS};

/// The first character that XML 1.0 cannot hold (§2.2).
pub(crate) fn illegal_character(text: &str) -> Option<char> {
    let is_suspect = |byte: u8| (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')) || byte == 0xEF;
    if !text.bytes().fold(false, |found, byte| found | is_suspect(byte)) {
        return None;
    }
    text.chars()
        .find(|c| matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}'))
}

/// Refuses the current event if it could not stand in an XML document.
pub(super) fn check_event<P: PullProvider + ?Sized>(provider: &P) -> Result<(), Error> {
    fault_of_event(provider).map_err(|message| Error::not_well_formed(message).at(provider.location()))
}

fn fault_of_event<P: PullProvider + ?Sized>(provider: &P) -> Result<(), String> {
    let text = provider.text().unwrap_or_default();
    check_characters(text)?;
    match (provider.current(), provider.name()) {
        (Event::StartElement, Some(name)) => {
            check_name(name)?;
            provider.namespace_declarations().iter().try_for_each(check_binding)?;
            provider.attributes().iter().try_for_each(|attribute| {
                check_attribute_name(attribute.name)?;
                check_characters(attribute.value)
            })
        }
        (Event::StartElement, None) => Err("an element has no name".to_owned()),
        (Event::Attribute, Some(name)) => check_attribute_name(name),
        (Event::Comment, _) if text.contains("--") => Err("a comment cannot contain \"--\"".to_owned()),
        (Event::ProcessingInstruction, target) => {
            let target = target.map_or("", Name::qualified);
            if !is_ncname(target) || target.eq_ignore_ascii_case("xml") {
                return Err(format!("{} cannot be the target of a processing instruction", quote(target)));
            }
            if text.contains("?>") {
                return Err("a processing instruction cannot contain \"?>\"".to_owned());
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

fn check_characters(text: &str) -> Result<(), String> {
    illegal_character(text)
        .map_or(Ok(()), |c| Err(format!("the character U+{:04X} is not allowed in XML 1.0", u32::from(c))))
}

fn check_name(name: &Name) -> Result<(), String> {
    let problem = match split_qname(name.qualified()) {
        None => "is not an XML name",
        Some((prefix, _)) if !prefix.is_empty() && name.namespace().is_empty() => {
            "has a prefix but no namespace; give it as \"{namespace}name\""
        }
        Some(_) if name.namespace() == XMLNS_NS => "is in the namespace reserved for declarations",
        Some(_) => return check_characters(name.namespace()),
    };
    Err(format!("{} {problem}", quote(name.qualified())))
}

fn check_attribute_name(name: &Name) -> Result<(), String> {
    if name.is("", "xmlns") {
        return Err("\"xmlns\" declares a namespace and cannot be an attribute".to_owned());
    }
    check_name(name)
}

/// Namespaces in XML §3, "Reserved Prefixes and Namespace Names".
fn check_binding(NamespaceBinding { prefix, uri }: &NamespaceBinding) -> Result<(), String> {
    let is_reserved = prefix == "xmlns" || uri == XMLNS_NS || (prefix == "xml") != (uri == XML_NS);
    if is_reserved || !(prefix.is_empty() || is_ncname(prefix)) {
        return Err(format!("the prefix {} cannot be bound to {}", quote(prefix), quote(uri)));
    }
    check_characters(uri)
}

//! What the internal subset declares, as far as a non-validating processor uses it (XML §5.1).

use hashbrown::HashMap;

use crate::error::{Error, ErrorKind, quote};
use crate::pull::UnparsedEntity;

#[derive(Debug, Default)]
pub struct Dtd {
    pub(super) entities: HashMap<String, Entity>,
    pub(super) attribute_lists: HashMap<String, AttributeList>,
    pub(super) unparsed: Vec<UnparsedEntity>,
    /// The external subset or parameter entity that was passed over and may declare more, in words.
    pub(super) unread: Option<String>,
    /// The well-formedness constraint "Entity Declared" does not apply (§4.1).
    pub(super) allows_undeclared: bool,
}

#[derive(Debug)]
pub(super) enum Entity {
    Internal(String),
    External { system_id: String },
    Unparsed,
}

#[derive(Debug, Default)]
pub struct AttributeList {
    tokenized: HashMap<String, bool>,
    defaults: Vec<(String, String)>,
}

impl AttributeList {
    /// The first declaration of an attribute is binding (§3.3).
    pub fn declare(&mut self, name: &str, is_tokenized: bool, default: Option<String>) {
        if self.tokenized.try_insert(name.to_owned(), is_tokenized).is_ok() {
            self.defaults.extend(default.map(|value| (name.to_owned(), value)));
        }
    }

    pub fn is_tokenized(&self, name: &str) -> bool {
        self.tokenized.get(name) == Some(&true)
    }

    pub fn defaults(&self) -> &[(String, String)] {
        &self.defaults
    }
}

impl Dtd {
    pub fn has_attribute_lists(&self) -> bool {
        !self.attribute_lists.is_empty()
    }

    /// Whether the document can grow beyond its own text.
    pub fn can_expand(&self) -> bool {
        self.has_attribute_lists() || !self.entities.is_empty() || self.allows_undeclared
    }

    /// Sorted by name.
    pub fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &self.unparsed
    }

    pub fn unread(&self) -> Option<&str> {
        self.unread.as_deref()
    }

    pub fn attribute_list(&self, element: &str) -> Option<&AttributeList> {
        self.attribute_lists.get(element)
    }

    /// The replacement text of a general entity, or why it has none.
    pub fn replacement(&self, name: &str, is_in_attribute: bool) -> Result<&str, Error> {
        let unread = |message| Err(Error::new(ErrorKind::UnreadEntity, message));
        let message = match (self.entities.get(name), &self.unread) {
            (Some(Entity::Internal(text)), _) => return Ok(text),
            (Some(Entity::External { .. }), _) if is_in_attribute => {
                format!("&{name}; is an external entity, which is not allowed in an attribute value")
            }
            (Some(Entity::External { system_id }), _) => {
                let file = quote(system_id);
                return unread(format!("&{name}; is the external entity {file}, and those are never read"));
            }
            (Some(Entity::Unparsed), _) => {
                format!("&{name}; is an unparsed entity, which cannot be referred to")
            }
            (None, Some(part)) => return unread(format!("&{name}; needs {part}, which is never read")),
            (None, None) if self.allows_undeclared => return Ok(""),
            (None, None) => format!("the entity &{name}; is not declared{}", html_advice(name)),
        };
        Err(Error::not_well_formed(message))
    }

    /// The error for a prefix that nothing binds. A DTD may bind it by an attribute's default
    /// (Namespaces §5).
    pub fn unbound_prefix(&self, message: &str) -> Error {
        match &self.unread {
            Some(part) => Error::new(
                ErrorKind::UnreadEntity,
                format!("{message}: {part} may do that, but is never read"),
            ),
            None => Error::not_well_formed(message),
        }
    }
}

fn html_advice(name: &str) -> String {
    let code = match name {
        "nbsp" => 160,
        "pound" => 163,
        "copy" => 169,
        "reg" => 174,
        "deg" => 176,
        "szlig" => 223,
        "auml" => 228,
        "eacute" => 233,
        "ouml" => 246,
        "uuml" => 252,
        "ndash" => 8211,
        "mdash" => 8212,
        "rsquo" => 8217,
        "hellip" => 8230,
        "euro" => 8364,
        "trade" => 8482,
        _ => return "; XML itself knows only &lt; &gt; &amp; &quot; and &apos;".to_owned(),
    };
    format!("; it belongs to HTML, so write &#{code}; or the character itself")
}

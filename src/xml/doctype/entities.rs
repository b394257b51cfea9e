//! General entities, and what a reference to one stands for (XML §4.1, §4.4).

use hashbrown::HashMap;

use super::declarations::Place;
use crate::error::{Error, ErrorKind};
use crate::pull::UnparsedEntity;
use crate::resolve::ExternalId;

/// A reference in the document's own text to characters alone does not count as expansion, if they
/// are no more bytes than this. So shortcuts and threads can take it without knowing what came before.
const UNCOUNTED_TEXT: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Entities {
    by_name: HashMap<Box<str>, Entity>,
    pub unparsed: Vec<(UnparsedEntity, Place)>,
}

#[derive(Debug)]
struct Entity {
    body: Body,
    /// It comes from an external markup declaration (§2.9).
    is_declared_externally: bool,
}

#[derive(Debug)]
pub(super) enum Body {
    Internal { text: Box<str>, is_uncounted: bool },
    External(Box<ExternalId>),
    Unparsed,
}

impl Body {
    pub fn internal(text: String) -> Self {
        let is_uncounted =
            text.len() <= UNCOUNTED_TEXT && !text.contains(['<', '&']) && !text.contains("]]>");
        Self::Internal { text: text.into(), is_uncounted }
    }
}

impl Entities {
    pub fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// The first declaration is binding (§4.2). Says whether this is the first.
    pub fn declare(&mut self, name: &str, body: Body, is_declared_externally: bool) -> bool {
        self.by_name.try_insert(name.into(), Entity { body, is_declared_externally }).is_ok()
    }
}

/// What a reference stands for.
pub(in crate::xml) enum Replacement<'a> {
    Text {
        text: &'a str,
        is_uncounted: bool,
    },
    External(&'a ExternalId),
    /// Nothing, and it breaks only a validity constraint.
    Undeclared,
}

/// The entities that a reference can mean.
#[derive(Clone, Copy)]
pub(crate) struct EntityScope<'a> {
    /// The first that has a name decides.
    pub(super) tables: [&'a Entities; 2],
    /// The external subset or parameter entity that was passed over and may declare more, in words.
    pub(super) unread: Option<&'a str>,
    /// The well-formedness constraint "Entity Declared" does not apply (§4.1).
    pub(super) allows_undeclared: bool,
    /// That constraint rules out external markup declarations.
    pub(super) is_standalone: bool,
}

impl<'a> EntityScope<'a> {
    #[inline]
    fn get(&self, name: &str) -> Option<&'a Entity> {
        self.tables.iter().filter(|table| !table.is_empty()).find_map(|table| table.by_name.get(name))
    }

    /// The characters of an entity that is nothing more, and does not count as expansion.
    #[inline]
    pub(in crate::xml) fn uncounted_text(&self, name: &str) -> Option<&'a str> {
        match &self.get(name).filter(|entity| !(self.is_standalone && entity.is_declared_externally))?.body {
            Body::Internal { text, is_uncounted: true } => Some(text),
            _ => None,
        }
    }

    pub(in crate::xml) fn replacement(&self, name: &str) -> Result<Replacement<'a>, Error> {
        let Some(entity) = self.get(name) else {
            return match self.unread {
                Some(part) => Err(unread(&format!("&{name}; needs {part}"))),
                None if self.allows_undeclared => Ok(Replacement::Undeclared),
                None => Err(Error::not_well_formed(undeclared(name))),
            };
        };
        let message = match &entity.body {
            _ if self.is_standalone && entity.is_declared_externally => {
                format!("the document says standalone=\"yes\", but &{name}; is declared outside it")
            }
            Body::Internal { text, is_uncounted } => {
                return Ok(Replacement::Text { text, is_uncounted: *is_uncounted });
            }
            Body::External(id) => return Ok(Replacement::External(id)),
            Body::Unparsed => format!("&{name}; is an unparsed entity, which cannot be referred to"),
        };
        Err(Error::not_well_formed(message))
    }
}

/// The error for a need of something external, which `need` ends by naming.
pub(crate) fn unread(need: &str) -> Error {
    Error::new(ErrorKind::UnreadEntity, format!("{need}, which is read only under Config::with_dtd_loader"))
}

pub(super) fn undeclared(name: &str) -> String {
    let advice = html_advice(name);
    let advice = advice.as_deref().unwrap_or("; XML itself knows only &lt; &gt; &amp; &quot; and &apos;");
    format!("the entity &{name}; is not declared{advice}")
}

/// The same where that is a fault of validity.
pub(super) fn not_in_dtd(name: &str) -> String {
    format!("the entity &{name}; is not declared in the DTD{}", html_advice(name).unwrap_or_default())
}

fn html_advice(name: &str) -> Option<String> {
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
        _ => return None,
    };
    Some(format!("; it belongs to HTML, so write &#{code}; or the character itself"))
}

//! What each kind of checker accepts, and what it makes of it.
//!
//! Start at [`Kind`]. [`read`] picks the kind for a tag, and each kind has its file.

mod address;
mod boolean;
mod calendar;
mod choice;
mod custom;
mod date_format;
mod date_stencil;
mod datetime;
mod number;
mod text;

use std::fmt::Debug;
use std::sync::Arc;

pub(super) use self::boolean::parse_boolean;
pub(super) use self::calendar::Instant;
pub(super) use self::date_format::{DEFAULT_FORMAT, DateFormat};
pub(super) use self::datetime::{instant_of, spell_bound};
use super::dict::DictValue;
use super::node::Node;
use super::parameters::{Parameters, Spellings};
use super::registry::Registry;
use crate::error::Limits;
use crate::json::Value as _;
use crate::pull::TypedValue;
use crate::pull::chars::trim;
use crate::schema::Origin;
use crate::value::{CustomDatatype, Fault};

/// The tags of the built-in kinds.
pub(super) const TAGS: [&str; 10] =
    ["xcheck", "text", "email", "url", "int", "decimal", "datetime", "bool", "selection", "list"];

/// A value as a kind sees it: `None` when it is absent.
pub(super) type Value<'a> = Option<&'a str>;

/// The value rules of one checker. All but the first three methods get valid values only.
pub(super) trait Kind: Debug + Send + Sync + IntoDatatype {
    fn accepts_anything(&self) -> bool {
        false
    }

    /// True only for a valid value, and quick to say so. The plain path asks `check` alone.
    fn is_surely_valid(&self, value: Value<'_>) -> bool;

    /// `error` is the code of the failures that have no class of their own.
    fn check(&self, value: Value<'_>, error: &'static str, limits: &Limits) -> Result<(), Fault>;

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        value.map_or(TypedValue::Absent, |text| TypedValue::String(text.to_owned()))
    }

    /// Appends the value as a record's JSON has it.
    fn write_json(&self, value: Value<'_>, out: &mut String) {
        value.write(out);
    }

    fn string_form(&self, value: Value<'_>) -> String {
        value.unwrap_or_default().to_owned()
    }

    /// Appends text that is equal for two values exactly when they normalise alike.
    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        key.extend_from_slice(value.unwrap_or_default().as_bytes());
    }

    /// Appends the same key if a shortcut can, and says whether it did.
    fn write_key_quickly(&self, _value: Value<'_>, _key: &mut Vec<u8>) -> bool {
        false
    }

    fn to_entry(&self, value: Value<'_>) -> DictValue {
        DictValue::of(self.normalize(value))
    }

    /// The text for a list in a dictionary, if the kind has lists.
    fn join(&self, _items: &[String]) -> Option<String> {
        None
    }

    /// Candidates for a dummy value, best first. Other serial numbers give other candidates.
    fn examples(&self, serial: u32) -> Vec<String>;
}

/// Reads the parameters of the kind that `tag` names. A host's kind hides a built-in one.
pub(super) fn read(tag: &str, parameters: &mut Parameters<'_>, registry: &Registry) -> Option<Arc<dyn Kind>> {
    if let Some(maker) = registry.kinds.get(tag) {
        return Some(custom::read(tag, maker, parameters));
    }
    Some(match tag {
        "xcheck" => anything(),
        "text" => Arc::new(text::Text::read(parameters, &registry.limits)),
        "email" => Arc::new(address::Address::read(address::Form::Email, parameters)),
        "url" => Arc::new(address::Address::read(address::Form::Url, parameters)),
        "int" => Arc::new(number::Int::read(parameters)),
        "decimal" => Arc::new(number::Decimal::read(parameters)),
        "datetime" => Arc::new(datetime::DateTime::read(parameters)),
        "bool" => Arc::new(boolean::Bool::read(parameters)),
        "selection" => Arc::new(choice::Selection::read(parameters, registry)),
        "list" => Arc::new(choice::List::read(parameters, registry)),
        _ => return None,
    })
}

pub(super) fn anything() -> Arc<dyn Kind> {
    Arc::new(text::Text::ANY)
}

fn is_none(text: &str) -> bool {
    text.eq_ignore_ascii_case("none")
}

/// How a checker applies its kind.
#[derive(Clone, Copy, Debug)]
pub(super) struct Usage {
    pub is_attribute: bool,
    pub error: &'static str,
}

impl Usage {
    /// An attribute's text is its value. An element's is trimmed, and absent if it was empty.
    pub fn value(self, text: &str) -> Value<'_> {
        if self.is_attribute { Some(text) } else { (!text.is_empty()).then(|| trim(text)) }
    }
}

/// Gives each kind a datatype of its own, so that checking a value is one indirect call.
pub(super) trait IntoDatatype {
    fn into_datatype(
        self: Arc<Self>,
        node: &Node,
        is_attribute: bool,
        origin: Origin,
    ) -> Arc<dyn CustomDatatype>;
}

impl<K: Kind + 'static> IntoDatatype for K {
    fn into_datatype(
        self: Arc<Self>,
        node: &Node,
        is_attribute: bool,
        origin: Origin,
    ) -> Arc<dyn CustomDatatype> {
        let (tag, parameters) = (node.tag.clone(), node.parameters.clone());
        Arc::new(KindDatatype {
            kind: self,
            usage: Usage { is_attribute, ..node.usage },
            origin,
            tag,
            parameters,
        })
    }
}

#[derive(Debug)]
struct KindDatatype<K> {
    kind: Arc<K>,
    usage: Usage,
    origin: Origin,
    tag: String,
    parameters: Spellings,
}

impl<K: Kind> KindDatatype<K> {
    /// Apart, so that the usual case needs no stack frame.
    #[inline(never)]
    fn surely_valid_if_padded(&self, text: &str) -> bool {
        self.kind.is_surely_valid(self.usage.value(text))
    }
}

/// Whether the text is its own value, be it an attribute's or an element's.
#[inline(always)]
fn is_bare(text: &str) -> bool {
    let bytes = text.as_bytes();
    !bytes.is_empty() && bytes[0] > b' ' && bytes[bytes.len() - 1] > b' '
}

impl<K: Kind> CustomDatatype for KindDatatype<K> {
    fn is_anything(&self) -> bool {
        self.kind.accepts_anything()
    }

    fn surely_valid(&self, text: &str) -> bool {
        if is_bare(text) { self.kind.is_surely_valid(Some(text)) } else { self.surely_valid_if_padded(text) }
    }

    fn check(&self, text: &str, limits: &Limits) -> Result<(), Fault> {
        let checked = self.kind.check(self.usage.value(text), self.usage.error, limits);
        checked.map_err(|fault| fault.with_origin(self.origin.0))
    }

    fn write_key(&self, text: &str, takes_shortcuts: bool, key: &mut Vec<u8>) {
        let value = self.usage.value(text);
        if !(takes_shortcuts && self.kind.write_key_quickly(value, key)) {
            self.kind.write_key(value, key);
        }
    }

    fn description(&self) -> Option<(&str, &Spellings)> {
        Some((&self.tag, &self.parameters))
    }

    fn to_typed(&self, text: &str) -> TypedValue {
        self.kind.normalize(self.usage.value(text))
    }

    fn write_json(&self, text: &str, out: &mut String) {
        self.kind.write_json(self.usage.value(text), out);
    }
}

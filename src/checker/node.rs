//! A finished checker, and what it says of a bare value.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::codes::VALUE_ERROR;
use super::kinds::{Kind, Usage};
use super::parameters::{Counts, Spellings};
use super::{CheckError, Registry};
use crate::error::{Location, Wording, quote, shorten};
use crate::pull::{Name, TypedValue};
use crate::schema::Schema;
use crate::tree::illegal_character;

/// The rules for one element or attribute and everything inside it. It comes from a
/// [`Builder`](super::Builder) or a definition, never changes, and is cheap to clone.
///
/// Two checkers are equal when they write the same definition.
///
/// ```
/// use xcheck_stream::{TypedValue, checker::Checker};
///
/// let quantity: Checker = r#"<int name="quantity" min="1"/>"#.parse()?;
/// assert_eq!(quantity.normalize("2e3")?, TypedValue::Integer(2000));
/// assert_eq!(quantity.check("0").unwrap_err().to_string(), r#"quantity is "0"; it must be at least 1"#);
/// assert_eq!(quantity.schema().validate("<quantity>7</quantity>".as_bytes()).count(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Checker(pub(super) Arc<Node>);

pub(super) struct Node {
    pub tag: String,
    /// `local` or `{namespace}local`.
    pub name: String,
    /// The same, for trees.
    pub xml_name: Name,
    pub parameters: Spellings,
    pub kind: Arc<dyn Kind>,
    pub usage: Usage,
    pub occurs: Counts,
    pub is_required: bool,
    /// By `unique_value`, or on an attribute by `unique`.
    pub is_unique: bool,
    pub allows_other_children: bool,
    pub allows_other_attributes: bool,
    pub is_ordered: bool,
    pub checks_children: bool,
    pub help: Option<Arc<str>>,
    pub attributes: Vec<Checker>,
    pub children: Vec<Checker>,
    /// The levels and the checkers from this one down, itself included.
    pub depth: u64,
    pub size: u64,
    pub place: Option<StatedAt>,
    pub flaws: Vec<String>,
    pub registry: Arc<Registry>,
    pub schema: OnceLock<Schema>,
}

impl Node {
    /// As an element, whether it is more than a container.
    pub fn has_value(&self) -> bool {
        self.tag != "xcheck" || !self.kind.accepts_anything() || self.children.is_empty()
    }
}

/// Where a definition states a checker.
#[derive(Clone, Debug)]
pub(super) struct StatedAt {
    pub file: Arc<str>,
    pub location: Location,
}

/// The namespace and local part of a checker's name.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    name.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')).unwrap_or(("", name))
}

/// How messages about a definition refer to one of its checkers.
pub(super) fn describe(tag: &str, name: &str) -> String {
    let tag = shorten(tag);
    if name.is_empty() { format!("<{tag}>") } else { format!("<{tag} name={}>", quote(name)) }
}

impl Checker {
    /// The name of the element or attribute: `local` or `{namespace}local`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The tag that a definition gives it, such as `int`.
    pub fn kind(&self) -> &str {
        &self.0.tag
    }

    /// A parameter as [`to_definition`](Self::to_definition) spells it, if the kind uses it.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.0.parameters.get(name).map(String::as_str)
    }

    /// The description that is shown with its violations.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Whether it checks an attribute.
    pub fn is_attribute(&self) -> bool {
        self.0.usage.is_attribute
    }

    /// The checkers of its attributes.
    pub fn attributes(&self) -> &[Self] {
        &self.0.attributes
    }

    /// The checkers of its children, in order.
    pub fn children(&self) -> &[Self] {
        &self.0.children
    }

    /// Checks a bare value. An element's checker trims it, and takes the empty string for absent.
    pub fn check(&self, value: &str) -> Result<(), CheckError> {
        let Node { kind, usage, registry, name, .. } = &*self.0;
        let subject = split_name(name).1;
        if let Some(c) = illegal_character(value) {
            let message = format!("{subject} holds the character U+{:04X}, which XML cannot", u32::from(c));
            return Err(CheckError::new(VALUE_ERROR, message));
        }
        if kind.is_surely_valid(usage.value(value)) {
            return Ok(());
        }
        kind.check(usage.value(value), usage.error, &registry.limits).map_err(|fault| CheckError {
            code: fault.code().into(),
            message: fault.message(subject, value, Wording::default()),
            limit: fault.limit(),
        })
    }

    /// Checks a bare value and returns its typed form.
    pub fn normalize(&self, value: &str) -> Result<TypedValue, CheckError> {
        self.check(value).map(|()| self.0.kind.normalize(self.0.usage.value(value)))
    }

    /// Checks a bare value and returns its string form, such as `True` for `yes`.
    pub fn normalize_to_string(&self, value: &str) -> Result<String, CheckError> {
        self.check(value).map(|()| self.0.kind.string_form(self.0.usage.value(value)))
    }

    /// The children that are checked.
    pub(super) fn checked_children(&self) -> &[Self] {
        if self.0.checks_children { &self.0.children } else { &[] }
    }
}

impl PartialEq for Checker {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (&*self.0, &*other.0);
        (&ours.tag, &ours.name, ours.usage.is_attribute, &ours.parameters, &ours.attributes, &ours.children)
            == (
                &theirs.tag,
                &theirs.name,
                theirs.usage.is_attribute,
                &theirs.parameters,
                &theirs.attributes,
                &theirs.children,
            )
    }
}

impl Eq for Checker {}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(&self.0.tag)
            .field("name", &self.0.name)
            .field("parameters", &self.0.parameters)
            .field("attributes", &self.0.attributes)
            .field("children", &self.0.children)
            .finish()
    }
}

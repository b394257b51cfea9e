//! How messages about a schema name its parts.

use crate::error::shorten;
use crate::pull::{NameId, XML_NS, XSD_NS, XSI_NS};
use crate::schema::{Model, Origin, TypeId};

/// Each suggestion costs a pass over all names, so only the first few failures get one.
pub(super) const MOST_SUGGESTIONS: usize = 100;

/// Completes a sentence about something that XSD 1.0 lacks.
pub(super) const NEEDS_1_1: &str = "belongs to XSD 1.1; use SchemaBuilder::xsd_version(1.1)";

/// Completes "names in …".
pub(super) fn in_namespace(uri: &str) -> String {
    if uri.is_empty() { "no namespace".into() } else { format!("the namespace {}", crate::error::quote(uri)) }
}

/// A name with a prefix that everybody knows, or else with its namespace only if the schema has
/// another name that looks the same.
pub(crate) fn show(model: &Model, name: NameId) -> String {
    show_among(model, name, |_| true)
}

pub(crate) fn describe_type(model: &Model, id: TypeId) -> String {
    match model[id].name {
        Some(name) => show_among(model, name, |other| model.global_types.contains_key(&other)),
        None => format!("the anonymous type at {}", place(model, model[id].origin)),
    }
}

fn show_among(model: &Model, name: NameId, is_rival: impl Fn(NameId) -> bool) -> String {
    let names = &model.names;
    let usual_prefix = |name| match names.uri(names.namespace_of(name)) {
        XSD_NS => Some("xs"),
        XSI_NS => Some("xsi"),
        XML_NS => Some("xml"),
        _ => None,
    };
    match usual_prefix(name) {
        Some(prefix) => format!("{prefix}:{}", shorten(names.local(name))),
        None => names.distinct(name, |other| usual_prefix(other).is_none() && is_rival(other)),
    }
}

/// `file:line`.
pub(super) fn place(model: &Model, origin: Origin) -> String {
    model.rule(origin).map_or_else(|| "a built-in definition".into(), |rule| rule.to_string())
}

//! How messages about a schema name its parts.

use crate::error::shorten;
use crate::pull::{NameId, XML_NS, XSD_NS};
use crate::schema::{Model, Origin, TypeId};

/// Completes "names in …".
pub(super) fn in_namespace(uri: &str) -> String {
    if uri.is_empty() { "no namespace".into() } else { format!("the namespace {}", crate::error::quote(uri)) }
}

/// A name without its namespace, unless that has a prefix that everybody knows.
pub(crate) fn show(model: &Model, name: NameId) -> String {
    let prefix = match model.names.uri(model.names.namespace_of(name)) {
        XSD_NS => "xs:",
        XML_NS => "xml:",
        _ => "",
    };
    format!("{prefix}{}", shorten(model.names.local(name)))
}

pub(crate) fn describe_type(model: &Model, id: TypeId) -> String {
    match model[id].name {
        Some(name) => show(model, name),
        None => format!("the anonymous type at {}", place(model, model[id].origin)),
    }
}

/// `file:line`.
pub(super) fn place(model: &Model, origin: Origin) -> String {
    model.rule(origin).map_or_else(|| "a built-in definition".into(), |rule| rule.to_string())
}

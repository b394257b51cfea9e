//! Components that hold XPath: identity constraints, assertions and type alternatives.

use std::sync::Arc;

use super::{ConstraintId, Origin, TypeId};
use crate::pull::{NameId, NamespaceBinding};

/// An expression as written, with its static context (Structures §3.13.1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct XPathSource {
    pub text: String,
    pub namespaces: Arc<[NamespaceBinding]>,
    /// The namespace of unprefixed element and type names, empty for none.
    pub default_namespace: String,
    pub base_uri: Arc<str>,
    pub origin: Origin,
}

pub(crate) struct Constraint {
    pub name: NameId,
    pub kind: ConstraintKind,
    pub selector: XPathSource,
    pub fields: Vec<XPathSource>,
    /// The code for a repeated value, if it is not the dialect's.
    pub code: Option<&'static str>,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    Unique,
    Key,
    KeyRef(ConstraintId),
}

pub(crate) struct Assertion {
    pub test: XPathSource,
    /// The schema author's own words for a failure.
    pub message: Option<String>,
}

pub(crate) struct Alternative {
    /// Absent from a last alternative that always applies.
    pub test: Option<XPathSource>,
    pub type_id: TypeId,
}

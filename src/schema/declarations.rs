//! Element and attribute declarations (Structures §3.2, §3.3, §3.5).

use std::sync::Arc;

use super::{
    Alternative, AttributeId, ConstraintId, Derivations, ElementId, Origin, ScopeId, TypeId, TypeTable,
};
use crate::pull::{NameId, NamespaceBinding};

pub(crate) struct ElementDecl {
    pub name: NameId,
    pub type_id: TypeId,
    pub is_global: bool,
    pub is_nillable: bool,
    pub is_abstract: bool,
    pub value: Option<Arc<ValueConstraint>>,
    pub block: Derivations,
    pub finals: Derivations,
    /// The substitution groups that it joins directly.
    pub heads: Vec<ElementId>,
    /// Every other element that may stand in its place, at any remove; blocked ones are left out.
    pub substitutes: Vec<ElementId>,
    pub constraints: Vec<ConstraintId>,
    /// The compiled form of `constraints`, if there are any.
    pub scope: Option<ScopeId>,
    /// The type table, in order. When none applies, the type is `type_id`.
    pub alternatives: Vec<Alternative>,
    /// The tests of `alternatives`, compiled.
    pub type_table: Option<Arc<TypeTable>>,
    pub help: Option<Arc<str>>,
    pub origin: Origin,
}

impl ElementDecl {
    /// A local declaration with no further properties.
    pub fn new(name: NameId, type_id: TypeId, origin: Origin) -> Self {
        Self {
            name,
            type_id,
            is_global: false,
            is_nillable: false,
            is_abstract: false,
            value: None,
            block: Derivations::NONE,
            finals: Derivations::NONE,
            heads: Vec::new(),
            substitutes: Vec::new(),
            constraints: Vec::new(),
            scope: None,
            alternatives: Vec::new(),
            type_table: None,
            help: None,
            origin,
        }
    }
}

pub(crate) struct AttributeDecl {
    pub name: NameId,
    /// Always a simple type.
    pub type_id: TypeId,
    pub value: Option<Arc<ValueConstraint>>,
    pub is_inheritable: bool,
    pub help: Option<Arc<str>>,
    pub origin: Origin,
}

/// An attribute as one complex type uses it. A prohibited attribute has no use.
#[derive(Clone)]
pub(crate) struct AttributeUse {
    pub declaration: AttributeId,
    pub is_required: bool,
    /// The use's own default or fixed value, or else the declaration's.
    pub value: Option<Arc<ValueConstraint>>,
    pub is_inheritable: bool,
    pub origin: Origin,
}

/// A default or fixed value.
#[derive(Debug)]
pub(crate) struct ValueConstraint {
    pub is_fixed: bool,
    pub text: String,
    /// The prefixes in scope in the schema, in case the value is a qualified name.
    pub namespaces: Arc<[NamespaceBinding]>,
}

//! Type definitions and their derivation (Structures §3.4, §3.16).

use std::ops::BitOr;
use std::sync::Arc;

use hashbrown::HashMap;

use super::{
    AssertionId, AttributeUse, Compositor, Group, Model, OpenContent, Origin, Particle, Process, Term,
    TypeId, UNBOUNDED, Wildcard,
};
use crate::pull::{NameId, NameTable, XSD_NS};
use crate::value::{Builtin, Datatype, XsdVersion};

impl TypeId {
    pub const ANY_TYPE: Self = Self(0);
}

impl From<Builtin> for TypeId {
    fn from(builtin: Builtin) -> Self {
        Self(builtin as u32 + 1)
    }
}

/// A set of derivation methods, as in `block` and `final`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Derivations(u8);

impl Derivations {
    pub const NONE: Self = Self(0);
    pub const EXTENSION: Self = Self(1);
    pub const RESTRICTION: Self = Self(2);
    pub const LIST: Self = Self(4);
    pub const UNION: Self = Self(8);
    pub const SUBSTITUTION: Self = Self(16);

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Derivations {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

pub(crate) struct TypeDef {
    pub name: Option<NameId>,
    /// Following bases always ends at `anyType`, which is its own base.
    pub base: TypeId,
    /// Extension or restriction. Lists and unions restrict `anySimpleType`.
    pub derivation: Derivations,
    pub finals: Derivations,
    pub kind: TypeKind,
    pub origin: Origin,
}

pub(crate) enum TypeKind {
    Simple(SimpleType),
    Complex(ComplexType),
}

pub(crate) struct SimpleType {
    pub datatype: Arc<Datatype>,
    /// A list's item type.
    pub item: Option<TypeId>,
    /// A union's direct members. A restricted union has those of its base.
    pub members: Vec<TypeId>,
    /// Whether a union has facets of its own or from a base, which its members lack.
    pub has_facets: bool,
}

/// A complex type with everything that it inherits folded in.
#[derive(Clone)]
pub(crate) struct ComplexType {
    pub is_abstract: bool,
    pub block: Derivations,
    pub text: Text,
    pub children: Children,
    pub attributes: Vec<AttributeUse>,
    pub attribute_wildcard: Option<Arc<Wildcard>>,
    pub assertions: Vec<AssertionId>,
}

/// The character data that a complex type allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Text {
    /// Not even white space: empty content.
    None,
    /// Element-only content.
    Blank,
    /// Mixed content.
    Any,
    /// Simple content of this simple type.
    Value(TypeId),
    /// The text before the first child has this simple type, and later text is free.
    LeadingValue(TypeId),
}

/// The child elements that a complex type allows.
#[derive(Clone)]
pub(crate) enum Children {
    None,
    Model {
        particle: Particle,
        open: Option<OpenContent>,
    },
    /// Any at all, unchecked.
    Skip,
}

impl TypeDef {
    /// An anonymous type that restricts `base`.
    pub fn new(base: TypeId, kind: TypeKind, origin: Origin) -> Self {
        Self {
            name: None,
            base,
            derivation: Derivations::RESTRICTION,
            finals: Derivations::NONE,
            kind,
            origin,
        }
    }

    pub fn simple(&self) -> Option<&SimpleType> {
        match &self.kind {
            TypeKind::Simple(simple) => Some(simple),
            TypeKind::Complex(_) => None,
        }
    }

    pub fn complex(&self) -> Option<&ComplexType> {
        match &self.kind {
            TypeKind::Complex(complex) => Some(complex),
            TypeKind::Simple(_) => None,
        }
    }
}

impl SimpleType {
    pub fn atomic(datatype: Arc<Datatype>) -> Self {
        Self { datatype, item: None, members: Vec::new(), has_facets: false }
    }
}

impl ComplexType {
    /// A type with this content and no attributes.
    pub fn new(text: Text, children: Children) -> Self {
        Self {
            is_abstract: false,
            block: Derivations::NONE,
            text,
            children,
            attributes: Vec::new(),
            attribute_wildcard: None,
            assertions: Vec::new(),
        }
    }

    /// §3.4.7.
    fn any_type() -> Self {
        let wildcard = Arc::new(Wildcard::any(Process::Lax));
        let any =
            Particle { min: 0, max: UNBOUNDED, term: Term::Wildcard(wildcard.clone()), origin: Origin::NONE };
        let term = Term::Group(Arc::new(Group { compositor: Compositor::Sequence, particles: vec![any] }));
        let particle = Particle { min: 1, max: 1, term, origin: Origin::NONE };
        Self {
            attribute_wildcard: Some(wildcard),
            ..Self::new(Text::Any, Children::Model { particle, open: None })
        }
    }
}

impl Model {
    /// The datatype of a simple type, or of a complex type's simple content.
    pub fn datatype(&self, id: TypeId) -> Option<&Arc<Datatype>> {
        match &self[id].kind {
            TypeKind::Simple(simple) => Some(&simple.datatype),
            TypeKind::Complex(ComplexType { text: Text::Value(id) | Text::LeadingValue(id), .. }) => {
                self[*id].simple().map(|simple| &simple.datatype)
            }
            TypeKind::Complex(_) => None,
        }
    }

    /// Whether `derived` is `base` or comes from it by no `blocked` method (§3.4.6.5, §3.16.6.3).
    pub fn derives(&self, derived: TypeId, base: TypeId, blocked: Derivations) -> bool {
        if self.descends(derived, base, blocked) {
            return true;
        }
        if blocked.contains(Derivations::RESTRICTION) {
            return false;
        }
        let mut seen = hashbrown::HashSet::new();
        let mut unions = vec![base];
        while let Some(id) = unions.pop() {
            let Some(union) = self[id].simple() else { continue };
            if union.has_facets && self.version == XsdVersion::V1_1 {
                continue;
            }
            if union.members.iter().any(|&member| self.descends(derived, member, blocked)) {
                return true;
            }
            unions.extend(union.members.iter().filter(|&&member| seen.insert(member)));
        }
        false
    }

    fn descends(&self, mut derived: TypeId, base: TypeId, blocked: Derivations) -> bool {
        while derived != base {
            if derived == TypeId::ANY_TYPE || self[derived].derivation.intersects(blocked) {
                return false;
            }
            derived = self[derived].base;
        }
        true
    }
}

/// Every built-in type in the order of its number, and by name those that `version` has.
pub(super) fn builtin_types(
    version: XsdVersion,
    names: &mut NameTable,
) -> (Vec<TypeDef>, HashMap<NameId, TypeId>) {
    let namespace = names.intern_namespace(XSD_NS);
    let name = names.intern_in(namespace, "anyType");
    let any_type = TypeDef::new(TypeId::ANY_TYPE, TypeKind::Complex(ComplexType::any_type()), Origin::NONE);
    let mut types = vec![TypeDef { name: Some(name), ..any_type }];
    let mut globals = HashMap::from([(name, TypeId::ANY_TYPE)]);
    for &builtin in Builtin::ALL {
        let name = names.intern_in(namespace, builtin.name());
        let mut base = builtin.base();
        while let Some(absent) = base.filter(|base| !base.exists_in(version)) {
            base = absent.base();
        }
        let item = builtin.item().map(TypeId::from);
        let kind =
            TypeKind::Simple(SimpleType { item, ..SimpleType::atomic(Datatype::builtin(builtin, version)) });
        let base = base.map_or(TypeId::ANY_TYPE, TypeId::from);
        types.push(TypeDef { name: Some(name), ..TypeDef::new(base, kind, Origin::NONE) });
        if builtin.exists_in(version) {
            globals.insert(name, builtin.into());
        }
    }
    (types, globals)
}

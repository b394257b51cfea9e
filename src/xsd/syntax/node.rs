//! A schema document's elements, without annotations and with only well-formed attribute values.

use std::cell::OnceCell;
use std::iter::successors;
use std::rc::Rc;
use std::sync::Arc;

use super::{Attr, Tag};
use crate::pull::{NamespaceBinding, lookup_prefix};
use crate::schema::Origin;

pub(crate) struct Node {
    pub tag: Tag,
    /// Also the node's identity.
    pub origin: Origin,
    pub scope: Rc<Scope>,
    pub children: Vec<Node>,
    /// Something in it was reported and left out, so its meaning is incomplete.
    pub is_flawed: bool,
    /// The author's words for a failed assertion.
    pub message: Option<String>,
    pub(super) attributes: Vec<(Attr, Box<str>)>,
}

impl Node {
    pub fn get(&self, attr: Attr) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| *known == attr).map(|(_, value)| &**value)
    }

    pub fn has(&self, attr: Attr) -> bool {
        self.get(attr).is_some()
    }

    pub fn boolean(&self, attr: Attr) -> Option<bool> {
        self.get(attr).map(|value| matches!(value, "true" | "1"))
    }

    pub fn is_true(&self, attr: Attr) -> bool {
        self.boolean(attr) == Some(true)
    }

    /// The items of a list; none if the attribute is absent.
    pub fn words(&self, attr: Attr) -> impl Iterator<Item = &str> {
        self.get(attr).unwrap_or_default().split_ascii_whitespace()
    }

    pub fn child(&self, tag: Tag) -> Option<&Self> {
        self.all(tag).next()
    }

    pub fn all(&self, tag: Tag) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    /// This node and those inside it, leaving out what `enters` refuses.
    pub fn walk(&self, enters: impl Fn(&Self) -> bool) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children.iter().rev().filter(|child| enters(child)));
            Some(node)
        })
    }

    /// Whether two definitions are written alike, prefixes and the order of attributes aside.
    pub fn reads_like(&self, other: &Self) -> bool {
        let alike = |(ours, theirs): (&Self, &Self)| {
            ours.tag == theirs.tag
                && ours.children.len() == theirs.children.len()
                && ours.attributes.len() == theirs.attributes.len()
                && ours.attributes.iter().all(|(attr, value)| match attr {
                    Attr::Base
                    | Attr::ItemType
                    | Attr::MemberTypes
                    | Attr::Ref
                    | Attr::Refer
                    | Attr::SubstitutionGroup
                    | Attr::Type => ours.names(*attr).eq(theirs.names(*attr)),
                    _ => theirs.get(*attr) == Some(value),
                })
        };
        self.walk(|_| true).zip(other.walk(|_| true)).all(alike)
    }

    fn names(&self, attr: Attr) -> impl Iterator<Item = Option<(&str, &str)>> {
        self.words(attr).map(|name| self.scope.expand(name))
    }
}

/// The prefixes and base URI in force. Elements that change neither share their parent's.
pub(crate) struct Scope {
    pub base_uri: Arc<str>,
    parent: Option<Rc<Scope>>,
    declarations: Vec<NamespaceBinding>,
    all: OnceCell<Arc<[NamespaceBinding]>>,
}

impl Scope {
    pub(super) fn new(
        parent: Option<Rc<Self>>,
        declarations: &[NamespaceBinding],
        base_uri: Arc<str>,
    ) -> Rc<Self> {
        Rc::new(Self { base_uri, parent, declarations: declarations.to_vec(), all: OnceCell::new() })
    }

    fn outwards(&self) -> impl Iterator<Item = &Self> {
        successors(Some(self), |scope| scope.parent.as_deref())
    }

    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let declares = |scope: &&Self| scope.declarations.iter().any(|binding| binding.prefix == prefix);
        lookup_prefix(self.outwards().find(declares).map_or(&[], |scope| &scope.declarations), prefix)
    }

    /// The namespace and local part of a qualified name.
    pub fn expand<'n>(&self, name: &'n str) -> Option<(&str, &'n str)> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        Some((self.namespace(prefix)?, local))
    }

    /// All declarations, outermost first.
    pub fn bindings(&self) -> &Arc<[NamespaceBinding]> {
        self.all.get_or_init(|| {
            let scopes: Vec<_> = self.outwards().collect();
            scopes.iter().rev().flat_map(|scope| scope.declarations.iter().cloned()).collect()
        })
    }
}

//! The tree that an expression sees: for XML Schema one element and what was kept of its content,
//! and for Schematron a [`Document`]. Nodes lie in document order in one array, each element
//! followed by its namespaces, attributes and children.

mod document;
mod spellings;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::document::Document;
use super::syntax::{NameTest, NodeTest, TypeName};
use crate::pull::{Name, NameId, NamespaceBinding, UnparsedEntity, XML_NS};
use crate::value::{Builtin, Context, Datatype};
use crate::xml::doctype::{AttributeType, Declarations};

/// A node's place in its tree, and so in document order.
pub(crate) type NodeId = usize;

/// The element that the expression is about, or the document node.
pub(crate) const ROOT: NodeId = 0;

/// A node of any of the trees that an evaluation sees. These order as the nodes do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeRef(u64);

impl NodeRef {
    /// The root of the tree that is being checked.
    pub const ROOT: Self = Self(0);

    #[inline]
    pub(super) fn root_of(tree: u32) -> Self {
        Self(u64::from(tree) << 32)
    }

    /// The number of its tree, which is 0 for the one that is being checked.
    #[inline]
    pub(super) fn tree(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn id(self) -> NodeId {
        self.0 as u32 as NodeId
    }

    /// Another node of the same tree.
    #[inline]
    pub fn with(self, id: NodeId) -> Self {
        Self(self.0 >> 32 << 32 | id as u64)
    }
}

/// A node of the tree that is being checked.
impl From<NodeId> for NodeRef {
    #[inline]
    fn from(id: NodeId) -> Self {
        Self(id as u64)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeKind {
    Element,
    Text,
    Comment,
    Instruction,
    Attribute,
    Namespace,
    Document,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum IdRole {
    Id,
    /// `IDREF` or `IDREFS`.
    Reference,
}

/// What validation says of a node's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// It was not validated.
    Untyped,
    Mixed,
    ElementOnly,
    Empty,
    /// The node's own text is a valid value of its datatype.
    Simple,
    Nil,
    /// Its value has been reported as invalid.
    Invalid,
}

#[derive(Clone, Debug)]
pub(super) struct Node<'s> {
    pub kind: NodeKind,
    pub content: Content,
    pub name: NameId,
    /// An index into the names, which are kept only for expressions that look at them.
    spelling: u32,
    pub parent: NodeId,
    /// The first node after its descendants, or the greatest number while it is open.
    end: NodeId,
    text: Range<usize>,
    pub datatype: Option<&'s Datatype>,
    /// The prefixes in a default value are the schema's.
    pub prefixes: Option<&'s Arc<[NamespaceBinding]>>,
}

/// What is known of an element or attribute when it starts.
pub(crate) struct Head<'h, 's> {
    pub id: NameId,
    /// Given when the expression looks at names.
    pub name: Option<&'h Name>,
    pub content: Content,
    pub datatype: Option<&'s Datatype>,
}

/// A tree's extent at some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark {
    pub nodes: usize,
    text: usize,
    names: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree<'s> {
    nodes: Vec<Node<'s>>,
    text: String,
    names: Vec<Name>,
    /// By name, the elements and attributes that have it. Only a whole document has this index.
    by_name: Option<Vec<Vec<u32>>>,
    /// Those of a whole document's DTD.
    declarations: Option<Arc<Declarations>>,
    unparsed_entities: Vec<UnparsedEntity>,
}

impl<'s> Tree<'s> {
    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { nodes: self.nodes.len(), text: self.text.len(), names: self.names.len() }
    }

    /// Drops all that was added since `mark`.
    #[inline]
    pub fn truncate(&mut self, mark: Mark) {
        self.nodes.truncate(mark.nodes);
        self.text.truncate(mark.text);
        if self.names.len() > mark.names {
            self.names.truncate(mark.names);
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.truncate(Mark { nodes: 0, text: 0, names: 0 });
    }

    /// The bytes in use.
    #[inline]
    pub fn size(&self) -> usize {
        self.nodes.len() * size_of::<Node>() + self.text.len() + self.names.len() * 2 * size_of::<Name>()
    }

    #[inline(always)]
    fn push(&mut self, kind: NodeKind, parent: NodeId, head: &Head<'_, 's>, text: Range<usize>) -> NodeId {
        let id = self.nodes.len();
        let end = if kind.has_content() { NodeId::MAX } else { id + 1 };
        let Head { id: name, content, datatype, .. } = *head;
        let (spelling, prefixes) = (u32::MAX, None);
        self.nodes.push(Node { kind, content, name, spelling, parent, end, text, datatype, prefixes });
        if let Some(name) = head.name {
            self.set_name(id, name);
        }
        id
    }

    /// Keeps a node's name as it is spelt.
    #[inline(never)]
    pub fn set_name(&mut self, node: NodeId, name: &Name) {
        self.nodes[node].spelling = self.names.len() as u32;
        self.names.push(name.clone());
    }

    #[inline]
    fn store(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(text);
        start..self.text.len()
    }

    /// Opens an element. The first one is the root, and its own parent.
    #[inline(always)]
    pub fn open(&mut self, parent: NodeId, head: &Head<'_, 's>) -> NodeId {
        self.push(NodeKind::Element, parent, head, 0..0)
    }

    #[inline]
    pub fn close(&mut self, element: NodeId) {
        self.nodes[element].end = self.nodes.len();
    }

    /// Adds the namespaces in scope under `bindings`, which are listed outermost first.
    pub fn add_namespaces(&mut self, element: NodeId, bindings: &[NamespaceBinding]) {
        for (prefix, uri) in in_scope(bindings) {
            let (name, text) = (Name::new("", prefix), self.store(uri));
            self.push(NodeKind::Namespace, element, &Head { name: Some(&name), ..Head::NAMELESS }, text);
        }
    }

    #[inline]
    pub fn add_attribute(&mut self, element: NodeId, head: &Head<'_, 's>, value: &str) -> NodeId {
        let text = self.store(value);
        self.push(NodeKind::Attribute, element, head, text)
    }

    /// Adds a text node, or with `continues` lengthens the one just added.
    pub fn add_text(&mut self, element: NodeId, text: &str, continues: bool) {
        let text = self.store(text);
        match self.nodes.last_mut() {
            Some(last) if continues => last.text.end = text.end,
            _ => _ = self.push(NodeKind::Text, element, &Head::NAMELESS, text),
        }
    }

    /// Appends to the value of an element with simple content.
    #[inline(always)]
    pub fn add_to_value(&mut self, element: NodeId, text: &str) {
        let (added, value) = (self.store(text), &mut self.nodes[element].text);
        *value = if value.start == value.end { added } else { value.start..added.end };
    }

    /// Gives an element with simple content a text node for its value.
    pub fn add_value_as_text(&mut self, element: NodeId) {
        let text = self.nodes[element].text.clone();
        if !text.is_empty() {
            self.push(NodeKind::Text, element, &Head::NAMELESS, text);
        }
    }

    /// Whether an element that has just been closed has neither elements nor text in it.
    pub fn is_childless(&self, element: NodeId) -> bool {
        self.nodes.len() == element + 1
            || self.nodes.last().is_some_and(|last| last.parent == element && !last.is_child())
    }

    /// Says that a node's value is a default, written where these prefixes were in scope.
    pub fn set_prefixes(&mut self, node: NodeId, prefixes: Option<&'s Arc<[NamespaceBinding]>>) {
        self.nodes[node].prefixes = prefixes;
    }

    pub fn set_invalid(&mut self, element: NodeId) {
        self.nodes[element].content = Content::Invalid;
    }

    /// Whether no expression could tell the two trees apart.
    pub fn is_like(&self, other: &Self) -> bool {
        let key = |node: &Node| {
            let datatype = node.datatype.map(std::ptr::from_ref);
            (node.kind, node.content, node.name, node.parent, node.text.clone(), datatype)
        };
        self.text == other.text
            && self.nodes.iter().map(key).eq(other.nodes.iter().map(key))
            && self.names == other.names
            && self.names.iter().map(Name::prefix).eq(other.names.iter().map(Name::prefix))
    }
}

/// The prefixes and namespaces in scope under `bindings`, which are listed outermost first.
fn in_scope(bindings: &[NamespaceBinding]) -> impl Iterator<Item = (&str, &str)> {
    let mut seen = std::collections::HashSet::new();
    let innermost_first = bindings.iter().rev().map(|binding| (&*binding.prefix, &*binding.uri));
    innermost_first
        .chain([("xml", XML_NS)])
        .filter(move |(prefix, uri)| seen.insert(*prefix) && !uri.is_empty())
}

impl Head<'_, '_> {
    const NAMELESS: Self =
        Self { id: NameId::UNKNOWN, name: None, content: Content::Untyped, datatype: None };
}

impl<'s> Tree<'s> {
    #[inline]
    pub(super) fn nodes(&self) -> &[Node<'s>] {
        &self.nodes
    }

    #[inline]
    pub(super) fn node(&self, id: NodeId) -> &Node<'s> {
        &self.nodes[id]
    }

    /// The elements and attributes called `name`, in order, if the tree has an index.
    #[inline]
    pub(super) fn named(&self, name: NameId) -> Option<&[u32]> {
        Some(self.by_name.as_ref()?.get(name.index()).map_or(&[], |nodes| nodes))
    }

    /// What a node is to `id()` and `idref()`.
    pub(super) fn id_role(&self, id: NodeId) -> Option<IdRole> {
        let name = self.name(id).filter(|_| self.nodes[id].kind == NodeKind::Attribute)?;
        if name.is(XML_NS, "id") {
            return Some(IdRole::Id);
        }
        let element = self.name(self.parent(id)?)?;
        match self.declarations.as_ref()?.attribute(element.qualified(), name.qualified())?.kind {
            AttributeType::Id => Some(IdRole::Id),
            AttributeType::IdRef | AttributeType::IdRefs => Some(IdRole::Reference),
            _ => None,
        }
    }

    pub(super) fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &self.unparsed_entities
    }

    /// The first node after the descendants of `id`.
    #[inline]
    pub(super) fn end(&self, id: NodeId) -> NodeId {
        self.nodes[id].end.min(self.nodes.len())
    }

    #[inline]
    pub(super) fn parent(&self, id: NodeId) -> Option<NodeId> {
        (id != ROOT).then(|| self.nodes[id].parent)
    }

    pub(super) fn ancestors_and_self(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| self.parent(id))
    }

    /// The namespace and attribute nodes of an element.
    #[inline]
    pub(super) fn properties(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        (id + 1..self.end(id)).take_while(|&id| !self.nodes[id].is_child())
    }

    pub(super) fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let end = self.end(id);
        let inside = move |id: NodeId| (id < end).then_some(id);
        std::iter::successors(inside(id + 1), move |&id| inside(self.end(id)))
            .filter(|&id| self.nodes[id].is_child())
    }

    pub(super) fn name(&self, id: NodeId) -> Option<&Name> {
        self.names.get(self.nodes[id].spelling as usize)
    }

    /// The text as it was written: of any node but an element, and of one with simple content.
    #[inline]
    pub(super) fn own_text(&self, id: NodeId) -> &str {
        &self.text[self.nodes[id].text.clone()]
    }

    /// Like [`own_text`](Self::own_text), and quicker.
    #[inline(always)]
    pub(super) fn own_bytes(&self, id: NodeId) -> &[u8] {
        &self.text.as_bytes()[self.nodes[id].text.clone()]
    }

    pub(super) fn bindings(&self, element: NodeId) -> Vec<NamespaceBinding> {
        let namespaces = self.properties(element).filter(|&id| self.nodes[id].kind == NodeKind::Namespace);
        let prefix = |id| self.name(id).map_or("", Name::local).to_owned();
        namespaces
            .map(|id| NamespaceBinding { prefix: prefix(id), uri: self.own_text(id).to_owned() })
            .collect()
    }

    /// The string value of a node that has no type.
    #[inline]
    pub(super) fn untyped_value(&self, id: NodeId) -> Cow<'_, str> {
        if !self.nodes[id].kind.has_content() {
            return self.own_text(id).into();
        }
        let mut texts = (self.nodes[id + 1..self.end(id)].iter())
            .filter(|node| node.kind == NodeKind::Text)
            .map(|node| &self.text[node.text.clone()]);
        let first = Cow::Borrowed(texts.next().unwrap_or(""));
        texts.fold(first, |joined, text| joined + text)
    }

    /// The string value (Data Model §6). The root has no type yet, so its text is not normalised.
    pub(super) fn string_value(&self, id: NodeId, context: &mut Context) -> Cow<'_, str> {
        let node = &self.nodes[id];
        match node.datatype {
            Some(datatype) if id != ROOT => datatype.normalize(self.own_text(id), context),
            None => self.untyped_value(id),
            _ => self.own_text(id).into(),
        }
    }

    #[inline(always)]
    pub(super) fn passes(&self, id: NodeId, test: &NodeTest) -> bool {
        let node = &self.nodes[id];
        match test {
            NodeTest::Named(kind, NameTest::Exact(name)) => node.name == *name && node.kind == *kind,
            NodeTest::Named(kind, NameTest::Any) => node.kind == *kind,
            _ => self.passes_rare_test(id, test),
        }
    }

    fn passes_rare_test(&self, id: NodeId, test: &NodeTest) -> bool {
        let node = &self.nodes[id];
        match test {
            NodeTest::Any => true,
            NodeTest::Document(element) => node.kind == NodeKind::Document && self.holds_only(id, element),
            NodeTest::Named(kind, name) => node.kind == *kind && self.is_named(id, name),
            NodeTest::Typed { kind, name, annotation, allows_nil } => {
                node.kind == *kind
                    && self.is_named(id, name)
                    && self.has_type(id, *annotation)
                    && (*allows_nil || !self.is_nilled(id))
            }
        }
    }

    /// Whether the children, but for comments and processing instructions, are one that passes `test`.
    #[inline(never)]
    fn holds_only(&self, id: NodeId, test: &NodeTest) -> bool {
        let mut content = self.children(id).filter(|&id| self.nodes[id].is_content());
        content.next().is_some_and(|only| self.passes(only, test)) && content.next().is_none()
    }

    #[inline(always)]
    fn is_named(&self, id: NodeId, test: &NameTest) -> bool {
        match test {
            NameTest::Any => true,
            NameTest::Exact(name) => self.nodes[id].name == *name,
            NameTest::Namespace(namespace) => {
                self.name(id).is_some_and(|name| name.namespace() == &**namespace)
            }
            NameTest::Local(local) => self.name(id).is_some_and(|name| name.local() == &**local),
        }
    }

    /// Only an element known to be valid is nilled, and the root is not (Data Model §6.2.4).
    pub(super) fn is_nilled(&self, id: NodeId) -> bool {
        id != ROOT && self.nodes[id].content == Content::Nil
    }

    /// Whether the node's type is `target` or derives from it. The root's is `xs:anyType`.
    fn has_type(&self, id: NodeId, target: TypeName) -> bool {
        let node = &self.nodes[id];
        let is_untyped = node.content == Content::Untyped;
        match target {
            TypeName::AnyType => true,
            TypeName::Untyped => is_untyped && node.kind == NodeKind::Element,
            TypeName::UntypedAtomic | TypeName::Builtin(Builtin::AnyAtomicType | Builtin::AnySimpleType)
                if is_untyped =>
            {
                node.kind == NodeKind::Attribute
            }
            TypeName::UntypedAtomic => false,
            TypeName::Builtin(builtin) => {
                id != ROOT
                    && node.datatype.is_some_and(|datatype| datatype.nearest_builtin().derives_from(builtin))
            }
        }
    }
}

impl NodeKind {
    #[inline]
    fn has_content(self) -> bool {
        matches!(self, Self::Element | Self::Document)
    }
}

impl Node<'_> {
    /// Whether it is of a kind that the child axis holds.
    #[inline]
    pub fn is_child(&self) -> bool {
        matches!(self.kind, NodeKind::Element | NodeKind::Text | NodeKind::Comment | NodeKind::Instruction)
    }

    /// Whether it is an element or text.
    #[inline]
    pub fn is_content(&self) -> bool {
        matches!(self.kind, NodeKind::Element | NodeKind::Text)
    }
}

//! The typed values of nodes (XPath 2.0 §2.4.2, Data Model §3.3.1.2). A value is parsed only when
//! an expression asks for it.

use std::borrow::Cow;

use super::{Evaluator, Focus, Item};
use crate::value::{Builtin, Context, Datatype};
use crate::xpath::direct::Small;
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::nodes::{Content, NodeId, NodeKind, NodeRef, ROOT};
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, UNTYPED};

impl<'a> Evaluator<'a, '_> {
    /// Puts the atomised value of `expr` on the stack, and gives the place where it begins.
    #[inline]
    pub fn push_atomized(&mut self, expr: &'a Expr, focus: &Focus) -> Outcome<usize> {
        let base = self.stack.len();
        self.push(expr, focus)?;
        self.atomize(base)?;
        Ok(base)
    }

    /// Replaces the nodes from `base` on by their typed values.
    pub fn atomize(&mut self, base: usize) -> Outcome<()> {
        for place in base..self.stack.len() {
            if let Item::Node(node) = self.stack[place] {
                if self.store.is_some() {
                    self.stack[place] = Item::Atomic(self.untyped_value(node)?);
                    continue;
                }
                match self.shortcut(|| Small::of_node(self.tree, node.id())?.into_atomic()) {
                    Some(value) => self.stack[place] = Item::Atomic(value),
                    None => return self.atomize_in_full(place),
                }
            }
        }
        Ok(())
    }

    fn atomize_in_full(&mut self, base: usize) -> Outcome<()> {
        let middle = self.stack.len();
        for place in base..middle {
            match std::mem::replace(&mut self.stack[place], Item::Node(NodeRef::ROOT)) {
                Item::Node(node) => self.push_typed_value(node.id())?,
                atomic => self.stack.push(atomic),
            }
        }
        self.replace(base, middle);
        Ok(())
    }

    /// Takes the items from `base` on off the stack, and gives the one value that they atomise to.
    #[inline]
    pub(super) fn pop_atomic(&mut self, base: usize) -> Outcome<Option<Atomic<'a>>> {
        self.atomize(base)?;
        match self.stack.len() - base {
            0 => Ok(None),
            1 => Ok(self.stack.pop().and_then(Item::into_atomic)),
            _ => Err(Failure::mismatch("there are several values where one is needed")),
        }
    }

    fn push_typed_value(&mut self, id: NodeId) -> Outcome<()> {
        let node = self.tree.node(id);
        match (node.content, node.datatype) {
            (Content::Invalid, _) => return Err(Failure::invalid_input()),
            (Content::Simple, Some(datatype)) if id != ROOT => return self.push_parsed(id, datatype),
            (Content::Empty | Content::Nil, _) if id != ROOT => {}
            (Content::ElementOnly, _) if id != ROOT => {
                return Err(Failure::new("FOTY0012", "an element that may hold only elements has no value"));
            }
            _ => {
                let value = self.untyped_value(id.into())?;
                self.give(value);
            }
        }
        Ok(())
    }

    /// The typed value of a node that validation has given none.
    #[inline]
    fn untyped_value(&mut self, node: NodeRef) -> Outcome<Atomic<'a>> {
        let kind = match self.tree_of(node).node(node.id()).kind {
            NodeKind::Namespace | NodeKind::Comment | NodeKind::Instruction => Builtin::String,
            _ => UNTYPED,
        };
        Ok(Atomic::text(kind, self.string_value(node)?))
    }

    fn push_parsed(&mut self, id: NodeId, datatype: &Datatype) -> Outcome<()> {
        let (node, text) = (self.tree.node(id), self.tree.own_text(id));
        self.spend_on_text(text.len())?;
        let kind = datatype.nearest_builtin();
        if matches!(kind.primitive(), Some(Builtin::String | Builtin::AnyUri)) {
            self.give(Atomic::text(kind, datatype.white_space().normalize(text)));
            return Ok(());
        }
        let element = if node.kind == NodeKind::Element { id } else { node.parent };
        let bindings = match node.prefixes {
            _ if !datatype.needs_prefixes() => Vec::new(),
            Some(prefixes) => prefixes.to_vec(),
            None => self.tree.bindings(element),
        };
        let mut context = Context::new(&mut self.workspace.scratch, &bindings, self.subject.limits);
        let value = datatype.parse(text, &mut context).map_err(|fault| {
            Failure::from_fault(&fault, || Failure::about("FORG0001", text, "is not a value of its type"))
        })?;
        self.check_room(value.atoms().len())?;
        self.stack
            .extend(value.atoms().iter().map(|atom| Item::Atomic(Atomic::from_atom(atom).into_owned())));
        Ok(())
    }

    /// `$value` (Structures §3.13.4.1, clause 2.3; Datatypes §4.3.13.3).
    pub(super) fn push_value(&mut self) -> Outcome<()> {
        if let Some(value) = self.subject.value {
            self.spend(value.atoms().len())?;
            self.check_room(value.atoms().len())?;
            self.stack.extend(value.atoms().iter().map(|atom| Item::Atomic(Atomic::from_atom(atom))));
            return Ok(());
        }
        match self.tree.nodes().first().map(|root| (root.content, root.datatype)) {
            Some((Content::Simple, Some(datatype))) => self.push_parsed(ROOT, datatype),
            Some((Content::Invalid, _)) => Err(Failure::invalid_input()),
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn string_value(&mut self, node: NodeRef) -> Outcome<Cow<'a, str>> {
        let (tree, id) = (self.tree_of(node), node.id());
        let text = match tree.node(id).content {
            Content::Invalid => return Err(Failure::invalid_input()),
            _ if self.store.is_some() => tree.untyped_value(id),
            _ => tree
                .string_value(id, &mut Context::new(&mut self.workspace.scratch, &[], self.subject.limits)),
        };
        self.spend(tree.end(id) - id)?;
        self.spend_on_text(text.len())?;
        Ok(text)
    }

    /// The string value of a node or of an atomic value.
    pub fn string_of(&mut self, item: Item<'a>) -> Outcome<Cow<'a, str>> {
        match item {
            Item::Node(node) => self.string_value(node),
            Item::Atomic(value) => Ok(value.into_text()),
        }
    }
}

impl<'a> Item<'a> {
    /// A copy that borrows this one's text.
    #[inline]
    pub fn borrowed(&self) -> Item<'_> {
        match self {
            Self::Atomic(value) => Item::Atomic(value.borrowed()),
            Self::Node(node) => Item::Node(*node),
        }
    }

    /// The bytes that it takes up, roughly.
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.as_atomic().map_or(0, Atomic::weight)
    }

    pub fn into_owned(self) -> Item<'static> {
        match self {
            Self::Atomic(value) => Item::Atomic(value.into_owned()),
            Self::Node(node) => Item::Node(node),
        }
    }

    #[inline]
    pub fn into_atomic(self) -> Option<Atomic<'a>> {
        match self {
            Self::Atomic(value) => Some(value),
            Self::Node(_) => None,
        }
    }

    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic<'a>> {
        match self {
            Self::Atomic(value) => Some(value),
            Self::Node(_) => None,
        }
    }

    #[inline]
    pub fn as_node(&self) -> Option<NodeRef> {
        match self {
            Self::Node(node) => Some(*node),
            Self::Atomic(_) => None,
        }
    }
}

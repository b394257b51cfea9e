//! The typed values of nodes (XPath 2.0 §2.4.2, Data Model §3.3.1.2). A value is parsed only when
//! an expression asks for it.

use std::borrow::Cow;

use super::{Evaluator, Focus, Item};
use crate::value::{Builtin, Context, Datatype};
use crate::xpath::direct::Small;
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::nodes::{Content, NodeId, NodeKind, ROOT};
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
                match self.shortcut(|| Small::of_node(self.tree, node)?.into_atomic()) {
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
            match std::mem::replace(&mut self.stack[place], Item::Node(ROOT)) {
                Item::Node(node) => self.push_typed_value(node)?,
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
                let kind = if node.kind == NodeKind::Namespace { Builtin::String } else { UNTYPED };
                let text = self.string_value(id)?;
                self.give(Atomic::text(kind, text));
            }
        }
        Ok(())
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

    pub fn string_value(&mut self, id: NodeId) -> Outcome<Cow<'a, str>> {
        let node = self.tree.node(id);
        if node.content == Content::Invalid {
            return Err(Failure::invalid_input());
        }
        let mut context = Context::new(&mut self.workspace.scratch, &[], self.subject.limits);
        let text = self.tree.string_value(id, &mut context);
        self.spend(self.tree.end(id) - id)?;
        self.spend_on_text(text.len())?;
        Ok(text)
    }
}

impl<'a> Item<'a> {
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
    pub fn as_node(&self) -> Option<NodeId> {
        match self {
            Self::Node(node) => Some(*node),
            Self::Atomic(_) => None,
        }
    }
}

//! A shortcut for the commonest tests of rules: whether paths lead anywhere, how often, and to which
//! strings. It walks the document that is being checked, and needs no session and no stack.
//!
//! It has no effect and raises no error. Wherever the evaluator might raise one, or the work is
//! more than a little, it gives `None` and the evaluator decides. So it looks at all the nodes that
//! the evaluator would, even once the answer is known.
//!
//! Start at `term`, the compiled form, which [`Quick`] runs.

mod term;

use std::borrow::Cow;
use std::cell::Cell;

pub(super) use self::term::Test;
use self::term::{Step, Text};
use crate::pull::{Name, NameId};
use crate::value::WhiteSpace;
use crate::xpath::evaluate::{LARGE_ELEMENT, between};
use crate::xpath::library::OnText;
use crate::xpath::nodes::{NodeId, NodeKind, ROOT, Tree};
use crate::xpath::syntax::Axis;

/// It is not charged steps, so it gives up after so many nodes.
const MOST_WORK: usize = 600;
/// Looking at so many nodes is quicker than a search in the index.
const FEW: usize = 8;
/// A node's value counts as one node for so many bytes.
const BYTES_PER_WORK: usize = 16;

/// Takes the nodes of a path in turn, and gives `None` to give up.
type Consumer<'c> = &'c mut dyn FnMut(NodeId) -> Option<()>;

/// One evaluation.
pub(super) struct Quick<'a> {
    tree: &'a Tree<'a>,
    work_left: Cell<usize>,
}

impl<'a> Quick<'a> {
    /// `tree` is a whole document.
    #[inline]
    pub fn new(tree: &'a Tree<'a>) -> Self {
        Self { tree, work_left: Cell::new(MOST_WORK) }
    }

    #[inline(always)]
    fn spend(&self, work: usize) -> Option<()> {
        self.work_left.get().checked_sub(work).map(|left| self.work_left.set(left))
    }

    pub fn truth(&self, test: &'a Test, node: NodeId) -> Option<bool> {
        match test {
            Test::Unknown => None,
            Test::Constant(truth) => Some(*truth),
            Test::Not(test) => Some(!self.truth(test, node)?),
            Test::Logic(decisive, operands) => {
                for operand in operands {
                    if self.truth(operand, node)? == *decisive {
                        return Some(*decisive);
                    }
                }
                Some(!decisive)
            }
            Test::IsEmpty(is_empty, path) => {
                Some((self.count(path, node, |_| Some(true))? == 0) == *is_empty)
            }
            Test::Count(relation, number, path) => {
                Some(relation.holds(Some(self.count(path, node, |_| Some(true))?.cmp(&(*number as usize)))))
            }
            Test::Length(relation, number, text) => {
                Some(relation.holds(Some(self.text(text, node)?.chars().count().cmp(&(*number as usize)))))
            }
            Test::IsBoolean(wanted, path) => {
                let is_untyped =
                    |node| matches!(self.tree.node(node).kind, NodeKind::Element | NodeKind::Attribute);
                let is_wanted = |node| match &*self.value(node).filter(|_| is_untyped(node))? {
                    "true" | "1" => Some(*wanted),
                    "false" | "0" => Some(!wanted),
                    _ => None,
                };
                Some(self.count(path, node, is_wanted)? > 0)
            }
            Test::Among(among) => {
                let holds = |node| {
                    let text = self.text(&among.text, node)?;
                    Some(among.literals.iter().any(|literal| (**literal == *text) == among.is_equal))
                };
                Some(self.count(&among.path, node, holds)? > 0)
            }
            Test::Search(function, texts) => {
                let (text, part) = (self.text(&texts[0], node)?, self.text(&texts[1], node)?);
                Some(match function {
                    OnText::StartsWith => text.starts_with(&*part),
                    OnText::EndsWith => text.ends_with(&*part),
                    _ => text.contains(&*part),
                })
            }
        }
    }

    /// How often the path comes to a node of which `holds` is true.
    #[inline(always)]
    fn count(&self, path: &'a [Step], from: NodeId, holds: impl Fn(NodeId) -> Option<bool>) -> Option<usize> {
        let mut count = 0;
        if !self.lacks_a_name(path) {
            self.walk(path, from, &mut |node| holds(node).map(|holds| count += usize::from(holds)))?;
        }
        Some(count)
    }

    /// Whether the path asks for a name that the document lacks, before anything that could fail.
    #[inline(always)]
    fn lacks_a_name(&self, path: &[Step]) -> bool {
        let only_navigates = |step: &Step| matches!(step, Step::Root | Step::Parent | Step::Along { .. });
        for step in path {
            match step {
                Step::Along { name: Some(name), .. }
                    if self.tree.named(*name).is_some_and(<[_]>::is_empty) =>
                {
                    return true;
                }
                Step::Union(paths) if paths.iter().flatten().all(only_navigates) => {}
                step if only_navigates(step) => {}
                _ => break,
            }
        }
        false
    }

    /// The inner `None` says that the path leads nowhere.
    #[inline]
    fn only_node(&self, path: &'a [Step], from: NodeId) -> Option<Option<NodeId>> {
        if path.is_empty() {
            return Some(Some(from));
        }
        let mut only = None;
        self.walk(path, from, &mut |node| (*only.get_or_insert(node) == node).then_some(()))?;
        Some(only)
    }

    #[inline]
    fn value(&self, node: NodeId) -> Option<Cow<'a, str>> {
        self.spend(self.tree.end(node) - node)?;
        let value = self.tree.untyped_value(node);
        self.spend(value.len() / BYTES_PER_WORK).map(|()| value)
    }

    fn text(&self, text: &'a Text, node: NodeId) -> Option<Cow<'a, str>> {
        let (function, arguments) = match text {
            Text::Unknown => return None,
            Text::Literal(text) => return Some(Cow::Borrowed(text)),
            Text::Value(path) => {
                return self.only_node(path, node)?.map_or(Some("".into()), |node| self.value(node));
            }
            Text::LocalName(path) => {
                return Some(
                    self.only_node(path, node)?
                        .and_then(|node| self.tree.name(node))
                        .map_or("", Name::local)
                        .into(),
                );
            }
            Text::Call(function, arguments) => (function, arguments),
        };
        match (function, self.text(&arguments[0], node)?) {
            (OnText::Concat, first) => {
                let mut joined = String::with_capacity(first.len() + 24) + &first;
                for next in &arguments[1..] {
                    joined += &self.text(next, node)?;
                }
                Some(joined.into())
            }
            (OnText::NormalizeSpace, Cow::Borrowed(text)) => Some(WhiteSpace::Collapse.normalize(text)),
            (OnText::UpperCase, text) if text.bytes().all(|byte| byte < b'a') => Some(text),
            (OnText::SubstringAfter, Cow::Borrowed(text)) => {
                let mark = self.text(&arguments[1], node)?;
                let found = match *mark.as_bytes() {
                    [only] => text.split_once(char::from(only)),
                    _ => text.split_once(&*mark),
                };
                Some(found.map_or("", |(_, after)| after).into())
            }
            _ => None,
        }
    }

    fn walk(&self, path: &'a [Step], from: NodeId, take: Consumer) -> Option<()> {
        let Some((step, rest)) = path.split_first() else { return take(from) };
        match step {
            Step::Unknown => None,
            Step::Root => self.walk(rest, ROOT, take),
            Step::Parent => self.tree.parent(from).map_or(Some(()), |parent| self.walk(rest, parent, take)),
            Step::Predicate(test) if self.truth(test, from)? => self.walk(rest, from, take),
            Step::Predicate(_) => Some(()),
            Step::Union(paths) => {
                self.spend(paths.len())?;
                paths
                    .iter()
                    .try_for_each(|path| self.walk(path, from, &mut |node| self.walk(rest, node, take)))
            }
            &Step::Along { axis, kind, name } => self.along(axis, (kind, name), from, |node| match rest {
                [] => take(node),
                _ => self.walk(rest, node, take),
            }),
        }
    }

    #[inline(always)]
    fn along(
        &self,
        axis: Axis,
        (kind, name): (NodeKind, Option<NameId>),
        from: NodeId,
        mut take: impl FnMut(NodeId) -> Option<()>,
    ) -> Option<()> {
        let (tree, end) = (self.tree, self.tree.end(from));
        let mut visit = |id: NodeId| {
            self.spend(1)?;
            let node = tree.node(id);
            let is_on_axis = axis != Axis::Child || node.parent == from;
            if name.is_none_or(|name| name == node.name) && node.kind == kind && is_on_axis {
                take(id)
            } else {
                Some(())
            }
        };
        let named = || Some(between(tree.named(name.filter(|_| end - from > FEW)?)?, from + 1, end));
        match axis {
            Axis::Child | Axis::Descendant => {
                match named().filter(|named| axis == Axis::Descendant || named.len() <= FEW) {
                    Some(named) => named.iter().try_for_each(|&id| visit(id as NodeId)),
                    None if end - from > LARGE_ELEMENT => None,
                    None if axis == Axis::Child => tree.children(from).try_for_each(visit),
                    None => (from + 1..end).try_for_each(visit),
                }
            }
            Axis::Attribute => tree.properties(from).try_for_each(visit),
            Axis::Ancestor => tree.ancestors_and_self(from).skip(1).try_for_each(visit),
            Axis::Parent => tree.parent(from).into_iter().try_for_each(visit),
            _ => visit(from),
        }
    }
}

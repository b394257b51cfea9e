//! Tests a node against a [`Pattern`].

use super::Pattern;
use super::pattern::{DownStep, Selection, Step};
use super::quick::Quick;
use crate::xpath::evaluate::{Evaluator, Focus, Item};
use crate::xpath::failure::Outcome;
use crate::xpath::nodes::{Document, NodeId, NodeKind, NodeRef, ROOT, Tree};
use crate::xpath::rewrite::Usage;
use crate::xpath::syntax::{Axis, Lifespan};

/// The nodes of a [`Selection`].
#[derive(Default)]
pub(super) struct Selected {
    /// The context node, and the stamp of the time in which they hold.
    from: Option<(NodeRef, u64)>,
    /// In order.
    nodes: Vec<NodeRef>,
}

impl DownStep {
    #[inline]
    fn admits(&self, tree: &Tree, id: NodeId) -> bool {
        tree.passes(id, &self.test)
            && match self.axis {
                Axis::Attribute => tree.node(id).kind == NodeKind::Attribute,
                Axis::Child | Axis::Descendant => tree.node(id).is_child(),
                _ => true,
            }
    }

    /// The nodes from which the axis leads to `id`.
    fn origins<'t>(&self, tree: &'t Tree, id: NodeId) -> impl Iterator<Item = NodeId> + use<'t> {
        let (skipped, taken) = match self.axis {
            Axis::Descendant => (1, usize::MAX),
            Axis::DescendantOrSelf if tree.node(id).is_child() => (0, usize::MAX),
            Axis::DescendantOrSelf | Axis::Itself => (0, 1),
            _ => (1, 1),
        };
        tree.ancestors_and_self(id).skip(skipped).take(taken)
    }
}

/// What a node and its nearest ancestors say of a path, or `None` if they cannot decide. `satisfies`
/// does the same for a step's predicates.
#[inline(always)]
fn verdict<'p>(
    steps: &'p [Step],
    tree: &Tree,
    mut id: NodeId,
    satisfies: impl Fn(&'p DownStep, NodeId) -> Option<bool>,
) -> Option<bool> {
    let mut is_decided = true;
    for (index, step) in steps.iter().enumerate() {
        match step {
            Step::Down(step) if !step.admits(tree, id) => return Some(false),
            Step::Down(step) => {
                match if step.predicates.is_empty() { Some(true) } else { satisfies(step, id) } {
                    Some(false) => return Some(false),
                    verdict => is_decided &= verdict.is_some(),
                }
                match (step.axis, tree.parent(id), &steps[index + 1..]) {
                    (Axis::Child | Axis::Attribute, Some(parent), _) => id = parent,
                    (Axis::Descendant, _, [] | [Step::Root])
                        if tree.node(ROOT).kind == NodeKind::Document =>
                    {
                        break;
                    }
                    _ => return None,
                }
            }
            Step::Root if tree.node(id).kind != NodeKind::Document => return Some(false),
            Step::Root => {}
            Step::Member(_) => return None,
        }
    }
    is_decided.then_some(true)
}

/// A node's start tag and the names above it are enough for this, and no later input changes it.
#[inline(always)]
fn verdict_of_names(steps: &[Step], tree: &Tree, node: NodeId) -> Option<bool> {
    verdict(steps, tree, node, |step, id| {
        let name = step.needs_attribute.filter(|_| id == node)?;
        tree.properties(id).all(|property| tree.node(property).name != name).then_some(false)
    })
}

impl Pattern {
    /// A shortcut that tells from names alone that a node does not match.
    #[inline]
    pub fn rules_out(&self, document: &Document, node: NodeId) -> bool {
        self.0.paths.iter().all(|path| verdict_of_names(path, document.tree(), node) == Some(false))
    }

    /// A shortcut that tells whether a node of the document matches.
    pub(super) fn quick_verdict(&self, tree: &Tree, node: NodeId) -> Option<bool> {
        let (quick, mut outcome) = (Quick::new(tree), Some(false));
        for path in &self.0.paths {
            let verdict = verdict_of_names(path, tree, node).or_else(|| {
                verdict(path, tree, node, |step, id| {
                    step.predicates
                        .iter()
                        .try_fold(true, |holds, next| Some(holds && quick.truth(next.test.quick(), id)?))
                })
            });
            match verdict {
                Some(true) => return verdict,
                Some(false) => {}
                None => outcome = None,
            }
        }
        outcome
    }
}

impl<'a> Evaluator<'a, '_> {
    /// An error in one alternative counts only if no other matches.
    pub(super) fn matches(&mut self, pattern: &'a Pattern, node: NodeRef) -> Outcome<bool> {
        let (base, mut outcome) = (self.stack.len(), Ok(false));
        for path in &pattern.0.paths {
            let verdict = self.shortcut(|| verdict_of_names(path, self.tree_of(node), node.id()));
            match verdict.map_or_else(|| self.matches_path(path, node), Ok) {
                Ok(false) => {}
                Err(failure) if failure.limit().is_none() => {
                    self.stack.truncate(base);
                    outcome = outcome.and(Err(failure));
                }
                decided => return decided,
            }
        }
        outcome
    }

    fn matches_path(&mut self, steps: &'a [Step], node: NodeRef) -> Outcome<bool> {
        self.spend(1)?;
        let tree = self.tree_of(node);
        let (step, earlier) = match steps {
            [] => return Ok(true),
            [Step::Root, ..] => return Ok(tree.node(node.id()).kind == NodeKind::Document),
            [Step::Member(selection), ..] => return self.is_selected(selection, node.with(ROOT), node),
            [Step::Down(step), earlier @ ..] => (step, earlier),
        };
        if !step.admits(tree, node.id()) {
            return Ok(false);
        }
        // An error is of no account for a node that the earlier steps rule out.
        let base = self.stack.len();
        let satisfies = self.satisfies(step, node);
        match &satisfies {
            Ok(false) => return satisfies,
            Err(failure) if failure.limit().is_some() => return satisfies,
            _ => self.stack.truncate(base),
        }
        for origin in step.origins(tree, node.id()) {
            if self.matches_path(earlier, node.with(origin))? {
                return satisfies;
            }
        }
        Ok(false)
    }

    /// The node's siblings are looked at only if a predicate turns out to count positions.
    fn satisfies(&mut self, step: &'a DownStep, node: NodeRef) -> Outcome<bool> {
        let place = self.stack.len();
        self.stack.push(Item::Node(node));
        let mut verdict = Some(true);
        for predicate in &step.predicates {
            verdict = if predicate.uses_position {
                None
            } else if predicate.may_be_number {
                self.push(self.form_of(&predicate.test, Usage::Items), &Focus::on(place))?;
                let is_number =
                    matches!(&self.stack[place + 1..], [Item::Atomic(value)] if value.is_numeric());
                (!is_number).then(|| self.pop_truth(place + 1)).transpose()?
            } else {
                Some(self.truth(self.form_of(&predicate.test, Usage::Truth), &Focus::on(place))?)
            };
            if verdict != Some(true) {
                break;
            }
        }
        self.stack.truncate(place);
        match (verdict, &step.from_parent, self.tree_of(node).parent(node.id())) {
            (None, Some(selection), Some(parent)) => self.is_selected(selection, node.with(parent), node),
            _ => Ok(verdict == Some(true)),
        }
    }

    fn is_selected(&mut self, selection: &'a Selection, from: NodeRef, node: NodeRef) -> Outcome<bool> {
        let stamp = self.store()?.stamp(Lifespan::Document.max(super::Store::lifespan_of(from)));
        let kept = selection.slot.and_then(|slot| self.workspace.caches.selections.get(slot));
        if let Some(kept) = kept.filter(|kept| kept.from == Some((from, stamp))) {
            return Ok(kept.nodes.binary_search(&node).is_ok());
        }
        let place = self.stack.len();
        self.stack.push(Item::Node(from));
        self.push(self.form_of(&selection.query, Usage::Items), &Focus::on(place))?;
        let is_selected = self.stack[place + 1..].iter().any(|item| item.as_node() == Some(node));
        if let Some(slot) = selection.slot {
            let all = &mut self.workspace.caches.selections;
            all.resize_with(all.len().max(slot + 1), Selected::default);
            let kept = &mut all[slot];
            kept.from = Some((from, stamp));
            kept.nodes.clear();
            kept.nodes.extend(self.stack[place + 1..].iter().filter_map(Item::as_node));
            kept.nodes.sort_unstable();
        }
        self.stack.truncate(place);
        Ok(is_selected)
    }
}

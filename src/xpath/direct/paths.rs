//! Follows a [`Path`].

use super::term::{Path, Step};
use super::{Consumer, Direct, Scope, Small};
use crate::xpath::nodes::{Node, NodeId};

impl Step {
    #[inline(always)]
    fn selects(&self, node: &Node, from: NodeId) -> bool {
        self.name.is_none_or(|name| name == node.name)
            && node.kind == self.kind
            && (node.parent == from || self.is_deep)
    }
}

impl<'a> Direct<'_, 'a> {
    /// The node that `path` leads to, if no step selects more than one.
    #[inline(always)]
    pub(super) fn locate(&self, path: &'a Path, scope: &Scope<'_, 'a>) -> Option<Option<NodeId>> {
        let mut found = self.start(path, scope)?;
        for step in &path.steps {
            let Some(from) = found.take() else { break };
            self.take_step(step, from, scope, |node| found.replace(node).is_none().then_some(()))?;
        }
        Some(found)
    }

    #[inline(always)]
    pub(super) fn each_node(
        &self,
        path: &'a Path,
        scope: &Scope<'_, 'a>,
        take: Consumer<'_, 'a>,
    ) -> Option<()> {
        self.start(path, scope)?.map_or(Some(()), |from| self.descend(&path.steps, from, scope, take))
    }

    fn descend(
        &self,
        steps: &'a [Step],
        from: NodeId,
        scope: &Scope<'_, 'a>,
        take: Consumer<'_, 'a>,
    ) -> Option<()> {
        match steps {
            [] => take(Small::Node(from)),
            [last] => self.take_step(last, from, scope, |node| take(Small::Node(node))),
            [step, rest @ ..] => {
                self.take_step(step, from, scope, |node| self.descend(rest, node, scope, take))
            }
        }
    }

    /// Where the steps start from, unless that lies above the root.
    #[inline(always)]
    fn start(&self, path: &Path, scope: &Scope<'_, 'a>) -> Option<Option<NodeId>> {
        let node = match path.variable {
            Some(slot) => self.variable(slot, scope)?.as_node()?,
            None => scope.context?,
        };
        Some((0..path.climbs).try_fold(node, |node, _| self.subject.tree.parent(node)))
    }

    #[inline(always)]
    fn take_step(
        &self,
        step: &'a Step,
        from: NodeId,
        scope: &Scope<'_, 'a>,
        mut take: impl FnMut(NodeId) -> Option<()>,
    ) -> Option<()> {
        let tree = self.subject.tree;
        let inside = tree.nodes().get(from + 1..tree.end(from))?;
        self.spend(inside.len())?;
        for (node, id) in inside.iter().zip(from + 1..) {
            if step.selects(node, from) && (step.predicates.is_empty() || self.satisfies(step, id, scope)?) {
                take(id)?;
            }
        }
        Some(())
    }

    #[inline(never)]
    fn satisfies(&self, step: &'a Step, node: NodeId, scope: &Scope<'_, 'a>) -> Option<bool> {
        for predicate in &step.predicates {
            if !self.truth(predicate, &scope.with_context(node))? {
                return Some(false);
            }
        }
        Some(true)
    }
}

//! Paths, axes, predicates and the operators on sets of nodes (XPath 2.0 §3.2, §3.3).

use super::{Evaluator, Focus, Item};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::nodes::{NodeId, NodeKind, ROOT, Tree};
use crate::xpath::syntax::{Axis, Expr, NodeTest, Op, Relation, SetOperator};
use crate::xpath::values::{Atomic, Data, compare_values};

impl<'a> Evaluator<'a, '_> {
    #[inline]
    pub(super) fn context_node(&self, focus: &Focus) -> Outcome<NodeId> {
        let item = &self.stack[focus.require()?.item];
        item.as_node()
            .ok_or_else(|| Failure::new("XPTY0020", "a step is taken from a value that is not a node"))
    }

    pub(super) fn path(&mut self, steps: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let base = self.stack.len();
        self.push(&steps[0], focus)?;
        for step in &steps[1..] {
            if let (&[Item::Node(node)], Op::Step(..)) = (&self.stack[base..], &step.op) {
                self.stack.pop();
                self.step(step, node)?;
                continue;
            }
            let middle = self.stack.len();
            for item in base..middle {
                if self.stack[item].as_node().is_none() {
                    return Err(Failure::new("XPTY0019", "a path goes on from a value that is not a node"));
                }
                self.push(step, &Focus { item, position: item - base + 1, size: middle - base })?;
                self.check_room(0)?;
            }
            self.replace(base, middle);
            match self.stack[base..].iter().filter_map(Item::as_node).count() {
                0 => {}
                nodes if nodes == self.stack.len() - base => self.put_in_order(base),
                _ => return Err(Failure::new("XPTY0018", "a path gives both nodes and values")),
            }
        }
        Ok(())
    }

    /// Sorts the nodes from `base` on into document order, without duplicates.
    fn put_in_order(&mut self, base: usize) {
        let nodes = &mut self.stack[base..];
        if nodes.is_sorted_by(|a, b| a.as_node() < b.as_node()) {
            return;
        }
        nodes.sort_unstable_by_key(Item::as_node);
        let mut kept = 1;
        for index in 1..nodes.len() {
            if nodes[index].as_node() != nodes[kept - 1].as_node() {
                nodes.swap(kept, index);
                kept += 1;
            }
        }
        self.stack.truncate(base + kept);
    }

    /// Puts on the stack, in document order, the nodes that the axis step `step` selects from `from`.
    pub(super) fn step(&mut self, step: &'a Expr, from: NodeId) -> Outcome<()> {
        let Op::Step(axis, test) = &step.op else { return Ok(()) };
        let (tree, base) = (self.tree, self.stack.len());
        // `following-sibling::a[1]` need not look at every sibling.
        let most = match step.operands.first().map(|predicate| &predicate.op) {
            Some(Op::Literal(Atomic { data: Data::Decimal(position, _), .. })) => {
                self.shortcut(|| position.mantissa().try_into().ok()).unwrap_or(usize::MAX)
            }
            _ => usize::MAX,
        };
        match axis {
            Axis::Child => self.select(tree.children(from), test, most)?,
            Axis::Attribute => {
                self.select(
                    tree.properties(from).filter(|&id| tree.node(id).kind == NodeKind::Attribute),
                    test,
                    most,
                )?;
            }
            _ => self.select_on_rare_axis(*axis, from, test, most)?,
        }
        for predicate in &step.operands {
            self.filter(base, predicate)?;
        }
        if axis.is_reverse() {
            self.stack[base..].reverse();
        }
        Ok(())
    }

    #[inline(never)]
    fn select_on_rare_axis(&mut self, axis: Axis, from: NodeId, test: &NodeTest, most: usize) -> Outcome<()> {
        let tree = self.tree;
        let is_child = |id: &NodeId| tree.node(*id).is_child();
        let descendants = (from + 1..tree.end(from)).filter(is_child);
        let parent = tree.parent(from).filter(|_| is_child(&from));
        match axis {
            Axis::Descendant => self.select(descendants, test, most),
            Axis::DescendantOrSelf => self.select([from].into_iter().chain(descendants), test, most),
            Axis::Namespace => self.select(
                tree.properties(from).filter(|&id| tree.node(id).kind == NodeKind::Namespace),
                test,
                most,
            ),
            Axis::Parent => self.select(tree.parent(from).into_iter(), test, most),
            Axis::Ancestor => self.select(tree.ancestors_and_self(from).skip(1), test, most),
            Axis::AncestorOrSelf => self.select(tree.ancestors_and_self(from), test, most),
            Axis::FollowingSibling => {
                let end = parent.map_or(ROOT, |parent| tree.end(parent));
                let next = |id: &NodeId| Some(tree.end(*id)).filter(|&next| next < end);
                self.select(std::iter::successors(next(&from), next), test, most)
            }
            Axis::PrecedingSibling => {
                let previous = |id: &NodeId| previous_sibling(tree, parent?, *id);
                self.select(std::iter::successors(previous(&from), previous), test, most)
            }
            Axis::Following => self.select((tree.end(from)..tree.nodes().len()).filter(is_child), test, most),
            Axis::Preceding => {
                self.select((ROOT..from).rev().filter(|id| is_child(id) && tree.end(*id) <= from), test, most)
            }
            Axis::Itself | Axis::Child | Axis::Attribute => self.select([from].into_iter(), test, most),
        }
    }

    /// Puts on the stack the first `most` of `nodes` that pass `test`.
    #[inline]
    fn select(
        &mut self,
        nodes: impl Iterator<Item = NodeId>,
        test: &NodeTest,
        mut most: usize,
    ) -> Outcome<()> {
        let mut visited = 0;
        for node in nodes {
            visited += 1;
            if self.tree.passes(node, test) {
                self.stack.push(Item::Node(node));
                if most <= 1 {
                    break;
                }
                most -= 1;
            }
        }
        self.spend(visited)
    }

    /// Of the items from `base` on, keeps those that satisfy `predicate`.
    pub(super) fn filter(&mut self, base: usize, predicate: &'a Expr) -> Outcome<()> {
        let (end, mut kept) = (self.stack.len(), base);
        let is_boolean = predicate.gives_boolean();
        for item in base..end {
            let focus = Focus { item, position: item - base + 1, size: end - base };
            if if is_boolean { self.truth(predicate, &focus)? } else { self.selects(predicate, &focus)? } {
                if kept != item {
                    self.stack.swap(kept, item);
                }
                kept += 1;
            }
        }
        self.stack.truncate(kept);
        Ok(())
    }

    /// The truth of a predicate that may give a position.
    fn selects(&mut self, predicate: &'a Expr, focus: &Focus) -> Outcome<bool> {
        let base = self.stack.len();
        self.push(predicate, focus)?;
        match &self.stack[base..] {
            [Item::Atomic(number)] if number.is_numeric() => {
                let is_here = compare_values(Relation::Equal, number, &Atomic::integer(focus.position));
                self.stack.pop();
                is_here
            }
            _ => self.pop_truth(base),
        }
    }

    /// `union`, `intersect` and `except`.
    pub(super) fn combine(
        &mut self,
        operators: &[SetOperator],
        operands: &'a [Expr],
        focus: &Focus,
    ) -> Outcome<()> {
        let base = self.push_nodes(&operands[0], focus)?;
        for (operator, operand) in operators.iter().zip(&operands[1..]) {
            let middle = self.push_nodes(operand, focus)?;
            self.spend(self.stack.len() - base)?;
            if *operator == SetOperator::Union {
                self.put_in_order(base);
                continue;
            }
            let mut kept = base;
            for place in base..middle {
                let is_shared =
                    self.stack[middle..].binary_search_by_key(&self.stack[place].as_node(), Item::as_node);
                if is_shared.is_ok() == (*operator == SetOperator::Intersect) {
                    self.stack.swap(kept, place);
                    kept += 1;
                }
            }
            self.stack.truncate(kept);
        }
        Ok(())
    }

    fn push_nodes(&mut self, expr: &'a Expr, focus: &Focus) -> Outcome<usize> {
        let base = self.stack.len();
        self.push(expr, focus)?;
        if self.stack[base..].iter().any(|item| item.as_node().is_none()) {
            return Err(Failure::mismatch("union, intersect and except take only nodes"));
        }
        self.put_in_order(base);
        Ok(base)
    }
}

/// The node just before `id` belongs to its previous sibling, if it has one.
fn previous_sibling(tree: &Tree, parent: NodeId, id: NodeId) -> Option<NodeId> {
    let mut inside = tree.ancestors_and_self(id - 1).take_while(|&node| node != parent);
    inside.find(|&node| tree.node(node).parent == parent).filter(|&node| tree.node(node).is_child())
}

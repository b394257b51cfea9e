//! Functions on sequences (§4, §15.1 to §15.3).

use hashbrown::HashTable;

use super::arguments::required;
use crate::xpath::evaluate::{Evaluator, Focus, Item};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::OnSequences;
use crate::xpath::nodes::{Content, NodeKind, NodeRef, ROOT};
use crate::xpath::syntax::{Expr, Op};
use crate::xpath::values::{Atomic, ValueHasher, are_same};

/// Up to so many values, comparing each pair is quicker than hashing.
const FEW: usize = 8;

impl<'a> Evaluator<'a, '_> {
    #[inline(never)]
    pub(super) fn on_sequences(
        &mut self,
        function: OnSequences,
        arguments: &'a [Expr],
        focus: &Focus,
    ) -> Outcome<()> {
        if function == OnSequences::Subsequence && matches!(arguments[0].op, Op::Reused(_)) {
            return self.push_window_of_reused(arguments, focus);
        }
        let base = self.stack.len();
        self.push(&arguments[0], focus)?;
        self.on_sequence_at(base, function, &arguments[1..], focus)
    }

    /// The first argument is on the stack from `base` on, and `others` are the rest.
    pub(in crate::xpath) fn on_sequence_at(
        &mut self,
        base: usize,
        function: OnSequences,
        others: &'a [Expr],
        focus: &Focus,
    ) -> Outcome<()> {
        let length = self.stack.len() - base;
        self.spend(length)?;
        let wrong_length = |code, name| Err(Failure::new(code, format!("{name}() is given {length} items")));
        match function {
            OnSequences::ZeroOrOne if length > 1 => return wrong_length("FORG0003", "zero-or-one"),
            OnSequences::OneOrMore if length == 0 => return wrong_length("FORG0004", "one-or-more"),
            OnSequences::ExactlyOne if length != 1 => return wrong_length("FORG0005", "exactly-one"),
            OnSequences::ZeroOrOne | OnSequences::OneOrMore | OnSequences::ExactlyOne => {}
            OnSequences::Unordered | OnSequences::Trace => {}
            OnSequences::Reverse => self.stack[base..].reverse(),
            OnSequences::Subsequence => {
                let (skipped, taken) = self.window(others, focus)?;
                self.stack.drain(base..base + skipped.min(length));
                self.stack.truncate(base.saturating_add(taken));
            }
            OnSequences::Remove => {
                let position = required(self.integer(&others[0], focus)?)?;
                if (1..=length as i64).contains(&position) {
                    self.stack.remove(base + position as usize - 1);
                }
            }
            OnSequences::InsertBefore => {
                let before = required(self.integer(&others[0], focus)?)?
                    .saturating_sub(1)
                    .clamp(0, length as i64) as usize;
                self.push(&others[1], focus)?;
                self.stack[base + before..].rotate_left(length - before);
            }
            OnSequences::IndexOf => {
                self.atomize(base)?;
                let (wanted, middle) = (required(self.atomic(&others[0], focus)?)?, self.stack.len());
                for place in base..middle {
                    if !wanted.is_nan()
                        && self.stack[place].as_atomic().is_some_and(|value| are_same(value, &wanted))
                    {
                        self.give(Atomic::integer(place - base + 1));
                    }
                }
                self.replace(base, middle);
            }
            OnSequences::DistinctValues => self.keep_distinct(base)?,
            OnSequences::DeepEqual => {
                self.push(&others[0], focus)?;
                let are_equal = self.are_deep_equal(base, base + length)?;
                self.stack.truncate(base);
                self.give(Atomic::boolean(are_equal));
            }
        }
        Ok(())
    }

    fn keep_distinct(&mut self, base: usize) -> Outcome<()> {
        self.atomize(base)?;
        let values = &self.stack[base..];
        let hasher = self.shortcut(|| {
            (values.len() > FEW).then(|| ValueHasher::new(values.iter().filter_map(Item::as_atomic)))
        });
        let (mut seen, mut kept, mut comparisons) = (HashTable::<(u64, usize)>::new(), 0, 0);
        for index in 0..self.stack.len() - base {
            let values = &mut self.stack[base..];
            let Item::Atomic(value) = &values[index] else { continue };
            let mut is_same = |other: usize| {
                comparisons += 1;
                values[other].as_atomic().is_some_and(|other| are_same(value, other))
            };
            let is_new = match hasher.as_ref().map(|hasher| hasher.hash(value)) {
                Some(hash) if seen.find(hash, |entry| is_same(entry.1)).is_some() => false,
                Some(hash) => {
                    seen.insert_unique(hash, (hash, kept), |entry| entry.0);
                    true
                }
                None => !(0..kept).any(is_same),
            };
            if is_new {
                values.swap(kept, index);
                kept += 1;
            }
            self.spend(std::mem::take(&mut comparisons))?;
        }
        self.stack.truncate(base + kept);
        Ok(())
    }

    /// Compares the items in `base..middle` with those above them.
    fn are_deep_equal(&mut self, base: usize, middle: usize) -> Outcome<bool> {
        if self.stack.len() - middle != middle - base {
            return Ok(false);
        }
        let mut pending = Vec::new();
        for pair in self.stack[base..middle].iter().zip(&self.stack[middle..]) {
            match pair {
                (Item::Node(a), Item::Node(b)) => pending.push((*a, *b)),
                (Item::Atomic(a), Item::Atomic(b)) if are_same(a, b) => {}
                _ => return Ok(false),
            }
        }
        while let Some((a, b)) = pending.pop() {
            if !self.are_alike(a, b, &mut pending)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Compares two nodes themselves, and adds to `pending` the pairs inside them.
    fn are_alike(&mut self, a: NodeRef, b: NodeRef, pending: &mut Vec<(NodeRef, NodeRef)>) -> Outcome<bool> {
        let label =
            |node: NodeRef| (self.tree_of(node).node(node.id()).kind, self.tree_of(node).name(node.id()));
        if label(a) != label(b) {
            return Ok(false);
        }
        if !matches!(label(a).0, NodeKind::Element | NodeKind::Document) {
            return self.have_same_value(a, b);
        }
        let [(left, has_value, is_mixed), (right, other_has_value, other_is_mixed)] = [a, b].map(|node| {
            let (tree, id) = (self.tree_of(node), node.id());
            let has_value = id != ROOT && tree.node(id).datatype.is_some();
            let mut inside: Vec<_> =
                tree.properties(id).filter(|&id| tree.node(id).kind == NodeKind::Attribute).collect();
            inside.sort_unstable_by_key(|&id| tree.name(id).map(|name| (name.local(), name.namespace())));
            inside.extend(tree.children(id).filter(|&id| !has_value && tree.node(id).is_content()));
            (
                inside,
                has_value,
                id == ROOT || matches!(tree.node(id).content, Content::Mixed | Content::Untyped),
            )
        });
        self.spend(1 + left.len() + right.len())?;
        if left.len() != right.len() || has_value != other_has_value || is_mixed != other_is_mixed {
            return Ok(false);
        }
        pending.extend(left.into_iter().zip(right).map(|(left, right)| (a.with(left), b.with(right))));
        Ok(!has_value || self.have_same_value(a, b)?)
    }

    fn have_same_value(&mut self, a: NodeRef, b: NodeRef) -> Outcome<bool> {
        let base = self.stack.len();
        self.stack.push(Item::Node(a));
        self.atomize(base)?;
        let middle = self.stack.len();
        self.stack.push(Item::Node(b));
        self.atomize(middle)?;
        let are_equal = self.are_deep_equal(base, middle);
        self.stack.truncate(base);
        are_equal
    }
}

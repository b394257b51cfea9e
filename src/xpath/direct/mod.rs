//! A shortcut for the commonest expressions on small trees: downward paths, loops over them, logic,
//! comparisons, arithmetic and aggregates. Items fit in registers and are passed on one by one, so
//! it needs no stack and no workspace.
//!
//! It has no effect and raises no error. Wherever the evaluator would raise one, and wherever an
//! item is not [`Small`], it gives `None` and the evaluator decides. So it looks at everything that
//! the evaluator would look at, even once the answer is known.
//!
//! Start at `term`, the compiled form, which [`Direct`] runs. `small` has the operations on items.

mod paths;
mod small;
mod term;

use std::cell::Cell;

use smallvec::SmallVec;

pub(super) use self::small::Small;
use self::term::Operand;
pub(super) use self::term::Term;
use super::evaluate::Subject;
use super::library::Aggregate;
use super::nodes::{NodeId, ROOT};
use super::syntax::{Operator, Quantifier, Relation};
use super::values::{Atomic, DigitLimit};

/// It is not charged steps, so it gives up after so many nodes and items.
const MOST_WORK: usize = 256;

/// One evaluation.
pub(super) struct Direct<'d, 'a> {
    subject: &'d Subject<'a>,
    /// Gives the variables that the evaluator has bound.
    outer: &'d dyn Fn(usize) -> Option<Small<'a>>,
    work_left: Cell<usize>,
}

/// The context item if it is a node, and the innermost variable that a [`Term`] has bound.
#[derive(Clone, Copy)]
pub(super) struct Scope<'s, 'a> {
    context: Option<NodeId>,
    innermost: Option<&'s Binding<'s, 'a>>,
}

struct Binding<'s, 'a> {
    slot: usize,
    item: Small<'a>,
    outer: Option<&'s Binding<'s, 'a>>,
}

/// Takes the items of a sequence in turn, and gives `None` to give up.
type Consumer<'c, 'a> = &'c mut dyn FnMut(Small<'a>) -> Option<()>;

impl<'a> Scope<'_, 'a> {
    #[inline]
    pub fn new(context: Option<NodeId>) -> Self {
        Self { context, innermost: None }
    }

    #[inline(always)]
    fn with_variable<T>(&self, slot: usize, item: Small<'a>, work: impl FnOnce(&Scope<'_, 'a>) -> T) -> T {
        work(&Scope { innermost: Some(&Binding { slot, item, outer: self.innermost }), ..*self })
    }

    #[inline(always)]
    fn with_context(&self, node: NodeId) -> Self {
        Self { context: Some(node), ..*self }
    }
}

impl<'d, 'a> Direct<'d, 'a> {
    #[inline(always)]
    pub fn new(subject: &'d Subject<'a>, outer: &'d dyn Fn(usize) -> Option<Small<'a>>) -> Self {
        Self { subject, outer, work_left: Cell::new(MOST_WORK) }
    }

    /// Answers for a whole expression, if shortcuts are allowed.
    #[inline(always)]
    pub fn attempt<T>(
        subject: &Subject<'a>,
        answer: impl FnOnce(&Direct<'_, 'a>, &Scope<'_, 'a>) -> Option<T>,
    ) -> Option<T> {
        let count = subject.shortcuts?;
        let scope = Scope::new((!subject.tree.nodes().is_empty()).then_some(ROOT));
        answer(&Direct::new(subject, &|_| None), &scope).inspect(|_| count.add(1))
    }

    #[inline(always)]
    fn spend(&self, work: usize) -> Option<()> {
        self.work_left.get().checked_sub(work).map(|left| self.work_left.set(left))
    }

    #[inline(always)]
    pub fn digit_limit(&self) -> DigitLimit {
        DigitLimit::of(self.subject.limits)
    }

    /// The effective boolean value.
    pub fn truth(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<bool> {
        match term {
            Term::Logic { decisive, operands } => {
                for operand in operands {
                    if self.truth(operand, scope)? == *decisive {
                        return Some(*decisive);
                    }
                }
                Some(!decisive)
            }
            Term::Not(operand) => Some(!self.truth(operand, scope)?),
            Term::Exists(operand) => self.exists(operand, scope),
            Term::Path(_) => self.exists(term, scope),
            Term::CompareSequences(relation, left, right) => self
                .compare(*relation, left, right, scope)
                .map(|truth| truth == Some(true))
                .or_else(|| self.compare_pairs(*relation, left, right, scope)),
            Term::CompareValues(relation, left, right) => {
                Some(self.compare(*relation, left, right, scope)? == Some(true))
            }
            Term::Quantified(quantifier, slot, source, test) => {
                self.quantify(*quantifier, *slot, source, test, scope)
            }
            _ => self.item(term, scope)?.truth(),
        }
    }

    /// The value, if it is no more than one item.
    pub fn item(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<Small<'a>> {
        match term {
            Term::Constant(item) => Some(*item),
            Term::Text(kind, text) => Some(Small::Text(*kind, text)),
            Term::ContextItem => scope.context.map(Small::Node),
            Term::Variable(slot) => self.variable(*slot, scope),
            Term::Value => self.subject_value(),
            Term::Folded(index, otherwise) => match (self.subject.folded[*index].small()?, otherwise) {
                (Small::Nothing, Some(otherwise)) => self.item(otherwise, scope),
                (result, _) => Some(result),
            },
            Term::Path(path) => Some(self.locate(path, scope)?.map_or(Small::Nothing, Small::Node)),
            Term::Arithmetic(first, rest) => self.calculate(first, rest, scope),
            Term::Negation(operand) => self.atomic(operand, scope)?.negate(),
            Term::Cast(target, operand) => self.atomic(operand, scope)?.cast(*target),
            Term::CompareValues(relation, left, right) => {
                Some(self.compare(*relation, left, right, scope)?.map_or(Small::Nothing, Small::Boolean))
            }
            Term::Count(source) => Small::integer(self.count(source, scope)?),
            Term::Aggregate(aggregate, source) => self.aggregate(*aggregate, source, scope),
            Term::If(branches) => self.item(self.branch(branches, scope)?, scope),
            Term::Logic { .. }
            | Term::Not(_)
            | Term::Exists(_)
            | Term::CompareSequences(..)
            | Term::Quantified(..) => self.truth(term, scope).map(Small::Boolean),
            Term::Sequence(_) | Term::For(..) | Term::Map(..) | Term::Data(_) => self.only_item(term, scope),
        }
    }

    /// The atomised value, if it is no more than one item.
    pub fn atomic(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<Small<'a>> {
        let node = match term {
            Term::Path(path) => self.locate(path, scope)?,
            _ => match self.item(term, scope)? {
                Small::Node(node) => Some(node),
                value => return Some(value),
            },
        };
        node.map_or(Some(Small::Nothing), |node| Small::of_node(self.subject.tree, node))
    }

    /// Passes on each item of the value.
    pub fn each(&self, term: &'a Term, scope: &Scope<'_, 'a>, take: Consumer<'_, 'a>) -> Option<()> {
        self.spend(1)?;
        match term {
            Term::Path(path) => self.each_node(path, scope, take),
            Term::Sequence(parts) => parts.iter().try_for_each(|part| self.each(part, scope, take)),
            Term::For(slot, source, body) => self.each(source, scope, &mut |item| {
                scope.with_variable(*slot, item, |scope| self.each(body, scope, take))
            }),
            Term::Map(path, body) => self.each_node(path, scope, &mut |item| {
                self.each(body, &scope.with_context(item.as_node()?), take)
            }),
            Term::Data(source) => self.each_atomic(source, scope, take),
            Term::If(branches) => self.each(self.branch(branches, scope)?, scope, take),
            _ => match self.item(term, scope)? {
                Small::Nothing => Some(()),
                item => take(item),
            },
        }
    }

    /// Passes on each item of the atomised value.
    #[inline(always)]
    pub fn each_atomic(
        &self,
        term: &'a Term,
        scope: &Scope<'_, 'a>,
        mut take: impl FnMut(Small<'a>) -> Option<()>,
    ) -> Option<()> {
        self.each(term, scope, &mut |item| match item {
            Small::Node(node) => take(Small::of_node(self.subject.tree, node)?),
            value => take(value),
        })
    }

    #[inline(never)]
    fn only_item(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<Small<'a>> {
        let mut only = None;
        self.each(term, scope, &mut |item| only.replace(item).is_none().then_some(()))?;
        Some(only.unwrap_or(Small::Nothing))
    }

    #[inline(always)]
    fn variable(&self, slot: usize, scope: &Scope<'_, 'a>) -> Option<Small<'a>> {
        let mut next = scope.innermost;
        while let Some(binding) = next {
            if binding.slot == slot {
                return Some(binding.item);
            }
            next = binding.outer;
        }
        (self.outer)(slot)
    }

    /// `$value`.
    #[inline(never)]
    fn subject_value(&self) -> Option<Small<'a>> {
        match self.subject.value.map(|value| value.atoms()) {
            Some([atom]) => Small::of(&Atomic::from_atom(atom)),
            None if !self.subject.tree.nodes().is_empty() => Small::of_content(self.subject.tree, ROOT),
            _ => None,
        }
    }

    #[inline(never)]
    fn exists(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<bool> {
        match term {
            Term::Path(path) if let Some(node) = self.locate(path, scope) => Some(node.is_some()),
            _ => Some(self.count(term, scope)? > 0),
        }
    }

    #[inline]
    pub fn count(&self, term: &'a Term, scope: &Scope<'_, 'a>) -> Option<u64> {
        let mut count = 0;
        self.each(term, scope, &mut |_| {
            count += 1;
            Some(())
        })?;
        Some(count)
    }

    fn branch(&self, mut branches: &'a [Operand], scope: &Scope<'_, 'a>) -> Option<&'a Term> {
        while let [condition, result, rest @ ..] = branches {
            if self.truth(condition, scope)? {
                return Some(result);
            }
            branches = rest;
        }
        branches.first().map(|last| &**last)
    }

    #[inline(never)]
    pub fn quantify(
        &self,
        quantifier: Quantifier,
        slot: usize,
        source: &'a Term,
        test: &'a Term,
        scope: &Scope<'_, 'a>,
    ) -> Option<bool> {
        let mut outcome = !quantifier.decisive();
        self.each(source, scope, &mut |item| {
            if outcome != quantifier.decisive() {
                outcome = scope.with_variable(slot, item, |scope| self.truth(test, scope))?;
            }
            Some(())
        })?;
        Some(outcome)
    }

    /// Compares single values. The inner `None` says that one is missing.
    #[inline(never)]
    fn compare(
        &self,
        relation: Relation,
        left: &'a Term,
        right: &'a Term,
        scope: &Scope<'_, 'a>,
    ) -> Option<Option<bool>> {
        match (&self.atomic(left, scope)?, &self.atomic(right, scope)?) {
            (Small::Nothing, _) | (_, Small::Nothing) => Some(None),
            (a, b) => a.compare(relation, b).map(Some),
        }
    }

    #[inline(never)]
    fn compare_pairs(
        &self,
        relation: Relation,
        left: &'a Term,
        right: &'a Term,
        scope: &Scope<'_, 'a>,
    ) -> Option<bool> {
        let (mut others, mut holds) = (SmallVec::<[Small; 16]>::new(), false);
        self.each_atomic(right, scope, |other| {
            (others.len() < others.inline_size()).then(|| others.push(other))
        })?;
        self.each_atomic(left, scope, |value| {
            for other in &others {
                holds = holds || value.compare(relation, other)?;
            }
            Some(())
        })?;
        Some(holds)
    }

    #[inline(never)]
    fn calculate(
        &self,
        first: &'a Term,
        rest: &'a [(Operator, Operand)],
        scope: &Scope<'_, 'a>,
    ) -> Option<Small<'a>> {
        let mut result = self.atomic(first, scope)?;
        for (operator, operand) in rest {
            result = result.calculate(*operator, &self.atomic(operand, scope)?, self.digit_limit())?;
        }
        Some(result)
    }

    /// Takes the values of `source` into the sum, the least or the greatest so far, and counts them.
    #[inline]
    pub fn add_terms(
        &self,
        aggregate: Aggregate,
        total: &mut Small<'a>,
        source: &'a Term,
        scope: &Scope<'_, 'a>,
    ) -> Option<u64> {
        let mut count = 0;
        self.each_atomic(source, scope, |term| {
            *total = total.with_term(aggregate, &term, self.digit_limit())?;
            count += 1;
            Some(())
        })?;
        Some(count)
    }

    #[inline(never)]
    fn aggregate(&self, aggregate: Aggregate, source: &'a Term, scope: &Scope<'_, 'a>) -> Option<Small<'a>> {
        let mut total = Small::Nothing;
        match (aggregate, self.add_terms(aggregate, &mut total, source, scope)?) {
            (Aggregate::Sum, 0) => Small::integer(0),
            (Aggregate::Avg, count) => {
                total.calculate(Operator::Divide, &Small::integer(count)?, self.digit_limit())
            }
            _ => Some(total),
        }
    }
}

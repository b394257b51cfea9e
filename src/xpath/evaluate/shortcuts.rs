//! Answers for the commonest shapes of expression, without the stack: paths of names that lead to
//! at most one node, strings, and arithmetic that fits a machine word. A shortcut has no effect and
//! raises no error; where it gives `None`, the plain path decides.

use rust_decimal::Decimal;

use super::{Evaluator, Focus, Method};
use crate::value::Builtin;
use crate::xpath::nodes::{Content, NodeId, NodeKind, ROOT};
use crate::xpath::syntax::{Axis, Expr, NameTest, NodeTest, Op, Operator, Relation};
use crate::xpath::values::{Atomic, Data, Precision, Short, UNTYPED, result_kind};

/// Shortcuts are not charged steps, so they search no more nodes than this.
const LONGEST_SEARCH: usize = 64;

/// The atomised value of an expression.
#[derive(Clone, Copy)]
pub(super) enum SimpleValue<'a> {
    Nothing,
    Number(Builtin, Short),
    Text(Builtin, &'a str),
}

impl<'a> SimpleValue<'a> {
    #[inline]
    fn of(value: &'a Atomic) -> Option<Self> {
        match &value.data {
            Data::Decimal(number, Precision::Exact) => Some(Self::Number(value.kind, Short::of(*number)?)),
            Data::Text(text) => Some(Self::Text(value.kind, text)),
            _ => None,
        }
    }

    #[inline]
    pub fn into_atomic(self) -> Option<Atomic<'a>> {
        match self {
            Self::Nothing => None,
            Self::Number(kind, number) => Some(Atomic::exact(kind, Decimal::from(number))),
            Self::Text(kind, text) => Some(Atomic::text(kind, text)),
        }
    }
}

impl<'a> Evaluator<'a, '_> {
    /// The answer of a shortcut, if shortcuts are allowed and it has one.
    #[inline(always)]
    pub fn shortcut<T>(&self, answer: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.method == Method::Plain { None } else { answer().inspect(|_| self.note_shortcut()) }
    }

    #[inline(always)]
    pub(super) fn note_shortcut(&self) {
        if let Some(count) = self.subject.shortcuts {
            count.add(1);
        }
    }

    /// The node that `expr` gives, if it gives no more than one.
    #[inline]
    pub(super) fn locate(&self, expr: &Expr, focus: &Focus) -> Option<Option<NodeId>> {
        self.shortcut(|| self.find_node(expr, focus))
    }

    #[inline]
    pub(super) fn simple_value(&self, expr: &'a Expr, focus: &Focus) -> Option<SimpleValue<'a>> {
        self.shortcut(|| self.find_value(expr, focus))
    }

    /// The typed value of a node, if it is a short number or a string that needs no normalising.
    #[inline]
    pub(super) fn simple_value_of_node(&self, id: NodeId) -> Option<SimpleValue<'a>> {
        self.shortcut(|| self.find_value_of_node(id))
    }

    /// A comparison of either kind, as a condition.
    #[inline]
    pub(super) fn compare_simple_values(
        &self,
        relation: Relation,
        operands: &'a [Expr],
        focus: &Focus,
    ) -> Option<bool> {
        self.shortcut(|| self.compare_found(relation, operands, focus))
    }

    #[inline]
    fn find_node(&self, expr: &Expr, focus: &Focus) -> Option<Option<NodeId>> {
        let (first, rest) = match &expr.op {
            Op::Path => expr.operands.split_first()?,
            _ => (expr, &[][..]),
        };
        let mut found = match first.op {
            Op::Variable(slot) => Some(self.stack[self.workspace.variables[slot].place].as_node()?),
            _ if focus.size == 0 => return None,
            Op::ContextItem => Some(self.stack[focus.item].as_node()?),
            Op::Step(..) => self.take_step(first, self.stack[focus.item].as_node()?)?,
            _ => return None,
        };
        for step in rest {
            let Some(from) = found else { break };
            found = self.take_step(step, from)?;
        }
        Some(found)
    }

    #[inline(always)]
    fn take_step(&self, step: &Expr, from: NodeId) -> Option<Option<NodeId>> {
        let (kind, name) = match step.op {
            _ if !step.operands.is_empty() => return None,
            Op::Step(Axis::Child, NodeTest::Named(kind @ NodeKind::Element, NameTest::Exact(name)))
            | Op::Step(Axis::Attribute, NodeTest::Named(kind @ NodeKind::Attribute, NameTest::Exact(name))) => {
                (kind, name)
            }
            _ => return None,
        };
        let inside = self
            .tree
            .nodes()
            .get(from + 1..self.tree.end(from))
            .filter(|nodes| nodes.len() <= LONGEST_SEARCH)?;
        let mut found = None;
        for (index, node) in inside.iter().enumerate() {
            if node.name == name
                && node.parent == from
                && node.kind == kind
                && found.replace(from + 1 + index).is_some()
            {
                return None;
            }
        }
        Some(found)
    }

    #[inline]
    fn find_value_of_node(&self, id: NodeId) -> Option<SimpleValue<'a>> {
        let node = self.tree.node(id);
        let datatype = node.datatype.filter(|_| node.content == Content::Simple && id != ROOT)?;
        let (kind, text) = (datatype.nearest_builtin(), self.tree.own_text(id));
        if kind == Builtin::Decimal || kind.is_integer() {
            return Some(SimpleValue::Number(kind, Short::parse(text)?));
        }
        let is_text = kind.primitive() == Some(Builtin::String) && text.len() <= 4 * LONGEST_SEARCH;
        (is_text && datatype.white_space().keeps(text)).then_some(SimpleValue::Text(kind, text))
    }

    fn find_value(&self, expr: &'a Expr, focus: &Focus) -> Option<SimpleValue<'a>> {
        match &expr.op {
            Op::Literal(value) => SimpleValue::of(value),
            Op::Arithmetic(operators) => self.calculate_short(operators, &expr.operands, focus),
            Op::Folded(index) => {
                self.subject.folded[*index].number().map(|(kind, number)| SimpleValue::Number(kind, number))
            }
            _ => self
                .find_node(expr, focus)?
                .map_or(Some(SimpleValue::Nothing), |node| self.find_value_of_node(node)),
        }
    }

    #[inline(never)]
    fn calculate_short(
        &self,
        operators: &[Operator],
        operands: &'a [Expr],
        focus: &Focus,
    ) -> Option<SimpleValue<'a>> {
        let (first, rest) = operands.split_first().filter(|_| operands.len() <= LONGEST_SEARCH)?;
        let SimpleValue::Number(mut kind, mut result) = self.find_value(first, focus)? else { return None };
        for (operator, operand) in operators.iter().zip(rest) {
            let SimpleValue::Number(other, number) = self.find_value(operand, focus)? else { return None };
            result = result.calculate(*operator, number)?;
            kind = result_kind(*operator, kind, other);
        }
        Some(SimpleValue::Number(kind, result))
    }

    #[inline]
    fn compare_found(&self, relation: Relation, operands: &'a [Expr], focus: &Focus) -> Option<bool> {
        let [left, right] = operands else { return None };
        match (self.find_value(left, focus)?, self.find_value(right, focus)?) {
            (SimpleValue::Nothing, _) | (_, SimpleValue::Nothing) => Some(false),
            (SimpleValue::Number(_, a), SimpleValue::Number(_, b)) => {
                Some(relation.holds(Some(a.compare(b)?)))
            }
            // An untyped literal would be cast to the other's type.
            (SimpleValue::Text(left, a), SimpleValue::Text(right, b))
                if left != UNTYPED && right != UNTYPED =>
            {
                Some(if relation == Relation::Equal { a == b } else { relation.holds(Some(a.cmp(b))) })
            }
            _ => None,
        }
    }
}

//! Items that own no memory, and the operations on them. The less common ones go through [`Atomic`].

use std::borrow::Cow;

use crate::value::Builtin;
use crate::xpath::library::Aggregate;
use crate::xpath::nodes::{Content, NodeId, NodeKind, ROOT, Tree};
use crate::xpath::syntax::{CastTarget, Operator, Relation};
use crate::xpath::values::{
    Atomic, Data, DigitLimit, Precision, Short, ShortMoment, UNTYPED, calculate, compare_values, negate,
    result_kind,
};

/// Reading a longer text is charged steps.
const LONGEST_TEXT: usize = 256;

/// One item, or the empty sequence.
#[derive(Clone, Copy, Debug)]
pub(in crate::xpath) enum Small<'a> {
    Nothing,
    Node(NodeId),
    Boolean(bool),
    /// A decimal or an integer.
    Number(Builtin, Short),
    Double(f64),
    /// A string or an untyped value. The two compare alike with one another.
    Text(Builtin, &'a str),
    Moment(ShortMoment),
}

impl<'a> Small<'a> {
    #[inline]
    pub fn of(value: &Atomic<'a>) -> Option<Self> {
        match value.data {
            Data::Decimal(number, Precision::Exact) => Some(Self::Number(value.kind, Short::of(number)?)),
            Data::Boolean(truth) => Some(Self::Boolean(truth)),
            Data::Double(number) => Some(Self::Double(number)),
            Data::Text(Cow::Borrowed(text)) if value.kind != Builtin::AnyUri => Self::text(value.kind, text),
            Data::Moment(ref moment) => ShortMoment::of(value.kind, moment).map(Self::Moment),
            _ => None,
        }
    }

    #[inline]
    pub fn integer(number: u64) -> Option<Self> {
        Some(Self::Number(Builtin::Integer, Short::whole(number)?))
    }

    #[inline]
    fn text(kind: Builtin, text: &'a str) -> Option<Self> {
        (text.len() <= LONGEST_TEXT).then_some(Self::Text(kind, text))
    }

    /// The typed value of a node, if that is one item.
    #[inline(always)]
    pub fn of_node(tree: &'a Tree, id: NodeId) -> Option<Self> {
        if id == ROOT { None } else { Self::of_content(tree, id) }
    }

    /// The value that validation found in a node. Its text is known to be valid.
    #[inline(always)]
    pub(super) fn of_content(tree: &'a Tree, id: NodeId) -> Option<Self> {
        let node = tree.node(id);
        match node.datatype.map(|datatype| datatype.nearest_builtin()) {
            Some(kind)
                if node.content == Content::Simple && (kind == Builtin::Decimal || kind.is_integer()) =>
            {
                Some(Self::Number(kind, Short::parse(tree.own_bytes(id))?))
            }
            _ => Self::of_other_content(tree, id),
        }
    }

    #[inline(never)]
    fn of_other_content(tree: &'a Tree, id: NodeId) -> Option<Self> {
        let (node, text) = (tree.node(id), tree.own_text(id));
        if node.content == Content::Untyped && node.kind == NodeKind::Attribute {
            return Self::text(UNTYPED, text);
        }
        let datatype = node.datatype.filter(|_| node.content == Content::Simple)?;
        match datatype.nearest_builtin() {
            kind @ (Builtin::Date | Builtin::DateTime) => ShortMoment::parse(kind, text).map(Self::Moment),
            Builtin::Boolean => match text {
                "true" | "1" => Some(Self::Boolean(true)),
                "false" | "0" => Some(Self::Boolean(false)),
                _ => None,
            },
            Builtin::Double => {
                Short::parse(text.as_bytes()).and_then(|_| text.parse().ok()).map(Self::Double)
            }
            kind if kind.primitive() == Some(Builtin::String) => {
                Self::text(kind, text).filter(|_| datatype.white_space().keeps(text))
            }
            _ => None,
        }
    }

    /// `None` for a node too.
    #[inline]
    pub fn into_atomic(self) -> Option<Atomic<'a>> {
        match self {
            Self::Text(kind, text) => Some(Atomic::text(kind, text)),
            _ => self.into_non_text(),
        }
    }

    /// The value, unless it is text.
    #[inline]
    pub fn into_non_text(self) -> Option<Atomic<'static>> {
        Some(match self {
            Self::Nothing | Self::Node(_) | Self::Text(..) => return None,
            Self::Boolean(truth) => Atomic::boolean(truth),
            Self::Number(kind, number) => Atomic::exact(kind, number.into()),
            Self::Double(number) => Atomic::double(number),
            Self::Moment(moment) => moment.into(),
        })
    }

    #[inline(always)]
    pub(super) fn as_node(&self) -> Option<NodeId> {
        if let Self::Node(node) = self { Some(*node) } else { None }
    }

    #[inline]
    pub(super) fn truth(&self) -> Option<bool> {
        match self {
            Self::Nothing => Some(false),
            Self::Node(_) => Some(true),
            Self::Boolean(truth) => Some(*truth),
            _ => self.into_atomic()?.truth().ok(),
        }
    }

    /// A comparison of either kind. They differ only in what they make of untyped values.
    #[inline(always)]
    pub(super) fn compare(&self, relation: Relation, other: &Self) -> Option<bool> {
        let ordering = match (self, other) {
            (Self::Text(_, a), Self::Text(_, b)) if relation == Relation::Equal => return Some(a == b),
            (Self::Text(_, a), Self::Text(_, b)) => Some(a.cmp(b)),
            (Self::Number(_, a), Self::Number(_, b)) => a.compare(*b),
            (Self::Moment(a), Self::Moment(b)) => a.compare(*b),
            _ => None,
        };
        if ordering.is_some() {
            Some(relation.holds(ordering))
        } else {
            self.compare_in_full(relation, other)
        }
    }

    #[inline(never)]
    fn compare_in_full(&self, relation: Relation, other: &Self) -> Option<bool> {
        compare_values(relation, &self.into_non_text()?, &other.into_non_text()?).ok()
    }

    #[inline(always)]
    pub(super) fn calculate(&self, operator: Operator, other: &Self, limit: DigitLimit) -> Option<Self> {
        match (self, other) {
            (Self::Number(left, a), Self::Number(right, b))
                if let Some(result) = a.calculate(operator, *b) =>
            {
                Some(Self::Number(result_kind(operator, *left, *right), result))
            }
            _ => self.calculate_in_full(operator, other, limit),
        }
    }

    #[inline(never)]
    fn calculate_in_full(&self, operator: Operator, other: &Self, limit: DigitLimit) -> Option<Self> {
        match (self, other) {
            (Self::Text(..), _) | (_, Self::Text(..)) => None,
            (Self::Nothing, _) | (_, Self::Nothing) => Some(Self::Nothing),
            _ => {
                Small::of(&calculate(operator, &self.into_non_text()?, &other.into_non_text()?, limit).ok()?)
            }
        }
    }

    #[inline(never)]
    pub(super) fn negate(&self) -> Option<Self> {
        Small::of(&negate(&self.into_non_text()?).ok()?)
    }

    #[inline(never)]
    pub(super) fn cast(&self, target: CastTarget) -> Option<Self> {
        Some(match (*self, target.kind) {
            (Self::Nothing, _) if target.allows_empty => Self::Nothing,
            (Self::Moment(moment), Builtin::Date) => Self::Moment(moment.date()),
            (Self::Number(_, number), Builtin::Decimal) => Self::Number(Builtin::Decimal, number),
            (Self::Text(_, text), Builtin::String) => Self::Text(Builtin::String, text),
            _ => return None,
        })
    }

    /// This sum, least or greatest value, after one more term.
    #[inline(always)]
    pub(super) fn with_term(&self, aggregate: Aggregate, term: &Self, limit: DigitLimit) -> Option<Self> {
        let adds = matches!(aggregate, Aggregate::Sum | Aggregate::Avg);
        match (self, term, adds) {
            (Self::Number(..) | Self::Double(_), Self::Number(..) | Self::Double(_), true) => {
                self.calculate(Operator::Add, term, limit)
            }
            (Self::Nothing, Self::Number(..) | Self::Double(_), _)
            | (Self::Nothing, Self::Moment(_), false) => Some(*term),
            (Self::Number(..), Self::Number(..), false) | (Self::Moment(_), Self::Moment(_), false) => {
                let beats = if aggregate == Aggregate::Min { Relation::Less } else { Relation::Greater };
                Some(if term.compare(beats, self)? { *term } else { *self })
            }
            _ => None,
        }
    }
}

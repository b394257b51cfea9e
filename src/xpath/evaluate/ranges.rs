//! `a to b` (XPath 2.0 §3.3.1), and the shortcuts that count a range or compare with it without
//! making its items.

use super::{Evaluator, Focus, Item, Method, whole_number};
use crate::value::Builtin;
use crate::xpath::failure::Outcome;
use crate::xpath::syntax::{Expr, Op, Operator, Relation};
use crate::xpath::values::{Atomic, calculate, compare_values};

/// A range that is not empty.
struct Range<'a> {
    first: Atomic<'a>,
    last: Atomic<'a>,
    /// `None` if it is too great to count.
    length: Option<usize>,
}

impl<'a> Evaluator<'a, '_> {
    fn range(&mut self, operands: &'a [Expr], focus: &Focus) -> Outcome<Option<Range<'a>>> {
        let mut bound = |operand| -> Outcome<_> {
            let value = self.typed(operand, Builtin::Integer, focus)?;
            value.as_ref().map(whole_number).transpose()?;
            Ok(value.map(|value| Atomic { kind: Builtin::Integer, ..value }))
        };
        let Some((first, last)) = bound(&operands[0])?.zip(bound(&operands[1])?) else { return Ok(None) };
        if compare_values(Relation::Greater, &first, &last)? {
            return Ok(None);
        }
        let distance = whole_number(&calculate(Operator::Subtract, &last, &first, self.digit_limit())?)?;
        let length = distance.checked_add(1).and_then(|length| length.try_into().ok());
        Ok(Some(Range { first, last, length }))
    }

    pub(super) fn push_range(&mut self, operands: &'a [Expr], focus: &Focus) -> Outcome<()> {
        let Some(Range { first, length, .. }) = self.range(operands, focus)? else { return Ok(()) };
        let length = length.unwrap_or(usize::MAX);
        self.spend(length.saturating_mul(1 + first.weight()))?;
        self.check_room(length)?;
        for offset in 0..length {
            self.give(calculate(Operator::Add, &first, &Atomic::integer(offset), self.digit_limit())?);
        }
        Ok(())
    }

    /// The number of items in `expr`, if it is a range.
    #[inline]
    pub(super) fn count_range(&mut self, expr: &'a Expr, focus: &Focus) -> Outcome<Option<usize>> {
        if !matches!(expr.op, Op::Range) || self.method == Method::Plain {
            return Ok(None);
        }
        self.note_shortcut();
        Ok(self.range(&expr.operands, focus)?.map_or(Some(0), |range| range.length))
    }

    /// If the stack holds one integer from `base` on and `right` is a range, takes the integer off
    /// and makes the general comparison.
    #[inline]
    pub(super) fn compare_with_range(
        &mut self,
        relation: Relation,
        base: usize,
        right: &'a Expr,
        focus: &Focus,
    ) -> Outcome<Option<bool>> {
        let value = match (&right.op, &self.stack[base..]) {
            (Op::Range, [Item::Atomic(value)]) if value.is_integer() && self.method != Method::Plain => {
                value.clone()
            }
            _ => return Ok(None),
        };
        self.note_shortcut();
        self.stack.truncate(base);
        let Some(Range { first, last, .. }) = self.range(&right.operands, focus)? else {
            return Ok(Some(false));
        };
        let holds = |relation, end| compare_values(relation, &value, end);
        Ok(Some(match relation {
            Relation::Equal => {
                holds(Relation::GreaterOrEqual, &first)? && holds(Relation::LessOrEqual, &last)?
            }
            // What holds of any item holds of one of the ends.
            _ => holds(relation, &first)? || holds(relation, &last)?,
        }))
    }
}

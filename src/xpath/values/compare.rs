//! Value comparisons (XPath 2.0 §3.5.1, §B.2). An untyped operand counts as a string.

use std::cmp::Ordering;

use super::atomic::{Atomic, Data};
use super::durations::{has_unit, is_on_timeline};
use crate::value::{Builtin, Number};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::syntax::Relation;

/// UTC, so that a verdict does not depend on where it is reached.
pub(in crate::xpath) const IMPLICIT_TIMEZONE: i16 = 0;

impl Relation {
    /// Whether it holds of two operands that compare so; `None` for unequal and unordered.
    #[inline]
    pub fn holds(self, ordering: Option<Ordering>) -> bool {
        let Some(ordering) = ordering else { return self == Self::NotEqual };
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

#[inline]
pub(in crate::xpath) fn compare_values(relation: Relation, a: &Atomic, b: &Atomic) -> Outcome<bool> {
    let needs_order = !matches!(relation, Relation::Equal | Relation::NotEqual);
    match compare(a, b, needs_order) {
        Some(ordering) => Ok(relation.holds(ordering)),
        None => Err(incomparable(a, b)),
    }
}

/// Equality as `distinct-values` and `deep-equal` see it: NaN equals itself, and values that cannot
/// be compared differ.
pub(in crate::xpath) fn are_same(a: &Atomic, b: &Atomic) -> bool {
    compare(a, b, false) == Some(Some(Ordering::Equal)) || (a.is_nan() && b.is_nan())
}

/// What a general comparison casts an untyped value to when it meets `other` (XPath 2.0 §3.5.2).
pub(in crate::xpath) fn type_for_untyped(other: &Atomic) -> Builtin {
    match other.kind {
        _ if other.is_numeric() => Builtin::Double,
        _ if other.is_untyped() => Builtin::String,
        Builtin::YearMonthDuration | Builtin::DayTimeDuration => other.kind,
        _ => other.primitive(),
    }
}

#[cold]
fn incomparable(a: &Atomic, b: &Atomic) -> Failure {
    Failure::mismatch(match a.kind == b.kind {
        true => format!("values of {} have no order", a.type_name()),
        false => format!("an {} cannot be compared with an {}", a.type_name(), b.type_name()),
    })
}

/// `None` if the types do not allow the comparison.
#[inline]
fn compare(a: &Atomic, b: &Atomic, needs_order: bool) -> Option<Option<Ordering>> {
    match (&a.data, &b.data) {
        (Data::Decimal(x, _), Data::Decimal(y, _)) if x.scale() == y.scale() => {
            Some(Some(x.mantissa().cmp(&y.mantissa())))
        }
        (Data::Text(x), Data::Text(y)) if needs_order => Some(Some(x.cmp(y))),
        (Data::Text(x), Data::Text(y)) => Some((x == y).then_some(Ordering::Equal)),
        _ => compare_others(a, b, needs_order),
    }
}

fn compare_others(a: &Atomic, b: &Atomic, needs_order: bool) -> Option<Option<Ordering>> {
    let equality = |is_equal: bool| (!needs_order).then_some(is_equal.then_some(Ordering::Equal));
    match (&a.data, &b.data) {
        (Data::Decimal(x, _), Data::Decimal(y, _)) => Some(Some(x.cmp(y))),
        (Data::Long(x), Data::Long(y)) => Some(Some(x.cmp(y))),
        (Data::Long(x), Data::Decimal(y, _)) => Some(Some((**x).cmp(&Number::from(*y)))),
        (Data::Decimal(x, _), Data::Long(y)) => Some(Some(Number::from(*x).cmp(y))),
        (Data::Double(_), _) | (_, Data::Double(_)) => Some(a.to_double()?.partial_cmp(&b.to_double()?)),
        (Data::Float(_), _) | (_, Data::Float(_)) => Some(a.to_float()?.partial_cmp(&b.to_float()?)),
        (Data::Boolean(x), Data::Boolean(y)) => Some(Some(x.cmp(y))),
        (Data::Duration(x), Data::Duration(y)) if a.kind == b.kind && has_unit(a) => Some(x.compare(y)),
        (Data::Duration(x), Data::Duration(y)) => equality(x == y),
        (Data::Moment(x), Data::Moment(y)) if x.kind() == y.kind() && (!needs_order || is_on_timeline(a)) => {
            Some(x.compare(y, Some(IMPLICIT_TIMEZONE)))
        }
        (Data::Binary(x), Data::Binary(y)) if a.kind == b.kind => equality(x == y),
        (Data::Name(x), Data::Name(y)) if (a.kind == Builtin::QName) == (b.kind == Builtin::QName) => {
            equality(x == y)
        }
        _ => None,
    }
}

//! Arithmetic on durations, dates and times (Functions and Operators §10.6, §10.8).

use super::arithmetic::{calculate, round};
use super::atomic::{Atomic, Data};
use super::cast::decimal_from_double;
use super::compare::IMPLICIT_TIMEZONE;
use super::long::{DigitLimit, Rounding};
use crate::error::Limit;
use crate::pull::{Duration, Moment};
use crate::value::{Builtin, Number};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::syntax::Operator;

/// The operators on operands that are not both numbers.
pub(super) fn calculate_with_time(
    operator: Operator,
    a: &Atomic,
    b: &Atomic,
    limit: DigitLimit,
) -> Outcome<Atomic<'static>> {
    use Operator::{Add, Divide, Multiply, Subtract};
    match (&a.data, operator, &b.data) {
        (Data::Duration(x), Add | Subtract | Divide, Data::Duration(y))
            if a.kind == b.kind && has_unit(a) =>
        {
            let result = calculate(operator, &amount(a.kind, x), &amount(a.kind, y), limit)?;
            if operator == Divide { Ok(result) } else { from_amount(a.kind, &result, limit) }
        }
        (Data::Duration(x), Multiply | Divide, _) if has_unit(a) && b.is_numeric() => {
            scale(a.kind, x, operator, b, limit)
        }
        (_, Multiply, Data::Duration(y)) if has_unit(b) && a.is_numeric() => {
            scale(b.kind, y, operator, a, limit)
        }
        (Data::Moment(x), Add, Data::Duration(y)) if can_shift(a, b) => shift(a, x, y),
        (Data::Moment(x), Subtract, Data::Duration(y)) if can_shift(a, b) => shift(a, x, &y.negated()),
        (Data::Duration(x), Add, Data::Moment(y)) if can_shift(b, a) => shift(b, y, x),
        (Data::Moment(x), Subtract, Data::Moment(y))
            if a.primitive() == b.primitive() && is_on_timeline(a) =>
        {
            let duration = x.since(y, IMPLICIT_TIMEZONE).ok_or_else(past_time_limit)?;
            Ok(Atomic::duration(Builtin::DayTimeDuration, duration))
        }
        _ => Err(Failure::mismatch(format!(
            "this arithmetic is not defined on an {} and an {}",
            a.type_name(),
            b.type_name()
        ))),
    }
}

/// Whether it is a duration of months alone or of seconds alone.
pub(super) fn has_unit(value: &Atomic) -> bool {
    matches!(value.kind, Builtin::YearMonthDuration | Builtin::DayTimeDuration)
}

pub(super) fn is_on_timeline(value: &Atomic) -> bool {
    matches!(value.kind, Builtin::DateTime | Builtin::DateTimeStamp | Builtin::Date | Builtin::Time)
}

/// For a date that is too distant, or a duration that is too long, to be held.
#[cold]
pub(in crate::xpath) fn past_time_limit() -> Failure {
    Failure::past(Limit::TimeDigits)
}

fn can_shift(moment: &Atomic, duration: &Atomic) -> bool {
    is_on_timeline(moment)
        && has_unit(duration)
        && (moment.kind, duration.kind) != (Builtin::Time, Builtin::YearMonthDuration)
}

fn shift(value: &Atomic, moment: &Moment, by: &Duration) -> Outcome<Atomic<'static>> {
    Ok(Atomic::moment(value.primitive(), moment.plus(by).ok_or_else(past_time_limit)?))
}

/// A duration in its own unit.
fn amount(kind: Builtin, duration: &Duration) -> Atomic<'static> {
    let amount = match kind {
        Builtin::YearMonthDuration => Number::from_seconds(&duration.months.into()),
        _ => Number::from_seconds(&duration.seconds),
    };
    Atomic::from_number(Builtin::Decimal, &amount)
}

fn from_amount(kind: Builtin, amount: &Atomic, limit: DigitLimit) -> Outcome<Atomic<'static>> {
    let duration = match kind {
        Builtin::YearMonthDuration => round(amount, 0, Rounding::HalfUp, limit)?
            .to_number()
            .and_then(|months| Duration::checked(months.to_i128()?, 0.into())),
        _ => amount.to_number().and_then(|seconds| Duration::checked(0, seconds.to_seconds()?)),
    };
    Ok(Atomic::duration(kind, duration.ok_or_else(past_time_limit)?))
}

fn scale(
    kind: Builtin,
    duration: &Duration,
    operator: Operator,
    factor: &Atomic,
    limit: DigitLimit,
) -> Outcome<Atomic<'static>> {
    if factor.is_nan() {
        return Err(Failure::new("FOCA0005", "a duration is scaled by NaN"));
    }
    let finite = factor.to_number().or_else(|| factor.to_double().and_then(decimal_from_double));
    match (finite, operator == Operator::Divide) {
        (None, true) => Ok(Atomic::duration(kind, Duration::default())),
        (None, false) => Err(Failure::new("FODT0002", "a duration is multiplied by INF")),
        (Some(_), true) if !factor.truth()? => Err(Failure::new("FODT0002", "a duration is divided by zero")),
        (Some(factor), _) => {
            let factor = Atomic::from_number(Builtin::Decimal, &factor);
            from_amount(kind, &calculate(operator, &amount(kind, duration), &factor, limit)?, limit)
        }
    }
}

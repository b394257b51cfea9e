//! The arithmetic operators (XPath 2.0 §3.4, §B.2). Untyped operands have been cast already.

use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

use super::atomic::{Atomic, Data, Precision, duration_overflow};
use super::cast::decimal_from_double;
use super::compare::IMPLICIT_TIMEZONE;
use super::decimals::{self, overflow};
use crate::pull::{Duration, Moment};
use crate::value::{Builtin, Number};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::syntax::Operator;

/// The fewest significant digits that a quotient may be rounded to (Functions and Operators §6.2).
const SMALLEST_ROUNDED_MANTISSA: u128 = 10_u128.pow(17);

#[inline]
pub(in crate::xpath) fn calculate(operator: Operator, a: &Atomic, b: &Atomic) -> Outcome<Atomic<'static>> {
    let (&Data::Decimal(x, left), &Data::Decimal(y, right)) = (&a.data, &b.data) else {
        return calculate_others(operator, a, b);
    };
    let (value, precision) = on_decimals(operator, x, y, left.max(right))?;
    let is_integer = match operator {
        Operator::Divide => false,
        Operator::IntegerDivide => true,
        _ => a.kind != Builtin::Decimal && b.kind != Builtin::Decimal,
    };
    let kind = if is_integer { Builtin::Integer } else { Builtin::Decimal };
    Ok(Atomic { kind, data: Data::Decimal(value, precision) })
}

/// Only a quotient that does not end is rounded, and then what is calculated from it.
#[inline]
fn on_decimals(
    operator: Operator,
    a: Decimal,
    b: Decimal,
    precision: Precision,
) -> Outcome<(Decimal, Precision)> {
    let exact = match operator {
        Operator::Add => decimals::add(a, b),
        Operator::Subtract => decimals::add(a, -b),
        Operator::Multiply => decimals::multiply(a, b),
        _ => return divide(operator, a, b, precision),
    };
    let rounded = || match operator {
        _ if precision == Precision::Exact => None,
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        _ => a.checked_mul(b),
    };
    Ok((exact.or_else(rounded).ok_or_else(overflow)?, precision))
}

fn divide(operator: Operator, a: Decimal, b: Decimal, precision: Precision) -> Outcome<(Decimal, Precision)> {
    if b.is_zero() {
        return Err(division_by_zero());
    }
    if operator != Operator::Divide {
        let (quotient, remainder) = decimals::divide_whole(a, b).ok_or_else(overflow)?;
        return Ok(if operator == Operator::Modulo {
            (remainder, precision)
        } else {
            (quotient, Precision::Exact)
        });
    }
    let quotient = a.checked_div(b).ok_or_else(overflow)?;
    if decimals::multiply(quotient, b) == Some(a) {
        return Ok((quotient, precision));
    }
    let mut widest = quotient;
    widest.rescale(Decimal::MAX_SCALE);
    if widest.mantissa().unsigned_abs() < SMALLEST_ROUNDED_MANTISSA {
        return Err(overflow());
    }
    Ok((quotient, Precision::Rounded))
}

#[cold]
fn division_by_zero() -> Failure {
    Failure::new("FOAR0001", "it divides by zero")
}

fn calculate_others(operator: Operator, a: &Atomic, b: &Atomic) -> Outcome<Atomic<'static>> {
    use Operator::{Add, Divide, Multiply, Subtract};
    match (&a.data, operator, &b.data) {
        _ if a.is_numeric() && b.is_numeric() => on_floats(operator, a, b),
        (Data::Duration(x), Add | Subtract | Divide, Data::Duration(y))
            if a.kind == b.kind && has_unit(a) =>
        {
            let (value, precision) =
                on_decimals(operator, amount(a.kind, x)?, amount(a.kind, y)?, Precision::Exact)?;
            match operator {
                Divide => Ok(Atomic { kind: Builtin::Decimal, data: Data::Decimal(value, precision) }),
                _ => from_amount(a.kind, value),
            }
        }
        (Data::Duration(x), Multiply | Divide, _) if has_unit(a) && b.is_numeric() => {
            scale(a.kind, x, operator, b)
        }
        (_, Multiply, Data::Duration(y)) if has_unit(b) && a.is_numeric() => scale(b.kind, y, operator, a),
        (Data::Moment(x), Add, Data::Duration(y)) if can_shift(a, b) => shift(a, x, y),
        (Data::Moment(x), Subtract, Data::Duration(y)) if can_shift(a, b) => shift(a, x, &y.negated()),
        (Data::Duration(x), Add, Data::Moment(y)) if can_shift(b, a) => shift(b, y, x),
        (Data::Moment(x), Subtract, Data::Moment(y))
            if a.primitive() == b.primitive() && is_on_timeline(a) =>
        {
            let duration = x.since(y, IMPLICIT_TIMEZONE).ok_or_else(moment_overflow)?;
            Ok(Atomic { kind: Builtin::DayTimeDuration, data: Data::Duration(duration.into()) })
        }
        _ => Err(Failure::mismatch(format!(
            "this arithmetic is not defined on an {} and an {}",
            a.type_name(),
            b.type_name()
        ))),
    }
}

fn on_floats(operator: Operator, a: &Atomic, b: &Atomic) -> Outcome<Atomic<'static>> {
    let has = |kind| a.kind == kind || b.kind == kind;
    let is_double = has(Builtin::Double);
    if !is_double && !has(Builtin::Float) {
        return Err(overflow());
    }
    // A double holds enough digits that rounding its result gives the float's own.
    let widen = |value: &Atomic| if is_double { value.to_double() } else { value.to_float().map(f64::from) };
    let narrow = |value: f64| if is_double { Atomic::double(value) } else { Atomic::float(value as f32) };
    let (x, y) = widen(a).zip(widen(b)).ok_or_else(overflow)?;
    Ok(narrow(match operator {
        Operator::Add => x + y,
        Operator::Subtract => x - y,
        Operator::Multiply => x * y,
        Operator::Divide => x / y,
        Operator::Modulo => x % y,
        Operator::IntegerDivide if y == 0.0 => return Err(division_by_zero()),
        Operator::IntegerDivide => {
            let quotient = narrow(x / y).to_double().map(f64::trunc).and_then(decimal_from_double);
            let quotient = quotient.ok_or_else(|| Failure::new("FOAR0002", "idiv is given NaN or INF"))?;
            return Ok(Atomic::from_number(Builtin::Integer, &quotient));
        }
    }))
}

pub(in crate::xpath) fn negate(value: &Atomic) -> Outcome<Atomic<'static>> {
    let kind = if value.is_integer() { Builtin::Integer } else { value.kind };
    let data = match &value.data {
        Data::Decimal(value, precision) if value.is_zero() => Data::Decimal(*value, *precision),
        Data::Decimal(value, precision) => Data::Decimal(-*value, *precision),
        Data::Big(number) => {
            let digits = number.to_string();
            let negated = digits.strip_prefix('-').map_or_else(|| format!("-{digits}"), str::to_owned);
            Data::Big(Box::new(Number::parse(&negated).ok_or_else(overflow)?))
        }
        Data::Float(value) => Data::Float(-value),
        Data::Double(value) => Data::Double(-value),
        _ => return Err(Failure::mismatch(format!("an {} cannot have a sign", value.type_name()))),
    };
    Ok(Atomic { kind, data })
}

/// Whether it is a duration of months alone or of seconds alone.
pub(super) fn has_unit(value: &Atomic) -> bool {
    matches!(value.kind, Builtin::YearMonthDuration | Builtin::DayTimeDuration)
}

pub(super) fn is_on_timeline(value: &Atomic) -> bool {
    matches!(value.kind, Builtin::DateTime | Builtin::DateTimeStamp | Builtin::Date | Builtin::Time)
}

fn can_shift(moment: &Atomic, duration: &Atomic) -> bool {
    is_on_timeline(moment)
        && has_unit(duration)
        && (moment.kind, duration.kind) != (Builtin::Time, Builtin::YearMonthDuration)
}

fn shift(value: &Atomic, moment: &Moment, by: &Duration) -> Outcome<Atomic<'static>> {
    Ok(Atomic::moment(value.primitive(), moment.plus(by).ok_or_else(moment_overflow)?))
}

#[cold]
fn moment_overflow() -> Failure {
    Failure::new("FODT0001", "a date or time is too distant or too precise to calculate with")
}

/// A duration in its own unit.
fn amount(kind: Builtin, duration: &Duration) -> Outcome<Decimal> {
    match kind {
        Builtin::YearMonthDuration => Decimal::try_from_i128_with_scale(duration.months(), 0).ok(),
        _ => duration.seconds(),
    }
    .ok_or_else(duration_overflow)
}

fn from_amount(kind: Builtin, amount: Decimal) -> Outcome<Atomic<'static>> {
    if kind == Builtin::DayTimeDuration {
        return Atomic::day_time(amount);
    }
    let toward_infinity = match amount.is_sign_negative() {
        true => RoundingStrategy::MidpointTowardZero,
        false => RoundingStrategy::MidpointAwayFromZero,
    };
    Atomic::year_month(
        amount.round_dp_with_strategy(0, toward_infinity).to_i128().ok_or_else(duration_overflow)?,
    )
}

fn scale(
    kind: Builtin,
    duration: &Duration,
    operator: Operator,
    factor: &Atomic,
) -> Outcome<Atomic<'static>> {
    let factor = match (&factor.data, factor.to_double()) {
        (Data::Decimal(factor, _), _) => Some(*factor),
        _ if factor.is_nan() => return Err(Failure::new("FOCA0005", "a duration is scaled by NaN")),
        (_, Some(factor)) if factor.is_infinite() && operator == Operator::Divide => {
            return from_amount(kind, Decimal::ZERO);
        }
        (_, factor) => factor.and_then(decimal_from_double).and_then(|number| number.to_decimal()),
    };
    let amount = amount(kind, duration)?;
    let scaled = factor.and_then(|factor| match operator {
        Operator::Divide => amount.checked_div(factor),
        _ => amount.checked_mul(factor),
    });
    from_amount(kind, scaled.ok_or_else(duration_overflow)?)
}

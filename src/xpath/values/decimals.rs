//! Arithmetic on what fits a `Decimal`. Its own operators round a result that does not fit; these
//! give `None` for it.

use rust_decimal::{Decimal, RoundingStrategy};

use super::atomic::Precision;
use super::long::{QUOTIENT_DIGITS, Rounding};
use crate::xpath::syntax::Operator;

const POWERS_OF_TEN: [i128; 29] = {
    let mut powers = [1; 29];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Only a quotient that does not end is rounded, and then what is calculated from it. A division by
/// zero gives `None` too.
#[inline]
pub(super) fn calculate(
    operator: Operator,
    a: Decimal,
    b: Decimal,
    precision: Precision,
) -> Option<(Decimal, Precision)> {
    let exact = match operator {
        Operator::Add => add(a, b),
        Operator::Subtract => add(a, -b),
        Operator::Multiply => multiply(a, b),
        Operator::Divide => return divide(a, b, precision),
        Operator::IntegerDivide => return Some((divide_whole(a, b)?.0, Precision::Exact)),
        Operator::Modulo => return Some((divide_whole(a, b)?.1, precision)),
    };
    let rounded = || match operator {
        _ if precision == Precision::Exact => None,
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        _ => a.checked_mul(b).filter(has_enough_digits),
    };
    Some((exact.or_else(rounded)?, precision))
}

fn divide(a: Decimal, b: Decimal, precision: Precision) -> Option<(Decimal, Precision)> {
    let quotient = a.checked_div(b)?;
    if multiply(quotient, b) == Some(a) {
        return Some((quotient, precision));
    }
    let may_round = precision == Precision::Rounded || !has_end(a, b);
    (may_round && has_enough_digits(&quotient)).then_some((quotient, Precision::Rounded))
}

/// Whether the quotient has finitely many digits. `divisor` is not zero.
fn has_end(dividend: Decimal, divisor: Decimal) -> bool {
    let mut rest = divisor.mantissa() >> divisor.mantissa().trailing_zeros();
    while rest % 5 == 0 {
        rest /= 5;
    }
    dividend.mantissa() % rest == 0
}

/// Whether a result that was rounded to the last place of a `Decimal` is precise enough.
fn has_enough_digits(rounded: &Decimal) -> bool {
    let mut widest = *rounded;
    widest.rescale(Decimal::MAX_SCALE);
    widest.mantissa().abs() >= POWERS_OF_TEN[QUOTIENT_DIGITS as usize - 1]
}

pub(super) fn round(number: Decimal, places: u32, rounding: Rounding) -> Decimal {
    let strategy = match rounding {
        Rounding::Ceiling => RoundingStrategy::ToPositiveInfinity,
        Rounding::Floor => RoundingStrategy::ToNegativeInfinity,
        Rounding::HalfUp if number.is_sign_negative() => RoundingStrategy::MidpointTowardZero,
        Rounding::HalfUp => RoundingStrategy::MidpointAwayFromZero,
        Rounding::HalfToEven => RoundingStrategy::MidpointNearestEven,
    };
    number.round_dp_with_strategy(places, strategy).normalize()
}

#[inline]
fn fit(mut mantissa: i128, mut scale: u32) -> Option<Decimal> {
    loop {
        match Decimal::try_from_i128_with_scale(mantissa, scale) {
            Ok(decimal) => return Some(decimal),
            Err(_) if scale > 0 && mantissa % 10 == 0 => (mantissa, scale) = (mantissa / 10, scale - 1),
            Err(_) => return None,
        }
    }
}

/// Both mantissas at the larger scale.
#[inline]
fn align(a: Decimal, b: Decimal) -> Option<(i128, i128, u32)> {
    if a.scale() == b.scale() {
        return Some((a.mantissa(), b.mantissa(), a.scale()));
    }
    let scale = a.scale().max(b.scale());
    let raise =
        |value: Decimal| value.mantissa().checked_mul(*POWERS_OF_TEN.get((scale - value.scale()) as usize)?);
    Some((raise(a)?, raise(b)?, scale))
}

#[inline]
fn add(a: Decimal, b: Decimal) -> Option<Decimal> {
    let (a, b, scale) = align(a, b).or_else(|| align(a.normalize(), b.normalize()))?;
    fit(a.checked_add(b)?, scale)
}

#[inline]
fn multiply(a: Decimal, b: Decimal) -> Option<Decimal> {
    if let (Ok(x), Ok(y)) = (i64::try_from(a.mantissa()), i64::try_from(b.mantissa())) {
        return fit(i128::from(x) * i128::from(y), a.scale() + b.scale());
    }
    let (a, b) = (a.normalize(), b.normalize());
    fit(a.mantissa().checked_mul(b.mantissa())?, a.scale() + b.scale())
}

/// The quotient cut to an integer, and the remainder.
fn divide_whole(a: Decimal, b: Decimal) -> Option<(Decimal, Decimal)> {
    let (a, b, scale) = align(a, b).or_else(|| align(a.normalize(), b.normalize()))?;
    Some((fit(a.checked_div(b)?, 0)?, fit(a.checked_rem(b)?, scale)?))
}

/// The nearest double.
pub(super) fn to_double(value: Decimal) -> f64 {
    // Both operands are exact doubles, so the division rounds once.
    if value.mantissa().unsigned_abs() < 1 << f64::MANTISSA_DIGITS && value.scale() <= 18 {
        return value.mantissa() as i64 as f64 / POWERS_OF_TEN[value.scale() as usize] as i64 as f64;
    }
    value.array_string().as_ref().parse().unwrap_or(f64::NAN)
}

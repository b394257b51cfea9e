//! Exact decimal arithmetic. `Decimal`'s own operators round a result that does not fit; these
//! give `None` for it.

use rust_decimal::Decimal;

use crate::xpath::failure::Failure;

const POWERS_OF_TEN: [i128; 29] = {
    let mut powers = [1; 29];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

#[cold]
pub(in crate::xpath) fn overflow() -> Failure {
    Failure::new("FOAR0002", "a number needs more than the 28 digits that exact arithmetic has")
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
pub(super) fn add(a: Decimal, b: Decimal) -> Option<Decimal> {
    let (a, b, scale) = align(a, b).or_else(|| align(a.normalize(), b.normalize()))?;
    fit(a.checked_add(b)?, scale)
}

#[inline]
pub(super) fn multiply(a: Decimal, b: Decimal) -> Option<Decimal> {
    if let (Ok(x), Ok(y)) = (i64::try_from(a.mantissa()), i64::try_from(b.mantissa())) {
        return fit(i128::from(x) * i128::from(y), a.scale() + b.scale());
    }
    let (a, b) = (a.normalize(), b.normalize());
    fit(a.mantissa().checked_mul(b.mantissa())?, a.scale() + b.scale())
}

/// The quotient cut to an integer, and the remainder. `b` is not zero.
pub(super) fn divide_whole(a: Decimal, b: Decimal) -> Option<(Decimal, Decimal)> {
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

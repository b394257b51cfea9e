//! Arithmetic on decimals that a `Decimal` cannot hold, exact up to [`Limit::NumberDigits`].

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{Signed, Zero};

use crate::error::{Limit, Limits};
use crate::value::Number;
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::syntax::Operator;

/// A quotient that does not end keeps so many significant digits, and so many decimal places
/// (Functions and Operators §6.2).
pub(super) const QUOTIENT_DIGITS: u32 = 18;

/// The most digits in an operand or a result, as `totalDigits` counts them.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::xpath) struct DigitLimit(u32);

impl DigitLimit {
    #[inline]
    pub fn of(limits: &Limits) -> Self {
        Self(limits.get(Limit::NumberDigits).try_into().unwrap_or(u32::MAX))
    }

    fn check(self, number: &Number) -> Outcome<()> {
        if number.digit_counts().0 > self.0.into() { Err(Failure::past(Limit::NumberDigits)) } else { Ok(()) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xpath) enum Rounding {
    Floor,
    Ceiling,
    /// A half goes toward positive infinity.
    HalfUp,
    HalfToEven,
}

/// `digits` divided by ten to the power of `scale`.
struct Long {
    digits: BigInt,
    scale: u32,
}

/// `b` is not zero if it is a divisor.
pub(super) fn calculate(operator: Operator, a: &Number, b: &Number, limit: DigitLimit) -> Outcome<Number> {
    let (a, b) = (Long::new(a, limit)?, Long::new(b, limit)?);
    let scale = a.scale.max(b.scale);
    let [x, y] = [&a, &b].map(|number| &number.digits * power_of_ten(scale - number.scale));
    let result = match operator {
        Operator::Add => Long { digits: x + y, scale },
        Operator::Subtract => Long { digits: x - y, scale },
        Operator::Multiply => Long { digits: a.digits * b.digits, scale: a.scale + b.scale },
        Operator::IntegerDivide => Long { digits: x / y, scale: 0 },
        Operator::Modulo => Long { digits: x % y, scale },
        Operator::Divide if y.is_negative() => return divide(&-x, &-y, limit),
        Operator::Divide => return divide(&x, &y, limit),
    };
    result.into_number(limit)
}

/// Rounds to so many decimal places, or with a negative count to tens, hundreds and so on.
pub(super) fn round(number: &Number, places: i64, rounding: Rounding, limit: DigitLimit) -> Outcome<Number> {
    let (length, fraction_length) = number.digit_counts();
    let Ok(dropped @ 1..) = u64::try_from((fraction_length as i64).saturating_sub(places)) else {
        return Ok(number.clone());
    };
    if dropped > length && matches!(rounding, Rounding::HalfUp | Rounding::HalfToEven) {
        return Ok(0.into());
    }
    let Long { digits, scale } = Long::new(number, limit)?;
    let unit = power_of_ten(dropped as u32);
    Long { digits: rounded_quotient(&digits, &unit, rounding) * unit, scale }.into_number(limit)
}

/// The exact quotient if it ends within the limit, and otherwise a rounded one. `divisor` is positive.
fn divide(dividend: &BigInt, divisor: &BigInt, limit: DigitLimit) -> Outcome<Number> {
    // Each decimal place of a quotient that ends uses up a factor 2 or 5 of the divisor.
    let scale = divisor.bits() as u32;
    let (digits, rest) = (dividend * power_of_ten(scale)).div_rem(divisor);
    if rest.is_zero()
        && let Ok(exact) = (Long { digits, scale }).into_number(limit)
    {
        return Ok(exact);
    }
    let whole = divisor / dividend.abs().max(1.into());
    let leading_zeros = whole.to_string().len() as u32 - 1;
    let scale = leading_zeros + QUOTIENT_DIGITS;
    let digits = rounded_quotient(&(dividend * power_of_ten(scale)), divisor, Rounding::HalfToEven);
    Long { digits, scale }.into_number(limit)
}

/// `divisor` is positive.
fn rounded_quotient(dividend: &BigInt, divisor: &BigInt, rounding: Rounding) -> BigInt {
    let (floor, rest) = dividend.div_mod_floor(divisor);
    let goes_up = match (rounding, (&rest * 2_u8).cmp(divisor)) {
        (Rounding::Floor, _) => false,
        (Rounding::Ceiling, _) => !rest.is_zero(),
        (Rounding::HalfToEven, Ordering::Equal) => floor.is_odd(),
        (Rounding::HalfUp | Rounding::HalfToEven, to_half) => to_half.is_ge(),
    };
    floor + u8::from(goes_up)
}

fn power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Long {
    fn new(number: &Number, limit: DigitLimit) -> Outcome<Self> {
        limit.check(number)?;
        let text = number.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let digits = [whole, fraction].concat().parse().map_err(|_| Failure::past(Limit::NumberDigits))?;
        Ok(Self { digits, scale: fraction.len() as u32 })
    }

    fn into_number(self, limit: DigitLimit) -> Outcome<Number> {
        let (scale, digits) = (self.scale as usize, self.digits.magnitude().to_string());
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        let sign = if self.digits.sign() == Sign::Minus { "-" } else { "" };
        let text = [sign, whole, ".", &"0".repeat(scale - fraction.len()), fraction].concat();
        let number = Number::parse(&text).ok_or_else(|| Failure::past(Limit::NumberDigits))?;
        limit.check(&number)?;
        Ok(number)
    }
}

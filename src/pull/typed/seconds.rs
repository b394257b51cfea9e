//! Counts of seconds, exact to any number of decimal places.

use std::fmt::{self, Write};

use rust_decimal::Decimal;
use smallvec::SmallVec;

/// The digits after a decimal point, as values from 0 to 9, with no zero at the end.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Fraction(SmallVec<[u8; 16]>);

impl Fraction {
    pub fn from_ascii(digits: &[u8]) -> Self {
        Self::trimmed(digits.iter().map(|digit| digit & 15).collect())
    }

    fn trimmed(mut digits: SmallVec<[u8; 16]>) -> Self {
        while digits.last() == Some(&0) {
            digits.pop();
        }
        Self(digits)
    }

    pub fn digits(&self) -> &[u8] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn nanoseconds(&self) -> u32 {
        (0..9).fold(0, |sum, place| sum * 10 + u32::from(self.digit(place)))
    }

    fn digit(&self, place: usize) -> u8 {
        self.0.get(place).copied().unwrap_or(0)
    }
}

/// Shows the point and the digits, or nothing for zero.
impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_zero() {
            f.write_char('.')?;
        }
        self.0.iter().try_for_each(|digit| f.write_char((b'0' + digit).into()))
    }
}

/// `whole + fraction`, so minus a quarter is -1 and 0.75. Callers keep `whole` far from overflow.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Seconds {
    pub whole: i128,
    pub fraction: Fraction,
}

impl Seconds {
    pub fn from_decimal(value: Decimal) -> Self {
        let (unit, places) = (10_i128.pow(value.scale()), value.scale() as usize);
        let digits = format!("{:0places$}", value.mantissa().rem_euclid(unit));
        Self { whole: value.mantissa().div_euclid(unit), fraction: Fraction::from_ascii(digits.as_bytes()) }
    }

    /// The same number, if a `Decimal` holds it exactly.
    pub fn to_decimal(&self) -> Option<Decimal> {
        let digits = self.fraction.digits();
        let shift = |sum: i128, digit: &u8| sum.checked_mul(10)?.checked_add((*digit).into());
        let mantissa = digits.iter().try_fold(self.whole, shift)?;
        Decimal::try_from_i128_with_scale(mantissa, digits.len().try_into().ok()?).ok()
    }

    pub fn negated(&self) -> Self {
        let mut digits: SmallVec<_> = self.fraction.0.iter().map(|digit| 9 - digit).collect();
        let Some(last) = digits.last_mut() else { return Self::from(-self.whole) };
        *last += 1;
        Self { whole: -self.whole - 1, fraction: Fraction(digits) }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let places = self.fraction.0.len().max(other.fraction.0.len());
        let mut digits = SmallVec::from_elem(0, places);
        let mut carry = 0;
        for place in (0..places).rev() {
            let sum = self.fraction.digit(place) + other.fraction.digit(place) + carry;
            (carry, digits[place]) = (sum / 10, sum % 10);
        }
        Self { whole: self.whole + other.whole + i128::from(carry), fraction: Fraction::trimmed(digits) }
    }
}

impl From<i128> for Seconds {
    fn from(whole: i128) -> Self {
        Self { whole, fraction: Fraction::default() }
    }
}

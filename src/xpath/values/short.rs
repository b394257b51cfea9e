//! A shortcut for decimals whose digits fit a machine word, which nearly all do.

use std::cmp::Ordering;

use rust_decimal::Decimal;

use crate::xpath::syntax::Operator;

/// `digits` divided by ten to the power of `scale`. Every one is also a [`Decimal`].
#[derive(Clone, Copy, Debug)]
pub(in crate::xpath) struct Short {
    digits: i64,
    scale: u32,
}

impl Short {
    #[inline]
    pub fn of(number: Decimal) -> Option<Self> {
        Some(Self { digits: number.mantissa().try_into().ok()?, scale: number.scale() })
    }

    #[inline]
    pub fn whole(number: u64) -> Option<Self> {
        Some(Self { digits: number.try_into().ok()?, scale: 0 })
    }

    /// Reads a decimal of up to 18 characters that has no sign but a minus, and no white space.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (sign, numeral) = match text {
            [b'-', numeral @ ..] => (-1, numeral),
            numeral => (1, numeral),
        };
        if !(1..=18).contains(&numeral.len()) {
            return None;
        }
        let (mut digits, mut scale, mut bytes) = (0, 0, numeral.iter());
        while let Some(&byte) = bytes.next() {
            match byte {
                b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
                b'.' if scale == 0 && bytes.len() > 0 => scale = bytes.len() as u32,
                _ => return None,
            }
        }
        Some(Self { digits: sign * digits, scale })
    }

    /// The digits of both at the larger scale.
    #[inline]
    fn align(self, other: Self) -> Option<(i64, i64, u32)> {
        if self.scale == other.scale {
            return Some((self.digits, other.digits, self.scale));
        }
        let scale = self.scale.max(other.scale);
        let raise = |number: Self| number.digits.checked_mul(10_i64.checked_pow(scale - number.scale)?);
        Some((raise(self)?, raise(other)?, scale))
    }

    #[inline]
    pub fn compare(self, other: Self) -> Option<Ordering> {
        self.align(other).map(|(a, b, _)| a.cmp(&b))
    }

    /// The exact result, if it is short too.
    #[inline]
    pub fn calculate(self, operator: Operator, other: Self) -> Option<Self> {
        if operator == Operator::Multiply {
            let scale = Some(self.scale + other.scale).filter(|&scale| scale <= Decimal::MAX_SCALE)?;
            return Some(Self { digits: self.digits.checked_mul(other.digits)?, scale });
        }
        let (a, b, scale) = self.align(other)?;
        let digits = match operator {
            Operator::Add => a.checked_add(b),
            Operator::Subtract => a.checked_sub(b),
            Operator::Modulo => a.checked_rem(b),
            _ => None,
        };
        Some(Self { digits: digits?, scale })
    }
}

impl From<Short> for Decimal {
    #[inline]
    fn from(number: Short) -> Self {
        let magnitude = number.digits.unsigned_abs();
        Self::from_parts(magnitude as u32, (magnitude >> 32) as u32, 0, number.digits < 0, number.scale)
    }
}

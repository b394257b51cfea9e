//! Decimal numbers, exact at any length.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use rust_decimal::Decimal;

use crate::pull::{Fraction, Seconds};

/// A value of `xs:decimal` or one of its descendants.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Number(Storage);

/// Each number has one form, so that equality is structural.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Storage {
    /// With no zero at the end of the fraction.
    Small(Decimal),
    /// The canonical text of what a `Decimal` cannot hold.
    Long(Arc<str>),
}

/// The significant digits of a numeral: no zero in front or at the end of the fraction.
struct Digits<'t> {
    negative: bool,
    whole: &'t str,
    fraction: &'t str,
}

impl<'t> Digits<'t> {
    fn parse(text: &'t str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
        let fraction = if rest.is_empty() { rest } else { rest.strip_prefix('.')? };
        if (whole.is_empty() && fraction.is_empty()) || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let whole = &whole[whole.bytes().take_while(|&byte| byte == b'0').count()..];
        let fraction =
            &fraction[..fraction.bytes().rposition(|byte| byte != b'0').map_or(0, |last| last + 1)];
        let negative = text.starts_with('-') && !(whole.is_empty() && fraction.is_empty());
        Some(Self { negative, whole, fraction })
    }

    fn to_decimal(&self) -> Option<Decimal> {
        let digits = self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0');
        let magnitude: i128 = match self.whole.len() + self.fraction.len() {
            0..=19 => digits.fold(0, |sum, digit| sum * 10 + u64::from(digit)).into(),
            20..=29 => digits.fold(0, |sum, digit| sum * 10 + i128::from(digit)),
            _ => return None,
        };
        let mantissa = if self.negative { -magnitude } else { magnitude };
        Decimal::try_from_i128_with_scale(mantissa, self.fraction.len() as u32).ok()
    }

    fn canonical(&self) -> String {
        let sign = if self.negative { "-" } else { "" };
        let whole = if self.whole.is_empty() { "0" } else { self.whole };
        let point = if self.fraction.is_empty() { "" } else { "." };
        [sign, whole, point, self.fraction].concat()
    }

    fn compare(&self, other: &Self) -> Ordering {
        let size = |digits: &Self| (digits.whole.len(), digits.whole, digits.fraction);
        let order = size(self).cmp(&size(other));
        other.negative.cmp(&self.negative).then(if self.negative { order.reverse() } else { order })
    }
}

impl Number {
    /// Reads a lexical form of `xs:decimal`.
    #[inline]
    pub fn parse(text: &str) -> Option<Self> {
        Self::parse_short(text.as_bytes()).or_else(|| Self::parse_any(text))
    }

    /// Up to nine bytes with no sign, in one pass.
    #[inline]
    fn parse_short(text: &[u8]) -> Option<Self> {
        if text.len() > 9 || !text.first()?.is_ascii_digit() {
            return None;
        }
        let (mut mantissa, mut scale) = (0, 0);
        for (index, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' => mantissa = mantissa * 10 + u32::from(byte - b'0'),
                b'.' if scale == 0 => scale = (text.len() - index - 1) as u32,
                _ => return None,
            }
        }
        while scale > 0 && mantissa % 10 == 0 {
            (mantissa, scale) = (mantissa / 10, scale - 1);
        }
        Some(Self(Storage::Small(Decimal::from_parts(mantissa, 0, 0, false, scale))))
    }

    fn parse_any(text: &str) -> Option<Self> {
        let digits = Digits::parse(text)?;
        Some(Self(
            digits.to_decimal().map_or_else(|| Storage::Long(digits.canonical().into()), Storage::Small),
        ))
    }

    /// The number, if a `Decimal` holds it exactly.
    #[inline]
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self.0 {
            Storage::Small(value) => Some(value),
            Storage::Long(_) => None,
        }
    }

    /// The number, if it is an integer in range.
    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Storage::Small(value) => (value.scale() == 0).then(|| value.mantissa()),
            Storage::Long(text) => text.parse().ok(),
        }
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Storage::Small(value) => value.mantissa() < 0,
            Storage::Long(text) => text.starts_with('-'),
        }
    }

    pub fn negated(&self) -> Self {
        match &self.0 {
            Storage::Small(value) => (-*value).into(),
            Storage::Long(text) => Self(Storage::Long(
                text.strip_prefix('-').map_or_else(|| format!("-{text}").into(), Arc::from),
            )),
        }
    }

    pub fn from_seconds(seconds: &Seconds) -> Self {
        match seconds.to_decimal() {
            Some(value) => value.into(),
            None if seconds.whole < 0 => Self::from_seconds(&seconds.negated()).negated(),
            None => Self(Storage::Long(format!("{}{}", seconds.whole, seconds.fraction).into())),
        }
    }

    /// The number as seconds, if an `i128` holds its whole part.
    pub fn to_seconds(&self) -> Option<Seconds> {
        match &self.0 {
            Storage::Small(value) => Some(Seconds::from_decimal(*value)),
            Storage::Long(_) if self.is_negative() => Some(self.negated().to_seconds()?.negated()),
            Storage::Long(text) => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                Some(Seconds {
                    whole: whole.parse().ok()?,
                    fraction: Fraction::from_ascii(fraction.as_bytes()),
                })
            }
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        self.to_string().parse().unwrap_or(f64::NAN)
    }

    /// The least `totalDigits` and `fractionDigits` that admit the number.
    pub fn digit_counts(&self) -> (u64, u64) {
        match &self.0 {
            Storage::Small(value) => {
                let digits = value.mantissa().unsigned_abs().checked_ilog10().map_or(0, |log| log + 1);
                (digits.max(value.scale()).into(), value.scale().into())
            }
            Storage::Long(text) => {
                Digits::parse(text).map_or((0, 0), |Digits { whole, fraction, .. }| {
                    ((whole.len() + fraction.len()) as u64, fraction.len() as u64)
                })
            }
        }
    }

    /// The integers next below and above, or the number itself twice; clamped to an `i64`.
    pub(super) fn floor_and_ceiling(&self) -> (i64, i64) {
        let text = self.to_string();
        let Some(digits) = Digits::parse(&text) else { return (0, 0) };
        let shift = |sum: i64, digit: u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
        let inner = digits.whole.bytes().fold(0, shift);
        let outer = inner.saturating_add((!digits.fraction.is_empty()).into());
        if digits.negative { (-outer, -inner) } else { (inner, outer) }
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self(Storage::Small(value.into()))
    }
}

impl From<Decimal> for Number {
    fn from(value: Decimal) -> Self {
        Self(Storage::Small(value.normalize()))
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Storage::Small(left), Storage::Small(right)) = (&self.0, &other.0) {
            return left.cmp(right);
        }
        let (left, right) = (self.to_string(), other.to_string());
        let digits = Digits::parse(&left).zip(Digits::parse(&right));
        digits.map_or(Ordering::Equal, |(left, right)| left.compare(&right))
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Storage::Small(value) => value.fmt(f),
            Storage::Long(text) => f.write_str(text),
        }
    }
}

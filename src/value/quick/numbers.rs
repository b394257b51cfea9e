//! Quick checks of numerals.

use std::ops::RangeInclusive;

use crate::value::facet::Setting;
use crate::value::words::{all_digits, digits_value, first_word, leading_digits};
use crate::value::{Builtin, Data, Datatype, FacetKind};

/// So many digits always fit an `i64`.
const MOST_DIGITS: usize = 18;
/// A float holds every integer up to here, so rounding carries no value across one.
const EXACT_FLOATS: i64 = 1 << 24;

/// The value of an optional minus sign and up to eighteen digits.
#[inline]
pub(in crate::value) fn plain_integer(text: &[u8]) -> Option<i64> {
    let (negative, digits) = sign(text);
    let (length, value) = leading_number(digits)?;
    (length == digits.len()).then_some(if negative { -value } else { value })
}

#[inline(always)]
fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        _ => (false, text),
    }
}

/// How many digits `text` starts with and their value, if there are from one to eighteen.
#[inline(always)]
fn leading_number(text: &[u8]) -> Option<(usize, i64)> {
    let word = first_word(text);
    match leading_digits(word) {
        0 => None,
        8 => long_number(text, digits_value(word, 8)),
        length => Some((length, digits_value(word, length))),
    }
}

#[inline(never)]
fn long_number(text: &[u8], mut value: i64) -> Option<(usize, i64)> {
    let mut length = 8;
    while let Some(digit @ b'0'..=b'9') = text.get(length) {
        if length == MOST_DIGITS {
            return None;
        }
        value = value * 10 + i64::from(digit - b'0');
        length += 1;
    }
    Some((length, value))
}

/// The least and greatest integer that the bounds admit, and with them all numbers in between.
fn integer_range(datatype: &Datatype) -> (i64, i64) {
    let around = |value: f64| match value {
        _ if value.is_nan() => (i64::MIN, i64::MAX),
        _ => (value.floor() as i64, value.ceil() as i64),
    };
    let (mut min, mut max) = (i64::MIN, i64::MAX);
    for facet in &datatype.facets.single {
        let (floor, ceiling) = match &facet.setting {
            Setting::Bound(Data::Number(number)) => number.floor_and_ceiling(),
            Setting::Bound(Data::Float(value)) => around((*value).into()),
            Setting::Bound(Data::Double(value)) => around(*value),
            _ => continue,
        };
        match facet.kind {
            _ if (floor, ceiling) == (i64::MIN, i64::MAX) => return (1, 0),
            FacetKind::MinInclusive => min = min.max(ceiling),
            FacetKind::MinExclusive => min = min.max(floor.saturating_add(1)),
            FacetKind::MaxInclusive => max = max.min(floor),
            _ => max = max.min(ceiling.saturating_sub(1)),
        }
    }
    (min, max)
}

fn digit_limit(datatype: &Datatype, kind: FacetKind) -> usize {
    datatype.facets.count_range(|other| other == kind).1.try_into().unwrap_or(usize::MAX)
}

#[derive(Debug)]
pub(in crate::value) struct Integers {
    min: i64,
    max: i64,
    /// Every positive number of up to so many digits is in range.
    pub(super) safe_digits: usize,
}

impl Integers {
    pub(super) fn of(datatype: &Datatype) -> Self {
        let (min, max) = integer_range(datatype);
        let largest = 10_i64.pow(digit_limit(datatype, FacetKind::TotalDigits).min(MOST_DIGITS) as u32) - 1;
        let (min, max) = (min.max(-largest), max.min(largest));
        let safe_digits = if min <= 1 && max > 0 { (max + 1).ilog10() as usize } else { 0 };
        Self { min, max, safe_digits }
    }

    #[inline(never)]
    pub(super) fn accepts(&self, text: &[u8]) -> bool {
        if text.len() <= self.safe_digits && matches!(text, [b'1'..=b'9', ..]) {
            return all_digits(text);
        }
        self.accepts_by_value(text)
    }

    #[inline(never)]
    fn accepts_by_value(&self, text: &[u8]) -> bool {
        plain_integer(text).is_some_and(|value| self.min <= value && value <= self.max)
    }
}

/// Decimals, and floating-point numbers that are written like them.
#[derive(Debug)]
pub(in crate::value) struct Decimals {
    min: i64,
    max: i64,
    pub(super) total_digits: usize,
    pub(super) fraction_digits: usize,
    /// For each sign, the rank below which a whole part is in range whatever its fraction.
    pub(super) safe_ranks: [u64; 2],
}

/// Orders the first one to eight bytes of a word as the numerals they are, without converting
/// them. Zeros in front only raise the rank.
#[inline(always)]
pub(super) fn rank(word: u64, length: usize) -> u64 {
    word.wrapping_shl(64 - 8 * length as u32).swap_bytes()
}

impl Decimals {
    pub(super) fn of(datatype: &Datatype) -> Self {
        let (mut min, mut max) = integer_range(datatype);
        if datatype.builtin != Builtin::Decimal {
            (min, max) = (min.max(-EXACT_FLOATS), max.min(EXACT_FLOATS));
        }
        let safe_ranks = [max, min].map(|limit| match limit.unsigned_abs().to_string() {
            _ if min > 0 || max < 0 => 0,
            digits if digits.len() > 8 => u64::MAX,
            digits => rank(first_word(digits.as_bytes()), digits.len()),
        });
        let total_digits = digit_limit(datatype, FacetKind::TotalDigits);
        let fraction_digits = digit_limit(datatype, FacetKind::FractionDigits);
        Self { min, max, total_digits, fraction_digits, safe_ranks }
    }

    pub(super) fn limits_digits(&self) -> bool {
        self.total_digits.min(self.fraction_digits) < usize::MAX
    }

    #[inline(never)]
    pub(super) fn accepts(&self, text: &[u8]) -> bool {
        let (negative, unsigned) = sign(text);
        let word = first_word(unsigned);
        let length = leading_digits(word);
        if length > 0
            && unsigned.len() <= self.total_digits
            && rank(word, length) < self.safe_ranks[usize::from(negative)]
        {
            match unsigned.get(length..) {
                Some([]) => return true,
                Some([b'.', fraction @ ..]) => {
                    return fraction.len() <= self.fraction_digits && all_digits(fraction);
                }
                _ => {}
            }
        }
        self.accepts_by_value(text)
    }

    #[inline(never)]
    fn accepts_by_value(&self, text: &[u8]) -> bool {
        let (negative, unsigned) = sign(text);
        let Some((length, whole)) = leading_number(unsigned) else { return false };
        let (places, outer) = match unsigned.get(length..) {
            Some([]) => (0, whole),
            Some([b'.', fraction @ ..]) if all_digits(fraction) => (fraction.len(), whole + 1),
            _ => return false,
        };
        let (low, high) = if negative { (-outer, -whole) } else { (whole, outer) };
        self.min <= low
            && high <= self.max
            && places <= self.fraction_digits
            && length + places <= self.total_digits
    }
}

/// Floating-point numbers with bounds.
#[derive(Debug)]
pub(in crate::value) struct Floats {
    /// For those whose whole part settles it.
    pub(super) decimals: Decimals,
    is_single: bool,
    /// The least and the greatest value in range.
    range: RangeInclusive<f64>,
}

impl Floats {
    pub(super) fn of(datatype: &Datatype) -> Self {
        let (mut least, mut most) = (f64::MIN, f64::MAX);
        for facet in &datatype.facets.single {
            let bound = match facet.setting {
                Setting::Bound(Data::Float(bound)) => bound.into(),
                Setting::Bound(Data::Double(bound)) => bound,
                _ => continue,
            };
            match facet.kind {
                _ if bound.is_nan() => (least, most) = (f64::INFINITY, f64::NEG_INFINITY),
                FacetKind::MinInclusive => least = least.max(bound),
                FacetKind::MinExclusive => least = least.max(bound.next_up()),
                FacetKind::MaxInclusive => most = most.min(bound),
                _ => most = most.min(bound.next_down()),
            }
        }
        Self {
            decimals: Decimals::of(datatype),
            is_single: datatype.builtin == Builtin::Float,
            range: least..=most,
        }
    }

    /// The versions of XSD differ on how the two zeros compare, so those are left to the full check.
    #[inline(never)]
    pub(super) fn accepts(&self, text: &str) -> bool {
        let parse = || if self.is_single { text.parse::<f32>().map(f64::from) } else { text.parse() };
        self.decimals.accepts(text.as_bytes())
            || (text.ends_with(|c: char| c.is_ascii_digit())
                && parse().is_ok_and(|value| value != 0.0 && self.range.contains(&value)))
    }
}

/// Digits, perhaps with a minus sign, a fraction and, if `floating`, an exponent.
#[inline(never)]
pub(super) fn is_numeral(text: &[u8], floating: bool) -> bool {
    let unsigned = sign(text).1;
    match unsigned.split_at_checked(leading_digits(first_word(unsigned))) {
        Some(([_, ..], [])) => true,
        Some(([_, ..], [b'.', fraction @ ..])) if all_digits(fraction) => true,
        _ => is_long_numeral(unsigned, floating),
    }
}

#[inline(never)]
fn is_long_numeral(unsigned: &[u8], floating: bool) -> bool {
    let after_digits = |text: &'_ [u8]| {
        Some(text.iter().take_while(|byte| byte.is_ascii_digit()).count()).filter(|&n| n > 0)
    };
    let Some(length) = after_digits(unsigned) else { return false };
    let exponent = match &unsigned[length..] {
        [] => return true,
        [b'.', fraction @ ..] if all_digits(fraction) => return true,
        [b'.', rest @ ..] => &rest[after_digits(rest).unwrap_or(0)..],
        rest => rest,
    };
    floating
        && matches!(exponent, [b'e' | b'E', b'+' | b'-', digits @ ..] | [b'e' | b'E', digits @ ..] if all_digits(digits))
}

//! Quick checks of numerals.

use super::words::all_digits;
use crate::value::facet::Setting;
use crate::value::space::is_space_without_branch as is_space;
use crate::value::{Data, Datatype, FacetKind};

/// So many digits always fit an `i64`.
const MOST_DIGITS: usize = 18;
/// A float holds every integer up to here, so rounding carries no value across one.
const EXACT_FLOATS: i64 = 1 << 24;

/// The value of an optional minus sign and up to eighteen digits.
#[inline]
pub(in crate::value) fn plain_integer(text: &[u8]) -> Option<i64> {
    let (negative, digits) = sign(text);
    let (length, value) = leading_digits(digits);
    (length == digits.len() && (1..=MOST_DIGITS).contains(&length))
        .then(|| if negative { -value } else { value })
}

#[inline(always)]
fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        _ => (false, text),
    }
}

/// How many digits `text` starts with, and their value if there are few enough.
#[inline(always)]
fn leading_digits(text: &[u8]) -> (usize, i64) {
    let mut value = 0_i64;
    for (index, byte) in text.iter().enumerate() {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return (index, value);
        }
        value = value.wrapping_mul(10).wrapping_add(digit.into());
    }
    (text.len(), value)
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
    safe_digits: usize,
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
        plain_integer(text).is_some_and(|value| self.min <= value && value <= self.max)
    }
}

/// Decimals, and floating-point numbers with bounds.
#[derive(Debug)]
pub(in crate::value) struct Decimals {
    min: i64,
    max: i64,
    total_digits: usize,
    fraction_digits: usize,
}

impl Decimals {
    pub(super) fn of(datatype: &Datatype) -> Self {
        let (min, max) = integer_range(datatype);
        let total_digits = digit_limit(datatype, FacetKind::TotalDigits);
        Self { min, max, total_digits, fraction_digits: digit_limit(datatype, FacetKind::FractionDigits) }
    }

    pub(super) fn of_floating(datatype: &Datatype) -> Self {
        let decimals = Self::of(datatype);
        Self { min: decimals.min.max(-EXACT_FLOATS), max: decimals.max.min(EXACT_FLOATS), ..decimals }
    }

    pub(super) fn is_unconstrained(&self) -> bool {
        (self.min, self.max, self.total_digits, self.fraction_digits)
            == (i64::MIN, i64::MAX, usize::MAX, usize::MAX)
    }

    #[inline(never)]
    pub(super) fn accepts(&self, text: &[u8]) -> bool {
        let (negative, unsigned) = sign(text);
        let (length, whole) = leading_digits(unsigned);
        if !(1..=MOST_DIGITS).contains(&length) {
            return false;
        }
        let (places, outer) = match &unsigned[length..] {
            [] => (0, whole),
            [b'.', fraction @ ..] if all_digits(fraction) => (fraction.len(), whole + 1),
            _ => return false,
        };
        let (low, high) = if negative { (-outer, -whole) } else { (whole, outer) };
        self.min <= low
            && high <= self.max
            && places <= self.fraction_digits
            && length + places <= self.total_digits
    }
}

/// Digits, perhaps with a minus sign, a fraction and, if `floating`, an exponent.
#[inline(never)]
pub(super) fn is_numeral(text: &[u8], floating: bool) -> bool {
    let after_digits = |text: &'_ [u8]| {
        Some(text.iter().take_while(|byte| byte.is_ascii_digit()).count()).filter(|&n| n > 0)
    };
    let unsigned = sign(text).1;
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

pub(super) const BLOCK: usize = 64;

/// The number of items in a list, if each is digits with perhaps a minus sign and a fraction.
/// The loop over a block has no branch, so it becomes vector code.
#[inline(never)]
pub(super) fn count_plain_decimals(list: &[u8]) -> Option<u64> {
    let mask = |condition: bool| u8::from(condition).wrapping_neg();
    let (blocks, rest) = list.as_chunks::<BLOCK>();
    let mut last = [b' '; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    // A block and the byte before it.
    let mut window = [b' '; BLOCK + 1];
    let (mut count, mut in_fraction) = (0, false);
    for block in blocks.iter().chain([&last]) {
        window[0] = window[BLOCK];
        window[1..].copy_from_slice(block);
        let (mut digits, mut points, mut after_points) = ([0; BLOCK], [0; BLOCK], [0; BLOCK]);
        let (mut valid, mut ends) = (u8::MAX, 0_u8);
        for index in 0..BLOCK {
            let (before, byte) = (window[index], block[index]);
            let (after_digit, after_space) = (mask(before.is_ascii_digit()), mask(is_space(before)));
            let space = mask(is_space(byte));
            digits[index] = mask(byte.is_ascii_digit());
            points[index] = mask(byte == b'.');
            after_points[index] = u8::from(before == b'.');
            valid &= digits[index]
                | ((points[index] | space) & after_digit)
                | ((mask(byte == b'-') | space) & after_space);
            ends += space & after_digit & 1;
        }
        // Adding one after each point carries through the digits to the byte that ends the fraction.
        let word = |bytes: &[u8; BLOCK], index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let mut second_points = 0;
        for index in 0..BLOCK / 8 {
            let fraction_ends;
            (fraction_ends, in_fraction) =
                word(&digits, index).carrying_add(word(&after_points, index), in_fraction);
            second_points |= fraction_ends & word(&points, index);
        }
        if valid == 0 || second_points != 0 {
            return None;
        }
        count += u64::from(ends);
    }
    Some(count)
}

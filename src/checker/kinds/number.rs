//! The kinds `int`, which is exact, and `decimal`, which is a double.

use std::fmt;
use std::io::Write;

use super::{Kind, Value};
use crate::checker::codes::{OVERFLOW_ERROR, TYPE_ERROR, VALUE_ERROR};
use crate::checker::parameters::{Infinity, Parameters, is_integer};
use crate::error::Limits;
use crate::json::Value as _;
use crate::pull::TypedValue;
use crate::pull::chars::trim;
use crate::value::{Fault, Number, write_decimal, write_floating};

const BOUNDS: [(&str, &str, Infinity); 2] =
    [("min", "min_value", Infinity::Negative), ("max", "max_value", Infinity::Positive)];

/// The digits of a number that is certain to fit an `i64`, and so to be exact and finite.
const SAFE_DIGITS: usize = 18;

/// Reads `min` and `max`, by either of their names.
fn read_bounds<B: PartialOrd + fmt::Display + From<Infinity>>(
    parameters: &mut Parameters<'_>,
    parse: impl Fn(&str) -> Option<B>,
    demand: &str,
) -> [B; 2] {
    let [min, max] = BOUNDS.map(|(name, alias, default)| {
        let given = if parameters.get(name).is_some() { name } else { alias };
        let bound = parameters.get(given).and_then(|text| {
            let bound = Infinity::parse(text).map(B::from).or_else(|| parse(trim(text)));
            bound.or_else(|| parameters.refuse(VALUE_ERROR, given, demand))
        });
        let bound = bound.unwrap_or_else(|| default.into());
        parameters.record(name, &bound);
        bound
    });
    if min > max {
        parameters.flaw(format!("min is {min} and max is {max}, so no value can pass"));
    }
    [min, max]
}

/// The value of the plain digits at the start of `text`, with a minus sign if any, and the rest.
#[inline(always)]
fn leading_integer(text: &str) -> Option<(i64, &[u8])> {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let (mut width, mut value) = (0, 0_i64);
    while let Some(digit @ b'0'..=b'9') = digits.get(width) {
        (width, value) = (width + 1, value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0')));
    }
    let value = if digits.len() < text.len() { value.wrapping_neg() } else { value };
    (1..=SAFE_DIGITS).contains(&width).then(|| (value, &digits[width..]))
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Whole {
    Lowest,
    Finite(Number),
    Highest,
}

impl Whole {
    /// The nearest `i128`.
    fn saturated(&self) -> i128 {
        match self {
            Self::Finite(number) if let Some(exact) = number.to_i128() => exact,
            _ if *self < Self::Finite(0.into()) => i128::MIN,
            _ => i128::MAX,
        }
    }
}

impl From<Infinity> for Whole {
    fn from(infinity: Infinity) -> Self {
        if infinity == Infinity::Negative { Self::Lowest } else { Self::Highest }
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lowest => Infinity::Negative.fmt(f),
            Self::Finite(number) => number.fmt(f),
            Self::Highest => Infinity::Positive.fmt(f),
        }
    }
}

#[derive(Debug)]
pub(super) struct Int {
    min: Whole,
    max: Whole,
    /// The bounds as far as they matter to numbers of [`SAFE_DIGITS`].
    quick: [i64; 2],
}

impl Int {
    pub fn read(parameters: &mut Parameters<'_>) -> Self {
        let parse = |text: &str| Number::parse(text).filter(|_| is_integer(text)).map(Whole::Finite);
        let [min, max] = read_bounds(parameters, parse, "it must be a whole number or INF");
        let quick =
            [&min, &max].map(|bound| bound.saturated().clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        Self { min, max, quick }
    }
}

/// The exact value of a decimal literal that is whole, and finite as a double.
fn parse_whole(value: Value<'_>) -> Result<Number, Fault> {
    let not_whole = |code| Fault::new(code, "it must be a whole number");
    let text = trim(value.ok_or_else(|| not_whole(TYPE_ERROR))?);
    let rounded = text.parse::<f64>().ok().filter(|number| !number.is_nan());
    if rounded.ok_or_else(|| not_whole(VALUE_ERROR))?.is_infinite() {
        return Err(Fault::new(OVERFLOW_ERROR, "it must be a whole number of a size below 1.8e308"));
    }
    let (mantissa, exponent) = text
        .trim_start_matches(['+', '-'])
        .split_once(['e', 'E'])
        .unwrap_or((text.trim_start_matches(['+', '-']), "0"));
    let (integer, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [integer, fraction].concat();
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0.into());
    }
    // The value is finite, so this is either negative or at most 308.
    let zeros = exponent
        .parse::<i64>()
        .ok()
        .map(|exponent| exponent.saturating_add(integer.len() as i64 - significant.len() as i64));
    let zeros = zeros.and_then(|zeros| u16::try_from(zeros).ok()).ok_or_else(|| not_whole(VALUE_ERROR))?;
    let sign = if text.starts_with('-') { "-" } else { "" };
    Number::parse(&[sign, significant, &"0".repeat(zeros.into())].concat())
        .ok_or_else(|| not_whole(VALUE_ERROR))
}

impl Kind for Int {
    #[inline(always)]
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        matches!(value.and_then(leading_integer), Some((number, [])) if (self.quick[0]..=self.quick[1]).contains(&number))
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        match Whole::Finite(parse_whole(value)?) {
            number if number < self.min => {
                Err(Fault::new(error, format!("it must be at least {}", self.min)))
            }
            number if number > self.max => Err(Fault::new(error, format!("it must be at most {}", self.max))),
            _ => Ok(()),
        }
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        let Ok(number) = parse_whole(value) else { return TypedValue::Absent };
        number.to_i128().map_or_else(|| TypedValue::BigNumber(number.to_string()), TypedValue::Integer)
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        match value.filter(|text| matches!(leading_integer(text), Some((_, [])))) {
            Some(digits) => write_decimal(digits, out),
            None => self.normalize(value).write(out),
        }
    }

    fn string_form(&self, value: Value<'_>) -> String {
        parse_whole(value).map(|number| number.to_string()).unwrap_or_default()
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        key.extend(self.string_form(value).bytes());
    }

    fn write_key_quickly(&self, value: Value<'_>, key: &mut Vec<u8>) -> bool {
        let digits = value.unwrap_or_default().as_bytes();
        let is_canonical = matches!(digits, [b'1'..=b'9', ..]) && digits.iter().all(u8::is_ascii_digit);
        if is_canonical {
            key.extend_from_slice(digits);
        }
        is_canonical
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let (min, max) = (self.min.saturated(), self.max.saturated());
        let start = if self.min == Whole::Lowest { 0 } else { min };
        let near = [start.saturating_add(serial.into()), max.saturating_sub(serial.into())];
        near.iter().map(i128::to_string).chain([self.min.to_string(), self.max.to_string()]).collect()
    }
}

/// A bound of a `decimal`, never NaN.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Double(f64);

impl From<Infinity> for Double {
    fn from(infinity: Infinity) -> Self {
        Self(if infinity == Infinity::Negative { f64::NEG_INFINITY } else { f64::INFINITY })
    }
}

impl fmt::Display for Double {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            f64::NEG_INFINITY => Infinity::Negative.fmt(f),
            f64::INFINITY => Infinity::Positive.fmt(f),
            finite => write!(f, "{finite:?}"),
        }
    }
}

#[derive(Debug)]
pub(super) struct Decimal {
    min: Double,
    max: Double,
    /// The whole numbers within the bounds. Rounding cannot move a number between two of them out.
    quick: [i64; 2],
}

impl Decimal {
    pub fn read(parameters: &mut Parameters<'_>) -> Self {
        let parse = |text: &str| text.parse().ok().filter(|bound: &f64| !bound.is_nan()).map(Double);
        let [min, max] = read_bounds(parameters, parse, "it must be a number or INF");
        Self { min, max, quick: [min.0.ceil() as i64, max.0.floor() as i64] }
    }
}

/// Rust reads exactly the literals that Python does.
fn parse_double(value: Value<'_>) -> Option<f64> {
    trim(value?).parse().ok()
}

impl Kind for Decimal {
    #[inline(always)]
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        let Some((text, (integer, rest))) = value.zip(value.and_then(leading_integer)) else { return false };
        let below = integer - i64::from(text.starts_with('-'));
        (self.quick[0]..self.quick[1]).contains(&below)
            && rest
                .split_first()
                .is_none_or(|(point, fraction)| *point == b'.' && fraction.iter().all(u8::is_ascii_digit))
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        let number = parse_double(value).ok_or_else(|| {
            let has_comma = value.is_some_and(|text| parse_double(Some(&text.replace(',', "."))).is_some());
            let advice = if has_comma { "; write a decimal point, not a decimal comma" } else { "" };
            Fault::new(VALUE_ERROR, format!("it must be a number{advice}"))
        })?;
        if number < self.min.0 || (number.is_nan() && self.min.0 != f64::NEG_INFINITY) {
            return Err(Fault::new(error, format!("it must be at least {}", self.min)));
        }
        if number > self.max.0 || (number.is_nan() && self.max.0 != f64::INFINITY) {
            return Err(Fault::new(error, format!("it must be at most {}", self.max)));
        }
        Ok(())
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        parse_double(value).map_or(TypedValue::Absent, TypedValue::Double)
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        write_floating::<f64>(trim(value.unwrap_or_default()), out);
    }

    fn string_form(&self, value: Value<'_>) -> String {
        parse_double(value).map(|number| format!("{number:?}").to_lowercase()).unwrap_or_default()
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        // Adding zero turns -0 into 0.
        let _ = write!(key, "{:?}", parse_double(value).unwrap_or_default() + 0.0);
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let (Double(min), Double(max), serial) = (self.min, self.max, f64::from(serial));
        let start = if min == f64::NEG_INFINITY { 0.0 } else { min };
        [start + serial, max - serial, min + (max - min) / (serial + 1.0)]
            .map(|number| format!("{number:?}"))
            .into()
    }
}

//! Valid values as JSON; see `docs/json-lines.md`. Other text gives some output, and no panic.

use super::datatype::Composition;
use super::space::words;
use super::{Builtin, Context, Datatype, WhiteSpace};
use crate::json::{self, Layout, Value};
use crate::pull::TypedValue;
use crate::pull::chars::trim;

/// What all values of a type are in JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
struct JsonKind {
    item: Scalar,
    is_list: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scalar {
    Number,
    Boolean,
    String,
}

impl Datatype {
    #[inline(always)]
    pub fn write_json(&self, text: &str, context: &mut Context<'_>, out: &mut String) {
        let Composition::Atomic = self.composition else { return self.write_composed(text, context, out) };
        match self.builtin.primitive() {
            Some(Builtin::Decimal) => write_decimal(text, out),
            Some(Builtin::Float) => write_floating::<f32>(trim(text), out),
            Some(Builtin::Double) => write_floating::<f64>(trim(text), out),
            Some(Builtin::Boolean) => matches!(trim(text), "true" | "1").write(out),
            _ if self.white_space == WhiteSpace::Preserve => write_string(text, out),
            _ => self.write_normalized(text, context, out),
        }
    }

    /// Text with no white space at all is common, and one search shows that and that it needs no escape.
    #[inline(never)]
    fn write_normalized(&self, text: &str, context: &mut Context<'_>, out: &mut String) {
        match json::find_byte(text, |byte| (byte <= b'"') | (byte == b'\\') | (byte > b'~')) {
            None => {
                out.push('"');
                out.push_str(text);
                out.push('"');
            }
            Some(_) => self.white_space.normalize_in(text, &mut context.scratch.normalized).write(out),
        }
    }

    #[inline(never)]
    fn write_composed(&self, text: &str, context: &mut Context<'_>, out: &mut String) {
        match &self.composition {
            Composition::Custom(custom) => custom.write_json(text, out),
            Composition::List(item) => {
                json::array(out, Layout::Compact, words(text), |out, word| {
                    item.write_json(word, context, out)
                });
            }
            // A column has one type, so members that disagree give strings.
            _ => match self.json_kind().and_then(|_| self.member_index(text, context)) {
                Some(index) => self.members()[index].write_json(text, context, out),
                None => self.normalize(text, context).write(out),
            },
        }
    }

    /// `None` for a union whose members disagree. The schema's limits bound the recursion.
    fn json_kind(&self) -> Option<JsonKind> {
        let item = match (&self.composition, self.builtin.primitive()) {
            (Composition::List(item), _) => {
                let item = item.json_kind().map_or(Scalar::String, |kind| kind.item);
                return Some(JsonKind { item, is_list: true });
            }
            (Composition::Union(members), _) => {
                let kinds = members.iter().map(|member| member.json_kind());
                return kinds.reduce(|one, other| one.filter(|_| one == other))?;
            }
            (_, Some(Builtin::Decimal | Builtin::Float | Builtin::Double)) => Scalar::Number,
            (_, Some(Builtin::Boolean)) => Scalar::Boolean,
            _ => Scalar::String,
        };
        Some(JsonKind { item, is_list: false })
    }
}

#[inline(never)]
fn write_string(text: &str, out: &mut String) {
    text.write(out);
}

/// An integer or a decimal. Zero has no sign, since readers take `-0` for a floating-point number.
#[inline(never)]
pub(crate) fn write_decimal(text: &str, out: &mut String) {
    match text.as_bytes() {
        _ if is_json_number(text) => out.push_str(text),
        bytes if bytes.iter().any(|byte| matches!(byte, b'1'..=b'9')) => write_digits(trim(text), out),
        _ => write_digits(trim(text).trim_start_matches('-'), out),
    }
}

/// Whether a valid decimal is surely written as JSON has it.
#[inline(always)]
fn is_json_number(text: &str) -> bool {
    let digits = text.as_bytes();
    matches!(digits.strip_prefix(b"-").unwrap_or(digits), [b'1'..=b'9'] | [b'1'..=b'9', .., b'0'..=b'9'])
}

/// A number with all its digits, or a string if it is not finite as an `F`.
#[inline(never)]
pub(crate) fn write_floating<F: std::str::FromStr + Into<f64>>(text: &str, out: &mut String) {
    // No number of so few digits overflows without an exponent, and every special value has a letter.
    let is_plain = text.len() < 38 && text.bytes().all(|byte| byte <= b'9');
    let value = if is_plain { 0.0 } else { text.parse::<F>().map_or(f64::NAN, Into::into) };
    match value {
        f64::INFINITY => "INF".write(out),
        f64::NEG_INFINITY => "-INF".write(out),
        _ if value.is_nan() => "NaN".write(out),
        _ if is_plain && is_json_number(text) => out.push_str(text),
        _ => write_digits(text, out),
    }
}

/// JSON has no plus sign, no leading zero, and no point without digits on both sides (RFC 8259 §6).
fn write_digits(text: &str, out: &mut String) {
    if text.starts_with('-') {
        out.push('-');
    }
    let digits = text.trim_start_matches(['-', '+', '0']);
    let (whole, rest) = digits.split_at(digits.bytes().take_while(u8::is_ascii_digit).count());
    out.push_str(if whole.is_empty() { "0" } else { whole });
    let after_bare_point =
        rest.strip_prefix('.').filter(|after| !after.starts_with(|c: char| c.is_ascii_digit()));
    out.push_str(after_bare_point.unwrap_or(rest));
}

/// For values that only a host's code or a checker's full check can read.
impl Value for TypedValue {
    fn write(&self, out: &mut String) {
        match self {
            Self::Absent => out.push_str("null"),
            Self::Boolean(value) => value.write(out),
            Self::Integer(_) | Self::Decimal(_) | Self::BigNumber(_) => write_decimal(&self.to_string(), out),
            Self::Float(_) | Self::Double(_) => write_floating::<f64>(&self.to_string(), out),
            Self::List(items) => items.write(out),
            _ => self.to_string().write(out),
        }
    }
}

//! Values as their types read them.

mod duration;
mod moment;
mod seconds;

use std::any::Any;
use std::fmt::{self, Write};
use std::sync::Arc;

use rust_decimal::Decimal;

use super::Name;

pub use duration::Duration;
pub use moment::{Moment, MomentKind};
pub(crate) use seconds::{Fraction, Seconds};

/// The value of an element or attribute, as its type reads it. Displays in a canonical form.
///
/// ```
/// use xcheck_stream::TypedValue;
///
/// let list = TypedValue::List(vec![TypedValue::Integer(7), TypedValue::Double(1500.0)]);
/// assert_eq!(list.to_string(), "7 1.5E3");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TypedValue {
    /// No value: the element is nil, or an optional value is empty.
    Absent,
    /// Any kind of string or URI, after white-space handling.
    String(String),
    /// An `xs:boolean`.
    Boolean(bool),
    /// An `xs:integer`, or a value of a type derived from it.
    Integer(i128),
    /// An `xs:decimal`.
    Decimal(Decimal),
    /// An integer or decimal with too many digits for the other variants, in canonical form.
    BigNumber(String),
    /// An `xs:float`.
    Float(f32),
    /// An `xs:double`.
    Double(f64),
    /// A date, a time, both, or a part of a date.
    Moment(Moment),
    /// An `xs:duration`.
    Duration(Duration),
    /// The bytes of an `xs:hexBinary`.
    HexBinary(Vec<u8>),
    /// The bytes of an `xs:base64Binary`.
    Base64Binary(Vec<u8>),
    /// An `xs:QName` or `xs:NOTATION`, with its prefix resolved.
    QName(Name),
    /// The items of a list.
    List(Vec<TypedValue>),
    /// The result of a conversion that the caller supplied.
    Custom(CustomValue),
}

impl fmt::Display for TypedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => Ok(()),
            Self::String(text) | Self::BigNumber(text) => f.write_str(text),
            Self::Boolean(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            // Given a precision, `Decimal` cuts digits off, or panics for want of room.
            Self::Decimal(value) => {
                f.pad_integral(*value >= Decimal::ZERO, "", value.abs().normalize().array_string().as_ref())
            }
            Self::Float(value) => write_scientific(f, *value),
            Self::Double(value) => write_scientific(f, *value),
            Self::Moment(value) => value.fmt(f),
            Self::Duration(value) => value.fmt(f),
            Self::HexBinary(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}")),
            Self::Base64Binary(bytes) => write_base64(f, bytes),
            Self::QName(name) => name.fmt(f),
            Self::List(items) => items.iter().enumerate().try_for_each(|(index, item)| match index {
                0 => write!(f, "{item}"),
                _ => write!(f, " {item}"),
            }),
            Self::Custom(value) => value.fmt(f),
        }
    }
}

fn write_scientific(f: &mut fmt::Formatter<'_>, value: impl fmt::UpperExp) -> fmt::Result {
    let text = format!("{value:E}");
    match text.split_once('E') {
        Some((mantissa, exponent)) if !mantissa.contains('.') => write!(f, "{mantissa}.0E{exponent}"),
        _ => f.write_str(&text.replace("inf", "INF")),
    }
}

fn write_base64(f: &mut fmt::Formatter<'_>, bytes: &[u8]) -> fmt::Result {
    const ALPHABET: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for group in bytes.chunks(3) {
        let bits = (0..3).fold(0, |bits, i| bits << 8 | usize::from(group.get(i).copied().unwrap_or(0)));
        for i in 0..4 {
            f.write_char(if i <= group.len() { ALPHABET[bits >> (18 - 6 * i) & 63].into() } else { '=' })?;
        }
    }
    Ok(())
}

/// A value of any Rust type, with the text that stands for it. Values are equal when their types
/// and texts are.
#[derive(Clone, Debug)]
pub struct CustomValue {
    value: Arc<dyn Any + Send + Sync>,
    text: String,
}

impl CustomValue {
    /// Wraps `value`, which displays as `text`.
    pub fn new(value: impl Any + Send + Sync, text: impl Into<String>) -> Self {
        Self { value: Arc::new(value), text: text.into() }
    }

    /// The value, if it is a `T`.
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        self.value.downcast_ref()
    }
}

impl PartialEq for CustomValue {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && (*self.value).type_id() == (*other.value).type_id()
    }
}

impl fmt::Display for CustomValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

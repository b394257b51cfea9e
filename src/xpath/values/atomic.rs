//! An atomic value. Text is borrowed from the tree or the expression where it can be.

use std::borrow::Cow;
use std::sync::Arc;

use rust_decimal::Decimal;

use super::decimals;
use crate::pull::{Duration, Moment, Name};
use crate::value::{self, Atom, Builtin, Number};
use crate::xpath::failure::{Failure, Outcome};

/// Stands for `xs:untypedAtomic`.
pub(in crate::xpath) const UNTYPED: Builtin = Builtin::AnySimpleType;

#[derive(Clone, Debug)]
pub(in crate::xpath) struct Atomic<'a> {
    /// The nearest built-in type.
    pub kind: Builtin,
    pub data: Data<'a>,
}

#[derive(Clone, Debug)]
pub(in crate::xpath) enum Data<'a> {
    /// Strings, URIs and untyped values.
    Text(Cow<'a, str>),
    Boolean(bool),
    /// Decimals and integers.
    Decimal(Decimal, Precision),
    /// A decimal or integer that a `Decimal` cannot hold.
    Long(Box<Number>),
    Float(f32),
    Double(f64),
    Duration(Box<Duration>),
    Moment(Moment),
    Binary(Arc<[u8]>),
    Name(Box<Name>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::xpath) enum Precision {
    Exact,
    /// It comes from a quotient that does not end, such as `1 div 3`.
    Rounded,
}

impl<'a> Atomic<'a> {
    #[inline]
    pub fn text(kind: Builtin, text: impl Into<Cow<'a, str>>) -> Self {
        Self { kind, data: Data::Text(text.into()) }
    }

    #[inline]
    pub fn string(text: impl Into<Cow<'a, str>>) -> Self {
        Self::text(Builtin::String, text)
    }

    pub fn uri(text: impl Into<Cow<'a, str>>) -> Self {
        Self::text(Builtin::AnyUri, text)
    }

    #[inline]
    pub fn boolean(value: bool) -> Self {
        Self { kind: Builtin::Boolean, data: Data::Boolean(value) }
    }

    #[inline]
    pub fn exact(kind: Builtin, value: Decimal) -> Self {
        Self { kind, data: Data::Decimal(value, Precision::Exact) }
    }

    #[inline]
    pub fn integer(value: impl Into<Decimal>) -> Self {
        Self::exact(Builtin::Integer, value.into())
    }

    pub fn float(value: f32) -> Self {
        Self { kind: Builtin::Float, data: Data::Float(value) }
    }

    pub fn double(value: f64) -> Self {
        Self { kind: Builtin::Double, data: Data::Double(value) }
    }

    pub fn name(name: Name) -> Self {
        Self { kind: Builtin::QName, data: Data::Name(Box::new(name)) }
    }

    pub fn moment(kind: Builtin, moment: Moment) -> Self {
        Self { kind, data: Data::Moment(moment) }
    }

    pub fn duration(kind: Builtin, duration: Duration) -> Self {
        Self { kind, data: Data::Duration(duration.into()) }
    }

    pub fn from_number(kind: Builtin, number: &Number) -> Self {
        match number.to_decimal() {
            Some(decimal) => Self::exact(kind, decimal),
            None => Self { kind, data: Data::Long(Box::new(number.clone())) },
        }
    }

    pub fn from_atom(atom: &'a Atom) -> Self {
        let data = match &atom.data {
            value::Data::String(text) => Data::Text(Cow::Borrowed(text)),
            value::Data::Boolean(value) => Data::Boolean(*value),
            value::Data::Number(number) => return Self::from_number(atom.builtin, number),
            value::Data::Float(value) => Data::Float(*value),
            value::Data::Double(value) => Data::Double(*value),
            value::Data::Duration(duration) => Data::Duration(duration.clone().into()),
            value::Data::Moment(moment) => Data::Moment(moment.clone()),
            value::Data::Binary(bytes) => Data::Binary(bytes.clone()),
            value::Data::QName(name) => Data::Name(Box::new(name.clone())),
            value::Data::Custom(_) => return Self::text(UNTYPED, atom.to_string()),
        };
        let is_untyped = atom.builtin == Builtin::AnyAtomicType;
        Self { kind: if is_untyped { UNTYPED } else { atom.builtin }, data }
    }

    /// A copy that borrows this one's text.
    #[inline]
    pub fn borrowed(&self) -> Atomic<'_> {
        match &self.data {
            Data::Text(text) => Atomic::text(self.kind, &**text),
            Data::Decimal(value, precision) => {
                Atomic { kind: self.kind, data: Data::Decimal(*value, *precision) }
            }
            _ => self.clone(),
        }
    }

    #[inline]
    pub fn into_owned(self) -> Atomic<'static> {
        let data = match self.data {
            Data::Text(text) => Data::Text(text.into_owned().into()),
            Data::Boolean(value) => Data::Boolean(value),
            Data::Decimal(value, precision) => Data::Decimal(value, precision),
            Data::Long(number) => Data::Long(number),
            Data::Float(value) => Data::Float(value),
            Data::Double(value) => Data::Double(value),
            Data::Duration(duration) => Data::Duration(duration),
            Data::Moment(moment) => Data::Moment(moment),
            Data::Binary(bytes) => Data::Binary(bytes),
            Data::Name(name) => Data::Name(name),
        };
        Atomic { kind: self.kind, data }
    }

    /// The value cast to `xs:string`.
    pub fn into_text(self) -> Cow<'a, str> {
        let data = match self.data {
            Data::Text(text) => return text,
            Data::Name(name) => return name.qualified().to_owned().into(),
            Data::Boolean(value) => value::Data::Boolean(value),
            Data::Decimal(value, _) => value::Data::Number(value.into()),
            Data::Long(number) => value::Data::Number(*number),
            Data::Float(value) => value::Data::Float(value),
            Data::Double(value) => value::Data::Double(value),
            Data::Duration(duration) => value::Data::Duration(*duration),
            Data::Moment(moment) => value::Data::Moment(moment),
            Data::Binary(bytes) => value::Data::Binary(bytes),
        };
        Atom { builtin: self.kind, data }.to_string().into()
    }

    #[inline]
    pub fn as_text(&self) -> Option<&str> {
        match &self.data {
            Data::Text(text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn is_untyped(&self) -> bool {
        self.kind == UNTYPED
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(self.data, Data::Decimal(..) | Data::Long(_) | Data::Float(_) | Data::Double(_))
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        matches!(self.data, Data::Decimal(..) | Data::Long(_)) && self.kind != Builtin::Decimal
    }

    pub fn is_nan(&self) -> bool {
        matches!(self.data, Data::Float(value) if value.is_nan())
            || matches!(self.data, Data::Double(value) if value.is_nan())
    }

    pub fn is_instance(&self, target: Builtin) -> bool {
        match target {
            Builtin::AnyAtomicType => true,
            UNTYPED => self.is_untyped(),
            _ => self.kind.derives_from(target),
        }
    }

    pub fn primitive(&self) -> Builtin {
        self.kind.primitive().unwrap_or(self.kind)
    }

    /// The type of what `abs`, `round` or a sign makes of a number.
    pub fn numeric_kind(&self) -> Builtin {
        if self.is_integer() { Builtin::Integer } else { self.kind }
    }

    /// The value, if it is a decimal or an integer.
    pub fn to_number(&self) -> Option<Number> {
        match &self.data {
            Data::Decimal(value, _) => Some((*value).into()),
            Data::Long(number) => Some((**number).clone()),
            _ => None,
        }
    }

    /// The nearest double, if it is a number.
    pub fn to_double(&self) -> Option<f64> {
        match &self.data {
            Data::Decimal(value, _) => Some(decimals::to_double(*value)),
            Data::Long(number) => Some(number.to_f64()),
            Data::Float(value) => Some((*value).into()),
            Data::Double(value) => Some(*value),
            _ => None,
        }
    }

    /// The nearest float, if it is a number. Going through a double would round twice.
    pub fn to_float(&self) -> Option<f32> {
        match &self.data {
            Data::Decimal(value, _) => value.array_string().as_ref().parse().ok(),
            Data::Long(number) => number.to_string().parse().ok(),
            Data::Float(value) => Some(*value),
            Data::Double(value) => Some(*value as f32),
            _ => None,
        }
    }

    /// The effective boolean value (XPath 2.0 §2.4.3).
    #[inline]
    pub fn truth(&self) -> Outcome<bool> {
        Ok(match &self.data {
            Data::Boolean(value) => *value,
            Data::Text(text) => !text.is_empty(),
            Data::Decimal(value, _) => !value.is_zero(),
            Data::Long(_) => true,
            Data::Float(value) => *value != 0.0 && !value.is_nan(),
            Data::Double(value) => *value != 0.0 && !value.is_nan(),
            _ => {
                return Err(Failure::new(
                    "FORG0006",
                    format!("an {} is neither true nor false", self.type_name()),
                ));
            }
        })
    }

    /// The bytes that it owns outside itself, roughly.
    #[inline]
    pub fn weight(&self) -> usize {
        match &self.data {
            Data::Text(Cow::Owned(text)) => text.len(),
            Data::Long(number) => number.digit_counts().0 as usize,
            _ => 0,
        }
    }

    pub fn type_name(&self) -> String {
        type_name(self.kind)
    }
}

pub(super) fn type_name(kind: Builtin) -> String {
    format!("xs:{}", if kind == UNTYPED { "untypedAtomic" } else { kind.name() })
}

//! Parsed values that know their types.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use super::{Builtin, Number};
use crate::pull::{Duration, Moment, Name, TypedValue};

/// The value of a simple type.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Atom(Atom),
    List(Vec<Atom>),
}

/// An atomic value. Displays as XPath casts it to a string.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    /// The nearest built-in ancestor of the type that read it; `AnySimpleType` if it is untyped.
    pub builtin: Builtin,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub(crate) enum Data {
    /// Strings, URIs and untyped text.
    String(Arc<str>),
    Boolean(bool),
    Number(Number),
    Float(f32),
    Double(f64),
    Duration(Duration),
    Moment(Moment),
    Binary(Arc<[u8]>),
    /// Qualified names and notations.
    QName(Name),
    Custom(Box<TypedValue>),
}

impl Value {
    pub fn atoms(&self) -> &[Atom] {
        match self {
            Self::Atom(atom) => std::slice::from_ref(atom),
            Self::List(atoms) => atoms,
        }
    }

    pub fn to_typed(&self) -> TypedValue {
        match self {
            Self::Atom(atom) => atom.to_typed(),
            Self::List(atoms) => TypedValue::List(atoms.iter().map(Atom::to_typed).collect()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_typed().fmt(f)
    }
}

impl Atom {
    pub fn to_typed(&self) -> TypedValue {
        match &self.data {
            Data::String(text) => TypedValue::String(text.to_string()),
            Data::Boolean(value) => TypedValue::Boolean(*value),
            Data::Number(number) => {
                let small = if self.builtin.is_integer() {
                    number.to_i128().map(TypedValue::Integer)
                } else {
                    number.to_decimal().map(TypedValue::Decimal)
                };
                small.unwrap_or_else(|| TypedValue::BigNumber(number.to_string()))
            }
            Data::Float(value) => TypedValue::Float(*value),
            Data::Double(value) => TypedValue::Double(*value),
            Data::Duration(value) => TypedValue::Duration(value.clone()),
            Data::Moment(value) => TypedValue::Moment(value.clone()),
            Data::Binary(bytes) if self.builtin == Builtin::HexBinary => {
                TypedValue::HexBinary(bytes.to_vec())
            }
            Data::Binary(bytes) => TypedValue::Base64Binary(bytes.to_vec()),
            Data::QName(name) => TypedValue::QName(name.clone()),
            Data::Custom(value) => (**value).clone(),
        }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.data {
            Data::String(text) => f.write_str(text),
            Data::Float(value) if *value == 0.0 || (1e-6..1e6).contains(&value.abs()) => value.fmt(f),
            Data::Double(value) if *value == 0.0 || (1e-6..1e6).contains(&value.abs()) => value.fmt(f),
            Data::Duration(value) if self.builtin == Builtin::YearMonthDuration && value.months() == 0 => {
                f.write_str("P0M")
            }
            _ => self.to_typed().fmt(f),
        }
    }
}

impl Data {
    /// The order that bounds use, among values of one ordered primitive type.
    pub(super) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Some(left.cmp(right)),
            (Self::Float(left), Self::Float(right)) => left.partial_cmp(right),
            (Self::Double(left), Self::Double(right)) => left.partial_cmp(right),
            (Self::Duration(left), Self::Duration(right)) => left.compare(right),
            (Self::Moment(left), Self::Moment(right)) => left.compare(right, None),
            _ => None,
        }
    }

    pub(super) fn is_nan(&self) -> bool {
        matches!(self, Self::Float(value) if value.is_nan())
            || matches!(self, Self::Double(value) if value.is_nan())
    }
}

//! The datatypes of XML Schema Part 2: lexical forms, values, facets and patterns.
//!
//! A [`Datatype`] answers in two ways. `surely_valid` accepts the usual spellings at little cost
//! and never explains; `check` and its relatives decide everything and say what is wrong.
//!
//! Start at `datatype`. `restriction` derives one type from another, and `read` checks a text: `lexical`
//! says what it means and `facet` whether that is allowed. `fault` words the answer. `quick` holds
//! the shortcuts.

mod advice;
mod atom;
mod binary;
mod builtin;
mod calendar;
mod datatype;
mod facet;
mod fault;
mod json;
mod key;
mod lexical;
mod number;
mod pattern;
mod pieces;
mod quick;
mod read;
mod restriction;
mod space;
mod temporal;
#[cfg(test)]
mod tests;
mod words;

pub(crate) use atom::{Atom, Data, Value};
pub(crate) use builtin::Builtin;
pub use builtin::XsdVersion;
pub(crate) use calendar::MONTH_NAMES;
pub(crate) use calendar::days_in_month;
pub(crate) use datatype::{CustomDatatype, Datatype, Variety};
pub(crate) use facet::{FacetKind, ValueRule};
pub(crate) use fault::{Fault, MOST_GUESSES};
pub(crate) use json::{write_decimal, write_floating};
pub(crate) use key::show_key;
pub(crate) use lexical::is_uri_reference;
pub(crate) use number::Number;
pub(crate) use pattern::{RegexError, XPathRegex, complement, limit_of_search};
pub(crate) use pieces::PieceChecker;
pub(crate) use quick::{Choices, QuickTest, Stencil};
pub(crate) use read::{Context, ReferenceKind, Scratch};
pub(crate) use restriction::{Defect, Restriction};
pub(crate) use space::WhiteSpace;

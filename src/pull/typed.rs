/// The value of an element or attribute, as its type reads it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TypedValue {
    /// Any kind of string, after white-space handling.
    String(String),
}

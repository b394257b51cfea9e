//! Reads one schema document and holds it against the schema for schemas.

mod attributes;
mod conditions;
mod grammar;
mod lexical;
mod node;
mod reader;
mod vocabulary;

pub(super) use lexical::count;
pub(super) use node::{Node, Scope};
pub(super) use reader::{Parsed, read};
pub(super) use vocabulary::{Attr, Tag};

//! Small documents in memory: schemas, definitions and single records.
//!
//! Start at `element`. `read` builds a tree from events and `source` turns it back into events;
//! `write` turns any events into XML.

mod edit;
mod element;
mod items;
mod legal;
mod read;
mod source;
mod write;

pub use element::{Element, Node};
pub use items::{Item, ItemSource};
pub(crate) use legal::illegal_character;
pub use source::TreeSource;
pub(crate) use write::Serializer;

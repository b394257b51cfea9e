//! Small documents in memory: schemas, definitions and single records.

mod element;
mod read;

pub use element::{Element, Node};

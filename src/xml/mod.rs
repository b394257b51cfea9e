//! Bytes to events: a conforming, non-validating XML processor with namespaces.

mod cursor;
mod doctype;
mod document;
mod dtd;
pub(crate) mod holes;
mod input;
mod lane;
mod names;
mod references;
mod replay;
mod resume;
mod scanner;
mod source;
mod tags;
mod text;
mod vector;
mod wide;

pub(crate) use input::window::Passed;
pub(crate) use replay::{
    Edition, Markup, OpenElements, SpareAttributes, Surroundings, Tag, attribute_values,
};
pub(crate) use resume::{ByteForm, SourceState};
pub use source::XmlSource;
pub(crate) use vector::{Baseline, VectorLoop, Vectors, with_widest_vectors};

const HTML_PAGE: &str = "this looks like an HTML page, not XML; is it a server's error page?";

/// What is wrong, and at which byte of the text in hand.
#[derive(Debug)]
struct Flaw {
    at: usize,
    error: crate::error::Error,
}

impl Flaw {
    #[cold]
    fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, error: crate::error::Error::not_well_formed(message) }
    }
}

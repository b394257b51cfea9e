//! Bytes to events: a conforming XML processor with namespaces. It reads DTDs, and leaves validating
//! against them to the validator.
//!
//! Start at [`XmlSource`], which is a `Scanner` and a reader. The scanner takes each token from the
//! `input`, either on the `plain` path, which states every rule of XML, or in the `lane`, a
//! shortcut for tokens that are known to be well-formed. `replay` and `holes` serve the validator's
//! matcher, and `resume` the jobs that run on several threads.

mod attributes;
mod current;
pub(crate) mod doctype;
mod elements;
pub(crate) mod holes;
mod input;
mod lane;
mod learnt;
mod names;
mod plain;
mod references;
mod replay;
mod restart;
mod resume;
mod scanner;
mod source;
mod vector;

pub use doctype::DtdLoader;
pub(crate) use input::{ByteForm, Passed, names_utf8};
pub(crate) use learnt::LearntSource;
pub(crate) use plain::{Supply, Token};
pub(crate) use replay::{Generation, SpareAttributes, Surroundings, Tag, attribute_values};
pub(crate) use resume::SourceState;
pub use source::XmlSource;
pub(crate) use vector::{Baseline, VectorLoop, Vectors, prefetch, with_widest_vectors};

const HTML_PAGE: &str = "this looks like an HTML page, not XML; is it a server's error page?";

/// Text, comments and processing instructions are cut into pieces of about this many bytes.
const PIECE_LENGTH: usize = 256 << 10;

/// Stands for a position in the window once its place has been worked out and stored.
const PLACED: usize = usize::MAX;

/// An error at a byte of some text, before its line and column are worked out.
#[derive(Debug)]
struct ErrorAt {
    at: usize,
    error: crate::error::Error,
}

impl ErrorAt {
    #[cold]
    fn malformed(at: usize, message: impl Into<String>) -> Self {
        Self { at, error: crate::error::Error::not_well_formed(message) }
    }

    /// The same error, counted in a larger text in which its own begins at `start`.
    fn within(self, start: usize) -> Self {
        Self { at: start + self.at, ..self }
    }
}

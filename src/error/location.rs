//! Places in a document.

use std::fmt;

/// A place in a document. Places order by offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Location {
    /// Bytes of input before this place, in the input's own encoding.
    pub offset: u64,
    /// The line, from 1. LF, CR and CRLF each end a line.
    pub line: u64,
    /// The column, from 1, in characters.
    pub column: u64,
}

impl Location {
    /// The first character of a document.
    pub const START: Self = Self { offset: 0, line: 1, column: 1 };

    /// A place, for providers written outside this crate.
    pub const fn new(offset: u64, line: u64, column: u64) -> Self {
        Self { offset, line, column }
    }
}

impl Default for Location {
    fn default() -> Self {
        Self::START
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

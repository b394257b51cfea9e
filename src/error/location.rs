//! Places in a document.

use std::fmt;

/// A place in a document. Places order by offset.
///
/// In an external DTD or entity, the line and column are those in its own file, and the offset is
/// where the document refers to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Location {
    /// Bytes of input before this place, in the input's own encoding.
    pub offset: u64,
    /// The line, from 1. LF, CR and CRLF each end a line.
    pub line: u64,
    /// The column, from 1, in characters.
    pub column: u64,
    /// The source's number for the external entity in which it lies, or 0.
    pub(crate) file: u32,
}

impl Location {
    /// The first character of a document.
    pub const START: Self = Self::new(0, 1, 1);

    /// A place, for providers written outside this crate.
    pub const fn new(offset: u64, line: u64, column: u64) -> Self {
        Self { offset, line, column, file: 0 }
    }
}

impl Location {
    /// The place that is `relative` to this one, as if this were the start.
    pub(crate) fn followed_by(self, relative: Self) -> Self {
        let column = if relative.line == 1 { self.column + relative.column - 1 } else { relative.column };
        Self { offset: self.offset + relative.offset, line: self.line + relative.line - 1, column, ..self }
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

//! What inputs and outputs share: the name `-`, and errors that say what failed.

use std::io::{self, Read};
use std::path::Path;

/// The file name that stands for standard input or output.
pub const STANDARD: &str = "-";

pub type Reader = Box<dyn Read + Send>;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == STANDARD
}

pub fn explained(failure: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{failure}: {error}"))
}

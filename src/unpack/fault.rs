//! What can be wrong with compressed data or an archive.

use std::borrow::Cow;
use std::io;

use super::buffer::Buffer;
use crate::error::{ErrorKind, refusal};

#[derive(Debug)]
pub enum Fault {
    Read(io::Error),
    CutShort,
    Corrupt(Cow<'static, str>),
    /// Something that we do not have.
    Needs(String),
    /// The window is past the budget.
    Window,
}

impl Fault {
    pub const TRAILING_DATA: Self = Self::corrupt("something else follows its end");

    pub const fn corrupt(why: &'static str) -> Self {
        Self::Corrupt(Cow::Borrowed(why))
    }

    pub fn explain(self, format: &str) -> io::Error {
        let damage =
            |state| io::Error::new(io::ErrorKind::InvalidData, format!("the {format} data is {state}"));
        match self {
            Self::Read(error) => error,
            Self::CutShort => damage("cut short".to_owned()),
            Self::Corrupt(why) => damage(format!("corrupt ({why})")),
            Self::Needs(what) => refusal(ErrorKind::Unsupported, format!("the {format} data needs {what}")),
            Self::Window => Self::Needs("a larger window".to_owned()).explain(format),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Read(error)
    }
}

/// Waits for `count` unread bytes, without which the archive is incomplete.
pub fn require(input: &mut Buffer, count: usize) -> Result<(), Fault> {
    if input.wait_for(count)? { Ok(()) } else { Err(Fault::CutShort) }
}

/// Passes over `count` bytes, without which the archive is incomplete.
pub fn pass_over(input: &mut Buffer, count: u64) -> Result<(), Fault> {
    if input.skip(count)? == 0 { Ok(()) } else { Err(Fault::CutShort) }
}

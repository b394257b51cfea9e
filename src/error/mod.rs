//! Places, violations, errors and limits: everything a report is made of.

mod assertion;
mod excerpt;
mod fatal;
mod fault;
mod limits;
mod location;
mod spelling;
mod violation;
mod wording;

pub use assertion::Assertion;
pub(crate) use assertion::{Labels, Note, NoteHead, RuleHead, Statement};
pub(crate) use excerpt::Excerpt;
#[cfg(feature = "unpack")]
pub(crate) use fatal::refusal;
pub(crate) use fatal::repeat_io;
pub use fatal::{Error, ErrorKind};
pub use fault::{SchemaError, SchemaFault, Severity};
pub use limits::{Limit, Limits};
pub use location::Location;
pub(crate) use spelling::{SpellingIndex, nearest};
pub use violation::{Rule, Violation};
pub(crate) use wording::{LONGEST_LIST, Wording, join, one_of, quote, shorten, write_one_of, write_quoted};

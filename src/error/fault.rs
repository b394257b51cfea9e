//! What can be wrong with a schema: single faults, and the error that lists them.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::{Error, Limit, Location};

/// Whether a fault makes a schema unusable, or a violation a document invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// It does not.
    Warning,
    /// It does.
    Error,
}

/// One thing wrong with a schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaFault {
    pub(crate) severity: Severity,
    pub(crate) code: Cow<'static, str>,
    pub(crate) message: String,
    pub(crate) file: Arc<str>,
    pub(crate) location: Option<Location>,
    pub(crate) limit: Option<Limit>,
}

impl SchemaFault {
    /// The fault of a document that could not be read to its end.
    pub(crate) fn unreadable(file: &str, error: &Error) -> Self {
        Self {
            severity: Severity::Error,
            code: error.code().into(),
            message: error.message_without_encoding().to_owned(),
            file: error.file().unwrap_or(file).into(),
            location: error.location(),
            limit: error.kind().limit(),
        }
    }

    /// Whether the schema can be used in spite of the fault.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The name of the broken rule in the specification, such as `src-resolve`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What is wrong, in plain words.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The schema document's name.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The place in the schema document, unless the fault concerns all of it.
    pub fn location(&self) -> Option<Location> {
        self.location
    }

    /// The limit that was exceeded, if that is the fault.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }
}

impl fmt::Display for SchemaFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.location {
            Some(location) => write!(f, "{}:{location}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

/// A schema cannot be used. Displays its faults, one a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .faults.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
pub struct SchemaError {
    pub(crate) faults: Vec<SchemaFault>,
}

impl SchemaError {
    /// Every fault that was found, warnings included. At least one is an error.
    pub fn faults(&self) -> &[SchemaFault] {
        &self.faults
    }
}

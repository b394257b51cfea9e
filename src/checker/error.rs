//! The error of a checker's own methods, which check values and trees without a stream.

use std::borrow::Cow;

use crate::error::{Error, Limit, Violation};

/// Why a checker refused a value, a tree or a change to one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct CheckError {
    pub(super) code: Cow<'static, str>,
    pub(super) message: String,
    pub(super) limit: Option<Limit>,
}

impl CheckError {
    pub(super) fn new(code: &'static str, message: String) -> Self {
        Self { code: code.into(), message, limit: None }
    }

    /// XMLCheck's name for the failure, such as `MissingChildError`, or the checker's own `error`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The limit that was exceeded, if there is no verdict for that reason.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }
}

impl From<Violation> for CheckError {
    fn from(violation: Violation) -> Self {
        Self {
            code: violation.code,
            message: format!("{} (at {})", violation.message, violation.path),
            limit: None,
        }
    }
}

impl From<Error> for CheckError {
    fn from(error: Error) -> Self {
        Self { code: error.code().into(), message: error.message().to_owned(), limit: error.kind().limit() }
    }
}

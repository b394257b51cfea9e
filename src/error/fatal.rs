//! The errors that end a stream, as against violations, after which it goes on.

use std::sync::Arc;
use std::{fmt, io};

use super::{Excerpt, Limit, Limits, Location};

/// Something that ends the stream. A breach of the schema does not: it is a
/// [`Violation`](crate::Violation).
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

/// Why a stream ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input, or a temporary file, could not be read or written.
    Io,
    /// The input is not well-formed XML.
    NotWellFormed,
    /// A limit was exceeded, so there is no verdict.
    Limit(Limit),
    /// The caller asked for something impossible, such as the string value of an end tag.
    Usage,
    /// The input is in an encoding, or is a kind of archive, that is not read, or is beyond a
    /// caller's quick-xml reader, so there is no verdict.
    Unsupported,
    /// The document needs an external DTD or entity that was not read, so there is no verdict.
    UnreadEntity,
    /// The document needs a schema that was offered but is ambiguous or faulty, so there is no verdict.
    UnusableSchema,
}

impl ErrorKind {
    pub(crate) fn limit(self) -> Option<Limit> {
        if let Self::Limit(limit) = self { Some(limit) } else { None }
    }
}

#[derive(Debug, thiserror::Error)]
struct Details {
    kind: ErrorKind,
    message: String,
    location: Option<Location>,
    file: Option<Arc<str>>,
    excerpt: Option<Excerpt>,
    /// Not the error's `source`, because the message says it already.
    cause: Option<io::Error>,
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file}:")?;
        }
        match self.location {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl Error {
    /// An error of any kind, for providers and filters written outside this crate.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            location: None,
            file: None,
            excerpt: None,
            cause: None,
        }))
    }

    /// Places the error, unless it has a place already.
    #[must_use]
    pub fn at(mut self, location: Location) -> Self {
        self.0.location.get_or_insert(location);
        self
    }

    /// Why the stream ended.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// A short, stable name for reports: `io`, `not-well-formed`, `limit`, `usage`,
    /// `unsupported`, `unread-entity` or `unusable-schema`.
    pub fn code(&self) -> &'static str {
        match self.0.kind {
            ErrorKind::Io => "io",
            ErrorKind::NotWellFormed => "not-well-formed",
            ErrorKind::Limit(_) => "limit",
            ErrorKind::Usage => "usage",
            ErrorKind::Unsupported => "unsupported",
            ErrorKind::UnreadEntity => "unread-entity",
            ErrorKind::UnusableSchema => "unusable-schema",
        }
    }

    /// The cause in plain words, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where in the document the stream ended, if it ended in one.
    pub fn location(&self) -> Option<Location> {
        self.0.location
    }

    /// The external DTD or entity in which that place lies, unless it lies in the document itself.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// Says in which external entity its place lies. The document's encoding has no bearing on one.
    pub(crate) fn in_file(mut self, file: Arc<str>) -> Self {
        let length = self.message_without_encoding().len();
        self.0.message.truncate(length);
        self.0.file = Some(file);
        self
    }

    /// A message may end by advising `Config::with_encoding`, which applies to documents alone.
    pub(super) fn message_without_encoding(&self) -> &str {
        let message = self.message();
        let advice = message.rfind(" Config::with_encoding").and_then(|at| message[..=at].rfind([',', ';']));
        &message[..advice.unwrap_or(message.len())]
    }

    pub(crate) fn moved_to(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// The offending line, as for [`Violation::excerpt`](crate::Violation::excerpt).
    pub fn excerpt(&self) -> Option<(&str, usize)> {
        self.0.excerpt.as_ref().map(Excerpt::parts)
    }

    pub(super) fn own_excerpt(&self) -> Option<&Excerpt> {
        self.0.excerpt.as_ref()
    }

    /// Ends the message with what the caller could do about it.
    pub(crate) fn with_advice(mut self, advice: &str) -> Self {
        self.0.message.extend(["; ", advice]);
        self
    }

    pub(crate) fn with_excerpt(mut self, excerpt: Option<Excerpt>) -> Self {
        self.0.excerpt = excerpt;
        self
    }

    /// The operating system's error behind an [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_ref()
    }

    #[cold]
    pub(crate) fn not_well_formed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotWellFormed, message)
    }

    #[cold]
    pub(crate) fn limit(limit: Limit, limits: &Limits) -> Self {
        Self::new(ErrorKind::Limit(limit), limits.refusal(limit))
    }

    /// `doing` completes "cannot …", as in "write a temporary file".
    #[cold]
    pub(crate) fn io(doing: &str, cause: io::Error) -> Self {
        let is_refusal = Refusal::within(&cause).is_some();
        let mut error = Self::from(cause);
        if !is_refusal {
            error.0.message = format!("cannot {doing}: {}", error.0.message);
        }
        error
    }

    /// The same error again, for callers that go on pulling after a failure.
    pub(crate) fn repeat(&self) -> Self {
        let Details { kind, message, location, file, excerpt, cause } = &*self.0;
        let cause = cause.as_ref().map(|cause| cause.kind().into());
        Self(Box::new(Details {
            kind: *kind,
            message: message.clone(),
            location: *location,
            file: file.clone(),
            excerpt: excerpt.clone(),
            cause,
        }))
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        if let Some(Refusal { kind, message }) = Refusal::within(&cause) {
            return Self::new(*kind, message);
        }
        let mut error = Self::new(ErrorKind::Io, cause.to_string());
        error.0.cause = Some(cause);
        error
    }
}

/// What one of our own readers puts into a failed read, so that a limit or a kind of archive is not
/// taken for a failure of the input.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
struct Refusal {
    kind: ErrorKind,
    message: String,
}

impl Refusal {
    fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

/// A failed read that becomes an [`Error`] of this kind.
#[cfg(feature = "unpack")]
pub(crate) fn refusal(kind: ErrorKind, message: String) -> io::Error {
    io::Error::other(Refusal { kind, message })
}

/// Takes `error`, and leaves the like of it: a failure that is met twice must not turn into the end of the input.
pub(crate) fn repeat_io(error: &mut io::Error) -> io::Error {
    let again = match Refusal::within(error) {
        Some(refusal) => io::Error::other(refusal.clone()),
        None => io::Error::new(error.kind(), error.to_string()),
    };
    std::mem::replace(error, again)
}

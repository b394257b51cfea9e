//! A breach of the schema, and the rule that it breaks.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::{Assertion, Error, Excerpt, Location, Severity};

/// One breach of the schema. Validation goes on after it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{location}: {message} (at {path})", .file.as_ref().map_or_else(String::new, |file| format!("{file}:")))]
pub struct Violation {
    pub(crate) code: Cow<'static, str>,
    pub(crate) message: String,
    pub(crate) location: Location,
    pub(crate) file: Option<Arc<str>>,
    pub(crate) path: String,
    pub(crate) rule: Option<Rule>,
    pub(crate) help: Option<Arc<str>>,
    pub(crate) excerpt: Option<Excerpt>,
    pub(crate) record: Option<u64>,
    pub(crate) record_key: Option<String>,
    pub(crate) is_late: bool,
    pub(crate) assertion: Option<Box<Assertion>>,
}

impl Violation {
    /// A breach of a rule of your own, for a filter to give in
    /// [`filter_take_violation`](crate::PullFilter::filter_take_violation).
    pub fn new(
        code: impl Into<Cow<'static, str>>,
        message: impl Into<String>,
        location: Location,
        path: impl Into<String>,
    ) -> Self {
        Self {
            code: code.into(),
            message: message.into(),
            location,
            file: None,
            path: path.into(),
            rule: None,
            help: None,
            excerpt: None,
            record: None,
            record_key: None,
            is_late: false,
            assertion: None,
        }
    }

    /// The error of a record that is salvaged, after which the stream goes on.
    pub(crate) fn of_error(error: &Error, path: String) -> Self {
        let violation = Self::new(error.code(), error.message(), error.location().unwrap_or_default(), path);
        Self { excerpt: error.own_excerpt().cloned(), file: error.file().map(Into::into), ..violation }
    }

    /// The name of the broken rule in the specification, such as `cvc-pattern-valid`. For a
    /// Schematron assertion it is its `id`, or else `sch-assert` or `sch-report`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What was found and what was expected, in plain words. It is empty only under
    /// [`Config::with_messages_per_rule`](crate::Config::with_messages_per_rule).
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The `<` of the offending element's start tag, or of its end tag if children are missing.
    pub fn location(&self) -> Location {
        self.location
    }

    /// The external DTD or entity in which that place lies, unless it lies in the document itself.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The offending element, such as `/orders/order[1873]/line[2]/quantity`. A step has an index
    /// where the element may repeat or did.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Where the schema states the rule, if it comes from a schema document.
    pub fn rule(&self) -> Option<&Rule> {
        self.rule.as_ref()
    }

    /// The Schematron assertion that has fired, if it is one.
    pub fn assertion(&self) -> Option<&Assertion> {
        self.assertion.as_deref()
    }

    /// A warning leaves its record and its document valid. Only Schematron rules give any, and only
    /// under [`Config::with_warnings`](crate::Config::with_warnings).
    #[inline]
    pub fn severity(&self) -> Severity {
        self.assertion.as_ref().map_or(Severity::Error, |assertion| assertion.severity)
    }

    /// The offset that decides its record.
    #[inline]
    pub(crate) fn origin_offset(&self) -> u64 {
        self.assertion.as_ref().map_or(self.location.offset, |assertion| assertion.context_offset)
    }

    /// The schema author's help text for the offending element or attribute, or an assertion's diagnostics.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// From a job that counts records, the number of the record that this makes bad, from 1.
    pub fn record(&self) -> Option<u64> {
        self.record
    }

    /// That record's key or ID, or else its `id` attribute. Absent when values are masked.
    pub fn record_key(&self) -> Option<&str> {
        self.record_key.as_deref()
    }

    /// Whether it came to light only after records at or beyond its place had been dealt with, as
    /// a dangling reference does. It has made no record bad.
    pub fn is_late(&self) -> bool {
        self.is_late
    }

    /// The offending line, cut to size and not escaped, and how many of its characters come before
    /// the place. It needs [`Config::with_excerpts`](crate::Config::with_excerpts), and is absent
    /// when the place lies far back in the input.
    pub fn excerpt(&self) -> Option<(&str, usize)> {
        self.excerpt.as_ref().map(Excerpt::parts)
    }
}

/// The line of a schema document that states a rule. Displays as `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub(crate) file: Arc<str>,
    pub(crate) line: u64,
}

impl Rule {
    /// The schema document's name.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

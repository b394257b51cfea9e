//! A document's violations as an iterator.

use std::fmt;
use std::io::Read;
use std::iter::FusedIterator;

use crate::error::{Error, ErrorKind, Violation};
use crate::pull::{Config, Event, PullFilter, PullProvider};
use crate::schema::Schema;
use crate::validate::{Reach, Validator};
use crate::xml::XmlSource;

/// The violations of a document, found as they are asked for. Dropping the iterator stops the
/// reading. The document is valid if the iterator ends without giving anything; an [`Error`] is
/// always the last item.
#[must_use = "nothing is validated until the iterator is consumed"]
pub struct Violations<'s, R> {
    validator: Validator<'s, XmlSource<R>>,
    failure: Option<Error>,
    is_over: bool,
}

impl Schema {
    /// Validates a document with the default settings.
    ///
    /// ```
    /// use xcheck_stream::Schema;
    ///
    /// let schema = Schema::from_text(
    ///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="int"/></schema>"#,
    /// )?;
    /// assert!(schema.validate("<n>7</n>".as_bytes()).next().is_none());
    /// for violation in schema.validate("<n>seven</n>".as_bytes()) {
    ///     assert_eq!(violation?.path(), "/n");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn validate<R: Read>(&self, reader: R) -> Violations<'_, R> {
        self.validate_with(reader, &Config::default())
    }

    /// Whether a document is well-formed and valid. The reading stops at the first fault. An error
    /// means that there is no verdict, as when the input cannot be read or is past a limit.
    ///
    /// ```
    /// use xcheck_stream::Schema;
    ///
    /// let schema: Schema = r#"<xcheck name="r"><int name="n"/></xcheck>"#.parse()?;
    /// assert!(schema.is_valid("<r><n>7</n></r>".as_bytes())?);
    /// assert!(!schema.is_valid("<r><n>seven</n></r>".as_bytes())?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_valid(&self, reader: impl Read) -> Result<bool, Error> {
        match self.validate(reader).next() {
            Some(Err(error)) if error.kind() != ErrorKind::NotWellFormed => Err(error),
            fault => Ok(fault.is_none()),
        }
    }

    /// Validates a document with these settings.
    pub fn validate_with<R: Read>(&self, reader: R, config: &Config) -> Violations<'_, R> {
        let validator = Validator::for_verdict(self, XmlSource::with_config(reader, config.clone()));
        Violations { validator, failure: None, is_over: false }
    }
}

impl<R: Read> Violations<'_, R> {
    /// How many bytes have been taken from the reader.
    pub fn bytes_read(&self) -> u64 {
        self.validator.upstream().bytes_read()
    }
}

impl<R: Read> Iterator for Violations<'_, R> {
    type Item = Result<Violation, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(mut violation) = self.validator.take_violation() {
                if self.validator.config().shows_excerpts() {
                    violation.excerpt = self.validator.upstream_mut().excerpt(violation.location, |_| false);
                }
                return Some(Ok(violation));
            }
            if self.is_over {
                return self.failure.take().map(Err);
            }
            let reported = self.validator.reported();
            while !self.is_over && self.validator.reported() == reported {
                match self.validator.advance(Reach::to_depth(1), &mut |_| {}) {
                    Ok(event) => self.is_over = event == Event::EndOfInput,
                    Err(error) => (self.failure, self.is_over) = (Some(error), true),
                }
            }
        }
    }
}

impl<R: Read> FusedIterator for Violations<'_, R> {}

impl<R> fmt::Debug for Violations<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Violations").field("is_over", &self.is_over).finish_non_exhaustive()
    }
}

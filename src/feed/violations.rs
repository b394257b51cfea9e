//! A document's violations as an iterator.

use std::io::Read;

use crate::error::{Error, ErrorKind, Violation};
use crate::pull::{Config, Event, Mode, PullProvider};
use crate::schema::Schema;
use crate::xml::XmlSource;

/// The violations of one document.
pub struct Violations<R>(XmlSource<R>);

impl Schema {
    /// Validates a document.
    pub fn validate<R: Read>(&self, reader: R) -> Violations<R> {
        self.validate_with(reader, &Config::default())
    }

    /// Validates a document with these settings.
    pub fn validate_with<R: Read>(&self, reader: R, config: &Config) -> Violations<R> {
        Violations(XmlSource::with_config(reader, config.clone()))
    }
}

impl<R: Read> Violations<R> {
    /// The bytes read so far.
    pub fn bytes_read(&self) -> u64 {
        self.0.bytes_read()
    }
}

impl<R: Read> Iterator for Violations<R> {
    type Item = Result<Violation, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.0.config().mode != Mode::Skip || self.0.config().root.is_some() {
            return Some(Err(Error::new(ErrorKind::Usage, "only well-formedness can be checked")));
        }
        loop {
            match self.0.next() {
                Ok(Event::EndOfInput) => return None,
                Ok(_) => {}
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

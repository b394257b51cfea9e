//! A feed's records as an iterator.

use std::fmt;
use std::io::Read;
use std::iter::FusedIterator;

use super::selector::{Selector, id_attribute, no_such_record};
use crate::error::{Error, ErrorKind, Violation};
use crate::pull::{Config, Event, PullProvider};
use crate::schema::Schema;
use crate::tree::Element;
use crate::validate::Validator;
use crate::xml::XmlSource;

/// One record of a feed, with the schema's defaults filled in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    number: u64,
    key: Option<String>,
    xml: String,
    element: Element,
    violations: Vec<Violation>,
}

impl Record {
    /// Which record of its document this is, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Its key or ID, or else its `id` attribute.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// Whether nothing was wrong with it by its end. A dangling reference shows only later.
    pub fn is_valid(&self) -> bool {
        self.violations.is_empty()
    }

    /// What is wrong with it.
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// The record as a document of its own, with all namespace declarations that were in scope.
    pub fn xml(&self) -> &str {
        &self.xml
    }

    /// The record as a tree.
    pub fn element(&self) -> &Element {
        &self.element
    }

    /// The record as a tree, to keep or edit.
    pub fn into_element(self) -> Element {
        self.element
    }
}

/// An item of [`Records`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeedItem {
    /// A record, valid or not.
    Record(Record),
    /// A violation in the envelope, or one that was found after its record had been handed out.
    Violation(Violation),
}

/// The records of a feed, read as they are asked for. Only one is in memory at a time. An
/// [`Error`] is always the last item.
#[must_use = "nothing is validated until the iterator is consumed"]
pub struct Records<'s, R> {
    validator: Validator<'s, XmlSource<R>>,
    selector: Option<Selector>,
    unmatched: Option<String>,
    count: u64,
    /// Where the last record ended.
    settled: u64,
    /// Found while a record was read, but not about it.
    strays: Vec<Violation>,
    failure: Option<Error>,
}

impl Schema {
    /// The records of a feed: the root's children, unless others are [named](Records::named).
    ///
    /// ```
    /// use xcheck_stream::{FeedItem, Schema};
    ///
    /// let schema = Schema::from_text(
    ///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="list"><complexType><sequence>
    ///          <element name="n" type="int" maxOccurs="unbounded"/>
    ///        </sequence></complexType></element></schema>"#,
    /// )?;
    /// let mut good = Vec::new();
    /// for item in schema.records("<list><n>1</n><n>two</n></list>".as_bytes()) {
    ///     match item? {
    ///         FeedItem::Record(record) if record.is_valid() => good.push(record.xml().to_owned()),
    ///         FeedItem::Record(record) => eprintln!("skipped record {}", record.number()),
    ///         FeedItem::Violation(violation) => return Err(violation.into()),
    ///         _ => {}
    ///     }
    /// }
    /// assert_eq!(good, ["<n>1</n>"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn records<R: Read>(&self, reader: R) -> Records<'_, R> {
        self.records_with(reader, &Config::default())
    }

    /// The records of a feed, under these settings.
    pub fn records_with<R: Read>(&self, reader: R, config: &Config) -> Records<'_, R> {
        let source = XmlSource::with_config(reader, config.clone().with_type_annotations(false));
        let (validator, selector) = (Validator::new(self, source), Selector::new(None).ok());
        Records {
            validator,
            selector,
            unmatched: None,
            count: 0,
            settled: 0,
            strays: Vec::new(),
            failure: None,
        }
    }
}

impl<R: Read> Records<'_, R> {
    /// Names the records, as [`Feed::record`](crate::Feed::record) does. It is an error to do so
    /// after the first item has been taken.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        let name = name.into();
        let selector = match self.validator.current() {
            Event::StartOfInput => Selector::new(Some(&name)),
            _ => Err(Error::new(ErrorKind::Usage, "records must be named before any is read")),
        };
        (self.selector, self.failure) =
            selector.map_or_else(|error| (None, Some(error)), |selector| (Some(selector), None));
        Self { unmatched: Some(name), ..self }
    }

    /// Pulls one event, or a whole record if one starts.
    fn advance(&mut self) -> Result<Option<Record>, Error> {
        self.validator.identity_mut().watch_keys();
        match self.validator.next()? {
            Event::StartElement => {
                let depth = self.validator.structure().depth();
                if self
                    .selector
                    .as_mut()
                    .zip(self.validator.name())
                    .is_some_and(|(selector, name)| selector.selects(name, depth))
                {
                    return self.read_record().map(Some);
                }
            }
            Event::StartDocument => self.count = 0,
            Event::EndOfInput => {
                self.selector = None;
                return self.unmatched.take().map_or(Ok(None), |name| Err(no_such_record(&name)));
            }
            _ => {}
        }
        Ok(None)
    }

    fn read_record(&mut self) -> Result<Record, Error> {
        let element = Element::read(&mut self.validator)?;
        (self.count, self.unmatched) = (self.count + 1, None);
        let key = self
            .validator
            .identity()
            .record_key()
            .or_else(|| id_attribute(element.attributes()).map(str::to_owned));
        let mut violations = Vec::new();
        while let Some(mut violation) = self.validator.take_violation() {
            if violation.location.offset < element.location().offset {
                self.strays.insert(0, violation);
                continue;
            }
            violation.record = Some(self.count);
            violation.record_key = key.clone().filter(|_| !self.validator.config().wording.masked);
            violations.push(violation);
        }
        self.settled = self.validator.location().offset;
        Ok(Record { number: self.count, key, xml: element.to_xml()?, element, violations })
    }
}

impl<R: Read> Iterator for Records<'_, R> {
    type Item = Result<FeedItem, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(mut violation) = self.strays.pop().or_else(|| self.validator.take_violation()) {
                violation.is_late = self.count > 0 && violation.location.offset <= self.settled;
                return Some(Ok(FeedItem::Violation(violation)));
            }
            if self.selector.is_none() {
                return self.failure.take().map(Err);
            }
            match self.advance() {
                Ok(Some(record)) => return Some(Ok(FeedItem::Record(record))),
                Ok(None) => {}
                Err(error) => (self.selector, self.failure) = (None, Some(error)),
            }
        }
    }
}

impl<R: Read> FusedIterator for Records<'_, R> {}

impl<R> fmt::Debug for Records<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Records").field("count", &self.count).finish_non_exhaustive()
    }
}

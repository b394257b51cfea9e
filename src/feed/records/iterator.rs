//! A feed's records as an iterator.

use std::collections::VecDeque;
use std::fmt;
use std::io::Read;
use std::iter::FusedIterator;

use super::attribution::Attribution;
use super::undecided::{Undecided, Waiting};
use crate::error::{Error, ErrorKind, Limit, Severity, Violation, shorten};
use crate::pull::{Config, Event, PullFilter, PullProvider};
use crate::schema::Schema;
use crate::tree::Element;
use crate::validate::{LongLines, Selector, Validator};
use crate::xml::XmlSource;

/// One record of a feed, with the schema's defaults filled in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    number: u64,
    key: Option<String>,
    xml: String,
    json: Option<String>,
    element: Element,
    violations: Vec<Violation>,
    is_checked: bool,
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

    /// Whether it was checked, and nothing was wrong with it by its end. A dangling reference shows
    /// only later.
    pub fn is_valid(&self) -> bool {
        self.is_checked && self.violations.iter().all(|violation| violation.severity() == Severity::Warning)
    }

    /// False if a violation above it, such as a misspelt wrapper, kept it from being checked as the
    /// schema means. It is then not valid, even without violations of its own: the cause is an
    /// earlier item. Also false if the stream failed before its Schematron rules were decided.
    pub fn is_checked(&self) -> bool {
        self.is_checked
    }

    /// What is wrong with it, and its [warnings](Config::with_warnings).
    pub fn violations(&self) -> &[Violation] {
        &self.violations
    }

    /// The record as a document of its own, with all namespace declarations that were in scope.
    pub fn xml(&self) -> &str {
        &self.xml
    }

    /// The record as one JSON object, in the form of [`Feed::jsonl`](crate::Feed::jsonl). `None` if
    /// it is not [valid](Self::is_valid), or its JSON is longer than [`Limit::ValueLength`].
    ///
    /// ```
    /// use xcheck_stream::{FeedItem, Schema};
    ///
    /// let schema: Schema = r#"<xcheck name="r"><int name="n" max_occurs="INF"/></xcheck>"#.parse()?;
    /// let Some(Ok(FeedItem::Record(record))) = schema.records("<r><n>007</n></r>".as_bytes()).next() else {
    ///     panic!("there is one record");
    /// };
    /// assert_eq!(record.json(), Some(r##"{"#text":7}"##));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn json(&self) -> Option<&str> {
        self.json.as_deref()
    }

    /// Reads the record's [JSON](Self::json) into any type of that shape. It is an error of the kind
    /// [`Usage`](ErrorKind::Usage) if the record has none, or the type does not fit.
    #[cfg(feature = "serde")]
    pub fn deserialize<'a, T: serde::Deserialize<'a>>(&'a self) -> Result<T, Error> {
        let outcome = match self.json() {
            Some(json) => {
                serde_json::from_str(json).map_err(|error| format!("does not fit the type: {error}"))
            }
            None if self.is_valid() => Err("is too long as JSON; raise Limit::ValueLength".to_owned()),
            None => Err("is not valid, so it has no typed values".to_owned()),
        };
        outcome.map_err(|reason| {
            Error::new(ErrorKind::Usage, format!("record {} {reason}", self.number))
                .at(self.element.location())
        })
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

/// The records of a feed, read as they are asked for. Only one is in memory at a time, unless a
/// Schematron rule makes them wait for later input. An [`Error`] is always the last item.
#[must_use = "nothing is validated until the iterator is consumed"]
pub struct Records<'s, R> {
    validator: Validator<'s, XmlSource<R>>,
    records: Attribution,
    /// Found while a record was read, but not about it.
    others: VecDeque<Violation>,
    undecided: Undecided<Record>,
    has_ended: bool,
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
        let mut validator = Validator::new(self, source);
        validator.write_json(Selector::default(), LongLines::Drop);
        Records {
            validator,
            records: Attribution::new(Selector::default()),
            others: VecDeque::new(),
            undecided: Undecided::default(),
            has_ended: false,
            failure: None,
        }
    }
}

impl<R: Read> Records<'_, R> {
    /// Names the records, as [`Feed::record`](crate::Feed::record) does. It is an error to do so
    /// after the first item has been taken.
    pub fn named(self, name: impl Into<String>) -> Self {
        self.named_any_of([name])
    }

    /// The same for records of several names, as in [`Feed::records`](crate::Feed::records).
    pub fn named_any_of(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        let selector = match self.validator.current() {
            Event::StartOfInput => Selector::new(&Vec::from_iter(names.into_iter().map(Into::into))),
            _ => Err(Error::new(ErrorKind::Usage, "records must be named before any is read")),
        };
        let select = |selector: Selector| {
            self.validator.write_json(selector.clone(), LongLines::Drop);
            self.records = Attribution::new(selector);
        };
        self.failure = selector.map(select).err();
        Self { has_ended: self.failure.is_some(), ..self }
    }

    /// Pulls one event, or a whole record if one starts.
    fn advance(&mut self) -> Result<Option<Record>, Error> {
        self.validator.watch_keys();
        let event = self.validator.next()?;
        if self.records.before_violations(event, &self.validator) {
            return self.read_record();
        }
        match event {
            Event::EndElement => _ = self.records.end_element(&mut self.validator),
            Event::EndDocument => {
                let next_start = self.validator.upstream().start_offset();
                self.records.end_document(self.validator.structure().model(), next_start);
            }
            Event::EndOfInput => {
                self.has_ended = true;
                self.records.check_name()?;
            }
            _ => {}
        }
        Ok(None)
    }

    /// Gives it, unless it has rules, which may have to wait.
    fn read_record(&mut self) -> Result<Option<Record>, Error> {
        let element = Element::read(&mut self.validator).map_err(|error| match error.kind() {
            ErrorKind::Limit(Limit::ValueLength) => self.records.advise(error),
            _ => error,
        })?;
        self.undecided.apply_rules(&mut self.validator)?;
        let (number, key) = (self.records.number(), self.records.key(&self.validator));
        let mut violations = Vec::new();
        while let Some(violation) = self.take_violation() {
            if violation.record.is_some() {
                violations.push(violation)
            } else {
                self.others.push_back(violation)
            }
        }
        let ended = self.records.end_element(&mut self.validator).map(|(record, _)| record);
        let record = ended.or_else(|| self.records.close_record(&mut self.validator));
        let is_checked = record.is_some_and(|record| record.is_checked);
        let mut line = std::mem::take(self.validator.json_lines());
        let json = line.pop().and_then(|_line_feed| String::from_utf8(line).ok());
        let span = match record {
            Some(record) if record.depth > 1 => record.start..self.validator.upstream_mut().end_offset(),
            _ => record.map_or(0, |record| record.start)..u64::MAX,
        };
        let record = Record { number, key, xml: element.to_xml()?, json, element, violations, is_checked };
        if !self.validator.has_rules() {
            return Ok(Some(record));
        }
        self.undecided.push(span, record.element.location(), record);
        self.undecided.check_held(self.validator.upstream().start_offset(), &self.validator).map(|()| None)
    }

    fn take_violation(&mut self) -> Option<Violation> {
        let mut violation = self.validator.take_violation()?;
        while let Some(Waiting { record, .. }) = self.undecided.find(&violation) {
            violation.record = Some(record.number);
            violation.record_key = record
                .key
                .as_deref()
                .filter(|_| !self.validator.config().wording.masked)
                .map(|key| shorten(key).into_owned());
            record.json.take_if(|_| violation.severity() == Severity::Error);
            record.violations.push(violation);
            violation = self.validator.take_violation()?;
        }
        self.records.attribute(&mut violation);
        violation.record_key = violation.record.and_then(|_| self.records.shown_key(&self.validator));
        Some(violation)
    }
}

impl<R: Read> Iterator for Records<'_, R> {
    type Item = Result<FeedItem, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(violation) = self.others.pop_front().or_else(|| self.take_violation()) {
                return Some(Ok(FeedItem::Violation(violation)));
            }
            if let Some(Waiting { record, .. }) = self.undecided.pop(&self.validator) {
                return Some(Ok(FeedItem::Record(record)));
            }
            if self.has_ended {
                if let Some(Waiting { record, .. }) = self.undecided.abandon() {
                    return Some(Ok(FeedItem::Record(Record { is_checked: false, json: None, ..record })));
                }
                return self.failure.take().map(Err);
            }
            match self.advance() {
                Ok(Some(record)) => return Some(Ok(FeedItem::Record(record))),
                Ok(None) => {}
                Err(error) => (self.has_ended, self.failure) = (true, Some(error)),
            }
        }
    }
}

impl<R: Read> FusedIterator for Records<'_, R> {}

impl<R> fmt::Debug for Records<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Records").field("count", &(self.records.number() - 1)).finish_non_exhaustive()
    }
}

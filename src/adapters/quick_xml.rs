//! Validation for programs that already read with quick-xml.
//!
//! quick-xml leaves most of well-formedness to its caller. Each of the caller's events is therefore
//! handed to the source's plain path as the token that the source's own reader would have found. Its
//! characters pass through the source's window, which checks them and counts lines.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Read};
use std::iter::FusedIterator;
use std::ops::Range;

use quick_xml::events::Event as QuickEvent;
use quick_xml::name::NamespaceError;

use super::Checked;
use crate::error::{Error, ErrorKind, quote};
use crate::pull::chars::is_name_start;
use crate::pull::{Config, Event, PullFilter, PullProvider};
use crate::schema::Schema;
use crate::validate::Validator;
use crate::xml::{Supply, Token, XmlSource, names_utf8};

/// A provider over the events of a quick-xml `Reader`, up to `Eof`. It makes the checks of
/// well-formedness that quick-xml does not, and resolves references and namespaces.
///
/// It judges the document that the events describe. A reader that trims text describes another, and
/// no reader tells how the keyword `DOCTYPE` was spelt. Places count through the events' text, which
/// lacks a byte order mark and the spaces in end tags.
pub struct QuickXmlSource<'e, I>(XmlSource<EventText<'e, I>>);

/// The tokens of a stream of quick-xml events, and their characters.
pub struct EventText<'e, I> {
    events: I,
    has_ended: bool,
    text: Vec<u8>,
    /// How much of `text` has been read, and how much text came before it.
    taken: usize,
    offset: u64,
    /// The tokens that the source has not reached, each with the offsets that it spans.
    tokens: VecDeque<(Range<u64>, Token)>,
    /// The encoding that the document declares, unless that is UTF-8.
    foreign_encoding: Option<String>,
    /// If they are wanted, the events that have not been handed on, each with its offset.
    kept: Option<VecDeque<(u64, QuickEvent<'e>)>>,
    failure: Option<Error>,
    /// The source has read all the text before the failure.
    has_failed: bool,
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> QuickXmlSource<'e, I> {
    /// A source with the default settings.
    pub fn new(events: impl IntoIterator<IntoIter = I>) -> Self {
        Self::with_config(events, Config::default())
    }

    /// A source whose settings hold for every filter behind it.
    pub fn with_config(events: impl IntoIterator<IntoIter = I>, config: Config) -> Self {
        let text = EventText {
            events: events.into_iter(),
            has_ended: false,
            text: Vec::new(),
            taken: 0,
            offset: 0,
            tokens: VecDeque::new(),
            foreign_encoding: None,
            kept: None,
            failure: None,
            has_failed: false,
        };
        // The events are decoded already, whatever their declaration says.
        Self(XmlSource::over_tokens(text, config.with_encoding("UTF-8")))
    }
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> PullFilter for QuickXmlSource<'e, I> {
    type Upstream = XmlSource<EventText<'e, I>>;

    fn upstream(&self) -> &Self::Upstream {
        &self.0
    }

    fn upstream_mut(&mut self) -> &mut Self::Upstream {
        &mut self.0
    }

    fn filter_next(&mut self) -> Result<Event, Error> {
        self.0.next_supplied().map_err(|error| match &self.0.reader {
            EventText { failure: Some(failure), has_failed: true, .. } if error.io_error().is_some() => {
                failure.repeat().at(error.location().unwrap_or_else(|| self.0.location()))
            }
            _ => error,
        })
    }
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> EventText<'e, I> {
    /// Takes events up to the next tag: before that the source has little to say.
    fn refill(&mut self, wanted: usize) {
        self.drop_tokens_before(self.offset);
        self.offset += self.text.len() as u64;
        self.text.clear();
        self.taken = 0;
        while !self.has_ended && self.text.len() < wanted {
            let event = match self.events.next() {
                Some(Ok(event)) => event,
                end => {
                    self.failure = end.and_then(Result::err).map(|error| self.convert(error));
                    self.has_ended = true;
                    return;
                }
            };
            let (offset, parts) = (self.offset + self.text.len() as u64, spell(&event));
            // The reader has dropped the byte order mark, so this one must not pass for it.
            if offset == 0 && parts[1].starts_with('\u{FEFF}') {
                self.text.extend_from_slice("\u{FEFF}".as_bytes());
            }
            let start = self.text.len();
            parts.iter().for_each(|part| self.text.extend_from_slice(part.as_bytes()));
            if let Some(token) = Token::of(&event, self.text.len() - start).filter(|_| is_one_token(&event)) {
                self.tokens
                    .push_back((self.offset + start as u64..self.offset + self.text.len() as u64, token));
            }
            if let QuickEvent::Decl(declaration) = &event {
                let label = declaration.encoding().and_then(Result::ok);
                self.foreign_encoding = label.filter(|label| !names_utf8(label)).map(String::from);
            }
            let is_tag = matches!(event, QuickEvent::Start(_) | QuickEvent::End(_) | QuickEvent::Empty(_));
            self.has_ended = matches!(event, QuickEvent::Eof);
            if let Some(kept) = &mut self.kept {
                kept.push_back((offset, event));
            }
            if is_tag {
                return;
            }
        }
    }

    fn drop_tokens_before(&mut self, offset: u64) {
        while self.tokens.pop_front_if(|(span, _)| span.start < offset).is_some() {}
    }

    fn convert(&self, error: quick_xml::Error) -> Error {
        let unsupported = |message| Error::new(ErrorKind::Unsupported, message);
        match (error, &self.foreign_encoding) {
            (quick_xml::Error::Io(cause), _) => io::Error::new(cause.kind(), cause).into(),
            (quick_xml::Error::Encoding(_), Some(label)) => unsupported(format!(
                "the document is in {}, which the quick-xml reader did not decode",
                quote(label)
            )),
            (
                quick_xml::Error::Namespace(
                    limit @ (NamespaceError::TooManyBindings(_) | NamespaceError::TooDeeplyNested(_)),
                ),
                _,
            ) => unsupported(format!("the quick-xml reader met a limit of its own: {limit}")),
            (other, _) => Error::not_well_formed(other.to_string()),
        }
    }
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> Supply for EventText<'e, I> {
    fn token_at(&mut self, offset: u64, most: usize) -> Option<Token> {
        self.drop_tokens_before(offset);
        let (span, token) = self.tokens.front()?;
        (span.start == offset && span.end - span.start <= most as u64).then_some(*token)
    }
}

/// Whether the event would be one token if it were written out. One that a program has made, or a
/// lenient reader, may hold references or markup; the source splits that itself.
fn is_one_token(event: &QuickEvent<'_>) -> bool {
    match event {
        QuickEvent::Text(text) => !text.is_empty() && memchr::memchr2(b'<', b'&', text.as_bytes()).is_none(),
        QuickEvent::CData(text) => !text.contains("]]>"),
        QuickEvent::Comment(text) => !text.contains("--") && !text.ends_with('-'),
        QuickEvent::PI(text) => !text.contains("?>"),
        QuickEvent::Start(tag) | QuickEvent::Empty(tag) => tag.starts_with(is_name_start),
        _ => true,
    }
}

fn spell<'t>(event: &'t QuickEvent<'_>) -> [&'t str; 3] {
    match event {
        QuickEvent::Start(tag) => ["<", tag, ">"],
        QuickEvent::End(tag) => ["</", tag, ">"],
        QuickEvent::Empty(tag) => ["<", tag, "/>"],
        QuickEvent::Text(text) => ["", text, ""],
        QuickEvent::CData(text) => ["<![CDATA[", text, "]]>"],
        QuickEvent::Comment(text) => ["<!--", text, "-->"],
        QuickEvent::Decl(text) => ["<?", text, "?>"],
        QuickEvent::PI(text) => ["<?", text, "?>"],
        QuickEvent::DocType(text) => ["<!DOCTYPE ", text, ">"],
        QuickEvent::GeneralRef(name) => ["&", name, ";"],
        QuickEvent::Eof => [""; 3],
    }
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> Read for EventText<'e, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.text.len() {
            self.refill(buffer.len());
        }
        if self.text.is_empty() && self.failure.is_some() {
            self.has_failed = true;
            return Err(io::ErrorKind::InvalidData.into());
        }
        let length = (&self.text[self.taken..]).read(buffer)?;
        self.taken += length;
        Ok(length)
    }
}

/// The events of a quick-xml reader, unchanged, with the violations among them. An event is handed
/// on only once it has been checked, so `Eof` comes only for a well-formed document. See
/// [`QuickXmlSource`] for what can be judged.
///
/// ```
/// use xcheck_stream::quick_xml::{Reader, events::Event};
/// use xcheck_stream::{Checked, Schema};
///
/// let schema: Schema = r#"<xcheck name="r"><int name="n" max_occurs="INF"/></xcheck>"#.parse()?;
/// let mut reader = Reader::from_str("<r><n>1</n><n>two</n></r>");
/// let mut log = Vec::new();
/// for item in schema.validate_quick_xml(std::iter::repeat_with(|| reader.read_event())) {
///     match item? {
///         Checked::Event(Event::Text(text)) => log.push(text.to_string()),
///         Checked::Violation(violation) => log.push(violation.code().to_owned()),
///         Checked::Event(_) => {}
///     }
/// }
/// assert_eq!(log, ["1", "ValueError", "two"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct QuickXmlEvents<'s, 'e, I> {
    validator: Validator<'s, QuickXmlSource<'e, I>>,
    /// What the validator gave last, and at which offset; `None` after an error.
    reached: Option<(Event, u64)>,
    failure: Option<Error>,
}

impl Schema {
    /// Validates the events of a quick-xml reader as they pass.
    pub fn validate_quick_xml<'e, I>(&self, events: I) -> QuickXmlEvents<'_, 'e, I::IntoIter>
    where
        I: IntoIterator<Item = quick_xml::Result<QuickEvent<'e>>>,
    {
        QuickXmlEvents::new(self, QuickXmlSource::new(events))
    }
}

impl<'s, 'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> QuickXmlEvents<'s, 'e, I> {
    /// Like [`Schema::validate_quick_xml`], for a new source with settings of its own.
    pub fn new(schema: &'s Schema, mut source: QuickXmlSource<'e, I>) -> Self {
        source.0.reader.kept = Some(VecDeque::new());
        Self {
            validator: Validator::new(schema, source),
            reached: Some((Event::StartOfInput, 0)),
            failure: None,
        }
    }

    /// The oldest event, if the validator is done with it.
    fn take_checked(&mut self) -> Option<QuickEvent<'e>> {
        let (reached, place) = self.reached?;
        let kept = self.validator.upstream_mut().0.reader.kept.as_mut()?;
        let is_checked = match (reached, kept.front()?) {
            (Event::EndOfInput, _) => true,
            // Text is judged at the tag that follows it.
            (Event::StartElement | Event::EndElement, _)
                if kept.get(1).is_some_and(|(next, _)| *next <= place) =>
            {
                true
            }
            (Event::StartElement, (offset, QuickEvent::Start(_)))
            | (Event::EndElement, (offset, QuickEvent::End(_) | QuickEvent::Empty(_))) => *offset <= place,
            // But long text must not pile up.
            _ => kept.get(1).is_some_and(|(next, _)| next + LONGEST_WAIT <= place),
        };
        is_checked.then(|| kept.pop_front()).flatten().map(|(_, event)| event)
    }
}

/// How many bytes an event may lag behind the validator while it waits for a tag.
const LONGEST_WAIT: u64 = 1 << 16;

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> Iterator for QuickXmlEvents<'_, 'e, I> {
    type Item = Result<Checked<QuickEvent<'e>>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(violation) = self.validator.take_violation() {
                return Some(Ok(Checked::Violation(violation)));
            }
            if let Some(event) = self.take_checked() {
                return Some(Ok(Checked::Event(event)));
            }
            if let None | Some((Event::EndOfInput, _)) = self.reached {
                return self.failure.take().map(Err);
            }
            match self.validator.next() {
                Ok(event) => self.reached = Some((event, self.validator.location().offset)),
                Err(error) => (self.reached, self.failure) = (None, Some(error)),
            }
        }
    }
}

impl<'e, I: Iterator<Item = quick_xml::Result<QuickEvent<'e>>>> FusedIterator for QuickXmlEvents<'_, 'e, I> {}

impl<I> fmt::Debug for QuickXmlSource<'_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("QuickXmlSource").field(&self.0).finish()
    }
}

impl<I> fmt::Debug for QuickXmlEvents<'_, '_, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QuickXmlEvents").field("reached", &self.reached).finish_non_exhaustive()
    }
}

//! The public face of the module: a reader and a scanner as a [`PullProvider`].

use std::fmt;
use std::io::Read;

use super::lane::chunk;
use super::plain::{BytesOnly, Supply};
use super::scanner::{Route, Scanner, TokenCounts};
use crate::error::{Error, Excerpt, Limit, Location};
use crate::pull::{
    Attributes, Config, Event, Name, NamePool, NamespaceBinding, PullProvider, UnparsedEntity,
};

/// The events of an XML 1.0 or 1.1 document from any reader, checked for well-formedness and with
/// namespaces resolved. It does its own buffering and holds only a small window of the input.
///
/// Entities and attribute defaults of the internal DTD subset are applied. External DTDs and
/// entities are read only under [`Config::with_dtd_loader`].
///
/// ```
/// use xcheck_stream::{Event, PullProvider, XmlSource};
///
/// let mut source = XmlSource::new("<list><item/><item/></list>".as_bytes());
/// let mut elements = 0;
/// while source.next()? != Event::EndOfInput {
///     elements += u32::from(source.current() == Event::StartElement);
/// }
/// assert_eq!(elements, 3);
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
pub struct XmlSource<R> {
    pub(super) scanner: Scanner,
    pub(crate) reader: R,
}

impl<R: Read> XmlSource<R> {
    /// A source with the default settings.
    pub fn new(reader: R) -> Self {
        Self::with_config(reader, Config::default())
    }

    /// A source whose settings hold for every filter behind it.
    pub fn with_config(reader: R, config: Config) -> Self {
        Self { scanner: Scanner::new(config), reader }
    }

    /// A source for input that comes as tokens, to be pulled with [`next_supplied`](Self::next_supplied).
    pub(crate) fn over_tokens(supply: R, config: Config) -> Self {
        let mut source = Self::with_config(supply, config);
        source.scanner.lane.turn_off();
        source
    }

    /// Like [`next`](PullProvider::next), with the tokens that the reader has found.
    pub(crate) fn next_supplied(&mut self) -> Result<Event, Error>
    where
        R: Supply,
    {
        self.scanner.next_on_plain_path(&mut self.reader, false)
    }

    #[inline(always)]
    fn next_event<const SKIP_BLANK: bool>(&mut self) -> Result<Event, Error> {
        match self.scanner.next_in_lane::<SKIP_BLANK>() {
            Some(result) => result,
            None => self.scanner.next_on_plain_path(&mut BytesOnly(&mut self.reader), SKIP_BLANK),
        }
    }

    /// How many bytes have been taken from the reader.
    #[inline]
    pub fn bytes_read(&self) -> u64 {
        self.scanner.input.bytes_read()
    }

    /// How many tokens took the fast lane, and how many there were in all. This is for
    /// benchmarks: it depends on how the input arrives, and on the release.
    pub fn lane_share(&self) -> (u64, u64) {
        let TokenCounts { lane, reader, streamed, supplied, adopted } = &self.scanner.counts;
        (lane.get() + adopted.0, lane.get() + reader.get() + streamed.get() + supplied.get() + adopted.1)
    }

    /// The line around `location`, if the window still holds it. The rest of the line is read if that
    /// is unlikely to wait, or `is_ready` says that it will not.
    pub(crate) fn excerpt(&mut self, location: Location, is_ready: impl Fn(&R) -> bool) -> Option<Excerpt> {
        let scanner = &mut self.scanner;
        while scanner.input.cuts_line()
            && scanner.failure().is_none_or(|failure| failure.io_error().is_none())
            && (scanner.input.is_flowing() || is_ready(&self.reader))
        {
            match scanner.input.extend(&mut self.reader) {
                Ok(true) => scanner.slide_before_next(),
                // Bad bytes are met again when their turn comes; a failed read may not be.
                Err(error) if error.io_error().is_some() => scanner.fail_next(error),
                _ => break,
            }
        }
        // The excerpt is found by walking back from the last place that was worked out.
        scanner.location();
        scanner.input.excerpt(location)
    }
}

impl<R: Read> PullProvider for XmlSource<R> {
    #[inline(always)]
    fn next(&mut self) -> Result<Event, Error> {
        self.next_event::<false>()
    }

    #[inline(always)]
    fn next_non_blank(&mut self) -> Result<Event, Error> {
        self.next_event::<true>()
    }

    #[inline]
    fn current(&self) -> Event {
        self.scanner.current.event()
    }

    #[inline]
    fn config(&self) -> &Config {
        &self.scanner.config
    }

    #[inline(always)]
    fn name(&self) -> Option<&Name> {
        self.scanner.current.name(&self.scanner.names)
    }

    #[inline(always)]
    fn attributes(&self) -> Attributes<'_> {
        let Scanner { attributes, names, input, current, .. } = &self.scanner;
        attributes.view(names, input.padded(), current.event() == Event::StartElement)
    }

    #[inline(always)]
    fn text(&self) -> Option<&str> {
        self.scanner.current.text(self.scanner.input.padded())
    }

    #[inline(always)]
    fn text_ends_element(&self) -> bool {
        let Scanner { route, input, .. } = &self.scanner;
        *route == Route::Lane && chunk(input.padded().as_bytes(), input.position()) == Some(b"</")
    }

    #[inline]
    fn namespaces(&self) -> &[NamespaceBinding] {
        self.scanner.names.bindings()
    }

    fn namespace_declarations(&self) -> &[NamespaceBinding] {
        let is_start = self.current() == Event::StartElement;
        let count = if is_start { self.scanner.elements.innermost().declarations as usize } else { 0 };
        &self.namespaces()[self.namespaces().len() - count..]
    }

    fn location(&self) -> Location {
        match (self.scanner.failure(), self.current()) {
            (Some(failure), Event::EndOfInput) => failure.location().unwrap_or_default(),
            _ => self.scanner.location(),
        }
    }

    #[inline(always)]
    fn element_location(&self) -> Location {
        let scanner = &self.scanner;
        scanner.elements.location(scanner.visible_depth(), &scanner.input).unwrap_or_else(|| self.location())
    }

    fn unparsed_entities(&self) -> &[UnparsedEntity] {
        self.scanner.doctype.dtd().unparsed_entities()
    }

    fn unread_dtd(&self) -> Option<&str> {
        self.scanner.doctype.dtd().unread()
    }

    fn keep_written_content(&self) -> usize {
        self.scanner.input.keep_content(self.scanner.config.limits.size(Limit::ValueLength))
    }

    fn take_written_content(&self, mark: usize) -> Option<&str> {
        self.scanner.input.take_content(mark)
    }

    fn use_names(&mut self, pool: &NamePool) {
        self.scanner.names.use_pool(pool);
    }

    fn doctype_view(&self) -> Option<&dyn std::any::Any> {
        Some(&self.scanner.doctype)
    }

    #[inline(always)]
    fn doctype_state(&mut self) -> Option<&mut dyn std::any::Any> {
        Some(&mut self.scanner.doctype)
    }
}

impl<R> fmt::Debug for XmlSource<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("XmlSource").field("event", &self.scanner.current.event()).finish_non_exhaustive()
    }
}

use std::fmt;
use std::io::Read;

use super::lane::chunk;
use super::scanner::{Detour, PINNED, Scanner};
use crate::error::{Error, Excerpt, Location};
use crate::pull::chars::part;
use crate::pull::{
    Attributes, Config, Event, Name, NamePool, NamespaceBinding, PullProvider, UnparsedEntity,
};

/// The events of an XML 1.0 or 1.1 document from any reader, checked for well-formedness and with
/// namespaces resolved. It does its own buffering and holds only a small window of the input.
///
/// Entities and attribute defaults of the internal DTD subset are applied. External DTDs and
/// entities are never read.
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

    /// How many bytes have been taken from the reader.
    pub fn bytes_read(&self) -> u64 {
        self.scanner.window.decoder.bytes_read()
    }

    /// How many tokens took the fast lane, and how many there were in all. This is for
    /// benchmarks: it depends on how the input arrives, and on the release.
    pub fn lane_share(&self) -> (u64, u64) {
        (self.scanner.lane_tokens, self.scanner.lane_tokens + self.scanner.general_tokens)
    }

    /// The line around `location`, if the window still holds it. The rest of the line is read if that
    /// is unlikely to wait, or `is_ready` says that it will not.
    pub(crate) fn excerpt(&mut self, location: Location, is_ready: impl Fn(&R) -> bool) -> Option<Excerpt> {
        let scanner = &mut self.scanner;
        while scanner.entered.is_empty()
            && scanner.window.cuts_line(&scanner.input)
            && scanner.failure.as_ref().is_none_or(|failure| failure.io_error().is_none())
            && (scanner.window.decoder.is_flowing() || is_ready(&self.reader))
        {
            match scanner.window.extend(&mut scanner.input, &mut self.reader) {
                Ok(true) => scanner.slide_before_next(),
                // Bad bytes are met again when their turn comes; a failed read may not be.
                Err(error) if error.io_error().is_some() => scanner.fail_next(error),
                _ => break,
            }
        }
        scanner.locate(scanner.token_start);
        scanner.window.excerpt(scanner.document(), location)
    }
}

impl<R: Read> PullProvider for XmlSource<R> {
    #[inline(always)]
    fn next(&mut self) -> Result<Event, Error> {
        self.scanner.next::<false>(&mut self.reader)
    }

    #[inline(always)]
    fn next_non_blank(&mut self) -> Result<Event, Error> {
        self.scanner.next::<true>(&mut self.reader)
    }

    #[inline]
    fn current(&self) -> Event {
        self.scanner.event
    }

    #[inline]
    fn config(&self) -> &Config {
        &self.scanner.config
    }

    #[inline(always)]
    fn name(&self) -> Option<&Name> {
        match self.scanner.event {
            Event::StartElement | Event::EndElement => {
                self.scanner.names.resolved.get(self.scanner.name as usize)
            }
            Event::ProcessingInstruction => self.scanner.target.as_ref(),
            _ => None,
        }
    }

    #[inline(always)]
    fn attributes(&self) -> Attributes<'_> {
        let Scanner { event, slots, names, input, joined, .. } = &self.scanner;
        let slots = if *event == Event::StartElement { &slots[..] } else { &[] };
        Attributes { slots, names: &names.resolved, input: &input.text, rewritten: joined, defaults: &[] }
    }

    #[inline(always)]
    fn text(&self) -> Option<&str> {
        let scanner = &self.scanner;
        match scanner.event {
            Event::Text if scanner.text_end != PINNED => {
                part(&scanner.input.text, scanner.token_start..scanner.text_end)
            }
            Event::Text | Event::Comment | Event::ProcessingInstruction => Some(&scanner.joined),
            _ => None,
        }
    }

    #[inline(always)]
    fn text_ends_element(&self) -> bool {
        let input = &self.scanner.input;
        self.scanner.detour == Detour::None && chunk(input.text.as_bytes(), input.pos) == Some(b"</")
    }

    #[inline]
    fn namespaces(&self) -> &[NamespaceBinding] {
        self.scanner.names.bindings()
    }

    fn namespace_declarations(&self) -> &[NamespaceBinding] {
        let Scanner { event, open, depth, names, .. } = &self.scanner;
        let declared = if *event == Event::StartElement { open[*depth].declared as usize } else { 0 };
        &names.bindings()[names.bindings().len() - declared..]
    }

    fn location(&self) -> Location {
        match (&self.scanner.failure, self.scanner.event) {
            (Some(failure), Event::EndOfInput) => failure.location().unwrap_or_default(),
            _ => self.scanner.locate(self.scanner.token_start),
        }
    }

    #[inline(always)]
    fn element_location(&self) -> Location {
        let scanner = &self.scanner;
        match &scanner.open[..=scanner.innermost()] {
            // Keys ask this of element after element, so the place is not read back from memory.
            [.., outer, open] if outer.start.get() == PINNED && open.start.get() != PINNED => {
                let location = scanner.window.locate(&scanner.document().text, open.start.replace(PINNED));
                open.location.set(location);
                location
            }
            [_, .., open] if open.start.get() == PINNED => open.location.get(),
            [_, .., open] => {
                scanner.place_open_elements();
                open.location.get()
            }
            _ => self.location(),
        }
    }

    fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &self.scanner.dtd.unparsed
    }

    fn use_names(&mut self, pool: &NamePool) {
        self.scanner.names.use_pool(pool);
    }
}

impl<R> fmt::Debug for XmlSource<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("XmlSource").field("event", &self.scanner.event).finish_non_exhaustive()
    }
}

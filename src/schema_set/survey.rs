//! Finds out which of a folder's namespaces a document declares.
//!
//! A namespace that is missed is withheld, so a mistake here can cost a verdict, but never gives a wrong one.

use std::io::Read;

use memchr::{memchr, memchr2, memmem, memrchr};

use crate::pull::{Config, Event, Mode, PullProvider, XML_NS};
use crate::xml::XmlSource;
use crate::xsd::{Index, Needs};

/// So much of a document is read before its schema is chosen.
pub(super) const LOOK_AHEAD: usize = 1 << 20;

pub(super) struct Survey<'i> {
    index: &'i Index,
    /// Only the settings that decide names, so that nothing else is read or counted.
    config: Config,
    needs: Needs,
    /// Whether searching the bytes has missed no declaration so far.
    is_searchable: bool,
}

impl<'i> Survey<'i> {
    /// `start` is the whole document, unless it has [`LOOK_AHEAD`] bytes.
    pub fn of_start(index: &'i Index, start: &[u8], given: &Config) -> Self {
        let mut config = Config::default().with_limits(given.limits.clone()).with_sequence(given.sequence);
        config.encoding.clone_from(&given.encoding);
        config.default_namespace.clone_from(&given.default_namespace);
        let mut source = XmlSource::with_config(start, config.clone());
        while source.next().is_ok_and(|event| !matches!(event, Event::StartElement | Event::EndOfInput)) {}
        let root = source.name().filter(|_| source.current() == Event::StartElement);
        // The type that the root is checked against stands in its place.
        let (root, of_type) = match &given.mode {
            Mode::Type(name) => (None, Some(name.namespace())),
            _ => (root, None),
        };
        let root = root.map(|root| (root.namespace().to_owned(), root.local().to_owned()));
        // Text in EBCDIC has no such byte as a rule.
        let is_searchable = memchr(b'<', start).is_some();
        let mut survey = Self { index, config, needs: Needs { root, ..Needs::default() }, is_searchable };
        let undeclared = ["", XML_NS].into_iter().chain(of_type).chain(given.default_namespace.as_deref());
        undeclared.for_each(|namespace| survey.add(namespace));
        survey.search(up_to_last_tag(start));
        let is_whole = start.len() < LOOK_AHEAD;
        let is_complete = survey.is_searchable || survey.parse(start);
        survey.needs.is_open = !(is_whole && is_complete);
        survey
    }

    pub fn needs(&self) -> &Needs {
        &self.needs
    }

    pub fn read_rest(&mut self, start: Vec<u8>, mut rest: impl Read) {
        if !self.is_searchable {
            self.needs.is_open = !self.parse(start.chain(rest));
            return;
        }
        let mut pending = start;
        loop {
            pending.drain(..up_to_last_tag(&pending).len());
            let has_more =
                rest.by_ref().take(LOOK_AHEAD as u64).read_to_end(&mut pending).ok() == Some(LOOK_AHEAD);
            self.search(if has_more { up_to_last_tag(&pending) } else { &pending });
            if !has_more {
                self.needs.is_open = !self.is_searchable;
                return;
            }
        }
    }

    fn add(&mut self, namespace: &str) {
        if !self.needs.namespaces.contains(namespace) && self.index.offers(namespace) {
            self.needs.namespaces.insert(namespace.to_owned());
        }
    }

    /// Adds the declarations that the parser finds, and says whether there can be no others.
    fn parse(&mut self, reader: impl Read) -> bool {
        let mut source = XmlSource::with_config(reader, self.config.clone());
        let mut has_read_all = true;
        loop {
            match source.next() {
                Ok(Event::StartElement) => {
                    source.namespace_declarations().iter().for_each(|binding| self.add(&binding.uri));
                    has_read_all &= source.unread_dtd().is_none();
                }
                Ok(Event::EndOfInput) => return has_read_all,
                Ok(_) => {}
                Err(_) => return false,
            }
        }
    }

    /// Adds whatever looks like the value of a declaration, which is several times faster than parsing.
    fn search(&mut self, bytes: &[u8]) {
        // An entity, a default, or an encoding that does not extend ASCII could hide one.
        self.is_searchable &=
            memchr2(0, 0x1B, bytes).is_none() && memmem::find(bytes, b"<!DOCTYPE").is_none();
        let mut passed = 0;
        for at in memmem::find_iter(bytes, b"xmlns") {
            // Only a look-alike, as in a comment, can reach past the next. Skipping keeps the work linear.
            self.is_searchable &= at >= passed;
            let rest = &bytes[at.max(passed)..];
            let Some(open) = memchr2(b'"', b'\'', rest) else { return };
            let Some(length) = memchr(rest[open], &rest[open + 1..]) else {
                self.is_searchable = false;
                return;
            };
            let value = &rest[open + 1..][..length];
            self.is_searchable &= value.iter().all(|&byte| byte.is_ascii_graphic() && byte != b'&');
            str::from_utf8(value).into_iter().for_each(|namespace| self.add(namespace));
            passed = at.max(passed) + open + length + 2;
        }
    }
}

/// A full piece without its last tag, which may be cut. No tag holds a `<`.
fn up_to_last_tag(bytes: &[u8]) -> &[u8] {
    let last = memrchr(b'<', bytes).filter(|&at| bytes.len() >= LOOK_AHEAD && bytes.len() - at < LOOK_AHEAD);
    &bytes[..last.unwrap_or(bytes.len())]
}

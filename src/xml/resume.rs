//! What whole-stream jobs need of the source: offsets, and taking up the input at another place.

use std::io::Read;

use super::XmlSource;
use super::doctype::Doctype;
use super::elements::ElementStack;
use super::input::{ByteForm, DocumentStart, Passed};
use super::lane::Lane;
use super::learnt::LearntSource;
use super::names::Names;
use super::plain::Progress;
use super::scanner::Scanner;
use crate::error::{Limit, Location};
use crate::pull::Config;

/// A source's state at an end tag, without its input.
pub(crate) struct SourceState {
    start: DocumentStart,
    elements: ElementStack,
    names: Names,
    doctype: Doctype,
    progress: Progress,
    ended_declarations: usize,
    config: Config,
}

impl SourceState {
    /// A source that goes on from this state with other input, which begins at `offset`. Its lines
    /// and columns count from there.
    pub fn resume<R>(&self, reader: R, offset: u64, learnt: Option<LearntSource>) -> XmlSource<R> {
        let learnt = learnt.unwrap_or_else(|| LearntSource::empty(&self.names, &self.config));
        let mut scanner = learnt.into_scanner(self.config.clone(), self.start.declaration.is_xml11);
        scanner.input.resume_at(&self.start, offset);
        (scanner.elements, scanner.doctype) = (self.elements.clone(), self.doctype.shared());
        if scanner.names.attribute_lists != self.names.attribute_lists {
            (scanner.names, scanner.lane) = (scanner.names.emptied(), Lane::new(&self.config));
            scanner.names.attribute_lists = self.names.attribute_lists;
        }
        scanner.elements.renumber(|open| scanner.names.enter_scope(&self.names, open));
        (scanner.progress, scanner.deferred.ended_declarations) = (self.progress, self.ended_declarations);
        XmlSource { scanner, reader }
    }
}

impl<R: Read> XmlSource<R> {
    pub(crate) fn byte_form(&self) -> ByteForm {
        self.scanner.input.document_start().byte_form()
    }

    /// At the start of a document that is read in another encoding than it claims, the bytes that
    /// should stand for its byte-order mark and declaration.
    pub(crate) fn true_declaration(&self) -> Option<Vec<u8>> {
        self.scanner.config.encoding.as_ref()?;
        self.scanner.input.document_start().true_declaration()
    }

    /// Whether the meaning of a byte depends on escape sequences far before it.
    pub(crate) fn has_shift_states(&self) -> bool {
        self.scanner.input.document_start().encoding.has_shift_states()
    }

    /// Whether a piece of the input can be read with no more than a [`SourceState`].
    pub(crate) fn can_be_resumed(&self) -> bool {
        !self.is_in_entity() && !self.scanner.doctype.dtd().checks_standalone() && !self.has_shift_states()
    }

    /// Whether the document has a DOCTYPE.
    pub(crate) fn has_doctype(&self) -> bool {
        self.scanner.doctype.dtd().root.is_some()
    }

    /// Whether the current event comes from an entity, and so has no bytes of its own.
    #[inline]
    pub(crate) fn is_in_entity(&self) -> bool {
        self.scanner.input.is_in_entity()
    }

    /// At the end of a document, whether it was the last.
    pub(crate) fn is_at_end(&self) -> bool {
        self.scanner.progress.is_done()
    }

    /// Where the current event begins.
    #[inline]
    pub(crate) fn start_offset(&self) -> u64 {
        let scanner = &self.scanner;
        scanner.input.direct_offset(scanner.current.start()).unwrap_or_else(|| scanner.location().offset)
    }

    /// Where the current event ends.
    #[inline]
    pub(crate) fn end_offset(&mut self) -> u64 {
        let input = &self.scanner.input;
        input.direct_offset(input.position()).unwrap_or_else(|| self.end_location().offset)
    }

    /// Where the current event ends. It must not be text.
    pub(crate) fn end_location(&mut self) -> Location {
        self.scanner.store_location();
        self.scanner.locate(self.scanner.input.position())
    }

    /// Where the open element at `depth` begins.
    pub(crate) fn open_location(&self, depth: usize) -> Location {
        let Scanner { elements, input, .. } = &self.scanner;
        elements.location(depth.min(self.scanner.visible_depth()), input).unwrap_or_default()
    }

    pub(crate) fn open_offset(&self, depth: usize) -> u64 {
        self.open_location(depth).offset
    }

    /// Whether offsets follow from positions in the window without a look at the text.
    #[inline]
    pub(crate) fn has_direct_offsets(&self) -> bool {
        self.scanner.input.direct_offset(self.scanner.input.position()).is_some()
    }

    /// The state at an end tag, for stacks that may use `memory` bytes each.
    pub(crate) fn state(&mut self, memory: usize) -> SourceState {
        self.end_location();
        let scanner = &self.scanner;
        let mut elements = scanner.elements.clone();
        // Bindings that are about to end are kept, so `ended_declarations` holds for either table.
        let names = elements.renumber(|open| scanner.names.pruned(open));
        SourceState {
            start: scanner.input.document_start().clone(),
            elements,
            names,
            doctype: scanner.doctype.shared(),
            progress: scanner.progress,
            ended_declarations: scanner.deferred.ended_declarations,
            config: scanner.config.clone().with_limit(Limit::Memory, memory as u64),
        }
    }

    /// How many bytes of decoded text lie before the current event's end.
    pub(crate) fn text_position(&self) -> u64 {
        self.scanner.input.decoded_position()
    }

    /// Whether an excerpt here could be longer, had there been more input.
    pub(crate) fn cuts_line(&self) -> bool {
        self.scanner.input.cuts_line()
    }

    /// What excerpts need of the text since an earlier [`text_position`](Self::text_position).
    pub(crate) fn passed_since(&self, position: u64) -> Passed {
        let length = if self.scanner.config.shows_excerpts() { self.text_position() - position } else { 0 };
        self.scanner.input.passed(length as usize)
    }

    /// At an end tag, moves on to the end of a later sibling. The reader has been moved there too.
    pub(crate) fn jump(&mut self, to: Location, passed: &Passed, (lane, all): (u64, u64)) {
        self.end_location();
        self.scanner.input.jump(to, passed);
        self.scanner.counts.adopted.0 += lane;
        self.scanner.counts.adopted.1 += all;
    }
}

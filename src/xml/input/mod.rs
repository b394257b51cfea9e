//! The text being read: a window of the document, decoded to UTF-8 and checked, or the replacement
//! text of an entity. Start at [`Input`]. The `decoder` reads bytes into the `window`, by way of `raw`
//! if they need transcoding. An `external` entity has a window of its own.

mod byte_form;
mod declaration;
mod decoder;
mod encoding;
mod external;
mod kept;
mod labels;
mod multi_byte;
mod raw;
mod signature;
mod transcode;
mod window;

use std::io::Read;
use std::sync::Arc;

pub(crate) use byte_form::ByteForm;
pub(super) use declaration::{Declaration, starts_document};
pub(super) use decoder::DocumentStart;
use external::ExternalText;
pub(super) use external::{declares_xml11, read_whole};
use hashbrown::HashSet;
pub(crate) use labels::names_utf8;
pub(crate) use window::Passed;
use window::{Text, Window};

use super::ErrorAt;
use super::vector::TextBuffer;
use crate::error::{Error, Excerpt, Limits, Location};
use crate::pull::Config;
use crate::pull::chars::is_space;
use crate::resolve::SchemaDocument;

/// A general entity that is being read.
struct OpenEntity {
    name: Arc<str>,
    /// The text that refers to it, to go back to.
    outer: Text,
    /// The depth of the element in which it is referred to.
    depth: usize,
    /// Where it is referred to, which for all of an internal entity is its place.
    reference: Location,
    file: Option<Box<EntityFile>>,
    /// The external ones among it and those around it.
    open_files: usize,
}

/// What an external entity is read from.
pub(super) struct EntityFile {
    text: ExternalText,
    /// That of its places. With 0, all of it lies where it is referred to.
    number: u32,
    /// It is read for the first time.
    is_new: bool,
}

/// An entity that is about to be read.
pub(super) struct Entity(Text, Option<Box<EntityFile>>);

impl Entity {
    pub fn internal(text: &str) -> Self {
        Self(Text::new(text), None)
    }

    /// Its places get the file `number`.
    pub fn external(
        document: &SchemaDocument,
        (number, is_new): (u32, bool),
        is_xml11: bool,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let (text, start) = ExternalText::open(document, is_xml11, limits)?;
        Ok(Self(start, Some(Box::new(EntityFile { text, number, is_new }))))
    }
}

/// The memory of an input that has ended, which saves the next from getting and clearing its own.
pub(super) struct InputBuffers {
    text: TextBuffer,
    raw: Vec<u8>,
}

/// Positions count bytes in the text being read. They hold until the window slides.
pub(super) struct Input {
    text: Text,
    window: Window,
    start: DocumentStart,
    /// Outermost first.
    entities: Vec<OpenEntity>,
    entity_names: HashSet<Arc<str>>,
    /// From a read that was made ahead of need.
    postponed_error: Option<Error>,
}

impl Input {
    pub fn new(is_sequence: bool) -> Self {
        Self {
            text: Text::new(""),
            window: Window::new(is_sequence),
            start: DocumentStart::default(),
            entities: Vec::new(),
            entity_names: HashSet::new(),
            postponed_error: None,
        }
    }

    /// Before anything is read.
    pub fn reuse(&mut self, buffers: InputBuffers) {
        (self.text.buffer, *self.window.decoder.raw_buffer_mut()) = (buffers.text.emptied(), buffers.raw);
    }

    /// `None` if a long token has made them larger than reading needs.
    pub fn into_buffers(mut self) -> Option<InputBuffers> {
        const LARGEST_KEPT: usize = 1 << 20;
        let (text, raw) = (self.text.buffer, std::mem::take(self.window.decoder.raw_buffer_mut()));
        (text.capacity() + raw.capacity() <= LARGEST_KEPT).then_some(InputBuffers { text, raw })
    }

    /// Before anything is read, moves to the middle of a document that began with `start`. Lines and
    /// columns count from `offset`.
    pub fn resume_at(&mut self, start: &DocumentStart, offset: u64) {
        self.start = start.clone();
        self.window.decoder.switch(offset, start.encoding, start.declaration.is_xml11);
        self.jump(Location { offset, ..Location::START }, &Passed::default());
    }

    /// All the text, followed by 48 `&` at which every scan stops.
    #[inline(always)]
    pub fn padded(&self) -> &str {
        self.text.buffer.padded()
    }

    /// Where the unused text begins.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.text.position
    }

    #[inline(always)]
    pub fn set_position(&mut self, position: usize) {
        self.text.position = position;
    }

    #[inline(always)]
    pub fn advance(&mut self, length: usize) {
        self.text.position += length;
    }

    pub fn skip_space(&mut self) {
        self.advance(self.rest().bytes().take_while(|&byte| is_space(byte)).count());
    }

    /// Where the padding begins.
    #[inline(always)]
    pub fn end(&self) -> usize {
        self.text.buffer.end()
    }

    /// The unused text.
    #[inline]
    pub fn rest(&self) -> &str {
        &self.padded()[self.text.position..self.text.buffer.end()]
    }

    #[inline]
    pub fn is_used_up(&self) -> bool {
        self.text.position == self.text.buffer.end()
    }

    /// Appends more of the document, and says whether there was any. Inside an entity, more of that.
    pub fn extend(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if let Some(entity) = self.entities.last_mut() {
            return entity.file.as_mut().map_or(Ok(false), |file| file.text.extend(&mut self.text));
        }
        self.postponed_error.take().map_or_else(|| self.window.extend(&mut self.text, reader), Err)
    }

    /// The same ahead of need: an error waits for the next call.
    pub fn extend_early(&mut self, reader: &mut dyn Read) -> bool {
        self.extend(reader).map_err(|error| self.postponed_error = Some(error)).unwrap_or(false)
    }

    /// Drops most of the used text. Places there cannot be asked for afterwards.
    pub fn slide(&mut self) {
        match self.entities.last_mut() {
            None => self.window.slide(&mut self.text),
            Some(OpenEntity { file: Some(file), .. }) => file.text.window.slide(&mut self.text),
            Some(_) => {}
        }
    }

    /// Goes on at `location`, to which the reader has been moved past `passed`.
    pub fn jump(&mut self, location: Location, passed: &Passed) {
        self.window.skip(&mut self.text, passed, location);
        self.window.decoder.restart(location.offset);
    }

    /// Leaves all entities, and forgets an error that waits and the content that is kept.
    pub fn recover(&mut self) {
        while self.is_in_entity() {
            self.leave_entity();
        }
        (self.postponed_error, self.text.kept) = Default::default();
    }

    pub fn bytes_read(&self) -> u64 {
        self.window.decoder.bytes_read()
    }

    /// Whether the input comes in bulk, so that another read is unlikely to wait.
    pub fn is_flowing(&self) -> bool {
        self.window.decoder.is_flowing()
    }
}

/// The starts of documents.
impl Input {
    pub fn document_start(&self) -> &DocumentStart {
        &self.start
    }

    #[inline]
    pub fn is_xml11(&self) -> bool {
        self.start.declaration.is_xml11
    }

    /// Where a further document of a sequence begins, if one does at `offset`.
    pub fn further_document_at(&mut self, reader: &mut dyn Read, offset: u64) -> Result<Option<u64>, Error> {
        self.window.decoder.further_document_at(reader, offset)
    }

    /// Reads the byte-order mark and declaration at `location`, which is that of the unused text,
    /// and decodes from there as they say. The declaration's text is still to come.
    pub fn begin_document(
        &mut self,
        reader: &mut dyn Read,
        location: Location,
        config: &Config,
    ) -> Result<(), ErrorAt> {
        let mut head = String::new();
        let start =
            self.window.decoder.read_start(reader, location.offset, config, Declaration::parse, &mut head);
        let (signature, encoding, is_xml11) = match &start {
            Ok(start) => (start.signature, start.encoding, start.declaration.is_xml11),
            Err((signature, _)) => (*signature, signature.encoding, false),
        };
        if !start.as_ref().is_ok_and(|start| self.window.decoder.suits(start)) {
            let offset = location.offset + signature.mark as u64;
            self.window.skip(&mut self.text, &Passed::default(), Location { offset, ..location });
            self.window.decoder.switch(offset, encoding, is_xml11);
        }
        self.start = start.map_err(|(_, error)| {
            self.window.append(&mut self.text, &head);
            error.within(self.text.position)
        })?;
        Ok(())
    }
}

/// Entities. The scanner reads whatever text is entered here as it reads the window.
impl Input {
    #[inline]
    pub fn is_in_entity(&self) -> bool {
        !self.entities.is_empty()
    }

    /// The name of the internal entity whose replacement text is being read. Its line ends are normalised.
    #[inline]
    pub fn internal_entity(&self) -> Option<&str> {
        self.entities.last().filter(|entity| entity.file.is_none()).map(|entity| &*entity.name)
    }

    /// The depth of the element in which the innermost entity being read is referred to.
    #[inline]
    pub fn entity_depth(&self) -> Option<usize> {
        self.entities.last().map(|entity| entity.depth)
    }

    /// The place of a position, if an entity is being read.
    #[inline]
    pub fn locate_in_entity(&self, at: usize) -> Option<Location> {
        let OpenEntity { reference, file, .. } = self.entities.last()?;
        let Some(file) = file.as_ref().filter(|file| file.number != 0) else { return Some(*reference) };
        Some(Location {
            offset: reference.offset,
            file: file.number,
            ..file.text.window.locate(self.padded(), at)
        })
    }

    /// How much has been read of the innermost entity, if it is external and read for the first time.
    pub fn new_external_input(&self) -> u64 {
        let file = self.entities.last().and_then(|entity| entity.file.as_ref()).filter(|file| file.is_new);
        file.map_or(0, |file| file.text.window.dropped() + self.text.position as u64)
    }

    pub fn is_reading_entity(&self, name: &str) -> bool {
        self.entity_names.contains(name)
    }

    /// How many external entities are being read, one inside the other.
    pub fn open_files(&self) -> usize {
        self.entities.last().map_or(0, |entity| entity.open_files)
    }

    pub fn enter_entity(
        &mut self,
        name: Arc<str>,
        Entity(text, file): Entity,
        depth: usize,
        reference: Location,
    ) {
        let outer = std::mem::replace(&mut self.text, text);
        self.entity_names.insert(name.clone());
        let open_files = self.open_files() + usize::from(file.is_some());
        self.entities.push(OpenEntity { name, outer, depth, reference, file, open_files });
    }

    /// Of an external entity, gives its length and whether it was read for the first time.
    pub fn leave_entity(&mut self) -> Option<(u64, bool)> {
        let entity = self.entities.pop()?;
        self.entity_names.remove(&entity.name);
        let end = std::mem::replace(&mut self.text, entity.outer).position as u64;
        entity.file.map(|file| (file.text.window.dropped() + end, file.is_new))
    }
}

/// Places and excerpts.
impl Input {
    /// The window's text, also while an entity is being read.
    #[inline]
    fn window_text(&self) -> &Text {
        self.entities.first().map_or(&self.text, |entity| &entity.outer)
    }

    /// The place of a position in the window, which must not lie before one asked for earlier.
    #[inline(always)]
    pub fn locate_in_window(&self, at: usize) -> Location {
        self.window.locate(self.window_text().buffer.padded(), at)
    }

    /// The offset alone, under the same condition.
    #[inline]
    pub fn offset_in_window(&self, at: usize) -> u64 {
        self.window.offset(self.window_text().buffer.padded(), at)
    }

    /// The offset of a position in the window, even if a later place has been asked for.
    pub fn earlier_offset(&self, at: usize) -> u64 {
        self.window.earlier_offset(self.window_text().buffer.padded(), at)
    }

    /// The offset of a position, if it follows without a look at the text.
    #[inline]
    pub fn direct_offset(&self, at: usize) -> Option<u64> {
        (at <= self.text.buffer.end() && self.window.is_direct() && !self.is_in_entity())
            .then(|| self.window.offset(self.padded(), at))
    }

    /// How many bytes of decoded text lie before the unused text.
    #[inline]
    pub fn decoded_position(&self) -> u64 {
        self.window.dropped() + self.text.position as u64
    }

    /// The last `length` bytes of the used text, or as many as an excerpt can need.
    pub fn passed(&self, length: usize) -> Passed {
        self.window.passed(&self.text, length)
    }

    /// Whether more text could lengthen the excerpt of a place that has been reached.
    pub fn cuts_line(&self) -> bool {
        !self.is_in_entity() && self.window.cuts_line(&self.text)
    }

    /// The line around `location`, if the window still holds it.
    pub fn excerpt(&self, location: Location) -> Option<Excerpt> {
        self.window.excerpt(self.window_text(), location).filter(|_| location.file == 0)
    }
}

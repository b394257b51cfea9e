//! The stack of texts from which declarations are read: a subset, and the parameter entities that
//! are being included in it (XML §4.4.8). It knows their places, and how far each is trusted.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashSet;

use super::cursor::Cursor;
use super::declarations::Place;
use crate::error::{Error, Location};
use crate::xml::ErrorAt;

/// A text to read declarations from.
#[derive(Clone)]
pub(super) struct DtdText {
    pub text: Rc<str>,
    /// Present if it is all of a file, or of the DOCTYPE.
    pub file: Option<DtdFile>,
    /// It lies in an external entity, or was declared in one. References to parameter entities may
    /// then stand inside declarations, and conditional sections between them.
    pub is_external: bool,
    /// No part of it comes from the document, or from what the document names.
    pub is_trusted: bool,
}

#[derive(Clone)]
pub(super) struct DtdFile {
    /// Where the text begins.
    pub start: Place,
    pub name: Arc<str>,
    /// Absent for the document.
    pub uri: Option<Arc<str>>,
}

struct Frame {
    content: DtdText,
    at: usize,
    entity: Option<Rc<str>>,
    /// No other frame has it.
    serial: usize,
    /// The serial of the nearest frame that has to hold whole declarations: a subset, or an entity
    /// that is referred to between declarations.
    whole: usize,
    /// The index of the nearest frame that is a file.
    file_frame: usize,
    /// Where the reference to the next frame begins.
    reference: usize,
    /// In a file, the last position whose place was worked out.
    located: (usize, Location),
}

#[derive(Default)]
pub(super) struct Texts {
    frames: Vec<Frame>,
    open_entities: HashSet<Rc<str>>,
    pushed: usize,
}

impl Texts {
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn top_mut(&mut self) -> &mut Frame {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    /// Goes on in `content`. The first text of all is a file, and whole.
    pub fn push(&mut self, mut content: DtdText, entity: Option<Rc<str>>, is_whole: bool) {
        let outer = self.frames.last();
        self.pushed += 1;
        content.is_external |= outer.is_some_and(|outer| outer.content.is_external);
        self.open_entities.extend(entity.clone());
        let frame = Frame {
            at: 0,
            entity,
            serial: self.pushed,
            whole: outer.filter(|_| !is_whole).map_or(self.pushed, |outer| outer.whole),
            file_frame: outer
                .filter(|_| content.file.is_none())
                .map_or(self.depth(), |outer| outer.file_frame),
            reference: 0,
            located: (0, content.file.as_ref().map_or(Location::START, |file| file.start.location)),
            content,
        };
        self.frames.push(frame);
    }

    pub fn pop(&mut self) {
        if let Some(name) = self.frames.pop().and_then(|frame| frame.entity) {
            self.open_entities.remove(&name);
        }
    }

    pub fn is_reading(&self, entity: &str) -> bool {
        self.open_entities.contains(entity)
    }

    pub fn current(&self) -> &DtdText {
        &self.top().content
    }

    pub fn position(&self) -> usize {
        self.top().at
    }

    #[inline]
    pub fn rest(&self) -> &str {
        let top = self.top();
        &top.content.text[top.at..]
    }

    pub fn advance(&mut self, length: usize) {
        self.top_mut().at += length;
    }

    /// Notes that a reference begins here.
    pub fn mark_reference(&mut self) {
        let top = self.top_mut();
        top.reference = top.at;
    }

    /// Tells the current text from every other, even another reading of the same entity.
    pub fn serial(&self) -> usize {
        self.top().serial
    }

    /// The [serial](Self::serial) of the nearest text that has to hold whole declarations.
    pub fn whole(&self) -> usize {
        self.top().whole
    }

    /// Whether the current text is the DOCTYPE's own, whose line ends are not normalised.
    pub fn is_doctype(&self) -> bool {
        self.current().file.as_ref().is_some_and(|file| file.uri.is_none())
    }

    /// The URI of the external entity that is being read. `None` in the document.
    pub fn base(&self) -> Option<Arc<str>> {
        self.frames[self.top().file_frame].content.file.as_ref()?.uri.clone()
    }

    /// Reads a token, which lies in one text.
    #[inline]
    pub fn read<T>(
        &mut self,
        read: impl FnOnce(&mut Cursor<'_>) -> Result<T, ErrorAt>,
    ) -> Result<T, ErrorAt> {
        let top = self.top_mut();
        let mut cursor = Cursor { text: &top.content.text, at: top.at };
        let result = read(&mut cursor);
        top.at = cursor.at;
        result.map_err(|error| self.place_error(error))
    }

    #[inline]
    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        self.advance(if found { word.len() } else { 0 });
        found
    }

    /// The place that has been reached. All of an internal entity lies where it is referred to.
    pub fn place(&mut self) -> Place {
        self.place_of(self.position())
    }

    pub fn place_of(&mut self, at: usize) -> Place {
        let (index, is_own) = (self.top().file_frame, self.current().file.is_some());
        let frame = &mut self.frames[index];
        let start = frame.content.file.as_ref().map(|file| file.start);
        let start = start.unwrap_or(Place { file: Place::DOCTYPE, location: Location::START });
        let to = if is_own { at } else { frame.reference };
        let (from, location) = if frame.located.0 <= to { frame.located } else { (0, start.location) };
        frame.located = (to, after(location, &frame.content.text[from..to]));
        Place { location: frame.located.1, ..start }
    }

    /// Takes an error at a position in the current text. Gives it at a position in the DOCTYPE, or
    /// with its own file and place.
    #[cold]
    pub fn place_error(&mut self, ErrorAt { at, mut error }: ErrorAt) -> ErrorAt {
        if error.file().is_some() {
            return ErrorAt { at: 0, error };
        }
        let (Place { location, .. }, top) = (self.place_of(at), self.top());
        if let Some(name) = top.entity.as_ref().filter(|_| top.content.file.is_none())
            && error.kind().limit().is_none()
        {
            error = Error::new(error.kind(), format!("{}, in the entity %{name};", error.message()));
        }
        match self.frames[top.file_frame].content.file.as_ref().filter(|file| file.uri.is_some()) {
            Some(file) => ErrorAt { at: 0, error: error.at(location).in_file(file.name.clone()) },
            None => ErrorAt { at: location.offset as usize, error },
        }
    }

    /// An error at the place that has been reached.
    #[cold]
    pub fn fail(&mut self, error: Error) -> ErrorAt {
        self.place_error(ErrorAt { at: self.position(), error })
    }

    /// An error at the reference that was last [marked](Self::mark_reference).
    #[cold]
    pub fn fail_at_reference(&mut self, error: Error) -> ErrorAt {
        self.place_error(ErrorAt { at: self.top().reference, error })
    }
}

/// The place after `text`, which begins at `location`. Its offset counts bytes of UTF-8.
fn after(mut location: Location, text: &str) -> Location {
    let bytes = text.as_bytes();
    let mut line_start = 0;
    for at in memchr::memchr2_iter(b'\n', b'\r', bytes) {
        location.line += u64::from(!bytes[at..].starts_with(b"\r\n"));
        (line_start, location.column) = (at + 1, 1);
    }
    location.column += text[line_start..].chars().count() as u64;
    location.offset += text.len() as u64;
    location
}

//! The state of the source, its places, and the way between the lane and the general path.

use std::cell::Cell;
use std::io::Read;
use std::sync::Arc;

use super::Flaw;
use super::dtd::Dtd;
use super::input::decoder::DocumentStart;
use super::input::window::{Input, Window};
use super::lane::{Guesses, LONGEST_WINDOW};
use super::names::Names;
use super::references::Expansion;
use super::text::Within;
use crate::error::{Error, Limit, Location};
use crate::pull::chars::is_blank;
use crate::pull::{AttributeSlot, Config, Event, Name};

/// Text, comments and processing instructions are cut into pieces of about this many bytes.
pub(crate) const PIECE: usize = 256 << 10;

/// The `token_start` of an event whose place is in `pinned` and whose text is in `joined`.
pub(super) const PINNED: usize = usize::MAX;

/// Why the lane cannot take the next token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detour {
    None,
    /// An empty-element tag still owes its end event.
    CloseEmpty,
    General,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Unread,
    Prolog {
        has_doctype: bool,
    },
    /// From the root's start tag on.
    Root,
    /// The next document of a sequence begins at this offset.
    BetweenDocuments {
        offset: u64,
    },
    Done,
}

#[derive(Clone, Default)]
pub(super) struct Open {
    pub spelling: u32,
    pub name: u32,
    /// How many namespaces it declares.
    pub declared: u32,
    /// Its first byte in the window, until `location` is worked out; then [`PINNED`].
    pub start: Cell<usize>,
    pub location: Cell<Location>,
}

/// An entity being read, with the input to go back to.
pub(super) struct Entered {
    pub name: Arc<str>,
    pub outer: Input,
    pub depth: usize,
}

pub(super) struct Scanner {
    pub input: Input,
    pub detour: Detour,
    pub event: Event,
    pub token_start: usize,
    pub text_end: usize,
    /// The current element's index among the resolved names.
    pub name: u32,
    /// The spellings of the innermost open element, and of its last child or 0.
    pub parent: u32,
    pub sibling: u32,
    /// `open[1..=depth]` are the open elements; the one that has just ended still lies above them.
    pub open: Vec<Open>,
    pub depth: usize,
    pub slots: Vec<AttributeSlot>,
    pub names: Names,
    pub guesses: Box<Guesses>,
    /// Counts tags with attributes, to tell a repeated attribute without a search.
    pub tags: u64,
    /// Below these the lane need not think of limits or make room.
    pub lane_depth: usize,
    pub lane_tag_length: usize,
    /// How far the lane found the coming text to be plain before it gave up.
    pub plain_until: usize,
    /// The spelling of a tag that the lane has only scanned, and whether it is empty.
    pub scanned: (u32, bool),
    /// For how many more tokens the lane is closed after a wide tag.
    pub lane_rest: u8,
    pub lane_tokens: u64,
    pub general_tokens: u64,

    pub config: Config,
    pub window: Window,
    pub stage: Stage,
    pub within: Within,
    pub owes_end: bool,
    pub owes_unbinding: usize,
    /// The window was extended under the current event, and has to slide before the next.
    pub owes_slide: bool,
    pub pinned: Location,
    /// Rewritten text, or the rewritten attribute values of a tag.
    pub joined: String,
    pub target: Option<Name>,
    pub start: DocumentStart,
    pub dtd: Arc<Dtd>,
    pub entered: Vec<Entered>,
    /// Where the outermost entity being read was referred to.
    pub reference: Location,
    pub expansion: Expansion,
    pub failure: Option<Error>,
}

impl Scanner {
    pub fn new(config: Config) -> Self {
        let limits = &config.limits;
        Self {
            input: Input::new(""),
            detour: Detour::General,
            event: Event::StartOfInput,
            token_start: PINNED,
            text_end: 0,
            name: 0,
            parent: 0,
            sibling: 0,
            open: vec![Open { start: Cell::new(PINNED), ..Open::default() }],
            depth: 0,
            slots: Vec::new(),
            names: Names::new(),
            guesses: Guesses::new(),
            tags: 0,
            lane_depth: 0,
            // No attribute is shorter than ` a=""`, and a glide matches short names unmeasured.
            lane_tag_length: match limits.size(Limit::NameLength) {
                ..16 => 0,
                _ => limits.size(Limit::TagLength).min(limits.size(Limit::Attributes).saturating_mul(5)),
            },
            plain_until: 0,
            scanned: (0, false),
            lane_rest: 0,
            lane_tokens: 0,
            general_tokens: 0,
            window: Window::new(config.sequence),
            stage: Stage::Unread,
            within: Within::Nothing,
            owes_end: false,
            owes_unbinding: 0,
            owes_slide: false,
            pinned: Location::START,
            joined: String::new(),
            target: None,
            start: DocumentStart::default(),
            dtd: Arc::default(),
            entered: Vec::new(),
            reference: Location::START,
            expansion: Expansion::default(),
            failure: None,
            config,
        }
    }

    /// Notes the start of an element. There is room for it.
    #[inline(always)]
    pub fn open(&mut self, spelling: u32, name: u32, declared: u32) {
        self.depth += 1;
        let open = &mut self.open[self.depth];
        (open.spelling, open.name, open.declared) = (spelling, name, declared);
        open.start.set(self.token_start);
        (self.name, self.parent, self.sibling) = (name, spelling, 0);
    }

    /// Notes the end of the innermost element.
    #[inline(always)]
    pub fn close(&mut self) -> Event {
        if let (Some(outer), Some(inner)) =
            (self.open.get(self.depth.wrapping_sub(1)), self.open.get(self.depth))
        {
            (self.name, self.parent, self.sibling) = (inner.name, outer.spelling, inner.spelling);
            self.depth -= 1;
            if inner.declared > 0 || self.depth == 0 {
                self.owes_unbinding = inner.declared as usize;
                self.detour = Detour::General;
            }
        }
        Event::EndElement
    }

    /// The innermost element that the caller regards as open.
    #[inline]
    pub fn innermost(&self) -> usize {
        self.depth + usize::from(self.event == Event::EndElement)
    }

    /// The window's text, also while an entity is being read.
    pub fn document(&self) -> &Input {
        self.entered.first().map_or(&self.input, |entered| &entered.outer)
    }

    /// Works out the places of the open elements, which have to be known before any later one.
    #[inline]
    pub fn place_open_elements(&self) {
        self.place_elements_to(self.innermost());
    }

    pub fn place_elements_to(&self, depth: usize) {
        let open = &self.open[..=depth];
        let placed = open.iter().rposition(|open| open.start.get() == PINNED).unwrap_or(0);
        for open in &open[placed + 1..] {
            open.location.set(self.window.locate(&self.document().text, open.start.replace(PINNED)));
        }
    }

    /// The place of a byte of the input. All of an entity's text lies where it is referred to.
    #[inline(never)]
    pub fn locate(&self, at: usize) -> Location {
        if at == PINNED {
            return self.pinned;
        }
        if !self.entered.is_empty() {
            return self.reference;
        }
        self.place_open_elements();
        self.window.locate(&self.input.text, at)
    }

    /// Fixes the place of the current token, before the window moves away from it.
    pub fn pin(&mut self) {
        self.pinned = self.locate(self.token_start);
        self.token_start = PINNED;
    }

    /// Reads more, keeping all from `input.pos` on. False at the end of the input or entity.
    pub fn refill(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        self.read_ahead(reader).map_err(|error| self.place_at_end(error))
    }

    /// The same with an error that can be put off, since it has no place yet. Once it has, no
    /// earlier place can be asked for.
    pub fn read_ahead(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if !self.entered.is_empty() {
            return Ok(false);
        }
        self.slide();
        self.window.extend(&mut self.input, reader)
    }

    #[cold]
    pub fn place_at_end(&self, error: Error) -> Error {
        error.at(self.locate(self.input.end))
    }

    /// Drops the text that has been used.
    pub fn slide(&mut self) {
        self.pin();
        self.place_open_elements();
        (self.plain_until, self.owes_slide) = (0, false);
        self.window.slide(&mut self.input);
    }

    /// Sends the next token the general way, which slides the window. The lane would otherwise
    /// never reach the end of a window that is extended again and again.
    pub fn slide_before_next(&mut self) {
        self.owes_end |= self.detour == Detour::CloseEmpty;
        (self.detour, self.owes_slide) = (Detour::General, true);
    }

    /// Whether `expected` comes next. Reads no further than it takes to tell.
    pub fn looking_at(&mut self, reader: &mut dyn Read, expected: &str) -> Result<bool, Error> {
        while self.input.rest().len() < expected.len()
            && expected.starts_with(self.input.rest())
            && self.refill(reader)?
        {}
        Ok(self.input.rest().starts_with(expected))
    }

    #[cold]
    pub fn flaw(&self, at: usize, message: impl Into<String>) -> Error {
        self.place(Flaw::new(at, message))
    }

    #[cold]
    pub fn place(&self, Flaw { at, error }: Flaw) -> Error {
        match self.entered.last() {
            Some(entered) if error.kind().limit().is_none() => {
                Error::new(error.kind(), format!("{}, in the entity &{};", error.message(), entered.name))
                    .at(self.reference)
            }
            _ => error.at(self.locate(at)),
        }
    }

    #[cold]
    pub fn past(&self, limit: Limit) -> Error {
        Error::limit(limit, &self.config.limits).at(self.locate(self.token_start))
    }

    /// The error for input that stops inside the current token.
    #[cold]
    pub fn cut_off(&self, what: &str) -> Error {
        let whole = if self.entered.is_empty() { "input" } else { "text" };
        self.flaw(self.token_start, format!("the {whole} ends inside this {what}"))
    }

    #[inline(never)]
    pub fn next_after_scan(&mut self) -> Result<Event, Error> {
        let (spelling, is_empty) = self.scanned;
        self.event = Event::StartElement;
        self.joined.clear();
        let result = if self.names.is_overgrown() {
            // Rebuilding the table voids the scan. The tag is whole, so nothing is read.
            self.input.pos = self.token_start;
            self.start_tag(&mut std::io::empty())
        } else {
            self.start_element(spelling, is_empty)
        };
        self.conclude(result)
    }

    #[inline(never)]
    pub fn next_in_general(&mut self, reader: &mut dyn Read, skip_blank: bool) -> Result<Event, Error> {
        if let Some(failure) = &self.failure {
            self.event = Event::EndOfInput;
            return Err(failure.repeat());
        }
        // From here on the element that has just ended is not open.
        self.event = Event::StartOfInput;
        if self.owes_unbinding > 0 {
            self.names.unbind(std::mem::take(&mut self.owes_unbinding));
            if self.lane_is_open() {
                self.detour = Detour::None;
                let taken = self.try_lane(skip_blank);
                if let Some(result) = self.deliver(taken) {
                    return result;
                }
            }
        }
        loop {
            match self.token(reader) {
                Ok(None) => {}
                Ok(Some(Event::Text)) if skip_blank && is_blank(&self.joined) => {}
                Ok(Some(event)) => {
                    self.general_tokens += 1;
                    self.lane_rest = self.lane_rest.saturating_sub(1);
                    return self.conclude(Ok(event));
                }
                Err(error) => return self.conclude(Err(error)),
            }
        }
    }

    /// Ends the stream after the current event.
    pub fn fail_next(&mut self, error: Error) {
        (self.detour, self.failure) = (Detour::General, Some(error));
    }

    #[inline]
    pub fn lane_is_open(&self) -> bool {
        self.lane_rest == 0 && !self.owes_slide && self.suits_lane()
    }

    #[inline]
    pub fn suits_lane(&self) -> bool {
        let limits = &self.config.limits;
        self.depth > 0
            && self.within == Within::Nothing
            && self.entered.is_empty()
            && self.config.fast_lane
            && self.input.text.len() < LONGEST_WINDOW
            && limits.size(Limit::TagLength).saturating_sub("</>".len()) >= limits.size(Limit::NameLength)
    }

    fn conclude(&mut self, result: Result<Event, Error>) -> Result<Event, Error> {
        match result {
            Ok(event) => {
                self.event = event;
                self.detour = if !self.lane_is_open() || self.owes_unbinding > 0 {
                    Detour::General
                } else if std::mem::take(&mut self.owes_end) {
                    Detour::CloseEmpty
                } else {
                    Detour::None
                };
                Ok(event)
            }
            Err(mut error) => {
                if let Some(location) = error.location().filter(|_| self.config.shows_excerpts()) {
                    error = error.with_excerpt(self.window.excerpt(self.document(), location));
                }
                (self.event, self.detour, self.failure) =
                    (Event::EndOfInput, Detour::General, Some(error.repeat()));
                Err(error)
            }
        }
    }

    pub fn rebuild_names(&mut self) {
        let open = self.open[1..=self.depth].iter_mut();
        self.names.rebuild(open.map(|open| (&mut open.spelling, &mut open.name)));
        (self.parent, self.sibling, self.guesses) = (self.open[self.depth].spelling, 0, Guesses::new());
    }
}

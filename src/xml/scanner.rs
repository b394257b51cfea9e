//! The parts of the source's state, and what concerns several of them: choosing between the lane and
//! the plain path, moving the window, and placing errors.

use std::io::Read;

use super::attributes::TagAttributes;
use super::current::Current;
use super::doctype::Doctype;
use super::elements::ElementStack;
use super::input::Input;
use super::lane::{Lane, Taken};
use super::names::Names;
use super::plain::{Progress, Supply};
use super::{ErrorAt, PLACED};
use crate::error::{Error, Limit, Location};
use crate::pull::chars::is_blank;
use crate::pull::{Config, Count, Counter, Event};

/// Which code is tried first for the next event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// The source is between two tokens of element content in the window, and nothing is left to do.
    Lane,
    /// The same once the end of an empty-element tag has been given.
    EndOfEmptyElement,
    PlainPath,
}

/// What has to wait until the caller is done with the current event.
#[derive(Clone, Copy, Default)]
pub(super) struct Deferred {
    /// Giving the end of an empty-element tag.
    pub end_of_empty_element: bool,
    /// Taking the ended element's namespace declarations out of scope.
    pub ended_declarations: usize,
    /// Sliding a window that was extended for an excerpt.
    pub slide: bool,
}

/// How many tokens came which way.
pub(super) struct TokenCounts {
    pub lane: Count,
    pub reader: Count,
    pub streamed: Count,
    pub supplied: Count,
    /// What other threads read in this source's place: the lane's tokens, and all.
    pub adopted: (u64, u64),
}

pub(super) struct Scanner {
    pub route: Route,
    pub input: Input,
    pub current: Current,
    pub attributes: TagAttributes,
    pub elements: ElementStack,
    pub names: Names,
    pub lane: Lane,
    pub doctype: Doctype,
    pub progress: Progress,
    pub deferred: Deferred,
    pub counts: TokenCounts,
    pub config: Config,
    failure: Option<Error>,
}

impl Scanner {
    pub fn new(config: Config) -> Self {
        Self::with_parts(Names::new(), Lane::new(&config), ElementStack::new(), config)
    }

    pub fn with_parts(names: Names, lane: Lane, elements: ElementStack, config: Config) -> Self {
        Self {
            route: Route::PlainPath,
            input: Input::new(config.sequence),
            current: Current::new(),
            attributes: TagAttributes::default(),
            elements,
            names,
            lane,
            doctype: Doctype::default(),
            progress: Progress::default(),
            deferred: Deferred::default(),
            counts: TokenCounts {
                lane: config.count(Counter::LaneTokens),
                reader: config.count(Counter::ReaderTokens),
                streamed: config.count(Counter::StreamedTokens),
                supplied: config.count(Counter::SuppliedTokens),
                adopted: (0, 0),
            },
            failure: None,
            config,
        }
    }

    /// Moves to the next event if that can be done without the plain path's tokens. With
    /// `SKIP_BLANK`, text of white space alone is passed over.
    #[inline(always)]
    pub fn next_in_lane<const SKIP_BLANK: bool>(&mut self) -> Option<Result<Event, Error>> {
        let taken = if self.route == Route::Lane {
            self.take_in_lane::<SKIP_BLANK>()?
        } else if self.route == Route::EndOfEmptyElement {
            self.route = Route::Lane;
            self.end_element();
            Taken::EndTag
        } else {
            return None;
        };
        let event = match taken {
            Taken::StartTag => Event::StartElement,
            Taken::EndTag => Event::EndElement,
            Taken::Text => Event::Text,
            Taken::UnresolvedStartTag => return Some(self.finish_start_tag()),
        };
        self.current.set_event(event);
        Some(Ok(event))
    }

    #[inline(never)]
    fn finish_start_tag(&mut self) -> Result<Event, Error> {
        let (spelling, is_empty) = self.lane.unresolved_tag();
        self.current.set_event(Event::StartElement);
        self.attributes.clear_rewritten();
        let result = self.start_element(spelling, is_empty);
        self.conclude(result)
    }

    #[inline(never)]
    pub fn next_on_plain_path(&mut self, supply: &mut dyn Supply, skip_blank: bool) -> Result<Event, Error> {
        if let Some(failure) = &self.failure {
            self.current.set_event(Event::EndOfInput);
            return Err(failure.repeat());
        }
        // From here on the element that has just ended is not open.
        self.current.set_event(Event::StartOfInput);
        if self.deferred.ended_declarations > 0 {
            self.names.unbind(std::mem::take(&mut self.deferred.ended_declarations));
            if self.suits_lane() {
                self.route = Route::Lane;
                let result =
                    if skip_blank { self.next_in_lane::<true>() } else { self.next_in_lane::<false>() };
                if let Some(result) = result {
                    return result;
                }
            }
        }
        loop {
            match self.read_event(supply) {
                Ok(None) => {}
                Ok(Some(Event::Text)) if skip_blank && is_blank(self.current.appended()) => {}
                Ok(Some(event)) => return self.conclude(Ok(event)),
                Err(error) => return self.conclude(Err(error)),
            }
        }
    }

    /// Whether the lane could go on once no declarations are left to take out of scope.
    #[inline]
    pub fn suits_lane(&self) -> bool {
        self.lane.can_read(&self.input)
            && self.elements.depth() > 0
            && self.progress.is_between_tokens()
            && !self.deferred.slide
    }

    fn conclude(&mut self, result: Result<Event, Error>) -> Result<Event, Error> {
        match result {
            Ok(event) => {
                self.current.set_event(event);
                self.route = if !self.suits_lane() || self.deferred.ended_declarations > 0 {
                    Route::PlainPath
                } else if std::mem::take(&mut self.deferred.end_of_empty_element) {
                    Route::EndOfEmptyElement
                } else {
                    Route::Lane
                };
                Ok(event)
            }
            Err(mut error) => {
                if let Some(file) = error.location().and_then(|location| self.doctype.file_of(location)) {
                    error = error.in_file(file);
                }
                if let Some(location) = error.location().filter(|_| self.config.shows_excerpts()) {
                    error = error.with_excerpt(self.input.excerpt(location));
                }
                self.current.set_event(Event::EndOfInput);
                self.fail_next(error.repeat());
                Err(error)
            }
        }
    }

    /// Ends the stream after the current event.
    pub fn fail_next(&mut self, error: Error) {
        (self.route, self.failure) = (Route::PlainPath, Some(error));
    }

    pub fn forget_failure(&mut self) {
        self.failure = None;
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Notes the end of the innermost element.
    #[inline(always)]
    pub fn end_element(&mut self) -> Event {
        if let Some(element) = self.elements.pop() {
            self.current.set_element_name(element.name);
            if element.declarations > 0 || self.elements.depth() == 0 {
                self.deferred.ended_declarations = element.declarations as usize;
                self.route = Route::PlainPath;
            }
        }
        Event::EndElement
    }

    /// Starts the table of names afresh, with only those in use.
    pub fn rebuild_names(&mut self) {
        self.names = self.elements.renumber(|open| self.names.pruned(open));
        self.lane.forget_guesses();
    }

    /// Before the root, sees to it that nothing is remembered of names under other attribute lists.
    pub fn suit_dtd(&mut self) {
        let dtd = self.doctype.dtd();
        self.lane.suspend(dtd.checks_standalone());
        let lists = dtd.attribute_lists();
        if self.names.attribute_lists != lists {
            self.rebuild_names();
            self.names.attribute_lists = lists;
        }
    }

    /// The depth of the innermost element that the caller regards as open.
    #[inline]
    pub fn visible_depth(&self) -> usize {
        self.elements.depth() + usize::from(self.current.event() == Event::EndElement)
    }

    /// The place of a position in the input. All of an internal entity lies where it is referred to.
    #[inline(never)]
    pub fn locate(&self, at: usize) -> Location {
        if at == PLACED {
            return self.current.stored_location();
        }
        self.input.locate_in_entity(at).unwrap_or_else(|| {
            self.elements.place(self.visible_depth(), &self.input);
            self.input.locate_in_window(at)
        })
    }

    /// Where the current event begins.
    #[inline]
    pub fn location(&self) -> Location {
        self.locate(self.current.start())
    }

    /// Stores the place of the current event, before the window moves or a later place is asked for.
    pub fn store_location(&mut self) {
        self.current.store_location(self.location());
    }

    /// Drops the text that has been used.
    pub fn slide(&mut self) {
        self.store_location();
        self.elements.place(self.visible_depth(), &self.input);
        self.deferred.slide = false;
        self.input.slide();
    }

    /// Sends the next token down the plain path, which slides the window. The lane would otherwise
    /// never reach the end of a window that is extended again and again.
    pub fn slide_before_next(&mut self) {
        self.deferred.end_of_empty_element |= self.route == Route::EndOfEmptyElement;
        (self.route, self.deferred.slide) = (Route::PlainPath, true);
    }

    /// Reads more, keeping all that is unused. False at the end of the input or entity.
    pub fn refill(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        self.read_ahead(reader).map_err(|error| self.place_at_end(error))
    }

    /// The same with an error that can be put off, since it has no place yet. Once it has, no
    /// earlier place can be asked for.
    pub fn read_ahead(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if self.input.internal_entity().is_some() {
            return Ok(false);
        }
        self.slide();
        self.input.extend(reader)
    }

    /// Whether `expected` comes next. Reads no further than it takes to tell.
    #[inline]
    pub fn looking_at(&mut self, reader: &mut dyn Read, expected: &str) -> Result<bool, Error> {
        while self.input.rest().len() < expected.len()
            && expected.starts_with(self.input.rest())
            && self.refill(reader)?
        {}
        Ok(self.input.rest().starts_with(expected))
    }

    #[cold]
    pub fn place(&self, ErrorAt { at, error }: ErrorAt) -> Error {
        match self.input.internal_entity() {
            Some(name) if error.kind().limit().is_none() && error.file().is_none() => {
                Error::new(error.kind(), format!("{}, in the entity &{name};", error.message()))
                    .at(self.locate(at))
            }
            _ => error.at(self.locate(at)),
        }
    }

    #[cold]
    pub fn place_at_end(&self, error: Error) -> Error {
        error.at(self.locate(self.input.end()))
    }

    #[cold]
    pub fn malformed_at(&self, at: usize, message: impl Into<String>) -> Error {
        self.place(ErrorAt::malformed(at, message))
    }

    /// An error at the start of the current event.
    #[cold]
    pub fn malformed(&self, message: impl Into<String>) -> Error {
        self.malformed_at(self.current.start(), message)
    }

    #[cold]
    pub fn past_limit(&self, limit: Limit) -> Error {
        Error::limit(limit, &self.config.limits).at(self.location())
    }

    /// The error for input that stops inside the current token.
    #[cold]
    pub fn cut_off(&self, what: &str) -> Error {
        let whole = if self.input.is_in_entity() { "text" } else { "input" };
        self.malformed(format!("the {whole} ends inside this {what}"))
    }
}

//! The event that the source has reached: its kind, place, name and text.

use super::PLACED;
use super::names::Names;
use crate::error::Location;
use crate::pull::chars::part;
use crate::pull::{Event, Name};

pub(super) struct Current {
    event: Event,
    /// The position of its first byte, or [`PLACED`] once that is `location`.
    start: usize,
    location: Location,
    /// The element's number among the resolved names.
    name: u32,
    /// A processing instruction's target.
    target: Option<Name>,
    /// Where text ends that is read from the window as it stands. Other text is in `buffer`.
    text_end: usize,
    buffer: String,
}

const IN_BUFFER: usize = usize::MAX;

impl Current {
    pub fn new() -> Self {
        Self {
            event: Event::StartOfInput,
            start: PLACED,
            location: Location::START,
            name: 0,
            target: None,
            text_end: IN_BUFFER,
            buffer: String::new(),
        }
    }

    #[inline(always)]
    pub fn event(&self) -> Event {
        self.event
    }

    #[inline(always)]
    pub fn set_event(&mut self, event: Event) {
        self.event = event;
    }

    /// The position of its first byte, or [`PLACED`].
    #[inline(always)]
    pub fn start(&self) -> usize {
        self.start
    }

    #[inline(always)]
    pub fn set_start(&mut self, start: usize) {
        self.start = start;
    }

    /// The place that [`store_location`](Self::store_location) was given.
    pub fn stored_location(&self) -> Location {
        self.location
    }

    pub fn store_location(&mut self, location: Location) {
        (self.start, self.location) = (PLACED, location);
    }

    #[inline(always)]
    pub fn name<'a>(&'a self, names: &'a Names) -> Option<&'a Name> {
        match self.event {
            Event::StartElement | Event::EndElement => names.resolved().get(self.name as usize),
            Event::ProcessingInstruction => self.target.as_ref(),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn set_element_name(&mut self, name: u32) {
        self.name = name;
    }

    pub fn set_target(&mut self, target: &str) {
        if self.target.as_ref().is_none_or(|last| last.qualified() != target) {
            self.target = Some(Name::new("", target));
        }
    }

    #[inline(always)]
    pub fn text<'a>(&'a self, window: &'a str) -> Option<&'a str> {
        match self.event {
            Event::Text if self.text_end != IN_BUFFER => part(window, self.start..self.text_end),
            Event::Text | Event::Comment | Event::ProcessingInstruction => Some(&self.buffer),
            _ => None,
        }
    }

    /// Begins an event whose text stands in the window as it is.
    #[inline(always)]
    pub fn begin_in_window(&mut self, start: usize, end: usize) {
        (self.start, self.text_end) = (start, end);
    }

    /// Begins an event whose text, if it has any, is going to be appended.
    #[inline]
    pub fn begin_in_buffer(&mut self, start: usize) {
        (self.start, self.text_end) = (start, IN_BUFFER);
        self.buffer.clear();
    }

    #[inline]
    pub fn append(&mut self, text: &str) {
        self.buffer.push_str(text);
    }

    #[inline]
    pub fn append_char(&mut self, c: char) {
        self.buffer.push(c);
    }

    #[inline]
    pub fn appended(&self) -> &str {
        &self.buffer
    }
}

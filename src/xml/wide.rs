//! Start tags with hundreds of attributes. They outrun the window and the lane's guesses, so the
//! lane would scan them in vain. After one of them it rests, and they are read whole and then scanned
//! once, on the guess that names come in the order in which they were first seen.

use std::io::Read;

use super::lane::{InTag, after_attribute, attribute_at, element_at};
use super::scanner::Scanner;
use crate::error::{Error, Limit};
use crate::pull::{AttributeSlot, Event};

/// A tag with so many attributes is wide.
pub(super) const WIDE: usize = 256;
/// For how many tokens the lane rests. They cost less than the wide tag did.
pub(super) const LANE_REST: u8 = 64;

struct Scanned {
    element: u32,
    is_empty: bool,
    /// It declares nothing, its names are resolved, and no two of them can be the same.
    is_plain: bool,
}

impl Scanner {
    /// Takes the start tag at `input.pos` if its names are known and its values need no rewriting.
    pub fn take_wide_tag(&mut self, reader: &mut dyn Read) -> Result<Option<Event>, Error> {
        // The general path would read at least as far.
        let mut seen = 1;
        while memchr::memchr2(b'<', b'>', &self.input.rest().as_bytes()[seen..]).is_none() {
            seen = self.input.rest().len();
            if seen >= self.config.limits.size(Limit::TagLength) || !self.refill(reader)? {
                return Ok(None);
            }
        }
        if !self.suits_lane() || self.names.is_overgrown() {
            return Ok(None);
        }
        let Some(Scanned { element, is_empty, is_plain }) = self.scan_wide_tag() else { return Ok(None) };
        if !is_plain || self.depth >= self.lane_depth {
            return self.start_element(element, is_empty).map(Some);
        }
        Ok(Some(self.enter_element(element, self.names.spellings[element as usize].name, 0, is_empty)))
    }

    fn scan_wide_tag(&mut self) -> Option<Scanned> {
        let (bytes, limits) = (self.input.text.as_bytes(), &self.config.limits);
        let (element, spelling, mut at) = element_at(&self.names, &mut 0, bytes, self.input.pos + 1)?;
        self.slots.clear();
        self.tags += 1;
        let (mut guess, mut is_plain, mut prefixed) = (0, self.names.is_plain(spelling), 0_u32);
        let (end, is_empty) = loop {
            let name = match after_attribute(bytes, at)? {
                InTag::Name(name) => name,
                InTag::End(at, is_empty) => break (at + usize::from(is_empty) + 1, is_empty),
            };
            guess = (guess + 1).min(self.names.spellings.len() as u32 - 1);
            let (spelling, value) = attribute_at(&self.names, &mut guess, bytes, name)?;
            if spelling.last_tag.replace(self.tags) == self.tags {
                return None;
            }
            is_plain &= self.names.is_plain(spelling);
            prefixed += u32::from(spelling.is_prefixed);
            let (start, end) = (value.start, value.end);
            self.slots.push(AttributeSlot {
                name: spelling.name,
                spelling: guess,
                start,
                end,
                rewritten: false,
            });
            at = end + 1;
        };
        if end - self.input.pos > limits.size(Limit::TagLength)
            || self.slots.len() > limits.size(Limit::Attributes)
        {
            return None;
        }
        self.input.pos = end;
        Some(Scanned { element, is_empty, is_plain: is_plain && prefixed < 2 })
    }
}

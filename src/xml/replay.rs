//! The source's side of the matcher: a description of the tag that has just been read, and ways to
//! open and close elements whose bytes the matcher has recognised. Nothing here judges any input.

use std::ops::Range;

use super::XmlSource;
use super::holes::{LONGEST_REFERENCE, plain_value_end, read_value};
use super::names::{Binding, Names};
use super::scanner::{Detour, Open, PINNED};
use super::vector::Baseline;
use crate::error::Limit;
use crate::pull::chars::is_blank;
use crate::pull::{AttributeSlot, Attributes, Event, Name, NamespaceBinding};

/// What was recorded holds for as long as this stays the same.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Edition {
    names: u64,
    is_xml11: bool,
}

/// All that decides what the tags directly inside an open element mean.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Surroundings {
    pub namespaces: u32,
    spelling: u32,
}

/// What a start tag left in the source.
pub(crate) struct Tag {
    spelling: u32,
    name: u32,
    bindings: Box<[Binding]>,
    attributes: Box<[AttributePlace]>,
}

struct AttributePlace {
    slot: AttributeSlot,
    /// From the tag's `<`, or the end of the last value, to the start of this one.
    distance: usize,
    quote: u8,
}

impl Tag {
    #[inline]
    pub fn declares_namespaces(&self) -> bool {
        !self.bindings.is_empty()
    }

    /// Roughly, in bytes, beside its own size.
    pub fn weight(&self) -> usize {
        size_of_val(&*self.bindings) + size_of_val(&*self.attributes)
    }

    /// Finds the values in the same tag at `start`, which has been recognised.
    #[inline(always)]
    fn find_values(&self, text: &str, start: usize, slots: &mut Vec<AttributeSlot>, rewritten: &mut String) {
        slots.clear();
        rewritten.clear();
        let mut at = start;
        for &AttributePlace { slot, distance, quote } in &self.attributes {
            let (start, before) = (at + distance, rewritten.len());
            at = plain_value_end(Baseline, text, start, quote).unwrap_or(start);
            if text.as_bytes().get(at) == Some(&quote) {
                slots.push(AttributeSlot { start, end: at, rewritten: false, ..slot });
            } else {
                at = read_value(text, start, quote, rewritten).unwrap_or(start);
                slots.push(AttributeSlot { start: before, end: rewritten.len(), rewritten: true, ..slot });
            }
        }
    }
}

/// The values in a well-formed start tag, without those of namespace declarations.
pub(crate) fn attribute_values(tag: &str) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    let next = move || {
        let start = at + tag.get(at..)?.find(['"', '\''])? + 1;
        let end = start + memchr::memchr(tag.as_bytes()[start - 1], &tag.as_bytes()[start..])?;
        let name = tag[at..start].split_once('=')?.0.split_ascii_whitespace().next_back()?;
        at = end + 1;
        Some((name, start..end))
    };
    std::iter::from_fn(next)
        .filter(|(name, _)| name.split(':').next() != Some("xmlns"))
        .map(|(_, value)| value)
}

/// The window and the open elements, lent to the matcher.
pub(crate) struct Markup<'a> {
    /// It ends in padding.
    pub text: &'a str,
    pub elements: OpenElements<'a>,
}

pub(crate) struct OpenElements<'a> {
    open: &'a mut [Open],
    depth: &'a mut usize,
    names: &'a mut Names,
}

impl OpenElements<'_> {
    /// Whether one more can be opened without a look at the limits.
    #[inline(always)]
    pub fn has_room(&self) -> bool {
        *self.depth + 1 < self.open.len()
    }

    /// Opens an element whose tag begins at `start`.
    #[inline(always)]
    pub fn open(&mut self, tag: &Tag, start: usize) {
        *self.depth += 1;
        if let Some(open) = self.open.get_mut(*self.depth) {
            (open.spelling, open.name, open.declared) = (tag.spelling, tag.name, tag.bindings.len() as u32);
            open.start.set(start);
        }
        if tag.declares_namespaces() {
            self.names.bind_again(&tag.bindings);
        }
    }

    #[inline(always)]
    pub fn close(&mut self) {
        if let Some(open) = self.open.get(*self.depth).filter(|open| open.declared > 0) {
            self.names.unbind(open.declared as usize);
        }
        *self.depth -= 1;
    }

    #[inline]
    pub fn surroundings(&self) -> Surroundings {
        Surroundings { namespaces: self.names.scope(), spelling: self.open[*self.depth].spelling }
    }

    #[inline]
    pub fn namespaces(&self) -> &[NamespaceBinding] {
        self.names.bindings()
    }
}

/// Buffers for attributes that are not those of the current event.
#[derive(Default)]
pub(crate) struct SpareAttributes {
    slots: Vec<AttributeSlot>,
    rewritten: String,
}

/// Describing what has been read.
impl<R> XmlSource<R> {
    #[inline]
    pub(crate) fn edition(&self) -> Edition {
        Edition { names: self.scanner.names.serial(), is_xml11: self.scanner.start.declaration.is_xml11 }
    }

    /// How many bytes of decoded text have been used.
    #[inline]
    pub(crate) fn replay_mark(&self) -> u64 {
        self.scanner.window.dropped + self.scanner.input.pos as u64
    }

    /// The current tag as written, if it lies in the window.
    pub(crate) fn written_tag(&self) -> Option<&str> {
        let scanner = &self.scanner;
        scanner.input.text.get(scanner.token_start..scanner.input.pos).filter(|_| scanner.entered.is_empty())
    }

    /// The same with what came before it since `mark`, if that is white space.
    pub(crate) fn indented_tag(&self, mark: u64) -> Option<&str> {
        let (scanner, tag) = (&self.scanner, self.written_tag()?);
        let from = usize::try_from(mark.checked_sub(scanner.window.dropped)?).ok()?;
        let indented = scanner.input.text.get(from..scanner.input.pos)?;
        is_blank(indented.get(..indented.len().checked_sub(tag.len())?)?).then_some(indented)
    }

    /// Those of the innermost open element.
    #[inline]
    pub(crate) fn surroundings(&self) -> Surroundings {
        let scanner = &self.scanner;
        Surroundings { namespaces: scanner.names.scope(), spelling: scanner.open[scanner.depth].spelling }
    }

    /// At a start tag that is [written](Self::written_tag).
    pub(crate) fn tag(&self) -> Option<Tag> {
        let (scanner, written) = (&self.scanner, self.written_tag()?);
        let (open, mut last_end) = (&scanner.open[scanner.depth], 0);
        let place = |(value, &slot): (Range<usize>, &AttributeSlot)| AttributePlace {
            slot,
            distance: value.start - std::mem::replace(&mut last_end, value.end),
            quote: written.as_bytes()[value.end],
        };
        Some(Tag {
            spelling: open.spelling,
            name: open.name,
            bindings: scanner.names.last_bindings(open.declared as usize),
            attributes: attribute_values(written).zip(&scanner.slots).map(place).collect(),
        })
    }
}

/// Moving on without reading.
impl<R> XmlSource<R> {
    /// Where the next token begins, if it lies in the content of an element, and no limit and no
    /// DOCTYPE has anything to say about a tag or value that lies whole in the window.
    #[inline]
    pub(crate) fn replay_position(&mut self) -> Option<usize> {
        if self.scanner.owes_unbinding > 0 && self.scanner.failure.is_none() && self.scanner.lane_is_open() {
            self.leave_end();
        }
        let (scanner, limits) = (&self.scanner, &self.scanner.config.limits);
        let is_plain = scanner.detour == Detour::None
            && scanner.input.end <= limits.size(Limit::TagLength).min(limits.size(Limit::ValueLength))
            && limits.size(Limit::NameLength) >= LONGEST_REFERENCE
            && !scanner.dtd.has_attribute_lists();
        is_plain.then_some(scanner.input.pos)
    }

    #[inline(always)]
    pub(crate) fn markup(&mut self) -> Markup<'_> {
        let scanner = &mut self.scanner;
        let elements =
            OpenElements { open: &mut scanner.open, depth: &mut scanner.depth, names: &mut scanner.names };
        Markup { text: &scanner.input.text, elements }
    }

    /// Leaves the source between two tokens at `position`, with no current event.
    #[inline]
    pub(crate) fn move_to(&mut self, position: usize) {
        let scanner = &mut self.scanner;
        (scanner.event, scanner.token_start, scanner.input.pos) = (Event::StartOfInput, position, position);
        (scanner.parent, scanner.sibling) = (scanner.open[scanner.depth].spelling, 0);
    }

    /// Makes the start tag at `range` the current event. There is room for its element.
    #[inline(always)]
    pub(crate) fn present_start(&mut self, tag: &Tag, range: Range<usize>, is_empty: bool) {
        self.markup().elements.open(tag, range.start);
        let scanner = &mut self.scanner;
        tag.find_values(&scanner.input.text, range.start, &mut scanner.slots, &mut scanner.joined);
        (scanner.event, scanner.token_start, scanner.input.pos) =
            (Event::StartElement, range.start, range.end);
        (scanner.name, scanner.parent, scanner.sibling) = (tag.name, tag.spelling, 0);
        if is_empty {
            scanner.detour = Detour::CloseEmpty;
        }
    }

    /// Makes the text at `range`, which stands for itself, the current event.
    #[inline(always)]
    pub(crate) fn present_text(&mut self, range: Range<usize>) {
        let scanner = &mut self.scanner;
        debug_assert!(range.end != PINNED);
        (scanner.event, scanner.token_start, scanner.text_end) = (Event::Text, range.start, range.end);
        scanner.input.pos = range.end;
    }

    /// Makes the end of the innermost element, whose tag is at `range`, the current event.
    #[inline(always)]
    pub(crate) fn present_end(&mut self, range: Range<usize>) {
        let scanner = &mut self.scanner;
        (scanner.detour, scanner.token_start, scanner.input.pos) = (Detour::None, range.start, range.end);
        scanner.event = scanner.close();
    }

    /// After an end tag that the lane could follow, ends the scope of the element's namespaces.
    #[inline(always)]
    pub(crate) fn leave_end(&mut self) {
        let scanner = &mut self.scanner;
        if scanner.owes_unbinding > 0 {
            scanner.names.unbind(std::mem::take(&mut scanner.owes_unbinding));
            scanner.detour = Detour::None;
        }
    }

    /// The offset of a byte of the window that lies after every place that has been asked for.
    pub(crate) fn offset_of(&self, position: usize) -> u64 {
        self.scanner.window.offset(&self.scanner.input.text, position)
    }

    pub(crate) fn name_in(&self, tag: &Tag) -> &Name {
        &self.scanner.names.resolved[tag.name as usize]
    }

    /// The attributes of a recognised tag that begins at `start` in the window.
    pub(crate) fn attributes_at<'a>(
        &'a self,
        tag: &Tag,
        start: usize,
        spare: &'a mut SpareAttributes,
    ) -> Attributes<'a> {
        let (input, names) = (&self.scanner.input.text, &self.scanner.names.resolved);
        tag.find_values(input, start, &mut spare.slots, &mut spare.rewritten);
        Attributes { slots: &spare.slots, names, input, rewritten: &spare.rewritten, defaults: &[] }
    }
}

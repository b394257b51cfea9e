//! The source's side of the matcher: a description of the tag that has just been read, and ways to
//! open and close elements whose bytes the matcher has recognised. Nothing here judges any input.

use std::io::Read;
use std::ops::Range;

use super::XmlSource;
use super::attributes::TagAttributes;
use super::doctype::Dtd;
use super::elements::Element;
use super::holes::{LONGEST_ENTITY_REFERENCE, LONGEST_REFERENCE, MOST_ADDED, plain_value_end, read_value};
use super::names::Binding;
use super::references::collapse_spaces;
use super::scanner::{Route, Scanner};
use super::vector::{Baseline, Padded};
use crate::error::Limit;
use crate::pull::chars::{is_blank, part};
use crate::pull::{AttributeSlot, Attributes, Event, Name, NamespaceBinding};

const LONGEST_READ_AHEAD: usize = 512 << 10;

/// What was recorded holds for as long as this stays the same.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Generation {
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
    element: Element,
    bindings: Box<[Binding]>,
    attributes: Box<[AttributePlace]>,
    listed: Option<Box<ListEffect>>,
}

/// What the DTD's attribute list does to a tag.
struct ListEffect {
    /// The indexes of the written attributes whose spaces are collapsed.
    tokenized: Box<[usize]>,
    defaults: Box<[(AttributeSlot, Box<str>)]>,
}

impl ListEffect {
    #[inline(never)]
    fn apply(&self, text: &str, attributes: &mut TagAttributes) {
        for &index in &self.tokenized {
            if let Some(collapsed) = collapse_spaces(attributes.value(attributes.slots()[index], text)) {
                attributes.replace_value(index, &collapsed);
            }
        }
        for (slot, value) in &self.defaults {
            attributes.push_rewritten(slot.spelling, slot.name, |out| out.push_str(value));
        }
    }

    fn weight(&self) -> usize {
        let values: usize = self.defaults.iter().map(|(_, value)| value.len()).sum();
        size_of_val(self) + size_of_val(&*self.tokenized) + size_of_val(&*self.defaults) + values
    }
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
        size_of_val(&*self.bindings)
            + size_of_val(&*self.attributes)
            + self.listed.as_deref().map_or(0, ListEffect::weight)
    }

    /// Like [`find_values`](Self::find_values), if all stand for themselves and the DTD adds nothing.
    #[inline(always)]
    fn find_plain_values<'a>(&self, text: Padded<'a>, mut at: usize, values: &mut [&'a str]) -> Option<()> {
        self.listed.is_none().then_some(())?;
        for (place, value) in self.attributes.iter().zip(values) {
            let start = at + place.distance;
            at = plain_value_end(Baseline, text, start, place.quote)?;
            *value = part(text.as_str(), start..at).filter(|_| text.chunk(at) == Some(&[place.quote]))?;
        }
        Some(())
    }

    /// Finds the values in the same tag at `start`, which has been recognised.
    #[inline(always)]
    fn find_values(&self, text: &str, start: usize, dtd: &Dtd, attributes: &mut TagAttributes) {
        let text = Padded::new(text);
        attributes.clear();
        attributes.clear_rewritten();
        let mut at = start;
        for &AttributePlace { slot: AttributeSlot { spelling, name, .. }, distance, quote } in
            &self.attributes
        {
            let start = at + distance;
            at = plain_value_end(Baseline, text, start, quote).unwrap_or(start);
            if text.chunk(at) == Some(&[quote]) {
                attributes.push(spelling, name, start..at);
            } else {
                at = attributes
                    .push_rewritten(spelling, name, |out| read_value(text, start, quote, dtd, out))
                    .unwrap_or(start);
            }
        }
        if let Some(listed) = &self.listed {
            listed.apply(text.as_str(), attributes);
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

/// Buffers for attributes that are not those of the current event.
#[derive(Default)]
pub(crate) struct SpareAttributes(TagAttributes);

/// Describing what has been read.
impl<R> XmlSource<R> {
    #[inline]
    pub(crate) fn generation(&self) -> Generation {
        Generation { names: self.scanner.names.serial(), is_xml11: self.scanner.input.is_xml11() }
    }

    /// How many bytes of decoded text have been used.
    #[inline]
    pub(crate) fn replay_mark(&self) -> u64 {
        self.scanner.input.decoded_position()
    }

    /// The current tag as written, if it lies in the window.
    pub(crate) fn written_tag(&self) -> Option<&str> {
        let input = &self.scanner.input;
        input.padded().get(self.scanner.current.start()..input.position()).filter(|_| !input.is_in_entity())
    }

    /// The same with what came before it since `mark`, if that is white space.
    pub(crate) fn indented_tag(&self, mark: u64) -> Option<&str> {
        let (input, tag) = (&self.scanner.input, self.written_tag()?);
        let length = usize::try_from(input.decoded_position().checked_sub(mark)?).ok()?;
        let indented = input.padded().get(input.position().checked_sub(length)?..input.position())?;
        is_blank(indented.get(..indented.len().checked_sub(tag.len())?)?).then_some(indented)
    }

    /// Those of the innermost open element.
    #[inline]
    pub(crate) fn surroundings(&self) -> Surroundings {
        let scanner = &self.scanner;
        Surroundings { namespaces: scanner.names.scope(), spelling: scanner.elements.innermost().spelling }
    }

    /// At a start tag that is [written](Self::written_tag), unless its defaults count as expansion.
    pub(crate) fn tag(&self) -> Option<Tag> {
        let (scanner, written) = (&self.scanner, self.written_tag()?);
        let (element, mut last_end) = (scanner.elements.innermost(), 0);
        let listed = match scanner.names.spelling(element.spelling).has_attribute_list() {
            true => Some(Box::new(self.list_effect(attribute_values(written).count())?)),
            false => None,
        };
        let place = |(value, &slot): (Range<usize>, &AttributeSlot)| AttributePlace {
            slot,
            distance: value.start - std::mem::replace(&mut last_end, value.end),
            quote: written.as_bytes()[value.end],
        };
        Some(Tag {
            element,
            bindings: scanner.names.last_bindings(element.declarations as usize),
            attributes: attribute_values(written).zip(scanner.attributes.slots()).map(place).collect(),
            listed,
        })
    }

    /// At a start tag with so many `written` attributes.
    fn list_effect(&self, written: usize) -> Option<ListEffect> {
        let Scanner { names, elements, attributes, input, .. } = &self.scanner;
        self.dtd()
            .element(names.spelling(elements.innermost().spelling).text())
            .filter(|own| own.has_uncounted_defaults())?;
        let (own, defaults) = attributes.slots().split_at_checked(written)?;
        Some(ListEffect {
            tokenized: (0..written).filter(|&index| self.is_tokenized(names.name(own[index].name))).collect(),
            defaults: defaults
                .iter()
                .map(|&slot| (slot, attributes.value(slot, input.padded()).into()))
                .collect(),
        })
    }

    /// At a start tag, whether the DTD collapses the spaces in this attribute.
    pub(crate) fn is_tokenized(&self, attribute: &Name) -> bool {
        let element = self.scanner.names.spelling(self.scanner.elements.innermost().spelling);
        element.has_attribute_list() && self.dtd().is_tokenized(element.text(), attribute.qualified())
    }

    #[inline(always)]
    pub(crate) fn dtd(&self) -> &Dtd {
        self.scanner.doctype.dtd()
    }
}

/// Moving on without reading.
impl<R> XmlSource<R> {
    /// Where the next token begins, if it lies in the content of an element, and no limit has
    /// anything to say about a tag or value that lies whole in the window.
    #[inline]
    pub(crate) fn replay_position(&mut self) -> Option<usize> {
        if self.scanner.deferred.ended_declarations > 0
            && self.scanner.failure().is_none()
            && self.scanner.suits_lane()
        {
            self.leave_end();
        }
        let (scanner, limits) = (&self.scanner, &self.scanner.config.limits);
        let (added, reference) = match self.dtd().declarations {
            Some(_) => (MOST_ADDED, LONGEST_ENTITY_REFERENCE),
            None => (0, LONGEST_REFERENCE),
        };
        let is_plain = scanner.route == Route::Lane
            && scanner.input.end() + added
                <= limits.size(Limit::TagLength).min(limits.size(Limit::ValueLength))
            && limits.size(Limit::NameLength) >= reference;
        is_plain.then_some(scanner.input.position())
    }

    /// The window's text. It ends in padding.
    #[inline(always)]
    pub(crate) fn window(&self) -> Padded<'_> {
        Padded::new(self.scanner.input.padded())
    }

    #[inline]
    pub(crate) fn bindings(&self) -> &[NamespaceBinding] {
        self.scanner.names.bindings()
    }

    /// Elements down to this depth can be opened without a look at the limits.
    #[inline(always)]
    pub(crate) fn known_depth(&self) -> usize {
        self.scanner.elements.known_depth()
    }

    /// Opens an element whose tag begins at `start`. There is room for it.
    #[inline(always)]
    pub(crate) fn open_again(&mut self, tag: &Tag, start: usize) {
        self.scanner.elements.push(tag.element, start);
        if tag.declares_namespaces() {
            self.scanner.names.bind_again(&tag.bindings);
        }
    }

    #[inline(always)]
    pub(crate) fn close_again(&mut self) {
        if let Some(element) = self.scanner.elements.pop().filter(|element| element.declarations > 0) {
            self.scanner.names.unbind(element.declarations as usize);
        }
    }

    /// Leaves the source between two tokens at `position`, with no current event.
    #[inline]
    pub(crate) fn move_to(&mut self, position: usize) {
        let scanner = &mut self.scanner;
        scanner.current.set_event(Event::StartOfInput);
        scanner.current.set_start(position);
        scanner.input.set_position(position);
    }

    /// Makes the start tag at `range` the current event. There is room for its element.
    #[inline(always)]
    pub(crate) fn present_start(&mut self, tag: &Tag, range: Range<usize>, is_empty: bool) {
        self.open_again(tag, range.start);
        let scanner = &mut self.scanner;
        tag.find_values(scanner.input.padded(), range.start, scanner.doctype.dtd(), &mut scanner.attributes);
        scanner.current.set_event(Event::StartElement);
        scanner.current.set_start(range.start);
        scanner.current.set_element_name(tag.element.name);
        scanner.input.set_position(range.end);
        if is_empty {
            scanner.route = Route::EndOfEmptyElement;
        }
    }

    /// Makes the text at `range`, which stands for itself, the current event.
    #[inline(always)]
    pub(crate) fn present_text(&mut self, range: Range<usize>) {
        let scanner = &mut self.scanner;
        scanner.current.set_event(Event::Text);
        scanner.current.begin_in_window(range.start, range.end);
        scanner.input.set_position(range.end);
    }

    /// Makes the end of the innermost element, whose tag is at `range`, the current event.
    #[inline(always)]
    pub(crate) fn present_end(&mut self, range: Range<usize>) {
        let scanner = &mut self.scanner;
        scanner.route = Route::Lane;
        scanner.current.set_start(range.start);
        scanner.input.set_position(range.end);
        let event = scanner.end_element();
        scanner.current.set_event(event);
    }

    /// After an end tag that the lane could follow, ends the scope of the element's namespaces.
    #[inline(always)]
    pub(crate) fn leave_end(&mut self) {
        let scanner = &mut self.scanner;
        if scanner.deferred.ended_declarations > 0 {
            scanner.names.unbind(std::mem::take(&mut scanner.deferred.ended_declarations));
            scanner.route = Route::Lane;
        }
    }

    /// The offset of a byte of the window that lies after every place that has been asked for.
    pub(crate) fn offset_of(&self, position: usize) -> u64 {
        self.scanner.input.offset_in_window(position)
    }

    pub(crate) fn name_in(&self, tag: &Tag) -> &Name {
        self.scanner.names.name(tag.element.name)
    }

    /// Puts the values alone in `values`, which has room for them.
    #[inline(always)]
    pub(crate) fn values_at<'a>(
        &'a self,
        tag: &Tag,
        start: usize,
        spare: &'a mut SpareAttributes,
        values: &mut [&'a str],
    ) {
        if tag.find_plain_values(self.window(), start, values).is_none() {
            let attributes = self.attributes_at(tag, start, spare);
            values.iter_mut().zip(attributes).for_each(|(value, attribute)| *value = attribute.value);
        }
    }

    /// The attributes of a recognised tag that begins at `start` in the window.
    pub(crate) fn attributes_at<'a>(
        &'a self,
        tag: &Tag,
        start: usize,
        spare: &'a mut SpareAttributes,
    ) -> Attributes<'a> {
        let input = self.scanner.input.padded();
        tag.find_values(input, start, self.dtd(), &mut spare.0);
        spare.0.view(&self.scanner.names, input, true)
    }
}

impl<R: Read> XmlSource<R> {
    /// Between two tokens, reads on until more markup is in the window, and says whether it is. It
    /// reads only while that is unlikely to wait, and leaves very long text to be streamed.
    pub(crate) fn read_to_markup(&mut self) -> bool {
        self.scanner.slide();
        let input = &mut self.scanner.input;
        while input.is_flowing() && input.rest().len() < LONGEST_READ_AHEAD {
            let end = input.end();
            if !input.extend_early(&mut self.reader) {
                break;
            } else if memchr::memchr(b'<', &input.padded().as_bytes()[end..]).is_some() {
                return true;
            }
        }
        false
    }
}

//! The lane without events, for jobs that want only a verdict. Plain elements go straight to an
//! [`Absorber`] for as long as it takes them; the first token that either side is unsure of is left
//! to come as an event.

use std::ops::Range;

use quick_xml::events::attributes::Attributes;
use quick_xml::parser::{ElementParser, Parser};

use super::XmlSource;
use super::lane::{
    Guesses, InTag, after_attribute, attribute_at, chunk, element_at, run_end, stands_at, value_at,
};
use super::names::Names;
use super::scanner::{Detour, Scanner};
use super::vector;
use crate::pull::chars::part;
use crate::pull::{AttributeOpening, Name, NameId, NameTable};

/// How many of the usual attributes may be absent before the rest are looked up by name.
const MOST_MISSES: u32 = 4;

/// Takes elements in the place of their events. Whatever it declines must leave it unchanged.
pub(crate) trait Absorber {
    /// What it has made of a start tag's name.
    type Start: Copy;
    /// What it has made of the attributes so far.
    type Attributes: Default;

    fn start(&self, name: NameId) -> Option<Self::Start>;
    /// The attributes that are likely to come, in their likely order, each with a test of its value.
    fn usual_attributes(
        start: Self::Start,
    ) -> impl Iterator<Item = (AttributeOpening, impl Fn(&str) -> bool)>;
    /// What it makes of those usual attributes whose bits are set.
    fn having(usual: u64) -> Self::Attributes;
    /// It has to decline an attribute that the tag has had already.
    fn attribute(start: Self::Start, earlier: &mut Self::Attributes, name: NameId, value: &str)
    -> Option<()>;
    fn has_enough(start: Self::Start, attributes: Self::Attributes) -> bool;
    /// Whether the element is to be opened, and white space in it passed over.
    fn has_children(start: Self::Start) -> bool;
    fn open(&mut self, start: Self::Start, name: &Name) -> Option<()>;
    /// A whole element with nothing in it but the text at `range`.
    fn leaf(&mut self, start: Self::Start, text: &str, range: Range<usize>) -> Option<()>;
    fn close(&mut self) -> Option<()>;
}

impl<R> XmlSource<R> {
    /// Hands over what it can of the next `most` bytes in the window, and says if that was any.
    /// The current event means nothing afterwards, so the caller goes on to pull the next.
    #[inline(always)]
    pub(crate) fn glide(&mut self, absorber: &mut impl Absorber, names: &NameTable, most: usize) -> bool {
        let start = self.scanner.input.pos;
        if self.scanner.detour == Detour::None && self.scanner.names.is_coded_by(names) {
            self.scanner.glide(absorber, most);
        }
        self.scanner.input.pos > start
    }

    /// How far gliding has come.
    pub(crate) fn glided_offset(&self) -> u64 {
        self.scanner.window.offset(&self.scanner.input.text, self.scanner.input.pos)
    }

    /// Where the open element at `depth` begins, and its attributes as written, if gliding has just
    /// opened it.
    pub(crate) fn glided_tag(&self, depth: usize) -> Option<(u64, impl Iterator<Item = (&str, &str)>)> {
        let (scanner, open) = (&self.scanner, self.scanner.open.get(depth)?);
        let tag = scanner.input.text.get(open.start.get()..)?;
        let tag = &tag[..ElementParser::default().feed(tag.as_bytes())?];
        let mut attributes =
            Attributes::new(tag, 1 + scanner.names.spellings[open.spelling as usize].text.len());
        attributes.with_checks(false);
        let pairs = attributes.map_while(Result::ok).filter_map(|attribute| match attribute.value {
            std::borrow::Cow::Borrowed(value) => Some((attribute.key.0, value)),
            std::borrow::Cow::Owned(_) => None,
        });
        let offset = if scanner.window.is_direct() {
            scanner.window.offset(&scanner.input.text, open.start.get())
        } else {
            scanner.place_elements_to(scanner.depth);
            open.location.get().offset
        };
        Some((offset, pairs))
    }
}

impl Scanner {
    #[inline(always)]
    fn glide(&mut self, absorber: &mut impl Absorber, most: usize) {
        let (mut at, end) = (self.input.pos, self.input.pos.saturating_add(most));
        while let Some(next) = self.glide_step(absorber, at) {
            at = next;
            if at >= end {
                break;
            }
        }
        self.input.pos = at;
    }

    /// Takes one tag or one whole element and gives where it ends, or changes nothing but guesses.
    #[inline(always)]
    fn glide_step<A: Absorber>(&mut self, absorber: &mut A, from: usize) -> Option<usize> {
        let (text, bytes) = (self.input.text.as_str(), self.input.text.as_bytes());
        let tag = run_end(bytes, from, vector::blank_run)?;
        match chunk(bytes, tag)? {
            [b'<', b'/'] => return self.glide_out(absorber, tag),
            [b'<', _] if self.depth < self.lane_depth => {}
            _ => return None,
        }
        let guess = &mut self.guesses.elements[Guesses::slot(self.parent, self.sibling)];
        let (number, spelling, mut at) = element_at(&self.names, guess, bytes, tag + 1)?;
        let start = absorber.start(spelling.id).filter(|_| self.names.is_plain(spelling))?;
        let mut is_empty = false;
        if *chunk(bytes, at)? != [b'>'] {
            at = glide_attributes::<A>(&self.names, &mut self.guesses, text, (number, start), at)?;
            is_empty = *chunk(bytes, at)? == [b'/'];
            at += usize::from(is_empty);
            if at - tag >= self.lane_tag_length {
                return None;
            }
        } else if !A::has_enough(start, A::Attributes::default()) {
            return None;
        }
        at += 1;
        let mut end = at;
        let mut next = at;
        if !is_empty {
            if A::has_children(start) {
                let entry = self.open.get_mut(self.depth + 1)?;
                absorber.open(start, self.names.resolved.get(spelling.name as usize)?)?;
                (entry.spelling, entry.name, entry.declared) = (number, spelling.name, 0);
                entry.start.set(tag);
                (self.depth, self.parent, self.sibling) = (self.depth + 1, number, 0);
                self.lane_tokens += 1;
                return Some(at);
            }
            end += vector::text_run(chunk(bytes, at)?);
            if chunk(bytes, end)? != b"</" {
                end += vector::long_text_run(bytes.get(end..)?);
                chunk(bytes, end).filter(|&next| next == b"</")?;
            }
            next = stands_at(spelling, 1, bytes, end + 2).then_some(end + 3 + spelling.text.len())?;
        }
        absorber.leaf(start, text, at..end)?;
        self.sibling = number;
        self.lane_tokens += if is_empty { 1 } else { 3 };
        Some(next)
    }

    #[inline(always)]
    fn glide_out(&mut self, absorber: &mut impl Absorber, tag: usize) -> Option<usize> {
        let spelling = self.names.spellings.get(self.parent as usize)?;
        let (inner, outer) = (self.open.get(self.depth)?, self.open.get(self.depth.wrapping_sub(1))?);
        if !stands_at(spelling, 1, self.input.text.as_bytes(), tag + 2)
            || inner.declared > 0
            || self.depth < 2
        {
            return None;
        }
        absorber.close()?;
        (self.depth, self.parent, self.sibling) = (self.depth - 1, outer.spelling, self.parent);
        self.lane_tokens += 1;
        Some(tag + 3 + spelling.text.len())
    }
}

/// Hands over the attributes from `at` on, and gives where the `>` or `/>` after them is.
#[inline(never)]
fn glide_attributes<A: Absorber>(
    names: &Names,
    guesses: &mut Guesses,
    text: &str,
    (element, start): (u32, A::Start),
    mut at: usize,
) -> Option<usize> {
    let (bytes, mut present, mut bit, mut misses) = (text.as_bytes(), 0, 1_u64, 0);
    for (opening, accepts) in A::usual_attributes(start) {
        let input = chunk(bytes, at)?;
        if vector::common_prefix(input, &opening.bytes) >= opening.length {
            let value = value_at(bytes, at + opening.length, b'"')?;
            (present, at) = (present | bit, value.end + 1);
            accepts(part(text, value)?).then_some(())?;
        } else if input[0] == b' ' && misses < MOST_MISSES {
            misses += 1;
        } else {
            break;
        }
        bit <<= 1;
    }
    match chunk(bytes, at)? {
        [b'>', _] | [b'/', b'>'] => A::has_enough(start, A::having(present)).then_some(at),
        _ => glide_other_attributes::<A>(names, guesses, text, (element, start), A::having(present), at),
    }
}

/// The same for attributes in any order and spelling.
#[inline(never)]
fn glide_other_attributes<A: Absorber>(
    names: &Names,
    guesses: &mut Guesses,
    text: &str,
    (element, start): (u32, A::Start),
    mut earlier: A::Attributes,
    mut at: usize,
) -> Option<usize> {
    let (bytes, mut previous) = (text.as_bytes(), 0);
    loop {
        let name = match after_attribute(bytes, at)? {
            InTag::End(end, _) => return A::has_enough(start, earlier).then_some(end),
            InTag::Name(name) => name,
        };
        let guess = &mut guesses.attributes[Guesses::slot(element, previous)];
        let (spelling, value) = attribute_at(names, guess, bytes, name)?;
        if !names.is_plain(spelling) {
            return None;
        }
        (previous, at) = (*guess, value.end + 1);
        A::attribute(start, &mut earlier, spelling.id, part(text, value)?)?;
    }
}

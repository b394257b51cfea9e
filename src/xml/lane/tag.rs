//! The lane's one scanner for a start tag. It takes a tag only if every name in it has been checked
//! before and no value needs rewriting. Start at [`scan_start_tag`].

use std::ops::Range;

use crate::xml::attributes::TagAttributes;
use crate::xml::elements::ElementStack;
use crate::xml::names::{Names, Spelling};
use crate::xml::vector;

const GUESSES: usize = 2048;

/// The spelling that last came after each pair of surrounding element and previous name.
pub(super) struct Guesses {
    elements: [u32; GUESSES],
    attributes: [u32; GUESSES],
}

impl Guesses {
    pub fn new() -> Box<Self> {
        Box::new(Self { elements: [0; GUESSES], attributes: [0; GUESSES] })
    }

    #[inline(always)]
    fn slot(within: u32, after: u32) -> usize {
        (within.wrapping_mul(73).wrapping_add(after)) as usize % GUESSES
    }
}

pub(super) struct ScannedTag {
    pub spelling: u32,
    /// The name that the spelling last resolved to.
    pub name: u32,
    /// The position after its `>`.
    pub end: usize,
    pub is_empty: bool,
    /// It declares nothing, its names mean what they last did, and no two of them can be the same.
    pub is_resolved: bool,
}

/// The start tag at `start`, if it is no longer than `longest`. Its attributes go to `attributes`.
#[inline(always)]
pub(super) fn scan_start_tag(
    bytes: &[u8],
    start: usize,
    longest: usize,
    names: &Names,
    elements: &ElementStack,
    guesses: &mut Guesses,
    attributes: &mut TagAttributes,
) -> Option<ScannedTag> {
    let guess = &mut guesses.elements[Guesses::slot(elements.parent_spelling(), elements.sibling_spelling())];
    let (number, spelling, at) = element_at(names, guess, bytes, start + 1)?;
    let mut tag = ScannedTag {
        spelling: number,
        name: spelling.name,
        end: at + 1,
        is_empty: false,
        is_resolved: names.is_resolved(spelling),
    };
    attributes.clear();
    if *chunk(bytes, at)? != [b'>'] {
        let rest = scan_attributes(bytes, at, number, names, guesses, attributes)?;
        (tag.end, tag.is_empty) = (Some(rest.end).filter(|end| end - start <= longest)?, rest.is_empty);
        tag.is_resolved &= rest.are_resolved;
    }
    Some(tag)
}

struct ScannedAttributes {
    end: usize,
    is_empty: bool,
    are_resolved: bool,
}

/// The rest of a tag, from the end of the element's name.
#[inline(never)]
fn scan_attributes(
    bytes: &[u8],
    mut at: usize,
    element: u32,
    names: &Names,
    guesses: &mut Guesses,
    attributes: &mut TagAttributes,
) -> Option<ScannedAttributes> {
    let tag_number = names.begin_tag();
    let (mut previous, mut are_resolved, mut prefixed) = (0, true, 0_u32);
    loop {
        let name = match after_attribute(bytes, at)? {
            InTag::Name(name) => name,
            InTag::End(at, is_empty) => {
                // Only prefixed attributes can be spelt differently and still be the same.
                let are_resolved = are_resolved && prefixed < 2;
                return Some(ScannedAttributes {
                    end: at + usize::from(is_empty) + 1,
                    is_empty,
                    are_resolved,
                });
            }
        };
        let guess = &mut guesses.attributes[Guesses::slot(element, previous)];
        let (spelling, value) = attribute_at(names, guess, previous, bytes, name)?;
        if !spelling.first_use_in(tag_number) {
            return None;
        }
        are_resolved &= names.is_resolved(spelling);
        prefixed += u32::from(spelling.is_prefixed());
        (previous, at) = (*guess, value.end + 1);
        attributes.push(*guess, spelling.name, value);
    }
}

/// The bytes at `at`, which is below 2^32.
#[inline(always)]
pub fn chunk<const N: usize>(bytes: &[u8], at: usize) -> Option<&[u8; N]> {
    let at = at as u32 as usize;
    bytes.get(at..at + N)?.first_chunk()
}

/// Where the run that starts at `at` ends, by a function that measures runs in 16 bytes.
#[inline(always)]
pub(super) fn run_end(bytes: &[u8], mut at: usize, run: impl Fn(&[u8; 16]) -> usize) -> Option<usize> {
    loop {
        let length = run(chunk(bytes, at)?);
        at += length;
        if length < 16 {
            return Some(at);
        }
    }
}

/// Whether `spelling` stands at `at`, with the first `ending` bytes of its usual ending.
#[inline(always)]
pub(super) fn stands_at(spelling: &Spelling, ending: usize, bytes: &[u8], at: usize) -> bool {
    let Some(input) = chunk::<32>(bytes, at) else { return false };
    let equal = |half: usize| {
        vector::common_prefix(&input.as_chunks().0[half], &spelling.pattern().as_chunks().0[half])
    };
    let (length, first) = (spelling.text().len() + ending, equal(0));
    first >= length || (first == 16 && (16 + equal(1) >= length || spelling.starts(&bytes[at..], ending)))
}

/// The known spelling at `start`, and where it ends.
#[inline(never)]
fn look_up(names: &Names, bytes: &[u8], start: usize, is_element: bool) -> Option<(u32, usize)> {
    let end = run_end(bytes, start, vector::name_run)?;
    Some((names.find(bytes.get(start..end)?, is_element)?, end))
}

/// The element name at `at`: its number, its spelling and where it ends. Corrects the guess.
#[inline(always)]
fn element_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    bytes: &[u8],
    at: usize,
) -> Option<(u32, &'n Spelling, usize)> {
    let spelling = names.get_spelling(*guess)?;
    let end = at + spelling.text().len();
    if stands_at(spelling, 0, bytes, at) && matches!(chunk(bytes, end)?, [b'>' | b' ' | b'/']) {
        return Some((*guess, spelling, end));
    }
    let (number, end) = look_up(names, bytes, at, true)?;
    *guess = number;
    Some((number, names.get_spelling(number)?, end))
}

enum InTag {
    /// Where the `>` or `/>` is, and whether it is the second.
    End(usize, bool),
    Name(usize),
}

/// What comes after a start tag's name or one of its attributes.
#[inline(always)]
fn after_attribute(bytes: &[u8], mut at: usize) -> Option<InTag> {
    let start = at;
    loop {
        return match *chunk(bytes, at)? {
            [b' ', b'A'..=0xFF] => Some(InTag::Name(at + 1)),
            [b'>', _] => Some(InTag::End(at, false)),
            [b'/', b'>'] => Some(InTag::End(at, true)),
            [0..=b' ', _] => {
                at = run_end(bytes, at, vector::blank_run)?;
                continue;
            }
            _ => (at > start).then_some(InTag::Name(at)),
        };
    }
}

/// The attribute at `at` and where its value lies, if that needs no rewriting. Corrects the guess.
#[inline(always)]
fn attribute_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    previous: u32,
    bytes: &[u8],
    at: usize,
) -> Option<(&'n Spelling, Range<usize>)> {
    let spelling = names.get_spelling(*guess)?;
    if !stands_at(spelling, 2, bytes, at) {
        return unguessed_attribute_at(names, guess, previous, bytes, at);
    }
    Some((spelling, value_at(bytes, at + spelling.text().len() + 2, b'"')?))
}

#[inline(never)]
fn unguessed_attribute_at<'n>(
    names: &'n Names,
    guess: &mut u32,
    previous: u32,
    bytes: &[u8],
    at: usize,
) -> Option<(&'n Spelling, Range<usize>)> {
    // Thousands of attributes outnumber the guesses, but mostly come in the order first seen.
    let (number, end) = match names.get_spelling(previous + 1) {
        Some(next) if stands_at(next, 2, bytes, at) => (previous + 1, at + next.text().len()),
        _ => look_up(names, bytes, at, false)?,
    };
    *guess = number;
    let &[b'=', quote @ (b'"' | b'\'')] = chunk(bytes, end)? else { return None };
    Some((names.get_spelling(number)?, value_at(bytes, end + 2, quote)?))
}

#[inline(always)]
fn value_at(bytes: &[u8], start: usize, quote: u8) -> Option<Range<usize>> {
    let end = run_end(bytes, start, |chunk| vector::value_run(chunk, quote))?;
    (*chunk(bytes, end)? == [quote]).then_some(start..end)
}

//! Finds the end of a value or of text in the window, for the matcher. Each function takes only
//! what is plainly well-formed and gives `None` for all else, which the plain path then reads.
//! The text ends in padding that stops every scan.

use std::ops::Range;

use super::doctype::Dtd;
use super::references::predefined;
use super::vector::{self, Padded, VectorLoop, Vectors, with_widest_vectors};
use crate::pull::chars::part;

/// The longest reference that is read here. The matcher runs under no shorter limit on names.
pub(super) const LONGEST_REFERENCE: usize = "&#1114111;".len();

/// The same for an entity, and the most that entities add to one hole. The matcher leaves room for both.
pub(super) const LONGEST_ENTITY_REFERENCE: usize = 32;
pub(super) const MOST_ADDED: usize = 16 << 10;

/// Where the text from `at` on first needs more than to be taken as it stands.
#[inline(always)]
pub(crate) fn plain_text_end(vectors: impl Vectors, text: Padded<'_>, mut at: usize) -> Option<usize> {
    loop {
        let length = vectors.text_run(text.chunk(at)?);
        at += length;
        if length < 32 {
            return Some(at);
        }
    }
}

/// The same for an attribute's value.
#[inline(always)]
pub(crate) fn plain_value_end(
    vectors: impl Vectors,
    text: Padded<'_>,
    mut at: usize,
    quote: u8,
) -> Option<usize> {
    loop {
        let length = vectors.value_run(text.chunk(at)?, quote);
        at += length;
        if length < 32 {
            return Some(at);
        }
    }
}

/// Where the white space from `at` on ends.
#[inline(always)]
pub(crate) fn blank_end(text: Padded<'_>, mut at: usize) -> Option<usize> {
    loop {
        let length = vector::blank_run(text.chunk(at)?);
        at += length;
        if length < 16 {
            return Some(at);
        }
    }
}

/// Where the comment at `at` ends.
#[inline(always)]
pub(crate) fn comment_end(vectors: impl Vectors, text: Padded<'_>, at: usize) -> Option<usize> {
    let mut at = (text.chunk(at)? == b"<!--").then_some(at + "<!--".len())?;
    loop {
        let length = vectors.run_without(text.chunk(at)?, [b'-'; 3]);
        at += length;
        match text.chunk(at)? {
            b"-->" => return Some(at + "-->".len()),
            [b'-', b'-', _] => return None,
            _ => at += 1,
        }
    }
}

/// Takes the characters that a hole stands for.
pub(crate) trait Characters {
    fn push_part(&mut self, text: Padded<'_>, range: Range<usize>);
    fn push(&mut self, character: char);
    fn push_str(&mut self, text: &str);
}

impl Characters for String {
    #[inline(always)]
    fn push_part(&mut self, text: Padded<'_>, range: Range<usize>) {
        self.push_str(part(text.as_str(), range).unwrap_or_default());
    }

    #[inline(always)]
    fn push(&mut self, character: char) {
        self.push(character);
    }

    #[inline(always)]
    fn push_str(&mut self, text: &str) {
        self.push_str(text);
    }
}

/// For text that nobody looks at.
impl Characters for () {
    #[inline(always)]
    fn push_part(&mut self, _text: Padded<'_>, _range: Range<usize>) {}

    #[inline(always)]
    fn push(&mut self, _character: char) {}

    #[inline(always)]
    fn push_str(&mut self, _text: &str) {}
}

/// A reference to a character that every version of XML allows, and its length.
#[inline(always)]
pub(super) fn character_at(text: Padded<'_>, at: usize) -> Option<(char, usize)> {
    let reference: &[u8; LONGEST_REFERENCE] = text.chunk(at)?;
    let (code, length) = match reference {
        [_, b'#', b'x', ..] => number_at::<16>(reference, 3)?,
        [_, b'#', ..] => number_at::<10>(reference, 2)?,
        _ => return predefined(reference),
    };
    let is_plain = matches!(code, 0x9 | 0xA | 0xD | 0x20..=0xFFFD | 0x1_0000..);
    Some((char::from_u32(code).filter(|_| is_plain)?, length))
}

/// The characters of the entity that is referred to at `at`, if it is no more than a few, and the
/// reference's length.
#[inline(never)]
pub(super) fn entity_at<'d>(text: Padded<'_>, at: usize, dtd: &'d Dtd) -> Option<(&'d str, usize)> {
    let end = vector::Baseline.run_without(text.chunk::<LONGEST_ENTITY_REFERENCE>(at)?, [b';'; 3]);
    let name = part(text.as_str(), at + 1..at + end).filter(|_| end < LONGEST_ENTITY_REFERENCE)?;
    Some((dtd.entities().uncounted_text(name)?, end + 1))
}

/// The number from `start` on, which is 0 if it has no digits, and where the `;` after it ends.
#[inline(always)]
fn number_at<const RADIX: u32>(reference: &[u8; LONGEST_REFERENCE], start: usize) -> Option<(u32, usize)> {
    let mut number = 0;
    for (index, &byte) in reference.iter().enumerate().skip(start) {
        match char::from(byte).to_digit(RADIX) {
            Some(digit) => number = number * RADIX + digit,
            None => return (byte == b';').then_some((number, index + 1)),
        }
    }
    None
}

/// Reads text with references, line ends, CDATA sections and comments, up to the next other markup.
#[inline]
pub(crate) fn read_text(text: Padded<'_>, at: usize, dtd: &Dtd, out: &mut impl Characters) -> Option<usize> {
    struct Text<'a, C>(Padded<'a>, usize, &'a Dtd, &'a mut C);

    impl<C: Characters> VectorLoop for Text<'_, C> {
        type Output = Option<usize>;

        #[inline(always)]
        fn run(self, vectors: impl Vectors) -> Option<usize> {
            read_text_with(vectors, self.0, self.1, self.2, self.3)
        }
    }

    with_widest_vectors(Text(text, at, dtd, out))
}

#[inline(always)]
fn read_text_with(
    vectors: impl Vectors,
    text: Padded<'_>,
    mut at: usize,
    dtd: &Dtd,
    out: &mut impl Characters,
) -> Option<usize> {
    let mut room = MOST_ADDED;
    loop {
        let end = plain_text_end(vectors, text, at)?;
        if end > at {
            out.push_part(text, at..end);
        }
        at = match text.chunk::<3>(end)? {
            [b'&', ..] => {
                let mut at = end;
                // References often come in runs.
                while text.chunk(at) == Some(b"&") {
                    if let Some((character, length)) = character_at(text, at) {
                        out.push(character);
                        at += length;
                    } else {
                        let (characters, length) = entity_at(text, at, dtd)?;
                        room = room.checked_sub(characters.len())?;
                        out.push_str(characters);
                        at += length;
                    }
                }
                at
            }
            b"<![" => read_section(vectors, text, end, out)?,
            b"<!-" => comment_end(vectors, text, end)?,
            [b'<', ..] => return Some(end),
            [b'>', ..] if !text.as_str().as_bytes()[..end].ends_with(b"]]") => {
                out.push('>');
                end + 1
            }
            [b'\r', b'\n', _] => {
                out.push('\n');
                end + 2
            }
            _ => return None,
        };
    }
}

#[inline(always)]
fn read_section(
    vectors: impl Vectors,
    text: Padded<'_>,
    at: usize,
    out: &mut impl Characters,
) -> Option<usize> {
    let start = (text.chunk(at)? == b"<![CDATA[").then_some(at + "<![CDATA[".len())?;
    let (mut from, mut at) = (start, start);
    loop {
        at = section_run_end(vectors, text, at)?;
        match text.chunk(at)? {
            b"]]>" => {
                out.push_part(text, from..at);
                return Some(at + "]]>".len());
            }
            [b'\r', b'\n', _] => {
                out.push_part(text, from..at);
                from = at + 1;
            }
            [b'\r', ..] => return None,
            _ => {}
        }
        at += 1;
    }
}

/// The text of the CDATA section at `at` and where the section ends, if that text stands for itself.
#[inline(always)]
pub(crate) fn plain_section(
    vectors: impl Vectors,
    text: Padded<'_>,
    at: usize,
) -> Option<(Range<usize>, usize)> {
    let start = (text.chunk(at)? == b"<![CDATA[").then_some(at + "<![CDATA[".len())?;
    let end = section_run_end(vectors, text, start)?;
    (text.chunk(end)? == b"]]>").then_some((start..end, end + "]]>".len()))
}

/// The first `]` or CR from `at` on.
#[inline(always)]
fn section_run_end(vectors: impl Vectors, text: Padded<'_>, mut at: usize) -> Option<usize> {
    loop {
        let length = vectors.run_without(text.chunk(at)?, [b']', b'\r', b'\r']);
        at += length;
        if length < 32 {
            return Some(at);
        }
    }
}

/// Reads an attribute's value with references and white space, and gives where its `quote` is.
#[inline(never)]
pub(crate) fn read_value(
    text: Padded<'_>,
    mut at: usize,
    quote: u8,
    dtd: &Dtd,
    out: &mut impl Characters,
) -> Option<usize> {
    loop {
        let end = plain_value_end(vector::Baseline, text, at, quote)?;
        out.push_part(text, at..end);
        let (character, length) = match text.chunk(end)? {
            [b'&', _] => match character_at(text, end) {
                // A DTD may not allow it where it allows a space.
                Some((character, _)) if character < ' ' && dtd.is_for_validation => return None,
                Some(found) => found,
                None => {
                    // So the value stays within the limit on its tag.
                    let (characters, length) =
                        entity_at(text, end, dtd).filter(|(own, length)| own.len() <= *length)?;
                    out.push_str(characters.bytes().all(|byte| byte >= b' ').then_some(characters)?);
                    at = end + length;
                    continue;
                }
            },
            b"\r\n" => (' ', 2),
            [b'\t' | b'\n', _] => (' ', 1),
            [stop, _] => return (*stop == quote).then_some(end),
        };
        out.push(character);
        at = end + length;
    }
}

/// Whether well-formed markup refers to an entity that a DOCTYPE declares.
pub(crate) fn refers_to_entity(markup: &[u8]) -> bool {
    memchr::memchr_iter(b'&', markup)
        .any(|at| markup.get(at + 1) != Some(&b'#') && predefined(&markup[at..]).is_none())
}

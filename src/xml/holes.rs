//! Finds the end of a value or of text in the window, for the matcher. Each function takes only
//! what is plainly well-formed and gives `None` for all else, which the plain path then reads.
//! The text ends in padding that stops every scan.

use super::references::{Reference, parse_reference, predefined};
use super::vector::{self, Vectors};

/// No limit on the length of a name under which the matcher runs is shorter.
pub(super) const LONGEST_REFERENCE: usize = 16;

#[inline(always)]
pub(crate) fn chunk<const N: usize>(text: &str, at: usize) -> Option<&[u8; N]> {
    // The window is shorter than 2 GiB, so the sum needs no check for overflow.
    let at = at as u32 as usize;
    text.as_bytes().get(at..at + N)?.first_chunk()
}

/// Where the text from `at` on first needs more than to be taken as it stands.
#[inline(always)]
pub(crate) fn plain_text_end(vectors: impl Vectors, text: &str, mut at: usize) -> Option<usize> {
    loop {
        let length = vectors.text_run(chunk(text, at)?);
        at += length;
        if length < 32 {
            return Some(at);
        }
    }
}

/// The same for an attribute's value.
#[inline(always)]
pub(crate) fn plain_value_end(vectors: impl Vectors, text: &str, mut at: usize, quote: u8) -> Option<usize> {
    loop {
        let length = vectors.value_run(chunk(text, at)?, quote);
        at += length;
        if length < 32 {
            return Some(at);
        }
    }
}

/// Where the white space from `at` on ends.
#[inline]
pub(crate) fn blank_end(text: &str, mut at: usize) -> Option<usize> {
    loop {
        let length = vector::blank_run(chunk(text, at)?);
        at += length;
        if length < 16 {
            return Some(at);
        }
    }
}

/// Where the comment at `at` ends.
#[inline]
pub(crate) fn comment_end(text: &str, at: usize) -> Option<usize> {
    let body = text.as_bytes().get(at..)?.strip_prefix(b"<!--")?;
    let dashes = memchr::memchr_iter(b'-', body).find(|&dash| body.get(dash + 1) == Some(&b'-'))?;
    (body.get(dashes + 2) == Some(&b'>')).then_some(at + "<!--".len() + dashes + "-->".len())
}

/// Takes the characters that a hole stands for.
pub(crate) trait Characters {
    fn push_str(&mut self, text: &str);
    fn push(&mut self, character: char);
}

impl Characters for String {
    #[inline(always)]
    fn push_str(&mut self, text: &str) {
        self.push_str(text);
    }

    #[inline(always)]
    fn push(&mut self, character: char) {
        self.push(character);
    }
}

/// For text that nobody looks at.
impl Characters for () {
    #[inline(always)]
    fn push_str(&mut self, _text: &str) {}

    #[inline(always)]
    fn push(&mut self, _character: char) {}
}

/// A reference to a character that every version of XML allows, and its length.
#[inline(always)]
fn character_at(text: &str, at: usize) -> Option<(char, usize)> {
    predefined(text.as_bytes().get(at..)?).or_else(|| match parse_reference(text.get(at..)?, false) {
        Ok((Reference::Number(character), length)) if length <= LONGEST_REFERENCE => {
            Some((character, length))
        }
        _ => None,
    })
}

/// Reads text with references, line ends, CDATA sections and comments, up to the next other markup.
#[inline(always)]
pub(crate) fn read_text(
    vectors: impl Vectors,
    text: &str,
    mut at: usize,
    out: &mut impl Characters,
) -> Option<usize> {
    loop {
        let end = plain_text_end(vectors, text, at)?;
        out.push_str(text.get(at..end).unwrap_or_default());
        at = match chunk::<3>(text, end)? {
            [b'&', ..] => {
                let (character, length) = character_at(text, end)?;
                out.push(character);
                end + length
            }
            b"<![" => read_section(text, end, out)?,
            b"<!-" => comment_end(text, end)?,
            [b'<', ..] => return Some(end),
            [b'>', ..] if !text.as_bytes()[..end].ends_with(b"]]") => {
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

#[inline]
fn read_section(text: &str, at: usize, out: &mut impl Characters) -> Option<usize> {
    let body = text.get(at..)?.strip_prefix("<![CDATA[")?;
    let mut from = 0;
    for stop in memchr::memchr2_iter(b']', b'\r', body.as_bytes()) {
        match chunk(body, stop)? {
            b"]]>" => {
                out.push_str(body.get(from..stop)?);
                return Some(at + "<![CDATA[".len() + stop + "]]>".len());
            }
            [b'\r', b'\n', _] => {
                out.push_str(body.get(from..stop)?);
                from = stop + 1;
            }
            [b'\r', ..] => return None,
            _ => {}
        }
    }
    None
}

/// Reads an attribute's value with references and white space, and gives where its `quote` is.
#[inline(never)]
pub(crate) fn read_value(text: &str, mut at: usize, quote: u8, out: &mut String) -> Option<usize> {
    loop {
        let end = plain_value_end(vector::Baseline, text, at, quote)?;
        out.push_str(text.get(at..end)?);
        let (character, length) = match chunk(text, end)? {
            [b'&', _] => character_at(text, end)?,
            b"\r\n" => (' ', 2),
            [b'\t' | b'\n', _] => (' ', 1),
            [stop, _] => return (*stop == quote).then_some(end),
        };
        out.push(character);
        at = end + length;
    }
}

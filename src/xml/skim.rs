//! The glide through content that only has to be well-formed: any text, and any plain tags.

use super::XmlSource;
use super::lane::{Guesses, chunk, element_at, stands_at};
use super::references::predefined;
use super::scanner::{Detour, Scanner};
use super::vector;
use crate::pull::{Name, NameId, NameTable};

/// Follows the nesting in the place of its events. Whatever it declines must leave it unchanged.
pub(crate) trait Skimmer {
    fn start(&mut self, id: NameId, name: &Name, is_empty: bool) -> Option<()>;
    fn end(&mut self) -> Option<()>;
}

impl<R> XmlSource<R> {
    /// Like [`glide`](Self::glide).
    #[inline(always)]
    pub(crate) fn skim(&mut self, skimmer: &mut impl Skimmer, names: &NameTable, most: usize) -> bool {
        let scanner = &mut self.scanner;
        let (start, end) = (scanner.input.pos, scanner.input.pos.saturating_add(most));
        if scanner.detour == Detour::None && scanner.names.is_coded_by(names) {
            while scanner.input.pos < end
                && let Some(next) = scanner.skim_step(skimmer)
            {
                scanner.input.pos = next;
            }
        }
        scanner.input.pos > start
    }
}

impl Scanner {
    /// Takes one tag with the text before it and gives where it ends, or changes nothing but guesses.
    #[inline(always)]
    fn skim_step(&mut self, skimmer: &mut impl Skimmer) -> Option<usize> {
        let (bytes, from) = (self.input.text.as_bytes(), self.input.pos);
        let mut tag = from + vector::text_run(chunk(bytes, from)?);
        if *chunk(bytes, tag)? != [b'<'] {
            tag = text_end(bytes, tag)?;
        }
        let tokens = 1 + u64::from(tag > from);
        if chunk(bytes, tag)? == b"</" {
            let spelling = self.names.spellings.get(self.parent as usize)?;
            let (inner, outer) = (self.open.get(self.depth)?, self.open.get(self.depth.wrapping_sub(1))?);
            if !stands_at(spelling, 1, bytes, tag + 2) || inner.declared > 0 || self.depth < 2 {
                return None;
            }
            skimmer.end()?;
            (self.depth, self.parent, self.sibling) = (self.depth - 1, outer.spelling, self.parent);
            self.lane_tokens += tokens;
            return Some(tag + 3 + spelling.text.len());
        }
        let guess = &mut self.guesses.elements[Guesses::slot(self.parent, self.sibling)];
        let (number, spelling, mut at) = element_at(&self.names, guess, bytes, tag + 1)?;
        let (id, name, mut is_empty) = (spelling.id, spelling.name, false);
        if !self.names.is_plain(spelling) || self.depth >= self.lane_depth {
            return None;
        }
        if *chunk(bytes, at)? != [b'>'] {
            self.slots.clear();
            let attributes = self.scan_attributes(number, tag, at).filter(|scanned| scanned.are_plain)?;
            (at, is_empty) = (attributes.end, attributes.is_empty);
        }
        let entry = self.open.get_mut(self.depth + 1)?;
        skimmer.start(id, self.names.resolved.get(name as usize)?, is_empty)?;
        if is_empty {
            self.sibling = number;
        } else {
            (entry.spelling, entry.name, entry.declared) = (number, name, 0);
            entry.start.set(tag);
            (self.depth, self.parent, self.sibling) = (self.depth + 1, number, 0);
        }
        self.lane_tokens += tokens;
        Some(at + 1)
    }
}

/// The next `<`, if the text up to it is well-formed and has no references but the predefined ones.
#[inline(never)]
fn text_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += match bytes.get(at)? {
            b'<' => return Some(at),
            b'&' => predefined(&bytes[at..])?.1,
            b'>' if bytes[..at].ends_with(b"]]") => return None,
            b'>' => 1,
            b'\r' => vector::blank_run(chunk(bytes, at)?),
            _ => vector::long_text_run(&bytes[at..]),
        };
    }
}

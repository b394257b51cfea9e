//! Character data, CDATA sections, comments and processing instructions (XML §2.4 to §2.7). They
//! may be of any length, so they are scanned as they come and handed on in pieces.

use std::io::Read;
use std::sync::Arc;

use super::Flaw;
use super::input::window::Input;
use super::names::why_no_name;
use super::references::{Reference, parse_reference, predefined, reference_extent};
use super::scanner::{Entered, PIECE, PINNED, Scanner};
use super::vector;
use crate::error::{Error, Limit};
use crate::pull::chars::{is_ncname, is_space};
use crate::pull::{Event, Name};

/// The construct that the last piece did not finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Within {
    Nothing,
    CData,
    Comment,
    Instruction,
}

impl Scanner {
    /// Joins adjacent text, CDATA sections and references. If they come to nothing, there is no event.
    pub fn text(&mut self, reader: &mut dyn Read) -> Result<Option<Event>, Error> {
        while self.joined.len() < PIECE {
            if self.within == Within::CData {
                if self.copy_until(reader, "]]>", "CDATA section")? {
                    self.within = Within::Nothing;
                }
                continue;
            }
            if !self.copy_plain_text() {
                break;
            }
            let at = self.input.pos;
            if at == self.input.end {
                if !self.entered.is_empty() {
                    self.leave_entity()?;
                } else if !self.refill(reader)? {
                    break;
                }
                continue;
            }
            let byte = self.input.text.as_bytes()[at];
            match byte {
                b'&' => self.reference(reader)?,
                b'\r' => self.copy_line_end(),
                b'>' if self.input.text[..at].ends_with("]]") => {
                    return Err(self.flaw(at, "]]> is not allowed in text; write the > as &gt;"));
                }
                b'>' => {
                    self.joined.push('>');
                    self.input.pos += 1;
                }
                _ if self.looking_at(reader, "<![CDATA[")? => {
                    self.input.pos += "<![CDATA[".len();
                    self.within = Within::CData;
                }
                _ => break,
            }
        }
        self.text_end = PINNED;
        Ok((!self.joined.is_empty()).then_some(Event::Text))
    }

    /// Copies plain text and predefined entities. False once the piece is full.
    fn copy_plain_text(&mut self) -> bool {
        let mut from = std::mem::take(&mut self.plain_until).max(self.input.pos);
        loop {
            let bytes = self.input.text.as_bytes();
            let full = self.input.pos + PIECE - self.joined.len();
            let end = from + vector::long_text_run(&bytes[from..bytes.len().min(full + 32).max(from)]);
            if !self.copy_to(end) {
                return false;
            }
            let Some((c, length)) = predefined(&self.input.text.as_bytes()[end..]) else { return true };
            self.joined.push(c);
            self.input.pos += length;
            from = self.input.pos;
            if self.joined.len() >= PIECE {
                return false;
            }
        }
    }

    /// Copies the input up to `end`, or until the piece is full; then it gives false.
    #[inline]
    fn copy_to(&mut self, mut end: usize) -> bool {
        let full = self.input.pos + PIECE.saturating_sub(self.joined.len());
        if end > full {
            end = self.input.text.ceil_char_boundary(full);
        }
        self.joined.push_str(&self.input.text[self.input.pos..end]);
        self.input.pos = end;
        self.joined.len() < PIECE
    }

    /// XML §2.11. A CR in an entity comes from a character reference, and stays.
    fn copy_line_end(&mut self) {
        let is_raw = self.entered.is_empty();
        self.joined.push(if is_raw { '\n' } else { '\r' });
        self.input.pos += if is_raw && self.input.rest().starts_with("\r\n") { 2 } else { 1 };
    }

    /// Copies up to `closing` and passes it. False if the piece is full first.
    fn copy_until(&mut self, reader: &mut dyn Read, closing: &str, what: &str) -> Result<bool, Error> {
        loop {
            let rest = self.input.rest().as_bytes();
            let stop = memchr::memchr2(closing.as_bytes()[0], b'\r', rest);
            let stop_byte = stop.map(|stop| rest[stop]);
            if !self.copy_to(stop.map_or(self.input.end, |stop| self.input.pos + stop)) {
                return Ok(false);
            }
            match stop_byte {
                None if self.refill(reader)? => {}
                None => return Err(self.cut_off(what)),
                Some(b'\r') => self.copy_line_end(),
                Some(_) if self.looking_at(reader, closing)? => {
                    self.input.pos += closing.len();
                    return Ok(true);
                }
                Some(byte) => {
                    self.joined.push(char::from(byte));
                    self.input.pos += 1;
                }
            }
        }
    }

    /// Reads until the name that starts `skip` bytes ahead has ended, and gives where.
    fn name_end(&mut self, reader: &mut dyn Read, skip: usize) -> Result<usize, Error> {
        let mut end = skip;
        loop {
            end = reference_extent(self.input.rest(), end);
            if end - skip > self.config.limits.size(Limit::NameLength) {
                return Err(
                    Error::limit(Limit::NameLength, &self.config.limits).at(self.locate(self.input.pos))
                );
            }
            if end < self.input.rest().len() || !self.refill(reader)? {
                return Ok(end);
            }
        }
    }

    fn reference(&mut self, reader: &mut dyn Read) -> Result<(), Error> {
        self.name_end(reader, 1)?;
        let at = self.input.pos;
        let parsed = parse_reference(self.input.rest(), self.start.declaration.is_xml11);
        let (reference, length) = parsed.map_err(|message| self.flaw(at, message))?;
        let name = match reference {
            Reference::Number(c) | Reference::Predefined(c) => {
                self.joined.push(c);
                self.input.pos += length;
                return Ok(());
            }
            Reference::Entity(name) => Arc::<str>::from(name),
        };
        let dtd = self.dtd.clone();
        let text = dtd.replacement(&name, false).map_err(|error| self.place(Flaw { at, error }))?;
        self.pin();
        self.reference = self.locate(at);
        self.expansion.input_read = self.reference.offset;
        if !self.expansion.add(text.len(), &self.config.limits) {
            return Err(Error::limit(Limit::EntityExpansion, &self.config.limits).at(self.reference));
        }
        if !self.expansion.active.insert(name.clone()) {
            return Err(self.flaw(at, format!("the entity &{name}; refers to itself")));
        }
        self.input.pos += length;
        let outer = std::mem::replace(&mut self.input, Input::new(text));
        self.entered.push(Entered { name, outer, depth: self.depth });
        Ok(())
    }

    /// XML §4.3.2.
    pub fn leave_entity(&mut self) -> Result<(), Error> {
        if self.entered.last().is_some_and(|entered| entered.depth != self.depth) {
            let name = &self.names.resolved[self.open[self.depth].name as usize];
            return Err(self.flaw(self.input.end, format!("<{name}> is not closed")));
        }
        self.pin();
        if let Some(entered) = self.entered.pop() {
            self.expansion.active.remove(&entered.name);
            self.input = entered.outer;
        }
        Ok(())
    }

    pub fn comment(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        self.within = Within::Comment;
        if self.copy_until(reader, "--", "comment")? {
            if !self.looking_at(reader, ">")? {
                return Err(match self.input.rest() {
                    "" => self.cut_off("comment"),
                    _ => self
                        .flaw(self.token_start, "this comment contains --, which is only allowed at its end"),
                });
            }
            self.input.pos += 1;
            self.within = Within::Nothing;
        }
        Ok(Event::Comment)
    }

    pub fn begin_instruction(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        let end = self.name_end(reader, "<?".len())?;
        let target = &self.input.rest()["<?".len()..end];
        check_target(target).map_err(|message| self.flaw(self.token_start, message))?;
        if self.target.as_ref().is_none_or(|last| last.qualified() != target) {
            self.target = Some(Name::new("", target));
        }
        self.input.pos += end;
        if !self.looking_at(reader, "?>")?
            && self.input.rest().bytes().next().is_some_and(|byte| !is_space(byte))
        {
            return Err(
                self.flaw(self.input.pos, "a space is missing after the processing instruction's name")
            );
        }
        loop {
            self.input.pos += self.input.rest().bytes().take_while(|&byte| is_space(byte)).count();
            if self.input.pos < self.input.end || !self.refill(reader)? {
                return self.instruction(reader);
            }
        }
    }

    pub fn instruction(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        let is_whole = self.copy_until(reader, "?>", "processing instruction")?;
        self.within = if is_whole { Within::Nothing } else { Within::Instruction };
        Ok(Event::ProcessingInstruction)
    }
}

pub(super) fn check_target(target: &str) -> Result<(), String> {
    match target {
        "xml" => Err("the XML declaration must be the very first thing in the file; even a blank line or a \
                      space before it is not allowed"
            .to_owned()),
        _ if target.eq_ignore_ascii_case("xml") => {
            Err(format!("<?{target} is reserved; the declaration is spelt <?xml"))
        }
        _ if target.contains(':') => Err("a processing instruction's name cannot contain a colon".to_owned()),
        _ if !is_ncname(target) => Err(why_no_name(target)),
        _ => Ok(()),
    }
}

//! The general path through a document: what may come where (XML §2.1, §2.8).

use std::io::Read;
use std::sync::Arc;

use super::Flaw;
use super::input::declaration::starts_document;
use super::input::window::Passed;
use super::scanner::{Scanner, Stage};
use super::text::Within;
use crate::error::{Error, Location};
use crate::pull::Event;
use crate::pull::chars::is_space;

impl Scanner {
    /// Reads one token, which may give no event.
    pub fn token(&mut self, reader: &mut dyn Read) -> Result<Option<Event>, Error> {
        if std::mem::take(&mut self.owes_end) {
            return Ok(Some(self.close()));
        }
        if self.owes_slide {
            self.slide();
        }
        self.token_start = self.input.pos;
        self.joined.clear();
        match (self.stage, self.within) {
            (Stage::Unread, _) => self.begin_document(reader, 0).map(Some),
            (Stage::BetweenDocuments { offset }, _) => self.begin_document(reader, offset).map(Some),
            (Stage::Done, _) => Ok(Some(Event::EndOfInput)),
            (_, Within::Comment) => self.comment(reader).map(Some),
            (_, Within::Instruction) => self.instruction(reader).map(Some),
            (_, Within::CData) => self.text(reader),
            _ if self.depth == 0 => self.outside_root(reader),
            _ => self.content(reader),
        }
    }

    fn content(&mut self, reader: &mut dyn Read) -> Result<Option<Event>, Error> {
        if self.input.pos == self.input.end && !self.refill(reader)? {
            if self.entered.is_empty() {
                self.place_open_elements();
                let open = &self.open[self.depth];
                let (name, line) = (&self.names.resolved[open.name as usize], open.location.get().line);
                let message =
                    format!("the input ends before <{name}> from line {line} is closed; is it cut off?");
                return Err(self.flaw(self.input.end, message));
            }
            return self.leave_entity().map(|()| None);
        }
        if self.input.text.as_bytes()[self.input.pos] != b'<' || self.looking_at(reader, "<![CDATA[")? {
            return self.text(reader);
        }
        self.markup(reader).map(Some)
    }

    fn markup(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        if self.looking_at(reader, "</")? {
            self.end_tag(reader)
        } else if self.looking_at(reader, "<?")? {
            self.begin_instruction(reader)
        } else if !self.looking_at(reader, "<!")? {
            self.start_tag(reader)
        } else if self.looking_at(reader, "<!--")? {
            self.input.pos += "<!--".len();
            self.comment(reader)
        } else {
            let message = if self.looking_at(reader, "<![CDATA[")? {
                "a CDATA section is only allowed inside the root element"
            } else if self.looking_at(reader, "<!DOCTYPE")? {
                "a DOCTYPE is only allowed once, before the root element"
            } else if self.depth == 0 && self.looking_at(reader, "<!doctype")? {
                super::HTML_PAGE
            } else {
                "<! must begin a comment (<!--), a CDATA section (<![CDATA[) or the DOCTYPE"
            };
            Err(self.flaw(self.token_start, message))
        }
    }

    fn outside_root(&mut self, reader: &mut dyn Read) -> Result<Option<Event>, Error> {
        let is_after_root = self.stage == Stage::Root;
        self.input.pos += self.input.rest().bytes().take_while(|&byte| is_space(byte)).count();
        self.token_start = self.input.pos;
        if is_after_root
            && self.config.sequence
            && let Some(offset) = self.further_document(reader)?
        {
            self.stage = Stage::BetweenDocuments { offset };
            return Ok(Some(Event::EndDocument));
        }
        let Some(first) = self.input.rest().chars().next() else {
            if self.refill(reader)? {
                return Ok(None);
            }
            if !is_after_root {
                let is_empty = self.locate(self.input.end).offset == self.start.signature.mark as u64;
                let message =
                    if is_empty { "the input is empty" } else { "the input ends with no root element" };
                return Err(self.flaw(self.input.end, message));
            }
            self.stage = Stage::Done;
            return Ok(Some(Event::EndDocument));
        };
        if is_after_root && !self.config.sequence && self.at_second_document(reader)? {
            let message = "a document has one root element, and more follows it here; for several documents \
                           one after another, use --sequence";
            return Err(self.flaw(self.token_start, message));
        }
        if first != '<' {
            let message = match first {
                _ if is_after_root => "text is not allowed after the root element",
                '{' | '[' => "this looks like JSON, not XML",
                '\u{FEFF}' => "a byte-order mark is only allowed once, as the very first character",
                _ => "text is not allowed before the root element; is this XML at all?",
            };
            return Err(self.flaw(self.token_start, message));
        }
        if self.stage == (Stage::Prolog { has_doctype: false }) && self.looking_at(reader, "<!DOCTYPE")? {
            self.stage = Stage::Prolog { has_doctype: true };
            return self.doctype(reader).map(|()| None);
        }
        self.markup(reader).map(Some)
    }

    /// Where a further document of a sequence begins, if one does at `input.pos`.
    fn further_document(&mut self, reader: &mut dyn Read) -> Result<Option<u64>, Error> {
        let here = self.locate(self.input.pos);
        self.window.decoder.further_document_at(reader, here.offset).map_err(|error| error.at(here))
    }

    fn at_second_document(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        let mut is_all = false;
        loop {
            let rest = self.input.rest();
            if let Some(answer) = starts_document(rest.as_bytes(), is_all) {
                return Ok(answer || rest.starts_with('\u{FEFF}'));
            }
            is_all = !self.refill(reader)?;
        }
    }

    /// Reads the byte-order mark and declaration at `offset`, and decodes what follows as they say.
    fn begin_document(&mut self, reader: &mut dyn Read, offset: u64) -> Result<Event, Error> {
        self.pin();
        let mut head = String::new();
        let start = self.window.decoder.read_start(reader, offset, &self.config, &mut head);
        let (signature, encoding, is_xml11) = match &start {
            Ok(start) => (start.signature, start.encoding, start.declaration.is_xml11),
            Err((signature, _)) => (*signature, signature.encoding, false),
        };
        if !start.as_ref().is_ok_and(|start| self.window.decoder.suits(start)) {
            let after_mark = Location { offset: offset + signature.mark as u64, ..self.pinned };
            self.window.skip(&mut self.input, &Passed::default(), after_mark);
            self.window.decoder.switch(after_mark.offset, encoding, is_xml11);
            if self.stage == Stage::Unread {
                self.pinned = after_mark;
            }
        }
        // What is remembered of a name depends on the DOCTYPE and on the version.
        if self.dtd.has_attribute_lists() || (self.start.declaration.is_xml11 && !is_xml11) {
            self.rebuild_names();
        }
        self.start = start.map_err(|(_, flaw)| {
            self.window.append(&mut self.input, &head);
            self.place(Flaw { at: self.input.pos + flaw.at, ..flaw })
        })?;
        let length = self.start.declaration.length;
        while self.input.rest().len() < length && self.refill(reader)? {}
        self.input.pos += self.input.rest().floor_char_boundary(length);
        (self.dtd, self.stage) = (Arc::default(), Stage::Prolog { has_doctype: false });
        Ok(Event::StartDocument)
    }
}

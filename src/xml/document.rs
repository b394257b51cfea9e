//! The general path through a document: what may come where (XML §2.1, §2.8).

use std::io::Read;
use std::sync::Arc;

use super::Flaw;
use super::declaration::{Declaration, starts_declaration};
use super::scanner::{Scanner, Stage};
use super::text::Within;
use super::window::Input;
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
            (Stage::Unread, _) => self.begin_input(reader).map(Some),
            (Stage::BetweenDocuments, _) => self.begin_further_document(reader).map(Some),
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
        let Some(first) = self.input.rest().chars().next() else {
            if self.refill(reader)? {
                return Ok(None);
            }
            if !is_after_root {
                let is_empty =
                    self.locate(self.input.end).offset == self.window.decoder.signature.mark as u64;
                let message =
                    if is_empty { "the input is empty" } else { "the input ends with no root element" };
                return Err(self.flaw(self.input.end, message));
            }
            self.stage = Stage::Done;
            return Ok(Some(Event::EndDocument));
        };
        if is_after_root && matches!(first, '<' | '\u{FEFF}') && self.starts_document(reader)? {
            if !self.config.sequence {
                let message = "a document has one root element, and more follows it here; for several documents \
                               one after another, use --sequence";
                return Err(self.flaw(self.token_start, message));
            }
            self.stage = Stage::BetweenDocuments;
            return Ok(Some(Event::EndDocument));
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

    /// Whether what comes after a root element can only be the start of another document.
    fn starts_document(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if self.looking_at(reader, "<?")? {
            return self.at_declaration(reader);
        }
        Ok(self.looking_at(reader, "<!DOCTYPE")?
            || !(self.looking_at(reader, "<!")? || self.looking_at(reader, "</")?))
    }

    fn at_declaration(&mut self, reader: &mut dyn Read) -> Result<bool, Error> {
        if self.looking_at(reader, "<?xml")? && self.input.rest().len() == "<?xml".len() {
            self.refill(reader)?;
        }
        Ok(starts_declaration(self.input.rest().as_bytes()))
    }

    fn begin_input(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        let begun = self.window.decoder.begin(reader, &self.config);
        let start = Location { offset: self.window.decoder.signature.mark as u64, ..Location::START };
        self.window.restart(&mut self.input, start);
        self.declaration = begun.map_err(|(flaw, head)| {
            self.input = Input::new(&head);
            self.place(flaw)
        })?;
        while self.input.end < self.declaration.length && self.refill(reader)? {}
        self.input.pos = self.input.text.floor_char_boundary(self.declaration.length.min(self.input.end));
        self.stage = Stage::Prolog { has_doctype: false };
        Ok(Event::StartDocument)
    }

    fn begin_further_document(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        if self.looking_at(reader, "\u{FEFF}")? {
            self.input.pos += '\u{FEFF}'.len_utf8();
        }
        let mut declaration = Declaration::default();
        if self.at_declaration(reader)? {
            let length = self.tag_length(reader, "XML declaration")?;
            let at = self.input.pos;
            declaration = Declaration::parse(&self.input.text[at..at + length])
                .map_err(|flaw| self.place(Flaw { at: at + flaw.at, ..flaw }))?;
            self.input.pos += declaration.length;
        }
        let decoder = &self.window.decoder;
        let encoding = decoder
            .encoding_under(&declaration, &self.config)
            .map_err(|error| error.at(self.locate(self.token_start)))?;
        if encoding != decoder.encoding || declaration.is_xml11 != decoder.is_xml11 {
            let message = "all documents of a sequence must have the encoding and XML version of the first";
            return Err(self.flaw(self.token_start, message));
        }
        if self.dtd.has_attribute_lists() {
            self.rebuild_names();
        }
        (self.declaration, self.dtd) = (declaration, Arc::default());
        self.stage = Stage::Prolog { has_doctype: false };
        Ok(Event::StartDocument)
    }
}

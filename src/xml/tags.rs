//! Start and end tags in general (XML §3.1, Namespaces §5, §6.3). quick-xml finds a tag's end and
//! splits its attributes; the checks that it leaves to its caller are made here.

use std::io::Read;

use hashbrown::HashSet;
use quick_xml::events::attributes::{AttrError, Attributes};
use quick_xml::parser::{ElementParser, Parser};

use super::Flaw;
use super::names::{Role, why_no_name};
use super::references::{ValueReader, collapse_spaces};
use super::scanner::{Open, PINNED, Scanner, Stage};
use super::wide::{LANE_REST, WIDE};
use crate::error::{Error, Limit, shorten};
use crate::pull::chars::{is_name, is_name_start, is_space};
use crate::pull::{AttributeSlot, Event};

impl Scanner {
    /// Reads until the tag at `input.pos` is whole, and gives its length.
    pub fn tag_length(&mut self, reader: &mut dyn Read, what: &str) -> Result<usize, Error> {
        let most = self.config.limits.size(Limit::TagLength);
        let (mut parser, mut seen) = (ElementParser::default(), 1);
        loop {
            let rest = self.input.rest().as_bytes();
            let fresh = &rest[seen..rest.len().min(most).max(seen)];
            // No tag holds a `<`, so a lost quotation mark does not swallow the rest of the input.
            let next_tag = memchr::memchr(b'<', fresh);
            if let Some(end) = parser.feed(&fresh[..next_tag.unwrap_or(fresh.len())]) {
                return Ok(seen + end + 1);
            }
            if let Some(stray) = next_tag {
                let message = match parser {
                    ElementParser::Outside => "the tag before this < has no closing >",
                    _ => {
                        "< is not allowed in an attribute value; write &lt;, or add the missing quotation mark"
                    }
                };
                return Err(self.flaw(self.input.pos + seen + stray, message));
            }
            seen += fresh.len();
            if seen >= most {
                return Err(self.past(Limit::TagLength));
            }
            if !self.refill(reader)? {
                return Err(self.cut_off(what));
            }
        }
    }

    pub fn end_tag(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        let length = self.tag_length(reader, "end tag")?;
        let written = self.input.rest()[2..length - 1].trim_end_matches([' ', '\t', '\n', '\r']);
        if self.depth == self.entered.last().map_or(0, |entered| entered.depth) {
            return Err(self.flaw(self.token_start, format!("</{}> has no start tag", shorten(written))));
        }
        let open = &self.open[self.depth];
        let expected = self.names.resolved[open.name as usize].qualified();
        if written != expected {
            self.place_open_elements();
            let (line, written) = (open.location.get().line, shorten(written));
            let mut message = format!("</{written}> does not match <{expected}> from line {line}");
            if self.names.resolved[self.open[1].name as usize].qualified().eq_ignore_ascii_case("html") {
                message.push_str("; this looks like an HTML page, not XML");
            }
            return Err(self.flaw(self.token_start, message));
        }
        self.input.pos += length;
        Ok(self.close())
    }

    pub fn start_tag(&mut self, reader: &mut dyn Read) -> Result<Event, Error> {
        if self.input.rest()[1..].starts_with(|c| !is_name_start(c)) {
            return Err(
                self.flaw(self.token_start, "< must begin a tag with a name; in text, write it as &lt;")
            );
        }
        if self.lane_rest > 0
            && let Some(event) = self.take_wide_tag(reader)?
        {
            return Ok(event);
        }
        let length = self.tag_length(reader, "tag")?;
        if self.names.is_overgrown() {
            self.rebuild_names();
        }
        let start = self.input.pos + 1;
        let is_empty = self.input.rest()[..length].ends_with("/>");
        self.expansion.input_read = self.offset_reached();
        let spelling = self
            .split_tag(start, start + length - 2 - usize::from(is_empty))
            .map_err(|flaw| self.place(Flaw { at: start + flaw.at, ..flaw }))?;
        self.input.pos += length;
        self.start_element(spelling, is_empty)
    }

    /// Fills the slots from the text between the angle brackets, and gives the element's spelling.
    fn split_tag(&mut self, start: usize, end: usize) -> Result<u32, Flaw> {
        let (tag, limits) = (&self.input.text[start..end], &self.config.limits);
        let past = |at, limit| Flaw { at, error: Error::limit(limit, limits) };
        // What is no name may be a value with a stray < before it.
        let no_name = |at, text: &str, message: String| match self.config.wording.masked && !is_name(text) {
            true => Flaw::new(at, "this is not a name; in text, write < as &lt;"),
            false => Flaw::new(at, message),
        };
        let name = &tag[..tag.bytes().position(is_space).unwrap_or(tag.len())];
        if name.len() > limits.size(Limit::NameLength) {
            return Err(past(0, Limit::NameLength));
        }
        let element = self.names.intern(name, true).map_err(|message| no_name(0, name, message))?;
        self.names.spellings[element as usize].has_attribute_list = self.dtd.attribute_list(name).is_some();
        self.slots.clear();
        self.tags += 1;
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        for attribute in attributes {
            let attribute = attribute.map_err(explain)?;
            let (key, value) = (attribute.key.0, &*attribute.value);
            let (at, value_at) = (offset_in(tag, key), offset_in(tag, value));
            if !tag.as_bytes()[..at].last().is_some_and(|&byte| is_space(byte)) {
                return Err(Flaw::new(at, "a space is missing before this attribute"));
            }
            if key.len() > limits.size(Limit::NameLength) {
                return Err(past(at, Limit::NameLength));
            }
            if self.slots.len() >= limits.size(Limit::Attributes) {
                return Err(past(at, Limit::Attributes));
            }
            let spelling = self.names.intern(key, false).map_err(|message| no_name(at, key, message))?;
            if self.names.spellings[spelling as usize].last_tag.replace(self.tags) == self.tags {
                return Err(Flaw::new(at, format!("the attribute {key} is given twice")));
            }
            let mut slot =
                AttributeSlot { name: 0, spelling, start: start + value_at, end: 0, rewritten: false };
            slot.end = slot.start + value.len();
            if value.bytes().any(|byte| byte == b'&' || byte < b' ') {
                (slot.start, slot.rewritten) = (self.joined.len(), true);
                let is_xml11 = self.start.declaration.is_xml11;
                ValueReader { dtd: &self.dtd, expansion: &mut self.expansion, limits, is_xml11 }
                    .append(value, self.entered.is_empty(), &mut self.joined)
                    .map_err(|flaw| Flaw { at: value_at + flaw.at, ..flaw })?;
                slot.end = self.joined.len();
            }
            self.slots.push(slot);
        }
        Ok(element)
    }

    /// Opens the element whose attributes are in the slots: applies the DOCTYPE and the namespace
    /// declarations, and resolves the names.
    pub fn start_element(&mut self, spelling: u32, is_empty: bool) -> Result<Event, Error> {
        if self.depth >= self.config.limits.size(Limit::Depth) {
            return Err(self.past(Limit::Depth));
        }
        if self.names.spellings[spelling as usize].has_attribute_list {
            self.apply_attribute_list(spelling)?;
        }
        let declared = self.declare_namespaces()?;
        let name =
            self.resolve_names(spelling).map_err(|error| self.place(Flaw { at: self.token_start, error }))?;
        self.names.settle_tag();
        Ok(self.enter_element(spelling, name, declared, is_empty))
    }

    /// Opens an element whose names are resolved.
    #[inline]
    pub fn enter_element(&mut self, spelling: u32, name: u32, declared: u32, is_empty: bool) -> Event {
        if self.slots.len() >= WIDE {
            self.lane_rest = LANE_REST;
        }
        if self.depth + 1 == self.open.len() {
            self.open.push(Open::default());
            self.lane_depth = self.depth + 1;
        }
        if !self.entered.is_empty() {
            self.pin();
        }
        if self.token_start == PINNED {
            self.place_open_elements();
            self.open[self.depth + 1].location.set(self.pinned);
        }
        self.open(spelling, name, declared);
        (self.stage, self.owes_end) = (Stage::Root, is_empty);
        Event::StartElement
    }

    /// XML §3.3.2, §3.3.3.
    fn apply_attribute_list(&mut self, element: u32) -> Result<(), Error> {
        let dtd = self.dtd.clone();
        let Some(list) = dtd.attribute_list(&self.names.spellings[element as usize].text) else {
            return Ok(());
        };
        self.tags += 1;
        for slot in &mut self.slots {
            let spelling = &self.names.spellings[slot.spelling as usize];
            spelling.last_tag.set(self.tags);
            if list.is_tokenized(&spelling.text) {
                let text = if slot.rewritten { &self.joined } else { &self.input.text };
                if let Some(collapsed) = collapse_spaces(&text[slot.start..slot.end]) {
                    (slot.start, slot.rewritten) = (self.joined.len(), true);
                    self.joined.push_str(&collapsed);
                    slot.end = self.joined.len();
                }
            }
        }
        self.expansion.input_read = self.offset_reached();
        for (name, value) in list.defaults() {
            let spelling =
                self.names.intern(name, false).map_err(|_| self.flaw(self.token_start, why_no_name(name)))?;
            if self.names.spellings[spelling as usize].last_tag.get() != self.tags {
                if !self.expansion.add(name.len() + value.len(), &self.config.limits) {
                    return Err(self.past(Limit::EntityExpansion));
                }
                let start = self.joined.len();
                self.joined.push_str(value);
                self.slots.push(AttributeSlot {
                    name: 0,
                    spelling,
                    start,
                    end: self.joined.len(),
                    rewritten: true,
                });
            }
        }
        if self.slots.len() > self.config.limits.size(Limit::Attributes) {
            return Err(self.past(Limit::Attributes));
        }
        Ok(())
    }

    /// Takes the namespace declarations out of the slots and into scope, and counts them.
    fn declare_namespaces(&mut self) -> Result<u32, Error> {
        let (mut kept, mut declared) = (0, 0);
        for index in 0..self.slots.len() {
            let slot = self.slots[index];
            let Role::Declaration(prefix) = self.names.spellings[slot.spelling as usize].role else {
                self.slots[kept] = slot;
                kept += 1;
                continue;
            };
            let uri = &if slot.rewritten { &self.joined } else { &self.input.text }[slot.start..slot.end];
            if uri.len() > self.config.limits.size(Limit::NameLength) {
                return Err(self.past(Limit::NameLength));
            }
            if self.names.bindings().len() >= self.config.limits.size(Limit::Namespaces) {
                return Err(self.past(Limit::Namespaces));
            }
            let is_xml11 = self.start.declaration.is_xml11;
            self.names
                .declare(slot.spelling, prefix, uri, is_xml11)
                .map_err(|message| self.flaw(self.token_start, message))?;
            declared += 1;
        }
        self.slots.truncate(kept);
        Ok(declared)
    }

    fn resolve_names(&mut self, element: u32) -> Result<u32, Error> {
        let unbound = |message: String| self.dtd.unbound_prefix(&message);
        let name = self.names.resolve(element).map_err(unbound)?;
        for slot in &mut self.slots {
            slot.name = self.names.resolve(slot.spelling).map_err(unbound)?;
        }
        let mut prefixed = self
            .slots
            .iter()
            .filter(|slot| self.names.spellings[slot.spelling as usize].is_prefixed)
            .map(|slot| &self.names.resolved[slot.name as usize]);
        let repeated = if self.slots.len() <= 16 {
            prefixed
                .clone()
                .enumerate()
                .find(|&(index, name)| prefixed.clone().take(index).any(|other| other == name))
                .map(|(_, name)| name)
        } else {
            let mut seen = HashSet::new();
            prefixed.find(|&name| !seen.insert(name))
        };
        match repeated {
            Some(name) => Err(Error::not_well_formed(format!(
                "the attribute {name} is given twice, under two prefixes for one namespace"
            ))),
            None => Ok(name),
        }
    }

    /// The offset at which the current token, or the reference that leads to it, begins.
    pub fn offset_reached(&self) -> u64 {
        if self.dtd.can_expand() { self.locate(self.token_start).offset } else { 0 }
    }
}

/// Where `part`, which quick-xml borrowed from `whole`, begins in it.
fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr().saturating_sub(whole.as_ptr().addr()).min(whole.len())
}

fn explain(error: AttrError) -> Flaw {
    match error {
        AttrError::ExpectedEq(at) => Flaw::new(at, "an attribute needs = and a value in quotation marks"),
        AttrError::ExpectedValue(at) => Flaw::new(at, "the value is missing after ="),
        AttrError::UnquotedValue(at) => {
            Flaw::new(at, "an attribute value must stand in straight quotation marks")
        }
        AttrError::ExpectedQuote(at, _) => Flaw::new(at, "the attribute value has no closing quotation mark"),
        AttrError::Duplicated(at, _) => Flaw::new(at, "this attribute is given twice"),
    }
}

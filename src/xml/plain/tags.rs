//! The syntax of start and end tags (XML §3.1). quick-xml splits a tag's attributes, and the checks
//! that it leaves to its caller are made here.

use quick_xml::events::attributes::{AttrError, Attributes};

use super::tokens::Supply;
use crate::error::{Error, Limit, shorten};
use crate::pull::Event;
use crate::pull::chars::{is_name, is_name_start, is_space};
use crate::xml::ErrorAt;
use crate::xml::doctype::{BreachSite, ElementType};
use crate::xml::scanner::Scanner;

impl Scanner {
    pub(super) fn end_tag(&mut self, supply: &mut dyn Supply, length: Option<usize>) -> Result<Event, Error> {
        let length = self.tag_length(supply, length, "end tag")?;
        let written = self.input.rest()[2..length - 1].trim_end_matches([' ', '\t', '\n', '\r']);
        if self.elements.depth() == self.input.entity_depth().unwrap_or(0) {
            return Err(self.malformed(format!("</{}> has no start tag", shorten(written))));
        }
        let name_at = |depth| self.names.name(self.elements.at(depth).name).qualified();
        if written != name_at(self.elements.depth()) {
            let mut message = format!("</{}> does not match {}", shorten(written), self.describe_innermost());
            if name_at(1).eq_ignore_ascii_case("html") {
                message.push_str("; this looks like an HTML page, not XML");
            }
            return Err(self.malformed(message));
        }
        self.input.advance(length);
        Ok(self.end_element())
    }

    /// The innermost open element, as a message names it.
    #[cold]
    pub(super) fn describe_innermost(&self) -> String {
        let location = self.elements.location(self.elements.depth(), &self.input).unwrap_or_default();
        format!("<{}> from line {}", self.names.name(self.elements.innermost().name), location.line)
    }

    pub(super) fn start_tag(
        &mut self,
        supply: &mut dyn Supply,
        length: Option<usize>,
    ) -> Result<Event, Error> {
        if self.input.rest()[1..].starts_with(|c| !is_name_start(c)) {
            return Err(self.malformed("< must begin a tag with a name; in text, write it as &lt;"));
        }
        let length = self.tag_length(supply, length, "tag")?;
        if self.names.needs_rebuild() {
            self.rebuild_names();
        }
        if let Some((spelling, is_empty)) = self.split_long_tag_in_lane(length) {
            self.input.advance(length);
            return self.start_element(spelling, is_empty);
        }
        let start = self.input.position() + 1;
        let is_empty = self.input.rest()[..length].ends_with("/>");
        self.note_input_read();
        let (spelling, undeclared) = self
            .split_tag(start, start + length - 2 - usize::from(is_empty))
            .map_err(|error| self.place(error.within(start)))?;
        if let Some(name) = undeclared {
            self.doctype.note_undeclared(&name, self.location(), BreachSite::StartTag)?;
        }
        self.input.advance(length);
        self.start_element(spelling, is_empty)
    }

    /// Reads the attributes from the text between the angle brackets, and gives the element's spelling.
    /// Gives also the first entity in them that is not declared and need not be.
    fn split_tag(&mut self, start: usize, end: usize) -> Result<(u32, Option<String>), ErrorAt> {
        let (tag, limits) = (&self.input.padded()[start..end], &self.config.limits);
        let past = |at, limit| ErrorAt { at, error: Error::limit(limit, limits) };
        // What is no name may be a value with a stray < before it.
        let no_name = |at, text: &str, message: String| match self.config.wording.masked && !is_name(text) {
            true => ErrorAt::malformed(at, "this is not a name; in text, write < as &lt;"),
            false => ErrorAt::malformed(at, message),
        };
        let name = &tag[..tag.bytes().position(is_space).unwrap_or(tag.len())];
        if name.len() > limits.size(Limit::NameLength) {
            return Err(past(0, Limit::NameLength));
        }
        let element = self.names.intern(name, true).map_err(|message| no_name(0, name, message))?;
        self.names.set_has_attribute_list(
            element,
            self.doctype.dtd().element(name).is_some_and(ElementType::changes_tags),
        );
        self.attributes.clear();
        self.attributes.clear_rewritten();
        let (tag_number, mut undeclared) = (self.names.begin_tag(), None);
        let mut attributes = Attributes::new(tag, name.len());
        attributes.with_checks(false);
        for attribute in attributes {
            let attribute = attribute.map_err(explain)?;
            let (key, value) = (attribute.key.0, &*attribute.value);
            let (at, value_at) = (offset_in(tag, key), offset_in(tag, value));
            if !tag.as_bytes()[..at].last().is_some_and(|&byte| is_space(byte)) {
                return Err(ErrorAt::malformed(at, "a space is missing before this attribute"));
            }
            if key.len() > limits.size(Limit::NameLength) {
                return Err(past(at, Limit::NameLength));
            }
            if self.attributes.slots().len() >= limits.size(Limit::Attributes) {
                return Err(past(at, Limit::Attributes));
            }
            let number = self.names.intern(key, false).map_err(|message| no_name(at, key, message))?;
            let spelling = self.names.spelling(number);
            if !spelling.first_use_in(tag_number) {
                return Err(ErrorAt::malformed(at, format!("the attribute {key} is given twice")));
            }
            if value.bytes().any(|byte| byte == b'&' || byte < b' ') {
                let mut reader = self.doctype.value_reader(limits, self.input.is_xml11());
                reader.is_in_document = !self.input.is_in_entity();
                self.attributes
                    .push_rewritten(number, spelling.name, |out| {
                        reader.append(value, self.input.internal_entity().is_none(), out)
                    })
                    .map_err(|error| error.within(value_at))?;
                undeclared = undeclared.or(reader.undeclared.map(|(_, name)| name));
            } else {
                self.attributes.push(number, spelling.name, start + value_at..start + value_at + value.len());
            }
        }
        Ok((element, undeclared))
    }
}

/// Where `part`, which quick-xml borrowed from `whole`, begins in it.
fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr().saturating_sub(whole.as_ptr().addr()).min(whole.len())
}

fn explain(error: AttrError) -> ErrorAt {
    match error {
        AttrError::ExpectedEq(at) => {
            ErrorAt::malformed(at, "an attribute needs = and a value in quotation marks")
        }
        AttrError::ExpectedValue(at) => ErrorAt::malformed(at, "the value is missing after ="),
        AttrError::UnquotedValue(at) => {
            ErrorAt::malformed(at, "an attribute value must stand in straight quotation marks")
        }
        AttrError::ExpectedQuote(at, _) => {
            ErrorAt::malformed(at, "the attribute value has no closing quotation mark")
        }
        AttrError::Duplicated(at, _) => ErrorAt::malformed(at, "this attribute is given twice"),
    }
}

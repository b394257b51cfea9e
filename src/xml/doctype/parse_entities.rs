//! Parses the declarations of entities and notations (XML §4.2, §4.5, §4.7).

use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashSet;

use super::cursor::Cursor;
use super::declarations::Place;
use super::entities::Body;
use super::parser::{Parameter, Parser, refers_to_itself};
use super::texts::DtdText;
use super::validity::codes;
use crate::error::Error;
use crate::pull::UnparsedEntity;
use crate::resolve::ExternalId;
use crate::xml::ErrorAt;
use crate::xml::references::{Reference, parse_reference};

impl Parser<'_> {
    /// `is_external` says that it is an external markup declaration (§2.9).
    pub fn entity(&mut self, place: Place, is_external: bool) -> Result<(), ErrorAt> {
        // §4.2.2: the base is that of the entity in which the declaration's `<` is read.
        let (base, began_trusted) = (self.texts.base(), self.texts.current().is_trusted);
        let lies_outside = self.texts.current().is_external;
        self.space()?;
        let is_parameter = self.texts.eat("%");
        if is_parameter {
            self.space()?;
        }
        let name: Rc<str> = self.texts.read(|cursor| cursor.plain_name().map(Rc::from))?;
        self.space()?;
        if self.texts.rest().starts_with(['"', '\'']) {
            let (text, is_trusted) = self.entity_value()?;
            if self.is_ignoring {
                return Ok(());
            } else if is_parameter {
                let is_trusted = is_trusted && began_trusted;
                let text =
                    || DtdText { text: text.into(), file: None, is_external: lies_outside, is_trusted };
                self.parameters.entry(name).or_insert_with(|| Parameter::Internal(text()));
            } else {
                self.declarations.entities.declare(&name, Body::internal(text), is_external);
            }
            return Ok(());
        }
        let id = self.external_id(false)?;
        let id = ExternalId { base, is_trusted: id.is_trusted && began_trusted, ..id };
        let mut notation = None;
        if !is_parameter && self.skip_space()? && self.texts.eat("NDATA") {
            self.space()?;
            notation = Some(self.texts.read(|cursor| cursor.plain_name().map(str::to_owned))?);
        }
        let entities = &mut self.declarations.entities;
        match notation {
            _ if self.is_ignoring => {}
            _ if is_parameter => drop(self.parameters.try_insert(name, Parameter::External(Rc::new(id)))),
            None => drop(entities.declare(&name, Body::External(Box::new(id)), is_external)),
            Some(notation) => {
                if entities.declare(&name, Body::Unparsed, is_external) {
                    let (name, system_id, public_id) = ((*name).to_owned(), id.system, id.public);
                    entities.unparsed.push((UnparsedEntity { name, system_id, public_id, notation }, place));
                }
            }
        }
        Ok(())
    }

    pub fn notation(&mut self, place: Place) -> Result<(), ErrorAt> {
        self.space()?;
        let name: Box<str> = self.texts.read(|cursor| cursor.plain_name().map(Box::from))?;
        self.space()?;
        self.external_id(true)?;
        if let Some(name) = self.declarations.notations.replace(name) {
            self.fault(place, codes::UNIQUE_NOTATION, format!("the notation {name} is declared twice"));
        }
        Ok(())
    }

    /// §4.2.2, without the base. A notation may do without the system identifier.
    fn external_id(&mut self, is_notation: bool) -> Result<ExternalId, ErrorAt> {
        let mut id = ExternalId { public: None, system: String::new(), base: None, is_trusted: false };
        if self.texts.eat("PUBLIC") {
            self.space()?;
            id.public = Some(self.texts.read(|cursor| cursor.public_id().map(str::to_owned))?);
            let has_space = self.skip_space()?;
            if is_notation && self.texts.rest().starts_with('>') {
                return Ok(id);
            } else if !has_space {
                return Err(self.expected("a space"));
            }
        } else if self.texts.eat("SYSTEM") {
            self.space()?;
        } else {
            return Err(self.expected("SYSTEM or PUBLIC"));
        }
        id.is_trusted = self.texts.current().is_trusted;
        id.system = self.texts.read(|cursor| cursor.literal().map(str::to_owned))?;
        Ok(id)
    }

    /// Reads a quoted literal, and gives the current text with where the literal's inside lies.
    pub fn literal(&mut self) -> Result<(Rc<str>, Range<usize>), ErrorAt> {
        let start = self.texts.position() + 1;
        let length = self.texts.read(|cursor| cursor.literal().map(str::len))?;
        Ok((self.texts.current().text.clone(), start..start + length))
    }

    /// §4.5: references to characters and to parameter entities are replaced at once, and those to
    /// general entities when the text is used. Says also whether all of it is trusted.
    fn entity_value(&mut self) -> Result<(String, bool), ErrorAt> {
        let (mut text, mut range) = self.literal()?;
        let (mut value, mut is_trusted) =
            (String::with_capacity(range.len()), self.texts.current().is_trusted);
        // The texts that include the one being read, each with the name of the entity that it refers to.
        let (mut outer, mut open) = (Vec::<(Rc<str>, Range<usize>, Rc<str>)>::new(), HashSet::new());
        let mut at = range.start;
        loop {
            let rest = &text[range.clone()];
            let plain = memchr::memchr3(b'%', b'&', b'\r', rest.as_bytes()).unwrap_or(rest.len());
            value.push_str(&rest[..plain]);
            range.start += plain;
            if outer.is_empty() {
                at = range.start;
            }
            let rest = &rest[plain..];
            let fail = |parser: &mut Self, error| parser.texts.place_error(ErrorAt { at, error });
            match rest.as_bytes() {
                [] => {
                    let name;
                    let Some(resumed) = outer.pop() else { return Ok((value, is_trusted)) };
                    (text, range, name) = resumed;
                    open.remove(&name);
                }
                [b'%', ..] if !self.texts.current().is_external => {
                    let message = "% is not allowed in an entity's value here; write &#37;";
                    return Err(fail(self, Error::not_well_formed(message)));
                }
                [b'%', ..] => {
                    let name = Cursor { text: rest, at: 0 }.parameter_reference();
                    let name = name.map_err(|error| fail(self, error.error))?;
                    range.start += name.len() + "%;".len();
                    let Some((name, inner)) = self.parameter(name, at).map_err(|error| fail(self, error))?
                    else {
                        continue;
                    };
                    if !open.insert(name.clone()) {
                        return Err(fail(self, refers_to_itself(&name)));
                    }
                    is_trusted &= inner.is_trusted;
                    let resumed = std::mem::replace(&mut range, 0..inner.text.len());
                    outer.push((std::mem::replace(&mut text, inner.text), resumed, name));
                }
                [b'\r', after @ ..] => {
                    range.start += 1;
                    if !self.texts.is_doctype() {
                        value.push('\r');
                    } else if !after.starts_with(b"\n") {
                        value.push('\n');
                    }
                }
                _ => {
                    let (reference, length) = parse_reference(rest, self.is_xml11)
                        .map_err(|message| fail(self, Error::not_well_formed(message)))?;
                    match reference {
                        Reference::Number(c) => value.push(c),
                        _ => value.push_str(&rest[..length]),
                    }
                    range.start += length;
                }
            }
        }
    }
}

//! External parsed entities, each with a window and an encoding of its own (XML §4.3).

use std::rc::Rc;

use super::declaration::Declaration;
use super::window::{Passed, Text, Window};
use crate::error::{Error, ErrorKind, Limit, Limits, Location};
use crate::pull::Config;
use crate::resolve::{DocumentReader, SchemaDocument};
use crate::xml::ErrorAt;

pub struct ExternalText {
    pub(super) window: Window,
    reader: DocumentReader,
    declares_xml11: bool,
}

impl ExternalText {
    /// Reads past the text declaration. The document's version applies to all its entities (XML 1.1
    /// §4.3.4). An error lies in the entity's file.
    pub(super) fn open(
        document: &SchemaDocument,
        is_xml11: bool,
        limits: &Limits,
    ) -> Result<(Self, Text), Error> {
        let mut reader = document.open().map_err(|cause| {
            Error::new(ErrorKind::UnreadEntity, format!("cannot read {}: {cause}", document.name))
        })?;
        let in_file = |error: Error| error.at(Location::START).in_file(document.name.clone());
        let (mut window, mut text) = (Window::new(false), Text::new(""));
        let config = Config::default().with_limits(limits.clone());
        let start = window
            .decoder
            .read_start(&mut reader, 0, &config, Declaration::parse_of_entity, &mut String::new())
            .map_err(|(_, ErrorAt { error, .. })| in_file(error))?;
        if start.declaration.is_xml11 && !is_xml11 {
            return Err(in_file(Error::not_well_formed(
                "an XML 1.0 document cannot use an entity in XML 1.1",
            )));
        }
        let offset = start.signature.mark as u64;
        window.skip(&mut text, &Passed::default(), Location { offset, ..Location::START });
        window.decoder.switch(offset, start.encoding, is_xml11);
        let mut own = Self { window, reader, declares_xml11: start.declaration.is_xml11 };
        let length = start.declaration.length;
        while text.buffer.end() < length && own.extend(&mut text).map_err(in_file)? {}
        text.position = text.buffer.padded().floor_char_boundary(length.min(text.buffer.end()));
        Ok((own, text))
    }

    pub(super) fn extend(&mut self, text: &mut Text) -> Result<bool, Error> {
        self.window.extend(text, &mut self.reader)
    }
}

pub fn declares_xml11(document: &SchemaDocument, limits: &Limits) -> bool {
    ExternalText::open(document, true, limits).is_ok_and(|(entity, _)| entity.declares_xml11)
}

/// All of an entity after its text declaration, with its line ends normalised, and where that begins.
pub fn read_whole(
    document: &SchemaDocument,
    is_xml11: bool,
    limits: &Limits,
) -> Result<(Rc<str>, Location), Error> {
    let (mut entity, mut text) = ExternalText::open(document, is_xml11, limits)?;
    let start = entity.window.locate(text.buffer.padded(), text.position);
    loop {
        let error = match entity.extend(&mut text) {
            Ok(_) if text.buffer.end() > limits.size(Limit::TagLength) => {
                Error::limit(Limit::TagLength, limits)
            }
            Ok(true) => continue,
            Ok(false) => break,
            Err(error) => error,
        };
        let end = entity.window.locate(text.buffer.padded(), text.buffer.end());
        return Err(error.at(end).in_file(document.name.clone()));
    }
    let mut rest = &text.buffer.padded()[text.position..text.buffer.end()];
    let mut normalised = String::new();
    while let Some(at) = memchr::memchr(b'\r', rest.as_bytes()) {
        normalised.reserve(rest.len());
        normalised.push_str(&rest[..at]);
        rest = &rest[at + 1..];
        if !rest.starts_with('\n') {
            normalised.push('\n');
        }
    }
    Ok((if normalised.capacity() == 0 { rest.into() } else { (normalised + rest).into() }, start))
}

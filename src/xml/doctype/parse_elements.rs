//! Parses the declarations of element types and attribute lists (XML §3.2, §3.3).

use hashbrown::HashSet;

use super::declarations::{
    AttributeDefault, AttributeDefinition, AttributeType, ContentParticle, ContentSpec, ContentTerm,
    ElementDeclaration, ElementNumber, Place,
};
use super::entities::{EntityScope, undeclared};
use super::parser::Parser;
use super::validity::{self, codes};
use crate::xml::ErrorAt;
use crate::xml::holes::refers_to_entity;
use crate::xml::references::{ValueReader, collapse_spaces};

/// A group of a content model whose `)` is still to come.
struct OpenGroup {
    separator: Option<&'static str>,
    members: u32,
    /// That of the text with its `(`.
    serial: usize,
}

impl Parser<'_> {
    /// `is_external` says that it is an external markup declaration (§2.9).
    pub fn element(&mut self, place: Place, is_external: bool) -> Result<(), ErrorAt> {
        self.space()?;
        let number = self.element_name()?;
        self.space()?;
        let content = if self.texts.eat("EMPTY") {
            ContentSpec::Empty
        } else if self.texts.eat("ANY") {
            ContentSpec::Any
        } else {
            let serial = self.texts.serial();
            if !self.texts.eat("(") {
                let is_sgml = matches!(self.texts.rest().as_bytes(), [b'-' | b'O' | b'o', b' ' | b'\t', ..]);
                let advice = if is_sgml { " (marks such as \"- O\" are SGML, not XML)" } else { "" };
                return Err(self.expected(&format!("EMPTY, ANY or a content model{advice}")));
            }
            self.skip_space()?;
            if self.texts.eat("#PCDATA") { self.mixed(serial, place)? } else { self.children(serial, place)? }
        };
        let element = &mut self.declarations.elements[number as usize];
        if element.declaration.is_some() {
            let message = format!("the element {} is declared twice", element.name);
            self.fault(place, codes::UNIQUE_ELEMENT, message);
        } else {
            element.declaration = Some(ElementDeclaration { content, place, is_external });
        }
        Ok(())
    }

    fn element_name(&mut self) -> Result<ElementNumber, ErrorAt> {
        self.texts.read(|cursor| cursor.qualified_name().map(|name| self.declarations.element_number(name)))
    }

    /// §3.2.2, after `#PCDATA`.
    fn mixed(&mut self, serial: usize, place: Place) -> Result<ContentSpec, ErrorAt> {
        let mut names = Vec::new();
        while self.has_further_choice()? {
            names.push(self.element_name()?);
        }
        self.check_nesting(serial, place, codes::GROUP_NESTING, "group");
        self.expect(")")?;
        if !self.texts.eat("*") && !names.is_empty() {
            return Err(self.expected("*"));
        }
        let (mut seen, mut repeated) = (HashSet::with_capacity(names.len()), None);
        names.retain(|&name| {
            let is_new = seen.insert(name);
            repeated = repeated.or((!is_new).then_some(name));
            is_new
        });
        if let Some(name) = repeated {
            let name = &self.declarations.elements[name as usize].name;
            self.fault(place, codes::NO_DUPLICATE_TYPES, format!("{name} is listed twice in mixed content"));
        }
        Ok(ContentSpec::Mixed(names))
    }

    fn has_further_choice(&mut self) -> Result<bool, ErrorAt> {
        self.skip_space()?;
        let has_more = self.texts.eat("|");
        self.skip_space()?;
        Ok(has_more)
    }

    /// §3.2.1, after the first `(`.
    fn children(&mut self, serial: usize, place: Place) -> Result<ContentSpec, ErrorAt> {
        let (mut particles, mut groups) =
            (Vec::new(), vec![OpenGroup { separator: None, members: 0, serial }]);
        loop {
            self.skip_space()?;
            if self.texts.eat("(") {
                groups.push(OpenGroup { separator: None, members: 0, serial: self.texts.serial() });
                continue;
            }
            let mut term = ContentTerm::Element(self.element_name()?);
            loop {
                let mark = self.texts.rest().bytes().next().filter(|mark| b"?*+".contains(mark));
                self.texts.advance(usize::from(mark.is_some()));
                let (is_optional, repeats) =
                    (matches!(mark, Some(b'?' | b'*')), matches!(mark, Some(b'*' | b'+')));
                particles.push(ContentParticle { term, is_optional, repeats });
                let Some(group) = groups.last_mut() else { return Ok(ContentSpec::Children(particles)) };
                group.members += 1;
                self.skip_space()?;
                if !self.texts.eat(")") {
                    let mut allowed = [",", "|"]
                        .into_iter()
                        .filter(|next| group.separator.is_none_or(|used| used == *next));
                    let Some(found) = allowed.find(|next| self.texts.eat(next)) else {
                        return Err(self.expected("a separator or )"));
                    };
                    group.separator = Some(found);
                    break;
                }
                term = match group.separator {
                    Some("|") => ContentTerm::Choice(group.members),
                    _ => ContentTerm::Sequence(group.members),
                };
                self.check_nesting(group.serial, place, codes::GROUP_NESTING, "group");
                groups.pop();
            }
        }
    }

    pub fn attribute_list(&mut self, is_external: bool) -> Result<(), ErrorAt> {
        self.space()?;
        let element = self.element_name()?;
        while self.skip_space()? && !self.texts.rest().starts_with('>') {
            let place = self.texts.place();
            let (name, number) = self
                .texts
                .read(|cursor| cursor.qualified_name().map(|name| self.declarations.attribute_name(name)))?;
            self.space()?;
            let kind = self.attribute_type()?;
            self.space()?;
            let default = self.attribute_default(kind != AttributeType::Cdata, place)?;
            let definition = AttributeDefinition { name, kind, default, place, is_external };
            if let Some((code, message)) = validity::of_attribute(&definition) {
                self.fault(place, code, message);
            }
            if !self.is_ignoring {
                self.declarations.define_attribute(element, number, definition);
            }
        }
        Ok(())
    }

    /// §3.3.1.
    fn attribute_type(&mut self) -> Result<AttributeType, ErrorAt> {
        let kind = self.texts.read(|cursor| {
            let start = *cursor;
            Ok(match cursor.token() {
                "CDATA" => AttributeType::Cdata,
                "ID" => AttributeType::Id,
                "IDREF" => AttributeType::IdRef,
                "IDREFS" => AttributeType::IdRefs,
                "ENTITY" => AttributeType::Entity,
                "ENTITIES" => AttributeType::Entities,
                "NMTOKEN" => AttributeType::Nmtoken,
                "NMTOKENS" => AttributeType::Nmtokens,
                "NOTATION" => AttributeType::Notation("".into()),
                "" => AttributeType::Enumeration("".into()),
                _ => return Err(start.expected("an attribute type")),
            })
        })?;
        Ok(match kind {
            AttributeType::Notation(_) => {
                AttributeType::Notation(self.space().and_then(|()| self.choices(true))?)
            }
            AttributeType::Enumeration(_) => AttributeType::Enumeration(self.choices(false)?),
            _ => kind,
        })
    }

    fn choices(&mut self, are_notations: bool) -> Result<Box<str>, ErrorAt> {
        self.expect("(")?;
        self.skip_space()?;
        let mut joined = String::new();
        loop {
            self.texts.read(|cursor| {
                joined.push_str(if are_notations { cursor.plain_name()? } else { cursor.name_token()? });
                Ok(())
            })?;
            if !self.has_further_choice()? {
                return self.expect(")").map(|()| joined.into());
            }
            joined.push('|');
        }
    }

    /// §3.3.2.
    fn attribute_default(&mut self, is_tokenized: bool, place: Place) -> Result<AttributeDefault, ErrorAt> {
        if self.texts.eat("#IMPLIED") {
            return Ok(AttributeDefault::Implied);
        } else if self.texts.eat("#REQUIRED") {
            return Ok(AttributeDefault::Required);
        }
        let is_fixed = self.texts.eat("#FIXED");
        if is_fixed {
            self.space()?;
        }
        let value = self.default_value(place)?;
        let text = collapse_spaces(&value).filter(|_| is_tokenized).unwrap_or(value).into();
        Ok(AttributeDefault::Value { text, is_fixed })
    }

    fn default_value(&mut self, place: Place) -> Result<String, ErrorAt> {
        let (text, range) = self.literal()?;
        let (at, literal, is_own) = (range.start, &text[range], self.texts.is_doctype());
        self.declarations.has_entities_in_defaults |= refers_to_entity(literal.as_bytes());
        // The constraint "Entity Declared" concerns no reference in external markup (§4.1).
        let is_bound = is_own || !self.access.reads_all();
        let entities = EntityScope {
            tables: [&self.declarations.entities; 2],
            // An ignored declaration is still checked, but may use entities that were not read.
            unread: self.unread.as_deref().filter(|_| !self.is_ignoring),
            allows_undeclared: !(self.is_standalone && is_bound),
            is_standalone: self.is_standalone && is_own && self.access.reads_all(),
        };
        let (mut value, expansion, limits) = (String::new(), &mut self.expansion, self.limits);
        let mut reader = ValueReader::new(entities, expansion, limits, self.is_xml11);
        let read = reader.append(literal, is_own, &mut value);
        let missing = reader.undeclared;
        read.map_err(|error| self.texts.place_error(error.within(at)))?;
        if let Some((offset, name)) = missing.filter(|_| !self.is_ignoring) {
            if is_bound && self.undeclared_in_default.is_none() {
                let error = ErrorAt::malformed(at + offset, undeclared(&name));
                self.undeclared_in_default = Some(self.texts.place_error(error));
            }
            let message = format!("the entity &{name}; is not declared before this default uses it");
            self.fault(place, codes::ENTITY_DECLARED, message);
        }
        Ok(value)
    }
}

//! Checks the attributes of a schema document's element, and stores those that are well-formed.

use hashbrown::HashSet;

use super::grammar::Form;
use super::lexical::{Lexical, is_valid};
use super::{Attr, Node, Tag};
use crate::error::{nearest, quote, shorten};
use crate::pull::{Attribute, XML_NS, XSD_NS};
use crate::value::{Builtin, WhiteSpace, XsdVersion};
use crate::xsd::Faults;
use crate::xsd::wording::NEEDS_1_1;

pub(super) struct AttributeCheck<'c> {
    pub form: Form,
    pub version: XsdVersion,
    pub faults: &'c mut Faults,
    pub ids: &'c mut HashSet<Box<str>>,
}

impl AttributeCheck<'_> {
    pub fn add(&mut self, Attribute { name, value }: Attribute<'_>, node: &mut Node) {
        let attr = match name.namespace() {
            "" => Attr::from_name(name.local()).filter(|&attr| self.form.takes(attr)),
            XSD_NS => None,
            XML_NS if name.local() == "lang" => return self.check_language(value, node),
            _ => return,
        };
        let (code, message) = match attr {
            Some(attr) if self.version == XsdVersion::V1_0 && self.form.is_new(attr) => {
                ("s4s-att-not-allowed", format!("the attribute {attr} on {} {NEEDS_1_1}", node.tag))
            }
            Some(attr) => match self.store(attr, value, node) {
                Ok(()) => return,
                Err(demand) => ("s4s-att-invalid-value", format!("{attr} is {}; {demand}", quote(value))),
            },
            None => {
                let (required, optional) = self.form.attributes();
                let meant = nearest(name.local(), required.iter().chain(optional).map(|attr| attr.name()));
                let suggestion = meant.map(|meant| format!("; did you mean {meant}?")).unwrap_or_default();
                let (holder, name) = (describe(self.form, node.tag), shorten(name.qualified()));
                ("s4s-att-not-allowed", format!("{holder} does not take the attribute {name}{suggestion}"))
            }
        };
        self.faults.error(node.origin, code, message);
        node.is_flawed = true;
    }

    fn store(&mut self, attr: Attr, value: &str, node: &mut Node) -> Result<(), String> {
        let lexical = Lexical::of(self.form, attr, self.version);
        let value =
            if lexical == Lexical::Text { value.into() } else { WhiteSpace::Collapse.normalize(value) };
        let verdict = lexical.check(&value, &node.scope, self.version);
        match (attr, verdict) {
            (_, Err(demand)) if attr == Attr::Id || lexical == Lexical::Uri => {
                let message = format!("{attr} is {}; {demand}", quote(&value));
                self.faults.forgivable(node.origin, "s4s-att-invalid-value", message);
                node.attributes.push((attr, value.into()));
            }
            (Attr::Id, Ok(())) => {
                if !self.ids.insert(value.as_ref().into()) {
                    let message = format!("the id {} is used twice in this document", quote(&value));
                    self.faults.forgivable(node.origin, "cvc-id.2", message);
                }
            }
            (_, Ok(())) => node.attributes.push((attr, value.into())),
            (_, Err(demand)) => {
                let newer = Lexical::of(self.form, attr, XsdVersion::V1_1);
                let is_new = newer.check(&value, &node.scope, XsdVersion::V1_1).is_ok() && newer != lexical;
                return Err(if is_new { format!("such a value {NEEDS_1_1}") } else { demand });
            }
        }
        Ok(())
    }

    fn check_language(&mut self, value: &str, node: &Node) {
        if !value.is_empty() && !is_valid(Builtin::Language, value, self.version) {
            let message = format!("xml:lang is {}; it must be a language tag such as en-GB", quote(value));
            self.faults.forgivable(node.origin, "s4s-att-invalid-value", message);
        }
    }
}

/// The element's name, with its place where the rules depend on that.
pub(super) fn describe(form: Form, tag: Tag) -> String {
    match form {
        Form::Global(_) => format!("a top-level {tag}"),
        Form::Body(_) => format!("{tag} directly in a named group"),
        Form::InAll(_) => format!("{tag} in xs:all"),
        Form::Plain(
            Tag::Element
            | Tag::Attribute
            | Tag::SimpleType
            | Tag::ComplexType
            | Tag::Group
            | Tag::AttributeGroup,
        ) => {
            format!("a local {tag}")
        }
        _ => tag.to_string(),
    }
}

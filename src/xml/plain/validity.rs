//! The validity constraints that concern how a document is written, which its events do not show
//! (XML §2.8, §2.9, §3, §3.3.3). They are noted for a validator that has asked for them.

use crate::error::{Error, Location};
use crate::xml::doctype::{AttributeDefinition, Breach, BreachSite, ContentSpec, Place, codes};
use crate::xml::scanner::Scanner;

/// What stands in an element's content, beside elements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Markup {
    Comment,
    Instruction,
    EntityReference,
    /// A reference to a character that is white space.
    EscapedSpace,
    CData,
    /// White space as it stands.
    Space,
}

impl Scanner {
    /// After the DTD has been read from the DOCTYPE that comes next, notes the faults in it.
    pub(super) fn note_declaration_faults(&mut self) {
        for fault in self.doctype.faults() {
            let at = self.input.position() + fault.place.location.offset as usize;
            let own_location = (fault.place.file == Place::DOCTYPE).then(|| self.locate(at));
            self.doctype.note_fault(fault, own_location);
        }
    }

    /// At the root's start tag, "Root Element Type".
    pub(super) fn check_root(&mut self, spelling: u32) -> Result<(), Error> {
        let found = self.names.spelling(spelling).text();
        let message = match &self.doctype.dtd().root {
            Some(root) if root != found => {
                format!("the root element is {found}, but the DOCTYPE says {root}")
            }
            None if self.doctype.needs_doctype() => {
                "the document has no DOCTYPE, so it names no DTD to be valid against".to_owned()
            }
            _ => return Ok(()),
        };
        self.note_in_tag(codes::ROOT_ELEMENT, message, None)
    }

    fn note_in_tag(
        &mut self,
        code: &'static str,
        message: String,
        place: Option<Place>,
    ) -> Result<(), Error> {
        let (location, rule) = (self.location(), place.and_then(|place| self.doctype.rule(place)));
        self.doctype.note(Breach { code, message, location, rule, site: BreachSite::StartTag })
    }

    /// At a start tag, for an attribute whose definition `effect`: "Standalone Document Declaration".
    pub(super) fn check_standalone(
        &mut self,
        attribute: &AttributeDefinition,
        effect: &str,
    ) -> Result<(), Error> {
        if !(attribute.is_external && self.doctype.reports() && self.doctype.dtd().checks_standalone()) {
            return Ok(());
        }
        let name = &attribute.name;
        let message = format!(
            "the document says standalone=\"yes\", but a declaration outside it {effect} the attribute {name}"
        );
        self.note_in_tag(codes::STANDALONE, message, Some(attribute.place))
    }

    /// At a start tag, for the normalised `value` of an attribute that is not CDATA. Only spaces
    /// separate its tokens, and other white space can have come only from a reference.
    pub(super) fn check_tokens(
        &mut self,
        attribute: &AttributeDefinition,
        has_other_space: bool,
    ) -> Result<(), Error> {
        if !(has_other_space && self.doctype.reports()) {
            return Ok(());
        }
        let name = &attribute.name;
        let message =
            format!("the attribute {name} refers to a tab or a line end, which its type does not allow");
        self.note_in_tag(codes::ATTRIBUTE_VALUE_TYPE, message, Some(attribute.place))
    }

    /// Unless the innermost element takes text: whether it is EMPTY, whether its declaration is
    /// external, and where that is.
    fn declared_content(&self) -> Option<(bool, bool, Place)> {
        let name = self.names.spelling(self.elements.innermost().spelling).text();
        let declaration = self.doctype.dtd().element(name)?.declaration.as_ref()?;
        let is_empty = match declaration.content {
            ContentSpec::Empty => true,
            ContentSpec::Children(_) => false,
            ContentSpec::Any | ContentSpec::Mixed(_) => return None,
        };
        Some((is_empty, declaration.is_external, declaration.place))
    }

    /// For markup that comes next in the innermost element: "Element Valid" and "Standalone
    /// Document Declaration".
    #[inline]
    pub(super) fn check_markup(&mut self, markup: Markup) -> Result<(), Error> {
        if self.doctype.reports() { self.check_markup_against_declaration(markup) } else { Ok(()) }
    }

    fn check_markup_against_declaration(&mut self, markup: Markup) -> Result<(), Error> {
        let Some((is_empty, is_external, place)) = self.declared_content() else { return Ok(()) };
        let name = self.names.spelling(self.elements.innermost().spelling).text();
        let found = match markup {
            Markup::Comment => "a comment",
            Markup::Instruction => "a processing instruction",
            Markup::EntityReference => "a reference to an entity",
            Markup::EscapedSpace => "a reference to a character",
            Markup::CData => "a CDATA section",
            Markup::Space => "white space",
        };
        let (code, message) = match markup {
            Markup::Space if !is_empty && is_external => (
                codes::STANDALONE,
                format!(
                    "the document says standalone=\"yes\", but {name} holds {found} that only a declaration \
                     outside it makes ignorable"
                ),
            ),
            Markup::Space => return Ok(()),
            _ if is_empty => (codes::ELEMENT_VALID, format!("{name} must be empty, but it holds {found}")),
            Markup::EscapedSpace | Markup::CData => {
                (codes::ELEMENT_VALID, format!("{name} may hold only elements, but has {found}"))
            }
            Markup::Comment | Markup::Instruction | Markup::EntityReference => return Ok(()),
        };
        self.store_location();
        let location = self.elements.location(self.elements.depth(), &self.input).unwrap_or(Location::START);
        self.doctype.note(Breach {
            code,
            message,
            location,
            rule: self.doctype.rule(place),
            site: BreachSite::Content,
        })
    }
}

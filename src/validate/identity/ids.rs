//! Values of the types `ID`, `IDREF`, `ENTITY` and `NOTATION`, also in lists and unions.

use super::entry::{Kind, NO_OWNER, begin_key};
use super::fields::attribute_datatype;
use super::findings::subject;
use super::state::Identity;
use crate::error::{Error, Violation};
use crate::pull::chars::trim;
use crate::pull::{Name, NameId, PullProvider};
use crate::validate::Assessed;
use crate::value::{Builtin, Context, Datatype, ReferenceKind, XsdVersion};
use crate::xml::doctype::unread;

/// IDs are kept in the root's table.
const ROOT: usize = 1;

/// A worker cannot number the element around its records. It logs this plus that element's depth.
pub(super) const OUTER_OWNER: u64 = 1 << 63;

/// Numbers the elements that IDs identify, from 1, as each is first met.
#[derive(Default)]
pub(super) struct Owners {
    /// The open elements that have a number, with their depths, outermost first.
    open: Vec<(usize, u64)>,
    pub last: u64,
}

impl Owners {
    /// The number of the open element at `depth`. No deeper one may have a number yet.
    pub fn number(&mut self, depth: usize) -> u64 {
        match self.open.last() {
            Some(&(at, number)) if at == depth => number,
            _ => {
                self.last += 1;
                self.open.push((depth, self.last));
                self.last
            }
        }
    }

    #[inline]
    pub fn leave(&mut self, depth: usize) {
        self.open.pop_if(|(at, _)| *at == depth);
    }
}

impl<'s> Identity<'s> {
    #[inline(never)]
    pub(super) fn visit_attributes(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let (model, structure) = (self.model, event.structure());
        for (index, attribute) in event.attributes().iter().enumerate() {
            match structure.attribute(index) {
                Some((_, datatype)) if datatype.has_references() => {
                    self.visit(event, datatype, attribute.value, Some(attribute.name))?;
                }
                None if structure.attribute_is_invalid(index) => {
                    let name = model.names.code(attribute.name).id;
                    let datatype = structure.type_id().and_then(|id| attribute_datatype(model, id, name));
                    self.excuse(event, datatype, attribute.value)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn visit_content(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let structure = event.structure();
        match structure.value() {
            Some((datatype, text)) => self.visit(event, datatype, text, None),
            None if structure.is_nil() => Ok(()),
            None => {
                let datatype = structure.type_id().and_then(|id| self.model.datatype(id));
                self.excuse(event, datatype.map(|datatype| &**datatype), structure.held_text())
            }
        }
    }

    /// Enters an ID that has been reported as invalid, so that the references to it are not.
    #[cold]
    fn excuse(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        datatype: Option<&Datatype>,
        text: &str,
    ) -> Result<(), Error> {
        if datatype.is_none_or(|datatype| datatype.nearest_builtin() != Builtin::Id) {
            return Ok(());
        }
        self.enter_id(event, trim(text), Kind::Excused, NO_OWNER)
    }

    /// Takes up the valid value of an `attribute`, or else of the current element.
    fn visit(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        datatype: &Datatype,
        text: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        match datatype.nearest_builtin() {
            Builtin::Id => return self.visit_id(event, trim(text), attribute),
            Builtin::IdRef => return self.visit_reference(event, trim(text), attribute),
            _ => {}
        }
        let (mut scratch, mut outcome) = (std::mem::take(&mut self.scratch), Ok(()));
        let mut context = Context::new(&mut scratch, event.namespaces(), event.config().limits());
        datatype.visit_references(text, &mut context, |kind, item| match kind {
            _ if outcome.is_err() => {}
            ReferenceKind::Id => outcome = self.visit_id(event, item, attribute),
            ReferenceKind::IdRef => outcome = self.visit_reference(event, item, attribute),
            ReferenceKind::Entity => outcome = self.check_entity(event, item, attribute),
            ReferenceKind::Notation => self.check_notation(event, datatype, item, attribute),
        });
        self.scratch = scratch;
        outcome
    }

    fn visit_id(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        id: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        // An element's value identifies its parent (§3.17.5.2). In XSD 1.0 it may repeat no ID at all.
        let depth = event.structure().depth() - usize::from(attribute.is_none());
        let owner = if attribute.is_none() && self.model.version == XsdVersion::V1_0 {
            NO_OWNER
        } else if depth == 0 {
            let id = self.wording.value(id);
            let message =
                format!("the ID {id} identifies nothing: it stands for the parent, and the root has none");
            self.report(event, "cvc-id.1", message);
            return Ok(());
        } else if self.store.worker_log.as_ref().is_some_and(|worker_log| depth <= worker_log.depth) {
            OUTER_OWNER + depth as u64
        } else {
            self.owners.number(depth)
        };
        self.enter_id(event, id, Kind::Own, owner)
    }

    fn visit_reference(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        id: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        let name = attribute.map_or(NameId::UNKNOWN, |name| self.model.names.code(name).id);
        self.enter_id(event, id, Kind::Reference, name.0.into())
    }

    fn check_entity(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        name: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        let source = event.source;
        if source.unparsed_entities().binary_search_by(|entity| entity.name.as_str().cmp(name)).is_ok() {
            return Ok(());
        }
        let (subject, name) = (subject(attribute.map(Name::qualified)), self.wording.value(name));
        if let Some(part) = source.unread_dtd() {
            let need = format!("{subject} names the entity {name}, and so needs {part}");
            return Err(unread(&need).at(source.element_location()));
        }
        let message =
            format!("{subject} names {name}, which the DOCTYPE does not declare as an unparsed entity");
        self.report(event, self.model.dialect.code("cvc-simple-type.3"), message);
        if let Some(violation) = self.violations.last_mut() {
            violation.rule = self.model.attribute_rule(&violation.path, attribute.map(Name::qualified));
        }
        Ok(())
    }

    /// Datatypes §3.3.19. An enumeration has been held to the notations when the schema was compiled.
    fn check_notation(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        datatype: &Datatype,
        name: &str,
        attribute: Option<&Name>,
    ) {
        let item = datatype.item().map_or(datatype, |item| item);
        if datatype.has_enumeration() || item.has_enumeration() {
            return;
        }
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let id =
            event.source.lookup_prefix(prefix).map(|namespace| self.model.names.find(namespace, local).id);
        let subject = subject(attribute.map(Name::qualified));
        if item.nearest_builtin() == Builtin::Notation && self.model.version == XsdVersion::V1_1 {
            let message =
                format!("{subject} can have no value: its type is xs:NOTATION without an enumeration");
            self.report(event, "enumeration-required-notation", message);
        } else if !id.is_some_and(|id| self.model.notations.contains(&id)) {
            let message =
                format!("{subject} names {}, which is no notation of the schema", self.wording.value(name));
            self.report(event, "cvc-datatype-valid.1", message);
        }
    }

    fn enter_id(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        id: &str,
        kind: Kind,
        tag: u64,
    ) -> Result<(), Error> {
        begin_key(&mut self.key, None);
        self.key.extend_from_slice(id.as_bytes());
        self.enter(event, ROOT, kind, tag)
    }

    #[cold]
    fn report(&mut self, event: &Assessed<'_, 's, impl PullProvider>, code: &'static str, message: String) {
        let (location, path) = (event.element_location(), event.structure().path());
        self.violations.push(Violation::new(code, message, location, path));
    }
}

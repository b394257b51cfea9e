//! Values of the types `ID`, `IDREF` and `ENTITY`, also as items of lists and members of unions.

use super::entry::{Kind, begin_key};
use super::fields::attribute_datatype;
use super::matcher::Arrival;
use super::state::Identity;
use crate::error::{Error, Violation};
use crate::pull::chars::trim;
use crate::pull::{Name, NameId};
use crate::validate::Assessed;
use crate::value::{Builtin, Context, Datatype, ReferenceKind, XsdVersion};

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
    pub(super) fn visit_attributes(&mut self, source: &impl Assessed<'s>, at: Arrival) -> Result<(), Error> {
        let (model, structure) = (self.model, source.structure());
        for (index, attribute) in at.attributes.iter().enumerate() {
            match structure.attribute(index) {
                Some((_, datatype)) if datatype.has_references() => {
                    self.visit(source, datatype, attribute.value, Some(attribute.name))?;
                }
                None if structure.attribute_is_invalid(index) => {
                    let name = model.names.code(attribute.name).id;
                    let datatype = structure.type_id().and_then(|id| attribute_datatype(model, id, name));
                    self.excuse(source, datatype, attribute.value)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn visit_content(&mut self, source: &impl Assessed<'s>) -> Result<(), Error> {
        let structure = source.structure();
        match structure.value() {
            Some((datatype, text)) => self.visit(source, datatype, text, None),
            None if structure.is_nil() => Ok(()),
            None => {
                let datatype = structure.type_id().and_then(|id| self.model.datatype(id));
                self.excuse(source, datatype.map(|datatype| &**datatype), structure.held_text())
            }
        }
    }

    /// Enters an ID that has been reported as invalid, so that the references to it are not.
    #[cold]
    fn excuse(
        &mut self,
        source: &impl Assessed<'s>,
        datatype: Option<&Datatype>,
        text: &str,
    ) -> Result<(), Error> {
        if datatype.is_none_or(|datatype| datatype.nearest_builtin() != Builtin::Id) {
            return Ok(());
        }
        self.enter_id(source, trim(text), Kind::Excused, 0)
    }

    /// Takes up the valid value of an `attribute`, or else of the current element.
    fn visit(
        &mut self,
        source: &impl Assessed<'s>,
        datatype: &Datatype,
        text: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        let kind = match datatype.nearest_builtin() {
            Builtin::Id => Some(ReferenceKind::Id),
            Builtin::IdRef => Some(ReferenceKind::IdRef),
            _ => None,
        };
        if let Some(kind) = kind {
            return self.visit_item(source, kind, trim(text), attribute);
        }
        let (mut scratch, mut outcome) = (std::mem::take(&mut self.scratch), Ok(()));
        let mut context = Context::new(&mut scratch, source.namespaces(), source.config().limits());
        datatype.visit_references(text, &mut context, |kind, item| {
            if outcome.is_ok() {
                outcome = self.visit_item(source, kind, item, attribute);
            }
        });
        self.scratch = scratch;
        outcome
    }

    fn visit_item(
        &mut self,
        source: &impl Assessed<'s>,
        kind: ReferenceKind,
        item: &str,
        attribute: Option<&Name>,
    ) -> Result<(), Error> {
        match kind {
            ReferenceKind::Id => {
                // An element's value identifies its parent (§3.17.5.2).
                let depth = source.structure().depth() - usize::from(attribute.is_none());
                if depth == 0 && self.model.version == XsdVersion::V1_1 {
                    let id = self.wording.value(item);
                    let message = format!(
                        "the ID {id} identifies nothing: as an element's value it stands for the parent, and the root has none"
                    );
                    self.report(source, "cvc-id.1", message);
                    return Ok(());
                }
                let is_outside = self.store.handover.as_ref().is_some_and(|handover| depth <= handover.depth);
                let owner = if is_outside { OUTER_OWNER + depth as u64 } else { self.owners.number(depth) };
                self.enter_id(source, item, Kind::Own, owner)
            }
            ReferenceKind::IdRef => {
                let name = attribute.map_or(NameId::UNKNOWN, |name| self.model.names.code(name).id);
                self.enter_id(source, item, Kind::Reference, name.0.into())
            }
            ReferenceKind::Entity => {
                if source
                    .unparsed_entities()
                    .binary_search_by(|entity| entity.name.as_str().cmp(item))
                    .is_err()
                {
                    let subject =
                        attribute.map_or("the element".to_owned(), |name| format!("the attribute {name}"));
                    let entity = self.wording.value(item);
                    let message = format!(
                        "{subject} names the entity {entity}, but the DOCTYPE declares no unparsed (NDATA) entity of that name"
                    );
                    self.report(source, "cvc-simple-type.3", message);
                }
                Ok(())
            }
        }
    }

    fn enter_id(&mut self, source: &impl Assessed<'s>, id: &str, kind: Kind, tag: u64) -> Result<(), Error> {
        begin_key(&mut self.key, None);
        self.key.extend_from_slice(id.as_bytes());
        self.enter(source, ROOT, kind, tag)
    }

    #[cold]
    fn report(&mut self, source: &impl Assessed<'s>, code: &'static str, message: String) {
        let (location, path) = (source.element_location(), source.structure().path());
        self.violations.push(Violation::new(code, message, location, path));
    }
}

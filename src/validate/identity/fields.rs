//! The values of fields: the attributes and elements that give them, and their canonical bytes.

use smallvec::SmallVec;

use super::constraints::Target;
use super::cursors::Cursor;
use super::state::Identity;
use crate::error::{Error, Limit};
use crate::pull::chars::trim;
use crate::pull::{Attributes, NameId, NamespaceBinding, PullProvider};
use crate::schema::{ConstraintKind, Model, Process, Text, TypeId};
use crate::validate::Assessed;
use crate::value::{Builtin, Context, Datatype};

/// The longest value whose buffer a field keeps for its next use.
const LONGEST_KEPT: usize = 1 << 10;

/// What a field has found. A key is as good as its greatest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FieldState {
    Valid,
    /// A value that has been reported as invalid.
    Invalid,
    /// An element that is nil, or has not ended yet.
    Valueless,
    #[default]
    Missing,
    /// An attribute that was assessed, but has no declaration.
    Untyped,
    /// Something that has been reported as unfit for a field.
    Refused,
}

#[derive(Clone, Default)]
pub(super) struct Field {
    state: FieldState,
    pub value: Vec<u8>,
}

impl Field {
    /// Appends the value to `key`, and leaves the field as new.
    #[inline]
    pub fn move_to(&mut self, key: &mut Vec<u8>) -> FieldState {
        key.extend_from_slice(&self.value);
        self.value.clear();
        self.value.shrink_to(LONGEST_KEPT);
        std::mem::take(&mut self.state)
    }
}

/// A field that ends at the element that starts, or at one of its attributes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FieldMatch {
    target: usize,
    number: u32,
    attribute: Option<usize>,
}

impl<'s> Identity<'s> {
    /// Takes up the fields that end at the element that starts or at its attributes. Returns
    /// whether its value will be needed.
    #[inline(never)]
    pub(super) fn open_fields(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<bool, Error> {
        let (model, awaited) = (self.model, self.targets.awaited.len());
        let mut hits = SmallVec::<[FieldMatch; 8]>::new();
        while let Some(Cursor { node, owner: target, .. }) = self.cursors.field_ends.pop() {
            let node = model.selections.node(node);
            node.ends.iter().for_each(|&number| hits.push(FieldMatch { target, number, attribute: None }));
            for &(test, number) in &node.attributes {
                let attributes = event.attributes().into_iter().enumerate();
                let found =
                    attributes.filter(|(_, attribute)| test.accepts(model.names.code(attribute.name)));
                hits.extend(found.map(|(index, _)| FieldMatch { target, number, attribute: Some(index) }));
            }
        }
        if hits.len() > 1 {
            // Several branches of one field may lead to one node.
            hits.sort_unstable();
            hits.dedup();
        }
        hits.iter().try_for_each(|&hit| self.open_field(event, hit))?;
        Ok(self.targets.awaited.len() > awaited)
    }

    fn open_field(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        hit: FieldMatch,
    ) -> Result<(), Error> {
        let Target { constraint, depth, first_field, .. } = self.targets.open[hit.target];
        if let Some(worker_log) = &mut self.store.worker_log {
            worker_log.is_abandoned |= depth <= worker_log.depth;
        }
        let (number, structure) = (hit.number as usize, event.structure());
        let index = first_field + number;
        self.key.clear();
        let state = match hit.attribute {
            Some(attribute) => self.write_attribute(event, event.attributes(), attribute)?,
            None => FieldState::Valueless,
        };
        let is_simple = || structure.type_id().is_some_and(|id| self.model.datatype(id).is_some());
        let is_nillable = || structure.declaration().is_some_and(|declaration| declaration.is_nillable);
        let (code, problem) = match (self.targets.fields[index].state, hit.attribute) {
            (FieldState::Refused, _) => return Ok(()),
            _ if state == FieldState::Missing => return Ok(()),
            (FieldState::Missing, Some(_)) => return self.fill_field(event, index, state),
            (FieldState::Missing, None) if !is_simple() => (
                "cvc-identity-constraint.3",
                "selects this element, whose type has no simple value to be compared by",
            ),
            (FieldState::Missing, None)
                if self.model[constraint].kind == ConstraintKind::Key && is_nillable() =>
            {
                (
                    "cvc-identity-constraint.4.2.3",
                    "selects this element, which is declared nillable; no part of a key may be",
                )
            }
            (FieldState::Missing, None) => {
                self.targets.fields[index].state = state;
                self.watched_depth = structure.depth();
                self.targets.awaited.push((structure.depth(), index));
                return Ok(());
            }
            _ => ("cvc-identity-constraint.3", "selects more than one value; this is the second"),
        };
        self.targets.fields[index].state = FieldState::Refused;
        self.complain(event, code, constraint, number, problem);
        Ok(())
    }

    /// Gives the value of the element that ends to the fields that await it.
    #[inline]
    pub(super) fn close_fields(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let structure = event.structure();
        let mut written = None;
        while let Some((_, index)) = self.targets.awaited.pop_if(|(depth, _)| *depth == structure.depth()) {
            if structure.is_nil() || self.targets.fields[index].state == FieldState::Refused {
                continue;
            }
            let state = match written {
                Some(state) => state,
                None => *written.insert(self.write_content(event)?),
            };
            self.fill_field(event, index, state)?;
        }
        Ok(())
    }

    /// Gives a field the value that has been written as the key.
    fn fill_field(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        index: usize,
        state: FieldState,
    ) -> Result<(), Error> {
        let field = &mut self.targets.fields[index];
        field.state = state;
        field.value.extend_from_slice(&self.key);
        self.targets.held += self.key.len();
        // These values cannot go to disk, but any budget leaves room for a few of the longest.
        let limits = event.config().limits();
        if self.targets.held
            > limits.size(Limit::Memory).max(limits.size(Limit::ValueLength).saturating_mul(4))
        {
            return Err(Error::limit(Limit::Memory, limits).at(event.element_location()));
        }
        Ok(())
    }

    /// Makes the value of the element that ends the key.
    fn write_content(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<FieldState, Error> {
        let structure = event.structure();
        self.key.clear();
        // To a checker, a blank element's value is absent. One that came before children is not held text.
        if matches!(structure.type_plan().text, Text::LeadingValue(_))
            && trim(structure.value().map_or(structure.held_text(), |(_, text)| text)).is_empty()
        {
            return Ok(FieldState::Valueless);
        }
        if let Some((datatype, text)) = structure.value() {
            let default = structure.declaration().and_then(|declaration| declaration.value.as_ref());
            let default = default.filter(|_| structure.is_defaulted());
            let namespaces = default.map_or(event.namespaces(), |default| &default.namespaces);
            return self.write_value(event, datatype, text, namespaces);
        }
        let datatype = structure.type_id().and_then(|id| self.model.datatype(id));
        Ok(self.write_invalid(event, datatype.map(|datatype| &**datatype), structure.held_text()))
    }

    /// Appends the value of an attribute of the element that starts to the key.
    #[inline(always)]
    pub(super) fn write_attribute(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        attributes: Attributes<'_>,
        index: usize,
    ) -> Result<FieldState, Error> {
        if index < attributes.slots.len()
            && let Some((attribute, (_, datatype))) =
                attributes.get(index).zip(event.structure().attribute(index))
        {
            return self.write_value(event, datatype, attribute.value, event.namespaces());
        }
        self.write_unusual_attribute(event, index)
    }

    /// The same for a default, and for an attribute that is invalid or unassessed.
    #[inline(never)]
    fn write_unusual_attribute(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        index: usize,
    ) -> Result<FieldState, Error> {
        let Some(attribute) = event.attributes().get(index) else { return Ok(FieldState::Missing) };
        let (model, structure) = (self.model, event.structure());
        let (type_id, name) =
            (structure.type_id().unwrap_or(TypeId::ANY_TYPE), model.names.code(attribute.name).id);
        if let Some((_, datatype)) = structure.attribute(index) {
            let namespaces = datatype.needs_prefixes().then(|| default_namespaces(model, type_id, name));
            return self.write_value(
                event,
                datatype,
                attribute.value,
                namespaces.flatten().unwrap_or_default(),
            );
        }
        if structure.attribute_is_invalid(index) {
            return Ok(self.write_invalid(event, attribute_datatype(model, type_id, name), attribute.value));
        }
        let wildcard = model[type_id].complex().and_then(|complex| complex.attribute_wildcard.as_ref());
        let is_skipped = wildcard.is_some_and(|wildcard| wildcard.process == Process::Skip);
        Ok(if is_skipped { FieldState::Missing } else { FieldState::Untyped })
    }

    #[inline(always)]
    fn write_value(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        datatype: &Datatype,
        text: &str,
        namespaces: &[NamespaceBinding],
    ) -> Result<FieldState, Error> {
        let limits = event.config().limits();
        match datatype.write_valid_key(
            text,
            &mut Context::new(&mut self.scratch, namespaces, limits),
            &mut self.key,
        ) {
            Ok(()) => Ok(FieldState::Valid),
            // The text has been found valid, so only a limit can stand in the way.
            Err(fault) => {
                let limit = fault.limit().unwrap_or(Limit::ValueLength);
                Err(Error::limit(limit, limits).at(event.element_location()))
            }
        }
    }

    /// Appends what an invalid value would be without the facets that it breaks, so that the
    /// references to it are not reported as well.
    #[cold]
    fn write_invalid(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        datatype: Option<&Datatype>,
        text: &str,
    ) -> FieldState {
        let Some(datatype) = datatype else { return FieldState::Refused };
        let primitive = datatype.nearest_builtin().primitive().unwrap_or(Builtin::String);
        let text = datatype.white_space().normalize(text);
        let mut context = Context::new(&mut self.scratch, event.namespaces(), event.config().limits());
        let is_written = [primitive, Builtin::String].into_iter().any(|builtin| {
            Datatype::builtin(builtin, self.model.version)
                .write_key(&text, &mut context, &mut self.key)
                .is_ok()
        });
        if is_written { FieldState::Invalid } else { FieldState::Refused }
    }
}

/// The datatype that an attribute called `name` is checked against on an element of a type.
pub(super) fn attribute_datatype(model: &Model, type_id: TypeId, name: NameId) -> Option<&Datatype> {
    let own = model.type_plan(type_id).find_attribute(name, 0).map(|(_, plan)| plan.usage.declaration);
    let declaration = own.or_else(|| model.global_attributes.get(&name).copied())?;
    model.datatype(model[declaration].type_id).map(|datatype| &**datatype)
}

/// The prefixes under which the schema wrote an attribute's default.
#[cold]
fn default_namespaces(model: &Model, type_id: TypeId, name: NameId) -> Option<&[NamespaceBinding]> {
    let used =
        model[type_id].complex()?.attributes.iter().find(|used| model[used.declaration].name == name)?;
    Some(&used.value.as_ref()?.namespaces)
}

//! The schema types and typed values that a validator adds to events. They are worked out only
//! when the caller asks.

use super::Validator;
use crate::pull::{Event, PullProvider, SchemaType, TypedValue};
use crate::schema::{TypeId, ValueConstraint};
use crate::value::{Context, Datatype, Scratch};

impl<'s, P: PullProvider> Validator<'s, P> {
    pub(super) fn element_type(&self) -> Option<SchemaType<'_>> {
        let is_annotated =
            self.is_annotated_at(Event::StartElement) || self.is_annotated_at(Event::EndElement);
        Some(self.describe(self.structure().type_id().filter(|_| is_annotated)?))
    }

    pub(super) fn element_value(&self) -> Option<TypedValue> {
        let structure = self.structure();
        if !self.is_annotated_at(Event::EndElement) {
            return self.upstream.typed_value().filter(|_| self.upstream.current() != Event::EndElement);
        }
        if structure.is_nil() {
            return Some(TypedValue::Absent);
        }
        structure
            .value()
            .and_then(|(datatype, text)| self.typed(datatype, text, structure.supplied_default()))
    }

    pub(super) fn type_of_attribute(&self, index: usize) -> Option<SchemaType<'_>> {
        self.annotated_attribute(index).map(|(id, _)| self.describe(id))
    }

    pub(super) fn value_of_attribute(&self, index: usize) -> Option<TypedValue> {
        let (datatype, attribute) = (self.annotated_attribute(index)?.1, self.attributes().get(index)?);
        let (structure, is_default) = (self.structure(), index >= self.upstream.attributes().len());
        let find_use =
            || structure.type_plan().find_attribute(structure.model().names.code(attribute.name).id, 0);
        let default = is_default.then(find_use).flatten().and_then(|(_, plan)| plan.usage.value.as_deref());
        self.typed(datatype, attribute.value, default)
    }

    fn is_annotated_at(&self, event: Event) -> bool {
        self.structure().is_annotating() && !self.stages.has_failed() && self.current() == event
    }

    fn annotated_attribute(&self, index: usize) -> Option<(TypeId, &'s Datatype)> {
        let exists = self.is_annotated_at(Event::StartElement) && index < self.attributes().len();
        self.structure().attribute(index).filter(|_| exists)
    }

    fn describe(&self, id: TypeId) -> SchemaType<'_> {
        let model = self.structure().model();
        let (names, definition) = (&model.names, &model[id]);
        SchemaType {
            namespace: definition.name.map_or("", |name| names.uri(names.namespace_of(name))),
            name: definition.name.map(|name| names.local(name)),
            is_simple: definition.simple().is_some(),
        }
    }

    /// The prefixes in a `default` are the schema's.
    fn typed(
        &self,
        datatype: &Datatype,
        text: &str,
        default: Option<&ValueConstraint>,
    ) -> Option<TypedValue> {
        let namespaces = default.map_or(self.upstream.namespaces(), |default| &default.namespaces);
        let config = self.upstream.config();
        let mut scratch = Scratch::new(config);
        let value = datatype.parse(text, &mut Context::new(&mut scratch, namespaces, config.limits()));
        value.ok().map(|value| value.to_typed())
    }
}

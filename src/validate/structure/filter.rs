use super::Structure;
use super::frame::TextRule;
use crate::error::{Error, Violation};
use crate::pull::{
    Attributes, Event, Name, NameId, NamePool, PullFilter, PullProvider, SchemaType, TypedValue,
};
use crate::schema::{TypeId, ValueConstraint};
use crate::validate::{Assessed, Glide, Glides};
use crate::value::{Context, Datatype, Scratch};
use crate::xml::XmlSource;

/// Runs a [`Structure`] over the events of its upstream, and adds the defaults to them.
pub(crate) struct StructureFilter<'s, P> {
    upstream: P,
    structure: Structure<'s>,
    detour: Option<Detour>,
}

enum Detour {
    /// The upstream is at an end tag, and the current event is the element's default.
    DefaultText,
    Failed(Error),
}

impl<'s, P: PullProvider> StructureFilter<'s, P> {
    pub fn new(structure: Structure<'s>, mut upstream: P) -> Self {
        upstream.use_names(&NamePool(structure.model.names.clone()));
        Self::resume(structure, upstream)
    }

    /// For an upstream that knows the schema's names already.
    pub fn resume(structure: Structure<'s>, upstream: P) -> Self {
        Self { upstream, structure, detour: None }
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<Event, Error> {
        let structure = &mut self.structure;
        let event = if structure.frames[structure.open].checker.text == TextRule::DropBlank {
            self.upstream.next_non_blank()?
        } else {
            self.upstream.next()?
        };
        match event {
            Event::StartElement => structure.start(&self.upstream)?,
            Event::EndElement if structure.is_busy_at_end() => return self.end_in_general(),
            Event::EndElement => structure.close(),
            Event::Text => structure.take_text(&self.upstream)?,
            _ => self.pass(event)?,
        }
        Ok(event)
    }

    #[inline(never)]
    fn end_in_general(&mut self) -> Result<Event, Error> {
        if self.structure.apply_default() {
            self.detour = Some(Detour::DefaultText);
            return Ok(Event::Text);
        }
        self.structure.finish(&self.upstream)?;
        self.structure.close();
        Ok(Event::EndElement)
    }

    #[cold]
    fn pass(&mut self, event: Event) -> Result<(), Error> {
        self.structure.current = self.structure.open;
        match event {
            Event::Attribute => self.structure.check_free_attribute(&self.upstream),
            Event::EndDocument | Event::EndOfInput if self.structure.open > 0 => {
                Err(Error::not_well_formed("the events end inside an element").at(self.upstream.location()))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn take_detour(&mut self) -> Result<Event, Error> {
        if let Some(Detour::Failed(error)) = &self.detour {
            return Err(error.repeat());
        }
        self.detour = None;
        self.end_in_general()
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        self.detour = Some(Detour::Failed(error.repeat()));
        error
    }

    #[inline(always)]
    fn is_at_default(&self) -> bool {
        matches!(self.detour, Some(Detour::DefaultText))
    }

    fn is_annotated_at(&self, events: &[Event]) -> bool {
        self.structure.is_annotating && self.detour.is_none() && events.contains(&self.upstream.current())
    }

    fn describe(&self, id: TypeId) -> SchemaType<'_> {
        let (names, definition) = (&self.structure.model.names, &self.structure.model[id]);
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
        let mut scratch = Scratch::new(self.upstream.config());
        let mut context = Context::new(&mut scratch, namespaces, self.upstream.config().limits());
        datatype.parse(text, &mut context).ok().map(|value| value.to_typed())
    }

    fn annotated_attribute(&self, index: usize) -> Option<(TypeId, &'s Datatype)> {
        let exists = self.is_annotated_at(&[Event::StartElement]) && index < self.filter_attributes().len();
        self.structure.attribute(index).filter(|_| exists)
    }
}

impl<P: PullProvider> PullFilter for StructureFilter<'_, P> {
    type Upstream = P;

    #[inline(always)]
    fn upstream(&self) -> &P {
        &self.upstream
    }

    #[inline(always)]
    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        let result = if self.detour.is_none() { self.advance() } else { self.take_detour() };
        result.map_err(|error| self.fail(error))
    }

    #[inline(always)]
    fn filter_take_violation(&mut self) -> Option<Violation> {
        self.upstream.take_violation().or_else(|| self.structure.violations.pop_front())
    }

    #[inline]
    fn filter_current(&self) -> Event {
        if self.is_at_default() { Event::Text } else { self.upstream.current() }
    }

    #[inline(always)]
    fn filter_name(&self) -> Option<&Name> {
        self.upstream.name().filter(|_| !self.is_at_default())
    }

    #[inline(always)]
    fn filter_text(&self) -> Option<&str> {
        if self.is_at_default() { Some(self.structure.default_text()) } else { self.upstream.text() }
    }

    #[inline(always)]
    fn filter_attributes(&self) -> Attributes<'_> {
        let attributes = self.upstream.attributes();
        if self.upstream.current() != Event::StartElement || self.structure.defaults.is_empty() {
            return attributes;
        }
        let written =
            if attributes.defaults.is_empty() { attributes } else { self.structure.restated.view() };
        Attributes { defaults: &self.structure.defaults, ..written }
    }

    fn filter_schema_type(&self) -> Option<SchemaType<'_>> {
        let id = self
            .structure
            .type_id()
            .filter(|_| self.is_annotated_at(&[Event::StartElement, Event::EndElement]))?;
        Some(self.describe(id))
    }

    fn filter_typed_value(&self) -> Option<TypedValue> {
        if !self.is_annotated_at(&[Event::EndElement]) {
            return self.upstream.typed_value().filter(|_| self.upstream.current() != Event::EndElement);
        }
        if self.structure.is_nil() {
            return Some(TypedValue::Absent);
        }
        let declaration = self.structure.declaration().filter(|_| self.structure.is_defaulted());
        let default = declaration.and_then(|declaration| declaration.value.as_deref());
        self.structure.value().and_then(|(datatype, text)| self.typed(datatype, text, default))
    }

    fn filter_attribute_type(&self, index: usize) -> Option<SchemaType<'_>> {
        self.annotated_attribute(index).map(|(id, _)| self.describe(id))
    }

    fn filter_attribute_typed_value(&self, index: usize) -> Option<TypedValue> {
        let (datatype, attribute) =
            (self.annotated_attribute(index)?.1, self.filter_attributes().get(index)?);
        let name = self.structure.model.names.code(attribute.name).id;
        let usage = self
            .structure
            .checker()
            .plan
            .find_attribute(name, 0)
            .filter(|_| index >= self.upstream.attributes().len());
        self.typed(datatype, attribute.value, usage.and_then(|(_, usage)| usage.usage.value.as_deref()))
    }
}

impl<'s, P: PullProvider> Assessed<'s> for StructureFilter<'s, P> {
    #[inline(always)]
    fn structure(&self) -> &Structure<'s> {
        &self.structure
    }

    #[inline(always)]
    fn structure_mut(&mut self) -> &mut Structure<'s> {
        &mut self.structure
    }
}

impl<R> Glides for StructureFilter<'_, XmlSource<R>> {
    #[inline(always)]
    fn glide(&mut self, reach: Glide, is_wanted: impl Fn(NameId, usize) -> bool) -> u64 {
        if self.detour.is_none() { self.structure.glide(&mut self.upstream, reach, is_wanted) } else { 0 }
    }
}

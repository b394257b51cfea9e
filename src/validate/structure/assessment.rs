//! Tells whether an element is being checked as the schema means it to be. After a violation the
//! validator goes on as best it can, and may then let elements pass that it knows nothing about. A
//! job that calls single elements good has to know.

use super::Structure;
use super::element::Flags;
use crate::pull::{Attributes, Name, XSD_NS};
use crate::schema::{Automaton, TypeId};

/// How an element came by its declaration and type, given its parent's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assessment {
    /// As the schema says, even if that is to skip it.
    Sound,
    /// By a guess or not at all, because of a violation in its own start tag.
    Stray,
    /// By a guess or not at all, because of a violation in its parent's content.
    Displaced,
}

impl Structure<'_> {
    /// At the start of an element called `name`.
    #[inline]
    pub fn assessment(&self, name: &Name) -> Assessment {
        let parent = self.frames.at(self.frames.depth().saturating_sub(1)).flags;
        if parent.has(Flags::REFUSED_CHILD) {
            Assessment::Displaced
        } else if self.frames.current_flags().has(Flags::STRAY) {
            Assessment::Stray
        } else if parent.has(Flags::RECOVERED) && self.took_competing_wildcard(name) {
            Assessment::Displaced
        } else {
            Assessment::Sound
        }
    }

    /// Whether a child of the innermost open element can be [displaced](Assessment::Displaced)
    /// without a violation of its own.
    #[inline]
    pub fn may_displace_children(&self) -> bool {
        let element = self.frames.innermost();
        element.flags.has(Flags::REFUSED_CHILD)
            || (element.flags.has(Flags::RECOVERED)
                && element
                    .plan
                    .automaton
                    .as_ref()
                    .is_some_and(|automaton| self.has_competing_wildcard(automaton)))
    }

    /// At a start, whether the element, its `xsi:type` or one of its attributes is the schema's own.
    pub fn matches_the_schema(&self, attributes: Attributes<'_>) -> bool {
        let (model, names) = (self.model, &self.model.names);
        let is_own =
            |id: TypeId| model[id].name.is_none_or(|name| names.uri(names.namespace_of(name)) != XSD_NS);
        let is_declared = |name: &Name| {
            let id = names.code(name).id;
            !id.is_xsi() && model.global_attributes.contains_key(&id)
        };
        self.type_id().is_some_and(|id| {
            self.declaration().is_some()
                || is_own(id)
                || attributes.iter().any(|attribute| is_declared(attribute.name))
        })
    }

    /// Whether a wildcard took the current element, which another particle would have taken had the
    /// parent stood elsewhere in its content model.
    #[cold]
    fn took_competing_wildcard(&self, name: &Name) -> bool {
        let Some(automaton) = &self.frames.at(self.frames.depth() - 1).plan.automaton else { return false };
        let code = self.model.names.code(name);
        let is_own = |id| self.declaration().is_some_and(|own| std::ptr::eq(own, &self.model[id]));
        match automaton.elements_named(code.id) {
            [] => self.declaration().is_none() && automaton.wildcards_for(self.model, code).len() > 1,
            particles => !particles.iter().filter_map(|particle| particle.element).any(is_own),
        }
    }

    /// Whether a wildcard may take a name that another particle takes too.
    #[cold]
    fn has_competing_wildcard(&self, automaton: &Automaton) -> bool {
        let open = automaton.open.as_ref().map(|open| &open.wildcard);
        let mut wildcards = automaton.wildcard_terms().chain(open);
        let Some(only) = wildcards.next() else { return false };
        let code = |id| self.model.names.code(&self.model.names.name(id));
        wildcards.next().is_some() || automaton.names().any(|id| automaton.admits(self.model, only, code(id)))
    }
}

//! How many elements a projection can keep at once, going by the content models.

use hashbrown::HashMap;

use super::{
    Children, Compositor, Derivations, ElementDecl, Model, Particle, Process, Term, Text, TypeId, UNBOUNDED,
    Wildcard,
};
use crate::pull::NameId;
use crate::xpath::{Projection, Role, State};

/// Past this depth of types and groups, the answer is that there is no bound.
const DEEPEST: usize = 128;

pub(super) struct Extents<'m> {
    model: &'m Model,
    /// The types that derive directly from each complex type, where `xsi:type` is allowed for.
    derived: HashMap<TypeId, Vec<TypeId>>,
}

impl<'m> Extents<'m> {
    /// For elements that have their declared types.
    pub fn declared(model: &'m Model) -> Self {
        Self { model, derived: HashMap::new() }
    }

    /// For elements that may have any type derived from the declared one.
    pub fn with_derived(model: &'m Model) -> Self {
        let mut derived = HashMap::<_, Vec<_>>::new();
        for (index, definition) in model.types.iter().enumerate() {
            if definition.base != TypeId::ANY_TYPE && definition.complex().is_some() {
                derived.entry(definition.base).or_default().push(TypeId(index as u32));
            }
        }
        Self { model, derived }
    }

    /// The most elements that are kept at once inside an element of this type, or [`UNBOUNDED`].
    pub fn of(&self, id: TypeId, projection: &Projection) -> u64 {
        self.walk(projection).content(id, projection.root())
    }

    fn walk<'w>(&'w self, projection: &'w Projection) -> Walk<'w> {
        Walk { extents: self, projection, known: HashMap::new(), depth: 0, is_unbounded: false }
    }

    /// Like [`of`](Self::of), for every type that an element may have.
    pub fn of_element(&self, element: &ElementDecl, projection: &Projection) -> u64 {
        self.walk(projection).inside(element, projection.root())
    }
}

struct Walk<'w> {
    extents: &'w Extents<'w>,
    projection: &'w Projection,
    known: HashMap<(TypeId, *const State), u64>,
    depth: usize,
    /// A part without a bound settles the whole, so the rest need not be walked.
    is_unbounded: bool,
}

impl Walk<'_> {
    fn deeper(&mut self, walk: impl FnOnce(&mut Self) -> u64) -> u64 {
        if self.is_unbounded || self.depth == DEEPEST {
            return UNBOUNDED;
        }
        self.depth += 1;
        let extent = walk(self);
        self.depth -= 1;
        self.is_unbounded |= extent == UNBOUNDED;
        extent
    }

    fn inside(&mut self, element: &ElementDecl, state: &State) -> u64 {
        let is_blocked = element.block.contains(Derivations::EXTENSION);
        let types =
            element.alternatives.iter().map(|alternative| alternative.type_id).chain([element.type_id]);
        types
            .map(|id| if is_blocked { self.content(id, state) } else { self.family(id, state) })
            .max()
            .unwrap_or(0)
    }

    fn family(&mut self, id: TypeId, state: &State) -> u64 {
        let derived = self.extents.derived.get(&id).map_or(&[][..], Vec::as_slice);
        let own = self.content(id, state);
        derived.iter().map(|&id| self.deeper(|walk| walk.family(id, state))).fold(own, u64::max)
    }

    fn content(&mut self, id: TypeId, state: &State) -> u64 {
        let key = (id, std::ptr::from_ref(state));
        if let Some(&extent) = self.known.get(&key) {
            return extent;
        }
        // What a type that contains itself finds. A spine grows only with the depth.
        self.known.insert(key, if state.is_spine { 0 } else { UNBOUNDED });
        let complex = self.extents.model[id].complex();
        let extent = match complex.map(|complex| &complex.children) {
            None | Some(Children::None) => 0,
            Some(Children::Skip) => {
                repeated(self.wildcard(&Wildcard::any(Process::Skip), state), UNBOUNDED, state)
            }
            Some(Children::Model { particle, open }) => {
                let open = open.as_ref().map_or(0, |open| self.wildcard(&open.wildcard, state));
                both(self.particle(particle, state), repeated(open, UNBOUNDED, state), state)
            }
        };
        // In mixed content a text node can follow each child, kept or not.
        let mixed = complex.filter(|complex| state.keeps_text_nodes && matches!(complex.text, Text::Any));
        let extent = extent.max(match mixed.map(|complex| &complex.children) {
            None | Some(Children::None) => 0,
            Some(Children::Model { particle, open: None }) => self.children(particle),
            Some(_) => UNBOUNDED,
        });
        self.known.insert(key, extent);
        extent
    }

    /// The most children of any name.
    fn children(&mut self, particle: &Particle) -> u64 {
        let Term::Group(group) = &particle.term else { return particle.max };
        let join = if group.compositor == Compositor::Choice { u64::max } else { u64::saturating_add };
        let once = self.deeper(|walk| group.particles.iter().map(|inner| walk.children(inner)).fold(0, join));
        once.saturating_mul(particle.max)
    }

    fn particle(&mut self, particle: &Particle, state: &State) -> u64 {
        let model = self.extents.model;
        let once = self.deeper(|walk| match &particle.term {
            Term::Element(id) => {
                let elements = model[*id].substitutes.iter().chain([id]).map(|&id| &model[id]);
                let extent = |element: &ElementDecl| {
                    walk.child(element.name, state, |walk, next| walk.inside(element, next))
                };
                elements.map(extent).max().unwrap_or(0)
            }
            Term::Wildcard(wildcard) => walk.wildcard(wildcard, state),
            Term::Group(group) => group.particles.iter().fold(0, |sum, particle| {
                let extent = walk.particle(particle, state);
                if group.compositor == Compositor::Choice {
                    sum.max(extent)
                } else {
                    both(sum, extent, state)
                }
            }),
        });
        repeated(once, particle.max, state)
    }

    /// What a wildcard admits may have any content.
    fn wildcard(&mut self, wildcard: &Wildcard, state: &State) -> u64 {
        let names = &self.extents.model.names;
        let admits = |name: &NameId| {
            *name == NameId::UNKNOWN || wildcard.namespaces.contains(names.namespace_of(*name))
        };
        let extent = |name| self.child(name, state, |walk, next| walk.content(TypeId::ANY_TYPE, next));
        state.names().filter(admits).map(extent).max().unwrap_or(0)
    }

    fn child(&mut self, name: NameId, parent: &State, inside: impl FnOnce(&mut Self, &State) -> u64) -> u64 {
        let Some(state) = self.projection.child(parent, name) else { return 0 };
        let is_kept = state.role == Role::Kept || (state.role == Role::Passage && state.keeps_text_nodes);
        self.deeper(|walk| inside(walk, state)).saturating_add(is_kept.into())
    }
}

/// The children of a spine are kept one at a time.
fn both(a: u64, b: u64, parent: &State) -> u64 {
    if parent.is_spine { a.max(b) } else { a.saturating_add(b) }
}

fn repeated(extent: u64, times: u64, parent: &State) -> u64 {
    if parent.is_spine { extent } else { extent.saturating_mul(times) }
}

//! Which names the schema has below an element.

use hashbrown::HashSet;

use super::{Children, ElementId, Model, Particle, Term, TypeId, TypePlan};
use crate::pull::NameId;

impl TypePlan {
    /// The local names that are declared at any depth inside an element of this type. What only a
    /// wildcard or an `xsi:type` admits is not among them.
    pub fn descendants(&self, model: &Model) -> &HashSet<Box<str>> {
        self.descendants.get_or_init(|| {
            let (mut names, mut seen) = (HashSet::new(), HashSet::new());
            let mut waiting = Vec::from_iter(self.type_id);
            while let Some(id) = waiting.pop() {
                model.for_each_child(id, &mut |child| {
                    let child = &model[child];
                    names.insert(model.unprefixed(child.name).into());
                    let alternatives = child.alternatives.iter().map(|alternative| alternative.type_id);
                    waiting.extend(alternatives.chain([child.type_id]).filter(|&id| seen.insert(id)));
                });
            }
            Box::new(names)
        })
    }
}

impl Model {
    /// Visits the declarations of the children that a type names, and their substitutes.
    pub fn for_each_child(&self, id: TypeId, visit: &mut dyn FnMut(ElementId)) {
        if let Some(Children::Model { particle, .. }) = self[id].complex().map(|complex| &complex.children) {
            self.for_each_element(particle, visit);
        }
    }

    /// The schema's limits bound the recursion.
    fn for_each_element(&self, particle: &Particle, visit: &mut dyn FnMut(ElementId)) {
        match &particle.term {
            Term::Element(head) => {
                [head].into_iter().chain(&self[*head].substitutes).copied().for_each(visit)
            }
            Term::Group(group) => {
                group.particles.iter().for_each(|member| self.for_each_element(member, visit))
            }
            Term::Wildcard(_) => {}
        }
    }

    /// The local name as a document has it. A DTD declares names with their prefixes.
    pub fn unprefixed(&self, name: NameId) -> &str {
        let declared = self.names.local(name);
        declared.split_once(':').map_or(declared, |(_, local)| local)
    }
}

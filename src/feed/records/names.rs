//! The names of the elements that were taken as records, and whether they look like wrappers.

use smallvec::SmallVec;

use crate::pull::{Name, NameId};
use crate::schema::{Automaton, ElementId, Leaf, Model, Term, TypePlan};

/// So many names are told.
const MOST_NAMES: usize = 32;

/// A set that comes out the same in whatever order it is filled.
#[derive(Clone, Default)]
pub(super) struct RecordNames {
    /// Sorted. The schema bounds their number.
    known: SmallVec<[NameId; 4]>,
    /// The first of those that the schema does not know, sorted.
    others: Vec<Name>,
}

impl RecordNames {
    #[inline]
    pub fn add(&mut self, id: NameId, name: &Name) {
        if id == NameId::UNKNOWN { self.add_other(name) } else { self.add_known(id) }
    }

    #[inline]
    fn add_known(&mut self, id: NameId) {
        if let Err(index) = self.known.binary_search_by_key(&id.0, |known| known.0) {
            self.known.insert(index, id);
        }
    }

    fn add_other(&mut self, name: &Name) {
        if let Err(index @ ..MOST_NAMES) = self.others.binary_search(name) {
            self.others.truncate(MOST_NAMES - 1);
            self.others.insert(index, Name::new(name.namespace(), name.local()));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other.known.iter().for_each(|&id| self.add_known(id));
        other.others.iter().for_each(|name| self.add_other(name));
    }

    /// About the bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        let size_of_name = |name: &Name| size_of::<Name>() + name.namespace().len() + name.local().len();
        size_of_val(&self.known[..]) + self.others.iter().map(size_of_name).sum::<usize>()
    }

    pub fn to_list(&self, model: &Model) -> Vec<Name> {
        let known = self.known.iter().map(|&id| model.names.name(id));
        let mut names: Vec<_> = known.chain(self.others.iter().cloned()).collect();
        names.sort_unstable();
        names.truncate(MOST_NAMES);
        names
    }

    /// If the records, as children of an element of the type `root`, only wrap a repeating element,
    /// its name. They do if none of them can repeat, or if they are of one name and hold nothing but
    /// a list of structured elements.
    pub fn wrapped_name(&self, model: &Model, root: &TypePlan) -> Option<Name> {
        let root = root.automaton.as_ref()?;
        let particles = self.known.iter().filter_map(|&id| root.elements_named(id).first());
        let mut children: Vec<_> =
            particles.map(|particle| (&root.leaves[particle.position as usize], particle.element)).collect();
        // Records that the root does not allow may be any of its children, misspelt.
        if children.is_empty() && !(self.known.is_empty() && self.others.is_empty()) {
            children.extend(root.leaves.iter().map(|leaf| (leaf, element_of(leaf))));
        }
        let are_single = children.iter().all(|(leaf, _)| !repeats(leaf));
        children.iter().find_map(|&(_, element)| {
            let record = model.type_plan(model[element?].type_id);
            let content = record.automaton.as_ref()?;
            let is_bare_list =
                self.known.len() == 1 && content.leaves.len() == 1 && record.attributes.is_empty();
            (are_single || is_bare_list).then(|| repeating_child(model, content, are_single)).flatten()
        })
    }
}

fn element_of(leaf: &Leaf) -> Option<ElementId> {
    if let Term::Element(id) = leaf.particle.term { Some(id) } else { None }
}

fn repeats(leaf: &Leaf) -> bool {
    leaf.particle.max > 1 || leaf.is_in_repeated_group
}

fn repeating_child(model: &Model, content: &Automaton, may_be_simple: bool) -> Option<Name> {
    content.leaves.iter().filter(|leaf| repeats(leaf)).find_map(|leaf| {
        let id = element_of(leaf)?;
        let is_structured = model[model[id].type_id].complex().is_some();
        (may_be_simple || is_structured).then(|| model.names.name(model[id].name))
    })
}

//! One of the two content models in a comparison under XSD 1.1, and how it treats a child.

use hashbrown::HashSet;

use super::ambiguity::LeafSurvey;
use super::declarations::Laxity;
use super::tree::{NodeTerm, ParticleNode, matched_declarations};
use super::{AllowedChildren, Comparison};
use crate::pull::{NameId, NamespaceId};
use crate::schema::{ElementId, Model, OpenContent, Process, Wildcard};
use crate::xsd::wildcards;

/// The name of a child. An unknown `id` stands for the names in the namespace that the schema
/// does not mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Symbol {
    pub id: NameId,
    pub namespace: NamespaceId,
}

impl Symbol {
    pub fn named(model: &Model, id: NameId) -> Self {
        Self { id, namespace: model.names.namespace_of(id) }
    }
}

/// What a child is validated by: its default binding (Structures §3.4.6.4).
#[derive(Clone, Copy)]
pub(super) enum Binding {
    Declaration(ElementId),
    /// A wildcard that has no declaration to apply.
    Process(Process),
}

/// The way in which a binding allows more than the base's.
#[derive(Clone, Copy)]
pub(super) enum BindingLaxity {
    Declaration(Laxity, ElementId, ElementId),
    Process,
}

pub(super) struct Side<'m> {
    model: &'m Model,
    pub root: ParticleNode<'m>,
    pub open: Option<&'m OpenContent>,
    /// Those of the particles and of the open content.
    pub wildcards: Vec<&'m Wildcard>,
    /// The names that its element particles match. Left empty where no wildcard could ask.
    siblings: HashSet<NameId>,
    /// Whether some child could match two particles, so that the way a child is matched cannot be
    /// read off the structure.
    pub is_ambiguous: bool,
}

impl<'m> Side<'m> {
    pub fn new(
        model: &'m Model,
        AllowedChildren { particle, open }: AllowedChildren<'m>,
        survey: &mut LeafSurvey<'m>,
    ) -> Self {
        let root = ParticleNode::of(model, particle);
        let mut wildcards = Vec::from_iter(open.map(|open| &*open.wildcard));
        let mut is_ambiguous = false;
        if let Some(particle) = particle {
            survey.begin(particle);
            wildcards.extend(&survey.wildcards);
            // An ambiguity among elements alone is a fault of its own.
            is_ambiguous = !survey.wildcards.is_empty() && !survey.ambiguities(particle, true).is_empty();
        }
        let mut side = Self { model, root, open, wildcards, siblings: HashSet::new(), is_ambiguous };
        if side.wildcards.iter().any(|wildcard| wildcard.not_siblings) {
            side.siblings = side.names().collect();
        }
        side
    }

    /// The names that its element particles match, with repeats.
    pub fn names(&self) -> impl Iterator<Item = NameId> {
        self.root.leaves().flat_map(|leaf| declarations(self.model, leaf)).map(|id| self.model[id].name)
    }

    /// The binding that one of its wildcards gives to a child, if it matches it.
    pub fn bind(&self, wildcard: &Wildcard, symbol: Symbol) -> Option<Binding> {
        let is_match = match symbol.id {
            NameId::UNKNOWN => wildcard.namespaces.contains(symbol.namespace),
            name => admits(self.model, wildcard, name, self.siblings.contains(&name)),
        };
        let global = self.model.global_elements.get(&symbol.id).filter(|_| wildcard.process != Process::Skip);
        is_match.then(|| global.map_or(Binding::Process(wildcard.process), |&id| Binding::Declaration(id)))
    }

    pub fn has_wildcard_for(&self, name: NameId) -> bool {
        self.wildcards.iter().any(|wildcard| self.bind(wildcard, Symbol::named(self.model, name)).is_some())
    }
}

/// The declarations that a leaf matches; none for a wildcard.
pub(super) fn declarations<'m>(
    model: &'m Model,
    leaf: &ParticleNode<'_>,
) -> impl Iterator<Item = ElementId> + use<'m> {
    let id = if let NodeTerm::Element(id) = leaf.kind { Some(id) } else { None };
    id.into_iter().flat_map(|id| matched_declarations(model, id))
}

/// Whether an element wildcard matches `name`, which may be declared in the same content model.
pub(super) fn admits(model: &Model, wildcard: &Wildcard, name: NameId, is_sibling: bool) -> bool {
    wildcards::admits(&model.names, wildcard, name)
        && !(wildcard.not_siblings && is_sibling)
        && !(wildcard.not_defined && model.global_elements.contains_key(&name))
}

impl Comparison<'_> {
    /// `None` if the base's binding subsumes the derived one.
    pub fn binding_laxity(&self, derived: Binding, base: Binding) -> Option<BindingLaxity> {
        match (derived, base) {
            (Binding::Declaration(ours), Binding::Declaration(theirs)) => {
                self.laxity(ours, theirs).map(|laxity| BindingLaxity::Declaration(laxity, ours, theirs))
            }
            (Binding::Declaration(_), Binding::Process(_)) => None,
            (Binding::Process(ours), Binding::Process(theirs)) => {
                (ours < theirs).then_some(BindingLaxity::Process)
            }
            (Binding::Process(_), Binding::Declaration(_)) => Some(BindingLaxity::Process),
        }
    }
}

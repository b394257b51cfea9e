//! The names that tell where a damaged record ends. All are local names, as [`Markup`] has them.

use super::markup::Markup;
use crate::schema::{ElementId, Model, TypePlan};

#[derive(Default)]
pub(in crate::feed) struct Landmarks {
    /// What the record is called: one name, or several if its own tags leave that open.
    pub own: Vec<Vec<u8>>,
    /// The schema has an element of that name inside the record.
    pub nests: bool,
    /// Other names that begin a sibling, and that the schema does not have inside the record.
    pub siblings: Vec<Vec<u8>>,
    /// Absent if the record is a whole document.
    pub parent: Option<Vec<u8>>,
    /// An element of the parent's name may lie inside the record.
    pub may_hold_parent: bool,
    /// In a sequence, the name of the root around the record, unless the schema has it inside that too.
    pub root: Option<Vec<u8>>,
    pub is_sequence: bool,
}

/// The declarations of the children that a type names. Without a `parent`, those of roots.
pub(in crate::feed) fn declared_children(model: &Model, parent: Option<&TypePlan>) -> Vec<ElementId> {
    let Some(parent) = parent else { return model.global_elements.values().copied().collect() };
    let mut children = Vec::new();
    parent.type_id.into_iter().for_each(|id| model.for_each_child(id, &mut |child| children.push(child)));
    children
}

impl Landmarks {
    /// Around a record that has one of its `own` names, among elements that are `declared` for its
    /// place, or known to be `siblings`. `outer` are the local names of its ancestors, root first.
    pub fn new<'n>(
        markup: &Markup<'_>,
        (model, declared): (&'n Model, &[ElementId]),
        own: Vec<Vec<u8>>,
        siblings: impl Iterator<Item = &'n str>,
        outer: &[&str],
    ) -> Self {
        let local = |&id: &ElementId| model.unprefixed(model[id].name);
        let declarations = declared.iter().filter(|id| own.contains(&markup.narrowed(local(id))));
        let inside: Vec<_> =
            declarations.map(|&id| model.type_plan(model[id].type_id).descendants(model)).collect();
        let is_inside = |name: &str| inside.iter().any(|names| names.contains(name));
        // Any global element can be a root, but few are.
        let siblings = declared.iter().filter(|_| !outer.is_empty()).map(local).chain(siblings);
        Self {
            nests: declared
                .iter()
                .map(local)
                .any(|name| is_inside(name) && own.contains(&markup.narrowed(name))),
            siblings: siblings.filter(|name| !is_inside(name)).map(|name| markup.narrowed(name)).collect(),
            parent: outer.last().map(|name| markup.narrowed(name)),
            may_hold_parent: inside.iter().all(|names| names.is_empty())
                || outer.last().is_some_and(|name| is_inside(name)),
            root: outer.first().filter(|name| !is_inside(name)).map(|name| markup.narrowed(name)),
            is_sequence: false,
            own,
        }
    }

    pub fn is_own(&self, name: &[u8]) -> bool {
        self.own.iter().any(|own| own == name)
    }

    /// Whether a start tag of this name cannot be part of the record, as far as anybody knows.
    pub fn begins_sibling(&self, name: &[u8]) -> bool {
        if self.is_own(name) { !self.nests } else { self.siblings.iter().any(|sibling| sibling == name) }
    }
}

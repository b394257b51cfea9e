//! Substitution groups (Structures §3.3.6.3, §3.3.6.4).

use hashbrown::{HashMap, HashSet};

use super::{Compiler, Site};
use crate::error::shorten;
use crate::schema::{Derivations, ElementId, Model, TypeId};
use crate::xsd::syntax::Node;
use crate::xsd::wildcards::sorted;
use crate::xsd::{describe_type, show};

impl<'a> Compiler<'a> {
    /// A head that is not built yet can only be a member of the element being built.
    pub(super) fn head(&mut self, written: &'a str, node: &'a Node, site: Site<'a>) -> Option<ElementId> {
        let head = self.resolve_element(written, node, site)?;
        if self.unbuilt_elements.contains(&head) {
            let message = format!("the element {} is in its own substitution group", shorten(written));
            self.faults.error(node.origin, "e-props-correct.6", message);
            return None;
        }
        Some(head)
    }

    pub(super) fn check_heads(&mut self, id: ElementId) {
        let member = &self.model[id];
        for head in member.heads.iter().map(|&head| &self.model[head]) {
            if self.faults.is_damaged(head.type_id)
                || self.model.derives(member.type_id, head.type_id, head.finals)
            {
                continue;
            }
            let (own, theirs) =
                (describe_type(self.model, member.type_id), describe_type(self.model, head.type_id));
            let breach = if self.model.derives(member.type_id, head.type_id, Derivations::NONE) {
                format!("the head is final for the way in which {own} is derived from {theirs}")
            } else {
                format!("{own} is not derived from {theirs}")
            };
            let (member_name, head_name) = (show(self.model, member.name), show(self.model, head.name));
            let message =
                format!("{member_name} cannot join the substitution group of {head_name}: {breach}");
            self.faults.error(member.origin, "e-props-correct.4", message);
        }
    }

    /// Lists the substitutes of the elements that occur in a content model.
    pub(super) fn gather_substitutes(&mut self) {
        let mut members: HashMap<ElementId, Vec<ElementId>> = HashMap::new();
        for (index, element) in self.model.elements.iter().enumerate() {
            for &head in &element.heads {
                members.entry(head).or_default().push(ElementId(index as u32));
            }
        }
        for head in sorted(members.keys().copied().filter(|head| self.referenced.contains(head))) {
            if self.model[head].block.contains(Derivations::SUBSTITUTION) {
                continue;
            }
            let mut group = members_of(head, &members);
            if !self.grow(group.len(), self.model[head].origin) {
                return;
            }
            // Only XSD 1.1 counts abstract members, which matters to the checks on content models.
            group.retain(|&member| !(self.is_1_0() && self.model[member].is_abstract));
            group.retain(|&member| may_substitute(self.model, member, head));
            self.model[head].substitutes = group;
        }
    }
}

/// Those that have joined the group of `head` at any remove, given the direct `members` of each head.
fn members_of(head: ElementId, members: &HashMap<ElementId, Vec<ElementId>>) -> Vec<ElementId> {
    let (mut pending, mut found) = (vec![head], HashSet::new());
    while let Some(next) = pending.pop() {
        pending.extend(members.get(&next).into_iter().flatten().filter(|&&member| found.insert(member)));
    }
    sorted(found)
}

/// Whether nothing blocks the derivation of the member's type: not the head, its type, nor a type between.
fn may_substitute(model: &Model, member: ElementId, head: ElementId) -> bool {
    let (derived, base) = (model[member].type_id, model[head].type_id);
    let (mut blocked, mut ancestor) = (model[head].block, derived);
    while ancestor != base && ancestor != TypeId::ANY_TYPE {
        ancestor = model[ancestor].base;
        blocked = blocked | model[ancestor].complex().map_or(Derivations::NONE, |complex| complex.block);
    }
    model.derives(derived, base, blocked)
}

//! What `xs:redefine` demands of the new definitions (Structures 1.0 §4.2.2).

use super::{Compiler, Component};
use crate::xsd::assembly::{Definition, SymbolSpace};
use crate::xsd::syntax::{Attr, Node, Tag, count};
use crate::xsd::{content, show};

impl<'a> Compiler<'a> {
    pub(super) fn check_redefinitions(&mut self) {
        for (new, definition) in self.assembly.definitions.iter().enumerate() {
            let Some(old) = definition.redefines.filter(|_| !definition.node.is_flawed) else { continue };
            let (node, name) = (definition.node, show(self.model, definition.name));
            let references = self.self_references(definition, old);
            let is_single = |attr| references[0].get(attr).is_none_or(|text| count(text) == Some(1));
            let (origin, code, demand) = match (&self.components[new], &self.components[old], &references[..])
            {
                (&Component::Type(new), &Component::Type(old), _)
                    if self.model[new].base != old && !self.faults.is_damaged(new) =>
                {
                    (node.origin, "src-redefine.5", "restrict or extend the type of that name")
                }
                (Component::Group(_), _, [_, second, ..]) => {
                    (second.origin, "src-redefine.6.1.1", "refer to itself at most once")
                }
                (Component::Group(_), _, [only])
                    if !is_single(Attr::MinOccurs) || !is_single(Attr::MaxOccurs) =>
                {
                    (only.origin, "src-redefine.6.1.2", "refer to itself with minOccurs and maxOccurs of 1")
                }
                (Component::Group(new), Component::Group(old), []) => {
                    if let Some((new, old)) = new.particle.as_ref().zip(old.particle.as_ref()) {
                        content::restricts(self.model, new, old, self.limits, self.faults);
                    }
                    continue;
                }
                (Component::AttributeGroup(_), _, [_, second, ..]) => {
                    (second.origin, "src-redefine.7.1", "refer to itself at most once")
                }
                (Component::AttributeGroup(_), _, []) => {
                    let (new, old) = (self.attributes_of_group(new), self.attributes_of_group(old));
                    self.check_attribute_restriction(&new, &old, node.origin);
                    continue;
                }
                _ => continue,
            };
            self.faults.forgivable(origin, code, format!("the redefinition of {name} must {demand}"));
        }
    }

    /// The references from a group or attribute group to the one that it redefines.
    fn self_references(&self, definition: &Definition<'a>, old: usize) -> Vec<&'a Node> {
        let (top, site) = (definition.node, self.site(definition));
        let refers_to_old = |node: &&'a Node| {
            let target = SymbolSpace::of(top.tag).zip(node.get(Attr::Ref));
            node.tag == top.tag
                && target.and_then(|(space, written)| self.lookup(space, written, node, site)) == Some(old)
        };
        top.walk(|child| child.tag != Tag::Element).filter(refers_to_old).collect()
    }
}

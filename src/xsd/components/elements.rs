//! Element declarations and their type alternatives (Structures §3.3, §3.12).

use super::content_types::is_mixed_and_emptiable;
use super::{Compiler, Component, Site, values};
use crate::schema::{Alternative, Derivations, ElementDecl, ElementId, Origin, TypeId};
use crate::value::Builtin;
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::syntax::{Attr, Node, Tag};
use crate::xsd::{describe_type, show};

const ONLY_ON_DECLARATIONS: &[Attr] = &[
    Attr::Name,
    Attr::Type,
    Attr::Nillable,
    Attr::Default,
    Attr::Fixed,
    Attr::Form,
    Attr::Block,
    Attr::TargetNamespace,
];

impl<'a> Compiler<'a> {
    pub(super) fn global_element(&mut self, id: ElementId, node: &'a Node, site: Site<'a>) {
        let mut implied = None;
        for written in node.words(Attr::SubstitutionGroup) {
            let head = self.head(written, node, site);
            implied.get_or_insert(head.map(|head| self.model[head].type_id));
            self.model[id].heads.extend(head);
        }
        self.model[id].is_abstract = node.is_true(Attr::Abstract);
        self.model[id].finals =
            site.derivations(node, Attr::Final, Derivations::EXTENSION | Derivations::RESTRICTION);
        self.complete_element(id, implied.unwrap_or(Some(TypeId::ANY_TYPE)), node, site);
        self.unbuilt_elements.remove(&id);
    }

    pub(super) fn resolve_element(
        &mut self,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<ElementId> {
        let index = self.resolve(SymbolSpace::Element, written, node, site)?;
        if let Component::Element(id) = self.components[index] { Some(id) } else { None }
    }

    /// The declaration that a local `xs:element` makes or refers to. `None` after a fault.
    pub(super) fn local_element(&mut self, node: &'a Node, site: Site<'a>) -> Option<ElementId> {
        let site = Site { redefined: None, ..site };
        if let Some(written) = node.get(Attr::Ref) {
            self.check_reference(node, ONLY_ON_DECLARATIONS, "src-element.2");
            let id = self.resolve_element(written, node, site)?;
            self.referenced.insert(id);
            return Some(id);
        }
        let Some(local) = node.get(Attr::Name) else {
            self.report_lack(node, "src-element.2.1", "name or ref");
            return None;
        };
        let name = self.local_name(local, node, site);
        let id = self.model.add_element(ElementDecl::new(name, TypeId::ANY_TYPE, node.origin));
        self.complete_element(id, Some(TypeId::ANY_TYPE), node, site);
        Some(id)
    }

    /// `implied` is the type if `node` states none.
    fn complete_element(&mut self, id: ElementId, implied: Option<TypeId>, node: &'a Node, site: Site<'a>) {
        let stated = self.stated_type(node, "src-element.3", site);
        let type_id = stated.or(implied.filter(|_| !node.is_flawed)).unwrap_or_else(|| self.stand_in(node));
        let (value, alternatives) = (self.value_constraint(node), self.alternatives(node, site));
        let declaration = &mut self.model[id];
        (declaration.type_id, declaration.value, declaration.alternatives) = (type_id, value, alternatives);
        declaration.is_nillable = node.is_true(Attr::Nillable);
        declaration.block = site.derivations(
            node,
            Attr::Block,
            Derivations::EXTENSION | Derivations::RESTRICTION | Derivations::SUBSTITUTION,
        );
        for child in
            node.children.iter().filter(|child| matches!(child.tag, Tag::Unique | Tag::Key | Tag::Keyref))
        {
            self.identity_constraint(id, child, site);
        }
    }

    /// The type that `node` names or holds, if it does either.
    fn stated_type(&mut self, node: &'a Node, code: &'static str, site: Site<'a>) -> Option<TypeId> {
        let inner =
            node.children.iter().find(|child| matches!(child.tag, Tag::SimpleType | Tag::ComplexType));
        let id = match (node.get(Attr::Type), inner) {
            (None, None) => return None,
            (Some(written), None) => self.resolve_type(written, node, site),
            (None, Some(inner)) if inner.tag == Tag::SimpleType => self.anonymous_simple_type(inner, site),
            (None, Some(inner)) => {
                let id = self.reserve_type(inner);
                self.queue.push((id, inner, site));
                Some(id)
            }
            (Some(_), Some(inner)) => {
                self.faults.error(
                    node.origin,
                    code,
                    format!("{} cannot have both type and an {}", node.tag, inner.tag),
                );
                None
            }
        };
        let id = id.unwrap_or_else(|| self.stand_in(node));
        self.check_usable(id, node.origin);
        Some(id)
    }

    fn alternatives(&mut self, element: &'a Node, site: Site<'a>) -> Vec<Alternative> {
        let (mut alternatives, mut nodes) = (Vec::new(), element.all(Tag::Alternative).peekable());
        while let Some(node) = nodes.next() {
            let test = self.xpath(node, Attr::Test, site);
            if test.is_none() && nodes.peek().is_some() {
                self.report_lack(node, "src-element.5", "a test, unless it is the last one");
            }
            match self.stated_type(node, "src-type-alternative", site) {
                Some(type_id) => alternatives.push(Alternative { test, type_id }),
                None => self.report_lack(
                    node,
                    "src-type-alternative",
                    "type, an xs:simpleType or an xs:complexType",
                ),
            }
        }
        alternatives
    }

    /// The checks that need every type built (§3.3.6.1).
    pub(super) fn check_elements(&mut self) {
        for id in (0..self.model.elements.len() as u32).map(ElementId) {
            let ElementDecl { type_id, origin, .. } = self.model[id];
            if !self.faults.is_damaged(type_id) {
                self.check_element_value(id, type_id, origin);
                self.check_heads(id);
                self.check_alternatives(id);
            }
        }
    }

    fn check_element_value(&mut self, id: ElementId, type_id: TypeId, origin: Origin) {
        let Some(value) = self.model[id].value.clone() else { return };
        if self.model.datatype(type_id).is_some() {
            self.check_value(&value, type_id, origin, Tag::Element);
        } else if !self.model[type_id].complex().is_some_and(is_mixed_and_emptiable) {
            let (noun, name) = (values::noun(&value), show(self.model, self.model[id].name));
            let message = format!(
                "{noun} of {name} needs simple content, or mixed content in which all children are optional"
            );
            self.faults.error(origin, "cos-valid-default.2", message);
        }
    }

    fn check_alternatives(&mut self, id: ElementId) {
        let element = &self.model[id];
        for Alternative { test, type_id } in &element.alternatives {
            let is_exempt = *type_id == Builtin::Error.into() || self.faults.is_damaged(*type_id);
            if !is_exempt && !self.model.derives(*type_id, element.type_id, element.block) {
                let (chosen, declared) =
                    (describe_type(self.model, *type_id), describe_type(self.model, element.type_id));
                let message = format!(
                    "an alternative gives {chosen}, which cannot take the place of the element's type, {declared}"
                );
                self.faults.forgivable(
                    test.as_ref().map_or(element.origin, |test| test.origin),
                    "e-props-correct.7",
                    message,
                );
            }
        }
    }
}

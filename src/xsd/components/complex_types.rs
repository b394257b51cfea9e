//! Complex type definitions (Structures §3.4.2).

use super::attribute_sets::Attributes;
use super::{Compiler, Site};
use crate::schema::{Children, ComplexType, Derivations, Text, TypeId, TypeKind};
use crate::xsd::syntax::{Attr, Node, Tag};

/// How a complex type comes from its base.
#[derive(Clone, Copy)]
pub(super) struct Derivation<'a> {
    pub id: TypeId,
    /// `None` after a fault.
    pub base: Option<TypeId>,
    pub is_extension: bool,
    /// The element that holds the particle, facets and attributes.
    pub body: &'a Node,
    pub site: Site<'a>,
}

impl<'a> Compiler<'a> {
    pub(super) fn complex_type(&mut self, id: TypeId, node: &'a Node, site: Site<'a>) {
        let wrapper =
            node.children.iter().find(|child| matches!(child.tag, Tag::SimpleContent | Tag::ComplexContent));
        let derivation = self.derivation(id, node, wrapper, site);
        let content = match wrapper {
            Some(wrapper) if wrapper.tag == Tag::SimpleContent => {
                if node.is_true(Attr::Mixed) && !self.is_1_0() {
                    self.faults.forgivable(
                        node.origin,
                        "src-ct.1",
                        "a type with xs:simpleContent cannot be mixed",
                    );
                }
                self.simple_content(derivation).map(|value| (Text::Value(value), Children::None))
            }
            _ => {
                let is_mixed = self.is_mixed(node, wrapper);
                self.complex_content(derivation, is_mixed)
            }
        };
        let attributes = self.attributes(derivation, node);
        if content.is_none() || node.is_flawed {
            self.faults.damage(id);
        }
        if attributes.is_damaged {
            self.damaged_attributes.insert(id);
        }
        let (text, children) = content.unwrap_or((Text::None, Children::None));
        let relevant = Derivations::EXTENSION | Derivations::RESTRICTION;
        let mut complex = ComplexType {
            is_abstract: node.is_true(Attr::Abstract),
            block: site.derivations(node, Attr::Block, relevant),
            attributes: attributes.uses,
            attribute_wildcard: attributes.wildcard,
            ..ComplexType::new(text, children)
        };
        self.add_assertions(derivation, &mut complex);
        let definition = &mut self.model[id];
        definition.base = derivation.base.unwrap_or(TypeId::ANY_TYPE);
        definition.derivation =
            if derivation.is_extension { Derivations::EXTENSION } else { Derivations::RESTRICTION };
        definition.finals = site.derivations(node, Attr::Final, relevant);
        definition.kind = TypeKind::Complex(complex);
        self.unbuilt.remove(&id);
    }

    fn derivation(
        &mut self,
        id: TypeId,
        node: &'a Node,
        wrapper: Option<&'a Node>,
        site: Site<'a>,
    ) -> Derivation<'a> {
        let body = wrapper.map_or(node, |wrapper| wrapper.children.first().unwrap_or(wrapper));
        let base = match wrapper {
            None => Some(TypeId::ANY_TYPE),
            Some(_) => body.get(Attr::Base).and_then(|written| {
                let base = self.resolve_type(written, body, site)?;
                self.usable_base(base, written, body.origin)
            }),
        };
        let base = base.filter(|&base| {
            let inherited =
                self.model[base].complex().map_or(0, |base| base.attributes.len() + base.assertions.len());
            self.grow(inherited, body.origin)
        });
        let is_extension = body.tag == Tag::Extension;
        match base {
            Some(base) if is_extension => {
                self.check_final(base, Derivations::EXTENSION, body.origin, "cos-ct-extends.1.1")
            }
            Some(base) => {
                self.check_final(base, Derivations::RESTRICTION, body.origin, "derivation-ok-restriction.1")
            }
            None => {}
        }
        let site = Site { is_in_restriction: !is_extension && base != Some(TypeId::ANY_TYPE), ..site };
        Derivation { id, base, is_extension, body, site }
    }

    fn is_mixed(&mut self, node: &Node, wrapper: Option<&Node>) -> bool {
        let (outer, inner) =
            (node.boolean(Attr::Mixed), wrapper.and_then(|wrapper| wrapper.boolean(Attr::Mixed)));
        if outer.zip(inner).is_some_and(|(outer, inner)| outer != inner) && !self.is_1_0() {
            self.faults.forgivable(
                node.origin,
                "src-ct.5",
                "xs:complexType and xs:complexContent disagree about mixed",
            );
        }
        inner.or(outer).unwrap_or(false)
    }

    fn base_of(&self, derivation: Derivation<'a>) -> Option<&ComplexType> {
        self.model[derivation.base?].complex()
    }

    fn attributes(&mut self, derivation: Derivation<'a>, node: &Node) -> Attributes {
        let Derivation { base, is_extension, body, site, .. } = derivation;
        let mut set = self.attribute_set(body, site);
        if site.host.root.has(Attr::DefaultAttributes)
            && node.boolean(Attr::DefaultAttributesApply) != Some(false)
        {
            self.add_group(&mut set, site.host.root, Attr::DefaultAttributes, Site::of(site.host));
        }
        let is_damaged = base.is_none_or(|base| self.damaged_attributes.contains(&base));
        let inherited = self.base_of(derivation).map(|base| Attributes {
            uses: base.attributes.clone(),
            wildcard: base.attribute_wildcard.clone(),
            is_damaged,
        });
        let attributes = if is_extension {
            self.extend_attributes(&set, inherited.unwrap_or_default(), body.origin)
        } else {
            self.restrict_attributes(&set, inherited.filter(|_| base != Some(TypeId::ANY_TYPE)), body.origin)
        };
        Attributes { is_damaged: is_damaged || attributes.is_damaged, ..attributes }
    }

    fn add_assertions(&mut self, derivation: Derivation<'a>, complex: &mut ComplexType) {
        complex.assertions.extend(self.base_of(derivation).into_iter().flat_map(|base| &base.assertions));
        for node in derivation.body.all(Tag::Assert) {
            if let Some(assertion) = self.assertion(node, derivation.site) {
                complex.assertions.push(self.model.add_assertion(assertion));
            }
        }
    }
}

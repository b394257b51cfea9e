//! Attribute declarations and uses (Structures §3.2, §3.5).

use std::sync::Arc;

use super::{Compiler, Component, Site};
use crate::error::quote;
use crate::pull::{NameId, NamespaceId};
use crate::schema::{
    AttributeDecl, AttributeId, AttributeUse, Origin, SimpleType, TypeId, TypeKind, ValueConstraint,
};
use crate::value::{Builtin, Datatype};
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::show;
use crate::xsd::syntax::{Attr, Node, Tag};

impl<'a> Compiler<'a> {
    pub(super) fn global_attribute(&mut self, name: NameId, node: &'a Node, site: Site<'a>) -> AttributeId {
        let value = self.value_constraint(node);
        let id = self.attribute_declaration(name, value, node, site);
        self.model.global_attributes.insert(name, id);
        id
    }

    fn attribute_declaration(
        &mut self,
        name: NameId,
        value: Option<Arc<ValueConstraint>>,
        node: &'a Node,
        site: Site<'a>,
    ) -> AttributeId {
        let origin = node.origin;
        if self.model.names.local(name) == "xmlns" {
            self.faults.forgivable(
                origin,
                "no-xmlns",
                "xmlns declares a namespace and cannot be declared as an attribute",
            );
        } else if self.model.names.namespace_of(name) == NamespaceId::XSI {
            self.faults.forgivable(
                origin,
                "no-xsi",
                "the attributes of the xsi: namespace are built in, and no others can be declared",
            );
        }
        let type_id = match (node.get(Attr::Type), node.child(Tag::SimpleType)) {
            (Some(written), None) => self.resolve_simple_type(written, node, site),
            (None, Some(inner)) => self.anonymous_simple_type(inner, site),
            (None, None) => (!node.is_flawed).then_some(Builtin::AnySimpleType.into()),
            (Some(_), Some(_)) => {
                self.faults.error(
                    origin,
                    "src-attribute.4",
                    "xs:attribute cannot have both type and an xs:simpleType",
                );
                None
            }
        };
        let type_id = type_id.unwrap_or_else(|| self.stand_in(node));
        self.check_usable(type_id, origin);
        if let Some(value) = &value {
            self.check_value(value, type_id, origin, Tag::Attribute);
        }
        let is_inheritable = node.is_true(Attr::Inheritable);
        self.model.add_attribute(AttributeDecl { name, type_id, value, is_inheritable, help: None, origin })
    }

    /// What a local `xs:attribute` would give if it were not prohibited. `None` after a fault.
    pub(super) fn attribute_use(&mut self, node: &'a Node, site: Site<'a>) -> Option<AttributeUse> {
        let (origin, usage) = (node.origin, node.get(Attr::Use).unwrap_or("optional"));
        if node.has(Attr::Default) && usage != "optional" {
            self.faults.forgivable(
                origin,
                "src-attribute.2",
                format!("an attribute with a default must be optional, not {usage}"),
            );
        } else if node.has(Attr::Fixed) && usage == "prohibited" && !self.is_1_0() {
            self.faults.forgivable(
                origin,
                "src-attribute.5",
                "a prohibited attribute cannot have a fixed value",
            );
        }
        let own_value = self.value_constraint(node);
        let declaration = match (node.get(Attr::Ref), node.get(Attr::Name)) {
            (Some(written), _) => {
                self.check_reference(
                    node,
                    &[Attr::Name, Attr::Type, Attr::Form, Attr::TargetNamespace],
                    "src-attribute.3",
                );
                let declaration = self.resolve_attribute(written, node, site)?;
                if let Some(value) = &own_value {
                    self.check_value_of_use(value, declaration, origin);
                }
                declaration
            }
            (None, Some(local)) => {
                let name = self.local_name(local, node, site);
                self.attribute_declaration(name, own_value.clone(), node, site)
            }
            (None, None) => {
                self.report_lack(node, "src-attribute.3.1", "name or ref");
                return None;
            }
        };
        let value = own_value.or_else(|| self.model[declaration].value.clone());
        let is_inheritable =
            node.boolean(Attr::Inheritable).unwrap_or(self.model[declaration].is_inheritable);
        Some(AttributeUse { declaration, is_required: usage == "required", value, is_inheritable, origin })
    }

    fn check_value_of_use(&mut self, value: &ValueConstraint, declaration: AttributeId, origin: Origin) {
        let AttributeDecl { name, type_id, .. } = self.model[declaration];
        self.check_value(value, type_id, origin, Tag::Attribute);
        if let Some(fixed) = self.model[declaration].value.clone().filter(|value| value.is_fixed)
            && !self.keeps_fixed(Some(value), type_id, &fixed, type_id)
        {
            let (name, text) = (show(self.model, name), quote(&fixed.text));
            let message = format!(
                "the declaration of {name} fixes its value to {text}; a reference can only repeat that"
            );
            self.faults.error(origin, "au-props-correct.2", message);
        }
    }

    fn resolve_attribute(&mut self, written: &'a str, node: &'a Node, site: Site<'a>) -> Option<AttributeId> {
        let name = self.name_id(written, node, site);
        if name.is_xsi() {
            return Some(self.xsi_attribute(name, node));
        }
        let index = self.resolve(SymbolSpace::Attribute, written, node, site)?;
        if let Component::Attribute(id) = self.components[index] { Some(id) } else { None }
    }

    /// One of the four declarations that every schema has (§3.2.7).
    fn xsi_attribute(&mut self, name: NameId, node: &Node) -> AttributeId {
        let uri = TypeId::from(Builtin::AnyUri);
        let type_id = match name {
            NameId::XSI_TYPE => Builtin::QName.into(),
            NameId::XSI_NIL => Builtin::Boolean.into(),
            NameId::XSI_SCHEMA_LOCATION => {
                let (id, datatype) = (
                    self.reserve_type(node),
                    Datatype::list(Datatype::builtin(Builtin::AnyUri, self.model.version)),
                );
                self.model[id].kind =
                    TypeKind::Simple(SimpleType { item: Some(uri), ..SimpleType::atomic(datatype) });
                id
            }
            _ => uri,
        };
        self.model.add_attribute(AttributeDecl {
            name,
            type_id,
            value: None,
            is_inheritable: false,
            help: None,
            origin: node.origin,
        })
    }
}

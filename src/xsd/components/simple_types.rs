//! Simple type definitions (Structures §3.16).

use super::{Compiler, Site};
use crate::error::quote;
use crate::pull::chars::trim;
use crate::schema::{
    Children, ComplexType, Derivations, Origin, SimpleType, Text, TypeDef, TypeId, TypeKind,
};
use crate::value::{Builtin, Datatype, Defect, FacetKind, Restriction, Variety};
use crate::xsd::syntax::{Attr, Node, Tag};
use crate::xsd::{describe_type, xpath};

impl<'a> Compiler<'a> {
    /// Numbers the type that `node` defines. Anything but `xs:complexType` gives a simple type.
    pub(super) fn reserve_type(&mut self, node: &Node) -> TypeId {
        let (base, kind) = if node.tag == Tag::ComplexType {
            (TypeId::ANY_TYPE, TypeKind::Complex(ComplexType::new(Text::None, Children::None)))
        } else {
            let anything = Datatype::builtin(Builtin::AnySimpleType, self.model.version);
            (Builtin::AnySimpleType.into(), TypeKind::Simple(SimpleType::atomic(anything)))
        };
        self.model.add_type(TypeDef::new(base, kind, node.origin))
    }

    /// Takes the place of a type that a reported fault keeps from `node`.
    pub(super) fn stand_in(&mut self, node: &Node) -> TypeId {
        let id = self.reserve_type(node);
        self.faults.damage(id);
        id
    }

    pub(super) fn anonymous_simple_type(&mut self, node: &'a Node, site: Site<'a>) -> Option<TypeId> {
        let id = self.reserve_type(node);
        self.simple_type(id, node, site);
        (!self.faults.is_damaged(id)).then_some(id)
    }

    pub(super) fn simple_type(&mut self, id: TypeId, node: &'a Node, site: Site<'a>) {
        let any_simple_type = TypeId::from(Builtin::AnySimpleType);
        let built = node.children.first().and_then(|derivation| match derivation.tag {
            Tag::Restriction => self.simple_restriction(id, derivation, site),
            Tag::List => Some((any_simple_type, self.list(derivation, site)?)),
            _ => Some((any_simple_type, self.union(derivation, site)?)),
        });
        if built.is_none() || node.is_flawed {
            self.faults.damage(id);
        }
        if let Some((base, simple)) = built {
            (self.model[id].base, self.model[id].kind) = (base, TypeKind::Simple(simple));
        }
        if self.unbuilt.remove(&id) {
            let relevant =
                Derivations::EXTENSION | Derivations::RESTRICTION | Derivations::LIST | Derivations::UNION;
            self.model[id].finals = site.derivations(node, Attr::Final, relevant);
        }
    }

    /// The simple type that `node` names in `attr` or else holds.
    fn operand(&mut self, node: &'a Node, attr: Attr, code: &'static str, site: Site<'a>) -> Option<TypeId> {
        match (node.get(attr), node.child(Tag::SimpleType)) {
            (Some(written), None) => return self.resolve_simple_type(written, node, site),
            (None, Some(inner)) => return self.anonymous_simple_type(inner, site),
            (None, None) => self.report_lack(node, code, &format!("{attr} or an xs:simpleType")),
            _ => self.faults.error(
                node.origin,
                code,
                format!("{} cannot have both {attr} and an xs:simpleType", node.tag),
            ),
        }
        None
    }

    pub(super) fn check_final(
        &mut self,
        used: TypeId,
        method: Derivations,
        origin: Origin,
        code: &'static str,
    ) {
        if self.model[used].finals.intersects(method) {
            let usage = match method {
                Derivations::EXTENSION => "extended",
                Derivations::RESTRICTION => "restricted",
                Derivations::LIST => "the item type of a list",
                _ => "a member of a union",
            };
            let message = format!("{} is final and cannot be {usage}", describe_type(self.model, used));
            self.faults.forgivable(origin, code, message);
        }
    }

    pub(super) fn is_special(id: TypeId) -> bool {
        id == Builtin::AnySimpleType.into() || id == Builtin::AnyAtomicType.into()
    }

    fn simple_restriction(
        &mut self,
        id: TypeId,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<(TypeId, SimpleType)> {
        let base = self.operand(node, Attr::Base, "src-simple-type.2", site)?;
        if Self::is_special(base) {
            let message = format!(
                "{} cannot be restricted; start from a type such as xs:string",
                describe_type(self.model, base)
            );
            if node.children.is_empty() {
                self.faults.forgivable(node.origin, "cos-st-restricts.1.1", message);
            } else {
                self.faults.error(node.origin, "cos-st-restricts.1.1", message);
                return None;
            }
        }
        self.check_final(base, Derivations::RESTRICTION, node.origin, "st-props-correct.3");
        Some((base, self.with_facets(id, base, node, site)?))
    }

    /// Restricts the simple type `base` by the facets among the children of `node`, for the type `id`.
    pub(super) fn with_facets(
        &mut self,
        id: TypeId,
        base: TypeId,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<SimpleType> {
        let checks = self.checks.get(&base).copied().unwrap_or(0);
        if !self.grow(checks + self.model[base].simple()?.members.len(), node.origin) {
            return None;
        }
        let added = node.all(Tag::Assertion).chain(node.child(Tag::Facet(FacetKind::Pattern))).count();
        self.checks.insert(id, checks + added);
        let inherited = self.model[base].simple()?;
        let (item, members, mut has_facets) =
            (inherited.item, inherited.members.clone(), inherited.has_facets);
        let base_datatype = inherited.datatype.clone();
        let mut restriction = Restriction::new(&base_datatype, self.model.version, self.limits);
        for facet in &node.children {
            match (facet.tag, facet.get(Attr::Value)) {
                (Tag::Facet(kind), Some(value)) => {
                    restriction.facet(
                        kind,
                        value,
                        facet.is_true(Attr::Fixed),
                        facet.scope.bindings(),
                        facet.origin.0,
                    );
                    if kind == FacetKind::Enumeration && base_datatype.nearest_builtin() == Builtin::Notation
                    {
                        self.check_notation(trim(value), facet, site);
                    }
                }
                (Tag::Assertion, _) => {
                    let Some(assertion) = self.assertion(facet, site) else { continue };
                    match xpath::facet(self.model, &assertion, self.limits) {
                        Ok(rule) => restriction.rule(rule, facet.origin.0),
                        Err(fault) => self.faults.push(fault),
                    }
                }
                _ => continue,
            }
            has_facets = base_datatype.variety() == Variety::Union;
        }
        let (datatype, defects) = restriction.finish();
        for Defect { code, message, origin, forgivable, limit } in defects {
            match limit {
                Some(limit) => self.faults.limit(Origin(origin), limit, self.limits),
                None if forgivable => self.faults.forgivable(Origin(origin), code, message),
                None => self.faults.error(Origin(origin), code, message),
            }
        }
        Some(SimpleType { datatype, item, members, has_facets })
    }

    fn check_notation(&mut self, written: &'a str, facet: &'a Node, site: Site<'a>) {
        let is_name = facet.scope.expand(written).is_some();
        if is_name
            && !self.assembly.is_incomplete
            && !self.model.notations.contains(&self.name_id(written, facet, site))
        {
            let (uri, local) = self.expand(written, facet, site);
            let unread = self.model.unread_location(self.model.names.find(uri, local).namespace);
            let message = format!("there is no notation {}{unread}", quote(written));
            self.faults.error(facet.origin, "enumeration-valid-restriction", message);
        }
    }

    /// XSD 1.0 lets `xs:NOTATION` be used only through an enumeration (Datatypes §3.2.19).
    pub(super) fn check_usable(&mut self, id: TypeId, origin: Origin) {
        let is_bare = |datatype: &Datatype| {
            datatype.nearest_builtin() == Builtin::Notation && !datatype.has_enumeration()
        };
        if self.is_1_0() && self.model[id].simple().is_some_and(|simple| is_bare(&simple.datatype)) {
            let message = "xs:NOTATION can be used only with an enumeration of notations";
            self.faults.forgivable(origin, "enumeration-required-notation", message);
        }
    }

    fn list(&mut self, node: &'a Node, site: Site<'a>) -> Option<SimpleType> {
        let item = self.operand(node, Attr::ItemType, "src-simple-type.3", site)?;
        self.check_final(item, Derivations::LIST, node.origin, "cos-st-restricts.2.3.1.1");
        let datatype = self.model.datatype(item)?.clone();
        if Self::is_special(item) || !datatype.can_be_list_item() {
            let item = describe_type(self.model, item);
            let message =
                format!("the items of a list must be atomic, or a union of atomic types, and {item} is not");
            self.faults.error(node.origin, "cos-st-restricts.2.1", message);
            return None;
        }
        Some(SimpleType { item: Some(item), ..SimpleType::atomic(Datatype::list(datatype)) })
    }

    fn union(&mut self, node: &'a Node, site: Site<'a>) -> Option<SimpleType> {
        let mut members: Vec<_> =
            node.words(Attr::MemberTypes).map(|name| self.resolve_simple_type(name, node, site)).collect();
        members.extend(node.children.iter().map(|inner| self.anonymous_simple_type(inner, site)));
        let members: Vec<TypeId> = members.into_iter().collect::<Option<_>>()?;
        if members.is_empty() {
            self.report_lack(node, "src-simple-type.4", "memberTypes or an xs:simpleType");
            return None;
        }
        for &member in &members {
            self.check_final(member, Derivations::UNION, node.origin, "cos-st-restricts.3.3.1.1");
            if Self::is_special(member) && !self.is_1_0() {
                let message = format!("{} cannot be a member of a union", describe_type(self.model, member));
                self.faults.forgivable(node.origin, "cos-st-restricts.3.1", message);
            }
        }
        let datatype = Datatype::union(
            members.iter().filter_map(|&member| self.model.datatype(member).cloned()).collect(),
        );
        if let Some(limit) = datatype.exceeds(self.limits) {
            self.faults.limit(node.origin, limit, self.limits);
            return None;
        }
        Some(SimpleType { members, ..SimpleType::atomic(datatype) })
    }
}

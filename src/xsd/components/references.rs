//! From the names in a schema document to components (Structures §3.17.6.2), and back to the user
//! when that fails.

use super::{Compiler, Component, Site};
use crate::error::{nearest, shorten};
use crate::pull::{NameId, NamespaceId, XSD_NS, XSI_NS};
use crate::schema::{Origin, TypeId};
use crate::value::Builtin;
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::syntax::{Attr, Node, Tag};
use crate::xsd::wording::{MOST_SUGGESTIONS, NEEDS_1_1, in_namespace};

impl<'a> Compiler<'a> {
    /// The namespace and local part of a name written on `node`.
    pub(super) fn expand(&self, written: &'a str, node: &'a Node, site: Site<'a>) -> (&'a str, &'a str) {
        match node.scope.expand(written).unwrap_or(("", written)) {
            ("", local) if site.home.is_chameleon => (&site.home.target_uri, local),
            name => name,
        }
    }

    /// The name's number, which is unknown if the schema has no such name.
    pub(super) fn name_id(&self, written: &'a str, node: &'a Node, site: Site<'a>) -> NameId {
        let (namespace, local) = self.expand(written, node, site);
        self.model.names.find(namespace, local).id
    }

    /// The definition that a name stands for, without a word if there is none.
    pub(super) fn lookup(
        &self,
        space: SymbolSpace,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<usize> {
        self.definition_of(space, self.name_id(written, node, site), node, site)
    }

    fn definition_of(&self, space: SymbolSpace, name: NameId, node: &Node, site: Site<'a>) -> Option<usize> {
        let is_self_reference = |&old: &usize| {
            let old = &self.assembly.definitions[old];
            old.name == name
                && SymbolSpace::of(old.node.tag) == Some(space)
                && matches!(node.tag, Tag::Restriction | Tag::Extension | Tag::Group | Tag::AttributeGroup)
        };
        site.redefined
            .filter(is_self_reference)
            .or_else(|| self.assembly.symbols.get(&(space, name)).copied())
    }

    pub(super) fn resolve(
        &mut self,
        space: SymbolSpace,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<usize> {
        let name = self.name_id(written, node, site);
        let found = self.definition_of(space, name, node, site);
        match found {
            Some(_) => self.check_imported(name, written, node, site),
            None => self.report_unresolved(Some(space), written, node, site),
        }
        found
    }

    pub(super) fn resolve_type(
        &mut self,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<TypeId> {
        if let (XSD_NS, local) = self.expand(written, node, site) {
            match Builtin::from_name(local) {
                Some(builtin) if builtin.exists_in(self.model.version) => return Some(builtin.into()),
                Some(_) if self.lookup(SymbolSpace::Type, written, node, site).is_none() => {
                    let message = format!("the type {written} {NEEDS_1_1}");
                    self.faults.error(node.origin, "src-resolve", message);
                    return None;
                }
                None if local == "anyType" => return Some(TypeId::ANY_TYPE),
                _ => {}
            }
        }
        let index = self.resolve(SymbolSpace::Type, written, node, site)?;
        if let Component::Type(id) = self.components[index] { Some(id) } else { None }
    }

    /// A type to derive from. One that is not built yet can only depend on the type being built.
    pub(super) fn usable_base(&mut self, id: TypeId, written: &str, origin: Origin) -> Option<TypeId> {
        if self.unbuilt.contains(&id) {
            let code =
                if self.model[id].simple().is_some() { "st-props-correct.2" } else { "ct-props-correct.3" };
            self.faults.error(
                origin,
                code,
                format!("the type {} is defined in terms of itself", shorten(written)),
            );
            return None;
        }
        (!self.faults.is_damaged(id)).then_some(id)
    }

    pub(super) fn resolve_simple_type(
        &mut self,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) -> Option<TypeId> {
        let id = self.resolve_type(written, node, site)?;
        if self.model[id].simple().is_none() {
            let message =
                format!("{} is a complex type, and {} needs a simple one here", shorten(written), node.tag);
            self.faults.error(node.origin, "src-resolve", message);
            return None;
        }
        self.usable_base(id, written, node.origin)
    }

    /// Clause 4: a document sees only its own namespace and those that it imports.
    pub(super) fn check_imported(&mut self, name: NameId, written: &str, node: &Node, site: Site<'a>) {
        let namespace = self.model.names.namespace_of(name);
        if !self.is_visible(namespace, site) {
            let uri = self.model.names.uri(namespace);
            let message = format!("{} is in {}; {}", shorten(written), in_namespace(uri), import_advice(uri));
            self.faults.forgivable(node.origin, "src-resolve.4", message);
        }
    }

    fn is_visible(&self, namespace: NamespaceId, site: Site<'a>) -> bool {
        [site.home, site.host]
            .iter()
            .any(|unit| unit.target == namespace || unit.imports.contains(&namespace))
            || matches!(self.model.names.uri(namespace), XSD_NS | XSI_NS)
    }

    /// `space` is `None` for an identity constraint.
    pub(super) fn report_unresolved(
        &mut self,
        space: Option<SymbolSpace>,
        written: &'a str,
        node: &'a Node,
        site: Site<'a>,
    ) {
        let (uri, local) = self.expand(written, node, site);
        if self.assembly.is_incomplete && uri != XSD_NS || self.assembly.lost_names.contains(local) {
            return;
        }
        let namespace = self.model.names.find(uri, local).namespace;
        let sought =
            format!("{} {}", space.map_or("identity constraint", SymbolSpace::noun), shorten(written));
        if self.assembly.missing_documents.iter().any(|missing| missing.namespace == namespace) {
            self.sought.entry(namespace).or_insert(sought);
            return;
        }
        self.unresolved += 1;
        let suggestion =
            (self.unresolved <= MOST_SUGGESTIONS).then(|| self.suggest(space, uri, local, site)).flatten();
        let suggestion = suggestion.map(|suggestion| format!("; {suggestion}")).unwrap_or_default();
        let message = format!("there is no {sought}{}{suggestion}", self.model.unread_location(namespace));
        self.faults.error(node.origin, "src-resolve", message);
    }

    fn suggest(&self, space: Option<SymbolSpace>, uri: &str, local: &str, site: Site<'a>) -> Option<String> {
        let names = &self.model.names;
        let code = names.find(uri, local);
        let mut known: Vec<NameId> = match space {
            None => self.constraint_names.keys().copied().collect(),
            Some(SymbolSpace::Type) => self.model.global_types.keys().copied().collect(),
            _ => self.assembly.symbols.keys().filter(|key| Some(key.0) == space).map(|key| key.1).collect(),
        };
        known.sort_unstable();
        if let Some(&namesake) = known.iter().find(|&&name| names.local(name) == local) {
            let (here, there) = (in_namespace(uri), in_namespace(names.uri(names.namespace_of(namesake))));
            return Some(format!(
                "as written that is in {here}, but {} is in {there}: check the prefix",
                shorten(local)
            ));
        }
        if !self.is_visible(code.namespace, site) {
            return Some(import_advice(uri));
        }
        if let Some(other) =
            self.assembly.symbols.keys().filter(|key| key.1 == code.id).map(|key| key.0).min()
        {
            return Some(format!("that is the name of a top-level {}", other.noun()));
        }
        let neighbours = known.iter().filter(|&&name| names.namespace_of(name) == code.namespace);
        if let Some(meant) = nearest(local, neighbours.map(|&name| names.local(name))) {
            return Some(format!("did you mean {meant}?"));
        }
        let is_supplied =
            uri == XSD_NS || self.assembly.units.iter().any(|unit| unit.target == code.namespace);
        (!is_supplied).then(|| {
            format!(
                "no document for {} is loaded: give its import a schemaLocation, or add one with SchemaBuilder::file",
                in_namespace(uri)
            )
        })
    }

    /// A missing document is an error only if something that it might have defined is needed.
    pub(super) fn report_missing_documents(&mut self) {
        for missing in &self.assembly.missing_documents {
            match self.sought.get(&missing.namespace) {
                Some(sought) => self.faults.error(
                    missing.origin,
                    "src-resolve",
                    format!("the {sought} is missing: {}", missing.reason),
                ),
                None if missing.is_covered => {}
                None => self.faults.warning(missing.origin, "schema_reference", missing.reason),
            }
        }
    }

    /// The name of a local element or attribute declaration.
    pub(super) fn local_name(&mut self, local: &str, node: &Node, site: Site<'a>) -> NameId {
        let (default, code) = match node.tag {
            Tag::Element => (Attr::ElementFormDefault, "src-element.4"),
            _ => (Attr::AttributeFormDefault, "src-attribute.6"),
        };
        let namespace = match node.get(Attr::TargetNamespace) {
            Some(uri) => {
                let namespace = self.model.names_mut().intern_namespace(uri);
                if node.has(Attr::Form) {
                    self.faults.error(
                        node.origin,
                        code,
                        format!("{} cannot have both form and targetNamespace", node.tag),
                    );
                } else if !site.is_in_restriction && (namespace != site.host.target || uri.is_empty()) {
                    let message = "only inside a restriction of another complex type may a local declaration have a \
                                   targetNamespace other than the document's";
                    self.faults.forgivable(node.origin, code, message);
                }
                namespace
            }
            None if node.get(Attr::Form).or(site.host.root.get(default)) == Some("qualified") => {
                site.host.target
            }
            None => NamespaceId::NONE,
        };
        self.model.names_mut().intern_in(namespace, local)
    }

    /// Reports what only a declaration may have, on a `node` that has `ref`.
    pub(super) fn check_reference(&mut self, node: &Node, forbidden: &[Attr], code: &'static str) {
        let attribute = forbidden.iter().find(|&&attr| node.has(attr)).map(ToString::to_string);
        if let Some(extra) = attribute.or_else(|| node.children.first().map(|child| child.tag.to_string())) {
            self.faults.error(node.origin, code, format!("{} with ref cannot also have {extra}", node.tag));
        }
    }

    /// Reports a missing part, unless it may be the one that a reported fault left out.
    pub(super) fn report_lack(&mut self, node: &Node, code: &'static str, lacking: &str) {
        if !node.is_flawed {
            self.faults.error(node.origin, code, format!("{} needs {lacking}", node.tag));
        }
    }
}

fn import_advice(uri: &str) -> String {
    match uri {
        "" => "to refer to names in no namespace, this document needs <xs:import/>".into(),
        _ => format!("this document needs <xs:import namespace={}/>", crate::error::quote(uri)),
    }
}

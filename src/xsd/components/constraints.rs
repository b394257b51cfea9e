//! Identity constraints and assertions, as far as their XPath text (Structures §3.11.2, §3.13.2).

use super::{Compiler, Site};
use crate::error::shorten;
use crate::schema::{Assertion, Constraint, ConstraintId, ConstraintKind, ElementId, XPathSource};
use crate::xsd::show;
use crate::xsd::syntax::{Attr, Node, Tag};
use crate::xsd::wording::place;

/// What waits for an identity constraint that it names.
pub(super) enum Referrer {
    /// An element that takes the constraint by `ref`.
    Element(ElementId),
    KeyRef(ConstraintId),
}

/// A named identity constraint.
#[derive(Clone, Copy)]
pub(super) struct NamedConstraint<'a> {
    node: &'a Node,
    /// `None` after a fault.
    id: Option<ConstraintId>,
}

impl<'a> Compiler<'a> {
    pub(super) fn xpath(&self, node: &Node, attr: Attr, site: Site<'a>) -> Option<XPathSource> {
        let default_namespace =
            match node.get(Attr::XpathDefaultNamespace).or(site.host.root.get(Attr::XpathDefaultNamespace)) {
                None | Some("##local") => "",
                Some("##targetNamespace") => &site.host.target_uri,
                Some("##defaultNamespace") => node.scope.namespace("").unwrap_or_default(),
                Some(uri) => uri,
            };
        Some(XPathSource {
            text: node.get(attr)?.to_owned(),
            namespaces: node.scope.bindings().clone(),
            default_namespace: default_namespace.to_owned(),
            base_uri: node.scope.base_uri.clone(),
            origin: node.origin,
        })
    }

    pub(super) fn assertion(&self, node: &Node, site: Site<'a>) -> Option<Assertion> {
        Some(Assertion { test: self.xpath(node, Attr::Test, site)?, message: node.message.clone() })
    }

    pub(super) fn identity_constraint(&mut self, element: ElementId, node: &'a Node, site: Site<'a>) {
        if node.has(Attr::Ref) {
            self.check_reference(node, &[Attr::Name, Attr::Refer], "src-identity-constraint.4");
            return self.constraint_links.push((Referrer::Element(element), node, site));
        }
        let Some(local) = node.get(Attr::Name) else {
            return self.report_lack(node, "src-identity-constraint.1", "a name");
        };
        let name = self.model.names_mut().intern_in(site.host.target, local);
        let selector = node.child(Tag::Selector).and_then(|selector| self.xpath(selector, Attr::Xpath, site));
        let fields: Vec<_> =
            node.all(Tag::Field).filter_map(|field| self.xpath(field, Attr::Xpath, site)).collect();
        let mut id = None;
        match selector {
            _ if node.is_flawed => {}
            None => self.report_lack(node, "src-identity-constraint.2", "an xs:selector"),
            _ if fields.is_empty() => self.report_lack(node, "s4s-elt-must-match", "at least one xs:field"),
            _ if node.tag == Tag::Keyref && !node.has(Attr::Refer) => {
                self.report_lack(node, "src-identity-constraint.3", "the attribute refer");
            }
            Some(selector) => {
                // A key reference becomes one when it is linked.
                let kind = if node.tag == Tag::Key { ConstraintKind::Key } else { ConstraintKind::Unique };
                let added = self.model.add_constraint(Constraint {
                    name,
                    kind,
                    selector,
                    fields,
                    code: None,
                    origin: node.origin,
                });
                self.model[element].constraints.push(added);
                if node.tag == Tag::Keyref {
                    self.constraint_links.push((Referrer::KeyRef(added), node, site));
                }
                id = Some(added);
            }
        }
        let first = self.constraint_names.entry(name).or_insert(NamedConstraint { node, id }).node.origin;
        if first != node.origin {
            let (name, earlier) = (show(self.model, name), place(self.model, first.min(node.origin)));
            let message = format!("the identity constraint {name} is defined twice; first at {earlier}");
            self.faults.error(first.max(node.origin), "sch-props-correct.2", message);
        }
    }

    pub(super) fn link_constraints(&mut self) {
        for (referrer, node, site) in std::mem::take(&mut self.constraint_links) {
            let Some(written) = node.get(Attr::Ref).or(node.get(Attr::Refer)) else { continue };
            let name = self.name_id(written, node, site);
            let Some(&NamedConstraint { node: target, id }) = self.constraint_names.get(&name) else {
                self.report_unresolved(None, written, node, site);
                continue;
            };
            self.check_imported(name, written, node, site);
            let (Some(id), written) = (id, shorten(written)) else { continue };
            let (code, message) = match referrer {
                Referrer::Element(_) if target.tag != node.tag => (
                    "src-identity-constraint.5",
                    format!("{written} is an {}, not an {}", target.tag, node.tag),
                ),
                Referrer::Element(element) => {
                    if !self.model[element].constraints.contains(&id) {
                        self.model[element].constraints.push(id);
                    }
                    continue;
                }
                Referrer::KeyRef(_) if target.tag == Tag::Keyref => (
                    "c-props-correct.1",
                    format!("refer must name an xs:key or xs:unique, and {written} is an xs:keyref"),
                ),
                Referrer::KeyRef(keyref) => {
                    let (ours, theirs) = (self.model[keyref].fields.len(), self.model[id].fields.len());
                    if ours == theirs {
                        self.model[keyref].kind = ConstraintKind::KeyRef(id);
                        continue;
                    }
                    (
                        "c-props-correct.2",
                        format!("the number of fields is {ours} here, but {theirs} in {written}"),
                    )
                }
            };
            self.faults.error(node.origin, code, message);
        }
    }
}

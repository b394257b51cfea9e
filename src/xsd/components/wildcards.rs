//! `xs:any` and `xs:anyAttribute` (Structures §3.10.2).

use std::sync::Arc;

use super::{Compiler, Site};
use crate::error::shorten;
use crate::pull::NamespaceId;
use crate::schema::{Namespaces, Process, Wildcard};
use crate::xsd::syntax::{Attr, Node};
use crate::xsd::wildcards::sorted;

impl<'a> Compiler<'a> {
    pub(super) fn wildcard(&mut self, node: &'a Node, site: Site<'a>) -> Arc<Wildcard> {
        let process = match node.get(Attr::ProcessContents) {
            Some("skip") => Process::Skip,
            Some("lax") => Process::Lax,
            _ => Process::Strict,
        };
        let mut wildcard = Wildcard {
            namespaces: self.namespaces(node, site),
            origin: node.origin,
            ..Wildcard::any(process)
        };
        for word in node.words(Attr::NotQName) {
            match word {
                "##defined" => wildcard.not_defined = true,
                "##definedSibling" => wildcard.not_siblings = true,
                _ => {
                    let (namespace, local) = self.expand(word, node, site);
                    let name = self.model.names_mut().intern(namespace, local);
                    if wildcard.namespaces.contains(self.model.names.namespace_of(name)) {
                        wildcard.not_names.push(name);
                    } else {
                        let message = format!(
                            "notQName excludes {}, whose namespace the wildcard does not allow anyway",
                            shorten(word)
                        );
                        self.faults.forgivable(node.origin, "w-props-correct.4", message);
                    }
                }
            }
        }
        Arc::new(wildcard)
    }

    fn namespaces(&mut self, node: &Node, site: Site<'a>) -> Namespaces {
        if node.has(Attr::Namespace) && node.has(Attr::NotNamespace) {
            self.faults.error(
                node.origin,
                "src-wildcard",
                format!("{} cannot have both namespace and notNamespace", node.tag),
            );
        }
        let mut listed = |attr| {
            sorted(node.words(attr).map(|word| match word {
                "##targetNamespace" => site.host.target,
                "##local" => NamespaceId::NONE,
                uri => self.model.names_mut().intern_namespace(uri),
            }))
        };
        match node.get(Attr::Namespace) {
            None | Some("##any") => Namespaces::Not(listed(Attr::NotNamespace)),
            Some("##other") => Namespaces::Not(sorted([NamespaceId::NONE, site.host.target])),
            Some(_) => Namespaces::Only(listed(Attr::Namespace)),
        }
    }
}

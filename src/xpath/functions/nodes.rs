//! Functions on qualified names, nodes and documents (§2, §11, §14, §15.5).

use super::arguments::required;
use super::uris;
use crate::pull::chars::{split_qname, trim};
use crate::pull::{Name, XML_NS, lookup_prefix};
use crate::value::Builtin;
use crate::xpath::evaluate::{Evaluator, Focus, Item};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::{OnDocuments, OnNames, OnNodes};
use crate::xpath::nodes::{NodeId, NodeKind, ROOT};
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, Data};

type Answer<'a> = Outcome<Option<Atomic<'a>>>;

impl<'a> Evaluator<'a, '_> {
    #[inline(never)]
    pub(super) fn on_names(&mut self, function: OnNames, arguments: &'a [Expr], focus: &Focus) -> Answer<'a> {
        let malformed = |text: &str| Failure::about("FOCA0002", text, "is not a qualified name");
        match function {
            OnNames::QName => {
                let (namespace, text) =
                    (self.text(&arguments[0], focus)?, self.required_text(&arguments[1], focus)?);
                split_qname(&text)
                    .filter(|(prefix, _)| prefix.is_empty() || !namespace.is_empty())
                    .ok_or_else(|| malformed(&text))?;
                Ok(Some(Atomic::name(Name::new(&namespace, &text))))
            }
            OnNames::Resolve => {
                let Some(text) = self.optional_text(&arguments[0], focus)? else { return Ok(None) };
                let (text, bindings) = (trim(&text), self.tree.bindings(self.element(&arguments[1], focus)?));
                let (prefix, _) = split_qname(text).ok_or_else(|| malformed(text))?;
                let namespace = lookup_prefix(&bindings, prefix);
                let namespace =
                    namespace.ok_or_else(|| Failure::about("FONS0004", text, "has an undeclared prefix"))?;
                Ok(Some(Atomic::name(Name::new(namespace, text))))
            }
            OnNames::NamespaceForPrefix => {
                let prefix = self.text(&arguments[0], focus)?;
                let bindings = self.tree.bindings(self.element(&arguments[1], focus)?);
                Ok(bindings
                    .into_iter()
                    .find(|binding| binding.prefix == prefix)
                    .map(|binding| Atomic::uri(binding.uri)))
            }
            OnNames::InScopePrefixes => {
                let bindings = self.tree.bindings(self.element(&arguments[0], focus)?);
                self.spend(bindings.len())?;
                self.stack
                    .extend(bindings.into_iter().map(|binding| Item::Atomic(Atomic::string(binding.prefix))));
                Ok(None)
            }
            OnNames::Prefix | OnNames::Local | OnNames::Namespace => {
                let Some(Data::Name(name)) = self.instance(&arguments[0], Builtin::QName, focus)? else {
                    return Ok(None);
                };
                let ncname =
                    |part: &str| (!part.is_empty()).then(|| Atomic::text(Builtin::NcName, part.to_owned()));
                Ok(match function {
                    OnNames::Prefix => ncname(name.prefix()),
                    OnNames::Local => ncname(name.local()),
                    _ => Some(Atomic::uri(name.namespace().to_owned())),
                })
            }
        }
    }

    #[inline(never)]
    pub(super) fn on_nodes(&mut self, function: OnNodes, arguments: &'a [Expr], focus: &Focus) -> Answer<'a> {
        let tree = self.tree;
        let node = self.node(&arguments[arguments.len() - 1], focus)?;
        let name = node.and_then(|node| tree.name(node));
        Ok(match function {
            OnNodes::NodeName => name.filter(|name| !name.local().is_empty()).cloned().map(Atomic::name),
            OnNodes::Name => Some(Atomic::string(name.map_or("", Name::qualified))),
            OnNodes::LocalName => Some(Atomic::string(name.map_or("", Name::local))),
            OnNodes::NamespaceUri => Some(Atomic::uri(name.map_or("", Name::namespace))),
            OnNodes::Nilled => {
                let element = node.filter(|&node| tree.node(node).kind == NodeKind::Element);
                element.map(|element| Atomic::boolean(tree.is_nilled(element)))
            }
            OnNodes::BaseUri => match node.filter(|&node| tree.node(node).kind != NodeKind::Namespace) {
                Some(node) => {
                    let bases = self.inherited(node, "base")?.into_iter().rev();
                    let mut bases = self.subject.base_uri.into_iter().chain(bases);
                    let outermost = bases.next().map(str::to_owned);
                    outermost
                        .map(|base| Atomic::uri(bases.fold(base, |base, inner| uris::resolve(inner, &base))))
                }
                None => None,
            },
            OnNodes::DocumentUri => None,
            OnNodes::Root => {
                self.stack.extend(node.map(|_| Item::Node(ROOT)));
                None
            }
            OnNodes::Lang => {
                let wanted = self.text(&arguments[0], focus)?.to_lowercase();
                let language =
                    self.inherited(required(node)?, "lang")?.first().map(|language| language.to_lowercase());
                let rest = language.as_deref().and_then(|language| language.strip_prefix(&wanted));
                Some(Atomic::boolean(rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))))
            }
        })
    }

    /// The values of the attribute `xml:local` on `node` and its ancestors, innermost first.
    fn inherited(&mut self, node: NodeId, local: &str) -> Outcome<Vec<&'a str>> {
        let tree = self.tree;
        let properties = || tree.ancestors_and_self(node).flat_map(|element| tree.properties(element));
        self.spend(tree.ancestors_and_self(node).count() + properties().count())?;
        let matches = properties().filter(|&id| tree.name(id).is_some_and(|name| name.is(XML_NS, local)));
        Ok(matches.map(|id| trim(tree.own_text(id))).collect())
    }

    /// No document is available, and the default collection is empty (Structures §3.13.4.2).
    #[inline(never)]
    pub(super) fn on_documents(
        &mut self,
        function: OnDocuments,
        arguments: &'a [Expr],
        focus: &Focus,
    ) -> Answer<'a> {
        if matches!(function, OnDocuments::Id | OnDocuments::ElementWithId | OnDocuments::Idref) {
            return Err(Failure::new("FODC0001", "IDs are found from a document, and a test sees none"));
        }
        let uri = arguments.first().map(|uri| self.optional_text(uri, focus)).transpose()?.flatten();
        match uri {
            _ if function == OnDocuments::DocAvailable => Ok(Some(Atomic::boolean(false))),
            Some(uri) => Err(Failure::about("FODC0002", &uri, "is not available: a test reads no documents")),
            None => Ok(None),
        }
    }
}

//! Tells which elements are records.

use std::sync::Arc;

use crate::error::{Error, ErrorKind, quote};
use crate::pull::chars::split_qname;
use crate::pull::{Attributes, Name, NameId, NamespaceBinding, lookup_prefix};
use crate::schema::{Derivations, ElementDecl, Model};

/// One step of a record's path. It is in any namespace unless it names one or has a prefix.
#[derive(Debug)]
struct Step {
    name: Name,
    has_namespace: bool,
}

impl Step {
    fn fits(&self, name: &Name) -> bool {
        match self.name.prefix() {
            _ if self.has_namespace => self.name == *name,
            "" => self.name.local() == name.local(),
            _ => self.name.qualified() == name.qualified(),
        }
    }

    /// Whether it fits a name of the schema, in a document with these prefixes.
    fn fits_declared(&self, model: &Model, id: NameId, prefixes: &[NamespaceBinding]) -> bool {
        if model.names.is_as_written {
            let declared = Name::new("", model.names.local(id));
            return if self.has_namespace {
                declared.local() == self.name.local()
            } else {
                self.fits(&declared)
            };
        }
        let namespace = model.names.uri(model.names.namespace_of(id));
        model.names.local(id) == self.name.local()
            && match self.name.prefix() {
                _ if self.has_namespace => self.name.namespace() == namespace,
                "" => true,
                prefix => lookup_prefix(prefixes, prefix) == Some(namespace),
            }
    }
}

/// Follows the elements outside records, and says which of their children is one. The root is none.
#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Selector {
    /// Without steps, the root's children are the records.
    steps: Arc<[Step]>,
    is_absolute: bool,
    /// As the caller wrote it.
    path: Arc<str>,
    /// For each open element, a bit for every step that it matches after all the steps before.
    matched: Vec<u64>,
}

impl Selector {
    pub fn new(path: &str) -> Result<Self, Error> {
        let mut steps = Vec::new();
        let is_absolute = path.starts_with('/') && !path.starts_with("//");
        let mut rest = Some(path.trim_start_matches('/'));
        while let Some(text) = rest {
            let braces = if text.starts_with('{') { text.find('}').unwrap_or(0) } else { 0 };
            let end = text[braces..].find('/').map_or(text.len(), |slash| braces + slash);
            let name = Name::from(&text[..end]);
            if split_qname(name.qualified()).is_none() || steps.len() == u64::BITS as usize {
                let path = quote(path);
                let message = format!(
                    "{path} cannot name records; give a name, {{namespace}}name, or a path such as /a/b"
                );
                return Err(Error::new(ErrorKind::Usage, message));
            }
            steps.push(Step { name, has_namespace: braces > 0 });
            rest = text.get(end + 1..);
        }
        Ok(Self { steps: steps.into(), is_absolute, path: path.into(), matched: Vec::new() })
    }

    /// Whether the records are simply the root's children.
    pub fn is_default(&self) -> bool {
        self.steps.is_empty()
    }

    /// Whether a record has to be written with one prefix.
    pub fn needs_prefix(&self) -> bool {
        self.steps.last().is_some_and(|step| !step.has_namespace && !step.name.prefix().is_empty())
    }

    /// To be called at the start of every element that is not inside a record.
    #[inline]
    pub fn selects(&mut self, name: &Name, depth: usize) -> bool {
        if self.steps.is_empty() { depth == 2 } else { self.follow(name, depth) }
    }

    fn follow(&mut self, name: &Name, depth: usize) -> bool {
        self.matched.truncate(depth.saturating_sub(1));
        let reachable = self.matched.last().map_or(1, |outer| outer << 1 | u64::from(!self.is_absolute));
        let numbered = self.steps.iter().enumerate();
        let matched = numbered
            .filter(|&(index, step)| reachable >> index & 1 == 1 && step.fits(name))
            .fold(0, |bits, (index, _)| bits | 1 << index);
        self.matched.push(matched);
        depth > 1 && matched >> (self.steps.len() - 1) == 1
    }

    /// Whether the schema has a place for a record below `root`, on which `prefixes` are in scope.
    pub fn is_declared(&self, model: &Model, root: &Name, prefixes: &[NamespaceBinding]) -> bool {
        let Some((first, rest)) = self.steps.split_first() else { return true };
        let declared = |step: &Step| -> Vec<_> {
            model
                .elements
                .iter()
                .filter(|element| step.fits_declared(model, element.name, prefixes))
                .collect()
        };
        let mut found = declared(first);
        if self.is_absolute {
            found.retain(|element| element.is_global && first.fits(root) && !rest.is_empty());
        } else if rest.is_empty() && first.fits(root) {
            // The root is no record, so the name has to occur below it too.
            found.retain(|element| !element.is_global || may_contain(model, element, element));
        }
        let descend = |parents: Vec<&ElementDecl>, step| {
            let mut children = declared(step);
            children.retain(|child| parents.iter().any(|parent| may_contain(model, parent, child)));
            children
        };
        !rest.iter().fold(found, descend).is_empty()
    }

    /// The error for a name that no element had.
    pub fn no_such_record(&self) -> Error {
        let message = format!("no element below the root matches the record name {}", quote(&self.path));
        Error::new(ErrorKind::Usage, message)
    }
}

/// Whether any type that `parent` may have takes `child`.
fn may_contain(model: &Model, parent: &ElementDecl, child: &ElementDecl) -> bool {
    let code = model.names.code(&model.names.name(child.name));
    let derived = model
        .global_types
        .values()
        .copied()
        .filter(|&id| model.derives(id, parent.type_id, Derivations::NONE));
    let alternatives = parent.alternatives.iter().map(|alternative| alternative.type_id);
    let types = [parent.type_id].into_iter().chain(alternatives).chain(derived);
    types.filter_map(|id| model.type_plan(id).automaton.as_ref()).any(|content| {
        !content.elements_named(child.name).is_empty()
            || (child.is_global && !content.wildcards_for(model, code).is_empty())
    })
}

/// The value of an attribute called `id`, which stands in for a key where the schema has none.
#[inline]
pub(super) fn id_attribute(attributes: Attributes<'_>) -> Option<&str> {
    Some(attributes.get(attributes.position_by(|name| is_id_name(name.local()))?)?.value)
}

#[inline]
pub(in crate::feed) fn is_id_name(local: &str) -> bool {
    local.eq_ignore_ascii_case("id")
}

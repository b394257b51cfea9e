//! Tells which elements are records.

use std::sync::Arc;

use super::Structure;
use crate::error::{Error, ErrorKind, quote};
use crate::pull::chars::split_qname;
use crate::pull::{Name, NameId, NamespaceBinding, lookup_prefix};
use crate::schema::{Derivations, ElementDecl, Model};

/// One step of a record's path. It is in any namespace unless it names one or has a prefix.
#[derive(Debug)]
struct Step {
    name: Name,
    has_namespace: bool,
}

impl Step {
    fn read(text: &str) -> Option<Self> {
        let step = Self { name: Name::from(text), has_namespace: text.starts_with('{') };
        let prefix = step.name.prefix();
        let is_sound = match step.is_any() {
            true => step.name.qualified() == "*" || split_qname(prefix).is_some(),
            false => split_qname(step.name.qualified()).is_some(),
        };
        is_sound.then_some(step)
    }

    /// Whether it takes any local name.
    fn is_any(&self) -> bool {
        self.name.local() == "*"
    }

    fn needs_prefix(&self) -> bool {
        !self.has_namespace && !self.name.prefix().is_empty()
    }

    fn takes_all(&self) -> bool {
        self.is_any() && !self.has_namespace && !self.needs_prefix()
    }

    fn fits_local(&self, local: &str) -> bool {
        self.is_any() || self.name.local() == local
    }

    fn fits(&self, name: &Name) -> bool {
        self.fits_local(name.local())
            && match self.name.prefix() {
                _ if self.has_namespace => self.name.namespace() == name.namespace(),
                "" => true,
                prefix => prefix == name.prefix(),
            }
    }

    /// Whether it fits a name of the schema, in a document with these prefixes.
    fn fits_declared(&self, model: &Model, id: NameId, prefixes: &[NamespaceBinding]) -> bool {
        if model.names.is_as_written {
            let declared = Name::new("", model.names.local(id));
            return if self.has_namespace { self.fits_local(declared.local()) } else { self.fits(&declared) };
        }
        let namespace = model.names.uri(model.names.namespace_of(id));
        self.fits_local(model.names.local(id))
            && match self.name.prefix() {
                _ if self.has_namespace => self.name.namespace() == namespace,
                "" => true,
                prefix => lookup_prefix(prefixes, prefix) == Some(namespace),
            }
    }
}

/// One way of naming records. It has at least one step.
#[derive(Debug)]
struct Path {
    steps: Vec<Step>,
    is_absolute: bool,
    /// As the caller wrote it.
    text: String,
}

impl Path {
    fn read(path: &str) -> Result<Self, Error> {
        let (mut steps, mut rest) = (Vec::new(), Some(path.trim_start_matches('/')));
        while let Some(text) = rest {
            let braces = if text.starts_with('{') { text.find('}').unwrap_or(0) } else { 0 };
            let end = text[braces..].find('/').map_or(text.len(), |slash| braces + slash);
            let Some(step) = Step::read(&text[..end]).filter(|_| steps.len() < u64::BITS as usize) else {
                let path = quote(path);
                let message = format!(
                    "{path} cannot name records; give a name, {{namespace}}name, or a path such as /a/b or /a/*"
                );
                return Err(Error::new(ErrorKind::Usage, message));
            };
            steps.push(step);
            rest = text.get(end + 1..);
        }
        Ok(Self {
            steps,
            is_absolute: path.starts_with('/') && !path.starts_with("//"),
            text: path.to_owned(),
        })
    }

    fn last(&self) -> &Step {
        &self.steps[self.steps.len() - 1]
    }

    /// The bit of the last step.
    fn goal(&self) -> u64 {
        1 << (self.steps.len() - 1)
    }

    /// The steps that a child may match, if its parent has `matched` these. The root has no parent.
    fn reachable(&self, matched: Option<u64>) -> u64 {
        matched.map_or(1, |outer| outer << 1 | u64::from(!self.is_absolute))
    }

    fn may_name_root(&self) -> bool {
        self.steps.len() == 1 && (self.is_absolute || !self.last().is_any())
    }

    /// Whether the schema has a place for such a record below `root`, on which `prefixes` are in scope.
    fn is_declared(&self, model: &Model, root: &Name, prefixes: &[NamespaceBinding]) -> bool {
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
            found.retain(|element| {
                element.is_global
                    && first.fits(root)
                    && model.unprefixed(element.name) == root.local()
                    && !rest.is_empty()
            });
        }
        let descend = |parents: Vec<&ElementDecl>, step| {
            let mut children = declared(step);
            children.retain(|child| parents.iter().any(|parent| may_contain(model, parent, child)));
            children
        };
        !rest.iter().fold(found, descend).is_empty()
    }
}

/// Follows the elements outside records, and says which of them is one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selector {
    /// Without any, the root's children are the records.
    paths: Arc<[Path]>,
    /// For each open element and each path, a bit for every step that the element matches after all
    /// the steps before.
    matched: Vec<u64>,
}

impl Selector {
    pub fn new(paths: &[String]) -> Result<Self, Error> {
        Ok(Self {
            paths: paths.iter().map(|path| Path::read(path)).collect::<Result<_, _>>()?,
            matched: Vec::new(),
        })
    }

    /// Whether the records are simply the root's children.
    pub fn is_default(&self) -> bool {
        self.paths.is_empty()
    }

    /// Whether a record may have to be written with one prefix.
    pub fn needs_prefix(&self) -> bool {
        self.paths.iter().any(|path| path.last().needs_prefix())
    }

    /// Whether the names given leave open what a record is called.
    pub fn has_several_names(&self) -> bool {
        let first = self.paths.first().map(Path::last);
        self.paths
            .iter()
            .map(Path::last)
            .any(|last| last.is_any() || first.is_some_and(|first| first.name != last.name))
    }

    /// Whether it names records with this local name in several namespaces.
    pub fn has_namesakes(&self, local: &str) -> bool {
        let lasts = self.paths.iter().map(|path| &path.last().name);
        let mut namespaces = lasts.filter(|name| name.local() == local).map(Name::namespace);
        namespaces.next().is_some_and(|first| namespaces.any(|other| other != first))
    }

    /// Whether a whole document may turn out to be a record.
    pub fn may_select_root(&self) -> bool {
        self.paths.iter().any(Path::may_name_root)
    }

    /// Whether nothing but a whole document can be a record.
    pub fn selects_only_roots(&self) -> bool {
        !self.is_default() && self.paths.iter().all(|path| path.is_absolute && path.may_name_root())
    }

    /// To be called at the start of every element that is not inside a record.
    #[inline]
    pub fn selects(&mut self, name: &Name, structure: &Structure<'_>) -> bool {
        if self.paths.is_empty() { structure.depth() == 2 } else { self.follow(name, structure) }
    }

    fn follow(&mut self, name: &Name, structure: &Structure<'_>) -> bool {
        let (depth, mut is_record) = (structure.depth(), false);
        self.matched.truncate(depth.saturating_sub(1) * self.paths.len());
        for (number, path) in self.paths.iter().enumerate() {
            let reachable = path.reachable(self.matched_at(depth - 1, number));
            let matched = (path.steps.iter().enumerate())
                .filter(|&(index, step)| reachable >> index & 1 == 1 && step.fits(name))
                .fold(0, |bits, (index, _)| bits | 1 << index);
            self.matched.push(matched);
            // A bare name that the schema has below the root too means those elements.
            let is_nested = || structure.type_plan().descendants(structure.model()).contains(name.local());
            is_record |= matched & path.goal() != 0
                && (depth > 1 || (path.may_name_root() && (path.is_absolute || !is_nested())));
        }
        is_record
    }

    fn matched_at(&self, depth: usize, path: usize) -> Option<u64> {
        self.matched.get(depth.checked_sub(1)? * self.paths.len() + path).copied()
    }

    /// The last steps that a child of the open element at `depth` may match. For depth 0, the root.
    fn next_steps(&self, depth: usize) -> impl Iterator<Item = &Step> {
        let is_next = move |&(number, path): &(usize, &Path)| {
            path.reachable(self.matched_at(depth, number)) & path.goal() != 0
                && (depth > 0 || path.may_name_root())
        };
        self.paths.iter().enumerate().filter(is_next).map(|(_, path)| path.last())
    }

    /// The local names that are given for records among the children of the open element at `depth`.
    pub fn last_names(&self, depth: usize) -> impl Iterator<Item = &str> {
        self.next_steps(depth).filter(|step| !step.is_any()).map(|step| step.name.local())
    }

    /// Whether every child of the open element at `depth` is a record.
    #[inline]
    pub fn takes_all_children(&self, depth: usize) -> bool {
        if self.paths.is_empty() { depth == 1 } else { self.next_steps(depth).any(Step::takes_all) }
    }

    /// Whether the schema has a place for a record below `root`, on which `prefixes` are in scope.
    pub fn is_declared(&self, model: &Model, root: &Name, prefixes: &[NamespaceBinding]) -> bool {
        self.is_default() || self.paths.iter().any(|path| path.is_declared(model, root, prefixes))
    }

    /// Of several paths, those that none of the records `seen` can have matched, and for which the
    /// schema has no place below `root`.
    pub fn unmatched(
        &self,
        seen: &[Name],
        model: &Model,
        root: &Name,
        prefixes: &[NamespaceBinding],
    ) -> Vec<String> {
        let is_unmatched = |path: &&Path| {
            !seen.iter().any(|name| path.last().fits_local(name.local()))
                && !path.is_declared(model, root, prefixes)
        };
        self.paths.iter().filter(is_unmatched).map(|path| path.text.clone()).collect()
    }

    /// Whether it was given more than one path.
    pub fn has_several_paths(&self) -> bool {
        self.paths.len() > 1
    }

    /// The error for names that no element had.
    pub fn no_such_record(&self) -> Error {
        let names: Vec<_> = self.paths.iter().map(|path| quote(&path.text)).collect();
        Error::new(ErrorKind::Usage, format!("no element matches the record name {}", names.join(" or ")))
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

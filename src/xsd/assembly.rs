//! Decides which top-level definition each name stands for, across includes, redefines and
//! overrides (Structures §4.2).

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::Faults;
use super::loading::{Documents, Link, target_namespace};
use super::order::dependencies_first;
use super::syntax::{Attr, Node, Tag};
use super::wording::{MOST_SUGGESTIONS, place, show};
use crate::error::{Limit, Limits, nearest, shorten};
use crate::pull::{NameId, NamespaceId};
use crate::schema::{Model, Origin};

/// Names must differ only within one of these (§2.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum SymbolSpace {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
}

impl SymbolSpace {
    pub fn of(tag: Tag) -> Option<Self> {
        Some(match tag {
            Tag::SimpleType | Tag::ComplexType => Self::Type,
            Tag::Element => Self::Element,
            Tag::Attribute => Self::Attribute,
            Tag::Group => Self::Group,
            Tag::AttributeGroup => Self::AttributeGroup,
            Tag::Notation => Self::Notation,
            _ => return None,
        })
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Group => "group",
            Self::AttributeGroup => "attribute group",
            Self::Notation => "notation",
        }
    }
}

/// One use of a document. It has several if it is included under several target namespaces, or with
/// several sets of overrides.
pub(super) struct Unit<'d> {
    pub root: &'d Node,
    pub target: NamespaceId,
    pub target_uri: String,
    /// It has no target namespace of its own and takes its includer's.
    pub is_chameleon: bool,
    pub imports: HashSet<NamespaceId>,
    pub default_open_content: Option<&'d Node>,
    /// The document, named or imported, whose includes led here first.
    top_document: usize,
    includes: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Definition<'d> {
    pub node: &'d Node,
    pub name: NameId,
    /// The unit whose defaults apply.
    pub host: usize,
    /// The unit in which it is written. For an override that is not the host.
    pub home: usize,
    pub redefines: Option<usize>,
}

/// A document that was not found.
pub(super) struct MissingDocument<'d> {
    pub origin: Origin,
    pub namespace: NamespaceId,
    pub reason: &'d str,
    /// It is an import of a namespace that another document supplies.
    pub is_covered: bool,
    pub is_import: bool,
}

/// Every top-level definition, and the one that each name stands for.
#[derive(Default)]
pub(super) struct Assembly<'d> {
    pub units: Vec<Unit<'d>>,
    pub definitions: Vec<Definition<'d>>,
    pub symbols: HashMap<(SymbolSpace, NameId), usize>,
    pub missing_documents: Vec<MissingDocument<'d>>,
    /// For a namespace whose declarations are built in, why the location of an import was not read.
    unread: HashMap<NamespaceId, &'d str>,
    /// Local names whose definitions a reported fault kept out.
    pub lost_names: HashSet<&'d str>,
    /// A reported fault kept a whole document out.
    pub is_incomplete: bool,
}

impl Assembly<'_> {
    /// For each namespace, why the first location that was to supply it was not read.
    pub fn unread_locations(&self) -> HashMap<NamespaceId, String> {
        let missing = self.missing_documents.iter().rev().map(|missing| (missing.namespace, missing.reason));
        let built_in = self.unread.iter().map(|(&namespace, &reason)| (namespace, reason));
        missing.chain(built_in).map(|(namespace, reason)| (namespace, reason.to_owned())).collect()
    }
}

/// The replacements in force, each with the unit in which it is written.
type Overrides<'d> = Rc<BTreeMap<(&'static str, &'d str), (&'d Node, usize)>>;

struct Visit<'d> {
    document: usize,
    target: NamespaceId,
    overrides: Overrides<'d>,
    /// The including unit and its include, redefine or override.
    from: Option<(usize, &'d Node)>,
}

struct Redefine<'d> {
    node: &'d Node,
    redefined: usize,
    overrides: Overrides<'d>,
}

struct Assembler<'d, 'c> {
    documents: &'d Documents,
    limits: &'c Limits,
    model: &'c mut Model,
    faults: &'c mut Faults,
    assembly: Assembly<'d>,
    /// Units by document, target namespace and the origins of their overrides.
    visited: HashMap<(usize, NamespaceId, Vec<Origin>), usize>,
    /// By redefining unit.
    redefines: HashMap<usize, Vec<Redefine<'d>>>,
    /// The children of `xs:override` elements, each with the unit in which it is written.
    replacements: BTreeMap<Origin, (&'d Node, usize)>,
    /// Those of them that have met a definition, or that an outer override takes the place of.
    matched: HashSet<Origin>,
}

pub(super) fn assemble<'d>(
    documents: &'d Documents,
    limits: &Limits,
    model: &mut Model,
    faults: &mut Faults,
) -> Assembly<'d> {
    let lost_names =
        documents.all.iter().flat_map(|document| &document.lost_names).map(String::as_str).collect();
    let assembly = Assembly { lost_names, is_incomplete: documents.is_incomplete, ..Assembly::default() };
    let (visited, redefines) = (HashMap::new(), HashMap::new());
    let mut assembler = Assembler {
        documents,
        limits,
        model,
        faults,
        assembly,
        visited,
        redefines,
        replacements: BTreeMap::new(),
        matched: HashSet::new(),
    };
    assembler.visit_all();
    assembler.apply_redefines();
    assembler.report_unmatched_overrides();
    assembler.assembly
}

impl<'d> Assembler<'d, '_> {
    fn visit_all(&mut self) {
        let mut reached = HashSet::new();
        for &document in &self.documents.roots {
            let target =
                self.model.names_mut().intern_namespace(target_namespace(&self.documents.all[document]));
            // A document that is overridden somewhere does not come in a second time, unchanged.
            if reached.contains(&(document, target)) {
                continue;
            }
            let mut pending = vec![Visit { document, target, overrides: Rc::default(), from: None }];
            while let Some(visit) = pending.pop() {
                if self.assembly.units.len() > self.limits.size(Limit::SchemaDocuments) {
                    self.faults.limit(
                        self.documents.all[visit.document].root.origin,
                        Limit::SchemaDocuments,
                        self.limits,
                    );
                    self.assembly.is_incomplete = true;
                    return;
                }
                reached.insert((visit.document, visit.target));
                self.visit(visit, document, &mut pending);
            }
        }
    }

    fn visit(&mut self, visit: Visit<'d>, top_document: usize, pending: &mut Vec<Visit<'d>>) {
        let key =
            (visit.document, visit.target, visit.overrides.values().map(|(node, _)| node.origin).collect());
        let fresh = self.assembly.units.len();
        let unit = *self.visited.entry(key).or_insert(fresh);
        if let Some((parent, node)) = visit.from {
            self.assembly.units[parent].includes.push(unit);
            if node.tag == Tag::Redefine {
                let redefine = Redefine { node, redefined: unit, overrides: visit.overrides.clone() };
                self.redefines.entry(parent).or_default().push(redefine);
            }
        }
        if unit != fresh {
            return;
        }
        let document = &self.documents.all[visit.document];
        self.assembly.units.push(Unit {
            root: &document.root,
            target: visit.target,
            target_uri: self.model.names.uri(visit.target).to_owned(),
            is_chameleon: target_namespace(document).is_empty() && visit.target != NamespaceId::NONE,
            imports: HashSet::new(),
            default_open_content: document.root.child(Tag::DefaultOpenContent),
            top_document,
            includes: Vec::new(),
        });
        let first = pending.len();
        for node in &document.root.children {
            match node.tag {
                Tag::Import => self.import(node, unit),
                Tag::Include | Tag::Redefine | Tag::Override => {
                    pending.extend(self.include(node, unit, &visit.overrides))
                }
                _ => self.define(node, unit, &visit.overrides),
            }
        }
        pending[first..].reverse();
    }

    fn import(&mut self, node: &'d Node, unit: usize) {
        let uri = node.get(Attr::Namespace).unwrap_or_default();
        let namespace = self.model.names_mut().intern_namespace(uri);
        self.assembly.units[unit].imports.insert(namespace);
        match self.documents.links.get(&node.origin) {
            Some(Link::Missing(reason)) => {
                let is_covered = self.documents.namespaces.contains(uri);
                self.assembly.missing_documents.push(MissingDocument {
                    origin: node.origin,
                    namespace,
                    reason,
                    is_covered,
                    is_import: true,
                });
            }
            Some(Link::BuiltIn(reason)) => drop(self.assembly.unread.entry(namespace).or_insert(reason)),
            Some(Link::Document(_)) | None => {}
        }
    }

    fn include(&mut self, node: &'d Node, unit: usize, outer: &Overrides<'d>) -> Option<Visit<'d>> {
        let target = self.assembly.units[unit].target;
        let document = match self.documents.links.get(&node.origin)? {
            Link::Document(document) => *document,
            Link::Missing(reason) if node.tag == Tag::Redefine && !node.children.is_empty() => {
                self.faults.error(node.origin, "src-redefine.1", reason);
                self.assembly.is_incomplete = true;
                return None;
            }
            Link::Missing(reason) | Link::BuiltIn(reason) => {
                self.assembly.missing_documents.push(MissingDocument {
                    origin: node.origin,
                    namespace: target,
                    reason,
                    is_covered: false,
                    is_import: false,
                });
                return None;
            }
        };
        let mut overrides = outer.clone();
        if node.tag == Tag::Override {
            let mut merged = BTreeMap::new();
            for child in &node.children {
                let Some(name) = child.get(Attr::Name) else { continue };
                self.replacements.insert(child.origin, (child, unit));
                if outer.get(&(child.tag.name(), name)).is_some_and(|(other, _)| other.origin != child.origin)
                {
                    self.matched.insert(child.origin);
                }
                if let Some((first, _)) = merged.insert((child.tag.name(), name), (child, unit)) {
                    let message =
                        format!("{name} is overridden twice; first at {}", place(self.model, first.origin));
                    self.faults.error(child.origin, "sch-props-correct.2", message);
                }
            }
            merged.extend(outer.iter());
            overrides = Rc::new(merged);
        }
        Some(Visit { document, target, overrides, from: Some((unit, node)) })
    }

    /// The definition that a top-level element gives once it is overridden.
    fn definition(
        &mut self,
        node: &'d Node,
        host: usize,
        overrides: &Overrides<'d>,
    ) -> Option<(SymbolSpace, Definition<'d>)> {
        let (space, local) = (SymbolSpace::of(node.tag)?, node.get(Attr::Name)?);
        let replacement = overrides.get(&(node.tag.name(), local)).copied();
        self.matched.extend(replacement.map(|(node, _)| node.origin));
        let (node, home) = replacement.unwrap_or((node, host));
        let name = self.model.names_mut().intern_in(self.assembly.units[host].target, local);
        Some((space, Definition { node, name, host, home, redefines: None }))
    }

    fn define(&mut self, written: &'d Node, unit: usize, overrides: &Overrides<'d>) {
        let Some((space, definition)) = self.definition(written, unit, overrides) else { return };
        // The schema for schemas describes the built-in types; it cannot change them.
        if space == SymbolSpace::Type && self.model.global_types.contains_key(&definition.name) {
            return;
        }
        let Assembly { units, definitions, symbols, .. } = &mut self.assembly;
        let index = *symbols.entry((space, definition.name)).or_insert(definitions.len());
        let Some(first) = definitions.get_mut(index) else { return definitions.push(definition) };
        if first.node.origin == definition.node.origin {
            return;
        }
        let has_same_top_document = units[first.host].top_document == units[unit].top_document;
        if !has_same_top_document && first.node.origin == written.origin {
            *first = definition;
            return;
        }
        let (noun, name, earlier) =
            (space.noun(), show(self.model, first.name), place(self.model, first.node.origin));
        let (origin, code) = (definition.node.origin, "sch-props-correct.2");
        let twice = format!("the {noun} {name} is defined twice; first at {earlier}");
        match (has_same_top_document, first.node.reads_like(definition.node)) {
            (true, true) => self.faults.forgivable(origin, code, twice),
            (true, false) => self.faults.error(origin, code, twice),
            (false, true) => {}
            (false, false) if self.documents.envelopes.contains(&units[first.host].top_document) => {}
            (false, false) => {
                self.faults.warning(
                    origin,
                    code,
                    format!("the {noun} {name} differs from the one at {earlier}, which is used"),
                );
            }
        }
    }

    /// Such a child is ignored (§4.2.5), so a misspelt name would leave the old rule in force unnoticed.
    fn report_unmatched_overrides(&mut self) {
        let Assembly { units, definitions, lost_names, is_incomplete, .. } = &self.assembly;
        let unmatched = self.replacements.values().filter(|(node, _)| !self.matched.contains(&node.origin));
        for (index, &(node, unit)) in unmatched.enumerate() {
            let local = node.get(Attr::Name).unwrap_or_default();
            if *is_incomplete || lost_names.contains(local) {
                continue;
            }
            let candidates = if index < MOST_SUGGESTIONS { &definitions[..] } else { &[] };
            let neighbours =
                || candidates.iter().filter(|other| units[other.host].target == units[unit].target);
            let name_of = |other: &Definition| self.model.names.local(other.name);
            let is_other_kind_of_type = |other: &&Definition| {
                name_of(other) == local
                    && other.node.tag != node.tag
                    && SymbolSpace::of(other.node.tag) == SymbolSpace::of(node.tag)
            };
            let suggestion = match neighbours().find(is_other_kind_of_type) {
                Some(other) => format!("; the type of that name is an {}", other.node.tag),
                None => nearest(local, neighbours().filter(|other| other.node.tag == node.tag).map(name_of))
                    .map(|meant| format!("; did you mean {meant}?"))
                    .unwrap_or_default(),
            };
            let message = format!(
                "the overridden documents have no {} {}, so this one is ignored{suggestion}",
                node.tag,
                shorten(local)
            );
            self.faults.warning(node.origin, "overrides-nothing", message);
        }
    }

    /// Innermost first, so that a redefinition can itself be redefined.
    fn apply_redefines(&mut self) {
        let units = &self.assembly.units;
        for unit in dependencies_first(units.len(), 0..units.len(), |unit| units[unit].includes.clone()) {
            for Redefine { node, redefined, overrides } in self.redefines.remove(&unit).unwrap_or_default() {
                for child in &node.children {
                    if let Some((space, definition)) = self.definition(child, unit, &overrides) {
                        self.redefine(space, definition, redefined);
                    }
                }
            }
        }
    }

    fn redefine(&mut self, space: SymbolSpace, mut definition: Definition<'d>, redefined: usize) {
        let (origin, noun, name) = (definition.node.origin, space.noun(), show(self.model, definition.name));
        let current = self.assembly.symbols.get(&(space, definition.name)).copied();
        match current.map(|index| &self.assembly.definitions[index]) {
            Some(old) if old.node.origin == origin => return,
            Some(old)
                if self.reaches(redefined, old.host, definition.host)
                    && !self.is_defined_in(old, definition.host) => {}
            Some(old) => {
                let earlier = place(self.model, old.node.origin);
                let message =
                    format!("the {noun} {name} is also defined at {earlier}, outside the redefined document");
                return self.faults.error(origin, "sch-props-correct.2", message);
            }
            None => {
                if !self.assembly.is_incomplete {
                    self.faults.error(
                        origin,
                        "src-redefine",
                        format!("the redefined document has no {noun} {name}"),
                    );
                }
                self.assembly.lost_names.extend(definition.node.get(Attr::Name));
                return;
            }
        }
        definition.redefines = current;
        self.assembly.symbols.insert((space, definition.name), self.assembly.definitions.len());
        self.assembly.definitions.push(definition);
    }

    /// Whether `definition`, or one that it redefines, is in `unit`.
    fn is_defined_in(&self, definition: &Definition<'d>, unit: usize) -> bool {
        let older = |newer: &&Definition<'d>| Some(&self.assembly.definitions[newer.redefines?]);
        std::iter::successors(Some(definition), older).any(|definition| definition.host == unit)
    }

    /// Whether the includes of `start` lead to `goal` without passing through `avoided`.
    fn reaches(&self, start: usize, goal: usize, avoided: usize) -> bool {
        let (mut pending, mut seen) = (vec![start], HashSet::<usize>::from([avoided]));
        while let Some(unit) = pending.pop() {
            if unit == goal {
                return true;
            }
            if seen.insert(unit) {
                pending.extend(&self.assembly.units[unit].includes);
            }
        }
        false
    }
}

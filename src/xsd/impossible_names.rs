//! Warns of a name in an assertion that no valid document can have in that place. A step with such
//! a name selects nothing, so the test holds or fails whatever the document says.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::wording::in_namespace;
use super::{Faults, show};
use crate::error::{nearest, shorten};
use crate::pull::{NameId, NamespaceId};
use crate::schema::{Children, Derivations, ElementId, Model, Term, TypeId, Wildcard};
use crate::xpath::{DeclaredNames, Expr, visit_names};

const CODE: &str = "xpath-name";

/// `tests` has one expression for each assertion of `model`.
pub(super) fn check(model: &Model, tests: &[Expr], faults: &mut Faults) {
    // A fault may have left declarations out.
    if faults.has_errors() {
        return;
    }
    // Derived types have the assertions of their bases too.
    let mut owners = vec![Types::new(); tests.len()];
    for id in type_ids(model) {
        for assertion in model[id].complex().into_iter().flat_map(|complex| &complex.assertions) {
            owners[assertion.0 as usize].insert(id);
        }
    }
    let mut declarations =
        Declarations { model, stand_ins: HashMap::new(), contents: HashMap::new(), remarks: Vec::new() };
    for ((assertion, test), owners) in model.assertions.iter().zip(tests).zip(owners) {
        if !owners.is_empty() {
            visit_names(test, owners, &mut declarations);
        }
        for remark in declarations.remarks.drain(..) {
            faults.warning(
                assertion.test.origin,
                CODE,
                format!("in the test {}, {remark}", assertion.test.quoted()),
            );
        }
    }
}

fn type_ids(model: &Model) -> impl Iterator<Item = TypeId> {
    (0..model.types.len() as u32).map(TypeId)
}

/// The types that some elements may have.
type Types = BTreeSet<TypeId>;

/// The children that one type allows.
#[derive(Default)]
struct AllowedChildren<'m> {
    /// With the members of their substitution groups.
    elements: Vec<ElementId>,
    wildcards: Vec<&'m Wildcard>,
    is_unchecked: bool,
}

struct Declarations<'m> {
    model: &'m Model,
    /// For a declared type, the complex types that `xsi:type` might name in its place.
    stand_ins: HashMap<TypeId, Vec<TypeId>>,
    contents: HashMap<TypeId, Rc<AllowedChildren<'m>>>,
    remarks: Vec<String>,
}

impl<'m> Declarations<'m> {
    fn content(&mut self, id: TypeId) -> Rc<AllowedChildren<'m>> {
        let model = self.model;
        self.contents.entry(id).or_insert_with(|| Rc::new(AllowedChildren::of(model, id))).clone()
    }

    /// Adds the types that an element of this declaration may have.
    fn add_types(&mut self, element: ElementId, types: &mut Types) {
        let (model, element) = (self.model, &self.model[element]);
        for declared in
            element.alternatives.iter().map(|alternative| alternative.type_id).chain([element.type_id])
        {
            let derives = |&id: &TypeId| {
                model[id].complex().is_some() && model.derives(id, declared, Derivations::NONE)
            };
            if types.insert(declared) {
                types.extend(
                    &*self
                        .stand_ins
                        .entry(declared)
                        .or_insert_with(|| type_ids(model).filter(derives).collect()),
                );
            }
        }
    }

    fn admits(&self, wildcard: &Wildcard, name: NameId) -> bool {
        let names = &self.model.names;
        let code = names.find(names.uri(names.namespace_of(name)), names.local(name));
        wildcard.allows(code)
    }

    /// `kind` is "element" or "attribute", and `declared` are the names that can occur.
    fn remark(&mut self, kind: &str, name: NameId, declared: &[NameId]) {
        let (model, names) = (self.model, &self.model.names);
        let namespace = |name| in_namespace(names.uri(names.namespace_of(name)));
        self.remarks.push(match declared.iter().find(|&&other| names.local(other) == names.local(name)) {
            Some(&namesake) => {
                let remedy = match names.namespace_of(name) {
                    NamespaceId::NONE if kind == "element" => {
                        "; give it a prefix, or set xpathDefaultNamespace"
                    }
                    NamespaceId::NONE => "; give it a prefix",
                    _ => "",
                };
                let (local, written, meant) =
                    (shorten(names.local(name)), namespace(name), namespace(namesake));
                format!(
                    "the {kind} {local} in {written} cannot occur; the schema declares it in {meant}{remedy}"
                )
            }
            None => {
                let guess = nearest(names.local(name), declared.iter().map(|&other| names.local(other)));
                let guess = guess.map(|guess| format!("; did you mean {guess}?")).unwrap_or_default();
                format!("the {kind} {} cannot occur where the test looks for it{guess}", show(model, name))
            }
        });
    }
}

impl DeclaredNames for Declarations<'_> {
    type Elements = Types;

    fn elements(&mut self, of: &Types, name: Option<NameId>, is_deep: bool) -> Option<Types> {
        let (mut found, mut declared) = (Types::new(), Vec::new());
        let (mut pending, mut seen): (Vec<_>, _) = (of.iter().copied().collect(), of.clone());
        while let Some(id) = pending.pop() {
            let content = self.content(id);
            // What a wildcard admits may hold anything.
            let is_open =
                |wildcard: &&Wildcard| is_deep || name.is_none_or(|name| self.admits(wildcard, name));
            if content.is_unchecked || content.wildcards.iter().any(is_open) {
                return None;
            }
            let mut inner = Types::new();
            for &element in &content.elements {
                declared.push(self.model[element].name);
                if name.is_none_or(|name| name == self.model[element].name) {
                    self.add_types(element, &mut found);
                }
                if is_deep {
                    self.add_types(element, &mut inner);
                }
            }
            pending.extend(inner.into_iter().filter(|&id| seen.insert(id)));
        }
        if let Some(name) = name.filter(|_| found.is_empty()) {
            self.remark("element", name, &declared);
        }
        Some(found).filter(|found| !found.is_empty())
    }

    fn attribute(&mut self, of: &Types, name: NameId) {
        let model = self.model;
        let types = || of.iter().filter_map(|&id| model[id].complex());
        let declared =
            || types().flat_map(|complex| &complex.attributes).map(|used| model[used.declaration].name);
        let mut wildcards = types().filter_map(|complex| complex.attribute_wildcard.as_deref());
        if !name.is_xsi()
            && !declared().any(|known| known == name)
            && !wildcards.any(|wildcard| self.admits(wildcard, name))
        {
            self.remark("attribute", name, &declared().collect::<Vec<_>>());
        }
    }

    fn union(&self, mut some: Types, others: &Types) -> Types {
        some.extend(others);
        some
    }
}

impl<'m> AllowedChildren<'m> {
    fn of(model: &'m Model, id: TypeId) -> Self {
        let (particle, open) = match model[id].complex().map(|complex| &complex.children) {
            None | Some(Children::None) => return Self::default(),
            Some(Children::Skip) => return Self { is_unchecked: true, ..Self::default() },
            Some(Children::Model { particle, open }) => (particle, open),
        };
        let mut content =
            Self { wildcards: open.iter().map(|open| &*open.wildcard).collect(), ..Self::default() };
        let (mut pending, mut seen) = (vec![particle], HashSet::new());
        while let Some(particle) = pending.pop() {
            match &particle.term {
                Term::Element(id) => content.elements.extend(model[*id].substitutes.iter().chain([id])),
                Term::Wildcard(wildcard) => content.wildcards.push(wildcard),
                Term::Group(group) if seen.insert(std::ptr::from_ref(&**group)) => {
                    pending.extend(&group.particles)
                }
                Term::Group(_) => {}
            }
        }
        content
    }
}

//! Compiles selectors and fields, and warns of those that can match nothing: a forgotten prefix
//! would otherwise turn a constraint off in silence. Also warns of a keyref whose values cannot equal
//! its key's, because their types differ.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Faults;
use crate::error::{one_of, quote};
use crate::pull::{NameId, NamespaceId};
use crate::schema::{
    Children, ConstraintId, ConstraintKind, ElementId, Group, Model, Process, Term, TypeId, Wildcard,
    XPathSource,
};
use crate::value::{Builtin, Datatype, Variety};
use crate::xpath::{SelectionPath, StepTest};

/// The most declarations that a path is followed through at once. Past it, it is taken to match.
const WIDEST_STEP: usize = 64;

/// How often the schema is walked to learn what `.//` can reach. After that, it reaches everything.
const MOST_WALKS: usize = 8;

pub(super) fn compile(model: &mut Model, faults: &mut Faults) {
    if model.constraints.is_empty() {
        return;
    }
    model.compile_selections().into_iter().for_each(|fault| faults.push(fault));
    if faults.has_errors() {
        return;
    }
    let mut owners = vec![Vec::new(); model.constraints.len()];
    for (id, element) in (0..).map(ElementId).zip(&model.elements) {
        element.constraints.iter().for_each(|constraint| owners[constraint.0 as usize].push(id));
    }
    let mut analysis = PathAnalysis::new(model);
    let mut field_types = HashMap::new();
    for (id, owners) in (0..).map(ConstraintId).zip(owners).filter(|(_, owners)| !owners.is_empty()) {
        let (constraint, plan) = (&model[id], model.selections.constraint(id));
        let mut check = |from: &[ElementId], what: &str, source: &XPathSource, paths: &[SelectionPath]| {
            let (found, complaint) = analysis.follow_all(from, paths);
            if let Some(complaint) = complaint {
                let (text, name) = (quote(&source.text), quote(model.names.local(constraint.name)));
                let message = format!("the {what} {text} of {name} {complaint}");
                faults.warning(source.origin, "matches-nothing", message);
            }
            found
        };
        let selected = check(&owners, "selector", &constraint.selector, &plan.selector);
        if let Some(selected) = selected.filter(|selected| !selected.is_empty()) {
            for (source, paths) in constraint.fields.iter().zip(&plan.fields) {
                check(&selected, "field", source, paths);
            }
            field_types
                .insert(id, plan.fields.iter().map(|paths| analysis.value_types(&selected, paths)).collect());
        }
    }
    drop(analysis);
    for id in (0..model.constraints.len() as u32).map(ConstraintId) {
        if let Some(conflict) = type_conflict(model, id, &field_types) {
            let name = quote(model.names.local(model[id].name));
            faults.warning(
                model[id].origin,
                "types-differ",
                format!("the keyref {name} can match no key: {conflict}"),
            );
            model.selections.note_type_conflict(id, conflict);
        }
    }
}

/// The built-in types nearest to those that a field's values can have. It is empty if they are not known.
type ValueTypes = Vec<Builtin>;

/// Words the first field of a keyref that shares no primitive type with its key's.
fn type_conflict(
    model: &Model,
    id: ConstraintId,
    field_types: &HashMap<ConstraintId, Vec<ValueTypes>>,
) -> Option<String> {
    let ConstraintKind::KeyRef(key) = model[id].kind else { return None };
    // An attribute without a type is compared as a string.
    let primitive = |builtin: &Builtin| builtin.primitive().unwrap_or(Builtin::String);
    let differ = |own: &ValueTypes, keys: &ValueTypes| {
        let is_shared = own.iter().any(|one| keys.iter().any(|other| primitive(one) == primitive(other)));
        !(is_shared || own.is_empty() || keys.is_empty())
    };
    let mut pairs = field_types.get(&id)?.iter().zip(field_types.get(&key)?).enumerate();
    let (number, (own, keys)) = pairs.find(|(_, (own, keys))| differ(own, keys))?;
    let field = |constraint: ConstraintId| quote(&model[constraint].fields[number].text);
    let show = |types: &ValueTypes| one_of(types.iter().map(|builtin| format!("xs:{}", builtin.name())));
    Some(format!(
        "the keyref's field {} is of type {} and the key's field {} of type {}, and values of these types are never equal",
        field(id),
        show(own),
        field(key),
        show(keys)
    ))
}

/// What an element of some type may hold, under any `xsi:type`.
#[derive(Default)]
struct PossibleChildren<'m> {
    elements: HashMap<NameId, Vec<ElementId>>,
    wildcards: Vec<&'m Wildcard>,
}

/// Where a path leads.
enum Destination {
    Found(Vec<ElementId>),
    /// To too many declarations, or through a wildcard.
    Unknown,
    /// Nowhere, from this element name or attribute name on.
    Stuck {
        name: NameId,
        is_attribute: bool,
    },
}

/// Follows paths through declarations. It errs on the side of a match.
struct PathAnalysis<'m> {
    model: &'m Model,
    elements: HashMap<&'m str, Vec<ElementId>>,
    derived: HashMap<TypeId, Vec<TypeId>>,
    contents: HashMap<TypeId, Rc<PossibleChildren<'m>>>,
    insides: HashMap<Vec<ElementId>, Vec<bool>>,
}

impl<'m> PathAnalysis<'m> {
    fn new(model: &'m Model) -> Self {
        let (mut elements, mut derived) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for (id, element) in (0..).map(ElementId).zip(&model.elements) {
            elements.entry(model.names.local(element.name)).or_default().push(id);
        }
        for (id, definition) in (0..).map(TypeId).zip(&model.types) {
            if definition.base != TypeId::ANY_TYPE && definition.complex().is_some() {
                derived.entry(definition.base).or_default().push(id);
            }
        }
        Self { model, elements, derived, contents: HashMap::new(), insides: HashMap::new() }
    }

    /// The declarations that the branches lead to, if known, and what deserves a warning: that no
    /// branch matches, or that one misses only by its namespace.
    fn follow_all(
        &mut self,
        from: &[ElementId],
        paths: &[SelectionPath],
    ) -> (Option<Vec<ElementId>>, Option<String>) {
        let mut found = Some(Vec::new());
        let mut misses = Vec::new();
        for path in paths {
            match self.follow(from, path) {
                Destination::Found(elements) => found.iter_mut().for_each(|found| found.extend(&elements)),
                Destination::Unknown => found = None,
                Destination::Stuck { name, is_attribute } => misses.push((name, is_attribute)),
            }
        }
        let is_dead = misses.len() == paths.len();
        let extent = if is_dead { "can match nothing" } else { "has a branch that can match nothing" };
        let names = &self.model.names;
        let namespace = |name| match names.uri(names.namespace_of(name)) {
            "" => "in no namespace".to_owned(),
            uri => format!("in the namespace {}", quote(uri)),
        };
        let misplaced = misses.iter().find_map(|&(name, is_attribute)| {
            let declared = self.namesake(name).filter(|_| !is_attribute)?;
            let (local, wanted, declared) = (quote(names.local(name)), namespace(name), namespace(declared));
            Some(format!(
                "{extent}: it looks for {local} {wanted}, but that element is {declared}; check the prefix"
            ))
        });
        let absent = misses.first().filter(|_| is_dead).map(|&(name, is_attribute)| {
            let kind = if is_attribute { "attribute" } else { "element" };
            let is_qualified = names.namespace_of(name) != NamespaceId::NONE;
            let place = if is_qualified { format!(" {}", namespace(name)) } else { String::new() };
            format!("{extent}: no {kind} {}{place} can occur there", quote(names.local(name)))
        });
        (found, misplaced.or(absent))
    }

    /// What the branches of a field lead to from the declarations `from`.
    fn value_types(&mut self, from: &[ElementId], paths: &[SelectionPath]) -> ValueTypes {
        let (model, mut datatypes) = (self.model, Vec::new());
        for path in paths {
            let holders =
                SelectionPath { descends: path.descends, elements: path.elements.clone(), attribute: None };
            let holders = match self.follow(from, &holders) {
                Destination::Found(holders) => holders,
                Destination::Stuck { .. } => continue,
                Destination::Unknown => return ValueTypes::new(),
            };
            for type_id in holders.iter().flat_map(|&holder| types_of(model, holder)) {
                let found = match path.attribute {
                    // Where any simple type will do, `xsi:type` may name any.
                    None => model
                        .datatype(type_id)
                        .filter(|datatype| !datatype.is_special())
                        .map(|datatype| vec![datatype]),
                    Some(StepTest::Name(name)) => self.attribute_datatypes(type_id, name),
                    Some(_) => None,
                };
                let Some(found) = found else { return ValueTypes::new() };
                datatypes.extend(found);
            }
        }
        let mut types = ValueTypes::new();
        while let Some(datatype) = datatypes.pop() {
            match datatype.variety() {
                Variety::List => datatypes.extend(datatype.item()),
                Variety::Union => datatypes.extend(datatype.members()),
                Variety::Any | Variety::Atomic => types.push(datatype.nearest_builtin()),
            }
        }
        types.sort_unstable();
        types.dedup();
        types
    }

    /// Those that an attribute can have on an element of a type, unless a wildcard may admit it.
    fn attribute_datatypes(&self, type_id: TypeId, name: NameId) -> Option<Vec<&'m Arc<Datatype>>> {
        let (model, mut datatypes) = (self.model, Vec::new());
        for member in self.with_derived_types(type_id).filter_map(|member| model[member].complex()) {
            match member
                .attributes
                .iter()
                .map(|used| &model[used.declaration])
                .find(|declared| declared.name == name)
            {
                Some(declared) => datatypes.push(model.datatype(declared.type_id)?),
                None if member.attribute_wildcard.is_some() => return None,
                None => {}
            }
        }
        Some(datatypes)
    }

    /// A declared element name that differs from the undeclared `name` only by its namespace.
    fn namesake(&self, name: NameId) -> Option<NameId> {
        let candidates = self.elements.get(self.model.names.local(name))?;
        let mut names = candidates.iter().map(|&id| self.model[id].name);
        names.clone().next().filter(|_| names.all(|declared| declared != name))
    }

    fn follow(&mut self, from: &[ElementId], path: &SelectionPath) -> Destination {
        // Nothing stands for every declaration.
        let mut at = (!path.descends).then(|| from.to_vec());
        for (step, &test) in path.elements.iter().enumerate() {
            let StepTest::Name(name) = test else {
                at = None;
                continue;
            };
            let next = match at.filter(|parents| parents.len() <= WIDEST_STEP) {
                Some(parents) => self.children(&parents, name),
                None if step == 0 && path.descends => Some(self.descendants(from, name)),
                None => Some(self.declarations(name)),
            };
            match next {
                Some(next) if next.is_empty() => return Destination::Stuck { name, is_attribute: false },
                Some(next) => at = Some(next),
                None => return Destination::Unknown,
            }
        }
        match (at, path.attribute) {
            (Some(at), None) if at.len() <= WIDEST_STEP => Destination::Found(at),
            (Some(at), Some(StepTest::Name(name))) if !at.iter().any(|&id| self.may_carry(id, name)) => {
                Destination::Stuck { name, is_attribute: true }
            }
            _ => Destination::Unknown,
        }
    }

    /// The declarations of `name`: enough of them to tell whether they are too many.
    fn declarations(&self, name: NameId) -> Vec<ElementId> {
        let candidates = self.elements.get(self.model.names.local(name)).into_iter().flatten();
        candidates.copied().filter(|&id| self.model[id].name == name).take(WIDEST_STEP + 1).collect()
    }

    /// The declarations of `name` that may occur at some depth inside those of `from`.
    fn descendants(&mut self, from: &[ElementId], name: NameId) -> Vec<ElementId> {
        let mut found = self.declarations(name);
        if !self.insides.contains_key(from) && self.insides.len() < MOST_WALKS {
            self.insides.insert(from.to_vec(), self.walk_inside(from));
        }
        if let Some(inside) = self.insides.get(from).filter(|_| found.len() <= WIDEST_STEP) {
            found.retain(|id| inside[id.0 as usize]);
        }
        found
    }

    /// For each declaration, whether it may occur inside those of `from`. A wildcard is taken to
    /// admit every global one.
    fn walk_inside(&self, from: &[ElementId]) -> Vec<bool> {
        let model = self.model;
        let (mut inside, mut seen_types) =
            (vec![false; model.elements.len()], vec![false; model.types.len()]);
        let mut types: Vec<_> = from.iter().flat_map(|&id| types_of(model, id)).collect();
        let (mut seen_groups, mut globals) = (HashSet::new(), Some(model.global_elements.values()));
        let mut elements = Vec::new();
        while let Some(type_id) = types.pop() {
            if std::mem::replace(&mut seen_types[type_id.0 as usize], true) {
                continue;
            }
            types.extend(self.derived.get(&type_id).into_iter().flatten());
            visit_leaves(model, type_id, &mut seen_groups, |leaf| match leaf {
                Leaf::Element(id) => elements.push(id),
                Leaf::Wildcard(wildcard) if wildcard.process == Process::Skip => {}
                Leaf::Wildcard(_) => elements.extend(globals.take().into_iter().flatten()),
            });
            while let Some(id) = elements.pop() {
                if !std::mem::replace(&mut inside[id.0 as usize], true) {
                    elements.extend(&model[id].substitutes);
                    types.extend(types_of(model, id));
                }
            }
        }
        inside
    }

    /// The declarations of children called `name`, unless such a child may come without one.
    fn children(&mut self, parents: &[ElementId], name: NameId) -> Option<Vec<ElementId>> {
        let model = self.model;
        let namespace = model.names.namespace_of(name);
        let mut children = Vec::new();
        for type_id in parents.iter().flat_map(|&parent| types_of(model, parent)) {
            let contents = self.contents(type_id);
            children.extend(contents.elements.get(&name).into_iter().flatten());
            for wildcard in contents.wildcards.iter().filter(|open| open.namespaces.contains(namespace)) {
                match model.global_elements.get(&name) {
                    _ if wildcard.process == Process::Skip => {}
                    Some(&global) => children.push(global),
                    None if self.namesake(name).is_some() => {}
                    None => return None,
                }
            }
        }
        children.sort_unstable();
        children.dedup();
        Some(children)
    }

    fn contents(&mut self, type_id: TypeId) -> Rc<PossibleChildren<'m>> {
        if let Some(known) = self.contents.get(&type_id) {
            return known.clone();
        }
        let model = self.model;
        let mut contents = PossibleChildren::default();
        let (mut seen_groups, mut seen_elements) = (HashSet::new(), HashSet::new());
        for member in self.with_derived_types(type_id) {
            visit_leaves(model, member, &mut seen_groups, |leaf| match leaf {
                Leaf::Element(id) if seen_elements.insert(id) => {
                    for &child in model[id].substitutes.iter().chain([&id]) {
                        contents.elements.entry(model[child].name).or_default().push(child);
                    }
                }
                Leaf::Element(_) => {}
                Leaf::Wildcard(wildcard) => contents.wildcards.push(wildcard),
            });
        }
        self.contents.entry(type_id).or_insert(Rc::new(contents)).clone()
    }

    fn may_carry(&self, element: ElementId, name: NameId) -> bool {
        let model = self.model;
        let with_derived_types =
            types_of(model, element).flat_map(|type_id| self.with_derived_types(type_id));
        name.is_xsi()
            || with_derived_types.filter_map(|member| model[member].complex()).any(|member| {
                let wildcard = member.attribute_wildcard.as_ref();
                member.attributes.iter().any(|used| model[used.declaration].name == name)
                    || wildcard.is_some_and(|open| open.namespaces.contains(model.names.namespace_of(name)))
            })
    }

    /// A type and the complex types derived from it. `anyType` allows everything by itself.
    fn with_derived_types(&self, root: TypeId) -> impl Iterator<Item = TypeId> {
        let mut waiting = vec![root];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(self.derived.get(&next).into_iter().flatten());
            Some(next)
        })
    }
}

enum Leaf<'m> {
    Element(ElementId),
    Wildcard(&'m Wildcard),
}

/// Visits the elements and wildcards in a type's content, but for those of groups already `seen`.
fn visit_leaves<'m>(
    model: &'m Model,
    type_id: TypeId,
    seen: &mut HashSet<*const Group>,
    mut visit: impl FnMut(Leaf<'m>),
) {
    let Some(Children::Model { particle, open }) = model[type_id].complex().map(|complex| &complex.children)
    else {
        return;
    };
    open.iter().for_each(|open| visit(Leaf::Wildcard(&open.wildcard)));
    let mut terms = vec![&particle.term];
    while let Some(term) = terms.pop() {
        match term {
            Term::Element(id) => visit(Leaf::Element(*id)),
            Term::Wildcard(wildcard) => visit(Leaf::Wildcard(wildcard)),
            Term::Group(group) if seen.insert(Arc::as_ptr(group)) => {
                terms.extend(group.particles.iter().map(|particle| &particle.term));
            }
            Term::Group(_) => {}
        }
    }
}

fn types_of(model: &Model, element: ElementId) -> impl Iterator<Item = TypeId> {
    let alternatives = model[element].alternatives.iter().map(|alternative| alternative.type_id);
    alternatives.chain([model[element].type_id])
}

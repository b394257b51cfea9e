//! What a restriction has removed may come back only as it was (Structures §3.4.6.2, clauses 1.5
//! and 1.6; §3.4.6.3, clause 4). Each tree of derivations is walked once, however deep it is.

use hashbrown::{HashMap, HashSet};

use super::declarations::same_value;
use super::tree::matched_declarations;
use super::wording::at;
use crate::error::{Limits, quote};
use crate::pull::NameId;
use crate::schema::{Children, ComplexType, Derivations, Model, Origin, Term, TypeId, ValueConstraint};
use crate::value::XsdVersion;
use crate::xsd::{Faults, describe_type, show};

/// Whether it is an attribute's, and the name.
type Key = (bool, NameId);

/// An attribute or element of a complex type.
#[derive(Clone, Copy)]
struct Member<'m> {
    type_id: TypeId,
    value: Option<&'m ValueConstraint>,
    origin: Origin,
}

/// What a type's ancestors say of one name.
#[derive(Clone, Copy)]
struct History<'m> {
    first: Member<'m>,
    last: Member<'m>,
    /// The type that has `last`.
    holder: TypeId,
}

enum Step {
    Enter(TypeId),
    /// Takes back the changes past this number.
    Leave(usize),
}

pub(super) fn check(model: &Model, limits: &Limits, faults: &mut Faults) {
    let base_of = |id: TypeId| {
        Some(model[id].base).filter(|&base| base != TypeId::ANY_TYPE && model[base].complex().is_some())
    };
    let ids = || (0..model.types.len() as u32).map(TypeId);
    let mut derived_types = HashMap::<_, Vec<_>>::new();
    for (base, id) in ids().filter_map(|id| Some((base_of(id)?, id))) {
        derived_types.entry(base).or_default().push(id);
    }
    // Only a tree in which a restriction is itself derived from can bring anything back.
    let (mut steps, mut seen) = (Vec::new(), HashSet::new());
    for id in
        ids().filter(|id| model[*id].derivation == Derivations::RESTRICTION && derived_types.contains_key(id))
    {
        let ancestors =
            std::iter::successors(base_of(id), |&id| base_of(id)).take_while(|&id| seen.insert(id));
        steps.extend(ancestors.filter(|&id| base_of(id).is_none()).map(Step::Enter));
    }
    let (mut histories, mut changes) = (HashMap::<Key, History>::new(), Vec::new());
    while let Some(step) = steps.pop() {
        match step {
            Step::Enter(id) => {
                steps.push(Step::Leave(changes.len()));
                steps.extend(derived_types.get(&id).into_iter().flatten().copied().map(Step::Enter));
                let Some(complex) = model[id].complex() else { continue };
                visit_members(model, complex, |key, member| {
                    let history = histories.get(&key).copied();
                    match history {
                        Some(history) if history.holder == id => return,
                        Some(history) if history.holder != model[id].base => {
                            compare(model, id, (key, member), history, limits, faults);
                        }
                        _ => {}
                    }
                    let first = history.map_or(member, |history| history.first);
                    changes.push((key, histories.insert(key, History { first, last: member, holder: id })));
                });
            }
            Step::Leave(kept) => {
                for (key, earlier) in changes.drain(kept..).rev() {
                    match earlier {
                        Some(history) => histories.insert(key, history),
                        None => histories.remove(&key),
                    };
                }
            }
        }
    }
}

/// Elements count only in 1.1. In 1.0 the extension that clause 1.5 imagines may add a wildcard,
/// which an element of any type restricts.
fn visit_members<'m>(model: &'m Model, complex: &'m ComplexType, mut visit: impl FnMut(Key, Member<'m>)) {
    for usage in &complex.attributes {
        let (declaration, value) = (&model[usage.declaration], usage.value.as_deref());
        visit((true, declaration.name), Member { type_id: declaration.type_id, value, origin: usage.origin });
    }
    let mut pending = match &complex.children {
        Children::Model { particle, .. } if model.version == XsdVersion::V1_1 => vec![particle],
        _ => return,
    };
    while let Some(particle) = pending.pop() {
        match &particle.term {
            Term::Group(group) => pending.extend(&group.particles),
            &Term::Element(id) => matched_declarations(model, id).map(|id| &model[id]).for_each(|element| {
                visit(
                    (false, element.name),
                    Member { type_id: element.type_id, value: None, origin: particle.origin },
                );
            }),
            Term::Wildcard(_) => {}
        }
    }
}

/// Checks a member that the type `id` has and its base lacks.
fn compare(
    model: &Model,
    id: TypeId,
    ((is_attribute, name), member): (Key, Member<'_>),
    History { first, last, .. }: History<'_>,
    limits: &Limits,
    faults: &mut Faults,
) {
    let is_extension = model[id].derivation == Derivations::EXTENSION;
    let (code, earlier, blocked) = match (model.version, is_extension) {
        (XsdVersion::V1_0, false) => return,
        (XsdVersion::V1_0, true) => ("cos-ct-extends.1.5", first, Derivations::NONE),
        (XsdVersion::V1_1, true) => ("cos-ct-extends.1.6", last, Derivations::NONE),
        (XsdVersion::V1_1, false) => (
            "derivation-ok-restriction.4",
            last,
            Derivations::EXTENSION | Derivations::LIST | Derivations::UNION,
        ),
    };
    let keeps = |fixed| {
        member.value.is_some_and(|own| own.is_fixed && same_value(model, first.type_id, own, fixed, limits))
    };
    let (code, earlier, breach) = if !model.derives(member.type_id, earlier.type_id, blocked) {
        let (ours, theirs) = (describe_type(model, member.type_id), describe_type(model, earlier.type_id));
        (code, earlier, format!("with {ours} as its type, which is not derived from {theirs}, its type"))
    } else if let Some(fixed) = first.value.filter(|&value| is_extension && value.is_fixed && !keeps(value)) {
        ("cos-ct-extends.1.5", first, format!("without the fixed value {} that it has", quote(&fixed.text)))
    } else {
        return;
    };
    let (kind, name) = (if is_attribute { "the attribute" } else { "element" }, show(model, name));
    let message = format!(
        "a restriction removed {kind} {name}, and it comes back {breach}{}",
        at(model, earlier.origin)
    );
    faults.forgivable(member.origin, code, message);
}

//! Whether one element declaration is at least as strict as another of the same name (Structures
//! 1.0, §3.9.6, NameAndTypeOK; 1.1, §3.4.6.4).

use super::Comparison;
use super::wording::at;
use crate::error::{Limits, quote};
use crate::pull::lookup_prefix;
use crate::schema::{Derivations, ElementDecl, ElementId, Model, TypeId, ValueConstraint, XPathSource};
use crate::value::{Context, Scratch, XsdVersion};
use crate::xsd::{describe_type, show};

/// The way in which a declaration allows more than the base's.
#[derive(Clone, Copy)]
pub(super) enum Laxity {
    Nillable,
    Fixed,
    Constraints,
    Block,
    Type,
    Alternatives,
}

impl Comparison<'_> {
    pub fn laxity(&self, derived: ElementId, base: ElementId) -> Option<Laxity> {
        if derived == base {
            return None;
        }
        let (model, ours, theirs) = (self.model, &self.model[derived], &self.model[base]);
        let is_damaged = self.faults.is_damaged(ours.type_id) || self.faults.is_damaged(theirs.type_id);
        let widening = Derivations::EXTENSION | Derivations::LIST | Derivations::UNION;
        let keeps = |fixed: &ValueConstraint| {
            let is_same = |own, type_id| same_value(model, type_id, own, fixed, self.limits);
            let own = ours.value.as_deref().filter(|own| own.is_fixed);
            own.is_some_and(|own| is_same(own, theirs.type_id) || is_same(own, ours.type_id))
        };
        let (fewer, more) = if model.version == XsdVersion::V1_0 { (ours, theirs) } else { (theirs, ours) };
        let blocks = Derivations::EXTENSION | Derivations::RESTRICTION | Derivations::SUBSTITUTION;
        if ours.is_nillable && !theirs.is_nillable {
            Some(Laxity::Nillable)
        } else if !is_damaged && !model.derives(ours.type_id, theirs.type_id, widening) {
            Some(Laxity::Type)
        } else if theirs.value.as_deref().is_some_and(|value| value.is_fixed && !keeps(value)) {
            Some(Laxity::Fixed)
        } else if !fewer.constraints.iter().all(|constraint| more.constraints.contains(constraint)) {
            Some(Laxity::Constraints)
        } else if !ours.block.contains(theirs.block.intersection(blocks)) {
            Some(Laxity::Block)
        } else {
            (!same_alternatives(ours, theirs)).then_some(Laxity::Alternatives)
        }
    }
}

impl Laxity {
    /// The clause of 1.0.
    pub fn code(self) -> &'static str {
        match self {
            Self::Nillable => "rcase-NameAndTypeOK.3.2.1",
            Self::Fixed => "rcase-NameAndTypeOK.3.2.2",
            Self::Constraints => "rcase-NameAndTypeOK.3.2.3",
            Self::Block => "rcase-NameAndTypeOK.3.2.4",
            Self::Type | Self::Alternatives => "rcase-NameAndTypeOK.3.2.5",
        }
    }

    pub fn explain(self, model: &Model, derived: ElementId, base: ElementId) -> String {
        let (ours, theirs) = (&model[derived], &model[base]);
        let (name, base) =
            (show(model, ours.name), format!("the base's declaration{}", at(model, theirs.origin)));
        match self {
            Self::Nillable => format!("element {name} is nillable, but {base} is not"),
            Self::Fixed => {
                let value = theirs.value.as_ref().map(|value| quote(&value.text)).unwrap_or_default();
                format!("element {name} must have the fixed value {value}, as {base} has")
            }
            Self::Constraints if model.version == XsdVersion::V1_0 => {
                format!("element {name} has an identity constraint that {base} lacks")
            }
            Self::Constraints => format!("element {name} lacks an identity constraint that {base} has"),
            Self::Block => format!("element {name} must block all that {base} blocks"),
            Self::Type => {
                let (ours, theirs) =
                    (describe_type(model, ours.type_id), describe_type(model, theirs.type_id));
                format!(
                    "element {name} has {ours} as its type, which is no restriction of {theirs}, the type in {base}"
                )
            }
            Self::Alternatives => format!("element {name} must have the same type alternatives as {base}"),
        }
    }
}

/// Whether two default or fixed values are one value of the type.
pub(super) fn same_value(
    model: &Model,
    type_id: TypeId,
    a: &ValueConstraint,
    b: &ValueConstraint,
    limits: &Limits,
) -> bool {
    let key = |value: &ValueConstraint| {
        let (mut scratch, mut key) = (Scratch::default(), Vec::new());
        let mut context = Context::new(&mut scratch, &value.namespaces, limits);
        model.datatype(type_id)?.write_key(&value.text, &mut context, &mut key).ok().map(|()| key)
    };
    key(a).zip(key(b)).map_or(a.text == b.text, |(a, b)| a == b)
}

/// Whether an element gets the same verdict from either declaration.
pub(super) fn check_alike(a: &ElementDecl, b: &ElementDecl) -> bool {
    let [ours, theirs] = [a, b].map(|declaration| {
        let ElementDecl { type_id, is_nillable, is_abstract, constraints, value, .. } = declaration;
        let block = declaration.block.intersection(Derivations::EXTENSION | Derivations::RESTRICTION);
        (
            type_id,
            is_nillable,
            is_abstract,
            block,
            constraints,
            value.as_ref().map(|value| (value.is_fixed, &value.text)),
        )
    });
    ours == theirs && same_alternatives(a, b)
}

/// Whether the type tables are both absent, or equivalent (§3.8.6.3).
pub(super) fn same_alternatives(a: &ElementDecl, b: &ElementDecl) -> bool {
    fn tests(declaration: &ElementDecl) -> impl Iterator<Item = (&XPathSource, TypeId)> {
        declaration
            .alternatives
            .iter()
            .filter_map(|alternative| Some((alternative.test.as_ref()?, alternative.type_id)))
    }
    let default = |declaration: &ElementDecl| {
        let last = declaration.alternatives.last()?;
        Some(if last.test.is_none() { last.type_id } else { declaration.type_id })
    };
    default(a) == default(b)
        && tests(a).count() == tests(b).count()
        && tests(a).zip(tests(b)).all(|(a, b)| a.1 == b.1 && same_test(a.0, b.0))
}

/// Prefixes that the text does not hold cannot change its meaning.
fn same_test(a: &XPathSource, b: &XPathSource) -> bool {
    let mut prefixes = a.namespaces.iter().chain(&*b.namespaces).map(|binding| &binding.prefix[..]);
    a.text.trim() == b.text.trim()
        && a.default_namespace == b.default_namespace
        && prefixes.all(|prefix| {
            prefix.is_empty()
                || !a.text.contains(&format!("{prefix}:"))
                || lookup_prefix(&a.namespaces, prefix) == lookup_prefix(&b.namespaces, prefix)
        })
}

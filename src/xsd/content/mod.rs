//! The constraints on content models: unambiguous, consistent, and no wider than the base's.
//!
//! Start at [`check`]. `ambiguity` and `consistency` look at one model. A restriction is compared with
//! its base on the simplified `tree` of each: by `particle_rules` under XSD 1.0, and by `subsumption`
//! under 1.1, which tries a `proof` from their structure before a `search` for a counterexample.
//! `reintroduced` checks what a restriction removed and a later derivation brings back.

mod ambiguity;
mod consistency;
mod counts;
mod declarations;
mod members;
mod particle_rules;
mod proof;
mod reintroduced;
mod search;
mod side;
mod subsumption;
mod tree;
mod wording;

use super::Faults;
use crate::error::{Limit, Limits};
use crate::schema::{Children, ComplexType, Derivations, Model, OpenContent, Origin, Particle, Text, TypeId};
use crate::value::XsdVersion;
use ambiguity::LeafSurvey;
use side::Side;

/// Checks the content model of every complex type.
pub(crate) fn check(model: &Model, limits: &Limits, faults: &mut Faults) {
    let mut survey = LeafSurvey::new(model);
    for (id, definition) in (0..).map(TypeId).zip(&model.types) {
        let Some(complex) = definition.complex().filter(|_| !faults.is_damaged(id)) else { continue };
        if let Children::Model { particle, open } = &complex.children {
            survey.begin(particle);
            ambiguity::report(model, survey.ambiguities(particle, model.version == XsdVersion::V1_0), faults);
            consistency::check(model, &survey, open.as_ref(), faults);
        }
        let is_restriction = definition.derivation == Derivations::RESTRICTION
            && definition.base != TypeId::ANY_TYPE
            && !faults.is_damaged(definition.base);
        let base = model[definition.base].complex().filter(|_| is_restriction);
        if let (Some(derived), Some(base)) =
            (AllowedChildren::of(complex), base.and_then(AllowedChildren::of))
        {
            let outcome = compare(model, derived, base, limits, faults, &mut survey);
            let lead =
                || format!("this is no restriction of {}", super::describe_type(model, definition.base));
            report(outcome, definition.origin, None, lead, limits, faults);
        }
    }
    // After a fault, a type may lack what no restriction removed.
    if !faults.has_errors() {
        reintroduced::check(model, limits, faults);
    }
}

/// Checks a group that is redefined without a reference to itself (§4.2.4, clause 6.2.2).
pub(crate) fn restricts(
    model: &Model,
    derived: &Particle,
    base: &Particle,
    limits: &Limits,
    faults: &mut Faults,
) {
    let content = |particle| AllowedChildren { particle: Some(particle), open: None };
    let outcome =
        compare(model, content(derived), content(base), limits, faults, &mut LeafSurvey::new(model));
    let lead = || "this is no restriction of the group that is redefined".to_owned();
    report(outcome, derived.origin, Some("src-redefine.6.2.2"), lead, limits, faults);
}

/// The children that a type or a group allows.
#[derive(Clone, Copy)]
struct AllowedChildren<'m> {
    particle: Option<&'m Particle>,
    open: Option<&'m OpenContent>,
}

impl<'m> AllowedChildren<'m> {
    fn of(complex: &'m ComplexType) -> Option<Self> {
        match (&complex.children, complex.text) {
            (_, Text::Value(_)) | (Children::Skip, _) => None,
            (Children::None, _) => Some(Self { particle: None, open: None }),
            (Children::Model { particle, open }, _) => {
                Some(Self { particle: Some(particle), open: open.as_ref() })
            }
        }
    }
}

/// Why one content model is not accepted as a restriction of another.
enum Refusal {
    /// `origin` is the particle at fault, or none if the model as a whole is.
    Wider {
        origin: Origin,
        code: &'static str,
        reason: String,
    },
    TooLarge,
}

/// What every step of one comparison needs.
struct Comparison<'a> {
    model: &'a Model,
    limits: &'a Limits,
    faults: &'a Faults,
}

fn compare<'m>(
    model: &'m Model,
    derived: AllowedChildren<'m>,
    base: AllowedChildren<'m>,
    limits: &Limits,
    faults: &Faults,
    survey: &mut LeafSurvey<'m>,
) -> Result<(), Refusal> {
    let comparison = Comparison { model, limits, faults };
    match model.version {
        XsdVersion::V1_0 => particle_rules::check(&comparison, derived.particle, base.particle),
        XsdVersion::V1_1 => {
            subsumption::check(&comparison, Side::new(model, derived, survey), Side::new(model, base, survey))
        }
    }
}

fn report(
    outcome: Result<(), Refusal>,
    whole: Origin,
    own_code: Option<&'static str>,
    lead: impl FnOnce() -> String,
    limits: &Limits,
    faults: &mut Faults,
) {
    match outcome {
        Ok(()) => {}
        Err(Refusal::Wider { origin, code, reason }) => {
            let origin = if origin == Origin::NONE { whole } else { origin };
            faults.forgivable(origin, own_code.unwrap_or(code), format!("{}: {reason}", lead()));
        }
        // Validation does not depend on the answer.
        Err(Refusal::TooLarge) if faults.is_lenient() => {
            let refusal = limits.refusal(Limit::AutomatonSize);
            faults.warning(whole, "limit", format!("the restriction is not checked: {refusal}"));
        }
        Err(Refusal::TooLarge) => faults.limit(whole, Limit::AutomatonSize, limits),
    }
}

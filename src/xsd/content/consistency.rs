//! Element Declarations Consistent (Structures §3.8.6.3).

use super::ambiguity::LeafSurvey;
use super::declarations::same_alternatives;
use super::side::admits;
use super::tree::matched_declarations;
use super::wording::at;
use crate::schema::{Model, OpenContent, Process, Term, Wildcard};
use crate::xsd::{Faults, describe_type, show};

const CODE: &str = "cos-element-consistent";

/// Checks the content model that `survey` has surveyed.
pub(super) fn check(model: &Model, survey: &LeafSurvey<'_>, open: Option<&OpenContent>, faults: &mut Faults) {
    for (this, first) in &survey.repeats {
        let (ours, theirs) = (&model[this.declaration], &model[first.declaration]);
        if this.declaration == first.declaration
            || faults.is_damaged(ours.type_id)
            || faults.is_damaged(theirs.type_id)
        {
            continue;
        }
        let (name, there) = (show(model, ours.name), at(model, survey.leaves[first.leaf].origin));
        let message = if ours.type_id != theirs.type_id {
            let (ours, theirs) = (describe_type(model, ours.type_id), describe_type(model, theirs.type_id));
            format!(
                "element {name} has {ours} as its type here but {theirs}{there}; in one content model a name has one type"
            )
        } else if !same_alternatives(ours, theirs) {
            format!(
                "element {name} has other type alternatives here than{there}; in one content model they must agree"
            )
        } else {
            continue;
        };
        faults.forgivable(survey.leaves[this.leaf].origin, CODE, message);
    }
    let wildcards = survey.wildcards.iter().copied().chain(open.map(|open| &*open.wildcard));
    let wildcards: Vec<_> = wildcards.filter(|wildcard| wildcard.process != Process::Skip).collect();
    if !wildcards.is_empty() {
        check_globals(model, survey, &wildcards, faults);
    }
}

/// A wildcard brings in the global declaration of a name that also has a local one. Their types
/// are compared in each document, their type alternatives here.
fn check_globals(model: &Model, survey: &LeafSurvey<'_>, wildcards: &[&Wildcard], faults: &mut Faults) {
    for leaf in &survey.leaves {
        let Term::Element(id) = leaf.term else { continue };
        for local in
            matched_declarations(model, id).map(|id| &model[id]).filter(|declaration| !declaration.is_global)
        {
            let Some(global) = model.global_elements.get(&local.name).map(|&id| &model[id]) else { continue };
            if same_alternatives(local, global) {
                continue;
            }
            if let Some(wildcard) =
                wildcards.iter().find(|wildcard| admits(model, wildcard, local.name, true))
            {
                let (name, global, wildcard) =
                    (show(model, local.name), at(model, global.origin), at(model, wildcard.origin));
                let message = format!(
                    "element {name} has other type alternatives here than in its global declaration{global}, \
                     which the wildcard{wildcard} brings into the same content model"
                );
                faults.forgivable(leaf.origin, CODE, message);
            }
        }
    }
}

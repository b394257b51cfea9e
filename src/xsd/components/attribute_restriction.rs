//! Whether a type's attributes restrict those of its base (Structures §3.4.6.3).

use hashbrown::HashMap;

use super::Compiler;
use super::attribute_sets::Attributes;
use crate::error::quote;
use crate::pull::NameId;
use crate::schema::{AttributeDecl, AttributeUse, Derivations, Origin, Process, Wildcard};
use crate::xsd::wildcards::{admits, is_subset};
use crate::xsd::wording::place;
use crate::xsd::{describe_type, show};

impl Compiler<'_> {
    pub(super) fn check_attribute_restriction(
        &mut self,
        derived: &Attributes,
        base: &Attributes,
        origin: Origin,
    ) {
        if derived.is_damaged || base.is_damaged {
            return;
        }
        let mut unmatched: HashMap<NameId, &AttributeUse> =
            base.uses.iter().map(|usage| (self.name_of(usage), usage)).collect();
        for usage in &derived.uses {
            let name = self.name_of(usage);
            let breach = match unmatched.remove(&name) {
                Some(inherited) => self.breach_of_use(usage, inherited),
                None if let Some(any) =
                    base.wildcard.as_ref().filter(|any| self.matches_attribute(any, name)) =>
                {
                    self.breach_of_wildcard(usage, any)
                }
                None => Some((
                    "derivation-ok-restriction.2.2",
                    "is not allowed by the base, and a restriction cannot add it".into(),
                )),
            };
            if let Some((code, breach)) = breach {
                self.faults.forgivable(
                    usage.origin,
                    code,
                    format!("the attribute {} {breach}", show(self.model, name)),
                );
            }
        }
        for usage in base.uses.iter().filter(|usage| usage.is_required) {
            if unmatched.contains_key(&self.name_of(usage)) {
                let name = show(self.model, self.name_of(usage));
                let message =
                    format!("the attribute {name} is required in the base, so a restriction must keep it");
                self.faults.forgivable(origin, "derivation-ok-restriction.3", message);
            }
        }
        let Some(own) = &derived.wildcard else { return };
        let (code, breach) = match &base.wildcard {
            None => ("derivation-ok-restriction.4.1", "has none in the base to restrict"),
            Some(theirs) if !is_subset(&self.model.names, own, theirs) => {
                ("derivation-ok-restriction.4.2", "allows names that the one in the base does not")
            }
            Some(theirs) if own.process < theirs.process => {
                ("derivation-ok-restriction.4.3", "has a weaker processContents than the one in the base")
            }
            Some(_) => return,
        };
        self.faults.forgivable(origin, code, format!("the attribute wildcard of this restriction {breach}"));
    }

    fn matches_attribute(&self, wildcard: &Wildcard, name: NameId) -> bool {
        admits(&self.model.names, wildcard, name)
            && !(wildcard.not_defined && self.model.global_attributes.contains_key(&name))
    }

    /// In XSD 1.1 a wildcard stands for the global declaration that it would apply (§3.4.6.4).
    fn breach_of_wildcard(
        &mut self,
        usage: &AttributeUse,
        wildcard: &Wildcard,
    ) -> Option<(&'static str, String)> {
        if self.is_1_0() || wildcard.process == Process::Skip {
            return None;
        }
        let declaration = *self.model.global_attributes.get(&self.name_of(usage))?;
        let AttributeDecl { ref value, is_inheritable, origin, .. } = self.model[declaration];
        let global =
            AttributeUse { declaration, is_required: false, value: value.clone(), is_inheritable, origin };
        let (_, breach) = self.breach_of_use(usage, &global)?;
        let place = place(self.model, origin);
        Some((
            "derivation-ok-restriction.3",
            format!("{breach}: the base's wildcard applies the declaration from {place}"),
        ))
    }

    /// How `usage` fails to restrict `inherited`, as the end of a sentence about the attribute.
    fn breach_of_use(
        &mut self,
        usage: &AttributeUse,
        inherited: &AttributeUse,
    ) -> Option<(&'static str, String)> {
        if usage.origin == inherited.origin {
            return None;
        }
        let (own, theirs) =
            (self.model[usage.declaration].type_id, self.model[inherited.declaration].type_id);
        if inherited.is_required && !usage.is_required {
            return Some((
                "derivation-ok-restriction.2.1.1",
                "is required in the base, so it must stay required".into(),
            ));
        }
        if usage.is_inheritable != inherited.is_inheritable {
            return Some((
                "derivation-ok-restriction.3",
                "must be inheritable exactly if it is in the base".into(),
            ));
        }
        if self.faults.is_damaged(own) || self.faults.is_damaged(theirs) {
            return None;
        }
        if !self.model.derives(own, theirs, Derivations::NONE) {
            let (own, theirs) = (describe_type(self.model, own), describe_type(self.model, theirs));
            return Some((
                "derivation-ok-restriction.2.1.2",
                format!("has {own} as its type, which is not derived from the base's {theirs}"),
            ));
        }
        let fixed = inherited.value.as_deref().filter(|value| value.is_fixed)?;
        (!self.keeps_fixed(usage.value.as_deref(), own, fixed, theirs)).then(|| {
            (
                "derivation-ok-restriction.2.1.3",
                format!("is fixed to {} in the base, and must stay so", quote(&fixed.text)),
            )
        })
    }
}

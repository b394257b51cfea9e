//! The attributes of a start tag (Structures §3.2.4, §3.4.4.2, §3.5.4).

use super::frame::Flags;
use super::values::Fixed;
use super::wording::wrong_namespace;
use super::{Structure, Verdict};
use crate::error::{Error, nearest, one_of};
use crate::pull::{Attribute, Attributes, Mode, Name, NameCode, NameId, OwnedAttribute, PullProvider};
use crate::schema::{AttributeDecl, Derivations, Process, TypeId, TypePlan, ValueConstraint};
use crate::value::{Builtin, XsdVersion};

/// For so many unknown attributes of one tag, what was meant is sought among so many absent ones.
const MOST_GUESSES: usize = 100;
const MOST_CANDIDATES: usize = 1000;

impl<'s> Structure<'s> {
    /// Accepts attributes that are all declared and plainly valid. Reports nothing.
    #[inline(never)]
    pub(super) fn accept_plain_attributes(&mut self, provider: &impl PullProvider) -> bool {
        let Some(count) = self.quick_attributes.as_ref().filter(|_| !self.flags.has(Flags::BUSY_AT_START))
        else {
            return false;
        };
        let (plan, attributes) = (self.checker().plan, provider.attributes());
        self.verdicts.clear();
        let (mut likely, mut expected, mut has_references) = (0, 0, false);
        for Attribute { name, value } in attributes {
            let Some((index, usage)) = plan.find_attribute(self.model.names.code(name).id, likely) else {
                return false;
            };
            let datatype = &*usage.datatype;
            if !usage.is_plainly_valid(value) {
                return false;
            }
            likely = index + 1;
            expected += usize::from(usage.is_expected);
            has_references |= datatype.has_references();
            self.verdicts.push(Verdict::Valid(usage.type_id, datatype));
        }
        count.add(1);
        self.flags.set(Flags::REFERENCES.when(has_references));
        expected == plan.expected_attributes.len() || self.add_defaults(plan, &attributes)
    }

    /// Adds the defaults of absent attributes, unless a required one is absent too.
    #[inline(never)]
    fn add_defaults(&mut self, plan: &'s TypePlan, attributes: &Attributes<'_>) -> bool {
        self.mark_present(plan, attributes);
        let absent = || {
            plan.expected_attributes
                .iter()
                .filter(|&&index| !self.spare_marks[index])
                .map(|&index| &plan.attributes[index])
        };
        if absent().any(|usage| usage.usage.is_required) {
            return false;
        }
        for usage in absent() {
            self.defaults.extend(usage.default.as_deref());
            self.verdicts.push(Verdict::Valid(usage.type_id, &usage.datatype));
            self.flags.set(Flags::REFERENCES.when(usage.datatype.has_references()));
        }
        true
    }

    /// At a start, the `written` attributes with the defaults after them.
    #[inline(always)]
    pub fn with_defaults<'a>(&'a self, written: Attributes<'a>) -> Attributes<'a> {
        if self.defaults.is_empty() {
            return written;
        }
        let written = if written.defaults.is_empty() { written } else { self.restated.view() };
        Attributes { defaults: &self.defaults, ..written }
    }

    fn mark_present(&mut self, plan: &TypePlan, attributes: &Attributes<'_>) {
        if !attributes.defaults.is_empty() {
            self.restated = attributes.iter().collect();
        }
        self.spare_marks.clear();
        if plan.attributes.is_empty() {
            return;
        }
        self.spare_marks.resize(plan.attributes.len(), false);
        let mut likely = 0;
        for attribute in attributes.iter() {
            if let Some((index, _)) = plan.find_attribute(self.model.names.code(attribute.name).id, likely) {
                (self.spare_marks[index], likely) = (true, index + 1);
            }
        }
    }

    pub(super) fn check_attributes(
        &mut self,
        element: &Name,
        provider: &impl PullProvider,
    ) -> Result<(), Error> {
        let (plan, attributes, model) = (self.checker().plan, provider.attributes(), self.model);
        self.verdicts.clear();
        self.mark_present(plan, &attributes);
        let (mut wild_ids, mut invalid) = (0, 0);
        for attribute in attributes {
            let code = model.names.code(attribute.name);
            let verdict = if let Some((_, usage)) = plan.find_attribute(code.id, 0) {
                self.bequeath(attribute, usage.usage.is_inheritable);
                self.check_attribute(
                    attribute,
                    &model[usage.usage.declaration],
                    usage.usage.value.as_deref(),
                    provider,
                )?
            } else if code.id.is_xsi() && model.dialect.knows_xsi {
                self.check_xsi_attribute(attribute, code.id, provider)?
            } else {
                let verdict =
                    self.check_by_wildcard(element, attribute, code, invalid < MOST_GUESSES, provider)?;
                invalid += usize::from(matches!(verdict, Verdict::Invalid));
                wild_ids += usize::from(
                    matches!(verdict, Verdict::Valid(_, datatype) if datatype.nearest_builtin() == Builtin::Id),
                );
                verdict
            };
            self.note(verdict);
        }
        for &index in &plan.expected_attributes {
            let usage = &plan.attributes[index];
            match &usage.default {
                _ if self.spare_marks[index] => {}
                Some(default) if !usage.usage.is_required => {
                    self.defaults.push(default);
                    self.note(Verdict::Valid(usage.type_id, &usage.datatype));
                    self.bequeath(
                        Attribute { name: &default.name, value: &default.value },
                        usage.usage.is_inheritable,
                    );
                }
                _ => {
                    let missing = self.attribute_name(usage.name, provider.namespaces());
                    let place = match model.names.uri(model.names.namespace_of(usage.name)) {
                        uri if uri.is_empty() || missing.contains(':') => String::new(),
                        uri => format!(" (in {uri})"),
                    };
                    let message = format!("{element} lacks the required attribute {missing}{place}");
                    self.report(
                        model.dialect.missing_attribute,
                        message,
                        provider.location(),
                        usage.usage.origin,
                    );
                    self.show_help(&model[usage.usage.declaration]);
                }
            }
        }
        // XSD 1.0 Structures §3.4.4, clause 5.
        if wild_ids > 0 && model.version == XsdVersion::V1_0 {
            let declares_id =
                plan.attributes.iter().any(|usage| usage.datatype.nearest_builtin() == Builtin::Id);
            if wild_ids > 1 || declares_id {
                let message = format!("{element} can have only one attribute of the type ID in XSD 1.0");
                self.report("cvc-complex-type.5", message, provider.location(), self.type_origin(self.open));
            }
        }
        Ok(())
    }

    fn note(&mut self, verdict: Verdict<'s>) {
        self.flags.set(
            Flags::REFERENCES
                .when(matches!(verdict, Verdict::Valid(_, datatype) if datatype.has_references())),
        );
        self.verdicts.push(verdict);
    }

    /// Gives the last violation an attribute's help in the place of its element's.
    fn show_help(&mut self, declaration: &AttributeDecl) {
        if let Some((violation, help)) = self.found.last_mut().zip(declaration.help.clone()) {
            violation.help = Some(help);
        }
    }

    /// Keeps an inheritable attribute for the type alternatives of descendants.
    fn bequeath(&mut self, attribute: Attribute<'_>, is_inheritable: bool) {
        if !is_inheritable || !self.has_alternatives {
            return;
        }
        if !self.frames[self.open].checker.flags.has(Flags::BEQUEATHS) {
            self.frames[self.open].checker.flags.set(Flags::BEQUEATHS);
            self.extra(self.open).inherited_before = self.inherited.len();
        }
        self.inherited
            .push(OwnedAttribute { name: attribute.name.clone(), value: attribute.value.to_owned() });
    }

    fn check_attribute(
        &mut self,
        Attribute { name, value }: Attribute<'_>,
        declaration: &'s AttributeDecl,
        constraint: Option<&ValueConstraint>,
        provider: &impl PullProvider,
    ) -> Result<Verdict<'s>, Error> {
        let Some(datatype) = self.model.datatype(declaration.type_id) else { return Ok(Verdict::Unassessed) };
        let fixed = constraint.filter(|constraint| constraint.is_fixed).map(|constraint| Fixed {
            constraint,
            datatype,
            code: "cvc-au",
        });
        let subject = |_: &Self| format!("the attribute {name}");
        if self.check_value(datatype, value, fixed, subject, declaration.origin, provider)? {
            return Ok(Verdict::Valid(declaration.type_id, datatype));
        }
        self.show_help(declaration);
        self.flags.set(Flags::REFERENCES.when(datatype.has_references()));
        Ok(Verdict::Invalid)
    }

    /// Structures §3.2.7. `xsi:type` has been resolved already, and the hints hold URIs.
    fn check_xsi_attribute(
        &mut self,
        Attribute { name, value }: Attribute<'_>,
        id: NameId,
        provider: &impl PullProvider,
    ) -> Result<Verdict<'s>, Error> {
        let type_id = TypeId::from(match id {
            NameId::XSI_TYPE => Builtin::QName,
            NameId::XSI_NIL => Builtin::Boolean,
            _ => Builtin::AnySimpleType,
        });
        let Some(datatype) = self.model.datatype(type_id) else { return Ok(Verdict::Unassessed) };
        let uri = self.model.datatype(Builtin::AnyUri.into()).unwrap_or(datatype);
        let mut check = |datatype, text| {
            self.check_value(datatype, text, None, |_| name.to_string(), self.origin(), provider)
        };
        let mut is_valid = true;
        match name.local() {
            "nil" => is_valid = check(datatype, value)?,
            "noNamespaceSchemaLocation" => is_valid = check(uri, value)?,
            "schemaLocation" => {
                for word in value.split_ascii_whitespace() {
                    is_valid = is_valid && check(uri, word)?;
                }
            }
            _ => {}
        }
        Ok(if is_valid { Verdict::Valid(type_id, datatype) } else { Verdict::Invalid })
    }

    fn check_by_wildcard(
        &mut self,
        element: &Name,
        attribute: Attribute<'_>,
        code: NameCode,
        may_guess: bool,
        provider: &impl PullProvider,
    ) -> Result<Verdict<'s>, Error> {
        let model = self.model;
        let global = model.global_attributes.get(&code.id).map(|&id| &model[id]);
        let wildcard = self.checker().plan.attribute_wildcard.as_deref();
        let Some(wildcard) =
            wildcard.filter(|wildcard| wildcard.allows(code) && !(wildcard.not_defined && global.is_some()))
        else {
            self.report_unknown_attribute(element, attribute.name, may_guess, provider);
            return Ok(Verdict::Invalid);
        };
        match (wildcard.process, global) {
            (Process::Skip, _) | (Process::Lax, None) => Ok(Verdict::Unassessed),
            (_, Some(declaration)) => {
                self.bequeath(attribute, declaration.is_inheritable);
                if self
                    .locally_declared_attribute(code.id)
                    .is_some_and(|local| !model.derives(declaration.type_id, local, Derivations::NONE))
                {
                    let message = format!(
                        "the attribute {} has a type that is not derived from the one that a base of {element}'s type gives it",
                        attribute.name
                    );
                    self.report("cvc-complex-type.5", message, provider.location(), declaration.origin);
                }
                self.check_attribute(attribute, declaration, declaration.value.as_deref(), provider)
            }
            (Process::Strict, None) => {
                let message = format!(
                    "the schema does not declare the attribute {}, and {element} allows only declared ones",
                    attribute.name
                );
                self.report(model.dialect.unknown_attribute, message, provider.location(), wildcard.origin);
                Ok(Verdict::Invalid)
            }
        }
    }

    /// XSD 1.1 Structures §3.4.4.1.
    fn locally_declared_attribute(&self, name: NameId) -> Option<TypeId> {
        let own = self.type_id().filter(|_| self.model.version == XsdVersion::V1_1);
        let lineage = std::iter::successors(own, |&id| Some(self.model[id].base))
            .take_while(|&id| id != TypeId::ANY_TYPE);
        lineage
            .skip(1)
            .find_map(|id| self.model.type_plan(id).find_attribute(name, 0))
            .map(|(_, usage)| usage.type_id)
    }

    /// An attribute that was probably meant to be an absent one stands in for it, so that the
    /// mistake is reported once.
    #[cold]
    fn report_unknown_attribute(
        &mut self,
        element: &Name,
        name: &Name,
        may_guess: bool,
        provider: &impl PullProvider,
    ) {
        let (plan, names) = (self.checker().plan, &self.model.names);
        let most = if may_guess { MOST_CANDIDATES } else { 0 };
        let absent =
            || plan.attributes.iter().enumerate().filter(|&(index, _)| !self.spare_marks[index]).take(most);
        let locals = || absent().map(|(_, usage)| names.local(usage.name));
        let local = locals().find(|&local| local == name.local()).or_else(|| nearest(name.local(), locals()));
        let meant = absent().find(|(_, usage)| Some(names.local(usage.name)) == local);
        let written = |id| self.attribute_name(id, provider.namespaces());
        let message = match meant {
            Some((_, usage)) if names.local(usage.name) == name.local() => {
                format!("the attribute {}", wrong_namespace(name, names.uri(names.namespace_of(usage.name))))
            }
            Some((_, usage)) => {
                format!("{element} has no attribute {name}; did you mean {}?", written(usage.name))
            }
            None => {
                let wildcard =
                    plan.attribute_wildcard.as_ref().map(|wildcard| self.describe(wildcard, "one"));
                match one_of(plan.attributes.iter().map(|usage| written(usage.name)).chain(wildcard)) {
                    list if list.is_empty() => {
                        format!("the attribute {name} is not allowed: {element} has no attributes")
                    }
                    list => format!("the attribute {name} is not allowed on {element}; it may have {list}"),
                }
            }
        };
        if let Some((index, _)) = meant {
            self.spare_marks[index] = true;
        }
        let is_simple = self.type_id().is_some_and(|id| self.model[id].simple().is_some());
        let code = if is_simple && self.model.dialect.knows_xsi {
            "cvc-type.3.1.1"
        } else {
            self.model.dialect.unknown_attribute
        };
        self.report(code, message, provider.location(), self.type_origin(self.open));
    }

    /// Checks an attribute that stands outside any element against its global declaration.
    #[cold]
    pub(super) fn check_free_attribute(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let (model, mode) = (self.model, &provider.config().mode);
        let Some((name, value)) = provider.name().zip(provider.text()).filter(|_| *mode != Mode::Skip) else {
            return Ok(());
        };
        match model.global_attributes.get(&model.names.code(name).id).map(|&id| &model[id]) {
            Some(declaration) => {
                self.check_attribute(
                    Attribute { name, value },
                    declaration,
                    declaration.value.as_deref(),
                    provider,
                )?;
            }
            None if *mode == Mode::Lax => {}
            None => {
                let message = format!("the schema has no global declaration of the attribute {name}");
                self.report("cvc-attribute.1", message, provider.location(), self.origin());
            }
        }
        Ok(())
    }
}

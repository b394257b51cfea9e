//! Checks the attributes of a start tag (Structures §3.2.4, §3.4.4.2, §3.5.4).

use super::Structure;
use super::element::Flags;
use super::findings::AttributeOutcome;
use super::frames::Frames;
use super::suggestions::{Scope, Suggestions};
use super::tester::Fixed;
use super::wording::{NameWriter, wrong_namespace};
use crate::error::{Error, join};
use crate::pull::{Attribute, Mode, Name, NameCode, NameId, NamespaceBinding, PullProvider};
use crate::schema::{AttributeDecl, Derivations, Model, NameUse, Process, TypeId, TypePlan, ValueConstraint};
use crate::value::{Builtin, XsdVersion};

/// For so many unknown attributes of one tag, what was meant is sought.
const MOST_GUESSES: usize = 100;

impl<'s> Structure<'s> {
    /// Goes on after those attributes that have been accepted as plain under the same type.
    pub(super) fn check_attributes(
        &mut self,
        element: &Name,
        provider: &impl PullProvider,
    ) -> Result<(), Error> {
        let (plan, attributes, model) = (self.frames.current().plan, provider.attributes(), self.model);
        if plan.expected_attributes.is_empty() {
            self.attributes.forget_present();
        } else {
            self.attributes.mark_present(model, plan, &attributes);
        }
        let accepted = self.attributes.outcomes().len();
        let has_references = self.attributes.outcomes().iter().any(AttributeOutcome::has_references);
        self.frames.add_current_flags(Flags::REFERENCES.when(has_references));
        let (mut wild_ids, mut invalid, mut likely) = (0, 0, accepted);
        for attribute in (accepted..attributes.len()).filter_map(|index| attributes.get(index)) {
            let code = model.names.code(attribute.name);
            let outcome = if let Some((index, usage)) = plan.find_attribute(code.id, likely) {
                likely = index + 1;
                self.keep_inheritable(attribute, usage.usage.is_inheritable);
                self.check_attribute(
                    attribute,
                    &model[usage.usage.declaration],
                    usage.usage.value.as_deref(),
                    provider,
                )?
            } else if code.id.is_xsi() && model.dialect.knows_xsi {
                self.check_xsi_attribute(attribute, code.id, provider)?
            } else {
                let outcome =
                    self.check_by_wildcard(element, attribute, code, invalid < MOST_GUESSES, provider)?;
                invalid += usize::from(matches!(outcome, AttributeOutcome::Invalid));
                wild_ids += usize::from(
                    matches!(outcome, AttributeOutcome::Valid(_, datatype) if datatype.nearest_builtin() == Builtin::Id),
                );
                outcome
            };
            self.attributes.note(&mut self.frames, outcome);
        }
        for &index in &plan.expected_attributes {
            let usage = &plan.attributes[index];
            match &usage.default {
                _ if self.attributes.is_present(index) => {}
                Some(default) if !usage.usage.is_required => {
                    self.attributes.add_default(default);
                    self.attributes
                        .note(&mut self.frames, AttributeOutcome::Valid(usage.type_id, &usage.datatype));
                    self.keep_inheritable(
                        Attribute { name: &default.name, value: &default.value },
                        usage.usage.is_inheritable,
                    );
                }
                _ => {
                    let word = || {
                        let missing =
                            NameWriter::for_attributes(model, provider.namespaces()).text(usage.name);
                        let place = match model.names.uri(model.names.namespace_of(usage.name)) {
                            uri if uri.is_empty() || missing.contains(':') => String::new(),
                            uri => format!(" (in {uri})"),
                        };
                        join([element.qualified(), " lacks the required attribute ", &missing, &place])
                    };
                    self.reporter.report_with(
                        &self.frames,
                        model.dialect.missing_attribute,
                        word,
                        provider.location(),
                        usage.usage.origin,
                    );
                    self.reporter.show_help(&model[usage.usage.declaration]);
                }
            }
        }
        // XSD 1.0 Structures §3.4.4, clause 5.
        if wild_ids > 0 && model.version == XsdVersion::V1_0 {
            let declares_id =
                plan.attributes.iter().any(|usage| usage.datatype.nearest_builtin() == Builtin::Id);
            if wild_ids > 1 || declares_id {
                let message = format!("{element} can have only one attribute of the type ID in XSD 1.0");
                self.reporter.report(
                    &self.frames,
                    "cvc-complex-type.5",
                    message,
                    provider.location(),
                    self.frames.type_origin(self.frames.open_depth()),
                );
            }
        }
        Ok(())
    }

    fn keep_inheritable(&mut self, attribute: Attribute<'_>, is_inheritable: bool) {
        if is_inheritable && self.templates.has_alternatives() {
            self.attributes.inherit(&mut self.frames, attribute);
        }
    }

    pub(super) fn check_attribute(
        &mut self,
        Attribute { name, value }: Attribute<'_>,
        declaration: &'s AttributeDecl,
        constraint: Option<&ValueConstraint>,
        provider: &impl PullProvider,
    ) -> Result<AttributeOutcome<'s>, Error> {
        let Some(datatype) = self.model.datatype(declaration.type_id) else {
            return Ok(AttributeOutcome::Unassessed);
        };
        let fixed = constraint.filter(|constraint| constraint.is_fixed).map(|constraint| Fixed {
            constraint,
            datatype,
            code: "cvc-au",
        });
        let subject = |_: &Frames<'s>| join(["the attribute ", name.qualified()]);
        if self.check_value(datatype, value, fixed, subject, declaration.origin, provider)? {
            return Ok(AttributeOutcome::Valid(declaration.type_id, datatype));
        }
        self.reporter.show_help(declaration);
        self.frames.add_current_flags(Flags::REFERENCES.when(datatype.has_references()));
        Ok(AttributeOutcome::Invalid)
    }

    /// Structures §3.2.7. `xsi:type` has been resolved already, and the hints hold URIs.
    fn check_xsi_attribute(
        &mut self,
        Attribute { name, value }: Attribute<'_>,
        id: NameId,
        provider: &impl PullProvider,
    ) -> Result<AttributeOutcome<'s>, Error> {
        let type_id = TypeId::from(match id {
            NameId::XSI_TYPE => Builtin::QName,
            NameId::XSI_NIL => Builtin::Boolean,
            _ => Builtin::AnySimpleType,
        });
        let Some(datatype) = self.model.datatype(type_id) else { return Ok(AttributeOutcome::Unassessed) };
        let uri = self.model.datatype(Builtin::AnyUri.into()).unwrap_or(datatype);
        let mut check = |datatype, text| {
            self.check_value(datatype, text, None, |_| name.to_string(), self.frames.origin(), provider)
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
        Ok(if is_valid { AttributeOutcome::Valid(type_id, datatype) } else { AttributeOutcome::Invalid })
    }

    fn check_by_wildcard(
        &mut self,
        element: &Name,
        attribute: Attribute<'_>,
        code: NameCode,
        may_guess: bool,
        provider: &impl PullProvider,
    ) -> Result<AttributeOutcome<'s>, Error> {
        let model = self.model;
        let global = model.global_attributes.get(&code.id).map(|&id| &model[id]);
        if let Some(declaration) = global.filter(|_| self.belongs_to_envelope(attribute.name, code)) {
            return self.check_attribute(attribute, declaration, None, provider);
        }
        let wildcard = self.frames.current().plan.attribute_wildcard.as_deref();
        let Some(wildcard) =
            wildcard.filter(|wildcard| wildcard.allows(code) && !(wildcard.not_defined && global.is_some()))
        else {
            self.report_unknown_attribute(element, attribute.name, may_guess, provider);
            return Ok(AttributeOutcome::Invalid);
        };
        if wildcard.process != Process::Skip && global.is_none() {
            self.require_offered(NameUse::Attribute, code, attribute.name.qualified(), provider)?;
        }
        match (wildcard.process, global) {
            (Process::Skip, _) | (Process::Lax, None) => Ok(AttributeOutcome::Unassessed),
            (_, Some(declaration)) => {
                self.keep_inheritable(attribute, declaration.is_inheritable);
                if self
                    .locally_declared_attribute(code.id)
                    .is_some_and(|local| !model.derives(declaration.type_id, local, Derivations::NONE))
                {
                    let message = format!(
                        "the attribute {} has a type that is not derived from the one that a base of {element}'s type gives it",
                        attribute.name
                    );
                    self.reporter.report(
                        &self.frames,
                        "cvc-complex-type.5",
                        message,
                        provider.location(),
                        declaration.origin,
                    );
                }
                self.check_attribute(attribute, declaration, declaration.value.as_deref(), provider)
            }
            (Process::Strict, None) => {
                let message = format!(
                    "the schema does not declare the attribute {}, and {element} allows only declared ones{}",
                    attribute.name,
                    model.unread_location(model.names.code(attribute.name).namespace)
                );
                self.reporter.report(
                    &self.frames,
                    model.dialect.unknown_attribute,
                    message,
                    provider.location(),
                    wildcard.origin,
                );
                Ok(AttributeOutcome::Invalid)
            }
        }
    }

    /// SOAP lets any header block have its attributes, and any child of the body have `encodingStyle`,
    /// whatever their types say (SOAP 1.1 §4.1.1, §4.2; SOAP 1.2 part 1 §5.1.1, §5.2.1).
    fn belongs_to_envelope(&self, name: &Name, code: NameCode) -> bool {
        self.model.envelopes.iter().filter(|envelope| envelope.namespace == code.namespace).any(|envelope| {
            self.parent_type() == Some(envelope.header)
                || (self.parent_type() == Some(envelope.body) && name.local() == "encodingStyle")
        })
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
        let (plan, model) = (self.frames.current().plan, self.model);
        let close = if may_guess {
            self.suggestions.close_to(Scope::Attributes(plan), model.names.local_part(name))
        } else {
            &[]
        };
        if !close.is_empty() && !self.attributes.knows_present() {
            self.attributes.mark_present(model, plan, &provider.attributes());
        }
        let meant = close.iter().copied().find(|close| !self.attributes.is_present(close.index as usize));
        if let Some(meant) = meant {
            self.attributes.take_as_present(meant.index as usize);
        }
        let is_simple = self.type_id().is_some_and(|id| self.model[id].simple().is_some());
        let code = if is_simple && self.model.dialect.knows_xsi {
            "cvc-type.3.1.1"
        } else {
            self.model.dialect.unknown_attribute
        };
        let word = || {
            word_unknown_attribute(
                model,
                &mut self.suggestions,
                plan,
                element,
                name,
                meant.map(|meant| meant.name),
                provider.namespaces(),
            )
        };
        self.reporter.report_with(
            &self.frames,
            code,
            word,
            provider.location(),
            self.frames.type_origin(self.frames.open_depth()),
        );
    }

    /// Checks an attribute that stands outside any element against its global declaration.
    #[cold]
    pub(super) fn check_free_attribute(&mut self, provider: &impl PullProvider) -> Result<(), Error> {
        let (model, mode) = (self.model, &provider.config().mode);
        let Some((name, value)) = provider.name().zip(provider.text()).filter(|_| *mode != Mode::Skip) else {
            return Ok(());
        };
        let code = model.names.code(name);
        let global = model.global_attributes.get(&code.id).map(|&id| &model[id]);
        if global.is_none() {
            self.require_offered(NameUse::Attribute, code, name.qualified(), provider)?;
        }
        match global {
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
                self.reporter.report(
                    &self.frames,
                    "cvc-attribute.1",
                    message,
                    provider.location(),
                    self.frames.origin(),
                );
            }
        }
        Ok(())
    }
}

/// `meant` is the absent attribute that `name` was probably meant to be.
fn word_unknown_attribute(
    model: &Model,
    suggestions: &mut Suggestions<'_>,
    plan: &TypePlan,
    element: &Name,
    name: &Name,
    meant: Option<NameId>,
    prefixes: &[NamespaceBinding],
) -> String {
    let (names, writer) = (&model.names, NameWriter::for_attributes(model, prefixes));
    match meant {
        Some(id) if names.local(id) == names.local_part(name) => {
            format!("the attribute {}", wrong_namespace(name, names.uri(names.namespace_of(id))))
        }
        Some(id) => format!("{element} has no attribute {name}; did you mean {}?", writer.text(id)),
        None => match suggestions.attributes_of(plan, prefixes) {
            "" => format!("the attribute {name} is not allowed: {element} has no attributes"),
            list => join([
                "the attribute ",
                name.qualified(),
                " is not allowed on ",
                element.qualified(),
                "; it may have ",
                list,
            ]),
        },
    }
}

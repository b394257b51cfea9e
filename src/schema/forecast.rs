//! The rules of a schema that make memory grow with the document.

use std::collections::BTreeMap;
use std::fmt;

use hashbrown::HashSet;

use super::extent::Extents;
use super::{Children, ConstraintId, ConstraintKind, Model, Origin, Particle, Process, Schema, Term, TypeId};
use crate::error::{Limits, Rule};
use crate::value::{Builtin, Datatype};
use crate::xpath::Projection;

/// A rule that keeps no more elements than this needs a few megabytes at most.
const BOUNDED: u64 = 50_000;

/// A rule that makes memory grow with the document. Displays as `file:line: what is kept`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryGrowth {
    rule: Option<Rule>,
    message: String,
    spills: bool,
}

impl MemoryGrowth {
    /// Where the schema states the rule, if it comes from a schema document.
    pub fn rule(&self) -> Option<&Rule> {
        self.rule.as_ref()
    }

    /// The rule and what it keeps, in plain words.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Whether what is kept goes to disk past [`Limit::Memory`](crate::Limit::Memory), as keys and
    /// IDs do. Otherwise going past that limit ends the validation.
    pub fn spills(&self) -> bool {
        self.spills
    }
}

impl fmt::Display for MemoryGrowth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.rule {
            Some(rule) => write!(f, "{rule}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl Schema {
    /// Each key, ID and assertion that makes memory grow with the document, in the order of the
    /// schema's lines. If there is none, valid documents of any length need the same memory, unless
    /// they bring IDs of their own through `xsi:type`.
    ///
    /// ```
    /// use xcheck_stream::Schema;
    ///
    /// let schema = Schema::from_text(
    ///     r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
    ///       <xs:element name="list"><xs:complexType>
    ///         <xs:sequence><xs:element name="n" type="xs:int" maxOccurs="unbounded"/></xs:sequence>
    ///         <xs:assert test="sum(n) = 100"/>
    ///         <xs:assert test="count(distinct-values(n)) = count(n)"/>
    ///       </xs:complexType></xs:element>
    ///     </xs:schema>"#,
    /// )?;
    /// let forecast = schema.memory_forecast();
    /// assert_eq!(forecast.len(), 1);
    /// assert_eq!(forecast[0].rule().map(|rule| rule.line()), Some(5));
    /// # Ok::<(), xcheck_stream::SchemaError>(())
    /// ```
    pub fn memory_forecast(&self) -> Vec<MemoryGrowth> {
        let model = &*self.0;
        let mut forecast = Forecast { model, extents: Extents::with_derived(model), found: BTreeMap::new() };
        forecast.keys();
        forecast.lifted_keys();
        forecast.ids();
        forecast.assertions();
        let mut found: Vec<_> = forecast.found.into_values().collect();
        let of_rules = model.schematron.iter().flat_map(|schematron| schematron.growth(model));
        found.extend(of_rules.map(|(rule, message)| MemoryGrowth {
            rule: Some(rule),
            message,
            spills: false,
        }));
        found.sort_by_key(|growth| growth.rule.as_ref().map(|rule| (rule.file.clone(), rule.line)));
        found
    }
}

struct Forecast<'m> {
    model: &'m Model,
    extents: Extents<'m>,
    /// A rule that several declarations share is listed once.
    found: BTreeMap<(Origin, String), MemoryGrowth>,
}

impl Forecast<'_> {
    fn add(&mut self, origin: Origin, subject: String, kept: &str, spills: bool) {
        let growth = MemoryGrowth {
            rule: self.model.rule(origin),
            message: format!("{subject} keeps {kept}"),
            spills,
        };
        self.found.entry((origin, subject)).or_insert(growth);
    }

    fn keys(&mut self) {
        let model = self.model;
        let mut names = (*model.names).clone();
        for (element, &id) in
            model.elements.iter().flat_map(|element| element.constraints.iter().map(move |id| (element, id)))
        {
            let constraint = &model[id];
            let selected = constraint.selector.parse(false, &Limits::default(), &mut names);
            if selected.is_ok_and(|parsed| {
                self.extents.of_element(element, &Projection::of([&parsed.expr], false)) <= BOUNDED
            }) {
                continue;
            }
            let is_reference = matches!(constraint.kind, ConstraintKind::KeyRef(_));
            let which = if is_reference { " whose key has not come yet" } else { "" };
            let (selector, scope) = (constraint.selector.quoted(), names.local(element.name));
            let kept = format!("a value for each {selector}{which}, until the end of <{scope}>");
            self.add(constraint.origin, self.subject(id), &kept, true);
        }
    }

    /// A keyref keeps the keys of all the scopes inside its own (Structures §3.11.5).
    fn lifted_keys(&mut self) {
        let model = self.model;
        let mut scopes = vec![Vec::new(); model.constraints.len()];
        for element in &model.elements {
            element.constraints.iter().for_each(|id| scopes[id.0 as usize].push(element.name));
        }
        for element in &model.elements {
            for &id in &element.constraints {
                let ConstraintKind::KeyRef(key) = model[id].kind else { continue };
                if self.extents.of_element(element, &Projection::descendants(&scopes[key.0 as usize]))
                    > BOUNDED
                {
                    let (selector, scope) = (model[key].selector.quoted(), model.names.local(element.name));
                    let kept = format!("a value for each {selector}, until the end of <{scope}>");
                    self.add(model[key].origin, self.subject(key), &kept, true);
                }
            }
        }
    }

    fn subject(&self, id: ConstraintId) -> String {
        let kind = match self.model[id].kind {
            ConstraintKind::Unique => "the unique constraint",
            ConstraintKind::Key => "the key",
            ConstraintKind::KeyRef(_) => "the key reference",
        };
        format!("{kind} {}", self.model.names.local(self.model[id].name))
    }

    fn ids(&mut self) {
        let model = self.model;
        let complex_types = || model.types.iter().skip(1).filter_map(|definition| definition.complex());
        let used =
            complex_types().flat_map(|complex| &complex.attributes).map(|attribute| attribute.declaration);
        let mut wildcards = complex_types().filter_map(|complex| complex.attribute_wildcard.as_ref());
        let elements = model.elements.iter().flat_map(|element| {
            let types = element.alternatives.iter().map(|alternative| alternative.type_id);
            types.chain([element.type_id]).map(|id| ("element", element.name, id, element.origin))
        });
        let admits_globals = wildcards.any(|wildcard| wildcard.process != Process::Skip)
            || elements.clone().any(|(_, _, id, _)| id == TypeId::ANY_TYPE)
            || complex_types().any(|complex| admits_undeclared(&complex.children));
        let globals = model.global_attributes.values().copied().filter(|_| admits_globals);
        let attributes =
            used.chain(globals).map(|id| ("attribute", model[id].name, model[id].type_id, model[id].origin));
        // A DTD repeats an attribute for every element that has it.
        let mut listed = HashSet::new();
        for (kind, name, id, origin) in attributes.chain(elements) {
            if model.dialect.is_dtd && !listed.insert((name, id)) {
                continue;
            }
            let kept = match model.datatype(id) {
                Some(datatype) if holds(datatype, Builtin::Id) => "every ID",
                Some(datatype) if holds(datatype, Builtin::IdRef) => {
                    "every reference whose ID has not come yet"
                }
                _ => continue,
            };
            let kept = format!("{kept}, until the end of the document");
            self.add(origin, format!("the {kind} {}", model.names.local(name)), &kept, true);
        }
    }

    fn assertions(&mut self) {
        let model = self.model;
        for id in (0..model.types.len() as u32).map(TypeId) {
            let Some(plan) = model.plan(id, true) else { continue };
            let whole: Vec<_> =
                plan.late.iter().map(|check| (check.assertion, model.projection(id, [check]))).collect();
            let whole = whole.iter().map(|(assertion, projection)| (assertion, projection, "its element"));
            let folded = plan
                .folds
                .iter()
                .map(|(assertion, fold)| (assertion, &fold.projection, "the child that holds them"));
            for (&assertion, projection, scope) in whole.chain(folded) {
                if self.extents.of(id, projection) > BOUNDED {
                    let test = &model[assertion].test;
                    let kept = format!("{}, until the end of {scope}", projection.describe(&model.names));
                    self.add(test.origin, format!("the assertion {}", test.quoted()), &kept, false);
                }
            }
        }
    }
}

/// Whether a child can be assessed laxly, with whatever global attributes it has.
fn admits_undeclared(children: &Children) -> bool {
    let Children::Model { particle, open } = children else { return false };
    let mut pending: Vec<&Particle> = vec![particle];
    while let Some(particle) = pending.pop() {
        match &particle.term {
            Term::Wildcard(wildcard) if wildcard.process == Process::Lax => return true,
            Term::Group(group) => pending.extend(&group.particles),
            _ => {}
        }
    }
    open.as_ref().is_some_and(|open| open.wildcard.process == Process::Lax)
}

/// Whether values of `datatype` can be, or contain, values of `builtin`.
fn holds(datatype: &Datatype, builtin: Builtin) -> bool {
    datatype.has_references()
        && (datatype.nearest_builtin().derives_from(builtin)
            || datatype.item().into_iter().chain(datatype.members()).any(|part| holds(part, builtin)))
}

//! The Schematron assertions that make memory grow with the document.

use hashbrown::HashSet;

use super::{RuleSet, Schematron};
use crate::error::{Rule, quote};
use crate::pull::{NameId, NameTable};
use crate::schema::{Model, TypeId};
use crate::xpath::{Growth, Outline, Reach};

/// What a model's content models say, by name, whichever element they belong to.
struct Grammar<'m> {
    model: &'m Model,
    /// Those of the rules, in which questions are put.
    names: &'m NameTable,
    children: HashSet<NameId>,
    repeating: HashSet<NameId>,
    late: HashSet<NameId>,
    /// Those that repeat, and may be children of a root.
    records: HashSet<NameId>,
    /// What the rules call the root, by their own numbers.
    roots: HashSet<NameId>,
}

impl<'m> Grammar<'m> {
    fn new(model: &'m Model, schematron: &'m Schematron) -> Self {
        let mut roots = HashSet::new();
        for plan in schematron.sets.iter().filter_map(|set| schematron.plan(set)) {
            let checks = plan.rules.iter().flatten().flat_map(|rule| &rule.checks);
            roots.extend(checks.flat_map(|check| plan.routes.root_names(&check.needs.reach)));
        }
        let (children, repeating, late, records) = Default::default();
        let mut grammar = Self { model, names: &schematron.names, children, repeating, late, records, roots };
        let types = (0..model.types.len() as u32).map(|id| model.type_plan(TypeId(id)));
        for automaton in types.filter_map(|plan| plan.automaton.as_ref()) {
            let repeats = |position: u32| {
                automaton
                    .leaf(position)
                    .is_some_and(|leaf| leaf.particle.max > 1 || leaf.is_in_repeated_group)
            };
            let first_repeat = (0..automaton.leaves.len() as u32).find(|&position| repeats(position));
            for name in automaton.names() {
                grammar.children.insert(name);
                if automaton.elements_named(name).iter().any(|candidate| repeats(candidate.position)) {
                    grammar.repeating.insert(name);
                }
                if first_repeat.is_some_and(|position| !automaton.is_past(position, name)) {
                    grammar.late.insert(name);
                }
            }
        }
        let roots = model.global_elements.iter().filter(|(name, _)| !grammar.children.contains(*name));
        let automata = roots.filter_map(|(_, &root)| model.type_plan(model[root].type_id).automaton.as_ref());
        let records =
            automata.flat_map(|automaton| automaton.names()).filter(|name| grammar.repeating.contains(name));
        Self { records: records.collect(), ..grammar }
    }

    /// The model's number for a name, if it declares such an element.
    fn declared(&self, name: NameId) -> Option<NameId> {
        let own =
            self.model.names.find(self.names.uri(self.names.namespace_of(name)), self.names.local(name)).id;
        (self.children.contains(&own) || self.model.global_elements.contains_key(&own)).then_some(own)
    }
}

impl Outline for Grammar<'_> {
    fn is_root(&self, name: NameId) -> bool {
        self.roots.contains(&name) || self.declared(name).is_some_and(|name| !self.children.contains(&name))
    }

    fn is_record(&self, name: NameId) -> bool {
        self.declared(name).is_some_and(|name| self.records.contains(&name))
    }

    fn repeats(&self, name: NameId) -> Option<bool> {
        self.declared(name).map(|name| self.repeating.contains(&name))
    }

    fn may_come_late(&self, name: NameId) -> bool {
        self.declared(name).is_none_or(|name| self.late.contains(&name))
    }
}

impl Schematron {
    /// For each assertion that makes memory grow: its place, its name and what it keeps.
    pub(in crate::schema) fn growth(&self, model: &Model) -> Vec<(Rule, String)> {
        let grammar = Grammar::new(model, self);
        self.sets.iter().flat_map(|set| self.growth_of(set, &grammar)).collect()
    }

    fn growth_of(&self, set: &RuleSet, grammar: &Grammar) -> Vec<(Rule, String)> {
        let Some(plan) = self.plan(set) else { return Vec::new() };
        let growth = Growth { routes: &plan.routes, outline: grammar, names: &self.names };
        let (waits, mut found) = (|reach: &Reach| growth.waits(reach), Vec::new());
        for (rule, rule_plan) in set.rules.iter().zip(&plan.rules) {
            let Some(rule_plan) = rule_plan else { continue };
            for (check, check_plan) in rule.checks.iter().zip(&rule_plan.checks) {
                let (statement, context, own) =
                    (&check.statement, &rule_plan.context.kept, &check_plan.needs.kept);
                let is_prompt = check_plan
                    .condition
                    .as_ref()
                    .is_some_and(|test| test.is_prompt(!statement.is_report, &waits));
                let waiting = || {
                    (waits(context) || (waits(own) && !is_prompt)).then(|| {
                        let context = quote(statement.context.context.trim());
                        format!("what it reads of each {context} until the document ends, since the rest may come last")
                    })
                };
                if let Some(kept) = growth.kept(own).or_else(|| growth.kept(context)).or_else(waiting) {
                    let kind = if statement.is_report { "report" } else { "assertion" };
                    let name = statement.labels.id.clone().unwrap_or_else(|| quote(statement.test.trim()));
                    found.push((statement.rule.clone(), format!("the {kind} {name} keeps {kept}")));
                }
            }
        }
        let patterns = set.patterns.iter().filter_map(|pattern| pattern.documents.as_ref());
        for (documents, reach) in patterns.zip(&plan.subordinate) {
            found.extend(
                growth.kept(reach).map(|kept| (documents.rule.clone(), format!("the pattern keeps {kept}"))),
            );
        }
        found
    }
}

//! What streaming needs to know of a rule set. It is worked out when a document first turns out to be
//! long, so that short ones do not pay for it.

use std::sync::Arc;

use super::{Code, RuleCheck, RuleSet};
use crate::error::Limits;
use crate::pull::NameTable;
use crate::xpath::{Compiler, Condition, Guard, Needs, Planner, Reach, Routes, RunningTotal};

pub(crate) struct StreamPlan {
    /// The set's own, with running totals in the place of aggregates.
    pub code: Code,
    pub routes: Routes,
    pub totals: Vec<RunningTotal>,
    /// Absent for rules on subordinate documents.
    pub rules: Vec<Option<RulePlan>>,
    /// What the patterns on subordinate documents read of the main one.
    pub subordinate: Vec<Reach>,
}

pub(crate) struct RulePlan {
    pub context: Needs,
    pub guard: Option<Guard>,
    pub checks: Vec<CheckPlan>,
}

pub(crate) struct CheckPlan {
    /// Of the test and the wording together.
    pub needs: Needs,
    pub wording: Reach,
    /// Of a test that reads outside its context node.
    pub condition: Option<Condition>,
}

impl StreamPlan {
    pub(super) fn new(set: &RuleSet, names: &NameTable, limits: &Limits) -> Option<Self> {
        let Code { program, contexts, queries } = &set.code;
        let mut names = names.clone();
        let mut compiler = Compiler::extending(program, &mut names, limits);
        let mut planner = Planner::new(program, &mut compiler);
        let is_main = |rule: usize| set.patterns[set.rules[rule].pattern].documents.is_none();

        let mut folded = queries.clone();
        for rule in (0..set.rules.len()).filter(|&rule| is_main(rule)) {
            planner.fold_context(&contexts[rule]);
            for check in &set.rules[rule].checks {
                check
                    .queries()
                    .for_each(|query| folded[query] = planner.fold(&queries[query], query == check.test));
            }
        }

        let both = |query: usize| [&queries[query], &folded[query]];
        let mut plan_rule = |rule: usize| {
            let context = &contexts[rule];
            let plan_check = |check: &RuleCheck| {
                let values: Vec<_> = check.wording().map(both).collect();
                let needs = planner.test_needs(context, both(check.test), &values);
                let condition = (!needs.reach.is_local).then(|| planner.condition(context, both(check.test)));
                CheckPlan { needs, wording: planner.wording_reach(context, &values), condition }
            };
            let checks = set.rules[rule].checks.iter().map(plan_check).collect();
            RulePlan { context: planner.context_needs(context), guard: planner.guard(context), checks }
        };
        let rules = (0..set.rules.len()).map(|rule| is_main(rule).then(|| plan_rule(rule))).collect();

        let subordinate = set.patterns.iter().filter_map(|pattern| {
            let documents = &queries[pattern.documents.as_ref()?.query];
            let checks = set.rules[pattern.rules.clone()].iter().flat_map(|rule| &rule.checks);
            let inner: Vec<_> = checks.flat_map(RuleCheck::queries).map(|query| &queries[query]).collect();
            Some(planner.subordinate_reach(documents, &contexts[pattern.rules.clone()], &inner))
        });
        let subordinate = subordinate.collect();
        let (routes, totals) = planner.finish();
        let program = Arc::new(compiler.finish(set.library.clone()).ok()?);
        Some(Self {
            code: Code { program, contexts: contexts.clone(), queries: folded },
            routes,
            totals,
            rules,
            subordinate,
        })
    }
}

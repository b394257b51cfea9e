//! The shortcut for long documents. In each *round*, the rules that later input cannot affect are
//! applied, the others become waiting tasks, and the nodes that nothing can reach any more are dropped.

use std::ops::Range;

use super::checker::{Checker, Progress, Task};
use crate::error::{Error, Limit};
use crate::pull::{Config, Count, Counter, NameId};
use crate::schema::StreamPlan;
use crate::validate::Structure;
use crate::xpath::{Document, Marks, NodeId, ROOT};

/// A document with a smaller tree has no round, and needs no plan.
const FIRST_ROUND: usize = 4 << 20;
/// The least and the most that the tree grows between rounds, unless it keeps more than that.
const LEAST_GROWTH: usize = 256 << 10;
const MOST_GROWTH: usize = 2 << 20;
/// What it grows for each waiting task, since each round looks at that again.
const GROWTH_PER_TASK: usize = 2 << 10;

pub(super) struct Stream {
    /// In document order.
    waiting: Vec<Task>,
    /// What the running totals took after the last round.
    totals_size: usize,
    /// The size at which the next round is due.
    pub next_size: usize,
    /// From [`Config::with_rule_rounds`].
    fixed_growth: Option<usize>,
    has_dropped: bool,
    dropped: Count,
}

impl Stream {
    pub fn new(config: &Config) -> Self {
        let first = config.rule_rounds.unwrap_or(FIRST_ROUND.min(config.limits.size(Limit::Memory) / 8));
        Self {
            waiting: Vec::new(),
            totals_size: 0,
            next_size: if config.streams_rules() { first } else { usize::MAX },
            fixed_growth: config.rule_rounds,
            has_dropped: false,
            dropped: config.count(Counter::DroppedRuleNodes),
        }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        size_of_val(&self.waiting[..]) + self.totals_size
    }

    /// What a round costs grows with the tree, so with a round for each record that is kept small.
    pub fn expect_short_rounds(&mut self) {
        if !self.has_dropped {
            self.next_size = self.next_size.min(LEAST_GROWTH);
        }
    }

    pub fn plan_next_round(&mut self, size: usize, memory: usize) {
        let growth = (self.waiting.len() * GROWTH_PER_TASK).clamp(LEAST_GROWTH, MOST_GROWTH).max(size);
        self.next_size = size + self.fixed_growth.unwrap_or(growth.min((memory - size) / 2));
    }

    pub fn take_waiting(&mut self) -> Vec<Task> {
        std::mem::take(&mut self.waiting)
    }

    pub fn waiting_in(&self, document: &Document, span: &Range<u64>) -> Option<Task> {
        let offset = |task: &Task| document.location(task.node).offset;
        let first = self.waiting.partition_point(|task| offset(task) < span.start);
        self.waiting.get(first).filter(|task| offset(task) < span.end).copied()
    }

    /// Applies what it can to the nodes from `first` on, and with `retries`, to those that wait.
    pub fn apply(
        &mut self,
        checker: &mut Checker,
        document: &Document,
        first: NodeId,
        structure: &Structure,
        retries: bool,
    ) -> Result<(), Error> {
        let names = &checker.schematron.names;
        let is_past = |depth, name: NameId| {
            structure.is_past(depth, names.uri(names.namespace_of(name)), names.local(name))
        };
        let earlier = if retries { self.take_waiting() } else { Vec::new() };
        let mut progress = Progress { is_past: &is_past, waiting: &mut self.waiting };
        checker.begin_round();
        earlier.into_iter().try_for_each(|task| checker.resume(document, task, Some(&mut progress)))?;
        (first..document.len()).try_for_each(|node| checker.visit(document, node, Some(&mut progress)))
    }

    pub fn drop_nodes(&mut self, checker: &mut Checker, document: &mut Document) {
        let (schematron, mut keeps) = (checker.schematron, vec![false; document.len()]);
        let plans: Option<Vec<_>> = schematron.sets.iter().map(|set| schematron.plan(set)).collect();
        let Some(plans) = plans else { return };
        for (set, plan) in plans.into_iter().enumerate() {
            let mut marks = self.mark(checker, document, set, plan);
            checker.advance_totals(document, set, &mut marks);
            keeps.iter_mut().zip(marks.finish()).for_each(|(keeps, is_needed)| *keeps |= is_needed);
        }
        // For each node and for the end, how many before it are kept.
        let mut moved = Vec::with_capacity(keeps.len() + 1);
        let kept = keeps.iter().fold(0, |kept, &keeps| {
            moved.push(kept);
            kept + usize::from(keeps)
        });
        moved.push(kept);
        self.dropped.add((keeps.len() - kept) as u64);
        checker.paths.retain(document, &keeps, &moved);
        self.totals_size = checker.move_totals(&moved);
        self.waiting.iter_mut().for_each(|task| task.node = moved[task.node]);
        document.retain(&keeps);
        self.has_dropped = true;
    }

    /// Marks what one rule set may still read: for its waiting tasks, and for the nodes to come.
    fn mark<'a>(
        &self,
        checker: &Checker,
        document: &'a Document,
        set: usize,
        plan: &'a StreamPlan,
    ) -> Marks<'a> {
        // For each rule, the nodes that may yet match it, and then those that wait for each of its checks.
        let mut nodes: Vec<Vec<Vec<NodeId>>> = vec![Vec::new(); plan.rules.len()];
        let mut add = |rule: usize, slot: usize, node| {
            let slots = &mut nodes[rule];
            slots.resize(slots.len().max(slot + 1), Vec::new());
            slots[slot].push(node);
        };
        for task in self.waiting.iter().filter(|task| task.set as usize == set) {
            match task.check {
                Some(check) => add(task.rule as usize, check as usize + 1, task.node),
                None => checker.rivals(document, *task).for_each(|rule| add(rule, 0, task.node)),
            }
        }
        let mut marks = Marks::new(document, &plan.routes);
        for (rule, slots) in plan.rules.iter().zip(&nodes) {
            let Some(rule) = rule else { continue };
            let needs = std::iter::once(&rule.context).chain(rule.checks.iter().map(|check| &check.needs));
            let slot = |slot: usize| slots.get(slot).map_or(&[][..], Vec::as_slice);
            for (index, needs) in needs.enumerate() {
                let mut own = if index > 0 { [slot(0), slot(index)].concat() } else { slot(0).to_vec() };
                own.sort_unstable();
                if !(own.is_empty() && needs.kept.is_local) {
                    marks.add(&needs.kept, &own, true);
                }
            }
        }
        plan.subordinate.iter().for_each(|reach| marks.add(reach, &[ROOT], false));
        marks
    }
}

//! Compiles a match pattern (XSLT 2.0 §5.5.3). A node matches if `root(.)//(pattern)` selects it.
//! Steps to children, attributes and descendants are tested from the node upwards; whatever else
//! comes before them is evaluated.

use std::sync::Arc;

use super::RuleQuery;
use super::query::Costly;
use crate::pull::NameId;
use crate::xpath::nodes::NodeKind;
use crate::xpath::rewrite::{Surroundings, inputs};
use crate::xpath::syntax::{Axis, Climb, Expr, InputSource, NameTest, NodeTest, Op, SetOperator};

/// Unions inside a path are multiplied out up to so many alternatives.
const MOST_EXPANDED: usize = 256;
/// Steps are tested by recursion, so those before the last so many are evaluated instead.
const MOST_STEPS: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct Pattern(pub(super) Arc<Alternatives>);

#[derive(Debug)]
pub(super) struct Alternatives {
    pub is_costly: Costly,
    /// The steps of each, from the last to the first.
    pub paths: Vec<Vec<Step>>,
    written: Expr,
}

#[derive(Debug)]
pub(super) enum Step {
    Root,
    Down(DownStep),
    /// One of the nodes that an expression selects from the root.
    Member(Selection),
}

#[derive(Debug)]
pub(super) struct DownStep {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Predicate>,
    /// An attribute without which a predicate is false.
    pub needs_attribute: Option<NameId>,
    /// The whole step, for when a predicate counts positions.
    pub from_parent: Option<Selection>,
}

#[derive(Debug)]
pub(super) struct Predicate {
    pub test: RuleQuery,
    pub uses_position: bool,
    pub may_be_number: bool,
}

/// An expression whose nodes are kept while it is asked about the same context node.
#[derive(Debug)]
pub(super) struct Selection {
    pub query: RuleQuery,
    /// `None` if it depends on the node that is being matched.
    pub slot: Option<usize>,
}

impl Pattern {
    /// `slots` counts the selections of all patterns.
    pub(super) fn new(written: Expr, slots: &mut usize) -> Self {
        let paths = expand(&written).into_iter().map(|steps| compile(steps, slots)).collect();
        Self(Arc::new(Alternatives { is_costly: Costly::default(), paths, written }))
    }

    /// As written.
    pub fn expr(&self) -> &Expr {
        &self.0.written
    }

    /// The kinds and names of the nodes that it can match. `None` stands for any.
    pub fn targets(&self) -> Vec<(Option<NodeKind>, Option<NameId>)> {
        let of_test = |axis, test: &NodeTest| match test {
            NodeTest::Named(kind, name) | NodeTest::Typed { kind, name, .. } => {
                (Some(*kind), if let NameTest::Exact(name) = name { Some(*name) } else { None })
            }
            NodeTest::Document(_) => (Some(NodeKind::Document), None),
            NodeTest::Any => ((axis == Axis::Attribute).then_some(NodeKind::Attribute), None),
        };
        let each = |path: &Vec<Step>| match path.first() {
            Some(Step::Root) => (Some(NodeKind::Document), None),
            Some(Step::Down(step)) => of_test(step.axis, &step.test),
            Some(Step::Member(selection)) => match last_step(selection.query.expr()).op {
                Op::Step(axis, ref test) => of_test(axis, test),
                _ => (None, None),
            },
            None => (None, None),
        };
        let mut targets = Vec::new();
        for target in self.0.paths.iter().map(each) {
            if !targets.contains(&target) {
                targets.push(target);
            }
        }
        targets
    }
}

fn last_step(expr: &Expr) -> &Expr {
    match (&expr.op, &expr.operands[..]) {
        (Op::Path, [.., last]) | (Op::Filter, [last, ..]) => last_step(last),
        _ => expr,
    }
}

/// The paths whose union is `expr`, each as its steps.
fn expand(expr: &Expr) -> Vec<Vec<Expr>> {
    let expanded = match (&expr.op, &expr.operands[..]) {
        (Op::Combine(operators), parts)
            if operators.iter().all(|operator| *operator == SetOperator::Union) =>
        {
            Some(parts.iter().flat_map(expand).collect())
        }
        (Op::Sequence, parts @ [_, ..]) => Some(parts.iter().flat_map(expand).collect()),
        (Op::Path, steps) => steps.iter().try_fold(vec![Vec::new()], |starts, step| {
            let ends = expand(step);
            (starts.len() * ends.len() <= MOST_EXPANDED && !step.uses_position())
                .then(|| joined(starts, &ends))
        }),
        (Op::Filter, [source, predicates @ ..]) if predicates.iter().all(Expr::ignores_position) => {
            let filtered = |mut steps: Vec<Expr>| {
                let last = steps.last_mut().filter(|last| matches!(last.op, Op::Step(..)))?;
                last.operands.extend_from_slice(predicates);
                Some(steps)
            };
            expand(source).into_iter().map(filtered).collect()
        }
        _ => None,
    };
    expanded.unwrap_or_else(|| vec![vec![expr.clone()]])
}

/// Each of `starts` followed by each of `ends`.
fn joined(starts: Vec<Vec<Expr>>, ends: &[Vec<Expr>]) -> Vec<Vec<Expr>> {
    let each = |start: Vec<Expr>| {
        std::iter::repeat_n(start, ends.len()).zip(ends).map(|(mut path, end)| {
            path.extend_from_slice(end);
            path
        })
    };
    starts.into_iter().flat_map(each).collect()
}

fn compile(mut steps: Vec<Expr>, slots: &mut usize) -> Vec<Step> {
    let mut compiled = Vec::new();
    // The first step of `document-node()/a` finds the document itself (§5.5.3).
    if let Op::Step(axis @ Axis::Child, NodeTest::Document(_) | NodeTest::Named(NodeKind::Document, _)) =
        &mut steps[0].op
    {
        *axis = Axis::Itself;
    }
    while let Some(step) = steps.pop_if(|step| goes_down(step) && compiled.len() < MOST_STEPS) {
        let from_parent =
            (!step.operands.iter().all(Expr::ignores_position)).then(|| Selection::new(step.clone(), slots));
        let Op::Step(axis, test) = step.op else { continue };
        let predicate = |test: Expr| Predicate {
            uses_position: test.uses_position(),
            may_be_number: !test.ignores_position(),
            test: RuleQuery::within(
                test,
                Surroundings { parameters: 0, is_on_ancestor: !compiled.is_empty() },
            ),
        };
        let needs_attribute = step.operands.iter().find_map(needed_attribute);
        let predicates = step.operands.into_iter().map(predicate).collect();
        compiled.push(Step::Down(DownStep { axis, test, predicates, needs_attribute, from_parent }));
    }
    match &steps[..] {
        [] => {}
        [Expr { op: Op::Root, .. }] => compiled.push(Step::Root),
        [first, ..] => {
            let depends_on_context = inputs(first).iter().any(|input| match input.source {
                InputSource::Item => input.climbs != [Climb::Root],
                source => matches!(source, InputSource::Position | InputSource::Size),
            });
            if depends_on_context {
                steps.insert(0, Expr::leaf(Op::Step(Axis::DescendantOrSelf, NodeTest::Any)));
            }
            let whole = if steps.len() == 1 { steps.remove(0) } else { Expr::new(Op::Path, steps) };
            compiled.push(Step::Member(Selection::new(whole, slots)));
        }
    }
    compiled
}

fn needed_attribute(predicate: &Expr) -> Option<NameId> {
    match &predicate.op {
        Op::Step(Axis::Attribute, NodeTest::Named(_, NameTest::Exact(name))) => Some(*name),
        Op::And | Op::CompareSequences(_) => {
            let is_step =
                |operand: &&Expr| matches!(predicate.op, Op::And) || matches!(operand.op, Op::Step(..));
            predicate.operands.iter().filter(is_step).find_map(needed_attribute)
        }
        _ => None,
    }
}

fn goes_down(step: &Expr) -> bool {
    match step.op {
        Op::Step(Axis::Child | Axis::Attribute, _) => true,
        Op::Step(Axis::Descendant | Axis::DescendantOrSelf | Axis::Itself, _) => {
            step.operands.iter().all(Expr::ignores_position)
        }
        _ => false,
    }
}

impl Selection {
    fn new(expr: Expr, slots: &mut usize) -> Self {
        let slot = (!expr.contains(&mut |op| matches!(op, Op::Current))).then_some(*slots);
        *slots += 1;
        Self { query: RuleQuery::new(expr), slot }
    }
}

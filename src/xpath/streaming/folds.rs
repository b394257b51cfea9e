//! Takes out of an expression the aggregates and quantifiers that can be worked out piece by piece.
//!
//! A source such as `order/line[@n > 1]/price` is the concatenation of its values over *units*,
//! here the `price` elements. When a unit ends, the unchanged source is evaluated on a tree of that
//! unit and the start tags of its ancestors, the *spine*; then the unit is dropped.

use super::projection::Projection;
use super::reach::{Edge, PlaceId, Places, ROOT, Reach};
use crate::xpath::library::{Aggregate, Function};
use crate::xpath::nodes::NodeKind;
use crate::xpath::rewrite::{Query, Usage};
use crate::xpath::syntax::{Axis, Expr, NameTest, NodeTest, Op, Quantifier};
use crate::xpath::values::Atomic;

/// How many steps into a path a unit is looked for.
const LONGEST_SPINE: usize = 16;

#[derive(Debug)]
pub(crate) struct Fold {
    pub(super) source: Query,
    pub(super) operation: Operation<Query>,
    pub projection: Projection,
}

#[derive(Clone, Debug)]
pub(super) enum Operation<Test = Expr> {
    Count,
    Exists,
    Aggregate(Aggregate),
    /// With the variable's slot and the test.
    Quantify(Quantifier, usize, Test),
}

impl Fold {
    fn new(source: Expr, operation: Operation, projection: Projection) -> Self {
        let mut slots = 0;
        let source = Query::with_usage(source, Usage::Items, None, &mut slots);
        let operation = match operation {
            Operation::Count => Operation::Count,
            Operation::Exists => Operation::Exists,
            Operation::Aggregate(aggregate) => Operation::Aggregate(aggregate),
            Operation::Quantify(quantifier, slot, test) => Operation::Quantify(
                quantifier,
                slot,
                Query::with_usage(test, Usage::Truth, Some(slot), &mut slots),
            ),
        };
        Self { source, operation, projection }
    }

    #[inline]
    pub(super) fn is_rewritten(&self) -> bool {
        self.source.rewritten().is_some()
            || matches!(&self.operation, Operation::Quantify(.., test) if test.rewritten().is_some())
    }
}

/// Moves what can be folded from `test` to the end of `folds`. `is_small` says whether a projection
/// keeps so little that keeping is the quicker way.
pub(crate) fn extract_folds(
    test: &mut Expr,
    folds: &mut Vec<Fold>,
    is_small: &mut dyn FnMut(&Projection) -> bool,
) {
    Extractor { folds, is_small }.rewrite(test, true, 0);
}

struct Extractor<'x> {
    folds: &'x mut Vec<Fold>,
    is_small: &'x mut dyn FnMut(&Projection) -> bool,
}

impl Extractor<'_> {
    /// `is_condition`: only the effective boolean value matters. `bound`: the variables in scope.
    fn rewrite(&mut self, expr: &mut Expr, is_condition: bool, bound: usize) {
        if let Some(folded) = self.folded(expr, is_condition, bound) {
            *expr = folded;
        }
        let (count, in_focus) = (expr.operands.len(), expr.operands_in_focus());
        for (index, operand) in expr.operands[..in_focus].iter_mut().enumerate() {
            let (is_condition, bound) = match expr.op {
                Op::Or | Op::And | Op::Call(Function::Not | Function::Boolean, _) => (true, bound),
                Op::If => (is_condition || (index % 2 == 0 && index + 1 < count), bound),
                Op::For(_) => (false, bound + index),
                Op::Quantified(..) => (index == 1, bound + index),
                _ => (false, bound),
            };
            self.rewrite(operand, is_condition, bound);
        }
    }

    fn folded(&mut self, expr: &Expr, is_condition: bool, bound: usize) -> Option<Expr> {
        match (&expr.op, &expr.operands[..]) {
            (Op::Call(Function::Count, _), [source]) => self.add(source, Operation::Count),
            (Op::Call(Function::Exists, _), [source]) => self.add(source, Operation::Exists),
            (Op::Call(Function::Empty, _), [source]) => {
                Some(Expr::call(Function::Not, vec![self.add(source, Operation::Exists)?]))
            }
            (Op::Call(Function::Aggregate(Aggregate::Sum), _), [source, zero @ ..]) => {
                let zero = match zero {
                    [] => Expr::literal(Atomic::integer(0)),
                    [literal @ Expr { op: Op::Literal(_), .. }] => literal.clone(),
                    _ => return None,
                };
                Some(Expr { operands: vec![zero], ..self.add(source, Operation::Aggregate(Aggregate::Sum))? })
            }
            (Op::Call(Function::Aggregate(aggregate), _), [source]) => {
                self.add(source, Operation::Aggregate(*aggregate))
            }
            (Op::Quantified(quantifier, slot), [source, test]) => {
                self.add(source, Operation::Quantify(*quantifier, *slot, test.clone()))
            }
            (Op::CompareSequences(_), [left, right]) => {
                // `a = 1` is `some $v in data(a) satisfies $v = 1`.
                let is_list = matches!(right.op, Op::Sequence) && right.operands.iter().all(is_constant);
                let side = if is_constant(right) || is_list { 0 } else { is_constant(left).then_some(1)? };
                let mut test = expr.clone();
                let source = std::mem::replace(&mut test.operands[side], Expr::leaf(Op::Variable(bound)));
                self.add(
                    &Expr::call(Function::Data, vec![source]),
                    Operation::Quantify(Quantifier::Some, bound, test),
                )
            }
            _ if is_condition && expr.gives_nodes() => self.add(expr, Operation::Exists),
            _ => None,
        }
    }

    fn add(&mut self, source: &Expr, operation: Operation) -> Option<Expr> {
        let mut trial = Trial::new();
        let items = trial.split(source)?;
        operation.visit(&mut trial.reach, items);
        if !trial.reach.stays_within_bounds() {
            return None;
        }
        let mut reach = Reach::new();
        let items = reach.visit(source, &[ROOT]);
        operation.visit(&mut reach, items);
        if (self.is_small)(&Projection::determinize(&reach, false)?) {
            return None;
        }
        for path in trial.paths {
            mark_units(&mut reach, path);
        }
        let projection = Projection::determinize(&reach, true)?;
        self.folds.push(Fold::new(source.clone(), operation, projection));
        Some(Expr::leaf(Op::Folded(self.folds.len() - 1)))
    }
}

/// Whether it is a literal or one attribute of the root.
fn is_constant(expr: &Expr) -> bool {
    expr.operands.is_empty()
        && matches!(
            expr.op,
            Op::Literal(_) | Op::Step(Axis::Attribute, NodeTest::Named(_, NameTest::Exact(_)))
        )
}

impl Operation {
    fn visit(&self, reach: &mut Reach, items: Places) {
        match self {
            Self::Count | Self::Exists => {}
            Self::Aggregate(_) => reach.read(&items),
            Self::Quantify(_, slot, test) => _ = reach.visit_with(*slot, items, test, &[ROOT]),
        }
    }
}

fn mark_units(reach: &mut Reach, path: &[Expr]) {
    let mut places = vec![ROOT];
    for step in path {
        places = reach.visit(step, &places);
        places.iter().for_each(|&place| reach.places[place].is_probed |= !step.operands.is_empty());
    }
    places.iter().for_each(|&place| reach.places[place].is_unit = true);
}

/// Tries a source on a model of the tree that it would see: a unit under closed ancestors.
struct Trial<'e> {
    reach: Reach,
    spine: PlaceId,
    unit: PlaceId,
    /// The steps that lead to each kind of unit.
    paths: Vec<&'e [Expr]>,
}

impl<'e> Trial<'e> {
    fn new() -> Self {
        let mut reach = Reach::new();
        let spine = reach.follow(ROOT, Edge::Descendant(None));
        let unit = reach.follow(spine, Edge::Child(None));
        reach.close(ROOT);
        reach.close(spine);
        Self { reach, spine, unit, paths: Vec::new() }
    }

    /// The places of the items of `source`, if it can be taken unit by unit.
    fn split(&mut self, source: &'e Expr) -> Option<Places> {
        let operands = &source.operands[..];
        let items = match &source.op {
            Op::Step(..) => self.split_path(std::slice::from_ref(source))?,
            Op::Path if matches!(operands[0].op, Op::Step(..)) => self.split_path(operands)?,
            Op::Path => {
                let start = self.split(&operands[0])?;
                self.go_on(start, &operands[1..])?
            }
            Op::Filter if operands[1..].iter().all(Expr::ignores_position) => {
                let items = self.split(&operands[0])?;
                self.reach.inspect(&operands[1..], &items);
                items
            }
            Op::For(slot) => {
                let items = self.split(&operands[0])?;
                self.reach.visit_with(*slot, items, &operands[1], &[ROOT])
            }
            Op::Combine(_) => {
                let parts: Option<Vec<_>> = operands.iter().map(|operand| self.split(operand)).collect();
                Some(parts?.concat()).filter(|items| self.are_in_unit(items))?
            }
            Op::Call(Function::Data, _) => {
                let items = self.split(&operands[0])?;
                self.reach.read(&items);
                Places::new()
            }
            _ => return None,
        };
        self.reach.stays_within_bounds().then_some(items)
    }

    /// Takes the deepest step that will do as the unit, so that the least is kept.
    fn split_path(&mut self, steps: &'e [Expr]) -> Option<Places> {
        let selects_elements = |step: &Expr| {
            let Op::Step(Axis::Child | Axis::Descendant, test) = &step.op else { return false };
            test.names(NodeKind::Text).is_none() && step.operands.iter().all(Expr::ignores_position)
        };
        let descends = |step: &Expr| {
            selects_elements(step)
                || (matches!(step.op, Op::Step(Axis::DescendantOrSelf, _)) && step.operands.is_empty())
        };
        let longest = steps.iter().take(LONGEST_SPINE).take_while(|step| descends(step)).count();
        (0..longest).rev().filter(|&unit| selects_elements(&steps[unit])).find_map(|unit| {
            self.reach.strays = false;
            for step in &steps[..unit] {
                self.reach.inspect(&step.operands, &[self.spine]);
            }
            self.reach.inspect(&steps[unit].operands, &[self.unit]);
            let items = self
                .go_on(vec![self.unit], &steps[unit + 1..])
                .filter(|_| self.reach.stays_within_bounds())?;
            self.paths.push(&steps[..=unit]);
            Some(items)
        })
    }

    /// Later steps must stay in the unit: two units could otherwise give the same node.
    fn go_on(&mut self, mut places: Places, steps: &[Expr]) -> Option<Places> {
        for step in steps {
            if step.uses_position() || !self.are_in_unit(&places) {
                return None;
            }
            places = self.reach.visit(step, &places);
        }
        self.are_in_unit(&places).then_some(places)
    }

    fn are_in_unit(&self, places: &[PlaceId]) -> bool {
        places.iter().all(|&place| self.reach.is_inside(place, self.unit))
    }
}

//! Recognises where a sequence is searched for equal values or indexed by a number.

use super::inputs::inputs;
use super::{Rewriter, Scope, Usage};
use crate::xpath::library::Function;
use crate::xpath::syntax::{Expr, Found, InputSource, Lookup, Op, Quantifier, Relation};

/// A test of an item that cannot hold unless `key`, which depends on the item alone, equals
/// `wanted`, which does not depend on it.
struct Equality<'e> {
    key: Expr,
    wanted: &'e Expr,
    is_general: bool,
    /// The test holds whenever the two are equal.
    is_sufficient: bool,
}

impl Rewriter {
    /// The operands of `left = right`, with one narrowed to a value that equals one of the other.
    pub(super) fn equality_operands(&mut self, left: &Expr, right: &Expr, scope: Scope) -> Option<Vec<Expr>> {
        let is_reusable = |side| may_be_long(side) && self.is_invariant(side, scope);
        let searches_right = match (is_reusable(left), is_reusable(right)) {
            _ if !scope.may_copy() || matches!(right.op, Op::Range) => return None,
            (_, true) => true,
            (true, false) => false,
            (false, false) => (may_be_long(left) && may_be_long(right)).then_some(true)?,
        };
        let (source, wanted) = if searches_right { (right, left) } else { (left, right) };
        let lookup = Lookup { variable: None, is_general: true, found: Found::FirstItem };
        let narrowed = self.lookup(lookup, &atomized(source), wanted, &Expr::leaf(Op::ContextItem), scope);
        let wanted = self.rewrite(wanted, scope, Usage::Items);
        Some(if searches_right { vec![wanted, narrowed] } else { vec![narrowed, wanted] })
    }

    /// `index-of(source, wanted)`.
    pub(super) fn positions(&mut self, source: &Expr, wanted: &Expr, scope: Scope) -> Expr {
        let lookup = Lookup { variable: None, is_general: false, found: Found::Positions };
        self.lookup(lookup, &atomized(source), wanted, &Expr::leaf(Op::ContextItem), scope)
    }

    /// The source of `some` or `every`, narrowed to the items that can settle it.
    pub(super) fn quantified_source(
        &mut self,
        quantifier: Quantifier,
        slot: usize,
        source: &Expr,
        test: &Expr,
        scope: Scope,
    ) -> Option<Expr> {
        let test = match (quantifier, &test.op) {
            _ if !scope.may_copy() || !self.is_invariant(source, scope) => return None,
            (Quantifier::Some, _) => test,
            (Quantifier::Every, Op::Call(Function::Not, _)) => &test.operands[0],
            (Quantifier::Every, _) => return None,
        };
        let Equality { key, wanted, is_general, is_sufficient } =
            equality(test, InputSource::Variable(slot))?;
        let found = if is_sufficient { Found::FirstItem } else { Found::Items };
        Some(self.lookup(Lookup { variable: Some(slot), is_general, found }, source, wanted, &key, scope))
    }

    /// An invariant `source`, narrowed by the first of `predicates`, and those that remain to be applied.
    pub(super) fn filtered_source<'p>(
        &mut self,
        source: &Expr,
        predicates: &'p [Expr],
        scope: Scope,
        usage: Usage,
    ) -> Option<(Expr, &'p [Expr])> {
        let (first, later) = predicates.split_first().filter(|_| scope.may_copy())?;
        if let Some(position) = position_in(first) {
            let mut operands = vec![
                self.reused(source, scope),
                self.rewrite(position, scope.in_new_focus().in_copy(), Usage::Items),
            ];
            operands.extend(self.predicates(&predicates[..1], scope));
            return Some((Expr::new(Op::ItemAt, operands), later));
        }
        let Equality { key, wanted, is_general, is_sufficient } =
            equality(first, InputSource::Item).filter(|_| first.ignores_position())?;
        let one_will_do = usage != Usage::Items && source.gives_nodes() && later.is_empty();
        let found = if is_sufficient && one_will_do { Found::FirstItem } else { Found::Items };
        Some((
            self.lookup(Lookup { variable: None, is_general, found }, source, wanted, &key, scope),
            predicates,
        ))
    }

    fn lookup(&mut self, lookup: Lookup, source: &Expr, wanted: &Expr, key: &Expr, scope: Scope) -> Expr {
        let (source, wanted) =
            (self.reused(source, scope), self.rewrite(wanted, scope.in_copy(), Usage::Items));
        let inner = match lookup.variable {
            Some(slot) => self.bind(slot, scope),
            None => scope.in_new_focus(),
        };
        Expr::new(Op::Lookup(lookup), vec![source, wanted, self.rewrite(key, inner.in_copy(), Usage::Items)])
    }
}

fn atomized(expr: &Expr) -> Expr {
    Expr::call(Function::Data, vec![expr.clone()])
}

fn may_be_long(expr: &Expr) -> bool {
    match expr.op {
        Op::Literal(_) | Op::Folded(_) | Op::Arithmetic(_) | Op::Sign { .. } | Op::Cast(_) => false,
        Op::Call(Function::Count | Function::Aggregate(_) | Function::Number(_), _) => false,
        Op::Call(Function::Position | Function::Last, _) => false,
        _ => !expr.gives_boolean() && !expr.gives_string(),
    }
}

/// The `n` of `[n]` or `[position() = n]`, if it is the same for every item.
fn position_in(predicate: &Expr) -> Option<&Expr> {
    let is_position = |expr: &Expr| matches!(expr.op, Op::Call(Function::Position, _));
    let position = match (&predicate.op, &predicate.operands[..]) {
        (Op::CompareValues(Relation::Equal) | Op::CompareSequences(Relation::Equal), [left, right]) => {
            if is_position(left) {
                right
            } else {
                is_position(right).then_some(left)?
            }
        }
        _ if predicate.gives_boolean() || predicate.gives_nodes() => return None,
        _ => predicate,
    };
    let varies = inputs(position)
        .iter()
        .any(|input| matches!(input.source, InputSource::Item | InputSource::Position));
    (!varies).then_some(position)
}

/// Looks for an equality among the conditions that `test` joins by `and`.
fn equality(test: &Expr, item: InputSource) -> Option<Equality<'_>> {
    let conditions = if matches!(test.op, Op::And) { &test.operands[..] } else { std::slice::from_ref(test) };
    let is_on_item = |expr: &Expr| inputs(expr).iter().all(|input| input.source == item);
    // The earlier conditions go into the key, so that an error in them does not go unseen.
    let (earlier, rest) =
        conditions.split_at(conditions.iter().take_while(|condition| is_on_item(condition)).count());
    let (is_general, left, right) = match (&rest.first()?.op, &rest[0].operands[..]) {
        (Op::CompareSequences(Relation::Equal), [left, right]) => (true, left, right),
        (Op::CompareValues(Relation::Equal), [left, right]) => (false, left, right),
        _ => return None,
    };
    let (key, wanted) =
        if is_on_item(left) { (left, right) } else { is_on_item(right).then_some((right, left))? };
    if inputs(wanted).iter().any(|input| input.source == item) {
        return None;
    }
    let key = match earlier {
        [] => key.clone(),
        _ => Expr::new(
            Op::If,
            vec![Expr::new(Op::And, earlier.to_vec()), key.clone(), Expr::leaf(Op::Sequence)],
        ),
    };
    Some(Equality { key, wanted, is_general, is_sufficient: rest.len() == 1 })
}

//! The compiled form of an expression that can be evaluated directly.

use std::sync::Arc;

use super::Small;
use crate::pull::NameId;
use crate::value::Builtin;
use crate::xpath::library::{Aggregate, Function};
use crate::xpath::nodes::NodeKind;
use crate::xpath::syntax::{Axis, CastTarget, Expr, NameTest, NodeTest, Op, Operator, Quantifier, Relation};

/// An expression with more operands is left to the evaluator, which charges steps for them.
const MOST_OPERANDS: usize = 64;

/// Shared with the expression that it was compiled from.
pub(super) type Operand = Arc<Term>;

#[derive(Debug)]
#[repr(u8)]
pub(in crate::xpath) enum Term {
    Constant(Small<'static>),
    Text(Builtin, Box<str>),
    ContextItem,
    Variable(usize),
    /// `$value`.
    Value,
    /// With the result for no items.
    Folded(usize, Option<Operand>),
    Path(Path),
    /// A path whose last step gives values.
    Map(Path, Operand),
    Sequence(Vec<Operand>),
    /// The variable's slot, the source and the body.
    For(usize, Operand, Operand),
    Quantified(Quantifier, usize, Operand, Operand),
    /// Pairs of condition and result, then the last `else`.
    If(Vec<Operand>),
    /// `or`, which a true operand decides, and `and`.
    Logic {
        decisive: bool,
        operands: Vec<Operand>,
    },
    Not(Operand),
    Exists(Operand),
    Count(Operand),
    Data(Operand),
    Aggregate(Aggregate, Operand),
    CompareValues(Relation, Operand, Operand),
    CompareSequences(Relation, Operand, Operand),
    Arithmetic(Operand, Vec<(Operator, Operand)>),
    Negation(Operand),
    Cast(CastTarget, Operand),
}

/// Steps that find nodes in document order, each once.
#[derive(Debug)]
pub(in crate::xpath) struct Path {
    /// It starts from this variable, or else from the context item.
    pub(super) variable: Option<usize>,
    /// How many `..` come first.
    pub(super) climbs: usize,
    pub(super) steps: Vec<Step>,
}

/// A step to children, descendants or attributes.
#[derive(Debug)]
pub(super) struct Step {
    pub kind: NodeKind,
    /// `None` for any.
    pub name: Option<NameId>,
    pub is_deep: bool,
    /// They do not depend on positions.
    pub predicates: Vec<Operand>,
}

impl Expr {
    /// Gives it and each of its parts the [`Term`] that stands for it, where there is one.
    pub(in crate::xpath) fn compile_terms(&mut self) {
        self.operands.iter_mut().for_each(Self::compile_terms);
        self.term = Term::of(self).map(Arc::new);
    }
}

fn terms(operands: &[Expr]) -> Option<Vec<Operand>> {
    operands.iter().map(|operand| operand.term.clone()).collect()
}

impl Term {
    /// The operands have been compiled.
    fn of(expr: &Expr) -> Option<Self> {
        let operands = Some(&expr.operands[..]).filter(|operands| operands.len() <= MOST_OPERANDS)?;
        let operand = |index: usize| operands.get(index)?.term.clone();
        Some(match &expr.op {
            Op::Literal(value) => match Small::of(&value.borrowed())? {
                Small::Text(kind, text) => Self::Text(kind, text.into()),
                _ => Self::Constant(Small::of(value)?),
            },
            Op::ContextItem => Self::ContextItem,
            Op::Variable(slot) => Self::Variable(*slot),
            Op::Value => Self::Value,
            Op::Folded(index) => Self::Folded(*index, terms(operands)?.pop()),
            Op::Step(..) => Self::Path(Path::of(std::slice::from_ref(expr))?),
            Op::Path => match operands.split_last()? {
                (last, steps) if last.term.as_deref().is_some_and(Self::gives_values) => {
                    Self::Map(Path::of(steps)?, last.term.clone()?)
                }
                _ => Self::Path(Path::of(operands)?),
            },
            Op::Sequence => Self::Sequence(terms(operands)?),
            Op::For(slot) => Self::For(*slot, operand(0)?, operand(1)?),
            Op::Quantified(quantifier, slot) => {
                Self::Quantified(*quantifier, *slot, operand(0)?, operand(1)?)
            }
            Op::If => Self::If(terms(operands)?),
            Op::Or | Op::And => {
                Self::Logic { decisive: matches!(expr.op, Op::Or), operands: terms(operands)? }
            }
            Op::CompareValues(relation) => Self::CompareValues(*relation, operand(0)?, operand(1)?),
            Op::CompareSequences(relation) => Self::CompareSequences(*relation, operand(0)?, operand(1)?),
            Op::Arithmetic(operators) => {
                Self::Arithmetic(operand(0)?, operators.iter().copied().zip(terms(&operands[1..])?).collect())
            }
            Op::Sign { negates: true } => Self::Negation(operand(0)?),
            Op::Cast(target) => Self::Cast(*target, operand(0)?),
            Op::Call(function, _) if operands.len() == 1 => Self::of_call(*function, operand(0)?)?,
            _ => return None,
        })
    }

    fn of_call(function: Function, argument: Operand) -> Option<Self> {
        Some(match function {
            Function::Boolean => Self::Logic { decisive: true, operands: vec![argument] },
            Function::Not => Self::Not(argument),
            Function::Exists => Self::Exists(argument),
            Function::Empty => Self::Not(Self::Exists(argument).into()),
            Function::Count => Self::Count(argument),
            Function::Data => Self::Data(argument),
            Function::Aggregate(aggregate) => Self::Aggregate(aggregate, argument),
            _ => return None,
        })
    }

    /// Whether it surely gives no nodes, which a path would have to put in order.
    fn gives_values(&self) -> bool {
        matches!(self, Self::Arithmetic(..) | Self::Cast(..) | Self::Count(_) | Self::Aggregate(..))
    }
}

impl Path {
    fn of(steps: &[Expr]) -> Option<Self> {
        let (variable, steps) = match steps.split_first()? {
            (Expr { op: Op::Variable(slot), .. }, rest) => (Some(*slot), rest),
            (Expr { op: Op::ContextItem, .. }, rest) => (None, rest),
            _ => (None, steps),
        };
        let is_climb = |step: &&Expr| {
            matches!(step.op, Op::Step(Axis::Parent, NodeTest::Any)) && step.operands.is_empty()
        };
        let climbs = steps.iter().take_while(is_climb).count();
        let steps: Vec<_> = steps[climbs..].iter().map(Step::of).collect::<Option<_>>()?;
        // Descendants may lie inside one another, and then their children come out of order.
        let mut after_descent = steps.iter().skip_while(|step| !step.is_deep).skip(1);
        after_descent.all(|step| step.kind == NodeKind::Attribute).then_some(Self { variable, climbs, steps })
    }
}

impl Step {
    fn of(step: &Expr) -> Option<Self> {
        let Op::Step(axis, NodeTest::Named(kind, name)) = &step.op else { return None };
        let is_deep = match (axis, kind) {
            (Axis::Child, NodeKind::Element) | (Axis::Attribute, NodeKind::Attribute) => false,
            (Axis::Descendant, NodeKind::Element) => true,
            _ => return None,
        };
        let name = match name {
            NameTest::Exact(name) => Some(*name),
            NameTest::Any => None,
            NameTest::Namespace(_) | NameTest::Local(_) => return None,
        };
        let predicates =
            terms(&step.operands).filter(|_| step.operands.iter().all(Expr::ignores_position))?;
        Some(Self { kind: *kind, name, is_deep, predicates })
    }
}

//! Works out, for the contexts and tests of one rule set, what streaming needs to know of them.

use super::conditions::{Condition, Guard, Leaf};
use super::contexts::alternatives;
use super::folds::{Focus, FoldId, Folder, Folds, RunningTotal};
use super::routes::{Reach, Routes};
use super::survey::Survey;
use crate::xpath::library::Function;
use crate::xpath::syntax::{Expr, Op, Relation};
use crate::xpath::{Compiler, Pattern, Program, RuleQuery};

/// How far variables are followed to tell whether they hold a plain path.
const MOST_VARIABLES: usize = 8;

/// What some expressions need of the document.
pub(crate) struct Needs {
    /// All that they read.
    pub reach: Reach,
    /// The same, but for what their running totals take in.
    pub kept: Reach,
    pub folds: Vec<FoldId>,
}

pub(crate) struct Planner<'p, 'c> {
    /// Has the expressions as written.
    program: &'p Program,
    /// Extends that, and gets them with running totals in the place of aggregates.
    compiler: &'p mut Compiler<'c>,
    routes: Routes,
    folds: Folds,
}

impl<'p, 'c> Planner<'p, 'c> {
    pub fn new(program: &'p Program, compiler: &'p mut Compiler<'c>) -> Self {
        Self { program, compiler, routes: Routes::default(), folds: Folds::default() }
    }

    pub fn finish(self) -> (Routes, Vec<RunningTotal>) {
        (self.routes, self.folds.totals)
    }

    fn folder(&mut self) -> Folder<'_, 'c> {
        Folder {
            folds: &mut self.folds,
            routes: &mut self.routes,
            program: self.program,
            compiler: self.compiler,
        }
    }

    /// The same query with running totals. A test's value matters only as a boolean.
    pub fn fold(&mut self, written: &RuleQuery, is_test: bool) -> RuleQuery {
        let (mut expr, mut folder) = (written.expr().clone(), self.folder());
        folder.fold_variables(written.expr());
        folder.rewrite(&mut expr, is_test, Focus::Context);
        self.compiler.query(expr)
    }

    /// A context is not folded itself, but the variables in it are.
    pub fn fold_context(&mut self, context: &Pattern) {
        self.folder().fold_variables(context.expr());
    }

    fn reach(&mut self, context: &Pattern, note: impl FnOnce(&mut Survey)) -> Reach {
        let mut survey = Survey::new(&mut self.routes, self.program, None, Some(context.expr()));
        note(&mut survey);
        survey.finish()
    }

    /// `note` is told whether to take the folded forms. All variables must have been folded.
    fn needs(&mut self, context: &Pattern, note: impl Fn(&mut Survey, bool)) -> Needs {
        let reach = self.reach(context, |survey| note(survey, false));
        let mut survey = Survey::new(&mut self.routes, self.program, Some(&self.folds), Some(context.expr()));
        note(&mut survey, true);
        let mut folds = std::mem::take(&mut survey.used_folds);
        folds.sort_unstable();
        folds.dedup();
        Needs { reach, kept: survey.finish(), folds }
    }

    /// For telling whether a node matches.
    pub fn context_needs(&mut self, context: &Pattern) -> Needs {
        self.needs(context, |survey, _| survey.matching(context.expr()))
    }

    /// For a test and the values in its messages. Each is given as written and as folded.
    pub fn test_needs(
        &mut self,
        context: &Pattern,
        test: [&RuleQuery; 2],
        values: &[[&RuleQuery; 2]],
    ) -> Needs {
        self.needs(context, |survey, is_folded| {
            survey.test(test[usize::from(is_folded)].expr());
            values.iter().for_each(|value| survey.value(value[usize::from(is_folded)].expr()));
        })
    }

    /// For the values in messages, and the subject.
    pub fn wording_reach(&mut self, context: &Pattern, values: &[[&RuleQuery; 2]]) -> Reach {
        self.reach(context, |survey| values.iter().for_each(|[written, _]| survey.value(written.expr())))
    }

    /// What is read of the main document to find others, and to evaluate `contexts` and `queries` in them.
    pub fn subordinate_reach(
        &mut self,
        documents: &RuleQuery,
        contexts: &[Pattern],
        queries: &[&RuleQuery],
    ) -> Reach {
        let mut survey = Survey::new(&mut self.routes, self.program, None, None);
        let inner = contexts.iter().map(Pattern::expr).chain(queries.iter().map(|query| query.expr()));
        survey.value(documents.expr());
        inner.for_each(|expr| survey.elsewhere(expr));
        survey.finish()
    }

    pub fn guard(&mut self, context: &Pattern) -> Option<Guard> {
        let mut tests = Vec::new();
        for chain in alternatives(context.expr())? {
            let last = chain.last()?;
            let predicates = last.predicates.iter().take_while(|predicate| predicate.ignores_position());
            let conditions = predicates.map(|predicate| self.split(context, predicate, predicate)).collect();
            tests.push((last.test.clone(), Condition::Junction(false, conditions)));
        }
        Some(Guard(tests))
    }

    pub fn condition(&mut self, context: &Pattern, [written, folded]: [&RuleQuery; 2]) -> Condition {
        self.split(context, written.expr(), folded.expr())
    }

    /// Folding leaves `and`, `or` and `not` where they are.
    fn split(&mut self, context: &Pattern, written: &Expr, folded: &Expr) -> Condition {
        let mut parts = written.operands.iter().zip(&folded.operands);
        match written.op {
            Op::Or | Op::And => {
                let operands = parts.map(|(written, folded)| self.split(context, written, folded)).collect();
                Condition::Junction(matches!(written.op, Op::Or), operands)
            }
            Op::Call(Function::Not, _) if let Some((written, folded)) = parts.next() => {
                Condition::Not(Box::new(self.split(context, written, folded)))
            }
            _ => Condition::Leaf(Box::new(Leaf {
                query: self.compiler.query(folded.clone()),
                reach: self.reach(context, |survey| survey.test(written)),
                lasting: self.lasting(written),
            })),
        }
    }

    /// The value that a search keeps once it has it. Untyped nodes compare with each other and with
    /// strings without an error.
    fn lasting(&self, expr: &Expr) -> Option<bool> {
        let is_path = |expr| self.is_plain_path(expr, MOST_VARIABLES);
        let is_text = |expr: &Expr| expr.as_text().is_some();
        let is_texts = |expr: &Expr| {
            is_text(expr) || (matches!(expr.op, Op::Sequence) && expr.operands.iter().all(is_text))
        };
        match (&expr.op, &expr.operands[..]) {
            (Op::Call(Function::Exists | Function::Boolean, _), [path]) => is_path(path).then_some(true),
            (Op::Call(Function::Empty, _), [path]) => is_path(path).then_some(false),
            (Op::CompareSequences(_), sides) => {
                sides.iter().all(|side| is_path(side) || is_texts(side)).then_some(true)
            }
            (Op::CompareLoosely(_), sides) => {
                sides.iter().all(|side| is_path(side) || super::folds::is_constant(side)).then_some(true)
            }
            _ => is_path(expr).then_some(true),
        }
    }

    /// Whether it gives nodes, and never fewer as the document grows.
    fn is_plain_path(&self, expr: &Expr, variables: usize) -> bool {
        match expr.op {
            Op::ContextItem | Op::Current | Op::Root => true,
            Op::Step(..) => expr.operands.iter().all(|predicate| self.is_stable(predicate, variables)),
            Op::Path => expr.operands.iter().all(|step| self.is_plain_path(step, variables)),
            Op::Declared(variable, _) if variables > 0 => self
                .program
                .variable(variable)
                .1
                .is_some_and(|value| self.is_plain_path(value, variables - 1)),
            _ => false,
        }
    }

    /// Whether a predicate that holds of a node goes on holding.
    fn is_stable(&self, predicate: &Expr, variables: usize) -> bool {
        let is_operand = |side: &Expr| side.as_text().is_some() || self.is_plain_path(side, variables);
        match predicate.op {
            Op::And | Op::Or => predicate.operands.iter().all(|operand| self.is_stable(operand, variables)),
            Op::CompareSequences(Relation::Equal | Relation::NotEqual) => {
                predicate.operands.iter().all(is_operand)
            }
            _ => self.is_plain_path(predicate, variables),
        }
    }
}

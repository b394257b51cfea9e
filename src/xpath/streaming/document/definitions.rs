//! The variables and functions that an expression uses, directly or through others.

use hashbrown::HashSet;

use crate::xpath::rules::Declarations;
use crate::xpath::syntax::{Expr, FunctionId, Op, VariableId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Definition {
    Variable(VariableId),
    Function(FunctionId),
}

impl Declarations {
    pub fn reached_by(&self, expr: &Expr) -> Vec<Definition> {
        let (mut pending, mut seen, mut found) = (vec![expr], HashSet::new(), Vec::new());
        while let Some(expr) = pending.pop() {
            pending.extend(&expr.operands);
            let (definition, value) = match expr.op {
                Op::Declared(id, _) => (Definition::Variable(id), self.variable(id).1),
                Op::Invoke(id, _) => (Definition::Function(id), Some(self.function(id))),
                _ => continue,
            };
            if seen.insert(definition) {
                found.push(definition);
                pending.extend(value);
            }
        }
        found
    }
}

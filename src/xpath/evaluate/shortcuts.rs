//! Takes shortcuts where they are allowed, and counts them. Where one gives `None`, the plain path
//! decides.

use super::{Evaluator, Focus, Item, Method};
use crate::xpath::direct::{Direct, Scope, Small, Term};
use crate::xpath::nodes::NodeRef;
use crate::xpath::syntax::Expr;

impl<'a> Evaluator<'a, '_> {
    /// The answer of a shortcut, if shortcuts are allowed and it has one.
    #[inline(always)]
    pub fn shortcut<T>(&self, answer: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.method == Method::Plain { None } else { answer().inspect(|_| self.note_shortcut()) }
    }

    #[inline(always)]
    pub fn note_shortcut(&self) {
        if let Some(count) = self.subject.shortcuts {
            count.add(1);
        }
    }

    /// What direct evaluation makes of a part of the expression.
    #[inline(always)]
    pub fn directly<T>(
        &self,
        expr: &'a Expr,
        focus: &Focus,
        answer: impl FnOnce(&Direct<'_, 'a>, &'a Term, &Scope<'_, 'a>) -> Option<T>,
    ) -> Option<T> {
        self.shortcut(|| {
            let term = expr.term.as_deref()?;
            let variable = |slot: usize| match &self.stack[self.workspace.variables[slot].place] {
                Item::Node(node) => Some(Small::Node(node.id())),
                Item::Atomic(value) => Small::of(value),
            };
            let context =
                if focus.size == 0 { None } else { self.stack[focus.item].as_node().map(NodeRef::id) };
            answer(&Direct::new(self.subject, &variable), term, &Scope::new(context))
        })
    }
}

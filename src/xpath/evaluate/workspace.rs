//! Starts evaluations, chooses the form of the expression that they use, and keeps their memory
//! from one to the next.

use std::cell::Cell;

use super::variables::Binding;
use super::{Evaluator, Focus, Item};
use crate::error::{Limit, Limits};
use crate::pull::{Config, Count, Moment};
use crate::value::{Scratch, Value};
use crate::xpath::direct::Direct;
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::functions::RegexCache;
use crate::xpath::nodes::{NodeRef, Tree};
use crate::xpath::rewrite::Query;
use crate::xpath::rules::Caches;
use crate::xpath::streaming::Accumulator;

/// The most items that an idle stack keeps room for.
const LARGEST_REUSED: usize = 1 << 12;
/// An expression that takes no more steps than this is quicker as written than rewritten.
const FEW_STEPS: u64 = 1_000;

/// What an expression is evaluated against.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    /// Its root is the context item. When it is empty, there is none.
    pub tree: &'a Tree<'a>,
    /// `$value`, if it is not the value of the root.
    pub value: Option<&'a Value>,
    /// The folds that the expression refers to.
    pub folded: &'a [Accumulator],
    /// The document's own URI.
    pub base_uri: Option<&'a str>,
    pub limits: &'a Limits,
    /// Counts the shortcuts that are taken. Absent on the plain path.
    pub shortcuts: Option<&'a Count>,
}

impl<'a> Subject<'a> {
    /// An element. `count` is the configuration's for `Counter::XPathShortcuts`.
    #[inline]
    pub fn element(tree: &'a Tree<'a>, config: &'a Config, count: &'a Count) -> Self {
        let (base_uri, shortcuts) = (config.base_uri.as_deref(), config.fast_lane.then_some(count));
        Self { tree, value: None, folded: &[], base_uri, limits: config.limits(), shortcuts }
    }
}

/// How an expression is evaluated. All three give the same value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::xpath) enum Method {
    Plain,
    /// As written, with the shortcuts for common parts.
    Shortcuts,
    /// Rewritten, with the shortcuts too.
    Rewritten,
}

/// The memory that evaluations reuse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace {
    stack: Vec<Item<'static>>,
    /// By slot.
    pub(super) variables: Vec<Binding>,
    /// How many bindings have been made.
    pub(super) serial: u64,
    pub(super) scratch: Scratch,
    /// `current-dateTime()`, fixed by its first use.
    pub(in crate::xpath) now: Option<Moment>,
    pub(in crate::xpath) patterns: RegexCache,
    /// For rules.
    pub(in crate::xpath) caches: Caches,
}

impl Workspace {
    /// The effective boolean value of `test`.
    #[inline]
    pub fn test(&mut self, test: &Query, subject: &Subject) -> Outcome<bool> {
        match Direct::attempt(subject, |direct, scope| direct.truth(test.term()?, scope)) {
            Some(truth) => Ok(truth),
            None => self.test_in_full(test, subject),
        }
    }

    #[inline(never)]
    fn test_in_full(&mut self, test: &Query, subject: &Subject) -> Outcome<bool> {
        self.run(subject, test.rewritten().is_some(), |evaluator, focus| {
            evaluator.truth(evaluator.form(test), focus)
        })
    }

    /// Lends this thread's workspace, to callers that have nowhere to keep one.
    pub fn shared<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SHARED: Cell<Option<Box<Workspace>>> = const { Cell::new(None) });
        let mut workspace = SHARED.take().unwrap_or_default();
        let result = work(&mut workspace);
        workspace.now = None;
        SHARED.set(Some(workspace));
        result
    }

    /// The methods differ in the steps and memory that they need. So that the verdict does not
    /// depend on the method, `work` is done again by another when it runs out of either. It must
    /// have no effect in that case.
    #[inline]
    pub(in crate::xpath) fn run<'a, T>(
        &mut self,
        subject: &Subject<'a>,
        is_rewritten: bool,
        mut work: impl FnMut(&mut Evaluator<'a, '_>, &Focus) -> Outcome<T>,
    ) -> Outcome<T> {
        let all = subject.limits.get(Limit::XPathSteps);
        let (mut method, mut steps) = match subject.shortcuts {
            None => (Method::Plain, all),
            Some(_) => (Method::Shortcuts, if is_rewritten { all.min(FEW_STEPS) } else { all }),
        };
        let mut is_last = method == Method::Shortcuts && !is_rewritten;
        loop {
            let result = self.attempt(subject, method, steps, &mut work);
            (method, is_last) = match (method, result.as_ref().err().and_then(Failure::limit)) {
                _ if is_last => return result,
                (Method::Rewritten, Some(Limit::Memory)) => (Method::Shortcuts, true),
                (Method::Plain | Method::Shortcuts, Some(Limit::XPathSteps | Limit::Memory)) => {
                    (Method::Rewritten, !is_rewritten)
                }
                _ => return result,
            };
            steps = all;
        }
    }

    #[inline(always)]
    pub(in crate::xpath) fn attempt<'a, T>(
        &mut self,
        subject: &Subject<'a>,
        method: Method,
        steps_left: u64,
        work: &mut impl FnMut(&mut Evaluator<'a, '_>, &Focus) -> T,
    ) -> T {
        self.scratch.allow_shortcuts(method != Method::Plain);
        let mut stack = std::mem::take(&mut self.stack);
        stack.push(Item::Node(NodeRef::ROOT));
        let focus = Focus { item: 0, position: 1, size: subject.tree.nodes().len().min(1) };
        let mut evaluator = Evaluator::new(subject, self, stack, method, steps_left);
        let result = work(&mut evaluator, &focus);
        let mut stack = evaluator.stack;
        if stack.capacity() <= LARGEST_REUSED {
            stack.clear();
            // Collecting in place keeps the allocation and sheds the lifetime.
            self.stack = stack.into_iter().map(|_| Item::Node(NodeRef::ROOT)).collect();
        }
        result
    }
}

impl<'a, 'w> Evaluator<'a, 'w> {
    #[inline(always)]
    pub(super) fn new(
        subject: &'w Subject<'a>,
        workspace: &'w mut Workspace,
        stack: Vec<Item<'a>>,
        method: Method,
        steps_left: u64,
    ) -> Self {
        Self {
            subject,
            tree: subject.tree,
            store: None,
            current: None,
            stack,
            workspace,
            frame: 0,
            deferred: Vec::new(),
            method,
            memos: Vec::new(),
            steps_left,
            bytes_left: subject.limits.size(Limit::Memory),
        }
    }
}

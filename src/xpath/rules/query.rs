//! An expression of a rule that is ready to be evaluated. Rules have thousands, of which few take
//! long, so each is rewritten only once it has proved costly.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, PoisonError};

use super::Program;
use super::quick::Test;
use crate::xpath::rewrite::{Surroundings, Usage, rewrite_repeated};
use crate::xpath::syntax::Expr;

#[derive(Clone, Debug)]
pub(crate) struct RuleQuery(Arc<Forms>);

#[derive(Debug)]
#[repr(C)]
struct Forms {
    /// First, because mostly nothing else is read.
    quick: OnceLock<Test>,
    is_costly: Costly,
    written: Expr,
    outside: Surroundings,
    /// For its items and for its truth. Each is `None` where nothing is to be gained.
    rewritten: [OnceLock<Option<Box<Expr>>>; 2],
}

/// Whether evaluating something as written has ever taken many steps.
#[derive(Debug, Default)]
pub(super) struct Costly(AtomicBool);

impl Costly {
    #[inline]
    pub fn get(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl RuleQuery {
    pub(in crate::xpath) fn new(written: Expr) -> Self {
        Self::within(written, Surroundings::default())
    }

    pub(in crate::xpath) fn within(written: Expr, outside: Surroundings) -> Self {
        Self(Arc::new(Forms {
            quick: OnceLock::new(),
            is_costly: Costly::default(),
            written,
            outside,
            rewritten: Default::default(),
        }))
    }

    /// As written.
    #[inline]
    pub fn expr(&self) -> &Expr {
        &self.0.written
    }

    #[inline]
    pub(super) fn is_costly(&self) -> &Costly {
        &self.0.is_costly
    }

    #[inline]
    pub(super) fn quick(&self) -> &Test {
        self.0.quick.get_or_init(|| Test::of(&self.0.written))
    }

    pub(super) fn rewritten(&self, usage: Usage, program: &Program) -> &Expr {
        let rewritten = self.0.rewritten[usize::from(usage == Usage::Truth)].get_or_init(|| {
            let mut annotated = self.0.written.clone();
            program.annotate(&mut annotated);
            let mut slots = program.memo_slots.lock().unwrap_or_else(PoisonError::into_inner);
            rewrite_repeated(&annotated, usage, self.0.outside, &mut slots).map(Box::new)
        });
        rewritten.as_deref().unwrap_or(&self.0.written)
    }
}

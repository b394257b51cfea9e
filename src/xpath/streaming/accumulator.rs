//! The running result of a [`Fold`].

use smallvec::SmallVec;

use super::folds::{Fold, Operation};
use crate::error::Limit;
use crate::xpath::direct::{Direct, Scope, Small};
use crate::xpath::evaluate::{Evaluator, Focus, LastingMemos, Subject, Workspace};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::Aggregate;
use crate::xpath::values::{Atomic, DigitLimit, Total};

#[derive(Clone, Debug)]
pub(crate) struct Accumulator {
    subtotal: Subtotal,
    /// The first error in the source. It beats any result, as it does when the source is evaluated
    /// whole, and is raised only if the result is asked for.
    failure: Option<Failure>,
    memos: LastingMemos,
}

#[derive(Clone, Debug)]
enum Subtotal {
    Count(u64),
    Exists(bool),
    Total(Aggregate, Total),
    /// The terms of an aggregate, set aside to be taken in after earlier ones: sums of floats, and
    /// whether a sum has too many digits, depend on the order.
    Terms(SmallVec<[Atomic<'static>; 1]>, DigitLimit),
    /// The result for no items, and the first outcome of a test that was decisive or failed.
    Quantified(bool, Option<Outcome<bool>>),
}

impl Accumulator {
    #[inline]
    pub fn new(fold: &Fold) -> Self {
        let subtotal = match &fold.operation {
            Operation::Count => Subtotal::Count(0),
            Operation::Exists => Subtotal::Exists(false),
            Operation::Aggregate(aggregate) => Subtotal::Total(*aggregate, Total::default()),
            Operation::Quantify(quantifier, ..) => Subtotal::Quantified(!quantifier.decisive(), None),
        };
        Self { subtotal, failure: None, memos: LastingMemos::default() }
    }

    /// An empty accumulator for later units, to be [merged](Self::merge) into this one.
    pub fn sequel(&self) -> Self {
        let subtotal = match self.subtotal {
            Subtotal::Count(_) => Subtotal::Count(0),
            Subtotal::Exists(_) => Subtotal::Exists(false),
            Subtotal::Total(..) | Subtotal::Terms(..) => {
                Subtotal::Terms(SmallVec::new(), DigitLimit::default())
            }
            Subtotal::Quantified(initial, _) => Subtotal::Quantified(initial, None),
        };
        Self { subtotal, failure: None, memos: self.memos.clone() }
    }

    /// Whether merging it would change nothing.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.failure.is_none()
            && match &self.subtotal {
                Subtotal::Count(0) | Subtotal::Exists(false) | Subtotal::Quantified(_, None) => true,
                Subtotal::Terms(terms, _) => terms.is_empty(),
                _ => false,
            }
    }

    /// Takes in what a [sequel](Self::sequel) has gathered.
    pub fn merge(&mut self, later: &Self) {
        if self.failure.is_some() {
            return;
        }
        match (&mut self.subtotal, &later.subtotal) {
            (Subtotal::Count(count), Subtotal::Count(more)) => *count += more,
            (Subtotal::Exists(exists), Subtotal::Exists(later)) => *exists |= later,
            (Subtotal::Total(aggregate, total), Subtotal::Terms(terms, limit)) => {
                self.failure = terms.iter().try_for_each(|term| total.add(*aggregate, term, *limit)).err();
            }
            (Subtotal::Quantified(_, outcome @ None), Subtotal::Quantified(_, later)) => {
                outcome.clone_from(later)
            }
            _ => {}
        }
        self.failure = self.failure.take().or_else(|| later.failure.clone());
    }

    /// Takes in the unit that the subject's tree holds. Only a limit makes this fail.
    #[inline]
    pub fn add(&mut self, fold: &Fold, subject: &Subject, workspace: &mut Workspace) -> Result<(), Limit> {
        let is_done = self.failure.is_some()
            || Direct::attempt(subject, |direct, scope| self.subtotal.add_directly(fold, direct, scope))
                .is_some();
        if is_done { Ok(()) } else { self.add_in_full(fold, subject, workspace) }
    }

    #[inline(never)]
    fn add_in_full(
        &mut self,
        fold: &Fold,
        subject: &Subject,
        workspace: &mut Workspace,
    ) -> Result<(), Limit> {
        if let Err(failure) = workspace.run(subject, fold.is_rewritten(), |evaluator, focus| {
            evaluator
                .with_lasting_memos(&mut self.memos, |evaluator| self.subtotal.add(fold, evaluator, focus))
        }) {
            // A sum that is too long waits like an error, because it has to when it is merged.
            let waits = |limit| limit == Limit::NumberDigits && matches!(self.subtotal, Subtotal::Total(..));
            if let Some(limit) = failure.limit().filter(|&limit| !waits(limit)) {
                return Err(limit);
            }
            self.failure = Some(failure);
        }
        Ok(())
    }

    /// The result, if it is small and needs no more work.
    #[inline]
    pub(in crate::xpath) fn small(&self) -> Option<Small<'static>> {
        match &self.subtotal {
            _ if self.failure.is_some() => None,
            Subtotal::Count(count) => Small::integer(*count),
            Subtotal::Exists(truth)
            | Subtotal::Quantified(truth, None)
            | Subtotal::Quantified(_, Some(Ok(truth))) => Some(Small::Boolean(*truth)),
            Subtotal::Total(aggregate, total) if *aggregate != Aggregate::Avg => {
                total.so_far().map_or(Some(Small::Nothing), Small::of)
            }
            _ => None,
        }
    }

    pub(in crate::xpath) fn result(&self, limit: DigitLimit) -> Outcome<Option<Atomic<'_>>> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        Ok(match &self.subtotal {
            Subtotal::Count(count) => Some(Atomic::integer(*count)),
            Subtotal::Exists(exists) => Some(Atomic::boolean(*exists)),
            Subtotal::Total(aggregate, total) => total.finish(*aggregate, limit)?,
            Subtotal::Terms(..) => None,
            Subtotal::Quantified(initial, outcome) => {
                Some(Atomic::boolean(outcome.clone().unwrap_or(Ok(*initial))?))
            }
        })
    }
}

impl Subtotal {
    /// Like [`add`](Self::add). With `None` nothing has changed.
    #[inline]
    fn add_directly<'a>(
        &mut self,
        fold: &'a Fold,
        direct: &Direct<'_, 'a>,
        scope: &Scope<'_, 'a>,
    ) -> Option<()> {
        let source = fold.source.term()?;
        match (self, &fold.operation) {
            (Self::Count(count), _) => *count += direct.count(source, scope)?,
            (Self::Exists(exists), _) => *exists |= direct.count(source, scope)? > 0,
            (Self::Total(aggregate, total), _) => {
                let mut value = total.so_far().map_or(Some(Small::Nothing), Small::of)?;
                let count = direct.add_terms(*aggregate, &mut value, source, scope)?;
                if count > 0 {
                    total.advance(value.into_non_text()?, count);
                }
            }
            (Self::Terms(terms, limit), _) => {
                terms.extend(match direct.atomic(source, scope)? {
                    Small::Nothing => None,
                    term => Some(term.into_non_text()?),
                });
                *limit = direct.digit_limit();
            }
            (Self::Quantified(initial, outcome @ None), Operation::Quantify(quantifier, slot, test)) => {
                let truth = direct.quantify(*quantifier, *slot, source, test.term()?, scope)?;
                *outcome = (truth != *initial).then_some(Ok(truth));
            }
            (Self::Quantified(..), _) => _ = direct.count(source, scope)?,
        }
        Some(())
    }

    #[inline]
    fn add<'a>(&mut self, fold: &'a Fold, evaluator: &mut Evaluator<'a, '_>, focus: &Focus) -> Outcome<()> {
        // The plain path must get a result wherever the shortcut does.
        if evaluator.is_second_method()
            && evaluator
                .directly(fold.source.written(), focus, |direct, _, scope| {
                    self.add_directly(fold, direct, scope)
                })
                .is_some()
        {
            return Ok(());
        }
        let base = evaluator.stack.len();
        evaluator.push(evaluator.form(&fold.source), focus)?;
        let (items, limit) = (evaluator.stack.len() - base, evaluator.digit_limit());
        match (self, &fold.operation) {
            (Self::Count(count), _) => *count += items as u64,
            (Self::Exists(exists), _) => *exists |= items > 0,
            (Self::Total(aggregate, total), _) => {
                evaluator.drain_terms(base, |term| total.add(*aggregate, term, limit))?
            }
            (Self::Terms(terms, their_limit), _) => evaluator.drain_terms(base, |term| {
                *their_limit = limit;
                terms.push(term.borrowed().into_owned());
                Ok(())
            })?,
            (Self::Quantified(initial, outcome @ None), Operation::Quantify(quantifier, slot, test)) => {
                match evaluator.quantify(*quantifier, *slot, base, evaluator.form(test), focus) {
                    Ok(truth) if truth == *initial => {}
                    Err(failure) if failure.limit().is_some() => return Err(failure),
                    settled => *outcome = Some(settled),
                }
            }
            (Self::Quantified(..), _) => {}
        }
        Ok(())
    }
}

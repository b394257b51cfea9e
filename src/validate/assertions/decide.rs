//! Evaluates tests and folds on the collected trees, and words what goes wrong.

use super::{Assertions, Collector, Purpose};
use crate::error::{Error, ErrorKind, Limit};
use crate::pull::{Config, Name, PullProvider};
use crate::schema::{AssertionId, Check};
use crate::validate::Assessed;
use crate::xpath::{Cause, Failure, Subject};

impl<'s> Assertions<'s> {
    /// Reports those of `checks` that do not hold of the collector's tree.
    #[inline]
    pub(super) fn decide(
        &mut self,
        collector: usize,
        checks: &[Check],
        event: &mut Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        for check in checks {
            let folded = &self.accumulators[self.collectors[collector].accumulator..];
            let subject = Subject {
                folded,
                ..Subject::element(&self.trees[collector].tree, event.config(), &self.shortcuts)
            };
            match self.workspace.test(&check.test, &subject) {
                Ok(true) => {}
                outcome => self.report(check.assertion, outcome.err(), event)?,
            }
        }
        Ok(())
    }

    /// Takes the unit that has just ended into the collector's fold.
    #[inline(never)]
    pub(super) fn fold(&mut self, collector: usize, config: &Config) -> Result<(), Error> {
        let Collector { purpose: Purpose::Fold(assertion, fold), accumulator: index } =
            self.collectors[collector]
        else {
            return Ok(());
        };
        let subject = Subject::element(&self.trees[collector].tree, config, &self.shortcuts);
        let accumulator = &mut self.accumulators[index];
        match accumulator.add(fold, &subject, &mut self.workspace) {
            Ok(()) => {
                self.fork.note_fold(index, accumulator);
                Ok(())
            }
            Err(limit) => Err(self.refusal(assertion, limit, config)),
        }
    }

    /// A test that raises an error does not hold.
    #[cold]
    fn report(
        &self,
        id: AssertionId,
        failure: Option<Failure>,
        event: &mut Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let (assertion, config) = (&self.model[id], event.config());
        let reason = match failure.as_ref().map(|failure| (failure, failure.cause())) {
            Some((_, Cause::Limit(limit))) => return Err(self.refusal(id, *limit, config)),
            // One mistake gives one violation.
            Some((_, Cause::InvalidInput)) if event.has_violations() => return Ok(()),
            Some((failure, _)) => format!(", because {}", failure.explain(config.wording)),
            None => String::new(),
        };
        let (name, test) = (event.name().map_or("", Name::qualified), assertion.test.quoted());
        let message = format!("{name} fails the assertion {test}{reason}{}", assertion.remark());
        let location = event.element_location();
        let violation =
            event.structure().violation("cvc-assertion", message, location, assertion.test.origin);
        event.sink.report(violation);
        Ok(())
    }

    /// Blames the assertion that keeps the most.
    #[cold]
    pub(super) fn out_of_memory(&self, config: &Config) -> Error {
        let largest = self
            .collectors
            .iter()
            .zip(self.trees.iter().map(|budgeted| &budgeted.tree))
            .max_by_key(|(_, tree)| tree.size());
        let assertion = largest.and_then(|(collector, tree)| match collector.purpose {
            Purpose::Fold(assertion, _) => Some(assertion),
            Purpose::Test(id, plan) => {
                let share = |check: &&Check| self.model.projection(id, [*check]).share_of(tree);
                plan.early.iter().chain(&plan.late).max_by_key(share).map(|check| check.assertion)
            }
        });
        match assertion {
            Some(assertion) => self.refusal(assertion, Limit::Memory, config),
            None => Error::limit(Limit::Memory, config.limits()),
        }
    }

    #[cold]
    fn refusal(&self, assertion: AssertionId, limit: Limit, config: &Config) -> Error {
        let test = &self.model[assertion].test;
        let place = self.model.rule(test.origin).map_or_else(String::new, |rule| format!(" at {rule}"));
        let message =
            format!("for the assertion {}{place}, {}", test.quoted(), config.limits().refusal(limit));
        Error::new(ErrorKind::Limit(limit), message)
    }
}

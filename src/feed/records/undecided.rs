//! The records that have ended before their Schematron rules were decided. A rule that fails later
//! still makes its record bad, so none is given out as good before then.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use crate::error::{Error, Limit, Location, Violation};
use crate::pull::{PullFilter, PullProvider};
use crate::validate::Validator;
use crate::xml::XmlSource;

pub(in crate::feed) struct Waiting<T> {
    pub span: Range<u64>,
    pub location: Location,
    pub record: T,
}

/// In the order of the input.
pub(in crate::feed) struct Undecided<T> {
    records: VecDeque<Waiting<T>>,
    /// How often rules had been applied when that was last looked at, and where the input stood then.
    rounds: u64,
    applied_at: u64,
}

impl<T> Default for Undecided<T> {
    fn default() -> Self {
        Self { records: VecDeque::new(), rounds: 0, applied_at: 0 }
    }
}

impl<T> Undecided<T> {
    pub fn push(&mut self, span: Range<u64>, location: Location, record: T) {
        self.records.push_back(Waiting { span, location, record });
    }

    /// Where the first begins.
    #[inline]
    pub fn start(&self) -> Option<u64> {
        self.records.front().map(|first| first.span.start)
    }

    /// The record in which the rule of a violation was applied.
    pub fn find(&mut self, violation: &Violation) -> Option<&mut Waiting<T>> {
        let offset = violation.assertion()?.context_offset;
        let index = self.records.partition_point(|waiting| waiting.span.end <= offset);
        self.records.get_mut(index).filter(|waiting| waiting.span.contains(&offset))
    }

    /// At the end of a record that is to be given out soon, has the validator apply what rules it can.
    pub fn apply_rules<R: Read>(&mut self, validator: &mut Validator<'_, XmlSource<R>>) -> Result<(), Error> {
        let (here, most) =
            ((*validator).upstream().start_offset(), validator.config().limits.get(Limit::ValueLength));
        validator.apply_rules(here.saturating_sub(self.applied_at) > most / 8)?;
        if std::mem::replace(&mut self.rounds, validator.rule_rounds()) != self.rounds {
            self.applied_at = here;
        }
        Ok(())
    }

    /// Takes the first record if it is decided. All violations so far must have been dealt with.
    pub fn pop<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>) -> Option<Waiting<T>> {
        self.records.pop_front_if(|first| !validator.awaits_rules(&first.span))
    }

    /// Takes the first record, whose rules will never be decided.
    pub fn abandon(&mut self) -> Option<Waiting<T>> {
        self.records.pop_front()
    }

    /// Forgets all that are decided, for a job that need not keep them in order.
    pub fn forget_decided<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>) {
        if std::mem::replace(&mut self.rounds, validator.rule_rounds()) != self.rounds {
            self.records.retain(|waiting| validator.awaits_rules(&waiting.span));
        }
    }

    /// Fails if the input from the first record up to `end` is too long to be held.
    #[inline]
    pub fn check_held<R: Read>(
        &self,
        end: u64,
        validator: &Validator<'_, XmlSource<R>>,
    ) -> Result<(), Error> {
        let limits = &validator.config().limits;
        let is_too_long =
            |first: &&Waiting<T>| end.saturating_sub(first.span.start) > limits.get(Limit::ValueLength);
        let Some(first) = self.records.front().filter(is_too_long) else { return Ok(()) };
        let rule = validator
            .awaited_rule(&first.span)
            .map_or("a Schematron rule".to_owned(), |rule| format!("the rule at {rule}"));
        let advice =
            format!("this record and all after it are held, because {rule} may depend on later input");
        Err(Error::limit(Limit::ValueLength, limits).with_advice(&advice).at(first.location))
    }
}

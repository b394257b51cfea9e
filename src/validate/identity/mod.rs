//! Identity constraints (Structures §3.11.4), IDs and references to them (§3.17.5.2), and entities.
//!
//! `matcher` finds the selected elements and their fields, `constraints` and `ids` turn them into
//! entries, and `store` keeps those in one table for each open element that is a scope.

mod constraints;
mod disk;
mod entry;
mod fields;
mod findings;
mod handover;
mod ids;
mod index;
mod matcher;
mod sorter;
mod state;
mod store;
mod table;

pub(crate) use state::Identity;

use super::{Assessed, Glide, Glides, Structure};
use crate::error::{Error, Violation};
use crate::pull::{Event, NameId, PullFilter};

/// Checks `unique`, `key` and `keyref`, and values of the types `ID`, `IDREF` and `ENTITY`.
pub(crate) struct IdentityFilter<'s, P> {
    upstream: P,
    identity: Identity<'s>,
    /// Findings or a failure wait to be handed out.
    has_backlog: bool,
    failure: Option<Error>,
}

/// Up to this many findings of one scope are queued at once; more are worded as they are taken.
const FEW_FINDINGS: u64 = 1024;

impl<'s, P: Assessed<'s>> IdentityFilter<'s, P> {
    pub fn new(upstream: P) -> Self {
        let identity = Identity::new(upstream.structure().model(), upstream.config());
        Self::resume(upstream, identity)
    }

    /// Goes on from a [fork](Identity::fork).
    pub fn resume(upstream: P, identity: Identity<'s>) -> Self {
        Self { upstream, identity, has_backlog: false, failure: None }
    }

    pub fn identity(&self) -> &Identity<'s> {
        &self.identity
    }

    pub fn identity_mut(&mut self) -> &mut Identity<'s> {
        &mut self.identity
    }

    #[inline(never)]
    fn start_element(&mut self) -> Result<(), Error> {
        let wants_value = self.identity.start_element(&self.upstream).map_err(|error| self.fail(error))?;
        if wants_value {
            self.upstream.structure_mut().hold_value();
        }
        self.pass_violations();
        Ok(())
    }

    #[inline(never)]
    fn end_element(&mut self) -> Result<(), Error> {
        let findings = self.identity.end_element(&self.upstream).map_err(|error| self.fail(error))?;
        self.pass_violations();
        if findings > FEW_FINDINGS {
            // The first is queued now, so that the structure filter knows the element to be invalid.
            self.has_backlog = true;
            self.queue_finding();
        } else if findings > 0 {
            self.clear_backlog()?;
        }
        Ok(())
    }

    #[inline]
    fn pass_violations(&mut self) {
        if !self.identity.violations.is_empty() {
            let structure = self.upstream.structure_mut();
            self.identity.violations.drain(..).for_each(|violation| structure.push(violation));
        }
    }

    /// Moves one finding to the queue of violations, if any is left.
    #[cold]
    fn queue_finding(&mut self) -> bool {
        if self.failure.is_some() {
            return false;
        }
        match self.identity.take_finding(self.upstream.structure()) {
            Ok(Some(violation)) => {
                self.upstream.structure_mut().push(violation);
                return true;
            }
            Ok(None) => self.has_backlog = false,
            Err(error) => drop(self.fail(error)),
        }
        false
    }

    /// Queues the findings that the caller has not taken, so that later violations stay behind them.
    #[cold]
    fn clear_backlog(&mut self) -> Result<(), Error> {
        while self.queue_finding() {}
        self.failure.as_ref().map_or(Ok(()), |failure| Err(failure.repeat()))
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        self.pass_violations();
        self.has_backlog = true;
        self.failure = Some(error.repeat());
        error
    }
}

impl<'s, P: Assessed<'s>> PullFilter for IdentityFilter<'s, P> {
    type Upstream = P;

    #[inline]
    fn upstream(&self) -> &P {
        &self.upstream
    }

    #[inline]
    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        if self.has_backlog {
            self.clear_backlog()?;
        }
        let event = self.upstream.next()?;
        match event {
            Event::StartElement if self.identity.heeds_start(self.upstream.structure()) => {
                self.start_element()?
            }
            Event::EndElement if self.identity.heeds_end(self.upstream.structure()) => self.end_element()?,
            _ => {}
        }
        Ok(event)
    }

    #[inline]
    fn filter_take_violation(&mut self) -> Option<Violation> {
        match self.upstream.take_violation() {
            None if self.has_backlog && self.queue_finding() => self.upstream.take_violation(),
            violation => violation,
        }
    }
}

impl<'s, P: Assessed<'s>> Assessed<'s> for IdentityFilter<'s, P> {
    #[inline]
    fn structure(&self) -> &Structure<'s> {
        self.upstream.structure()
    }

    #[inline]
    fn structure_mut(&mut self) -> &mut Structure<'s> {
        self.upstream.structure_mut()
    }
}

impl<P: Glides> Glides for IdentityFilter<'_, P> {
    #[inline(always)]
    fn glide(&mut self, reach: Glide, is_wanted: impl Fn(NameId, usize) -> bool) -> u64 {
        let (identity, floor) = (&self.identity, reach.floor.max(self.identity.watched_depth));
        if self.has_backlog {
            return 0;
        }
        let (deepest, selections) = (identity.matcher.reach, &identity.model.selections);
        let passed = self.upstream.glide(
            Glide { floor, deepest_wanted: reach.deepest_wanted.max(deepest), ..reach },
            |name, depth| (depth <= deepest && selections.concerns(name)) || is_wanted(name, depth),
        );
        if floor == reach.floor { passed } else { 0 }
    }
}

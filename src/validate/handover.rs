//! The whole stack's side of checking one document on several threads.

use std::ops::Range;

use super::assertions::{AssertionFilter, Assertions, Contribution};
use super::identity::{Identity, IdentityFilter};
use super::structure::Passage;
use super::{Assessed, Structure, StructureFilter, Validator};
use crate::error::{Error, Limit, Location};
use crate::pull::{PullFilter, PullProvider};

/// A validator's state between two siblings, without its tables and folds.
pub(crate) struct ValidatorState<'s> {
    structure: Structure<'s>,
    identity: Identity<'s>,
    assertions: Assertions<'s>,
    depth: usize,
}

/// What a resumed validator has gathered for the elements that were open before it started.
#[derive(Default)]
pub(crate) struct Logs {
    keys: Vec<u8>,
    folds: Vec<Contribution>,
}

impl Logs {
    pub fn size(&self) -> usize {
        self.keys.len() + size_of_val(&self.folds[..])
    }
}

/// A place in the [`Logs`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LogMark {
    pub keys: usize,
    folds: usize,
}

impl<'s> ValidatorState<'s> {
    /// A validator within the memory limit of `upstream`, which is spoilt once a log outgrows `log_room`.
    pub fn resume<P: PullProvider>(&self, upstream: P, log_room: usize) -> Option<Validator<'s, P>> {
        let budget = upstream.config().limits.size(Limit::Memory);
        let (mut identity, mut assertions) = (self.identity.fork(self.depth), self.assertions.fork()?);
        identity.confine(budget, log_room);
        assertions.confine(budget, log_room);
        let structure = StructureFilter::resume(self.structure.fork(), upstream);
        Some(Validator(AssertionFilter::resume(IdentityFilter::resume(structure, identity), assertions)))
    }
}

impl<'s, P: PullProvider> Validator<'s, P> {
    #[inline]
    pub(crate) fn identity(&self) -> &Identity<'s> {
        self.0.upstream().identity()
    }

    #[inline]
    pub(crate) fn identity_mut(&mut self) -> &mut Identity<'s> {
        self.0.upstream_mut().identity_mut()
    }

    #[inline]
    pub(crate) fn structure_mut(&mut self) -> &mut Structure<'s> {
        self.0.structure_mut()
    }

    /// The state at an end tag, unless the next siblings cannot be checked apart.
    pub(crate) fn state(&self) -> Option<ValidatorState<'s>> {
        let (structure, assertions) = (self.structure(), self.0.assertions().fork()?);
        let depth = structure.standing().and(structure.depth().checked_sub(1))?;
        Some(ValidatorState {
            structure: structure.fork(),
            identity: self.identity().fork(depth),
            assertions,
            depth,
        })
    }

    /// Whether keys and assertions, between two siblings, are as they were in `state`.
    pub(crate) fn agrees_with(&self, state: &ValidatorState<'s>) -> bool {
        self.identity().agrees_with(&state.identity) && self.0.assertions().agrees_with(&state.assertions)
    }

    /// Whether a resumed validator has met what only the sequential pass can deal with.
    #[inline]
    pub(crate) fn is_spoilt(&self) -> bool {
        self.identity().is_spoilt() || self.0.assertions().is_spoilt()
    }

    #[inline]
    pub(crate) fn log_mark(&self) -> LogMark {
        LogMark { keys: self.identity().log_len(), folds: self.0.assertions().log_len() }
    }

    pub(crate) fn take_logs(&mut self) -> Logs {
        Logs { keys: self.identity_mut().take_log(), folds: self.0.assertions_mut().take_log() }
    }

    /// Goes on as if it had checked a run of siblings itself, and says so. Nothing changes if they
    /// were checked on a wrong assumption, or repeat a key.
    pub(crate) fn adopt(
        &mut self,
        passage: &Passage,
        logs: &Logs,
        Range { start, end }: Range<LogMark>,
        shift: impl Fn(Location) -> Location,
    ) -> Result<bool, Error> {
        let Some(standing) = self.structure().standing_after(passage) else { return Ok(false) };
        if start.keys < end.keys {
            let path_shift = self.structure().path_shift();
            if !self.0.upstream_mut().absorb(&logs.keys[start.keys..end.keys], shift, path_shift)? {
                return Ok(false);
            }
        }
        self.0.assertions_mut().absorb(&logs.folds[start.folds..end.folds]);
        self.structure_mut().adopt(passage, standing);
        Ok(true)
    }
}

//! What the identity stage remembers, and its work at the start and end of an element.

use super::constraints::Targets;
use super::cursors::PathCursors;
use super::entry::{Detail, Entry, Kind, LazyDetail, NewEntry};
use super::findings::{Finding, Flaw, show_values};
use super::ids::Owners;
use super::store::Store;
use super::table::Wanted;
use super::voided::Voided;
use crate::error::{Error, Location, Violation, Wording};
use crate::pull::{Config, PullProvider};
use crate::schema::{ConstraintId, Model, ScopeId};
use crate::validate::{Assessed, Structure};
use crate::value::Scratch;

/// The open elements that carry constraints.
#[derive(Clone)]
pub(super) struct Scopes {
    /// Each with its depth, outermost first.
    pub open: Vec<(usize, ScopeId)>,
    /// By scope, how many times it is open.
    counts: Vec<u32>,
}

/// The key that best names the record being read.
#[derive(Default)]
struct RecordKey {
    /// Only a key of an element above this depth is better. It is 0 while nobody asks.
    depth: usize,
    key: Vec<u8>,
}

/// The stage that checks `unique`, `key` and `keyref`, and values of the types `ID`, `IDREF` and `ENTITY`.
pub(crate) struct Identity<'s> {
    pub(super) model: &'s Model,
    pub(super) wording: Wording,
    pub(super) cursors: PathCursors,
    pub(super) scopes: Scopes,
    pub(super) targets: Targets,
    pub(super) owners: Owners,
    pub(super) store: Store,
    /// No open element deeper than this has anything to be done at its end.
    pub(super) watched_depth: usize,
    /// The key being built.
    pub(super) key: Vec<u8>,
    pub(super) scratch: Scratch,
    /// Those found at the current event.
    pub(super) violations: Vec<Violation>,
    record_key: RecordKey,
    pub voided: Voided,
    /// Where the entries to be entered lie in the log that was last screened.
    pub(super) unsettled: Vec<usize>,
}

impl<'s> Identity<'s> {
    pub fn new(model: &'s Model, config: &Config) -> Self {
        let scopes = Scopes { open: Vec::new(), counts: vec![0; model.selections.scopes.len()] };
        Self {
            scratch: Scratch::new(config),
            ..Self::with(model, config.wording, scopes, Store::new(config))
        }
    }

    pub(super) fn with(model: &'s Model, wording: Wording, scopes: Scopes, store: Store) -> Self {
        Self {
            model,
            wording,
            cursors: PathCursors::default(),
            scopes,
            targets: Targets::default(),
            owners: Owners::default(),
            store,
            watched_depth: 0,
            key: Vec::new(),
            scratch: Scratch::default(),
            violations: Vec::new(),
            record_key: RecordKey::default(),
            voided: Voided::default(),
            unsettled: Vec::new(),
        }
    }

    /// Forgets the [record's key](Self::record_key) and looks out for the next.
    #[inline]
    pub fn watch_keys(&mut self) {
        self.record_key.depth = usize::MAX;
    }

    /// Since [`watch_keys`](Self::watch_keys), the first key or ID of the outermost element that
    /// has one, unless values are masked.
    pub fn record_key(&self) -> Option<String> {
        let RecordKey { depth, key } = &self.record_key;
        let is_known = !matches!(*depth, 0 | usize::MAX) && !self.wording.masked;
        is_known.then(|| show_values(key, str::to_owned))
    }

    /// Returns whether the element's value will be needed.
    #[inline]
    pub(super) fn start_element(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
    ) -> Result<bool, Error> {
        let (model, structure) = (self.model, event.structure());
        if structure.type_id().is_none() {
            return Ok(false);
        }
        let (depth, selections) = (structure.depth(), &model.selections);
        if structure.has_references() {
            self.watched_depth = depth;
            self.visit_attributes(event)?;
        }
        if let Some(name) = event.name().filter(|_| self.cursors.reaches(depth)) {
            self.cursors.advance(selections, depth, model.names.code(name));
            if self.cursors.has_anchors(depth) {
                self.watched_depth = depth;
            }
        }
        if let Some(scope) = structure.declaration().and_then(|declaration| declaration.scope) {
            self.watched_depth = depth;
            self.scopes.open.push((depth, scope));
            let (plan, count) =
                (&selections.scopes[scope.0 as usize], &mut self.scopes.counts[scope.0 as usize]);
            *count += 1;
            if *count > 2 && plan.skips_middle_scopes {
                self.cursors.begin_innermost(selections, depth, plan.selectors);
            } else {
                self.cursors.begin(selections, depth, plan.selectors, depth);
            }
        }
        self.open_targets(event)?;
        if self.cursors.field_ends.is_empty() { Ok(false) } else { self.open_fields(event) }
    }

    /// Returns the number of findings that wait to be [taken](Self::take_finding).
    #[inline]
    pub(super) fn end_element(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<u64, Error> {
        let depth = event.structure().depth();
        if let Some(worker_log) = &mut self.store.worker_log {
            worker_log.is_abandoned |= depth <= worker_log.depth;
        }
        self.owners.leave(depth);
        if event.structure().has_references() {
            self.visit_content(event)?;
        }
        self.close_fields(event)?;
        self.close_targets(event)?;
        self.cursors.leave(depth);
        self.watched_depth = depth - 1;

        let selections = &self.model.selections;
        let mut is_referred_to = false;
        if let Some((_, scope)) = self.scopes.open.pop_if(|(at, _)| *at == depth) {
            self.scopes.counts[scope.0 as usize] -= 1;
            is_referred_to = selections.scopes[scope.0 as usize].is_referred_to;
        }
        if !self.store.has_table(depth) {
            return Ok(0);
        }
        let counts = &self.scopes.counts;
        let wanted = |constraint: Option<ConstraintId>| {
            let referrers = constraint.map_or(&[][..], |id| &selections.constraint(id).referrers);
            referrers.iter().any(|scope| counts[scope.0 as usize] > 0)
        };
        let may_lift = (is_referred_to || self.store.has_lifted_keys(depth)) && !self.scopes.open.is_empty();
        self.store.settle(depth, may_lift.then_some(&wanted as Wanted))
    }

    pub(super) fn take_finding(&mut self, structure: &Structure) -> Result<Option<Violation>, Error> {
        let bytes = self.store.take_finding()?;
        let finding = bytes.as_deref().and_then(Finding::read);
        Ok(finding.map(|finding| finding.violation(structure, structure.depth(), self.wording)))
    }

    /// Enters the key that has been built, for the current element, in the table at `table_depth`.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        table_depth: usize,
        kind: Kind,
        tag: u64,
    ) -> Result<(), Error> {
        let structure = event.structure();
        if structure.depth() < self.record_key.depth && kind >= Kind::Excused {
            self.record_key.depth = structure.depth();
            self.record_key.key.clone_from(&self.key);
        }
        let path = |out: &mut Vec<u8>| structure.write_path(table_depth, structure.depth(), out);
        let detail = LazyDetail { tag, location: || event.element_location(), path };
        let entry = NewEntry { kind, key: &self.key, hash: self.store.hasher.hash(&self.key, 0), detail };
        if let Some(first) = self.store.add(table_depth, &entry)?
            && !self.voided.forgives(first.offset, event.element_location().offset, entry.hash)
        {
            self.violations.extend(duplicate(&entry, first, structure, table_depth, self.wording));
        }
        Ok(())
    }
}

/// The violation of an entry that repeats the key at `first`.
#[cold]
fn duplicate(
    entry: &NewEntry<impl Detail>,
    first: Location,
    structure: &Structure,
    table_depth: usize,
    wording: Wording,
) -> Option<Violation> {
    let mut bytes = Vec::new();
    entry.write(&mut bytes, true);
    let entry = Entry::read(&mut &bytes[..])?;
    Some(Finding { flaw: Flaw::Repeats(first), entry }.violation(structure, table_depth, wording))
}

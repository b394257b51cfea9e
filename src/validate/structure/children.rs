//! Moves an element's content model on by one child (Structures §3.4.4.3, §3.8.4).

use super::Structure;
use super::frame::{Checker, Flags};
use super::replay::Admitted;
use super::transitions::{Move, MoveKind};
use crate::error::{Error, Limit};
use crate::pull::{Name, NameCode, NameId, PullProvider};
use crate::schema::{
    Automaton, Candidate, CounterEffect, NO_STATE, Position, Process, Reading, Remaining, SUFFIX, TypeId,
    Wildcard,
};
use crate::value::XsdVersion;

impl<'s> Structure<'s> {
    /// Moves the innermost open element on by a child, and gives the child's checker, or `None` if
    /// the child does not fit. Then nothing has changed.
    pub(super) fn admit(&mut self, automaton: &'s Automaton, name: NameCode) -> Option<Checker<'s>> {
        let taken = if automaton.is_unordered {
            self.admit_unordered(automaton, name)
        } else {
            self.admit_in_order(automaton, name)
        };
        taken.or_else(|| self.admit_as_open_content(automaton, name))
    }

    fn admit_unordered(&mut self, automaton: &'s Automaton, name: NameCode) -> Option<Checker<'s>> {
        let Checker { plan, state, .. } = self.frames[self.open].checker;
        if plan.position(state) == SUFFIX {
            return None;
        }
        if automaton.is_ambiguous_all {
            let candidate = self.count_every_way(automaton, name)?;
            return Some(self.child_checker(automaton, candidate, name));
        }
        let wildcards = automaton.wildcards_for(self.model, name);
        let mut candidates = automaton.elements_named(name.id).iter().chain(&wildcards).enumerate();
        let (rank, &candidate) =
            candidates.find(|(_, candidate)| self.count(automaton, candidate.position))?;
        let child = self.child_checker(automaton, candidate, name);
        if rank == 0 {
            self.remember(
                state,
                name,
                Move { kind: MoveKind::Unordered, state: candidate.position, ..Move::NONE },
                child,
            );
        }
        Some(child)
    }

    /// Notes a move that depended on no more than the state and the name.
    fn remember(&mut self, state: u32, name: NameCode, parent: Move, child: Checker<'s>) {
        self.admitted = self
            .transitions
            .insert(state, name, parent, child)
            .map_or(Admitted::Otherwise, Admitted::ByTransition);
    }

    /// Makes a move in an `all` group, if it is one and its particle may occur once more.
    #[inline(never)]
    pub(super) fn follow_unordered(&mut self, to: &Move) -> bool {
        let automaton = self.frames[self.open].checker.plan.automaton.as_ref();
        to.kind == MoveKind::Unordered && automaton.is_some_and(|automaton| self.count(automaton, to.state))
    }

    /// Counts a particle of an `all` group, if it may occur once more.
    fn count(&mut self, automaton: &Automaton, position: u32) -> bool {
        if self.frames[self.open].checker.remaining.allow == 0 {
            let counts = &mut self.extra(self.open).counts;
            counts.clear();
            counts.resize(automaton.leaves.len(), 0);
            self.frames[self.open].checker.remaining = Remaining { need: automaton.required, allow: 1 };
        }
        let (particle, count) = (
            &automaton.leaves[position as usize].particle,
            &mut self.extras[self.open].counts[position as usize],
        );
        if *count == particle.max {
            return false;
        }
        *count += 1;
        self.frames[self.open].checker.remaining.need -= u64::from(*count == particle.min);
        true
    }

    fn admit_in_order(&mut self, automaton: &'s Automaton, name: NameCode) -> Option<Checker<'s>> {
        let before = self.frames[self.open].checker;
        let (mut next, elements) =
            (std::mem::take(&mut self.spare_readings), automaton.elements_named(name.id));
        next.clear();
        let mut advance = |candidates: &[Candidate], readings: &[Reading]| {
            readings
                .iter()
                .fold(None, |first, reading| first.or(reading.advance(automaton, candidates, &mut next)))
        };
        self.unpack_readings(automaton);
        let readings = &self.extras[self.open].readings;
        let mut taken = advance(elements, readings);
        // Elements beat wildcards in 1.1. In 1.0 they only compete in a model that is ambiguous.
        let wildcards = automaton.wildcards_for(self.model, name);
        if taken.is_none() || self.model.version == XsdVersion::V1_0 {
            taken = taken.or(advance(&wildcards, readings));
        }
        let child = taken.map(|candidate| self.child_checker(automaton, candidate, name));
        if let Some((candidate, child)) = taken.zip(child) {
            std::mem::swap(&mut self.extras[self.open].readings, &mut next);
            self.pack_readings(automaton);
            let after = self.frames[self.open].checker;
            if !(before.flags | after.flags).has(Flags::HAS_READINGS) {
                let rivals = if candidate.element.is_some() && self.model.version == XsdVersion::V1_1 {
                    &[][..]
                } else {
                    &wildcards
                };
                if let Some(effect) =
                    only_move(automaton, before.plan.position(before.state), [elements, rivals])
                {
                    let unfinished = Flags::UNFINISHED.when(after.flags.has(Flags::UNFINISHED));
                    let kind = MoveKind::Ordered(effect);
                    let parent = Move { kind, state: after.state, unfinished, remaining: after.remaining };
                    self.remember(before.state, name, parent, child);
                }
            }
        }
        self.spare_readings = next;
        child
    }

    /// Structures §3.4.4.3, clauses 2 and 3.
    fn admit_as_open_content(&mut self, automaton: &'s Automaton, name: NameCode) -> Option<Checker<'s>> {
        let open =
            automaton.open.as_ref().filter(|open| automaton.admits(self.model, &open.wildcard, name))?;
        if !open.interleaves {
            if !self.can_end(automaton) {
                return None;
            }
            let parent = &mut self.frames[self.open].checker;
            parent.state = parent.plan.state(SUFFIX);
            parent.flags.clear(Flags::HAS_READINGS | Flags::UNFINISHED);
        }
        Some(self.wildcard_checker(&open.wildcard, name))
    }

    /// Whether the innermost open element has all the children that it needs.
    pub(super) fn can_end(&self, automaton: &Automaton) -> bool {
        let checker = &self.frames[self.open].checker;
        if checker.flags.has(Flags::HAS_READINGS) {
            return self.extras[self.open].readings.iter().any(|reading| reading.can_end(automaton));
        }
        checker.remaining.need == 0 && !checker.flags.has(Flags::UNFINISHED)
    }

    /// Puts the place of the innermost open element into its list of readings, if it is not there.
    pub(super) fn unpack_readings(&mut self, automaton: &Automaton) {
        let checker = self.frames[self.open].checker;
        if !checker.flags.has(Flags::HAS_READINGS) {
            let mut reading = Reading::at(checker.plan.position(checker.state));
            reading
                .counters
                .extend((automaton.counter_count(reading.position) > 0).then_some(checker.remaining));
            let readings = &mut self.extra(self.open).readings;
            readings.clear();
            readings.push(reading);
        }
    }

    /// Makes the list of readings the place of the innermost open element; in its frame, if it fits.
    pub(super) fn pack_readings(&mut self, automaton: &Automaton) {
        let checker = &mut self.frames[self.open].checker;
        checker.flags.clear(Flags::HAS_READINGS | Flags::UNFINISHED);
        match &self.extras[self.open].readings[..] {
            [only] if only.counters.len() <= 1 => {
                checker.state = checker.plan.state(only.position);
                checker.remaining = only.counters.first().copied().unwrap_or_default();
                checker.flags.set(Flags::UNFINISHED.when(!automaton.is_final(only.position)));
            }
            _ => {
                (checker.state, checker.remaining) = (NO_STATE, Remaining::default());
                checker.flags.set(Flags::HAS_READINGS);
            }
        }
    }

    pub(super) fn check_readings(&self, provider: &impl PullProvider) -> Result<(), Error> {
        let limits = provider.config().limits();
        if self.extras.get(self.open).is_some_and(|extra| extra.readings.len() > limits.size(Limit::Readings))
        {
            return Err(Error::limit(Limit::Readings, limits).at(provider.location()));
        }
        Ok(())
    }

    pub(super) fn child_checker(
        &self,
        automaton: &'s Automaton,
        candidate: Candidate,
        name: NameCode,
    ) -> Checker<'s> {
        let mut child = match (candidate.element, automaton.wildcard(candidate.position)) {
            (Some(id), _) => self.checker_for(Some(&self.model[id]), self.model[id].type_id),
            (None, Some(wildcard)) => self.wildcard_checker(wildcard, name),
            (None, None) => self.lax_checker(name),
        };
        let leaf = &automaton.leaves[candidate.position as usize];
        let may_repeat =
            leaf.particle.max > 1 || leaf.is_in_repeated_group || automaton.elements_named(name.id).len() > 1;
        child.flags.set(Flags::MAY_REPEAT.when(may_repeat));
        child
    }

    fn wildcard_checker(&self, wildcard: &Wildcard, name: NameCode) -> Checker<'s> {
        if wildcard.process == Process::Skip {
            return Checker::skipping(self.model);
        }
        let mut child = self.lax_checker(name);
        if wildcard.process == Process::Strict && child.declaration.is_none() {
            child.flags.set(Flags::UNDECLARED | Flags::BUSY_AT_START);
        }
        if self.locally_declared_type(self.open, name.id).is_some() {
            child.flags.set(Flags::BY_WILDCARD | Flags::BUSY_AT_START);
        }
        child
    }

    pub(super) fn lax_checker(&self, name: NameCode) -> Checker<'s> {
        let declaration = self.model.global_elements.get(&name.id).map(|&id| &self.model[id]);
        self.checker_for(declaration, declaration.map_or(TypeId::ANY_TYPE, |declaration| declaration.type_id))
    }

    /// The type that the element at `depth`, or a base of its type, gives children of this name
    /// (XSD 1.1 Structures §3.4.4.1).
    pub(super) fn locally_declared_type(&self, depth: usize, name: NameId) -> Option<TypeId> {
        let mut id =
            self.frames[depth].checker.plan.type_id.filter(|_| self.model.version == XsdVersion::V1_1)?;
        while id != TypeId::ANY_TYPE {
            let declared = self
                .model
                .type_plan(id)
                .automaton
                .as_ref()
                .and_then(|automaton| automaton.elements_named(name).first());
            if let Some(element) = declared.and_then(|candidate| candidate.element) {
                return Some(self.model[element].type_id);
            }
            id = self.model[id].base;
        }
        None
    }

    /// The checker for the root, or for any child that takes no remembered transition.
    pub(super) fn choose_checker(
        &mut self,
        name: &Name,
        code: NameCode,
        provider: &impl PullProvider,
    ) -> Result<Choice<'s>, Error> {
        if self.open == 0 {
            return self.root_checker(name, code, provider.config());
        }
        let parent = self.frames[self.open].checker;
        if parent.flags.has(Flags::UNCHECKED) {
            self.settle_text_before_children(provider)?;
        }
        let choice = match &parent.plan.automaton {
            _ if parent.plan.skips_children => {
                self.admitted = Admitted::Unseen;
                Checker::skipping(self.model).into()
            }
            Some(automaton) if !parent.flags.has(Flags::NIL) => match self.admit(automaton, code) {
                Some(child) => child.into(),
                None => self.recover(automaton, name, code, provider.namespaces()),
            },
            _ => self.refuse_child(name, code),
        };
        self.check_readings(provider)?;
        Ok(choice)
    }
}

/// A child's checker, and what to report about the child once it has a path.
pub(super) struct Choice<'s> {
    pub checker: Checker<'s>,
    pub complaint: Option<super::recovery::Complaint>,
}

impl<'s> From<Checker<'s>> for Choice<'s> {
    fn from(checker: Checker<'s>) -> Self {
        Self { checker, complaint: None }
    }
}

/// What the move from a position does to its counter, if all steps to any of the candidates come to
/// the same.
fn only_move(automaton: &Automaton, from: Position, candidates: [&[Candidate]; 2]) -> Option<CounterEffect> {
    let (mut only, mut is_only) = (None, true);
    automaton.for_each_step(from, |step| {
        for candidate in candidates.iter().flat_map(|candidates| automaton.among(step, candidates)) {
            let effect = automaton.counter_effect(from, step, candidate.position);
            is_only &= *only.get_or_insert((effect, candidate)) == (effect, candidate);
        }
    });
    only.filter(|_| is_only).map(|(effect, _)| effect)
}

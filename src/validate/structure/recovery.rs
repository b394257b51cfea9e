//! Carries on after a mistake among an element's children, so that one mistake gives one
//! violation. After an unexpected child the model is in all the places where it would be had the
//! child been extra, misspelt, or preceded by what is missing; the next children decide among them.
//! Everything here follows a reported violation, so no leniency in it can change a verdict.

use super::Structure;
use super::children::Choice;
use super::frame::{Checker, Flags, TextRule};
use crate::error::Location;
use crate::pull::{Name, NameCode, NamespaceBinding};
use crate::schema::{Automaton, Candidate, Origin, Position, Reading, START, SUFFIX, Text};

/// Bounds each list of guesses.
const MOST_GUESSES: usize = 16;

pub(super) struct Complaint {
    pub code: &'static str,
    pub message: String,
    pub origin: Origin,
}

/// What earlier violations among an element's children already account for.
#[derive(Clone, Default)]
pub(super) struct Excuses {
    /// Particles whose element came too early, and so is not missing.
    seen: Vec<Candidate>,
    /// Particles that were reported missing, and whose element may merely come late.
    awaited: Vec<Position>,
    /// A particle of a repeated group whose element came too early, and how many children came
    /// before that. It counts only if it has changed places with the next, since later rounds need their own.
    swapped: Option<(Candidate, u64)>,
}

/// The particles that could have come next.
#[derive(Default)]
pub(super) struct Expected {
    pub allowed: Vec<Position>,
    pub required: Vec<Position>,
}

impl<'s> Structure<'s> {
    /// Deals with a child that the innermost open element's model does not take.
    #[cold]
    pub(super) fn recover(
        &mut self,
        automaton: &'s Automaton,
        name: &Name,
        code: NameCode,
        prefixes: &[NamespaceBinding],
    ) -> Choice<'s> {
        let mut matches = automaton.elements_named(code.id).to_vec();
        if matches.is_empty() {
            matches.extend(automaton.wildcards_for(self.model, code));
        }
        if let Some(child) = self.excuse(automaton, &matches, code) {
            return child.into();
        }
        self.frames[self.open].checker.flags.set(Flags::RECOVERED);
        let expected = self.expected(automaton);
        let meant =
            self.meant(automaton, &expected, name).filter(|_| automaton.elements_named(code.id).is_empty());
        let (message, origin) = self.word_unexpected(automaton, &expected, &matches, meant, name, prefixes);
        if automaton.is_unordered {
            let seen = &mut self.excuses().seen;
            let new = meant.filter(|(position, _)| seen.iter().all(|known| known.position != *position));
            seen.extend(new.map(|(position, _)| Candidate { position, element: None }));
        } else {
            self.guess_onward(automaton, &expected, &matches, meant.map(|(position, _)| position));
        }
        let mut checker = match matches.first() {
            Some(&candidate) if candidate.element.is_some() => self.child_checker(automaton, candidate, code),
            _ => self.stray_checker(code),
        };
        checker.flags.clear(Flags::UNDECLARED);
        Choice {
            checker,
            complaint: Some(Complaint { code: self.model.dialect.unexpected_child, message, origin }),
        }
    }

    fn stray_checker(&self, code: NameCode) -> Checker<'s> {
        let mut checker =
            if self.model.dialect.knows_xsi { self.lax_checker(code) } else { Checker::skipping(self.model) };
        checker.flags.set(Flags::STRAY);
        checker
    }

    /// Deals with a child of an element that can have none.
    #[cold]
    pub(super) fn refuse_child(&mut self, name: &Name, code: NameCode) -> Choice<'s> {
        let (checker, parent_name) = (self.stray_checker(code), self.written_name(self.open));
        let parent = &mut self.frames[self.open].checker;
        let is_simple = parent.plan.type_id.is_some_and(|id| self.model[id].simple().is_some());
        let dialect = &self.model.dialect;
        let (code, reason) = match parent.plan.text {
            _ if parent.flags.has(Flags::NIL) => {
                ("cvc-elt.3.2.1", "has xsi:nil=\"true\", so it must be empty")
            }
            Text::None if dialect.knows_xsi => ("cvc-complex-type.2.1", "must be empty"),
            Text::None | Text::Blank => (dialect.unexpected_child, "has no child elements"),
            _ if is_simple && dialect.knows_xsi => ("cvc-type.3.1.2", "holds only text"),
            _ => (dialect.no_children_allowed, "holds only text"),
        };
        let is_first = !parent.flags.has(Flags::CONTENT_REPORTED);
        parent.flags.set(Flags::CONTENT_REPORTED | Flags::REFUSED_CHILD);
        parent.text = TextRule::Ignore;
        let message = format!("{name} is not allowed here: {parent_name} {reason}");
        Choice {
            checker,
            complaint: is_first.then(|| Complaint { code, message, origin: self.type_origin(self.open) }),
        }
    }

    /// Reports the children that the element lacks at its end.
    #[cold]
    pub(super) fn report_missing(
        &mut self,
        automaton: &'s Automaton,
        location: Location,
        prefixes: &[NamespaceBinding],
    ) {
        let (code, name) = (self.model.dialect.missing_child, self.written_name(self.open));
        if automaton.is_unordered {
            for position in self.expected(automaton).required {
                if self.excuses().seen.iter().all(|seen| seen.position != position) {
                    let particle = &automaton.leaves[position as usize].particle;
                    let least = if particle.min > 1 {
                        format!("at least {} of ", particle.min)
                    } else {
                        String::new()
                    };
                    let message = format!(
                        "{name} is incomplete: it needs {least}{}",
                        self.list(automaton, &[position], None, prefixes)
                    );
                    self.report(code, message, location, particle.origin);
                }
            }
            return;
        }
        if self.with_early_ones(automaton).iter().any(|reading| reading.can_end(automaton)) {
            return;
        }
        let Expected { allowed, required } = self.expected(automaton);
        let due = if required.is_empty() { allowed } else { required };
        let message = match due[..] {
            [] => format!("{name} cannot be valid: its content model is a choice with nothing to choose"),
            [only] if self.is_at(only) && automaton.leaves[only as usize].particle.min > 1 => {
                let least = automaton.leaves[only as usize].particle.min;
                format!(
                    "{name} is incomplete: it needs at least {least} of {}",
                    self.list(automaton, &due, None, prefixes)
                )
            }
            _ => format!("{name} is incomplete: {} is missing", self.list(automaton, &due, None, prefixes)),
        };
        let origin = due
            .first()
            .map_or(self.type_origin(self.open), |&first| automaton.leaves[first as usize].particle.origin);
        self.report(code, message, location, origin);
    }

    fn excuses(&mut self) -> &mut Excuses {
        if !self.frames[self.open].checker.flags.has(Flags::HAS_EXCUSES) {
            self.frames[self.open].checker.flags.set(Flags::HAS_EXCUSES);
            self.extra(self.open).excuses = Excuses::default();
        }
        &mut self.extras[self.open].excuses
    }

    /// The readings of the innermost open element, and those it would have if the children that
    /// came too early came now.
    fn with_early_ones(&mut self, automaton: &Automaton) -> Vec<Reading> {
        let mut seen = self.excuses().seen.clone();
        let swapped = self.excuses().swapped.filter(|&(_, before)| self.children_so_far() == before + 2);
        seen.extend(swapped.map(|(candidate, _)| candidate));
        seen.sort_by_key(|candidate| candidate.position);
        self.unpack_readings(automaton);
        let mut readings = self.extras[self.open].readings.clone();
        for candidate in seen {
            for reading in readings.clone() {
                reading.advance(automaton, &[candidate], &mut readings);
            }
        }
        readings
    }

    /// Takes a child whose being out of place has been reported as another's.
    fn excuse(
        &mut self,
        automaton: &'s Automaton,
        matches: &[Candidate],
        code: NameCode,
    ) -> Option<Checker<'s>> {
        if automaton.is_unordered || !self.frames[self.open].checker.flags.has(Flags::HAS_EXCUSES) {
            return None;
        }
        let mut next = Vec::new();
        let readings = self.with_early_ones(automaton);
        let taken = readings
            .iter()
            .fold(None, |first, reading| first.or(reading.advance(automaton, matches, &mut next)));
        let Excuses { seen, awaited, .. } = self.excuses();
        let candidate = if let Some(candidate) = taken {
            seen.retain(|early| early.position > candidate.position);
            self.extras[self.open].readings = next;
            self.pack_readings(automaton);
            candidate
        } else {
            let late = *matches.iter().find(|candidate| awaited.contains(&candidate.position))?;
            awaited.clear();
            late
        };
        Some(self.child_checker(automaton, candidate, code))
    }

    fn guess_onward(
        &mut self,
        automaton: &Automaton,
        expected: &Expected,
        matches: &[Candidate],
        meant: Option<Position>,
    ) {
        let readings = self.extras[self.open].readings.clone();
        let mut guesses = readings.clone();
        let replaced = match meant {
            Some(position) => &[position][..],
            None if matches.is_empty() => &expected.required[..expected.required.len().min(MOST_GUESSES)],
            None => &[],
        };
        let replaced: Vec<_> =
            replaced.iter().map(|&position| Candidate { position, element: None }).collect();
        let mut early = None;
        for reading in readings.iter().take(MOST_GUESSES).filter(|reading| reading.position != SUFFIX) {
            reading.advance(automaton, &replaced, &mut guesses);
            let is_ahead =
                |candidate: &&Candidate| reading.position == START || candidate.position > reading.position;
            let comes_round = |candidate: &&Candidate| {
                automaton.leaves[candidate.position as usize].is_in_repeated_group
                    && candidate.position != reading.position
            };
            if let Some(&candidate) =
                matches.iter().find(is_ahead).or_else(|| matches.iter().find(comes_round))
            {
                reading.jump(automaton, candidate.position).join(&mut guesses);
                early = Some(candidate);
            }
        }
        guesses.truncate(readings.len().max(4 * MOST_GUESSES));
        self.extras[self.open].readings = guesses;
        self.pack_readings(automaton);
        let Some(candidate) = early else { return };
        if automaton.leaves[candidate.position as usize].is_in_repeated_group {
            self.excuses().swapped = Some((candidate, self.children_so_far()));
        } else {
            let Excuses { seen, awaited, .. } = self.excuses();
            seen.truncate(MOST_GUESSES);
            seen.push(candidate);
            *awaited = expected.required.iter().copied().take(MOST_GUESSES).collect();
        }
    }

    fn expected(&mut self, automaton: &Automaton) -> Expected {
        let mut expected = Expected::default();
        if automaton.is_unordered {
            let has_counts = self.frames[self.open].checker.remaining.allow > 0;
            for (position, leaf) in automaton.leaves.iter().enumerate() {
                let count = if has_counts { self.extras[self.open].counts[position] } else { 0 };
                expected.allowed.extend((count < leaf.particle.max).then_some(position as Position));
                expected.required.extend((count < leaf.particle.min).then_some(position as Position));
            }
            return expected;
        }
        self.unpack_readings(automaton);
        for reading in &self.extras[self.open].readings {
            automaton.for_each_step(reading.position, |step| {
                if reading.permits(automaton, step).is_some() {
                    for position in automaton.targets(step) {
                        expected.allowed.push(position);
                        let is_required =
                            reading.needs(automaton, step) && automaton.is_required(step, position);
                        expected.required.extend(is_required.then_some(position));
                    }
                }
            });
        }
        for list in [&mut expected.allowed, &mut expected.required] {
            list.sort_unstable();
            list.dedup();
        }
        expected
    }

    pub(super) fn is_at(&self, position: Position) -> bool {
        self.extras[self.open].readings.iter().any(|reading| reading.position == position)
    }
}

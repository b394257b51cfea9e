//! Words what is wrong with an element's children, and carries on so that one mistake gives one
//! violation. After an unexpected child the model is in all the places where it would be had the
//! child been extra, misspelt, or preceded by what is missing; the next children decide among them.
//! Everything here follows a reported violation, so no leniency in it can change a verdict.

use super::Structure;
use super::children::Choice;
use super::frame::{Checker, Flags, TextRule};
use crate::error::{Location, nearest, one_of, quote};
use crate::pull::{Name, NameCode, NameId, NamespaceBinding, NamespaceId};
use crate::schema::{
    Automaton, Candidate, Compositor, Namespaces, Origin, Position, Reading, START, SUFFIX, Term, Text,
    Wildcard,
};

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
struct Expected {
    allowed: Vec<Position>,
    required: Vec<Position>,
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
        let expected = self.expected(automaton);
        let meant =
            self.meant(automaton, &expected, name).filter(|_| automaton.elements_named(code.id).is_empty());
        let (message, origin) = self.word_unexpected(automaton, &expected, &matches, meant, name, prefixes);
        if automaton.is_unordered {
            let seen = meant.map(|(position, _)| Candidate { position, element: None });
            self.excuses().seen.extend(seen);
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
        if self.model.dialect.knows_xsi { self.lax_checker(code) } else { Checker::skipping(self.model) }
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
        parent.flags.set(Flags::CONTENT_REPORTED);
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

    fn is_at(&self, position: Position) -> bool {
        self.extras[self.open].readings.iter().any(|reading| reading.position == position)
    }

    /// The names that an element particle takes.
    fn names_at(&self, automaton: &Automaton, position: Position) -> Vec<NameId> {
        let Term::Element(head) = automaton.leaves[position as usize].particle.term else {
            return Vec::new();
        };
        let members = std::iter::once(&head).chain(&self.model[head].substitutes).map(|&id| &self.model[id]);
        let names: Vec<_> = members.filter(|member| !member.is_abstract).map(|member| member.name).collect();
        if names.is_empty() { vec![self.model[head].name] } else { names }
    }

    /// The expected element that `name` was probably meant to be.
    fn meant(&self, automaton: &Automaton, expected: &Expected, name: &Name) -> Option<(Position, NameId)> {
        let options: Vec<_> = expected
            .allowed
            .iter()
            .flat_map(|&position| {
                self.names_at(automaton, position).into_iter().map(move |id| (position, id))
            })
            .collect();
        let locals = || options.iter().map(|&(_, id)| self.model.names.local(id));
        let local =
            locals().find(|&local| local == name.local()).or_else(|| nearest(name.local(), locals()))?;
        options.iter().copied().find(|&(_, id)| self.model.names.local(id) == local)
    }

    fn word_unexpected(
        &self,
        automaton: &Automaton,
        expected: &Expected,
        matches: &[Candidate],
        meant: Option<(Position, NameId)>,
        name: &Name,
        prefixes: &[NamespaceBinding],
    ) -> (String, Origin) {
        let (parent, names) = (self.written_name(self.open), &self.model.names);
        let particle = |position: Position| &automaton.leaves[position as usize].particle;
        if let Some((position, id)) = meant {
            let message = if names.local(id) == name.local() {
                wrong_namespace(name, names.uri(names.namespace_of(id)))
            } else {
                format!(
                    "{name} is not allowed in {parent}; did you mean {}?",
                    self.element_name(id, prefixes)
                )
            };
            return (message, particle(position).origin);
        }
        let is_used_up = |candidate: &&Candidate| {
            automaton.is_unordered
                || (self.is_at(candidate.position)
                    && !automaton.leaves[candidate.position as usize].is_in_repeated_group)
        };
        if let Some(full) = matches.iter().find(is_used_up).filter(|candidate| candidate.element.is_some()) {
            let message = match particle(full.position).max {
                1 => format!("{name} occurs too often: {parent} allows only one here"),
                most => format!("{name} occurs too often: {parent} allows at most {most} here"),
            };
            return (message, particle(full.position).origin);
        }
        if let Some(clash) = self.word_clash(automaton, matches, prefixes) {
            return (format!("{name} {clash}"), particle(matches[0].position).origin);
        }
        let is_ahead =
            |candidate: &Candidate| expected.allowed.last().is_some_and(|&last| candidate.position > last);
        if let Some(&first) =
            expected.required.first().filter(|_| !automaton.is_unordered && matches.iter().any(is_ahead))
        {
            let message = format!(
                "{} is missing before {name}",
                self.list(automaton, &expected.required, None, prefixes)
            );
            return (message, particle(first).origin);
        }
        let end = self.can_end(automaton).then(|| format!("the end of {parent}"));
        let place = match matches.first() {
            Some(Candidate { element: Some(_), .. }) => "is out of place".to_owned(),
            _ => format!("is not allowed in {parent}"),
        };
        let message = match self.list(automaton, &expected.allowed, end, prefixes) {
            list if list.is_empty() => format!("{name} {place}"),
            list => format!("{name} {place}; expected {list}"),
        };
        (message, self.type_origin(self.open))
    }

    /// Why a child that has one place in the model cannot follow the one before it, if nothing
    /// between them would help.
    fn word_clash(
        &self,
        automaton: &Automaton,
        matches: &[Candidate],
        prefixes: &[NamespaceBinding],
    ) -> Option<String> {
        let readings = self.extras.get(self.open).filter(|_| !automaton.is_unordered)?.readings.as_slice();
        let (&[Candidate { position, element: Some(_) }], [last]) = (matches, readings) else { return None };
        let &[previous] =
            &self.names_at(automaton, automaton.leaf(last.position).and(Some(last.position))?)[..]
        else {
            return None;
        };
        let previous = self.element_name(previous, prefixes);
        match automaton.compositor_between(position, last.position)? {
            Compositor::Choice => {
                Some(format!("and {previous} are alternatives, so only one of them is allowed here"))
            }
            _ => (position < last.position).then(|| format!("is out of place; it belongs before {previous}")),
        }
    }

    fn list(
        &self,
        automaton: &Automaton,
        positions: &[Position],
        last: Option<String>,
        prefixes: &[NamespaceBinding],
    ) -> String {
        let mut items = Vec::new();
        for &position in positions {
            items.extend(
                self.names_at(automaton, position).into_iter().map(|id| self.element_name(id, prefixes)),
            );
            items.extend(automaton.wildcard(position).map(|wildcard| self.describe(wildcard, "an element")));
        }
        let mut seen = hashbrown::HashSet::new();
        one_of(items.iter().chain(&last).filter(|item| seen.insert(*item)))
    }

    pub(super) fn describe(&self, wildcard: &Wildcard, thing: &str) -> String {
        let show = |&id: &NamespaceId| match self.model.names.uri(id) {
            "" => "no namespace".to_owned(),
            uri => quote(uri),
        };
        let has_exceptions = wildcard.not_defined || wildcard.not_siblings || !wildcard.not_names.is_empty();
        let exceptions = if has_exceptions { " (some names excepted)" } else { "" };
        match &wildcard.namespaces {
            Namespaces::Only(list) if list.is_empty() => format!("{thing} that nothing matches"),
            Namespaces::Only(list) => format!("{thing} in {}{exceptions}", one_of(list.iter().map(show))),
            Namespaces::Not(list) => {
                match list.iter().filter(|&&id| id != NamespaceId::NONE).map(show).collect::<Vec<_>>() {
                    _ if list.is_empty() => format!("{thing} of any name{exceptions}"),
                    others if others.is_empty() => format!("{thing} in a namespace{exceptions}"),
                    others => format!("{thing} in a namespace other than {}{exceptions}", one_of(others)),
                }
            }
        }
    }
}

/// For a name whose local part is right.
pub(super) fn wrong_namespace(name: &Name, expected: &str) -> String {
    let show = |uri: &str| {
        if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace {}", quote(uri)) }
    };
    format!("{name} is in {}, but must be in {}", show(name.namespace()), show(expected))
}

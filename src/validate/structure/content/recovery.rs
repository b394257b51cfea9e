//! Carries on after a mistake among an element's children, so that one mistake gives one
//! violation. After an unexpected child the model is in all the places where it would be had the
//! child been extra, misspelt, or preceded by what is missing; the next children decide among them.
//! Everything here follows a reported violation, so no leniency in it can change a verdict.

use super::place::{is_at, pack_readings, unpack_readings};
use super::unexpected::{meant, word_unexpected};
use super::{ChosenElement, ContentModels};
use crate::error::Location;
use crate::pull::{Name, NameCode, NamespaceBinding};
use crate::schema::{Automaton, Candidate, Position, Reading, START, SUFFIX, Text};
use crate::validate::structure::element::{Flags, OpenElement, TextRule};
use crate::validate::structure::frames::Frames;
use crate::validate::structure::reporter::{PendingViolation, Reporter};
use crate::validate::structure::wording::list;

/// Bounds each list of guesses.
const MOST_GUESSES: usize = 16;

/// What earlier violations among an element's children already account for.
#[derive(Clone, Default)]
pub(in crate::validate::structure) struct MisplacedChildren {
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

impl<'s> ContentModels<'s> {
    /// Deals with a child that the innermost open element's model does not take.
    #[cold]
    pub(super) fn recover(
        &mut self,
        frames: &mut Frames<'s>,
        automaton: &'s Automaton,
        name: &Name,
        code: NameCode,
        prefixes: &[NamespaceBinding],
    ) -> ChosenElement<'s> {
        let mut matches = automaton.elements_named(code.id).to_vec();
        if matches.is_empty() {
            matches.extend(automaton.wildcards_for(self.model, code));
        }
        if let Some(child) = self.admit_as_already_reported(frames, automaton, &matches, code) {
            return child.into();
        }
        frames.innermost_mut().flags.set(Flags::RECOVERED);
        let expected = expected(frames, automaton);
        let meant = meant(self.model, automaton, &expected, name)
            .filter(|_| automaton.elements_named(code.id).is_empty());
        let (message, origin) =
            word_unexpected(frames, automaton, &expected, &matches, meant, name, prefixes);
        if automaton.is_unordered {
            let seen = &mut misplaced(frames).seen;
            let new = meant.filter(|(position, _)| seen.iter().all(|known| known.position != *position));
            seen.extend(new.map(|(position, _)| Candidate { position, element: None }));
        } else {
            guess_onward(frames, automaton, &expected, &matches, meant.map(|(position, _)| position));
        }
        let mut element = match matches.first() {
            Some(&candidate) if candidate.element.is_some() => {
                self.child_for(frames, automaton, candidate, code)
            }
            _ => self.stray_child(code),
        };
        element.flags.clear(Flags::UNDECLARED);
        ChosenElement {
            element,
            violation: Some(PendingViolation { code: self.model.dialect.unexpected_child, message, origin }),
        }
    }

    fn stray_child(&self, code: NameCode) -> OpenElement<'s> {
        let mut element = if self.model.dialect.knows_xsi {
            self.templates.lax(code)
        } else {
            OpenElement::skipping(self.model)
        };
        element.flags.set(Flags::STRAY);
        element
    }

    /// Deals with a child of an element that can have none.
    #[cold]
    pub(super) fn refuse_child(
        &mut self,
        frames: &mut Frames<'s>,
        name: &Name,
        code: NameCode,
    ) -> ChosenElement<'s> {
        let (element, parent_name) = (self.stray_child(code), frames.written_name(frames.open_depth()));
        let parent = frames.innermost_mut();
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
        ChosenElement {
            element,
            violation: is_first.then(|| PendingViolation {
                code,
                message,
                origin: frames.type_origin(frames.open_depth()),
            }),
        }
    }

    /// Takes a child whose being out of place has been reported as another's.
    fn admit_as_already_reported(
        &mut self,
        frames: &mut Frames<'s>,
        automaton: &'s Automaton,
        matches: &[Candidate],
        code: NameCode,
    ) -> Option<OpenElement<'s>> {
        if automaton.is_unordered || !frames.innermost().flags.has(Flags::HAS_MISPLACED) {
            return None;
        }
        let mut next = Vec::new();
        let readings = with_early_ones(frames, automaton);
        let taken = readings
            .iter()
            .fold(None, |first, reading| first.or(reading.advance(automaton, matches, &mut next)));
        let MisplacedChildren { seen, awaited, .. } = misplaced(frames);
        let candidate = if let Some(candidate) = taken {
            seen.retain(|early| early.position > candidate.position);
            frames.buffers_mut().readings = next;
            pack_readings(frames, automaton);
            candidate
        } else {
            let late = *matches.iter().find(|candidate| awaited.contains(&candidate.position))?;
            awaited.clear();
            late
        };
        Some(self.child_for(frames, automaton, candidate, code))
    }
}

/// Reports the children that the element lacks at its end.
#[cold]
pub(in crate::validate::structure) fn report_missing<'s>(
    frames: &mut Frames<'s>,
    reporter: &mut Reporter,
    automaton: &'s Automaton,
    location: Location,
    prefixes: &[NamespaceBinding],
) {
    let (code, name) = (frames.model().dialect.missing_child, frames.written_name(frames.open_depth()));
    if automaton.is_unordered {
        for position in expected(frames, automaton).required {
            if misplaced(frames).seen.iter().all(|seen| seen.position != position) {
                let particle = &automaton.leaves[position as usize].particle;
                let least =
                    if particle.min > 1 { format!("at least {} of ", particle.min) } else { String::new() };
                let message = format!(
                    "{name} is incomplete: it needs {least}{}",
                    list(frames.model(), automaton, &[position], None, prefixes)
                );
                reporter.report(frames, code, message, location, particle.origin);
            }
        }
        return;
    }
    if with_early_ones(frames, automaton).iter().any(|reading| reading.can_end(automaton)) {
        return;
    }
    let Expected { allowed, required } = expected(frames, automaton);
    let due = if required.is_empty() { allowed } else { required };
    let message = match due[..] {
        [] => format!("{name} cannot be valid: its content model is a choice with nothing to choose"),
        [only] if is_at(frames, only) && automaton.leaves[only as usize].particle.min > 1 => {
            let least = automaton.leaves[only as usize].particle.min;
            format!(
                "{name} is incomplete: it needs at least {least} of {}",
                list(frames.model(), automaton, &due, None, prefixes)
            )
        }
        _ => format!(
            "{name} is incomplete: {} is missing",
            list(frames.model(), automaton, &due, None, prefixes)
        ),
    };
    let origin = due.first().map_or(frames.type_origin(frames.open_depth()), |&first| {
        automaton.leaves[first as usize].particle.origin
    });
    reporter.report(frames, code, message, location, origin);
}

fn misplaced<'f>(frames: &'f mut Frames<'_>) -> &'f mut MisplacedChildren {
    if !frames.innermost().flags.has(Flags::HAS_MISPLACED) {
        frames.innermost_mut().flags.set(Flags::HAS_MISPLACED);
        frames.buffers_mut().misplaced = MisplacedChildren::default();
    }
    &mut frames.buffers_mut().misplaced
}

/// The readings of the innermost open element, and those it would have if the children that
/// came too early came now.
fn with_early_ones(frames: &mut Frames<'_>, automaton: &Automaton) -> Vec<Reading> {
    let mut seen = misplaced(frames).seen.clone();
    let swapped = misplaced(frames).swapped.filter(|&(_, before)| frames.children_so_far() == before + 2);
    seen.extend(swapped.map(|(candidate, _)| candidate));
    seen.sort_by_key(|candidate| candidate.position);
    unpack_readings(frames, automaton);
    let mut readings = frames.buffers().readings.clone();
    for candidate in seen {
        for reading in readings.clone() {
            reading.advance(automaton, &[candidate], &mut readings);
        }
    }
    readings
}

fn guess_onward(
    frames: &mut Frames<'_>,
    automaton: &Automaton,
    expected: &Expected,
    matches: &[Candidate],
    meant: Option<Position>,
) {
    let readings = frames.buffers().readings.clone();
    let mut guesses = readings.clone();
    let replaced = match meant {
        Some(position) => &[position][..],
        None if matches.is_empty() => &expected.required[..expected.required.len().min(MOST_GUESSES)],
        None => &[],
    };
    let replaced: Vec<_> = replaced.iter().map(|&position| Candidate { position, element: None }).collect();
    let mut early = None;
    for reading in readings.iter().take(MOST_GUESSES).filter(|reading| reading.position != SUFFIX) {
        reading.advance(automaton, &replaced, &mut guesses);
        let is_ahead =
            |candidate: &&Candidate| reading.position == START || candidate.position > reading.position;
        let comes_round = |candidate: &&Candidate| {
            automaton.leaves[candidate.position as usize].is_in_repeated_group
                && candidate.position != reading.position
        };
        if let Some(&candidate) = matches.iter().find(is_ahead).or_else(|| matches.iter().find(comes_round)) {
            reading.jump(automaton, candidate.position).join(&mut guesses);
            early = Some(candidate);
        }
    }
    guesses.truncate(readings.len().max(4 * MOST_GUESSES));
    frames.buffers_mut().readings = guesses;
    pack_readings(frames, automaton);
    let Some(candidate) = early else { return };
    if automaton.leaves[candidate.position as usize].is_in_repeated_group {
        misplaced(frames).swapped = Some((candidate, frames.children_so_far()));
    } else {
        let MisplacedChildren { seen, awaited, .. } = misplaced(frames);
        seen.truncate(MOST_GUESSES);
        seen.push(candidate);
        *awaited = expected.required.iter().copied().take(MOST_GUESSES).collect();
    }
}

fn expected(frames: &mut Frames<'_>, automaton: &Automaton) -> Expected {
    let mut expected = Expected::default();
    if automaton.is_unordered {
        let has_counts = frames.innermost().remaining.allow > 0;
        for (position, leaf) in automaton.leaves.iter().enumerate() {
            let count = if has_counts { frames.buffers().counts[position] } else { 0 };
            expected.allowed.extend((count < leaf.particle.max).then_some(position as Position));
            expected.required.extend((count < leaf.particle.min).then_some(position as Position));
        }
        return expected;
    }
    unpack_readings(frames, automaton);
    for reading in &frames.buffers().readings {
        automaton.for_each_step(reading.position, |step| {
            if reading.permits(automaton, step).is_some() {
                for position in automaton.targets(step) {
                    expected.allowed.push(position);
                    let is_required = reading.needs(automaton, step) && automaton.is_required(step, position);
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
